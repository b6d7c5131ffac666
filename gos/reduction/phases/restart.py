"""A model that starts later, from the state that it has reached by then."""

from collections.abc import Mapping
from typing import Any

from gos.dynamics.system import State
from gos.model.description import fresh_name
from gos.studies.physical import Physical
from gos.syntax.values import rational
from gos.units import Unit, Value, read_unit


def restarted(full: Physical, time: float, states: Mapping[State, float]) -> dict[str, Any]:
    """The keys of its file. The time is in the declared unit, and the states are in SI."""
    model = full.model
    parameters = dict(model.symbols.parameters)

    def declare(stem: str, value: float, unit: Unit) -> str:
        key = fresh_name(f"{stem}_start", {*model.declared, *parameters})
        parameters[key] = Value(rational(value), read_unit(unit.text))
        return key

    start = declare(full.system.time, time, full.time_unit)
    conditions = [
        f"{state}({start}) = {declare('d' * state.order + state.unknown, unit.from_si(states[state]), unit)}"
        for state, unit in full.units.items()
        if not state.is_total
    ]
    events = [{key: entry for key, entry in event.items() if key != "at_start"} for event in model.spec["events"]]
    return model.spec | {"conditions": conditions, "parameters": parameters, "events": events, "scales": {}}
