"""Builds a Dataset from arrays that are known to fit together."""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

Described = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]  # dimensions, values and attributes

_MOST_KEPT_VALUES = 100_000


def dataset(
    variables: Mapping[str, Described],
    axes: Mapping[str, tuple[Any, np.ndarray, dict[str, Any]]],
    coordinates: Mapping[str, Described],
    attributes: dict[str, Any],
) -> xr.Dataset:
    """Build a dataset without xarray's constructor, whose aligning and merging takes longer than most solves."""
    everything: dict[Hashable, xr.Variable] = {
        key: xr.Variable(*entry, fastpath=True) for key, entry in variables.items()
    }
    indexes: dict[Hashable, Any] = {}
    for key, (dimension, values, about) in axes.items():
        if dimension != key:  # a column of a table
            everything[key] = xr.Variable((dimension,), values, about, fastpath=True)
            continue
        index_of = _index if values.size > _MOST_KEPT_VALUES else _kept_index
        indexes[key], variable = index_of(key, values.tobytes(), values.dtype)
        everything[key] = variable.copy(deep=False)
        everything[key].attrs = about
    everything |= {key: xr.Variable(*entry, fastpath=True) for key, entry in coordinates.items()}
    sizes: dict[Any, int] = {dimension: len(values) for dimension, values, _ in axes.values()}
    return xr.Dataset._construct_direct(everything, {*axes, *coordinates}, sizes, attributes, indexes)  # noqa: SLF001  # a test compares the two


def _index(key: str, data: bytes, dtype: np.dtype) -> tuple[PandasIndex, xr.Variable]:
    index = PandasIndex(pd.Index(np.frombuffer(data, dtype), name=key, copy=True), key, dtype, fastpath=True)
    return index, index.create_variables()[key]


_kept_index = lru_cache(maxsize=8)(_index)  # a fit asks for the same times again and again, and an index never changes
