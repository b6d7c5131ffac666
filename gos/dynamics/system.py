"""The one description of a dynamic system, which everything that integrates reads."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gos.syntax.tree import Expr, names_in


class State(NamedTuple):
    """An unknown, or one of its derivatives. In an expression it is the value of a name."""

    unknown: str
    order: int = 0
    is_total: bool = False  # it stands for a sum that starts with this state, where only the sum's rate is known

    @property
    def derivative(self) -> "State":
        return State(self.unknown, self.order + 1)

    def __str__(self) -> str:
        name = self.unknown + "'" * self.order
        return f"the total with {name}" if self.is_total else name


class Constraint(NamedTuple):
    """An algebraic equation, 0 = residual."""

    residual: Expr
    place: str  # where it stands in the model, for messages
    cancelling: tuple[Expr, ...] = ()  # terms whose rounding the unknown inherits, however small it is itself


class Event(NamedTuple):
    """Sets states when its test turns true, or on a schedule. docs/model-file.md explains the rest."""

    timing: dict[str, Expr]  # those among its test, at, every, count, delay and priority that it has
    assignments: dict[State, Expr]
    place: str
    at_start: bool
    persistent: bool
    values_from_trigger: bool


@dataclass(frozen=True)
class DynamicSystem:
    """A first-order initial-value problem. Its expressions are in states, the time and constants.

    A state either has a rate, or is determined by a constraint. The latter needs no initial value; one that it has
    is a first guess.
    """

    time: str
    start: Expr
    initial: dict[State, Expr]
    rates: dict[State, Expr]
    constraints: dict[State, Constraint] = field(default_factory=dict)
    stops: tuple[Expr, ...] = ()
    events: tuple[Event, ...] = ()

    @property
    def states(self) -> list[State]:
        return [*self.rates, *self.constraints]

    @property
    def changes(self) -> list[Expr]:
        """The rates, then the residuals."""
        return [*self.rates.values(), *(constraint.residual for constraint in self.constraints.values())]

    @property
    def expressions(self) -> list[Expr]:
        in_events = [expr for event in self.events for expr in (*event.timing.values(), *event.assignments.values())]
        return [self.start, *self.initial.values(), *self.changes, *self.stops, *in_events]

    def rewritten(self, change: Callable[[Expr], Expr]) -> "DynamicSystem":
        """A copy with a change to everything that is evaluated after the start."""
        events = (
            event._replace(
                timing={role: change(part) for role, part in event.timing.items()},
                assignments={state: change(value) for state, value in event.assignments.items()},
            )
            for event in self.events
        )
        return replace(
            self,
            rates={state: change(rate) for state, rate in self.rates.items()},
            constraints={state: c._replace(residual=change(c.residual)) for state, c in self.constraints.items()},
            stops=tuple(map(change, self.stops)),
            events=tuple(events),
        )


def states_in(*roots: Expr) -> set[State]:
    return {name for name in names_in(*roots) if isinstance(name, State)}
