"""Sorts a model into what SBML has rules for: rates, formulas and algebraic equations."""

from contextlib import suppress
from typing import NamedTuple

from gos.dynamics.balances import balances_in, derivatives_in
from gos.dynamics.first_order import dynamics_of, in_states
from gos.dynamics.space.layout import has_fields
from gos.dynamics.system import DynamicSystem, State, states_in
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.singularities import without_removable_singularities
from gos.syntax.tree import ZERO, Expr, Kind, name, names_in, walk
from gos.syntax.values import evaluate


class Rules(NamedTuple):
    system: DynamicSystem
    terms: dict[str, list[Expr]]  # of the first-order rates that are as they were written, with their definitions
    rates: dict[State, Expr]
    formulas: dict[State, Expr]  # of algebraic unknowns
    residuals: list[Expr]
    definitions: dict[str, Expr]


def rules_of(model: Description) -> Rules:
    """Raises for what SBML cannot say."""
    system = _system(model)
    statements = model.source.statements
    balances = balances_in(dict(enumerate(statements.equations)), (), model.symbols)
    plain = {key: b for key, b in balances.items() if b.state in system.rates and not derivatives_in(b.total)}
    terms = {
        key: [
            algebra.divide(without_removable_singularities(algebra.add([term])), b.lead)
            for term in algebra.flat_terms(b.total)
        ]
        for key, b in plain.items()
        if not b.state.order
    }
    formulas = _formulas(system)
    residuals = [each.residual for state, each in system.constraints.items() if state not in formulas]
    rates = system.rates | {balance.state: without_removable_singularities(balance.rate) for balance in plain.values()}
    return Rules(system, terms, rates, formulas, residuals, _definitions(model, system))


def _system(model: Description) -> DynamicSystem:
    if has_fields(model):
        raise GosError("SBML cannot describe a field, which varies in space")
    system, numbers = dynamics_of(model), model.source.check.numbers
    if system.stops:
        raise GosError(f"SBML cannot end a run, so it has no stop conditions; remove {listing(model.spec['stop'], 3)}")
    if not names_in(system.start) <= numbers.keys() or evaluate(system.start, numbers):
        raise GosError(
            f"SBML always starts at time 0, and this model's start is not at {system.time} = 0 or is singular"
        )
    return system


def _formulas(system: DynamicSystem) -> dict[State, Expr]:
    """Few simulators solve algebraic equations, so those that can be solved in turn are solved here."""
    found: dict[State, Expr] = {}
    while True:
        known = len(found)
        for state, constraint in system.constraints.items():
            if states_in(constraint.residual) & (system.constraints.keys() - found.keys()) == {state}:
                with suppress(GosError):  # it is not linear
                    parts = linear_parts(constraint.residual, [state])
                    found[state] = algebra.divide(parts.get(None, ZERO), algebra.negate(parts[state]))
        if len(found) == known:
            return found


def _definitions(model: Description, system: DynamicSystem) -> dict[str, Expr]:
    """One that has no value along the solution, such as an integral, is left out. No rate reads it."""
    rates = {
        name(state.derivative): rate for state, rate in system.rates.items() if state.derivative not in system.states
    }
    found = {}
    for key, definition in model.source.definitions.items():
        if any(node.kind is Kind.APPLIED or node.is_call("integral", "curl") for node in walk(definition)):
            continue
        with suppress(GosError):
            body = definition.args[0]
            body = algebra.substitute(in_states(body, model.symbols), rates) if derivatives_in(body) else body
            if states_in(body) <= set(system.states):
                found[key] = without_removable_singularities(body)
    return found
