"""Reads the columns of the time: numbers with a unit, clocks, dates, or the parts of dates."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, shorten
from gos.spreadsheets import dates, zones
from gos.spreadsheets.numbers import Cell
from gos.spreadsheets.stamps import DAY, Day, Duration, Stamp, duration_in, month_in, stamp_in
from gos.spreadsheets.table import SeriesTable
from gos.spreadsheets.time_columns import is_called_a_date, is_elapsed
from gos.units import Unit

T = TypeVar("T")

_MINUTES_AND_SECONDS = re.compile(r"(?<![:a-z])m+(in)?[:.]s+(ec)?(?![a-z])", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"(?<![:a-z])(h+r?:m+(in)?|hhmm|hrmn)(?![a-z])", re.IGNORECASE)
_FIELD_NAMES = {"Y": "year", "M": "month", "D": "day"}
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")  # what a spreadsheet saves if a date has lost its format
_SERIAL_OF_1970 = 25_569
_UNIX_SECONDS = (3e8, 4.2e9)  # from 1979 to 2103
_UNIX_SPAN = 0.1  # as a share of the first time, which makes it about five years


class Seconds(NamedTuple):
    """Times in seconds, with what is known of their origin."""

    values: Floats
    form: str  # how they were read, in words
    are_dates: bool = True  # they count from the first date, and not from their own zero
    has_a_zone: bool = False
    is_placed: bool = True  # see `Dates`
    may_fall: bool = True  # a clock that falls has passed midnight, and is no table with the newest row first


def is_a_pattern(text: str) -> bool:
    """Whether text shows how dates or clocks are written, as DD/MM/YYYY and mm:ss do."""
    return bool(dates.order_in(text) or _MINUTES_AND_SECONDS.search(text) or _HOURS_AND_MINUTES.search(text))


def _parsed(table: SeriesTable, column: int, parse: Callable[[str], T | None], kind: str) -> list[T]:
    found = []
    for position, text in enumerate(table.cells(column)):
        if (parsed := parse(text)) is None:
            cell = Cell(table.place(column, position), text)
            example = f" like '{shorten(table.rows[0].cell(column), 40)}'" if position else ""
            fault = f"{cell}, which is not {kind}{example}" if text else f"{cell.place} is empty"
            raise GosError(f"{fault}; give the cell a time, or delete its row")
        found.append(parsed)
    return found


def of_a_clock(table: SeriesTable, column: int, pattern: str) -> Seconds:
    """A column such as 14:30, 1430 or 0d 01:00:00."""
    labels = pattern or table.labels(column)
    parse = _without_a_colon if table.mostly(column, str.isdecimal) else duration_in
    durations = _parsed(table, column, parse, "a time")
    seconds = np.array([each.seconds for each in durations])
    has_two_fields = np.array([each.has_two_fields for each in durations])
    is_a_length = is_elapsed(table.heading(column)) or any(each.is_a_length for each in durations)
    if not has_two_fields.any():
        return Seconds(seconds, "as hours, minutes and seconds", not is_a_length, may_fall=False)
    if _HOURS_AND_MINUTES.search(labels):
        are_minutes = False
    elif _MINUTES_AND_SECONDS.search(labels) or re.search(r"(?i)(?<![a-z])min(ute)?s?(?![a-z])", labels):
        are_minutes = True
    elif re.search(r"(?i)(?<![a-z])(h|hrs?|hours?)(?![a-z])", labels):
        are_minutes = False
    elif is_a_length or seconds.max() > DAY or re.search(r"(?i)(?<![a-z])(s|secs?|seconds)(?![a-z])", labels):
        position = int(np.argmax(has_two_fields))
        raise GosError(
            f"{Cell(table.place(column, position), table.rows[position].cell(column))}, which may be hours and "
            'minutes or minutes and seconds; say which with time_unit = "hh:mm" or time_unit = "mm:ss"'
        )
    else:
        are_minutes = False
    if are_minutes:
        return Seconds(np.where(has_two_fields, seconds / 60, seconds), "as minutes and seconds", False, may_fall=False)
    return Seconds(seconds, "as hours and minutes", not is_a_length, may_fall=False)


def _without_a_colon(text: str) -> Duration | None:
    return duration_in(f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}" if re.fullmatch(r"\d{1,4}", text) else text)


def of_numbered_dates(table: SeriesTable, column: int, has_serials: bool) -> Seconds | None:
    """Dates that are written as Unix time, or as a spreadsheet's count of days. None if the numbers are neither."""
    cells = table.cells(column)
    if has_serials and table.mostly(column, _SERIAL.fullmatch):
        serials = _parsed(table, column, lambda text: _number(text) if _SERIAL.fullmatch(text) else None, "a date")
        return Seconds(np.round(DAY * (np.array(serials) - _SERIAL_OF_1970)), "as a spreadsheet's dates")
    if (first := _number(cells[0])) is None or are_compact_dates(cells):
        return None
    for word, per_second in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if _UNIX_SECONDS[0] <= first / per_second <= _UNIX_SECONDS[1]:
            seconds = np.array(_parsed(table, column, _number, "a date")) / per_second
            # Other times of this size would not stay so near to their first.
            if is_called_a_date(table.heading(column)) or np.ptp(seconds) < _UNIX_SPAN * seconds[0]:
                return Seconds(seconds, f"as Unix {word}", has_a_zone=True)
    return None


def are_compact_dates(cells: Sequence[str]) -> bool:
    """As in 20250131 and 2025013114. Ten digits could be Unix time, but only of the years from 2030."""
    century = "(19|20)" if len(cells[0]) == 10 else "(1[5-9]|2[01])"
    date = re.compile(rf"{century}\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){{0,3}}")
    return bool(date.fullmatch(cells[0]) and date.fullmatch(cells[-1]))


