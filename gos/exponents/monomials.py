"""Reads products of powers. A sum or function of parameters alone becomes a derived parameter."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction

from gos.errors import GosError, UndefinedError, located, shorten
from gos.exponents.formula import Formula
from gos.syntax import algebra, values
from gos.syntax.printing import to_text
from gos.syntax.singularities import without_removable_singularities
from gos.syntax.tree import IMAGINARY, INFINITY, ONE, ZERO, Expr, Kind, coefficient, fold, names_in, number, walk
from gos.units import Unit, Value, product_text
from gos.units.dimension_check import DimensionCheck, fixed_exponent

Factored = tuple[Formula, Expr]  # an expression as a positive monomial times what is left of it

_LARGEST_ACCUMULATED_EXPONENT = 10**6


class NotMonomialError(GosError):
    pass


def sign_of(parameter: str) -> Expr:
    """Stands for the sign of a parameter that differs from point to point."""
    return coefficient(f"sign {parameter}")


class Monomials:
    """Splits expressions into a monomial and a rest, and collects the derived parameters that it meets."""

    def __init__(self, parameters: Mapping[str, Value], check: DimensionCheck, varying: Collection[str] = ()) -> None:
        self.parameters = dict(parameters)
        self.derived: dict[str, Expr] = {}
        self.pinned: set[str] = set()  # parameters whose values shape the equations: exponents and switches
        self._check = check
        self._varying = frozenset(varying)
        self._constant: dict[Expr, bool] = {}

    def is_constant(self, expr: Expr) -> bool:
        variables = self._check.variables
        return fold(
            expr,
            lambda node, args: all(args) and not (node.kind is Kind.NAME and node.value in variables),
            self._constant,
        )

    def exponent(self, expr: Expr) -> Fraction:
        self.pinned |= names_in(expr)
        return fixed_exponent(expr, self._check.numbers)

    def raised(self, base: Factored, power: Fraction) -> Factored:
        formula = base[0] ** power
        if max([abs(formula.log_factor), *map(math.fabs, formula.exponents.values())]) > _LARGEST_ACCUMULATED_EXPONENT:
            raise GosError(f"its exponents multiply to more than the limit of {_LARGEST_ACCUMULATED_EXPONENT:,}")
        return formula, algebra.power(base[1], number(power))

    def split(self, expr: Expr) -> Factored:
        """A variable stands for its scale. The rest is a sign, or zero."""
        match expr.kind:
            case Kind.NUMBER:
                return _literal(expr.value)
            case Kind.CONSTANT:
                return (Formula(), expr) if expr in (IMAGINARY, INFINITY) else (Formula({}, math.log10(math.pi)), ONE)
            case Kind.NAME:
                return self._symbol(expr.value, {expr.value})
            case Kind.SUM if len(expr.args) == 1:
                formula, rest = self.split(expr.args[0])
                return formula, algebra.add([(expr.value[0], rest)])
            case Kind.PRODUCT if (mended := without_removable_singularities(expr)) is not expr:
                return self.split(mended)
            case Kind.PRODUCT:
                return multiplied(expr, [self.split(arg) for arg in expr.args])
            case Kind.POWER if self.is_constant(expr.args[1]):
                return self.raised(self.split(expr.args[0]), self.exponent(expr.args[1]))
            case Kind.CALL if expr.value == "sqrt":
                return self.raised(self.split(expr.args[0]), Fraction(1, 2))
            case Kind.CALL if expr.value == "abs":
                formula, rest = self.split(expr.args[0])
                return formula, algebra.call("abs", [rest])
            case Kind.DEFINED if not self.is_constant(expr) or _is_product(expr) or not names_in(expr):
                return self.split(expr.args[0])
        if not self.is_constant(expr):
            raise NotMonomialError(f"'{shorten(to_text(expr))}' is not a product of powers")
        return self._derive(expr)

    def _symbol(self, name: str, sources: set[str]) -> Factored:
        value = self.parameters[name].si if name in self.parameters else None
        if value == 0:
            return Formula(), ZERO
        sign = sign_of(name) if sources & self._varying else number(-1 if value and value < 0 else 1)
        return Formula.symbol(name), sign

    def _derive(self, expr: Expr) -> Factored:
        name, sources = to_text(expr), names_in(expr)
        with located(f"'{shorten(name)}'"):
            if not sources:
                return _literal(values.exact(expr, {}))
            if name not in self.derived:
                numbers, dimension = self._check.numbers, self._check.of(expr) or {}
                unit = Unit(product_text(dimension) if dimension else "", dimension=dimension)
                expr = without_removable_singularities(expr)
                self.parameters[name] = Value(values.exact(expr, numbers) if sources <= numbers.keys() else None, unit)
                self.derived[name] = expr
        return self._symbol(name, sources)


def multiplied(product: Expr, parts: list[Factored]) -> Factored:
    if any(side < 0 and rest == ZERO for side, (_, rest) in zip(product.value, parts, strict=True)):
        raise UndefinedError("it divides by zero")  # also where the numerator is zero
    formula = Formula.product(zip((part[0] for part in parts), product.value, strict=True))
    return formula, algebra.multiply(zip(product.value, (part[1] for part in parts), strict=True))


def _literal(value: Fraction) -> Factored:
    return (Formula({}, values.log10(value)), number(1 if value > 0 else -1)) if value else (Formula(), ZERO)


def _is_product(expr: Expr) -> bool:
    return not any(
        (node.kind is Kind.SUM and len(node.args) > 1) or (node.kind is Kind.CALL and node.value not in ("sqrt", "abs"))
        for node in walk(expr)
    )
