"""Finds the separator, the headings and the rows of a CSV file."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gos.errors import GosError
from gos.spreadsheets.numbers import is_number
from gos.spreadsheets.stamps import is_a_time
from gos.spreadsheets.unit_words import has_only_units

# The comma comes late, so that a single column keeps its decimal commas.
_SEPARATORS = (";", "\t", ",", "|", " ")
_ROWS_SEARCHED = 500  # the settings above a cycler's table may fill a few hundred
_ROWS_TO_THE_VALUES = 4  # units, formats and statistics may stand between the headings and the values
# R's write.table quotes the headings and the numbers of the rows, and has no heading above the latter.
_TOP_FROM_R = re.compile(r'("[^"\n]*"(?:([ \t;,])"[^"\n]*")+)\r?\n("\d+"\2.*)')
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class SheetRow(NamedTuple):
    number: int  # as a spreadsheet counts, from 1 and with the empty ones
    cells: list[str]

    def cell(self, column: int) -> str:
        return " ".join(self.cells[column].split()) if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell.strip() for cell in self.cells if cell.strip()]


class Sheet(NamedTuple):
    separator: str
    headings: SheetRow  # it has the number 0 and empty cells if the file has no headings
    rows: Iterator[SheetRow]  # those below the headings that are not empty
    above: Sequence[SheetRow] = ()


class _Likeness(NamedTuple):
    """How much a row looks like the headings. The earlier fields count more."""

    names_a_table: bool
    named: int
    rows_below: int  # of values, counted up to two, since a table of settings has one
    is_all_text: bool
    is_not_split_at_spaces: bool
    filled: int


def is_data(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return any(map(str.isdigit, cell)) and (is_number(cell) or is_a_time(cell.strip()))


def is_a_quantity(cell: str) -> bool:
    """Whether a cell holds a number, perhaps with a unit. The rest of 1 Jan 2025 is no unit."""
    return is_number(cell) and not is_a_time(cell.strip())


def sheet_in(text: str, count_named: Callable[[list[str]], int], *, is_series: bool = False) -> Sheet:
    """The headings are the first row that names the most of what is wanted. Whatever is above them is a title.

    A series has two columns or more, and may have no headings.
    """
    text = _with_a_heading_for_row_names(text)
    tops = {separator: _first_rows(text, separator) for separator in _SEPARATORS}
    likenesses = {
        (separator, position): _likeness(separator, rows, position, count_named, 2 if is_series else 1)
        for separator, rows in tops.items()
        for position in range(len(rows))
        if position < 2 or not all(_starts_with_data(row) for row in rows[position - 2 : position + 1])
    }
    best = max(likenesses, key=likenesses.__getitem__, default=None)
    if best is None or not likenesses[best].rows_below:
        _check_quotation_marks(text)
    if best is None:
        raise GosError("it is empty")
    separator, position = best
    if is_series and not likenesses[best].names_a_table and (bare := _without_headings(text, tops)):
        return bare
    number, cells = _as_headings(separator, tops[separator], position)
    below = (row for row in rows_in(text, separator) if row.number > number)
    return Sheet(separator, SheetRow(number, _uncommented(cells)), below, tops[separator][:position])


def _with_a_heading_for_row_names(text: str) -> str:
    if not (top := _TOP_FROM_R.match(text)):
        return text
    headings, first = (next(csv.reader([line], delimiter=top[2])) for line in (top[1], top[3]))
    is_all_quoted = top[3].count('"') == 2 * len(first)  # then the marks say nothing of the first cell
    return f'""{top[2]}{text}' if len(first) == len(headings) + 1 and first[-1] and not is_all_quoted else text


def _as_headings(separator: str, rows: list[SheetRow], position: int) -> SheetRow:
    """A row without COMSOL's mark of a comment, and with units beside their names where spaces part the cells."""
    number, cells = rows[position]
    if position and rows[position - 1].cells[0].startswith("%"):  # on its own, the mark may be a unit
        cells = cells[1:] if separator == " " and cells[0] == "%" else [cells[0].removeprefix("% "), *cells[1:]]
    if separator != " ":
        return SheetRow(number, cells)
    joined = cells[:1] or [""]
    for cell in cells[1:]:
        is_open = sum(map(joined[-1].count, "([")) > sum(map(joined[-1].count, ")]"))
        if is_open or (cell.startswith(("(", "[")) and not joined[-1].endswith((")", "]"))):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return SheetRow(number, joined)


