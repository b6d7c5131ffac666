"""A field model's solution at given places and times, in its declared units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import End, Integral, Jet
from gos.dynamics.system import State
from gos.engine.runtime import status
from gos.engine.runtime.driver import Task, Workers, run_tasks
from gos.engine.runtime.work import Outcome, Poll
from gos.engine.space.batch import Batch
from gos.engine.space.estimates import first_batch, value_of
from gos.engine.space.solving import Level, Quantity, Request, solve_points
from gos.engine.space.transient import Stepping
from gos.errors import GosError
from gos.model.description import fresh_name
from gos.storage import results
from gos.storage.datasets import dataset
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.fields.outputs import Output
from gos.studies.fields.points import numbers_of, start_of, time_unit_of, values_at
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate

DEFAULT_TOLERANCE = 1e-4
DEFAULT_POSITIONS = 101
REMEDIES = {
    Status.NO_SOLUTION: "the equations have no solution that could be found, as past the point at which a runaway "
    "begins; if there is one, give a formula near it under [guess]",
    Status.SINGULAR: "the equations and conditions do not determine the solution, as at a resonance, or where no "
    "condition gives a value; change a parameter a little, or give a [guess]",
    Status.NOT_FINITE: "an equation, a condition or the guess is NaN or infinite, or the domain has no length; look "
    "for a division by zero, an overflow, or a root or logarithm of a negative number; a [guess] may avoid it",
}

_ON_THE_END = 1e-9  # of the domain
_LEVELLED_OFF = 2e-3  # of the range: how far the usual positions follow a solution along a half line
_SCOUTS, _SCOUTED = 16, np.geomspace(1e-7, 1, 400)
_POINTS_IN_A_TASK = 512
_AGREEMENT = 1e-2  # of what is derived from the fields at the start, between both degrees


@dataclass(frozen=True)
class FieldRun:
    """The `times` are in the declared unit. A steady model has none."""

    fields: Fields
    grid: Grid
    times: Floats | None
    tolerance: float
    max_steps: int
    workers: Workers
    most_elements: int = 384

    def batch(self, points: Indices, farthest: Floats | None = None) -> Batch:
        """On a half line, it reaches well beyond the `farthest` places, which are in SI."""
        system, count = self.fields.system, len(points)
        values = values_at(numbers_of(self.fields.model, self.grid.parameters), self.grid.at(points), count)
        start, span = (np.full(count, each) for each in (self._start, self._elapsed.max() or 1.0))
        batch = first_batch([system], [values], start, span, 0 * span)
        if farthest is None or system.domain.is_bounded:
            return batch
        left, right = batch.origin, batch.origin + batch.length
        is_left, is_right = map(system.domain.is_infinite, End)
        low = np.minimum(left, right - 2 * (right - farthest.min())) if is_left else left
        high = np.maximum(right, left + 2 * (farthest.max() - left)) if is_right else right
        return replace(batch, origin=low, length=high - low)

    @property
    def _start(self) -> float:
        return start_of(self.fields, self.grid.parameters)

    @property
    def _elapsed(self) -> Floats:
        if self.times is None:
            return np.zeros(1)
        unit, start = time_unit_of(self.fields), self._start
        elapsed = np.where(self.times == unit.from_si(start), 0, unit.to_si(self.times) - start)
        if not len(elapsed):
            raise GosError("times is empty")
        if elapsed.min() < 0:
            raise GosError("a field cannot be run backward, so no time may be before its start")
        return elapsed

    def request(self, quantities: Sequence[Quantity], poll: Poll) -> Request:
        shares = self._elapsed / (self._elapsed.max() or 1.0)
        return Request(
            self.fields.system,
            quantities,
            shares,
            self.tolerance,
            Stepping(0, self.max_steps, poll),
            self.most_elements,
        )

    def usual_positions(self, count: int = DEFAULT_POSITIONS) -> Floats:
        """Evenly spaced over the widest domain, or on a half line over the part in which anything changes."""
        system = self.fields.system
        if system.domain.is_bounded and not system.has_a_front:
            values = values_at(numbers_of(self.fields.model, self.grid.parameters), self.grid.points(), self.grid.size)
            ends = np.array([evaluate(end, values) + np.zeros(self.grid.size) for end in system.domain.ends])
        else:
            ends = self._scouted_ends()
        if not np.isfinite(ends).any():
            ends = np.array([0.0, 1.0])  # no point has a solution, which the run will report
        unit = self.fields.model.symbols.independent[system.space or ""]
        low, high = (float(f"{unit.from_si(pick(ends[np.isfinite(ends)])):.12g}") for pick in (np.min, np.max))
        return np.linspace(low, high, count)

    def _scouted_ends(self) -> Floats:
        system, found = self.fields.system, [np.full(1, np.nan)]

        def note(points: Indices, _: Level, level: Level) -> None:
            origin, length = level.domain()
            if system.domain.is_bounded:
                found.extend((origin.ravel(), (origin + length).ravel()))
                return
            anchor = np.mean([1 - end.value for end in End if system.domain.is_infinite(end)])
            found.append((origin + anchor * length).ravel())
            for end in filter(system.domain.is_infinite, End):
                places = origin + length * (anchor + (end.value - anchor) * _SCOUTED[:, None, None])
                found.append(_where_it_changes(level, system.spread, places))

        points = np.unique(np.linspace(0, self.grid.size - 1, _SCOUTS).round().astype(int))[: self.grid.size]
        if len(points):
            solve_points(self.request([], self.workers.poll), self.batch(points), note)
        return np.concatenate(found)


def _where_it_changes(level: Level, spread: Sequence[State], places: Floats) -> Floats:
    """The farthest of some places at which a field has not levelled off, or has not become a straight line."""
    is_changing = np.zeros(places.shape, bool)
    for values in (level.at(state, places) for state in spread if state in level.profiles):
        slope = (values[-1] - values[-9]) / (places[-1] - places[-9])
        rest = np.abs(values - values[-1] - slope * (places - places[-1]))
        is_changing |= rest > _LEVELLED_OFF * np.fmax.reduce(rest, (0, 1))
    last = np.where(is_changing, np.arange(len(places))[:, None, None], 0).max(axis=0)
    return np.take_along_axis(places, last[None], 0).ravel()


class FieldSamples(NamedTuple):
    values: dict[str, Floats]  # in SI, as [point, time, place]. What does not vary in space has one place
    outcome: Outcome  # its end is the elapsed time, in SI


def sampled(run: FieldRun, outputs: Mapping[str, Output], places: Floats) -> FieldSamples:
    """The places are in SI. Values outside a point's domain are NaN."""
    system, count, times = run.fields.system, run.grid.size, 1 if run.times is None else len(run.times)
    options.check_memory(24 * count * times * len(places) * len(outputs), "the solution", "ask for fewer values")
    shapes = {key: (count, times, len(places) if each.is_spread else 1) for key, each in outputs.items()}
    found = FieldSamples(
        {key: np.full(shape, np.nan) for key, shape in shapes.items()},
        Outcome(np.zeros(count), np.zeros(count), np.zeros(count, np.uint8), np.zeros(count)),
    )
    read = (key for each in outputs.values() for key in sorted(names_in(each.expr), key=repr))
    quantities = list(dict.fromkeys(key for key in read if isinstance(key, State | Jet | Integral)))

    def solve_some(points: Indices, poll: Poll) -> None:
        batch, request = run.batch(points, places), run.request(quantities, poll)

        def deliver(own: Indices, coarse: Level, fine: Level) -> None:
            some = batch.only(own)
            known = _known_at(run.fields, request, some, places, coarse, fine)
            for key, each in outputs.items():
                values = evaluate(each.expr, known) + known[_INSIDE if each.is_spread else _REACHED]
                found.values[key][points[own]] = values.T
            found.outcome.end[points[own]] = np.minimum(fine.end, request.times.max()) * some.span
            found.outcome.steps[points[own]] = fine.steps

        found.outcome.status[points] = solve_points(request, batch, deliver)

    size = min(_POINTS_IN_A_TASK, -(-count // run.workers.threads)) or 1
    chunks = (np.arange(first, min(first + size, count)) for first in range(0, count, size))
    run_tasks((Task(len(each), partial(solve_some, each), lambda _: None) for each in chunks), count, run.workers)
    is_lost = found.outcome.status != Status.OK
    for values in found.values.values() if not system.time or is_lost.any() else ():
        values[is_lost] = np.nan
    return found


_INSIDE, _REACHED = "inside the domain", "reached in time"  # zero where that is so, and NaN elsewhere


def _known_at(
    fields: Fields, request: Request, batch: Batch, places: Floats, coarse: Level, fine: Level
) -> dict[Any, Floats]:
    """All that an output may read, as [place, time, point]."""
    system, places = fields.system, places[:, None, None] + np.zeros(fine.domain()[0].shape)
    origin, length = fine.domain()
    distances = (origin - places, places - origin - length)
    beyond = [
        (d > _ON_THE_END * length) for end, d in zip(End, distances, strict=True) if not system.domain.is_infinite(end)
    ]
    known: dict[Any, Floats] = {**batch.values[0], **{end: fine.profiles[end][0] for end in End}}
    known |= {system.space: places, system.time: batch.start + request.times[:, None] * batch.span}
    known |= {_REACHED: 0 * origin[None], _INSIDE: np.where(np.any(beyond, axis=0), np.nan, 0 * places + 0 * origin)}
    is_start, given = (request.times == 0)[:, None] & bool(system.time), dict(known)
    for key in request.quantities:
        known[key] = values = fine.at(key, places)
        if is_start.any() and key not in system.residuals:
            # The initial values are given, even where they contradict a condition. A flux may then be infinite.
            agrees = np.abs(values - coarse.at(key, places)) <= _AGREEMENT * np.fmax.reduce(np.abs(values), (0, 1))
            stated = value_of(system.initial[key], given) if isinstance(key, State) else np.nan
            known[key] = np.where(
                is_start, np.where(np.isnan(stated), np.where(agrees, values, np.nan), stated), values
            )
    return known


def solution_of(
    run: FieldRun, outputs: Mapping[str, Output], positions: Floats, stated: Mapping[str, Any]
) -> xr.Dataset:
    """The positions are in the declared unit. `stated` are the options that the result records."""
    fields, grid, system = run.fields, run.grid, run.fields.system
    space, time = system.space or "", [system.time] if system.time else []
    space_unit, time_unit = fields.model.symbols.independent[space], time_unit_of(fields)
    _check_positions(run, positions)
    values, outcome = sampled(run, outputs, space_unit.to_si(positions))
    end = time_unit.from_si(start_of(fields, grid.parameters) + outcome.end)
    if np.count_nonzero(outcome.status):
        if not grid.axes:
            raise failure(fields, Status(outcome.status[0]), float(end[0]))
        status.warn_of_failures(status.tally(outcome.status), REMEDIES)
    axes = grid.coordinates() | {key: (key, np.asarray(run.times), {"units": time_unit.text or "1"}) for key in time}
    axes |= (
        {space: (space, positions, {"units": space_unit.text or "1"})}
        if any(o.is_spread for o in outputs.values())
        else {}
    )
    variables = {}
    for key, output in outputs.items():
        dimensions = (*grid.dimensions, *time, *[space] * output.is_spread)
        shape = [len(axes[each][1]) for each in dimensions]
        variables[key] = dimensions, output.unit.from_si(values[key]).reshape(shape), {"units": output.unit.text or "1"}
    columns = {"status": (outcome.status, status.flag_attributes())}
    if time:
        columns = {
            "end": (end, {"units": time_unit.text or "1"}),
            **columns,
            "steps": (outcome.steps.astype(np.int64), {}),
        }
    coordinates = {
        fresh_name(key, {*variables, *axes}): (grid.dimensions, column.reshape(grid.shape), about)
        for key, (column, about) in columns.items()
    }
    attributes = results.attributes("solution", fields.model, **stated, space=space, points=grid.columns or None)
    return dataset(variables, axes, coordinates, attributes)


def _check_positions(run: FieldRun, positions: Floats) -> None:
    """A place that is in no point's domain is a mistake, such as one of units."""
    system = run.fields.system
    if not len(positions):
        raise GosError("positions is empty")
    values = values_at(numbers_of(run.fields.model, run.grid.parameters), run.grid.points(), run.grid.size)
    unit = run.fields.model.symbols.independent[system.space or ""]
    left, right = (unit.from_si(value_of(end, values)) for end in system.domain.ends)
    low, high = np.min(left, initial=np.inf), np.max(right, initial=-np.inf)
    slack = _ON_THE_END * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    if not low >= high and (outside := positions[(positions < low - slack) | (positions > high + slack)]).size:
        ends = (unit.show(end) if not np.isnan(end) else "its front" for end in (low, high))
        raise GosError(
            f"{system.space} = {unit.show(outside[0])} is outside the domain, which runs from {' to '.join(ends)}"
        )


def failure(fields: Fields, code: Status, end: float) -> GosError:
    """Why a point has failed. `end` is in the declared unit."""
    is_on_the_way = fields.system.time and code is not Status.UNRESOLVED
    when = f" at {fields.system.time} = {time_unit_of(fields).show(end)}" if is_on_the_way else ""
    return GosError(f"the solution failed{when} with status {status.NAMES[code]}: {(status.REMEDIES | REMEDIES)[code]}")
