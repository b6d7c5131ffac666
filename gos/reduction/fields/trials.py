"""Measures reduced field models against the full one, at its own values and at the points of a grid."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gos import deadline
from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.space.reading import Fields, fields_of
from gos.dynamics.system import State
from gos.engine.space.comparing import ErrorGoal, Integrals
from gos.engine.space.estimates import crossing_time, first_batch
from gos.errors import GosError
from gos.model.description import Description
from gos.reduction.goal import LAYER, Goal, means_the_layer
from gos.reduction.layer import LARGEST_SHARE
from gos.reduction.trials import Errors
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.comparison import MEASURES
from gos.studies.fields.comparison import FieldComparison, aim_at
from gos.studies.fields.outputs import outputs_of
from gos.studies.fields.points import elapsed_at, numbers_of, read_until, start_of, time_unit_of, values_at
from gos.studies.fields.reduced import on_the_domain_of
from gos.studies.fields.solution import failure

_DIFFUSION_TIMES = 2.0  # in which the slowest mode of a slab decays by five powers of e
_POINTS_AT_ONCE = 1024


def read_field_goal(model: Description, until: Any, observe: Any, measure: str, tolerance: float, after: Any) -> Goal:
    """A steady model has 0 as its until."""
    fields, tolerance = fields_of(model), options.positive(tolerance, "tolerance")
    end, unit = read_until(fields, until), time_unit_of(fields)
    if end is None and after is not None:
        raise GosError("the model is steady, so it takes no after")
    if means_the_layer(after):
        after = LAYER
    elif after is not None and (after := options.one_in_unit(after, unit, f'after (a time, or "{LAYER}")')) >= (
        end or 0
    ):
        raise GosError(f"after must be before until, but is {unit.show(after)}")
    observable = [each.state for each in outputs_of(fields).values() if each.state]
    observed = options.observed(observe, model.symbols.unknowns, observable)
    return Goal(end or 0.0, observed, options.one_of(measure, "measure", MEASURES), tolerance, True, after=after)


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
    def __init__(self, model: Description, grid: Grid, goal: Goal) -> None:
        self.fields, self.grid, self.goal = fields_of(model), grid, goal
        self.duration, self.uncounted = duration_of(self.fields, goal), uncounted_for(self.fields, goal)
        self._own = numbers_of(model)

    @cached_property
    def _observed(self) -> list[str]:
        return list(map(str, self.goal.observed))

    def check_the_full_model(self) -> None:
        """Otherwise nothing could be dropped, and the report would blame the terms."""
        found = self._measured(self.fields, {}, 1, aim_at(self.goal.measure, deadline.check))
        if code := Status(found.status[0]):
            end = time_unit_of(self.fields).from_si(start_of(self.fields) + found.end[0] * self.duration)
            raise failure(self.fields, code, end)

    def tried(self, reduced: Description, is_rough: bool) -> Trial:
        """A rough trial only tells on which side of the tolerance the error is, and ends at the first point beyond."""
        goal, fields = self.goal, on_the_domain_of(self.fields, reduced)
        aim = aim_at(goal.measure, deadline.check, goal.tolerance if is_rough else None)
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
        return comparison.measured(points, np.full(count, self.duration), self.uncounted, aim)


def _trial(observed: Sequence[str | State], integrals: Integrals, goal: Goal, first: int | None) -> Trial:
    errors = {key: np.nan_to_num(integrals.errors(key), nan=np.inf, posinf=np.inf) for key in MEASURES}
    size, variation = (dict(zip(map(str, observed), errors[key].max(axis=1).tolist(), strict=True)) for key in MEASURES)
    hardest = None if first is None else first + int(errors[goal.measure].max(axis=0).argmax())
    is_known = not np.isin(integrals.status, (Status.UNRESOLVED, Status.STEP_BUDGET)).any()
    return Trial(Errors(size, variation, hardest), is_known)
