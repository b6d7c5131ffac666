"""Compiles a model and its reduction into the program of an error map."""

import math
from functools import lru_cache
from typing import NamedTuple

from gos.compiler.graph import Graph
from gos.compiler.linker import link
from gos.compiler.lowering import Lowering
from gos.compiler.problem import Problem
from gos.compiler.program import Program
from gos.dynamics.first_order import dynamics_of, first_order
from gos.dynamics.system import DynamicSystem, State
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.model.order import order_loss, orders
from gos.numerics.map_job import ATOL
from gos.scaled.subject import form_for
from gos.scaling.formula import Formula
from gos.sweeps.axes import Grid
from gos.sweeps.scaled_sweep import ScaledSweep, gos_sweep
from gos.syntax.values import evaluate

FEWEST_STEPS = 5


class Settings(NamedTuple):
    small: tuple[str, ...]
    observe: tuple[State, ...]
    horizon: float | None
    until: float | None
    max_steps: int


@lru_cache(maxsize=16)
def compile_map(model: Description, axes: tuple[str, ...], settings: Settings) -> tuple[Program, dict[str, list[str]]]:
    """The program, which takes any values on these axes; and the parameters that move along each group axis."""
    grid = Grid.read(model, dict.fromkeys(axes, 1.0), form_for(model, settings.small)[0].system.groups)
    sweep = gos_sweep(model, grid, settings.small)
    return link(_problem(model, sweep, *_full_and_reduced(model, sweep), settings)), sweep.moved_parameters


def _full_and_reduced(model: Description, sweep: ScaledSweep) -> tuple[DynamicSystem, DynamicSystem]:
    source, statements = model.source, sweep.form.without(sweep.small)
    if loss := order_loss(source, orders(source, sweep.form.statements.equations), statements.equations):
        raise GosError(
            f"dropping {listing(sweep.small)} is a singular reduction, which gos cannot integrate yet: {loss}"
        )
    full, reduced = first_order(sweep.form.statements, source.symbols), first_order(statements, source.symbols)
    if full.start != reduced.start:
        raise GosError(f"dropping {listing(sweep.small)} moves the start time, so the two models cannot be compared")
    return full, reduced


def _problem(
    model: Description, sweep: ScaledSweep, full: DynamicSystem, reduced: DynamicSystem, settings: Settings
) -> Problem:
    graph = Graph()
    from_axes = Lowering(graph, lambda axis: graph.input(("axis", axis.value)))
    problem = Problem(graph, full, lambda symbol: from_axes(sweep.constants[symbol]))
    problem.compare_with(reduced, list(settings.observe))
    if settings.until is None:
        span, origin, unit = graph.constant(settings.horizon or 0), problem.start, graph.one
        end = graph.sum([(1, origin), (1, span)])
    else:
        declared = model.symbols.independent[full.time]
        _check_after_start(model, settings.until)
        time_scale = from_axes(sweep.values_of([Formula.symbol(full.time)])[0])
        unit, end = graph.divide(time_scale, graph.constant(float(declared.factor))), graph.constant(settings.until)
        origin = graph.sum([(1, graph.multiply(problem.start, unit)), (1, graph.constant(declared.from_si(0.0)))])
        span = graph.divide(graph.subtract(end, origin), unit)
    longest = graph.divide(span, graph.constant(FEWEST_STEPS))
    problem.set_span(span, longest, graph.constant(settings.max_steps), origin, unit, end)
    problem.set_atol(lambda state: graph.input(ATOL), deepen=True)
    return problem


def _check_after_start(model: Description, until: float) -> None:
    source = model.source
    ode = dynamics_of(model)
    numbers = {
        name: math.nan if value.si is None else float(value.si) for name, value in source.symbols.parameters.items()
    }
    unit = source.symbols.independent[ode.time]
    if until <= (start := unit.from_si(evaluate(ode.start, numbers))):
        raise GosError(f"until must be after the start, {unit.show(start)}, but is {unit.show(until)}")
