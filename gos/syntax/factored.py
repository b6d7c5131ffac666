"""Brings an expression over one denominator and factors it, to find a short way of writing it.

Roots are taken of each factor on its own, which is right where the factors are positive. So callers check the value.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from gos.errors import GosError, UndefinedError
from gos.syntax import algebra
from gos.syntax.products import combine
from gos.syntax.tree import ONE, ZERO, Expr, Kind, as_number, fold, number, walk
from gos.syntax.values import evaluate

_MOST_TERMS, _LARGEST_POWER, _LARGEST_SIZE = 32, 12, 2000


class TooLongError(GosError):
    """A sum would have too many terms once it is multiplied out."""


class Factored(NamedTuple):
    """A number times powers of bases. A base is a name, a function, a prime under a root, or a sum without factors."""

    number: Fraction
    powers: Mapping[Expr, Fraction]

    def times(self, other: "Factored", power: int = 1) -> "Factored":
        if not other.number and power < 0:
            raise UndefinedError("it divides by zero")
        powers = dict(self.powers)
        for base, own in other.powers.items():
            own = own if power == 1 else -own if power == -1 else own * power
            powers[base] = powers[base] + own if base in powers else own
        return _tidy(self.number if other.number == 1 else self.number * other.number**power, powers)

    def over(self, other: "Factored") -> "Factored":
        return self.times(other, -1)

    def only(self, keep: Callable[[Expr], bool]) -> "Factored":
        """Some of its bases, without the number."""
        return Factored(Fraction(1), {base: power for base, power in self.powers.items() if keep(base)})

    @property
    def key(self) -> frozenset[tuple[Expr, Fraction]]:
        """It is the same for multiples of each other."""
        return frozenset(self.powers.items())


UNITY = Factored(Fraction(1), {})


class Factoring:
    """`order` has the names as they are to be written. A sum is written so that it is positive at the `values`."""

    def __init__(self, order: Iterable[Any], values: Mapping[Any, Any]) -> None:
        self._rank, self._values = {key: i for i, key in enumerate(order)}, values
        self._done: dict[Expr, Factored] = {}
        self._terms: dict[Expr, list[Factored]] = {}  # of each sum that is a base
        self._places: dict[Expr, tuple[int, int, int]] = {}
        self._written: dict[object, Expr] = {}

    def of(self, expr: Expr) -> Factored:
        if expr.size > _LARGEST_SIZE:
            raise TooLongError("it is too long")
        return fold(expr, self._combine, self._done)

    def simplified(self, expr: Expr) -> Expr:
        return self.written(self.of(expr))

    def terms_of(self, base: Expr) -> list[Factored]:
        """There are none unless it is a sum."""
        return self._terms.get(base, [])

    def written(self, product: Factored) -> Expr:
        """With one fraction bar, and one root for all half powers."""
        if (key := (product.number, product.key)) not in self._written:
            self._written[key] = self._write(product)
        return self._written[key]

    def _write(self, product: Factored) -> Expr:
        whole: dict[Expr, Fraction] = {}
        halves: dict[Expr, Fraction] = {}
        for base, power in sorted(product.powers.items(), key=lambda item: self._place(item[0])):
            if power.denominator == 2:
                halves[base] = 2 * power
            else:
                whole[base] = power
        if halves:
            is_below = all(power < 0 for power in halves.values())
            inside = _quotient(Fraction(1), {base: -power if is_below else power for base, power in halves.items()})
            whole[Expr(Kind.CALL, "sqrt", [inside])] = Fraction(-1 if is_below else 1)
        return _quotient(product.number, whole)

    def _place(self, base: Expr) -> tuple[int, int, int]:
        if base not in self._places:
            ranks = [self._rank.get(node.value, len(self._rank)) for node in walk(base) if node.kind is Kind.NAME]
            kind = {Kind.NUMBER: 0, Kind.CONSTANT: 0, Kind.NAME: 1, Kind.SUM: 2}.get(base.kind, 3)
            self._places[base] = kind, min(ranks, default=0), base.size
        return self._places[base]

    def _combine(self, node: Expr, parts: list[Factored]) -> Factored:
        match node.kind:
            case Kind.NUMBER:
                return Factored(node.value, {})
            case Kind.DEFINED:
                return parts[0]
            case Kind.PRODUCT:
                product = UNITY
                for side, part in zip(node.value, parts, strict=True):
                    product = product.times(part, side)
                return product
            case Kind.SUM:
                return self.total(
                    [p._replace(number=sign * p.number) for sign, p in zip(node.value, parts, strict=True)]
                )
            case Kind.POWER if not parts[1].powers and abs(parts[1].number) <= _LARGEST_POWER:
                if (raised := raised_to(parts[0], parts[1].number)) is not None:
                    return raised
            case Kind.CALL if node.value == "sqrt":
                if (raised := raised_to(parts[0], Fraction(1, 2))) is not None:
                    return raised
        if node.kind in (Kind.CALL, Kind.POWER):
            shorter = (
                min(arg, self.written(part), key=lambda e: e.size) for arg, part in zip(node.args, parts, strict=True)
            )
            node = algebra.rebuild_if_changed(node, list(shorter))
        if (value := as_number(node)) is not None:
            return Factored(value, {})
        return Factored(Fraction(1), {node: Fraction(1)})

    def total(self, terms: Iterable[Factored]) -> Factored:
        terms = [term for term in terms if term.number]
        if len(terms) < 2:
            return terms[0] if terms else Factored(Fraction(0), {})
        common = _common(terms)
        terms = [term.over(common) for term in terms]
        if sum(map(self._count_of_terms, terms)) > 2 * _MOST_TERMS:
            raise TooLongError("it has too many terms")
        expanded = [part for term in terms for part in self._expanded(term)]
        further = _common(expanded)
        return common.times(further).times(self._factored([term.over(further) for term in expanded]))

    def _count_of_terms(self, product: Factored) -> int:
        """How many it has at most once it is multiplied out."""
        sums = ((len(self._terms[base]), math.floor(n)) for base, n in product.powers.items() if base in self._terms)
        return math.prod(math.comb(length + n - 1, n) for length, n in sums)

    def _expanded(self, product: Factored) -> list[Factored]:
        """Whole powers of sums are multiplied out. None is negative."""
        counts = {base: math.floor(power) for base, power in product.powers.items() if base in self._terms}
        terms = [product.over(Factored(Fraction(1), {base: Fraction(n) for base, n in counts.items() if n}))]
        for base, count in counts.items():
            for _ in range(count):
                terms = _collected(term.times(inner) for term in terms for inner in self._terms[base])
        return terms

    def _factored(self, terms: list[Factored]) -> Factored:
        from flint import fmpq, fmpq_mpoly_ctx

        if len(terms := _collected(terms)) < 2:
            return terms[0] if terms else Factored(Fraction(0), {})
        bases = sorted(
            {base for term in terms for base in term.powers}, key=lambda base: (self._place(base), _spelling(base))
        )
        roots = [math.lcm(*(term.powers.get(base, Fraction(0)).denominator for term in terms)) for base in bases]
        if max(roots) > _LARGEST_POWER:
            raise TooLongError("its exponents are no simple fractions")
        polynomial = fmpq_mpoly_ctx.get([f"x{i}" for i in range(len(bases))]).from_dict(
            {
                tuple(int(term.powers.get(base, 0) * root) for base, root in zip(bases, roots, strict=True)): fmpq(
                    term.number.numerator, term.number.denominator
                )
                for term in terms
            }
        )
        content, factors = polynomial.factor()
        product = Factored(Fraction(int(content.p), int(content.q)), {})
        for factor, count in factors:
            parts = [
                _tidy(
                    Fraction(int(weight.p), int(weight.q)),
                    {base: Fraction(int(n), root) for base, root, n in zip(bases, roots, powers, strict=True) if n},
                )
                for powers, weight in factor.terms()
            ]
            product = product.times(parts[0] if len(parts) == 1 else self._as_a_base(parts), int(count))
        return product

    def _as_a_base(self, terms: list[Factored]) -> Factored:
        """The positive terms come first."""
        sign = -1 if self._value_of(terms) < 0 or all(term.number < 0 for term in terms) else 1
        sign = 1 if all(term.number > 0 for term in terms) else sign
        terms = sorted((term._replace(number=sign * term.number) for term in terms), key=lambda term: term.number < 0)
        base = algebra.add((1, self.written(term)) for term in terms)
        self._terms[base] = terms
        return Factored(Fraction(sign), {base: Fraction(1)})

    def _value_of(self, terms: list[Factored]) -> float:
        try:
            return float(evaluate(algebra.add((1, self.written(term)) for term in terms), self._values))
        except (KeyError, GosError):
            return math.nan


def _spelling(expr: Expr) -> str:
    """It orders bases alike in every process, which hashes would not."""
    return " ".join(f"{node.kind.value}{node.value}" for node in walk(expr))


def raised_to(product: Factored, power: Fraction) -> Factored | None:
    """None if that takes a root of a negative number, or of one too large to factor."""
    powers = {base: own * power for base, own in product.powers.items() if power}
    if not product.number:
        return product if power > 0 else None
    if power.denominator == 1:
        return _tidy(product.number ** int(power), powers)
    if product.number < 0 or max(product.number.numerator, product.number.denominator) > 10**9:
        return None
    from flint import fmpz

    for side, whole in ((1, product.number.numerator), (-1, product.number.denominator)):
        primes = {number(int(prime)): Fraction(count) for prime, count in fmpz(whole).factor()}
        powers = combine([(powers, 1), (primes, side * power)])
    return _tidy(Fraction(1), powers)


def _tidy(factor: Fraction, powers: Mapping[Expr, Fraction]) -> Factored:
    """Whole powers of primes go into the number."""
    kept = {}
    for base, power in powers.items() if factor else ():
        if base.kind is Kind.NUMBER:
            factor, power = factor * base.value ** int(power), power - int(power)
        if power:
            kept[base] = power
    return Factored(factor, kept)


def _common(terms: list[Factored]) -> Factored:
    bases = {base: None for term in terms for base in term.powers}
    lowest = {base: min(term.powers.get(base, Fraction(0)) for term in terms) for base in bases}
    return Factored(Fraction(1), {base: power for base, power in lowest.items() if power})


def _collected(terms: Iterable[Factored]) -> list[Factored]:
    found: dict[object, Factored] = {}
    for term in terms:
        before = found.get(term.key)
        found[term.key] = term._replace(number=term.number + before.number) if before else term
        if len(found) > _MOST_TERMS:
            raise TooLongError("it has too many terms")
    return [term for term in found.values() if term.number]


def _quotient(factor: Fraction, powers: Mapping[Expr, Fraction]) -> Expr:
    if not factor:
        return ZERO
    top, bottom = abs(factor), Fraction(1)
    is_decimal = 10**30 % top.denominator == 0
    if not is_decimal or (top.denominator <= 12 and top.numerator <= 12):
        top, bottom = Fraction(top.numerator), Fraction(top.denominator)
    above, below = (
        algebra.times(
            number(first), *(algebra.power(base, number(abs(p))) for base, p in powers.items() if p * side > 0)
        )
        for side, first in ((1, top), (-1, bottom))
    )
    if below != ONE:
        sides, factors = (above.value, above.args) if above.kind is Kind.PRODUCT else ((1,), (above,))
        above = Expr(Kind.PRODUCT, (*sides, -1), [*factors, below])
    return algebra.add([(1 if factor > 0 else -1, above)])
