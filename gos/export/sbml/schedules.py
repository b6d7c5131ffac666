"""Puts a model's events as SBML has them: each on a test, and with priorities that leave nothing to chance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from gos.dynamics.system import DynamicSystem, Event, State, states_in
from gos.errors import GosError, warn
from gos.export.sbml.mathematics import ROUNDING
from gos.export.sbml.pulses import ticks_of
from gos.syntax import algebra
from gos.syntax.tree import ONE, ZERO, Expr, Kind, as_number, name, names_in, number

_LOWEST = -(10**9)


@dataclass
class Triggered:
    events: list[Event] = field(default_factory=list)
    counters: dict[State, Expr] = field(default_factory=dict)  # of the firings on schedules, each with its first value


def triggered(system: DynamicSystem, new_name: Callable[[str], str], warns: bool) -> Triggered:
    """A model that came from SBML needs no warning, since it goes back with the events that it had."""
    found = Triggered()
    events = [*system.events, *ticks_of(system)]
    for position, (event, priority) in enumerate(zip(events, _priorities(events), strict=True), 1):
        if warns and (other := _restarting(event, system)):
            warn(
                f"{event.place} fires again in gos if {other.place} restarts the motion that it has stopped, but in "
                "SBML only once its test has been false; check that this makes no difference"
            )
        if "test" in event.timing and _fires_on_a_crossing(event.timing["test"], system):
            raise GosError(
                f"{event.place} fires when two sides become equal, which an SBML simulator steps over; "
                "write its test with < or >"
            )
        if "at" in event.timing:
            event = _on_a_test(event, name(system.time), State(new_name(f"firings_of_event{position}")), found)
        found.events.append(event._replace(timing=event.timing | ({"priority": priority} if priority else {})))
    return found


def _fires_on_a_crossing(test: Expr, system: DynamicSystem, is_negated: bool = False) -> bool:
    """An equality of what only events change is as good a test in SBML."""
    if test.is_call("and", "or", "not"):
        return any(_fires_on_a_crossing(arg, system, is_negated != test.is_call("not")) for arg in test.args)
    moving = {system.time, *(state for state in system.states if system.rates.get(state) != ZERO)}
    return (
        test.kind is Kind.COMPARISON
        and test.value == ("!=" if is_negated else "==")
        and not moving.isdisjoint(names_in(test))
    )


def _restarting(event: Event, system: DynamicSystem) -> Event | None:
    """Another that sets the same, but does not watch the same. So the event may be left on its threshold."""
    test = event.timing.get("test", ZERO)
    if test.kind is not Kind.COMPARISON or any(side.is_call("if") for side in test.args):
        return None
    watched = {state for state in states_in(test) if system.rates.get(state) != ZERO}
    if not watched or not watched.isdisjoint(event.assignments):
        return None
    others = (other for other in system.events if watched.isdisjoint(states_in(other.timing.get("test", ZERO))))
    return next((other for other in others if other.assignments.keys() & event.assignments.keys()), None)


def _on_a_test(event: Event, time: Expr, counter: State, found: Triggered) -> Event:
    """The firings before the start count as over."""
    timing, done, assignments = event.timing, name(counter), dict(event.assignments)
    first = algebra.add([(1, timing["at"]), (1, timing.get("delay", ZERO))])
    if "every" in timing:
        missed = algebra.call("ceil", [algebra.divide(algebra.negate(first), timing["every"])])
        found.counters[counter] = algebra.call("max", [missed, ZERO])
        assignments[counter] = algebra.add([(1, done), (1, ONE)])
        tests = [_has_come(time, algebra.add([(1, first), (1, algebra.times(done, timing["every"]))]))]
        if "count" in timing:
            tests.append(_holds(algebra.add([(1, done), (1, algebra.divide(ONE, number(2)))]), "<", timing["count"]))
    else:
        tests = [_has_come(time, first), *([] if first == ZERO else [_holds(first, ">=", ZERO)])]
    return Event({"test": algebra.call("and", tests)}, assignments, event.place, True, True, False)


def _has_come(time: Expr, moment: Expr) -> Expr:
    return _holds(time, ">=", algebra.times(number(1 - ROUNDING), moment))


def _holds(left: Expr, relation: str, right: Expr) -> Expr:
    return Expr(Kind.COMPARISON, relation, [left, right])


def _priorities(events: Sequence[Event]) -> list[Expr | None]:
    """Among equals gos takes the first, and SBML any."""
    given = [event.timing.get("priority") for event in events]
    if len(events) < 2:
        return given
    if any(priority is not None and as_number(priority) is None for priority in given):
        return [number(_LOWEST - i) if priority is None else priority for i, priority in enumerate(given)]
    values = [_LOWEST if priority is None else as_number(priority) or 0 for priority in given]
    if _LOWEST not in values and len(set(values)) == len(values):
        return given
    rising = sorted(range(len(events)), key=lambda i: (values[i], -i))
    return [number(rising.index(i) + 1) for i in range(len(events))]
