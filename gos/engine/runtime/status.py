"""How a point ended: the codes, their names in results, and what to do about each."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gos._kernels.codes import Status
from gos.engine.compiler.events import MOST_DELAYED, MOST_SIMULTANEOUS
from gos.errors import warn

CHATTERS = (
    "acts again and again with no time between, as dry friction does when it sticks and a ball does when it comes "
    "to rest; make a switch smooth, as with tanh(v/v_small) for sign(v), or add a stop condition that holds just before"
)
REMEDIES = {
    Status.NOT_FINITE: "the right-hand side, a start value, an event or a stop condition is NaN or infinite; "
    "look for a division by zero, an overflow, a root or logarithm of a negative number, or a negative delay",
    Status.STEP_UNDERFLOW: "the step size underflowed, as it does where the solution or a rate becomes infinite; "
    "end the span earlier, or add a stop condition that holds before then",
    Status.STEP_BUDGET: "the integration took the most steps that are allowed; end it earlier, or raise max_steps",
    Status.SINGULAR: "the implicit stepper's matrix is singular, even with pivoting, as where an algebraic equation "
    "stops determining its unknown; end the span before that",
    Status.STOPPED_AT_START: "the integration ended before it began, as when a stop condition holds at the start; "
    "use < or > in one that starts on its boundary",
    Status.NOT_COMPUTED: "the run was interrupted; repeat the call to resume it",
    Status.NO_SOLUTION: "the algebraic equations have no solution at the start that could be found; "
    "give their unknowns initial conditions, which serve as first guesses",
    Status.CHATTERING: f"a switch or an event {CHATTERS}",
    Status.EVENT_OVERFLOW: f"too many firings of one event wait at once: gos keeps {MOST_DELAYED} during a delay, "
    f"and {MOST_SIMULTANEOUS} behind other events; shorten its delay, or raise its priority",
    Status.UNRESOLVED: "no mesh that gos tried brought the error in space within the tolerance, as happens at a jump "
    "that travels, at a singularity, or if a solution on a half line does not level off; add a little diffusion, "
    "or ask for less with a larger rtol",
}
_CODES = np.arange(len(Status), dtype=np.uint8)
NAMES = {status: status.name.lower() for status in Status} | {Status.SINGULAR: "stiff"}  # as results store them
_MEANINGS = " ".join(NAMES.values())


def flag_attributes() -> dict[str, Any]:
    """The CF convention's description of a status variable."""
    return {
        "long_name": "how the integration ended",
        "flag_values": _CODES.copy(),
        "flag_meanings": _MEANINGS,
    }


def tally(status: np.ndarray) -> np.ndarray:
    """How many points have each code."""
    flat = status.ravel()
    counts = np.bincount(flat[flat != 0], minlength=len(Status))
    counts[Status.OK] = flat.size - counts.sum()
    return counts


def warn_of_failures(counts: np.ndarray, own_remedies: Mapping[Status, str] | None = None) -> None:
    remedies = REMEDIES | dict(own_remedies or {})
    if causes := [f"{counts[code]:,} {NAMES[code]} ({remedy})" for code, remedy in remedies.items() if counts[code]]:
        warn(f"{counts[1:].sum():,} of {counts.sum():,} points failed and are NaN: {'; '.join(causes)}")


def warn_of_doubts(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warn(doubt)
