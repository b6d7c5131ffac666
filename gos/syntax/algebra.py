"""Builders that tidy zeros, ones and signs as they go. They never expand or reorder."""

from collections import Counter
from collections.abc import Callable, Container, Mapping
from fractions import Fraction

from gos.errors import GosError
from gos.syntax.nodes import add as add
from gos.syntax.nodes import multiply as multiply
from gos.syntax.nodes import split_sign as split_sign
from gos.syntax.tree import (
    ONE,
    ZERO,
    Expr,
    Kind,
    as_number,
    fold,
    number,
    powered_factors,
    signed_terms,
)
from gos.syntax.values import exact

TRUE = Expr(Kind.COMPARISON, "<", [ZERO, ONE])
FALSE = Expr(Kind.COMPARISON, "<", [ONE, ZERO])


def subtract(left: Expr, right: Expr) -> Expr:
    """The difference as one flat sum."""
    return add([*signed_terms(left), *((-sign, term) for sign, term in signed_terms(right))])


def negate(expr: Expr) -> Expr:
    return subtract(ZERO, expr)


def times(*factors: Expr) -> Expr:
    return multiply((1, factor) for factor in factors)


def divide(numerator: Expr, denominator: Expr) -> Expr:
    return multiply([(1, numerator), (-1, denominator)])


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent == ZERO or base == ONE:
        return ONE
    if exponent == ONE:
        return base
    node = Expr(Kind.POWER, None, [base, exponent])
    if as_number(base) in (0, -1) and as_number(exponent) is not None:
        return number(exact(node, {}))
    return node


def call(function: str, args: list[Expr]) -> Expr:
    if function == "if":
        return _choose(args)
    if function in ("and", "or"):
        decisive = FALSE if function == "and" else TRUE
        if decisive in args:
            return decisive
        args = [arg for arg in args if arg not in (TRUE, FALSE)] or args[:1]
        if len(args) == 1:
            return args[0]
    if function == "not" and args[0] in (TRUE, FALSE):
        return FALSE if args[0] == TRUE else TRUE
    if function in ("grad", "div", "curl", "laplacian", "dot") and ZERO in args:
        return ZERO
    if function == "integral" and args[0] == ZERO:
        return ZERO
    node = Expr(Kind.CALL, function, args)
    if all(as_number(arg) is not None for arg in args):
        try:
            value = exact(node, {})
        except GosError:
            return node  # undefined, which matters only if this branch is ever taken
        return number(value) if value.denominator == 1 else node
    return node


def _choose(args: list[Expr]) -> Expr:
    kept: list[Expr] = []
    otherwise = args[-1]
    for test, value in zip(args[:-1:2], args[1::2], strict=True):
        if test == TRUE:
            otherwise = value
            break
        if test != FALSE:
            kept += [test, value]
    return otherwise if all(value == otherwise for value in kept[1::2]) else Expr(Kind.CALL, "if", [*kept, otherwise])


def rebuild(node: Expr, args: list[Expr]) -> Expr:
    """The node with new arguments, tidied."""
    if not args:
        return node
    match node.kind:
        case Kind.SUM:
            return add(zip(node.value, args, strict=True))
        case Kind.PRODUCT:
            return multiply(zip(node.value, args, strict=True))
        case Kind.POWER:
            return power(*args)
        case Kind.CALL:
            return call(node.value, args)
        case Kind.COMPARISON if all(as_number(arg) is not None for arg in args):
            return TRUE if exact(node.with_args(args), {}) else FALSE
        case Kind.DERIVATIVE if as_number(args[0]) is not None:
            return ZERO
        case Kind.APPLIED | Kind.DEFINED if args[0] == ZERO:
            return ZERO
    return node.with_args(args)


def rewrite(expr: Expr, rule: Callable[[Expr], Expr], done: dict[Expr, Expr] | None = None) -> Expr:
    """Apply `rule` to every node, bottom up, tidying on the way."""
    return fold(expr, lambda node, args: rule(rebuild(node, args)), done)


