"""Reads one quantity against time from a CSV file."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing, shorten
from gos.files import read_text
from gos.spreadsheets import dates
from gos.spreadsheets.columns import MOST_BYTES, columns_in
from gos.spreadsheets.headings import Heading
from gos.spreadsheets.layout import SheetRow, sheet_in, without_headings
from gos.spreadsheets.numbers import is_number
from gos.units import Unit, read_unit

Named = tuple[str, Unit]

_DATES = ("date", "datetime", "date time")
_TIMES = (*_DATES, "timestamp", "time", "t")
_TIME, _VALUE = "the time", "the value"


class Series(NamedTuple):
    times: Floats  # in the given unit, or in seconds if they are dates
    values: Floats
    has_dates: bool


def read_series(path: Path, time: Named, quantity: Named, column: str | None) -> Series:
    """Errors name the row and the column, but not the file."""
    wanted = Heading.read(column or quantity[0]).name
    text = read_text(path, MOST_BYTES)
    sheet = without_headings(text, _is_data) or sheet_in(text, dict.fromkeys([time[0], wanted, *_TIMES], Unit()))
    rows = list(sheet.rows)
    names = [Heading.read(cell).name for cell in sheet.headings.cells]
    of_time = _time_columns(names, rows, time[0], wanted)
    of_values = _value_column(sheet.headings.cells, rows, of_time, column, wanted)
    is_called_a_date = sheet.headings.cells[of_time[0]].strip().lower() in set(_DATES) - {time[0].lower()}
    has_dates = is_called_a_date or any(dates.is_a_date(_cell(row, of_time[0])) for row in rows[:2])
    if not has_dates and time[1].dimension:
        sheet.headings.cells[of_time[0]] = _with_its_unit(sheet.headings.cells[of_time[0]], time)
    positions, units = (
        {_VALUE: of_values} | ({} if has_dates else {_TIME: of_time[0]}),
        {_VALUE: quantity[1], _TIME: time[1]},
    )
    found = columns_in(sheet._replace(rows=iter(rows)), positions, units, path)
    by_number = {row.number: row for row in rows}
    cells = [" ".join(_cell(by_number[number], i) for i in of_time).strip() for number in found.rows]

    def place(row: int) -> str:
        return f"row {found.rows[row]}, column {of_time[0] + 1}"

    if has_dates and time[1].dimension != {"s": 1}:
        raise GosError(f"it has dates, so {time[0]} needs a unit of time, such as h")
    times = dates.in_seconds(cells, place) if has_dates else found.quantities[_TIME]
    if (late := np.flatnonzero(np.diff(times) <= 0) + 1).size:
        hint = ", and give local times their offsets if the clocks have changed" if has_dates else ""
        raise GosError(
            f"{place(late[0])}: the times must rise, but '{shorten(cells[late[0]], 40)}' follows "
            f"'{shorten(cells[late[0] - 1], 40)}'; sort the rows, keep one for each time{hint}"
        )
    return Series(times, found.quantities[_VALUE], has_dates)


def _cell(row: SheetRow, column: int) -> str:
    return " ".join(row.cells[column].split()) if column < len(row.cells) else ""


def _with_its_unit(heading: str, time: Named) -> str:
    """As in "time_min", "time in hours" or "day"."""
    words = heading.replace("_", " ").split()
    if words and heading.strip() != time[0] and not Heading.read(heading).unit:
        with suppress(GosError):
            if read_unit(words[-1].lower()).dimension == time[1].dimension:
                return f"{'_'.join(words)} ({words[-1].lower()})"
    return heading


def _is_data(cell: str) -> bool:
    return is_number(cell) or dates.is_a_date(cell.strip())


def _time_columns(names: list[str], rows: list[SheetRow], time: str, wanted: str) -> list[int]:
    """One that is called so, or else the first. A date may be followed by the time of day."""
    lowered = ["" if name == wanted else name.lower() for name in names]
    called = (lowered.index(name) for name in _TIMES if name in lowered)
    first = names.index(time) if time in names else next(called, int(not names[0] and any(names)))
    sample = rows[min(1, len(rows) - 1)] if rows else SheetRow(0, [])
    date = _cell(sample, first)
    is_split = dates.is_a_date(date) and ":" not in date and dates.CLOCK.fullmatch(_cell(sample, first + 1))
    return [first, first + 1] if is_split else [first]


def _value_column(
    headings: list[str], rows: list[SheetRow], of_time: list[int], column: str | None, wanted: str
) -> int:
    def is_offered(i: int) -> bool:
        """The wanted one counts even if it is empty, or another would be taken in its place."""
        return Heading.read(headings[i]).name.lower() == wanted.lower() or any(_cell(row, i) for row in rows)

    others = [i for i in range(len(headings)) if i not in of_time and is_offered(i)]
    others = [i for i in others if headings[i].strip() or not any(map(str.strip, headings))]
    names = {i: Heading.read(headings[i]).name for i in others}
    for matches in (
        [i for i in others if column and headings[i].split() == column.split()],
        [i for i in others if names[i] == wanted],
        [i for i in others if names[i].lower() == wanted.lower()],
        [] if column else others,
    ):
        if len(matches) == 1:
            return matches[0]
    if not others:
        raise GosError("it needs a column of times and a column of values, with two or more rows")
    offered = listing((f"'{shorten(headings[i].strip(), 30)}'" for i in others), 8)
    fault = f"no single column is called '{shorten(column, 40)}'" if column else "it has several columns of values"
    raise GosError(f'{fault}; choose one of {offered} with column = "..."')
