"""Scans the given functions of the place, such as sources and initial profiles, for jumps and narrow features.

Two meshes that both step over a narrow source would agree with each other, so the first one must know of it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats, Indices
from gos.dynamics.space.jets import deep_names
from gos.dynamics.space.system import End, FieldSystem, Integral, Jet
from gos.engine.space.batch import Batch
from gos.engine.space.elements import interval_of
from gos.engine.space.evaluation import is_of_the_place
from gos.engine.space.meshes import Spacing
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, as_number, name, names_in, number, walk
from gos.syntax.values import evaluate

_NEAR_ENDS = np.geomspace(2.0**-9, 2.0**-5, 9)
_PLAIN = np.unique(np.r_[np.linspace(0, 1, 17), _NEAR_ENDS, 1 - _NEAR_ENDS])[:, None]
_SCANNED = np.linspace(0, 1, 4097)[:, None]
_TIMES = np.linspace(0, 1, 13) ** 1.1
_HALVINGS, _HIGH_POWER = 42, 9
_AT_AN_END = 1e-10  # a jump as near as this to an end or to another is the same
_ANY_VALUE = number(Fraction(7, 10))  # of a field, for telling whether a coefficient that reads it jumps
_ROUNDING = 1e-9
_END_WIDTH, _END_WIDTH_OF_A_HALF_LINE = 0.1, 0.02
_WIDTHS_OF_A_BELL = 3.0
_POINTS_AT_ONCE = 128
_FARTHER = np.geomspace(1e-2, 1e4, 3000)[:, None]


class Given(NamedTuple):
    """What a system has that depends on no solution."""

    shapes: list[Expr]  # the functions of x, and perhaps of the time, that may have narrow features
    steps: list[Expr]  # what changes its value where a function jumps or has a kink; the innermost first


@lru_cache(maxsize=16)
def _given(system: FieldSystem) -> Given:
    roots = [*system.changes.values(), *system.boundary.values(), *(system.initial[state] for state in system.rates)]
    roots += [key.integrand for key in deep_names(*roots) if isinstance(key, Integral)]
    nodes = sorted(dict.fromkeys(walk(*roots)), key=lambda node: node.depth)
    known = [node for node in nodes if _is_known(node, system)]
    inner = {arg for node in known for arg in node.args}
    shapes = [node for node in known if node not in inner and any(map(_may_be_narrow, _of_space(node, system)))]
    steps = [step for node in known if is_of_the_place(node, system) for step in _steps_of(node)]
    return Given(shapes, [] if system.has_a_front else steps)


def _is_known(expr: Expr, system: FieldSystem) -> bool:
    names = names_in(expr)
    is_plain = all(isinstance(key, str) for key in names) and all(n.kind is not Kind.DERIVATIVE for n in walk(expr))
    return is_plain and system.space in names


def _of_space(expr: Expr, system: FieldSystem) -> Iterator[Expr]:
    return (node for node in walk(expr) if system.space in names_in(node))


def _may_be_narrow(node: Expr) -> bool:
    """Whether it is more than a low power of x, or a piece of one."""
    if node.kind is Kind.POWER:
        return (
            not -_HIGH_POWER < (as_number(node.args[1]) or _HIGH_POWER) < _HIGH_POWER
            or node.args[0].kind is not Kind.NAME
        )
    if node.kind is Kind.PRODUCT:
        return any(side < 0 and arg.kind is Kind.SUM for side, arg in zip(node.value, node.args, strict=True))
    return node.kind is Kind.CALL and node.value not in ("if", "and", "or", "not", "abs", "min", "max", "sign")


def _steps_of(node: Expr) -> list[Expr]:
    if node.is_call("floor", "ceil") or (node.kind is Kind.COMPARISON and node.value not in ("==", "!=")):
        return [node]
    if node.is_call("mod"):
        return [algebra.call("floor", [algebra.divide(*node.args)])]
    if node.is_call("abs", "sign"):
        return [Expr(Kind.COMPARISON, "<", [node.args[0], ZERO])]
    is_extreme = node.is_call("min", "max")
    return [Expr(Kind.COMPARISON, "==", [arg, node]) for arg in node.args[1:]] if is_extreme else []


class Features:
    """Points that share their domain and the parameters of those functions are scanned once."""

    def __init__(self, systems: Sequence[FieldSystem], batch: Batch) -> None:
        self._systems, self._batch = systems, batch
        self._given = list(map(_given, systems))

    def reaches(self) -> Floats:
        """For a half line, a multiple of the batch's length that takes in all that the functions do."""
        found = np.ones(len(self._batch))
        for points, copies, batch in self._distinct():
            farthest = np.ones(len(batch))
            for shares in self._outward():
                for values in self._values([each.shapes + each.steps for each in self._given], batch, shares):
                    distance = np.nan_to_num(np.abs(values - values[-1]), posinf=0)
                    last = np.where(distance > 1e-6 * distance.max(axis=0), _FARTHER, 0).max(axis=0)
                    farthest = np.where(last < _FARTHER[-1] / 10, np.maximum(farthest, 4 * last), farthest)
            found[points] = farthest[copies]
        return found

    def _outward(self) -> Iterator[Floats]:
        infinite = [end for end in End if self._systems[0].domain.is_infinite(end)]
        anchor = 0.5 if len(infinite) > 1 else 1 - infinite[0].value
        return (anchor + end.outward * _FARTHER for end in infinite)

    def jumps(self) -> Floats:
        """The places at which a mesh needs a break, as [jump, point] in SI, with NaN where a point has fewer."""
        found = np.empty((0, len(self._batch)))
        for points, copies, batch in self._distinct() if any(each.steps for each in self._given) else ():
            shares = self._jumps(batch)
            self._check_continuity(batch, shares)
            found = np.pad(found, ((0, max(len(shares) - len(found), 0)), (0, 0)), constant_values=np.nan)
            found[: len(shares), points] = (batch.origin + batch.length * shares)[:, copies]
        return found

    def _jumps(self, batch: Batch) -> Floats:
        found, point = np.empty((0, len(batch))), np.arange(len(batch))
        for slot, step in ((slot, step) for slot, each in enumerate(self._given) for step in each.steps):
            grid = np.sort(np.concatenate([_SCANNED + 0 * point, np.nan_to_num(found)]), axis=0)
            values = self._value(step, slot, batch, grid)
            changes = values[1:] != values[:-1]
            cells = np.argsort(~changes, axis=0, kind="stable")[: changes.sum(axis=0).max()]
            low, high = grid[cells, point], grid[cells + 1, point]
            for _ in range(_HALVINGS):
                is_before = self._value(step, slot, batch, middle := (low + high) / 2) == values[cells, point]
                low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
            found = np.concatenate([found, np.where(changes[cells, point], high, np.nan)])
        found = np.sort(found, axis=0)
        is_new = (np.diff(found, axis=0, prepend=0) > _AT_AN_END) & (found < 1 - _AT_AN_END)
        return np.sort(np.where(is_new, found, np.nan), axis=0)[: is_new.sum(axis=0).max(initial=0)]

    def _check_continuity(self, batch: Batch, shares: Floats) -> None:
        """Across a kink, the difference between both sides shrinks with their distance. Across a jump it does not."""
        for slot, system in enumerate(self._systems):
            for expr in system.continuous:
                given = algebra.substitute(
                    expr, {name(key): _ANY_VALUE for key in names_in(expr) if not isinstance(key, str)}
                )
                near, far = (
                    np.abs(
                        self._value(given, slot, batch, shares + gap) - self._value(given, slot, batch, shares - gap)
                    )
                    for gap in (_AT_AN_END, 1e3 * _AT_AN_END)
                )
                jumps = near > far / 2 + _ROUNDING * np.abs(self._value(given, slot, batch, shares))
                if jumps.any():
                    place = (batch.origin + batch.length * shares)[jumps][0] / system.unit_sizes[system.space or ""]
                    raise GosError(
                        f"an equation multiplies by the derivative of a coefficient that jumps at {system.space} = "
                        f"{place:.6g}, and that product has no value; write the term as the derivative of a flux, "
                        "as in diff(k*u', x) for k*u'' + diff(k, x)*u'"
                    )

    def spacings(self, jumps: Floats) -> Iterator[tuple[Indices, Indices, Spacing]]:
        """Some points, the position of each in a spacing, and that spacing."""
        if not any(each.shapes for each in self._given):
            everyone = np.arange(len(self._batch))
            yield everyone, 0 * everyone, Spacing.of(_PLAIN, self._graded(_PLAIN))
            return
        for points, copies, batch in self._distinct():
            own = (jumps[:, points[np.unique(copies, return_index=True)[1]]] - batch.origin) / batch.length
            edges = np.concatenate(
                [np.full((1, len(batch)), -1), np.nan_to_num(own, nan=2), np.full((1, len(batch)), 3)]
            )
            piece = interval_of(edges, _SCANNED)
            widths = self._graded(_SCANNED) + np.zeros(len(batch))
            for values in self._values([each.shapes for each in self._given], batch, _SCANNED):
                values = np.where(np.isfinite(values), values, np.nan)
                bend = np.where(piece[2:] == piece[:-2], np.abs(np.diff(values, 2, axis=0)), 0)
                extent = np.fmax.reduce(values) - np.fmin.reduce(values)
                with np.errstate(all="ignore"):
                    wanted = _WIDTHS_OF_A_BELL * _SCANNED[1] * np.sqrt(extent / bend)
                is_real = extent > 1e-9 * np.fmax.reduce(np.abs(values))
                widths[1:-1] = np.fmin(widths[1:-1], np.where(is_real, wanted, np.nan))
            yield points, copies, Spacing.of(_SCANNED + np.zeros(len(batch)), widths)

    def _graded(self, shares: Floats) -> Floats:
        """Layers are likely wherever a condition is more than one of symmetry."""
        system, widths = self._systems[0], np.ones_like(shares)
        for jet, value in system.boundary.items():
            if isinstance(end := jet.place, End) and (value != ZERO or jet != Jet(jet.state, 1, end)):
                widths[-end.value] = 1 if system.domain.is_infinite(end) else _END_WIDTH
        if not system.domain.is_bounded:
            infinite = [end for end in End if system.domain.is_infinite(end)]
            widths[len(shares) // 2 if len(infinite) > 1 else infinite[0].value - 1] = _END_WIDTH_OF_A_HALF_LINE
        return widths

    def _distinct(self) -> Iterator[tuple[Indices, Indices, Batch]]:
        """Some points, the position of each among those that differ, and the batch of the latter."""
        batch = self._batch
        columns = [batch.origin, batch.length]
        for system, values, given in zip(self._systems, batch.values, self._given, strict=True):
            names = names_in(*given.shapes, *given.steps)
            columns += [own for key, own in values.items() if key in names]
            columns += [batch.start, batch.span] if system.time in names else []
        if any(any(each) for each in self._given):
            _, firsts, copies = np.unique(np.nan_to_num(columns), axis=1, return_index=True, return_inverse=True)
            for first in range(0, len(firsts), _POINTS_AT_ONCE):
                (points,) = np.nonzero(copies.ravel() // _POINTS_AT_ONCE == first // _POINTS_AT_ONCE)
                yield points, copies.ravel()[points] - first, batch.only(firsts[first : first + _POINTS_AT_ONCE])

    def _values(self, exprs: list[list[Expr]], batch: Batch, shares: Floats) -> Iterator[Floats]:
        for slot, expr in ((slot, expr) for slot, some in enumerate(exprs) for expr in some):
            for elapsed in _TIMES if self._systems[slot].time in names_in(expr) else [0.0]:
                yield self._value(expr, slot, replace(batch, start=batch.start + elapsed * batch.span), shares)

    def _value(self, expr: Expr, slot: int, batch: Batch, shares: Floats) -> Floats:
        system, places = self._systems[slot], batch.origin + batch.length * shares
        known: dict[Any, Any] = {**batch.values[slot], system.time: batch.start, system.space: places}
        return evaluate(expr, known) + np.zeros_like(places)
