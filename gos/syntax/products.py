"""Tells which terms are multiples of each other, however their factors and sums are ordered."""

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, as_number, fold, number

Powers = tuple[tuple[int, int], ...]  # the number of each atom, with its power, in rising order
Polynomial = dict[Powers, Fraction]
Symbol = TypeVar("Symbol")
Exponent = TypeVar("Exponent", int, Fraction)

_LARGEST_POWER = 8
_MOST_EXPANDED_TERMS = 200


class Product(NamedTuple):
    number: Fraction
    powers: Powers


def combine(parts: Iterable[tuple[Mapping[Symbol, Exponent], Exponent | int]]) -> dict[Symbol, Exponent]:
    """The exponents of a product of monomials, each raised to a power. Zeros are left out."""
    total: dict[Symbol, Any] = {}
    for exponents, power in parts:
        for symbol, exponent in exponents.items():
            total[symbol] = total.get(symbol, 0) + (exponent if power == 1 else exponent * power)
    return {symbol: exponent for symbol, exponent in total.items() if exponent}


def combined(*parts: tuple[Powers, int]) -> Powers:
    """Combine monomials in the sorted form that can be a key."""
    return tuple(sorted(combine((dict(powers), outer) for powers, outer in parts).items()))


def _summed(terms: Iterable[tuple[Powers, Fraction]]) -> Polynomial:
    total: Polynomial = {}
    for powers, factor in terms:
        total[powers] = total.get(powers, 0) + factor
    return {powers: factor for powers, factor in total.items() if factor}


class Products:
    """Writes each expression as a number times powers of atoms. An atom is a name, a function or a sum.

    Definitions are seen through. Atoms are numbered as they are met, so results compare only within one object.
    """

    def __init__(self) -> None:
        self.atoms: list[Expr] = []
        self._known: dict[Hashable, tuple[int, Fraction]] = {}
        self._sums: dict[int, Polynomial] = {}
        self._done: dict[Expr, Product] = {}

    def of(self, expr: Expr) -> Product:
        return fold(expr, self._combine, self._done)

    def expr_of(self, powers: Powers) -> Expr:
        return algebra.multiply(
            (1 if power > 0 else -1, algebra.power(self.atoms[atom], number(abs(power)))) for atom, power in powers
        )

    def expanded(self, product: Product) -> Polynomial:
        """A product with the sums above its fraction bar multiplied out, as far as that leaves few terms."""
        result = _summed([((), product.number)])
        for atom, power in product.powers:
            factors: list[Polynomial] = [{((atom, power),): Fraction(1)}]
            if atom in self._sums and power > 0:
                inner = (self.expanded(Product(n, powers)) for powers, n in self._sums[atom].items())
                terms = _summed(term for polynomial in inner for term in polynomial.items())
                if len(result) * len(terms) ** power <= _MOST_EXPANDED_TERMS:
                    factors = [terms] * power
            for factor in factors:
                result = _summed(
                    (combined((a, 1), (b, 1)), m * n) for a, m in result.items() for b, n in factor.items()
                )
        return result

    def collected(self, expr: Expr) -> Expr:
        """A sum with its like terms added up: N - I + I becomes N."""
        firsts: dict[Powers, tuple[Expr, Fraction]] = {}
        counted = []
        for sign, term in algebra.flat_terms(expr):
            factor, powers = self.of(term)
            if factor:
                firsts.setdefault(powers, (term, factor))
                counted.append((powers, sign * factor))
        terms = (algebra.scaled(firsts[powers][0], n / firsts[powers][1]) for powers, n in _summed(counted).items())
        return algebra.add((1, term) for term in terms)

    def _combine(self, node: Expr, parts: list[Product]) -> Product:
        match node.kind:
            case Kind.NUMBER:
                return Product(node.value, ())
            case Kind.DEFINED:
                return parts[0]
            case Kind.SUM:
                return self._sum(node, parts)
            case Kind.PRODUCT if all(part.number for part in parts):
                factor = Fraction(1)
                for part, side in zip(parts, node.value, strict=True):
                    factor *= part.number**side
                return Product(factor, combined(*zip((part.powers for part in parts), node.value, strict=True)))
            case Kind.POWER if parts[0].number:
                power = as_number(node.args[1])
                if power is not None and power.denominator == 1 and abs(power) <= _LARGEST_POWER:
                    return Product(parts[0].number ** int(power), combined((parts[0].powers, int(power))))
        return self._atom((node.kind, node.value, *parts), node, Fraction(1))

    def _sum(self, node: Expr, parts: list[Product]) -> Product:
        terms = _summed((part.powers, sign * part.number) for sign, part in zip(node.value, parts, strict=True))
        if len(terms) < 2:
            return next((Product(factor, powers) for powers, factor in terms.items()), Product(Fraction(0), ()))
        lead = terms[min(terms)]
        product = self._atom(frozenset((powers, n / lead) for powers, n in terms.items()), node, lead)
        self._sums.setdefault(product.powers[0][0], terms)
        return product

    def _atom(self, key: Hashable, node: Expr, multiple: Fraction) -> Product:
        """The node is a `multiple` of what the key describes."""
        if key not in self._known:
            self._known[key] = len(self.atoms), multiple
            self.atoms.append(node)
        atom, first_multiple = self._known[key]
        return Product(multiple / first_multiple, ((atom, 1),))
