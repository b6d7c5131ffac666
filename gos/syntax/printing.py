"""Expression trees as text that parses back."""

import re
from decimal import Decimal, localcontext
from enum import IntEnum, auto
from fractions import Fraction

from gos.syntax.parser import NAME
from gos.syntax.tree import Expr, Kind, event_parts, signed_terms

EVENT_WORDS = {
    "test": "when",
    "at": "at",
    "every": "every",
    "count": "count",
    "delay": "after",
    "priority": "priority",
}


class Binding(IntEnum):
    """A part needs brackets where it binds more loosely than its place asks."""

    LOOSEST = auto()
    CONJUNCTION = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    POWER = auto()
    ATOM = auto()


def binding_of(expr: Expr) -> Binding:
    match expr.kind:
        case Kind.SUM:
            return Binding.SUM
        case Kind.PRODUCT:
            return Binding.PRODUCT
        case Kind.POWER:
            return Binding.POWER
        case Kind.COMPARISON:
            return Binding.COMPARISON
        case Kind.CALL if expr.value in ("and", "or"):
            return Binding.CONJUNCTION if expr.value == "and" else Binding.LOOSEST
        case Kind.NUMBER if "/" in number_text(expr.value):
            return Binding.PRODUCT
        case Kind.COEFFICIENT if not re.fullmatch(NAME, expr.value):
            return Binding.SUM
    return Binding.ATOM


def number_text(value: Fraction) -> str:
    """A decimal if one is exact, otherwise a quotient."""
    with localcontext(prec=60):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    if decimal != value:
        return f"{value.numerator}/{value.denominator}"
    return f"{decimal:f}" if -5 < decimal.adjusted() < 7 else f"{decimal:e}".replace("e+", "e")


def to_text(expr: Expr, primes: bool = True) -> str:
    """The model-file syntax. Primes are only unambiguous with one independent variable."""

    def text(node: Expr, needed: int = Binding.LOOSEST) -> str:
        return f"({bare(node)})" if binding_of(node) < needed else bare(node)

    def bare(node: Expr) -> str:
        args = node.args
        match node.kind:
            case Kind.NUMBER:
                return number_text(node.value)
            case Kind.SUM:
                return _signed([(sign, text(term, Binding.PRODUCT)) for sign, term in signed_terms(node)])
            case Kind.PRODUCT:
                product = text(args[0], Binding.PRODUCT)
                for side, arg in zip(node.value[1:], args[1:], strict=True):
                    product += ("*" if side > 0 else "/") + text(arg, Binding.POWER)
                return product
            case Kind.POWER:
                return f"{text(args[0], Binding.ATOM)}^{text(args[1], Binding.ATOM)}"
            case Kind.COMPARISON | Kind.EQUATION:
                return f"{text(args[0], Binding.SUM)} {node.value or '='} {text(args[1], Binding.SUM)}"
            case Kind.CALL if node.value in ("and", "or"):
                return f" {node.value} ".join(text(arg, binding_of(node) + 1) for arg in args)
            case Kind.CALL:
                return f"{node.value}({', '.join(map(text, args))})"
            case Kind.DERIVATIVE:
                variable, order = node.value
                if primes and (order < 5 or variable is None):
                    return (text(args[0]) if args[0].kind is Kind.NAME else f"({text(args[0])})") + "'" * order
                by = f"{variable}, {order}" if order > 1 else variable
                return f"diff({text(args[0])}, {by})"
            case Kind.APPLIED:
                return f"{text(args[0], Binding.ATOM)}({', '.join(map(text, args[1:]))})"
            case Kind.EVENT:
                timing, assignments = event_parts(node)
                clauses = [f"{EVENT_WORDS[role]} {text(part)}" for role, part in timing.items()]
                changes = " and ".join(f"{text(target)} = {text(value)}" for target, value in assignments)
                return f"{', '.join(clauses)}, set {changes}"
            case Kind.AT:
                places = (f"{variable} = {text(arg)}" for variable, arg in zip(node.value, args[1:], strict=True))
                return f"{text(args[0])} at {', '.join(places)}"
        return str(node.value)

    return text(expr)


def _signed(terms: list[tuple[int, str]]) -> str:
    first = f"-{terms[0][1]}" if terms[0][0] < 0 else terms[0][1]
    return first + "".join((" + " if sign > 0 else " - ") + term for sign, term in terms[1:])
