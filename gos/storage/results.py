"""What every numerical result says about itself, so that a saved one can be plotted and repeated."""

from typing import Any

import xarray as xr

import gos
from gos.errors import GosError
from gos.model.description import Description
from gos.model.formats import toml_format
from gos.syntax.parser import split_list

FORMAT = 1
KINDS = ("error_map", "rounding_study", "solution")
IMPLIED = {"measure": "size", "method": "auto"}  # the options of a result that does not state them
_SEPARATOR = ", "


def attributes(kind: str, model: Description, **options: Any) -> dict[str, Any]:
    """Options that are None are left out, and lists become text: every file format holds those."""
    stated = {
        key: _SEPARATOR.join(map(str, v)) if isinstance(v, list | tuple) else v
        for key, v in options.items()
        if v is not None
    }
    return {"kind": kind, "format": FORMAT, "version": gos.__version__, "model": toml_format.dumps(model), **stated}


def listed(result: xr.Dataset, option: str) -> list[str]:
    return split_list(str(result.attrs.get(option, "")))


def columns_of(result: xr.Dataset) -> list[str]:
    """The parameters that come from the rows of a table. There are none once a single row has been picked."""
    return [name for name in listed(result, "points") if name in result.coords and result[name].ndim]


def kind_of(result: xr.Dataset) -> str:
    version = result.attrs.get("format")
    if "kind" not in result.attrs or not str(version).isdecimal():
        raise GosError("it is no result of gos, or it has lost its attributes")
    if int(str(version)) > FORMAT or result.attrs["kind"] not in KINDS:
        raise GosError(f"it has format {version}, and this version of gos reads up to format {FORMAT}; upgrade gos")
    return result.attrs["kind"]


def model_of(result: xr.Dataset, attribute: str = "model") -> Description:
    return Description(toml_format.loads(str(result.attrs.get(attribute, ""))))


def unit_of(variable: xr.DataArray) -> str:
    """The unit as a reader wants it: nothing for a pure number."""
    unit = variable.attrs.get("units", "1")
    return "" if unit == "1" else unit
