"""Units and values as people type them. Pint looks up one unit name at a time; exponents stay rational."""

from gos.units.conversion import check_convertible, convert, convert_all, value_for
from gos.units.exponents import Exponents, dimension_text, exponent_text, product_text
from gos.units.reading import read_unit, read_value
from gos.units.unit import Unit, Value

__all__ = [
    "Exponents",
    "Unit",
    "Value",
    "check_convertible",
    "convert",
    "convert_all",
    "dimension_text",
    "exponent_text",
    "product_text",
    "read_unit",
    "read_value",
    "value_for",
]
