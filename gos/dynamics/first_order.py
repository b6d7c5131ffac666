"""Turns statements into a first-order initial-value problem, or says why they are not one."""

from collections.abc import Mapping
from functools import lru_cache

from gos.dynamics.system import DynamicSystem, Event, State, states_in
from gos.errors import GosError, listing, located
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, Statements, Symbols, label
from gos.syntax import algebra
from gos.syntax.calculus import differentiate, linear_parts, solve_linear
from gos.syntax.tree import IMAGINARY, ONE, VECTOR_OPERATORS, ZERO, Expr, Kind, name, names_in, walk

_STILL_WORKS = "scaling, groups and regimes still work"


class MissingConditionError(GosError):
    pass


@lru_cache(maxsize=16)
def dynamics_of(model: Description) -> DynamicSystem:
    """The model as it was written. Raises, with the reason, unless it is an initial-value problem."""
    return first_order(model.source.statements, model.symbols)


def first_order(statements: Statements, symbols: Symbols) -> DynamicSystem:
    _refuse_other_kinds(statements, symbols)
    expanded = statements.map(lambda expr: in_states(expr, symbols))
    orders = dict.fromkeys(symbols.unknowns, 0)
    for state in states_in(*expanded.equations):
        orders[state.unknown] = max(orders[state.unknown], state.order)
    if algebraic := [unknown for unknown, order in orders.items() if not order]:
        raise GosError(
            f"no equation has a derivative of {listing(algebraic)}, and algebraic equations are not integrated; "
            f"move an explicit one to [definitions] ({_STILL_WORKS})"
        )
    if len(expanded.equations) != len(orders):
        raise GosError(f"there are {len(expanded.equations)} equations for {len(orders)} unknowns")
    states = [State(unknown, k) for unknown, order in orders.items() for k in range(order)]
    highest = [State(unknown, order) for unknown, order in orders.items()]
    time = next(iter(symbols.independent))
    solved = _solve(dict(enumerate(expanded.equations)), EQUATIONS, highest, {time, *states})
    rates = {state: solved.get(state.derivative) or name(state.derivative) for state in states}
    start, conditions = _at_start(expanded.conditions, symbols, set(states))
    initial = _solve(conditions, CONDITIONS, states, set(), symbols.text(start))
    known = {name(derivative): rate for derivative, rate in solved.items()}
    stops = tuple(algebra.substitute(stop, known) for stop in expanded.stops)
    if beyond := sorted(states_in(*stops) - set(states)):
        raise GosError(f"a stop condition uses {listing(beyond)}, of higher order than the equations")
    return DynamicSystem(time, start, {state: initial[state] for state in states}, rates, {}, tuple(map(Event, stops)))


def _refuse_other_kinds(statements: Statements, symbols: Symbols) -> None:
    if not statements.equations:
        raise GosError(f"the model has coefficients but no equations, so there is nothing to integrate; {_STILL_WORKS}")
    for path, statement in statements.each():
        if any(node.is_call("integral") for node in walk(statement)):
            raise GosError(f"{label(path)} has an integral, and gos integrates ODEs only; {_STILL_WORKS}")
    if len(symbols.independent) != 1:
        kind = f"a PDE, in {listing(symbols.independent)}" if symbols.independent else "algebraic"
        raise GosError(f"the model is {kind}, and gos integrates ODEs in one variable only; {_STILL_WORKS}")
    for path, statement in statements.each():
        for node in walk(statement):
            if node.kind is Kind.APPLIED and path[0] != CONDITIONS:
                raise GosError(
                    f"{label(path)} has a delay, {symbols.text(node)}, which gos cannot integrate; {_STILL_WORKS}"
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


def _at_start(conditions: tuple[Expr, ...], symbols: Symbols, states: set[State]) -> tuple[Expr, dict[int, Expr]]:
    """The one place where all conditions hold, and the conditions as equations in the states."""
    start, equations = None, {}
    for position, condition in enumerate(conditions):
        with located(label((CONDITIONS, position))):
            places = [node.args[1] for node in walk(condition) if node.kind in (Kind.APPLIED, Kind.AT)]
            if not places or not names_in(*places).isdisjoint([*states, *symbols.independent]):
                raise GosError("it does not say where it holds; write it as in y(0) = y0")
            start = start or places[0]
            if other := next((place for place in places if place != start), None):
                raise GosError(
                    f"it holds at {symbols.text(other)} and another at {symbols.text(start)}. That is a "
                    f"boundary-value problem, and gos integrates initial-value problems only; {_STILL_WORKS}"
                )
            bare = algebra.rewrite(
                condition, lambda node: node.args[0] if node.kind in (Kind.APPLIED, Kind.AT) else node
            )
            if beyond := sorted(states_in(bare) - states):
                raise GosError(f"the equations determine {listing(beyond)}, so it cannot be given a value")
            equations[position] = algebra.substitute(bare, {name(next(iter(symbols.independent))): start})
    return start or ZERO, equations


def _solve(
    equations: Mapping[int, Expr], section: int, sought: list[State], variables: set[str | State], start: str = ""
) -> dict[State, Expr]:
    rows, wanted = [], set(sought)
    for position, equation in equations.items():
        with located(label((section, position))):
            rows.append(linear_parts(algebra.subtract(*reversed(equation.args)), wanted))
    # A constant pivot cannot pass through zero on the way.
    solutions, redundant = solve_linear(rows, lambda factor: len(names_in(factor) & variables))
    missing = [state for state in sought if state not in solutions]
    if missing and section == CONDITIONS:
        raise MissingConditionError(
            f"missing initial condition: {listing(f'{state}({start}) = ...' for state in missing)}"
        )
    if missing:
        raise GosError(f"the equations cannot be solved for {listing(missing)}; {_STILL_WORKS}")
    if redundant:
        raise GosError(f"{label((section, redundant[0]))} is one too many: the others already give every initial value")
    return solutions
