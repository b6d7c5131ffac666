"""The scales of a reduced model, as formulas: the balances of its terms that are nearest to its solution's sizes."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from gos.dynamics.system import State, states_in
from gos.errors import GosError
from gos.reduction.premise import SLOW_RATE
from gos.reduction.validity.magnitudes import NOTHING
from gos.reduction.validity.slow_model import SlowModel
from gos.syntax import algebra
from gos.syntax.factored import UNITY, Factored, raised_to
from gos.syntax.tree import Expr, Kind, name, names_in, walk

Scales = dict[Any, Factored]
Costs = dict[State, dict[object, tuple[float, Factored]]]  # each state's possible scales

_NEAR = 0.35  # so many decades from a size cost nothing
_COST_OF_A_SYMBOL, _COST_OF_SCATTER = 0.015, 1.5
_GOOD_ENOUGH, _FARTHEST_ALTERNATIVE = 0.2, 1.6
_MOST_TERMS, _MOST_ALTERNATIVES, _MOST_RATES = 4, 3, 5
_LARGEST_EXPANDED, _FEW_STATES = 250, 5
_LARGEST_DROPPED = 4.01  # of the numbers in a scale
_LONGEST_TIME = 3.0  # as a multiple of the span


class SlowScales:
    """`best` has a scale for each state that one could be found for, and for the time and the slow rate if so."""

    def __init__(self, slow: SlowModel, negligible: float) -> None:
        self._slow, self._magnitudes, self._negligible = slow, slow.magnitudes, negligible
        self._terms = {state: self._terms_of(rate) for state, rate in slow.rates.items()}
        self._terms |= {state: self._terms_of(change) for state, change in slow.others.items()}
        self.balances = list({balance.key: balance for balance in self._balances() if balance.powers}.values())
        self.best: Scales = {}
        self.alternatives: dict[State, list[Factored]] = {}
        self._choose_scales()
        self.rates = self._rates()  # the first is the reciprocal of the slow time
        if self.rates:
            self.best |= {SLOW_RATE.value: self.rates[0], slow.time: UNITY.over(self.rates[0])}

    def tidy(self, formula: Factored) -> Factored:
        """Without negligible parts, and without a number near 1."""
        formula = self._magnitudes.without_small_parts(formula, self._negligible)
        plain = formula.only(lambda base: base.kind is not Kind.NUMBER)
        is_near_one = (
            plain.powers and 1 / _LARGEST_DROPPED <= self._magnitudes.size(formula.over(plain)) <= _LARGEST_DROPPED
        )
        return self._magnitudes.of_product(plain) if is_near_one else formula

    def _terms_of(self, rate: Expr) -> list[Factored]:
        """The magnitudes of the largest terms, unless they cancel so far that only one is left."""
        magnitudes, signed = self._magnitudes, []
        for sign, term in algebra.flat_terms(rate):
            with suppress(GosError):
                signed += [part._replace(number=sign * part.number) for part in self._multiplied_out(term)]
        with suppress(GosError):
            if len(signed) > 1 and rate.size <= _LARGEST_EXPANDED and len(whole := self._multiplied_out(rate)) == 1:
                signed = whole
        found = [term for term in map(magnitudes.of_product, self._pulling_together(signed)) if magnitudes.size(term)]
        return sorted(found, key=magnitudes.size, reverse=True)[:_MOST_TERMS]

    def _multiplied_out(self, term: Expr) -> list[Factored]:
        """A difference that varies counts as several terms."""
        magnitudes = self._magnitudes
        if term.size > _LARGEST_EXPANDED:
            return [magnitudes.of(term)]
        product = magnitudes.factoring.of(term)
        for base, power in product.powers.items():
            parts = magnitudes.factoring.terms_of(base)
            if power == 1 and len({part.number > 0 for part in parts}) > 1 and not magnitudes.is_constant(base):
                rest = product.over(Factored(Fraction(1), {base: Fraction(1)}))
                return [rest.times(part) for part in parts]
        return [product]

    def _pulling_together(self, terms: list[Factored]) -> Iterator[Factored]:
        """Terms that differ only by a positive constant are one, as two drains of the same state are.

        So are all constants if a state is measured from a level, since that level cancels the others.
        """
        magnitudes, alike = self._magnitudes, dict[object, list[Factored]]()
        for term in terms:
            varying = term.only(lambda base: not magnitudes.is_constant(base))
            is_level = bool(self._slow.levels) and not varying.powers
            is_positive = bool(magnitudes.along(term.over(varying))[0] > 0)
            alike.setdefault((varying.key, is_level or is_positive), []).append(term)
        for some in alike.values():
            try:
                yield magnitudes.factoring.total(some)
            except GosError:
                yield from some

    def _balances(self) -> Iterator[Factored]:
        """Products of parameters and states that would be near 1 on the right scales."""
        slow, magnitudes = self._slow, self._magnitudes
        for state, value in (*((s, v) for s, v in slow.starts.items() if s in self._terms), *slow.jumps):
            with suppress(GosError):
                if state not in slow.fast:
                    yield magnitudes.of(value, False).over(_alone(state))
        for expr in (*slow.rates.values(), *slow.others.values(), *slow.formulas.values(), *slow.thresholds):
            for terms in self._sums_in(slow.in_slow_states(expr) if expr in slow.formulas.values() else expr):
                yield from (a.over(b) for a, b in itertools.combinations(terms[:_MOST_TERMS], 2))
        plain = {state: [self._plain(term) for term in terms] for state, terms in self._terms.items()}
        for state, terms in plain.items():
            yield from (a.over(b) for a, b in itertools.combinations(terms, 2))
            own = [term.over(_alone(state)) for term in terms]
            for other in (
                states_in(*map(magnitudes.written, terms)) & slow.rates.keys() - {state} if state in slow.rates else ()
            ):
                yield from (rate.times(_alone(other)).over(term) for rate in own for term in plain[other])
            for period in slow.periods if state in slow.rates else ():
                yield from (rate.times(magnitudes.of(period)) for rate in own)
            for frequency in self._frequencies() if state in slow.rates else ():
                yield from (rate.over(frequency) for rate in own)

    def _plain(self, term: Factored) -> Factored:
        return self._magnitudes.of_product(term, False)

    def _sums_in(self, expr: Expr) -> Iterator[list[Factored]]:
        """The terms of the sums that vary, largest first. The argument of a function is compared with 1."""
        magnitudes = self._magnitudes
        for node in dict.fromkeys(walk(expr)):
            with suppress(GosError):
                if node.kind is Kind.CALL and len(node.args) == 1 and node.value not in ("sqrt", "abs", "sign", "not"):
                    yield [term for term in (magnitudes.of(node.args[0], False), UNITY) if term.number]
                elif node.kind is Kind.SUM and node.size <= _LARGEST_EXPANDED and self._has_scales(node):
                    for base in filter(self._has_scales, magnitudes.factoring.of(node).powers):
                        yield sorted(self._like_terms_together(base), key=magnitudes.size, reverse=True)

    def _has_scales(self, expr: Expr) -> bool:
        """The time counts only where no rate gives it a scale."""
        return bool(states_in(expr) or (not self._slow.rates and self._slow.time in names_in(expr)))

    def _like_terms_together(self, total: Expr) -> list[Factored]:
        """k1*S + km1 + k2 has two."""
        magnitudes, alike = self._magnitudes, dict[object, list[Factored]]()
        for term in magnitudes.factoring.terms_of(total):
            alike.setdefault(term.only(lambda base: not magnitudes.is_constant(base)).key, []).append(term)
        terms = (self._plain(magnitudes.factoring.total(some)) for some in alike.values())
        return [term for term in terms if term.number]

    def _frequencies(self) -> list[Factored]:
        """Those with which the time enters the equations."""
        slow, arguments = self._slow, []
        for node in dict.fromkeys(walk(*slow.rates.values(), *slow.others.values(), *slow.formulas.values())):
            if node.kind is Kind.CALL and len(node.args) == 1 and slow.time in names_in(node) and not states_in(node):
                with suppress(GosError):
                    arguments.append(self._magnitudes.of(node.args[0], False))
        return self._rates_in(arguments)

    def _rates_in(self, products: list[Factored]) -> list[Factored]:
        """The reciprocal of the time at which each is 1, if it has no other variable."""
        magnitudes, time = self._magnitudes, self._slow.time
        roots = (raised_to(each, 1 / each.powers[name(time)]) for each in products if name(time) in each.powers)
        rates = (self.tidy(root.over(_alone(time))) for root in roots if root and root.number)
        return [rate for rate in rates if magnitudes.is_constant(magnitudes.written(rate))]

    def _choose_scales(self) -> None:
        """The surest scales are fixed first, and may then give others."""
        costs: Costs = {state: {} for state in self._terms}
        waiting = self.balances
        while True:
            waiting = [balance for balance in waiting if not self._solve(balance, costs)]
            open_states = {
                s: min(some.values(), key=lambda c: c[0]) for s, some in costs.items() if some and s not in self.best
            }
            if not open_states:
                break
            least = min(cost for cost, _ in open_states.values())
            self.best |= {s: scale for s, (cost, scale) in open_states.items() if cost <= max(least, _GOOD_ENOUGH)}
        self._note_alternatives(costs)
        for balance in self.balances if len(self.best) <= _FEW_STATES else ():
            for state in sorted(states_in(*balance.powers) & self.best.keys()):
                for scales in self.variants(states_in(*balance.powers) - {state}):
                    self._add_scale(state, balance, scales, costs)
        self.best = {state: min(costs[state].values(), key=lambda c: c[0])[1] for state in self.best}
        self._note_alternatives(costs)

    def _note_alternatives(self, costs: Costs) -> None:
        for state, scale in self.best.items():
            ranked = sorted((c for c in costs[state].values() if c[1].key != scale.key), key=lambda c: c[0])
            self.alternatives[state] = [
                each for cost, each in ranked[:_MOST_ALTERNATIVES] if cost < _FARTHEST_ALTERNATIVE
            ]

    def _solve(self, balance: Factored, costs: Costs) -> bool:
        """Add the scale that a balance gives, if it has one state without one. Returns whether it is done with."""
        unscaled = [
            key for key in names_in(*balance.powers) if key in self._magnitudes.variables and key not in self.best
        ]
        if len(unscaled) == 1:
            self._add_scale(unscaled[0], balance, self.best, costs)
        return len(unscaled) <= 1

    def _add_scale(self, state: State, balance: Factored, scales: Scales, costs: Costs) -> None:
        magnitudes = self._magnitudes
        with suppress(GosError, KeyError, ValueError):
            root = -1 / balance.powers[name(state)]
            others = balance.only(lambda base: base != name(state))
            rest = magnitudes.at(
                others._replace(number=balance.number), {k: s for k, s in scales.items() if k != state}
            )
            scale = self.tidy(raised_to(rest, root) or raised_to(rest._replace(number=Fraction(1)), root) or NOTHING)
            distance = abs(math.log10(magnitudes.size(scale)) - math.log10(magnitudes.size(name(state))))
            cost = max(distance - _NEAR, 0) + _COST_OF_A_SYMBOL * magnitudes.written(scale).size
            if scale.key not in costs[state]:
                costs[state][scale.key] = (
                    cost + _COST_OF_SCATTER * self._slow.scatter(state, magnitudes.written(scale)),
                    scale,
                )

    def _rates(self) -> list[Factored]:
        """The slow time is that of the slowest term that acts within the span. Among alike ones it is the simplest."""
        slow, magnitudes, found = self._slow, self._magnitudes, []
        for state in slow.rates:
            for term, scales in itertools.product(self._timing_terms(state), self.variants([state])):
                with suppress(GosError, KeyError):
                    found.append((scales is self.best, self.tidy(magnitudes.at(term.over(_alone(state)), scales))))
        found += [(True, rate) for rate in self._frequencies()]
        found += [(True, UNITY.over(magnitudes.of(period))) for period in slow.periods]
        found = found or [(True, rate) for rate in self._rates_in(self.balances)]  # as for a polynomial in time
        found = [(is_best, rate) for is_best, rate in found if 0 < magnitudes.size(rate) < math.inf]
        if not (usual := [rate for is_best, rate in found if is_best]):
            return []
        acting = [magnitudes.size(rate) for rate in usual if magnitudes.size(rate) * slow.duration * _LONGEST_TIME > 1]
        slowest = min(acting) if acting else max(map(magnitudes.size, usual))
        alike = [rate for rate in usual if slowest / 1.01 < magnitudes.size(rate) < 2.5 * slowest]
        first = min(
            alike, key=lambda rate: magnitudes.written(rate).size + 3 * math.log2(magnitudes.size(rate) / slowest)
        )
        others = sorted((rate for _, rate in found), key=magnitudes.size, reverse=True)
        return list({rate.key: first if rate.key == first.key else rate for rate in (first, *others)}.values())[
            :_MOST_RATES
        ]

    def _timing_terms(self, state: State) -> list[Factored]:
        """A constant that is left over from a level is small by chance, and sets no time unless it leads."""
        terms, magnitudes = self._terms[state], self._magnitudes
        if state not in self._slow.levels:
            return terms
        return [*terms[:1], *(term for term in terms[1:] if not magnitudes.is_constant(magnitudes.written(term)))]

    def variants(self, states: Any) -> Iterator[Scales]:
        """The best scales, and then those with one of these states on another."""
        yield self.best
        for state in (state for state in self.alternatives if state in states):
            yield from (self.best | {state: scale} for scale in self.alternatives[state])

    def pairs_of_terms(self) -> Iterator[tuple[State, Factored, Factored]]:
        """Of those that stay in each rate."""
        for state in self._slow.rates:
            terms = sorted(self._terms[state], key=lambda term: self._magnitudes.written(term).size)
            yield from ((state, *pair) for pair in itertools.permutations(terms, 2))


def _alone(key: Any) -> Factored:
    return Factored(Fraction(1), {name(key): Fraction(1)})
