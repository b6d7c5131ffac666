"""Lets a parameter go to zero or to infinity, everywhere."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from gos.errors import GosError, listing
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.moves.use_law import UseLaw
from gos.reduction.multipliers import FAST, Multiplier, Setting, of_rate
from gos.reduction.plans import outline_of, setting_of
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.limits import TO_INFINITY, TO_ZERO, Limit
from gos.syntax.tree import Expr, coefficient, name, names_in

_FAR = 1e15  # the factor that stands for infinity in a trial


@dataclass(frozen=True)
class TakeLimit(Move):
    aim, turn = Aim.FEWER_TERMS, Turn.TERMS
    parameter: str
    direction: int

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        in_laws = names_in(*(weight for law in UseLaw.among(plan) for _, weight in law.weights))
        fixed = subject.breakdown.conserved_parameters | in_laws
        for parameter, terms in _free_parameters(subject, plan).items():
            for direction in (TO_ZERO, TO_INFINITY) if parameter not in fixed else ():
                if _has_limit(subject, parameter, direction, terms):
                    yield cls(parameter, direction)

    @property
    def multiplier(self) -> Multiplier:
        return coefficient(("parameter", self.parameter))

    @property
    def setting(self) -> Setting:
        return {self.multiplier: _FAR**self.direction}

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        scaled = {name(move.parameter): algebra.times(move.multiplier, name(move.parameter)) for move in moves}
        work.draft.rewrite(algebra.replacer(scaled))

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        limits = {move.parameter: Limit(move.parameter, move.direction, work.subject.numbers) for move in moves}
        order = {parameter: position for position, parameter in enumerate(limits)}

        def limits_in(expr: Expr) -> list[Limit]:
            return [limits[key] for key in sorted(names_in(expr) & limits.keys(), key=order.__getitem__)]

        def in_the_limit(expr: Expr) -> Expr:
            for limit in limits_in(expr):
                expr = limit.of(expr)
            return expr

        def vanishes(term: Expr, total: Expr | None) -> bool:
            return any(
                limit.order_of(term) < (limit.order_of(total) if total else 0) for limit in limits_in(total or term)
            )

        work.draft.rewrite(in_the_limit, removal=vanishes)

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        unmentioned = {move.parameter for move in moves} - names_in(*account.terms_gone) - account.work.subject.zeros
        infinite = [move.parameter for move in moves if move.direction == TO_INFINITY]
        vanishing = [move.parameter for move in moves if move.direction == TO_ZERO and move.parameter in unmentioned]
        for keys, size in ((infinite, "infinitely large"), (vanishing, "zero")):
            if keys:
                account.assumptions.append(
                    Assumption(f"{listing(keys, 100)} {'count' if len(keys) > 1 else 'counts'} as {size}")
                )

    def is_a_change(self, account: Account) -> bool:
        in_zero_terms = names_in(*filter(account.was_zero, account.terms_gone))
        return self.parameter not in account.work.subject.zeros | in_zero_terms


class RemoveZero(TakeLimit):
    """A parameter that is zero goes with its terms. That is exact, and no reduction."""

    aim = Aim.CLEANING

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        for parameter, terms in _free_parameters(subject, plan).items():
            if parameter in subject.zeros and _has_limit(subject, parameter, TO_ZERO, terms):
                yield cls(parameter, TO_ZERO)

    @property
    def setting(self) -> Setting:
        return {}


def _free_parameters(subject: Subject, plan: Plan) -> dict[str, list[Expr]]:
    """Each with the statements that it is in."""
    outline = outline_of(subject, plan)
    found: dict[str, list[Expr]] = {key: [] for key in subject.effective_parameters}
    taken = setting_of(plan)
    lost = [
        outline.conditions.get(s.position) for state, s in outline.starts.items() if taken.get(of_rate(state)) == FAST
    ]
    for statement in (*(s for _, s in outline.statements.each() if s not in lost), *outline.formulas.values()):
        for key in names_in(statement) & found.keys():
            found[key].append(statement)
    return {key: some for key, some in found.items() if some and key not in subject.breakdown.shaping_parameters}


def _has_limit(subject: Subject, parameter: str, direction: int, statements: list[Expr]) -> bool:
    limit = Limit(parameter, direction, subject.numbers)
    with suppress(GosError):
        for statement in statements:
            limit.of(statement)
        return True
    return False
