"""Compiles the comparison of an error map.

Terms that have coefficients of their own are compared in the scaled model if the map is in scaled terms, that is,
over groups or up to a horizon. Everything else is compared as it was written, which takes any parameter value.
"""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import NamedTuple

from gos._kernels.codes import Op, Status
from gos.dynamics.first_order import dynamics_of, first_order
from gos.dynamics.outputs import after_dropping, with_observed_definitions
from gos.dynamics.system import DynamicSystem, State
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.lowering import Lowering
from gos.engine.compiler.problem import Bound, Options, Span
from gos.engine.runtime import status
from gos.errors import DimensionError, GosError, listing, located
from gos.exponents.declarations import units_of
from gos.exponents.formula import Formula
from gos.model.description import Description
from gos.model.statements import Symbols
from gos.scaling.scalable import power_system
from gos.scaling.simplification import Simplification
from gos.studies.axes import Grid
from gos.studies.comparison import Comparison, compare, compare_with_model
from gos.studies.levels import variation_levels
from gos.studies.physical import fixed_numbers, remedies_for, units_of_states
from gos.studies.scaled_sweep import gos_sweep
from gos.syntax.tree import ZERO, Expr, name
from gos.units import Unit, dimension_text

_AT_A_FOLD = (
    "the quasi-steady state of {} has probably reached a fold, where it ceases to exist and the full model jumps to "
    "another branch, so no model without that derivative holds beyond the point's end; gos phases shows the jump"
)


class Settings(NamedTuple):
    observe: tuple[State, ...]
    horizon: float | None
    until: float | None
    measure: str
    method: str
    after: float | None = None
    levels: int | None = None  # 1 if the variation is measured from the unknowns' levels. Stores hold no booleans


class MapProgram(NamedTuple):
    comparison: Comparison
    moved: dict[str, list[str]]  # the parameters that move along each group axis
    remedies: dict[Status, str]


def needs_scales(grid: Grid, until: float | None) -> bool:
    return until is None or len(grid.parameters) < len(grid.axes)


@lru_cache(maxsize=16)
def compile_map(
    model: Description, reduction: Simplification | Description, axes: tuple[str, ...], settings: Settings
) -> MapProgram:
    """The program takes any values on these axes."""
    graph = Graph()
    from_axes = Lowering(graph, lambda axis: graph.input(("axis", axis.value)))
    grid = Grid.read(model, dict.fromkeys(axes, 1.0), groups_among(model, axes))
    time = dynamics_of(model).time
    varying = {parameter: from_axes(name(parameter)) for parameter in grid.parameters}
    small: tuple[str, ...] = ()
    in_scales = False
    if isinstance(reduction, Simplification) and needs_scales(grid, settings.until):
        small, in_scales = reduction.coefficients, reduction.is_exact
        in_scales = in_scales and (settings.until is None or time not in model.levels)  # `until` is in physical time
        in_scales = in_scales and not _needs_the_written_model(model, settings)
    moved, time_scale = {}, graph.one
    if needs_scales(grid, settings.until):
        sweep = gos_sweep(model, grid, small, as_declared=not in_scales)
        moved = sweep.moved_parameters
        if settings.until is not None or not in_scales:
            time_scale = from_axes(sweep.values_of([Formula.symbol(time)])[0])
        if not in_scales:
            varying |= {parameter: from_axes(value) for parameter, value in sweep.moved_values().items()}
    if in_scales:
        statements = sweep.form.statements
        with located(f"without {listing(sweep.small)}"):
            smaller = first_order(sweep.form.without(sweep.small), model.symbols, statements)
        full = Bound(first_order(statements, model.symbols), lambda symbol: from_axes(sweep.constants[symbol]), None)
        reduced = full._replace(system=smaller)
    else:
        full = _as_written(graph, model.symbols, dynamics_of(model), varying)
        reduced = _reduced_as_written(graph, model, reduction, settings.observe, varying)
    if lost := [state for state in settings.observe if state not in reduced.system.states]:
        raise GosError(f"observe: the reduced model has no {listing(lost)}")
    if settings.until is None:
        level = graph.zero if in_scales else Lowering(graph, full.constant)(model.levels.get(time, ZERO))
        span_from = partial(_horizon_span, graph, settings.horizon, graph.one if in_scales else time_scale, level)
    else:
        declared = model.symbols.independent[time]
        span_from = partial(_span_until, graph, settings.until, declared, time_scale if in_scales else graph.one)
    after = None if settings.after is None else partial(_elapsed_at, graph, settings.after)
    options = Options(settings.method)
    shared = reduced, settings.observe, span_from, options, settings.measure
    if in_scales:
        comparison = compare(graph, full, *shared, after=after)
    else:
        comparison = compare_with_model(
            graph, model, full.constant, *shared, with_levels=bool(settings.levels), after=after
        )
    remedies = remedies_for(comparison.program, full.system, reduced.system)
    if settings.after is not None:
        remedies[Status.STOPPED_AT_START] = "a stop condition held before the time from which the error counts"
    if settled := [state for state in reduced.system.constraints if state in full.system.rates]:
        for code in (Status.STEP_UNDERFLOW, Status.SINGULAR):
            remedies[code] = f"{_AT_A_FOLD.format(listing(settled))}; or else {status.REMEDIES[code]}"
    return MapProgram(comparison, moved, remedies)


