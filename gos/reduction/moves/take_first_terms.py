"""Replaces a function by the first terms of its series."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from gos.errors import GosError, shorten
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import outline_of, setting_of
from gos.reduction.premise import Premise, Ratio
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.calculus import slope_formula
from gos.syntax.functions import OF_PURE_NUMBERS
from gos.syntax.products import Products
from gos.syntax.tree import ONE, Expr, coefficient, fold, is_timing, name, names_in, number, walk
from gos.syntax.values import evaluate


@dataclass(frozen=True)
class TakeFirstTerms(Move):
    """sin(u) becomes u, exp(u) becomes 1 + u, and log(u) becomes u - 1, wherever u has these unknowns."""

    aim, turn = Aim.FEWER_TERMS, Turn.SUBSTITUTIONS
    function: str
    unknowns: frozenset[str]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline, taken = outline_of(subject, plan), setting_of(plan)
        originals = subject.model.source.statements.equations
        moves = (cls.of(node, subject) for node in _outside_tests(*outline.equations.values()))
        far = {cls.of(node, subject) for node in _outside_tests(*originals) if _strays(node, subject)}
        return (move for move in dict.fromkeys(moves) if move and move not in far and move.multiplier not in taken)

    @classmethod
    def of(cls, node: Expr, subject: Subject) -> Self | None:
        if not node.is_call(*_TANGENTS):
            return None
        unknowns = frozenset(names_in(node) & subject.model.symbols.unknowns.keys())
        return cls(node.value, unknowns) if unknowns else None

    @property
    def multiplier(self) -> Multiplier:
        """The factor on the rest of the series."""
        return coefficient(("series", self.function, self.unknowns))

    @property
    def setting(self) -> Setting:
        return {self.multiplier: 0.0}

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        def blended(move: Self, call: Expr) -> Expr:
            rest = algebra.subtract(call, first := first_terms(call))
            return algebra.add([(1, first), (1, algebra.times(move.multiplier, rest))])

        cls._replace(moves, work, blended)

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        cls._replace(moves, work, lambda _, call: first_terms(call))

    @classmethod
    def _replace(cls, moves: Sequence[Self], work: Worksheet, change: Callable[[Self, Expr], Expr]) -> None:
        def combine(node: Expr, args: list[Expr]) -> Expr:
            if is_timing(node):
                return node
            changed, move = algebra.rebuild_if_changed(node, args), cls.of(node, work.subject)
            return change(move, changed) if move in moves and move and changed.is_call(move.function) else changed

        work.draft.rewrite(lambda expr: fold(expr, combine), conditions=False)

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        subject = account.work.subject
        for call in dict.fromkeys(_outside_tests(*subject.model.source.statements.equations)):
            if cls.of(call, subject) in moves and names_in(call) & account.kept:
                text, distance = shorten(account.text(call), 60), _distance(call)
                account.assumptions.append(
                    Assumption(f"{text} is replaced by {shorten(account.text(first_terms(call)), 60)}")
                )
                reason = f"{shorten(account.text(distance), 60)} stays small in {text}"
                account.premises.append(Premise(reason, [Ratio(distance, [ONE])]))


def _outside_tests(*roots: Expr) -> list[Expr]:
    in_tests = set(walk(*filter(is_timing, walk(*roots))))
    return [node for node in walk(*roots) if node not in in_tests]


def calls_with_series(*roots: Expr) -> list[Expr]:
    return [node for node in dict.fromkeys(_outside_tests(*roots)) if node.is_call(*_TANGENTS)]


class Tangent(NamedTuple):
    point: Expr
    value: Expr
    slope: Expr


def _tangent(function: str) -> Tangent | None:
    """At 0, or else at 1, if its value and slope are simple numbers there."""
    if (slope := slope_formula(function)) is None:
        return None
    for point in (0, 1):
        value = float(evaluate(algebra.call(function, [name("x")]), {"x": point}))
        numbers = [value, float(evaluate(slope, {"x": point, "y": value}))]
        if all((2 * each).is_integer() for each in numbers):
            return Tangent(number(point), *(number(Fraction(each)) for each in numbers))
    return None


_TANGENTS = {function: tangent for function in OF_PURE_NUMBERS if (tangent := _tangent(function))}


def _strays(node: Expr, subject: Subject) -> bool:
    """Whether the series is poor along the trajectory. A model may pass for all that, but not for this reason."""
    if not node.is_call(*_TANGENTS):
        return False
    with suppress(KeyError, GosError):  # it holds a highest derivative
        value, first = subject.trajectory.of([node, first_terms(node)])
        return not np.abs(value - first).max() <= math.sqrt(subject.tolerance) * np.abs(value).max()
    return True


def _distance(call: Expr) -> Expr:
    return Products().collected(algebra.subtract(call.args[0], _TANGENTS[call.value].point))


def first_terms(call: Expr) -> Expr:
    _, value, slope = _TANGENTS[call.value]
    return algebra.add([(1, value), (1, algebra.times(slope, _distance(call)))])
