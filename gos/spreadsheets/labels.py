"""Finds a word of a heading that looks like a unit but is more likely a label, as in `flow A` and `Q_s`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from gos.errors import GosError
from gos.spreadsheets.headings import SUBSCRIPT, Heading
from gos.spreadsheets.unit_words import UnitFinder, Word, words_in
from gos.units import Unit, read_unit

# Brackets, a slash, a comma and "in" all mark what follows them as a unit.
_BARE_WORD = re.compile(r"(?<=[^\W_][ _.-])(?<![ _.]in[ _.])[^\W\d_]+\d*(?=$|[ _.])")
_MEASURED_IN_INCHES = re.compile(r"rain|pr[e]?c|ppt|snow|evap|runoff", re.IGNORECASE)
_SLOWEST_SPEED = 1e-4  # in m/s; a smaller unit, such as mm/h, is that of a depth in a time


class Label(NamedTuple):
    word: str
    rest: str  # the heading without it


def label_in(heading: Heading, name: str, declared: Unit) -> Label | None:
    """The one word that keeps a heading from being read, where the heading has no unit without it."""
    for found in _BARE_WORD.finditer(heading.name):
        if len(words_in(found[0])) != 1:  # "per", or several words without a gap
            continue
        *before, word = words_in(heading.name[: found.end()])
        if any(len(other.text) == 1 for other in before[1:]):  # two letters may make a unit, as in q_t_d
            continue
        rest = heading.text[: found.start()] + heading.text[found.end() :]
        with suppress(GosError):
            if _may_be_a_label(word, heading, declared) and Heading.read(rest).stated_unit(name, declared) is None:
                return Label(found[0], rest)
    return None


def _may_be_a_label(word: Word, heading: Heading, declared: Unit) -> bool:
    finder = UnitFinder(declared)
    if word.divides or word.power != 1 or not (units := finder.units_meant_by(word)):
        return False
    if finder.of_all([word]):
        return bool(SUBSCRIPT.match(heading.text))
    if word.text.lower() == "in":
        return declared.factor > _SLOWEST_SPEED and not _MEASURED_IN_INCHES.search(heading.text)
    if len(word.text) == 1:  # a subscript, unless it is just the symbol of another amount, as in rain_m for mm/h
        units = [unit for unit in units if unit.text == word.text and unit.dimension != {"s": 1}]
        units = [unit for unit in units if not unit.named.keys() & declared.named.keys()]
    elif any(unit.dimension != {"s": 1} for unit in units):
        finder.check_ordinary(word)  # nobody calls a column gpm or kW but for its unit
    return not any(_may_be_a_part(unit, declared) for unit in units)


def _may_be_a_part(unit: Unit, declared: Unit) -> bool:
    """Whether the numbers may be in this unit with the rest left unsaid, as with mm for mm/h or ppm for mg/L."""
    wholes = [declared, *(read_unit(f"{name}^{abs(power)}") for name, power in declared.named.items())]
    if unit.dimension == {"s": 1}:
        return any(whole.dimension == unit.dimension for whole in wholes)
    return not unit.dimension or any(_kind(whole) == _kind(unit) for whole in wholes)


def _kind(unit: Unit) -> Mapping[str, Any]:
    """Its dimension, but for the time, and with moles as a mass."""
    return {("kg" if base == "mol" else base): power for base, power in unit.dimension.items() if base != "s"}
