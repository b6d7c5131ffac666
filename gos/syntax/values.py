"""The value of an expression: exact where it is rational, otherwise through NumPy."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, reduce
from numbers import Rational
from pkgutil import resolve_name
from typing import Any

import numpy as np

from gos.errors import GosError, UndefinedError
from gos.syntax.functions import FUNCTIONS
from gos.syntax.tree import Expr, Kind, fold, is_tabulated

MAX_EXPONENT = 1000
_MAX_EXACT_BITS = 4096

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_CONSTANTS = {"pi": math.pi, "inf": math.inf, "1j": math.nan}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "mod": lambda a, b: a - b * np.floor(a / b),
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "and": lambda *args: reduce(np.logical_and, args),
    "or": lambda *args: reduce(np.logical_or, args),
    "not": np.logical_not,
    "if": lambda *args: _choose(*args),
}


def rational(value: Any) -> Fraction:
    """A finite number as the fraction that its author meant: 0.1 is 1/10, and 1/3 is 1/3."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    value = float(value)
    if value.is_integer() and abs(value) < 1e6:
        return Fraction(int(value))
    simple = Fraction(value).limit_denominator(1000)
    return simple if float(simple) == value and abs(value) < 1e6 else Fraction(repr(value))


def evaluate(expr: Expr, values: Mapping[Any, Any], coefficients: Mapping[Any, Any] | None = None) -> Any:
    """The value in doubles. Arrays broadcast; what is undefined is NaN."""
    return evaluate_all([expr], values, coefficients)[0]


def evaluate_all(
    exprs: Iterable[Expr], values: Mapping[Any, Any], coefficients: Mapping[Any, Any] | None = None
) -> list[Any]:
    """What the expressions share is computed once."""

    def combine(node: Expr, args: list[Any]) -> Any:
        if node.kind is Kind.NAME:
            return np.asarray(values[node.value], float)
        if node.kind is Kind.COEFFICIENT:
            return np.float64(({} if coefficients is None else coefficients)[node.value])
        return _in_doubles(node, args)

    done: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        return [fold(expr, combine, done) for expr in exprs]


@cache
def _for_arrays(function: str) -> Callable[[Any], Any]:
    return resolve_name(FUNCTIONS[function].value.format(name=function))


def exprel(x: Any) -> Any:
    """SciPy has it too, but takes long to import."""
    return np.where(x == 0, 1.0, np.expm1(x) / x)[()]


def _choose(*args: Any) -> Any:
    result = args[-1]
    for position in range(len(args) - 3, -1, -2):
        result = np.where(args[position], args[position + 1], result)
    return result


def _in_doubles(node: Expr, args: list[Any]) -> Any:
    match node.kind:
        case Kind.NUMBER:
            return np.float64(node.value)
        case Kind.CONSTANT:
            return np.float64(_CONSTANTS[node.value])
        case Kind.SUM:
            return sum(sign * term for sign, term in zip(node.value, args, strict=True))
        case Kind.PRODUCT:
            result = np.float64(1)
            for power, factor in zip(node.value, args, strict=True):
                result = result * factor if power > 0 else result / factor
            return result
        case Kind.POWER:
            return np.power(*args)
        case Kind.COMPARISON:
            return COMPARISONS[node.value](*args)
        case Kind.DEFINED:
            return args[0]
        case Kind.CALL if is_tabulated(node):
            return node.value(*args)
        case Kind.CALL if node.value in FUNCTIONS:
            return _for_arrays(node.value)(*args)
        case Kind.CALL if node.value in _OPERATIONS:
            return _OPERATIONS[node.value](*args)
    raise GosError(
        "derivatives, integrals and equations have no value here; "
        "write an expression that can be calculated from the parameters"
    )


def exact(expr: Expr, values: Mapping[str, Fraction]) -> Fraction:
    """The value as a fraction: exact through arithmetic, the nearest double after a function."""

    def combine(node: Expr, args: list[Any]) -> Any:
        if node.kind is Kind.NAME:
            return values[node.value]
        result = _in_fractions(node, args) if all(isinstance(arg, Fraction) for arg in args) else None
        if result is not None and _bits(result) <= _MAX_EXACT_BITS:
            return result
        with np.errstate(all="ignore"):
            inexact = _in_doubles(node, [np.float64(to_float(arg)) for arg in args])
        return Fraction(repr(float(inexact))) if np.isfinite(inexact) else float(inexact)

    result = fold(expr, combine)
    if not isinstance(result, Fraction) or math.isinf(to_float(result)):
        raise UndefinedError("its value is undefined, complex, or beyond the limit of 1e308")
    return result


def exponent(expr: Expr, values: Mapping[str, Fraction]) -> Fraction:
    try:
        value = exact(expr, values)
    except UndefinedError:
        raise GosError(f"an exponent is undefined, or beyond the limit of {MAX_EXPONENT}") from None
    if abs(value) > MAX_EXPONENT:
        raise GosError(f"the exponent {float(value):g} is beyond the limit of {MAX_EXPONENT}")
    return value


def to_float(value: Fraction | float) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def log10(value: Fraction) -> float:
    """The logarithm of the magnitude, even where a double cannot hold the value itself."""
    if 1e-300 < abs(to_float(value)) < 1e300:
        return math.log10(abs(value))
    return math.log10(abs(value.numerator)) - math.log10(value.denominator)


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _in_fractions(node: Expr, args: list[Fraction]) -> Fraction | None:
    match node.kind:
        case Kind.NUMBER:
            return node.value
        case Kind.DEFINED:
            return args[0]
        case Kind.SUM | Kind.PRODUCT:
            result = Fraction(1 if node.kind is Kind.PRODUCT else 0)
            for sign, arg in zip(node.value, args, strict=True):
                if _bits(result) > _MAX_EXACT_BITS or (node.kind is Kind.PRODUCT and sign < 0 and not arg):
                    return None
                result = result + sign * arg if node.kind is Kind.SUM else result * arg**sign
            return result
        case Kind.CALL if node.value == "mod" and args[1]:
            return args[0] % args[1]
        case Kind.POWER:
            base, power = args
            if power.denominator == 1 and abs(power) * _bits(base) <= _MAX_EXACT_BITS and (base or power >= 0):
                return base ** int(power)
    return None
