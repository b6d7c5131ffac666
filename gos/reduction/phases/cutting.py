"""Cuts a trajectory where its dominant terms change, and reduces the model on each piece."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.progress import Progress
from gos.model.description import Description
from gos.reduction.goal import Goal, accuracy_for
from gos.reduction.phases.restart import restarted
from gos.reduction.phases.shares import Shares, cuts, shares_along, states_at
from gos.reduction.phases.stages import fast_stages, merged
from gos.reduction.result import Result, complete_result_of
from gos.reduction.trials import Trials
from gos.scaling.scalable import checked
from gos.studies.axes import Grid
from gos.studies.physical import Physical, physical
from gos.studies.solve import DEFAULT_MAX_STEPS, DEFAULT_RTOL
from gos.studies.trajectories import Accuracy

_LEAST_DOMINANT, _MOST_DOMINANT = 0.01, 0.3  # bounds on the share of the largest term from which a term counts
_USED_UP = 1e-6  # of an unknown's largest value so far
_AT_REST = 0.03  # of an unknown's whole range
_MOST_OF_A_PIECE = 0.8731  # no round number, which might be the time of a dose


class Piece(NamedTuple):
    start: float
    end: float
    result: Result
    is_jump: bool

    @property
    def unknowns(self) -> list[str]:
        return list(self.result.model.symbols.unknowns)

    def agrees_with(self, other: "Piece") -> bool:
        same_terms = self.result.gone_from_equations == other.result.gone_from_equations
        return same_terms and len(self.unknowns) == len(other.unknowns)


class Course(NamedTuple):
    full: Physical
    shares: Shares
    tolerance: float
    phases: list[Piece]


class Cutter:
    def __init__(self, model: Description, goal: Goal, method: str, workers: Workers, line: Progress) -> None:
        self._model, self._goal, self._workers, self._line = model, goal, workers, line
        self._rough, self._fine = accuracy_for(goal, method), Accuracy(DEFAULT_RTOL, None, DEFAULT_MAX_STEPS, method)
        self.full, whole = physical(model, ()), Trials(model, Grid(), goal, self._rough, workers)
        self._start, self._end = whole.start, whole.end
        self.shares = shares_along(self.full, whole.start, whole.end, self._fine, workers)
        self._stages = fast_stages(self.shares)
        self._own_jumps = [] if model.inputs else self._stages.jumps  # what an input drives is no jump

    def course(self) -> Course:
        least = np.clip(math.sqrt(self._goal.tolerance), _LEAST_DOMINANT, _MOST_DOMINANT)
        gaps = self._stages.cuts
        # Beside jumps, a change of the lesser terms is no phase.
        others = [] if self._stages.jumps else cuts(self.shares, least)
        ends = [*filter(self._can_start_at, merged(gaps, others, self._start)), self._end]
        found = [self._phase(self._start, ends.pop(0))]
        while ends:
            phase = self._phase(found[-1].end, ends.pop(0))
            if not any(phase.start in jump for jump in self._own_jumps) and found[-1].agrees_with(phase):
                found[-1] = self._phase(found[-1].start, phase.end)
            elif ends and phase.start not in gaps and (longer := self._reaching_into(found[-1], phase)):
                found[-1] = longer  # what is left of the piece goes to the next one
            else:
                found.append(phase)
        return Course(self.full, self.shares, self._goal.tolerance, found)

    def _reaching_into(self, phase: Piece, piece: Piece) -> Piece | None:
        """A piece may need more unknowns only for its very end. Then most of it belongs to the phase before."""
        if len(piece.unknowns) <= len(phase.unknowns):
            return None
        end = piece.start + _MOST_OF_A_PIECE * (piece.end - piece.start)
        longer = self._phase(phase.start, end)
        is_alike = longer.unknowns == phase.unknowns
        return (
            longer
            if is_alike and longer.result.quasi_steady == phase.result.quasi_steady and self._can_start_at(end)
            else None
        )

    def _phase(self, start: float, end: float) -> Piece:
        def show(text: str) -> None:
            self._line.advance(0, f"from {self.full.time_unit.show(start)}, {text}")

        model = self._model if start == self._start else self._restarted(start)
        goal = self._goal._replace(until=end, observed=self._observed_between(start, end))
        result = complete_result_of(model, goal, self._rough, self._workers, show)
        return Piece(start, end, result, (start, end) in self._own_jumps)

    def _observed_between(self, start: float, end: float) -> Sequence[State]:
        """An unknown that is used up does not count, or every digit of its remains would have to be right.

        Nor does one that hardly moves during a jump.
        """
        sizes = dict(zip(self.full.system.states, np.abs(self.shares.states), strict=True))
        earlier, during = self.shares.times < start, (self.shares.times >= start) & (self.shares.times <= end)
        alive = [
            state
            for state in self._goal.observed
            if state not in sizes
            or sizes[state][during].max(initial=0) >= _USED_UP * sizes[state][earlier].max(initial=0)
        ]
        if (start, end) in self._stages.jumps:
            moves = dict(
                zip(self.full.system.states, np.ptp(self.shares.scaled_states[:, during], axis=1), strict=True)
            )
            alive = [state for state in alive if state not in moves or moves[state] > _AT_REST]
        return alive or self._goal.observed

    def _restarted(self, time: float) -> Description:
        states = states_at(self.full, np.array([time]), self._fine, self._workers)[:, 0]
        return checked(Description(restarted(self.full, time, dict(zip(self.full.system.states, states, strict=True)))))

    def _can_start_at(self, time: float) -> bool:
        """A model cannot start with a delayed event waiting, so no cut is made where that changes what follows."""
        if not any("delay" in event.timing for event in self.full.system.events):
            return True
        times = np.linspace(time, self._end, 97)
        whole, again = (
            states_at(system, times, self._fine, self._workers)
            for system in (self.full, physical(self._restarted(time), ()))
        )
        return bool(np.all(np.abs(again - whole) <= 1e-5 * np.abs(whole).max(axis=1, keepdims=True)))
