"""Solves each point on ever finer meshes, until two degrees agree. No point's meshes depend on another's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.system import End, FieldSystem
from gos.dynamics.system import State
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.elements import COARSE, FINE, topology_of
from gos.engine.space.features import Features
from gos.engine.space.meshes import RUNGS, Spacing

Statuses = NDArray[np.uint8]

_AIM = 0.3  # of the tolerance
_MOST_GAIN, _LEAST_GAIN = 4.0, 0.6  # by which an element's width is divided in one round
_TRIES_ON_A_RUNG = np.array([2, 3, 3, 3, 2, 2, 2, 2])
_MOST_FAILURES = 3  # a mesh that is too coarse may have no solution, or an unstable one
_NEARLY = 100  # tolerances; an error within this that a finer mesh does not halve is put down to the steps in time
_SHARE_OF_BLAME = 0.01  # an element with this share of the largest is still made a little narrower
_PAST_THE_LAYERS = 48  # elements, from which on any error is
_TIGHTENING, _MOST_TIGHTENINGS = 5.0, 5
_FEWEST_AT_A_JUMP, _ENOUGH_FOR_A_FOLD = 48, 12
_EXTENSION, _MOST_EXTENSIONS = 6.0, 10
_LEAST_SIZE = 1e-8  # of what was expected
_FINAL = (Status.STEP_BUDGET, Status.STOPPED_AT_START, Status.CHATTERING, Status.EVENT_OVERFLOW)


class MeshRound(NamedTuple):
    """What is asked of one round, for some points."""

    points: Indices
    batch: Batch
    coarse: Mesh
    fine: Mesh
    strictness: float  # by which the tolerance of the steps in time is divided


class Estimate(NamedTuple):
    """What a round has found."""

    status: Statuses
    excess: Floats  # the estimated error over the allowed one
    blame: Floats  # [element, point]: in proportion to what each adds to the error
    sizes: Mapping[State, Floats]
    is_too_short: NDArray[np.bool_]  # whether a solution on a half line has yet to level off
    is_hopeless: NDArray[np.bool_]  # whether a failure is the model's own, and not the mesh's
    roughness: Floats | None = None  # like the blame: how poorly each element fits the solution itself
    looks_resolved: NDArray[np.bool_] | None = None  # whether every element fits it within the tolerance


class Limits(NamedTuple):
    most_elements: int
    most_nodes_at_once: int  # of all points together


def refined(
    systems: Sequence[FieldSystem], batch: Batch, limits: Limits, attempt: Callable[[MeshRound], Estimate]
) -> Statuses:
    """`attempt` keeps its own results. Those of a point's last round count, if its status is ok."""
    return _Refinement(systems, batch, limits).run(attempt)


