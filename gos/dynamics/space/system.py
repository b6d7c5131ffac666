"""The one description of a model with fields, which everything that discretises reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from gos.dynamics.system import Event, State, states_in
from gos.syntax.tree import INFINITY, ZERO, Expr, name, names_in, walk


class End(Enum):
    """As a name in an expression, it is the value of x there."""

    LEFT = 0
    RIGHT = 1

    @property
    def outward(self) -> int:
        return 2 * self.value - 1


@dataclass(frozen=True)
class Jet:
    """A field's derivative in space, of any order from zero. In an expression it is the value of a name."""

    state: State
    order: int
    place: End | Expr | None = None  # None for wherever the expression is evaluated
    is_inner: bool = False  # at an end: as the polynomial inside has it, whatever a condition says

    def __str__(self) -> str:
        return f"derivative {self.order} of {self.state}" if self.order else str(self.state)


@dataclass(frozen=True)
class Integral:
    """Over the whole domain. In an expression it is the value of a name."""

    integrand: Expr


@dataclass(frozen=True)
class Share:
    """The name of the place, as a share of the way from the left end to the right one."""


SHARE = name(Share())


class Domain(NamedTuple):
    ends: tuple[Expr, Expr]  # they may hold states of time alone, and the time
    curvature: int  # the area across x grows as x to this power

    def is_infinite(self, end: End) -> bool:
        return INFINITY in walk(self.ends[end.value])

    @property
    def is_bounded(self) -> bool:
        return not any(map(self.is_infinite, End))


@dataclass(frozen=True, eq=False)
class FieldSystem:
    """Its expressions are in states, x, the time, parameters, placed jets, integrals, and first derivatives in x.

    A state has a rate, or else a residual that is zero. Without a `time` the system is steady. Without a `space` it
    has no fields of its own, and stands in for those of another.
    """

    space: str | None
    time: str | None
    domain: Domain
    is_borrowed: bool  # whether the domain is that of a full model, with which this one is compared
    spread: tuple[State, ...]  # the states that vary in space
    orders: Mapping[str, int]  # of each field's equation in space
    rates: Mapping[State, Expr]
    residuals: Mapping[State, Expr]
    initial: Mapping[State, Expr]  # of every state; for one with a residual, a guess
    boundary: Mapping[Jet, Expr]  # what the conditions make of the jets at the ends
    is_periodic: bool = False
    singular_ends: tuple[End, ...] = ()  # at which the equations cannot be evaluated
    start: Expr = ZERO
    capacities: Mapping[State, Expr] = field(default_factory=dict)  # the factor that a rate was divided by
    speeds: tuple[Expr, Expr] = (ZERO, ZERO)  # of the ends
    targets: Mapping[State, tuple[Expr, ...]] = field(default_factory=dict)  # to which the conditions pull a field
    own_diffusivities: tuple[State, ...] = ()  # the fields that diffuse only while they are positive
    continuous: tuple[Expr, ...] = ()  # what must not jump, since its derivative would leave an equation undefined
    unit_sizes: Mapping[str, float] = field(default_factory=dict)  # one declared unit of each variable, in SI
    stops: tuple[Expr, ...] = ()
    events: tuple[Event, ...] = ()

    @cached_property
    def changes(self) -> dict[State, Expr]:
        """The rates, then the residuals."""
        return {**self.rates, **self.residuals}

    @property
    def states(self) -> list[State]:
        return list(self.changes)

    @cached_property
    def has_a_front(self) -> bool:
        """Whether an end of the domain moves, or is unknown."""
        return bool(states_in(*self.domain.ends)) or self.time in names_in(*self.domain.ends)

    @cached_property
    def _key(self) -> tuple[object, ...]:
        values = (getattr(self, each.name) for each in fields(self) if each.name != "events")
        events = ((*event.timing.items(), *event.assignments.items(), *event[2:]) for event in self.events)
        return (*(tuple(value.items()) if isinstance(value, Mapping) else value for value in values), *events)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FieldSystem) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)
