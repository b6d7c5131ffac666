"""Replaces a measured input by its mean over the span."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gos.reduction.account import Account
from gos.reduction.averaging import Averaging, averaging
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import outline_of, setting_of
from gos.reduction.premise import SLOW_RATE, Premise, Ratio
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import ONE, coefficient, name, walk


@dataclass(frozen=True)
class UseMean(Move):
    aim, turn = Aim.FEWER_TERMS, Turn.SUBSTITUTIONS
    input: str

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        inputs = subject.model.inputs
        called = {node.value for node in walk(*outline_of(subject, plan).equations.values())} if inputs else set()
        moves = (cls(key) for key, each in inputs.items() if each.shape in called)
        return (move for move in moves if move.multiplier not in setting_of(plan))

    @property
    def multiplier(self) -> Multiplier:
        """The factor on its deviation from the mean."""
        return coefficient(("deviation", self.input))

    @property
    def setting(self) -> Setting:
        return {self.multiplier: 0.0}

    def averaging_in(self, subject: Subject) -> Averaging:
        start = float(subject.trajectory.values[subject.time][0])
        return averaging(subject.model, self.input, start, start + subject.duration)

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        for move in moves:
            work.draft.rewrite(move.averaging_in(work.subject).change(move.multiplier), conditions=False)

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        for move in moves:
            work.draft.rewrite(move.averaging_in(work.subject).change(), conditions=False)

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        for move in moves:
            found = move.averaging_in(account.work.subject)
            account.assumptions.append(found.assumption)
            ratio = Ratio(algebra.times(name(found.input.time_name), SLOW_RATE), [ONE])
            swings = [
                term for term in account.terms_gone if any(node.value == found.input.shape for node in walk(term))
            ]
            account.premises.append(Premise(found.reason, [ratio], swings))
