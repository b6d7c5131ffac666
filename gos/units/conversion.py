"""Converts values into a declared unit, and refuses where the two units would be taken for each other."""

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gos.errors import DimensionError, GosError, located, shorten
from gos.syntax.values import to_float
from gos.units import quantities
from gos.units.exponents import dimension_text
from gos.units.reading import level_in, read_unit, read_value
from gos.units.symbols import LogarithmicUnitError
from gos.units.unit import Unit, Value
from gos.units.vocabulary import NO_UNIT


def check_convertible(given: Unit, wanted: Unit) -> None:
    if given.dimension != wanted.dimension:
        found, needed = dimension_text(given.dimension), dimension_text(wanted.dimension)
        raise DimensionError(f"'{given.text or 1}' is {found}, but {needed} is needed")
    for one, other in ((given, wanted), (wanted, given)):
        if one.offset and other.is_difference:
            raise DimensionError(
                f"'{one.text}' is a temperature and '{other.text}' is a difference of temperatures, "
                f"so one cannot stand for the other; give the value in '{wanted.text}'"
            )
    turns = given.has_turns or wanted.has_turns
    if (given.cycles_beside(turns) - wanted.cycles_beside(turns)) * (given.radians - wanted.radians) < 0:
        raise DimensionError(
            f"'{given.text}' cannot be converted to '{wanted.text}', because one counts cycles and the other "
            f"counts radians, so the result would be off by a factor of 2*pi; give the value in '{wanted.text}'"
        )


def value_for(given: Any, unit: Unit) -> Value:
    """A value that may stand for one in `unit`. A bare number is taken to be in that unit."""
    try:
        value = read_value(given)
    except LogarithmicUnitError:
        if not isinstance(given, str) or (given := level_in(given)) is None:
            raise
        value = read_value(given)
    says_dimensionless = isinstance(given, str) and given.rstrip().endswith("dimensionless")
    if not (value.unit.text or says_dimensionless or quantities.is_quantity(given)):
        return Value(value.number, unit)
    if quantities.is_quantity(given) and value.si is not None and not quantities.keeps_its_unit(given):
        check_convertible(quantities.linear_unit(given.units), unit)
        return Value(Fraction(f"{to_float((value.si - unit.offset) / unit.factor):.15g}"), unit)
    check_convertible(value.unit, unit)
    return value


def convert(given: Any, unit: Unit) -> float:
    """The number of one value in `unit`."""
    value = value_for(given, unit)
    if value.si is None:
        raise GosError(f"'{shorten(str(given))}' has no number")
    return to_float((value.si - unit.offset) / unit.factor)


def convert_all(given: Any, unit: Unit) -> NDArray[np.float64]:
    """The numbers in `unit` of a value, or of a list or array of values."""
    if isinstance(given, str):
        return np.array([convert(given, unit)])
    if not quantities.is_quantity(given) and (seconds := _lengths_of_time(given)) is not None:
        return converted(seconds, read_unit("s"), unit)
    if not isinstance(given, np.ndarray) and quantities.is_quantity(inner := getattr(given, "data", None)):
        given = inner  # as an xarray can hold one
    if quantities.is_quantity(given):
        return converted(*quantities.linear_form(_with_doubles(given)), unit)
    if stated := _stated_unit(given):
        return converted(given, stated, unit)
    if isinstance(given, np.ndarray) and given.dtype.kind in "OU" and not np.ma.is_masked(given):
        given = given.tolist()
    if isinstance(given, list | tuple) and any(map(_has_unit, given)):
        return np.array([convert(entry, unit) for entry in given])
    return _numbers(given)


def _has_unit(entry: Any) -> bool:
    return isinstance(entry, str) or quantities.is_quantity(entry)


def _with_doubles(quantity: Any) -> Any:
    return type(quantity)(_numbers(quantity.magnitude), quantity.units)


def _stated_unit(array: Any) -> Unit | None:
    """The unit of an array that is not Pint's, such as a coordinate of an earlier result."""
    text = getattr(array, "units", None) or getattr(array, "unit", None)
    if text is None or (str(text) and str(text).strip().lower() in NO_UNIT):
        return None
    with located(f"the array's unit, '{shorten(str(text), 60)}'"):
        return read_unit(re.split(r"\s(?:since|after|from)\s", str(text))[0])  # as in "days since 2020-01-01"


def _lengths_of_time(given: Any) -> NDArray[np.float64] | None:
    """The seconds of NumPy's, pandas' or Python's lengths of time. None for anything else."""
    if isinstance(given, timedelta):
        given = [given]
    if isinstance(given, list | tuple) and given and all(isinstance(entry, timedelta) for entry in given):
        return np.array([entry.total_seconds() for entry in given])
    if isinstance(given, list | tuple) and given and all(isinstance(entry, np.timedelta64) for entry in given):
        given = np.array(given)
    if getattr(getattr(given, "dtype", None), "kind", "") != "m":
        return None
    lengths = np.asarray(given)
    if np.datetime_data(lengths.dtype)[0] in ("Y", "M", "generic"):
        raise GosError(f"a {lengths.dtype} has no fixed length; give it in days or a shorter unit")
    return lengths / np.timedelta64(1, "s")


def converted(magnitude: Any, given: Unit, wanted: Unit) -> NDArray[np.float64]:
    """Numbers in one unit, as numbers in another."""
    check_convertible(given, wanted)
    ratio, shift = given.factor / wanted.factor, (given.offset - wanted.offset) / wanted.factor
    return _numbers(magnitude) * to_float(ratio) + to_float(shift)


def _numbers(given: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(given)
        if array.dtype.kind in "iufO" and given is not None and not np.ma.is_masked(given):
            return np.array(array, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        pass
    raise GosError(f"expected real numbers, not {shorten(repr(given), 60)}")
