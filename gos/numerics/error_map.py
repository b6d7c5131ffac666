"""The error of dropping terms, over a grid of groups or parameters."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gos.errors import GosError, listing
from gos.files import PathLike
from gos.model.methods import form_for, require_model
from gos.model.model import Model
from gos.model.ode import Ode, explicit_ode
from gos.model.ode_structure import jumps_with_the_state
from gos.model.order import order_loss, orders
from gos.numerics import options, results, status
from gos.numerics.axes import Grid
from gos.numerics.driver import Workers, compute
from gos.numerics.graph import Graph, Lowering
from gos.numerics.job import Outcome
from gos.numerics.map_job import ATOL, MapJob
from gos.numerics.problem import Problem
from gos.numerics.program import link
from gos.numerics.scaled_sweep import ScaledSweep
from gos.scaling import methods
from gos.scaling.formula import Formula
from gos.scaling.scaling import Choice
from gos.scaling.system import Small, System
from gos.syntax.values import evaluate

DEFAULT_HORIZON = 10.0
FEWEST_STEPS = 5
BYTES_PER_POINT = 17
_VARIABLES = ("error", "end", "status")


def error_map(
    model: Model,
    small: Small,
    axes: Mapping[str, Any] | None = None,
    *,
    horizon: float | None = None,
    until: Any = None,
    observe: str | Iterable[str] | None = None,
    rtol: float = 1e-6,
    atol: float = 1e-9,
    max_steps: int = 100_000,
    threads: int | None = None,
    store: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The squared relative error of setting the `small` coefficients to zero, at every point of a grid.

    `axes` maps groups or parameters to their values; by default it has the groups that matter most.
    The span is `horizon` in scaled time, 10 by default, or runs `until` a physical time. `store` names a
    Zarr folder to write tile by tile, and to resume. `executor` is a Dask Client or any Executor.
    """
    workers = Workers.of(threads, executor, progress)
    symbols = require_model(model)._source.symbols
    explicit_ode(model._source.statements, symbols)  # a PDE is refused before anything else
    form, names = form_for(model, small)
    if not names:
        raise GosError(f"small must name a coefficient to drop: {listing(form.system.names)}")
    if horizon is not None and until is not None:
        raise GosError("give horizon, in scaled time, or until, in physical time, but not both")
    grid = Grid.read(model, default_axes(model, small) if axes is None else axes, form.system.groups, _VARIABLES)
    sweep = gos_sweep(model, grid, small)
    full, reduced = _full_and_reduced(model, sweep)
    time_unit = symbols.independent[full.time]
    stated = {
        "small": sweep.small,
        "observe": options.observed(observe, symbols.unknowns, full.rates),
        "horizon": options.positive(DEFAULT_HORIZON if horizon is None else horizon, "horizon")
        if until is None
        else None,
        "until": None if until is None else options.one_in_unit(until, time_unit, "until"),
        "rtol": options.relative_tolerance(rtol),
        "atol": options.absolute_tolerance(atol),
        "max_steps": options.whole_number(max_steps, "max_steps", 1),
    }
    # A jump that depends on the state is crossed, not located, which costs accuracy.
    inner_rtol = max(rtol / 100, options.SMALLEST_RTOL) if jumps_with_the_state(full) else rtol
    program = link(_problem(model, sweep, full, reduced, stated))
    job = MapJob.of(program, grid.inputs() | {ATOL: (np.array([stated["atol"]]), 1)}, inner_rtol)
    if until is not None and sweep.moved_parameters:
        stated["moved"] = [f"{axis} by {' and '.join(moved)}" for axis, moved in sweep.moved_parameters.items()]
    attributes = results.attributes("error_map", model, **stated)
    described = {
        "error": {"long_name": "squared relative error of the reduced model", "units": "1"},
        "end": {
            "long_name": "scaled end time" if until is None else "end time",
            "units": "1" if until is None else time_unit.text or "1",
        },
        "status": status.flag_attributes(),
    }
    if store is not None:
        from gos.numerics.store import compute_stored  # needs an extra

        return compute_stored(store, job, grid, described, attributes, workers)
    options.check_memory(
        grid.size * BYTES_PER_POINT,
        f"a map of {grid.size:,} points",
        'write it to disk with store="map.zarr" (-o map.zarr)',
    )
    outcome = compute(job, Outcome.empty(grid.size), workers)
    status.warn_of_failures(status.tally(outcome.status))
    variables = {key: (grid.names, getattr(outcome, key).reshape(grid.shape), described[key]) for key in _VARIABLES}
    return xr.Dataset(variables, grid.coordinates(), attributes)


