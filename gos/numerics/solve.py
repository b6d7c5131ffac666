"""A model's trajectory, in its declared units."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Op, Status
from gos.compiler.problem import ATOL, BUDGET, PRECISION, Options, Span
from gos.errors import GosError, listing, warn, whole_number
from gos.fronts.model import Model, description_of
from gos.fronts.scaling import Scaling
from gos.model.description import Description, guess_name
from gos.numerics import rounding
from gos.numerics.levels import levels_at
from gos.numerics.physical import Physical, Points, physical, remedies_for
from gos.numerics.scaled_runs import GOS, ScaledRuns, sweep_under
from gos.numerics.solution import outputs_of, solution_dataset
from gos.numerics.trajectories import Accuracy, Sampled, sample, sampler, span_inputs
from gos.runtime import status
from gos.runtime.driver import Workers
from gos.runtime.job import Job, Outcome, Samples
from gos.runtime.tolerance import ATOL_PER_RTOL
from gos.scaling.exact import Floats
from gos.storage import results
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate

DEFAULT_RTOL = 1e-9
DEFAULT_MAX_STEPS = 2_000_000
_ROUNDED_MAX_STEPS = 100_000
_NOTICEABLE = 1e-6  # a relative difference between a condition and the solution at the start

Run = Callable[[Floats, Span, bool], Sampled]  # rising times, their span, and whether it runs backward


def solve(
    model: Model,
    times: Any,
    axes: Mapping[str, Any] | None = None,
    *,
    observe: str | Iterable[str] | None = None,
    scaling: Scaling | str | None = None,
    digits: int | None = None,
    mode: str = "decimals",
    rtol: float | None = None,
    atol: float | None = None,
    max_step: Any = None,
    max_steps: int | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Integrate a model, at its own parameter values or at many.

    Parameters
    ----------
    model : Model
        An initial-value problem. It may be stiff, and may have algebraic equations of index 1.
    times : array_like
        The times at which to report the solution, in any order. Plain numbers are in the declared unit.
    axes : mapping, optional
        Parameters and their values. Every combination is computed, with the other parameters at the model's values.
    observe : str or list of str, optional
        The unknowns, derivatives such as ``"y'"``, and definitions to report. The default is every unknown
        and every definition that varies.
    scaling : Scaling or str, optional
        Integrate the scaled model and convert back: a scaling, ``"gos"`` or the label of a classical scaling.
    digits : int, optional
        Round every number of the scaled model to this many digits.
    mode : {"decimals", "significant"}
        What `digits` counts.
    rtol : float, optional
        The relative tolerance. The default is 1e-9, or 1e-5 with `digits`.
    atol : float, optional
        The absolute tolerance, in the declared units or in the scaled ones. By default it follows each state's size.
    max_step : float or str, optional
        The longest step.
    max_steps : int, optional
        The most steps that a point may take.
    method : {"auto", "explicit", "implicit"}
        The stepper. By default each point changes to whichever is cheaper for it.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on a terminal or in Jupyter, after a second.

    Returns
    -------
    xarray.Dataset
        Each observed quantity over the axes and the time, in its declared unit. Values after a stop condition
        are NaN. The coordinates ``end``, ``status`` and ``steps`` tell when and how each point ended.

    Raises
    ------
    GosError
        If the integration fails. With `axes`, failed points are NaN and give one `GosWarning` instead.

    Examples
    --------
    >>> solution = gos.solve(gos.load("robertson"), [0, 40])
    >>> print(f"{solution.A[-1]:.5f} {solution.A.units}")
    0.71583 M
    """
    workers, description = Workers.of(threads, None, progress), description_of(model)
    grid = Grid.read(description, axes)
    system = physical(description, grid.parameters)
    outputs = outputs_of(system, observe)
    wanted = options.in_unit(times, system.time_unit, "times")
    values = grid.size * len(wanted) * (len(outputs.units) + len(system.units))
    options.check_memory(3 * 8 * values, "the solution", "ask for fewer times or points")
    rounder = rounding.mode_named(mode)
    accuracy = _accuracy(system, digits is not None, rtol, atol, max_steps, method)
    longest = math.inf
    if max_step is not None:
        longest = options.one_in_unit(max_step, system.time_unit.for_differences(), "max_step")
        options.positive(longest, "max_step")
    stated = {"rtol": accuracy.rtol, "atol": accuracy.atol, "max_steps": accuracy.budget, "method": method}
    stated["max_step"] = None if max_step is None else longest
    points = grid.points()

    def run_physical(rising: Floats, span: Span, backward: bool) -> Sampled:
        return system.sample(points, grid.size, rising, span, accuracy, workers, backward)

    run: Run = run_physical
    if scaling is not None or digits is not None:
        chosen = GOS if scaling is None else scaling
        run = _scaled_run(description, grid, chosen, digits, rounder, accuracy, workers)
        stated["scaling"] = chosen if isinstance(chosen, str) else chosen.method
        stated |= {} if digits is None else {"digits": digits, "mode": mode}
    outcome, pivoted, program = whole = _both_ways(run, system, points, wanted, longest)
    status.warn_of_doubts(program.doubts)
    if np.count_nonzero(outcome.status):
        if not grid.axes:
            raise system.failure(whole, 0)
        status.warn_of_failures(status.tally(outcome.status), remedies_for(program, system.system))
    _warn_of_unmet_conditions(run, system, points)
    attributes = results.attributes("solution", description, **stated, pivoted=pivoted or None)
    return solution_dataset(system, grid, points, wanted, outcome, outputs, attributes)


def even_times(model: Description, until: Any, count: int) -> Floats:
    """Evenly spaced times from the model's start."""
    system = physical(model, ())
    last = options.one_in_unit(until, system.time_unit, "until")
    return np.linspace(float(system.start({})), last, whole_number(count, "points", 2, 1e8))


def _accuracy(system: Physical, rounded: bool, rtol: Any, atol: Any, max_steps: Any, method: str) -> Accuracy:
    usual = (
        Accuracy(rounding.RTOL, rounding.ATOL, _ROUNDED_MAX_STEPS)
        if rounded
        else Accuracy(DEFAULT_RTOL, None, DEFAULT_MAX_STEPS)
    )
    if options.check_method(method, system.system) == "implicit" and rounded:
        raise GosError("rounding is defined for the explicit stepper only, so digits cannot go with method 'implicit'")
    return Accuracy(
        usual.rtol if rtol is None else options.relative_tolerance(rtol),
        usual.atol if atol is None else options.absolute_tolerance(atol),
        usual.budget if max_steps is None else whole_number(max_steps, "max_steps", 1),
        options.check_method("explicit", system.system) if rounded else method,
    )


def _scaled_run(
    model: Description,
    grid: Grid,
    scaling: Scaling | str,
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
        job = Job.of(program, inputs | span_inputs(scaled), accuracy.rtol, Samples.at(rising))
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
    found = run(np.zeros(1), Span(0.0, 1.0, 0.0, 1.0, 0.0), False).outcome.values[:, :, 0]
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
