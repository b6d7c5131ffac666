"""Chooses how the symbols of one document are drawn, so that no two look alike."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from enum import StrEnum, auto
from typing import NamedTuple

from gos.syntax.alphabets import GREEK, romanised, shape_of
from gos.syntax.functions import FUNCTIONS

_LETTERS = {word: letter for letter, word in GREEK.items()}
_OPERATORS = {*FUNCTIONS, "min", "max", "mod", "not", "if", "pow"}

Look = tuple[str, str]  # a stem and a subscript, as the eye tells them apart


class Role(StrEnum):
    NAME = auto()
    OWN = auto()  # a coefficient or pi. A parameter may have the same name, and is then another thing
    SCALE = auto()  # theta, with a variable as its subscript


class Symbol(NamedTuple):
    text: str
    role: Role = Role.NAME


class Lettering(NamedTuple):
    """`lambda1` is usually a Greek stem with a subscript. If it is set as it was typed, the stem is all of it."""

    stem: str
    subscript: str = ""
    is_typed: bool = False
    number: int = 1  # among those that look alike even as they were typed, such as Latin and Cyrillic a


def usual_lettering(text: str) -> Lettering:
    parts = re.fullmatch(r"([^\W\d_]+)_?(\w*)", text)
    if not parts or text.endswith("_"):
        return Lettering(text, is_typed=True)
    stem, subscript = (_LETTERS.get(part, part) for part in parts.groups())
    return Lettering(stem, subscript)


def letterings(symbols: Collection[Symbol]) -> dict[Symbol, Lettering]:
    """For all but the scales. A symbol whose usual look could be taken for something else is set as it was typed."""
    owners: dict[Look, set[Symbol]] = defaultdict(set)
    for symbol in symbols:
        for look in _usual_looks(symbol) | _looks(symbol.text):
            if symbol.role is not Role.SCALE or look[1]:
                owners[look].add(symbol)
    usual = {symbol: usual_lettering(symbol.text) for symbol in symbols if symbol.role is not Role.SCALE}
    differentials = {look for each in usual.values() for look in _looks(f"d{each.stem}", each.subscript)}

    def is_mistakable(symbol: Symbol) -> bool:
        looks = _usual_looks(symbol) | _looks(symbol.text)
        rivals = {other for look in looks for other in owners[look]} - {symbol}
        if symbol.role is Role.OWN:
            return any(rival.role is not Role.NAME for rival in rivals)
        return bool(rivals or looks & differentials)

    typed = {symbol for symbol, each in usual.items() if each.is_typed or is_mistakable(symbol)}
    return usual | _numbered(typed, usual.keys() - typed)


def _numbered(typed: Iterable[Symbol], others: Iterable[Symbol]) -> dict[Symbol, Lettering]:
    taken: dict[Look, set[int]] = defaultdict(set, {look: {1} for other in others for look in _usual_looks(other)})
    found = {}
    for symbol in sorted(typed):
        looks = _looks(symbol.text)
        number = next(n for n in itertools.count(1) if all(n not in taken[look] for look in looks))
        for look in looks:
            taken[look].add(number)
        found[symbol] = Lettering(symbol.text, is_typed=True, number=number)
    return found


def _usual_looks(symbol: Symbol) -> set[Look]:
    stem, subscript, *_ = usual_lettering(symbol.text)
    if symbol.role is Role.SCALE:
        return _looks("θ", stem + subscript) | _looks("θ", symbol.text)
    return _looks(stem, subscript)


def _looks(stem: str, subscript: str = "") -> set[Look]:
    """In its own alphabet, and where that has no font."""
    return {(shape_of(stem), shape_of(subscript)), (_in_ascii(stem), _in_ascii(subscript))}


def _in_ascii(word: str) -> str:
    return "".join(map(romanised, word))


def products_need_dots(found: Collection[Lettering]) -> bool:
    """Whether names side by side could be read as a longer name, as E S beside ES, or as a function."""
    if any(each.is_typed for each in found):
        return True
    stems = {look[0] for each in found for look in _looks(each.stem)}
    return not stems.isdisjoint(_OPERATORS) or any(_is_made_of(stem, stems) for stem in stems)


def _is_made_of(word: str, stems: Collection[str]) -> bool:
    """Whether it is two or more of them in a row."""
    ends = [0]
    for end in range(1, len(word) + 1):
        if any(word[start:end] in stems and word[start:end] != word for start in ends):
            ends.append(end)
    return ends[-1] == len(word)
