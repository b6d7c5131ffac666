"""An SBML model's events."""

from typing import Any

from gos.errors import located
from gos.model.formats.sbml.mathml import MathReader, Resolve
from gos.syntax.tree import EventForm, Expr, event_of, name


def active_events(model: Any) -> list[Any]:
    """The events that can fire and that set something."""
    events = model.getListOfEvents()
    return [event for event in events if _has_math(event.getTrigger()) and assignments_of(event)]


def assignments_of(event: Any) -> list[Any]:
    return [item for item in event.getListOfEventAssignments() if item.isSetMath()]


def read_events(model: Any, reader: MathReader, resolve: Resolve) -> list[Expr]:
    """Read the events. They set SBML's own symbols, some of which are no unknowns."""
    events, found = active_events(model), []
    for number, event in enumerate(events, 1):
        with located(f"event {event.getId() or number}"):
            trigger = event.getTrigger()
            timing = {"test": reader.read_test(trigger.getMath(), resolve)}
            for role, part in (("delay", event.getDelay()), ("priority", event.getPriority())):
                if _has_math(part):
                    timing[role] = reader.read(part.getMath(), resolve)
            values = {item.getVariable(): reader.read(item.getMath(), resolve) for item in assignments_of(event)}
        form = EventForm(
            roles=(),
            at_start=model.getLevel() > 2 and not trigger.getInitialValue(),
            persistent=model.getLevel() < 3 or trigger.getPersistent(),
            # For a lone event without a delay, the time of its trigger is the time at which it takes effect.
            values_from_trigger=event.getUseValuesFromTriggerTime() and ("delay" in timing or len(events) > 1),
        )
        found.append(event_of(timing, [(name(key), value) for key, value in values.items()], form))
    return found


def _has_math(element: Any) -> bool:
    return element is not None and element.isSetMath()
