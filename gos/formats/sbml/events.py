"""An SBML model's events."""

import itertools
from collections.abc import Callable
from typing import Any

from gos.errors import GosError, located
from gos.formats.sbml.mathml import MathReader, Resolve
from gos.syntax.tree import EventForm, Expr, event_of, event_parts, names_in

# From the symbols' new values, and whether those are worked out before a delay, to the unknowns' new values.
Assign = Callable[[dict[str, Expr], bool], dict[Expr, Expr]]


def active_events(model: Any) -> list[Any]:
    """Those that can fire and that set something."""
    events = model.getListOfEvents()
    return [event for event in events if _has_math(event.getTrigger()) and assignments_of(event)]


def assignments_of(event: Any) -> list[Any]:
    return [item for item in event.getListOfEventAssignments() if item.isSetMath()]


def read_events(model: Any, reader: MathReader, resolve: Resolve, assign: Assign) -> list[Expr]:
    events, found = active_events(model), []
    for number, event in enumerate(events, 1):
        with located(f"event {event.getId() or number}"):
            trigger = event.getTrigger()
            timing = {"test": reader.read_test(trigger.getMath(), resolve)}
            for role, part in (("delay", event.getDelay()), ("priority", event.getPriority())):
                if _has_math(part):
                    timing[role] = reader.read(part.getMath(), resolve)
            values = {item.getVariable(): reader.read(item.getMath(), resolve) for item in assignments_of(event)}
            from_trigger = event.getUseValuesFromTriggerTime()
            assignments = assign(values, from_trigger and "delay" in timing)
        form = EventForm(
            roles=(),
            at_start=model.getLevel() > 2 and not trigger.getInitialValue(),
            persistent=model.getLevel() < 3 or trigger.getPersistent(),
            # For a lone event without a delay, the time of its trigger is the time at which it takes effect.
            values_from_trigger=from_trigger and ("delay" in timing or len(events) > 1),
        )
        found.append(event_of(timing, assignments.items(), form))
    return found


def refuse_races(events: list[Expr], value_of: Callable[[Expr], float | Expr]) -> None:
    """SBML draws lots among events of equal priority. Where the order matters, the model is a stochastic one."""
    ranks: dict[object, list[tuple[int, Expr]]] = {}
    for number, event in enumerate(events, 1):
        if (priority := event_parts(event)[0].get("priority")) is not None:
            ranks.setdefault(value_of(priority), []).append((number, event))
    for equals in ranks.values():
        for (number, event), (other_number, other) in itertools.permutations(equals, 2):
            if _interferes(event, other):
                raise GosError(
                    f"gos does not support events in random order (events {number} and {other_number} have the same "
                    "priority, and their order matters); give them different priorities"
                )


def _interferes(event: Expr, other: Expr) -> bool:
    (timing, assignments), (other_timing, other_assignments) = event_parts(event), event_parts(other)
    targets = {target.value for target, _ in assignments}
    if not other.value.persistent and targets & names_in(other_timing["test"]):
        return True
    affected = names_in(*(target for target, _ in other_assignments))
    if not other.value.values_from_trigger:
        affected |= names_in(*(value for _, value in other_assignments))
    are_simultaneous = all(timing.get(role) == other_timing.get(role) for role in ("test", "delay"))
    return are_simultaneous and bool(targets & affected)


def _has_math(element: Any) -> bool:
    return element is not None and element.isSetMath()
