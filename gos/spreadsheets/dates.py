"""Turns a column of dates into seconds. The whole column shows which field is the day, the month and the year."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats, Indices
from gos.errors import GosError, shorten
from gos.spreadsheets.numbers import Cell
from gos.spreadsheets.stamps import DAY, Day

_LAST_YEAR_OF_TWO_DIGITS = 2068  # as in POSIX
_COMMON_YEAR = 2001  # for dates without a year
_LEAP_YEAR = 2000
_PATTERN = re.compile(r"(?<![A-Z])(?:(?:YYYY|YY|MMM|MM|DD)[-/. ]?){2,3}(?![A-GI-Z:])")


class Dates(NamedTuple):
    seconds: Floats  # since 1970
    order: str  # of the fields, such as DMY
    is_yearless: bool  # it has no years, or they mean nothing, as in a typical year
    is_placed: bool = True  # it is not if another order would only move all the rows together


def order_in(text: str) -> str:
    """The order of the fields in a pattern such as DD/MM/YYYY. It is empty if the text has none."""
    found = _PATTERN.search(text.upper())
    order = "".join(field[0] for field in re.findall("Y+|M+|D+", found[0])) if found else ""
    return order if order in ("YMD", "DMY", "MDY", "YM", "MY", "MD", "DM") else ""


def pattern_of(order: str) -> str:
    return "/".join(letter * 2 for letter in order)


def in_seconds(
    days: Sequence[Day], of_day: Floats, order: str, cells: Sequence[str], place: Callable[[int], str]
) -> Dates:
    """`of_day` has the seconds to add to each day. An empty `order` is found from the rows."""
    positions = {day: position for position, day in enumerate(dict.fromkeys(days))}
    rows = np.array([positions[day] for day in days])
    readings = []
    for each in [order] if order else _possible_orders(days[0]):
        year, month, day = np.array([_fields(day, each) for day in positions])[rows].T
        readings.append(_reading(year, month, day, of_day, each))
    valid = [reading for reading in readings if not np.isnan(reading.seconds).any()]
    if not valid:
        row = max(int(np.argmax(np.isnan(reading.seconds))) for reading in readings)
        like = f"of the form {pattern_of(order)}" if order else f"like '{shorten(cells[0], 40)}'"
        fault = f"{Cell(place(row), cells[row])}, which is not a date"
        raise GosError(f"{fault} {like}; correct it, or delete its row" if row or order else f"{fault} that gos knows")
    best, *others = _likeliest(valid, days)
    for other in others:
        differing = np.flatnonzero(np.abs((other.seconds - other.seconds[0]) - (best.seconds - best.seconds[0])) > 1e-3)
        if differing.size and _disorder(other) == 0:
            raise GosError(_doubt(Cell(place(differing[0]), cells[differing[0]]), best.order, other.order))
    return best._replace(is_placed=all(other.seconds[0] == best.seconds[0] for other in others))


def _doubt(cell: Cell, one: str, other: str) -> str:
    doubt = (
        "the day or the month may come first" if {one, other} == {"DMY", "MDY"} else "a number may be a day or a year"
    )
    return (
        f"{cell}, in which {doubt}, and no other cell shows which; "
        f'say which with time_unit = "{pattern_of(one)}" or time_unit = "{pattern_of(other)}"'
    )


def _possible_orders(first: Day) -> list[str]:
    has_a_long_year = [len(field) == 4 for field in first.fields]
    if len(first.fields) + bool(first.month) == 2:
        if any(has_a_long_year):
            return ["YM" if has_a_long_year[0] else "MY"]
        return ["MY", "MD"] if first.month else ["MD", "DM"]
    if has_a_long_year[0]:
        return ["YMD"]
    orders = ["DMY"] if first.has_dots or first.month else ["DMY", "MDY"]
    return orders if has_a_long_year[-1] else [*orders, "YMD"]


def _fields(day: Day, order: str) -> tuple[int, int, int]:
    """The year, the month and the day. The year is -1 if there is none, and the month is 0 if they do not fit."""
    letters = order.replace("M", "") if day.month else order
    if len(letters) != len(day.fields):
        return -1, 0, 0
    found = dict(zip(letters, map(int, day.fields), strict=True))
    return found.get("Y", -1), found.get("M", day.month), found.get("D", 1)


def _reading(year: Indices, month: Indices, day: Indices, of_day: Floats, order: str) -> Dates:
    """The seconds are NaN where there is no such date."""
    has_a_leap_day = np.any((month == 2) & (day == 29))
    new_years = np.cumsum(np.append(0, (month[:-1] == 12) & (month[1:] == 1)))
    one_year = (_LEAP_YEAR if has_a_leap_day else _COMMON_YEAR) + new_years
    if has_a_leap_day:
        one_year -= new_years[np.argmax((month == 2) & (day == 29))]
    without_years = Dates(_midnights(one_year, month, day) + of_day, order, True)
    if "Y" not in order:
        return without_years
    if year.max() < 100:
        year = _with_centuries(year)
    jumps = np.diff(year) != np.diff(new_years)
    if _is_a_typical_year(np.diff(without_years.seconds), jumps):
        return without_years
    return Dates(_midnights(year, month, day) + of_day, order, False)


def _is_a_typical_year(steps: Floats, jumps: np.ndarray) -> bool:
    """Whether the year jumps only between rows that, but for the year, follow each other like the others."""
    if not jumps.any() or jumps.all() or not np.all(steps > 0):
        return False
    return bool(steps[jumps].max() <= min(steps[~jumps].max(), DAY))


def _with_centuries(years: Indices) -> Indices:
    """Each year is taken to be within fifty of the one before it."""
    found = 2000 + np.unwrap(years, period=100)
    return found - 100 * -((_LAST_YEAR_OF_TWO_DIGITS - found.max()) // 100)


def _midnights(year: Indices, month: Indices, day: Indices) -> Floats:
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days.astype(np.int64) * float(DAY), np.nan)


def _disorder(reading: Dates) -> int:
    """The number of steps that go against the rest."""
    steps = np.diff(reading.seconds)
    return min(int(np.sum(steps < 0)), int(np.sum(steps > 0)))


def _likeliest(readings: list[Dates], days: Sequence[Day]) -> list[Dates]:
    """The readings that the rows leave open."""
    readings = [each for each in readings if _disorder(each) == min(map(_disorder, readings))]
    readings = [each for each in readings if _is_even_within_days(each.seconds)] or readings
    # Few put a year of two digits first, so that counts only where it brings the rows closer together.
    usual = [each for each in readings if each.order != "YMD"]
    if usual:
        shortest = min(np.ptp(each.seconds) for each in usual)
        readings = [each for each in readings if each.order != "YMD" or np.ptp(each.seconds) < shortest]
    # With a new month in every row, the 24 of Jan-24 is a year.
    if all(before.month != after.month for before, after in itertools.pairwise(days)):
        readings = [each for each in readings if each.order == "MY" and _is_monthly(each.seconds)] or readings
    return readings


def _is_even_within_days(seconds: Floats) -> bool:
    """Then another order would put a month between two midnights. Whole days could be whole months."""
    steps = np.abs(np.diff(seconds)).round(5)
    return bool(steps.size and np.all(steps == steps[0]) and 0 < steps[0] < DAY)


def _is_monthly(seconds: Floats) -> bool:
    return bool(np.all(np.abs(np.diff(seconds)) < 365 * DAY))
