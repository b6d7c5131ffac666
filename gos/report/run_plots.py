"""Plots of solutions, samples, reductions and rounding studies."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gos.errors import GosError
from gos.reduction.result import Result, size_of
from gos.report import style
from gos.storage import results

_MOST_PANELS = 16
_MOST_LINES = 12
_MOST_NAMED_COLUMNS = 3
_TYPICAL_DIGITS = 9


def _panels(names: Sequence[Any], title: str) -> tuple[Figure, dict[Any, Axes]]:
    shown = names[:_MOST_PANELS]
    columns = math.ceil(math.sqrt(len(shown))) if len(shown) > 2 else 1
    rows = math.ceil(len(shown) / columns)
    figure = style.new_figure(3.4 * columns + 3.2 / columns, 2.4 * rows + 1.6)
    if len(shown) < len(names):
        title += f" (the first {len(shown)} of {len(names)} variables)"
    figure.suptitle(title, fontsize=11)
    return figure, {name: figure.add_subplot(rows, columns, i + 1) for i, name in enumerate(shown)}


def label_of(variable: xr.DataArray) -> str:
    return style.quantity_label(str(variable.name), variable.attrs.get("units", ""))


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.3g}"


def draw_trajectory(panel: Axes, values: xr.DataArray, **look: Any) -> Any:
    time = values[values.dims[-1]]
    order = np.argsort(time.values)
    panel.set(xscale=style.scale_for(time.values), xlabel=label_of(time), ylabel=label_of(values))
    panel.grid(alpha=0.3)
    return panel.plot(time.values[order], values.values[order], marker="o" if time.size == 1 else "", **look)[0]


def plot_solution(result: xr.Dataset) -> Figure:
    names = list(result.data_vars)
    sample = result[names[0]]
    if not sample.size or not sample.ndim:
        raise GosError("the solution has no times or no points to plot")
    *axes, _ = sample.dims
    count, columns = math.prod(sample.shape[:-1]), results.columns_of(result)
    named = [*columns, *axes[1:]] if 0 < len(columns) <= _MOST_NAMED_COLUMNS else axes
    title = style.literal(results.model_of(result).name)
    if count > _MOST_LINES:
        title += f", {_MOST_LINES} of {count} points"
    figure, panels = _panels(names, title)
    chosen, handles = np.unique(np.linspace(0, count - 1, _MOST_LINES).round().astype(int)), {}
    for position, flat in enumerate(chosen):
        point = result.isel(dict(zip(axes, np.unravel_index(flat, sample.shape[:-1]) if axes else (), strict=True)))
        label = ", ".join(f"{label_of(point[axis])} = {_number(point[axis].item())}" for axis in named)
        colour = colormaps["viridis"](0.9 * position / (len(chosen) - 1)) if len(chosen) > 1 else style.COLOURS[0]
        for name, panel in panels.items():
            handles[label] = draw_trajectory(panel, point[name], color=colour)
    if axes:
        figure.legend(
            handles.values(),
            handles,
            loc="outside lower center",
            ncols=max(1, 4 // len(named)),
            frameon=False,
            fontsize=8,
        )
    return figure


def plot_sample(table: pd.DataFrame) -> Figure:
    figure, panels = _panels(list(table), f"{len(table):,} rows")
    for name, panel in panels.items():
        values = table[name].to_numpy()
        scale = style.scale_for(values)
        edges = (np.geomspace if scale == "log" else np.linspace)(values.min(), values.max(), 17)
        panel.hist(values, edges.tolist() if np.ptp(values) else 1, color=style.COLOURS[0], edgecolor="white")
        panel.set(xscale=scale, xlabel=style.quantity_label(name, table.attrs["units"].get(name, "")), ylabel="rows")
    return figure


def plot_reduction(reduction: Result) -> Figure:
    before, after = (size_of(model).differential for model in (reduction.original, reduction.model))
    summary = f"{before} ODEs to {after}, $\\varepsilon$ = {max(reduction.errors_by_measure.values()):.2g}"
    figure, panels = _panels(list(reduction.full.data_vars), f"{style.literal(reduction.original.name, 50)}: {summary}")
    for name, panel in panels.items():
        full = draw_trajectory(panel, reduction.full[name], color=style.COLOURS[4], linewidth=3.5)
        reduced = draw_trajectory(panel, reduction.reduced[name], color="black", linestyle="dashed", linewidth=1.3)
        if reduction.goal.measure == "size":  # the error is relative to the whole value, so show all of it
            panel.update_datalim([(0, 0)], updatex=False)
    figure.legend([full, reduced], ["full model", "reduced model"], loc="outside lower center", ncols=2, frameon=False)
    return figure


def draw_by_scaling(panel: Axes, values: xr.DataArray, ylabel: str) -> None:
    """One line for each scaling, along the other dimension. Failed runs leave gaps."""
    along = values[next(dim for dim in values.dims if dim != "scaling")]
    for position, label in enumerate(map(str, values["scaling"].values)):
        line = values.isel(scaling=position).values
        look = style.series(position - 1, label, markevery=max(1, along.size // 20))
        panel.plot(along.values, np.where(line > 0, line, np.nan), label=style.scaling_label(label), **look)
    panel.set(
        ylabel=ylabel,
        xlabel=label_of(along),
        xscale="linear" if along.name == "digits" else style.scale_for(along.values),
    )
    panel.set_yscale("log" if np.any(values.values > 0) else "linear")
    panel.grid(alpha=0.3)


def draw_rounding_error(panel: Axes, error: xr.DataArray, mode: str) -> None:
    draw_by_scaling(panel, error, "mean relative error $e_n$")
    panel.set_xlabel("decimal places $n$" if mode == "decimals" else "significant digits $n$")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    if error.isnull().any():
        panel.text(
            0.98, 0.97, "gaps: the run stalled or failed", transform=panel.transAxes, ha="right", va="top", fontsize=8
        )


def scaling_legend(figure: Figure, panel: Axes, columns: int) -> None:
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def plot_rounding(result: xr.Dataset) -> Figure:
    """Against the digits; and along each parameter axis at one count of digits. Other axes give their worst case."""
    result = result.expand_dims([dim for dim in ("scaling", "digits") if dim not in result.dims])
    error, axes = result["error"], [dim for dim in result["error"].dims if dim not in ("scaling", "digits")]
    if not error.size:
        raise GosError("the study has no points to plot")
    figure = style.new_figure(11 if axes else 7.5, 5.2 + 3.2 * len(axes))
    grid = figure.add_gridspec(1 + len(axes), 2)
    first = figure.add_subplot(grid[0, :])
    draw_rounding_error(first, error.max(axes, skipna=False), result.attrs["mode"])
    if axes:
        first.set_title(f"largest over {', '.join(style.symbol(str(axis)) for axis in axes)}", fontsize=10)
    typical = error.isel(digits=int(np.argmin(np.abs(result["digits"].values - _TYPICAL_DIGITS))))
    for row, axis in enumerate(axes, 1):
        others = [other for other in axes if other != axis]
        draw_by_scaling(figure.add_subplot(grid[row, 0]), result["variability"].max(others), "variability")
        draw_by_scaling(
            figure.add_subplot(grid[row, 1]), typical.max(others, skipna=False), f"$e_{{{int(typical['digits'])}}}$"
        )
    figure.suptitle(
        f"{style.literal(results.model_of(result).name)}\nGOS and {style.literal(result.attrs['classical'], 110)}",
        fontsize=9,
    )
    scaling_legend(figure, first, 3 if max(map(len, map(str, result["scaling"].values))) < 30 else 2)
    return figure
