"""Measures reduced field models against the full one, at its own values and at the points of a grid."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gos import deadline
from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.reading import Fields, fields_of
from gos.dynamics.system import State
from gos.engine.runtime.driver import Task, Workers, run_tasks
from gos.engine.runtime.work import Poll
from gos.engine.space.comparing import ErrorGoal, Integrals
from gos.engine.space.estimates import crossing_time, first_batch
from gos.model.description import Description
from gos.reduction.goal import LAYER, Goal
from gos.reduction.layer import LARGEST_SHARE
from gos.reduction.trials import Errors
from gos.studies.axes import Grid
from gos.studies.comparison import MEASURES
from gos.studies.fields.comparison import STEP_TOLERANCE, FieldComparison, usual_aim
from gos.studies.fields.points import elapsed_at, numbers_of, start_of, time_unit_of, values_at
from gos.studies.fields.reduced import on_the_domain_of
from gos.studies.fields.solution import failure

_DIFFUSION_TIMES = 2.0  # in which the slowest mode of a slab decays by five powers of e
_POINTS_AT_ONCE = 1024


def duration_of(fields: Fields, goal: Goal) -> float:
    """In SI. It is 1 for a steady model."""
    return elapsed_at(fields, goal.until) if fields.system.time else 1.0


def uncounted_for(fields: Fields, goal: Goal) -> float:
    """For how long the error does not count, in SI. A layer lasts until diffusion has crossed the domain."""
    if goal.after != LAYER:
        return 0.0 if goal.after is None else max(elapsed_at(fields, float(goal.after)), 0.0)
    system, values = fields.system, values_at(numbers_of(fields.model), {}, 1)
    start, span = np.full(1, start_of(fields)), np.full(1, duration_of(fields, goal))
    batch = first_batch([system], [values], start, span, 0 * span)
    return float(np.fmin(_DIFFUSION_TIMES * crossing_time(system, values, batch)[0], LARGEST_SHARE * span[0]))


def span_text(fields: Fields, goal: Goal, uncounted: float) -> str:
    if not (time := fields.system.time):
        return "over the whole domain"
    unit = time_unit_of(fields)
    if not uncounted:
        return f"up to {time} = {unit.show(goal.until)}"
    return f"from {time} = {unit.from_si(start_of(fields) + uncounted):.3g} to {unit.show(goal.until)}"


class Trial(NamedTuple):
    errors: Errors  # infinite where a model fails
    is_known: bool  # False if a mesh or the steps did not suffice to tell


class FieldTrials:
    """`rtol` is that of the measurements that count. The points of the grid are shared out among the `threads`."""

    def __init__(
        self, model: Description, grid: Grid, goal: Goal, rtol: float = STEP_TOLERANCE, threads: int = 1
    ) -> None:
        self.fields, self.grid, self.goal = fields_of(model), grid, goal
        self.rtol, self._threads = rtol, threads
        self.duration, self.uncounted = duration_of(self.fields, goal), uncounted_for(self.fields, goal)
        self._own = numbers_of(model)

    def with_goal(self, goal: Goal) -> "FieldTrials":
        return FieldTrials(self.fields.model, self.grid, goal, self.rtol, self._threads)

    @cached_property
    def _observed(self) -> list[str]:
        return list(map(str, self.goal.observed))

    def check_the_full_model(self) -> None:
        """Otherwise nothing could be dropped, and the report would blame the terms."""
        found = self._measured(self.fields, {}, 1, usual_aim(self.goal.measure, deadline.check, rtol=self.rtol))
        if code := Status(found.status[0]):
            end = time_unit_of(self.fields).from_si(start_of(self.fields) + found.end[0] * self.duration)
            raise failure(self.fields, code, end)

    def tried(self, reduced: Description, is_rough: bool) -> Trial:
        """A rough trial only tells on which side of the tolerance the error is, and ends at the first point beyond."""
        goal, fields = self.goal, on_the_domain_of(self.fields, reduced)
        aim = usual_aim(goal.measure, deadline.check, goal.tolerance if is_rough else None, self.rtol)
        trial = _trial(self._observed, self._measured(fields, {}, 1, aim), goal, None)
        for first in range(0, self.grid.size if self.grid.axes else 0, _POINTS_AT_ONCE):
            if is_rough and not trial.errors.are_within(goal):
                break
            points = self.grid.points(first, last := min(first + _POINTS_AT_ONCE, self.grid.size))
            more = _trial(self._observed, self._measured(fields, points, last - first, aim), goal, first)
            trial = Trial(trial.errors.with_those_of(more.errors, goal.measure), trial.is_known and more.is_known)
        return trial

    def _measured(self, reduced: Fields, points: dict[str, Floats], count: int, aim: ErrorGoal) -> Integrals:
        comparison = FieldComparison.of(self.fields, reduced, self._observed, tuple(points)).from_levels(
            self.fields.model
        )
        if count == 1 or self._threads == 1:
            return comparison.measured(points, np.full(count, self.duration), self.uncounted, aim)
        found, limit = Integrals.empty(len(self._observed), count), deadline.current()

        def measure(some: Indices, poll: Poll) -> None:
            def check() -> object:
                deadline.check()
                return poll()

            values, span = {key: each[some] for key, each in points.items()}, np.full(len(some), self.duration)
            own_aim = aim._replace(stepping=aim.stepping._replace(poll=check))
            with deadline.until(limit):  # a new thread has none
                found.put(some, comparison.measured(values, span, self.uncounted, own_aim))

        shares = np.array_split(np.arange(count), min(self._threads, count))
        tasks = (Task(len(some), partial(measure, some), lambda _: None) for some in shares)
        run_tasks(tasks, count, Workers(self._threads, progress=False))
        return found


def _trial(observed: Sequence[str | State], integrals: Integrals, goal: Goal, first: int | None) -> Trial:
    errors = {key: np.nan_to_num(integrals.errors(key), nan=np.inf, posinf=np.inf) for key in MEASURES}
    size, variation = (dict(zip(map(str, observed), errors[key].max(axis=1).tolist(), strict=True)) for key in MEASURES)
    hardest = None if first is None else first + int(errors[goal.measure].max(axis=0).argmax())
    is_known = not np.isin(integrals.status, (Status.UNRESOLVED, Status.STEP_BUDGET)).any()
    return Trial(Errors(size, variation, hardest), is_known)
