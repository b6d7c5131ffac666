"""Makes SBML's events, which set concentrations and sizes, set the unknowns that stand for those.

An event that takes its values early, while a compartment may change in between, becomes two. The first stores the
values, as in S_new, and the second converts them with the present sizes.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from gos.syntax import algebra
from gos.syntax.tree import INFINITY, ONE, ZERO, EventForm, Expr, Kind, event_of, event_parts, name, names_in

Assignments = list[tuple[Expr, Expr]]


@dataclass(frozen=True)
class Resizing:
    """A new concentration refers to its compartment's present size, and a new size leaves amounts as they are."""

    amounts: Mapping[str, tuple[str, Expr]]  # for a concentration whose amount is the unknown: that, and the size
    diluted: Mapping[str, Expr]  # for a concentration that is the unknown itself: the size, in terms of unknowns
    written_out: Callable[[Expr], Expr]
    variables: Collection[str]
    new_unknown: Callable[[str, str | None], Expr]  # from a name, and the symbol whose unit it has

    def of(self, events: list[Expr]) -> list[Expr]:
        converted = [self._converted(event_parts(event)[1]) for event in events]
        targets = [names_in(*(target for target, _ in assignments)) for assignments in converted]
        result, relays = [], []
        for number, (event, assignments) in enumerate(zip(events, converted, strict=True), 1):
            (timing, given), form = event_parts(event), event.value
            set_by_others = set().union(*targets[: number - 1], *targets[number:])
            may_change = set(self.variables) if "delay" in timing else set_by_others
            if form.values_from_trigger and may_change & self._read_on_taking_effect(given):
                if names_in(*(self.written_out(value) for _, value in given)).isdisjoint(self.variables):
                    form = form._replace(values_from_trigger=False)
                else:
                    assignments, relay = self._relayed(given, number)
                    relays.append(relay)
            result.append(event_of(timing, assignments, form))
        return result + relays

    def _converted(self, assignments: Assignments) -> Assignments:
        values = {target.value: value for target, value in assignments}
        after = algebra.replacer(dict(assignments))
        for key, size in self.diluted.items():
            if not names_in(size).isdisjoint(target.value for target, _ in assignments):
                values[key] = algebra.divide(algebra.times(values.get(key, name(key)), size), after(size))
        return [
            (name(self.amounts[key][0]), algebra.times(value, self.amounts[key][1]))
            if key in self.amounts
            else (name(key), value)
            for key, value in values.items()
        ]

    def _read_on_taking_effect(self, assignments: Assignments) -> set[str]:
        """What the conversion reads, besides the new values."""
        converted = self._converted([(target, name(("new", target.value))) for target, _ in assignments])
        return names_in(*(self.written_out(value) for _, value in converted))

    def _relayed(self, assignments: Assignments, number: int) -> tuple[Assignments, Expr]:
        """The values are from the trigger's time, but the sizes are not. So the event only hands its values on.

        Returns what it sets then, and a second event that converts the values before anything else can happen.
        """
        is_due = self.new_unknown(f"event{number}_due", None)
        kept = {target: self.new_unknown(f"{target.value}_new", target.value) for target, _ in assignments}
        timing = {"test": Expr(Kind.COMPARISON, ">", [is_due, ZERO]), "priority": INFINITY}
        relay = event_of(timing, [*self._converted(list(kept.items())), (is_due, ZERO)], EventForm(()))
        return [*((kept[target], value) for target, value in assignments), (is_due, ONE)], relay
