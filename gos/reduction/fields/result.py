"""The result of reducing a model with fields."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from gos.dynamics.outputs import definition_units
from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import fields_of
from gos.engine.runtime.driver import Workers
from gos.errors import listing
from gos.model.description import Description
from gos.reduction.fields.explanation import FieldExplanation
from gos.reduction.fields.moves import FieldMove
from gos.reduction.fields.search import FieldSearch
from gos.reduction.fields.trials import FieldTrials, span_text
from gos.reduction.goal import Goal, accuracy_for
from gos.reduction.near_misses import NearMiss, NearMisses
from gos.reduction.premise import Premise
from gos.reduction.result import Result, points_text
from gos.reduction.search import Omissions
from gos.reduction.trials import Errors
from gos.reduction.validity.explanation import Explanation
from gos.reduction.writing import finished
from gos.studies.axes import Grid
from gos.studies.fields.comparison import MAX_STEPS
from gos.studies.fields.outputs import outputs_of
from gos.studies.fields.points import start_of, time_unit_of
from gos.studies.fields.reduced import on_the_domain_of
from gos.studies.fields.run import DEFAULT_TOLERANCE, FieldRun
from gos.studies.fields.solution import solution_of
from gos.studies.sampling import DEFAULT_SPREAD

_TIMES = 101


@dataclass(frozen=True)
class FieldResult(Result):
    steps: Sequence[FieldMove] = ()
    field_search: FieldSearch | None = None

    @property
    def after(self) -> float | None:
        fields = fields_of(self.original)
        return None if self.goal.after is None else time_unit_of(fields).from_si(start_of(fields) + self.uncounted)

    @cached_property
    def _admitted(self) -> list[tuple[NearMiss, FieldMove, FieldTrials]]:
        return [] if self.field_search is None or self.omissions.cut_short else list(self.field_search.near_misses())

    @cached_property
    def near_misses(self) -> NearMisses:
        return NearMisses([miss for miss, _, _ in self._admitted], True)

    @cached_property
    def nearest(self) -> Result | None:
        if self.steps or not self._admitted:
            return None
        _, step, trials = self._admitted[0]
        trials = trials.with_goal(trials.goal._replace(tolerance=self.goal.tolerance))
        return _result(
            self.original, trials, [step], trials.tried(step.model, is_rough=False).errors, self.omissions, None
        )

    def analysis(self, spread: float = DEFAULT_SPREAD) -> Explanation:
        return FieldExplanation(self.original, self.steps, self.goal, spread)

    def _solution(self, model: Description) -> xr.Dataset:
        """On the full model's domain, over which a lumped model is spread."""
        full, workers = fields_of(self.original), Workers(1, progress=False)
        start = time_unit_of(full).from_si(start_of(full))
        times = np.linspace(start, self.end, _TIMES) if full.system.time else None
        run = FieldRun(full, Grid(), times, DEFAULT_TOLERANCE, MAX_STEPS, workers)
        if model is self.original:
            outputs = {key: outputs_of(full)[key] for key in map(str, self.goal.observed)}
            return solution_of(run, outputs, run.usual_positions(), {"rtol": run.tolerance})
        like, space = self.full, full.system.space or ""
        if has_fields(model):
            fields = on_the_domain_of(full, model) if full.system.has_a_front else fields_of(model)
            outputs = {key: outputs_of(fields)[key] for key in map(str, self.goal.observed)}
            places = like[space].values if space in like.coords else run.usual_positions()
            found = solution_of(replace(run, fields=fields), outputs, places, {"rtol": run.tolerance})
        else:
            found = self.sampled(model, np.asarray(times))
        return found.assign({key: found[key].broadcast_like(like[key]).transpose(*like[key].dims) for key in like})


def field_result_of(
    original: Description,
    grid: Grid,
    goal: Goal,
    rtol: float,
    workers: Workers,
    show: Callable[[str], object],
    limit: float = math.inf,
) -> FieldResult:
    """`limit` is a time on the monotonic clock."""
    search = FieldSearch(FieldTrials(_showing(original, goal), grid, goal, rtol, workers.threads), show)
    omissions = search.run(limit)
    return _result(original, search.trials, search.steps, search.errors, omissions, search)


def _showing(model: Description, goal: Goal) -> Description:
    """The model with the observed definitions among its outputs, which every move keeps if it can."""
    units = definition_units(model)
    hidden = {key: units[key] for key in map(str, goal.observed) if key in units and key not in model.outputs}
    return Description(model.spec | {"outputs": model.spec["outputs"] | hidden}) if hidden else model


def _result(
    original: Description,
    trials: FieldTrials,
    steps: Sequence[FieldMove],
    errors: Errors,
    omissions: Omissions,
    search: FieldSearch | None,
) -> FieldResult:
    goal, grid = trials.goal, trials.grid
    span = span_text(trials.fields, goal, trials.uncounted) + (f", over {points_text(grid)}" if grid.axes else "")
    assumptions, model = [text for step in steps for text in step.assumptions], original
    if steps:
        claim = f"a squared error within {goal.tolerance:g} of the {goal.measure}"
        model = finished(
            steps[-1].model,
            original,
            [f"Reduced for {listing(goal.observed)} {span}, with {claim}.", *map(str, assumptions)],
        )
    return FieldResult(
        original, model, goal, accuracy_for(goal, "auto"), span, goal.until, errors, omissions,
        dropped=[text for step in steps for text in step.dropped],
        quasi_steady=[key for step in steps for key in step.quasi_steady],
        assumptions=assumptions,
        hardest="" if errors.hardest is None else grid.describe(errors.hardest),
        premises=[Premise(step.reason, ()) for step in steps],
        uncounted=trials.uncounted,
        steps=steps,
        field_search=search,
    )  # fmt: skip
