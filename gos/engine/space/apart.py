"""Measures the error between two systems whose domains differ or move. Each is solved on meshes of its own.

They are compared at equal places, over the full model's domain. Beyond its own end, a reduced field keeps the value
that it has there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.system import Domain, End, FieldSystem, Integral, Jet
from gos.dynamics.system import State
from gos.engine.space.batch import Batch
from gos.engine.space.comparing import ROUNDING, ErrorGoal, Integrals
from gos.engine.space.elements import total
from gos.engine.space.estimates import first_batch
from gos.engine.space.solving import Level, Request, solve_points
from gos.engine.space.transient import Observed
from gos.syntax.tree import ONE, ZERO, Expr, names_in
from gos.syntax.values import evaluate

# In each round: the tolerance of the solutions, and the panels of the quadratures in time and in space.
_ROUNDS = ((1e-3, 3, 6), (1e-4, 5, 10), (1e-5, 9, 18), (1e-6, 17, 34), (1e-7, 33, 66))
_POINTS_AT_ONCE = 2**18  # times places times points
_GAUSS = leggauss(4)


def _rule(edges: Floats) -> tuple[Floats, Floats]:
    widths = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + widths * (1 + _GAUSS[0])).ravel(), (widths * _GAUSS[1]).ravel()


def _in_time(panels: int) -> tuple[Floats, Floats]:
    """Even in the root of the time, in which diffusion and its fronts are smooth."""
    roots, weights = _rule(np.linspace(0, 1, panels + 1))
    return roots**2, 2 * roots * weights


def _in_space(panels: int, system: FieldSystem) -> tuple[Floats, Floats]:
    """Finer towards the finite ends."""
    angles, weights = _rule(np.linspace(0, 1, panels + 1))
    if system.domain.is_bounded or all(map(system.domain.is_infinite, End)):
        return np.sin(np.pi / 2 * angles) ** 2, np.pi / 2 * np.sin(np.pi * angles) * weights
    return 1 - angles**4 if system.domain.is_infinite(End.LEFT) else angles**4, 4 * angles**3 * weights


def compare_apart(
    systems: Sequence[FieldSystem],
    observed: Sequence[Observed],
    shifts: Sequence[Floats],
    values: Sequence[Mapping[str, Floats]],
    times: tuple[Floats, Floats, Floats],
    aim: ErrorGoal,
) -> Integrals:
    """`times` are the start, the span and the elapsed time from which the error counts.

    Each round solves more finely and takes more samples, until two in a row agree.
    """
    systems = [_standing_alone(system) for system in systems]
    batches = [first_batch([system], [own], *times) for system, own in zip(systems, values, strict=True)]
    comparer = _ApartComparer(systems, observed, shifts, aim)
    count = len(times[0])
    found, status = Integrals.empty(len(observed), count), np.full(count, Status.UNRESOLVED, np.uint8)
    found.end[:] = comparer.ends(batches)
    batches = [replace(batch, span=batch.span * found.end) for batch in batches]
    status[batches[0].span <= batches[0].after] = Status.STOPPED_AT_START
    for tolerance, *panels in _ROUNDS:
        waiting = np.flatnonzero(status == Status.UNRESOLVED)
        kinds = batches[0].after[waiting] / batches[0].span[waiting]  # the kernel takes one set of times for all
        most = max(_POINTS_AT_ONCE // (16 * panels[0] * panels[1]), 1)
        for alike in (waiting[kinds == kind] for kind in np.unique(kinds)):
            for points in (alike[first : first + most] for first in range(0, len(alike), most)):
                before = found.errors(aim.measure)[:, points]
                with np.errstate(all="ignore"):
                    integrals, codes = comparer.round(
                        points, [each.only(points) for each in batches], tolerance, *panels
                    )
                for whole, part in zip(found[:3], integrals, strict=True):
                    whole[:, points] = part
                errors = found.errors(aim.measure)[:, points]
                agrees = ((np.abs(errors - before) <= aim.allowed(errors)) | (np.isinf(errors) & np.isinf(before))).all(
                    axis=0
                )
                status[points] = np.where(codes | agrees, codes, Status.UNRESOLVED)
                status[points[codes == Status.UNRESOLVED]] = Status.NOT_COMPUTED  # a tighter round cannot help
    status[status == Status.NOT_COMPUTED] = Status.UNRESOLVED
    return found.finished(status)


def _standing_alone(system: FieldSystem) -> FieldSystem:
    """One without fields needs no domain, least of all one that moves with another's front."""
    return replace(system, domain=Domain((ZERO, ONE), 0)) if system.is_borrowed else system


