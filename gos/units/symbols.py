"""Looks up one unit name. A name is read as its users mean it, or refused with every likely meaning."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from gos.errors import GosError, nearest, shorten
from gos.syntax.products import combine
from gos.units import registries, vocabulary
from gos.units.unit import Unit

_BASES = {"m": "meter", "s": "second", "g": "gram", "mol": "mole", "K": "kelvin", "A": "ampere"}
_PREFIXES = {"": ("", 0), "k": ("kilo", 3), "c": ("centi", -2), "m": ("milli", -3), "u": ("micro", -6)}
# Pint takes half a second to start, so the base units and their usual multiples do without it.
WITHOUT_PINT = {
    prefix + base: Unit(
        prefix + base,
        Fraction(10) ** (decades - 3 if base == "g" else decades),
        dimension={"kg" if base == "g" else base: Fraction(1)},
        named={long_prefix + long_base: Fraction(1)},
    )
    for prefix, (long_prefix, decades) in _PREFIXES.items()
    for base, long_base in _BASES.items()
}


class LogarithmicUnitError(GosError):
    """A logarithmic unit has no size, though a value in it can still be converted."""


def look_up(symbol: str) -> Unit:
    if symbol in WITHOUT_PINT:
        return WITHOUT_PINT[symbol]
    if symbol.startswith(registries.COUNT_PREFIX):
        return _in_brackets(symbol.removeprefix(registries.COUNT_PREFIX))
    if symbol in vocabulary.AMBIGUOUS:
        raise ambiguity(symbol, vocabulary.AMBIGUOUS[symbol])
    if symbol in vocabulary.GAUGE_PRESSURES:
        raise GosError(
            f"'{symbol}' is a gauge pressure, measured from that of the surrounding air; "
            "add the air's pressure and give the absolute pressure"
        )
    readings = registries.application_registry().parse_unit_name(symbol)
    is_defined = any(not prefix for prefix, _, _ in readings)  # by Pint or by the user, and not guessed from a prefix
    if not is_defined and (unit := _beyond_pint(symbol)):
        return unit
    if not readings and symbol != "dimensionless":
        raise GosError(f"unknown unit '{shorten(symbol, 60)}'{_advice(symbol)}")
    if not is_defined and readings and not _is_usual(symbol, *readings[0][:2]):
        if any(_likely_meant(symbol)):
            raise GosError(f"'{symbol}' would be read as '{pint_name(symbol)}'{_advice(symbol)}")
        raise GosError(
            f"'{symbol}' would be read as '{pint_name(symbol)}'; write that in full if you mean it{_or_a_count(symbol)}"
        )
    return from_pint(symbol)


def pint_name(symbol: str) -> str:
    """Pint's full name for a symbol, which is empty for a pure number."""
    import pint

    try:
        return registries.application_registry().get_name(symbol)
    except pint.PintError:  # such as a prefix before degC
        raise GosError(f"'{shorten(symbol, 60)}' is not a unit") from None


def from_pint(symbol: str) -> Unit:
    if not (name := pint_name(symbol)):
        return Unit()
    meaning = registries.meaning_of_name(name)
    if not meaning.is_linear:
        raise LogarithmicUnitError(f"'{symbol}' is a logarithmic unit; give the linear value")
    short = registries.application_registry().get_symbol(name)
    if symbol == short + "s" and short != name and symbol not in vocabulary.PLURALS:
        if short in vocabulary.AMBIGUOUS:
            raise ambiguity(short, vocabulary.AMBIGUOUS[short])
        raise GosError(f"'{symbol}' is ambiguous; write '{short} s' for a product, or else '{short}'")
    return Unit(symbol, meaning.factor, meaning.offset, meaning.dimension, {name: Fraction(1)}, radians=meaning.radians)


def ambiguity(symbol: str, meanings: Mapping[str, str]) -> GosError:
    *others, last = (f"'{spelling}' for {meaning}" for meaning, spelling in meanings.items())
    return GosError(f"'{symbol}' is ambiguous; in its place write {', '.join(others)}, or {last}")


