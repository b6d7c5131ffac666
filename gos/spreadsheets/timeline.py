"""Settles the times of a series: which of the likely columns are used, in what unit, and in which order of rows."""

import re
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, located, shorten
from gos.spreadsheets import dates, times
from gos.spreadsheets.columns import column_text, source_text
from gos.spreadsheets.headings import required_unit
from gos.spreadsheets.layout import is_a_quantity
from gos.spreadsheets.numbers import Cell, NumberReader
from gos.spreadsheets.stamps import duration_in
from gos.spreadsheets.table import SINCE, SeriesTable
from gos.spreadsheets.time_columns import TimeColumns, is_called_a_date, is_time_of_the_test
from gos.units import Unit, read_unit

_TIME = {"s": 1}  # its dimension
_UNITS_TRIED = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "day": 86_400}
_RATIO_ALLOWED = 1.5  # between the spans of numbers and of rounded dates; the nearest units differ by a factor of 24
_SHARE_ALLOWED = 1e-2  # of the span, by which two columns of the same time may differ through rounding


class ModelTime(NamedTuple):
    name: str
    unit: Unit


class Timeline(NamedTuple):
    columns: TimeColumns
    source: str  # in words
    seconds: times.Seconds | None = None
    unit: Unit | None = None  # of a column of numbers, which is read with the values, as they share a decimal mark
    is_unit_assumed: bool = False  # the numbers are taken in the model's unit, as nothing gives theirs


