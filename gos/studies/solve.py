"""A model's trajectory, in its declared units."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Op, Status
from gos.arrays import Floats
from gos.engine.compiler.problem import ATOL, BUDGET, PRECISION, Options, Span
from gos.engine.runtime import status
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.job import Samples
from gos.engine.runtime.tolerance import ATOL_PER_RTOL, SizedJob
from gos.engine.runtime.work import Outcome
from gos.errors import GosError, listing, warn, whole_number
from gos.exponents.scales import Scales
from gos.model.description import Description, guess_name
from gos.storage import results
from gos.studies import options, rounding
from gos.studies.axes import Grid
from gos.studies.levels import levels_at
from gos.studies.physical import Physical, Points, physical, remedies_for
from gos.studies.scaled_runs import ScaledRuns, sweep_under
from gos.studies.solution import Outputs, solution_dataset
from gos.studies.trajectories import AT_THE_START, Accuracy, Sampled, sample, sampler, span_inputs
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate

DEFAULT_RTOL = 1e-9
DEFAULT_MAX_STEPS = 2_000_000
_NOTICEABLE = 1e-6  # a relative difference between a condition and the solution at the start

Run = Callable[[Floats, Span, bool], Sampled]  # rising times, their span, and whether it runs backward


def solved(
    run: Run, system: Physical, grid: Grid, times: Floats, longest: float, outputs: Outputs, stated: Mapping[str, Any]
) -> xr.Dataset:
    """`longest` is the longest step. `stated` are the options that the result records."""
    points = grid.points()
    outcome, pivoted, program = whole = _both_ways(run, system, points, times, longest)
    status.warn_of_doubts(program.doubts)
    if np.count_nonzero(outcome.status):
        if not grid.axes:
            raise system.failure(whole, 0)
        status.warn_of_failures(status.tally(outcome.status), remedies_for(program, system.system))
    _warn_of_unmet_conditions(run, system, points)
    attributes = results.attributes(
        "solution", system.model, **stated, points=grid.columns or None, pivoted=pivoted or None
    )
    return solution_dataset(system, grid, points, times, outcome, outputs, attributes)


def even_times(model: Description, until: Any, count: int) -> Floats:
    """Evenly spaced times from the model's start."""
    system = physical(model, ())
    last = options.one_in_unit(until, system.time_unit, "until")
    return np.linspace(float(system.start({})), last, whole_number(count, "points", 2, 1e8))


def physical_run(system: Physical, grid: Grid, accuracy: Accuracy, workers: Workers) -> Run:
    points = grid.points()
    return lambda rising, span, backward: system.sample(points, grid.size, rising, span, accuracy, workers, backward)


def scaled_run(
    model: Description,
    grid: Grid,
    scaling: Scales | str,
    digits: int | None,
    rounder: rounding.Mode,
    accuracy: Accuracy,
    workers: Workers,
) -> Run:
    runs, points = ScaledRuns(model, [sweep_under(model, grid, scaling)]), grid.points()
    states, time_scale = runs.system.states, runs.time_scale(points, grid.size)[:, 0]
    inputs = runs.inputs(states, points, grid.size, 1)
    inputs |= {ATOL: (accuracy.atol or ATOL_PER_RTOL * accuracy.rtol, 1), BUDGET: (accuracy.budget, 1)}
    if digits is not None:
        inputs[PRECISION] = (rounder.precision(rounder.digits(whole_number(digits, "digits", 0))), 1)

    def run(rising: Floats, span: Span, backward: bool) -> Sampled:
        longest = span.max_step if digits is None else np.minimum(span.max_step, span.length / rounding.FEWEST_STEPS)
        scaled = span._replace(
            length=span.length / time_scale, max_step=longest / time_scale, unit=span.unit * time_scale
        )
        op = Op.COPY if digits is None else rounder.op
        program = sampler(runs.system, {}, None, states, Options(accuracy.method, accuracy.atol is None, op, backward))
        job = SizedJob.of(program, inputs | span_inputs(scaled), accuracy.rtol, Samples.at(rising))
        sampled = sample(job, grid.size, workers)
        if model.levels:
            sampled.outcome.values[:] += levels_at(model, states, points, grid.size)
        return sampled

    return run


def _both_ways(run: Run, system: Physical, points: Points, times: Floats, longest: float) -> Sampled:
    """Integrate forward to the later times and backward to the earlier ones. The values come in the order asked."""
    if not len(times):
        raise GosError("times is empty")
    distinct, order = (times, None) if (times[:-1] < times[1:]).all() else np.unique(times, return_inverse=True)
    span = system.span(points, distinct[-1], longest)
    outcome, pivoted, program = run(distinct, span, False)
    _pardon_empty_spans(outcome)
    if (distinct[0] < span.origin).any():
        if system.system.events:
            raise GosError("a model with events cannot be run backward, so no time may be before its start")
        back, more, _ = run(-distinct[::-1], system.span(points, distinct[0], longest, -1), True)
        _pardon_empty_spans(back)
        start = np.broadcast_to(span.origin, len(outcome.status))
        np.copyto(outcome.values, back.values[..., ::-1], where=distinct < start[:, None, None])
        from_back = (distinct[-1] <= start) | (back.status > 0)
        np.copyto(outcome.end, -back.end, where=from_back)
        np.copyto(outcome.culprit, back.culprit, where=from_back)
        np.copyto(outcome.status, back.status, where=from_back)
        outcome.steps[:] += back.steps
        pivoted += more
    return Sampled(outcome if order is None else outcome._replace(values=outcome.values[..., order]), pivoted, program)


def _pardon_empty_spans(outcome: Outcome) -> None:
    """A trajectory of one point is no failure."""
    if np.count_nonzero(outcome.status):
        outcome.status[outcome.status == Status.STOPPED_AT_START.value] = Status.OK.value


def _warn_of_unmet_conditions(run: Run, system: Physical, points: Points) -> None:
    """A condition on an algebraic unknown is only a guess. Say so where the equations have overruled it."""
    dynamics = system.system
    guessed = [state for state in dynamics.constraints if state in dynamics.initial]
    named = names_in(*system.model.source.statements.conditions) | system.model.source.definitions.keys()
    guessed = [state for state in guessed if guess_name(state.unknown) not in named]
    if not guessed:
        return
    found = run(np.zeros(1), AT_THE_START, False).outcome.values[:, :, 0]
    unmet = []
    for state in guessed:
        given = evaluate(dynamics.initial[state], {**system.numbers, **points})
        solved, unit = found[:, dynamics.states.index(state)], system.units[state]
        allowed = _NOTICEABLE * np.where(given == 0, _NOTICEABLE * float(unit.factor), np.abs(given))
        if (differing := solved[np.abs(solved - given) > allowed]).size:
            unmet.append(f"{state} starts at {unit.show(unit.from_si(differing[0]))}")
    if unmet:
        warn(
            f"{listing(unmet)}, which the algebraic equations require. The initial condition of an algebraic "
            "unknown is only a first guess"
        )
