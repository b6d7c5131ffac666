"""The values of a field model's outputs at given places and times, each as accurate as was asked."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import End, Integral, Jet
from gos.dynamics.system import State
from gos.engine.runtime.driver import Task, run_tasks
from gos.engine.runtime.work import Outcome, Poll
from gos.engine.space.batch import Batch
from gos.engine.space.estimates import value_of
from gos.engine.space.solving import Level, Request, solve_points
from gos.errors import GosError
from gos.studies import options
from gos.studies.fields.outputs import Output
from gos.studies.fields.run import FieldRun
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate

ON_THE_END = 1e-9  # of the domain: a place that is no further outside is at the end

_POINTS_IN_A_TASK = 512
_AGREEMENT = 1e-2  # of what is derived from the fields at the start, between both degrees
_SAFETY = 0.5  # an estimated error must be within this share of the tolerance
_TIGHTENING = 10  # of the fields' tolerance, each time that an output is not accurate enough
_CLEAR_FALL = 4  # by this factor in the lower degree, the higher one's error falls by more than half too
_TIGHTEST = 1e-12  # below this, rounding keeps the two degrees apart
_MOST_ELEMENTS = 96  # for an output's sake: compiling twice as many takes a minute for three coupled fields
_ACROSS = np.linspace(0, 1, 65)[:, None, None]  # the shares of the domain from which an output's size is taken
_INSIDE, _REACHED = "inside the domain", "reached in time"  # zero where that is so, and NaN elsewhere


class FieldSamples(NamedTuple):
    values: dict[str, Floats]  # in SI, as [point, time, place]. What does not vary in space has one place
    outcome: Outcome  # its end is the elapsed time, in SI
    uncertainties: dict[str, Floats]  # in SI, for each point: that of an output which misses the tolerance, or else 0


def sampled(run: FieldRun, outputs: Mapping[str, Output], places: Floats) -> FieldSamples:
    """The places are in SI. Values outside a point's domain are NaN."""
    count, sampler = run.grid.size, _Sampler(run, outputs, places)
    size = min(_POINTS_IN_A_TASK, -(-count // run.workers.threads)) or 1
    chunks = (np.arange(first, min(first + size, count)) for first in range(0, count, size))
    run_tasks((Task(len(each), partial(sampler.solve, each), lambda _: None) for each in chunks), count, run.workers)
    is_lost = sampler.found.outcome.status != Status.OK
    for values in (*sampler.found.values.values(), *sampler.found.uncertainties.values()):
        values[is_lost] = np.nan
    return sampler.found


class _Sampler:
    """The fields, their slopes and their integrals are each solved to the tolerance.

    A formula of those can be far less accurate, as a current is in which drift and diffusion nearly cancel. So it is
    computed from both degrees too, and the fields are solved more accurately until the two agree.
    """

    def __init__(self, run: FieldRun, outputs: Mapping[str, Output], places: Floats) -> None:
        self._run, self._outputs, self._places = run, outputs, places
        count, times = run.grid.size, 1 if run.times is None else len(run.times)
        options.check_memory(24 * count * times * len(places) * len(outputs), "the solution", "ask for fewer values")
        read = (key for each in outputs.values() for key in sorted(names_in(each.expr), key=repr))
        self._quantities = list(dict.fromkeys(key for key in read if isinstance(key, State | Jet | Integral)))
        shapes = {key: (count, times, len(places) if each.is_spread else 1) for key, each in outputs.items()}
        self.found = FieldSamples(
            {key: np.full(shape, np.nan) for key, shape in shapes.items()},
            Outcome(np.zeros(count), np.zeros(count), np.zeros(count, np.uint8), np.zeros(count)),
            {key: np.zeros(count) for key, each in outputs.items() if self._may_magnify_errors(each)},
        )
        self._between_degrees = {key: np.zeros(count) for key in self.found.uncertainties}

    def _may_magnify_errors(self, output: Output) -> bool:
        """A multiple of one quantity cannot."""
        with suppress(GosError):  # it is not linear
            return len(linear_parts(output.expr, self._quantities)) > 1
        return True

    def solve(self, points: Indices, poll: Poll) -> None:
        request = self._run.request(self._quantities, poll)
        self.found.outcome.status[points] = status = self._solve(points, request, keeps_failures=True)
        request = request._replace(most_elements=min(request.most_elements, _MOST_ELEMENTS))
        while (points := self._uncertain(points[status == Status.OK])).size:
            request = request._replace(tolerance=request.tolerance / _TIGHTENING)
            if request.tolerance < _TIGHTEST:
                return
            status = self._solve(points, request, keeps_failures=False)

    def _uncertain(self, points: Indices) -> Indices:
        is_uncertain = np.zeros(len(points), bool)
        for uncertainty in self.found.uncertainties.values():
            is_uncertain |= uncertainty[points] > 0
        return points[is_uncertain]

    def _solve(self, points: Indices, request: Request, keeps_failures: bool) -> np.ndarray:
        batch = self._run.batch(points, self._places)

        def deliver(own: Indices, coarse: Level, fine: Level) -> None:
            if not keeps_failures:  # the less accurate solution stands
                (solved,) = np.nonzero((coarse.status == Status.OK) & (fine.status == Status.OK))
                times = np.arange(len(request.times))
                own, coarse, fine = own[solved], coarse.only(times, solved), fine.only(times, solved)
            self._record(points[own], batch.only(own), request, coarse, fine)

        return solve_points(request, batch, deliver)

    def _record(self, points: Indices, batch: Batch, request: Request, coarse: Level, fine: Level) -> None:
        found, (origin, length) = self.found, fine.domain()
        known_at = partial(_known_at, self._run.fields, request, batch)
        places = self._places[:, None, None] + np.zeros(origin.shape)
        known = known_at(places, fine, coarse)
        earlier = {key: found.values[key][points].T for key in found.uncertainties}
        for key, output in self._outputs.items():
            found.values[key][points] = _values_of(output, known).T
        found.outcome.end[points] = np.minimum(fine.end, request.times.max()) * batch.span
        found.outcome.steps[points] = fine.steps
        if not found.uncertainties:
            return
        by_coarse, across = known_at(places, coarse, fine), known_at(origin + length * _ACROSS, fine, coarse)
        for key, uncertainty in found.uncertainties.items():
            values, others, profile = (_values_of(self._outputs[key], each) for each in (known, by_coarse, across))
            difference, between_degrees = _largest(values - others), self._between_degrees[key]
            # That is the error of the lower degree. Once it has clearly fallen, the change since the last solution
            # is that solution's error, which is the closer bound.
            has_fallen = _CLEAR_FALL * difference < between_degrees[points]
            between_degrees[points] = difference
            difference = np.where(has_fallen, np.minimum(difference, _largest(values - earlier[key])), difference)
            size = np.maximum(_largest(values), _largest(profile))
            uncertainty[points] = np.where(difference > _SAFETY * self._run.tolerance * size, difference, 0)


def _values_of(output: Output, known: Mapping[Any, Floats]) -> Floats:
    """As [place, time, point]."""
    return evaluate(output.expr, known) + known[_INSIDE if output.is_spread else _REACHED]


def _largest(values: Floats) -> Floats:
    """The largest finite magnitude for each point."""
    return np.abs(values).max(axis=(0, 1), where=np.isfinite(values), initial=0.0)


def _known_at(
    fields: Fields, request: Request, batch: Batch, places: Floats, level: Level, other: Level
) -> dict[Any, Floats]:
    """All that an output may read at places [place, time, point], by one degree. The `other` checks the start."""
    system = fields.system
    origin, length = level.domain()
    distances = (origin - places, places - origin - length)
    beyond = [
        (d > ON_THE_END * length) for end, d in zip(End, distances, strict=True) if not system.domain.is_infinite(end)
    ]
    known: dict[Any, Floats] = {**batch.values[0], **{end: level.profiles[end][0] for end in End}}
    known |= {system.space: places, system.time: batch.start + request.times[:, None] * batch.span}
    known |= {_REACHED: 0 * origin[None], _INSIDE: np.where(np.any(beyond, axis=0), np.nan, 0 * places + 0 * origin)}
    is_start, given = (request.times == 0)[:, None] & bool(system.time), dict(known)
    for key in request.quantities:
        known[key] = values = level.at(key, places)
        if is_start.any() and key not in system.residuals:
            # The initial values are given, even where they contradict a condition. A flux may then be infinite.
            agrees = np.abs(values - other.at(key, places)) <= _AGREEMENT * np.fmax.reduce(np.abs(values), (0, 1))
            stated = value_of(system.initial[key], given) if isinstance(key, State) else np.nan
            known[key] = np.where(
                is_start, np.where(np.isnan(stated), np.where(agrees, values, np.nan), stated), values
            )
    return known
