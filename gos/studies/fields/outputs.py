"""What can be reported of a field model, and in which units."""

from contextlib import suppress
from typing import NamedTuple

from gos.dynamics.outputs import definition_units, state_unit
from gos.dynamics.space.jets import deep_names
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import Jet
from gos.dynamics.system import State
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, name, walk
from gos.units import Unit
from gos.units.exponents import product_text

_MOST_UNITS = 3


class Output(NamedTuple):
    expr: Expr  # in states and jets
    unit: Unit
    is_spread: bool
    state: State | None = None  # unless it is a definition


def outputs_of(fields: Fields) -> dict[str, Output]:
    """A prime means a derivative in space if the model is steady, and one in time otherwise."""
    model, system, form = fields.model, fields.system, fields.form
    variable = model.symbols.independent.get(system.time or system.space or "", Unit())
    found = {}
    for key in model.symbols.unknowns:
        is_spread = State(key) in system.spread
        slopes = [] if system.time or not is_spread else range(1, max(system.orders[key], 2))
        states = {state: name(state) for state in system.states if state.unknown == key and not state.is_total}
        for state, expr in (states | {State(key, k): name(Jet(State(key), k)) for k in slopes}).items():
            found[str(state)] = Output(expr, state_unit(state, model.symbols, variable), is_spread, state)
    for key, unit in definition_units(model).items():
        if key not in fields.definitions:
            continue
        with suppress(GosError):  # such as an integral over a part of the domain
            expr = fields.in_system(form(fields.definitions[key]))
            read = {each for each in deep_names(expr) if isinstance(each, State)}
            if read <= set(system.states) and all(node.kind is not Kind.APPLIED for node in walk(expr)):
                found[key] = Output(
                    algebra.rewrite(form.in_jets(expr), _as_state),
                    _readable(unit, key in model.outputs),
                    form.is_local(expr),
                )
    return found


def _readable(unit: Unit, is_declared: bool) -> Unit:
    """A flux or a total multiplies many units together, and is better given in SI."""
    if is_declared or len(unit.named) <= _MOST_UNITS:
        return unit
    return Unit(product_text(unit.dimension), dimension=unit.dimension)


def _as_state(node: Expr) -> Expr:
    return name(node.value.state) if isinstance(node.value, Jet) and node.value == Jet(node.value.state, 0) else node


def usual_outputs(fields: Fields, available: dict[str, Output]) -> list[str]:
    """The unknowns, and the definitions that vary."""
    model = fields.model
    varying = (key for key, each in available.items() if not each.state and _varies(fields, each.expr))
    return list(dict.fromkeys([*model.symbols.unknowns, *varying, *(key for key in model.outputs if key in available)]))


def _varies(fields: Fields, expr: Expr) -> bool:
    return any(key not in fields.model.symbols.parameters for key in deep_names(expr))
