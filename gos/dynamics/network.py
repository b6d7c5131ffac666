"""Writes rates as N v, with v the distinct terms, and finds the conservation laws that follow."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from gos.exponents import exact
from gos.syntax import algebra
from gos.syntax.products import Polynomial, Powers, Products, combined
from gos.syntax.tree import Expr, name, names_in
from gos.syntax.values import evaluate

Weights = dict[str, Fraction]  # of unknowns, each taken times its factor

_ROUNDING = 1e-12


class RelaxingSum(NamedTuple):
    weights: Weights
    decay: Expr  # the rate constant with which it approaches its level
    sources: dict[str, Expr]  # the constant part of each unknown's rate


class Network:
    """Each unknown has a constant factor, such as its volume, that makes its terms equal those of its neighbours."""

    def __init__(self, rates: Mapping[str, Expr], variables: Collection[str], products: Products) -> None:
        self._products, self._variables = products, variables
        self._names: dict[int, set[str]] = {}
        self._terms = {unknown: products.expanded(products.of(rate)) for unknown, rate in rates.items()}
        self.factors = self._find_factors()

    def factor_of(self, unknown: str) -> Expr:
        return self._products.expr_of(self.factors[unknown])

    def laws(self, among: Collection[str], start: Mapping[str, float]) -> list[Weights]:
        """A basis of the sums of these unknowns that stay constant. `start` has all parameters and initial values."""
        rows = {unknown: terms for unknown, terms in self._terms.items() if unknown in among and terms}
        laws = self._null_vectors(rows) + self._laws_at_rest(among, start)
        independent = exact.echelon(exact.matrix(laws, list(rows)).transpose())[1]
        return [laws[i] for i in independent if len(laws[i]) > 1]

    def cancelling_sums(self, among: Collection[str]) -> list[Weights]:
        """A basis of the sums of these rates that vanish whatever the values."""
        return self._null_vectors({key: terms for key, terms in self._terms.items() if key in among and terms})

    def has_losses(self, unknown: str) -> bool:
        return any(count < 0 for count in self._terms[unknown].values())

    def share_of_terms(self, unknown: str, others: Collection[str]) -> float:
        """The share of an unknown's processes that also change one of the others."""

        def processes(key: str) -> set[Powers]:
            return {combined((powers, 1), (self.factors[key], 1)) for powers in self._terms[key]}

        return len(processes(unknown) & set().union(*map(processes, others))) / len(processes(unknown))

    def relaxing_sums(self, among: Collection[str]) -> list[RelaxingSum]:
        """The sums that have one decay, and otherwise only constant sources: (S + I)' = mu*N - mu*(S + I)."""
        rows = {unknown: terms for unknown, terms in self._terms.items() if unknown in among}
        by_decay: dict[tuple[Powers, Fraction], dict[str, Powers]] = {}
        for unknown, terms in rows.items():
            own = self._products.of(name(unknown)).powers
            for powers, count in terms.items():
                if (parts := self._split(powers))[1] == own:
                    by_decay.setdefault((parts[0], count), {})[unknown] = powers
        found = []
        for (rate, count), decays in (entry for entry in by_decay.items() if len(entry[1]) > 1):
            exchanged = {
                unknown: {p: n for p, n in rows[unknown].items() if p != decay and self._split(p)[1]}
                for unknown, decay in decays.items()
            }
            for weights in self._null_vectors(exchanged):
                sources = {
                    unknown: algebra.add(
                        (1, self._term(p, n)) for p, n in rows[unknown].items() if not self._split(p)[1]
                    )
                    for unknown in weights
                }
                found.append(RelaxingSum(weights, self._term(rate, -count), sources))
        return found

    def _term(self, powers: Powers, count: Fraction) -> Expr:
        return algebra.scaled(self._products.expr_of(powers), count)

    def _null_vectors(self, rows: Mapping[str, Polynomial]) -> list[Weights]:
        columns: dict[Powers, Weights] = {}
        for unknown, terms in rows.items():
            for powers, count in terms.items():
                columns.setdefault(combined((powers, 1), (self.factors[unknown], 1)), {})[unknown] = count
        return exact.exponent_rows(exact.null_space(exact.matrix(columns.values(), list(rows))), list(rows))

    def _laws_at_rest(self, among: Collection[str], start: Mapping[str, float]) -> list[Weights]:
        """A sum that relaxes stays constant if it starts at its level."""
        laws = []
        for weights, decay, sources in self.relaxing_sums(among):
            flows = [
                float(weight) * _value(algebra.times(self.factor_of(unknown), flow), start)
                for unknown, weight in weights.items()
                for flow in (sources[unknown], algebra.negate(algebra.times(decay, name(unknown))))
            ]
            if abs(math.fsum(flows)) <= _ROUNDING * max(map(abs, flows)):
                laws.append(weights)
        return laws

    def _names_in(self, atom: int) -> set[str]:
        if atom not in self._names:
            self._names[atom] = names_in(self._products.atoms[atom])
        return self._names[atom]

    def _split(self, powers: Powers) -> tuple[Powers, Powers]:
        """The constant part and the varying one."""
        varying = tuple(item for item in powers if not self._names_in(item[0]).isdisjoint(self._variables))
        return tuple(item for item in powers if item not in varying), varying

    def _find_factors(self) -> dict[str, Powers]:
        """Two equations that share a term tell the ratio of their factors. Equal factors are believed first."""
        by_varying: dict[Powers, list[tuple[str, Powers]]] = {}
        for unknown, terms in self._terms.items():
            for constant, varying in map(self._split, terms):
                by_varying.setdefault(varying, []).append((unknown, constant))
        votes: Counter[tuple[str, str, Powers]] = Counter()
        for varying, alike in by_varying.items():
            has_parameters = any(self._names_in(atom).difference(self._variables) for atom, _ in varying)
            for (first, ours), (second, theirs) in combinations(alike, 2):
                share_a_rate = ours == theirs or any(power > 0 for _, power in set(ours) & set(theirs))
                have_own_rates = all(any(power > 0 for _, power in constant) for constant in (ours, theirs))
                if first != second and (share_a_rate or (has_parameters and not have_own_rates)):
                    votes[first, second, combined((ours, 1), (theirs, -1))] += 1
        factors: dict[str, Powers] = dict.fromkeys(self._terms, ())
        family = {unknown: [unknown] for unknown in self._terms}
        for first, second, ratio in sorted(votes, key=lambda vote: (bool(vote[2]), -votes[vote], len(vote[2]))):
            if family[first] is not family[second]:
                change = combined((factors[first], 1), (ratio, 1), (factors[second], -1))
                for unknown in family[second]:
                    factors[unknown] = combined((factors[unknown], 1), (change, 1))
                    family[first].append(unknown)
                    family[unknown] = family[first]
        return {
            unknown: combined((factor, 1), (common_part(factors[other] for other in family[unknown]), -1))
            for unknown, factor in factors.items()
        }

    def weighted(self, law: Weights) -> dict[str, Expr]:
        """A law's weights with the factors in them, as small whole numbers and without a common factor."""
        common = common_part(self.factors[unknown] for unknown in law)
        smallest = min(map(abs, law.values()))
        return {
            unknown: algebra.scaled(
                self._products.expr_of(combined((self.factors[unknown], 1), (common, -1))), weight / smallest
            )
            for unknown, weight in law.items()
        }


def _value(expr: Expr, values: Mapping[str, float]) -> float:
    value = float(evaluate(expr, values))
    return value if math.isfinite(value) else math.nan


def common_part(products: Iterable[Powers]) -> Powers:
    """What to divide all by, so that no power is negative and they share no factor."""
    tables = [dict(powers) for powers in products]
    lowest = {atom: min(table.get(atom, 0) for table in tables) for table in tables for atom in table}
    return combined((tuple(lowest.items()), 1))


def minus_multiple(row: Mapping, other: Mapping, key: object) -> dict:
    """One row of N, less the multiple of another that takes this key out of it."""
    factor = row.get(key, 0) / other[key]
    changed = {each: row.get(each, 0) - factor * other.get(each, 0) for each in {**row, **other}}
    return {each: entry for each, entry in changed.items() if entry}
