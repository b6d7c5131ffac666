"""A model on its way to being reduced, in which an unknown can give way to a formula."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

from gos.dynamics.balances import Start, balances_in, derivatives_in, starts_in, state_of
from gos.dynamics.system import State
from gos.model.statements import Statements
from gos.reduction.breakdown import Breakdown
from gos.reduction.multipliers import Multiplier
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import ONE, Expr, Kind, equation, event_of, event_parts, fold, name, names_in
from gos.units import Unit

Change = Callable[[Expr], Expr]
Removal = Callable[[Expr, Expr | None], bool]  # whether a term vanishes: beside the sum that it is in, or else outright


class Draft:
    """Statements keep the positions that they have in the full model. Eliminated unknowns stand in them by name.

    `multipliers` has what each becomes, if that is not 1.
    """

    def __init__(self, breakdown: Breakdown, multipliers: Mapping[Multiplier, Expr]) -> None:
        self.breakdown, self.multipliers, statements = breakdown, multipliers, breakdown.statements
        self.multiplied = algebra.replacer({each: multipliers.get(each, ONE) for each in breakdown.multipliers})
        self.equations = dict(enumerate(map(self.multiplied, statements.equations)))
        self.conditions = dict(enumerate(map(self.multiplied, statements.conditions)))
        self.stops, self.events = list(statements.stops), list(statements.events)
        self.units = dict(breakdown.symbols.unknowns)  # of the unknowns, eliminated or not
        self.formulas: dict[str, Expr] = {}  # of the eliminated ones
        self.starts: dict[State, Start] = starts_in(self.conditions, breakdown.symbols)  # of those too
        self.removals: list[Removal] = []
        self._changes: list[Change] = [self.multiplied]

    @property
    def unknowns(self) -> dict[str, Unit]:
        return {unknown: unit for unknown, unit in self.units.items() if unknown not in self.formulas}

    @property
    def statements(self) -> Statements:
        sections = (self.equations.values(), self.conditions.values(), self.stops, self.events)
        return Statements(*map(tuple, sections))

    @cached_property
    def rates(self) -> dict[State, Expr]:
        """The rates of the states that a move may still take. Ask only once the draft is finished."""
        breakdown = self.breakdown
        found = balances_in(self.equations, (*self.stops, *self.events), breakdown.symbols)
        return {
            balance.state: balance.rate
            for unknown, balance in found.items()
            if unknown in breakdown.balances and unknown not in breakdown.set_by_events
        }

    @cached_property
    def plain_rates(self) -> dict[State, tuple[Expr, set[Any]]]:
        """The rates, and those of the lower derivatives, with what varies written out. Each has the names it reads."""

        def combine(node: Expr, args: list[Expr]) -> Expr:
            if node.kind is Kind.DERIVATIVE and (state := state_of(node)):
                return name(str(state))
            varies = node.kind is Kind.DEFINED and not names_in(node).isdisjoint(self.breakdown.symbols.variables)
            return args[0] if varies else node.with_args(args)

        link, done = self.linker(), dict[Expr, Expr]()
        rates = {state: fold(link(rate), combine, done) for state, rate in self.rates.items()}
        lower = (State(state.unknown, order) for state in self.rates for order in range(state.order))
        rates |= {state: name(str(state.derivative)) for state in lower}
        return {state: (rate, names_in(rate)) for state, rate in rates.items() if state in self.starts}

    def copy(self) -> "Draft":
        other = copy(self)
        vars(other).update({key: value.copy() for key, value in vars(self).items() if isinstance(value, dict | list)})
        for cached in ("rates", "plain_rates"):
            vars(other).pop(cached, None)
        return other

    def rewrite(self, change: Change, *, conditions: bool = True, removal: Removal | None = None) -> None:
        """Change the equations. `removal` tells the report which terms go by it."""
        self._changes.append(change)
        self.removals += [removal] if removal else []
        self.equations = {position: change(equation) for position, equation in self.equations.items()}
        if conditions:
            self.conditions = {position: change(condition) for position, condition in self.conditions.items()}
            self.starts = starts_in(self.conditions, self.breakdown.symbols)

    def rewritten(self, expr: Expr) -> Expr:
        """What an expression of the breakdown has become."""
        for change in self._changes:
            expr = change(expr)
        return expr

    def define(self, unknown: str, formula: Expr) -> None:
        """Give an unknown a formula, in place of its equation and its initial condition."""
        self.formulas[unknown] = formula
        del self.equations[self.breakdown.balances[unknown].position]
        del self.conditions[self.starts[State(unknown)].position]

    def shift_start(self, state: State, shift: Expr) -> None:
        """`starts` keeps the value before the shift."""
        position, place, value = self.starts[state]
        before = self.conditions[position]
        present = before.args[1] if before.args[0] == place else value
        self.conditions[position] = equation(place, algebra.add([*algebra.flat_terms(present), (1, shift)]))

    def total_at_start(self, weights: Sequence[tuple[str, Expr]]) -> Expr:
        return weighted_sum([(weight, self.starts[State(unknown)].value) for unknown, weight in weights])

    def linker(self, but: Collection[str] = ()) -> Callable[[Expr], Expr]:
        """A function that puts the present formulas in place, each under its name."""
        formulas, done = {key: body for key, body in self.formulas.items() if key not in but}, dict[Expr, Expr]()

        def combine(node: Expr, args: list[Expr]) -> Expr:
            if node.kind is Kind.NAME and node.value in formulas:
                body = fold(formulas[node.value], combine, done)
                return algebra.rebuild(Expr(Kind.DEFINED, node.value, [body]), [body])
            return algebra.rebuild_if_changed(node, args)

        return lambda expr: fold(expr, combine, done)

    def unlinked(self, expr: Expr) -> Expr:
        def combine(node: Expr, args: list[Expr]) -> Expr:
            is_eliminated = node.kind is Kind.DEFINED and node.value in self.formulas
            return name(node.value) if is_eliminated else node.with_args(args)

        return fold(expr, combine)

    def keep_what_affects(self, observed: Iterable[str]) -> None:
        needed = self._needed(set(observed))
        unneeded = self.units.keys() - needed
        if not unneeded:
            return
        self.equations = {i: e for i, e in self.equations.items() if unneeded.isdisjoint(names_in(e))}
        self.conditions = {i: c for i, c in self.conditions.items() if unneeded.isdisjoint(names_in(c))}
        self.units = {unknown: unit for unknown, unit in self.units.items() if unknown in needed}
        self.formulas = {unknown: formula for unknown, formula in self.formulas.items() if unknown in needed}
        events, self.events = self.events, []
        for event in events:
            timing, assignments = event_parts(event)
            if kept := [(target, value) for target, value in assignments if names_in(target) <= needed]:
                self.events.append(event_of(timing, kept, event.value))

    def _needed(self, observed: set[str]) -> set[str]:
        """Each statement determines some unknowns and reads others. An algebraic equation may determine any."""
        unknowns = self.units.keys()
        orders: dict[str, int] = {}
        for state in filter(None, map(state_of, derivatives_in(*self.equations.values()))):
            orders[state.unknown] = max(state.order, orders.get(state.unknown, 0))
        links = []
        for each in self.equations.values():
            highest = (d for d in derivatives_in(each) if not (s := state_of(d)) or s.order == orders[s.unknown])
            links.append((names_in(*highest) & unknowns, names_in(each)))
        links += [(names_in(c) & unknowns, names_in(c)) for c in self.conditions.values()]
        links += [({unknown}, names_in(formula)) for unknown, formula in self.formulas.items()]
        for timing, assignments in map(event_parts, self.events):
            links += [(names_in(target), names_in(value, *timing.values())) for target, value in assignments]
        needed = observed | names_in(*self.stops)
        while more := set().union(*(read for owned, read in links if owned & needed or not owned)) - needed:
            needed |= more
        return needed


def weighted_sum(parts: Sequence[tuple[Expr, Expr]]) -> Expr:
    """Each weight times its value, with like terms added up."""
    products, terms = Products(), []
    for weight, value in parts:
        factor, powers = products.of(weight)
        for sign, term in algebra.flat_terms(value):
            terms.append((sign, algebra.scaled(algebra.cancel(algebra.times(products.expr_of(powers), term)), factor)))
    return products.collected(algebra.add(terms))
