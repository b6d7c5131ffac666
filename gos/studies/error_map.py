"""The error of dropping terms, over a grid of groups or parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from gos._kernels.codes import Status
from gos.engine.adaptive.lattice import FEWEST_VALUES
from gos.engine.adaptive.tiling import adaptive_tiling
from gos.engine.compiler.problem import BUDGET
from gos.engine.runtime import status
from gos.engine.runtime.driver import Workers, compute, tile_size
from gos.engine.runtime.tiling import Filled, Tiling, dense_tiling
from gos.engine.runtime.work import Outcome, Work
from gos.errors import import_extra
from gos.exponents.formula import power_of_ten
from gos.exponents.system import Small
from gos.files import PathLike, as_path
from gos.model.description import Description
from gos.model.formats import toml_format
from gos.scaling.simplification import Simplification, read_simplification
from gos.storage import results
from gos.storage.datasets import dataset
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.fields.map_job import field_map
from gos.studies.fields.solution import REMEDIES as FIELD_REMEDIES
from gos.studies.hidden_errors import warn_of_hidden_errors
from gos.studies.map_program import Settings, compile_map
from gos.studies.problem import FieldProblem, problem_of
from gos.studies.scaled_sweep import gos_sweep
from gos.syntax.values import evaluate, to_float

BYTES_PER_POINT = 17
VARIABLES = ("error", "end", "status")
OF_ADAPTIVE_MAPS = {
    "computed": {"long_name": "whether the point was computed, and not interpolated"},
    "check": {"long_name": "miss of the interpolation at a random check, as a share of the accuracy", "units": "1"},
}
_ADAPTIVE_BYTES_PER_POINT = 22
_ADVICE = (
    "This map will take over a minute. With adaptive=True (--adaptive), gos interpolates where the error is smooth, "
    "which is often ten times as fast."
)
_LONG_NAMES = {
    "size": "squared relative error of the reduced model",
    "variation": "squared error of the reduced model, relative to the full model's variation",
}


def mapped(
    full: Description,
    reduction: Simplification | Description,
    grid: Grid,
    settings: Settings,
    rtol: float,
    atol: float,
    max_steps: int,
    workers: Workers,
    store: PathLike | None,
    adaptive: bool,
) -> xr.Dataset:
    job: Work
    lost: list[str] = []
    if isinstance(problem := problem_of(full), FieldProblem):
        job, moved, lost = field_map(problem.fields, reduction, grid, settings, rtol, max_steps)
        remedies = FIELD_REMEDIES
    else:
        if settings.measure == "variation" and not _was_begun_without_levels(store):
            settings = settings._replace(levels=1)
        comparison, moved, remedies = compile_map(full, reduction, grid.names, settings)
        status.warn_of_doubts(comparison.program.doubts)
        job = comparison.job({**grid.inputs(), BUDGET: (max_steps, 1)}, grid.own_inputs(full), rtol, atol)

    stated: dict[str, Any]
    stated = (
        {"small": reduction.keys}
        if isinstance(reduction, Simplification)
        else {"reduced": toml_format.dumps(reduction)}
    )
    stated |= settings._asdict() | {"max_steps": max_steps, "rtol": rtol, "atol": atol}
    stated |= {"points": grid.columns or None, "adaptive": 1 if adaptive else None}
    stated["lost"] = lost or None
    if settings.horizon is None and moved:
        stated["moved"] = [f"{axis} by {' and '.join(parameters)}" for axis, parameters in moved.items()]
    described = {
        "error": {"long_name": _LONG_NAMES[settings.measure], "units": "1"},
        "end": {"long_name": "scaled end time", "units": "1"},
        "status": status.flag_attributes(),
    } | (OF_ADAPTIVE_MAPS if adaptive else {})
    if settings.until is not None:
        described["end"] = {"long_name": "end time", "units": problem.time_unit.text or "1"}
    attributes = partial(results.attributes, "error_map", full, **stated)
    along = [next((axis.values for axis in grid if axis.name == key), None) for key in grid.dimensions]
    tiling = None
    if adaptive:
        tiling = adaptive_tiling(job, grid.shape, along, 1 if workers.executor else workers.threads)
    elif any(values is not None and len(values) >= 2 * FEWEST_VALUES for values in along):
        workers = replace(workers, advice=_ADVICE)
    if store is None:
        result = _in_memory(job, tiling, grid, described, attributes, workers, remedies)
    else:
        import_extra("zarr", "cluster", "A Zarr store")
        from gos.storage.store import compute_stored, points_in_a_tile

        tiling = tiling or dense_tiling(job, grid.shape, points_in_a_tile(grid.size))
        result = compute_stored(store, tiling, grid.coordinates(), described, attributes(), workers, remedies)

    if settings.measure == "size":
        warn_of_hidden_errors(result.variables["error"], store is None, job, settings.observe)
    return result


def _was_begun_without_levels(store: PathLike | None) -> bool:
    """Such a store is finished as it was begun, so that all its points mean the same."""
    if store is None:
        return False
    import_extra("zarr", "cluster", "A Zarr store")
    from gos.storage.store import stored_attributes

    attributes = stored_attributes(as_path(store))
    return attributes.get("measure") == "variation" and "levels" not in attributes


def end_of_horizon(model: Description, small: Small, horizon: float) -> float:
    """Where a map with this horizon ends at the model's own values, in the declared unit."""
    system = problem_of(model).system
    time, coefficients = system.time or "", read_simplification(model, small).coefficients if small else ()
    scale = power_of_ten(gos_sweep(model, Grid(), coefficients).scaling.log_scales[time])
    numbers = {key: to_float(value.si) for key, value in model.symbols.parameters.items() if value.si is not None}
    return float(model.symbols.independent[time].from_si(evaluate(system.start, numbers) + horizon * scale))


def _in_memory(
    job: Work,
    adaptive: Tiling | None,
    grid: Grid,
    described: Mapping[str, dict[str, Any]],
    attributes: Callable[..., dict[str, Any]],
    workers: Workers,
    remedies: Mapping[Status, str],
) -> xr.Dataset:
    options.check_memory(
        grid.size * (_ADAPTIVE_BYTES_PER_POINT if adaptive else BYTES_PER_POINT),
        f"a map of {grid.size:,} points",
        'write it to disk with store="map.zarr" (-o map.zarr)',
    )
    values, pivoted = adaptive.in_memory(workers) if adaptive else _dense(job, grid, workers)
    status.warn_of_failures(status.tally(values["status"]), remedies)
    variables = {key: (grid.dimensions, values[key], dict(about)) for key, about in described.items()}
    return dataset(variables, grid.coordinates(), {}, attributes(pivoted=pivoted or None))


def _dense(job: Work, grid: Grid, workers: Workers) -> Filled:
    """Threads write straight into the result."""
    if workers.executor:
        return dense_tiling(job, grid.shape, tile_size(job, grid.size, workers)).in_memory(workers)
    outcome = Outcome.empty(grid.size)
    pivoted = compute(job, outcome, workers)
    return Filled({key: getattr(outcome, key).reshape(grid.shape) for key in VARIABLES}, pivoted)
