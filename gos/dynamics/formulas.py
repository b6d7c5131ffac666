"""Treats an algebraic equation that is a formula, such as q = sqrt(h), as the definition that it might have been."""

from contextlib import suppress
from dataclasses import replace

from gos.dynamics.system import DynamicSystem, State, states_in
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import ZERO, Expr, name, names_in


def with_formulas_in_place(system: DynamicSystem) -> DynamicSystem:
    """Put the formula of each explicit algebraic unknown where it is read. It keeps its equation, for its curve.

    The compiler then sees the switches, pulses and roots in it.
    """
    waiting = {state: found for state in system.constraints if (found := _formula(system, state)) is not None}
    in_place: dict[Expr, Expr] = {}
    while ready := [state for state, formula in waiting.items() if states_in(formula).isdisjoint(waiting)]:
        written_out = algebra.replacer(in_place)
        in_place |= {name(state): written_out(waiting.pop(state)) for state in ready}
    if not in_place:
        return system
    system = system.rewritten(algebra.replacer(in_place))
    own = {
        unknown.value: system.constraints[unknown.value]._replace(residual=algebra.subtract(formula, unknown))
        for unknown, formula in in_place.items()
    }
    return replace(system, constraints=system.constraints | own)


def _formula(system: DynamicSystem, state: State) -> Expr | None:
    with suppress(GosError):  # it is not linear
        parts = linear_parts(system.constraints[state].residual, [state])
        if state in parts and not states_in(parts[state]) and system.time not in names_in(parts[state]):
            return algebra.divide(parts.get(None, ZERO), algebra.negate(parts[state]))
    return None
