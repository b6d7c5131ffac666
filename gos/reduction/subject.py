"""What is being reduced, and the draft that a plan makes of it before any fast part is solved."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

from gos.dynamics.balances import Start, balances_in, starts_in
from gos.dynamics.system import State
from gos.model.description import Description, fresh_name
from gos.reduction.draft import Draft
from gos.reduction.goal import Goal
from gos.reduction.plan import Law, Plan, Switch, change_switch, parameter_switch
from gos.reduction.switchboard import Switchboard
from gos.reduction.trajectory import Trajectory
from gos.syntax import algebra
from gos.syntax.limits import Limit
from gos.syntax.products import Products
from gos.syntax.tree import ONE, ZERO, Expr, Kind, name, names_in


class Subject:
    """`varying` are the parameters on axes."""

    def __init__(self, model: Description, trajectory: Trajectory, goal: Goal, varying: Collection[str]) -> None:
        self.model, self.trajectory, self.varying = model, trajectory, varying
        self.observed, self.algebraic = goal.observed, goal.algebraic
        self.board = Switchboard(model, trajectory.start, goal.keeps_start)
        self._outline = lru_cache(maxsize=4)(lambda plan: Outline(self, plan, {}))

    @property
    def numbers(self) -> Mapping[str, Fraction]:
        return self.model.source.check.numbers

    def outline(self, plan: Plan) -> "Outline":
        return self._outline(plan.without_fast_parts)


class Outline:
    """A plan's drops, limits, laws and constants, carried out. `switches` has what other switches become, if not 1."""

    def __init__(self, subject: Subject, plan: Plan, switches: Mapping[Switch, Expr]) -> None:
        self._model, self._board = subject.model, subject.board
        board, symbols = subject.board, subject.model.symbols
        self.switched = algebra.replacer(
            {switch: ZERO if switch in plan.dropped else switches.get(switch, ONE) for switch in board.switches}
        )
        self.limits = {key: Limit(key, direction, subject.numbers) for key, direction in plan.limits}
        replacements = {
            name(key): algebra.times(switch, name(key))
            for key in symbols.parameters
            if (switch := parameter_switch(key)) in switches
        }
        self._with_symbols = algebra.replacer(replacements)
        conditions = dict(enumerate(map(self.simplified, board.statements.conditions)))
        self.starts: dict[State, Start] = starts_in(conditions, symbols)
        for unknown in (law.eliminated for law in plan.laws):
            start = self.starts[State(unknown)].value
            if unknown in plan.in_excess:
                replacements[name(unknown)] = start
            elif (switch := change_switch(unknown)) in switches:
                change = algebra.times(switch, algebra.subtract(name(unknown), start))
                replacements[name(unknown)] = algebra.add([(1, start), (1, change)])
        self._with_symbols = algebra.replacer(replacements)

        formulas = {law.eliminated: self._from_law(law) for law in plan.laws}
        formulas |= {unknown: self.starts[State(unknown)].value for unknown in plan.held}
        equations = dict(enumerate(board.statements.equations))
        for unknown in formulas:
            del equations[board.balances[unknown].position], conditions[self.starts[State(unknown)].position]
        self._draft = Draft(
            {position: self.simplified(equation) for position, equation in equations.items()},
            conditions,
            list(board.statements.stops),
            list(board.statements.events),
            dict(symbols.unknowns),
            formulas,
        )
        self._draft.keep_what_affects(state.unknown for state in subject.observed)

    def new_name(self, wish: str) -> str:
        """One that the model does not have. Each unknown is eliminated once, so names made from it do not meet."""
        return fresh_name(wish, self._model.declared)

    def draft(self) -> Draft:
        return self._draft.copy()

    @cached_property
    def rates(self) -> dict[State, Expr]:
        """Of the states that are still integrated, and that a move may take."""
        draft = self._draft
        found = balances_in(draft.equations, (*draft.stops, *draft.events), self._model.symbols)
        return {
            balance.state: balance.rate
            for unknown, balance in found.items()
            if unknown in self._board.balances and unknown not in self._board.set_by_events
        }

    def simplified(self, expr: Expr) -> Expr:
        """What is left of an expression of the switchboard."""
        expr = self.switched(expr)
        present = names_in(expr) if self.limits else ()
        for limit in (limit for key, limit in self.limits.items() if key in present):
            expr = limit.of(expr)
        return self._with_symbols(expr)

    def total_at_start(self, weights: Sequence[tuple[str, Expr]]) -> Expr:
        return weighted_sum([(weight, self.starts[State(unknown)].value) for unknown, weight in weights])

    def law_as_equation(self, law: Law) -> Expr:
        order = list(self.starts)
        members = sorted(law.weights, key=lambda member: order.index(State(member[0])))
        total = weighted_sum([(weight, name(unknown)) for unknown, weight in members])
        return Expr(Kind.EQUATION, None, [total, self.total_at_start(members)])

    def _from_law(self, law: Law) -> Expr:
        weights = [(unknown, algebra.divide(weight, law.weights[0][1])) for unknown, weight in law.weights]
        others = weighted_sum([(weight, name(unknown)) for unknown, weight in weights[1:]])
        total = self.total_at_start(weights)
        if len(algebra.flat_terms(total)) > 1:
            total = Expr(Kind.DEFINED, self.new_name(f"{law.eliminated}_total"), [total])
        return algebra.subtract(total, others)


def weighted_sum(parts: Sequence[tuple[Expr, Expr]]) -> Expr:
    """Each weight times its value, with like terms added up."""
    products, terms = Products(), []
    for weight, value in parts:
        factor, powers = products.of(weight)
        for sign, term in algebra.flat_terms(value):
            terms.append((sign, algebra.scaled(algebra.cancel(algebra.times(products.expr_of(powers), term)), factor)))
    return products.collected(algebra.add(terms))
