"""Takes a reactant to be in excess."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gos.dynamics.system import State
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.moves.use_law import UseLaw
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import outline_of
from gos.reduction.premise import Premise, Ratio
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import coefficient, name, names_in


@dataclass(frozen=True)
class TakeAsInExcess(Move):
    """The rates read an unknown's initial value. Its conservation law still tells how much of it is used."""

    aim, turn = Aim.FEWER_TERMS, Turn.SUBSTITUTIONS
    unknown: str

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline = outline_of(subject, plan)
        read = names_in(*outline.equations.values()) - names_in(*outline.events)
        return (cls(law.eliminated) for law in UseLaw.among(plan) if law.eliminated in read)

    @property
    def multiplier(self) -> Multiplier:
        """The factor on the unknown's change since the start, wherever a rate reads it."""
        return coefficient(("change", self.unknown))

    @property
    def setting(self) -> Setting:
        return {self.multiplier: 0.0}

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        replacements = {}
        for move in moves:
            unknown, start = name(move.unknown), work.draft.starts[State(move.unknown)].value
            change = algebra.times(move.multiplier, algebra.subtract(unknown, start))
            replacements[unknown] = algebra.add([(1, start), (1, change)])
        work.draft.rewrite(algebra.replacer(replacements), conditions=False)

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        starts = {name(move.unknown): work.draft.starts[State(move.unknown)].value for move in moves}
        work.draft.rewrite(algebra.replacer(starts), conditions=False)

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        account.assumptions += [
            Assumption(f"{move.unknown} changes so little that the rates use its initial value") for move in moves
        ]
        for law in (law for law in UseLaw.among(account.plan) if cls(law.eliminated) in moves):
            others = [algebra.times(weight, name(unknown)) for unknown, weight in law.weights[1:]]
            start = algebra.times(law.weights[0][1], account.work.subject.breakdown.starts[State(law.eliminated)].value)
            account.premises.append(
                Premise(f"{law.eliminated} is in excess", [Ratio(other, [start]) for other in others])
            )