class TimeReader:
    """Reads the likely columns of one table. `stated` is the user's time_unit, or empty."""

    def __init__(self, table: SeriesTable, time: ModelTime, stated: str, found: list[TimeColumns]) -> None:
        self._table, self._time, self._found = table, time, found
        self._pattern = stated if times.is_a_pattern(stated) and not SINCE.search(stated) else ""
        self._stated = "" if self._pattern else stated

    def best(self) -> Timeline:
        """That with the strongest evidence. One that restarts, as the time of a step does, gives way to the rest."""
        found = self._found
        if self._stated:  # a unit is for numbers
            found = [each for each in found if self._is_numbers(each)] or found
        found = [each for each in found if not self._restarts(each)] or found
        best = self.read(found[0])
        for other in found[1:]:
            if other.evidence is found[0].evidence and self._differs(best, other):
                one, another = (self._key_for(each) for each in (found[0], other))
                raise GosError(f"it has two kinds of time, which differ; choose time = {one} or time = {another}")
        return best

    def read(self, columns: TimeColumns) -> Timeline:
        table, parts = self._table, columns.parts
        names = " and ".join(column_text(table.headings, column) for column in sorted(parts.values()))
        if len(parts) == 1 and parts.keys() <= {"time", "date"}:
            (column,) = parts.values()
            if table.mostly(column, duration_in) or (self._pattern.lower() == "hhmm"):
                seconds = times.of_a_clock(table, column, self._pattern or self._stated)
                return self._checked(Timeline(columns, f"{names} {seconds.form}", seconds))
            if "time" in parts or self._is_numbers(columns):
                if timeline := self._of_numbers(columns, column):
                    return self._checked(timeline)
                parts = {"date": column}
        added = np.zeros(len(table.rows))
        if "time" in parts and self._pattern.lower() == "hhmm":
            parts = {("clock" if part == "time" else part): column for part, column in parts.items()}
        elif "time" in parts:
            if (unit := self._unit_of(parts["time"], read_unit("s"))) is None:
                raise self._lacks_a_unit(parts["time"])
            added = self._numbers(parts["time"], unit, read_unit("s"))
        elif self._stated:
            raise GosError(f"time_unit is '{shorten(self._stated, 40)}', but the time is read from {names} as dates")
        seconds = times.of_dates(table, parts, self._pattern, added)
        return self._checked(Timeline(columns, f"{names} {seconds.form}", seconds))

    def _of_numbers(self, columns: TimeColumns, column: int) -> Timeline | None:
        """None if the numbers are dates without separators."""
        table, declared = self._table, self._time.unit
        name = column_text(table.headings, column)
        if self._pattern or (self._is_a_date(column) and dates.order_in(table.labels(column))):
            return None
        unit = self._unit_of(column, declared)
        if unit is None and declared.dimension == _TIME and times.are_compact_dates(table.cells(column)):
            return None
        if seconds := self._of_counted_dates(column, unit):
            return Timeline(columns, f"{name} {seconds.form}", seconds)
        if declared.dimension == _TIME and not self._stated and times.may_be_dates(table.cells(column), unit):
            first = Cell(table.place(column, 0), table.rows[0].cell(column))
            raise GosError(
                f"{first}, which may be a date or a length of time; say which, as in "
                f'time_unit = "{"YYYYMMDD" if len(first.text) > 6 else "YYYYMM"}" or '
                f'time_unit = "{(unit or declared).text}"'
            )
        if unit is None and self._is_a_date(column):
            if all(re.fullmatch(r"\d{4}", cell) for cell in table.cells(column)):
                return None
            raise GosError(
                f"{Cell(table.place(column, 0), table.rows[0].cell(column))}, which is not a date like "
                "'2025-01-31 14:00'; say how it is written, "
                'as in time_unit = "YYMMDD" or time_unit = "days since 2025-01-01"'
            )
        if unit is None and (unit := self._unit_by_the_dates(column)):
            return Timeline(columns, f"{name} in {unit.text}, as the dates beside it show", unit=unit)
        if unit is None and declared.dimension and is_time_of_the_test(table.heading(column)) and column:
            raise self._lacks_a_unit(column)  # a cycler's own unit has nothing to do with the model's
        source = source_text(table.headings, column, unit, declared)
        has_plain_numbers = not all(cell[-1:].isalpha() for cell in table.cells(column))
        is_assumed = unit is None and bool(declared.dimension) and has_plain_numbers
        return Timeline(columns, source, unit=unit or declared, is_unit_assumed=is_assumed)

    def _is_a_date(self, column: int) -> bool:
        """Whether the heading promises dates. A time stamp may count from the start."""
        heading = self._table.heading(column)
        is_a_stamp = "stamp" in heading.lower() and not dates.order_in(heading)
        return is_called_a_date(heading) and not is_a_stamp and heading != self._time.name

    def _of_counted_dates(self, column: int, unit: Unit | None) -> times.Seconds | None:
        """Numbers that count from a date: one that is stated, that of Unix, or that of spreadsheets."""
        if self._time.unit.dimension != _TIME:
            return None
        if unit is None:
            return times.of_numbered_dates(self._table, column, has_serials=self._is_a_date(column))
        if origin := SINCE.search(self._stated or self._table.labels(column)):
            seconds = self._numbers(column, unit, read_unit("s"))
            return times.since_a_date(seconds, origin[1], f"in {unit.text} since {origin[1].strip()}")
        numbered = times.of_numbered_dates(self._table, column, has_serials=False)
        if numbered and np.allclose(self._numbers(column, unit, read_unit("s")), numbered.values):
            return numbered
        return None

    def _unit_of(self, column: int, declared: Unit) -> Unit | None:
        if self._stated:
            with located("time_unit"):
                return required_unit(SINCE.sub("", self._stated), declared)
        try:
            return self._table.unit(column, self._time.name, declared, is_time=True, has_units=bool(declared.dimension))
        except GosError as error:
            raise type(error)(f'{error}. State the unit of the times with time_unit = "..."') from None

    def _unit_by_the_dates(self, column: int) -> Unit | None:
        """The unit in which a column of numbers spans as long a time as the dates of the same rows."""
        for other in self._found:
            if "time" in other.parts or column in other.parts.values() or self._time.unit.dimension != _TIME:
                continue
            with suppress(GosError):
                if (dated := TimeReader(self._table, self._time, "", []).read(other).seconds) is None:
                    continue
                span = np.ptp(self._numbers(column, self._time.unit, self._time.unit))
                for text, seconds in _UNITS_TRIED.items():
                    if span * seconds / _RATIO_ALLOWED < np.ptp(dated.values) < span * seconds * _RATIO_ALLOWED:
                        return read_unit(text)
        return None

    def _numbers(self, column: int, unit: Unit, declared: Unit) -> Floats:
        reader = NumberReader(self._table.separator)
        reader.add("", self._table.cells(column), partial(self._table.place, column), unit, declared)
        return reader.columns()[""]

    def _is_numbers(self, columns: TimeColumns) -> bool:
        return len(columns.parts) == 1 and self._table.mostly(next(iter(columns.parts.values())), is_a_quantity)

    def _in_seconds(self, timeline: Timeline) -> Floats:
        if timeline.seconds is not None:
            return timeline.seconds.values
        unit = timeline.unit or self._time.unit
        return unit.to_si(self._numbers(next(iter(timeline.columns.parts.values())), unit, unit))

    def _restarts(self, columns: TimeColumns) -> bool:
        if len(self._found) > 1 and "time" in columns.parts:
            with suppress(GosError):
                steps = np.diff(self._in_seconds(self.read(columns)))
                return bool(np.any(steps > 0) == np.any(steps < 0))
        return False

    def _differs(self, best: Timeline, other: TimeColumns) -> bool:
        with suppress(GosError):  # what cannot be read as a time is no rival
            one, another = self._in_seconds(best), self._in_seconds(self.read(other))
            difference = np.abs((one - one[0]) - (another - another[0])).max()
            return bool(np.ptp(another) and difference > _SHARE_ALLOWED * np.ptp(one))
        return False

    def _checked(self, timeline: Timeline) -> Timeline:
        if timeline.seconds is not None and self._time.unit.dimension != _TIME:
            raise GosError(f"it has dates, so {self._time.name} needs a unit of time, such as h")
        return timeline

    def _lacks_a_unit(self, column: int) -> GosError:
        return GosError(
            f"{self._table.place_of_heading(column)}: the file does not give the unit of these times; "
            'state it, as in time_unit = "s"'
        )

    def _key_for(self, columns: TimeColumns) -> str:
        keys = [key_for(self._table, column) for column in sorted(columns.parts.values())]
        return keys[0] if len(keys) == 1 else f"[{', '.join(keys)}]"


def key_for(table: SeriesTable, column: int) -> str:
    """What a model file would write to choose a column: its heading, or its number if that is not enough."""
    heading = table.heading(column)
    is_usable = re.fullmatch(r'[^"\\]{1,60}', heading) and [table.heading(i) for i in table.columns].count(heading) == 1
    return f'"{heading}"' if is_usable else str(column + 1)
