"""What a reduction is asked to achieve, and what it may do for that."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.coverage import check_covered
from gos.model.description import Description
from gos.studies import options
from gos.studies.comparison import MEASURES
from gos.studies.physical import physical
from gos.studies.solve import DEFAULT_MAX_STEPS
from gos.studies.trajectories import Accuracy

LAYER = "layer"


class Goal(NamedTuple):
    until: float  # in the declared unit
    observed: Sequence[State]
    measure: str
    tolerance: float
    algebraic: bool  # whether an equation that cannot be solved may stay
    keeps_start: bool = False  # whether every initial value must stay as it is
    after: float | str | None = None  # the time from which the error counts, in the declared unit; or LAYER


def means_the_layer(after: Any) -> bool:
    return isinstance(after, str) and after.strip().lower() == LAYER


def read_goal(
    model: Description, until: Any, observe: Any, measure: str, tolerance: float, algebraic: bool, after: Any = None
) -> Goal:
    tolerance, full = options.positive(tolerance, "tolerance"), physical(model, ())
    if until is None:
        raise GosError('it needs until, the end of the span in which the reduction should hold, such as "2 h"')
    end = options.one_in_unit(until, full.time_unit, "until")
    check_covered(model, full.system.start, end)
    if means_the_layer(after):
        after = LAYER
    elif (
        after is not None
        and (after := options.one_in_unit(after, full.time_unit, f'after (a time, or "{LAYER}")')) >= end
    ):
        raise GosError(f"after must be before until, but is {full.time_unit.show(after)}")
    return Goal(
        end,
        options.observed(observe, model.symbols.unknowns, full.observable),
        options.one_of(measure, "measure", MEASURES),
        tolerance,
        bool(algebraic),
        after=after,
    )


def accuracy_for(goal: Goal, method: str, rtol: float = 1e-6, atol: float | None = None) -> Accuracy:
    """Errors far below the tolerance must still be told from the integrator's own."""
    rtol = max(min(options.relative_tolerance(rtol), 0.01 * math.sqrt(goal.tolerance)), 100 * options.SMALLEST_RTOL)
    return Accuracy(rtol, None if atol is None else options.absolute_tolerance(atol), DEFAULT_MAX_STEPS, method)
