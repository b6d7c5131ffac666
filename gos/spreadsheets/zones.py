"""The offsets of time zones, as tables write them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError
from gos.spreadsheets.numbers import Cell

_ZONES_AT = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3.5: "NST",
    -3: "ADT",
    -2.5: "NDT",
    0: "Z UTC GMT WET",
    1: "CET MEZ BST WEST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _ZONES_AT.items() for name in names.split()}
_SHARED = ("CST", "AST", "BST")  # other countries use these names too, but without the same summer time
_OFFSET = re.compile(r"(?:GMT|UTC)? ?([-+])(\d\d?)(?::?(\d\d))?")
_IN_A_HEADING = re.compile(
    rf"(?<![A-Z])(?:(?:GMT|UTC) ?[-+]\d[\d:]*|(?:{'|'.join(_HOURS.keys() - {'Z', 'WEST', 'WET'})})(?![A-Z]))"
)


def zone_of_heading(heading: str) -> str:
    """As in `time (UTC)`. It is empty if there is none, or if there are two, as in CET/CEST."""
    found = set(_IN_A_HEADING.findall(heading.upper()))
    return found.pop() if len(found) == 1 else ""


def is_a_zone(text: str) -> bool:
    return text in _HOURS


def offsets(zones: Sequence[str], place: Callable[[int], str]) -> Floats | None:
    """The seconds by which each row is ahead of UTC. None if all are in one zone, which is not known."""
    known = {zone: _offset(zone.upper()) for zone in dict.fromkeys(zones)}
    if len(known) == 1 and (known[zones[0]] is None or zones[0] in _SHARED):
        return None
    for zone, offset in known.items():
        if offset is None:
            where = place(zones.index(zone))
            fault = f"{Cell(where, zone)} as its zone, which gos does not know" if zone else f"{where} has no zone"
            raise GosError(f"{fault}, while other rows have another; give every row an offset, as in 14:00+01:00")
    return np.array([known[zone] for zone in zones], float)


def _offset(zone: str) -> float | None:
    if parts := _OFFSET.fullmatch(zone):
        return (-1 if parts[1] == "-" else 1) * (3600 * int(parts[2]) + 60 * int(parts[3] or 0))
    return 3600 * _HOURS[zone] if zone in _HOURS else None
