"""The one policy for absolute tolerances: atol is a share of each state's size, which runs correct.

The compiler guesses the sizes. A rough run at the model's own values improves the guesses for all points. A point
with a state that still comes out far smaller than assumed is run again. None of this looks at a point's neighbours.
"""

from dataclasses import replace

import numpy as np

from gos._kernels.codes import Part, Status
from gos.engine.compiler.problem import ATOL, BUDGET
from gos.engine.runtime.job import Job
from gos.engine.runtime.work import Outcome, Poll

ATOL_PER_RTOL = 1e-3

_FAR_SMALLER = 1e-4
_NOISE = 1e-14  # a state this far below its guess may be only rounding noise, so a rough run does not settle it
_RERUNS = 3
_ROOM_FOR_A_JUMP = 1e9
_PILOT_RTOL, _PILOT_STEPS = 1e-3, 5000
_RERUN_STEPS, _RERUN_STEPS_PER_STEP = 1000, 8


class SizedJob(Job):
    def fill(self, start: int, outcome: Outcome, poll: Poll) -> int:
        return _run_accurately(self, start, outcome, poll)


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


def _run_accurately(job: Job, start: int, outcome: Outcome, poll: Poll) -> int:
    outcome = _with_room(outcome, job)
    pivoted = job.run(start, outcome, poll)
    if not job.factors.size:
        return pivoted
    small = (outcome.sizes < _FAR_SMALLER**2) & (outcome.sizes > 0)
    if np.count_nonzero(small) or np.count_nonzero(outcome.status):
        doubtful = outcome.status != 0
        doubtful[np.nonzero(small)[0]] = True
        (points,) = np.nonzero(doubtful)
        job, suspects = job.only(start + points), outcome.part(points)
        if np.count_nonzero(suspects.status):
            job = _loosen(job, suspects, poll)
        _tighten(job, suspects, poll)
        outcome.put(points, suspects)
    return pivoted


def _tighten(job: Job, outcome: Outcome, poll: Poll) -> None:
    factors, is_open = job.factors.copy(), outcome.status == 0
    for _ in range(_RERUNS):
        too_loose = (outcome.sizes < _FAR_SMALLER**2) & (outcome.sizes > 0) & is_open[:, None]
        if not np.count_nonzero(too_loose):
            return
        (points,) = np.nonzero(too_loose.any(axis=1))
        factors.T[too_loose] *= np.sqrt(outcome.sizes[too_loose])
        # A state that is only rounding noise cannot be resolved, and must not take long to show it.
        budget = np.minimum(job.input(BUDGET), _RERUN_STEPS + _RERUN_STEPS_PER_STEP * outcome.steps)
        again = replace(job, factors=factors).with_input(BUDGET, budget).only(points)
        is_open[points] = _try_again(again, points, outcome, poll)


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
    job.run(0, again, poll)
    finished = again.status == 0
    outcome.put(points[finished], again.part(finished))
    return finished


def _with_room(outcome: Outcome, job: Job) -> Outcome:
    count = len(outcome.status)
    steps = np.empty(count) if outcome.steps is None else outcome.steps
    return outcome._replace(steps=steps, sizes=np.empty((count, len(job.factors))))
