"""Prepares a model for scaling: applies its shifts, and turns its terms into coefficients."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cached_property

from gos.errors import UndefinedError
from gos.exponents.system import PowerSystem
from gos.model.description import Description
from gos.model.statements import Source, Statements
from gos.scaling.form import Deriver
from gos.scaling.shifts.shifter import Shifter
from gos.syntax import algebra
from gos.syntax.tree import Expr, Path, names_in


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
    """Raises if a table about scaling cannot be used, unless that is only for the parameters' values.

    A model without such a table is scaled only once that is asked for, since a large one takes seconds.
    """
    if any(model.spec[table] for table in ("groups", "scales", "coefficients", "shifts")):
        with suppress(UndefinedError):  # such a model may still be solved, or given other values
            _ = scalable(model).deriver
    return model


def _unchanged(expr: Expr) -> Expr:
    return expr