class _Refinement:
    def __init__(self, systems: Sequence[FieldSystem], batch: Batch, limits: Limits) -> None:
        count, self._limits, self._domain = len(batch), limits, systems[0].domain
        self._open_ends = frozenset(end for system in systems for end in system.singular_ends)
        self._is_steady = systems[0].time is None
        self._may_jump = not self._is_steady and any(1 in system.orders.values() for system in systems)
        self._top = int(np.searchsorted(RUNGS, limits.most_elements, "right")) - 1
        sizes = {state: size.copy() for state, size in batch.sizes.items()}
        self._batch = replace(batch, origin=batch.origin.copy(), length=batch.length.copy(), sizes=sizes)
        has_room = (batch.length > 0) | (systems[0].has_a_front & (batch.length == 0))
        self._is_open = has_room & np.isfinite(batch.length) & np.isfinite(batch.span)
        self._status = np.where(self._is_open, Status.UNRESOLVED, Status.NOT_FINITE).astype(np.uint8)
        self._rung, self._tries, self._failures, self._tightenings, self._extensions = np.zeros((5, count), np.intp)
        self._excess, self._has_tightened = np.full(count, np.inf), np.zeros(count, bool)
        self._breaks = np.empty((RUNGS[self._top] + 1, count))
        with np.errstate(all="ignore"):
            self._lay_out(systems)

    def _lay_out(self, systems: Sequence[FieldSystem]) -> None:
        if not self._domain.is_bounded:
            self._extend(np.arange(len(self._batch)), Features(systems, self._batch).reaches())
        features = Features(systems, self._batch)
        self._jumps = features.jumps()
        fewest = np.searchsorted(RUNGS, 2 * np.isfinite(self._jumps).sum(axis=0) + 1)
        self._is_open &= fewest <= self._top
        for points, copies, spacing in features.spacings(self._jumps):
            kept = self._is_open[points]
            rungs = np.maximum(np.minimum(spacing.rungs[copies], self._top), fewest[points])
            self._remesh(points[kept], copies[kept], spacing, rungs[kept])

    def _remesh(self, points: Indices, positions: Indices, spacing: Spacing, rungs: Indices) -> None:
        self._tries[points] *= rungs == self._rung[points]
        self._rung[points] = rungs
        for rung in np.unique(rungs):
            some, count = points[rungs == rung], int(RUNGS[rung])
            fixed = (self._jumps[:, some] - self._batch.origin[some]) / self._batch.length[some]
            is_shared = spacing.counts.shape[1] == 1 and not len(fixed)
            self._breaks[: count + 1, some] = spacing.breaks(
                positions[rungs == rung][: 1 if is_shared else None], count, fixed
            )

    def run(self, attempt: Callable[[MeshRound], Estimate]) -> Statuses:
        while (waiting := np.flatnonzero(self._is_open)).size:
            kinds = self._rung[waiting] * (_MOST_TIGHTENINGS + 1) + self._tightenings[waiting]
            points = waiting[kinds == kinds.min()]
            count, strictness = int(RUNGS[self._rung[points[0]]]), _TIGHTENING ** self._tightenings[points[0]]
            points = points[: max(self._limits.most_nodes_at_once // (count * FINE), 1)]
            breaks = self._breaks[: count + 1, points]
            coarse, fine = (Mesh(topology_of(count, degree, self._open_ends), breaks) for degree in (COARSE, FINE))
            with np.errstate(all="ignore"):
                self._take(
                    points, breaks, attempt(MeshRound(points, self._batch.only(points), coarse, fine, strictness))
                )
        return self._status

    def _take(self, points: Indices, breaks: Floats, estimate: Estimate) -> None:
        has_failed = (estimate.status != Status.OK) | np.isnan(estimate.excess)
        is_done = ~has_failed & (estimate.excess <= 1) & ~estimate.is_too_short
        cause = np.where(estimate.status == Status.OK, Status.NOT_FINITE, estimate.status)
        cause[self._is_steady & (cause == Status.STEP_UNDERFLOW)] = Status.NO_SOLUTION
        self._status[points] = np.select([is_done, has_failed], [Status.OK, cause], Status.UNRESOLVED)
        self._is_open[points] = False
        if (going := np.flatnonzero(~is_done & ~is_among(estimate.status, *_FINAL) & ~estimate.is_hopeless)).size:
            for state, size in estimate.sizes.items():
                self._batch.sizes[state][points[~has_failed]] = size[~has_failed]
            excess = np.where(has_failed, np.inf, estimate.excess)[going]
            is_too_short = (estimate.is_too_short & ~has_failed)[going]
            blame = self._blame(points[going], breaks[:, going], excess, estimate, going)
            looks_resolved = np.zeros(len(points), bool) if estimate.looks_resolved is None else estimate.looks_resolved
            waits = self._tightens_first(points[going], np.where(is_too_short, np.inf, excess), looks_resolved[going])
            rest = np.flatnonzero(~waits)
            if rest.size:
                self._plan(
                    points[going][rest], breaks[:, going[rest]], excess[rest], blame[:, rest], is_too_short[rest]
                )

    def _blame(self, points: Indices, breaks: Floats, excess: Floats, estimate: Estimate, columns: Indices) -> Floats:
        """An error that refinement has not halved was made where the blame does not show it, and has spread.

        That is in a thin layer, or in a wide element that fits the solution but not the products in its equations.
        """
        blame, widths = estimate.blame[:, columns], np.diff(breaks, axis=0)
        roughness = blame if estimate.roughness is None else estimate.roughness[:, columns]
        wider = roughness / roughness.max(axis=0) + (widths / widths.max(axis=0)) ** 4
        has_spread = excess > np.maximum(self._excess[points] / 2, 1)
        return np.where(has_spread, wider + _SHARE_OF_BLAME * blame / blame.max(axis=0), blame)

    def _tightens_first(self, points: Indices, excess: Floats, looks_resolved: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which points run again on the same mesh with shorter steps, as they do for as long as that helps.

        A slope at an end magnifies the error in time, and the more so the narrower its element is.
        """
        is_promising = np.where(self._has_tightened[points], excess < self._excess[points] / 2, looks_resolved)
        waits = is_promising & np.isfinite(excess) & (self._tightenings[points] < _MOST_TIGHTENINGS)
        waits &= not self._is_steady
        self._has_tightened[points] = self._is_open[points] = waits
        self._tightenings[points] += waits
        self._excess[points[waits]] = excess[waits]
        return waits

    def _plan(
        self, points: Indices, breaks: Floats, excess: Floats, blame: Floats, is_too_short: NDArray[np.bool_]
    ) -> None:
        """The next round of these points. The excess is infinite for those that have failed."""
        has_failed, rung = np.isinf(excess), self._rung[points]
        is_stalled = (excess > np.maximum(self._excess[points] / 2, 1)) & ~has_failed & (not self._is_steady)
        is_stalled &= (excess < _NEARLY) | (RUNGS[rung] >= _PAST_THE_LAYERS)
        self._tightenings[points] = np.minimum(self._tightenings[points] + is_stalled, _MOST_TIGHTENINGS)
        self._excess[points], self._has_tightened[points] = excess, is_stalled
        self._failures[points] += has_failed
        self._extensions[points] += is_too_short
        self._tries[points] += ~is_too_short
        blame = np.nan_to_num(blame / blame.max(axis=0), nan=1.0)
        gains = np.sqrt(np.sqrt(np.minimum(excess / _AIM, _MOST_GAIN**4) * blame))
        gains = np.where(has_failed, _MOST_GAIN, np.maximum(gains, _LEAST_GAIN))
        widths = np.diff(breaks, axis=0) / gains
        at_ends = widths[[0, -1]] / np.maximum(gains[[0, -1]], 1)  # a layer may be much thinner than its element
        breaks, widths = self._extended(points, breaks, widths, is_too_short)
        spacing = Spacing.refining(breaks, widths, self._within_reach(at_ends, is_too_short))
        lowest = rung + (self._tries[points] >= _TRIES_ON_A_RUNG[rung])
        rungs = np.maximum(np.minimum(spacing.rungs, np.minimum(rung + 1 + has_failed, self._top)), lowest)
        goes_on = (rungs <= self._top) & (self._failures[points] < _MOST_FAILURES)
        goes_on &= self._extensions[points] <= _MOST_EXTENSIONS
        if self._may_jump:  # across a jump, twice the elements at best halve the error
            goes_on &= ~is_stalled | (RUNGS[rung] < _FEWEST_AT_A_JUMP) | (excess < 2.0 ** (self._top - rung))
        self._is_open[points] = goes_on
        self._remesh(points[goes_on], np.flatnonzero(goes_on), spacing, rungs[goes_on])

    def _extended(
        self, points: Indices, breaks: Floats, widths: Floats, which: NDArray[np.bool_]
    ) -> tuple[Floats, Floats]:
        """The old elements keep their places. At each infinite end, the outermost gets a wide neighbour."""
        if self._domain.is_bounded:
            return breaks, widths
        factors = np.where(which, _EXTENSION, 1 + 1e-6)
        anchor = self._extend(points, factors)
        breaks, widths = anchor + (breaks - anchor) / factors, widths / factors
        if self._domain.is_infinite(End.LEFT):
            breaks, widths = np.pad(breaks, ((1, 0), (0, 0))), np.pad(widths, ((1, 0), (0, 0)), constant_values=1)
        if self._domain.is_infinite(End.RIGHT):
            breaks, widths = (np.pad(each, ((0, 1), (0, 0)), constant_values=1) for each in (breaks, widths))
        return breaks, widths

    def _within_reach(self, at_ends: Floats, is_too_short: NDArray[np.bool_]) -> Floats:
        is_infinite = np.array([[self._domain.is_infinite(end)] for end in End])
        return np.where(is_infinite, 1.0, at_ends / np.where(is_too_short, _EXTENSION, 1))

    def _extend(self, points: Indices, factors: Floats) -> float:
        """Compute more of a half line. Returns the share that stays in its place."""
        is_left, is_right = (self._domain.is_infinite(end) for end in End)
        anchor, batch = is_left / (is_left + is_right), self._batch
        batch.origin[points] -= anchor * (factors - 1) * batch.length[points]
        batch.length[points] *= factors
        return anchor


def is_among(statuses: Statuses, *wanted: Status) -> NDArray[np.bool_]:
    return np.any([statuses == each.value for each in wanted], axis=0)


def fail_alike(attempt: MeshRound, statuses: Sequence[Statuses], ends: Sequence[Floats] | None) -> NDArray[np.bool_]:
    """Whether both degrees fail at the same time, as where a solution blows up. Steady ones have no `ends`."""
    if ends is None:
        return (statuses[0] == Status.STEP_UNDERFLOW) & (attempt.fine.topology.count >= _ENOUGH_FOR_A_FOLD)
    return (
        (statuses[0] != Status.OK) & (statuses[1] != Status.OK) & (np.abs(ends[0] - ends[1]) <= 0.01 * ends[1] + 1e-6)
    )


def with_sizes(batch: Batch, measured: Mapping[State, Floats]) -> Batch:
    """With the sizes that a run has shown. One that is all but zero may be only rounding, and is not believed."""
    sizes = dict(batch.sizes)
    for state, size in measured.items():
        is_real = size > _LEAST_SIZE * np.maximum(sizes[state], 1e-3 * np.abs(batch.levels[state]))
        sizes[state] = np.where(is_real & np.isfinite(size), size, sizes[state])
    return replace(batch, sizes=sizes)
