"""Leaves a quasi-steady unknown out of a conservation law."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import carried_out, outline_of, setting_of
from gos.reduction.premise import Premise, Ratio
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import ZERO, coefficient, name, names_in


@dataclass(frozen=True)
class LeaveOutOfLaw(Move):
    """P = S0 - S - C becomes P = S0 - S, since the complex holds little of the total."""

    aim, turn = Aim.FEWER_TERMS, Turn.LAWS
    eliminated: str  # the unknown that the law gives
    fast: str

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        fast, taken = [part.state.unknown for part in carried_out(subject, plan).fast.states], setting_of(plan)
        for eliminated, formula in outline_of(subject, plan).formulas.items():
            moves = (cls(eliminated, unknown) for unknown in fast if unknown in names_in(formula))
            yield from (move for move in moves if move.multiplier not in taken)

    @property
    def multiplier(self) -> Multiplier:
        return coefficient(("share", self.eliminated, self.fast))

    @property
    def setting(self) -> Setting:
        return {self.multiplier: 0.0}

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        formulas = work.draft.formulas
        for move in moves:
            scaled = algebra.times(move.multiplier, name(move.fast))
            formulas[move.eliminated] = algebra.replacer({name(move.fast): scaled})(formulas[move.eliminated])

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        formulas = work.draft.formulas
        for move in (move for move in moves if move.eliminated in formulas):
            formulas[move.eliminated] = algebra.replacer({name(move.fast): ZERO})(formulas[move.eliminated])

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        laws = outline_of(account.work.subject, tuple(move for move in account.plan if type(move) is not cls)).formulas
        by_fast: dict[str, list[str]] = {}
        for move in (move for move in moves if move.eliminated in account.kept):
            by_fast.setdefault(move.fast, []).append(move.eliminated)
            terms = [term for _, term in algebra.flat_terms(laws[move.eliminated])]
            rivals = [term for term in terms if move.fast not in names_in(term)]
            ratios = [Ratio(term, rivals) for term in terms if term not in rivals]
            account.premises.append(Premise(f"{move.fast} holds little of a conserved total", ratios))
        for fast, eliminated in by_fast.items():
            account.assumptions.append(
                Assumption(f"{fast} is left out of the conservation law that gives {', '.join(eliminated)}")
            )
