"""A unit and a value, once they have been read."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from gos.frozen import FrozenDict
from gos.syntax import values
from gos.syntax.printing import number_text
from gos.units import registries
from gos.units.exponents import Exponents, product_text


@dataclass(frozen=True)
class Unit:
    """A value x in this unit is `x * factor + offset` in SI."""

    text: str = ""
    factor: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    dimension: Exponents = field(default_factory=dict)
    named: Exponents = field(default_factory=dict)  # Pint's names, and those of counted things
    multiple: float = 1.0  # what a number inside the unit adds to those, as in mg/(100 mL)
    radians: Fraction = Fraction(0)  # the power of the angle in it, which its dimension does not show

    def __post_init__(self) -> None:
        object.__setattr__(self, "dimension", FrozenDict(self.dimension))
        object.__setattr__(self, "named", FrozenDict(self.named))

    def to_si(self, value: Any) -> Any:
        return value * self._doubles[0] + self._doubles[1]

    def from_si(self, value: Any) -> Any:
        return (value - self._doubles[1]) / self._doubles[0]

    @cached_property
    def _doubles(self) -> tuple[float, float]:
        return float(self.factor), float(self.offset)

    @property
    def hertz(self) -> Fraction:
        """The power of hertz in it. They count cycles, where a unit with an angle counts radians."""
        return sum((power for name, power in self.named.items() if name.endswith("hertz")), Fraction(0))

    @property
    def has_turns(self) -> bool:
        return any(name.endswith(("turn", "revolutions_per_minute", "revolutions_per_second")) for name in self.named)

    def cycles_beside(self, turns: bool) -> Fraction:
        """The power of what counts cycles. Beside rpm, so does 1/min, which is how many data sheets write it."""
        is_per_minute = turns and not self.radians and re.search(r"min(ute)?\s*\^?\(?-1|1/min", self.text)
        return self.hertz - (self.named.get("minute", 0) if is_per_minute else 0)

    @property
    def is_difference(self) -> bool:
        """Whether it can only be a difference of temperatures, as delta_degC is."""
        return self.dimension == KELVIN.dimension and any(name.startswith("delta_") for name in self.named)

    def is_as_large_as(self, other: "Unit") -> bool:
        """Whether a number means the same in both."""
        return (self.factor, self.offset) == (other.factor, other.offset)

    def for_differences(self) -> "Unit":
        """The unit of a scale: kelvin for a temperature in degC or degF."""
        return KELVIN if self.offset else self

    def quantity(self, value: float) -> Any:
        return registries.quantity(value * self.multiple, self.named)

    def show(self, value: float) -> str:
        return f"{value:.6g} {self.text}".rstrip()


@dataclass(frozen=True)
class Value:
    """A parameter: its unit, and its number in that unit if it has one."""

    number: Fraction | None
    unit: Unit

    @property
    def si(self) -> Fraction | None:
        return None if self.number is None else self.number * self.unit.factor + self.unit.offset

    @property
    def text(self) -> str:
        """Text that reads back as this value."""
        if self.number is None:
            return self.unit.text
        sign = "-" if self.number < 0 else ""
        return f"{sign}{number_text(abs(self.number))} {self.unit.text}".rstrip()

    @property
    def conversion(self) -> str:
        """The value in SI base units, unless it was given in them."""
        in_base_units = set(re.findall(r"[^\W\d]+", self.unit.text)) <= {
            *registries.BASE_UNITS.values(),
            *self.unit.dimension,
        }
        if self.si is None or (self.si == self.number and in_base_units):
            return ""
        base = product_text(self.unit.dimension) if self.unit.dimension else ""
        text = f"{values.to_float(self.si):.6g} {base}".rstrip()
        if self.unit.has_turns:
            return f"{text} (radians: a turn is 2*pi)"
        return f"{text} (cycles: no factor 2*pi)" if self.unit.hertz else text


KELVIN = Unit("K", dimension={"K": Fraction(1)}, named={"kelvin": Fraction(1)})
