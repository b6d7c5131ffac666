"""Puts the tables that a model's inputs name into its keys."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from gos.errors import GosError, located, shorten
from gos.files import as_path
from gos.model.description import time_among
from gos.model.inputs import checked_entry
from gos.spreadsheets.series import Named, Series, read_series
from gos.units import read_unit


def with_tables(inputs: Any, independent: Any, folder: Path | None) -> Any:
    """With a `folder`, the files must lie in it or below. What is malformed is left for the model to report."""
    if not isinstance(inputs, Mapping) or not isinstance(independent, Mapping | list | tuple):
        return inputs
    found, read = dict(inputs), {}
    for name, entry in inputs.items():
        with located(f"input {name}"):
            if "file" in checked_entry(entry):
                time = time_among(list(independent))
                time_unit = read_unit(independent[time] if isinstance(independent, Mapping) else "")
                read[name] = _series(str(name), entry, (str(time), time_unit), folder)
    first_date = min((each.times[0] for each in read.values() if each.has_dates), default=0.0)  # one for all files
    for name, (times, values, has_dates) in read.items():
        others = {key: value for key, value in inputs[name].items() if key not in ("file", "column")}
        elapsed = np.round(times - first_date, 6) / float(time_unit.factor) if has_dates else times
        found[name] = others | {"times": elapsed, "values": values}
    return found


def _series(name: str, entry: Mapping[str, Any], time: Named, folder: Path | None) -> Series:
    if "times" in entry or "values" in entry:
        raise GosError("give a file, or times and values, but not both")
    if not isinstance(column := entry.get("column"), str | None):
        raise GosError(f"column is the heading of a column, in quotes, not {shorten(repr(column), 60)}")
    path = as_path(entry["file"]) if folder is None else _inside(folder, entry["file"])
    with located(str(entry["file"])):
        return read_series(path, time, (name, read_unit(entry.get("unit", ""))), column)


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
