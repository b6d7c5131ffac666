"""What is left of equations when some of their terms are infinitely larger than the others."""

from collections.abc import Mapping
from typing import NamedTuple

from gos.dynamics.balances import derivatives_in
from gos.dynamics.network import Network, minus_multiple
from gos.model.statements import Symbols
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import Expr, equation


class Split(NamedTuple):
    """An equation, as 0 = fast + slow."""

    fast: Expr
    slow: Expr


def kept_sums(equations: Mapping[int, Split], symbols: Symbols) -> dict[int, Expr]:
    """In the limit, each fast part vanishes. Where those cancel in a sum of equations, the slow parts' sum does too.

    That gives a conservation law, or the equation of a total. Returns those, each in place of one equation.
    """
    network = Network({str(i): split.fast for i, split in equations.items()}, symbols.variables, Products())
    sums, found = network.cancelling_sums(), {}
    while sums:
        weights = sums.pop(0)
        replaced = min(weights, key=int)
        sums = [minus_multiple(other, weights, replaced) for other in sums]
        terms = (
            (sign, algebra.cancel(algebra.times(weight, term)))
            for key, weight in network.weighted(weights).items()
            for sign, term in algebra.flat_terms(equations[int(key)].slow)
        )
        found[int(replaced)] = _with_derivatives_on_the_left(list(terms))
    return found


def _with_derivatives_on_the_left(terms: list[tuple[int, Expr]]) -> Expr:
    left = algebra.add((-sign, term) for sign, term in terms if derivatives_in(term))
    return equation(left, algebra.add(term for term in terms if not derivatives_in(term[1])))
