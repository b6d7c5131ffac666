"""The equations that give the derivative of one unknown as a sum of terms, and the conditions that give one value."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gos.dynamics.system import State
from gos.model.statements import Symbols
from gos.syntax import algebra
from gos.syntax.tree import VECTOR_OPERATORS, Expr, Kind, names_in, powered_factors, walk


class Balance(NamedTuple):
    """lead * derivative = total, where the lead is constant."""

    position: int
    state: State  # whose rate it gives
    derivative: Expr
    lead: Expr
    total: Expr

    @property
    def rate(self) -> Expr:
        return algebra.divide(self.total, self.lead)


class Start(NamedTuple):
    position: int
    place: Expr  # such as y(0)
    value: Expr


def terms_of(equation: Expr) -> list[tuple[int, Expr]]:
    """The terms of an equation, with the signs that they have once all stand on the right."""
    return algebra.flat_terms(equation.args[0], -1) + algebra.flat_terms(equation.args[1])


def state_of(node: Expr) -> State | None:
    """The state that a name, or a derivative of one, would be."""
    if node.kind is Kind.NAME:
        return State(node.value)
    if node.kind is Kind.DERIVATIVE and node.args[0].kind is Kind.NAME:
        return State(node.args[0].value, node.value[1])
    return None


def derivatives_in(*roots: Expr) -> list[Expr]:
    return [node for node in walk(*roots) if node.kind is Kind.DERIVATIVE or node.is_call(*VECTOR_OPERATORS)]


def balances_in(equations: Mapping[int, Expr], others: Iterable[Expr], symbols: Symbols) -> dict[str, Balance]:
    """An unknown has one if its highest derivative stands once in the equations, and not in the `others`."""
    terms = {position: terms_of(equation) for position, equation in equations.items()}
    parts = [*(term for some in terms.values() for _, term in some), *others]
    counts = Counter(node for part in parts for node in set(derivatives_in(part)))
    tangled = names_in(*(node for node in counts if state_of(node) is None))
    highest: dict[str, Expr] = {}
    for node in sorted(filter(state_of, counts), key=lambda node: node.value[1]):
        highest[node.args[0].value] = node
    leading = {*highest.values(), *(node for node in counts if state_of(node) is None)}
    found = {}
    for position, some in terms.items():
        holders = [(i, node) for i, (_, term) in enumerate(some) for node in derivatives_in(term) if node in leading]
        if len(holders) != 1:
            continue
        i, derivative = holders[0]
        (sign, term), state = some[i], state_of(derivative)
        lead = algebra.multiply(factor for factor in powered_factors(term) if factor != (1, derivative))
        is_plain = names_in(lead).isdisjoint(symbols.variables) and powered_factors(term).count((1, derivative)) == 1
        if state and is_plain and counts[derivative] == 1 and state.unknown not in tangled:
            total = algebra.add((-sign * other_sign, other) for j, (other_sign, other) in enumerate(some) if j != i)
            found[state.unknown] = Balance(position, State(state.unknown, state.order - 1), derivative, lead, total)
    return found


def starts_in(conditions: Mapping[int, Expr], symbols: Symbols) -> dict[State, Start]:
    """The states that a condition gives in terms of parameters, where no other condition ties them."""
    found, tied = {}, set()
    for position, condition in conditions.items():
        if condition.kind is Kind.AT:
            (left, value), variables = condition.args[0].args, condition.value
            place = Expr(Kind.APPLIED, variables, [left, *condition.args[1:]])
        else:
            place, value = condition.args
        state = state_of(place.args[0]) if place.kind is Kind.APPLIED else None
        if state and names_in(value).isdisjoint(symbols.variables):
            found[state] = Start(position, place, value)
        else:
            tied |= names_in(condition)
    return {state: start for state, start in found.items() if state.unknown not in tied}
