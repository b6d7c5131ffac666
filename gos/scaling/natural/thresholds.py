"""Finds a number such as R0, which must exceed 1 for some unknowns to grow from nearly nothing."""

import itertools
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from gos.dynamics.first_order import dynamics_of
from gos.dynamics.system import DynamicSystem, State, states_in
from gos.errors import GosError, listing
from gos.exponents.formula import Formula
from gos.exponents.system import PowerSystem
from gos.model.description import Description
from gos.syntax import algebra
from gos.syntax.calculus import differentiate, linear_parts
from gos.syntax.factored import UNITY, Factored, Factoring
from gos.syntax.tree import ONE, ZERO, Expr, Kind, name, names_in
from gos.syntax.values import evaluate, log10

_MOST_STATES, _MOST_SEEDED = 12, 4


class GrowthThreshold(NamedTuple):
    """Gains over losses, in the determinant of the seeded unknowns' Jacobian where they are zero."""

    seeded: tuple[State, ...]
    ratio: Factored
    factoring: Factoring

    def note(self, key: str, model: Description) -> str:
        formula, numbers = self.factoring.written(self.ratio), model.source.check.numbers
        value = f" = {float(evaluate(formula, numbers)):.3g}" if names_in(formula) <= numbers.keys() else ""
        return (
            f"{key} = {model.symbols.text(formula)}{value} is a threshold: "
            f"{listing(self.seeded)} can grow from small values only if it is above 1."
        )

    def formula_in(self, system: PowerSystem) -> Formula | None:
        """None if it has a sum that no coefficient has."""
        sums = {}
        for key, expr in system.derived.items():
            with suppress(GosError):
                if len((product := self.factoring.of(expr)).powers) == 1 and key in system.parameters:
                    sums[product.key] = Formula.symbol(key) / Formula({}, log10(product.number))
        formula = Formula({}, log10(self.ratio.number))
        for base, power in self.ratio.powers.items():
            is_plain = base.kind is Kind.NAME and base.value in system.parameters
            if not is_plain and (alone := frozenset([(base, Fraction(1))])) not in sums:
                return None
            formula *= (Formula.symbol(base.value) if is_plain else sums[alone]) ** power
        return formula


def thresholds_of(model: Description) -> list[GrowthThreshold]:
    """For the fewest unknowns that stay at zero once they are all there, with the others as they start."""
    system, numbers = dynamics_of(model), model.source.check.numbers
    if len(system.rates) > _MOST_STATES or system.constraints or any(state.order for state in system.rates):
        return []
    factoring = Factoring(model.symbols.parameters, numbers)
    for count in range(1, min(_MOST_SEEDED, len(system.rates)) + 1):
        for seeded in itertools.combinations(system.rates, count):
            with suppress(GosError, KeyError):
                if ratio := _ratio(system, seeded, factoring):
                    return [GrowthThreshold(seeded, ratio, factoring)]
    return []


def _ratio(system: DynamicSystem, seeded: tuple[State, ...], factoring: Factoring) -> Factored | None:
    absent = {name(state): ZERO for state in seeded}
    if any(algebra.substitute(system.rates[state], absent) != ZERO for state in seeded):
        return None
    others = [state for state in system.rates if state not in seeded]
    if (at_rest := _at_rest(system, seeded, others, factoring)) is None:
        return None
    slopes = [
        [factoring.of(algebra.substitute(_slope(system.rates[row], column), at_rest)) for column in seeded]
        for row in seeded
    ]
    determinant = factoring.total(_terms_of_determinant(slopes))
    if system.time in names_in(*determinant.powers) or states_in(*determinant.powers):
        return None
    differences = [
        base for base, power in determinant.powers.items() if power > 0 and base.kind is Kind.SUM and -1 in base.value
    ]
    if len(differences) != 1:
        return None
    terms = factoring.terms_of(differences[0])
    positive, negative = (
        factoring.total(t._replace(number=abs(t.number)) for t in terms if (t.number > 0) == side)
        for side in (True, False)
    )
    # Where all dies out, the determinant has the sign of (-1)^n.
    losses_are_positive = (determinant.number > 0) == (len(seeded) % 2 == 0)
    return negative.over(positive) if losses_are_positive else positive.over(negative)


def _at_rest(
    system: DynamicSystem, seeded: tuple[State, ...], others: list[State], factoring: Factoring
) -> dict[Expr, Expr] | None:
    """Each other unknown is as it starts, less any seeds, or else at the level that its linear equation gives."""
    without_seeds = algebra.replacer({name(key): ZERO for key in names_in(*map(system.initial.__getitem__, seeded))})
    values = {name(state): ZERO for state in seeded} | {name(s): without_seeds(system.initial[s]) for s in others}
    for state in others:
        if factoring.of(algebra.substitute(system.rates[state], values)).number:
            rest = {key: value for key, value in values.items() if key != name(state)}
            parts = linear_parts(algebra.substitute(system.rates[state], rest), [state])
            values[name(state)] = algebra.divide(algebra.negate(parts[None]), parts[state])
    return None if any(factoring.of(algebra.substitute(system.rates[s], values)).number for s in others) else values


def _slope(rate: Expr, state: State) -> Expr:
    return differentiate(rate, lambda key: ONE if key == state else ZERO)


def _terms_of_determinant(rows: list[list[Factored]]) -> list[Factored]:
    terms = []
    for columns in itertools.permutations(range(len(rows))):
        swaps = sum(a > b for a, b in itertools.combinations(columns, 2))
        term = UNITY._replace(number=Fraction((-1) ** swaps))
        for row, column in zip(rows, columns, strict=True):
            term = term.times(row[column])
        terms.append(term)
    return terms