def _needs_the_written_model(model: Description, settings: Settings) -> bool:
    """The scaled model has neither definitions nor levels. A model without values has only that form."""
    if any(state.unknown in model.source.definitions for state in settings.observe):
        return True
    has_values = all(value.si is not None for value in model.symbols.parameters.values())
    return bool(settings.levels) and has_values and not variation_levels(model).keys().isdisjoint(settings.observe)


def _elapsed_at(graph: Graph, time: float, span: Span) -> Node:
    return graph.apply(Op.MAX, graph.divide(graph.subtract(graph.constant(time), span.origin), span.unit), graph.zero)


def groups_among(model: Description, axes: object) -> list[str]:
    """The model's groups, if an axis may be one. A map over parameters does not need a model that can be scaled."""
    only_parameters = isinstance(axes, tuple | Mapping) and all(axis in model.symbols.parameters for axis in axes)
    return [] if only_parameters else list(power_system(model).groups)


def _as_written(graph: Graph, symbols: Symbols, system: DynamicSystem, varying: Mapping[str, Node]) -> Bound:
    numbers = fixed_numbers(symbols, system, varying)

    def constant(symbol: Expr) -> Node:
        return varying[symbol.value] if symbol.value in varying else graph.constant(numbers[symbol.value])

    return Bound(system, constant, units_of_states(symbols, system))


def _reduced_as_written(
    graph: Graph,
    model: Description,
    reduction: Simplification | Description,
    observed: tuple[State, ...],
    varying: Mapping[str, Node],
) -> Bound:
    if isinstance(reduction, Simplification):
        with located(f"without {listing(reduction.terms)}"):
            system, symbols = after_dropping(model, reduction.statements, reduction.definitions, observed)
        return _as_written(graph, symbols, system, varying)
    with located("the reduced model"):
        system, symbols = with_observed_definitions(reduction, observed)
        check_dimensions(model.symbols, symbols, [*varying, *(state.unknown for state in observed)])
        return _as_written(graph, symbols, system, varying)


def check_dimensions(full: Symbols, reduced: Symbols, shared: list[str]) -> None:
    ours, theirs = (units_of(symbols.variables, symbols.parameters) for symbols in (full, reduced))
    pairs = [(next(iter(full.independent)), next(iter(reduced.independent))), *((key, key) for key in shared)]
    for our, their in pairs:
        if our in ours and their in theirs and ours[our].dimension != theirs[their].dimension:
            raise DimensionError(
                f"its {their} is {dimension_text(theirs[their].dimension)}, but the full model's "
                f"is {dimension_text(ours[our].dimension)}"
            )


def _horizon_span(graph: Graph, horizon: float | None, time_scale: Node, level: Node, start: Node) -> Span:
    """The end is reported in scaled time. `time_scale` and `level` are in the system's own time."""
    length, origin = graph.constant(horizon or 0), graph.divide(graph.subtract(start, level), time_scale)
    end, unit = graph.sum([(1, origin), (1, length)]), graph.divide(graph.one, time_scale)
    return Span(graph.multiply(length, time_scale), graph.constant(math.inf), origin, unit, end)


def _span_until(graph: Graph, until: float, declared: Unit, time_in_si: Node, start: Node) -> Span:
    """The end is reported in the declared unit. `time_in_si` is the size of one unit of the system's own time."""
    unit, end = graph.divide(time_in_si, graph.constant(float(declared.factor))), graph.constant(until)
    origin = graph.sum([(1, graph.multiply(start, unit)), (1, graph.constant(declared.from_si(0.0)))])
    return Span(graph.divide(graph.subtract(end, origin), unit), graph.constant(math.inf), origin, unit, end)
