"""Tables in which each row is a point: a value for each of some parameters, and perhaps labels."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gos.arrays import Floats
from gos.errors import GosError, listing, located, nearest, shorten, unknown
from gos.files import as_path
from gos.model.description import Description, fresh_name
from gos.spreadsheets.columns import Columns, OtherColumn, quantities_named, read_columns, unit_of_a_parameter
from gos.spreadsheets.headings import Heading, Wanted
from gos.spreadsheets.numbers import is_number
from gos.units import Unit, convert_all
from gos.units.conversion import converted

POINT = "point"  # the dimension of a table's rows

_IDENTIFIER = re.compile(
    r"(.*[ _.-])?(id|no|nr|number|index)\.?|unnamed: \d+|label|name|row|point|run|case|sample|subject|patient"
    r"|chain|draw|iteration|\.\w+|\w+__|",
    re.IGNORECASE,
)
_RESERVED = (POINT, "end", "status", "steps")  # a label must not take the place of these in a solution
_CELLS_LOOKED_AT = 100


class PointTable(NamedTuple):
    columns: dict[str, Floats]  # each parameter's values, in its declared unit
    labels: dict[str, np.ndarray]  # the other columns, which change nothing


def read_points(model: Description, given: Any) -> PointTable:
    """`given` is a DataFrame, a Dataset, a mapping of equally long lists, or the path of a CSV file."""
    wanted: Wanted = dict.fromkeys(model.declared) | {key: v.unit for key, v in model.symbols.parameters.items()}
    is_file = isinstance(given, str | os.PathLike)
    with located(os.fspath(given) if is_file else "points"):
        columns, others = read_columns(as_path(given), wanted) if is_file else _columns_in(given, wanted)
        labels: dict[str, np.ndarray] = {}
        for other in others:
            with located(other.place):
                _check_is_label(other, model, columns)
            name = re.sub(r"\W+", "_", Heading.read(other.heading).name).strip("_")[:100]
            name = "label" if not name or name.startswith("Unnamed_") else name
            labels[fresh_name(name, {*labels, *model.declared, *_RESERVED})] = _label_values(other)
        if not columns:
            raise GosError(f"no column is named after a parameter; the model has {listing(model.symbols.parameters)}")
    return PointTable({name: columns[name] for name in model.symbols.parameters if name in columns}, labels)


def _columns_in(given: Any, wanted: Wanted) -> Columns:
    if not isinstance(given, pd.DataFrame | Mapping):
        raise GosError(
            f'give a DataFrame, a path, or lists by name as in {{"h0": [1, 10]}}, not {shorten(repr(given), 60)}'
        )
    if isinstance(given, xr.Dataset):
        given = _with_coordinates(given, wanted)
    headings, cells = [str(key) for key, _ in given.items()], [values for _, values in given.items()]
    places = [f"column {i + 1} ({shorten(heading, 40)})" for i, heading in enumerate(headings)]
    for place, values in zip(places, cells, strict=True):
        if isinstance(values, str | Mapping | set) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
            raise GosError(f"{place}: expected a flat list with a value for each row, not {shorten(repr(values), 60)}")
        if len(values) != len(cells[0]):
            raise GosError(f"{place} has {len(values):,} values, but {places[0]} has {len(cells[0]):,}")
    if cells and not len(cells[0]):
        raise GosError("the table has no rows")
    names, quantities = quantities_named(headings, wanted, places.__getitem__), {}
    units = getattr(given, "attrs", {}).get("units")  # a sample may be used with a model that declares others
    units = units if isinstance(units, Mapping) else {}
    for name, column in names.items():
        declared, heading = wanted[name] or Unit(), headings[column]
        with located(places[column]):
            unit = unit_of_a_parameter(heading, name, declared)
            unit = unit or unit_of_a_parameter(f"{name} [{units.get(heading, '')}]", name, declared) or declared
        quantities[name] = _values(cells[column], places[column], unit, declared)
    others = [OtherColumn(places[i], headings[i], cells[i]) for i in range(len(cells)) if i not in names.values()]
    if isinstance(given, pd.DataFrame) and not given.index.equals(pd.RangeIndex(len(given))):
        for level, name in enumerate(given.index.names):
            if name is not None and Heading.read(str(name)).among(wanted):
                raise GosError(f"the parameter {name} is in the index; make it a column, with reset_index()")
            others.append(OtherColumn("the index", f"#{name or ''}", given.index.get_level_values(level).to_numpy()))
    return Columns(quantities, others)


def _with_coordinates(table: xr.Dataset, wanted: Wanted) -> dict[Any, xr.DataArray]:
    """The variables of a Dataset, and those of its coordinates that name a parameter."""
    named = [key for key in table.coords if Heading.read(str(key)).among(wanted)]
    columns = {key: table[key] for key in (*table.data_vars, *named)}
    dimensions = list(dict.fromkeys(dimension for column in columns.values() for dimension in column.dims))
    if named and len(dimensions) > 1:
        raise GosError(
            f"the Dataset has the dimensions {listing(dimensions)}, but a table has one; "
            "make it one with to_dataframe().reset_index(), or give a grid as axes"
        )
    for key in named:
        if dimensions and not columns[key].dims:  # one value for all rows, as sel() leaves it
            columns[key] = columns[key].expand_dims({dimensions[0]: table.sizes[dimensions[0]]})
    return columns


def _values(cells: Any, place: str, unit: Unit, declared: Unit) -> Floats:
    if isinstance(cells, pd.Series):  # its index and attributes are no unit
        cells = cells.to_numpy()
    try:
        values = convert_all(cells, unit)
    except GosError as error:
        for row, cell in enumerate(cells):
            with located(f"row {row}, {place}"):
                convert_all([cell], unit)
        raise GosError(f"{place}: {error}") from None
    if values.ndim != 1:
        raise GosError(f"{place}: expected a flat list of values, not an array of shape {values.shape}")
    if not (finite := np.isfinite(values)).all():
        row = int(np.argmin(finite))
        raise GosError(f"row {row}, {place} is {values[row]}; give it a finite value, or delete the row")
    return converted(values, unit, declared)


def _check_is_label(column: OtherColumn, model: Description, present: Mapping[str, Floats]) -> None:
    """Numbers under a misspelt name must not pass for labels, or their parameter would silently keep its value."""
    name = Heading.read(column.heading).name
    cells = [
        text for cell, _ in zip(column.cells, range(_CELLS_LOOKED_AT), strict=False) if (text := str(cell).strip())
    ]
    if name.startswith("#") or 2 * sum(map(is_number, cells)) <= len(cells):
        return
    absent = [key for key in model.symbols.parameters if key not in present]
    remedy = f"To keep the column as a label, call it '#{shorten(name, 40)}'"
    if name in model.declared:
        raise GosError(f"{name} is no parameter; to vary its value or its start, give that a parameter. {remedy}")
    if not name and not all(re.fullmatch(r"\d+", cell) for cell in cells):
        raise GosError("the column has numbers but no heading; give it a parameter's name, or '#' to make it a label")
    if not _IDENTIFIER.fullmatch(name) or nearest(name, absent, 0.8):
        message = str(unknown("parameter", name, absent or model.symbols.parameters))
        raise GosError(f"{message}{'' if message.endswith('?') else '.'} {remedy}")


def _label_values(column: OtherColumn) -> np.ndarray:
    """Numbers if nothing is lost by that, and otherwise text."""
    values = pd.Series(column.cells).to_numpy()
    if values.dtype.kind in "iuf":
        return values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
    texts = np.array([str(cell).replace("\0", "") for cell in column.cells], object)
    with suppress(ValueError, OverflowError):
        if all(str(int(text)) == text for text in texts):
            return texts.astype(np.int64)
    return texts
