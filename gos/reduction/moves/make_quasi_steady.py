"""Lets a state settle at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gos.dynamics.network import minus_multiple
from gos.dynamics.system import State
from gos.errors import listing
from gos.model.statements import EQUATIONS
from gos.reduction import multipliers
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import FastState, Flows, Worksheet, processes_in
from gos.reduction.layer import layer_shifts, settling_time
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.moves.equilibrate import can_be_solved, in_equilibria
from gos.reduction.moves.use_law import UseLaw
from gos.reduction.multipliers import FAST, Setting
from gos.reduction.plans import outline_of, setting_of
from gos.reduction.premise import Premise, Ratio, Slope, settling
from gos.reduction.shortening import shortest
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import ONE, Expr, equation, name


@dataclass(frozen=True)
class MakeQuasiSteady(Move):
    """Sets a state's derivative to zero. Its initial condition goes too."""

    aim, turn = Aim.FEWER_UNKNOWNS, Turn.STATES
    state: State

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline = outline_of(subject, plan)
        states = [state for state in free_states(subject, plan) if not (state.order and state in subject.observed)]
        link = outline.linker()
        if states:
            jacobians = subject.trajectory.jacobians([link(outline.rates[state]) for state in states], states)
            attracts = np.diagonal(jacobians, axis1=1, axis2=2).max(axis=0) < 0
            yield from (cls(state) for state, does in zip(states, attracts, strict=True) if does)

    @property
    def setting(self) -> Setting:
        return {multipliers.of_rate(self.state): FAST}

    def fits(self, subject: Subject, plan: Plan) -> bool:
        return can_be_solved(subject, plan) is not None

    def settling_time(self, subject: Subject, plan: Plan) -> float:
        outline, trajectory = outline_of(subject, plan), subject.trajectory
        slopes = trajectory.jacobians([outline.linker()(outline.rates[self.state])], [self.state])
        return settling_time(trajectory.values[subject.time][trajectory.few], -slopes[:, 0, 0])

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Worksheet) -> None:
        """A layer that is made shorter moves the slow unknowns less, so they are given the rest at the start."""
        draft = work.draft
        for move in (move for move in moves if move.state in draft.rates):
            rest = algebra.subtract(ONE, algebra.divide(ONE, draft.multipliers[multipliers.of_rate(move.state)]))
            for state, shift in layer_shifts(work.subject, draft, [move.state]).items():
                draft.shift_start(state, algebra.times(rest, shift))

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        """A rate that is zero may be added to others, and is where that leaves them fewer terms."""
        draft, fast, vanishing = work.draft, work.fast, list[Flows]()
        for state in (move.state for move in moves if move.state.unknown in draft.unknowns):
            vanishing.append(_shortened(fast.slow.pop(state.unknown, {}), vanishing))
            fast.states.append(FastState(state, work.outline.rates[state], vanishing[-1]))
        for state, shift in layer_shifts(work.subject, work.outline, [move.state for move in moves]).items():
            if state.unknown in draft.unknowns:
                draft.shift_start(state, shortest(algebra.with_one_bar(shift), work.subject.trajectory))
                fast.shifted.append(state)
        for unknown, flows in fast.slow.items():
            if (shorter := _shortened(flows, vanishing)) is not flows:
                position, _, derivative, *_ = work.subject.breakdown.balances[unknown]
                if unknown in draft.formulas:  # the equation is that of its total
                    derivative = draft.equations[position].args[0]
                draft.equations[position] = equation(derivative, fast.sum_of(shorter, unknown))

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        for state in (move.state for move in moves if move.state.unknown in account.kept):
            balance = account.work.subject.breakdown.balances[state.unknown]
            account.gone[EQUATIONS, balance.position].append(balance.derivative)
            account.quasi_steady.append(str(state))
            account.assumptions.append(
                Assumption(
                    f"{state} is quasi-steady", consequence="it settles at once, and loses its initial condition"
                )
            )
            account.premises += _premises(account.work, state, balance.derivative)
        if shifted := [state for state in account.work.fast.shifted if state.unknown in account.kept]:
            account.assumptions.append(Assumption(f"The initial layer sets the start of {listing(shifted)}"))


def _premises(work: Worksheet, state: State, derivative: Expr) -> Iterator[Premise]:
    """The layer moves a share of each slow unknown that a process ties to the fast one."""
    breakdown, text = work.subject.breakdown, work.subject.model.symbols.text
    factor_of, rate = breakdown.network.factor_of, work.outline.linker()(work.outline.rates[state])
    (flows,) = (part.flows for part in work.fast.states if part.state == state)
    if sum(isinstance(key, str) for key in flows) > 1:  # a faster state follows it, and leaves it this net rate
        rate = algebra.divide(work.fast.residuals[state], factor_of(state.unknown))
    tied = {key for each in breakdown.processes.values() if state.unknown in each.counts for key in each.counts}
    amounts = {key: algebra.times(factor_of(key), name(key)) for key in breakdown.network.factors if key in tied}
    shares = [
        Ratio(amounts[state.unknown], [amount], f"{text(amounts[state.unknown])} is small beside {text(amount)}")
        for key, amount in amounts.items()
        if key in work.draft.unknowns and key not in work.fast.unsolved
    ]
    yield settling(str(state), Slope(rate, state), [derivative])
    if shares:
        yield Premise(f"{state} holds little of what it is made from", shares)


def free_states(subject: Subject, plan: Plan) -> list[State]:
    """The states whose rates a move may change. Those in a law that is not in use are left out, or it would break."""
    bound = {unknown for law in UseLaw.proposals(subject, plan) for unknown, _ in law.weights}
    bound |= in_equilibria(subject, plan)
    taken, rates = setting_of(plan), outline_of(subject, plan).rates
    return [state for state in rates if multipliers.of_rate(state) not in taken and state.unknown not in bound]


def _shortened(flows: Flows, vanishing: list[Flows]) -> Flows:
    def length(some: Flows) -> int:
        return len(list(processes_in(some)))

    while True:
        options = (
            minus_multiple(flows, other, key) for other in vanishing for key in processes_in(other) if key in flows
        )
        shortest = min(options, key=length, default=flows)
        if length(shortest) >= length(flows):
            return flows
        flows = shortest