def _likeness(
    separator: str, rows: list[SheetRow], position: int, count_named: Callable[[list[str]], int], fewest: int
) -> _Likeness:
    """`fewest` is the least number of columns."""
    row, has_a_separator = _as_headings(separator, rows, position), separator != " "
    is_all_text = not any(map(is_data, row.filled))
    below = rows[position + 1 : position + 2 + _ROWS_TO_THE_VALUES]
    rows_below = _rows_of_values(row, below, fewest) if len(row.cells) >= fewest else 0
    named = count_named(_uncommented(row.cells))
    may_be_a_title = not is_all_text or (_is_prose(row) and not named)
    if may_be_a_title and rows_below and not any(map(is_data, below[0].filled)):
        rows_below = 0  # the headings are between it and the values
    if not has_a_separator and not any(_is_a_row_of_words(each, row, fewest) for each in below):
        rows_below = 0
    if separator == "," and _has_another_separator([row, *below[:2]]):
        rows_below = 0
    if named >= fewest:  # of two such rows, the first is taken, or the table between them would be lost
        return _Likeness(rows_below > 0, named, 2 if rows_below else 0, is_all_text, has_a_separator, 0)
    above = rows[position - 1] if position else None
    names_enough = len(row.filled) >= fewest and count_named(_without_units(row))  # t/d alone is tonnes a day
    is_below_the_headings = above is not None and _may_head(above, row) and not names_enough
    is_above_the_headings = rows_below and _may_head(below[0], row) and count_named(_without_units(below[0]))
    if not rows_below or is_below_the_headings or is_above_the_headings:
        named = 0
    return _Likeness(named > 0, named, rows_below, is_all_text, has_a_separator, len(row.filled))


def _has_another_separator(rows: list[SheetRow]) -> bool:
    """Whether each row has as many semicolons or tabs. Then the commas are those of `Zeit, s;Strom, mA` and `0;1,5`."""
    counts = ({"".join(row.filled).count(separator) for row in rows} for separator in ";\t")
    return any(len(each) == 1 and each != {0} for each in counts)


def _may_head(row: SheetRow, neighbour: SheetRow) -> bool:
    """Whether a row is all text, and as full as its neighbour."""
    is_as_full = len(row.cells) == len(neighbour.cells) and len(row.filled) >= len(neighbour.filled)
    return is_as_full and not any(map(is_data, row.filled)) and not _is_prose(row)


def _is_prose(row: SheetRow) -> bool:
    return bool(re.fullmatch(r"(\w+ ){3,}\w+", row.cell(0)[:200]))


def _without_units(row: SheetRow) -> list[str]:
    """The cell `hours` names a time in a row of headings, but not in a row of units."""
    return [cell for cell in _uncommented(row.cells) if not has_only_units(cell)]


def _rows_of_values(headings: SheetRow, below: list[SheetRow], fewest: int) -> int:
    """The number of rows of values, up to two, that follow the headings and are no wider."""
    count = 0
    for row in below:
        if any(cell.strip() for cell in row.cells[len(headings.cells) :]) or len(row.filled) > len(headings.filled) + 1:
            break
        if len(row.cells) >= fewest and any(map(is_data, row.filled)):
            count += 1
        elif count or len(row.filled) > len(headings.filled):
            break
    return min(count, 2)


def _is_a_row_of_words(row: SheetRow, headings: SheetRow, fewest: int) -> bool:
    """Any sentence can be split at its spaces, so a table that is parted by spaces must be regular."""
    return len(row.cells) == len(headings.cells) and sum(map(is_data, row.cells)) >= fewest


def _starts_with_data(row: SheetRow) -> bool:
    return is_data(row.filled[0]) if row.filled else False


def _without_headings(text: str, tops: dict[str, list[SheetRow]]) -> Sheet | None:
    """The table, if nothing but titles in single cells stands above its first row of values."""
    for separator, rows in tops.items():
        above = list(itertools.takewhile(lambda row: len(row.filled) < 2 or not _starts_with_data(row), rows))
        if len(above) == len(rows) or any(_starts_with_data(row) for row in above):
            continue
        first = rows[len(above)]
        if any(len(row.filled) > 1 or not row.cell(0) for row in above):
            return None
        below = (row for row in rows_in(text, separator) if row.number >= first.number)
        return Sheet(separator, SheetRow(0, [""] * len(first.cells)), below, above)
    return None


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy writes the headings as a comment."""
    return [cells[0].removeprefix("# "), *cells[1:]]


def _first_rows(text: str, separator: str) -> list[SheetRow]:
    rows: list[SheetRow] = []
    try:
        for row in itertools.islice(rows_in(text, separator), _ROWS_SEARCHED):
            rows.append(row)
    except GosError:  # with the wrong separator, a quotation mark may seem to be left open
        pass
    return rows


def _check_quotation_marks(text: str) -> None:
    """Raise the error of the likeliest separator, if a quotation mark hides the table."""
    separator = max(_SEPARATORS[:-1], key=text[:10_000].count)
    for _ in itertools.islice(rows_in(text, separator), _ROWS_SEARCHED):
        pass


def rows_in(text: str, separator: str) -> Iterator[SheetRow]:
    """The rows that are not empty."""
    taken: list[str] = []  # the lines of the present row

    def lines() -> Iterator[str]:
        for found in _LINE.finditer(text):
            line = found[0].removeprefix("# ").rstrip(" \n") + "\n" if separator == " " else found[0]
            taken.append(line)
            yield line

    number = 0
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(taken) > 1:  # only the strict reader objects to a quotation mark that swallows lines
                next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
            taken.clear()
            number += 1
            content = "".join(cells).strip()
            if content and not content.startswith("```"):
                yield SheetRow(number, cells)
    except csv.Error as error:
        raise GosError(
            f"row {number + 1} cannot be read ({error}); look for a quotation mark that is left open"
        ) from None
