"""What a solution reports, and its Dataset."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gos._kernels.codes import Op
from gos.arrays import Floats
from gos.dynamics.outputs import definitions_in_states
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.linker import link_expressions
from gos.engine.compiler.lowering import Lowering
from gos.engine.compiler.program import Program
from gos.engine.compiler.switches import at_an_instant
from gos.engine.runtime import cores, status
from gos.engine.runtime.work import Outcome
from gos.storage.datasets import dataset
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.physical import Physical, Points
from gos.syntax.tree import Expr, name, names_in
from gos.units import Unit


class Outputs(NamedTuple):
    units: dict[str, str]  # of each quantity that is reported
    program: Program  # it computes them in those units, from the states in SI


def outputs_of(system: Physical, observe: Any) -> Outputs:
    available, default = _available(system)
    return _compiled(system, default if observe is None else tuple(options.observed(observe, default, available)))


@lru_cache(maxsize=16)
def _available(system: Physical) -> tuple[dict[str, tuple[Expr, Unit]], tuple[str, ...]]:
    """The states and definitions; and those reported by default: the unknowns, and the definitions that vary."""
    available = {str(state): (name(state), system.units[state]) for state in system.observable}
    default, variables = list(system.model.symbols.unknowns), {*system.units, system.system.time}
    known = {*variables, *system.numbers, *system.varying}
    for key, (expr, unit) in definitions_in_states(system.model).items():
        if names_in(expr) <= known:
            available[key] = expr, unit
            if names_in(expr) & variables or key in system.model.outputs:
                default.append(key)
    return available, tuple(default)


@lru_cache(maxsize=16)
def _compiled(system: Physical, keys: tuple[str, ...]) -> Outputs:
    graph, available = Graph(), _available(system)[0]

    def leaf(symbol: Expr) -> Node:
        if symbol.value == system.system.time:
            return graph.time
        if symbol.value in system.numbers:
            return graph.constant(system.numbers[symbol.value])
        return graph.input(symbol.value)

    lower, first_state = Lowering(graph, leaf), graph.input(next(iter(system.units)))
    reached = graph.apply(Op.EQUAL, first_state, first_state)  # NaN where the state is, which SELECT passes on
    nodes = []
    for expr, unit in map(available.__getitem__, keys):
        value = graph.subtract(lower(expr), graph.constant(float(unit.offset)))
        nodes.append(
            graph.apply(Op.SELECT, reached, graph.divide(value, graph.constant(float(unit.factor))), graph.zero)
        )
    nodes = at_an_instant(graph, nodes, graph.input(system.system.time))
    return Outputs(
        {key: available[key][1].text or "1" for key in keys}, link_expressions(graph, nodes, list(system.units))
    )


def solution_dataset(
    system: Physical,
    grid: Grid,
    points: Points,
    times: Floats,
    outcome: Outcome,
    outputs: Outputs,
    attributes: dict[str, Any],
) -> xr.Dataset:
    time, time_unit = system.system.time, system.time_unit.text or "1"
    inputs = [
        (system.time_unit.to_si(times), 1) if key == time else (points[key], len(times))  # type: ignore[index]
        for key in outputs.program.input_keys
    ]
    states = np.ascontiguousarray(outcome.values.swapaxes(0, 1)).reshape(len(system.units), -1)
    values = np.empty((len(outputs.units), *grid.shape, len(times)))
    if values.size:
        kernel = cores.loaded(outputs.program, cores.variant(), cores.lanes_for(outputs.program, states.shape[1]))
        kernel.evaluate(inputs, states, values.reshape(len(values), -1))
    dims = (*grid.dimensions, time)
    variables = {
        key: (dims, row, {"units": unit}) for (key, unit), row in zip(outputs.units.items(), values, strict=True)
    }
    axes = grid.coordinates() | {time: (time, times, {"units": time_unit})}
    coordinates = {}
    for key, column, about in (
        ("end", outcome.end, {"units": time_unit}),
        ("status", outcome.status, status.flag_attributes()),
        ("steps", outcome.steps.astype(np.int64), {}),
    ):
        while key in variables or key in axes:
            key += "_"
        coordinates[key] = (grid.dimensions, column.reshape(grid.shape), about)
    return dataset(variables, axes, coordinates, attributes)
