"""Reads the coefficients, groups and fixed scales that users write as products of powers."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from gos.errors import DimensionError, GosError, listing, located, shorten, unknown
from gos.exponents.declarations import read_table
from gos.exponents.formula import Formula
from gos.exponents.monomials import Monomials, NotMonomialError
from gos.syntax import values
from gos.syntax.scope import Scope
from gos.syntax.tree import ZERO, Expr, names_in
from gos.units import Unit, dimension_text
from gos.units.dimension_check import DimensionCheck

Function = Callable[[Mapping[str, float]], float]


class TableReader:
    def __init__(self, scope: Scope, check: DimensionCheck, monomials: Monomials) -> None:
        self.scope, self.check, self.monomials = scope, check, monomials

    def _expression(self, text: object) -> Expr:
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise GosError(f"expected an expression in quotes, not {shorten(repr(text))}")
        return self.scope.read_number(str(text))

    def coefficients(self, given: Mapping[str, Any]) -> dict[str, Formula | Function]:
        def read(entry: Any) -> Formula | Function | None:
            if callable(entry):
                return _by_argument_names(entry, list(self.check.dimensions))
            expr = self._expression(entry)
            self.check.require(expr, {}, "a coefficient")
            try:
                formula, sign = self.monomials.split(expr)
            except NotMonomialError:
                return lambda symbols: float(values.evaluate(expr, symbols))
            return None if sign == ZERO else formula

        table = read_table(given, "coefficients", "coefficient", read)
        return {name: entry for name, entry in table.items() if entry is not None}

    def groups(self, given: Mapping[str, str] | None, scales: Collection[str]) -> dict[str, Formula]:
        """A group with a zero in it is left out, since a zero has no magnitude to scale."""

        def read(text: object) -> Formula | None:
            expr = self._expression(text)
            if variables := sorted(names_in(expr) & set(scales)):
                raise GosError(
                    f"a group is made of parameters, but {listing(variables)} is a variable; "
                    "use a parameter in its place, such as its initial value"
                )
            self.check.require(expr, {}, "a group")
            try:
                formula, sign = self.monomials.split(expr)
            except GosError:
                if all(self.check.numbers.get(name) != 0 for name in names_in(expr)):
                    raise
                return None
            return None if sign == ZERO else formula

        table = read_table(given, "groups", "group", read)
        for name, formula in table.items():
            if name in self.check.dimensions and formula not in (None, Formula.symbol(name)):
                raise GosError(f"group {name} has the name of a parameter or variable; give the group another name")
        return {name: formula for name, formula in table.items() if formula is not None}

    def fixed_scales(
        self, given: Mapping[str, str] | None, scales: Mapping[str, Unit], ties: Mapping[str, str] | None = None
    ) -> dict[str, Formula]:
        """Each fixed scale in terms of the parameters and the scales that are not fixed."""
        table = read_table(given, "scales", "scale", self._expression)
        fixed: dict[str, Formula] = {}
        for name, expr in table.items():
            if name not in scales:
                raise GosError(f"scales: {unknown('variable', name, scales)}")
            with located(f"scale {name}"):
                if (found := self.check.of(expr)) != scales[name].dimension:
                    wanted = dimension_text(scales[name].dimension)
                    raise DimensionError(f"it must be {wanted}, but is given as {dimension_text(found or {})}")
                formula, sign = self.monomials.split(expr)
                if sign == ZERO:
                    raise GosError(
                        "a scale cannot be zero, because the variable is divided by it; "
                        "use parameters whose values are not zero"
                    )
                if not _impose(fixed, name, formula):
                    raise GosError(
                        "the scales are fixed in a circle, so that this one is defined in terms of itself; "
                        "remove one of them, or give it in terms of parameters"
                    )
        for name, other in (ties or {}).items():
            ratio = (Formula.symbol(name) / Formula.symbol(other)).substitute(fixed)
            target = next((s for s in (name, other, *ratio.exponents) if s in ratio.exponents and s in scales), None)
            if target:
                _impose(fixed, target, Formula.symbol(target) / ratio ** (1 / ratio.exponents[target]))
            elif ratio != Formula():
                raise GosError(
                    f"scales: {other} and {name} share one scale, because of a vector operator or an integral, so they "
                    "cannot be fixed apart; fix the scale of only one of them"
                )
        return fixed


def _impose(fixed: dict[str, Formula], name: str, formula: Formula) -> bool:
    formula = formula.substitute(fixed)
    if name in formula.exponents:
        return False
    fixed.update({other: known.substitute({name: formula}) for other, known in fixed.items()} | {name: formula})
    return True


def _by_argument_names(function: Callable[..., float], symbols: Sequence[str]) -> Function:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except ValueError:
        raise GosError("the function's arguments must be named after scales and parameters") from None
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        return lambda given: function(**given)
    wanted = [argument.name for argument in arguments if argument.name in symbols or argument.default is argument.empty]
    for name in wanted:
        if name not in symbols:
            raise GosError(f"its arguments must be named after scales and parameters: {unknown('name', name, symbols)}")
    return lambda given: function(**{name: given[name] for name in wanted})
