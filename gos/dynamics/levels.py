"""Finds the levels against which an unknown's changes count, where its distance from zero means nothing."""

from collections.abc import Iterator

from gos.dynamics.system import DynamicSystem, State, states_in
from gos.syntax import algebra
from gos.syntax.products import Products, combined
from gos.syntax.tree import Expr, Kind, fold, name, names_in, powered_factors, walk


def levels_of(system: DynamicSystem) -> dict[State, list[Expr]]:
    """For an unknown that enters through differences, what is subtracted from it at the start.

    That is Ta in T - Ta, h*T - h*Ta and T/Ta - 1. An unknown that no rate reads has its initial value.
    """
    products, found = Products(), dict[State, dict[Expr, None]]()
    at_start = {name(system.time): system.start} | {name(state): value for state, value in system.initial.items()}
    for total in {node: None for node in walk(*system.changes) if node.kind is Kind.SUM and len(node.args) > 1}:
        terms = algebra.flat_terms(total)
        for state, sign, weight in _linear_terms(terms, system.time):
            others = [(-sign * s, term) for s, term in terms if state not in states_in(term)]
            others = [(s, term) for s, term in others if _has_weight(products, term, weight)]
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


def _started(expr: Expr, at_start: dict[Expr, Expr]) -> Expr:
    """Without tidying, which would raise for a quotient by something that starts at zero."""
    return fold(expr, Expr.with_args, dict(at_start))
