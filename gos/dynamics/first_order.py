"""Turns statements into a first-order initial-value problem, or says why they are not one."""

from functools import lru_cache

from gos.dynamics.equations import orders_in, solve_equations, states_of
from gos.dynamics.initial_values import STILL_WORKS, initial_values
from gos.dynamics.system import DynamicSystem, Event, State, states_in
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.model.statements import CONDITIONS, Statements, Symbols, label
from gos.syntax import algebra
from gos.syntax.calculus import differentiate
from gos.syntax.tree import IMAGINARY, ONE, VECTOR_OPERATORS, ZERO, Expr, Kind, name, walk


@lru_cache(maxsize=16)
def dynamics_of(model: Description) -> DynamicSystem:
    """The model as it was written. Raises, with the reason, unless it is an initial-value problem."""
    return first_order(model.source.statements, model.symbols)


def first_order(statements: Statements, symbols: Symbols, before: Statements | None = None) -> DynamicSystem:
    """If the statements are a reduction of those `before`, the conditions of lost derivatives are no fault."""
    _refuse_other_kinds(statements, symbols)
    expanded = statements.map(lambda expr: in_states(expr, symbols))
    if len(expanded.equations) != len(symbols.unknowns):
        raise GosError(f"there are {len(expanded.equations)} equations for {len(symbols.unknowns)} unknowns")
    original = expanded.equations if before is None else [in_states(expr, symbols) for expr in before.equations]
    owners = [{State(state.unknown, state.order - 1) for state in states_in(equation)} for equation in original]
    time = next(iter(symbols.independent))
    solved = solve_equations(expanded.equations, orders_in(expanded.equations, symbols.unknowns), time, owners)
    may_be_given = set(states_of(orders_in(original, symbols.unknowns)))
    start, initial = initial_values(expanded.conditions, symbols, solved, may_be_given)
    states = {*solved.rates, *solved.constraints}
    known = {name(state.derivative): rate for state, rate in solved.rates.items() if not state.is_total}
    known = {derivative: rate for derivative, rate in known.items() if derivative.value not in states}
    stops = tuple(algebra.substitute(stop, known) for stop in expanded.stops)
    if beyond := sorted(states_in(*stops) - states):
        raise GosError(f"a stop condition uses {listing(beyond)}, of higher order than the equations")
    return DynamicSystem(time, start, initial, solved.rates, solved.constraints, tuple(map(Event, stops)))


def _refuse_other_kinds(statements: Statements, symbols: Symbols) -> None:
    if not statements.equations:
        raise GosError(f"the model has coefficients but no equations, so there is nothing to integrate; {STILL_WORKS}")
    for path, statement in statements.each():
        if any(node.is_call("integral") for node in walk(statement)):
            raise GosError(f"{label(path)} has an integral, and gos integrates ODEs only; {STILL_WORKS}")
    if len(symbols.independent) != 1:
        kind = f"a PDE, in {listing(symbols.independent)}" if symbols.independent else "algebraic"
        raise GosError(f"the model is {kind}, and gos integrates ODEs in one variable only; {STILL_WORKS}")
    for path, statement in statements.each():
        for node in walk(statement):
            if node.kind is Kind.APPLIED and path[0] != CONDITIONS:
                raise GosError(
                    f"{label(path)} has a delay, {symbols.text(node)}, which gos cannot integrate; {STILL_WORKS}"
                )
            if node == IMAGINARY or node.is_call("curl"):
                raise GosError(f"{label(path)} has {symbols.text(node)}, which is for scaling only")


def in_states(expr: Expr, symbols: Symbols) -> Expr:
    """Carry out every derivative, down to states."""

    def slope(identifier: str | State) -> Expr:
        if isinstance(identifier, State):
            return name(identifier.derivative)
        return ONE if identifier in symbols.independent else ZERO

    def expand(node: Expr) -> Expr:
        if node.kind is Kind.NAME and node.value in symbols.unknowns:
            return name(State(node.value))
        if node.kind is Kind.DEFINED:
            return node.args[0]
        if node.is_call("dot"):
            return algebra.times(*node.args)
        if node.kind is not Kind.DERIVATIVE and not node.is_call(*VECTOR_OPERATORS):
            return node
        result = node.args[0]
        for _ in range(node.value[1] if node.kind is Kind.DERIVATIVE else VECTOR_OPERATORS[node.value]):
            result = differentiate(result, slope)
            if result.size > 10**6:
                raise GosError("a derivative, written out, exceeds the limit of 1,000,000 symbols")
        return result

    return algebra.rewrite(expr, expand)
