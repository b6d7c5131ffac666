"""Turns statements into a first-order initial-value problem, or says why they are not one."""

from collections.abc import Callable, Container
from functools import lru_cache

from gos.dynamics.equations import equals_zero, orders_in, solve_equations, states_of
from gos.dynamics.formulas import with_formulas_in_place
from gos.dynamics.initial_values import STILL_WORKS, initial_values
from gos.dynamics.singular_start import past_a_singular_start
from gos.dynamics.system import DynamicSystem, Event, State, states_in
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.model.events import targets_of
from gos.model.statements import CONDITIONS, EVENTS, Statements, Symbols, label
from gos.syntax import algebra
from gos.syntax.calculus import differentiate, linear_parts
from gos.syntax.singularities import without_removable_singularities
from gos.syntax.tree import IMAGINARY, ONE, VECTOR_OPERATORS, ZERO, Expr, Kind, event_parts, name, number, walk


@lru_cache(maxsize=16)
def dynamics_of(model: Description) -> DynamicSystem:
    """The model as it was written. Raises, with the reason, unless it is an initial-value problem."""
    if model.domain or model.guesses:
        raise GosError(
            f"[domain] and [guess] are for fields, and this is for initial-value problems only; {STILL_WORKS}"
        )
    return first_order(model.source.statements, model.symbols)


def first_order(statements: Statements, symbols: Symbols, before: Statements | None = None) -> DynamicSystem:
    """If the statements are a reduction of those `before`, the conditions of lost derivatives are no fault."""
    _refuse_other_kinds(statements, symbols)
    expand = _expander(symbols)
    expanded = statements.map(expand)
    original = expanded.equations if before is None else list(map(expand, before.equations))
    orders, former_orders = (orders_in(equations, symbols.unknowns) for equations in (expanded.equations, original))
    orders = _with_algebraic_derivatives(orders, former_orders, expanded.equations)
    # An unknown that only events change stays as it is in between.
    targets = targets_of(*statements.events)
    held = [unknown for unknown, order in former_orders.items() if not order and unknown in targets]
    held = held if len(expanded.equations) < len(orders) else []
    if len(expanded.equations) + len(held) != len(orders):
        raise GosError(
            f"there are {len(expanded.equations)} equations for {len(orders) - len(held)} unknowns; "
            "to be integrated, a model needs one equation for each unknown"
        )
    equations = [*expanded.equations, *(Expr(Kind.EQUATION, None, [name(State(unknown, 1)), ZERO]) for unknown in held)]
    owners = [{State(state.unknown, state.order - 1) for state in states_in(equation)} for equation in original]
    time = next(iter(symbols.independent))
    solved = solve_equations(equations, orders | dict.fromkeys(held, 1), time, owners)
    start, initial = initial_values(
        dict(enumerate(expanded.conditions)), symbols, solved, set(states_of(former_orders))
    )
    states = {*solved.rates, *solved.constraints}
    known = {name(state.derivative): rate for state, rate in solved.rates.items() if not state.is_total}
    known = {derivative: rate for derivative, rate in known.items() if derivative.value not in states}

    def with_rates(expr: Expr, place: str) -> Expr:
        if beyond := sorted(states_in(expr := algebra.substitute(expr, known)) - states):
            raise GosError(
                f"{place} uses {listing(beyond)}, which the equations do not give; "
                "use only the unknowns and the derivatives that the differential equations determine"
            )
        return expr

    stops = tuple(with_rates(stop, "a stop condition") for stop in expanded.stops)
    events = tuple(
        event_in_states(event, label((EVENTS, i)), solved.rates, with_rates) for i, event in enumerate(expanded.events)
    )
    system = DynamicSystem(time, start, initial, solved.rates, solved.constraints, stops, events)
    return past_a_singular_start(with_formulas_in_place(system))


def _with_algebraic_derivatives(
    orders: dict[str, int], former: dict[str, int], equations: tuple[Expr, ...]
) -> dict[str, int]:
    """Without y'', an equation may not be linear in y'. Then y' stays a state, which that equation determines."""
    raised = dict(orders)
    for unknown in (unknown for unknown, order in orders.items() if 0 < order < former[unknown]):
        try:
            for equation in equations:
                linear_parts(equals_zero(equation), [State(unknown, orders[unknown])])
        except GosError:
            raised[unknown] += 1
    return raised


def event_in_states(
    event: Expr, place: str, settable: Container[State], with_rates: Callable[[Expr, str], Expr]
) -> Event:
    timing, assignments = event_parts(event)
    for target, _ in assignments:
        if target.value not in settable:
            raise GosError(
                f"{place} sets {target.value}, but the equations determine that at every instant; "
                "an event can set only what needs an initial condition, such as y and y' in an equation for y''"
            )
    return Event(
        {role: with_rates(part, place) for role, part in timing.items()},
        {target.value: with_rates(value, place) for target, value in assignments},
        place,
        event.value.at_start,
        event.value.persistent,
        event.value.values_from_trigger,
    )


def _refuse_other_kinds(statements: Statements, symbols: Symbols) -> None:
    if not statements.equations and not statements.events:
        raise GosError(f"the model has coefficients but no equations, so there is nothing to integrate; {STILL_WORKS}")
    for path, statement in statements.each():
        if any(node.is_call("integral") for node in walk(statement)):
            raise GosError(f"{label(path)} has an integral, and gos integrates ODEs only; {STILL_WORKS}")
    if len(symbols.independent) != 1:
        kind = f"a PDE, in {listing(symbols.independent)}" if symbols.independent else "algebraic"
        raise GosError(f"the model is {kind}, and this is for ODEs in one variable only; {STILL_WORKS}")
    for path, statement in statements.each():
        for node in walk(statement):
            if node.kind is Kind.APPLIED and path[0] != CONDITIONS:
                raise GosError(
                    f"{label(path)} has a delay, {symbols.text(node)}, which gos cannot integrate; {STILL_WORKS}"
                )
            if node == IMAGINARY or node.is_call("curl"):
                raise GosError(
                    f"{label(path)} has {symbols.text(node)}, which is for scaling only and cannot be integrated; "
                    "write separate equations for the real and imaginary parts, or for the components"
                )


def in_states(expr: Expr, symbols: Symbols) -> Expr:
    """Carry out every derivative, down to states."""
    return _expander(symbols)(expr)


def _expander(symbols: Symbols) -> Callable[[Expr], Expr]:
    """It expands what several statements share only once, such as a reaction's rate."""
    done: dict[Expr, Expr] = {}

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
            flux, result = result, differentiate(result, slope)
            if result.size > 10**6:
                raise GosError("a derivative, written out, exceeds the limit of 1,000,000 symbols")
        if symbols.curvature and node.is_call("div", "laplacian"):
            radius = name(next(iter(symbols.independent)))
            return algebra.add(
                [(1, result), (1, algebra.divide(algebra.times(number(symbols.curvature), flux), radius))]
            )
        return result

    return lambda expr: without_removable_singularities(algebra.rewrite(expr, expand, done))
