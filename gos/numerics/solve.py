"""A model's trajectory, in its declared units."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Op, Status
from gos.errors import GosError
from gos.fronts.model import Model, description_of
from gos.fronts.scaling import Scaling
from gos.model.description import Description
from gos.numerics import rounding
from gos.numerics.physical import Physical, Points, physical
from gos.numerics.scaled_runs import GOS, ScaledRuns, sweep_under
from gos.numerics.trajectories import Span, sample, sampler
from gos.runtime import status
from gos.runtime.driver import Workers
from gos.runtime.job import Outcome
from gos.scaling.exact import Floats
from gos.storage import results
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.syntax.tree import Expr, name, names_in
from gos.syntax.values import evaluate
from gos.units import Unit

DEFAULT_RTOL = 1e-9
DEFAULT_MAX_STEPS = 2_000_000
_SCALED_ATOL = 1e-12
_ROUNDED_MAX_STEPS = 100_000

Run = Callable[[Floats, Span, bool], Outcome]  # rising times, their span, and whether it runs backward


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
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Each unknown at `times`, for every combination of the parameter values in `axes`.

    Values after a stop condition are NaN; the coordinate `end` says when it was met. With `scaling`, the scaled
    model is integrated and converted back. With `digits`, its numbers are rounded, in `mode` "decimals" or
    "significant". `atol` is in the declared units, or the scaled ones; by default it follows each state's size.
    """
    workers = Workers.of(threads, None, progress)
    description = description_of(model)
    grid = Grid.read(description, axes)
    system = physical(description, grid.parameters)
    outputs = _outputs(description, system, grid, observe)
    wanted = options.in_unit(times, system.time_unit, "times")
    options.check_memory(
        3 * 8 * grid.size * len(wanted) * (len(outputs) + len(system.units)),
        "the solution",
        "ask for fewer times or points",
    )
    rounding.mode_named(mode)
    rounded = digits is not None
    rtol = options.relative_tolerance((rounding.RTOL if rounded else DEFAULT_RTOL) if rtol is None else rtol)
    atol = None if atol is None else options.absolute_tolerance(atol)
    budget = (_ROUNDED_MAX_STEPS if rounded else DEFAULT_MAX_STEPS) if max_steps is None else max_steps
    budget = options.whole_number(budget, "max_steps", 1)
    longest = math.inf
    if max_step is not None:
        longest = options.positive(
            options.one_in_unit(max_step, system.time_unit.for_differences(), "max_step"), "max_step"
        )
    stated: dict[str, Any] = {
        "rtol": rtol,
        "atol": atol,
        "max_steps": budget,
        "max_step": None if max_step is None else longest,
    }
    points = grid.points()

    def run_physical(rising: Floats, span: Span, backward: bool) -> Outcome:
        return system.sample(points, grid.size, rising, span, (rtol, atol), workers, backward)

    run: Run = run_physical
    if scaling is not None or rounded:
        chosen = GOS if scaling is None else scaling
        run = _scaled_run(description, grid, chosen, digits, mode, (rtol, atol), workers)
        stated |= {
            "scaling": chosen if isinstance(chosen, str) else chosen.method,
            "digits": digits,
            "mode": mode if rounded else None,
        }
    outcome = _both_ways(run, system, points, grid.size, wanted, longest, budget)
    if not grid.axes and outcome.status[0]:
        raise GosError(
            f"the integration failed at {system.ode.time} = {system.time_unit.show(outcome.end[0])} "
            f"with status {Status(outcome.status[0]).name.lower()}: {status.REMEDIES[Status(outcome.status[0])]}"
        )
    if outcome.status.any():
        status.warn_of_failures(status.tally(outcome.status))
    return _dataset(
        system, grid, points, wanted, outcome, outputs, results.attributes("solution", description, **stated)
    )


def even_times(model: Description, until: Any, count: int) -> Floats:
    """Evenly spaced times from the model's start."""
    system = physical(model, ())
    last = options.one_in_unit(until, system.time_unit, "until")
    return np.linspace(float(system.start({})), last, options.whole_number(count, "points", 2, 1e8))


