"""Plots of scalings, regimes and exponents."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gos.arrays import Floats
from gos.errors import GosError, unknown
from gos.exponents.group_algebra import ties_of
from gos.exponents.scales import GAMMA, Scales
from gos.exponents.system import require_values
from gos.reduction.regimes.candidate import Candidate
from gos.report import style
from gos.studies.group_axes import influences, possible_range
from gos.syntax.values import evaluate
from gos.units import Exponents, exponent_text

_MOST_NAMED_TICKS = 30
_MOST_REGIMES = 8
_HATCHES = ("//", "\\\\", "..", "xx", "--", "||", "oo", "++")
_CELLS = 500


def _as_powers(axis: Any) -> None:
    """The axis holds logarithms, which never overflow. Label them as the numbers that they stand for."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"$10^{{{value + 0:g}}}$"))


def _looks(scalings: Mapping[str, Scales]) -> dict[str, dict[str, Any]]:
    """GOS has a look of its own, so it does not use up the first colour."""
    first = -1 if "gos" in scalings else 0
    return {label: style.series(position, label) for position, label in enumerate(scalings, first)}


def draw_coefficients(panel: Axes, scalings: Mapping[str, Scales]) -> None:
    names = next(iter(scalings.values())).system.names
    panel.axhspan(-GAMMA, GAMMA, color="0.9", zorder=0)
    for position, (label, scaling) in enumerate(scalings.items()):
        logs, shift = list(scaling.log_coefficients.values()), 0.6 * ((position + 0.5) / len(scalings) - 0.5)
        look: dict[str, Any] = _looks(scalings)[label] | {"markersize": 7}
        panel.plot(
            np.arange(1, len(names) + 1) + shift, logs, linestyle="none", label=style.scaling_label(label), **look
        )
    if len(names) <= _MOST_NAMED_TICKS:
        panel.set_xticks(range(1, len(names) + 1), style.symbols(names))
    panel.set(xlabel="coefficient", ylabel="value (grey: within half a decade of 1)")
    _as_powers(panel.yaxis)
    panel.grid(axis="y", alpha=0.3)


def draw_variability(panel: Axes, scalings: Mapping[str, Scales]) -> None:
    colours = [look["color"] for look in _looks(scalings).values()]
    logs = [scaling.log_variability for scaling in scalings.values()]
    bars = panel.barh(
        range(len(logs)), logs, color=colours, tick_label=[style.scaling_label(label) for label in scalings]
    )
    panel.bar_label(bars, [f"{scaling.variability:.3g}" for scaling in scalings.values()], padding=3, fontsize=9)
    panel.set(xlabel="variability (largest over smallest coefficient)", xlim=(0, 1.25 * max(*logs, 1)))
    panel.invert_yaxis()
    _as_powers(panel.xaxis)


def plot_scaling(scaling: Scales) -> Figure:
    figure = style.new_figure(7, 4.2)
    panel = figure.subplots()
    draw_coefficients(panel, {"gos": scaling})
    for name in scaling.small:
        where = (scaling.system.names.index(name) + 1, scaling.log_coefficients[name])
        panel.annotate("small", where, (7, 0), textcoords="offset points", va="center")
    panel.set_title(style.literal(scaling.title))
    return figure


def plot_scalings(scalings: Mapping[str, Scales]) -> Figure:
    figure = style.new_figure(11, 4.8)
    left, right = figure.subplots(1, 2)
    draw_coefficients(left, scalings)
    draw_variability(right, scalings)
    figure.legend(
        loc="outside lower center", ncols=min(len(scalings), 6 if len(next(iter(scalings))) < 30 else 3), frameon=False
    )
    return figure


