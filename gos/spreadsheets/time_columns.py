"""Finds the columns that hold the time. A column is taken only on evidence from its heading or its cells."""

import re
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from gos.spreadsheets import vocabulary, zones
from gos.spreadsheets.dates import order_in
from gos.spreadsheets.layout import is_a_quantity
from gos.spreadsheets.stamps import duration_in, is_a_time, month_in, stamp_in
from gos.spreadsheets.table import SeriesTable
from gos.spreadsheets.unit_words import words_in

_TIME_WORDS = vocabulary.words(
    "time times t zeit tijd tiempo tempo tid czas время 时间 elapsed runtime testtime clock uhrzeit"
)
_ELAPSED = re.compile(
    r"elaps|dur(ation|ée|ación|ata)|dauer|laufzeit|stopwatch|timer|transcurrido|écoulé|run[ _]?time"
    r"|(?<![a-z])(rel|relative|since|after)(?![a-z])",
    re.IGNORECASE,
)
_DATE_WORDS = vocabulary.words("date dates datetime timestamp stamp datum zeitstempel fecha epoch unix unixtime")
_WHOLE_TEST = vocabulary.words("test testtime total cumulative")  # a cycler has the time of each step too
# These may stand beside the above. Any other word makes it the time of something, such as a residence time.
_BESIDE = vocabulary.words(
    """in of the run sim simulation simulated experiment relative rel absolute abs real local standard solar start
    end sample sampling measurement mess obs observation record log utc gmt lst posix iso dpt value index day
    hh mm ss hhmm hhmmss hms yyyy yy dd yyyymmdd"""
)
_ALSO_QUANTITIES = ("s", "h", "d", "min", "Min")  # so they are a time only in the first column
_PARTS = {
    "year": "year yr yyyy yy",
    "month": "month mo mon mm",
    "day": "day dy dd tag dia",
    "day of the year": "doy yday jday dayofyear julianday",
    "hour": "hour hr hh hourending hourofday",
    "minute": "minute min mn mi",
    "second": "second sec ss",
}
_OF_THE_DATE = ["year", "month", "day", "day of the year"]
_OF_THE_CLOCK = ["hour", "minute", "second"]
_SYMBOL_OF = {"year": "year", "month": "month", "day": "day", "hour": "h", "minute": "min", "second": "s"}
_PART_OF = {word: part for part, symbol in _SYMBOL_OF.items() for word in vocabulary.TIMES_ABROAD[symbol].split()}
_PART_OF |= {word: part for part, words in _PARTS.items() for word in words.split()}
_COUNTER = re.compile(
    r"(.*[ _.-])?(id|no|nr|number|index|idx|cd|code|flags?)\.?|unnamed: \d+|#|n|i|row|line|count(er)?|obs"
    r"|(data[ _]?)?point|rec(ord)? ?#?|sample|scan|frame|step|cyc(le)? ?#?|station|site",
    re.IGNORECASE,
)


class TimeEvidence(IntEnum):
    """Why columns are taken for the time, with the strongest reason first."""

    NAMED_LIKE_THE_MODELS = 1
    TIME_OF_THE_TEST = 2
    CALLED_A_DATE = 3
    CALLED_A_TIME = 4
    CALLED_A_UNIT_OF_TIME = 5
    HOLDS_DATES = 6


class TimeColumns(NamedTuple):
    """The column of each part of the time: of the "time" alone, or of such parts as "date", "clock" and "zone"."""

    parts: dict[str, int]
    evidence: TimeEvidence | None = None


def is_a_counter(heading: str) -> bool:
    """Whether a heading names a column that counts or labels the rows."""
    return bool(_COUNTER.fullmatch(heading.strip()))


def names_a_time(heading: str, time: str) -> bool:
    return _evidence_of(heading, time) is not None or bool(_part_named(heading))


def has_a_unit_of_time(labels: str) -> bool:
    """Whether a heading ends in a unit of time, as `age (days)` does and `flow (L/min)` does not."""
    return bool((last := re.search(r"[\s(\[](\w+)[)\]]?\s*$", labels)) and _is_a_unit_of_time(last[1]))


def is_called_a_time(heading: str, time: str) -> bool:
    """Whether every word is understood, so that none of them can be a unit that goes unseen."""
    return _evidence_of(heading, time) is not None


def is_elapsed(heading: str) -> bool:
    """Whether a heading names a length of time, and no time of day."""
    return is_time_of_the_test(heading) or bool(_ELAPSED.search(heading))


def is_called_a_date(heading: str) -> bool:
    return _evidence_of(heading, "") is TimeEvidence.CALLED_A_DATE


def is_time_of_the_test(heading: str) -> bool:
    return _evidence_of(heading, "") is TimeEvidence.TIME_OF_THE_TEST


