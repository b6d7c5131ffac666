"""What every kind of move offers. Nothing else knows what any kind does."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import Enum, IntEnum, auto
from typing import ClassVar, Self

from gos.reduction.account import Account
from gos.reduction.fast_system import Worksheet
from gos.reduction.multipliers import Setting
from gos.reduction.subject import Subject

Plan = tuple["Move", ...]  # the moves that have been made, in order


class Aim(Enum):
    """Tells the search when to try a kind."""

    CLEANING = auto()  # first of all, without a trial
    EXACT = auto()  # without a trial, whenever unknowns may go
    FEWER_UNKNOWNS = auto()
    FEWER_TERMS = auto()
    POLISHING = auto()  # last of all, without a trial


class Turn(IntEnum):
    """The order in which the kinds in a plan are carried out."""

    TERMS = auto()  # changes terms
    SUBSTITUTIONS = auto()  # puts initial values into the rates
    FORMULAS = auto()  # gives an unknown a formula in place of its equation
    LAWS = auto()  # changes those formulas
    # The next two make something infinitely fast. A trial only makes it much faster.
    REACTIONS = auto()
    STATES = auto()
    CLOSED_FORMS = auto()  # changes the formulas that solving for the fast unknowns has given


class Move(ABC):
    """One step towards a smaller model. A kind is a frozen dataclass, and acts on all its moves in a plan at once."""

    aim: ClassVar[Aim]
    turn: ClassVar[Turn]

    @classmethod
    @abstractmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterable[Self]:
        """The moves of this kind that could follow a plan."""

    @property
    def setting(self) -> Setting:
        """The multipliers that imitate the move in a trial, with their values. An exact move needs none."""
        return {}

    @classmethod  # noqa: B027
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        """Put their multipliers into the draft. Those of processes, terms and rates are there already."""

    @classmethod  # noqa: B027
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        """Carry them out on the draft. A term whose multiplier they set to zero has gone already."""

    @classmethod  # noqa: B027
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        """Say what they assume, and what is small. A term that has gone gets a premise unless one claims it."""

    def after(self, plan: Plan) -> Plan:
        return (*plan, self)

    def fits(self, subject: Subject, plan: Plan) -> bool:
        """Whether a plan that ends with this move, which has passed its trial, can be written as a model."""
        return True

    def settling_time(self, subject: Subject, plan: Plan) -> float:
        """How long the initial layer lasts that this move would add to a plan, in SI."""
        return 0.0

    def is_a_change(self, account: Account) -> bool:
        """Leaving out what is zero is none."""
        return True

    @classmethod
    def among(cls, plan: Plan) -> list[Self]:
        return [move for move in plan if type(move) is cls]
