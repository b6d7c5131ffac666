"""A model reduced to exponents: log(lambda) = C log(theta) + D log(p) + log(factor)."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gos.dimensions import DimensionCheck
from gos.errors import GosError, listing, unknown
from gos.scaling import exact
from gos.scaling.declarations import Declared, check_distinct, check_unitless, numbers_of, read_table, units_of
from gos.scaling.formula import Formula, Groups
from gos.scaling.groups import complete_basis, sparse_basis
from gos.scaling.monomials import Monomials
from gos.scaling.table_reader import Function, TableReader
from gos.syntax import values
from gos.syntax.scope import Scope
from gos.syntax.tree import names_in
from gos.tables import Printable, section
from gos.units import Unit, Value, read_unit, read_value

_MOST_PARAMETERS_FOR_PREFERENCE = 30

Small = str | int | Iterable[str | int] | None


class System(Printable):
    """Scales, parameters, and dimensionless coefficients that are products of their powers.

    `scales` maps each name to its unit; as a list, the system has no units. A coefficient that is no
    product of powers may be any expression, or a Python function whose arguments are named after
    scales and parameters and get their SI values. `fixed` maps a scale to the product that it must equal.
    """

    def __init__(
        self,
        scales: Declared,
        parameters: Declared,
        coefficients: Mapping[str, str | Callable[..., float]],
        groups: Mapping[str, str] | None = None,
        fixed: Mapping[str, str] | None = None,
    ) -> None:
        units = read_table(scales, "scales", "scale", read_unit)
        given = read_table(parameters, "parameters", "parameter", read_value)
        check_distinct(scales=units, parameters=given)
        has_units = isinstance(scales, Mapping)
        if not has_units:
            check_unitless(given)
        dimensions = {name: unit.dimension for name, unit in units_of(units, given).items()}
        check = DimensionCheck(dimensions, frozenset(units), numbers_of(given))
        reader = TableReader(Scope([*units, *given]), check, Monomials(given, check))
        self._assemble(
            units, has_units, reader, reader.coefficients(coefficients), groups, reader.fixed_scales(fixed, units)
        )

    @classmethod
    def from_arrays(cls, C: ArrayLike, kappa: ArrayLike) -> Self:  # noqa: N803
        """The system lambda_i = kappa_i * prod_j theta_j^C_ij. It is enough for OS and OSC."""
        try:
            exponents, factors = np.array(C, object), np.array(kappa, float)
            finite = np.isfinite(exponents.astype(float)).all()
        except (TypeError, ValueError, OverflowError):
            raise GosError("C must be a matrix of real numbers, and kappa a list of them") from None
        if exponents.ndim != 2 or factors.shape != exponents.shape[:1]:
            raise GosError(
                f"C needs one row for each kappa, but their shapes are {exponents.shape} and {factors.shape}"
            )
        if not finite or not np.all(np.isfinite(factors) & (factors > 0)):
            raise GosError("every exponent must be finite, and every kappa finite and positive")
        scales = [f"theta{j + 1}" for j in range(exponents.shape[1])]
        system = cls(scales, (), {})
        system.coefficients = {
            f"lambda{i + 1}": Formula(
                {s: values.rational(e) for s, e in zip(scales, row, strict=True) if e}, float(log)
            )
            for i, (row, log) in enumerate(zip(exponents, np.log10(factors), strict=True))
        }
        system._names, system._numbers_only = list(system.coefficients), True
        return system

    def _assemble(
        self,
        scales: Mapping[str, Unit],
        has_units: bool,
        reader: TableReader,
        coefficients: Mapping[str, Formula | Function],
        groups: Mapping[str, str] | None,
        fixed: dict[str, Formula],
        others: Iterable[Formula] = (),
    ) -> None:
        self.scales = dict(scales)
        self.has_units = has_units
        self.coefficients = {name: entry for name, entry in coefficients.items() if isinstance(entry, Formula)}
        self._functions = {name: entry for name, entry in coefficients.items() if not isinstance(entry, Formula)}
        self._names = list(coefficients)
        self._numbers_only = False
        self._fixed = fixed
        self._named_groups = reader.groups(groups, self.scales)
        monomials = reader.monomials
        self._derived, self._pinned = monomials.derived, frozenset(monomials.pinned)
        self._declared = {name: value for name, value in monomials.parameters.items() if name not in self._derived}
        self._zeros = [name for name, value in monomials.parameters.items() if value.si == 0]
        formulas = [*self.coefficients.values(), *self._fixed.values(), *self._named_groups.values(), *others]
        used = {symbol for formula in formulas for symbol in formula.exponents}
        absorbed = self._pinned | names_in(*self._derived.values()) | self._derived.keys()
        self.parameters = {
            name: value
            for name, value in monomials.parameters.items()
            if value.si != 0 and (name in used or name not in absorbed)
        }
        if self._named_groups:
            self.groups  # noqa: B018  # checks them now, not at first use

    @property
    def names(self) -> list[str]:
        """The coefficients' names, in order."""
        return self._names

    @cached_property
    def groups(self) -> Groups:
        """A basis of the dimensionless groups: the named ones, then sparse ones."""
        parameters = list(self.parameters)
        if self.has_units:
            span = exact.null_space(self._dimension_matrix)
        else:
            span = self._invariants
            for name, group in self._named_groups.items():
                row = exact.matrix([group.exponents], parameters)
                if any((self._dimension_matrix * row.transpose()).entries()):
                    raise GosError(
                        f"group {name} = {group} changes with the scales, so it is no group of these equations"
                    )
        preferred = []
        if len(parameters) <= _MOST_PARAMETERS_FOR_PREFERENCE and self._invariants.nrows() < span.nrows():
            # The groups that matter come first, so that the others can be ignored.
            combinations = sparse_basis(self._invariants, parameters)
            preferred = [formula for formula in combinations if max(map(abs, formula.exponents.values())) <= 4]
        return complete_basis(self._named_groups, preferred, span, parameters, {*self._declared, *self.scales})

    @cached_property
    def combinations(self) -> list[Formula]:
        """The fewest products of parameters that determine every scaled coefficient."""
        self._require_monomials("counting combinations")
        return sparse_basis(self._invariants, list(self.parameters))

    @cached_property
    def _dimension_matrix(self) -> exact.Matrix:
        """M. Without units, the dimensions are those that the equations imply."""
        if not self.has_units:
            return exact.null_space(self._invariants)
        dimensions = [value.unit.dimension for value in self.parameters.values()]
        bases = list(dict.fromkeys(base for dimension in dimensions for base in dimension))
        return exact.matrix(dimensions, bases).transpose()

    @cached_property
    def _invariants(self) -> exact.Matrix:
        """Independent rows that span the rows of L: what no choice of scales can remove."""
        count = len(self._solved)
        both = exact.matrix((formula.exponents for formula in self._rows), [*self._solved, *self.parameters])
        reduced, pivots = exact.echelon(both)
        return exact.take_columns(exact.take_rows(reduced, range(count, len(pivots))), range(count, both.ncols()))

    @cached_property
    def _free(self) -> dict[str, Formula]:
        """The scales that the coefficients leave free, each with a formula of its dimension, or itself."""
        open_scales = [name for name in self.scales if name not in self._fixed]
        rows = (formula.substitute(self._fixed).exponents for formula in self.coefficients.values())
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
    def _placed(self) -> dict[str, Formula]:
        """The scales that are not solved for, in terms of those that are and of the parameters."""
        return {name: formula.substitute(self._free) for name, formula in self._fixed.items()} | self._free

    @cached_property
    def _solved(self) -> list[str]:
        return [name for name in self.scales if name not in self._placed]

    @cached_property
    def _symbols(self) -> list[str]:
        """What scales are expressed in: the parameters, and free scales that no parameters can express."""
        return [*self.parameters, *(name for name, formula in self._free.items() if name in formula.exponents)]

    @cached_property
    def _rows(self) -> list[Formula]:
        return [formula.substitute(self._placed) for formula in self.coefficients.values()]

    @cached_property
    def _exact(self) -> tuple[exact.Matrix, exact.Matrix]:
        """C, over the scales that are solved for, so that its columns are independent; and D."""
        rows = [formula.exponents for formula in self._rows]
        return exact.matrix(rows, self._solved), exact.matrix(rows, self._symbols)

    @cached_property
    def _floats(self) -> tuple[exact.Floats, exact.Floats, exact.Floats]:
        """C, D and the logarithms of the pure numbers."""
        c, d = self._exact
        return exact.to_floats(c), exact.to_floats(d), np.array([formula.log_factor for formula in self._rows])

    @cached_property
    def _log_values(self) -> dict[str, float]:
        """Logarithms of the SI magnitudes that are known. A free scale is one of its declared unit."""
        known = {name: values.log10(si) for name, value in self.parameters.items() if (si := value.si) is not None}
        return known | {name: values.log10(unit.for_differences().factor) for name, unit in self.scales.items()}

    def _require_values(self, symbols: Collection[str]) -> None:
        sources = (
            names_in(self._derived[s]) if s in self._derived else {s} for s in symbols if s not in self._log_values
        )
        lacking = set().union(*sources)
        require_values({name: value for name, value in self._declared.items() if name in lacking})

    def _require_monomials(self, purpose: str) -> None:
        if self._functions:
            raise GosError(
                f"{purpose} needs products of powers, and {listing(self._functions)} is not one; "
                "optimal_scaling and constrained_scaling take any coefficient"
            )

    def _coefficient_name(self, key: object) -> str:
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
                return str(name)
        raise unknown("coefficient", key, self.names)

    def _small_names(self, small: Small) -> tuple[str, ...]:
        chosen = {self._coefficient_name(key) for key in small_keys(small)}
        return tuple(name for name in self.names if name in chosen)

    def __str__(self) -> str:
        entries = ([name, "=", str(self.coefficients.get(name, "a function"))] for name in self.names)
        return "\n".join(
            [
                f"System: {len(self.names)} coefficients, {len(self.scales)} scales, {len(self.parameters)} parameters",
                *section("Scales", ([name, unit.text] for name, unit in self.scales.items())),
                *section("Parameters", ([name, value.text] for name, value in self.parameters.items())),
                *section("Coefficients", entries),
            ]
        )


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


def pi_groups(parameters: Mapping[str, Any], named: Mapping[str, str] | None = None) -> Groups:
    """A basis of the dimensionless products of parameters with these units, starting with those `named`."""
    if not isinstance(parameters, Mapping):
        raise GosError('pi_groups takes a model, or each parameter\'s unit, as in {"v": "m/s", "L": "m"}')
    units = read_table(parameters, "parameters", "parameter", lambda given: Value(None, read_value(given).unit))
    return System({}, units, {}, named).groups
