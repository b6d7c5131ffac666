"""The start time and the initial values that a model's conditions give."""

from collections.abc import Mapping
from contextlib import suppress

from gos.dynamics.equations import Solved, equals_zero
from gos.dynamics.system import State, states_in
from gos.errors import GosError, listing, located
from gos.model.statements import CONDITIONS, Symbols, label
from gos.syntax import algebra
from gos.syntax.calculus import Linear, linear_parts, solve_linear
from gos.syntax.tree import ZERO, Expr, Kind, name, names_in, walk

STILL_WORKS = "scaling, groups and regimes still work"


class MissingConditionError(GosError):
    pass


def initial_values(
    conditions: Mapping[int, Expr], symbols: Symbols, solved: Solved, may_be_given: set[State]
) -> tuple[Expr, dict[State, Expr]]:
    """Every state with a rate gets a value, and an algebraic one if the conditions, by their positions, give one."""
    start, equations = _at_start(conditions, symbols, may_be_given)
    sought = may_be_given | solved.totals.keys()
    rows = []
    for position, equation in equations.items():
        with located(label((CONDITIONS, position))):
            rows.append(linear_parts(equals_zero(equation), sought))
    given = solve_linear(rows, lambda factor: 0)
    values = given.values
    # What the conditions leave open may follow from the totals, or else from the algebraic equations that are linear.
    definitions = [algebra.subtract(total, name(state)) for state, total in solved.totals.items()]
    residuals = [constraint.residual for constraint in solved.constraints.values()]
    for relations in (definitions, residuals):
        if missing := [state for state in solved.rates if state not in values]:
            rows += _linear_at_start(relations, sought, {name(next(iter(symbols.independent))): start})
            implied = solve_linear(rows, lambda factor: 0).values
            values |= {state: implied[state] for state in missing if state in implied}
    if missing := [state for state in solved.rates if state not in values]:
        needed = states_in(*(solved.totals.get(state, name(state)) for state in missing)) - values.keys()
        examples = [
            f"{state}({symbols.text(start)}) = ..." for state in (*solved.rates, *solved.constraints) if state in needed
        ]
        raise MissingConditionError(f"missing initial condition: {listing(examples)}")
    if given.left_over:
        place = label((CONDITIONS, next(iter(given.left_over))))
        raise GosError(f"{place} is one too many: the others already give every initial value, so remove one condition")
    return start, {state: values[state] for state in (*solved.rates, *solved.constraints) if state in values}


def _linear_at_start(relations: list[Expr], sought: set[State], start: dict[Expr, Expr]) -> list[Linear]:
    rows = []
    for relation in relations:
        with suppress(GosError):
            rows.append(linear_parts(algebra.substitute(relation, start), sought))
    return rows


def _at_start(conditions: Mapping[int, Expr], symbols: Symbols, states: set[State]) -> tuple[Expr, dict[int, Expr]]:
    """The one place where all conditions hold, and the conditions as equations in the states."""
    start, equations = None, {}
    for position, condition in conditions.items():
        with located(label((CONDITIONS, position))):
            places = [node.args[1] for node in walk(condition) if node.kind in (Kind.APPLIED, Kind.AT)]
            if not places or not names_in(*places).isdisjoint([*states, *symbols.independent]):
                raise GosError("it does not say where it holds; write it as in y(0) = y0")
            start = start or places[0]
            if other := next((place for place in places if place != start), None):
                raise GosError(
                    f"it holds at {symbols.text(other)} and another at {symbols.text(start)}. That is a "
                    f"boundary-value problem, and this is for initial-value problems only; {STILL_WORKS}"
                )
            bare = algebra.rewrite(
                condition, lambda node: node.args[0] if node.kind in (Kind.APPLIED, Kind.AT) else node
            )
            if beyond := sorted(states_in(bare) - states):
                raise GosError(
                    f"the equations determine {listing(beyond)}, so it cannot be given a value; give initial values "
                    "only below the highest derivative, such as y(0) and y'(0) in an equation for y''"
                )
            equations[position] = algebra.substitute(bare, {name(next(iter(symbols.independent))): start})
    return start or ZERO, equations
