"""What a solution can report besides the unknowns, and in which units."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gos.dynamics.first_order import dynamics_of, first_order, in_states
from gos.dynamics.system import Constraint, DynamicSystem, State, states_in
from gos.errors import GosError
from gos.exponents.declarations import units_of
from gos.model.description import Description
from gos.model.statements import Statements, Symbols
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, name, walk
from gos.units import Unit, product_text, read_unit


def state_unit(state: State, symbols: Symbols, variable: Unit | None = None) -> Unit:
    """The declared unit of y, or of y' as y's per unit of the independent variable."""
    unit = symbols.unknowns[state.unknown]
    if not state.order:
        return unit
    unit, time = unit.for_differences(), (variable or next(iter(symbols.independent.values()))).for_differences()
    below = time.text if time.text.isalpha() else f"({time.text})"
    if state.order > 1:
        below += f"^{state.order}"
    text = f"{unit.text or 1}/{below}" if time.text else unit.text
    return Unit(text, unit.factor / time.factor**state.order)


def definitions_in_states(model: Description) -> dict[str, tuple[Expr, Unit]]:
    """Each definition that has a value along a trajectory, with its unit."""
    found = {}
    for key, unit in definition_units(model).items():
        definition = model.source.definitions[key]
        if not any(node.kind is Kind.APPLIED or node.is_call("integral", "curl") for node in walk(definition)):
            with suppress(GosError):  # such as the derivative of a jump
                found[key] = in_states(definition, model.symbols), unit
    return found


def definition_units(model: Description) -> dict[str, Unit]:
    """Each is given, follows from the others, or is SI."""
    source = model.source
    declared = units_of(source.symbols.variables, source.symbols.parameters)
    atoms = {key: u.named if u.multiple == 1 else {u.text: Fraction(1)} for key, u in declared.items()}
    by_size = {
        (frozenset(u.dimension.items()), u.factor): u for u in [*declared.values(), Unit()][::-1] if not u.offset
    }
    in_atoms, found = replace(source.check, dimensions=atoms), {}
    for key, definition in source.definitions.items():
        dimension = source.check.of(definition) or {}
        unit = Unit(product_text(dimension) if dimension else "", dimension=dimension)
        with suppress(GosError):  # such as km + m
            if dimension and not (implied := read_unit(product_text(in_atoms.of(definition) or {}))).offset:
                unit = implied
        found[key] = model.outputs.get(key) or by_size.get((frozenset(dimension.items()), unit.factor), unit)
    return found


def with_curves_for(system: DynamicSystem, formulas: Mapping[State, Expr]) -> DynamicSystem:
    """Each of these becomes an algebraic unknown, so that it can be compared with another model's."""
    constraints = {
        state: Constraint(
            algebra.subtract(formula, name(state)),
            f"the definition of {state}",
            tuple(term for _, term in algebra.flat_terms(formula)),
        )
        for state, formula in formulas.items()
    }
    return replace(system, constraints=system.constraints | constraints)


def with_observed_definitions(model: Description, observed: Iterable[State]) -> tuple[DynamicSystem, Symbols]:
    """The model's system, with a curve for each observed unknown that it has as a definition."""
    system, symbols = dynamics_of(model), model.symbols
    wanted = [state for state in observed if not state.order and state.unknown in model.source.definitions]
    definitions = definitions_in_states(model) if wanted else {}
    found = {
        state: definitions[state.unknown]
        for state in wanted
        if state.unknown in definitions and states_in(definitions[state.unknown][0]).issubset(system.states)
    }
    units = {state.unknown: unit for state, (_, unit) in found.items()}
    formulas = {state: formula for state, (formula, _) in found.items()}
    return with_curves_for(system, formulas), replace(symbols, unknowns=symbols.unknowns | units)


def after_dropping(
    model: Description, statements: Statements, definitions: Mapping[str, Expr], observed: Iterable[State]
) -> tuple[DynamicSystem, Symbols]:
    """The system of what is left of a model's statements and definitions, with a curve for each observed definition."""
    system = first_order(statements, model.symbols, model.source.statements)
    formulas = {
        state: in_states(definitions[state.unknown], model.symbols)
        for state in observed
        if state.unknown in definitions
    }
    known = {state: formula for state, formula in formulas.items() if states_in(formula).issubset(system.states)}
    return with_curves_for(system, known), with_observed_definitions(model, known)[1]
