"""SBML's mathematics as expression trees. Whatever has no counterpart is refused by name."""

import itertools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from gos.errors import GosError
from gos.model.formats.sbml.library import libsbml
from gos.syntax import algebra
from gos.syntax.algebra import FALSE, TRUE, divide
from gos.syntax.scope import MAX_NODES
from gos.syntax.tree import INFINITY, ONE, ZERO, Expr, Kind, as_number, is_truth, number
from gos.syntax.values import rational

Resolve = Callable[[str], Expr]
WithUnit = Callable[[float, str], Expr | None]
RateOf = Callable[[Expr], Expr]

AVOGADRO = Fraction("6.02214179e23")  # as SBML Level 3 defines it
_MAX_NESTING = 150


def _call(function: str, *args: Expr) -> Expr:
    return Expr(Kind.CALL, function, args)


def _ast(suffix: str) -> int:
    return getattr(libsbml, f"AST_{suffix}")


def _truncated(x: Expr) -> Expr:
    return algebra.times(_call("sign", x), _call("floor", _call("abs", x)))


_SAME = {
    **{_ast(f"FUNCTION_{f.upper()}"): f for f in ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{_ast(f"FUNCTION_ARC{f.upper()}"): f"a{f}" for f in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    _ast("FUNCTION_LN"): "log",
    _ast("FUNCTION_CEILING"): "ceil",
}
_RECIPROCALS = {"SEC": "cos", "CSC": "sin", "COT": "tan", "SECH": "cosh", "CSCH": "sinh", "COTH": "tanh"}
_OVER = {_ast(f"FUNCTION_{theirs}"): ours for theirs, ours in _RECIPROCALS.items()}
_OF_INVERSE = {_ast(f"FUNCTION_ARC{theirs}"): f"a{ours}" for theirs, ours in _RECIPROCALS.items()}
_RELATIONS = {
    _ast(f"RELATIONAL_{theirs}"): ours
    for theirs, ours in {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}.items()
}
_BINARY: dict[int, Callable[[Expr, Expr], Expr]] = {
    _ast("DIVIDE"): lambda a, b: Expr(Kind.PRODUCT, (1, -1), [a, b]) if ZERO in (a, b) else divide(a, b),
    _ast("POWER"): algebra.power,
    _ast("FUNCTION_POWER"): algebra.power,
    _ast("FUNCTION_ROOT"): lambda n, x: _call("sqrt", x) if as_number(n) == 2 else algebra.power(x, divide(ONE, n)),
    _ast("FUNCTION_LOG"): lambda b, x: (
        _call("log10", x) if as_number(b) == 10 else divide(_call("log", x), _call("log", b))
    ),
    _ast("FUNCTION_QUOTIENT"): lambda a, b: _truncated(divide(a, b)),
    _ast("FUNCTION_REM"): lambda a, b: algebra.add([(1, a), (-1, algebra.times(b, _truncated(divide(a, b))))]),
}


def as_value(expr: Expr) -> Expr:
    return algebra.call("if", [expr, ONE, ZERO]) if is_truth(expr) else expr


def _as_truth(expr: Expr) -> Expr:
    return expr if is_truth(expr) else Expr(Kind.COMPARISON, "!=", [expr, ZERO])


class MathReader:
    """`functions` are the model's function definitions. `pi` and `time` are the expressions for those symbols.

    `with_unit` may give an expression to stand for a number that has a unit.
    """

    def __init__(
        self, functions: Mapping[str, Any], pi: Expr, time: Expr, rate_of: RateOf, with_unit: WithUnit
    ) -> None:
        self._with_unit = with_unit
        self._functions, self._pi, self._time, self._rate_of = functions, pi, time, rate_of

    def read(self, math_node: Any, resolve: Resolve) -> Expr:
        return as_value(self._read_whole(math_node, resolve))

    def read_test(self, math_node: Any, resolve: Resolve) -> Expr:
        return _as_truth(self._read_whole(math_node, resolve))

    def _read_whole(self, math_node: Any, resolve: Resolve) -> Expr:
        if math_node is None:
            raise GosError("it has no mathematics: its <math> element is missing or empty")
        return self._read(math_node, resolve, 0)

    def _read(self, node: Any, resolve: Resolve, depth: int) -> Expr:
        if depth > _MAX_NESTING:
            raise GosError(f"it is nested deeper than the limit of {_MAX_NESTING} levels")
        kind = node.getType()
        if kind == libsbml.AST_NAME:
            return resolve(node.getName())
        if kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) or (kind == libsbml.AST_MINUS and node.getNumChildren() == 2):
            return self._chain(node, resolve, depth)
        args = [self._read(node.getChild(i), resolve, depth + 1) for i in range(node.getNumChildren())]
        result: Expr | None
        if kind == libsbml.AST_FUNCTION_RATE_OF and len(args) == 1:
            result = self._rate_of(args[0])
        elif kind == libsbml.AST_FUNCTION:
            result = self._user_function(node.getName(), args, depth)
        else:
            result = self._leaf(node) or _logic(kind, args) or _function(kind, [as_value(arg) for arg in args])
        if result is None:
            what = (
                "delays (the delay function)"
                if kind == libsbml.AST_FUNCTION_DELAY
                else f"the function {node.getName()}"
            )
            raise GosError(f"gos does not support {what}")
        if result.size > MAX_NODES:
            raise GosError(f"written out, it exceeds the limit of {MAX_NODES:,} symbols")
        return result

    def _chain(self, node: Any, resolve: Resolve, depth: int) -> Expr:
        """A long sum or product is stored as nested pairs, which would count as deep brackets."""
        is_product, parts, pending = node.getType() == libsbml.AST_TIMES, [], [(1, node, True)]
        while pending:
            sign, part, leftmost = pending.pop()
            children = [part.getChild(i) for i in range(part.getNumChildren())]
            if part.getType() == (libsbml.AST_TIMES if is_product else libsbml.AST_PLUS) and sign > 0:
                pending += [(1, child, leftmost and child is children[0]) for child in reversed(children)]
            elif not is_product and part.getType() == libsbml.AST_MINUS and len(children) == 2 and leftmost:
                pending += [(-1, children[1], False), (1, children[0], True)]
            else:
                parts.append((sign, as_value(self._read(part, resolve, depth + 1))))
        return algebra.multiply(parts) if is_product else algebra.add(parts)

    def _leaf(self, node: Any) -> Expr | None:
        if node.isNumber() and node.isSetUnits() and (found := self._with_unit(node.getValue(), node.getUnits())):
            return found
        if node.isRational():
            return divide(number(node.getNumerator()), number(node.getDenominator()))
        if node.isNumber():
            in_two_parts = node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getValue())
            return literal(float(f"{node.getValue():.15g}") if in_two_parts else node.getValue())
        return {
            libsbml.AST_NAME_TIME: self._time,
            libsbml.AST_NAME_AVOGADRO: number(AVOGADRO),
            libsbml.AST_CONSTANT_PI: self._pi,
            libsbml.AST_CONSTANT_E: _call("exp", ONE),
            libsbml.AST_CONSTANT_TRUE: TRUE,
            libsbml.AST_CONSTANT_FALSE: FALSE,
        }.get(node.getType())

    def _user_function(self, identifier: str, args: list[Expr], depth: int) -> Expr:
        definition = self._functions.get(identifier)
        if definition is None or definition.getBody() is None or definition.getNumArguments() != len(args):
            raise GosError(f"there is no function {identifier} of {len(args)} argument(s)")
        if "wiki/Derivative" in definition.getAnnotationString():  # COPASI's stand-in, with NaN for a body
            return self._rate_of(args[0])
        bound = {definition.getArgument(i).getName(): arg for i, arg in enumerate(args)}

        def resolve(name: str) -> Expr:
            if name not in bound:
                raise GosError(f"function {identifier} uses {name}, which is none of its arguments")
            return bound[name]

        return self._read(definition.getBody(), resolve, depth + 1)


