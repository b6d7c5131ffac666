"""What can be told of each point before anything is solved: its domain, and the levels and sizes of its states."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.dynamics.space.jets import factor_of, in_jets, local_jets
from gos.dynamics.space.system import End, FieldSystem, Integral, Jet, Share
from gos.dynamics.system import State
from gos.engine.space.batch import Batch
from gos.syntax.tree import ZERO, Expr, Kind, names_in, walk
from gos.syntax.values import evaluate

_SHARES = np.array([0, 0.13, 0.37, 0.5, 0.71, 0.93, 1])[:, None]  # of the domain and of the span
_MIDDLE = 3
_UNSEEN_SIZE = 1e-3  # of its level or of its unit, for a state of which no change is foreseen
_REACH = 24  # natural lengths. Half way along, exp(-x) has fallen below the tolerance


def first_batch(
    systems: Sequence[FieldSystem], values: Sequence[Mapping[str, Floats]], start: Floats, span: Floats, after: Floats
) -> Batch:
    """The domain is that of the first system. A state that several have gets one level and one size."""
    with np.errstate(all="ignore"):
        origin, length = _domain(systems[0], values[0], start, span)
        batch = Batch(values, start, span, after, origin, length, {}, {})
        for system, own in reversed(list(zip(systems, values, strict=True))):
            levels, sizes = _levels_and_sizes(system, own, batch)
            batch = replace(batch, levels={**batch.levels, **levels}, sizes={**batch.sizes, **sizes})
    return batch


def value_of(expr: Expr, known: Mapping[Any, Any]) -> Any:
    """NaN if it reads what is not known before the solution is."""
    is_plain = names_in(expr) <= known.keys() and all(node.kind is not Kind.DERIVATIVE for node in walk(expr))
    return evaluate(expr, known) if is_plain else np.float64("nan")


def level_and_size(expr: Expr, system: FieldSystem, batch: Batch) -> tuple[Floats, Floats]:
    """Of a formula in states and jets: its value at their levels, and how far it moves as they do by their sizes."""

    def moved(key: Any, share: float) -> Floats:
        if isinstance(key, Integral):
            return batch.length * value(key.integrand, share)
        state, order = (key.state, key.order) if isinstance(key, Jet) else (key, 0)
        change = share * batch.sizes[state] / batch.length**order
        return change if order else batch.levels[state] + change

    def value(formula: Expr, share: float) -> Floats:
        formula = in_jets(formula, system.space, system.spread)
        known: dict[Any, Any] = {**batch.values[0], End.LEFT: batch.origin, End.RIGHT: batch.origin + batch.length}
        known |= {
            system.space: batch.origin + batch.length * (0.5 + share / 3),
            system.time: batch.start + share * batch.span,
        }
        known |= {key: moved(key, share) for key in names_in(formula) if isinstance(key, State | Jet | Integral)}
        return np.nan_to_num(value_of(formula, known), nan=0, posinf=0, neginf=0) + np.zeros(len(batch))

    with np.errstate(all="ignore"):
        level = value(expr, 0.0)
        size = np.maximum(np.abs(value(expr, 1.0) - level), np.abs(value(expr, -1.0) - level))
    return level, np.where(size > 0, size, np.where(level == 0, 1.0, np.abs(level)))


def _at_start(system: FieldSystem, values: Mapping[str, Floats], start: Floats) -> dict[Any, Any]:
    known: dict[Any, Any] = {**values, system.time: start}
    return known | {
        state: value_of(system.initial[state], known) for state in system.states if state not in system.spread
    }


def _domain(system: FieldSystem, values: Mapping[str, Floats], start: Floats, span: Floats) -> tuple[Floats, Floats]:
    known, domain = _at_start(system, values, start), system.domain
    left, right = (value_of(end, known) + np.zeros(len(span)) for end in domain.ends)
    if domain.is_bounded:
        return left, right - left
    anchor = np.where(np.isfinite(left), left, np.where(np.isfinite(right), right, 0))
    reach = _REACH * np.fmax(natural_length(system, known, anchor, span), domain.curvature * np.abs(anchor) / _REACH)
    is_open = [domain.is_infinite(end) for end in End]
    return anchor - reach * is_open[0], reach * sum(is_open)


def natural_length(system: FieldSystem, known: Mapping[Any, Any], place: Floats, span: Floats) -> Floats:
    """How far the linearised equations carry a disturbance: the longest that any two of their terms give."""
    known = {**known, system.space: place, Share(): 0.0, **dict.fromkeys(End, place)}
    lengths = [np.full(len(span), np.nan)]
    for state, factors in _factors(system).items():
        order, jets = max(factors), local_jets(*factors.values())
        for share in (0.0, 1.0):
            at = {
                jet: 0.0 if jet.order else value_of(system.initial[jet.state], known | {Share(): share}) for jet in jets
            }
            sizes = {k: np.abs(value_of(factor, known | at)) + 0 * span for k, factor in factors.items()}
            if state in system.rates:
                lengths += [(size * span ** (state.order + 1)) ** (1 / k) for k, size in sizes.items() if k]
            else:
                lengths += [(sizes[order] / size) ** (1 / (order - k)) for k, size in sizes.items() if k < order]
    longest = reduce(np.fmax, (np.where(np.isfinite(each) & (each > 0), each, np.nan) for each in lengths))
    return np.where(np.isnan(longest), system.unit_sizes.get(system.space or "", 1.0), longest)


def crossing_time(system: FieldSystem, values: Mapping[str, Floats], batch: Batch) -> Floats:
    """In which the highest derivative in space carries the slowest field across the domain. NaN if there is none."""
    known = _at_start(system, values, batch.start) | {End.LEFT: batch.origin, End.RIGHT: batch.origin + batch.length}
    known |= {system.space: batch.origin + batch.length / 2, Share(): 0.5}
    times = [np.full(len(batch), np.nan)]
    for state, factors in _factors(system).items():
        if state in system.rates and (order := max(factors)):
            jets = local_jets(factors[order])
            at = {jet: 0.0 if jet.order else value_of(system.initial[jet.state], known) for jet in jets}
            with np.errstate(all="ignore"):
                times.append(
                    (batch.length**order / np.abs(value_of(factors[order], known | at))) ** (1 / (state.order + 1))
                )
    return reduce(np.fmax, times)


@lru_cache(maxsize=16)
def _factors(system: FieldSystem) -> dict[State, dict[int, Expr]]:
    """In each field's equation, those of its own derivatives, by their order."""
    found = {}
    for state in system.spread:
        expanded = in_jets(system.changes[state], system.space, system.spread)
        factors = {
            k: factor_of(Jet(State(state.unknown), k), expanded) for k in range(system.orders[state.unknown] + 1)
        }
        if some := {order: factor for order, factor in factors.items() if factor != ZERO}:
            found[state] = some
    return found


