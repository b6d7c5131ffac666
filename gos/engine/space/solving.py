"""Solves one system at many points, each to a tolerance."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.jets import deep_names
from gos.dynamics.space.system import End, FieldSystem, Integral, Jet
from gos.dynamics.system import State
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.checks import is_negative, outer_part
from gos.engine.space.elements import total
from gos.engine.space.evaluation import indices_of
from gos.engine.space.programs import quantities_at
from gos.engine.space.refinement import Estimate, Limits, MeshRound, Statuses, fail_alike, refined, with_sizes
from gos.engine.space.steady import raised, solve_steady
from gos.engine.space.transient import Stepping, sampled
from gos.syntax.tree import Expr, name

Quantity = State | Jet | Integral

_SAFETY = 0.7  # the two degrees must agree within this share of the tolerance; the higher one is then reported
_STEP_TOLERANCES = 0.1, 0.025  # of each degree, as shares of the tolerance
_WATCHED = np.r_[np.geomspace(1e-3, 0.03, 5), np.linspace(0, 1, 25)]  # times that only tell sizes, and where to refine
_WATCHED_SHARE = 0.2
_JUST_BEFORE = 1 - 1e-9  # at the instant of a jump, the layer that it makes has no width
_LEAST_RANGE, _LEAST_OF_A_DERIVED = 1e-7, 1e-3
_LEAST_OF_A_FRONT = 0.01
_VALUES_AT_ONCE = 2**21


class Level(NamedTuple):
    """The solution of one degree. Profiles are [element, node, time, point], with one node for what is not spread."""

    mesh: Mesh
    profiles: dict[Any, Floats]
    status: Statuses
    end: Floats  # as a share of the span
    steps: Floats
    states: Floats  # [value, time, point]

    def domain(self) -> tuple[Floats, Floats]:
        """Its origin and its length, as [time, point]."""
        left, right = (self.profiles[end][0, 0] for end in End)
        return left, right - left

    def at(self, key: Any, places: Floats) -> Floats:
        """A quantity at places [place, time, point] in SI. Beyond an end, it has the value at that end."""
        if (profile := self.profiles[key]).shape[1] == 1:
            return profile[0]
        origin, length = self.domain()
        return self.mesh.topology.at(np.clip((places - origin) / length, 0, 1), self.mesh.breaks, profile)

    def only(self, times: Indices, points: Indices) -> "Level":
        profiles = {key: profile[:, :, times][..., points] for key, profile in self.profiles.items()}
        rest = (each[points] for each in (self.status, self.end, self.steps))
        return Level(self.mesh.only(points), profiles, *rest, self.states[:, times][..., points])  # type: ignore[call-arg, arg-type]


class Request(NamedTuple):
    system: FieldSystem
    quantities: Sequence[Quantity]  # besides the unknowns
    times: Floats  # shares of the span; for a steady system, one
    tolerance: float  # as a share of each quantity's range
    stepping: Stepping  # its rtol is not used
    most_elements: int = 384


def solve_points(request: Request, batch: Batch, deliver: Callable[[Indices, Level, Level], None]) -> Statuses:
    """`deliver` gets both degrees of the points that are finished, and also those that have failed in time."""
    solver = _Solver(request, deliver)
    limits = Limits(request.most_elements, _VALUES_AT_ONCE // len(solver.times) // len(solver.exprs) * 4)
    return refined([request.system], batch, limits, solver.attempt)


@lru_cache(maxsize=16)
def _expressions(system: FieldSystem, quantities: tuple[Quantity, ...]) -> dict[Any, Expr]:
    """All that is computed from the states: the quantities, and what their accuracy is judged by."""
    read = [*quantities, *deep_names(*system.changes.values(), *system.boundary.values())]
    unknowns = [state for state in system.states if not state.order and state.unknown in system.unit_sizes]
    of_jets = [each.state for each in quantities if isinstance(each, Jet)]
    inner = [replace(jet, is_inner=True) for jet in system.boundary if not jet.state.order]
    far = [Jet(jet.state, jet.order) for jet in system.boundary if _is_far(system, jet) and jet.order]
    found: dict[Any, Expr] = {
        key: name(key) for key in (*End, *unknowns, *quantities, *of_jets, *system.boundary, *inner, *far)
    }
    return found | {each.integrand: each.integrand for each in read if isinstance(each, Integral)}


def _is_far(system: FieldSystem, jet: Jet) -> bool:
    return isinstance(jet.place, End) and system.domain.is_infinite(jet.place) and not jet.state.order


class _Solver:
    def __init__(self, request: Request, deliver: Callable[[Indices, Level, Level], None]) -> None:
        self._request, self._system, self._deliver = request, request.system, deliver
        self.exprs = _expressions(request.system, tuple(request.quantities))
        unknowns = (key for key in self.exprs if isinstance(key, State) and not key.order)
        self._judged = list(dict.fromkeys([*unknowns, *request.quantities]))
        wanted = request.times * _JUST_BEFORE
        self.times = np.union1d(wanted, _WATCHED * _JUST_BEFORE) if self._system.time else wanted
        self._wanted = np.searchsorted(self.times, wanted)

    def attempt(self, attempt: MeshRound) -> Estimate:
        coarse, batch = self._level(attempt, attempt.batch, None)
        fine, batch = self._level(attempt, batch, coarse)
        status = np.where(coarse.status, coarse.status, fine.status)
        excess, blame, looks_resolved = self._misses(coarse, fine, batch)
        ends = (coarse.end, fine.end) if self._system.time else None
        is_hopeless = fail_alike(attempt, (coarse.status, fine.status), ends)
        estimate = Estimate(
            status, excess, blame, batch.sizes, self._is_too_short(fine), is_hopeless, looks_resolved=looks_resolved
        )
        is_done = (status == Status.OK) & (excess <= 1) & ~estimate.is_too_short
        lowest = {
            key: np.fmin.reduce(own[:, :, self._wanted], (0, 1, 2))
            for key, own in fine.profiles.items()
            if key in self._system.spread
        }
        status[is_done & is_negative(self._system, batch, 0, lowest)] = Status.NOT_FINITE
        if (points := np.flatnonzero(is_done | (status != Status.OK))).size:
            self._deliver(attempt.points[points], coarse.only(self._wanted, points), fine.only(self._wanted, points))
        return estimate

    def _level(self, attempt: MeshRound, batch: Batch, coarse: Level | None) -> tuple[Level, Batch]:
        """With the batch that has the sizes which it has shown."""
        system, request, mesh = self._system, self._request, attempt.fine if coarse else attempt.coarse
        if system.time:
            rtol = max(request.tolerance * _STEP_TOLERANCES[bool(coarse)] / attempt.strictness, 1e-13)
            states, outcome = sampled(system, batch, mesh, self.times, request.stepping._replace(rtol=rtol))
            status, end, steps = outcome.status, outcome.end, outcome.steps
        else:
            guess = coarse and raised(system, coarse.states[:, 0], attempt.coarse.topology, mesh.topology)
            solved = solve_steady(system, batch, mesh, guess, request.stepping.poll)
            states, status, end, steps = (
                solved.states[:, None],
                solved.status,
                np.ones(len(batch)),
                np.zeros(len(batch)),
            )
        times = batch.start + self.times[:, None] * batch.span
        profiles = dict(
            zip(self.exprs, quantities_at(system, list(self.exprs.values()), batch, mesh, states, times), strict=True)
        )
        is_reached = np.isfinite(states[0])
        profiles = {key: np.where(is_reached, profile, np.nan) for key, profile in profiles.items()}
        sizes = {state: _largest(states[own]) for state, own in indices_of(system, mesh.topology).items()}
        for front in (end.value for end in system.domain.ends if end.value in system.rates):  # not counting its seed
            values = states[indices_of(system, mesh.topology)[front]]
            sizes[front] = _largest(values - values[:, :, :1])
        return Level(mesh, profiles, status, end, steps, states), with_sizes(batch, sizes)

    def _misses(self, coarse: Level, fine: Level, batch: Batch) -> tuple[Floats, Floats, np.ndarray]:
        """The excess, the blame, and whether the mesh looks fine enough."""
        topology, allowed = fine.mesh.topology, _SAFETY * self._request.tolerance
        excess = np.abs(fine.end - coarse.end) / allowed
        asked, watched = np.zeros((2, topology.count, len(excess)))
        for key in self._judged:
            values, others, scale = fine.profiles[key], coarse.profiles[key], self._scale(key, fine) * allowed
            counted = self._counted(key)
            if isinstance(key, State) and name(key) in self._system.domain.ends:  # a front may never leave its seed
                scale = np.maximum(scale, _LEAST_OF_A_FRONT * allowed * batch.sizes[key])
            if values.shape[1] > 1:
                others = coarse.mesh.topology.at_nodes_of(topology, others)
                tails = np.nan_to_num(topology.tails(values) / scale)
                asked = np.maximum(asked, tails[:, counted].max(axis=1, initial=0))
                watched = np.maximum(watched, tails[:, self.times > 0].max(axis=1, initial=0))
            excess = np.fmax(excess, _largest((values - others)[:, :, counted]) / scale)
        for end, defect in self._defects(fine):
            excess, asked[-end.value] = np.fmax(excess, defect / allowed), np.fmax(asked[-end.value], defect / allowed)
        # An error that no element shows at the times asked for was made earlier.
        earlier = np.nan_to_num(watched / watched.max(axis=0)) * np.maximum(
            excess - asked.max(axis=0), _WATCHED_SHARE * excess
        )
        return excess, np.maximum(asked, earlier), np.maximum(asked, watched).max(axis=0) < 1

    def _counted(self, key: Quantity) -> Indices:
        """The times at which a quantity must be accurate. The start is given, and may contradict the conditions."""
        is_solved = not self._system.time or key in self._system.residuals
        return self._wanted if is_solved else self._wanted[self.times[self._wanted] > 0]

    def _scale(self, key: Quantity, level: Level) -> Floats:
        """The range of an unknown. What is derived from one goes by its own size."""
        values = level.profiles[key]
        if isinstance(key, State):
            least = (_LEAST_RANGE if values[..., 0].size > 1 else 1) * _largest(values)
            return np.maximum(np.fmax.reduce(values, (0, 1, 2)) - np.fmin.reduce(values, (0, 1, 2)), least)
        length, own = _largest(level.domain()[1]), _largest(values[:, :, self._counted(key)])
        if isinstance(key, Integral):
            return np.maximum(
                own, _LEAST_OF_A_DERIVED * _largest(self._integral(np.abs(level.profiles[key.integrand]), level))
            )
        whole = self._scale(key.state, level)
        return np.maximum(own, _LEAST_OF_A_DERIVED * whole / length**key.order) if key.order else whole

    def _integral(self, profile: Floats, level: Level) -> Floats:
        weights = level.mesh.topology.weights[..., None] * np.diff(level.mesh.breaks, axis=0)[:, None]
        return total(total(profile * weights[:, :, None])) * level.domain()[1]

    def _defects(self, level: Level) -> Iterator[tuple[End, Floats]]:
        """By how much the polynomials miss each condition, as a share of the field's range.

        A layer that is much thinner than the mesh shows in nothing else.
        """
        widths = np.diff(level.mesh.breaks, axis=0)
        for jet in self._system.boundary:
            if isinstance(end := jet.place, End) and jet.state in self._judged and not jet.state.order:
                weight = level.mesh.topology.weights[-end.value, -end.value] * widths[-end.value] * level.domain()[1]
                miss = (level.profiles[jet] - level.profiles[replace(jet, is_inner=True)]) * weight**jet.order
                yield end, _largest(miss[:, :, self._counted(jet.state)]) / self._scale(jet.state, level)

    def _is_too_short(self, level: Level) -> np.ndarray:
        """Whether what a condition at infinity gives, or any integrand, still changes in the outer half."""
        system, found = self._system, np.zeros(len(level.end), bool)
        for end in (end for end in End if system.domain.is_infinite(end)):
            is_outer = outer_part(level.mesh, system.domain, end)[:, :, None]
            orders = {
                jet.state: jet.order for jet in sorted(system.boundary, key=lambda j: -j.order) if jet.place is end
            }
            for state in (key for key in self._judged if key in system.spread):
                values = level.profiles.get(Jet(state, orders.get(state, 0)), level.profiles[state])
                change = values - values[-end.value, -end.value]
                scale = np.maximum(_largest(change), _LEAST_RANGE * _largest(values))
                is_free = state not in orders and system.orders[state.unknown] == 1  # it may flow out unharmed
                found |= (_largest(change * is_outer) > self._request.tolerance * scale) & (
                    not is_free or bool(system.time)
                )
            for integrand in (np.abs(own) for key, own in level.profiles.items() if isinstance(key, Expr)):
                outer, whole = (_largest(self._integral(integrand * part, level)) for part in (is_outer, 1))
                found |= outer > self._request.tolerance * whole
        return found


def _largest(values: Floats) -> Floats:
    """The largest magnitude for each point, among those that are defined."""
    return np.fmax.reduce(np.abs(values).reshape(-1, values.shape[-1]), initial=0.0)
