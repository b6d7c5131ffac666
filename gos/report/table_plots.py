"""The plot of an error map over a table: how the error is distributed, and which columns drive it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gos.arrays import Floats
from gos.errors import GosError, unknown
from gos.report import style
from gos.report.drivers import SMALLEST_ERROR, Driver, drivers_of, rows_of, some_of
from gos.report.map_plot import LEVELS, MEANINGS, map_title
from gos.storage import results
from gos.tables import share_text

_MOST_SCATTERS, _MOST_BARS, _MOST_DOTS = 3, 8, 5000
_QUANTILES = 2001


def plot_table_map(result: xr.Dataset, shown: Sequence[str] | None = None) -> Figure:
    if not result["error"].size:
        raise GosError("the map has no points to plot")
    rows = rows_of(result)
    for name in shown or ():
        if name not in rows.columns:
            raise unknown("column or axis", name, [*rows.columns, *map(str, result["error"].dims[1:])])
    drivers, errors = drivers_of(rows), np.clip(rows.errors, SMALLEST_ERROR, 1e300)
    names = list(shown or [driver.name for driver in drivers] or rows.columns)[:_MOST_SCATTERS]
    figure = style.new_figure(10.0, 7.6)
    upper, lower = figure.subfigures(2, 1, squeeze=False)[:, 0]
    left, right = upper.subplots(1, 2)
    label = f"ε ({MEANINGS[(results.IMPLIED | result.attrs)['measure']]})"
    _draw_distribution(left, errors, label)
    _draw_drivers(right, drivers)
    panels = lower.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for name, panel in zip(names, panels, strict=True):
        _draw_scatter(panel, rows.columns[name], errors)
        panel.set_xlabel(style.quantity_label(name, results.unit_of(result[name])))
    panels[0].set_ylabel(label)
    remarks = [f"{len(errors):,} rows"]
    if axes := result["error"].dims[1:]:
        remarks.append(f"largest error over {', '.join(style.symbol(str(axis)) for axis in axes)}")
    figure.suptitle(map_title(result, results.model_of(result), remarks), fontsize=11)
    return figure


def _draw_distribution(panel: Axes, errors: Floats, label: str) -> None:
    found = np.sort(errors[~np.isnan(errors)])
    panel.set(xscale="log", xlabel=label, ylabel="rows with at most this error", ylim=(0, 1.02))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.grid(alpha=0.3)
    if found.size:
        ranks = np.unique(np.linspace(0, len(found) - 1, _QUANTILES).round().astype(int))
        shares = np.r_[0, ranks + 1] / len(errors)
        panel.step(found[np.r_[0, ranks]], shares, where="post", color=style.COLOURS[0])
        panel.set_title(f"median {np.median(found):.2g}, largest {found[-1]:.2g}", fontsize=10)
    for level, dashes in LEVELS.items():
        within = f"ε ≤ {level:g} in {share_text(int(np.sum(found <= level)), len(errors))}"
        panel.axvline(level, color="gray", linestyle=dashes, label=within)
    if failed := len(errors) - len(found):
        panel.axhspan(len(found) / len(errors), 1, color=style.FAILED, label=f"{failed:,} failed or not computed")
    panel.legend(loc="best", fontsize=9)


def _draw_drivers(panel: Axes, drivers: list[Driver]) -> None:
    if not drivers:
        panel.text(0.5, 0.5, "The rows are too few or too alike\nto tell what drives the error.", ha="center")
        panel.set_axis_off()
        return
    shown, rest = drivers[:_MOST_BARS], drivers[_MOST_BARS:]
    bars = [(style.symbol(driver.name, [each.name for each in shown]), driver.share) for driver in shown]
    bars += [(f"{len(rest)} others", sum(driver.share for driver in rest))] if rest else []
    bars.append(("acting\ntogether", max(1 - sum(driver.share for driver in drivers), 0)))
    colours = [style.COLOURS[0]] * len(shown) + [style.FAILED] * (len(bars) - len(shown))
    panel.barh(range(len(bars)), [share for _, share in bars], tick_label=[name for name, _ in bars], color=colours)
    for place, driver in enumerate(shown):
        if driver.slope is not None:
            panel.text(driver.share + 0.015, place, f"power {driver.slope:.1f}", va="center", fontsize=9)
    panel.set(xlim=(0, 1.22), xticks=np.linspace(0, 1, 6), xlabel="share of the variance of log ε")
    panel.set_title("what drives the error", fontsize=10)
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.invert_yaxis()


def _draw_scatter(panel: Axes, values: Floats, errors: Floats) -> None:
    """Of many rows it shows some, and always those with the largest errors."""
    dots = np.union1d(some_of(len(errors), _MOST_DOTS), np.argsort(-errors)[: _MOST_DOTS // 100])
    look = {"s": 6 if len(dots) > 300 else 16, "alpha": 0.35 if len(dots) > 300 else 0.8}
    panel.scatter(values[dots], errors[dots], color=style.COLOURS[0], linewidths=0, rasterized=True, **look)  # type: ignore[arg-type]
    if (failed := values[np.isnan(errors)][:_MOST_DOTS]).size:
        top = panel.get_xaxis_transform()
        panel.plot(failed, np.full(len(failed), 0.97), "x", color="gray", transform=top, label="failed")
        panel.legend(loc="lower right", fontsize=9)
    for level, dashes in LEVELS.items():
        panel.axhline(level, color="gray", linestyle=dashes)
    panel.set(xscale=(scale := style.scale_for(values)), yscale="log")
    if scale == "log":
        style.plain_log_ticks(panel.xaxis, values.min(), values.max())
