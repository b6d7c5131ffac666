"""The plot of a reduction's conditions: the error of each sample against each small parameter."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gos.errors import GosError
from gos.reduction.validity.conditions import Verdict
from gos.report import style
from gos.report.drivers import SMALLEST_ERROR

_MOST_PANELS, _MOST_COLUMNS = 6, 3
_LARGEST_ERROR = 1e3  # a failure is drawn there too
_DECADES_BELOW, _DECADES_ABOVE = 5, 3


def plot_verdict(verdict: Verdict) -> Figure:
    if not (count := min(len(verdict.criteria), _MOST_PANELS)):
        raise GosError("no condition was found, so there is nothing to plot the error against")
    columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    figure = style.new_figure(max(4.1 * columns + 0.6, 7.0), 3.4 * rows + 1.5)
    panels = [figure.add_subplot(rows, columns, row + 1) for row in range(count)]
    for row, panel in enumerate(panels):
        _draw(panel, verdict, row)
        panel.set_ylabel("" if row % columns else "ε (squared error)")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, markerscale=1.5)
    figure.suptitle(f"{style.literal(verdict.pair.model.name, 50)}: the error against each condition", fontsize=11)
    return figure


def _draw(panel: Axes, verdict: Verdict, row: int) -> None:
    criterion, values = verdict.criteria[row], verdict.values[row]
    errors, meets = np.clip(verdict.errors, SMALLEST_ERROR, _LARGEST_ERROR), verdict.meets_the_others(row)
    is_alone = len(verdict.criteria) == 1
    dots = {"linestyle": "none", "marker": ".", "markersize": 3, "markeredgewidth": 0, "rasterized": True}
    if not is_alone:
        panel.plot(values[~meets], errors[~meets], color=style.FAILED, label="another condition fails", **dots)  # type: ignore[arg-type]
    label = "samples" if is_alone else "the other conditions hold"
    panel.plot(values[meets], errors[meets], color=style.COLOURS[0], label=label, **dots)  # type: ignore[arg-type]
    panel.axhline(verdict.pair.goal.tolerance, color="black", linestyle="dotted", label="tolerance")
    panel.axvline(criterion.limit, color=style.REGIME, linestyle="dashed", label="limit")
    panel.plot(
        values[0], errors[0], "*", markersize=11, color="white", markeredgecolor="black", label="the model's values"
    )
    finite = values[np.isfinite(values) & (values > 0)]
    low = max(min(criterion.limit / 10**_DECADES_BELOW, criterion.value / 3), finite.min())
    high = min(max(criterion.limit * 10**_DECADES_ABOVE, criterion.value * 3), max(finite.max(), 2 * criterion.limit))
    panel.set(xscale="log", yscale="log", xlim=(low, high), ylim=(min(1e-12, errors[0] / 3), 3 * _LARGEST_ERROR))
    panel.set_xlabel(
        style.literal(
            f"{criterion.name} = " * bool(criterion.name) + verdict.pair.model.symbols.text(criterion.formula), 52
        )
    )
    panel.set_title(f"at most {criterion.limit:g}", fontsize=10)
