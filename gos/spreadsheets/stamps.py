"""Takes one cell apart into the fields of a date, a time of day and a zone.

The parser of pandas is not used for this. It reverses the sign of GMT+0100, drops zones such as CEST, and guesses
the order of the fields for each cell alone.
"""

import re
from functools import lru_cache
from typing import NamedTuple

DAY = 86_400  # seconds

_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)}
_MONTH_OF |= {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}|st|nd|rd|th|of|at|t|uhr")

_ZONE = (
    r"(?P<zone>(?:GMT|UTC)? ?[-+]\d\d?(?::?\d\d)?(?![-/.\d])|(?-i:Z|UTC|(?!OCT|SEPT)[A-Z]{2,4}T|ME[S]?Z|MSK)\b)"
    r"(?: \([\w ]+\)| (?-i:[A-Z]{3,5})\b|\[[\w/]+\])?"
)
_SECONDS = r"(?P<second>[0-5]?\d(?:[.,]\d+)?|60)"
_NOON = r"(?P<noon>[AP])\.?M\b\.?"
_CLOCKS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<!\d)(?P<hour>\d\d?):(?P<minute>[0-5]?\d)(?::{_SECONDS})?(?![\d:])(?: ?{_NOON})?(?: ?{_ZONE})?",
        rf"(?<![-/.\d])(?P<hour>\d\d?) ?{_NOON}(?: ?{_ZONE})?",
        # Without colons, only a whole date before it shows that it is a time of day.
        rf"(?:(?<=^\d{{8}})[T:_ ]?|(?<=^\d{{4}}-\d\d-\d\d)[T_ ]|(?<=^\d\d[./]\d\d[./]\d{{4}}) )(?P<hour>[0-2]\d)"
        rf"(?:[.h]?(?P<minute>[0-5]\d)(?:\.?{_SECONDS})?)?(?: ?{_ZONE})?$",
    )
]
_ZONE_AFTER_A_DATE = re.compile(r" ?(?P<zone>Z|UTC|GMT)$")
_DURATION = re.compile(
    r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? ?|[.-](?=\d+:\d\d:)))?(?P<first>\d+):(?P<middle>[0-5]?\d)"
    r"(?::(?P<last>[0-5]?\d))?(?:(?:[.,]|:(?=\d{3}$))(?P<fraction>\d+))?(?: ?(?P<noon>[AP])\.?M\.?)?",
    re.IGNORECASE,
)
_LONGEST_STAMP = 80


class Day(NamedTuple):
    """A date as it is written. Which field is which is for the whole column to show."""

    fields: tuple[str, ...]  # the numbers
    month: int  # if it is named, and else 0
    has_dots: bool = False


class Stamp(NamedTuple):
    day: Day
    seconds: float | None  # since midnight
    zone: str


class Duration(NamedTuple):
    """A time of day, or a length of time with colons."""

    seconds: float  # with two fields taken as hours and minutes
    has_two_fields: bool
    is_a_length: bool  # it has days, or minutes and seconds with a fraction


def is_a_time(text: str) -> bool:
    return bool(duration_in(text) or (not text.isdigit() and stamp_in(text)))


def stamp_in(text: str) -> Stamp | None:
    if len(text) > _LONGEST_STAMP:
        return None
    start, _, end = text.partition(" - ")
    if end and stamp_in(end):  # a period has the time of its start
        return stamp_in(start)
    clock = next(filter(None, (pattern.search(text) for pattern in _CLOCKS)), None)
    if clock is None:
        zone = _ZONE_AFTER_A_DATE.search(text)
        day = _day_in(text[: zone.start()] if zone else text)
        return Stamp(day, None, zone["zone"] if zone else "") if day else None
    parts = clock.groupdict("0")
    seconds = _on_the_clock(int(parts["hour"]), parts.get("noon", "0")) + 60 * int(parts.get("minute", "0"))
    seconds += float(parts.get("second", "0").replace(",", "."))
    day = _day_in(f"{text[: clock.start()]} {text[clock.end() :]}".strip(" :"))
    return Stamp(day, seconds, clock["zone"] or "") if day and seconds <= DAY else None


def duration_in(text: str) -> Duration | None:
    if len(text) > _LONGEST_STAMP or not (parts := _DURATION.fullmatch(text)):
        return None
    fraction = float(f"0.{parts['fraction'] or 0}")
    if parts["last"] is None and parts["fraction"]:
        return Duration(60 * int(parts["first"]) + int(parts["middle"]) + fraction, False, True)
    seconds = _on_the_clock(int(parts["first"]), parts["noon"] or "") + 60 * int(parts["middle"])
    seconds += DAY * int(parts["days"] or 0) + int(parts["last"] or 0) + fraction
    return Duration(seconds, parts["last"] is None and not parts["noon"], parts["days"] is not None)


def month_in(text: str) -> int:
    """The number of a month's name, or 0."""
    return _MONTH_OF.get(text.lower(), 0)


def _on_the_clock(hour: int, noon: str) -> float:
    if noon.upper() in ("A", "P") and hour <= 12:
        hour = hour % 12 + (12 if noon.upper() == "P" else 0)
    return 3600.0 * hour


@lru_cache(maxsize=1024)  # the rows of one day share it
def _day_in(text: str) -> Day | None:
    if re.search(r"[^\w\s,./'-]", text):
        return None
    fields = tuple(re.findall(r"[0-9]+", text))
    words = [word for word in re.findall(r"[^\W\d_]+", text.lower()) if not _FILLER.fullmatch(word)]
    if words:
        is_a_date = len(words) == 1 and month_in(words[0]) and len(fields) in (1, 2) and max(map(len, fields)) <= 4
        return Day(fields, month_in(words[0])) if is_a_date else None
    numbers = text[text.find(fields[0]) : text.rfind(fields[-1]) + len(fields[-1])] if fields else ""
    if text.startswith("-"):
        return None
    if re.fullmatch(r"\d{8}", numbers):
        return Day((numbers[:4], numbers[4:6], numbers[6:]), 0)
    if re.fullmatch(r"(\d{4}|\d\d?)([-/.]) ?\d\d?\2 ?(\d{4}|\d\d?)|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d\d?/\d\d?", numbers):
        return Day(fields, 0, "." in numbers)
    return None
