"""Moves that make something infinitely fast."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from gos.dynamics.system import State
from gos.errors import GosError
from gos.reduction.elimination import Elimination
from gos.reduction.moves.laws import UseLaw
from gos.reduction.moves.move import Move
from gos.reduction.plan import FAST, Plan, Switch, rate_switch
from gos.reduction.subject import Subject


class _FastMove(Move):
    def fits(self, subject: Subject, plan: Plan) -> bool:
        if not _changed_by(subject, plan.equilibria).isdisjoint([*(s.unknown for s in plan.steady), *plan.held]):
            return False
        try:
            Elimination(subject, plan)
        except GosError:
            return False
        return True


@dataclass(frozen=True)
class MakeSteady(_FastMove):
    """A state settles at once. Its derivative goes, and its initial condition with it."""

    state: State

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline = subject.outline(plan)
        states = [state for state in free_states(subject, plan) if not (state.order and state in subject.observed)]
        link = outline.draft().linker()
        if states:
            jacobians = subject.trajectory.jacobians([link(outline.rates[state]) for state in states], states)
            attracts = np.diagonal(jacobians, axis1=1, axis2=2).max(axis=0) < 0
            yield from (cls(state) for state, does in zip(states, attracts, strict=True) if does)

    def applied_to(self, plan: Plan) -> Plan:
        return plan._replace(steady=(*plan.steady, self.state))

    @property
    def setting(self) -> Mapping[Switch, float]:
        return {rate_switch(self.state): FAST}


@dataclass(frozen=True)
class Equilibrate(_FastMove):
    """A reversible reaction is always at equilibrium. What moves slowly is the totals that it leaves alone."""

    reaction: tuple[Switch, ...]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        taken = {*(state.unknown for state in plan.steady), *plan.held, *subject.board.set_by_events}
        used = plan.dropped.union(*plan.equilibria)
        for reaction in subject.board.reversible:
            if used.isdisjoint(reaction) and taken.isdisjoint(_changed_by(subject, [reaction])):
                yield cls(reaction)

    def applied_to(self, plan: Plan) -> Plan:
        return plan._replace(equilibria=(*plan.equilibria, self.reaction))

    @property
    def setting(self) -> Mapping[Switch, float]:
        return dict.fromkeys(self.reaction, FAST)

    def fits(self, subject: Subject, plan: Plan) -> bool:
        return super().fits(subject, plan) and self.reaction in Elimination(subject, plan).reactions


def free_states(subject: Subject, plan: Plan) -> list[State]:
    """Those whose rates a move may change. In a law that is not in use, that would break the law."""
    bound = {unknown for move in UseLaw.proposals(subject, plan) for unknown, _ in move.law.weights}
    bound |= _changed_by(subject, plan.equilibria)
    return [state for state in subject.outline(plan).rates if state not in plan.steady and state.unknown not in bound]


def _changed_by(subject: Subject, reactions: Iterable[tuple[Switch, ...]]) -> set[str]:
    return {unknown for reaction in reactions for unknown in subject.board.processes[reaction[0]].counts}
