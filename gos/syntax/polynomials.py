"""An expression's numerator as a polynomial in one name, so that its zeros can be written down.

python-flint would multiply every coefficient out and sort its terms. Here they stay as the user wrote them.
"""

from collections import Counter
from collections.abc import Hashable
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import are_opposite
from gos.syntax.products import Products
from gos.syntax.tree import ONE, ZERO, Expr, Kind, as_number, fold, name

Coefficients = tuple[Expr, ...]  # from the constant term up

_HIGHEST_DEGREE = 4  # on the way; a few of the highest terms may still cancel


class _Ratio(NamedTuple):
    above: Coefficients
    below: Counter[Coefficients]  # factors, so that a sum can be brought over its least common denominator


def numerator_in(expr: Expr, sought: Hashable) -> Coefficients:
    """Raises unless the expression is a ratio of polynomials of low degree. What is free of the name stays whole."""

    def combine(node: Expr, found: list[_Ratio | None]) -> _Ratio | None:
        if not any(found):
            return None
        parts = [part or _Ratio((arg,), Counter()) for part, arg in zip(found, node.args, strict=True)]
        if node.kind is Kind.DEFINED:
            return parts[0]
        if node.kind is Kind.SUM:
            return _sum(list(zip(node.value, parts, strict=True)))
        if node.kind is Kind.PRODUCT:
            return _product(list(zip(node.value, parts, strict=True)))
        power = as_number(node.args[1]) if node.kind is Kind.POWER else None
        if power is None or power.denominator != 1 or abs(power) > _HIGHEST_DEGREE:
            raise GosError(f"it is no polynomial in {sought}")
        return _product([(1 if power > 0 else -1, parts[0])] * abs(int(power)))

    known: dict[Expr, _Ratio | None] = {name(sought): _Ratio((ZERO, ONE), Counter())}
    ratio = fold(expr, combine, known)
    coefficients = [Products().collected(algebra.cancel(part)) for part in (ratio.above if ratio else (expr,))]
    while coefficients and _vanishes(coefficients[-1]):
        coefficients.pop()
    return tuple(coefficients)


def with_sign_outside(expr: Expr) -> Expr:
    """-a - b becomes -(a + b), and -a + b becomes b - a."""
    terms = algebra.flat_terms(expr)
    if all(sign < 0 for sign, _ in terms):
        return algebra.add([(-1, algebra.add((1, term) for _, term in terms))])
    return algebra.add(sorted(terms, key=lambda term: -term[0]))


def _vanishes(expr: Expr) -> bool:
    terms = algebra.flat_terms(expr)
    return not terms or (len(terms) > 1 and are_opposite(algebra.add(terms[:1]), algebra.add(terms[1:])))


def _times(a: Coefficients, b: Coefficients) -> Coefficients:
    if len(a) + len(b) - 2 > _HIGHEST_DEGREE:
        raise GosError("its degree is too high")
    terms: list[list[tuple[int, Expr]]] = [[] for _ in range(len(a) + len(b) - 1)]
    for i, left in enumerate(a):
        for j, right in enumerate(b):
            terms[i + j] += algebra.flat_terms(algebra.times(with_sign_outside(left), with_sign_outside(right)))
    return tuple(map(algebra.add, terms))


def _product(factors: list[tuple[int, _Ratio]]) -> _Ratio:
    above: list[Coefficients] = []
    below: Counter[Coefficients] = Counter()
    for side, (top, bottom) in factors:
        if side > 0:
            above.append(top)
            below += bottom
            continue
        above += bottom.elements()
        if len(top) == 1:
            above.append((algebra.divide(ONE, top[0]),))
        else:
            below[top] += 1
    for shared in (Counter(above) & below).elements():
        above.remove(shared)
        below[shared] -= 1
    return _Ratio(reduce(_times, above, (ONE,)), +below)


def _sum(terms: list[tuple[int, _Ratio]]) -> _Ratio:
    below: Counter[Coefficients] = reduce(Counter.__or__, (ratio.below for _, ratio in terms))
    widened = [reduce(_times, (below - ratio.below).elements(), ratio.above) for _, ratio in terms]
    above = (
        algebra.add(
            term for (sign, _), part in zip(terms, parts, strict=True) for term in algebra.flat_terms(part, sign)
        )
        for parts in zip_longest(*widened, fillvalue=ZERO)
    )
    return _Ratio(tuple(above), below)
