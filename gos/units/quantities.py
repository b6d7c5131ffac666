"""Reads the quantities and units of any Pint registry."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gos.errors import GosError
from gos.syntax.printing import number_text
from gos.syntax.products import combine
from gos.syntax.values import rational
from gos.units import registries
from gos.units.exponents import product_text
from gos.units.registries import Meaning
from gos.units.unit import Unit
from gos.units.unit_text import parse_unit


def is_quantity(given: Any) -> bool:
    return hasattr(given, "magnitude") and hasattr(given, "unit_items")


def linear_unit(unit: Any) -> Unit:
    """The unit in which `linear_form` gives a quantity of this Pint unit."""
    return linear_form(registries.registry_of(unit).Quantity(1, unit))[1]  # 1 * unit is refused for degC


def linear_form(quantity: Any) -> tuple[Any, Unit]:
    """The magnitude and the unit of a quantity. One in a logarithmic unit is converted by Pint first."""
    meaning = registries.meaning_of(quantity.units)
    if not meaning.is_linear:
        return linear_form(quantity.to_root_units())
    names = {name: rational(power) for name, power in quantity.unit_items()}
    text = "*".join(name if power == 1 else f"{name}^({power})" for name, power in names.items())
    if unit := _read_alike(text, meaning):
        return quantity.magnitude, unit
    unit = _in_base_units(meaning)
    if any(name.startswith("delta_") for name in names):
        unit = replace(unit, named={"delta_degree_Celsius": Fraction(1)}) if unit.dimension == {"K": 1} else unit
    return quantity.magnitude, replace(unit, offset=meaning.offset)


def is_portable(unit: Unit) -> bool:
    """Whether its text says all of it. Text cannot give the zero point of a unit that only one registry has."""
    return not unit.offset or parse_unit(unit.text).offset == unit.offset


def keeps_its_unit(quantity: Any) -> bool:
    """Whether a model can hold the quantity in the unit that it has."""
    return registries.meaning_of(quantity.units).is_linear and is_portable(linear_unit(quantity.units))


def base_unit(unit: Unit) -> Unit:
    return parse_unit(product_text(unit.dimension))


def _read_alike(text: str, meaning: Meaning) -> Unit | None:
    """The unit of this text, if gos reads it as the quantity's own registry does."""
    try:
        unit = parse_unit(text)
    except GosError:
        return None
    pairs = ((unit.factor, meaning.factor), (unit.offset, meaning.offset))
    agree = unit.dimension == meaning.dimension and all(math.isclose(*pair, rel_tol=1e-12) for pair in pairs)
    return unit if agree else None


def _in_base_units(meaning: Meaning) -> Unit:
    """A unit of the same size that reads the same everywhere, such as (1.7018 m)."""
    powers = combine([(meaning.dimension, 1), ({"rad": meaning.radians}, 1)])
    if meaning.factor == 1:
        return parse_unit(product_text(powers))
    text = re.sub("^1", "count", product_text(powers))
    return parse_unit(f"({number_text(Fraction(repr(float(meaning.factor))))} {text})")
