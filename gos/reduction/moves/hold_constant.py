"""Lets an unknown keep its initial value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gos.dynamics.balances import terms_of
from gos.dynamics.system import State
from gos.model.statements import EQUATIONS
from gos.reduction import multipliers
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.moves.make_quasi_steady import free_states
from gos.reduction.multipliers import Setting
from gos.reduction.plans import outline_of
from gos.reduction.premise import SLOW_RATE, Premise, Ratio
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import ZERO, name, walk


@dataclass(frozen=True)
class HoldConstant(Move):
    aim, turn = Aim.FEWER_UNKNOWNS, Turn.FORMULAS
    unknown: str

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        return (cls(state.unknown) for state in free_states(subject, plan) if not state.order)

    @property
    def setting(self) -> Setting:
        return {multipliers.of_rate(State(self.unknown)): 0.0}

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        for move in moves:
            work.draft.define(move.unknown, work.draft.starts[State(move.unknown)].value)

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        breakdown = account.work.subject.breakdown
        for balance in (breakdown.balances[move.unknown] for move in moves):
            every = (breakdown.plain(term) for _, term in terms_of(breakdown.statements.equations[balance.position]))
            account.gone[EQUATIONS, balance.position] = [term for term in every if balance.derivative not in walk(term)]
            if (unknown := balance.state.unknown) in account.kept:
                terms = [term for term in account.gone[EQUATIONS, balance.position] if not account.was_zero(term)]
                size = algebra.times(balance.lead, name(unknown), SLOW_RATE)
                ratios = [Ratio(term, [breakdown.plain(size)]) for term in terms]
                account.premises += [Premise(f"{unknown} changes little in the slow time", ratios)] if ratios else []
                account.explained.add((EQUATIONS, balance.position))
        account.assumptions += [
            Assumption(f"{move.unknown} keeps its initial value") for move in moves if move.unknown in account.kept
        ]


@dataclass(frozen=True)
class RemoveUnmoved(HoldConstant):
    """An unknown whose rate has no term left needs no equation. That is exact."""

    aim = Aim.EXACT

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline = outline_of(subject, plan)
        unmoved = [state for state, rate in outline.rates.items() if rate == ZERO and not state.order]
        return (cls(state.unknown) for state in unmoved if len(unmoved) < len(outline.unknowns))

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        unmoved = (move.unknown for move in moves if move.unknown in account.kept)
        account.assumptions += [
            Assumption(f"{unknown} keeps its initial value, as its rate has no term left") for unknown in unmoved
        ]