def _scaled_run(
    model: Description,
    grid: Grid,
    scaling: Scaling | str,
    digits: int | None,
    mode: str,
    tolerances: tuple[float, float | None],
    workers: Workers,
) -> Run:
    runs, points, rounder = (
        ScaledRuns(model, [sweep_under(model, grid, scaling)]),
        grid.points(),
        rounding.mode_named(mode),
    )
    states, (rtol, atol) = list(runs.ode.rates), tolerances
    inputs = runs.inputs(states, atol or (_SCALED_ATOL if digits is None else rounding.ATOL), points, grid.size, 1)
    if digits is not None:
        inputs["precision"] = (rounder.precision(rounder.digits(options.whole_number(digits, "digits", 0))), 1)
    time_scale = runs.time_scale(points, grid.size)[:, 0]

    def run(rising: Floats, span: Span, backward: bool) -> Outcome:
        longest = span.max_step if digits is None else np.minimum(span.max_step, span.length / rounding.FEWEST_STEPS)
        scaled = span._replace(
            length=span.length / time_scale, max_step=longest / time_scale, unit=span.unit * time_scale
        )
        op = Op.COPY if digits is None else rounder.op
        program = sampler(runs.ode, {}, states, op, backward, deepen=digits is None and atol is None)
        return sample(program, inputs | scaled.inputs(), rtol, rising, grid.size, workers)

    return run


def _both_ways(
    run: Run, system: Physical, points: Points, count: int, times: Floats, longest: float, budget: int
) -> Outcome:
    """Integrate forward to the later times and backward to the earlier ones. The values come in the order asked."""
    if not len(times):
        raise GosError("times is empty")
    distinct, order = np.unique(times, return_inverse=True)
    start = np.broadcast_to(system.start(points), count)
    outcome = _finished(run(distinct, system.span(points, distinct[-1], longest, budget), False))
    if (distinct[0] < start).any():
        back = _finished(run(-distinct[::-1], system.span(points, distinct[0], longest, budget, -1), True))
        np.copyto(outcome.values, back.values[..., ::-1], where=distinct < start[:, None, None])
        from_back = (distinct[-1] <= start) | (back.status > 0)
        np.copyto(outcome.end, -back.end, where=from_back)
        np.copyto(outcome.status, back.status, where=from_back)
        outcome.steps[:] += back.steps
    return outcome if np.array_equal(distinct, times) else outcome._replace(values=outcome.values[..., order])


def _finished(outcome: Outcome) -> Outcome:
    """A trajectory of one point is no failure."""
    outcome.status[outcome.status == Status.STOPPED_AT_START.value] = Status.OK
    return outcome


def _outputs(model: Description, system: Physical, grid: Grid, observe: Any) -> dict[str, tuple[Expr, Unit]]:
    """What is reported: states and definitions. By default the unknowns, and the definitions that vary."""
    available = {str(state): (name(state), unit) for state, unit in system.units.items()}
    default, variables = list(model.symbols.unknowns), {*system.units, system.ode.time}
    for key, (expr, unit) in system.definitions.items():
        if names_in(expr) <= {*variables, *system.numbers, *grid.names}:
            available[key] = expr, unit
            if names_in(expr) & variables:
                default.append(key)
    return {key: available[key] for key in options.observed(observe, default, available)}


def _dataset(
    system: Physical,
    grid: Grid,
    points: Points,
    times: Floats,
    outcome: Outcome,
    outputs: Mapping[str, tuple[Expr, Unit]],
    attributes: dict[str, Any],
) -> xr.Dataset:
    time, time_units = system.ode.time, {"units": system.time_unit.text or "1"}
    known: dict[Any, Any] = system.numbers | {key: values[:, None] for key, values in points.items()}
    known |= {time: system.time_unit.to_si(times)} | dict(zip(system.units, outcome.values.swapaxes(0, 1), strict=True))
    unreached = np.isnan(outcome.values[:, 0])
    variable = partial(xr.Variable, fastpath=True)  # xarray's checks of the arrays would double a short solve
    variables = {}
    for key, (expr, unit) in outputs.items():
        values = np.where(unreached, np.nan, unit.from_si(evaluate(expr, known)))
        variables[key] = variable(
            (*grid.names, time), values.reshape(*grid.shape, len(times)), {"units": unit.text or "1"}
        )
    coordinates: dict[str, Any] = grid.coordinates() | {time: variable((time,), times, time_units)}
    for key, values, described in (
        ("end", outcome.end, time_units),
        ("status", outcome.status, status.flag_attributes()),
        ("steps", outcome.steps.astype(np.int64), {}),
    ):
        while key in variables or key in coordinates:
            key += "_"
        coordinates[key] = variable(grid.names, values.reshape(grid.shape), described)
    return xr.Dataset(variables, coordinates, attributes)
