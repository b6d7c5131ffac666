"""Rewrites x/(exp(x) - 1) and its kin, as the rates of ion channels are written, so that they are accurate at 0."""

from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import are_opposite, linear_parts
from gos.syntax.tree import ONE, ZERO, Expr, Kind, names_in, powered_factors, signed_terms, walk

Factors = list[tuple[int, Expr]]


def without_removable_singularities(expr: Expr) -> Expr:
    """The expression itself, if it has none."""
    if not any(_as_expm1(node) for node in walk(expr)):
        return expr
    written_out = algebra.written_out(expr)
    mended = algebra.rewrite(written_out, _mended)
    return expr if mended == written_out else mended


def _mended(node: Expr) -> Expr:
    if node.kind is not Kind.PRODUCT:
        return node
    factors = powered_factors(node)
    for i, (side, factor) in enumerate(factors):
        if found := _as_expm1(factor):
            sign, exponent = found
            others = factors[:i] + factors[i + 1 :]
            if (rest := _cancelled(others, side, exponent)) is not None:
                return algebra.add(
                    [(sign, _mended(algebra.multiply([*rest, (side, Expr(Kind.CALL, "exprel", [exponent]))])))]
                )
    return node


def _as_expm1(expr: Expr) -> tuple[int, Expr] | None:
    """The sign and the u of an expression that is exp(u) - 1 or its negative."""
    if expr.is_call("expm1"):
        return 1, expr.args[0]
    if expr.kind is Kind.SUM and len(expr.args) == 2 and sum(expr.value) == 0 and ONE in expr.args:
        return next(((sign, term.args[0]) for sign, term in signed_terms(expr) if term.is_call("exp")), None)
    return None


def _cancelled(others: Factors, side: int, exponent: Expr) -> Factors | None:
    """exp(u) - 1 is u*exprel(u). These are the other factors with u's, less each pair that vanishes together."""
    sign, magnitude = algebra.split_sign(exponent)
    rest, matched = list(others), False
    for inner, part in powered_factors(magnitude):
        candidates = [i for i, (other_side, _) in enumerate(rest) if inner > 0 and other_side == -side]
        match = next(((i, ratio) for i in candidates if (ratio := _ratio(part, rest[i][1]))), None)
        if match:
            rest[match[0]], matched = (side, match[1]), True
        else:
            rest.append((side * inner, part))
    return [*rest, (1, algebra.add([(sign, ONE)]))] if matched else None


def _ratio(a: Expr, b: Expr) -> Expr | None:
    """a/b, if they are linear in one name and have the same zero."""
    if a == b and names_in(a):
        return ONE
    for shared in sorted(names_in(a) & names_in(b), key=str):
        try:
            ours, theirs = linear_parts(a, [shared]), linear_parts(b, [shared])
        except GosError:
            continue
        if shared in ours and shared in theirs:
            left, right = (
                algebra.times(ours.get(None, ZERO), theirs[shared]),
                algebra.times(theirs.get(None, ZERO), ours[shared]),
            )
            if left == right or are_opposite(left, algebra.negate(right)):
                return algebra.divide(ours[shared], theirs[shared])
    return None
