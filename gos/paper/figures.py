"""The paper's five figures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gos
from gos.paper.experiments import GROUP_VALUES, HORIZONS, SMALL, SWEEP_DIGITS, Experiments
from gos.report import map_plot, run_plots, style
from gos.report.map_image import reduce_map

_CENTRES = [GROUP_VALUES, GROUP_VALUES]
_TICKS = [1e-4, 1e-2, 1, 1e2, 1e4]
_COEFFICIENT_LABEL = r"$\log_{10}\,\lambda$"


def _grid(found: Experiments, rows: int, height: float) -> tuple[Figure, Any]:
    figure = style.new_figure(10.5, height)
    panels = figure.subplots(rows, 4, sharex=True, sharey=True)
    x, y = (style.group_label(*group) for group in found.model.system.groups.items())
    for panel in panels[-1]:
        panel.set_xlabel(x)
    figure.supylabel(y)
    return figure, panels


def _coefficient(panel: Axes, found: Experiments, small: int, name: str) -> tuple[Any, Any]:
    logs = found.coefficients["log10_coefficient"].sel(small=small, coefficient=name).values
    mesh = map_plot.draw_field(panel, _CENTRES, logs, cmap="BrBG", vmin=-5, vmax=5)
    panel.set_title(style.group_label(name, found.scalings[small].coefficient_formulas[name]), fontsize=11, y=1.0)
    return mesh, map_plot.draw_regime(panel, _CENTRES, found.margin(small))


def _finish(figure: Figure, panels: Any, handles: list[Any]) -> Figure:
    panels[0, 0].set(xticks=_TICKS, yticks=_TICKS)
    panels[0, 0].minorticks_off()
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def coefficients(found: Experiments) -> Figure:
    figure, panels = _grid(found, len(found.scalings), 12.5)
    for row, small in zip(panels, found.scalings, strict=True):
        for panel, name in zip(row, found.model.system.names, strict=True):
            mesh, regime = _coefficient(panel, found, small, name)
        row[0].set_ylabel(rf"$\lambda_{small}$ small" if small else "none small", fontsize=12)
    figure.colorbar(mesh, ax=panels, label=_COEFFICIENT_LABEL, extend="both", shrink=0.5)
    return _finish(figure, panels, [regime])


def variability(found: Experiments) -> Figure:
    return gos.plot(found.compared)


def rounding(found: Experiments) -> Figure:
    figure = style.new_figure(11, 4.8)
    left, right = figure.subplots(1, 2)
    run_plots.draw_trajectory(left, found.trajectory["y"], color="black")
    left.set_title("reference trajectory")
    run_plots.draw_rounding_error(right, found.rounding["error"], "decimals")
    right.set_title("error with every number rounded")
    run_plots.scaling_legend(figure, right, 6)
    return figure


def sensitivity(found: Experiments) -> Figure:
    figure = style.new_figure(11, 8)
    panels = figure.subplots(2, len(found.sweeps), sharex="col")
    for (top, bottom), sweep in zip(np.transpose(panels), found.sweeps.values(), strict=True):
        run_plots.draw_by_scaling(top, sweep["variability"], "variability")
        top.set_xlabel("")
        run_plots.draw_by_scaling(
            bottom, sweep["error"].sel(digits=SWEEP_DIGITS), f"mean relative error $e_{SWEEP_DIGITS}$"
        )
    run_plots.scaling_legend(figure, panels[0, 0], 6)
    return figure


def error_maps(found: Experiments) -> Figure:
    figure, panels = _grid(found, len(SMALL), 11.8)
    for row, small in zip(panels, SMALL, strict=True):
        coefficient, _ = _coefficient(row[0], found, small, f"lambda{small}")
        for panel, horizon in zip(row[1:], HORIZONS, strict=True):
            error, handles = map_plot.draw_error(panel, reduce_map(found.maps[small, horizon]))
            panel.set_title(rf"without $\lambda_{small}$, horizon {horizon}", fontsize=11, y=1.0)
    figure.colorbar(
        coefficient, ax=panels[:, 0], label=_COEFFICIENT_LABEL, extend="both", location="bottom", aspect=12, pad=0.01
    )
    figure.colorbar(
        error, ax=panels[:, 1:], label=map_plot.ERROR_LABEL, extend="both", location="bottom", aspect=36, pad=0.01
    )
    return _finish(figure, panels, handles)
