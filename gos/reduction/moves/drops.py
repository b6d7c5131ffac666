"""Moves that take terms out."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from gos.errors import GosError
from gos.reduction.moves.move import Move
from gos.reduction.plan import Plan, Switch, parameter_switch
from gos.reduction.subject import Subject
from gos.syntax.limits import TO_INFINITY, TO_ZERO, Limit
from gos.syntax.tree import Expr, names_in

_FAR = 1e15  # the factor that stands for infinity in a trial


@dataclass(frozen=True)
class DropProcess(Move):
    """A process goes from every equation at once, so that what it conserves stays conserved."""

    switches: frozenset[Switch]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        return (
            cls(switches) for switches in subject.board.droppable if switches.isdisjoint(plan.dropped | _fast(plan))
        )

    def applied_to(self, plan: Plan) -> Plan:
        return plan._replace(dropped=plan.dropped | self.switches)

    @property
    def setting(self) -> Mapping[Switch, float]:
        return dict.fromkeys(self.switches, 0.0)


class DropInnerTerm(DropProcess):
    """K + S becomes K, in every copy of that sum."""

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        return (cls(frozenset([switch])) for switch in subject.board.inner_switches if switch not in plan.dropped)


@dataclass(frozen=True)
class TakeLimit(Move):
    """A parameter goes to zero or to infinity, everywhere."""

    parameter: str
    direction: int

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        fixed = subject.board.conserved_parameters | names_in(*(w for law in plan.laws for _, w in law.weights))
        for parameter, statements in _free_parameters(subject, plan).items():
            for direction in (TO_ZERO, TO_INFINITY) if parameter not in fixed else ():
                if _has_limit(subject, parameter, direction, statements):
                    yield cls(parameter, direction)

    def applied_to(self, plan: Plan) -> Plan:
        return plan._replace(limits=(*plan.limits, (self.parameter, self.direction)))

    @property
    def setting(self) -> Mapping[Switch, float]:
        return {parameter_switch(self.parameter): _FAR**self.direction}


class RemoveZero(TakeLimit):
    """A parameter that is zero goes with its terms. That is exact, and no reduction."""

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        for parameter, statements in _free_parameters(subject, plan).items():
            is_zero = subject.numbers.get(parameter) == 0 and parameter not in subject.varying
            if is_zero and _has_limit(subject, parameter, TO_ZERO, statements):
                yield cls(parameter, TO_ZERO)

    @property
    def setting(self) -> Mapping[Switch, float]:
        return {}


def _fast(plan: Plan) -> set[Switch]:
    return {switch for reaction in plan.equilibria for switch in reaction}


def _free_parameters(subject: Subject, plan: Plan) -> dict[str, list[Expr]]:
    """Each with the statements that it is in."""
    draft = subject.outline(plan).draft()
    found: dict[str, list[Expr]] = {key: [] for key in subject.model.symbols.parameters}
    for statement in (*(statement for _, statement in draft.statements.each()), *draft.formulas.values()):
        for key in names_in(statement) & found.keys():
            found[key].append(statement)
    return {key: some for key, some in found.items() if some and key not in subject.board.shaping_parameters}


def _has_limit(subject: Subject, parameter: str, direction: int, statements: list[Expr]) -> bool:
    limit = Limit(parameter, direction, subject.numbers)
    with suppress(GosError):
        for statement in statements:
            limit.of(statement)
        return True
    return False
