"""Prepares a model for scaling: applies its shifts, and turns its terms into coefficients."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cached_property

from gos.errors import GosError, UndefinedError
from gos.exponents.system import PowerSystem
from gos.model.description import Description
from gos.model.statements import Source, Statements
from gos.scaling.form import Deriver
from gos.scaling.shifts.shifter import Shifter
from gos.syntax import algebra, values
from gos.syntax.tree import Expr, Kind, Path, fold, names_in

_PLAIN_EXPONENT = 300  # beyond it, a power of ten soon leaves the range of a double


class Scalable:
    """`shift` rewrites an expression so that its variables are measured from their levels. `unshift` reverses that."""

    def __init__(self, model: Description) -> None:
        self._written, self._spec, self._levels = model.source, model.spec, model.levels
        self.shift: Callable[[Expr], Expr] = _unchanged
        self.unshift: Callable[[Expr], Expr] = _unchanged
        if model.levels:
            depths = {variable: algebra.negate(level) for variable, level in model.levels.items()}
            self.shift = Shifter(model.levels, model.symbols.variables, True)
            self.unshift = Shifter(depths, model.symbols.variables, False)

    @cached_property
    def source(self) -> Source:
        """The model's statements after the shifts. The paths of the scaled forms' terms lead into these."""
        written = self._written
        return written.with_statements(written.statements.map(self.shift)) if self._levels else written

    @cached_property
    def deriver(self) -> Deriver:
        return Deriver(self.source, self._spec, names_in(*self._levels.values()))

    def without_terms(self, paths: Collection[Path]) -> Statements:
        """The statements without some terms, in the physical variables. The paths lead into `source`."""
        smaller = self.source.statements.without_terms(paths)
        touched = {path[:2] for path in paths}
        return self._written.statements.replace_at(
            {path: lambda _, new=new: self.unshift(new) for path, new in smaller.each() if path in touched}
        )


def scalable(model: Description) -> Scalable:
    if Scalable not in model.derived:
        model.derived[Scalable] = Scalable(model)
    return model.derived[Scalable]


def power_system(model: Description) -> PowerSystem:
    """The model's scales, parameters and coefficients, with the usual reference terms."""
    return scalable(model).deriver.usual.system


def checked(model: Description) -> Description:
    """Raises if a table or a power cannot be scaled, unless that is only for the parameters' values.

    Most models are scaled only once that is asked for, since a large one takes seconds.
    """
    has_tables = any(model.spec[table] for table in ("groups", "scales", "coefficients", "shifts"))
    if has_tables or _has_a_huge_power(model.source.statements):
        with suppress(UndefinedError):  # such a model may still be solved, or given other values
            _ = scalable(model).deriver
    return model


def _has_a_huge_power(statements: Statements) -> bool:
    """This visits each distinct node once, whereas scaling writes a definition out at each of its uses."""
    exponents: dict[Expr, float] = {}
    return any(fold(each, _largest_exponent, exponents) > _PLAIN_EXPONENT for _, each in statements.each())


def _largest_exponent(node: Expr, of_args: list[float]) -> float:
    """The largest power to which numbers raise any part of the node. Those of nested powers multiply."""
    largest = max(of_args, default=1.0)
    if node.kind is not Kind.POWER or names_in(node.args[1]):
        return largest
    try:
        return max(largest, of_args[0] * abs(values.exponent(node.args[1], {})))
    except GosError:
        return math.inf


def _unchanged(expr: Expr) -> Expr:
    return expr
