"""What is left of an expression when a parameter goes to zero or to infinity."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from gos.errors import UndefinedError
from gos.syntax import algebra
from gos.syntax.functions import DEGREES
from gos.syntax.tree import ONE, ZERO, Expr, Kind, fold, name, names_in
from gos.syntax.values import exponent

TO_ZERO, TO_INFINITY = -1, 1


class _Leading(NamedTuple):
    """An expression behaves as factor * large^order, where `large` is the parameter or its reciprocal."""

    order: Fraction | int
    factor: Expr


class Limit:
    """`numbers` has the values of parameters, which exponents may need."""

    def __init__(self, parameter: str, direction: int, numbers: Mapping[str, Fraction]) -> None:
        self._parameter, self._numbers = parameter, numbers
        self._done = {name(parameter): _Leading(direction, ONE)}

    def of(self, expr: Expr) -> Expr:
        """Raises an UndefinedError unless the limit is finite."""
        return self._finite(self._leading(expr))

    def order_of(self, expr: Expr) -> Fraction | int:
        """The power with which an expression grows in the limit. It is negative if the expression vanishes."""
        return self._leading(expr).order

    def leading_factor(self, expr: Expr) -> Expr:
        """What multiplies that power."""
        return self._leading(expr).factor

    def _leading(self, expr: Expr) -> _Leading:
        return fold(expr, self._combine, self._done)

    def _finite(self, part: _Leading) -> Expr:
        if part.order > 0 and part.factor != ZERO:
            raise UndefinedError(f"it has no finite limit in {self._parameter}")
        return part.factor if part.order == 0 else ZERO

    def _combine(self, node: Expr, parts: list[_Leading]) -> _Leading:
        factors = [part.factor for part in parts]
        if not any(part.order for part in parts):
            return _Leading(0, algebra.rebuild_if_changed(node, factors))
        match node.kind:
            case Kind.SUM | Kind.COMPARISON:
                order = max((part.order for part in parts if part.factor != ZERO), default=0)
                leading = algebra.rebuild(node, [part.factor if part.order == order else ZERO for part in parts])
                return _Leading(order if node.kind is Kind.SUM else 0, leading)
            case Kind.PRODUCT:
                order = sum(side * part.order for side, part in zip(node.value, parts, strict=True))
                return _Leading(order, algebra.rebuild(node, factors))
            case Kind.POWER if not parts[1].order and names_in(factors[1]) <= self._numbers.keys():
                return _Leading(parts[0].order * self._exponent(factors[1]), algebra.power(*factors))
            case Kind.CALL if degree := DEGREES.get(node.value):
                return _Leading(parts[0].order * degree, algebra.call(node.value, factors))
            case Kind.DEFINED:
                return parts[0]
        return _Leading(0, algebra.rebuild(node, [self._finite(part) for part in parts]))

    def _exponent(self, expr: Expr) -> Fraction:
        """A multiplier that gos has put in counts as on."""
        whole = algebra.rewrite(expr, lambda node: ONE if node.kind is Kind.COEFFICIENT else node)
        return exponent(whole, self._numbers)