def _levels_and_sizes(
    system: FieldSystem, values: Mapping[str, Floats], batch: Batch
) -> tuple[dict[State, Floats], dict[State, Floats]]:
    known = _at_start(system, values, batch.start) | {End.LEFT: batch.origin, End.RIGHT: batch.origin + batch.length}
    in_space = known | {system.space: batch.origin + batch.length * _SHARES, Share(): _SHARES}
    in_time = known | {system.time: batch.start + batch.span * _SHARES}
    middle = next((-end.value for end in End if system.domain.is_infinite(end)), _MIDDLE)
    levels, sizes = dict[State, Floats](), dict[State, Floats]()
    for state in sorted(system.states, key=lambda state: state.order):
        seen = [
            value_of(system.initial[state], in_space),
            *(value_of(t, in_time) for t in system.targets.get(state, ())),
        ]
        seen = [np.broadcast_to(each, (len(_SHARES), len(batch))) for each in seen]
        level = np.nan_to_num(seen[0][middle], nan=0, posinf=0, neginf=0)
        size = np.nan_to_num(np.abs(np.concatenate(seen) - level), nan=0, posinf=0).max(axis=0)
        unseen = _UNSEEN_SIZE * np.where(level == 0, system.unit_sizes.get(state.unknown, 1.0), np.abs(level))
        if state.order and (lower := State(state.unknown, state.order - 1)) in sizes:
            unseen = sizes[lower] / batch.span
        if system.has_a_front and state in names_in(*system.domain.ends):
            unseen = np.fmin(
                natural_length(system, known, batch.origin, batch.span), np.where(level, np.abs(level), np.nan)
            )
        levels[state], sizes[state] = level, np.where(size > 1e-12 * np.abs(level), size, unseen)
    return levels, sizes
