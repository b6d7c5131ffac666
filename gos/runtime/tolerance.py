"""The one policy for absolute tolerances: atol is a share of each state's size, which runs correct.

The compiler guesses the sizes. A rough run at the model's own values improves the guesses for all points. A point
with a state that still comes out far smaller than assumed is run again. None of this looks at a point's neighbours.
"""

from dataclasses import replace

import numpy as np

from gos._kernels.codes import Part, Status
from gos.compiler.problem import ATOL, BUDGET
from gos.runtime.job import Job, Outcome, Poll

ATOL_PER_RTOL = 1e-3

_FAR_SMALLER = 1e-4
_NOISE = 1e-14  # a state this far below its guess may be only rounding noise, so a rough run does not settle it
_RERUNS = 3
_ROOM_FOR_A_JUMP = 1e9
_PILOT_RTOL, _PILOT_STEPS = 1e-3, 5000
_RERUN_STEPS, _RERUN_STEPS_PER_STEP = 2000, 30


def with_sizes_from(job: Job, own_point: Job) -> Job:
    """The job, with the sizes that a rough run of one point finds."""
    if not job.factors.size:
        return job
    outcome = _with_room(Outcome.empty(1), job)
    if job.samples is not None:
        outcome = outcome._replace(values=np.empty((1, job.program.count(Part.SAMPLES), job.samples.count)))
    rough = replace(own_point, rtol=_PILOT_RTOL).with_input(ATOL, _PILOT_RTOL * ATOL_PER_RTOL**2)
    rough.with_input(BUDGET, _PILOT_STEPS).integrate(0, outcome, 1, None, lambda: None)
    if outcome.status[0]:
        return job
    ratios = np.sqrt(outcome.sizes.T)
    return replace(job, factors=np.where((ratios > _NOISE) & (ratios < 100 * _FAR_SMALLER), ratios, 1.0))


def run_accurately(job: Job, start: int, outcome: Outcome, poll: Poll) -> int:
    """Fill `outcome` with the points from `start` on. Returns how many needed pivoting."""
    outcome = _with_room(outcome, job)
    pivoted = job.run(start, outcome, poll)
    if not job.factors.size:
        return pivoted
    if outcome.sizes.min(initial=1.0) < _FAR_SMALLER**2 or np.count_nonzero(outcome.status):
        small = (outcome.sizes < _FAR_SMALLER**2) & (outcome.sizes > 0)
        points = np.union1d(np.flatnonzero(small) // len(job.factors), np.flatnonzero(outcome.status))
        if points.size:
            suspects = outcome.part(points)
            _tighten(_loosen(job.only(start + points), suspects, poll), suspects, poll)
            outcome.put(points, suspects)
    return pivoted


def _tighten(job: Job, outcome: Outcome, poll: Poll) -> None:
    points = np.arange(len(outcome.status))
    for _ in range(_RERUNS):
        sizes = outcome.sizes[points]
        too_loose = (sizes < _FAR_SMALLER**2) & (sizes > 0)
        (chosen,) = np.nonzero(too_loose.any(axis=1) & (outcome.status[points] == Status.OK.value))
        if not chosen.size:
            break
        points, job = points[chosen], job.only(chosen)
        # A state that is only rounding noise cannot be resolved, and must not take long to show it.
        budget = np.minimum(job.input(BUDGET), _RERUN_STEPS + _RERUN_STEPS_PER_STEP * outcome.steps[points])
        job = replace(job, factors=job.factors * np.where(too_loose, np.sqrt(sizes), 1.0)[chosen].T)
        better = _try_again(job.with_input(BUDGET, budget), points, outcome, poll)
        points, job = points[better], job.only(np.flatnonzero(better))


def _loosen(job: Job, outcome: Outcome, poll: Poll) -> Job:
    """Try again where the tolerance may have been too tight, and return the job with the sizes that then hold.

    The rough run's sizes may not suit a point. And a jump in the rate of a state that is still zero needs more room
    than one unit of that state may give.
    """
    underflowed = outcome.status == Status.STEP_UNDERFLOW.value
    factors = np.where((outcome.sizes == 0).T & underflowed, _ROOM_FOR_A_JUMP, 1.0)
    stuck = underflowed | (outcome.status == Status.STEP_BUDGET.value)
    (points,) = np.nonzero(stuck & (factors != job.factors).any(axis=0))
    if not points.size:
        return job
    job = replace(job, factors=np.where(stuck, factors, job.factors))
    _try_again(job.only(points), points, outcome, poll)
    return job


def _try_again(job: Job, points: np.ndarray, outcome: Outcome, poll: Poll) -> np.ndarray:
    """Run the job of these points, and keep the results of those that finish. Returns which did."""
    again = outcome.part(points)
    replace(job, factors=np.ascontiguousarray(job.factors)).run(0, again, poll)
    finished = again.status == Status.OK.value
    outcome.put(points[finished], again.part(np.flatnonzero(finished)))
    return finished


def _with_room(outcome: Outcome, job: Job) -> Outcome:
    count = len(outcome.status)
    steps = np.empty(count) if outcome.steps is None else outcome.steps
    return outcome._replace(steps=steps, sizes=np.empty((count, len(job.factors))))
