"""Turns the text of flags into the library's arguments."""

import re
from argparse import Namespace
from typing import Any

import numpy as np

from gos.api.model import Model, load
from gos.api.wrapper import unwrap
from gos.errors import GosError, located
from gos.syntax.parser import plain, split_list
from gos.units import Unit, convert

_DEFAULT_COUNT = 512
_MOST_VALUES = 10**8


def model(given: Namespace) -> Model:
    values = _pairs(given.set, "--set", '"h0=2 km"')
    loaded = load(given.model)
    with located("--set"):
        return loaded.with_values(**values) if values else loaded


def _pairs(entries: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs = {}
    for entry in entries or ():
        name, equals, text = (plain(part).strip() for part in entry.partition("="))
        if not (name and equals and text):
            raise GosError(f"{flag} takes a name and a value, as in {flag} {example}, not '{entry}'")
        if name in pairs:
            raise GosError(f"{flag} names {name} twice")
        pairs[name] = text
    return pairs


def names(entries: list[str] | None) -> list[str] | None:
    return [name for entry in entries for name in entry.replace(",", " ").split()] if entries else None


def small(given: Namespace) -> list[str] | None:
    """Commas part the entries. So do spaces, but not within a term such as `a - b` or `k * y`."""
    keys = []
    for part in (part for entry in given.small or () for part in split_list(entry)):
        keys += part.split() if all(re.fullmatch(r"(1/)?\w+'*", word) for word in part.split()) else [part]
    return None if keys in ([], ["0"], ["none"]) else keys


def axes(given: Namespace, loaded: Model) -> dict[str, np.ndarray] | None:
    parameters, found = unwrap(loaded).symbols.parameters, {}
    for name, text in _pairs(given.axis, "--axis", "pi1=1e-4:1e4:1024").items():
        with located(f"--axis {name}"):
            found[name] = _spaced(text, parameters[name].unit if name in parameters else Unit())
    return found or None


def _spaced(text: str, unit: Unit) -> np.ndarray:
    parts = [part.strip() for part in text.split(":")]
    if is_linear := len(parts) > 2 and parts[-1].lower() == "linear":
        parts.pop()
    if len(parts) > 3:
        raise GosError(f"expected LOW:HIGH:COUNT or LOW:HIGH:COUNT:linear, not '{text}'")
    ends = [convert(part, unit) for part in parts[:2]]
    if len(parts) == 1:
        return np.array(ends)
    count = parts[2] if len(parts) == 3 else str(_DEFAULT_COUNT)
    if not count.isascii() or not count.isdecimal() or len(count) > 12 or not 1 <= int(count) <= _MOST_VALUES:
        raise GosError(f"the count must be a whole number from 1 to {_MOST_VALUES:,}, not '{count}'")
    if is_linear:
        return np.linspace(ends[0], ends[1], int(count))
    if np.sign(ends[0]) * np.sign(ends[1]) <= 0:
        raise GosError(f"an axis is log-spaced, so its ends cannot be zero or differ in sign; write '{text}:linear'")
    return np.geomspace(ends[0], ends[1], int(count))


def ranges(entries: list[str] | None) -> dict[str, list[str] | None] | None:
    named = [entry for entry in entries or () if "=" not in entry]
    pairs = _pairs([entry for entry in entries or () if "=" in entry], "--range", '"h0=1 mm:10 km"')
    found = {name: [part.strip() for part in text.split(":")] for name, text in pairs.items()}
    return dict.fromkeys(names(named) or ()) | found or None


def times_and_table(given: Namespace) -> tuple[int | None, str | None]:
    """For solve, a whole number after --points is the count of times."""
    try:
        count = int(given.points)
    except (TypeError, ValueError):
        return given.times, given.points
    if given.times is not None:
        raise GosError("--points with a number means the same as --times; give only one of them")
    return count, None


def positions(text: str | None, unit: Unit) -> Any:
    from gos.studies.fields.points import Evenly

    if text is None:
        return None
    with located("--positions"):
        if text.isascii() and text.isdecimal() and 2 <= int(text[:12]) <= _MOST_VALUES:
            return Evenly(int(text))
        if ":" in text:
            return _spaced(f"{text.removesuffix(':linear')}:linear", unit)
        return np.array([convert(part, unit) for part in text.split(",") if part.strip()])


def digits(text: str | None) -> list[int] | None:
    if text is None:
        return None
    try:
        stretches = [[int(end) for end in part.split(":", 1)] for part in text.split(",")]
    except ValueError:
        stretches = []
    if not stretches or any(not 0 <= ends[0] <= ends[-1] < 100 for ends in stretches):
        raise GosError(f"--digits takes a range such as 0:20, or a list such as 4,9, not '{text}'")
    return list(dict.fromkeys(n for ends in stretches for n in range(ends[0], ends[-1] + 1)))


def chosen(given: Namespace, *keys: str) -> dict[str, Any]:
    """The flags that were given, so that the library's defaults hold for the rest."""
    return {key: getattr(given, key) for key in keys if getattr(given, key) is not None}


def numerical(given: Namespace, loaded: Model) -> dict[str, Any]:
    return {"axes": axes(given, loaded), "observe": names(given.observe), **chosen(given, "rtol", "atol", "threads")}
