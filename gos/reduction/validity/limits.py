"""Chooses among small parameters, and measures their limits, from samples whose errors are known."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gos.arrays import Floats
from gos.syntax.tree import Expr, Kind, walk

MISS = 3.0  # an error above this multiple of the tolerance is a miss

# What a sample within the limits is worth, if its error is within the tolerance or somewhat above it.
_WORTH = (1.0, -0.3)
# And a miss. With STRICT, a limit lies where about one sample in nine is one.
_LENIENT, STRICT, SEVERE = (-0.7, -2.5), -8.0, -24.0
# What a condition costs, as a share of the samples that are within the tolerance.
_OF_A_PREMISE, _OF_A_SIDE_CONDITION, _OF_A_SYMBOL, _OF_ANOTHER_FORM = 0.008, 0.03, 0.0012, 0.01
_OF_A_GUESS = 0.02  # from the slopes of the error, where a premise could give a reason
_MOST_ROUNDS, _MOST_CONDITIONS = 25, 8

Limits = dict[int, float]  # by the candidates' positions


def cost_of(formula: Expr, is_aside: bool, is_leading: bool, is_a_guess: bool) -> float:
    of_an_assumption = _OF_A_PREMISE + _OF_ANOTHER_FORM * (not is_leading) + _OF_A_GUESS * is_a_guess
    kind = _OF_A_SIDE_CONDITION if is_aside else of_an_assumption
    differences = sum(node.kind is Kind.SUM and -1 in node.value for node in walk(formula))
    return kind + _OF_A_SYMBOL * formula.size + _OF_ANOTHER_FORM * differences * (not is_leading)


def best_limits(
    values: Floats, excesses: Floats, weights: Floats, costs: Sequence[float], first: list[int], miss: float
) -> Limits:
    """`values` are [candidate, sample], and `excesses` are errors over the tolerance. It starts from the `first`.

    One search is strict from the start. Another is lenient at first, and so finds conditions that help only together.
    """
    values = np.nan_to_num(values, nan=math.inf, posinf=math.inf)
    order, kinds = np.argsort(values, axis=1, kind="stable"), [excesses <= 1, excesses <= MISS, excesses > MISS]
    fits = [Fit(values, order, weights * np.select(kinds, [*_WORTH, each], 0.0), costs) for each in (*_LENIENT, miss)]
    strict, annealed = fits[-1], fits[0].with_one_limit(first)
    for fit in fits:
        annealed = fit.improved(annealed)
    best = max(strict.improved(strict.with_one_limit(first)), annealed, key=strict.score)
    largest = {key: values[key].max(initial=1.0, where=np.isfinite(values[key])) for key in best}
    return {key: float(f"{min(limit, largest[key]):.2g}") for key, limit in best.items()}  # samples tell no more digits


def within(values: Floats, limits: Mapping[int, float]) -> np.ndarray:
    inside = np.ones(values.shape[1], bool)
    for candidate, limit in limits.items():
        inside &= values[candidate] <= limit
    return inside


class Fit:
    """A local search, which adds, removes or exchanges one condition at a time."""

    def __init__(self, values: Floats, order: np.ndarray, worth: Floats, costs: Sequence[float]) -> None:
        self._values, self._order, self._worth = values, order, worth
        self._costs = np.array(costs) * worth.clip(0).sum()

    def improved(self, limits: Limits) -> Limits:
        limits = self._settled(limits)
        for _ in range(_MOST_ROUNDS):
            better = max(map(self._settled, self._neighbours(limits)), key=self.score, default=limits)
            if self.score(better) <= self.score(limits) + 1e-9:
                break
            limits = better
        return limits

    def with_one_limit(self, candidates: Sequence[int]) -> Limits:
        return max((dict.fromkeys(candidates, 10.0**power) for power in np.arange(1, -4.1, -0.5)), key=self.score)

    def score(self, limits: Limits) -> float:
        return float(self._worth[within(self._values, limits)].sum() - self._costs[list(limits)].sum())

    def _best_limits(self, others: Limits, candidates: np.ndarray) -> tuple[Floats, Floats]:
        """Each candidate's best limit beside the others, and what is then within all limits is worth."""
        order = self._order[candidates]
        totals = np.cumsum(np.where(within(self._values, others), self._worth, 0.0)[order], axis=1)
        last, rows = totals.argmax(axis=1), np.arange(len(candidates))
        return self._values[candidates, order[rows, last]], totals[rows, last]

    def _settled(self, limits: Limits) -> Limits:
        limits = dict(limits)
        for candidate in [*limits] * 2:
            others = {key: limit for key, limit in limits.items() if key != candidate}
            limits[candidate] = float(self._best_limits(others, np.array([candidate]))[0][0])
        return limits

    def _neighbours(self, limits: Limits) -> list[Limits]:
        fewer = [{key: limit for key, limit in limits.items() if key != gone} for gone in limits]
        found = list(fewer)
        for rest in [*fewer, limits] if len(limits) < _MOST_CONDITIONS else fewer:
            if (free := np.setdiff1d(np.arange(len(self._values)), list(limits))).size:
                bounds, totals = self._best_limits(rest, free)
                found += [rest | {int(free[i]): float(bounds[i])} for i in np.argsort(self._costs[free] - totals)[:3]]
        return found
