"""Keeps the units of a stored model file readable, where a symbol in them is now refused as ambiguous."""

import re
from contextlib import suppress

from gos.errors import GosError, warn
from gos.syntax.parser import NAME, plain
from gos.units import vocabulary
from gos.units.reading import read_value
from gos.units.symbols import from_pint


def as_first_read(text: str, place: str) -> str:
    """The text itself if it is accepted, and otherwise with Pint's full names, which is how format 1 read it."""
    try:
        read_value(text)
    except GosError as refusal:
        with suppress(GosError):
            spelt_out = re.sub(rf"(?<![\w.])(\d[\d.]*(?:[eE][-+]?\d+)?)?({NAME})", _spelt_out, plain(text))
            read_value(spelt_out)
            warn(f"{place}: '{text}' is read as '{spelt_out}', as it was when the file was saved. Note that {refusal}")
            return spelt_out
    return text


def _spelt_out(found: re.Match[str]) -> str:
    number, symbol = found[1] or "", found[2]
    if re.fullmatch(r"[eE]\d*", symbol) and number:  # the exponent of the number
        return found[0]
    unit = from_pint(symbol)
    name = next(iter(unit.named), symbol)
    if name in vocabulary.AMBIGUOUS and not unit.dimension:  # as for mil, which is its own full name
        name = f"({float(unit.factor)!r} rad)"
    return number + name
