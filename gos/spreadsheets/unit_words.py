"""Finds the unit among the words of a heading, as in `I/mA`, `Ta in °F` and `q_g_per_h`.

A word that may be a unit is never passed over. Either it is part of a unit of the wanted dimension, or it is an error.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from gos.errors import GosError, shorten
from gos.spreadsheets import vocabulary
from gos.units import Unit, check_convertible, read_unit
from gos.units.registries import BASE_UNITS

_LETTERS = r"[^\W\d_]+"
# A power may follow a length without a caret, as in m3. Elsewhere a digit is a label or a height, as in T2m.
_WORD = re.compile(
    rf"(?P<letters>{_LETTERS}|[%‰])(?:(?:\^|(?=-)|(?:(?<=[mM])|(?<=ft))[._]?(?=[23]))(?P<power>-?[1-4])(?!\d))?"
    r"|(?P<number>\d+(?:\.\d+)?)|(?P<slash>/)"
)
_REWRITTEN = {
    "°\N{CYRILLIC CAPITAL LETTER ES}": "°C",
    r"(?i)(?:°|deg(?:rees?|s)?)[\s._]*(c|f|k)(?:elsius|ahrenheit|elvin)?(?![^\W\d_])": r" deg\1 ",
    r"(?i)\bdegk\b": "K",
    r"(?i)(te?mp)([cfk])(?![^\W\d_])": r"\1 \2",
    r"(?i)per[ _]cent": "%",
    r"(?i)(?<![a-z])(?:cubic|cu)[ _.]+([a-z]+)": r"\1^3",
    r"(?i)(?<![a-z])(?:square|sq)[ _.]+([a-z]+)": r"\1^2",
    r"(?i)(?<![a-z])(mm|in)[ _]?hg": r"\1Hg",
    "°": " deg ",
    r"(?<=[_.])1[_.](?=(s|min|h|d|day)\b)": "/",
    # Capitals part words, but the m of CurrentmA may belong to either.
    r"(?<=[A-Za-z][a-z]{2})(?<!deg)(?:(?<![mkun])(?=[A-Z])|(?=[A-Z][a-z]{2}|[CFK]))": " ",
}
_UNIT_IN_A_WORD = re.compile(
    r"(?!pH)[a-zμ]{1,2}[A-Z].*|[MG]W.+|.{3,}[mkun][AVWLJNM]h?|.+kPa|(?i:kw.+|.+(?:mph|kph|kmh|kts|knt|cfs|kwh?|hpa))"
)  # as in kWe and CurrentmA
_POWER_OF_TEN = re.compile(r"10+|0\.0*1")
_USUAL_WORDS = {*map(str.lower, vocabulary.SYMBOLS), *vocabulary.SPELLINGS}
_MOST_FACTORS = 5  # each may multiply or divide, and every combination is tried


class Word(NamedTuple):
    text: str
    power: int = 1
    divides: bool = False  # it follows a slash or "per"
    number: str = ""  # one that stands just before it
    is_glued: bool = False  # to that number, as in 10m


def words_in(text: str) -> list[Word]:
    if not text.isascii():
        text = re.sub(_LETTERS, lambda word: vocabulary.CYRILLIC.get(word[0], word[0]), text)
    for pattern, replacement in _REWRITTEN.items():
        text = re.sub(pattern, replacement, text)
    words, divides, number = [], False, None
    for found in _WORD.finditer(text):
        if found["slash"] or found[0].lower() == "per":
            divides = True
        elif found["number"]:
            number = found
        else:
            is_glued = number is not None and number.end() == found.start()
            words.append(
                Word(found["letters"], int(found["power"] or 1), divides, number[0] if number else "", is_glued)
            )
            divides, number = False, None
    return words


def has_only_units(text: str) -> bool:
    """Whether every word is a usual unit, of whatever dimension."""
    return all(word.text.lower() in _USUAL_WORDS for word in words_in(text))


class UnitFinder:
    """Reads words as a unit that can be converted to the `declared` one."""

    def __init__(self, declared: Unit) -> None:
        self._declared = declared
        self._is_temperature = declared.dimension == {"K": 1}
        self._symbols = tuple(dict.fromkeys([*vocabulary.SYMBOLS, *re.findall(_LETTERS, declared.text)]))

    def of_all(self, words: Sequence[Word]) -> Unit | None:
        """The unit that the words make together, with or without an "in" before them."""
        after_in = self.of_all(words[1:]) if words and words[0].text == "in" else None
        return after_in or self._reading(words)

    def among(self, words: Sequence[Word], *, is_clear: bool = False) -> Unit | None:
        """The unit among other words. If it `is_clear` that they state one, "in" and "min" are taken as units."""
        found = []
        for is_unit_like, group in itertools.groupby(words, self._is_unit_like):
            if not is_unit_like:
                for word in group:
                    self.check_ordinary(word)
            elif unit := self._of_a_run(list(group), is_clear):
                found.append(unit)
        if any(not unit.is_as_large_as(found[0]) for unit in found):
            raise GosError(f"it has two units, '{found[0].text}' and '{found[-1].text}'")
        return found[0] if found else None

    def is_a_name(self, first: Word) -> bool:
        """Whether the first word of a heading is the quantity's name. It is not in `kW demand` or `hours`."""
        if first.text in vocabulary.NAMES:
            return True
        if len(first.text) > 2 and (first.text.lower() in vocabulary.DOUBTFUL or self._is_a_rare_unit(first.text)):
            return False
        is_a_symbol = first.text in self._symbols or first.text.lower() in vocabulary.SPELLINGS
        return not _UNIT_IN_A_WORD.fullmatch(first.text) and (len(first.text) == 1 or not is_a_symbol)

    def units_meant_by(self, word: Word) -> list[Unit]:
        """Those of the vocabulary, of whatever dimension. Of two symbols in one word, the second divides."""
        meanings = self._meanings(word, is_strict=False)
        return [read_unit("/".join(map(_factor_text, factors))) for factors in meanings]

    def check_ordinary(self, word: Word) -> None:
        """Refuse a word that may be a unit which is not in the vocabulary."""
        small = word.text.lower()
        if small in vocabulary.ORDINARY:
            return
        if small in vocabulary.DOUBTFUL:
            raise _doubt([word])
        if self._is_temperature:  # every scale of temperature is in the vocabulary
            return
        is_abbreviation = len(small) > 2 and small.isascii() and not re.search("[aeiouy]", small)
        if word.divides or is_abbreviation or _UNIT_IN_A_WORD.fullmatch(word.text) or self._is_a_rare_unit(word.text):
            raise _doubt([word])

    def _is_a_rare_unit(self, text: str) -> bool:
        """Whether Pint knows the word. Most short words mean something to it, so those count only if they fit."""
        with suppress(GosError):
            unit = read_unit(text)
            if unit.dimension == self._declared.dimension:
                return bool(unit.dimension) and not unit.is_as_large_as(self._declared)
            return len(text) > 3 and any(key in BASE_UNITS.values() for key in unit.dimension)
        return False

    def _is_unit_like(self, word: Word) -> bool:
        return word.text.lower() not in vocabulary.ORDINARY and any(self._meanings(word, is_strict=False))

    def _of_a_run(self, run: list[Word], is_clear: bool) -> Unit | None:
        """The unit of words that all look like units. Some at either end may say where or when it was measured."""
        first = run[0]
        if unit := self.of_all(run):
            if first.is_glued or _POWER_OF_TEN.fullmatch(first.number):
                raise GosError(f"'{first.number} {unit.text}' may or may not be its unit")
            if len(run) == 1 and first.text.lower() in ("in", "min") and not (is_clear or first.divides):
                return self.only_if_declared(unit, first)
            return unit
        if len(run) == 1 and self._is_the_declared_divisor(first):
            return None
        if self._is_a_qualifier(first, is_alone=len(run) == 1):
            return self._of_a_run(run[1:], is_clear or first.text == "in") if run[1:] else None
        if self._is_temperature and run[1:] and self._is_a_qualifier(run[-1], is_alone=False):
            return self._of_a_run(run[:-1], is_clear)
        raise GosError(f"'{_written(run)}' looks like a unit, but not one that fits '{self._declared.text or 1}'")

    def only_if_declared(self, unit: Unit, word: Word) -> Unit:
        """For a word that is as likely to be no unit, which matters unless the numbers stay the same."""
        if not unit.is_as_large_as(self._declared):
            raise GosError(f"'{word.text}' may or may not be its unit")
        return unit

    def _is_the_declared_divisor(self, word: Word) -> bool:
        """As in `births per year`, for people/year."""
        if word.divides:
            for factors in self._meanings(word, is_strict=True):
                with suppress(GosError):
                    if read_unit(f"1/{_factor_text(factors[0])}").named.items() <= self._declared.named.items():
                        return True
        return False

    def _is_a_qualifier(self, word: Word, is_alone: bool) -> bool:
        """As in `q_in`, `T_min`, `wind_10m` and `T_s`."""
        if word.divides or word.power != 1:
            return False
        symbol = vocabulary.SPELLINGS.get(word.text.lower(), word.text.lower())
        is_place_or_time = symbol in (*vocabulary.LENGTHS, *vocabulary.TIMES)
        if self._is_temperature:
            return is_place_or_time or (len(word.text) == 1 and symbol not in ("degC", "degF", "k", "%"))
        if word.text.lower() == "in":  # rain in inches is no rate of rain
            return not is_alone or self._declared.dimension != {"m": 1, "s": -1}
        return word.text.lower() == "min" or (is_place_or_time and bool(word.number))

    def _reading(self, run: Sequence[Word]) -> Unit | None:
        """The one unit of the declared dimension that the words can mean. Capitals count, if they make sense."""
        if not 0 < len(run) <= _MOST_FACTORS:
            return None
        for is_strict in (True, False):
            units = []
            for choice in itertools.product(*(list(self._meanings(word, is_strict)) for word in run)):
                for text in _products([factor for factors in choice for factor in factors]):
                    with suppress(GosError):
                        check_convertible(unit := read_unit(text), self._declared)
                        units.append(unit)
            if any(not unit.is_as_large_as(units[0]) for unit in units):
                raise GosError(f"'{_written(run)}' may mean '{units[0].text}' or '{units[-1].text}'")
            if units:
                return units[0]
        return None

    def _meanings(self, word: Word, is_strict: bool) -> Iterator[tuple[Word, ...]]:
        """Each as one or two symbols."""
        small = word.text.lower()
        if is_strict and word.text in self._symbols:
            yield (word,)
            return
        if small in vocabulary.SPELLINGS:
            yield (word._replace(text=vocabulary.SPELLINGS[small]),)
        for symbol in self._symbols:
            if symbol.lower() == small:
                yield (word._replace(text=symbol),)
        if not is_strict:
            for first, second in itertools.product(vocabulary.FIRST_OF_TWO, vocabulary.SECOND_OF_TWO):
                if (first + second).lower() == small and first != second:
                    yield word._replace(text=first, power=1), Word(second, word.power)