def _words(heading: str) -> list[str]:
    """Those that say what the column is, without its brackets and without the event from which it counts."""
    name = re.split(r"[(\[{]|[\s_](?:since|after|from|post)[\s_]", heading[:200], flags=re.IGNORECASE)[0]
    return [word.text for word in words_in(name)]


def _is_a_unit_of_time(word: str) -> bool:
    return vocabulary.SPELLINGS.get(word.lower(), word.lower()) in vocabulary.TIMES


def _evidence_of(heading: str, time: str) -> TimeEvidence | None:
    if time and heading.strip() == time:
        return TimeEvidence.NAMED_LIKE_THE_MODELS
    if heading.strip()[:1].isdigit():
        return None
    words = _words(heading)
    in_brackets = [word.text for word in words_in(heading[:200])][len(words) :]
    has_a_unit = any(map(_is_a_unit_of_time, words[1:] + in_brackets))
    meant = [word for word in words if not _is_a_unit_of_time(word) and not zones.is_a_zone(word)]
    small = {word.lower() for word in meant}
    if words[:1] == [time] and len(small - {"in"}) == 1:
        return TimeEvidence.NAMED_LIKE_THE_MODELS if has_a_unit or not in_brackets else TimeEvidence.CALLED_A_TIME
    if "T" in meant and not any(map(_is_a_unit_of_time, in_brackets)):  # a temperature, as in T and T_min
        return None
    if not small <= {*_TIME_WORDS, *_DATE_WORDS, *_WHOLE_TEST, *_BESIDE}:
        return None
    if not small.isdisjoint(_DATE_WORDS) or order_in(heading):
        return TimeEvidence.CALLED_A_DATE
    if not small.isdisjoint(_TIME_WORDS):
        return TimeEvidence.CALLED_A_TIME if small.isdisjoint(_WHOLE_TEST) else TimeEvidence.TIME_OF_THE_TEST
    if small == {"test"} and has_a_unit:
        return TimeEvidence.TIME_OF_THE_TEST
    is_a_unit = any(_is_a_unit_of_time(word) and (len(word) > 1 or word.islower()) for word in words)
    if len(words) + len(in_brackets) > 1 and len(words[0] if words else "") == 1:  # a quantity, as in h (m)
        return None
    return TimeEvidence.CALLED_A_UNIT_OF_TIME if is_a_unit and small <= {"in", "sim", "run"} else None


def _part_named(heading: str) -> str:
    words = [word for word in _words(heading) if not zones.is_a_zone(word)]
    return "" if heading.strip()[:1].isdigit() else _PART_OF.get("".join(words).lower(), "")


def candidates(table: SeriesTable, time: str, taken: Collection[int | None]) -> list[TimeColumns]:
    """Every column or set of columns that there is a reason to take for the time, with the strongest first."""
    free = [column for column in table.columns if column not in taken]
    found = list(_dates(table, free, time))
    if split := _split_date(table, free):
        found.append(TimeColumns(split, TimeEvidence.CALLED_A_DATE))
    used = {column for each in found for column in each.parts.values()}
    for column in free:
        if column in used:
            continue
        evidence = _evidence_of(table.heading(column), time)
        if evidence is TimeEvidence.CALLED_A_UNIT_OF_TIME and column and table.heading(column) in _ALSO_QUANTITIES:
            continue
        if evidence and (table.mostly(column, is_a_quantity) or table.mostly(column, duration_in) or not found):
            found.append(TimeColumns({"time": column}, evidence))
        elif column == 0 and table.mostly(column, duration_in):
            found.append(TimeColumns({"time": column}, TimeEvidence.HOLDS_DATES))
    return sorted(found, key=lambda each: each.evidence or 0)


def _holds_dates(table: SeriesTable, column: int) -> bool:
    if table.mostly(column, lambda cell: is_a_time(cell) and not duration_in(cell)):
        return True
    return is_called_a_date(table.heading(column)) and table.mostly(column, is_a_quantity)


def _dates(table: SeriesTable, free: list[int], time: str) -> Iterator[TimeColumns]:
    for column in free:
        if not _holds_dates(table, column):
            continue
        parts = {"date": column}
        others = [other for other in free if other != column]
        has_no_clock = all((stamp := stamp_in(cell)) and not stamp.seconds for cell in table.cells(column)[:50])
        if has_no_clock or table.mostly(column, re.compile(r"\d{5}").fullmatch):
            parts |= _time_of_day(table, column, others)
        parts |= _zone(table, others)
        evidence = _evidence_of(table.heading(column), time) or TimeEvidence.HOLDS_DATES
        yield TimeColumns(
            parts, evidence if evidence is not TimeEvidence.CALLED_A_UNIT_OF_TIME else TimeEvidence.CALLED_A_DATE
        )