class _Samples(NamedTuple):
    """Of each observed quantity, as [place, time, point]."""

    values: list[Floats]
    status: Any


class _ApartComparer(NamedTuple):
    systems: Sequence[FieldSystem]
    observed: Sequence[Observed]
    shifts: Sequence[Floats]
    aim: ErrorGoal

    def ends(self, batches: Sequence[Batch]) -> Floats:
        """The share of the span before a stop condition of either system holds."""
        found = np.ones(len(batches[0]))

        def note(points: Indices, _: Level, level: Level) -> None:
            found[points] = np.where(level.status, found[points], np.fmin(found[points], level.end))

        for system, batch in zip(self.systems, batches, strict=True):
            if system.stops:
                solve_points(Request(system, [], np.ones(1), _ROUNDS[1][0], self.aim.stepping), batch, note)
        return found

    def round(
        self, points: Indices, batches: Sequence[Batch], tolerance: float, in_time: int, in_space: int
    ) -> tuple[Floats, Any]:
        """The three integrals as [kind, observed, point], and the statuses."""
        full, count = self.systems[0], len(points)
        times, durations = _in_time(in_time) if full.time else (np.zeros(1), np.ones(1))
        first = batches[0].after[0] / batches[0].span[0]
        times, (shares, widths) = first + (1 - first) * times, _in_space(in_space, full)
        places, lengths = np.full((len(shares), len(times), count), np.nan), np.full((len(times), count), np.nan)

        def lay_out(own: Indices, level: Level) -> None:
            origin, lengths[:, own] = level.domain()
            places[..., own] = origin + lengths[:, own] * shares[:, None, None]

        ours = self._sampled(0, batches[0], times, tolerance, places, lay_out)
        solvable = replace(batches[1], span=np.where(ours.status, np.nan, batches[1].span))
        theirs = self._sampled(1, solvable, times, tolerance, places, lambda own, level: None)
        in_domain = widths[:, None, None] * lengths * np.abs(places) ** full.domain.curvature
        far = None if full.domain.is_bounded else int(np.argmax(np.abs(shares - full.domain.is_infinite(End.LEFT))))
        found = []
        for each, shift, own, other in zip(self.observed, self.shifts, ours.values, theirs.values, strict=True):
            is_spread = State(each.state.unknown) in full.spread
            weights = durations[:, None] * (in_domain if is_spread else widths[:, None, None])

            def mean(values: Floats, weights: Floats = weights) -> Floats:
                return total(total(weights * values)) / total(total(weights))

            is_unbounded = far is not None and is_spread
            centre = own[far, -1] if is_unbounded else mean(own)
            size = mean((own - (centre if is_unbounded else shift[points])) ** 2)
            found.append([mean((own - other) ** 2), mean((own - centre) ** 2) + ROUNDING * size, size])
        return np.swapaxes(found, 0, 1), np.where(ours.status, ours.status, theirs.status)

    def _sampled(
        self, slot: int, batch: Batch, times: Floats, tolerance: float, places: Floats, lay_out: Any
    ) -> _Samples:
        system = self.systems[slot]
        exprs: list[Expr] = [each.reduced if slot else each.full for each in self.observed]
        quantities = sorted((key for key in names_in(*exprs) if isinstance(key, State | Jet | Integral)), key=repr)
        found = [np.full(places.shape, np.nan) for _ in exprs]

        def deliver(own: Indices, _: Level, level: Level) -> None:
            lay_out(own, level)
            some = batch.only(own)
            known: dict[Any, Any] = {**some.values[0], system.space: places[..., own]}
            known |= {system.time: some.start + times[:, None] * some.span}
            known |= {key: level.at(key, places[..., own]) for key in (*End, *quantities)}
            for values, expr in zip(found, exprs, strict=True):
                values[..., own] = evaluate(expr, known)

        request = Request(
            system,
            quantities,
            times if system.time else times[:1],
            tolerance,
            self.aim.stepping,
            self.aim.most_elements,
        )
        return _Samples(found, solve_points(request, batch, deliver))
