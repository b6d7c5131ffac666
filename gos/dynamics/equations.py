"""Solves equations for their highest derivatives, and pairs what is left with the algebraic unknowns."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gos.dynamics.system import Constraint, State, states_in
from gos.errors import GosError, listing, located
from gos.model.statements import EQUATIONS, label
from gos.syntax import algebra
from gos.syntax.calculus import Linear, linear_parts, solve_linear
from gos.syntax.tree import ZERO, Expr, name, names_in

# The costs of pairing an equation with an unknown. The pair's entry in the Jacobian becomes a pivot.
_ITS_OWN, _LIKELY, _POSSIBLE, _IMPOSSIBLE = 0, 1, 2, 10**6


class Solved(NamedTuple):
    rates: dict[State, Expr]
    constraints: dict[State, Constraint]
    totals: dict[State, Expr]  # what each total stands for


def orders_in(equations: Sequence[Expr], unknowns: Collection[str]) -> dict[str, int]:
    orders = dict.fromkeys(unknowns, 0)
    for state in states_in(*equations):
        orders[state.unknown] = max(orders[state.unknown], state.order)
    return orders


def states_of(orders: Mapping[str, int]) -> list[State]:
    return [State(unknown, k) for unknown, order in orders.items() for k in range(max(order, 1))]


def equals_zero(equation: Expr) -> Expr:
    left, right = equation.args
    return algebra.subtract(right, left)


def solve_equations(
    equations: Sequence[Expr], orders: Mapping[str, int], time: str, owners: Sequence[set[State]]
) -> Solved:
    """`owners` has, for each equation, the states whose rates it held before a reduction took them out."""
    states = states_of(orders)
    variables: set[str | State] = {time, *states}
    highest = {State(unknown, order) for unknown, order in orders.items() if order}
    rows = []
    for position, equation in enumerate(equations):
        with located(label((EQUATIONS, position))):
            rows.append(linear_parts(equals_zero(equation), highest))
    # A constant pivot cannot pass through zero on the way.
    found = solve_linear(rows, lambda factor: len(names_in(factor) & variables))
    derivatives = found.values
    rates, totals, algebraic = {}, {}, []
    residuals = list(found.left_over.items())
    for state in states:
        if state.derivative in derivatives:
            rates[state] = derivatives[state.derivative]
        elif state.order + 1 < orders[state.unknown]:
            rates[state] = name(state.derivative)
        else:
            algebraic.append(state)
        if state in algebraic and (parts := found.solved.get(state.derivative)):
            total, position = state._replace(is_total=True), found.positions[state.derivative]
            with located(label((EQUATIONS, position))):
                totals[total] = _total(state, parts, variables)
            rates[total] = parts.get(None, ZERO)
            residuals.append((position, algebra.subtract(totals[total], name(total))))
    return Solved(rates, _paired(algebraic, residuals, owners, variables), totals)


def _total(state: State, parts: Linear, variables: set[str | State]) -> Expr:
    """The sum that has a rate of its own: x - a*y, if x' = a*y' + f and no other equation gives y'."""
    terms = [(1, name(state))]
    for derivative, factor in parts.items():
        if derivative is None:
            continue
        if not names_in(factor).isdisjoint(variables):
            raise GosError(
                f"it ties {state.derivative} to {derivative} by a factor that varies, and no other equation tells them "
                "apart, so gos cannot solve for each derivative; make their combination an unknown of its own, as in "
                "p = m*v with an equation for p'"
            )
        terms.append((-1, algebra.times(factor, name(State(derivative.unknown, derivative.order - 1)))))
    return algebra.add(terms)


def _paired(
    unknowns: list[State], residuals: list[tuple[int, Expr]], owners: Sequence[set[State]], variables: set[str | State]
) -> dict[State, Constraint]:
    """Index 1 needs each algebraic equation to hold an algebraic unknown of its own."""
    if not unknowns:
        return {}
    from scipy.optimize import linear_sum_assignment  # takes long to import

    costs = np.full((len(unknowns), len(residuals)), _IMPOSSIBLE)
    line_of = {unknown: line for line, unknown in enumerate(unknowns)}
    for column, (position, residual) in enumerate(residuals):
        for unknown in states_in(residual) & line_of.keys():
            cost = _LIKELY if _has_constant_slope(residual, unknown, variables) else _POSSIBLE
            costs[line_of[unknown], column] = _ITS_OWN if unknown in owners[position] else cost
    constraints = {}
    for line, column in zip(*linear_sum_assignment(costs), strict=True):
        position, residual = residuals[column]
        if costs[line, column] == _IMPOSSIBLE:
            raise GosError(_higher_index(label((EQUATIONS, position)), residual, unknowns[line]))
        constraints[unknowns[line]] = Constraint(residual, label((EQUATIONS, position)))
    return constraints


def _has_constant_slope(residual: Expr, unknown: State, variables: set[str | State]) -> bool:
    try:
        return names_in(linear_parts(residual, [unknown]).get(unknown, ZERO)).isdisjoint(variables)
    except GosError:
        return False


def _higher_index(place: str, residual: Expr, unknown: State) -> str:
    if not (held := sorted(states_in(residual))):
        return f"{place} says nothing about the unknowns, so no equation is left to determine {unknown}"
    return (
        f"{place} only ties {listing(held)}, which other equations determine already, so no equation is left to "
        f"determine {unknown}. Such a system has an index above 1, and gos integrates index 1 only; "
        f"differentiate {place} until {unknown} appears in it"
    )
