"""The dimension of an expression, with every sum and function checked on the way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from gos.errors import DimensionError, GosError, listing, shorten
from gos.syntax import values
from gos.syntax.algebra import terms_on_the_left
from gos.syntax.functions import DEGREES
from gos.syntax.printing import to_text
from gos.syntax.products import combine
from gos.syntax.tree import (
    INFINITY,
    LOGIC,
    VECTOR_OPERATORS,
    ZERO,
    Expr,
    Kind,
    event_parts,
    fold,
    is_branch,
    name,
    names_in,
)
from gos.units import Exponents, dimension_text

Dimension = Exponents | None  # None for 0 and inf, which fit any dimension


def fixed_exponent(expr: Expr, numbers: Mapping[str, Fraction]) -> Fraction:
    """The value of an exponent that holds no variable."""
    if missing := sorted(names_in(expr) - numbers.keys()):
        raise GosError(f"{listing(missing)} is used as an exponent, so it needs a value")
    return values.exponent(expr, numbers)


@dataclass
class DimensionCheck:
    dimensions: Mapping[str, Exponents]
    variables: frozenset[str]
    numbers: Mapping[str, Fraction]
    space: Sequence[str] = ()  # the variables of grad, div, curl and laplacian
    primes: bool = True
    time: str = ""  # the variable in which events happen
    _done: dict[Expr, Dimension] = field(default_factory=dict, init=False)

    def of(self, expr: Expr) -> Dimension:
        return fold(expr, self._combine, self._done)

    def require(self, expr: Expr, wanted: Exponents, role: str) -> None:
        found = self.of(expr)
        if found is not None and found != wanted:
            raise DimensionError(f"{role} must be {dimension_text(wanted)}, but {self._described(expr)}")

    def _described(self, expr: Expr) -> str:
        return f"'{shorten(to_text(expr, self.primes), 80)}' is {dimension_text(self.of(expr) or {})}"

    def _common(self, parts: Iterable[Expr]) -> Dimension:
        sized = [part for part in parts if self.of(part) is not None]
        for part in sized:
            if self.of(part) != self.of(sized[0]):
                bare = not names_in(part) or not names_in(sized[0])
                hint = ". A bare number is dimensionless: make it a parameter with a unit" if bare else ""
                raise DimensionError(
                    f"dimensions do not match: {self._described(sized[0])}, but {self._described(part)}{hint}"
                )
        return self.of(sized[0]) if sized else None

    def _combine(self, node: Expr, found: list[Dimension]) -> Dimension:
        match node.kind:
            case Kind.NAME:
                return self.dimensions[node.value]
            case Kind.SUM:
                return self._common(node.args)
            case Kind.EQUATION | Kind.COMPARISON:
                self._common(term for _, term in terms_on_the_left(node))
                return {}
            case Kind.PRODUCT:
                return _product(zip(found, node.value, strict=True))
            case Kind.POWER:
                base, exponent = node.args
                self.require(exponent, {}, "an exponent")
                if found[0] and not names_in(exponent) & self.variables:
                    return _product([(found[0], fixed_exponent(exponent, self.numbers))])
                self.require(base, {}, "the base of a variable exponent")
                return found[0]
            case Kind.CALL:
                return self._function(node, found)
            case Kind.DERIVATIVE:
                return _product([(found[0], 1), (self.dimensions[node.value[0]], -node.value[1])])
            case Kind.APPLIED | Kind.AT:
                for variable, place in zip(node.value, node.args[1:], strict=True):
                    self._common([name(variable), place])
                return found[0]
            case Kind.EVENT:
                self._check_event(node)
            case Kind.DEFINED:
                return found[0]
        return None if node in (ZERO, INFINITY) else {}

    def _check_event(self, event: Expr) -> None:
        timing, assignments = event_parts(event)
        for role, part in timing.items():
            if role in ("at", "every", "delay"):
                self._common([name(self.time), part])
            elif role != "test":
                self.require(part, {}, role)
        for pair in assignments:
            self._common(pair)

    def _function(self, node: Expr, found: list[Dimension]) -> Dimension:
        args = node.args
        if node.value in VECTOR_OPERATORS:
            return _product([(found[0], 1), (self.dimensions[self.space[0]], -VECTOR_OPERATORS[node.value])])
        if (degree := DEGREES.get(node.value)) is not None:
            return _product([(found[0], degree)]) if degree else {}
        match node.value:
            case "min" | "max" | "mod":
                return self._common(args)
            case "if":
                return self._common(arg for i, arg in enumerate(args) if is_branch(i, len(args)))
            case "dot":
                return _product((dimension, 1) for dimension in found)
            case "integral":
                return _product([(found[0], 1), (self._common(args[1:]), 1)])
        if node.value not in LOGIC:
            self.require(args[0], {}, f"the argument of {node.value}")
        return {}


def _product(parts: Iterable[tuple[Dimension, Fraction | int]]) -> Dimension:
    parts = list(parts)
    sized = [(dimension, power) for dimension, power in parts if dimension is not None]
    return combine(sized) if len(sized) == len(parts) else None
