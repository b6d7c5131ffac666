"""Reads the numbers of a table. Whether its decimal mark is a point or a comma is told from all of them together."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, located, shorten
from gos.syntax.parser import plain
from gos.units import Unit, check_convertible, read_unit
from gos.units.conversion import converted

Place = Callable[[int], str]  # names the row and the column of a cell, from its position in a block

_MARKS = {".": "a decimal point", ",": "a decimal comma"}
# A unit may follow the number. It cannot start with a digit unless it is something like 1/h.
_NUMBER = {
    mark: re.compile(
        rf"(?P<number>[-+]?(?:[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*(?:[{mark}]\d*)?"
        rf"|\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?)(?:\s*(?P<unit>(?:[^\W\d_]|[%°(/]|(?<=\s)1/).*))?",
    )
    for mark, other in (".,", ",.")
}


class Cell(NamedTuple):
    place: str
    text: str

    def __str__(self) -> str:
        return f"{self.place} has '{shorten(self.text.strip(), 40)}'"


class _MisfitError(Exception):
    """A cell is no number with one of the decimal marks."""


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(_tidy(text)) for pattern in _NUMBER.values())


class NumberReader:
    """Takes a table a block of one column at a time, and keeps each reading for as long as all cells allow it."""

    def __init__(self, separator: str) -> None:
        self._readings: dict[str, dict[str, list[Floats]]] = {mark: {} for mark in _MARKS}
        self._misfits: list[tuple[Cell, str]] = []  # each with the mark that it rules out
        self._ambiguous: Cell | None = None
        self._separator = separator

    def add(self, name: str, cells: Sequence[str], place: Place, unit: Unit, declared: Unit) -> None:
        """Plain numbers are in `unit`, and are converted to the `declared` one."""
        blocks = []
        for mark, columns in list(self._readings.items()):
            try:
                blocks.append(_numbers(cells, mark, place, unit, declared))
                columns.setdefault(name, []).append(blocks[-1])
            except _MisfitError as misfit:
                self._rule_out(mark, misfit.args[0])
        if len(blocks) > 1 and not self._ambiguous and (differing := np.flatnonzero(blocks[0] != blocks[1])).size:
            self._ambiguous = Cell(place(differing[0]), cells[differing[0]])

    def columns(self) -> dict[str, Floats]:
        # Where commas part the cells, nobody writes 1.234 for a thousand.
        if len(self._readings) > 1 and (cell := self._ambiguous) and (self._separator != "," or "," in cell.text):
            raise GosError(
                f"{cell}, which may have a decimal mark or a separator of thousands, and no other cell shows which; "
                "add a zero after the decimals, or leave out the separators of thousands"
            )
        return {name: np.concatenate(blocks) for name, blocks in next(iter(self._readings.values())).items()}

    def _rule_out(self, mark: str, cell: Cell) -> None:
        if not is_number(cell.text):
            fault = f"{cell}, which is not a number" if cell.text.strip() else f"{cell.place} is empty"
            raise GosError(f"{fault}; give the cell a value, or delete its row")
        del self._readings[mark]
        self._misfits.append((cell, mark))
        if not self._readings:
            (first, not_in_first), (second, not_in_second) = self._misfits
            raise GosError(
                f"{first}, with {_MARKS[not_in_second]}, but {second}, with {_MARKS[not_in_first]}; "
                "write every number in the same way"
            )


def _numbers(cells: Sequence[str], mark: str, place: Place, unit: Unit, declared: Unit) -> Floats:
    together = "".join(cells)
    if "_" not in together and (mark == "." or "." not in together):  # Python reads 1_0 as a number
        with suppress(ValueError):
            values = np.array(cells if mark == "." else [cell.replace(",", ".") for cell in cells], float)
            if np.isfinite(values).all():
                return converted(values, unit, declared)
    values, of_plain_numbers = np.empty(len(cells)), _slope_and_offset(unit, declared)
    for row, cell in enumerate(cells):
        if not (parts := _NUMBER[mark].fullmatch(_tidy(cell))):
            raise _MisfitError(Cell(place(row), cell))
        number = float(parts["number"].replace(parts["gap"] or " ", "").replace(mark, "."))
        if not math.isfinite(number):
            raise GosError(f"{Cell(place(row), cell)}, which is too large a number")
        with located(str(Cell(place(row), cell))):
            slope, offset = _conversion(parts["unit"], declared.text) if parts["unit"] else of_plain_numbers
        values[row] = number * slope + offset
    return values


@lru_cache(maxsize=256)
def _conversion(in_cell: str, declared: str) -> tuple[float, float]:
    return _slope_and_offset(read_unit(re.sub("^/", "1/", in_cell)), read_unit(declared))


def _slope_and_offset(given: Unit, wanted: Unit) -> tuple[float, float]:
    check_convertible(given, wanted)
    return float(given.factor / wanted.factor), float((given.offset - wanted.offset) / wanted.factor)


def _tidy(text: str) -> str:
    return " ".join(plain(text).split())
