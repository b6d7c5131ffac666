"""A model reduced to exponents: log(lambda) = C log(theta) + D log(p) + log(factor)."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing, unknown
from gos.exponents import exact
from gos.exponents.formula import Formula, Groups
from gos.exponents.groups import complete_basis, sparse_basis
from gos.exponents.table_reader import Function, TableReader
from gos.syntax import values
from gos.syntax.tree import names_in
from gos.units import Unit, Value

_MOST_PARAMETERS_FOR_PREFERENCE = 30

Small = str | int | Iterable[str | int] | None


class PowerSystem:
    """Scales, parameters, and dimensionless coefficients that are products of their powers.

    `others` are further formulas whose parameters count, and `absorbed` parameters count only where one is used.
    A system that is `numbers_only` has no parameters.
    """

    def __init__(
        self,
        scales: Mapping[str, Unit],
        has_units: bool,
        reader: TableReader,
        coefficients: Mapping[str, Formula | Function],
        groups: Mapping[str, str] | None,
        fixed: dict[str, Formula],
        others: Iterable[Formula] = (),
        numbers_only: bool = False,
        absorbed: Collection[str] = (),
    ) -> None:
        self.scales = dict(scales)
        self.has_units = has_units
        self.coefficients = {name: entry for name, entry in coefficients.items() if isinstance(entry, Formula)}
        self.functions = {name: entry for name, entry in coefficients.items() if not isinstance(entry, Formula)}
        self.names = tuple(coefficients)
        self.numbers_only = numbers_only
        self.fixed = fixed
        self.named_groups = reader.groups(groups, self.scales)
        monomials = reader.monomials
        self.derived, self.pinned = monomials.derived, frozenset(monomials.pinned)
        self.declared = {name: value for name, value in monomials.parameters.items() if name not in self.derived}
        self.zeros = [name for name, value in monomials.parameters.items() if value.si == 0]
        formulas = [*self.coefficients.values(), *self.fixed.values(), *self.named_groups.values(), *others]
        used = {symbol for formula in formulas for symbol in formula.exponents}
        absorbed = {*absorbed, *self.pinned, *names_in(*self.derived.values()), *self.derived}
        self.parameters = {
            name: value
            for name, value in monomials.parameters.items()
            if value.si != 0 and (name in used or name not in absorbed)
        }
        if self.named_groups:
            self.groups  # noqa: B018  # checks them now, not at first use

    @cached_property
    def groups(self) -> Groups:
        """A basis of the dimensionless groups: the named ones, then sparse ones."""
        parameters = list(self.parameters)
        if self.has_units:
            span = exact.null_space(self.dimension_matrix)
        else:
            span = self.invariants
            for name, group in self.named_groups.items():
                row = exact.matrix([group.exponents], parameters)
                if any((self.dimension_matrix * row.transpose()).entries()):
                    raise GosError(
                        f"group {name} = {group} changes with the scales, so it is no group of these equations. In a "
                        "model without units, a group must keep its value when the variables are rescaled; correct or "
                        "remove this one"
                    )
        preferred = []
        if len(parameters) <= _MOST_PARAMETERS_FOR_PREFERENCE and self.invariants.nrows() < span.nrows():
            # The groups that matter come first, so that the others can be ignored.
            combinations = sparse_basis(self.invariants, parameters)
            preferred = [formula for formula in combinations if max(map(abs, formula.exponents.values())) <= 4]
        return complete_basis(self.named_groups, preferred, span, parameters, {*self.declared, *self.scales})

    @cached_property
    def dimension_matrix(self) -> exact.Matrix:
        """M. Without units, the dimensions are those that the equations imply."""
        if not self.has_units:
            return exact.null_space(self.invariants)
        dimensions = [value.unit.dimension for value in self.parameters.values()]
        bases = list(dict.fromkeys(base for dimension in dimensions for base in dimension))
        return exact.matrix(dimensions, bases).transpose()

    @cached_property
    def invariants(self) -> exact.Matrix:
        """Independent rows that span the rows of L: what no choice of scales can remove."""
        count = len(self.solved)
        both = exact.matrix((formula.exponents for formula in self.rows), [*self.solved, *self.parameters])
        reduced, pivots = exact.echelon(both)
        return exact.take_columns(exact.take_rows(reduced, range(count, len(pivots))), range(count, both.ncols()))

    @cached_property
    def free(self) -> dict[str, Formula]:
        """The scales that the coefficients leave free, each with a formula of its dimension, or itself."""
        open_scales = [name for name in self.scales if name not in self.fixed]
        rows = (formula.substitute(self.fixed).exponents for formula in self.coefficients.values())
        pivots = set(exact.echelon(exact.matrix(rows, open_scales))[1])
        return {name: self._with_dimension_of(name) for j, name in enumerate(open_scales) if j not in pivots}

    def _with_dimension_of(self, scale: str) -> Formula:
        dimensions = [*(value.unit.dimension for value in self.parameters.values()), self.scales[scale].dimension]
        if not dimensions[-1]:
            return Formula()
        for name, dimension in zip(self.parameters, dimensions, strict=False):
            if dimension == dimensions[-1]:
                return Formula.symbol(name)
        reduced, pivots = exact.echelon(
            exact.matrix(dimensions, sorted({b for d in dimensions for b in d})).transpose()
        )
        names, last = list(self.parameters), len(self.parameters)
        if last in pivots:
            return Formula.symbol(scale)
        return Formula({names[j]: exact.fraction(reduced[i, last]) for i, j in enumerate(pivots) if reduced[i, last]})

    @cached_property
    def placed(self) -> dict[str, Formula]:
        """The scales that are not solved for, in terms of those that are and of the parameters."""
        return {name: formula.substitute(self.free) for name, formula in self.fixed.items()} | self.free

    @cached_property
    def solved(self) -> list[str]:
        return [name for name in self.scales if name not in self.placed]

    @cached_property
    def symbols(self) -> list[str]:
        """What scales are expressed in: the parameters, and free scales that no parameters can express."""
        return [*self.parameters, *(name for name, formula in self.free.items() if name in formula.exponents)]

    @cached_property
    def rows(self) -> list[Formula]:
        return [formula.substitute(self.placed) for formula in self.coefficients.values()]

    @cached_property
    def exact_matrices(self) -> tuple[exact.Matrix, exact.Matrix]:
        """C, over the scales that are solved for, so that its columns are independent; and D."""
        rows = [formula.exponents for formula in self.rows]
        return exact.matrix(rows, self.solved), exact.matrix(rows, self.symbols)

    @cached_property
    def float_matrices(self) -> tuple[Floats, Floats, Floats]:
        """C, D and the logarithms of the pure numbers."""
        c, d = self.exact_matrices
        return exact.to_floats(c), exact.to_floats(d), np.array([formula.log_factor for formula in self.rows])

    @cached_property
    def log_values(self) -> dict[str, float]:
        """Logarithms of the SI magnitudes that are known. A free scale is one of its declared unit."""
        known = {name: values.log10(si) for name, value in self.parameters.items() if (si := value.si) is not None}
        return known | {name: values.log10(unit.for_differences().factor) for name, unit in self.scales.items()}

    def require_values(self, symbols: Collection[str]) -> None:
        sources = (names_in(self.derived[s]) if s in self.derived else {s} for s in symbols if s not in self.log_values)
        lacking = set().union(*sources)
        require_values({name: value for name, value in self.declared.items() if name in lacking})

    def require_monomials(self, purpose: str) -> None:
        if self.functions:
            raise GosError(
                f"{purpose} needs products of powers, such as g*T^2/Y, as coefficients, and {listing(self.functions)} "
                "is not one; use optimal_scaling or constrained_scaling, which take any coefficient"
            )

    def coefficient_name(self, key: object) -> str:
        if isinstance(key, str) and key.strip().isascii() and key.strip().isdecimal() and len(key) < 10:
            key = int(key)
        if isinstance(key, Integral) and not isinstance(key, bool):
            if f"lambda{key}" in self.names:
                return f"lambda{key}"
            if not 1 <= int(key) <= len(self.names):
                raise GosError(f"there is no coefficient number {key}: they count from 1 to {len(self.names)}")
            return self.names[int(key) - 1]
        for name in (key, str(key).strip().replace("λ", "lambda")):
            if name in self.names:
                return self.names[self.names.index(name)]
        raise unknown("coefficient", key, self.names)

    def small_names(self, small: Small) -> tuple[str, ...]:
        chosen = {self.coefficient_name(key) for key in small_keys(small)}
        return tuple(name for name in self.names if name in chosen)


def small_keys(small: Small) -> list[Any]:
    """`small` as a list of names and numbers. None and 0 mean that there is none."""
    if isinstance(small, Iterable) and not isinstance(small, str):
        return list(small)
    return [] if small is None or (small in (0, "0") and small is not False) else [small]


def require_values(parameters: Mapping[str, Value]) -> None:
    if missing := [name for name, value in parameters.items() if value.number is None]:
        unit = parameters[missing[0]].unit.text
        raise GosError(
            f"this needs numbers, and there is no value for {listing(missing)}; "
            f'give one as in {missing[0]} = "{f"2.5 {unit}".strip()}"'
        )
