"""The error between a full model with fields and a reduced one, at any parameter values."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import FieldSystem
from gos.dynamics.system import State
from gos.engine.runtime.work import Poll
from gos.engine.space.apart import compare_apart
from gos.engine.space.comparing import ACCURACY, ErrorGoal, Integrals, compare_points
from gos.engine.space.estimates import first_batch
from gos.engine.space.transient import Observed, Stepping
from gos.errors import DimensionError, GosError, listing
from gos.exponents.declarations import units_of
from gos.model.description import Description
from gos.scaling.shifts.search import with_useful_shifts
from gos.studies.fields.outputs import outputs_of
from gos.studies.fields.points import numbers_of, values_at
from gos.studies.fields.reduced import Truncation
from gos.studies.problem import FieldProblem
from gos.studies.sampling import drawn, usual_intervals
from gos.syntax.tree import ZERO, Expr
from gos.syntax.values import evaluate
from gos.units import dimension_text

STEP_TOLERANCE = FieldProblem.usual_rtol
MAX_STEPS = 100_000

_DECISIVE = 0.1  # an error that tells which conditions a reduced model should keep
_TRIED_POINTS, _TRIED_SPREAD = 16, 100.0
_ROUGHLY, _FEW_ELEMENTS, _FEW_STEPS = 0.3, 48, 3000


@dataclass(frozen=True)
class FieldComparison:
    """It holds no model, so it can be sent to a worker."""

    systems: tuple[FieldSystem, FieldSystem]
    numbers: tuple[Mapping[str, float], Mapping[str, float]]  # of each system's parameters
    observed: tuple[Observed, ...]
    shifts: tuple[Expr, ...]  # from which each observed quantity's size is measured

    @classmethod
    def of(
        cls, full: Fields, reduced: Fields, observed: Sequence[str], varying: tuple[str, ...] = ()
    ) -> "FieldComparison":
        ours, theirs = outputs_of(full), outputs_of(reduced)
        if lost := [key for key in observed if key not in theirs]:
            raise GosError(f"observe: the reduced model has no {listing(lost)}")
        units = [units_of({}, each.model.symbols.parameters) for each in (full, reduced)]
        pairs = {key: (units[0][key], units[1][key]) for key in varying if key in units[1]}
        for key, (own, other) in (pairs | {key: (ours[key].unit, theirs[key].unit) for key in observed}).items():
            if own.dimension != other.dimension and (key in pairs or theirs[key].state):
                raise DimensionError(
                    f"the reduced model's {key} is {dimension_text(other.dimension)}, but the full model's is "
                    f"{dimension_text(own.dimension)}"
                )
        numbers = numbers_of(full.model, varying), numbers_of(reduced.model, varying)
        with suppress(KeyError):  # it hangs on an axis
            starts = (evaluate(each.system.start, own) for each, own in zip((full, reduced), numbers, strict=True))
            if reduced.system.rates and len(set(map(float, starts))) > 1:
                raise GosError("the reduced model starts at another time, so the two models cannot be compared")
        pairs_of = (Observed(ours[key].state or State(key), ours[key].expr, theirs[key].expr) for key in observed)
        shifts = tuple(full.model.levels.get(key, ZERO) for key in observed)
        return cls((full.system, reduced.system), numbers, tuple(pairs_of), shifts)

    def from_levels(self, model: Description) -> "FieldComparison":
        """With each temperature measured from a level that the equations show. From 0 K any change looks small."""
        levels = temperature_levels(model)
        pairs = zip(self.observed, self.shifts, strict=True)
        return replace(self, shifts=tuple(levels.get(str(each.state), shift) for each, shift in pairs))

    def measured(self, points: Mapping[str, Any], span: Floats, after: Any, aim: ErrorGoal) -> Integrals:
        """At as many points as there are spans. Those and `after` are elapsed times in SI."""
        values = [values_at(numbers, points, len(span)) for numbers in self.numbers]
        start, after = evaluate(self.systems[0].start, values[0]) + 0 * span, after + 0 * span
        shifts = [evaluate(shift, values[0]) + 0 * span for shift in self.shifts]
        full, reduced = self.systems
        if full.has_a_front or not (
            reduced.is_borrowed or (reduced.domain.ends == full.domain.ends and self._share_ends)
        ):
            return compare_apart(self.systems, self.observed, shifts, values, (start, span, after), aim)
        return compare_points(
            self.systems, self.observed, shifts, first_batch(self.systems, values, start, span, after), aim
        )

    @property
    def _share_ends(self) -> bool:
        return self.numbers[0] == self.numbers[1]


@lru_cache(maxsize=16)
def temperature_levels(model: Description) -> dict[str, Expr]:
    units = model.symbols.unknowns
    temperatures = [key for key, unit in units.items() if unit.dimension == {"K": 1}]
    levels = with_useful_shifts(model).levels if temperatures else {}
    return {key: levels[key] for key in temperatures if key in levels}


def aim_at(measure: str, stepping: Stepping) -> ErrorGoal:
    """A tighter tolerance of the steps in time asks for a finer mesh too."""
    return ErrorGoal(measure, stepping, ACCURACY * min(stepping.rtol / STEP_TOLERANCE, 1))


def usual_aim(measure: str, poll: Poll, threshold: float | None = None, rtol: float = STEP_TOLERANCE) -> ErrorGoal:
    """With a threshold, it only asks on which side of that the error is, and gives up on hard points sooner."""
    if threshold is None:
        return aim_at(measure, Stepping(rtol, MAX_STEPS, poll))
    return ErrorGoal(measure, Stepping(STEP_TOLERANCE, _FEW_STEPS, poll), 0.1, threshold, _FEW_ELEMENTS)


def worst_errors(integrals: Integrals, measure: str) -> Floats:
    """Infinite where a model fails, and NaN where there is no telling."""
    errors = np.nan_to_num(integrals.errors(measure), nan=math.inf, posinf=math.inf).max(axis=0)
    is_unknown = np.isin(integrals.status, (Status.STEP_BUDGET, Status.STOPPED_AT_START, Status.UNRESOLVED))
    return np.where(is_unknown, math.nan, errors)


def best_choice(
    full: Fields,
    choices: Sequence[Truncation],
    observed: Sequence[str],
    own: Mapping[str, float],
    span: float,
    poll: Poll,
) -> Truncation:
    """The conditions that serve best: at the model's values if the reduction is good there, or else wherever it is.

    `own` has values for the parameters that lack one.
    """
    if len(choices) == 1:
        return choices[0]
    comparisons = [FieldComparison.of(full, each.fields, observed, tuple(own)) for each in choices]
    aim = usual_aim("variation", poll, _DECISIVE)._replace(accuracy=_ROUGHLY)

    def least_errors(points: Mapping[str, Any], count: int) -> Floats:
        runs = (each.measured({**own, **points}, np.full(count, span), 0.0, aim) for each in comparisons)
        return np.array([np.fmin.reduce(worst_errors(run, "variation"), initial=math.inf) for run in runs])

    errors = least_errors({}, 1)
    if errors.min() > _DECISIVE and (intervals := usual_intervals(full.model, _TRIED_SPREAD)):
        units = {key: value.unit for key, value in full.model.symbols.parameters.items()}
        sample = {key: units[key].to_si(some) for key, some in drawn(intervals, _TRIED_POINTS, 0).items()}
        errors = np.fmin(errors, least_errors(sample, _TRIED_POINTS))
    return choices[int(np.argmin(errors))]
