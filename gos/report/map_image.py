"""Reduces an error map of any size to what a plot can show, a block at a time."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gos.arrays import Floats
from gos.engine.runtime import tiles
from gos.errors import GosError, unknown
from gos.exponents.scales import DELTA, GAMMA, regime_margins
from gos.model.description import Description
from gos.scaling.simplification import read_simplification
from gos.storage import results
from gos.studies.axes import Grid
from gos.studies.map_program import groups_among
from gos.studies.scaled_sweep import ScaledSweep, gos_sweep
from gos.syntax.tree import Expr
from gos.syntax.values import evaluate

MOST_CELLS = 1024  # along an axis; no more than a saved figure has pixels
_POINTS_AT_ONCE = 2**21
_MOST_CORNERS = 64


@dataclass(frozen=True)
class MapImage:
    names: list[str]  # of the one or two axes shown
    centres: list[Floats]
    error: Floats  # the largest in each cell; NaN where a point failed
    hidden: list[str]  # the other axes, over which that is the largest too
    model: Description
    grid: Grid
    sweep: ScaledSweep | None  # if what was dropped has coefficients, and the points have scales

    def _in_si(self, hidden_values: Sequence[float]) -> dict[str, Floats]:
        given = dict(zip(self.names, np.ix_(*self.centres), strict=True)) | dict(
            zip(self.hidden, hidden_values, strict=True)
        )
        return {axis.name: axis.unit.to_si(given.get(axis.name, axis.values[0])) for axis in self.grid}

    def margin(self, delta: float = DELTA, gamma: float = GAMMA) -> Floats | None:
        """By how many decades the regime holds, at the worst ends of the hidden axes. None without a regime."""
        if (sweep := self.sweep) is None:
            return None
        ends = [(axis.values.min(), axis.values.max()) for axis in self.grid if axis.name in self.hidden]
        corners = itertools.islice(itertools.product(*ends), _MOST_CORNERS)
        is_small = sweep.scaling.is_small
        return np.min(
            [
                regime_margins(
                    sweep.log_coefficients(self._in_si(corner), self.error.shape), is_small, delta, gamma
                ).min(axis=-1)
                for corner in corners
            ],
            axis=0,
        )

    def room(self, formula: Expr, limit: float) -> Floats:
        """By how many decades a formula of the parameters is below a limit, at the worst ends of the hidden axes."""
        ends = [(axis.values.min(), axis.values.max()) for axis in self.grid if axis.name in self.hidden]
        moved, rooms = moved_along(self.model, self.grid), []
        for corner in itertools.islice(itertools.product(*ends), _MOST_CORNERS):
            values = parameters_at(self.model, moved, self._in_si(corner))
            logs = np.log10(np.clip(evaluate(formula, values), 1e-300, 1e300))
            rooms.append(np.broadcast_to(np.log10(limit) - logs, self.error.shape))
        return np.min(rooms, axis=0)

    def thinned(self, most_cells: int) -> "MapImage":
        """A copy with only some of the cells along each axis, the first and the last among them."""
        kept = [np.unique(np.linspace(0, len(values) - 1, most_cells).round().astype(int)) for values in self.centres]
        centres = [values[cells] for values, cells in zip(self.centres, kept, strict=True)]
        return replace(self, centres=centres, error=self.error[np.ix_(*kept)])

    def own_point(self) -> list[float] | None:
        """Where the model's own values lie on the axes shown."""
        if (own := self.grid.own_inputs(self.model)) is None:
            return None
        by_name = {axis.name: axis.unit.from_si(own["axis", axis.name][0]) for axis in self.grid}
        return [by_name[name] for name in self.names]


def moved_along(model: Description, grid: Grid) -> dict[str, Expr]:
    """The SI value of each parameter that a group axis moves, in terms of the axes."""
    has_groups = len(grid.parameters) < len(grid.axes)
    return gos_sweep(model, grid, None, as_declared=True).moved_values() if has_groups else {}


def parameters_at(model: Description, moved: Mapping[str, Expr], points: Mapping[str, Floats]) -> dict[str, Any]:
    """The values of all parameters where the axes have these, both in SI."""
    values = {**model.source.check.numbers, **points}
    return values | {key: evaluate(expr, values) for key, expr in moved.items()}


def reduce_map(result: xr.Dataset, axes: Sequence[str] | None = None) -> MapImage:
    error, model = result["error"], results.model_of(result)
    dims = [str(dim) for dim in error.dims]
    if not error.size or not dims:
        raise GosError("a map needs an axis with values on it to be plotted")
    columns = results.columns_of(result)
    dims_of_axes = dims[1:] if columns else dims
    long = [dim for dim in dims_of_axes if error.sizes[dim] > 1] or dims_of_axes[:1]
    names = list(axes or long)[:2]
    for name in names:
        if name not in dims_of_axes:
            raise unknown("axis", name, dims_of_axes)
    coordinates = {str(key): np.atleast_1d(value.values) for key, value in result.coords.items() if key not in columns}
    groups = groups_among(model, coordinates)
    known = {*groups, *model.symbols.parameters}
    grid = Grid.read(model, {key: values for key, values in coordinates.items() if key in known}, groups)

    cells, centres = [], []
    for name in names:
        distinct, ranks = np.unique(result[name].values, return_inverse=True)
        per_cell = -(-len(distinct) // MOST_CELLS)
        cells.append(ranks // per_cell)
        firsts = np.arange(0, len(distinct), per_cell)
        centres.append(distinct[(firsts + np.minimum(firsts + per_cell, len(distinct)) - 1) // 2])
    image = np.full([len(values) for values in centres], -np.inf)
    shown = [dims.index(name) for name in names]
    for _, box in tiles.boxes(error.shape, tiles.box_shape(error.shape, _POINTS_AT_ONCE)):
        block = np.moveaxis(error.variable[box].values, shown, range(len(shown)))
        block = block.max(axis=tuple(range(len(shown), block.ndim)))  # NaN wins, so that no failure is hidden
        where = np.ravel_multi_index(
            np.ix_(*(cell[box[axis]] for cell, axis in zip(cells, shown, strict=True))), image.shape
        )
        with np.errstate(invalid="ignore"):
            np.maximum.at(image.reshape(-1), where.ravel(), block.ravel())
    hidden = [name for name in grid.names if name in long and name not in names]
    if columns:
        return MapImage(names, centres, image, [*hidden, *columns], model, grid, None)
    return MapImage(names, centres, image, hidden, model, grid, _sweep(result, model, grid))


def _sweep(result: xr.Dataset, model: Description, grid: Grid) -> ScaledSweep | None:
    if "small" in result.attrs:
        dropped = read_simplification(model, results.listed(result, "small"))
        with suppress(GosError):  # an axis in physical time may hold values that have no scales, such as zero
            return gos_sweep(model, grid, dropped.coefficients) if dropped.is_exact else None
    return None
