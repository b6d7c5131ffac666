"""Reads one quantity against time from a CSV file."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing, located, shorten, warn
from gos.files import read_text, say_how_read
from gos.spreadsheets import time_columns
from gos.spreadsheets.columns import MOST_BYTES, NumberColumn, column_text, numbers_in, source_text
from gos.spreadsheets.headings import Heading
from gos.spreadsheets.labels import label_in
from gos.spreadsheets.layout import is_a_quantity, is_data
from gos.spreadsheets.table import SeriesTable, table_in
from gos.spreadsheets.time_columns import TimeColumns, has_a_unit_of_time, is_a_counter, is_called_a_time, names_a_time
from gos.spreadsheets.timeline import ModelTime, Timeline, TimeReader, key_for
from gos.spreadsheets.times import Seconds
from gos.spreadsheets.unit_words import has_only_units
from gos.spreadsheets.value_checks import check_values
from gos.units import Unit, check_convertible, read_value

Choice = str | int  # a column's heading, or its number from 1

_TIME = "the time"
_VALUE = "the value"
_TOO_FEW = "it needs a column of times and a column of values, with two or more rows"
_STEP = re.compile(r"step([ _]?(index|id|no\.?|number))?|ns", re.IGNORECASE)  # a cycler's column of steps
_JUMP = 1e-6  # the length of a jump, as a share of the time since the row before


class SeriesKeys(NamedTuple):
    """An input, and the keys that say how to read its file. Those that were not given are empty."""

    name: str
    unit: Unit
    column: Choice | None = None
    column_unit: str | None = None
    time: Sequence[Choice] = ()
    time_unit: str = ""


class Series(NamedTuple):
    times: Floats  # in the model's unit, or in seconds if they are dates
    values: Floats
    dates: Seconds | None  # how they were read, if they are dates
    has_jumps: bool


def read_series(path: Path, time: ModelTime, keys: SeriesKeys) -> Series:
    """Errors name the row and the column, but not the file."""
    table = table_in(read_text(path, MOST_BYTES), lambda cells: _count_named(cells, time, keys), path)
    if len(table.rows) < 2 or len(table.columns) < 2:
        raise GosError(_TOO_FEW)
    of_time = [_column_called(table, choice, "time", time.unit) for choice in keys.time]
    column = _named_column(table, keys, of_time)
    if of_time:
        found = [_chosen_time(table, of_time)]
        others = time_columns.candidates(table, time.name, {*of_time, column})
    else:
        found = time_columns.candidates(table, time.name, [column])
        found, others = found or [_first_column(table, column, time)], []
    reader = TimeReader(table, time, keys.time_unit, found + others)
    timeline = reader.read(found[0]) if of_time else reader.best()
    _warn_of_assumed_times(table, timeline, time, bool(of_time), path)
    if column is None:
        column = _only_other_column(table, timeline, found + others, path)
    unit = _unit_of_values(table, column, keys, path, has_units=bool(time.unit.dimension or keys.unit.text))
    series = _read(table, timeline, NumberColumn(column, unit or keys.unit, keys.unit), time, path)
    source = source_text(table.headings, column, unit, keys.unit)
    jumps = "; a time that is repeated is a jump" if series.has_jumps else ""
    say_how_read(f"Read {path.name}: {keys.name} from {source}; {time.name} from {timeline.source}{jumps}")
    return series


def _count_named(cells: list[str], time: ModelTime, keys: SeriesKeys) -> int:
    """How much of what is wanted a row names. The values count more than the time."""
    wanted = keys.column if isinstance(keys.column, str) else keys.name
    has_values = bool(_matches(cells, wanted, keys.unit))
    has_times = any(_matches(cells, choice, time.unit) for choice in keys.time if isinstance(choice, str))
    if any(map(is_data, cells)):  # it may be a last row that is called Min
        cells = [cell for cell in cells if not has_only_units(cell)]
    return 2 * has_values + (has_times or any(names_a_time(cell, time.name) for cell in cells))


def _matches(headings: Sequence[str], wanted: str, unit: Unit) -> list[int]:
    """The columns with this heading; or else with its name, whatever their unit; or else in other capitals."""
    meant, read = Heading.read(wanted), [Heading.read(heading) for heading in headings]
    return (
        [i for i, heading in enumerate(read) if heading.text == meant.text]
        or [i for i, heading in enumerate(read) if heading.name == meant.name]
        or [i for i, heading in enumerate(read) if heading.among({meant.name: unit})]
    )


def _offer(table: SeriesTable, columns: Collection[int], key: str) -> str:
    offered = listing((column_text(table.headings, i) for i in columns), 40)
    if unnamed := [column for column in columns if not table.heading(column)]:
        return f"choose from {offered} by heading or by number, as in {key} = {unnamed[0] + 1}"
    return f'choose one of {offered} with {key} = "..."'


def _column_called(table: SeriesTable, choice: Choice, key: str, unit: Unit) -> int:
    if isinstance(choice, int):
        if choice > len(table.columns):
            raise GosError(f"{key} is {choice}, but the table has {len(table.columns)} columns")
        return choice - 1
    alike = [column for column in table.columns if choice.lower() in table.heading(column).lower()]
    matches = _matches(table.headings.cells, choice, unit)
    matches = matches or [column for column in alike if re.match(rf"{re.escape(choice)} ?[,/]", table.heading(column))]
    if len(matches) > 1:
        numbers = " or ".join(f"{key} = {key_for(table, column)}" for column in matches[:8])
        raise GosError(f"no single column is called '{shorten(choice, 40)}'; choose {numbers}")
    if not matches:
        raise GosError(f"no column is called '{shorten(choice, 40)}'; {_offer(table, alike or table.columns, key)}")
    return matches[0]


def _named_column(table: SeriesTable, keys: SeriesKeys, of_time: list[int]) -> int | None:
    """The column of the values, if the key `column` or the input's name points to one."""
    if keys.column is not None:
        column = _column_called(table, keys.column, "column", keys.unit)
        if column in of_time:
            raise GosError(f"{column_text(table.headings, column)} cannot be both the time and the values")
        return column
    headings = list(table.headings.cells)
    for column in table.columns:
        is_a_time = names_a_time(table.heading(column), "t") and table.heading(column) != keys.name
        if column in of_time or is_a_time:  # the t beside an input T does not name it
            headings[column] = ""
    matches = _matches(headings, keys.name, keys.unit)
    return matches[0] if len(matches) == 1 else None