def _products(factors: list[Word]) -> Iterator[str]:
    """The units that the factors can make. An underscore, as in m3_s, may stand for either product or quotient."""
    if len(factors) > _MOST_FACTORS or len({factor.text for factor in factors}) < len(factors):
        return
    sides = []
    for position, factor in enumerate(factors):
        if factor.power < 0 or (factor.divides and position):
            sides.append("/")
        elif position or factor.divides:  # the slash in I/mA is no division, but that in rate/h is
            sides.append("*/")
        else:
            sides.append("*")
    for choice in itertools.product(*sides):
        above = [_factor_text(factor) for factor, side in zip(factors, choice, strict=True) if side == "*"]
        below = [_factor_text(factor) for factor, side in zip(factors, choice, strict=True) if side == "/"]
        yield "/".join([" ".join(above) or "1", *below])


def _factor_text(factor: Word) -> str:
    return factor.text if abs(factor.power) == 1 else f"{factor.text}^{abs(factor.power)}"


def _written(words: Sequence[Word]) -> str:
    return shorten(" ".join(word.text if word.power == 1 else f"{word.text}^{word.power}" for word in words), 40)


def _doubt(words: Sequence[Word]) -> GosError:
    return GosError(f"'{_written(words)}' may be a unit or a part of one, and gos does not understand it")
