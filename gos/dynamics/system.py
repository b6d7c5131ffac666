"""The one description of a dynamic system, which everything that integrates reads."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gos.syntax.tree import Expr, names_in


class State(NamedTuple):
    """An unknown, or one of its derivatives. In an expression it is the value of a name."""

    unknown: str
    order: int = 0

    @property
    def derivative(self) -> "State":
        return State(self.unknown, self.order + 1)

    def __str__(self) -> str:
        return self.unknown + "'" * self.order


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

    A state either has a rate, or is determined by a constraint. The initial value of the latter is a guess.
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
    def tests(self) -> list[Expr]:
        return [event.test for event in self.events]

    @property
    def expressions(self) -> list[Expr]:
        residuals = [constraint.residual for constraint in self.constraints.values()]
        return [self.start, *self.initial.values(), *self.rates.values(), *residuals, *self.tests]


def states_in(*roots: Expr) -> set[State]:
    return {name for name in names_in(*roots) if isinstance(name, State)}
