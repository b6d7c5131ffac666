"""Writes products of parameters in terms of some groups, with the algebra of the sums among the parameters.

If kappa = km1/k2, then (km1 + k2)/k2 is no group of its own: it is 1 + kappa, and cannot be below 1.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from gos.errors import GosError
from gos.exponents.formula import Formula, simple_number
from gos.exponents.system import PowerSystem
from gos.syntax import algebra
from gos.syntax.polynomials import with_sign_outside
from gos.syntax.printing import to_text
from gos.syntax.products import Products
from gos.syntax.tree import ONE, Expr, Kind, name, names_in, number
from gos.syntax.values import evaluate, evaluate_all, log10, to_float

Signed = tuple[int, Formula]  # a sign, and a magnitude


class GroupAlgebra:
    """Groups are added one by one. A sum or a function becomes known as soon as they determine it.

    Formulas are of magnitudes, and every parameter and sum keeps the sign that it has in the model.
    """

    def __init__(self, system: PowerSystem) -> None:
        self.groups: dict[str, Formula] = {}
        self.compounds: dict[str, Expr] = {}  # each by its text; all are positive wherever the groups can occur
        self._system, self._products = system, Products()
        self._numbers = {key: to_float(value.si) for key, value in system.declared.items() if value.si is not None}
        self._known: list[tuple[str, Formula, Formula]] = []  # a leading atom, a product of atoms, and its formula
        self._open: dict[str, list[Signed]] = {}  # the sums and functions that are not known yet, with their parts
        self._atoms: dict[str, Expr] = {}
        self._in_atoms = {
            key: self._signed(expr)[1] for key, expr in system.derived.items() if key in system.parameters
        }
        self._find_compounds()

    def formula_of(self, product: Formula) -> Formula | None:
        """A product of parameters in the groups and compounds, if they determine it."""
        return self._solved(product.substitute(self._in_atoms))

    def add(self, key: str, product: Formula) -> bool:
        """Make it a group, unless the others determine it."""
        if self.formula_of(product) is not None:
            return False
        self.groups[key] = product
        self._learn(product.substitute(self._in_atoms), Formula.symbol(key))
        self._find_compounds()
        return True

    def expr_of(self, formula: Formula) -> Expr:
        """A formula in the groups and compounds, as an expression in the groups."""
        factor = simple_number(formula.log_factor) or Fraction(repr(formula.factor))
        powers = [
            (1 if power > 0 else -1, _power(self.compounds.get(symbol) or name(symbol), abs(power)))
            for symbol, power in formula.exponents.items()
        ]
        return algebra.scaled(algebra.multiply(powers), factor)

    def groups_in(self, formula: Formula) -> set[str]:
        return names_in(self.expr_of(formula))

    def can_occur(self, groups: Mapping[str, Any]) -> Any:
        """Whether any values of the parameters give these values of the groups. Arrays broadcast."""
        possible = np.True_
        for value in evaluate_all(self.compounds.values(), groups):
            possible = possible & ~(value <= 0)
        return possible

    def _signed(self, expr: Expr) -> Signed:
        """An expression as a signed product of atoms. An atom is a parameter, a sum or a function."""
        factor, powers = self._products.of(expr)
        sign, exponents = (1 if factor > 0 else -1), {}
        for atom, power in powers:
            node = self._products.atoms[atom]
            key = to_text(node)
            exponents[key] = Fraction(power)
            if names_in(node) <= self._numbers.keys() and evaluate(node, self._numbers) < 0 and power % 2:
                sign = -sign
            if key not in self._atoms:
                self._atoms[key] = node
                self._note_parts(key, node)
        return sign if factor else 0, Formula(exponents, log10(factor) if factor else 0.0)

    def _note_parts(self, key: str, node: Expr) -> None:
        if names_in(node) <= self._numbers.keys() and evaluate(node, self._numbers) == 0:
            return
        if node.kind is Kind.SUM:
            whole = self._signed(node)
            terms = [algebra.add([term]) for term in algebra.flat_terms(node)]
            zeros = {parameter for parameter, value in self._numbers.items() if not value}
            parts = [self._signed(term) for term in terms if not algebra.vanishes_with(term, zeros)]
            self._open[key] = [(-whole[0], whole[1]), *parts]
        elif node.kind in (Kind.CALL, Kind.POWER) and not node.is_call("if"):
            self._open[key] = [self._signed(arg) for arg in node.args]
        elif node.kind is Kind.CONSTANT and node.value == "pi":
            self._learn(Formula.symbol(key), Formula({}, math.log10(math.pi)))

    def _learn(self, in_atoms: Formula, formula: Formula) -> None:
        rest, known = self._reduced(in_atoms)
        lead = min(rest.exponents, key=lambda atom: abs(rest.exponents[atom]) != 1)
        power = 1 / rest.exponents[lead]
        self._known.append((lead, rest**power, (formula / known) ** power))

    def _reduced(self, in_atoms: Formula) -> tuple[Formula, Formula]:
        """What is left once the known products are taken out, and the formula of what was taken."""
        taken = Formula()
        for lead, product, formula in self._known:
            if power := in_atoms.exponents.get(lead):
                in_atoms, taken = Formula.product([(in_atoms, 1), (product, -power)]), taken * formula**power
        return in_atoms, taken

    def _solved(self, in_atoms: Formula) -> Formula | None:
        rest, taken = self._reduced(in_atoms)
        return None if rest.exponents else taken * rest

    def _find_compounds(self) -> None:
        while done := [key for key in list(self._open) if self._close(key)]:
            for key in done:
                del self._open[key]

    def _close(self, key: str) -> bool:
        node, parts = self._atoms[key], self._open[key]
        if node.kind is Kind.SUM:
            return self._close_sum(parts)
        args = [self._solved(magnitude) for _, magnitude in parts]
        if any(arg is None for arg in args):
            return False
        value = node.with_args(
            algebra.scaled(self.expr_of(a), Fraction(s)) for (s, _), a in zip(parts, args, strict=True) if a
        )
        self._name(Formula.symbol(key), algebra.add([(self._signed(node)[0], value)]))
        return True

    def _close_sum(self, parts: list[Signed]) -> bool:
        """The parts add up to zero. If all but one have known ratios, so has that one."""
        options = []
        for _, reference in parts:
            ratios = [self._solved(magnitude / reference) for _, magnitude in parts]
            missing = [i for i, ratio in enumerate(ratios) if ratio is None]
            if not missing:
                return True
            if len(missing) == 1:
                known = [(sign, ratio) for (sign, _), ratio in zip(parts, ratios, strict=True) if ratio is not None]
                awkwardness = sum(1 + (e < 0) + abs(e) for _, ratio in known for e in ratio.exponents.values())
                options.append((awkwardness, parts[missing[0]], reference, known))
        if not options:
            return False
        _, (own_sign, magnitude), reference, known = min(options, key=lambda option: option[0])
        known.sort(key=lambda part: len(part[1].exponents))
        total = algebra.add((-own_sign * sign, self.expr_of(ratio)) for sign, ratio in known)
        self._name(magnitude / reference, with_sign_outside(Products().collected(total)))
        return True

    def _name(self, in_atoms: Formula, value: Expr) -> None:
        if self._solved(in_atoms) is not None:
            return
        if value == ONE or not names_in(value):
            self._learn(in_atoms, Formula({}, math.log10(abs(evaluate(value, {})) or 1)))
        else:
            self.compounds[to_text(value)] = value
            self._learn(in_atoms, Formula.symbol(to_text(value)))


def _power(base: Expr, power: Fraction) -> Expr:
    return algebra.call("sqrt", [base]) if power == Fraction(1, 2) else algebra.power(base, number(power))


class GroupTies:
    """Which of a system's groups can be chosen freely, and how the others follow. Those in `first` must be free."""

    def __init__(self, system: PowerSystem, first: Iterable[str] = ()) -> None:
        self._system, self.algebra, groups = system, GroupAlgebra(system), system.groups
        for key in first:
            if not self.algebra.add(key, groups[key]):
                raise GosError(
                    f"the value of {key} follows from the other axes, so it cannot be an axis too; "
                    "leave out one of these axes"
                )

        def sums_in(key: str) -> int:
            return -1 if key in system.named_groups else len(groups[key].exponents.keys() & system.derived.keys())

        for key in sorted(groups, key=sums_in) if system.derived else ():
            self.algebra.add(key, groups[key])
        self.free = [key for key in groups if key in self.algebra.groups or not system.derived]
        formulas = {key: self.algebra.formula_of(group) for key, group in groups.items() if key not in self.free}
        self.followers = {key: self.algebra.expr_of(formula) for key, formula in formulas.items() if formula}

    def at(self, varied: Mapping[str, Any]) -> dict[str, Any]:
        """The values of the free groups, with those that are not varied as in the model."""
        used = names_in(*self.algebra.compounds.values(), *self.followers.values()) - varied.keys()
        groups = [self._system.groups[key] for key in used]
        self._system.require_values({symbol for group in groups for symbol in group.exponents})
        own = (10 ** np.float64(group.log_value(self._system.log_values)) for group in groups)
        return {**dict(zip(used, own, strict=True)), **varied}

    def can_occur(self, varied: Mapping[str, Any]) -> Any:
        return self.algebra.can_occur(self.at(varied))

    def behind(self, group: str) -> set[str]:
        """The free groups that move this one."""
        return names_in(self.followers[group]) if group in self.followers else {group}


@lru_cache(maxsize=16)
def ties_of(system: PowerSystem, first: tuple[str, ...] = ()) -> GroupTies:
    return GroupTies(system, first)
