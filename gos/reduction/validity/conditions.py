"""Puts it together: from a pair of models and its premises to conditions with measured limits."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import fresh_name
from gos.reduction.goal import LAYER
from gos.reduction.layer import LARGEST_SHARE, RELAXATIONS
from gos.reduction.premise import Premise
from gos.reduction.validity import limits
from gos.reduction.validity.candidates import Proposer, SmallParameter
from gos.reduction.validity.epsilon_form import EpsilonForm
from gos.reduction.validity.pair import ModelPair
from gos.reduction.validity.ranges import Range, measured_ranges
from gos.reduction.validity.slopes import from_slopes
from gos.reduction.validity.slow_model import SlowModel
from gos.reduction.validity.slow_scales import SlowScales
from gos.reduction.validity.survey import Survey, Timing, joined
from gos.studies.sampling import Interval
from gos.syntax import algebra
from gos.syntax.factored import Factored
from gos.syntax.tree import Expr, Kind, fold, name

MOST_MISSED, LEAST_COVERED = 0.05, 0.5

_COUNTS, _WORK = (128, 1024), 1e9  # samples in a batch; and operations in all of them
_MOST_PREMISES, _MOST_PROBED = 8, 8
_OWN_WEIGHT = 0.01  # of the model's own values, as a share of the samples


class Criterion(NamedTuple):
    """A condition: a formula of the parameters that is at most a limit."""

    formula: Expr
    value: float
    limit: float
    reasons: Sequence[str]
    name: str  # in the equations; empty for a side condition
    is_reached: bool  # whether any sample failed for its sake; otherwise the limit is only the largest value tried


class Scatter(NamedTuple):
    values: Floats  # [condition, sample]
    errors: Floats


class Verdict:
    """`uncounted` is the time after the start for which the error does not count, in SI; None to find the layer's."""

    def __init__(
        self,
        pair: ModelPair,
        formulas: Mapping[State, Expr],
        premises: Sequence[Premise],
        intervals: Mapping[str, Interval],
        spread: float,
        uncounted: float | None,
    ) -> None:
        self.pair, self.spread, self._premises = pair, spread, premises
        self._slow = SlowModel(pair, formulas, pair.duration * 1e-3 if uncounted is None else uncounted)
        self.is_stopped = self._slow.duration < pair.duration
        self._scales = SlowScales(self._slow, 0.1 / spread**2)
        self._proposer, self._magnitudes = Proposer(self._slow, self._scales), self._slow.magnitudes
        time = self._scales.best.get(self._slow.time)
        self.time_scale = None if time is None else self._magnitudes.written(time)
        self.time_value = None if time is None else self._magnitudes.size(time)
        self.survey = Survey(pair, intervals, self._timing(uncounted))
        self.error = float(self.survey.errors(self.survey.own)[0]) if intervals else math.nan
        self._count = int(np.clip(_WORK / (pair.own_steps * pair.comparison.program.size * 8), *_COUNTS))
        self._leading = self._leading_parameters()
        self.left_out = len(premises) - len(self._leading)  # how many premises have no condition
        self.bounds: list[Criterion] = []
        self._by_premise: dict[int, tuple[str, Factored]] = {}
        self.missed = self.covered = math.nan
        self.samples = Scatter(np.zeros((0, 0)), np.zeros(0))
        if intervals:
            self._measure()

    def _timing(self, uncounted: float | None) -> Timing:
        rates = [self._proposer.on_best_scales(premise.relaxation) for premise in self._premises if premise.relaxation]
        found = [rate for rate in rates if rate and self._magnitudes.size(rate) and self.pair.goal.after == LAYER]
        if uncounted is None:
            slowest = min(map(self._magnitudes.size, found), default=math.inf)
            uncounted = min(RELAXATIONS / slowest, LARGEST_SHARE * self._slow.duration)
        self.uncounted = uncounted
        return Timing(self.time_scale, uncounted, [self._magnitudes.written(rate) for rate in found])

    def _leading_parameters(self) -> list[SmallParameter]:
        """A large model gets the largest few."""
        found = filter(None, (self._proposer.leading(premise, i) for i, premise in enumerate(self._premises)))
        return sorted(found, key=lambda each: -self._magnitudes.size(each.formula))[:_MOST_PREMISES]

    def _measure(self) -> None:
        survey = self.survey
        self._candidates = list(self._leading)
        for position in (each.premise for each in self._leading if each.premise is not None):
            self._candidates += self._proposer.for_premise(self._premises[position], position)
        time = [self._scales.best[self._slow.time]] if self.time_scale else []
        self._candidates += self._proposer.of_signs([*time, *(each.formula for each in self._leading)])
        self._candidates += self._proposer.side_conditions()
        self._points = joined(survey.own, survey.sample(self._count, 0))
        self._errors = survey.errors(self._points)
        chosen = list(range(len(self._leading)))
        if not chosen:
            self._add_slopes()
            chosen = list(self._fitted([]))
        for seed in (1, 2):
            self._probe(chosen + self._other_forms() * (seed == 1), seed)
            chosen = list(found := self._fitted(chosen if seed > 1 or not self._leading else range(len(self._leading))))
        if not self._shares(found, self._points, self._errors, self._count)[1] >= 0.75 and self._add_slopes():
            self._probe(list(found := self._fitted(chosen)), 3)
            found = self._fitted(list(found))
        fresh = survey.sample(self._count, 4)
        self.missed, self.covered = self._shares(found, fresh, survey.errors(fresh), self._count)
        self._write(found)

    def _formulas(self, positions: Sequence[int]) -> list[Expr]:
        return [self._magnitudes.written(self._candidates[i].formula) for i in positions]

    def _probe(self, chosen: Sequence[int], seed: int) -> None:
        """Side conditions are left as they fall, so that none is kept for values that nobody meets."""
        wanted = [i for i in chosen if self._candidates[i].premise is not None or not self._leading]
        if distinct := list({self._candidates[i].formula.key: i for i in wanted or range(len(self._leading))}.values()):
            probes = self.survey.probes(self._formulas(distinct), self._count, seed)
            self._points = joined(self._points, probes)
            self._errors = np.r_[self._errors, self.survey.errors(probes)]

    def _other_forms(self) -> list[int]:
        """A few for each premise. Far from the model's values another scale may be the one that counts."""
        known, found = {each.formula.key for each in self._leading}, []
        for leading in self._leading:
            forms = (
                i for i, c in enumerate(self._candidates) if c.premise == leading.premise and c.formula.key not in known
            )
            found += itertools.islice(forms, _MOST_PROBED // len(self._leading) - 1)
        return found

    def _add_slopes(self) -> bool:
        known = {each.formula.key for each in self._candidates}
        new = [each for each in from_slopes(self.survey, self._points, self._errors) if each.formula.key not in known]
        self._candidates += new
        return bool(new)

    def _fitted(self, first: Sequence[int]) -> limits.Limits:
        formulas = self._formulas(range(len(self._candidates)))
        costs = [
            limits.cost_of(formula, each.premise is not None or not self._leading, i < len(self._leading))
            for i, (formula, each) in enumerate(zip(formulas, self._candidates, strict=True))
        ]
        weights = np.r_[_OWN_WEIGHT * len(self._errors), np.ones(len(self._errors) - 1)]
        values, excesses = self.survey.values(formulas, self._points), self._errors / self.pair.goal.tolerance
        return limits.best_limits(values, excesses, weights, costs, list(first))

    def _shares(
        self, found: limits.Limits, points: Mapping[str, Floats], errors: Floats, count: int
    ) -> tuple[float, float]:
        """The shares that are missed and covered among the first samples."""
        values = self.survey.values(self._formulas(list(found)), points)[:, :count]
        inside, errors = limits.within(values, dict(enumerate(found.values()))), errors[:count]
        tolerance = self.pair.goal.tolerance
        measured, good = inside & ~np.isnan(errors), errors <= tolerance
        missed = np.mean(errors[measured] > limits.MISS * tolerance) if measured.any() else math.nan
        return float(missed), float(np.mean(inside[good])) if good.any() else math.nan

    def _write(self, found: limits.Limits) -> None:
        """A premise whose own condition is implied joins the one that follows it most closely."""
        if not any(self._candidates[i].premise is not None for i in found):  # no sample has shown their limits
            highest = self.survey.values(self._formulas(range(len(self._leading))), self._points)
            good = self._errors <= self.pair.goal.tolerance
            found = {i: float(f"{row[good].max():.2g}") for i, row in enumerate(highest[:1]) if good.any()} | found
        order = sorted(
            found,
            key=lambda i: (
                self._candidates[i].premise is None,
                -self._magnitudes.size(self._candidates[i].formula) / (found[i] or 1),
            ),
        )
        values = self.survey.values(self._formulas(order), self._points)
        names = {i: fresh_name(f"eps{n}", self.pair.model.declared) for n, i in enumerate(order, 1)}
        own = [i for i in order if self._candidates[i].premise is not None]
        reasons = {i: [self._candidates[i].reason] for i in order}
        for position, leading in enumerate(self._leading if own else ()):
            assert leading.premise is not None
            holder = next((i for i in own if self._candidates[i].premise == leading.premise), None)
            if holder is None:
                holder = max(own, key=lambda i: self._likeness(i, position))
                reasons[holder].append(self._premises[leading.premise].reason)
            self._by_premise[leading.premise] = (names[holder], self._candidates[holder].formula)
        bounds = dict(enumerate(found[i] for i in order))
        for row, i in enumerate(order):
            others = limits.within(values, {key: limit for key, limit in bounds.items() if key != row})
            is_reached = bool(np.any(others & (values[row] > found[i]) & (self._errors > self.pair.goal.tolerance)))
            formula = self._with_signs(self._formulas([i])[0], limits.within(values, bounds) | others)
            shown = names[i] if i in own else ""
            self.bounds.append(
                Criterion(formula, float(values[row, 0]), found[i], list(dict.fromkeys(reasons[i])), shown, is_reached)
            )
        if self.time_scale:
            self.time_scale = self._with_signs(self.time_scale, limits.within(values, bounds))
        self.samples = Scatter(values, self._errors)

    def _likeness(self, one: int, other: int) -> float:
        with np.errstate(all="ignore"):
            logs = np.log(self.survey.values(self._formulas([one, other]), self._points))
            return float(np.nan_to_num(np.corrcoef(logs[:, np.isfinite(logs).all(axis=0)])[0, 1]))

    def _with_signs(self, formula: Expr, relevant: np.ndarray) -> Expr:
        """A difference that can be negative without breaking another condition stands for its magnitude."""

        def combine(node: Expr, args: list[Expr]) -> Expr:
            node = node.with_args(args)
            if node.kind is Kind.SUM and len(args) > 1 and np.any(self.survey.signs(node, self._points)[relevant] < 0):
                return algebra.call("abs", [node])
            return node

        return fold(formula, combine)

    @property
    def is_explained(self) -> bool:
        """Whether the conditions tell well enough where the reduction holds."""
        return not self.missed > MOST_MISSED and self.covered >= LEAST_COVERED

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return measured_ranges(self.survey)

    @cached_property
    def scales(self) -> dict[str, Factored]:
        """Of the time and the full model's unknowns. An eliminated one has the scale of its formula."""
        slow, found = self._slow, dict[str, Factored]()
        for key in self.pair.model.symbols.variables:
            if (scale := self._scales.best.get(key if key == slow.time else State(key))) is None and key != slow.time:
                scale = self._proposer.on_best_scales(name(key))
            found |= {key: scale} if scale and scale.number else {}
        return found

    @property
    def levels(self) -> dict[str, Expr]:
        return {str(state): level for state, level in self._slow.levels.items() if str(state) in self.scales}

    def written(self, formula: Factored) -> Expr:
        return self._magnitudes.written(formula)

    @cached_property
    def equations(self) -> list[Expr]:
        """There are none if a variable has no scale."""
        small = {term: self._by_premise[i] for i in self._by_premise for term in self._premises[i].terms}
        with suppress(GosError, KeyError):
            return EpsilonForm(self.pair.model, self._magnitudes, self.scales, self.levels, small).equations()
        return []
