"""Derivatives of expressions, and the solution of equations that are linear in what is sought."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing
from gos.syntax.algebra import add, call, divide, multiply, negate, power, substitute, subtract, times
from gos.syntax.functions import FUNCTIONS
from gos.syntax.parser import parse
from gos.syntax.tree import (
    ONE,
    ZERO,
    Expr,
    Kind,
    as_number,
    fold,
    is_branch,
    is_tabulated,
    is_truth,
    number,
    signed_terms,
    walk,
)
from gos.syntax.values import evaluate, evaluate_all

Linear = dict[Any, Expr]  # each sought name's factor, and under None what is left

_ARGUMENT, _VALUE = Expr(Kind.NAME, "x"), Expr(Kind.NAME, "y")


@cache
def slope_formula(function: str) -> Expr | None:
    """A function's slope, in its argument x and its value y. There is none if it may jump."""
    text = FUNCTIONS[function].slope if function in FUNCTIONS else None
    return None if text is None else parse(text)


def differentiate(expr: Expr, slope_of_name: Callable[[Any], Expr], piecewise: bool = False) -> Expr:
    """What may jump is refused, unless the derivative is wanted only `piecewise`, between the jumps."""

    def combine(node: Expr, slopes: list[Expr]) -> Expr:
        args = node.args
        if node.kind is Kind.NAME:
            return slope_of_name(node.value)
        if is_truth(node):
            return ZERO if all(slope == ZERO for slope in slopes) else ONE
        if all(slope == ZERO for slope in slopes):
            return ZERO
        match node.kind:
            case Kind.SUM:
                return add(zip(node.value, slopes, strict=True))
            case Kind.PRODUCT:
                return _product_rule(list(zip(node.value, args, strict=True)), slopes)
            case Kind.POWER:
                (base, exponent), count = args, as_number(args[1])
                lowered = subtract(exponent, ONE) if count is None else number(count - 1)
                by_base = times(exponent, power(base, lowered), slopes[0])
                return add([(1, by_base), (1, times(node, call("log", [base]), slopes[1]))])
            case Kind.DERIVATIVE:
                return node.with_args(slopes)
            case Kind.CALL if is_tabulated(node):
                if not piecewise:
                    node.value.check_continuous()
                return times(call(node.value.slope, list(args)), slopes[0])
        if piecewise and (slope_formula(node.value) is None or node.value == "abs"):
            return _between_jumps(node, slopes)
        if (slope := slope_formula(node.value)) is None:
            raise GosError(
                f"{node.value}(...) may jump, so its derivative cannot be taken; "
                "use a smooth function in its place, or move it out of the derivative"
            )
        return times(substitute(slope, {_ARGUMENT: args[0], _VALUE: node}), slopes[0])

    return fold(expr, combine)


def _between_jumps(node: Expr, slopes: list[Expr]) -> Expr:
    args = node.args
    if node.value == "if":
        return call("if", [slopes[i] if is_branch(i, len(args)) else arg for i, arg in enumerate(args)])
    if node.value == "abs":
        return times(_side_of(args[0]), slopes[0])
    if node.value in ("min", "max"):
        slope = slopes[0]
        for i, other in enumerate(slopes[1:], 1):
            side = _side_of(subtract(call(node.value, list(args[:i])) if i > 1 else args[0], args[i]))
            spread = (1 if node.value == "max" else -1, times(side, subtract(slope, other)))
            slope = divide(add([(1, slope), (1, other), spread]), number(2))
        return slope
    if node.value == "mod":
        return subtract(slopes[0], times(slopes[1], call("floor", [divide(*args)])))
    return ZERO


def _side_of(expr: Expr) -> Expr:
    """Its sign, but not as a switch, which would chatter on a value that rests at zero."""
    return divide(expr, add([(1, call("abs", [expr])), (1, number(Fraction(1, 10**300)))]))


def _product_rule(factors: list[tuple[int, Expr]], slopes: list[Expr]) -> Expr:
    terms = []
    for i, ((side, factor), slope) in enumerate(zip(factors, slopes, strict=True)):
        changed = [(1, slope)] if side > 0 else [(1, slope), (-1, factor), (-1, factor)]
        terms.append((side, multiply([*factors[:i], *changed, *factors[i + 1 :]])))
    return add(terms)


def changes_by_steps(exprs: Sequence[Expr], point: Mapping[Any, Any], steps: Mapping[Any, Any]) -> Floats:
    """How each expression changes as each name in turn takes its step, for a Jacobian by differences.

    The result is [expression, name, ...], where the rest is the shape that the steps share.
    """
    moved, shape = dict(point), (len(steps) + 1, *np.shape(next(iter(steps.values()), 0)))
    for row, (key, step) in enumerate(steps.items(), 1):
        moved[key] = point[key] + np.multiply.outer(np.arange(shape[0]) == row, step)
    values = np.array([np.broadcast_to(value, shape) for value in evaluate_all(exprs, moved)])
    with np.errstate(all="ignore"):
        return values[:, 1:] - values[:, :1]