def plot_exponents(rows: Mapping[str, Exponents], title: str) -> Figure:
    columns = list(dict.fromkeys(symbol for row in rows.values() for symbol in row))
    if not columns:
        raise GosError("there are no exponents to plot")
    values = np.array([[float(row.get(column, 0)) for column in columns] for row in rows.values()])
    figure = style.new_figure(min(3 + 0.7 * len(columns), 14), min(1.6 + 0.5 * len(rows), 14))
    panel, reach = figure.subplots(), 1.5 * np.abs(values).max()
    figure.colorbar(panel.imshow(values, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto"), label="exponent")
    if max(values.shape) <= _MOST_NAMED_TICKS:
        panel.set_xticks(range(len(columns)), style.symbols(columns))
        panel.set_yticks(range(len(rows)), style.symbols(rows))
        for i, row in enumerate(rows.values()):
            for column, exponent in row.items():
                panel.text(columns.index(column), i, exponent_text(exponent), ha="center", va="center")
    panel.set_title(title)
    return figure


def plot_regimes(regimes: Sequence[Candidate], axes: Sequence[str] | None = None) -> Figure:
    """Where the leading regimes hold, over two groups with the others at the model's values."""
    if not regimes:
        raise GosError("the model has no regime to plot")
    regimes, system = regimes[:_MOST_REGIMES], regimes[0].scales.system
    require_values(system.declared)
    own = {name: group.log_value(system.log_values) for name, group in system.groups.items()}
    names = _shown_groups(regimes, own, axes)
    ties = ties_of(system, tuple(names))
    widest = {name: (min(math.floor(own[name] - 1), -5), max(math.ceil(own[name] + 1), 5)) for name in names}
    reach = [possible_range(ties, name, own[name], *ends) for name, ends in widest.items()]
    lines = [np.linspace(*ends, _CELLS) for ends in reach]
    logs = dict(zip(names, np.ix_(*lines), strict=True))
    with np.errstate(all="ignore"):
        values = ties.at({name: 10**log for name, log in logs.items()})
        logs = own | logs | {name: np.log10(evaluate(expr, values)) for name, expr in ties.followers.items()}
    possible = np.broadcast_to(ties.algebra.can_occur(values), (_CELLS,) * len(names))
    figure = style.new_figure(7.5, 7.2 if len(names) == 2 else 2.6 + 0.35 * len(regimes))
    panel, handles = figure.subplots(), []
    for position, regime in enumerate(regimes):
        margin = np.where(possible, _margin_over(regime, logs, possible.shape), -1.0)
        colour, hatch = style.COLOURS[position], _HATCHES[position]
        label = _regime_label(regime) if np.any(margin > 0) else f"{_regime_label(regime)}: nowhere here"
        look: dict[str, Any] = {"facecolor": (colour, 0.25), "edgecolor": colour, "hatch": hatch}
        handles.append(Patch(label=label, **look))
        if len(names) == 1:
            panel.fill_between(lines[0], -position - 0.4, -position + 0.4, where=margin > 0, **look)
        elif np.any(margin > 0):
            area = panel.contourf(*lines, margin.T, [0, margin.max()], colors=[to_rgba(colour, 0.25)], hatches=[hatch])
            area.set_edgecolor(colour)
    if not possible.all() and len(names) == 2:
        panel.contourf(*lines, (~possible).T, [0.5, 1.5], colors=[style.FAILED])
        handles.append(Patch(color=style.FAILED, label="cannot occur"))
    point = [own[name] for name in names]
    if len(names) == 1:
        marks: list[Any] = [panel.axvline(point[0], color="black", label="the model's values")]
        panel.set_yticks([])
    else:
        marks = panel.plot(
            *point, "*", markersize=15, color="white", markeredgecolor="black", label="the model's values"
        )
    panel.set(**dict(zip(("xlim", "ylim"), reach, strict=False)))
    for name, axis in zip(names, (panel.xaxis, panel.yaxis), strict=False):
        axis.set_label_text(style.group_label(name, system.groups[name]))
        _as_powers(axis)
    name = regimes[0].scales.name
    prefix = f"{style.literal(name, 40)}: " if name else ""
    panel.set_title(rf"{prefix}regimes for $\delta = {regimes[0].delta:g}$, $\gamma = {regimes[0].gamma:g}$")
    columns = 2 if max(len(str(handle.get_label())) for handle in handles) < 48 else 1
    figure.legend(handles=[*handles, *marks], loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return figure


def _regime_label(regime: Candidate) -> str:
    terms = [term.text for term in regime.omission.placed_terms()]
    names = [style.literal(term, 28) for term in dict.fromkeys(terms)] or list(map(style.symbol, regime.small))
    label = f"{', '.join(names[:3])}{', ...' if len(names) > 3 else ''} small"
    remarks = ["singular"] * bool(regime.omission.loss) + ["accurate"] * bool(regime.accurate)
    remarks += ["refuted"] * bool(regime.holds and regime.confirmed is False and not regime.accurate)
    return f"{label} ({', '.join(remarks)})" if remarks else label


def _shown_groups(regimes: Sequence[Candidate], groups: Mapping[str, float], wanted: Sequence[str] | None) -> list[str]:
    for name in wanted or ():
        if name not in groups:
            raise unknown("group", name, groups)
    formulas = [regime.scales.coefficient_formulas[name] for regime in regimes for name in regime.small]
    influence = influences(ties_of(regimes[0].scales.system), formulas)
    leading = sorted(filter(influence.__getitem__, influence), key=influence.__getitem__, reverse=True)[:2]
    if not (wanted or leading):
        raise GosError("no regime depends on a group, so there is no diagram to draw")
    return list(dict.fromkeys(wanted or (group for group in groups if group in leading)))[:2]


def _margin_over(regime: Candidate, log_groups: Mapping[str, Any], shape: tuple[int, ...]) -> Floats:
    margin = np.full(shape, np.inf)
    for inequality in regime.inequalities:
        log = inequality.formula.log_value(log_groups)
        margin = np.minimum(margin, np.minimum(inequality.high - log, log - inequality.low))
    return margin
