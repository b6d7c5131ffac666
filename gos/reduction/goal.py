"""What a reduction is asked to achieve, and what it may do for that."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description
from gos.studies import options
from gos.studies.comparison import MEASURES
from gos.studies.problem import problem_of
from gos.studies.solve import DEFAULT_MAX_STEPS
from gos.studies.trajectories import Accuracy

LAYER = "layer"


class Goal(NamedTuple):
    until: float  # in the declared unit, or 0 for a steady model
    observed: Sequence[State]  # a definition stands as a state of its name
    measure: str
    tolerance: float
    algebraic: bool  # whether an equation that cannot be solved may stay
    keeps_start: bool = False  # whether every initial value must stay as it is
    after: float | str | None = None  # the time from which the error counts, in the declared unit; or LAYER


def means_the_layer(after: Any) -> bool:
    return isinstance(after, str) and after.strip().lower() == LAYER


def read_goal(
    model: Description, until: Any, observe: Any, measure: str, tolerance: Any, algebraic: bool, after: Any = None
) -> Goal:
    """From the arguments that the public functions share."""
    tolerance, problem = options.tolerance(tolerance), problem_of(model)
    end = problem.read_until(until)
    if end is None and after is not None:
        raise GosError("the model is steady, so it takes no after")
    if means_the_layer(after):
        after = LAYER
    elif end is not None and after is not None:
        after = options.one_in_unit(after, problem.time_unit, f'after (a time, or "{LAYER}")')
        if after >= end:
            raise GosError(f"after must be before until, but is {problem.time_unit.show(after)}")
    observed, measure = problem.read_observed(observe), options.one_of(measure, "measure", MEASURES)
    return Goal(end or 0.0, observed, measure, tolerance, bool(algebraic), after=after)


def accuracy_for(goal: Goal, method: str, rtol: float = 1e-6, atol: float | None = None) -> Accuracy:
    """Errors far below the tolerance must still be told from the integrator's own."""
    rtol = max(min(rtol, 0.01 * math.sqrt(goal.tolerance)), 100 * options.SMALLEST_RTOL)
    return Accuracy(rtol, atol, DEFAULT_MAX_STEPS, method)