def linear_parts(expr: Expr, sought: Collection[Hashable]) -> Linear:
    def combine(node: Expr, parts: list[Linear]) -> Linear:
        if node.kind is Kind.NAME and node.value in sought:
            return {node.value: ONE}
        involved = [i for i, part in enumerate(parts) if part.keys() - {None}]
        if not involved:
            return {None: node}
        keys = dict.fromkeys(key for part in parts for key in part)
        if node.kind is Kind.SUM:
            return {k: add((sign, p[k]) for sign, p in zip(node.value, parts, strict=True) if k in p) for k in keys}
        if node.kind is Kind.PRODUCT and len(involved) == 1 and node.value[i := involved[0]] > 0:
            factors = list(zip(node.value, node.args, strict=True))
            return {k: multiply([*factors[:i], (1, part), *factors[i + 1 :]]) for k, part in parts[i].items()}
        if node.is_call("if") and all(is_branch(i, len(parts)) for i in involved):
            return {
                k: call("if", [p.get(k, ZERO) if is_branch(i, len(parts)) else p[None] for i, p in enumerate(parts)])
                for k in keys
            }
        raise GosError(
            f"it is not linear in {listing(key for key in keys if key)}; "
            "solve it for that by hand, and write the result in its place"
        )

    return {key: part for key, part in fold(expr, combine).items() if part != ZERO}


class LinearSolution(NamedTuple):
    solved: dict[Any, Linear]  # each pivot, in terms of the sought names that stay free
    positions: dict[Any, int]  # the row that gave each pivot
    left_over: dict[int, Expr]  # the rows in which no sought name remains, each equal to zero

    @property
    def values(self) -> dict[Any, Expr]:
        """The names that are determined."""
        return {name: parts.get(None, ZERO) for name, parts in self.solved.items() if parts.keys() <= {None}}


def solve_linear(rows: Sequence[Linear], pivot_cost: Callable[[Expr], int]) -> LinearSolution:
    """Gaussian elimination on rows that each equal zero."""
    pivots: dict[Any, Linear] = {}  # each name in terms of names that were not pivots at its time
    positions, left_over = {}, {}
    for position in sorted(range(len(rows)), key=lambda i: len(rows[i].keys() - {None})):
        row = rows[position]
        while known := [name for name in row if name in pivots]:
            row = _eliminated(row, known[0], pivots[known[0]])
        names = [name for name in row if name is not None]
        if not names:
            left_over[position] = row.get(None, ZERO)
            continue
        pivot = min(names, key=lambda name: pivot_cost(row[name]))
        others = {key: part for key, part in row.items() if key != pivot}
        if as_number(row[pivot]) == -1:
            pivots[pivot] = {key: divide(part, ONE) for key, part in others.items()}
        else:
            pivots[pivot] = {key: divide(negate(part), row[pivot]) for key, part in others.items()}
        positions[pivot] = position
    solved: dict[Any, Linear] = {}
    for pivot, row in reversed(pivots.items()):
        terms: dict[Any, list[tuple[int, Expr]]] = {}
        for name, part in row.items():
            inner = {key: times(part, value) for key, value in solved[name].items()} if name in solved else {name: part}
            for key, value in inner.items():
                terms.setdefault(key, []).extend(signed_terms(value))
        solved[pivot] = {key: add(parts) for key, parts in terms.items()}
    return LinearSolution(solved, positions, dict(sorted(left_over.items())))


def _eliminated(row: Linear, name: Hashable, solution: Linear) -> Linear:
    result = {key: part for key, part in row.items() if key != name}
    for key, part in solution.items():
        before, added = result.get(key, ZERO), times(row[name], part)
        cancels = key is not None and before != ZERO and are_opposite(before, added)
        result[key] = ZERO if cancels else subtract(before, negate(added))
    return {key: part for key, part in result.items() if part != ZERO}


def are_opposite(a: Expr, b: Expr) -> bool:
    """Whether a + b vanishes for all values, as c/c - 1 does. It is tried at points that are nothing special."""
    symbols = dict.fromkeys(node.value for node in walk(a, b) if node.kind in (Kind.NAME, Kind.COEFFICIENT))
    points = dict(zip(symbols, np.random.default_rng(0).lognormal(size=(len(symbols), 16)), strict=True))
    left, right = (evaluate(expr, points, points) for expr in (a, b))
    return bool(np.any(left != 0) and np.all(np.abs(left + right) <= 1e-14 * np.abs(left)))
