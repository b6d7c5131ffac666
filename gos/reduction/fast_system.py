"""The part of a model that is infinitely fast. Its unknowns become formulas in the slow ones."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gos.dynamics.balances import Balance, balances_in, derivatives_in, state_of, terms_of
from gos.dynamics.system import State
from gos.errors import GosError
from gos.reduction.closed_forms import root_of
from gos.reduction.draft import Draft
from gos.reduction.layer import settling_time
from gos.reduction.multipliers import Multiplier
from gos.reduction.shortening import as_printed, shortest
from gos.reduction.subject import Subject
from gos.reduction.trajectory import Trajectory
from gos.syntax import algebra
from gos.syntax.tree import ONE, ZERO, Expr, equation, name

Flows = dict[Multiplier | str, Fraction]  # the processes that change a sum of unknowns, and that sum's weights

# Beyond these counts of symbols, a formula is harder to read than the equation that it replaces.
_LARGEST_FORMULA, _LARGEST_WRITTEN_OUT = 200, 1500


class FastState(NamedTuple):
    state: State
    rate: Expr  # what moves it on the fast time scale
    flows: Flows  # what vanishes once it has settled


class FastSystem:
    """Moves take unknowns out of `slow` and add them to `states`. Then `solve` eliminates those together."""

    def __init__(self, subject: Subject, draft: Draft) -> None:
        self._subject, self._breakdown, self._draft = subject, subject.breakdown, draft
        self.states: list[FastState] = []
        self.totals: dict[str, Expr] = {}  # each new unknown, in the full model's
        self.equilibria: dict[tuple[Multiplier, ...], Expr] = {}  # the reactions that have an effect, as equations
        self.unsolved: dict[str, Expr] = {}  # the unknowns that keep an algebraic equation, with their lost conditions
        self.shifted: list[State] = []  # the slow states that start where the layer leaves them
        self.settling_time = 0.0  # how long the initial layer lasts, in SI
        self.residuals: dict[State, Expr] = {}  # what vanishes for each state, with those before it eliminated

    @cached_property
    def slow(self) -> dict[str, Flows]:
        factors = self._breakdown.network.factors
        rows: dict[str, Flows] = {key: {key: Fraction(1)} for key in self._draft.unknowns if key in factors}
        for multiplier, process in self._breakdown.processes.items():
            if self._draft.multipliers.get(multiplier) != ZERO and self._draft.rewritten(process.rate) != ZERO:
                for unknown in process.counts.keys() & rows.keys():
                    rows[unknown][multiplier] = process.counts[unknown]
        return rows

    def sum_of(self, flows: Flows, unknown: str | None = None) -> Expr:
        """The sum of the processes' rates; with an unknown, as they enter its own rate."""
        factor = ONE if unknown is None else self._breakdown.network.factor_of(unknown)
        rates = (
            (self._draft.rewritten(self._breakdown.processes[key].rate), flows[key]) for key in processes_in(flows)
        )
        return algebra.add((1, algebra.scaled(algebra.cancel(algebra.divide(rate, factor)), n)) for rate, n in rates)

    def solve(self) -> None:
        if not self.states:
            return
        draft, trajectory = self._draft, self._subject.trajectory.with_values(self.totals)
        link = draft.linker()
        blocks = trajectory.jacobians([link(part.rate) for part in self.states], [part.state for part in self.states])
        if not np.isfinite(blocks).all() or (slowest := -np.linalg.eigvals(blocks).real.max(axis=1)).min() <= 0:
            raise GosError("the fast part does not attract all along the trajectory")
        self.settling_time = settling_time(trajectory.values[self._subject.time][trajectory.few], slowest)
        for state, _, flows in self.states:
            balance = self._breakdown.balances[state.unknown]
            condition = draft.conditions.pop(draft.starts[state].position)
            if state.order:  # the equation stays, as one of a lower order
                draft.equations[balance.position] = self._of_lower_order(balance, trajectory)
                continue
            residual = self.sum_of(flows)
            self.residuals[state] = draft.linker()(residual)
            try:
                formula = draft.unlinked(root_of(self.residuals[state], state.unknown, trajectory))
                formula = shortest(algebra.with_one_bar(formula), trajectory)
                if as_printed(formula).size > _LARGEST_FORMULA:
                    raise GosError(f"the formula for {state} is too long")
            except GosError:
                if not self._subject.algebraic:
                    raise
                draft.equations[balance.position], self.unsolved[state.unknown] = balanced(residual), condition
            else:
                draft.formulas[state.unknown] = formula
                del draft.equations[balance.position]
        link = draft.linker()
        if any(link(name(part.state.unknown)).size > _LARGEST_WRITTEN_OUT for part in self.states):
            raise GosError("the formulas are too long")

    def _of_lower_order(self, balance: Balance, trajectory: Trajectory) -> Expr:
        """The equation without its highest derivative, solved for the next unless it reads well as it is."""
        without = algebra.replacer({balance.derivative: ZERO})(self._draft.equations[balance.position])
        lower = next((node for node in derivatives_in(without) if state_of(node) == balance.state), None)
        reads_well = ZERO not in without.args and balances_in({0: without}, (), self._subject.model.symbols)
        with suppress(GosError):
            if lower and not reads_well:
                residual = algebra.replacer({lower: name(str(balance.state))})(algebra.add(terms_of(without)))
                return equation(lower, shortest(root_of(residual, str(balance.state), trajectory), trajectory))
        return without


@dataclass
class Worksheet:
    """What a move acts on. In the last two turns, `outline` is the draft as it was before them."""

    subject: Subject
    draft: Draft
    outline: Draft

    @cached_property
    def fast(self) -> FastSystem:
        return FastSystem(self.subject, self.draft)


def processes_in(flows: Flows) -> Iterator[Multiplier]:
    return (key for key in flows if isinstance(key, Expr))


def balanced(vanishing: Expr) -> Expr:
    """The equation that a sum is zero, with each term on the side where it is positive."""
    terms = algebra.flat_terms(vanishing)
    return equation(*(algebra.add((1, term) for sign, term in terms if sign == side) for side in (1, -1)))
