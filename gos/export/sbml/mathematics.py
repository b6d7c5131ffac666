"""Expressions as libSBML's trees. Whatever has no counterpart there is refused by name."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from gos.errors import GosError
from gos.model.formats.sbml.library import libsbml
from gos.syntax import algebra
from gos.syntax.functions import FUNCTIONS
from gos.syntax.parser import parse
from gos.syntax.tree import Expr, Kind, is_tabulated, name, number, powered_factors, signed_terms
from gos.syntax.values import rational

Tree = Any

ROUNDING = Fraction(1, 10**14)  # libSBML writes 15 digits, which must not make a change late for its own time

_MOST_KNOTS = 1000
_RELATIONS = {"<": "LT", "<=": "LEQ", ">": "GT", ">=": "GEQ", "==": "EQ", "!=": "NEQ"}
_SAME = ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max")
_NODES = {
    **{function: f"FUNCTION_{function.upper()}" for function in _SAME},
    **{f"a{function}": f"FUNCTION_ARC{function.upper()}" for function in _SAME[3:9]},
    **{function: f"LOGICAL_{function.upper()}" for function in ("and", "or", "not")},
    "log": "FUNCTION_LN",
    "ceil": "FUNCTION_CEILING",
}
_FORMULAS = {key: function.formula for key, function in FUNCTIONS.items() if function.formula} | {
    "sign": "if(x > 0, 1, x < 0, -1, 0)",
    "exprel": "if(abs(x) < 1e-4, 1 + x/2 + x^2/6, (exp(x) - 1)/x)",
    "mod": "x - y*floor(x/y)",
}


def tree(kind: str, *children: Tree) -> Tree:
    node = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
    for child in children:
        node.addChild(child)
    return node


def symbol(identifier: str, kind: str = "NAME") -> Tree:
    node = tree(kind)
    node.setName(identifier)
    return node


def literal(value: float, unit: str = "") -> Tree:
    is_whole = float(value).is_integer() and abs(value) < 2**31
    node = tree("INTEGER" if is_whole else "REAL")
    node.setValue(int(value) if is_whole else float(value))
    if unit:
        node.setUnits(unit)
    return node


class MathWriter:
    """`leaf` gives the tree of a name. A definition stands by its name too."""

    def __init__(self, leaf: Callable[[Any], Tree], has_units: bool) -> None:
        self._leaf, self._pure = leaf, "dimensionless" if has_units else ""

    def __call__(self, expr: Expr) -> Tree:
        match expr.kind:
            case Kind.NUMBER:
                return literal(float(expr.value), self._pure if expr.value else "")
            case Kind.CONSTANT:
                return tree("CONSTANT_PI") if expr.value == "pi" else literal(np.inf)
            case Kind.NAME | Kind.DEFINED:
                return self._leaf(expr.value)
            case Kind.SUM:
                terms = [self(term) if sign > 0 else tree("MINUS", self(term)) for sign, term in signed_terms(expr)]
                return terms[0] if len(terms) == 1 else tree("PLUS", *terms)
            case Kind.PRODUCT:
                above, below = ([self(f) for p, f in powered_factors(expr) if p == side] for side in (1, -1))
                top = tree("TIMES", *above) if len(above) > 1 else above[0] if above else literal(1, self._pure)
                return reduce(lambda quotient, divisor: tree("DIVIDE", quotient, divisor), below, top)
            case Kind.POWER:
                return tree("FUNCTION_POWER", *map(self, expr.args))
            case Kind.COMPARISON:
                return tree(f"RELATIONAL_{_RELATIONS[expr.value]}", *map(self, expr.args))
        return self._call(expr)

    def _call(self, call: Expr) -> Tree:
        function, args = call.value, call.args
        if is_tabulated(call):
            return self(_in_pieces(call))
        if function == "if":
            pieces = (part for test, value in zip(args[:-1:2], args[1::2], strict=True) for part in (value, test))
            return tree("FUNCTION_PIECEWISE", *map(self, (*pieces, args[-1])))
        if function == "sqrt":
            return tree("FUNCTION_ROOT", literal(2, self._pure), self(args[0]))
        if function in _FORMULAS:
            return self(algebra.substitute(parse(_FORMULAS[function]), dict(zip(map(name, "xy"), args, strict=False))))
        if function not in _NODES:
            raise GosError(f"SBML has no function {function}")
        return tree(_NODES[function], *map(self, args))


def _in_pieces(call: Expr) -> Expr:
    """Outside the table, the first or the last piece goes on."""
    function, (x,) = call.value, call.args
    if len(function.knots) > _MOST_KNOTS:
        raise GosError(
            f"SBML has no tables, and the input {str(function).removesuffix('_shape')} has more than {_MOST_KNOTS:,} "
            "knots, too many to write as a piecewise formula"
        )
    pieces = []
    for knot, factors in zip(function.knots, function.factors.T, strict=True):
        distance = algebra.subtract(x, number(rational(knot)))
        powers = (algebra.times(number(rational(f)), algebra.power(distance, number(k))) for k, f in enumerate(factors))
        pieces.append(algebra.add((1, term) for term in powers))
    ends = [number(rational(knot - abs(knot) * float(ROUNDING))) for knot in function.knots[1:]]
    return _bisection(x, pieces, ends)


def _bisection(x: Expr, pieces: Sequence[Expr], ends: Sequence[Expr]) -> Expr:
    """The piece that x is in, chosen by halving. libroadrunner takes minutes to load one long list of tests."""
    if len(pieces) == 1:
        return pieces[0]
    half = len(pieces) // 2
    earlier = _bisection(x, pieces[:half], ends[: half - 1])
    later = _bisection(x, pieces[half:], ends[half:])
    return algebra.call("if", [Expr(Kind.COMPARISON, "<", [x, ends[half - 1]]), earlier, later])
