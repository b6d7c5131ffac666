"""Reads a unit or a value from whatever a user gives: text, a number, or a Pint quantity."""

import math
import re
from decimal import Decimal
from numbers import Real
from typing import Any

from gos.errors import GosError, shorten
from gos.syntax import values
from gos.syntax.parser import MAX_CHARACTERS, NUMBER, plain, read_number
from gos.units import quantities, registries
from gos.units.unit import Unit, Value
from gos.units.unit_text import parse_unit

_SIGNED = rf"[-+]?\s*{NUMBER}"
_POWER_OF_TEN = r"10\s*(?:\^|\*\*)\s*(?:\(\s*([-+]?\d+)\s*\)|([-+]?\d+)(?![.\d]))"


def read_unit(given: Any) -> Unit:
    """A unit from text or from a Pint unit of any registry."""
    if isinstance(given, Unit):
        return given
    if hasattr(given, "dimensionality"):
        return _pint_unit(given.units if quantities.is_quantity(given) else given)
    if given is None or (isinstance(given, int) and given == 1):
        return Unit()
    if not isinstance(given, str):
        raise GosError(f'expected a unit such as "m/s", not {shorten(repr(given))}')
    text = _tidy(given)
    if re.match(r"[-+.\d]", text) and not re.match(r"1\s*(/|$)", text):
        raise GosError(f"expected a unit alone, not the value '{shorten(text)}'")
    return parse_unit(text)


def read_value(given: Any) -> Value:
    """A value from text, a number or a Pint quantity. A unit alone has no number."""
    if isinstance(given, Value):
        return given
    if isinstance(given, str):
        return _parse_value(_tidy(given))
    if quantities.is_quantity(given):
        return _pint_value(given)
    if given is None or hasattr(given, "dimensionality"):
        return Value(None, read_unit(given))
    if getattr(given, "shape", None) == () and hasattr(given, "item"):
        given = given.item()
    if isinstance(given, bool) or not isinstance(given, Real | Decimal):
        raise GosError(f'expected a number, or a value such as "9.81 m/s^2", not {shorten(repr(given))}')
    if not math.isfinite(values.to_float(given)):  # type: ignore[arg-type]
        raise GosError("the value must be finite, and within the limit of 1e308")
    return Value(values.rational(given), Unit())


def level_in(text: str) -> Any:
    """The Pint quantity of text in a logarithmic unit, such as 10 dBm. None if it cannot be converted."""
    level = re.fullmatch(rf"({_SIGNED})\s*(\w+)", _tidy(text))
    # Plain decibels stay refused, since they may compare either powers or amplitudes.
    if level and (unit := registries.application_registry().Unit(level[2])).dimensionality:
        return registries.registry_of(unit).Quantity(float(level[1].replace(" ", "")), unit)
    return None


def _pint_unit(given: Any) -> Unit:
    if not registries.meaning_of(given).is_linear:
        raise GosError(f"'{given}' is a logarithmic unit; declare a linear one")
    unit = quantities.linear_unit(given)
    if not quantities.is_portable(unit):
        raise GosError(
            f"'{given}' has a zero point that only its own registry knows, so a model file could not hold it; "
            "declare a unit without one, such as K"
        )
    return unit


def _pint_value(quantity: Any) -> Value:
    number = read_value(quantity.magnitude).number  # before Pint meets a magnitude that it cannot convert
    if number is None:
        raise GosError(f"expected a number, not {shorten(repr(quantity.magnitude))}")
    if not registries.meaning_of(quantity.units).is_linear:
        magnitude, unit = quantities.linear_form(type(quantity)(float(number), quantity.units))
        return Value(read_value(magnitude).number, unit)
    value = Value(number, quantities.linear_form(quantity)[1])
    return value if quantities.is_portable(value.unit) else Value(value.si, quantities.base_unit(value.unit))


def _tidy(text: str) -> str:
    if len(text) > MAX_CHARACTERS // 1000:
        raise GosError(f"a value or unit is longer than the limit of {MAX_CHARACTERS // 1000} characters")
    return " ".join(plain(text).split())


def _parse_value(text: str) -> Value:
    if re.match(r"[-+]?(inf(inity)?|nan)\b", text, re.IGNORECASE):
        raise GosError(f"the value must be finite, not '{text}'")
    if comma := re.match(r"[-+]?[\d.]*,\d[\d.,]*", text):
        raise GosError(_comma_advice(text, comma[0]))
    if re.match(r"1/\s*(?:[^\W\d]|[(°%])", text):  # "1/s" is a unit; "1 1/s" and "1 /s" are values
        return Value(None, parse_unit(text))
    if found := re.match(rf"(?:({_SIGNED})\s*[*x]\s*|([-+]?)){_POWER_OF_TEN}", text):
        mantissa = found[1].replace(" ", "") if found[1] else found[2] + "1"
        number = read_number(mantissa) * read_number(f"1e{found[3] or found[4]}")
    elif found := re.match(rf"({_SIGNED})(?:(?:/\s*|\s+/\s+)({NUMBER}))?", text):  # but 5 /100 mL is per 100 mL
        if not (divisor := read_number(found[2] or "1")):
            raise GosError(f"'{text}' divides by zero")
        number = read_number(found[1].replace(" ", "")) / divisor
    else:
        return Value(None, parse_unit(text))
    rest = re.sub(r"^\*(?!\*)\s*", "", text[found.end() :].strip())
    if rest.startswith(("^", "**")):
        raise GosError(
            f"cannot read the number in '{shorten(text)}': only 10 may carry an exponent, a whole number within "
            "the limit of 308; write it as in 6.4e6"
        )
    split_exponent = re.match(r"(\s*[eE]\s*|[dD])[-+]?\s*\d", text[found.end() :])
    if split_exponent or (re.match(r"[-+.'_\d]", rest) and not re.match(r"1\s*/", rest)):
        raise GosError(f"cannot read the number in '{shorten(text)}'; write it in one piece, as in 6378100 or 6.4e6")
    value = Value(number, parse_unit("1" + rest if rest.startswith("/") else rest))
    if any(part and not 0 < abs(values.to_float(part)) < math.inf for part in (number, value.si)):
        raise GosError(f"'{shorten(text)}' is outside the limits of 1e-307 to 1e308")
    return value


def _comma_advice(text: str, number: str) -> str:
    rest, readings = text[len(number) :], []
    if re.fullmatch(r"[-+]?(\d*|\d{1,3}(\.\d{3})+),\d+", number):
        readings.append(f"'{number.replace('.', '').replace(',', '.')}{rest}' if the comma is a decimal point")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", number):
        readings.append(f"'{number.replace(',', '')}{rest}' if the comma separates thousands")
    return f"a number cannot have a comma in it; write {', or '.join(readings) or 'it as in 1234.5'}"
