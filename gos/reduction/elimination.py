"""Carries out a plan's quasi-steady states and equilibria: their unknowns become formulas in the slow ones."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gos.dynamics.network import minus_multiple
from gos.dynamics.system import State
from gos.errors import GosError
from gos.reduction.closed_forms import root_of
from gos.reduction.draft import Draft
from gos.reduction.plan import Plan, Switch
from gos.reduction.subject import Subject, weighted_sum
from gos.syntax import algebra
from gos.syntax.tree import ONE, ZERO, Expr, Kind, name, number

Row = dict[Switch | str, Fraction]  # the processes that change a sum of unknowns, and that sum's weights

# Beyond these counts of symbols, a formula is harder to read than the equation that it replaces.
_LARGEST_FORMULA, _LARGEST_WRITTEN_OUT = 200, 1500


class _Fast(NamedTuple):
    state: State
    rate: Expr  # what moves it on the fast time scale
    row: Row  # what vanishes once it has settled


class Elimination:
    """Raises a GosError if the fast part does not attract, or cannot be solved."""

    def __init__(self, subject: Subject, plan: Plan) -> None:
        self._subject, self._board, self._outline = subject, subject.board, subject.outline(plan)
        self.draft: Draft = self._outline.draft()
        self.totals: dict[str, Expr] = {}  # each new unknown, in the full model's
        self.reactions: dict[tuple[Switch, ...], Expr] = {}  # the equilibria that have an effect, as equations
        self.unsolved: dict[str, Expr] = {}  # the fast unknowns that keep an equation, with their lost conditions
        self._trajectory = subject.trajectory
        if plan.steady or plan.equilibria:
            self._rates = {switch: self._outline.simplified(p.rate) for switch, p in self._board.processes.items()}
            self._rows = self._slow_rows(plan)
            fast = self._equilibrate(plan.equilibria) + self._steady_parts(plan.steady)
            self._check_attraction(fast)
            self._solve(fast)
        self.draft.keep_what_affects(state.unknown for state in subject.observed)

    def _slow_rows(self, plan: Plan) -> dict[str, Row]:
        rows: dict[str, Row] = {u: {u: Fraction(1)} for u in self.draft.unknowns if u in self._board.network.factors}
        for switch, process in self._board.processes.items():
            if switch not in plan.dropped and self._rates[switch] != ZERO:
                for unknown in process.counts.keys() & rows.keys():
                    rows[unknown][switch] = process.counts[unknown]
        return rows

    def _sum_of(self, row: Row, unknown: str | None = None) -> Expr:
        """The processes of a row; for an unknown, as they enter its rate."""
        factor = ONE if unknown is None else self._board.network.factor_of(unknown)
        return algebra.add(
            (1, algebra.scaled(algebra.cancel(algebra.divide(self._rates[key], factor)), count))
            for key, count in row.items()
            if isinstance(key, Expr)
        )

    def _equilibrate(self, reactions: Sequence[tuple[Switch, ...]]) -> list[_Fast]:
        """Each reaction takes one unknown. The others that it changes give way to totals that it leaves alone."""
        own_rows, fast = dict(self._rows), []
        processes = {switch for reaction in reactions for switch in reaction}
        for reaction in reactions:
            counts = {unknown: row[reaction[0]] for unknown, row in self._rows.items() if reaction[0] in row}
            if not counts:
                continue  # it changes nothing that is still needed, or nothing that the others leave free
            gaining = [unknown for unknown, count in counts.items() if count > 0]
            losing = [unknown for unknown, count in counts.items() if count < 0]
            chosen = min(filter(None, (gaining, losing)), key=len)[-1]  # a complex, so that the totals are sums
            row = self._rows.pop(chosen)
            for unknown in counts.keys() - {chosen}:
                self._rows[unknown] = minus_multiple(self._rows[unknown], row, reaction[0])
            rate = self._sum_of({key: n for key, n in own_rows[chosen].items() if key in processes}, chosen)
            fast.append(_Fast(State(chosen), rate, {key: n for key, n in row.items() if key in reaction}))
            self.reactions[reaction] = _balanced(self._sum_of(fast[-1].row))
        for unknown, row in self._rows.items():
            if row is not own_rows[unknown]:
                self._replace_by_total(unknown, {key: n for key, n in row.items() if isinstance(key, str)})
        self._trajectory = self._trajectory.with_values(self.totals)
        return fast

    def _replace_by_total(self, unknown: str, counts: Mapping[str, Fraction]) -> None:
        draft, factor_of = self.draft, self._board.network.factor_of
        total = self._outline.new_name(f"{unknown}_total")
        weights = [
            (u, algebra.divide(algebra.times(number(n), factor_of(u)), factor_of(unknown))) for u, n in counts.items()
        ]
        others = weighted_sum([(weight, name(other)) for other, weight in weights if other != unknown])
        self.totals[total] = algebra.subtract(name(unknown), algebra.negate(others))
        draft.units[total], draft.formulas[unknown] = draft.units[unknown], algebra.subtract(name(total), others)
        renamed = algebra.replacer({name(unknown): name(total)})
        start, balance = self._outline.starts[State(unknown)], self._board.balances[unknown]
        draft.conditions[start.position] = _equation(renamed(start.place), self._outline.total_at_start(weights))
        draft.equations[balance.position] = _equation(
            renamed(balance.derivative), self._sum_of(self._rows[unknown], unknown)
        )

    def _steady_parts(self, states: Iterable[State]) -> list[_Fast]:
        """A rate that is zero may be added to others, and is where that leaves them fewer terms."""
        fast: list[_Fast] = []
        for state in (state for state in states if state.unknown in self.draft.unknowns):
            row = _shortened(self._rows.pop(state.unknown, {}), [part.row for part in fast])
            fast.append(_Fast(state, self._outline.rates[state], row))
        for unknown, row in self._rows.items():
            if (shorter := _shortened(row, [part.row for part in fast])) is not row:
                position = self._board.balances[unknown].position
                derivative = self._board.balances[unknown].derivative
                if unknown in self.draft.formulas:  # the equation is that of its total
                    derivative = self.draft.equations[position].args[0]
                self.draft.equations[position] = _equation(derivative, self._sum_of(shorter, unknown))
        return fast

    def _check_attraction(self, fast: list[_Fast]) -> None:
        if not fast:
            return
        link = self.draft.linker()
        blocks = self._trajectory.jacobians([link(part.rate) for part in fast], [part.state for part in fast])
        if not np.isfinite(blocks).all() or np.linalg.eigvals(blocks).real.max() >= 0:
            raise GosError("the fast part does not attract all along the trajectory")

    def _solve(self, fast: list[_Fast]) -> None:
        draft = self.draft
        for state, _, row in fast:
            balance = self._board.balances[state.unknown]
            condition = draft.conditions.pop(self._outline.starts[state].position)
            if state.order:  # the equation stays, as one of a lower order
                without = algebra.replacer({balance.derivative: ZERO})
                draft.equations[balance.position] = without(draft.equations[balance.position])
                continue
            residual = self._sum_of(row)
            try:
                formula = draft.unlinked(root_of(draft.linker()(residual), state.unknown, self._trajectory))
                if formula.size > _LARGEST_FORMULA:
                    raise GosError(f"the formula for {state} is too long")
            except GosError:
                if not self._subject.algebraic:
                    raise
                draft.equations[balance.position] = _balanced(residual)
                self.unsolved[state.unknown] = condition
            else:
                draft.formulas[state.unknown] = formula
                del draft.equations[balance.position]
        link = draft.linker()
        if any(link(name(part.state.unknown)).size > _LARGEST_WRITTEN_OUT for part in fast):
            raise GosError("the formulas are too long")


def _equation(left: Expr, right: Expr) -> Expr:
    return Expr(Kind.EQUATION, None, [left, right])


def _balanced(vanishing: Expr) -> Expr:
    """That a sum is zero, with each term on the side where it is positive."""
    terms = algebra.flat_terms(vanishing)
    left, right = (algebra.add((1, term) for sign, term in terms if sign == side) for side in (1, -1))
    return _equation(left, right)


def _shortened(row: Row, vanishing: list[Row]) -> Row:
    def length(some: Row) -> int:
        return sum(isinstance(key, Expr) for key in some)

    while True:
        options = (
            minus_multiple(row, other, key)
            for other in vanishing
            for key in other
            if key in row and isinstance(key, Expr)
        )
        shortest = min(options, key=length, default=row)
        if length(shortest) >= length(row):
            return row
        row = shortest
