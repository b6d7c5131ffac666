"""Takes a term out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from gos.reduction.account import Account
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import setting_of
from gos.reduction.subject import Subject


@dataclass(frozen=True)
class DropProcess(Move):
    """A process goes from every equation at once, so that what it conserves stays conserved."""

    aim, turn = Aim.FEWER_TERMS, Turn.TERMS
    multipliers: frozenset[Multiplier]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        taken = setting_of(plan).keys()
        return (cls(some) for some in subject.breakdown.droppable if taken.isdisjoint(some))

    @property
    def setting(self) -> Setting:
        return dict.fromkeys(self.multipliers, 0.0)

    def is_a_change(self, account: Account) -> bool:
        return False  # unless its terms are, which the account knows


class DropInnerTerm(DropProcess):
    """K + S becomes K, in every copy of that sum."""

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        taken = setting_of(plan)
        return (cls(frozenset([each])) for each in subject.breakdown.inner_multipliers if each not in taken)
