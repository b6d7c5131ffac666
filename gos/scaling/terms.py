"""Divides every sum by its reference term, and records the monomial that is left on each other term."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from gos.errors import GosError, located
from gos.exponents.formula import Formula
from gos.exponents.monomials import Factored, Monomials, multiplied
from gos.model.statements import CONDITIONS, STOPS, Source
from gos.syntax import algebra, values
from gos.syntax.functions import DEGREES
from gos.syntax.singularities import without_removable_singularities
from gos.syntax.tree import (
    INFINITY,
    LOGIC,
    ONE,
    VECTOR_OPERATORS,
    ZERO,
    Expr,
    Kind,
    Path,
    is_branch,
    is_truth,
    names_in,
    number,
    powered_factors,
    walk,
)

Item = tuple[int, Expr, Path]  # a term's sign, the term, and where it is


@dataclass
class Term:
    path: Path
    expr: Expr  # as written
    parent: Path  # of the sum, equation or function that holds it
    ratio: Formula | None  # to the reference term; None for a term that is zero
    is_reference: bool = False
    is_place: bool = False  # such as L in "at x = L"
    in_equation: bool = False  # it is a term of an equation or condition itself
    can_lead: bool = False  # it may take the reference's role, so that the reference can be small
    coefficient: str | None = None


def placeholder(path: Path) -> Expr:
    """Stands for a term's coefficient until all are known and can be named."""
    return Expr(Kind.COEFFICIENT, path)


def level_of(parent: Path) -> str:
    return f"level {parent}"


