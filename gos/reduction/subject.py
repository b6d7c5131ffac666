"""What every move may look at: the full model, its terms, its solution, and the goal."""

from collections.abc import Collection, Hashable, Mapping
from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gos.dynamics.first_order import dynamics_of
from gos.dynamics.system import State
from gos.model.description import Description, fresh_name
from gos.reduction.breakdown import Breakdown
from gos.reduction.draft import Draft
from gos.reduction.goal import Goal
from gos.reduction.trajectory import Trajectory
from gos.syntax import algebra
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate

_NOISE = 1e-7


class Subject:
    """`varying` are the parameters on axes."""

    def __init__(self, model: Description, trajectory: Trajectory, goal: Goal, varying: Collection[str]) -> None:
        self.model, self.trajectory, self.varying = model, trajectory, varying
        self.observed, self.algebraic = goal.observed, goal.algebraic
        self.tolerance, self.keeps_start = goal.tolerance, goal.keeps_start
        self.time, self.start_time = dynamics_of(model).time, dynamics_of(model).start
        self.duration = trajectory.extent(self.time)  # in SI
        self.breakdown = Breakdown(model, trajectory.start, goal.keeps_start)
        self.zeros = {key for key, value in self.numbers.items() if not value and key not in varying}
        self.recent_drafts: dict[Hashable, Draft] = {}  # by the moves that they have carried out

    @property
    def numbers(self) -> Mapping[str, Fraction]:
        return self.model.source.check.numbers

    @property
    def observed_definitions(self) -> list[str]:
        return [state.unknown for state in self.observed if state.unknown in self.model.source.definitions]

    @property
    def needed_unknowns(self) -> list[str]:
        """Those that are observed, and those that an observed definition reads. A model needs at least one."""
        read = names_in(*(self.model.source.definitions[key] for key in self.observed_definitions))
        unknowns = list(self.model.symbols.unknowns)
        observed = [state.unknown for state in self.observed if state.unknown in unknowns]
        return observed + [key for key in unknowns if key in read] or unknowns[:1]

    @cached_property
    def effective_parameters(self) -> list[str]:
        """Those that do not cancel everywhere, as the volume of a single compartment may."""
        read = names_in(*(algebra.cancel(statement) for _, statement in self.model.source.statements.each()))
        return [key for key in self.model.symbols.parameters if key in read]

    @cached_property
    def never_negative(self) -> set[State]:
        """The unknowns that are not negative, and whose rates would not let them pass through zero."""
        found, system = set(), dynamics_of(self.model)
        by_state: dict[Any, Any] = {state: self.trajectory.values[str(state)] for state in system.states}
        by_state |= self.trajectory.values
        for state, rate in system.rates.items():
            values = by_state[state]
            if not state.order and not state.is_total and values.min() >= -_NOISE * values.max():
                at_zero, actual = evaluate(rate, by_state | {state: 0.0}), evaluate(rate, by_state)
                if not np.any(at_zero < -_NOISE * np.abs(actual).max()):
                    found.add(state)
        return found

    def with_goal(self, goal: Goal) -> "Subject":
        """The moves of a plan mean the same to the copy."""
        other = copy(self)
        other.observed, other.algebraic, other.tolerance = goal.observed, goal.algebraic, goal.tolerance
        other.recent_drafts = {}
        return other

    def new_name(self, wish: str) -> str:
        """A name that the model does not have. Each unknown is eliminated once, so names made from it do not meet."""
        return fresh_name(wish, self.model.declared)
