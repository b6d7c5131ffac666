"""The error of dropping terms, over a grid of groups or parameters."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gos.dynamics.first_order import dynamics_of
from gos.dynamics.structure import jumps_with_the_state
from gos.errors import GosError, listing
from gos.files import PathLike
from gos.fronts.model import Model, description_of
from gos.model.description import Description
from gos.numerics.map_job import ATOL, MapJob
from gos.numerics.map_program import Settings, compile_map
from gos.runtime import status
from gos.runtime.driver import Workers, compute
from gos.runtime.job import Outcome
from gos.scaled.subject import form_for
from gos.scaling.system import Small
from gos.storage import results
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.sweeps.scaled_sweep import check_parameter_axes, gos_sweep

DEFAULT_HORIZON = 10.0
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
    full = description_of(model)
    symbols = full.symbols
    ode = dynamics_of(full)  # a PDE is refused before anything else
    form, names = form_for(full, small)
    if not names:
        raise GosError(f"small must name a coefficient to drop: {listing(form.system.names)}")
    if horizon is not None and until is not None:
        raise GosError("give horizon, in scaled time, or until, in physical time, but not both")
    grid = Grid.read(full, default_axes(full, small) if axes is None else axes, form.system.groups, _VARIABLES)
    check_parameter_axes(full, grid)
    time_unit = symbols.independent[ode.time]
    horizon = DEFAULT_HORIZON if horizon is None else horizon
    settings = Settings(
        small=names,
        observe=tuple(options.observed(observe, symbols.unknowns, ode.rates)),
        horizon=options.positive(horizon, "horizon") if until is None else None,
        until=None if until is None else options.one_in_unit(until, time_unit, "until"),
        max_steps=options.whole_number(max_steps, "max_steps", 1),
    )
    rtol, atol = options.relative_tolerance(rtol), options.absolute_tolerance(atol)
    program, moved = compile_map(full, grid.names, settings)
    # A jump that depends on the state is crossed, not located, which costs accuracy.
    inner_rtol = max(rtol / 100, options.SMALLEST_RTOL) if jumps_with_the_state(ode) else rtol
    job = MapJob.of(program, grid.inputs() | {ATOL: (np.array([atol]), 1)}, inner_rtol)
    stated = settings._asdict() | {"rtol": rtol, "atol": atol}
    if until is not None and moved:
        stated["moved"] = [f"{axis} by {' and '.join(parameters)}" for axis, parameters in moved.items()]
    attributes = results.attributes("error_map", full, **stated)
    described = {
        "error": {"long_name": "squared relative error of the reduced model", "units": "1"},
        "end": {
            "long_name": "scaled end time" if until is None else "end time",
            "units": "1" if until is None else time_unit.text or "1",
        },
        "status": status.flag_attributes(),
    }
    if store is not None:
        from gos.storage.store import compute_stored  # needs an extra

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


def default_axes(model: Description, small: Small, count: int = 512) -> dict[str, np.ndarray]:
    """The two groups that move the small coefficients most, over decades that hold 1 and the model's own values."""
    scaling = gos_sweep(model, Grid(), small).scaling
    formulas, logs = scaling.coefficient_formulas, scaling.system.log_values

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
