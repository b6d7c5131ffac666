"""Finds the reactions in a model's rates: the terms, each with the unknowns that it changes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from gos.model.origin import Reaction
from gos.syntax import algebra
from gos.syntax.products import Powers, Products
from gos.syntax.tree import Expr, Kind, names_in, powered_factors


class SpeciesProcess(NamedTuple):
    rate: Expr
    stoichiometry: dict[str, Fraction]


def processes_in(terms: Mapping[str, list[Expr]]) -> list[SpeciesProcess]:
    """`terms` add up to each unknown's rate. (a + b)*x is two processes if a*x stands alone somewhere."""
    products = Products()
    alone = {products.of(term).powers for some in terms.values() for term in some}
    rates: dict[Powers, tuple[Expr, Fraction]] = {}
    counts: dict[Powers, Counter[str]] = {}
    for unknown, some in terms.items():
        for term in (piece for whole in some for piece in _pieces(whole, products, alone)):
            factor, powers = products.of(term)
            if factor:
                rates.setdefault(powers, (term, factor))
                counts.setdefault(powers, Counter())[unknown] += factor  # type: ignore[assignment]
    found = []
    for powers, (term, factor) in rates.items():
        if changes := {unknown: Fraction(count) for unknown, count in counts[powers].items() if count}:
            unit = min(map(abs, changes.values()))
            is_negated = (factor < 0) != (algebra.split_sign(term)[0] < 0)  # a difference keeps its order
            unit = -unit if is_negated else unit
            found.append(
                SpeciesProcess(algebra.scaled(term, unit / factor), {key: n / unit for key, n in changes.items()})
            )
    return found


def _pieces(term: Expr, products: Products, alone: set[Powers]) -> Iterator[Expr]:
    sign, size = algebra.split_sign(term)
    factors = powered_factors(size)
    for i, (side, factor) in enumerate(factors):
        if side > 0 and factor.kind is Kind.SUM and len(factor.args) > 1:
            pieces = [
                algebra.add([(sign * inner, algebra.multiply([*factors[:i], (1, part), *factors[i + 1 :]]))])
                for inner, part in algebra.flat_terms(factor)
            ]
            if any(products.of(piece).powers in alone for piece in pieces):
                yield from pieces
                return
    yield term


def original_ids(processes: list[SpeciesProcess], reactions: Mapping[str, Reaction]) -> dict[int, str]:
    """A process is the reaction that changes all its species, and whose law has the most of its names."""
    likenesses = []
    for position, process in enumerate(processes):
        read, changed = names_in(process.rate), set(process.stoichiometry)
        for key, reaction in reactions.items():
            if changed <= reaction.changed and (shared := len(read & reaction.read)):
                likeness = shared / len(read | reaction.read), len(changed) / len(reaction.changed)
                likenesses.append((likeness, position, key))
    found: dict[int, str] = {}
    for _, position, key in sorted(likenesses, key=lambda entry: entry[0], reverse=True):
        if position not in found and key not in found.values():
            found[position] = key
    return found