def _chosen_time(table: SeriesTable, columns: list[int]) -> TimeColumns:
    if len(set(columns)) < len(columns) or (found := time_columns.chosen(table, columns)) is None:
        raise GosError(
            "the columns in time must be a date and a time of day, or the parts of a date from the year down"
        )
    return found


def _first_column(table: SeriesTable, of_values: int | None, time: ModelTime) -> TimeColumns:
    """Where no column is called a time, the first is one if it alone rises. A count of rows is the last resort."""
    others = [i for i in table.columns if i != of_values and any(table.cells(i))]
    if not others:
        raise GosError(_TOO_FEW)
    first = others[0]
    has_two_columns = len(others) + (of_values is not None) == 2
    if not table.headings.number and has_two_columns and first == 0:
        return TimeColumns({"time": first})
    steps = _steps(table, first)
    has_a_rival = not has_two_columns and any(abs(np.sign(_steps(table, i)).mean()) == 1 for i in others[1:])
    is_in_time = has_a_unit_of_time(table.labels(first))
    has_a_rival |= not is_in_time and any(has_a_unit_of_time(table.labels(i)) for i in others[1:])
    may_count = not has_two_columns and not is_in_time and np.all(steps == 1)
    is_called_a_count = not has_two_columns and is_a_counter(table.heading(first)) and time.unit.dimension
    is_after_the_values = of_values is not None and of_values < first
    if not np.all(steps > 0) or has_a_rival or may_count or is_called_a_count or is_after_the_values:
        raise GosError(f"no column is called a time or holds dates; {_offer(table, others, 'time')}")
    return TimeColumns({"time": first})