class TermScaler:
    """`references` overrides the reference term of some sums. With `floating`, sums that could take another
    reference are divided by an unknown level instead, so that every choice is covered at once."""

    def __init__(
        self,
        source: Source,
        monomials: Monomials,
        fixed: Mapping[str, Formula],
        references: Collection[Path] = (),
        floating: bool = False,
    ) -> None:
        self.terms: dict[Path, Term] = {}
        self.known: Collection[Formula] = ()  # the coefficients, once stop conditions are being scaled
        self._source, self._monomials, self._fixed = source, monomials, fixed
        self._references, self._floating = references, floating

    def statement(self, expr: Expr, path: Path) -> Expr:
        with located(self._source.place(path)):
            return self._scale(expr, path)[1]

    def _unit_of(self, variable: str) -> Formula:
        if variable not in self._source.symbols.independent:
            variable = self._source.scope.stands_for.get(variable, variable)
        return self._fixed.get(variable) or Formula.symbol(variable)

    def _scale(self, expr: Expr, path: Path) -> Factored:
        if self._monomials.is_constant(expr):
            if not is_truth(expr):
                return self._monomials.split(expr)
            if (numbers := self._source.check.numbers).keys() >= names_in(expr):
                self._monomials.pinned |= names_in(expr)
                return Formula(), algebra.TRUE if values.exact(expr, numbers) else algebra.FALSE
        match expr.kind:
            case Kind.NAME:
                return self._unit_of(expr.value), expr
            case Kind.DEFINED:
                return self._scale(expr.args[0], (*path, 0))
            case Kind.SUM if len(expr.args) == 1:
                formula, rest = self._scale(expr.args[0], (*path, 0))
                return formula, algebra.add([(expr.value[0], rest)])
            case Kind.SUM:
                formula, (total,) = self._balance([self._items(expr, path)], path, expr.kind)
                return formula, total
            case Kind.EQUATION | Kind.COMPARISON:
                sides = [self._items(side, (*path, i)) for i, side in enumerate(expr.args)]
                return Formula(), algebra.rebuild(expr, self._balance(sides, path, expr.kind)[1])
            case Kind.PRODUCT:
                return self._product(expr, path)
            case Kind.POWER if self._monomials.is_constant(expr.args[1]):
                return self._monomials.raised(
                    self._scale(expr.args[0], (*path, 0)), self._monomials.exponent(expr.args[1])
                )
            case Kind.POWER:
                return Formula(), algebra.power(*(self._in_unit(expr, path, i, Formula()) for i in range(2)))
            case Kind.DERIVATIVE:
                formula, rest = self._scale(expr.args[0], (*path, 0))
                return formula / self._unit_of(expr.value[0]) ** expr.value[1], algebra.rebuild(expr, [rest])
            case Kind.EVENT:
                return Formula(), expr.with_args(self._event_part(expr, path, i) for i in range(len(expr.args)))
            case Kind.APPLIED | Kind.AT:
                formula, rest = self._scale(expr.args[0], (*path, 0))
                places = [self._in_unit(expr, path, i, self._unit_of(v), True) for i, v in enumerate(expr.value, 1)]
                return formula, algebra.rebuild(expr, [rest, *places])
        return self._function(expr, path)

    def _product(self, expr: Expr, path: Path) -> Factored:
        """Constant factors are split one by one, unless together they are 0/0 for some values, with a limit."""
        factors, is_constant = powered_factors(expr), self._monomials.is_constant
        constants = [factor for factor in factors if is_constant(factor[1])]
        constant = algebra.multiply(constants) if len(constants) > 1 else ONE
        if without_removable_singularities(constant) is constant:
            return multiplied(expr, self._arguments(expr, path))
        others = [
            (Formula(), ONE) if is_constant(arg) else self._scale(arg, (*path, i)) for i, arg in enumerate(expr.args)
        ]
        (formula, rest), (factor, sign) = multiplied(expr, others), self._monomials.split(constant)
        return formula * factor, algebra.times(sign, rest)

    def _event_part(self, event: Expr, path: Path, position: int) -> Expr:
        """A time is measured in the time scale, and a value in the scale of what it is given to."""
        role, part = event.value.roles[position], event.args[position]
        if role == "test":
            return self._scale(part, (*path, position))[1]
        if role == "target":
            return part
        if role == "value":
            return self._in_unit(event, path, position, self._scale(event.args[position - 1], path)[0])
        time = self._unit_of(self._source.scope.time or "")
        return self._in_unit(event, path, position, Formula() if role in ("count", "priority") else time, True)

    def _arguments(self, expr: Expr, path: Path) -> list[Factored]:
        return [self._scale(arg, (*path, i)) for i, arg in enumerate(expr.args)]

    def _function(self, expr: Expr, path: Path) -> Factored:
        function = expr.value
        if function in DEGREES:
            formula, rest = self._scale(expr.args[0], (*path, 0))
            return formula ** DEGREES[function], algebra.call(function, [rest])
        if function in ("dot", *LOGIC, *VECTOR_OPERATORS):
            parts = self._arguments(expr, path)
            formula = Formula.product((part[0], 1) for part in parts)
            if function in VECTOR_OPERATORS:
                formula /= self._unit_of(self._source.scope.space[0]) ** VECTOR_OPERATORS[function]
            return formula, algebra.call(function, [part[1] for part in parts])
        if function in ("min", "max", "mod"):
            formula, args = self._balance([[(1, arg, (*path, i))] for i, arg in enumerate(expr.args)], path, Kind.CALL)
            return formula, algebra.call(function, args)
        if function == "if":
            return self._choice(expr, path)
        if function == "integral":
            (formula, integrand), unit = self._scale(expr.args[0], (*path, 0)), self._unit_of(expr.args[1].value)
            limits = [self._in_unit(expr, path, i, unit, True) for i in (2, 3)]
            return formula * unit, algebra.call(function, [integrand, expr.args[1], *limits])
        return Formula(), algebra.call(function, [self._in_unit(expr, path, 0, Formula())])

    def _choice(self, expr: Expr, path: Path) -> Factored:
        """A branch that the parameters rule out is not scaled: it may divide by zero."""
        tests: list[Expr] = []
        branches: list[list[Item]] = []
        test = algebra.TRUE
        for i, arg in enumerate(expr.args):
            if not is_branch(i, len(expr.args)):
                test = self._scale(arg, (*path, i))[1]
                continue
            if test != algebra.FALSE:
                branches.append([(1, arg, (*path, i))])
                if test == algebra.TRUE:
                    break
                tests.append(test)
            test = algebra.TRUE
        formula, scaled = self._balance(branches, path, Kind.CALL)
        return formula, algebra.call(
            "if", [*(arg for pair in zip(tests, scaled, strict=False) for arg in pair), scaled[-1]]
        )

    def _items(self, expr: Expr, path: Path) -> list[Item]:
        if expr.kind is not Kind.SUM or self._monomials.is_constant(expr):
            return [(1, expr, path)]
        return [(sign, term, (*path, i)) for i, (sign, term) in enumerate(zip(expr.value, expr.args, strict=True))]

    def _in_unit(self, expr: Expr, path: Path, position: int, unit: Formula, is_place: bool = False) -> Expr:
        """An argument whose scale is given, so that each of its terms gets a coefficient."""
        path = (*path, position)
        items = self._items(expr.args[position], path)
        return algebra.add(
            (sign, self._record(Term(where, term, path, None, is_place=is_place), self._scale(term, where), unit))
            for sign, term, where in items
        )

    def _balance(self, groups: Sequence[Sequence[Item]], path: Path, kind: Kind) -> tuple[Formula, list[Expr]]:
        """Scale groups of terms, such as the sides of an equation, by one reference term."""
        terms = [
            Term(where, term, path, None, in_equation=kind is Kind.EQUATION)
            for group in groups
            for _, term, where in group
        ]
        parts = {term.path: self._scale(term.expr, term.path) for term in terms}
        live = [term for term in terms if _has_size(parts[term.path][1])]
        unit = Formula()
        if live:
            reference = self._reference(live, parts, kind)
            reference.is_reference, unit = True, parts[reference.path][0]
            if kind in (Kind.SUM, Kind.EQUATION) and path[0] != STOPS:
                others = [term for term in live if term is not reference]
                if kind is Kind.SUM or self._still_says_something(others, path):
                    for term in others:
                        term.can_lead = True
                    unit *= Formula.symbol(level_of(path)) if self._floating and others else Formula()
        scaled = {term.path: self._record(term, parts[term.path], unit) for term in terms}
        return unit, [algebra.add((sign, scaled[where]) for sign, _, where in group) for group in groups]

    def _reference(self, live: list[Term], parts: Mapping[Path, Factored], kind: Kind) -> Term:
        for term in live:
            if term.path in self._references:
                return term
        if kind is Kind.EQUATION:
            return live[0]
        usual = next((term for term in live if self._monomials.is_constant(term.expr)), live[0])

        def matches(reference: Term) -> int:
            return sum(parts[term.path][0] / parts[reference.path][0] in self.known for term in live)

        return max([usual, live[0]], key=matches) if self.known and kind is Kind.COMPARISON else usual

    def _still_says_something(self, others: list[Term], path: Path) -> bool:
        """Whether an equation without its reference term is more than 0 = constant, or 0 = k*x."""
        if names_in(*(term.expr for term in others)).isdisjoint(self._source.symbols.unknowns):
            return False
        if len(others) > 1 or path[0] == CONDITIONS:
            return True
        above = [factor for side, factor in powered_factors(algebra.split_sign(others[0].expr)[1]) if side > 0]
        return any(
            node.kind is Kind.DERIVATIVE
            or node.is_call(*VECTOR_OPERATORS)
            or (node.kind is Kind.SUM and len(node.args) > 1 and not self._monomials.is_constant(node))
            for node in walk(*above)
        )

    def _record(self, term: Term, part: Factored, unit: Formula) -> Expr:
        formula, rest = part
        if term.expr != ZERO and (rest == ZERO or _has_size(rest)):
            self.terms[term.path] = term
        if not _has_size(rest):
            return rest
        term.ratio = formula / unit
        return algebra.times(placeholder(term.path) if term.ratio.exponents else _pure_number(term.ratio), rest)


def _has_size(rest: Expr) -> bool:
    return algebra.split_sign(rest)[1] not in (ZERO, INFINITY)


def _pure_number(ratio: Formula) -> Expr:
    if not ratio.log_factor:
        return ONE
    if abs(ratio.log_factor) > 307:
        raise GosError("a pure number in it is outside the limits of 1e-307 to 1e308")
    simple = Fraction(ratio.factor).limit_denominator(1000)
    return number(simple if math.isclose(simple, ratio.factor, rel_tol=1e-14) else values.rational(ratio.factor))