def gos_sweep(model: Model, grid: Grid, small: Small) -> ScaledSweep:
    def choose(system: System, names: tuple[str, ...]) -> Choice:
        return methods.generalized(system, names)

    return ScaledSweep(model, grid, small, choose)


def default_axes(model: Model, small: Small, count: int = 512) -> dict[str, np.ndarray]:
    """The two groups that move the small coefficients most, over decades that hold 1 and the model's own values."""
    scaling = gos_sweep(model, Grid(), small).scaling
    formulas, logs = scaling.coefficient_formulas, scaling.system._log_values

    def influence(group: str) -> tuple[float, ...]:
        return tuple(
            math.fsum(abs(formulas[name].exponents.get(group, 0)) for name in names)
            for names in (scaling.small, formulas)
        )

    chosen = sorted((group for group in scaling.groups if any(influence(group))), key=influence, reverse=True)[:2]
    if not chosen:
        raise GosError(
            "the scaled model depends on no group, so there is nothing to map it over; give parameter axes and until"
        )
    axes = {}
    for name, group in scaling.groups.items():
        if name in chosen:
            own = group.log_value(logs) if logs.keys() >= group.exponents.keys() else 0.0
            axes[name] = np.logspace(
                max(min(math.floor(own - 0.5), -3), -300), min(max(math.ceil(own + 0.5), 3), 300), count
            )
    return axes


def _full_and_reduced(model: Model, sweep: ScaledSweep) -> tuple[Ode, Ode]:
    source, statements = model._source, sweep.form.without(sweep.small)
    if loss := order_loss(source, orders(source, sweep.form.statements.equations), statements.equations):
        raise GosError(
            f"dropping {listing(sweep.small)} is a singular reduction, which gos cannot integrate yet: {loss}"
        )
    full, reduced = explicit_ode(sweep.form.statements, source.symbols), explicit_ode(statements, source.symbols)
    if full.start != reduced.start:
        raise GosError(f"dropping {listing(sweep.small)} moves the start time, so the two models cannot be compared")
    return full, reduced


def _problem(model: Model, sweep: ScaledSweep, full: Ode, reduced: Ode, stated: Mapping[str, Any]) -> Problem:
    graph = Graph()
    from_axes = Lowering(graph, lambda axis: graph.input(("axis", axis.value)))
    problem = Problem(graph, full, lambda symbol: from_axes(sweep.constants[symbol]))
    problem.compare_with(reduced, stated["observe"])
    if stated["until"] is None:
        span, origin, unit = graph.constant(stated["horizon"]), problem.start, graph.one
        end = graph.sum([(1, origin), (1, span)])
    else:
        declared = model._source.symbols.independent[full.time]
        _check_after_start(model, stated["until"])
        time_scale = from_axes(sweep.values_of([Formula.symbol(full.time)])[0])
        unit, end = graph.divide(time_scale, graph.constant(float(declared.factor))), graph.constant(stated["until"])
        origin = graph.sum([(1, graph.multiply(problem.start, unit)), (1, graph.constant(declared.from_si(0.0)))])
        span = graph.divide(graph.subtract(end, origin), unit)
    longest = graph.divide(span, graph.constant(FEWEST_STEPS))
    problem.set_span(span, longest, graph.constant(stated["max_steps"]), origin, unit, end)
    problem.set_atol(lambda state: graph.input(ATOL), deepen=True)
    return problem


def _check_after_start(model: Model, until: float) -> None:
    source = model._source
    ode = explicit_ode(source.statements, source.symbols)
    numbers = {
        name: math.nan if value.si is None else float(value.si) for name, value in source.symbols.parameters.items()
    }
    unit = source.symbols.independent[ode.time]
    if until <= (start := unit.from_si(evaluate(ode.start, numbers))):
        raise GosError(f"until must be after the start, {unit.show(start)}, but is {unit.show(until)}")
