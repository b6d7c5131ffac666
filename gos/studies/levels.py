"""Measures the errors of unknowns from their levels: the model's shifts, and the levels that its equations show."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gos.arrays import Floats
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.system import DynamicSystem, State, states_in
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.lowering import Lowering
from gos.engine.compiler.problem import Bound
from gos.model.description import Description
from gos.syntax import algebra
from gos.syntax.products import Products, combined
from gos.syntax.tree import Expr, Kind, coefficient, fold, is_tabulated, name, names_in, number, powered_factors, walk
from gos.syntax.values import evaluate


@lru_cache(maxsize=16)
def variation_levels(model: Description) -> dict[State, list[Expr]]:
    """The levels of the unknowns that the model does not shift. A temperature without any has its initial value."""
    system, units = dynamics_of(model), model.symbols.unknowns
    temperatures = [state for state in system.initial if not state.order and units[state.unknown].dimension == {"K": 1}]
    levels = {state: [system.initial[state]] for state in temperatures} | _levels_in(system)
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
    """The levels of the states in SI, as [point, state, 1]. A derivative has none."""
    values = {**model.source.check.numbers, **points}
    levels = np.zeros((count, len(states), 1))
    for column, state in enumerate(states):
        if str(state) in model.levels:
            levels[:, column, 0] = evaluate(model.levels[str(state)], values)
    return levels


def _levels_in(system: DynamicSystem) -> dict[State, list[Expr]]:
    """The levels that the equations show: what is subtracted from an unknown, at the start.

    That is Ta in T - Ta, h*T - h*Ta and T/Ta - 1. An unknown that no rate reads has its initial value.
    """
    products, found = Products(), dict[State, dict[Expr, None]]()
    at_start = {name(system.time): system.start} | {name(state): value for state, value in system.initial.items()}
    for total in {node: None for node in walk(*system.changes) if node.kind is Kind.SUM and len(node.args) > 1}:
        terms = algebra.flat_terms(total)
        for state, sign, weight in _linear_terms(terms, system.time):
            others = [(-sign * s, term) for s, term in terms if state not in states_in(term)]
            others = [(s, term) for s, term in others if _has_weight(products, term, weight)]
            others = [(s, _about_its_mean(term)) for s, term in others]
            if others and states_in(*(term for _, term in others)) <= system.initial.keys():
                found.setdefault(state, {})[_started(algebra.divide(algebra.add(others), weight), at_start)] = None
    read = states_in(*system.changes)
    levels = {state: [start] for state, start in system.initial.items() if state not in read}
    return levels | {state: list(some) for state, some in found.items()}


def _linear_terms(terms: list[tuple[int, Expr]], time: str) -> Iterator[tuple[State, int, Expr]]:
    """Each term that is a constant weight times a state."""
    for sign, term in terms:
        factors = powered_factors(term)
        varying = [(side, factor) for side, factor in factors if states_in(factor) or time in names_in(factor)]
        if len(varying) == 1 and varying[0][0] > 0 and isinstance(state := varying[0][1].value, State):
            yield state, sign, algebra.multiply(factor for factor in factors if factor != varying[0])


def _has_weight(products: Products, term: Expr, weight: Expr) -> bool:
    """Whether a term is that weight times something, or is 1 beside a state over its level."""
    in_term, in_weight = products.of(term).powers, products.of(weight).powers
    left = combined((in_term, 1), (in_weight, -1))
    return set(in_weight) <= set(in_term) or (not in_term and [power for _, power in left] == [1])


def _about_its_mean(expr: Expr) -> Expr:
    """The level that an input sets is its mean, and not the value that it happens to start with."""
    calls = (node for node in walk(expr) if is_tabulated(node))
    means = {call: number(round(call.value.mean(*call.value.knots[[0, -1]]))) for call in calls}
    if not means:
        return expr
    return algebra.written_out(algebra.substitute(expr, means))


def _started(expr: Expr, at_start: dict[Expr, Expr]) -> Expr:
    """An expression at the start. It is not tidied, which would raise for a quotient by zero."""
    return fold(expr, Expr.with_args, dict(at_start))
