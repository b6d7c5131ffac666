"""To and from SymPy's objects, without ever handing it text to evaluate."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from gos.errors import GosError
from gos.syntax.functions import FUNCTIONS
from gos.syntax.parser import parse
from gos.syntax.tree import Expr, Kind, fold

_SYMPY_NAMES = {"min": "Min", "max": "Max", "and": "And", "or": "Or", "not": "Not", "mod": "Mod"} | {
    name: function.sympy.format(name=name) for name, function in FUNCTIONS.items() if not function.formula
}


def _written_out(formula: str, x: Any) -> Any:
    return to_sympy(parse(formula), {}, {}).xreplace({sympy.Symbol("x"): x})


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{ours: getattr(sympy, theirs) for ours, theirs in _SYMPY_NAMES.items()},
    **{name: partial(_written_out, function.formula) for name, function in FUNCTIONS.items() if function.formula},
    "if": lambda *args: sympy.Piecewise(*zip(args[1::2], args[:-1:2], strict=True), (args[-1], True)),
    "integral": lambda integrand, *limits: sympy.Integral(integrand, limits),
}
_CONSTANTS = {"pi": sympy.pi, "inf": sympy.oo, "1j": sympy.I}


def to_sympy(expr: Expr, functions: Mapping[str, Sequence[str]], coefficients: Mapping[str, Any]) -> Any:
    """`functions` gives each unknown's arguments. Vector operators become undefined functions."""

    def at(node: Expr, target: Any, places: list[Any]) -> Any:
        return target.subs(dict(zip(map(sympy.Symbol, node.value), places, strict=True)), simultaneous=True)

    def combine(node: Expr, args: list[Any]) -> Any:
        match node.kind:
            case Kind.NUMBER:
                return sympy.Rational(node.value.numerator, node.value.denominator)
            case Kind.CONSTANT:
                return _CONSTANTS[node.value]
            case Kind.NAME if node.value in functions:
                return sympy.Function(node.value)(*map(sympy.Symbol, functions[node.value]))
            case Kind.NAME:
                return sympy.Symbol(node.value)
            case Kind.COEFFICIENT:
                return coefficients[node.value]
            case Kind.SUM:
                return sympy.Add(*(sign * arg for sign, arg in zip(node.value, args, strict=True)))
            case Kind.PRODUCT:
                return sympy.Mul(*(arg**side for side, arg in zip(node.value, args, strict=True)))
            case Kind.POWER:
                return args[0] ** args[1]
            case Kind.CALL:
                return (_FUNCTIONS.get(node.value) or sympy.Function(str(node.value)))(*args)
            case Kind.COMPARISON:
                return sympy.Rel(*args, node.value)
            case Kind.DERIVATIVE:
                return sympy.Derivative(args[0], (sympy.Symbol(node.value[0]), node.value[1]))
            case Kind.APPLIED:
                return at(node, args[0], args[1:])
            case Kind.EQUATION:
                return sympy.Eq(*args, evaluate=False)
            case Kind.AT:
                return sympy.Eq(*(at(node, side, args[1:]) for side in args[0].args), evaluate=False)
        return args[0]

    return fold(expr, combine)


class _ModelSyntax(StrPrinter):
    """Prints in the syntax of model files. SymPy finds these methods by the class names in them."""

    def _call(self, function: str, *args: Any) -> str:
        return f"{function}({', '.join(map(self._print, args))})"

    def _print_Add(self, expr: Any, order: Any = None) -> str:  # noqa: N802
        # SymPy forgets the order of terms. The highest derivative leads, as people write it.
        terms = sorted(expr.as_ordered_terms(), key=_highest_order, reverse=True)
        return " + ".join(map(self._print, terms)).replace("+ -", "- ")

    def _print_Derivative(self, expr: Any) -> str:  # noqa: N802
        text = self._print(expr.expr)
        for variable, order in expr.variable_count:
            text = f"diff({text}, {variable}, {order})"
        return text

    def _print_Subs(self, expr: Any) -> str:  # noqa: N802
        inner, variables, values = expr.args
        functions = inner.atoms(AppliedUndef)
        if not isinstance(inner, sympy.Derivative) or len(functions) != 1:
            raise GosError(
                "only a derivative of an unknown can be taken at a point with Subs; "
                "for anything else, substitute the value yourself"
            )
        places = functions.pop().subs(dict(zip(variables, values, strict=True))).args
        return self._call(self._print(inner), *places)

    def _print_Integral(self, expr: Any) -> str:  # noqa: N802
        text = self._print(expr.function)
        for limits in expr.limits:
            text = f"integral({text}, {', '.join(map(self._print, limits))})"
        return text

    def _print_Piecewise(self, expr: Any) -> str:  # noqa: N802
        *pieces, (otherwise, last) = expr.args
        if last != sympy.true:
            raise GosError(
                "a Piecewise must end with a piece for True, which gives its value where no other test holds; "
                "add one such as (0, True)"
            )
        return self._call("if", *(part for value, test in pieces for part in (test, value)), otherwise)

    def _print(self, expr: Any, **settings: Any) -> str:
        renamed = {theirs: ours for ours, theirs in _SYMPY_NAMES.items()}
        constants = {sympy.I: "1j", sympy.E: "exp(1)", sympy.pi: "acos(-1)", sympy.oo: "inf", -sympy.oo: "-inf"}
        if isinstance(expr, sympy.Basic) and expr in constants:
            return constants[expr]
        if isinstance(expr, sympy.Float):
            return repr(float(expr))
        if isinstance(expr, sympy.core.relational.Relational):
            return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"
        if isinstance(expr, sympy.And | sympy.Or):
            return f" {renamed[type(expr).__name__]} ".join(f"({self._print(arg)})" for arg in expr.args)
        if type(expr).__name__ in renamed:
            return self._call(renamed[type(expr).__name__], *expr.args)
        return super()._print(expr, **settings)


def _highest_order(term: Any) -> int:
    return max((derivative.derivative_count for derivative in term.atoms(sympy.Derivative)), default=0)


def from_sympy(expr: Any, equation: bool) -> str:
    """Model-file text. Where an equation is wanted, a bare expression equals zero."""
    text = _ModelSyntax().doprint
    if not equation:
        return text(expr)
    return f"{text(expr.lhs)} = {text(expr.rhs)}" if isinstance(expr, sympy.Eq) else f"{text(expr)} = 0"