def substitute(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    return fold(expr, lambda node, args: replacements[node] if node in replacements else rebuild(node, args))


def replacer(replacements: Mapping[Expr, Expr]) -> Callable[[Expr], Expr]:
    """Like `substitute`, for many expressions. What holds nothing to replace stays exactly as it is."""
    done = dict(replacements)
    return lambda expr: fold(expr, rebuild_if_changed, done)


def rebuild_if_changed(node: Expr, args: list[Expr]) -> Expr:
    return node if tuple(args) == node.args else rebuild(node, args)


def flat_terms(expr: Expr, sign: int = 1) -> list[tuple[int, Expr]]:
    """The signed terms of a sum, with those of the sums in it. Zero has none."""
    if expr.kind is not Kind.SUM:
        return [] if expr == ZERO else [(sign, expr)]
    return [found for inner, term in signed_terms(expr) for found in flat_terms(term, sign * inner)]


def scaled(expr: Expr, factor: Fraction) -> Expr:
    """A multiple of a product, with one number in front."""
    sign, magnitude = split_sign(expr)
    if abs(factor) == 1:
        return add([(sign * int(factor), magnitude)])
    others = []
    for side, part in powered_factors(magnitude):
        if part.kind is Kind.NUMBER:
            factor *= part.value**side
        else:
            others.append((side, part))
    if factor and 1 < factor.denominator <= 100:
        return multiply([(1, number(sign * factor.numerator)), *others, (-1, number(factor.denominator))])
    return multiply([(1, number(sign * factor)), *others])


def written_out(expr: Expr) -> Expr:
    """With each of them written out."""
    return rewrite(expr, lambda node: node.args[0] if node.kind is Kind.DEFINED else node)


def vanishes_with(expr: Expr, names: Container[object]) -> bool:
    """Whether an expression is zero where all these names are."""
    try:
        return rewrite(expr, lambda node: ZERO if node.kind is Kind.NAME and node.value in names else node) == ZERO
    except GosError:  # it divides by one of them
        return False


def cancel(expr: Expr) -> Expr:
    """Cancel what stands both above and below a fraction bar: g*R^2/R^2 becomes g."""

    def cancelled(node: Expr) -> Expr:
        if node.kind is not Kind.PRODUCT:
            return node
        parts = [(*_as_power(factor), side) for side, factor in powered_factors(node)]
        above = {base for base, count, side in parts if count * side > 0}
        shared = {base for base, count, side in parts if count * side < 0 and base in above}
        factors = []
        net = {base: sum(count * side for other, count, side in parts if other == base) for base in shared}
        for (base, _, _), original in zip(parts, powered_factors(node), strict=True):
            if base not in shared:
                factors.append(original)
            elif total := net.pop(base, 0):
                factors.append((1 if total > 0 else -1, power(base, number(abs(total)))))
        return multiply(factors)

    return rewrite(expr, cancelled)


def with_one_bar(expr: Expr) -> Expr:
    """An expression with powers for repeated factors, and one fraction bar for each product."""

    def combine(node: Expr, args: list[Expr]) -> Expr:
        if node.kind is not Kind.PRODUCT:
            return node.with_args(args)
        counts = Counter(zip(node.value, args, strict=True))
        above, below = (
            times(*(power(factor, number(n)) for (side, factor), n in counts.items() if side == wanted))
            for wanted in (1, -1)
        )
        sides, factors = zip(*powered_factors(above), strict=True)
        return above if below == ONE else Expr(Kind.PRODUCT, (*sides, -1), [*factors, below])

    return fold(cancel(expr), combine)


def with_divisors_together(expr: Expr) -> Expr:
    """Cancelled, and with a/(b*c) for a/b/c. A product with one divisor keeps its order."""

    def combine(node: Expr, args: list[Expr]) -> Expr:
        if node.kind is not Kind.PRODUCT or node.value.count(-1) < 2:
            return node.with_args(args)
        above, below = ([arg for side, arg in zip(node.value, args, strict=True) if side == s] for s in (1, -1))
        return Expr(Kind.PRODUCT, (*[1] * len(above), -1), [*above, times(*below)])

    return fold(cancel(expr), combine)


def _as_power(expr: Expr) -> tuple[Expr, Fraction]:
    if expr.kind is Kind.POWER and (count := as_number(expr.args[1])) is not None:
        return expr.args[0], count
    return expr, Fraction(1)


def terms_on_the_left(node: Expr) -> list[tuple[int, Expr]]:
    """The signed terms of a sum, or of an equation or comparison with everything on the left."""
    if node.kind in (Kind.EQUATION, Kind.COMPARISON):
        return [
            (side * sign, term)
            for side, arg in zip((1, -1), node.args, strict=True)
            for sign, term in signed_terms(arg)
        ]
    return signed_terms(node)