def _warn_of_assumed_times(
    table: SeriesTable, timeline: Timeline, time: ModelTime, is_chosen: bool, path: Path
) -> None:
    """A heading that is not understood may state a unit, so choosing its column does not settle that."""
    column = min(timeline.columns.parts.values())
    has_no_headings = not table.headings.number and (is_chosen or len(table.columns) == 2)
    if timeline.columns.evidence or has_no_headings or is_called_a_time(table.heading(column), time.name):
        return
    doubts, keys, name = [], [], column_text(table.headings, column)
    if not is_chosen and not has_a_unit_of_time(table.labels(column)):
        doubts.append(f"no column is called a time, so {name} is taken for it")
        keys.append(f"time = {key_for(table, column)}")
    if timeline.is_unit_assumed:
        doubts.append(f"gos finds no unit in {name}, so the times are taken in the model's {time.unit.text}")
        keys.append(f'time_unit = "{time.unit.text}", or state their own unit with that key')
    if doubts:
        warn(f"{path}: {'; '.join(doubts)}; confirm that with {' and '.join(keys)}")


def _steps(table: SeriesTable, column: int) -> Floats:
    """The differences between the numbers with which the cells start. They are NaN for text."""
    starts = [re.match(r"[-+]?\d*[.,]?\d+([eE][-+]?\d\d?)?", cell) for cell in table.cells(column)]
    return np.diff([float(start[0].replace(",", ".")) if start else np.nan for start in starts])


def _only_other_column(table: SeriesTable, timeline: Timeline, found: list[TimeColumns], path: Path) -> int:
    of_time = timeline.columns.parts.values()
    others = [i for i in table.columns if i not in of_time and any(table.cells(i))]
    others = [i for i in others if table.heading(i) or not table.headings.number]
    # A letter such as h may be a quantity as well as a unit of time.
    also_times = {i for each in found for i in each.parts.values() if len(table.heading(i)) > 1}
    likely = [i for i in others if i not in also_times and not is_a_counter(table.heading(i))]
    if len(likely) == 1:
        return likely[0]
    if len(others) == 1 and others[0] not in also_times:
        return others[0]
    if not others:
        raise GosError(_TOO_FEW)
    if not likely:
        raise GosError(f"it is not clear which column has the values; {_offer(table, table.columns, 'column')}")
    numeric = [i for i in likely if any(map(is_a_quantity, table.cells(i)))]
    if len(numeric) != 1 or any(map(is_data, table.headings.filled)):  # such headings may be a row of values
        offered = numeric if len(numeric) > 1 else likely
        raise GosError(f"it has several columns of values; {_offer(table, offered, 'column')}")
    warn(  # the column that was meant may have nothing but marks for gaps
        f"{path}: {column_text(table.headings, numeric[0])} is taken for the values, as the other columns have no "
        f"numbers; confirm that with column = {key_for(table, numeric[0])}"
    )
    return numeric[0]


def _unit_of_values(table: SeriesTable, column: int, keys: SeriesKeys, path: Path, has_units: bool) -> Unit | None:
    """None if neither the key column_unit nor the file gives one."""
    if keys.column_unit is not None:
        with located("column_unit"):
            return _scaled_unit(keys.column_unit, keys.unit)
    try:
        return table.unit(column, keys.name, keys.unit, is_time=False, has_units=has_units)
    except GosError as error:
        refusal = type(error)(f'{error}. State the unit of the column\'s numbers with column_unit = "..."')
    if (label := label_in(Heading.read(table.heading(column)), keys.name, keys.unit)) is None:
        raise refusal
    try:
        unit = table.with_heading(column, label.rest).unit(column, keys.name, keys.unit, is_time=False, has_units=True)
    except GosError:
        raise refusal from None
    if unit is None:
        warn(
            f"{path}: the '{label.word}' of {column_text(table.headings, column)} is taken for a label and not a unit, "
            f"so the numbers are in the model's {keys.unit.text or 1}; confirm that with "
            f'column_unit = "{keys.unit.text or 1}", or state their own unit with that key'
        )
    return unit


