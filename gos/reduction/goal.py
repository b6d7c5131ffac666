"""What a reduction is asked to achieve, and what it may do for that."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gos.dynamics.system import State
from gos.model.description import Description
from gos.studies import options
from gos.studies.comparison import MEASURES
from gos.studies.physical import physical
from gos.studies.solve import DEFAULT_MAX_STEPS
from gos.studies.trajectories import Accuracy


class Goal(NamedTuple):
    until: float  # in the declared unit
    observed: Sequence[State]
    measure: str
    tolerance: float
    algebraic: bool  # whether an equation that cannot be solved may stay
    keeps_start: bool = False  # whether every initial value must stay as it is


def read_goal(model: Description, until: Any, observe: Any, measure: str, tolerance: float, algebraic: bool) -> Goal:
    tolerance, full = options.positive(tolerance, "tolerance"), physical(model, ())
    return Goal(
        options.one_in_unit(until, full.time_unit, "until"),
        options.observed(observe, model.symbols.unknowns, full.observable),
        options.one_of(measure, "measure", MEASURES),
        tolerance,
        bool(algebraic),
    )


def accuracy_for(goal: Goal, method: str, rtol: float = 1e-6, atol: float | None = None) -> Accuracy:
    """Errors far below the tolerance must still be told from the integrator's own."""
    rtol = max(min(options.relative_tolerance(rtol), 0.01 * math.sqrt(goal.tolerance)), 100 * options.SMALLEST_RTOL)
    return Accuracy(rtol, None if atol is None else options.absolute_tolerance(atol), DEFAULT_MAX_STEPS, method)