def _time_of_day(table: SeriesTable, date: int, others: list[int]) -> dict[str, int]:
    """The columns that complete a date. A clock with another name, such as sunrise, counts if the dates repeat."""
    repeats = len(set(table.cells(date))) < len(table.rows)
    nearest_first = sorted(others, key=lambda column: abs(column - date - 0.25))
    clocks = [column for column in nearest_first if table.mostly(column, duration_in)]
    clocks = [column for column in clocks if not is_time_of_the_test(table.heading(column))]
    for column in clocks:
        if names_a_time(table.heading(column), "") or not table.heading(column):
            return {"clock": column}
    for column in nearest_first:
        if _is_a_clock_without_a_colon(table, column):
            return {"clock": column}
    named = _named_parts(table, others)
    if "hour" in named and all(_is_within_a_day(cell) for cell in table.cells(named["hour"])):
        return {part: named[part] for part in _OF_THE_CLOCK if part in named}
    if clocks and (repeats or (clocks[0] == date + 1 and not re.search("sun|moon", table.heading(clocks[0]), re.I))):
        return {"clock": clocks[0]}
    return {}


def _is_within_a_day(cell: str) -> bool:
    return cell.isdecimal() and len(cell) <= 2 and int(cell) <= 24


def _is_a_clock_without_a_colon(table: SeriesTable, column: int) -> bool:
    """As in 0930. The heading or a leading zero must show it."""
    heading = table.heading(column)
    if re.search("hhmm|hrmn", heading, re.IGNORECASE):
        return True
    if not names_a_time(heading, ""):
        return False
    cells = table.cells(column)
    return all(re.fullmatch(r"[0-2]\d[0-5]\d", cell) for cell in cells) and any(cell[0] == "0" for cell in cells)


def _zone(table: SeriesTable, columns: list[int]) -> dict[str, int]:
    for column in columns:
        if re.fullmatch(r"tz(_cd)?|(time[ _]?)?zone", table.heading(column), re.IGNORECASE) and table.mostly(
            column, re.compile(r"[A-Z]{1,5}|(GMT|UTC)?[-+]\d[\d:]*").fullmatch
        ):
            return {"zone": column}
    return {}


def _named_parts(table: SeriesTable, columns: Sequence[int]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column in columns:
        part = _part_named(table.heading(column))
        if part == "month" and table.heading(column).lower() == "mm" and "hour" in found:
            part = "minute"
        if part == "minute" and table.heading(column).lower() == "min" and found.get("hour") != column - 1:
            continue  # a minimum
        if part and table.mostly(column, lambda cell: is_a_quantity(cell) or month_in(cell)):
            found.setdefault(part, column)
    return found


def _split_date(table: SeriesTable, free: list[int]) -> dict[str, int]:
    """Columns such as year, month, day and hour. They must follow each other in size, with none left out."""
    named = _named_parts(table, free)
    if "day" in named:
        named.pop("day of the year", None)
    of_the_date = {part: named[part] for part in _OF_THE_DATE if part in named}
    if "day" not in named and "day of the year" not in named:
        if len(of_the_date) == 2:
            return of_the_date
        of_the_clock = {part: named[part] for part in _OF_THE_CLOCK if part in named}
        return of_the_clock if not of_the_date and {"hour", "minute"} <= of_the_clock.keys() else {}
    if "day of the year" in named:
        of_the_date.pop("month", None)
    others = [column for column in free if column not in of_the_date.values()]
    parts = of_the_date | _time_of_day(table, max(of_the_date.values()), others) | _zone(table, others)
    return parts if len(parts) > 1 else {}


def chosen(table: SeriesTable, columns: list[int]) -> TimeColumns | None:
    """The parts of the time in the columns that a user names. None if it is not clear what each holds."""
    if len(columns) == 1:
        is_a_date = _holds_dates(table, columns[0])
        return TimeColumns(
            {"date": columns[0]} | _zone(table, list(table.columns)) if is_a_date else {"time": columns[0]}
        )
    parts = _zone(table, columns) | _named_parts(table, columns)
    for column in columns:
        if column in parts.values():
            continue
        if table.mostly(column, duration_in) or _is_a_clock_without_a_colon(table, column):
            part = "clock"
        elif _holds_dates(table, column):
            part = "date"
        elif table.mostly(column, zones.is_a_zone):
            part = "zone"
        elif any(_holds_dates(table, other) for other in columns):
            part = "time"
        else:  # numbers without known names are taken from the year down
            part = next((each for each in _PARTS if each not in parts and each != "day of the year"), "year")
        if parts.setdefault(part, column) != column:
            return None
    return TimeColumns(parts)
