"""Measured inputs. Each becomes a definition: a few parameters that carry its units, and a table of pure numbers.

So it has a size and a time like any other term, and scaling, maps and conditions need to know nothing more of it.
"""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, located, shorten, unknown
from gos.syntax.tabulated import INTERPOLATIONS, Tabulated
from gos.units import Unit, Value, convert_all, read_unit

FILE_KEYS = ("file", "column", "column_unit", "time", "time_unit")  # they are gone once the table has been read
KEYS = ("unit", "times", "values", "interpolation", *FILE_KEYS)


@dataclass(frozen=True, eq=False)
class Input:
    """The times and the values are in their declared units."""

    name: str
    unit: Unit
    time_unit: Unit
    times: Floats
    values: Floats
    interpolation: str

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Its keys in a model file."""
        numbers = {"times": tuple(self.times.tolist()), "values": tuple(self.values.tolist())}
        return {"unit": self.unit.text, "interpolation": self.interpolation, **numbers}

    @property
    def time_name(self) -> str:
        return f"{self.name}_time"

    @cached_property
    def parameters(self) -> dict[str, Value]:
        """A temperature has a mean and a swing about it. Anything else has one factor, so that its zeros stay exact."""
        steps = Tabulated.through("", self.times, self.values, self.interpolation)
        mean, differences = steps.mean(*self.times[[0, -1]]), self.unit.for_differences()
        weights = np.gradient(self.times) / np.ptp(self.times)
        deviation = np.sqrt(weights @ (self.values - mean) ** 2 / weights.sum())
        speed = np.sqrt(np.sum(np.diff(self.values) ** 2 / np.diff(self.times)) / np.ptp(self.times))
        time = {self.time_name: _rounded(deviation / speed if speed else np.ptp(self.times), 3, self.time_unit)}
        level = {f"{self.name}_mean": _rounded(mean, 6, self.unit)}
        if self._is_a_temperature:
            swing = deviation * float(self.unit.factor / differences.factor) if speed else 1
            return level | {f"{self.name}_swing": _rounded(swing, 3, differences)} | time
        if mean and (self.values.min() >= 0 or self.values.max() <= 0):
            return level | time
        return {f"{self.name}_swing": _rounded(np.hypot(mean, deviation) or 1, 3, self.unit)} | time

    @cached_property
    def shape(self) -> Tabulated:
        *level, size, time = (float(value.si or 0) for value in self.parameters.values())
        values = (self.unit.to_si(self.values) - sum(level)) / size
        return Tabulated.through(
            f"{self.name}_shape", self.time_unit.to_si(self.times) / time, values, self.interpolation
        )

    def formula(self, time: str) -> str:
        *level, size, _ = self.parameters
        return " + ".join([*level, f"{size}*{self.shape}({time}/{self.time_name})"])

    @property
    def _is_a_temperature(self) -> bool:
        return self.unit.dimension == {"K": 1} and not self.unit.is_difference


def _rounded(number: float, digits: int, unit: Unit) -> Value:
    return Value(Fraction(f"{number:.{digits}g}"), unit)


def checked_entry(entry: Any) -> Mapping[str, Any]:
    if not isinstance(entry, Mapping):
        raise GosError(
            f'expected a table, as in {{unit = "degC", file = "weather.csv"}}, not {shorten(repr(entry), 60)}'
        )
    if strange := [key for key in entry if key not in KEYS]:
        raise unknown("key", strange[0], KEYS)
    return entry


def read_input(name: str, entry: Mapping[str, Any], time_unit: Unit, has_units: bool) -> Input:
    if not entry.keys().isdisjoint(FILE_KEYS) or not entry.keys() >= {"times", "values"}:
        raise GosError("it needs a file, with a column if that has several; or else times and values")
    if has_units and "unit" not in entry:
        raise GosError('it needs a unit, such as unit = "degC", or "" for a pure number')
    unit, interpolation = read_unit(entry.get("unit", "")), entry.get("interpolation", INTERPOLATIONS[0])
    if unit.dimension and not has_units:
        raise GosError(f"it has the unit '{unit.text}', but the variables have none; give every variable a unit")
    if interpolation not in INTERPOLATIONS:
        raise unknown("interpolation", interpolation, INTERPOLATIONS)
    times, values = _column(entry, "times", time_unit), _column(entry, "values", unit)
    if len(times) != len(values) or len(times) < 2:
        raise GosError(f"it needs a value for each of two or more times, but has {len(values)} for {len(times)}")
    if (late := np.flatnonzero(np.diff(times) <= 0)).size:
        before, after = map(time_unit.show, times[late[0] : late[0] + 2])
        raise GosError(f"its times must rise, but entry {late[0] + 2}, {after}, follows {before}")
    return _input(name, unit.text, time_unit.text, times.tobytes(), values.tobytes(), interpolation)


@lru_cache(maxsize=32)  # a search reads the same table again with each model that it writes
def _input(name: str, unit: str, time_unit: str, times: bytes, values: bytes, interpolation: str) -> Input:
    found = Input(
        name, read_unit(unit), read_unit(time_unit), np.frombuffer(times), np.frombuffer(values), interpolation
    )
    with np.errstate(all="ignore"):
        spread = np.ptp(found.values) ** 2 * len(found.values) / np.diff(found.times).min(), np.ptp(found.times) ** 4
    if not np.isfinite(spread).all():
        raise GosError("its numbers are too large, or its times too close together; use other units")
    return found


def _column(entry: Mapping[str, Any], key: str, unit: Unit) -> Floats:
    with located(key):
        values = np.asarray(convert_all(entry[key], unit), float)
        if values.ndim != 1:
            raise GosError("expected a flat list of numbers")
        if (empty := np.flatnonzero(~np.isfinite(values))).size:
            raise GosError(f"entry {empty[0] + 1} is {values[empty[0]]}; give it a value, or leave its time out")
    return values


def rescalings(inputs: Mapping[str, Input], parameters: Mapping[str, Value]) -> Iterator[str]:
    """A warning for each of the inputs' parameters that has been given another value."""
    for each in inputs.values():
        for key, own in each.parameters.items():
            if parameters[key].si != own.si:
                yield (
                    f"{key} is {parameters[key].text}, while the table of {each.name} has {own.text}, so the input "
                    f"is shifted or stretched to match. If you mean something else by {key}, rename it"
                )


def with_inputs(keys: Mapping[str, Any], inputs: Mapping[str, Input], called: Container[Any]) -> dict[str, Any]:
    """The keys of a model that is made from one with these inputs, with those whose shapes are still `called`."""
    kept = {key: each.spec for key, each in inputs.items() if each.shape in called}
    tables = {table: {k: v for k, v in keys[table].items() if k not in kept} for table in ("definitions", "outputs")}
    return {**keys, **tables, "inputs": kept}
