"""The order of magnitude of an expression along a solution, as a formula."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.factored import UNITY, Factored, Factoring, raised_to
from gos.syntax.tree import Expr, Kind, as_number, is_branch, name, names_in, powered_factors
from gos.syntax.values import evaluate

NOTHING = Factored(Fraction(0), {})

_LARGEST_FACTORED, _LARGEST_KEPT_SUM = 250, 40
_ALIKE = 1.3  # of two magnitudes within this factor, the simpler one is taken


class Magnitudes:
    """A magnitude is a positive product of parameters, variables and sums of those, in which nothing can cancel.

    `values` has each parameter, and each of the `variables` along the solution.
    """

    def __init__(self, values: Mapping[Any, Any], variables: Collection[Any]) -> None:
        self.values, self.variables = values, variables
        self.factoring = Factoring(values, {key: np.ravel(value)[np.size(value) // 2] for key, value in values.items()})
        self._found: dict[tuple[Expr, bool], Factored] = {}
        self._evaluated: dict[Expr, Floats] = {}

    def is_constant(self, expr: Expr) -> bool:
        return names_in(expr).isdisjoint(self.variables)

    def along(self, what: Expr | Factored) -> Floats:
        if isinstance(what, Factored):
            with np.errstate(all="ignore"):
                powers = (self.along(base) ** float(power) for base, power in what.powers.items())
                return reduce(np.multiply, powers, np.array([float(what.number)]))
        if what not in self._evaluated:
            self._evaluated[what] = np.atleast_1d(evaluate(what, self.values)).astype(float)
        return self._evaluated[what]

    def size(self, what: Expr | Factored) -> float:
        values = np.abs(self.along(what))
        return float(values.max(initial=0.0, where=np.isfinite(values)))

    def of(self, expr: Expr, keep_sums: bool = True) -> Factored:
        """Unless sums are kept, one that varies gives way to its largest term."""
        if (expr, keep_sums) not in self._found:
            self._found[expr, keep_sums] = self._positive(self._of(expr, keep_sums))
        return self._found[expr, keep_sums]

    def _of(self, expr: Expr, keep_sums: bool) -> Factored:
        if expr.size <= _LARGEST_FACTORED:
            with suppress(GosError):
                return self.of_product(self.factoring.of(expr), keep_sums)
        if expr.kind is Kind.SUM:
            return self.of(max(expr.args, key=self.size), keep_sums)
        if expr.kind is Kind.PRODUCT:
            return _product((self.of(factor, keep_sums), Fraction(side)) for side, factor in powered_factors(expr))
        return self._of_base(expr, keep_sums)

    def of_product(self, product: Factored, keep_sums: bool = True) -> Factored:
        parts = _product((self._of_base(base, keep_sums), power) for base, power in product.powers.items())
        return self._positive(parts.times(Factored(product.number, {})))

    def _of_base(self, base: Expr, keep_sums: bool) -> Factored:
        if base.kind is Kind.NAME or self.is_constant(base):
            return Factored(Fraction(1), {base: Fraction(1)})
        if terms := self.factoring.terms_of(base):
            return self._of_sum(terms, keep_sums)
        if base.kind is Kind.POWER and (power := as_number(base.args[1])) is not None:
            return _product([(self.of(base.args[0], keep_sums), power)])
        if base.kind is Kind.CALL:
            return self._of_function(base, keep_sums)
        return UNITY

    def _of_sum(self, terms: list[Factored], keep_sums: bool) -> Factored:
        """Terms of opposite signs may cancel, so the larger of the two sides stands for the sum."""
        sides: dict[bool, list[Factored]] = {}
        for term in terms:
            sides.setdefault(bool(np.nansum(self.along(term)) > 0), []).append(term)
        sizes = {key: np.nanmax(np.abs(sum(map(self.along, side))), initial=0) for key, side in sides.items()}
        near = [side for key, side in sides.items() if _ALIKE * sizes[key] >= max(sizes.values())]
        side = min(near, key=lambda some: sum(self._complexity(term) for term in some))
        with suppress(GosError):
            if (
                keep_sums
                and self.written(total := self.factoring.total(map(self.of_product, side))).size <= _LARGEST_KEPT_SUM
            ):
                return total
        return self.of_product(max(side, key=self.size), keep_sums)

    def _complexity(self, term: Factored) -> int:
        return sum(base.size + 5 * (not self.is_constant(base)) for base in term.powers)

    def _of_function(self, call: Expr, keep_sums: bool) -> Factored:
        """One that vanishes with its argument is as large as that while that is small. Most others count as 1."""
        function, args = call.value, call.args
        if function in ("if", "max", "abs"):
            branches = [arg for i, arg in enumerate(args) if function != "if" or is_branch(i, len(args))]
            return self.of(max(branches, key=self.size), keep_sums)
        if function in ("min", "mod"):
            return self.of(min(args if function == "min" else args[1:], key=self.size), keep_sums)
        if function == "sqrt":
            return _product([(self.of(args[0], keep_sums), Fraction(1, 2))])
        if function == "exp" and not 0.1 < self.size(call) < 10:  # such as Arrhenius's factor
            return Factored(Fraction(1), {call: Fraction(1)})
        is_linear = len(args) == 1 and 0.5 * self.size(args[0]) < self.size(call) < 0.7
        return self.of(args[0], keep_sums) if is_linear else UNITY

    def _positive(self, product: Factored) -> Factored:
        is_negative = np.nansum(self.along(product)) < 0
        return product._replace(number=-product.number) if is_negative else product

    def written(self, product: Factored) -> Expr:
        return self.factoring.written(product)

    def at(self, magnitude: Factored, scales: Mapping[Any, Factored]) -> Factored:
        """With the variables at their scales. Raises a KeyError for one that has none."""
        parts = []
        for base, power in magnitude.powers.items():
            if self.is_constant(base):
                parts.append((Factored(Fraction(1), {base: Fraction(1)}), power))
            else:
                used = {name(key): self.written(scales[key]) for key in names_in(base) if key in self.variables}
                parts.append((self.factoring.of(algebra.substitute(base, used)), power))
        return self._positive(_product(parts).times(Factored(magnitude.number, {})))

    def without_small_parts(self, formula: Factored, share: float) -> Factored:
        """A formula of parameters, without the terms of its sums that are at most this share of the largest."""
        parts = []
        for base, power in formula.powers.items():
            terms = self.factoring.terms_of(base)
            largest = max(map(self.size, terms), default=0.0)
            kept = [term for term in terms if self.size(term) > share * largest or self.size(term) == largest]
            is_whole = len(kept) == len(terms) or (share > 0.1 and len({term.number > 0 for term in terms}) > 1)
            parts.append(
                (Factored(Fraction(1), {base: Fraction(1)}) if is_whole else self.factoring.total(kept), power)
            )
        return self._positive(_product(parts).times(Factored(formula.number, {})))


def _product(parts: Iterable[tuple[Factored, Fraction]]) -> Factored:
    product = UNITY
    for part, power in parts:
        if not part.number and power < 0:
            raise GosError("it divides by zero")
        raised = raised_to(part, power) or raised_to(part._replace(number=Fraction(1)), power)
        product = product.times(raised or NOTHING)
    return product
