"""Moves that treat an unknown as constant."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from gos.dynamics.system import State
from gos.reduction.moves.fast import free_states
from gos.reduction.moves.move import Move
from gos.reduction.plan import Plan, Switch, change_switch, rate_switch
from gos.reduction.subject import Subject
from gos.syntax.tree import names_in


@dataclass(frozen=True)
class HoldConstant(Move):
    """An unknown keeps its initial value."""

    unknown: str

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        return (cls(state.unknown) for state in free_states(subject, plan) if not state.order)

    def applied_to(self, plan: Plan) -> Plan:
        return plan._replace(held=(*plan.held, self.unknown))

    @property
    def setting(self) -> Mapping[Switch, float]:
        return {rate_switch(State(self.unknown)): 0.0}


@dataclass(frozen=True)
class TakeAsInExcess(Move):
    """The rates read an unknown's initial value. Its conservation law still tells how much of it is used."""

    unknown: str

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        draft = subject.outline(plan).draft()
        read = names_in(*draft.equations.values()) - names_in(*draft.events)
        return (cls(law.eliminated) for law in plan.laws if law.eliminated in read)

    def applied_to(self, plan: Plan) -> Plan:
        return plan._replace(in_excess=(*plan.in_excess, self.unknown))

    @property
    def setting(self) -> Mapping[Switch, float]:
        return {change_switch(self.unknown): 0.0}
