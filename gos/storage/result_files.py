"""Results in netCDF and CSV files, written whole or not at all."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gos.engine.runtime import tiles
from gos.errors import GosError, import_extra, located
from gos.files import PathLike, as_path, check_output, note_input, replacing, write_bytes
from gos.storage import results

SUFFIXES = (".nc", ".csv")
_ROWS_AT_ONCE = 2**15
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def save(result: xr.Dataset, path: PathLike) -> None:
    target = check_output(path, SUFFIXES)
    if target.suffix.lower() == ".nc":
        # Through memory, because HDF5 does not recover from a full disk.
        write_bytes(target, result.to_netcdf(engine="h5netcdf"))
        return
    with replacing(target) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer, dims = csv.writer(file), max((each.dims for each in result.data_vars.values()), key=len)
        columns = [*dims, *result.data_vars, *(key for key in result.coords if key not in dims)]
        writer.writerow(csv_text(heading(result[key])) for key in columns)
        shape = tuple(result.sizes[dim] for dim in dims)
        for _, box in tiles.boxes(shape, tiles.box_shape(shape, _ROWS_AT_ONCE)):
            part = result.isel(dict(zip(dims, box, strict=True)))
            cells = (part.variables[key].set_dims({dim: part.sizes[dim] for dim in dims}).values for key in columns)
            writer.writerows(zip(*map(_csv_cells, cells), strict=True))


def save_table(table: pd.DataFrame, path: PathLike) -> None:
    """A table from `sample`, with the units in its headings."""
    units = table.attrs["units"]
    headings = [csv_text(f"{name} [{units[name]}]" if units[name] else name) for name in table]
    with replacing(check_output(path, (".csv",))) as scratch:
        table.to_csv(scratch, header=headings, index=False, encoding="utf-8")


def heading(variable: xr.DataArray) -> str:
    unit = results.unit_of(variable)
    return f"{variable.name} [{unit}]" if unit else str(variable.name)


def csv_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _csv_cells(values: np.ndarray) -> list[object]:
    cells = values.ravel().tolist()
    return cells if values.dtype.kind in "biuf" else [csv_text(str(cell)) for cell in cells]


def open_result(source: PathLike) -> xr.Dataset:
    """A saved result, lazily."""
    path = as_path(source)
    if not path.exists():
        raise GosError(f"{source}: there is no such file")
    note_input(path)
    try:
        result = _open(path)
    except (OSError, ValueError, KeyError, TypeError):
        raise GosError(
            f"{source}: it is no netCDF file or Zarr store that gos wrote; a CSV file does not hold the model"
        ) from None
    with located(str(source)):
        results.kind_of(result)
    return result


def _open(path: Path) -> xr.Dataset:
    if path.is_dir():
        import_extra("zarr", "cluster", "A Zarr store")
        from gos.storage.store_reader import open_store

        return open_store(path, check_now=True)
    return xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False, cache=False)
