"""What is left of equations when some of their terms are infinitely larger than the others."""

from collections.abc import Collection, Mapping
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
    sums, found = network.cancelling_sums(list(map(str, equations))), {}
    while sums:
        weights = sums.pop(0)
        replaced = min(weights, key=int)
        sums = [minus_multiple(other, weights, replaced) for other in sums]
        found[int(replaced)] = _sum_of_slow_parts(equations, network.weighted(weights))
    return found


def kept_totals(equations: Mapping[int, Split], settled: Collection[int], symbols: Symbols) -> dict[int, Expr]:
    """The laws that would lose what a settled unknown holds, each in place of another member's equation.

    The fast parts are whole rates here. With C' = 0, the equation E' = -C' would freeze a free enzyme E, so it
    becomes E' + C' = 0. A law with an end product needs no such care: all that is held passes on to it in the end.
    """
    network = Network({str(i): split.fast for i, split in equations.items()}, symbols.variables, Products())
    held = {str(position) for position in settled}
    sums = network.cancelling_sums([key for key in map(str, equations) if key in held or network.has_losses(key)])
    found = {}
    while sums_to_keep := [each for each in sums if each.keys() & held and each.keys() - held]:
        weights = min(sums_to_keep, key=len)
        sums.remove(weights)
        replaced = max(sorted(weights.keys() - held, key=int), key=lambda key: network.share_of_terms(key, held))
        sums = [minus_multiple(other, weights, replaced) for other in sums]
        found[int(replaced)] = _sum_of_slow_parts(equations, network.weighted(weights))
    return found


def _sum_of_slow_parts(equations: Mapping[int, Split], weights: Mapping[str, Expr]) -> Expr:
    """As an equation, with the derivatives on the left."""
    terms = [
        (sign, algebra.cancel(algebra.times(weight, term)))
        for key, weight in weights.items()
        for sign, term in algebra.flat_terms(equations[int(key)].slow)
    ]
    left = algebra.add((-sign, term) for sign, term in terms if derivatives_in(term))
    return equation(left, algebra.add(term for term in terms if not derivatives_in(term[1])))