def literal(value: float) -> Expr:
    if math.isnan(value):
        raise GosError("gos does not support NaN as a number")
    return number(rational(value)) if math.isfinite(value) else algebra.add([(1 if value > 0 else -1, INFINITY)])


def _logic(kind: int, args: list[Expr]) -> Expr | None:
    if kind in _RELATIONS and len(args) > 1:
        values = [as_value(arg) for arg in args]
        return algebra.call(
            "and", [Expr(Kind.COMPARISON, _RELATIONS[kind], pair) for pair in itertools.pairwise(values)]
        )
    if kind == libsbml.AST_FUNCTION_PIECEWISE and args:
        # SBML leaves the value undefined where no piece applies. Simulators take zero.
        otherwise = as_value(args[-1]) if len(args) % 2 else ZERO
        pieces = zip(args[1::2], args[::2], strict=False)
        return algebra.call(
            "if", [*(part for test, value in pieces for part in (_as_truth(test), as_value(value))), otherwise]
        )
    tests = [_as_truth(arg) for arg in args]
    if kind in (libsbml.AST_LOGICAL_AND, libsbml.AST_LOGICAL_OR):
        return (
            algebra.call("and", [*tests, TRUE])
            if kind == libsbml.AST_LOGICAL_AND
            else algebra.call("or", [*tests, FALSE])
        )
    if kind == libsbml.AST_LOGICAL_NOT and len(tests) == 1:
        return algebra.call("not", tests)
    if kind == libsbml.AST_LOGICAL_IMPLIES and len(tests) == 2:
        return algebra.call("or", [algebra.call("not", tests[:1]), tests[1]])
    if kind == libsbml.AST_LOGICAL_XOR:
        odd = FALSE
        for test in tests:
            differing = [[odd, algebra.call("not", [test])], [algebra.call("not", [odd]), test]]
            odd = algebra.call("or", [algebra.call("and", pair) for pair in differing])
        return odd
    return None


def _function(kind: int, args: list[Expr]) -> Expr | None:
    if kind in (libsbml.AST_FUNCTION_MIN, libsbml.AST_FUNCTION_MAX) and args:
        return args[0] if len(args) == 1 else _call("min" if kind == libsbml.AST_FUNCTION_MIN else "max", *args)
    if len(args) == 2 and kind in _BINARY:
        return _BINARY[kind](*args)
    if len(args) != 1:
        return None
    if kind == libsbml.AST_MINUS:
        return algebra.add([(-1, args[0])])
    if kind in _OVER:
        return divide(ONE, _call(_OVER[kind], *args))
    if kind in _OF_INVERSE:
        return _call(_OF_INVERSE[kind], divide(ONE, *args))
    if kind == libsbml.AST_FUNCTION_FACTORIAL and (count := as_number(args[0])) in range(171):
        return number(math.factorial(int(count or 0)))
    function = (_SAME | {libsbml.AST_FUNCTION_ROOT: "sqrt", libsbml.AST_FUNCTION_LOG: "log10"}).get(kind)
    return _call(function, *args) if function else None