def _scaled_unit(text: str, declared: Unit) -> Unit:
    """A unit that may have a factor, as in 0.1 degC. The factor leaves its zero point where it is."""
    factor, unit = (value := read_value(text)).number, value.unit
    check_convertible(unit, declared)
    if factor is None:
        return unit
    if factor == 0:
        raise GosError("its factor cannot be zero")
    return replace(unit, text=value.text, factor=unit.factor * factor)


def _read(table: SeriesTable, timeline: Timeline, of_values: NumberColumn, time: ModelTime, path: Path) -> Series:
    quantities = {_VALUE: of_values}
    first = min(timeline.columns.parts.values())
    if timeline.unit is not None:
        quantities[_TIME] = NumberColumn(first, timeline.unit, time.unit)
    numbers = numbers_in(table.rows, table.headings, table.separator, quantities, path, {})
    values, seconds = numbers[_VALUE], timeline.seconds
    has_steps = any(_STEP.fullmatch(table.heading(i)) for i in table.columns if i != first)
    check_values(table, of_values, values, has_steps, path)
    if seconds is None:
        times = numbers[_TIME]
    else:
        times = seconds.values if seconds.are_dates else seconds.values / float(time.unit.factor)
    dates = seconds if seconds is not None and seconds.are_dates else None
    steps = np.diff(times)
    if np.all(steps < 0) and (seconds is None or seconds.may_fall):
        return Series(times[::-1], values[::-1], dates, False)
    if has_steps and np.all(steps >= 0) and np.any(steps == 0) and np.any(steps > 0):
        return Series(*_with_jumps(times, values), dates, True)
    if not np.all(steps > 0):
        raise _out_of_order(table, timeline, steps)
    return Series(times, values, dates, False)


def _with_jumps(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A cycler writes one time twice when a step ends. The last row has that time, and the first comes just before."""
    gaps = np.diff(times, prepend=times[0])
    is_last = np.append(gaps[1:] > 0, True)
    earlier = np.minimum(times - _JUMP * gaps, times - 16 * np.spacing(np.abs(times)))
    kept = is_last | (gaps > 0)
    return np.where(is_last, times, earlier)[kept], values[kept]


def _out_of_order(table: SeriesTable, timeline: Timeline, steps: Floats) -> GosError:
    parts, seconds = sorted(timeline.columns.parts.values()), timeline.seconds
    is_falling = np.sum(steps < 0) > max(int(np.sum(steps > 0)), 1)
    late = int(np.argmax(steps >= 0 if is_falling and np.any(steps >= 0) else steps <= 0)) + 1
    before, after = (shorten(" ".join(table.rows[row].cell(i) for i in parts), 40) for row in (late - 1, late))
    advice = "sort the rows, and keep one for each time"
    if seconds is not None and not seconds.may_fall:
        advice = "if the clock passes midnight, add a column of dates"
    elif seconds is not None and abs(steps[late - 1]) > 300 * 86_400:
        advice = "if this is a typical year, give all its rows the same year, and otherwise sort them"
    elif seconds is not None and not seconds.has_a_zone:
        advice += ", or give local times their offsets if the clocks have changed"
    if len(table.columns) > len(parts) + 1:
        advice += '. If the time is in other columns, name them, as in time = ["date", "hour"]'
    return GosError(
        f"row {table.rows[late].number}, column {parts[0] + 1}: the times must rise, "
        f"but '{after}' follows '{before}'; {advice}"
    )