def may_be_dates(cells: Sequence[str], unit: Unit | None) -> bool:
    """Whether numbers may start with a year, as 202311 does. Under `month` or `day`, it is no count of them."""
    if unit is not None and unit.factor < _SECONDS_IN["hour"]:
        return False
    rest = r"\d{2,4}" if unit is not None and unit.factor >= DAY else "(0[1-9]|1[0-2])"
    return are_compact_dates(cells) or all(re.fullmatch(rf"(1[89]|20)\d\d{rest}", cell) for cell in cells)


def _number(text: str) -> float | None:
    with suppress(ValueError):
        if re.fullmatch(r"[\d.,eE+]+", text) and np.isfinite(number := float(text.replace(",", "."))):
            return number
    return None


def since_a_date(seconds: Floats, origin: str, form: str) -> Seconds:
    """As in `days since 2020-01-01`."""
    if (stamp := stamp_in(origin.strip())) is None or len(stamp.day.fields) != 3:
        raise GosError(f"'{shorten(origin, 40)}' is not a date like 2020-01-31")
    offset = zones.offsets([stamp.zone], lambda _: "the origin")
    start = dates.in_seconds([stamp.day], np.array([stamp.seconds or 0]), "YMD", [origin], lambda _: "the origin")
    return Seconds(start.seconds[0] - (0 if offset is None else offset[0]) + seconds, form, True, offset is not None)


def of_dates(table: SeriesTable, parts: dict[str, int], pattern: str, added: Floats) -> Seconds:
    """Dates in one column or in several. The seconds that are `added` come from a column of numbers."""
    of_day = added + _time_of_day(table, parts, pattern)
    column = next((parts[part] for part in ("date", "day", "day of the year", "month") if part in parts), None)
    if column is None or not parts.keys() & {"date", "year", "month"}:
        days = 0 if column is None else np.array(_parsed(table, column, _number, "a day"))
        return Seconds(DAY * days + of_day, "as parts of a time", may_fall=False)
    labels, cells, place = table.labels(column), table.cells(column), partial(table.place, column)
    order = dates.order_in(pattern) or dates.order_in(labels)
    if "date" not in parts:
        stamps, order = _of_parts(table, parts)
    elif not order and (numbered := of_numbered_dates(table, column, has_serials=True)):
        return numbered._replace(values=numbered.values + of_day)
    else:
        stamps = _parsed(table, column, partial(_stamp, order=order), "a date")
    in_cells = _zones(table, parts, stamps)
    offsets = zones.offsets(in_cells, partial(table.place, parts.get("zone", column)))
    of_day = of_day + [stamp.seconds or 0 for stamp in stamps] - (0 if offsets is None else offsets)
    found = dates.in_seconds([stamp.day for stamp in stamps], of_day, order, cells, place)
    form = "as dates"
    if "date" in parts and not stamps[0].day.month:
        form += f" ({', '.join(_FIELD_NAMES[letter] for letter in found.order)})"
    form += " without years" if found.is_yearless else ""
    return Seconds(found.seconds, form, has_a_zone=offsets is not None, is_placed=found.is_placed)


def _stamp(text: str, order: str) -> Stamp | None:
    """A date without separators needs its order, unless it starts with a year of four digits."""
    if re.fullmatch(r"\d{4}", text) and not order:
        return Stamp(Day((text, "1", "1"), 0), None, "")
    if order and re.fullmatch(r"\d{6}|\d{8}", text):
        widths = {"Y": len(text) - 2 * (len(order) - 1), "M": 2, "D": 2}
        fields = re.fullmatch("".join(rf"(\d{{{widths[letter]}}})" for letter in order), text)
        return Stamp(Day(fields.groups(), 0), None, "") if fields else None
    return stamp_in(text)


def _time_of_day(table: SeriesTable, parts: dict[str, int], pattern: str) -> Floats:
    seconds = np.zeros(len(table.rows))
    if "clock" in parts:
        seconds += of_a_clock(table, parts["clock"], "" if dates.order_in(pattern) else pattern).values
    for part, size in _SECONDS_IN.items():
        if part in parts:
            seconds += size * np.array(_parsed(table, parts[part], _number, "a number"))
    return seconds


def _of_parts(table: SeriesTable, parts: dict[str, int]) -> tuple[list[Stamp], str]:
    """The dates of columns for the year, the month and the day, and the order of their fields."""
    letters = {name: letter for letter, name in _FIELD_NAMES.items()}
    if "day of the year" in parts or ("day" in parts and "month" not in parts):
        days = _parsed(table, parts.get("day of the year", parts.get("day", 0)), _number, "a day")
        years = _parsed(table, parts["year"], _field, "a year")
        return [Stamp(Day((y, "1", "1"), 0), DAY * (d - 1), "") for y, d in zip(years, days, strict=True)], "YMD"
    present = [part for part in letters if part in parts]
    columns = [_parsed(table, parts[part], _field, f"a {part}") for part in present]
    stamps = [Stamp(Day(fields, 0), None, "") for fields in zip(*columns, strict=True)]
    return stamps, "".join(letters[part] for part in present)


def _field(text: str) -> str | None:
    if month_in(text):
        return str(month_in(text))
    found = re.fullmatch(r"(\d{1,4})([.,]0*)?", text)
    return found[1] if found else None


def _zones(table: SeriesTable, parts: dict[str, int], stamps: Sequence[Stamp]) -> list[str]:
    if any(stamp.zone for stamp in stamps):
        return [stamp.zone for stamp in stamps]
    if "zone" in parts:
        return table.cells(parts["zone"])
    return [zones.zone_of_heading(" ".join(table.labels(column) for column in parts.values()))] * len(stamps)
