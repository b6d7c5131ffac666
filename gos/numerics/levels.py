"""Measures the errors of unknowns from their levels: the model's shifts, and the levels that its equations show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gos.compiler.graph import Graph, Node
from gos.compiler.lowering import Lowering
from gos.compiler.problem import Bound
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.levels import levels_of
from gos.dynamics.system import State
from gos.model.description import Description
from gos.scaling.exact import Floats
from gos.syntax import algebra
from gos.syntax.tree import Expr, coefficient, name
from gos.syntax.values import evaluate


@lru_cache(maxsize=16)
def variation_levels(model: Description) -> dict[State, list[Expr]]:
    """Those of the unknowns that the model does not shift. A temperature without any has its initial value."""
    system, units = dynamics_of(model), model.symbols.unknowns
    temperatures = [state for state in system.initial if not state.order and units[state.unknown].dimension == {"K": 1}]
    levels = {state: [system.initial[state]] for state in temperatures} | levels_of(system)
    return {state: some for state, some in levels.items() if str(state) not in model.levels}


def from_levels(graph: Graph, model: Description, full: Bound, reduced: Bound) -> tuple[Bound, Bound]:
    """Both systems, with each unknown that the model shifts measured from its level."""
    lower = Lowering(graph, full.constant)
    levels = {State(key): lower(level) for key, level in model.levels.items() if key in model.symbols.unknowns}
    return (_measured_from(full, levels), _measured_from(reduced, levels)) if levels else (full, reduced)


def _measured_from(bound: Bound, nodes: Mapping[State, Node]) -> Bound:
    levels = {state: coefficient(("level", state.unknown)) for state in nodes}
    by_symbol = {levels[state]: node for state, node in nodes.items()}
    raised = algebra.replacer(
        {name(state): algebra.add([(1, level), (1, name(state))]) for state, level in levels.items()}
    )

    def lowered(values: Mapping[State, Expr]) -> dict[State, Expr]:
        return {
            state: algebra.subtract(value, levels[state]) if state in levels else value
            for state, value in values.items()
        }

    system = bound.system.rewritten(raised)
    events = tuple(event._replace(assignments=lowered(event.assignments)) for event in system.events)
    shifted = replace(system, initial=lowered(system.initial), events=events)
    return Bound(
        shifted, lambda symbol: by_symbol[symbol] if symbol in by_symbol else bound.constant(symbol), bound.units
    )


def levels_at(model: Description, states: Sequence[State], points: Mapping[str, Floats], count: int) -> Floats:
    """In SI, as [point, state, 1]. A derivative has none."""
    values = {**model.source.check.numbers, **points}
    levels = np.zeros((count, len(states), 1))
    for column, state in enumerate(states):
        if str(state) in model.levels:
            levels[:, column, 0] = evaluate(model.levels[str(state)], values)
    return levels
