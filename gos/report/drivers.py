"""Finds which columns of a table drive the error of a map over it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gos.arrays import Floats, Indices
from gos.engine.runtime import tiles
from gos.storage import results

SMALLEST_ERROR = 1e-16  # anything below is the integrator's noise

_POINTS_AT_ONCE = 2**21
_MOST_FITTED_ROWS = 20_000
_DEGREE, _ROWS_PER_TERM = 3, 4
_NEARLY_STRAIGHT, _NOTICEABLE = 0.9, 0.005


class Rows(NamedTuple):
    errors: Floats  # the largest over any axes; NaN where a point failed
    columns: dict[str, Floats]


class Driver(NamedTuple):
    name: str
    share: float  # of the variance of the error's logarithm
    slope: float | None  # the power of the column that the error follows, if it follows one


def rows_of(result: xr.Dataset) -> Rows:
    error = result["error"].variable
    errors = np.full(error.shape[0], -np.inf)
    for _, box in tiles.boxes(error.shape, tiles.box_shape(error.shape, _POINTS_AT_ONCE)):
        block = error[box].values
        errors[box[0]] = np.maximum(errors[box[0]], block.reshape(len(block), -1).max(axis=1))
    return Rows(errors, {name: result[name].values for name in results.columns_of(result)})


def some_of(count: int, most: int) -> Indices:
    """They are drawn at random, because every second row of a Sobol sequence lies in one half of its range."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def drivers_of(rows: Rows) -> list[Driver]:
    """The strongest comes first. There are none if the rows are too few, or the error does not vary.

    The logarithm of the error is fitted by a sum of one cubic for each column. They are fitted together, so a column
    gets no credit for being correlated with one that matters.
    """
    (usable,) = np.nonzero(np.isfinite(rows.errors))
    usable = usable[some_of(len(usable), _MOST_FITTED_ROWS)]
    logs = np.log(np.maximum(rows.errors[usable], SMALLEST_ERROR))
    columns = {name: values[usable] for name, values in rows.columns.items() if len(np.unique(values[usable])) > 1}
    degree = min(len(usable) // (_ROWS_PER_TERM * max(len(columns), 1)), _DEGREE)
    if not columns or not degree or np.ptp(logs) < 1e-3:
        return []
    is_logarithmic = {name: bool(np.all(values > 0)) for name, values in columns.items()}
    placed = {name: np.log(values) if is_logarithmic[name] else values for name, values in columns.items()}
    terms = np.stack([((x - x.mean()) / x.std())[:, None] ** np.arange(1, degree + 1) for x in placed.values()], 1)
    terms -= terms.mean(axis=0)
    weights = np.linalg.lstsq(terms.reshape(len(logs), -1), logs - logs.mean(), rcond=1e-8)[0]
    effects = (terms * weights.reshape(len(columns), degree)).sum(axis=2)
    # Correlated effects overlap, so what the fit explains is shared out by their sizes.
    shares = effects.var(axis=0) / (effects.var(axis=0).sum() or 1) * effects.sum(axis=1).var() / logs.var()
    drivers = []
    for (name, x), effect, share in zip(placed.items(), effects.T, shares, strict=True):
        slope = np.mean(effect * (x - x.mean())) / x.var()
        is_power = is_logarithmic[name] and share > _NOTICEABLE and slope**2 * x.var() > _NEARLY_STRAIGHT * effect.var()
        drivers.append(Driver(name, float(share), float(slope) if is_power else None))
    return sorted(drivers, key=lambda driver: -driver.share)
