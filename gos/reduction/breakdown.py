"""A model broken down into processes and terms in brackets, each with a multiplier; and what no move may touch."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

from gos.dynamics.balances import Balance, balances_in, derivatives_in, starts_in, terms_of
from gos.dynamics.equations import equals_zero
from gos.dynamics.first_order import dynamics_of, in_states
from gos.dynamics.network import Network
from gos.dynamics.system import State, states_in
from gos.errors import GosError
from gos.model.description import Description
from gos.model.events import targets_of
from gos.model.statements import Statements
from gos.reduction.multipliers import Multiplier
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.products import Powers, Products, combined
from gos.syntax.tree import (
    ONE,
    ZERO,
    Expr,
    Kind,
    coefficient,
    fold,
    is_timing,
    names_in,
    powered_factors,
    signed_terms,
    walk,
)


class Process(NamedTuple):
    """A column of N, and its rate."""

    rate: Expr
    counts: dict[str, Fraction]  # what it adds to each unknown of the network, times that unknown's factor
    positions: set[int]  # of all equations that have it


class Breakdown:
    """Equal terms share a multiplier, so that a process goes from every equation at once.

    `start` has the values of the parameters, and of the unknowns at the start.
    """

    def __init__(self, model: Description, start: Mapping[str, float], keeps_start: bool) -> None:
        self.symbols, written = model.symbols, model.source.statements
        self._products, self._states = Products(), set(dynamics_of(model).states)
        self.starts = starts_in(dict(enumerate(written.conditions)), self.symbols)
        balances = balances_in(dict(enumerate(written.equations)), (*written.stops, *written.events), self.symbols)
        self.balances = {unknown: balance for unknown, balance in balances.items() if balance.state in self.starts}
        self.set_by_events = targets_of(*written.events)
        rates = {unknown: balance.rate for unknown, balance in self.balances.items() if not balance.state.order}
        self.network = Network(rates, self.symbols.variables, self._products)
        self._rows = {self.balances[unknown].position: self.balances[unknown] for unknown in rates}
        self._laws = self.network.laws(rates, start)
        self._written_laws = {i for i, equation in enumerate(written.equations) if self._is_a_law(equation)}

        self.processes: dict[Multiplier, Process] = {}
        self._written_terms: list[frozenset[Multiplier]] = []
        for position, equation in enumerate(written.equations):
            self._note_processes(position, equation)
        leaking = {multiplier for multiplier, process in self.processes.items() if self._breaks_a_law(process)}
        in_laws = {State(unknown) for law in self._laws for unknown in law}
        conserved = [start for state, start in self.starts.items() if keeps_start or state in in_laws]

        shaping = [*self._shaping_parts(written), *map(self.network.factor_of, rates), dynamics_of(model).start]
        self.shaping_parameters = names_in(*shaping, *written.stops)
        self.conserved_parameters = names_in(
            *(start.value for start in conserved), *(written.equations[i] for i in self._written_laws)
        )
        whole = [*shaping, *(start.value for start in conserved), *(self.processes[s].rate for s in leaking)]
        self._whole_sums = {self._products.of(node).powers for node in walk(*whole) if node.kind is Kind.SUM}
        self.inner_multipliers: dict[Multiplier, None] = {}
        self._with_inner_multipliers = partial(fold, combine=self._multiply_terms, done={})
        self.statements = self._multiplied(written)
        self.processes = {s: p._replace(rate=self._with_inner_multipliers(p.rate)) for s, p in self.processes.items()}
        singles = [frozenset([multiplier]) for multiplier in self.processes]
        self.droppable = [some for some in dict.fromkeys(singles + self._written_terms) if some and not some & leaking]
        self.reversible = [some for some in self._reversible() if leaking.isdisjoint(some)]

    @property
    def multipliers(self) -> list[Multiplier]:
        return [*self.processes, *self.inner_multipliers]

    def _holds_highest_derivative(self, expr: Expr) -> bool:
        return any(states_in(in_states(node, self.symbols)) - self._states for node in derivatives_in(expr))

    def _shaping_parts(self, written: Statements) -> Iterator[Expr]:
        """What gives the model its form, or says when something happens and not how much."""
        yield from written.events
        for equation in written.equations:
            yield from (term for _, term in terms_of(equation) if self._holds_highest_derivative(term))
        for node in walk(*written.equations, *written.conditions):
            if is_timing(node):
                yield node
            elif node.kind is Kind.POWER and names_in(node.args[1]).isdisjoint(self.symbols.variables):
                yield node.args[1]

    def _with_pieces(
        self, expr: Expr, change: Callable[[int, Expr, Expr], Expr], others: Callable[[Expr], Expr], sign: int = 1,
        outer: Iterable[tuple[int, Expr]] = (),
    ) -> Expr:  # fmt: skip
        """Change each piece of a sum. (a + b)*C has two, and `change` gets the sign, a*C and a for the first."""
        if expr.kind is Kind.SUM:
            return algebra.add(
                (s, self._with_pieces(t, change, others, sign * s, outer)) for s, t in signed_terms(expr)
            )
        if expr == ZERO or self._holds_highest_derivative(expr):
            return expr
        factors = powered_factors(expr)
        for i, (side, factor) in enumerate(factors):
            if side > 0 and factor.kind is Kind.SUM and names_in(factor).isdisjoint(self.symbols.variables):
                changed = self._with_pieces(factor, change, others, sign, [*outer, *factors[:i], *factors[i + 1 :]])
                return algebra.multiply((s, changed if j == i else others(f)) for j, (s, f) in enumerate(factors))
        return change(sign, algebra.multiply([(1, expr), *outer]), expr)

    def _row_scale(self, balance: Balance | None) -> Powers:
        """What turns a term as written into the rate of its process."""
        if balance is None:
            return ()
        return combined((self.network.factors[balance.state.unknown], 1), (self._products.of(balance.lead).powers, -1))

    def _process_multiplier(self, position: int, piece: Expr) -> Multiplier:
        scale = self._row_scale(self._rows.get(position))
        return coefficient(("process", combined((self._products.of(piece).powers, 1), (scale, 1))))

    def _note_processes(self, position: int, equation: Expr) -> None:
        balance, found = self._rows.get(position), []

        def note(sign: int, piece: Expr, written: Expr) -> Expr:
            found.append(multiplier := self._process_multiplier(position, piece))
            if multiplier not in self.processes:
                rate = algebra.cancel(algebra.times(piece, self._products.expr_of(self._row_scale(balance))))
                self.processes[multiplier] = Process(rate, {}, set())
            rate, counts, positions = self.processes[multiplier]
            positions.add(position)
            if balance and (unit := self._products.of(rate).number * self._products.of(balance.lead).number):
                unknown = balance.state.unknown
                counts[unknown] = counts.get(unknown, 0) + sign * self._products.of(piece).number / unit
                if not counts[unknown]:
                    del counts[unknown]
            return written

        for sign, term in algebra.flat_terms(balance.total) if balance else terms_of(equation):
            self._with_pieces(term, note, lambda factor: factor, sign)
            self._written_terms.append(frozenset(found))
            found.clear()

    def _is_a_law(self, equation: Expr) -> bool:
        """Whether it says that a sum of several unknowns is constant, as A + B + C = total does."""
        if derivatives_in(equation):
            return False
        try:
            parts = linear_parts(equals_zero(equation), self.symbols.unknowns)
        except GosError:
            return False
        return None in parts and len(parts) > 2 and names_in(*parts.values()).isdisjoint(self.symbols.variables)

    def _breaks_a_law(self, process: Process) -> bool:
        """Whether a law would fail without it, as that of a population does with births and no deaths."""
        if not self._written_laws.isdisjoint(process.positions):
            return True
        return any(sum(law.get(unknown, 0) * n for unknown, n in process.counts.items()) for law in self._laws)

    def _multiply_terms(self, node: Expr, args: list[Expr]) -> Expr:
        if node.kind is not Kind.SUM or len(args) < 2 or (key := self._products.of(node).powers) in self._whole_sums:
            return node.with_args(args)
        multipliers = [coefficient(("term", key, self._products.of(term).powers)) for term in node.args]
        self.inner_multipliers |= dict.fromkeys(multipliers)
        return algebra.rebuild(node, list(map(algebra.times, multipliers, args)))

    def _multiplied(self, written: Statements) -> Statements:
        inner = self._with_inner_multipliers

        def in_equation(position: int, sign: int, piece: Expr, term: Expr) -> Expr:
            return algebra.times(self._process_multiplier(position, piece), inner(term))

        equations = tuple(
            equation.with_args(self._with_pieces(side, partial(in_equation, i), inner) for side in equation.args)
            for i, equation in enumerate(written.equations)
        )
        conditions = tuple(map(inner, written.conditions))
        return Statements(equations, conditions, written.stops, written.events)

    def _reversible(self) -> Iterator[tuple[Multiplier, ...]]:
        """Pairs of processes that undo each other, and single ones whose rate is a difference."""
        by_direction: dict[tuple[tuple[str, Fraction], ...], list[Multiplier]] = {}
        for multiplier, (rate, counts, positions) in self.processes.items():
            if len(counts) < 2 or not positions <= self._rows.keys():
                continue
            if len({n > 0 for n in self._products.expanded(self._products.of(self.plain(rate))).values()}) == 2:
                yield (multiplier,)
            size = abs(counts[min(counts)])
            direction = tuple(sorted((unknown, n / size) for unknown, n in counts.items()))
            yield from ((other, multiplier) for other in by_direction.get(tuple((u, -n) for u, n in direction), ()))
            by_direction.setdefault(direction, []).append(multiplier)

    @cached_property
    def plain(self) -> Callable[[Expr], Expr]:
        """Takes the multipliers out of an expression."""
        return algebra.replacer(dict.fromkeys(self.multipliers, ONE))
