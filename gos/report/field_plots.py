"""Plots of fields: their profiles, and space against time."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gos.errors import GosError
from gos.reduction.result import Result
from gos.report import style
from gos.report.run_plots import draw_trajectory, label_of, plot_solution
from gos.storage import results

_MOST_ROWS, _PROFILES = 6, 6


def plot_fields(result: xr.Dataset) -> Figure:
    """Over axes, or without a time, it draws one profile for each point, at the last time."""
    space, time = result.attrs["space"], _time_of(result)
    spread = [key for key in result.data_vars if space in result[key].dims]
    if time is None or result.sizes[time] < 2 or set(result.dims) - {space, time}:
        if not result.sizes.get(time, 1):
            raise GosError("the solution has no times to plot")
        figure = plot_solution(
            result[spread] if time is None else result[spread].isel({time: int(result[time].argmax(time))})
        )
        if time is not None:
            figure.suptitle(
                f"{figure.get_suptitle()}, at {_time_text(result, time, float(result[time].max()))}", fontsize=11
            )
        return figure
    result = result.sortby([time, space])
    figure, rows = _rows(result, style.literal(results.model_of(result).name))
    for key, (left, right) in rows.items():
        if right is None:
            draw_trajectory(left, result[key], color=style.COLOURS[0])
        else:
            _draw_profiles(left, result[key], time)
            _legend_above(left)
            _draw_history(right, result[key], time, space)
    return figure


def plot_field_reduction(reduction: Result) -> Figure:
    full, reduced, time = reduction.full, reduction.reduced, _time_of(reduction.full)
    error = max(reduction.errors_by_measure.values())
    title = f"{style.literal(reduction.original.name, 50)}: $\\varepsilon$ = {error:.2g}"
    figure, rows = _rows(full, title)
    thick, dashed = {"linewidth": 3.5, "alpha": 0.6}, {"color": "black", "linestyle": "dashed", "linewidth": 1.2}
    for key, (left, right) in rows.items():
        if right is None:
            draw_trajectory(left, full[key], color=style.COLOURS[4], label="full model", **thick)
            draw_trajectory(left, reduced[key], label="reduced model", **dashed)
        else:
            _draw_profiles(left, full[key], time, **thick)
            _draw_profiles(left, reduced[key], time, label=None, **dashed)
            left.plot([], [], label="reduced model", **dashed)  # type: ignore[arg-type]
            difference = (reduced[key] - full[key]).assign_attrs(full[key].attrs).rename(f"error in {key}")
            _draw_history(right, difference, time, full.attrs["space"], is_signed=True)
        _legend_above(left)
    return figure


def _legend_above(panel: Axes) -> None:
    """Profiles fill their panel."""
    panel.legend(frameon=False, fontsize=8, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)


def _time_of(result: xr.Dataset) -> Any:
    variables = results.model_of(result).symbols.independent
    return next((key for key in variables if key in result.dims and key != result.attrs["space"]), None)


def _time_text(values: xr.Dataset | xr.DataArray, time: Hashable, value: float) -> str:
    return style.literal(f"{time} = {value:.4g} {results.unit_of(values[time])}".rstrip())


def _rows(result: xr.Dataset, title: str) -> tuple[Figure, dict[Hashable, tuple[Axes, Axes | None]]]:
    """A field in time has two panels, and anything else one."""
    shown = [key for key in result.data_vars if result[key].ndim][:_MOST_ROWS]
    if not shown:
        raise GosError("nothing in it varies, so there is nothing to plot")
    figure = style.new_figure(10 if any(result[key].ndim > 1 for key in shown) else 6.6, 3.0 * len(shown) + 0.8)
    figure.suptitle(title + f" (the first {len(shown)} variables)" * (len(result.data_vars) > _MOST_ROWS), fontsize=11)
    grid, rows = figure.add_gridspec(len(shown), 2), {}
    for row, key in enumerate(shown):
        has_both = result[key].ndim > 1
        rows[key] = (
            figure.add_subplot(grid[row, 0] if has_both else grid[row, :]),
            figure.add_subplot(grid[row, 1]) if has_both else None,
        )
    return figure, rows


def _draw_profiles(panel: Axes, values: xr.DataArray, time: Hashable, **look: Any) -> None:
    """The times are closer together at first, when most fields change fastest."""
    last = values.sizes[time] - 1
    chosen = (
        np.unique((np.linspace(0, 1, _PROFILES) ** 2 * last).round().astype(int))
        if last >= _PROFILES
        else range(last + 1)
    )
    for position, index in enumerate(chosen):
        usual = {
            "color": colormaps["viridis"](0.9 * position / max(len(chosen) - 1, 1)),
            "label": _time_text(values, time, float(values[time][index])),
        }
        draw_trajectory(panel, values.isel({time: index}), **(usual | look))


def _draw_history(panel: Axes, values: xr.DataArray, time: Hashable, space: str, is_signed: bool = False) -> None:
    largest = float(np.abs(values).max()) or 1.0
    look: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} if is_signed else {"cmap": "magma"}
    image = panel.pcolormesh(
        values[space], values[time], values.transpose(time, space), shading="nearest", rasterized=True, **look
    )
    panel.set(
        xlabel=label_of(values[space]), ylabel=label_of(values[time]), yscale=style.scale_for(values[time].values)
    )
    panel.set(
        xlim=values[space].values[[0, -1]] if values.sizes[space] > 1 else None, ylim=values[time].values[[0, -1]]
    )
    panel.locator_params("x", nbins=5)
    unit = results.unit_of(values)
    label = style.literal(f"{values.name} [{unit}]" if unit else str(values.name)) if is_signed else label_of(values)
    panel.figure.colorbar(image, ax=panel, label=label)