def _is_usual(symbol: str, prefix: str, base: str) -> bool:
    """Whether people put this prefix before this unit, or have at least spelt it out."""
    if symbol.startswith(prefix):
        return True
    if base in vocabulary.METRIC.split():
        return prefix not in vocabulary.UNUSED_PREFIXES
    return prefix in vocabulary.PREFIXES_OF.get(base, ())


def _beyond_pint(symbol: str) -> Unit | None:
    if symbol in vocabulary.EVERYDAY:
        number, names = vocabulary.EVERYDAY[symbol]
        return _made_of(symbol, Fraction(number), names)
    if symbol in vocabulary.COUNTED:
        return _count(symbol, symbol)
    for prefix, decades in {"": 0, "G": 9, **vocabulary.USUAL_PREFIXES}.items():
        if not symbol.startswith(prefix):
            continue
        stem, size = symbol.removeprefix(prefix), Fraction(10) ** decades
        if stem in vocabulary.CAPITALISED:
            return _made_of(symbol, size, {vocabulary.CAPITALISED[stem]: 1})
        if vocabulary.COUNTED.get(stem) in vocabulary.COUNTED_WITH_PREFIXES:
            return replace(_count(symbol, stem), factor=size, multiple=float(size))
    return None


def _made_of(symbol: str, number: Fraction, names: Mapping[str, int]) -> Unit:
    parts = [(from_pint(name), power) for name, power in names.items()]
    factor = number
    for part, power in parts:
        factor *= part.factor**power
    return Unit(
        symbol,
        factor,
        sum((part.offset for part, _ in parts), Fraction(0)),
        combine((part.dimension, power) for part, power in parts),
        combine((part.named, power) for part, power in parts),
        float(number),
        sum((part.radians * power for part, power in parts), Fraction(0)),
    )


def _count(text: str, word: str) -> Unit:
    dimension = {registries.counted(word): Fraction(1)}
    return Unit(text, dimension=dimension, named=dimension)


def _in_brackets(word: str) -> Unit:
    """Many people write a unit as [mg], which must not become a count of things called mg."""
    if word not in vocabulary.COUNTED and (unit := _accepted(word)) and unit.dimension != {f"[{word}]": 1}:
        raise GosError(f"square brackets are for things that are counted, and '{word}' is a unit; leave them out")
    return _count(f"[{word}]", word)


def _accepted(symbol: str) -> Unit | None:
    try:
        return look_up(symbol)
    except GosError:
        return None


def _or_a_count(symbol: str) -> str:
    """A short symbol is more likely to be a unit that gos does not know."""
    if len(symbol) < 4 or not symbol.isalpha():
        return ""
    return f". If it is a kind of thing that you count, write '[{symbol}]'"


def _advice(symbol: str) -> str:
    if likely := list(dict.fromkeys(_likely_meant(symbol))):
        return "; did you mean " + " or ".join(f"'{spelling}'" for spelling in likely) + "?"
    return "; write it with units that gos knows, such as m, s, kg and mol" + _or_a_count(symbol)


def _likely_meant(symbol: str) -> Iterator[str]:
    """Guess the unit from another case, a missing space or a slip in a long word. Short symbols are never guessed."""
    prefixed = [
        prefix + base
        for base in vocabulary.FAMILIAR_SYMBOLS.split()
        for prefix in ("", *"pnumckMG", "h" * (base == "Pa"))
    ]
    for known in (*prefixed, *vocabulary.OTHER_SYMBOLS.split()):
        if known.lower() == symbol.lower() and len(symbol) > 1 and known not in vocabulary.AMBIGUOUS:
            yield known
    if glued := re.fullmatch(r"(kg|g|mol|kmol|m|cm)(\d?)K", symbol):
        yield f"({glued[1]}{'^' * len(glued[2])}{glued[2]} K)"
    if len(symbol) >= 5:
        prefix = re.match("(pico|nano|micro|milli|centi|kilo|mega|giga)?", symbol.lower())
        start = prefix[0] if prefix else ""
        if (word := nearest(symbol[len(start) :], vocabulary.FAMILIAR_WORDS.split(), 0.82)) and _accepted(start + word):
            yield start + word
