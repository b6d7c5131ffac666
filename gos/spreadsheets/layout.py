"""Finds the separator, the headings and the rows of a CSV file."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gos.errors import GosError
from gos.spreadsheets.headings import Heading, Wanted

# The comma comes late, so that a single column keeps its decimal commas.
_SEPARATORS = (";", "\t", ",", "|", " ")
_ROWS_SEARCHED = 200
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_NUMBER = re.compile(r"[-+.]?\d[\d.,]*(?:[eE][-+]?\d+)?")


class SheetRow(NamedTuple):
    number: int  # as a spreadsheet counts, from 1 and with the empty ones
    cells: list[str]


class Sheet(NamedTuple):
    separator: str
    headings: SheetRow
    rows: Iterator[SheetRow]  # those below the headings that are not empty


def sheet_in(text: str, wanted: Wanted) -> Sheet:
    """The headings are the first row that names the most of what is wanted. Whatever is above them is a title."""
    candidates = [(separator, row) for separator in _SEPARATORS for row in _first_rows(text, separator)]
    if not candidates:
        raise GosError("it is empty")

    def likeness(candidate: tuple[str, SheetRow]) -> tuple[int, bool, bool, int]:
        separator, (_, cells) = candidate
        named = sum(Heading.read(cell).among(wanted) is not None for cell in _uncommented(cells))
        has_number = any(_NUMBER.fullmatch(cell.strip()) for cell in cells)
        return named, not has_number, separator != " ", 0 if named else len(cells)

    separator, (number, cells) = max(candidates, key=likeness)
    below = (row for row in _rows(text, separator) if row.number > number)
    return Sheet(separator, SheetRow(number, _uncommented(cells)), below)


def without_headings(text: str, is_data: Callable[[str], bool]) -> Sheet | None:
    """If the file has two or more columns of data from its top, it has no headings, and no row must be lost."""
    for separator in _SEPARATORS:
        for first in _first_rows(text, separator)[:1]:
            filled = list(filter(str.strip, first.cells))
            if len(filled) > 1 and all(map(is_data, filled)):
                return Sheet(separator, SheetRow(0, [""] * len(first.cells)), _rows(text, separator))
    return None


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy writes the headings as a comment."""
    return [cells[0].removeprefix("# "), *cells[1:]]


def _first_rows(text: str, separator: str) -> list[SheetRow]:
    rows: list[SheetRow] = []
    with suppress(GosError):  # with the wrong separator, a quotation mark may seem to be left open
        rows.extend(itertools.islice(_rows(text, separator), _ROWS_SEARCHED))
    return rows


def _rows(text: str, separator: str) -> Iterator[SheetRow]:
    lines = (line[0] for line in _LINE.finditer(text))
    if separator == " ":
        lines = (line.removeprefix("# ") for line in lines)
    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
            content = "".join(cells).strip()
            if content and not content.startswith("```"):
                yield SheetRow(number, cells)
    except csv.Error as error:
        raise GosError(
            f"row {number + 1} cannot be read ({error}); look for a quotation mark that is left open"
        ) from None
