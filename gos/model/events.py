"""An event as a model file holds it, and as a tree."""

from collections.abc import Callable, Mapping
from typing import Any

from gos.errors import GosError, located, shorten, unknown
from gos.syntax.scope import Scope
from gos.syntax.tree import EventForm, Expr, Kind, event_of, event_parts, is_truth, names_in

Entry = dict[str, Any]

_ROLES = {"when": "test", "at": "at", "every": "every", "count": "count", "delay": "delay", "priority": "priority"}
_DEFAULTS = EventForm._field_defaults


def tidy_entry(given: Any, as_text: Callable[[Any], str]) -> Entry:
    """The keys in a fixed order, with expressions as text and without the options that have their defaults."""
    if not isinstance(given, Mapping):
        raise GosError(
            f'it must be a table, such as {{when = "y <= 0", set = {{y = "h"}}}}, not {shorten(repr(given), 60)}'
        )
    for key in given.keys() - {*_ROLES, *_DEFAULTS, "set"}:
        raise unknown("key", key, [*_ROLES, "set", *_DEFAULTS])
    if ("when" in given) == ("at" in given):
        raise GosError(
            "it needs either a test under when or a time under at, and not both; "
            'write when = "y <= 0" for a test, or at = "t1" for a fixed time'
        )
    for key, needed in {"every": "at", "count": "every", **dict.fromkeys(_DEFAULTS, "when")}.items():
        if key in given and needed not in given:
            raise GosError(
                f"{key} goes with {needed}, which this event does not have; "
                f"add the key '{needed}', or remove the key '{key}'"
            )
    if not isinstance(given.get("set"), Mapping) or not given["set"]:
        raise GosError('it needs a table of what to set, such as set = {A = "A + dose"}')
    entry: Entry = {key: as_text(given[key]) for key in _ROLES if key in given}
    for key, default in _DEFAULTS.items():
        if not isinstance(given.get(key, default), bool):
            raise GosError(f"{key} must be true or false, not {shorten(repr(given[key]), 60)}")
        if given.get(key, default) != default:
            entry[key] = given[key]
    return entry | {"set": {as_text(target): as_text(value) for target, value in given["set"].items()}}


def read_event(entry: Entry, scope: Scope) -> Expr:
    if scope.time is None:
        raise GosError("events need a model with exactly one independent variable, or with one called t")
    timing = {}
    for key, role in _ROLES.items():
        if key in entry:
            with located(f'{key}, "{shorten(entry[key], 100)}"'):
                timing[role] = _read_timing(entry[key], role, "at" in entry, scope)
    assignments: dict[Expr, Expr] = {}
    for written, value in entry["set"].items():
        with located(f"set {shorten(written, 60)}"):
            target = scope.read_number(written)
            unknown_set = target.args[0] if target.kind is Kind.DERIVATIVE else target
            if unknown_set.kind is not Kind.NAME or unknown_set.value not in scope.unknowns:
                raise GosError(
                    "an event sets unknowns and their derivatives only. To change a parameter, declare it as an "
                    "unknown with an initial condition; it needs no equation"
                )
            if target in assignments:
                raise GosError("it is set twice in this event; keep only one of the new values")
            assignments[target] = scope.read_number(value)
    return event_of(
        timing, assignments.items(), EventForm((), **{key: entry[key] for key in _DEFAULTS if key in entry})
    )


def _read_timing(text: str, role: str, is_scheduled: bool, scope: Scope) -> Expr:
    if role == "test":
        if not is_truth(test := scope.read(text)):
            raise GosError("it must be a test, such as y <= 0; for a fixed time, use the key 'at' in place of 'when'")
        return test
    expr = scope.read_number(text)
    if is_scheduled and role != "priority" and not names_in(expr).isdisjoint([*scope.unknowns, *scope.independent]):
        raise GosError(
            "a schedule is made of parameters only, so it cannot contain a variable; "
            "for a time that depends on the solution, give a test under the key 'when' in place of the schedule"
        )
    return expr


def entry_of(event: Expr, as_text: Callable[[Expr], str]) -> Entry:
    timing, assignments = event_parts(event)
    options = {
        key: getattr(event.value, key) for key, default in _DEFAULTS.items() if getattr(event.value, key) != default
    }
    entry = {key: as_text(timing[role]) for key, role in _ROLES.items() if role in timing}
    return entry | options | {"set": {as_text(target): as_text(value) for target, value in assignments}}


def targets_of(*events: Expr) -> set[str]:
    """The unknowns that these events set."""
    return names_in(*(target for event in events for target, _ in event_parts(event)[1]))
