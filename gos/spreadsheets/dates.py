"""Reads a column of dates or of clock times, as seconds."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, shorten
from gos.spreadsheets.numbers import Cell

CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([AP]M))?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{4}-\d\d|.*\d.*[^\W\d_]{3}.*\d|[^\W\d_]{3,}\.?[ -]\d")
_YEAR_FIRST = re.compile(r"\d{4}\D")
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=:00(:00)?$)")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")  # what a spreadsheet saves if a date has lost its format
_DAY, _SERIAL_OF_1970 = 86_400, 25_569


def is_a_date(text: str) -> bool:
    return bool(CLOCK.fullmatch(text) or _DATE.match(text) or re.match(r"\d{4}-\d\d-\d\dT", text))


def in_seconds(cells: Sequence[str], place: Callable[[int], str]) -> Floats:
    """Since 1970, or since midnight. Whether the day or the month comes first is told from the order of the rows."""
    if CLOCK.fullmatch(cells[0]):
        readings = [np.array(list(map(_on_the_clock, cells)))]
    elif _SERIAL.fullmatch(cells[0]):
        readings = [np.array(list(map(_of_a_serial_number, cells)))]
    else:
        orders = [False] if _YEAR_FIRST.match(cells[0]) else [True] if re.match(r"\d+\.", cells[0]) else [False, True]
        readings = [_in_the_calendar(cells, is_day_first) for is_day_first in orders]
    readings = list(filter(_is_even_within_days, readings)) or readings
    readings.sort(key=lambda seconds: np.count_nonzero(~(np.diff(seconds) > 0)))
    best, other = readings[0], readings[-1]
    if (strange := np.flatnonzero(np.isnan(best))).size:
        cell = Cell(place(strange[0]), cells[strange[0]])
        example = shorten(cells[0], 40) if strange[0] else "2025-01-31 14:00"
        fault = f"{cell}, which is not a date like '{example}'" if cell.text else f"{cell.place} is empty"
        raise GosError(f"{fault}; give the cell a time, or delete its row")
    if np.all(np.diff(other) > 0) and (differing := np.flatnonzero(other - other[0] != best - best[0])).size:
        raise GosError(
            f"{Cell(place(differing[0]), cells[differing[0]])}, in which the day or the month may come first, and no "
            "other cell shows which; write the dates as in 2025-01-31"
        )
    return best


def _on_the_clock(text: str) -> float:
    if not (parts := CLOCK.fullmatch(text)):
        return np.nan
    hours = int(parts[1]) % 12 + 12 * (parts[4].upper() == "PM") if parts[4] else int(parts[1])
    return 3600 * hours + 60 * int(parts[2]) + float((parts[3] or "0").replace(",", "."))


def _of_a_serial_number(text: str) -> float:
    return round(_DAY * (float(text.replace(",", ".")) - _SERIAL_OF_1970)) if _SERIAL.fullmatch(text) else np.nan


def _is_even_within_days(seconds: Floats) -> bool:
    """Then the other order would put a month between two midnights. Whole days could be whole months."""
    steps = np.diff(seconds).round(5)
    return bool(steps.size and np.all(steps == steps[0]) and 0 < steps[0] < _DAY)


def _in_the_calendar(cells: Sequence[str], is_day_first: bool) -> Floats:
    import pandas as pd  # takes long to import

    texts = [_END_OF_DAY.sub("00", cell) if _DATE.match(cell) or "T" in cell else "" for cell in cells]
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(texts, format="mixed", dayfirst=is_day_first, utc=True, errors="coerce")
    is_at_midnight = np.array([bool(_END_OF_DAY.search(cell)) for cell in cells])
    return np.array((dates - pd.Timestamp(0, tz="UTC")).total_seconds(), float) + _DAY * is_at_midnight
