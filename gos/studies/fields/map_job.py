"""An error map of a model with fields, as work that tiles, stores and workers can share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gos import deadline
from gos.arrays import Floats
from gos.dynamics.space.reading import Fields
from gos.engine.runtime.work import MapAccuracy, Outcome, Poll, Work
from gos.engine.space.comparing import FLOOR, ErrorGoal
from gos.engine.space.transient import Stepping
from gos.errors import located
from gos.exponents.formula import Formula
from gos.model.description import Description
from gos.scaling.simplification import Simplification
from gos.studies.axes import Grid
from gos.studies.fields.comparison import FieldComparison, aim_at, best_choice
from gos.studies.fields.points import elapsed_at, start_of, time_unit_of
from gos.studies.fields.reduced import choices_for, lost_texts, on_the_domain_of
from gos.studies.map_program import Settings
from gos.studies.scaled_sweep import gos_sweep
from gos.syntax import algebra
from gos.syntax.tree import ONE, Expr, name, number
from gos.syntax.values import evaluate, evaluate_all, rational

_STEADY_SIZE, _TRANSIENT_SIZE = 2**13, 2**15  # they set the sizes of the tiles


class ReportedTime(NamedTuple):
    """An elapsed time e is reported as origin + e/unit. The expressions are in the axes."""

    span: Expr
    after: float
    origin: float
    unit: Expr


@dataclass(frozen=True)
class FieldJob(Work):
    """Its inputs are the axes."""

    axes: tuple[str, ...]
    comparison: FieldComparison
    parameters: Mapping[str, Expr]  # those that vary, in terms of the axes
    timing: ReportedTime
    aim: ErrorGoal

    @property
    def size(self) -> int:
        return _TRANSIENT_SIZE if self.comparison.systems[0].time else _STEADY_SIZE

    def fill(self, start: int, outcome: Outcome, poll: Poll) -> int:
        count, timing = len(outcome.status), self.timing
        inputs = self.only(start + np.arange(count)).inputs
        axes = {key: np.zeros(count) + values for key, (values, _) in zip(self.axes, inputs, strict=True)}
        span, unit, *values = evaluate_all([timing.span, timing.unit, *self.parameters.values()], axes)
        aim = self.aim._replace(stepping=self.aim.stepping._replace(poll=poll))
        points = dict(zip(self.parameters, values, strict=True))
        found = self.comparison.measured(points, span + np.zeros(count), timing.after, aim)
        outcome.error[:], outcome.status[:] = found.errors(aim.measure).max(axis=0), found.status
        outcome.end[:] = timing.origin + found.end * span / unit if self.comparison.systems[0].time else np.nan
        if outcome.integrals is not None:
            outcome.integrals[..., :3] = np.transpose(found[:3])
        return 0

    @property
    def accuracy(self) -> MapAccuracy:
        return MapAccuracy(self.aim.accuracy, FLOOR)

    def by_variation(self) -> "FieldJob":
        return replace(self, aim=self.aim._replace(measure="variation"))


class FieldMap(NamedTuple):
    job: FieldJob
    moved: dict[str, list[str]]  # the parameters that move along each group axis
    lost: list[str]  # the conditions that the reduced model has given up


def field_map(
    full: Fields, reduction: Simplification | Description, grid: Grid, settings: Settings, rtol: float, max_steps: int
) -> FieldMap:
    parameters, moved, scale = {key: name(key) for key in grid.parameters}, {}, ONE
    if len(grid.parameters) < len(grid.axes) or settings.horizon is not None:
        small = reduction.coefficients if isinstance(reduction, Simplification) else ()
        sweep = gos_sweep(full.model, grid, small, as_declared=True)
        parameters, moved = parameters | sweep.moved_values(), sweep.moved_parameters
        scale = sweep.values_of([Formula.symbol(full.system.time)])[0] if full.system.time else ONE
    varying, observed = tuple(parameters), [str(state) for state in settings.observe]
    timing = _timing(full, settings, scale, varying)
    lost: list[str] = []
    if isinstance(reduction, Simplification):
        with located(f"without {', '.join(reduction.terms)}"):
            choices = choices_for(full, reduction.statements, reduction.definitions)
        middle = {axis.name: float(np.median(axis.si)) if axis.si.size else 1.0 for axis in grid}
        at_own = middle | {key[1]: value for key, (value, _) in (grid.own_inputs(full.model) or {}).items()}  # type: ignore[index]
        own = {key: float(evaluate(expr, at_own)) for key, expr in parameters.items()}
        choice = best_choice(full, choices, observed, own, float(evaluate(timing.span, at_own)), deadline.check)
        reduced, lost = choice.fields, list(lost_texts(full, choice))
    else:
        with located("the reduced model"):
            reduced = on_the_domain_of(full, reduction)
    aim = aim_at(settings.measure, Stepping(rtol, max_steps, deadline.check))
    inputs: list[tuple[Floats, Any]] = list(grid.inputs().values())
    comparison = FieldComparison.of(full, reduced, observed, varying)
    return FieldMap(FieldJob(inputs, grid.names, comparison, parameters, timing, aim), moved, lost)


def _timing(full: Fields, settings: Settings, scale: Expr, varying: tuple[str, ...]) -> ReportedTime:
    if settings.horizon is not None:
        return ReportedTime(algebra.times(number(rational(settings.horizon)), scale), 0.0, 0.0, scale)
    if settings.until is None:
        return ReportedTime(ONE, 0.0, 0.0, ONE)
    unit, span = time_unit_of(full), elapsed_at(full, settings.until, varying)
    after = 0.0 if settings.after is None else max(elapsed_at(full, settings.after, varying), 0.0)
    return ReportedTime(number(rational(span)), after, unit.from_si(start_of(full, varying)), number(unit.factor))
