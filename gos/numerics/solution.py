"""What a solution reports, and its Dataset."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gos.dynamics.outputs import definitions_in_states
from gos.numerics.physical import Physical, Points
from gos.runtime import status
from gos.runtime.job import Outcome
from gos.scaling.exact import Floats
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.syntax.tree import Expr, name, names_in
from gos.syntax.values import evaluate
from gos.units import Unit


class Output(NamedTuple):
    expr: Expr
    unit: Unit


def outputs_of(system: Physical, observe: Any) -> dict[str, Output]:
    available, default = _available(system)
    return {key: available[key] for key in options.observed(observe, default, available)}


@lru_cache(maxsize=16)
def _available(system: Physical) -> tuple[dict[str, Output], list[str]]:
    """The states and definitions; and those reported by default: the unknowns, and the definitions that vary."""
    available = {str(state): Output(name(state), system.units[state]) for state in system.observable}
    default, variables = list(system.model.symbols.unknowns), {*system.units, system.system.time}
    known = {*variables, *system.numbers, *system.varying}
    for key, (expr, unit) in definitions_in_states(system.model.source).items():
        if names_in(expr) <= known:
            available[key] = Output(expr, unit)
            if names_in(expr) & variables:
                default.append(key)
    return available, default


def solution_dataset(
    system: Physical,
    grid: Grid,
    points: Points,
    times: Floats,
    outcome: Outcome,
    outputs: Mapping[str, Output],
    attributes: dict[str, Any],
) -> xr.Dataset:
    time, time_units = system.system.time, {"units": system.time_unit.text or "1"}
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
