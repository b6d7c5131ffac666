"""Measures the error between two systems that share a domain, on one mesh for both."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.system import End, FieldSystem
from gos.dynamics.system import State
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.checks import is_negative, outer_part
from gos.engine.space.elements import total
from gos.engine.space.estimates import level_and_size
from gos.engine.space.evaluation import indices_of
from gos.engine.space.programs import quantities_at
from gos.engine.space.refinement import Estimate, Limits, MeshRound, Statuses, fail_alike, refined, with_sizes
from gos.engine.space.steady import raised, solve_steady
from gos.engine.space.transient import Moments, Observed, Stepping, compared
from gos.syntax.tree import ZERO, name

ACCURACY, FLOOR = 1e-2, 1e-10  # a map is within this share of the error, plus this

# Beside a singularity the higher degree is not much better than the lower, so they must agree more closely than that.
_SAFETY, _SAFETY_OF_THE_FLOOR = 1 / 3, 0.1
_ROUGHNESS = 30  # tolerances that the highest coefficients may have; so the degrees do not agree by accident
_LOOSER_STEPS = 3.0  # for the lower degree
_ON_ONE_SIDE = 0.1  # of the distance from a threshold
ROUNDING = 1e-18  # the share of its square that a field counts as varying by
_NODES_AT_ONCE = 2**16


class ErrorGoal(NamedTuple):
    """How well the error must be known."""

    measure: str
    stepping: Stepping
    accuracy: float = ACCURACY
    threshold: float | None = None  # if there is one, it only matters on which side of it the error lies
    most_elements: int = 192

    def allowed(self, errors: Floats) -> Floats:
        usual = _SAFETY * self.accuracy * errors + _SAFETY_OF_THE_FLOOR * FLOOR
        if self.threshold is None:
            return usual
        return np.maximum(
            usual, _ON_ONE_SIDE * np.minimum(np.abs(errors - self.threshold), 2 * errors + self.threshold / 100)
        )


class Integrals(NamedTuple):
    """Weighted means over space and time, as [observed, point]. They are NaN where a point has failed."""

    difference: Floats
    variation: Floats
    size: Floats
    status: Statuses
    end: Floats  # as a share of the span

    @classmethod
    def empty(cls, observed: int, count: int) -> "Integrals":
        return cls(*np.full((3, observed, count), np.nan), np.zeros(count, np.uint8), np.full(count, np.nan))  # type: ignore[call-arg]

    def put(self, points: Indices, other: "Integrals") -> None:
        self.difference[:, points], self.variation[:, points], self.size[:, points] = other[:3]
        self.status[points], self.end[points] = other.status, other.end

    def errors(self, measure: str) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.difference == 0, 0.0, self.difference / getattr(self, measure))

    def finished(self, status: Statuses) -> "Integrals":
        for array in (self.difference, self.variation, self.size):
            array[:, status != Status.OK] = np.nan
        return self._replace(status=status)


class Densities(NamedTuple):
    """What is integrated over space, as [element, node, point], and the weights for that."""

    difference: Floats
    variation: Floats
    size: Floats
    weights: Floats

    @classmethod
    def of(cls, moments: Moments, weights: Floats, far_end: End | None, offset: Floats) -> "Densities":
        """The size is that of the values plus `offset`. On a half line, both measures are from the far value."""
        difference, mean, variance = moments
        if mean.shape[1] == 1:
            weights, far_end = np.ones_like(mean), None
        if far_end is None:
            centre = total(total(weights * mean)) / total(total(weights))
        else:
            centre = mean[-far_end.value, -far_end.value]
        size = variance + (mean + (offset if far_end is None else -centre)) ** 2
        return cls(difference, variance + (mean - centre) ** 2 + ROUNDING * size, size, weights)

    def by_element(self, kind: str) -> Floats:
        return total((self.weights * getattr(self, kind)).swapaxes(0, 1))


def compare_points(
    systems: Sequence[FieldSystem], observed: Sequence[Observed], shifts: Sequence[Floats], batch: Batch, aim: ErrorGoal
) -> Integrals:
    """The size of each observed quantity is measured from its shift."""
    hidden = _unobserved(systems, observed)
    shifts = [*shifts, *(np.zeros(len(batch)) for _ in hidden)]
    comparer = _Comparer(systems, [*observed, *hidden], shifts, aim, Integrals.empty(len(observed), len(batch)))
    for each in observed:
        if each.state not in batch.levels:  # a derivative in space, or a definition
            level, size = level_and_size(each.full, systems[0], batch)
            batch = replace(batch, levels={**batch.levels, each.state: level}, sizes={**batch.sizes, each.state: size})
    return comparer.found.finished(refined(systems, batch, Limits(aim.most_elements, _NODES_AT_ONCE), comparer.attempt))


def _unobserved(systems: Sequence[FieldSystem], observed: Sequence[Observed]) -> list[Observed]:
    """Their error does not count, but they need a fine mesh wherever they would spoil the others."""
    (full, reduced), seen = systems, {each.state for each in observed}
    states = [state for state in full.spread if not state.order and state not in seen]
    return [Observed(state, name(state), name(state) if state in reduced.spread else ZERO) for state in states]


class _Run(NamedTuple):
    moments: list[Moments]
    batch: Batch  # with the sizes that it has shown
    status: Statuses
    end: Floats
    states: list[Floats]  # of each steady system


class _Comparer(NamedTuple):
    systems: Sequence[FieldSystem]
    observed: Sequence[Observed]  # first those that count, which have a row in `found`
    shifts: Sequence[Floats]
    aim: ErrorGoal
    found: Integrals

    def attempt(self, attempt: MeshRound) -> Estimate:
        run = self._in_time if self.systems[0].time else self._steady
        coarse = run(attempt, attempt.batch, None)
        fine = run(attempt, coarse.batch, coarse)
        count, domain, counted = len(attempt.points), self.systems[0].domain, len(self.found.size)
        excess, is_too_short = np.zeros(count), np.zeros(count, bool)
        blame = np.zeros((attempt.fine.topology.count, count))
        both = self._densities(attempt, attempt.coarse, coarse), self._densities(attempt, attempt.fine, fine)
        for row, pair in enumerate(zip(both[0][:counted], both[1][:counted], strict=True)):
            for kind in ("difference", "variation", "size"):
                getattr(self.found, kind)[row, attempt.points] = total(pair[1].by_element(kind))
            weights = self._sensitivities(pair[1])
            misses = total(
                weight * np.abs(pair[1].by_element(k) - pair[0].by_element(k)) for k, weight in weights.items()
            )
            excess = np.maximum(excess, total(misses))
            if len(misses) > 1:
                volumes = total(pair[1].weights.swapaxes(0, 1)) / _ROUGHNESS
                rough = total(
                    w * volumes * attempt.fine.topology.tails(getattr(pair[1], k)) for k, w in weights.items()
                )
                excess, blame = np.maximum(excess, total(rough)), np.maximum(blame, rough + misses / _ROUGHNESS)
                for end in (end for end in End if domain.is_infinite(end)):
                    outer = pair[1]._replace(weights=pair[1].weights * outer_part(attempt.fine, domain, end))
                    is_too_short |= total(w * total(outer.by_element(k)) for k, w in weights.items()) > 0.1
        for hidden in both[1][counted:]:
            rough = total(hidden.weights.swapaxes(0, 1)) * attempt.fine.topology.tails(hidden.variation)
            blame = np.fmax(blame, rough / rough.max(axis=0) * blame.max(axis=0))
        self.found.end[attempt.points] = fine.end
        status = np.where(coarse.status, coarse.status, fine.status)
        levels = fine.batch.levels
        lowest = {
            o.state: m.mean.min(axis=(0, 1)) + levels[o.state] for o, m in zip(self.observed, fine.moments, strict=True)
        }
        status[(excess <= 1) & is_negative(self.systems[0], fine.batch, 0, lowest)] = Status.NOT_FINITE
        ends = (coarse.end, fine.end) if self.systems[0].time else None
        is_hopeless = fail_alike(attempt, (coarse.status, fine.status), ends)
        tails = [attempt.fine.topology.tails(each.mean) for each in fine.moments if each.mean.shape[1] > 1]
        roughness = total(np.nan_to_num(each / each.max(axis=0)) for each in tails) if tails else None
        return Estimate(status, excess, blame, fine.batch.sizes, is_too_short, is_hopeless, roughness)

    def _sensitivities(self, densities: Densities) -> dict[str, Floats]:
        """How many tolerances a change of each integral is worth."""
        difference, divisor = (total(densities.by_element(kind)) for kind in ("difference", self.aim.measure))
        error = np.where(difference == 0, 0, difference / divisor)
        allowed = self.aim.allowed(error)
        found = {"difference": 1 / (allowed * divisor), self.aim.measure: error / (allowed * divisor)}
        return {kind: np.where(divisor == 0, 0, weight) for kind, weight in found.items()}

    def _densities(self, attempt: MeshRound, mesh: Mesh, run: _Run) -> list[Densities]:
        domain, batch = self.systems[0].domain, run.batch
        weights = mesh.topology.weights[..., None] * np.diff(mesh.breaks, axis=0)[:, None]
        for _ in range(domain.curvature):
            weights = weights * np.abs(batch.origin / batch.length + mesh.shares)
        far_end = next((end for end in reversed(End) if domain.is_infinite(end)), None)
        return [
            Densities.of(moments, weights, far_end, batch.levels[each.state] - shift[attempt.points])
            for moments, each, shift in zip(run.moments, self.observed, self.shifts, strict=True)
        ]

    def _in_time(self, attempt: MeshRound, batch: Batch, coarse: _Run | None) -> _Run:
        stepping = self.aim.stepping
        stepping = stepping._replace(rtol=stepping.rtol * (1 if coarse else _LOOSER_STEPS) / attempt.strictness)
        mesh = attempt.fine if coarse else attempt.coarse
        moments, sizes, outcome = compared(self.systems, self.observed, batch, mesh, stepping)
        return _Run(moments, with_sizes(batch, sizes), outcome.status, outcome.end, [])

    def _steady(self, attempt: MeshRound, batch: Batch, coarse: _Run | None) -> _Run:
        mesh, status = attempt.fine if coarse else attempt.coarse, np.zeros(len(batch), np.uint8)
        states, profiles, sizes = [], [], dict[State, Floats]()
        for slot, system in enumerate(self.systems):
            guess = coarse and raised(system, coarse.states[slot], attempt.coarse.topology, mesh.topology)
            solved = solve_steady(system, batch.for_slot(slot), mesh, guess, self.aim.stepping.poll)
            status = np.where(status, status, solved.status)
            states.append(solved.states)
            exprs = [each.reduced if slot else each.full for each in self.observed]
            profiles.append(
                quantities_at(system, exprs, batch.for_slot(slot), mesh, solved.states[:, None], batch.start[None])
            )
            indices = indices_of(system, mesh.topology)
            sizes = {
                state: np.abs(solved.states[own.min() : own.max() + 1]).max(axis=0) for state, own in indices.items()
            } | sizes
        moments = []
        for each, full, reduced in zip(self.observed, *profiles, strict=True):
            full, reduced = np.broadcast_arrays(full[:, :, 0], reduced[:, :, 0])
            moments.append(Moments((full - reduced) ** 2, full - batch.levels[each.state], np.zeros((1, 1, 1))))
        return _Run(moments, with_sizes(batch, sizes), status, np.ones(len(batch)), states)
