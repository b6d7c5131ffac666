"""The one description of a dynamic system, which everything that integrates reads."""

from dataclasses import dataclass, field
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


class Event(NamedTuple):
    """Ends the integration when its test turns true."""

    test: Expr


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
    events: tuple[Event, ...] = ()

    @property
    def states(self) -> list[State]:
        return [*self.rates, *self.constraints]

    @property
    def changes(self) -> list[Expr]:
        """The rates, then the residuals."""
        return [*self.rates.values(), *(constraint.residual for constraint in self.constraints.values())]

    @property
    def tests(self) -> list[Expr]:
        return [event.test for event in self.events]

    @property
    def expressions(self) -> list[Expr]:
        return [self.start, *self.initial.values(), *self.changes, *self.tests]


def states_in(*roots: Expr) -> set[State]:
    return {name for name in names_in(*roots) if isinstance(name, State)}
