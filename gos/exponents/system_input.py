"""Makes a PowerSystem from what a user gives in place of equations: tables, arrays or units."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gos.errors import GosError
from gos.exponents.declarations import Declared, check_distinct, check_unitless, numbers_of, read_table, units_of
from gos.exponents.formula import Formula
from gos.exponents.monomials import Monomials
from gos.exponents.system import PowerSystem
from gos.exponents.table_reader import TableReader
from gos.syntax import values
from gos.syntax.scope import Scope
from gos.units import Unit, Value, read_unit, read_value
from gos.units.dimension_check import DimensionCheck


def from_tables(
    scales: Declared,
    parameters: Declared,
    coefficients: Mapping[str, str | Callable[..., float]],
    groups: Mapping[str, str] | None = None,
    fixed: Mapping[str, str] | None = None,
) -> PowerSystem:
    units = read_table(scales, "scales", "scale", read_unit)
    given = read_table(parameters, "parameters", "parameter", read_value)
    check_distinct(scales=units, parameters=given)
    has_units = isinstance(scales, Mapping)
    if not has_units:
        check_unitless(given)
    reader = _reader(units, given)
    return PowerSystem(
        units, has_units, reader, reader.coefficients(coefficients), groups, reader.fixed_scales(fixed, units)
    )


def from_arrays(exponent_rows: ArrayLike, kappa: ArrayLike) -> PowerSystem:
    try:
        exponents, factors = np.array(exponent_rows, object), np.array(kappa, float)
        finite = np.isfinite(exponents.astype(float)).all()
    except (TypeError, ValueError, OverflowError):
        raise GosError("C must be a matrix of real numbers, and kappa a list of them") from None
    if exponents.ndim != 2 or factors.shape != exponents.shape[:1]:
        raise GosError(f"C needs one row for each kappa, but their shapes are {exponents.shape} and {factors.shape}")
    if not finite or not np.all(np.isfinite(factors) & (factors > 0)):
        raise GosError("every exponent must be finite, and every kappa finite and positive")
    scales = {f"theta{j + 1}": Unit() for j in range(exponents.shape[1])}
    coefficients = {}
    for number, (row, log) in enumerate(zip(exponents, np.log10(factors), strict=True), 1):
        powers = {scale: values.rational(exponent) for scale, exponent in zip(scales, row, strict=True) if exponent}
        coefficients[f"lambda{number}"] = Formula(powers, float(log))
    return PowerSystem(scales, False, _reader(scales, {}), coefficients, None, {}, numbers_only=True)


def from_units(parameters: Mapping[str, Any], named: Mapping[str, str] | None) -> PowerSystem:
    """A system of parameters alone, which is enough to find their groups."""
    if not isinstance(parameters, Mapping):
        raise GosError('pi_groups takes a model, or each parameter\'s unit, as in {"v": "m/s", "L": "m"}')
    units = read_table(parameters, "parameters", "parameter", lambda given: Value(None, read_value(given).unit))
    return from_tables({}, units, {}, named)


def _reader(scales: Mapping[str, Unit], parameters: Mapping[str, Value]) -> TableReader:
    dimensions = {name: unit.dimension for name, unit in units_of(scales, parameters).items()}
    check = DimensionCheck(dimensions, frozenset(scales), numbers_of(parameters))
    return TableReader(Scope([*scales, *parameters]), check, Monomials(parameters, check))
