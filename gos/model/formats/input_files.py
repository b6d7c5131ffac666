"""Puts the tables that a model's inputs name into its keys."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np

from gos.errors import GosError, located, shorten, warn
from gos.files import as_path
from gos.model.description import time_among
from gos.model.inputs import FILE_KEYS, checked_entry
from gos.units import Unit, convert_all, read_unit
from gos.units.conversion import converted

if TYPE_CHECKING:
    from gos.spreadsheets.series import Series


def with_tables(inputs: Any, independent: Any, folder: Path | None) -> Any:
    """With a `folder`, the files must lie in it or below. What is malformed is left for the model to report."""
    if not isinstance(inputs, Mapping) or not isinstance(independent, Mapping | list | tuple):
        return inputs
    found, read = dict(inputs), {}
    for name, entry in inputs.items():
        with located(f"input {name}"):
            if "file" in checked_entry(entry):
                read[name] = _series(str(name), entry, _time_of(independent), folder)
            elif "time_unit" in entry and "times" in entry:
                found[name] = _with_converted_times(entry, _time_of(independent)[1])
    dated = {name: each for name, each in read.items() if each.dates}
    first_date = min((each.times[0] for each in dated.values()), default=0.0)  # one for all files
    if len({str(inputs[name]["file"]) for name in dated}) > 1:
        _warn_of_doubtful_origins(dated)
    for name, series in read.items():
        seconds_in_a_unit = float(_time_of(independent)[1].factor)
        times = np.round(series.times - first_date, 6) / seconds_in_a_unit if series.dates else series.times
        others = {key: value for key, value in inputs[name].items() if key not in FILE_KEYS}
        found[name] = others | {"times": times, "values": series.values}
    return found


def _time_of(independent: Mapping[str, Any] | list[str] | tuple[str, ...]) -> tuple[str, Unit]:
    name = time_among(list(independent))
    return str(name), read_unit(independent[name] if isinstance(independent, Mapping) else "")


def _with_converted_times(entry: Mapping[str, Any], declared: Unit) -> dict[str, Any]:
    with located("time_unit"):
        unit = read_unit(entry["time_unit"])
        times = converted(convert_all(entry["times"], unit), unit, declared)
    return {key: value for key, value in entry.items() if key != "time_unit"} | {"times": times}


def _warn_of_doubtful_origins(dated: Mapping[str, "Series"]) -> None:
    """The dates of several files must be right relative to each other, and not only within each file."""
    zoned = [name for name, each in dated.items() if each.dates and each.dates.has_a_zone]
    local = [name for name in dated if name not in zoned]
    if zoned and local:
        warn(
            f"the dates of {zoned[0]} have a time zone and those of {local[0]} have none, so the latter are taken as "
            "UTC; if they are not, add their zone to the heading, as in 'date (UTC-05:00)'"
        )
    for name, each in dated.items():
        if each.dates and not each.dates.is_placed:
            warn(
                f"the times of {name} are read {each.dates.form}, though another order fits too and would move them "
                'against the other inputs; state the order, as in time_unit = "MM/DD/YYYY"'
            )


def _series(name: str, entry: Mapping[str, Any], time: tuple[str, Unit], folder: Path | None) -> "Series":
    from gos.spreadsheets.series import SeriesKeys, read_series  # most models have no file, and need not wait for it
    from gos.spreadsheets.timeline import ModelTime

    if "times" in entry or "values" in entry:
        raise GosError("give a file, or times and values, but not both")
    of_time = entry.get("time", [])
    keys = SeriesKeys(
        name,
        read_unit(entry.get("unit", "")),
        column=None if entry.get("column") is None else _choice(entry["column"], "column"),
        column_unit=_text(entry, "column_unit"),
        time=[_choice(each, "time") for each in (of_time if isinstance(of_time, list | tuple) else [of_time])],
        time_unit=_text(entry, "time_unit") or "",
    )
    path = as_path(entry["file"]) if folder is None else _inside(folder, entry["file"])
    with located(str(entry["file"])):
        series = read_series(path, ModelTime(*time), keys)
        if series.has_jumps and entry.get("interpolation") == "cubic":
            raise GosError('it repeats times where its steps end, and no spline can jump; use interpolation = "linear"')
    return series


def _choice(given: Any, key: str) -> str | int:
    if isinstance(given, str) or (isinstance(given, int) and not isinstance(given, bool) and given > 0):
        return given
    raise GosError(f"{key} is the heading of a column, in quotes, or its number from 1, not {shorten(repr(given), 60)}")


def _text(entry: Mapping[str, Any], key: str) -> str | None:
    given = entry.get(key)
    if given is None or isinstance(given, str):
        return given
    with located(key):
        return read_unit(given).text


def _inside(folder: Path, file: Any) -> Path:
    """A model from elsewhere must not be able to copy a private file into a result."""
    if not isinstance(file, str) or "\0" in file:
        raise GosError(f"file is a path in quotes, not {shorten(repr(file), 60)}")
    written = PureWindowsPath(file)  # it takes either slash
    path = folder.joinpath(*written.parts).resolve()
    if written.anchor or not path.is_relative_to(folder.resolve()):
        raise GosError(
            f"'{shorten(file, 100)}' is not a path within the model's own folder, and gos reads no other; "
            "put a copy of the file beside the model"
        )
    return path
