"""Finds the quantity and the unit that a column's heading names."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from gos.errors import GosError, shorten
from gos.spreadsheets import vocabulary
from gos.spreadsheets.unit_words import UnitFinder, words_in
from gos.syntax.parser import plain
from gos.units import Unit, check_convertible, read_unit
from gos.units.vocabulary import NO_UNIT

Wanted = Mapping[str, Unit | None]  # the quantities and their units; None for a name that is taken by something else

_WITH_UNIT = re.compile(r"([^(\[]*?)\s*(?:\((.*)\)|\[(.*)\])", re.DOTALL)
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[((?:[^][]|\[[^][]*\])*)\]|\{([^{}]*)\}")
# As in x 10, /100, 10^3, 1e-3, 0.1 and 1,000.
_FACTOR = re.compile(
    r"(?<![^\W\d_])x[ ._]?10|[*/] ?10+(?!\.?\d)|10 ?\^|(?<![\w.])1e[-+]?\d"
    r"|(?<!\d)(?<!\d\.)(?:0\.0*1|1[,.' ]?000+|'000s?)(?!\d)",
    re.IGNORECASE,
)
_DIFFERENCE = re.compile(r"dT|Δ.*|(?i:delta.*|diff|difference|anom|anomaly|rise|change)")
SUBSCRIPT = re.compile(r"(\w_[cfk]|[A-Z]{2}_F)$")  # T_f may be that of a fluid, and TA_F one with its gaps filled
_SERIAL_NUMBER = re.compile(r"(\b[A-Z]+ )?\bS/N: *[\w-]+,?(?: LBL:[^,)]*)?")  # of a logger, with its label
_LONGEST_HEADING = 500  # a longer cell is no heading, and would take long to analyse


class Heading(NamedTuple):
    text: str
    name: str  # the text without the brackets at its end
    bracket: str  # what is in them

    @classmethod
    def read(cls, text: str) -> "Heading":
        """`CL (L/h)` and `CL [L/h]` have the name CL."""
        text = " ".join(plain(text[:_LONGEST_HEADING]).split())
        if not (parts := _WITH_UNIT.fullmatch(text)):
            return cls(text, text, "")
        return cls(text, parts[1], (parts[2] or parts[3] or "").strip())

    def among(self, wanted: Wanted) -> str | None:
        """The quantity that it names, alone or with a unit. Capitals may differ, where that leaves no doubt."""
        alike = [self.name] if self.name in wanted else [key for key in wanted if key.lower() == self.name.lower()]
        if not alike:
            alike = [key for key, unit in wanted.items() if unit is not None and self._is_name_and_unit(key, unit)]
        return alike[0] if len(alike) == 1 and wanted[alike[0]] is not None else None

    def _is_name_and_unit(self, name: str, declared: Unit) -> bool:
        if (rest := self._after(name)) is None:
            return False
        try:
            return UnitFinder(declared).of_all(words_in(rest)) is not None
        except GosError:  # it is a unit, but which is not clear
            return True

    def _after(self, name: str) -> str | None:
        """The rest of the text, if it starts with the name. `<I>` is a mean of I."""
        found = re.match(rf"[#<\s]*{re.escape(name)}(?![^\W_])", self.text)
        return self.text[found.end() :] if name and found else None

    def stated_unit(self, name: str, declared: Unit, *, is_time: bool = False) -> Unit | None:
        """The unit that it states for the quantity `name`. What may be a unit, and is not understood, is an error."""
        if self.text.lower() == name.lower():
            return None
        rest = self._after(name)
        text = _SERIAL_NUMBER.sub("", self.text if rest is None else rest)
        finder = UnitFinder(declared)
        unit = self._in_brackets(text, name, declared)
        if unit is None:
            outside = _BRACKETS.sub(" ", text)
            unit = _in_words(outside, finder, "" if rest is None else name, is_time)
            self._check_remarks(text, declared, has_a_unit=unit is not None)
        if unit and declared.dimension == {"K": 1} and unit.offset != declared.offset:
            for word in re.findall(r"[^\W\d_]+", self.text):
                if _DIFFERENCE.fullmatch(word):
                    raise GosError(f"'{word}' suggests a difference, but '{unit.text}' would be read as a temperature")
        return unit

    def _in_brackets(self, text: str, name: str, declared: Unit) -> Unit | None:
        """The unit that fills a pair of brackets. The rest of the heading must not scale or divide it."""
        for found in reversed(list(_BRACKETS.finditer(text))):
            content = _content(found)
            if content.lower() == declared.text.lower() != "":
                unit: Unit | None = self._in_other_capitals(content, name, declared)
            else:
                unit = unit_in(content, declared)
            if unit is not None:
                before, after = text[: found.start()], text[found.end() :]
                _check_unscaled(f"{before} {after}")
                if divisors := [word.text for word in words_in(after) if word.divides]:
                    raise GosError(f"'{divisors[0]}' divides the unit in brackets, or may do so")
                for other in _BRACKETS.finditer(f"{before} {after}"):
                    if (second := unit_in(_content(other), declared)) and not second.is_as_large_as(unit):
                        raise GosError(f"it has two units, '{second.text}' and '{unit.text}'")
                return unit
        return None

    def _in_other_capitals(self, content: str, name: str, declared: Unit) -> Unit:
        """The unit may be the declared one in other capitals, as in `DOSE (MG)`."""
        if content == declared.text:
            return declared
        unit = declared
        with suppress(GosError):
            unit = _convertible(content, declared)
        if self.name != name and unit.factor != declared.factor:
            raise GosError(
                f"the heading's capitals are not the model's, so '{shorten(content, 40)}' may or may not mean "
                f"'{declared.text}'"
            )
        return unit

    @staticmethod
    def _check_remarks(text: str, declared: Unit, has_a_unit: bool) -> None:
        """Brackets that hold no fitting unit may hold one that does not fit, unless a unit stands elsewhere."""
        for found in _BRACKETS.finditer(text):
            content = _content(found)
            words = words_in(content)
            _check_unscaled(content)
            if content.lower() in NO_UNIT or (words and all(w.text.lower() in vocabulary.REMARKS for w in words)):
                continue
            if not has_a_unit or UnitFinder(declared).among(words):
                _convertible(content, declared)  # its error gives the cause


def unit_in(text: str, declared: Unit) -> Unit | None:
    """The unit in a place that is meant for one, such as brackets. None if there is none that fits."""
    if text.lower() in NO_UNIT:
        return None
    if text.startswith("in ") and (unit := unit_in(text[3:], declared)):  # rather than inches times that
        return unit
    with suppress(GosError):
        return _convertible(text, declared)
    _check_unscaled(text)
    words = words_in(re.split(r"\s(?:since|after|from)\s", text)[0])
    meant = [word for word in words if word.text.lower() not in vocabulary.REMARKS]
    return None if any(word.number for word in meant) else UnitFinder(declared).of_all(meant)


def required_unit(text: str, declared: Unit) -> Unit:
    """As `unit_in`, but with an error that says why there is none."""
    return unit_in(text, declared) or _convertible(text, declared)


def _in_words(text: str, finder: UnitFinder, name: str, is_time: bool) -> Unit | None:
    """The unit of a heading that has none in brackets. With no `name`, the first word may be the name."""
    _check_unscaled(text)
    words = words_in(text)
    if not name and words:
        if not words[0].number and (unit := finder.of_all(words)):
            may_be_a_name = len(words) == 1 and words[0].text.isalpha() and finder.is_a_name(words[0])
            return finder.only_if_declared(unit, words[0]) if may_be_a_name and not is_time else unit
        if finder.is_a_name(words[0]):
            name, words = words[0].text, words[1:]
    unit = finder.among(words, is_clear=is_time)
    if unit and SUBSCRIPT.match(f"{name}_{words[0].text}"):
        return finder.only_if_declared(unit, words[0])
    return unit


def _content(brackets: re.Match[str]) -> str:
    return "".join(brackets.groups("")).strip()


def _check_unscaled(text: str) -> None:
    if factor := _FACTOR.search(text):
        raise GosError(f"'{factor[0].strip()}' may be a factor of its unit")
    for word in words_in(text):
        if word.text.lower() in vocabulary.SCALES:
            raise GosError(f"'{word.text}' may change the scale of its numbers")


def _convertible(text: str, declared: Unit) -> Unit:
    """A unit that is all in capitals, and makes no sense so, is tried in small letters."""
    try:
        check_convertible(unit := read_unit(text), declared)
    except GosError:
        with suppress(GosError):
            if text.isupper() and len(text) > 2:
                return _convertible(text.lower(), declared)
        raise
    return unit
