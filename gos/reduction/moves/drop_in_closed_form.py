"""Drops what is small inside the formula of a fast unknown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gos.errors import listing, shorten
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.plans import carried_out
from gos.reduction.premise import Premise, Ratio
from gos.reduction.shortening import shortest
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, signed_terms, walk

_NEGLIGIBLE = 0.03  # of the relative difference that the tolerance allows


@dataclass(frozen=True)
class DropInClosedForm(Move):
    """A sum that solving has made loses some terms, which the model itself may well need elsewhere."""

    aim, turn = Aim.POLISHING, Turn.CLOSED_FORMS
    unknown: str
    total: Expr
    small: tuple[Expr, ...]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        work = carried_out(subject, plan)
        link, trajectory = work.draft.linker(), subject.trajectory.with_values(work.fast.totals)
        for unknown in (part.state.unknown for part in work.fast.states if part.state.unknown in work.draft.formulas):
            for total in dict.fromkeys(walk(work.draft.formulas[unknown])):
                if total.kind is Kind.SUM and len(total.args) > 1:
                    whole, *sizes = np.abs(trajectory.of(map(link, [total, *total.args])))
                    allowed = _NEGLIGIBLE * math.sqrt(subject.tolerance) * whole
                    small = tuple(term for term, size in zip(total.args, sizes, strict=True) if np.all(size <= allowed))
                    if 0 < len(small) < len(total.args):
                        yield cls(unknown, total, small)

    @property
    def rest(self) -> Expr:
        return algebra.add(term for term in signed_terms(self.total) if term[1] not in self.small)

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        formulas, trajectory = work.draft.formulas, work.subject.trajectory.with_values(work.fast.totals)
        for unknown in {move.unknown: None for move in moves if move.unknown in formulas}:
            own = sorted((move for move in moves if move.unknown == unknown), key=lambda move: -move.total.size)
            for move in own:
                formulas[unknown] = algebra.replacer({move.total: move.rest})(formulas[unknown])
            formulas[unknown] = shortest(algebra.cancel(formulas[unknown]), trajectory)

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        for move in moves:
            small, rest = (shorten(listing(map(account.text, some)), 60) for some in (move.small, [move.rest]))
            account.assumptions.append(
                Assumption(f"In the formula for {move.unknown}, {small} is dropped beside {rest}")
            )
            ratios = [Ratio(term, [move.rest]) for term in move.small]
            account.premises.append(Premise(f"{small} is small beside {rest}", ratios))
