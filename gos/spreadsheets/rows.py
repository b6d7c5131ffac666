"""Tells the rows of values from the rest: units and formats above them, comments among them, and notes below."""

import itertools
import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gos.errors import GosError, warn
from gos.spreadsheets.layout import Sheet, SheetRow, is_data
from gos.units.vocabulary import NO_UNIT

_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)  # of an RDB file: a width, and text, date or number
_LOGGER_STATISTIC = re.compile(r"Avg|Smp|Min|Max|Tot|Std|WVc|TMx|TMn")  # a Campbell logger's fourth row
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|totaal|totale|somme|итого|合计|合計|합계):?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"((geo(metric)?\.? ?)?mean|average|avg|median|mittelwert|moyenne|st(an)?d(ard)?\.? ?(dev(iation)?|error)|stdev"
    r"|variance)\.?:?",
    re.IGNORECASE,
)
# These name a statistic only beside one of the above. Alone, they may be scenarios or places.
_PERHAPS_A_STATISTIC = re.compile(
    r"(s\.?d|std|s\.?e|sem|%? ?(cv|rsd) ?(%|\(%\))?|min(imum)?|max(imum)?|n|count|range|q[13]|iqr)\.?:?", re.IGNORECASE
)
_PROSE = re.compile(r".*[^\W\d_].*(: |:$)|(\S+ ){2,}\S|[-=*_]{3}")
_LAST_ROWS = 100  # those that are held back until it is known whether they end the table
_FEWEST_SUMMARISED = 2


class Body(NamedTuple):
    units: SheetRow | None
    rows: Iterator[SheetRow]  # each with one cell for each heading
    notes: list[SheetRow]  # those below the table; it is filled when the rows have been taken


def body_of(sheet: Sheet, path: Path) -> Body:
    width, notes = len(sheet.headings.cells), list[SheetRow]()
    rows = (row for row in sheet.rows if len(row.cells) == width or not _is_a_comment(row, width))
    top = list(itertools.islice(rows, 3))
    units = None
    if sheet.headings.number and top:
        if _has_formats(top[0]) and not (top[1:] and _has_formats(top[1])):
            del top[0]
        elif _may_have_units(top[0], top[-1]):
            units = top.pop(0)
            if top and all(map(_LOGGER_STATISTIC.fullmatch, top[0].filled)) and not top[0].cell(0):
                del top[0]
    of_values = _without_an_ending(itertools.chain(top, rows), width, notes, path)
    return Body(units, (_of_width(row, width, sheet.separator) for row in of_values), notes)


def _is_a_comment(row: SheetRow, width: int) -> bool:
    return row.cells[0].startswith("# " if any(cell.strip() for cell in row.cells[width:]) else "#")


def _has_formats(row: SheetRow) -> bool:
    return len(row.filled) > 1 and all(map(_FORMAT.fullmatch, row.filled)) and any(c[-1] in "nN" for c in row.filled)


def _may_have_units(row: SheetRow, following: SheetRow) -> bool:
    """Whether it has no values. A rate may have the unit 1/h, and a pure number 1, if that is beside a true unit."""
    if any(is_data(cell) and not re.fullmatch(r"1|1/\s*[^\d\s].*", cell) for cell in row.filled):
        return False
    above_numbers = [row.cell(i) for i in range(len(row.cells)) if is_data(following.cell(i))]
    has_a_unit = any(cell.lower() not in NO_UNIT for cell in above_numbers)
    return "1" not in row.filled or (has_a_unit and row.cell(0) != "1")


def _of_width(row: SheetRow, width: int, separator: str) -> SheetRow:
    if len(row.cells) == width:
        return row
    if any(cell.strip() for cell in row.cells[width:]):
        cause = "; decimal commas need semicolons between the cells" if separator == "," else ""
        raise GosError(f"row {row.number}, column {width + 1}: the cell has no heading{cause}")
    return SheetRow(row.number, (row.cells + [""] * width)[:width])


def _without_an_ending(rows: Iterator[SheetRow], width: int, notes: list[SheetRow], path: Path) -> Iterator[SheetRow]:
    held: deque[SheetRow] = deque()
    for row in rows:
        held.append(row)
        if len(held) > _LAST_ROWS:
            yield held.popleft()
    last = list(held)
    notes.extend(last[_start_of_notes(last, width) :])
    yield from _without_statistics(last[: len(last) - len(notes)], path)


def _start_of_notes(rows: Sequence[SheetRow], width: int) -> int:
    """Notes have no values, and start with prose that is set off by an empty row or has another width."""
    start = len(rows)
    for position in range(len(rows) - 1, 0, -1):
        row = rows[position]
        if any(map(is_data, row.filled)):
            break
        is_set_off = row.number > rows[position - 1].number + 1 or len(row.cells) != width
        if is_set_off and _PROSE.match(row.cell(0)[:200]):
            start = position
    return start


def _without_statistics(rows: list[SheetRow], path: Path) -> list[SheetRow]:
    start = len(rows)
    while start and (_is_a_statistic(rows[start - 1]) or _PERHAPS_A_STATISTIC.fullmatch(_title(rows[start - 1]))):
        start -= 1
    ending = rows[start:]
    if len(ending) <= 1 and rows and any(map(_TOTAL.fullmatch, rows[-1].filled)):
        warn(f"{path}: row {rows[-1].number} is called a total, so it is left out")
        return rows[:-1]
    if not ending or start < _FEWEST_SUMMARISED:
        return rows
    called = ", ".join(f"row {row.number} is called '{_title(row)}'" for row in ending)
    if any(map(_is_a_statistic, ending)):
        warn(f"{path}: {called}; statistics below a table are left out, so rename any such row that is none")
        return rows[:start]
    if any(len(_title(row)) > 1 for row in ending):
        warn(f"{path}: {called}; such a row is read like any other, so delete it if it is a statistic")
    return rows


def _title(row: SheetRow) -> str:
    return row.filled[0]


def _is_a_statistic(row: SheetRow) -> bool:
    return bool(_STATISTIC.fullmatch(_title(row)) or _TOTAL.fullmatch(_title(row)))
