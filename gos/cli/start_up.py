"""Keeps a command from waiting for imports that it has no use for."""

import os
import sys
from argparse import Namespace

_WITH_DATASETS = ("map", "plot", "solve", "rounding", "reduce", "validity", "phases", "report")


def skip_optional_imports(given: Namespace) -> None:
    """xarray imports Dask and Pint to see whether an array is theirs, which takes longer than most maps do.

    It remembers the answer for good, so this is only for a process that ends with the command.
    """
    uses_dask = any(_is_for_dask(key, value) for key, value in vars(given).items())
    if given.command not in _WITH_DATASETS or uses_dask or not sys.modules.keys().isdisjoint(("dask", "pint")):
        return
    sys.modules.update(dict.fromkeys(("dask", "pint")))  # type: ignore[arg-type]  # None makes an import fail
    try:
        import xarray as xr

        xr.Dataset(coords={"x": [0.0]})
    finally:
        del sys.modules["pint"]  # gos may still need it for a unit


def _is_for_dask(key: str, value: object) -> bool:
    is_store = isinstance(value, str) and (value.rstrip("/\\").lower().endswith(".zarr") or os.path.isdir(value))
    return is_store or (key == "scheduler" and value is not None)
