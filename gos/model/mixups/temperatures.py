"""Finds Celsius values that are added, or that meet a difference of temperatures."""

import itertools
import math
import random
from collections.abc import Iterator, Mapping

from gos.errors import listing
from gos.model.statements import Source
from gos.syntax import values
from gos.syntax.algebra import terms_on_the_left
from gos.syntax.tree import (
    Expr,
    Kind,
    names_in,
    powered_factors,
    signed_terms,
)
from gos.units import Unit

Weights = list[tuple[str, float]]  # of the temperatures in an expression that is linear in them


def _is_zero(number: float) -> bool:
    """NaN counts, so that what cannot be worked out is not warned of."""
    return not abs(number) > 1e-9


class Temperatures:
    """Celsius values may be subtracted or averaged. In any other sum, their zero points add up."""

    def __init__(self, source: Source, units: Mapping[str, Unit]) -> None:
        self._source = source
        self._units = {key: unit for key, unit in units.items() if unit.dimension == {"K": 1}}
        self._stand_ins: dict[Expr, float] = {}
        self._random = random.Random(0)

    def doubts(self, root: Expr) -> Iterator[str]:
        pending, seen = [root], set()
        while pending:
            if (node := pending.pop()) in seen:
                continue
            seen.add(node)
            if node.kind is Kind.PRODUCT and not self._is_temperature(node):  # such as k*(T1 + T2)/2
                parts = [(factor, self._number_in(node)) for factor in node.args]
            else:
                parts = [(node, 1.0)]
            for part, scale in parts:
                if self._is_temperature(part):
                    yield from self._judged(part, self._weights(part, pending), scale)
                else:
                    pending.extend(part.args if part is node else [part])

    def _number_in(self, node: Expr) -> float:
        if node.kind is Kind.PRODUCT:
            return math.prod(self._number_in(factor) ** power for power, factor in powered_factors(node))
        return self._stand_in(node) if node.kind is Kind.NUMBER else 1.0

    def _is_temperature(self, node: Expr) -> bool:
        sides = node.args if node.kind in (Kind.EQUATION, Kind.COMPARISON) else [node]
        return any(self._source.check.of(side) == {"K": 1} for side in sides)

    def _weights(self, node: Expr, others: list[Expr]) -> Weights:
        """What is not linear in the temperatures goes to `others`, to be looked at on its own."""
        if node.kind is Kind.NAME:
            return [(node.value, 1.0)] if node.value in self._units else []
        if node.kind in (Kind.DEFINED, Kind.APPLIED):
            return self._weights(node.args[0], others)
        parts: list[tuple[float, Expr]] = []
        if node.kind in (Kind.SUM, Kind.EQUATION, Kind.COMPARISON):
            parts = list(terms_on_the_left(node))
        elif node.kind is Kind.PRODUCT:
            warm = [(power, factor) for power, factor in powered_factors(node) if names_in(factor) & self._units.keys()]
            if len(warm) == 1 and warm[0][0] == 1:
                rest = [(power, factor) for power, factor in powered_factors(node) if factor is not warm[0][1]]
                parts = [(math.prod(self._stand_in(factor) ** power for power, factor in rest), warm[0][1])]
        if not parts:
            others.extend(node.args)
            return [("", 1.0)] if node.kind is Kind.CALL and names_in(node) & self._units.keys() else []
        weights = [(key, scale * weight) for scale, part in parts for key, weight in self._weights(part, others)]
        is_difference = all(map(self._is_celsius, dict(weights))) and _is_zero(sum(weight for _, weight in weights))
        return [] if is_difference else weights

    def _is_celsius(self, key: str) -> bool:
        return key in self._units and bool(self._units[key].offset)

    def _stand_in(self, node: Expr) -> float:
        """A value that keeps the algebra, so that a and 1 - a add up to one whatever a is."""
        if node.kind is Kind.NUMBER:
            return values.to_float(node.value) or math.nan
        if node.kind is Kind.DEFINED:
            return self._stand_in(node.args[0])
        if node.kind is Kind.SUM:
            return sum(sign * self._stand_in(term) for sign, term in signed_terms(node)) or math.nan
        if node.kind is Kind.PRODUCT:
            return math.prod(self._stand_in(factor) ** power for power, factor in powered_factors(node)) or math.nan
        return self._stand_ins.setdefault(node, self._random.uniform(0.2, 0.8))

    def _judged(self, node: Expr, weights: Weights, scale: float) -> Iterator[str]:
        celsius = [(key, weight) for key, weight in weights if self._is_celsius(key)]
        differences = [key for key, _ in weights if key and self._units[key].is_difference]
        # A value in kelvin may be a temperature or a difference, and so may a function of temperatures.
        either = [weight for key, weight in weights if not self._is_celsius(key) and key not in differences]
        is_statement = node.kind in (Kind.EQUATION, Kind.COMPARISON)
        for count in range(len(either) + 1):
            for chosen in itertools.islice(itertools.combinations(either, count), 100):
                absolute = [*(weight for _, weight in celsius), *chosen]
                total = abs(sum(absolute))
                is_mean = not is_statement and len({weight > 0 for weight in absolute}) == 1
                if _is_zero(total) or (is_mean and (_is_zero(total - 1) or _is_zero(total * scale - 1))):
                    return
        added = max((list({key: w for key, w in celsius if w * side > 0}) for side in (1, -1)), key=len)
        if len(added) > 1:
            unit = self._units[added[-1]].text
            yield (
                f"{listing(added)} are added, but each is an absolute temperature, measured from {unit}'s zero. "
                f"If one of them is a difference, declare it in {'delta_degF' if 'F' in unit else 'delta_degC'} or K"
            )
        elif is_statement and differences and len(weights) == len(terms_on_the_left(node)) == 2:
            yield (
                f"{added[0]} is an absolute temperature, but {differences[0]} is a difference of temperatures. "
                "Declare both in degC, or both in delta_degC"
            )
