"""Each term's share of its equation along the trajectory, and the times at which the dominant terms change.

A change must last: in time, in its logarithm, or in the distance that the solution travels, so that a brief but large
jump at the start counts too.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.dynamics.balances import derivatives_in, terms_of
from gos.dynamics.first_order import in_states
from gos.dynamics.system import states_in
from gos.engine.runtime.driver import Workers
from gos.model.description import Description
from gos.model.statements import EQUATIONS, label
from gos.studies.physical import Physical
from gos.studies.trajectories import Accuracy
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, is_timing, name, names_in, walk
from gos.syntax.values import evaluate_all

_FIRST_SAMPLES = np.union1d(np.linspace(0, 1, 600), np.geomspace(1e-12, 1, 360))
_REFINEMENTS, _MOST_SAMPLES = 12, 6000
_LONGEST_STRIDE = 0.02  # of an unknown between two samples, as a share of its range
_NOTICEABLE = 0.1  # the logarithmic axis starts once an unknown has moved by this share of its range
# A cut must pay for itself: on this share of the whole way, it must put one more term on the right side.
_PRICE_OF_A_CUT = 0.13
_MOST_CANDIDATES = 400
_NONE = np.zeros(0)


class Shares(NamedTuple):
    times: Floats  # in the declared unit
    states: Floats  # [state, time], in SI
    terms: dict[str, dict[str, Floats]]  # for each equation and sum in brackets: each term's share of the magnitudes
    importance: Floats = _NONE  # of each term, in that order

    @property
    def scaled_states(self) -> Floats:
        """Each over its range. One that only rounding moves counts as still."""
        ranges = np.maximum(np.ptp(self.states, axis=1), 1e-6 * np.abs(self.states).max(axis=1))[:, None]
        return self.states / np.where(ranges > 0, ranges, 1)

    @property
    def onset(self) -> float:
        """How long after the start something first happens."""
        moved = np.abs(self.scaled_states - self.scaled_states[:, :1]).max(axis=0) > _NOTICEABLE
        return float(self.times[max(int(np.argmax(moved)), 1) if moved.any() else -1] - self.times[0])

    def dominant(self, least: float) -> np.ndarray:
        """Whether each term is at least this share of the largest in its equation, as [term, time]."""
        tables = [np.array(list(terms.values())) for terms in self.terms.values() if terms]
        rows = [table > least * table.max(axis=0) for table in tables]
        return np.concatenate(rows) if rows else np.zeros((0, len(self.times)), bool)


def shares_along(full: Physical, start: float, end: float, accuracy: Accuracy, workers: Workers) -> Shares:
    samples = refined_samples(full, start, end, accuracy, workers)
    tables, text = _terms(full, samples.times, samples.states), full.model.symbols.text
    terms = {place: {text(term): share for term, share in table.items()} for place, table in tables.items()}
    return samples._replace(terms=terms, importance=_importance([term for table in tables.values() for term in table]))


def _importance(terms: list[Expr]) -> Floats:
    """A process counts once in all its equations, and a derivative twice, since it sets the order."""
    copies = Counter(terms)
    return np.array([2.0 if derivatives_in(term) else 1 / copies[term] for term in terms])


def refined_samples(full: Physical, start: float, end: float, accuracy: Accuracy, workers: Workers) -> Shares:
    """The states along a run, without terms. More samples go where they move quickly, so that no change is missed."""
    times = np.unique(start + (end - start) * _FIRST_SAMPLES)
    for _ in range(_REFINEMENTS):
        shares = Shares(times, states_at(full, times, accuracy, workers), {})
        coarse = np.abs(np.diff(shares.scaled_states)).max(axis=0) > _LONGEST_STRIDE
        if not coarse.any() or len(times) + 3 * coarse.sum() > _MOST_SAMPLES:
            break
        times = np.union1d(times, np.linspace(times[:-1][coarse], times[1:][coarse], 5)[1:-1])
    return shares


def states_at(full: Physical, times: Floats, accuracy: Accuracy, workers: Workers) -> Floats:
    span = full.span({}, times[-1], math.inf)
    return full.sample({}, 1, times, span, accuracy, workers, stops=False).outcome.values[0]


def _terms(full: Physical, times: Floats, states: Floats) -> dict[str, dict[Expr, Floats]]:
    system, symbols = full.system, full.model.symbols
    values: dict[Any, Any] = dict(zip(system.states, states, strict=True))
    values |= {**full.numbers, system.time: full.time_unit.to_si(times)}
    rates = {state.derivative: rate for state, rate in system.rates.items() if not state.is_total}
    with_rates = algebra.replacer({name(state): rate for state, rate in rates.items() if state not in values})
    found = {}
    for place, terms in _sums(full.model).items():
        exprs = {i: with_rates(in_states(term, symbols)) for i, (_, term) in enumerate(terms)}
        exprs = {i: expr for i, expr in exprs.items() if states_in(expr) <= values.keys()}
        known = dict(zip(exprs, evaluate_all(exprs.values(), values), strict=True))
        rest = sum(terms[i][0] * value for i, value in known.items())  # what the rate of a total must be
        sizes = np.nan_to_num([np.abs(known.get(i, rest)) + 0 * times for i in range(len(terms))], posinf=0)
        total = sizes.sum(axis=0)
        shares: dict[Expr, Floats] = {}
        for (_, term), size in zip(terms, sizes, strict=True):
            shares[term] = shares.get(term, 0) + size / np.where(total > 0, total, 1)
        found[place] = shares
    return found


def _sums(model: Description) -> dict[str, list[tuple[int, Expr]]]:
    """The equations, and then the sums in their rates that vary. What only says when something happens is no rate."""
    equations, variables = model.source.statements.equations, model.symbols.variables
    sums = {label((EQUATIONS, position)): terms_of(equation) for position, equation in enumerate(equations)}
    nodes = list(walk(*(term for terms in sums.values() for _, term in terms)))
    others = set(walk(*(node for node in nodes if is_timing(node) or node.kind is Kind.DERIVATIVE)))
    for node in (node for node in nodes if node.kind is Kind.SUM and len(node.args) > 1 and node not in others):
        if not names_in(node).isdisjoint(variables) and not derivatives_in(node):
            sums[f"({model.symbols.text(node)})"] = algebra.flat_terms(node)
    return sums


def cuts(shares: Shares, least: float) -> list[float]:
    """The times that part the span into pieces with different dominant terms.

    A term may dominate for an instant, as a derivative fails to where it crosses zero. So this finds the pieces in
    which the terms are most nearly always or never dominant, at a price for each cut.
    """
    dominant, importance, weights = shares.dominant(least), shares.importance, _weights(shares)
    changes = np.flatnonzero((dominant[:, 1:] != dominant[:, :-1]).any(axis=0)) + 1
    places = np.r_[0, changes[:: -(-len(changes) // _MOST_CANDIDATES) or 1], len(weights)]
    way = np.r_[0, np.cumsum(weights)][places]
    ruled = np.c_[np.zeros(len(dominant)), np.cumsum(dominant * weights, axis=1)][:, places]
    best, previous = np.zeros(len(places)), np.zeros(len(places), int)
    for j in range(1, len(places)):
        ruling, length = ruled[:, j, None] - ruled[:, :j], way[j] - way[:j]
        costs = best[:j] + importance @ np.minimum(ruling, length - ruling) + _PRICE_OF_A_CUT
        best[j], previous[j] = costs.min(), costs.argmin()
    chosen = [previous[-1]]
    while chosen[-1]:
        chosen.append(previous[chosen[-1]])
    # An odd fraction of the way between two samples is never the time of a dose.
    return [float(np.interp(places[j] - 1 / math.e, range(len(weights)), shares.times)) for j in chosen[-2::-1]]


def _weights(shares: Shares) -> Floats:
    """Each sample's part of the whole way. That is measured in time, in its logarithm, and along the path alike."""
    elapsed = shares.times - shares.times[0]
    path = np.r_[0, np.cumsum(np.abs(np.diff(shares.scaled_states)).max(axis=0))]
    ways = [way for way in (elapsed, np.log1p(elapsed / shares.onset), path) if way[-1] > 0]
    return np.mean([np.gradient(way) / way[-1] for way in ways], axis=0)
