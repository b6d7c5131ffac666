"""The plot of an error map."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from contourpy import LineType, contour_generator
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gos.arrays import Floats
from gos.model.description import Description
from gos.report import style
from gos.report.map_image import MapImage, reduce_map
from gos.scaling.scalable import power_system
from gos.scaling.simplification import read_simplification
from gos.storage import results
from gos.syntax.tree import Expr

if TYPE_CHECKING:
    from gos.reduction.validity.conditions import Verdict

LEVELS = {0.1: "solid", 0.01: "dotted"}
ERROR_LABEL = r"$\log_{10}\,\varepsilon$ (squared relative error)"
LOG_ERROR_RANGE = (-10.0, 1.0)

_PANEL_PLACE, _BAR_PLACE = (0.115, 0.135, 0.73, 0.775), (0.87, 0.17, 0.03, 0.705)
_HEIGHT, _FOR_CONDITIONS = 7.5, 0.6  # in inches
_MOST_NAMED_COEFFICIENTS = 4
_MOST_MARGIN_CELLS = 256  # the regime has straight sides, which a coarse grid places as well as a fine one
MEANINGS = {"size": "squared relative error", "variation": "squared error over variation"}
_HALO = [patheffects.withStroke(linewidth=2.8, foreground="black")]
_REGIME_LOOK: dict[str, Any] = {
    "color": style.REGIME,
    "linestyle": "dashed",
    "linewidth": 2.0,
    "path_effects": [patheffects.withStroke(linewidth=3.4, foreground="black")],  # orange on green needs an edge
}
_CONDITION_LOOK: dict[str, Any] = _REGIME_LOOK | {"color": "#FF9EE6", "linestyle": "solid"}
_OWN_LOOK: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "color": "white",
    "markeredgecolor": "black",
    "linestyle": "none",
}
# Labels are plain text where they can be, since Matplotlib takes tens of milliseconds to parse each formula.
_REGIME_LABEL = "regime (δ = −2, γ = 1/2)"


class DrawnConditions(NamedTuple):
    limits: Sequence[tuple[Expr, float]]  # each after its formula
    horizon: float | None  # the span that they were measured over, in slow times
    tolerance: float

    @classmethod
    def of(cls, verdict: "Verdict") -> "DrawnConditions":
        limits = [(each.formula, each.limit) for each in verdict.criteria]
        return cls(limits, verdict.horizon if verdict.analysis.span_scale else None, verdict.pair.goal.tolerance)


def plot_map(
    result: xr.Dataset, axes: Sequence[str] | None = None, conditions: DrawnConditions | None = None
) -> Figure:
    image = reduce_map(result, axes)
    is_line = len(image.names) == 1 or min(image.error.shape) == 1
    meaning = MEANINGS[(results.IMPLIED | result.attrs)["measure"]]
    levels = LEVELS | ({conditions.tolerance: "dashed"} if conditions and conditions.tolerance not in LEVELS else {})
    if is_line:
        figure = style.new_figure(7.0, 4.8)
        panel = figure.subplots()
        image = reduce_map(result, [image.names[int(np.argmax(image.error.shape))]]) if image.error.ndim > 1 else image
        handles = _draw_line(panel, image, levels)
        panel.set_ylabel(f"ε ({meaning})")
    else:
        height = _HEIGHT + _FOR_CONDITIONS * bool(conditions)
        figure = style.new_figure(7.8, height, layout="none")  # a layout engine would draw everything twice
        panel = figure.add_axes(_at_the_top(_PANEL_PLACE, height))
        mesh, handles = draw_error(panel, image, levels)
        bar = figure.colorbar(mesh, figure.add_axes(_at_the_top(_BAR_PLACE, height)), extend="both")
        bar.set_label(f"log₁₀ ε ({meaning})", family=style.fonts_with_symbols())
    handles += _draw_conditions(panel, image, conditions) if conditions and conditions.limits else []
    own = image.own_point()
    if own and all(centres[0] <= value <= centres[-1] for value, centres in zip(own, image.centres, strict=True)):
        look = {"color": "black", "linewidth": 1.0} if is_line else _OWN_LOOK
        handles += [panel.axvline(own[0], **look)] if is_line else panel.plot(*own, **look)
        handles[-1].set_label("the model's values")
    label_axes(panel, image)
    hidden = [f"largest error over {', '.join(style.symbols(image.hidden))}"] if image.hidden else []
    panel.set_title(map_title(result, image.model, hidden), fontsize=11, y=1.0)
    figure.legend(
        handles=handles,
        loc="outside lower center" if is_line else "lower center",
        ncols=2 if conditions else 3,
        frameon=False,
    )
    return figure


def _at_the_top(place: tuple[float, float, float, float], height: float) -> tuple[float, float, float, float]:
    """A place keeps its size in a taller figure, and leaves the room below to the legend."""
    left, bottom, width, tall = place
    return left, 1 - (1 - bottom) * _HEIGHT / height, width, tall * _HEIGHT / height


def map_title(result: xr.Dataset, model: Description, remarks: list[str]) -> str:
    if "until" in result.attrs:
        span = f"from {result.attrs['after']:g} " if "after" in result.attrs else ""
        span += f"until {result.attrs['until']:g} {style.literal(results.unit_of(result['end']))}".strip()
    else:
        span = f"horizon {result.attrs['horizon']:g}" if "horizon" in result.attrs else "steady"
    if "reduced" in result.attrs:
        reduction = f"against {style.literal(results.model_of(result, 'reduced').name, 60)}"
    else:
        dropped = read_simplification(model, results.listed(result, "small"))
        reduction = f"without {style.literal(', '.join(dropped.terms), 60)}"
        if dropped.is_exact and len(dropped.coefficients) <= _MOST_NAMED_COEFFICIENTS:
            reduction += f" ({', '.join(map(style.symbol, dropped.coefficients))})"
    if model.spec["stop"]:
        span += " unless it stops"
    lines = [f"{style.literal(model.name, 30)}, error of {style.literal(result.attrs['observe'], 24)}, {span}"]
    lines.append(reduction)
    remarks = [*remarks, "partly interpolated"] if "adaptive" in result.attrs else remarks
    return "\n".join([*lines, "; ".join(remarks)] if remarks else lines)


def label_axes(panel: Axes, image: MapImage) -> None:
    by_name = {axis.name: axis for axis in image.grid}
    for name, side in zip(image.names, (panel.xaxis, panel.yaxis), strict=False):
        if by_name[name].is_group:
            side.set_label_text(style.group_label(name, power_system(image.model).groups[name]))
        else:
            side.set_label_text(style.quantity_label(name, by_name[name].unit.text, by_name))


def draw_field(panel: Axes, centres: Sequence[Floats], field: Floats, **look: Any) -> Any:
    scales = [style.scale_for(values) for values in centres]
    panel.set(xscale=scales[0], yscale=scales[1])
    for side, values, scale in zip((panel.xaxis, panel.yaxis), centres, scales, strict=True):
        if scale == "log":
            style.plain_log_ticks(side, values[0], values[-1])
    placed = [np.log10(values) if scale == "log" else values for values, scale in zip(centres, scales, strict=True)]
    steps = [np.diff(values) for values in placed]
    if any(np.ptp(step) > 0.51 * step.max() or abs(step[:-1] - step[0]).sum() > 0.1 * step[0] for step in steps):
        return panel.pcolormesh(*map(_edges, centres, scales), field.T, rasterized=True, **look)
    # An even grid is one image, which draws many times faster. It is placed in the axes' own, logarithmic, units.
    extent = [
        values[0] + side * step[0]
        for values, step in zip(placed, steps, strict=True)
        for side in (-0.5, len(values) - 0.5)
    ]
    look |= {"extent": extent, "transform": panel.transLimits + panel.transAxes, "interpolation": "nearest"}
    look["interpolation_stage"] = "data"
    panel.set(xlim=centres[0][[0, -1]], ylim=centres[1][[0, -1]])
    return panel.imshow(field.T, origin="lower", aspect="auto", **look)


def _edges(centres: Floats, scale: str) -> Floats:
    middles = np.sqrt(centres[1:]) * np.sqrt(centres[:-1]) if scale == "log" else (centres[1:] + centres[:-1]) / 2
    return np.r_[centres[0], middles, centres[-1]]


def draw_level(panel: Axes, centres: Sequence[Floats], field: Floats, level: float, **look: Any) -> bool:
    """Returns whether the field crosses the level at all."""
    crosses = bool(np.any(field < level) and np.any(field > level))
    if crosses:
        # Matplotlib's own contour() makes several copies of the field first.
        lines = contour_generator(z=field, line_type=LineType.Separate).lines(level)
        placed = [
            np.column_stack(
                [np.interp(line[:, 1 - i], np.arange(len(values)), values) for i, values in enumerate(centres)]
            )
            for line in map(np.asarray, lines)
        ]
        panel.add_collection(LineCollection(placed, zorder=2, **look), autolim=False)
    return crosses


def draw_regime(panel: Axes, centres: Sequence[Floats], margin: Floats) -> Line2D:
    """Outline where the margin is positive. Returns the legend's entry."""
    crosses = draw_level(panel, centres, margin, 0.0, **_REGIME_LOOK)
    label = _REGIME_LABEL
    if not crosses:
        label += ": everywhere" if np.all(margin > 0) else ": nowhere here"
    return Line2D([], [], label=label, **_REGIME_LOOK)


def _draw_conditions(panel: Axes, image: MapImage, conditions: DrawnConditions) -> list[Any]:
    """Outline where all of them hold. The legend names those that set that edge."""
    coarse = image.thinned(_MOST_MARGIN_CELLS)
    rooms = np.array([coarse.room(formula, limit) for formula, limit in conditions.limits])
    texts = [f"{image.model.symbols.text(formula)} ≤ {limit:g}" for formula, limit in conditions.limits]
    room = rooms.min(axis=0)
    if room.ndim > 1:
        crosses = draw_level(panel, coarse.centres, room, 0.0, **_CONDITION_LOOK)
    else:
        crosses = bool((edges := np.flatnonzero(np.diff(room > 0))).size)
        for edge in edges:
            panel.axvline(coarse.centres[0][edge], **_CONDITION_LOOK)
    binding = [text for text, own in zip(texts, rooms, strict=True) if np.any(own < 0)] or texts
    lines = [style.literal(text, 48) for text in binding[:2]]
    lines[-1] += f", and {len(binding) - 2} more" * (len(binding) > 2)
    lines[-1] += "" if crosses else ": everywhere" if np.all(room > 0) else ": nowhere here"
    label = "\n".join([*lines, f"(for a span of {conditions.horizon:.2g} slow times)"] if conditions.horizon else lines)
    return [Line2D([], [], label=label, **_CONDITION_LOOK)]


def draw_error(panel: Axes, image: MapImage, levels: Mapping[float, str] = LEVELS) -> tuple[Any, list[Any]]:
    """The colours, the contours and the regime. Returns the mesh, and the legend's entries."""
    logs = np.log10(np.clip(image.error, 1e-300, 1e300))
    colours = colormaps["viridis"].with_extremes(bad=style.FAILED)
    mesh = draw_field(panel, image.centres, logs, cmap=colours, vmin=LOG_ERROR_RANGE[0], vmax=LOG_ERROR_RANGE[1])
    handles: list[Any] = []
    for level, dashes in levels.items():
        look: dict[str, Any] = {"color": "white", "linestyle": dashes, "linewidth": 1.4, "path_effects": _HALO}
        if draw_level(panel, image.centres, logs, float(np.log10(level)), **look):
            handles.append(Line2D([], [], label=f"ε = {level:g}", **look))
    coarse = image.thinned(_MOST_MARGIN_CELLS)
    if (margin := coarse.margin()) is not None:
        handles.append(draw_regime(panel, coarse.centres, margin))
    if np.isnan(logs).any():
        handles.append(Patch(color=style.FAILED, label="failed or not computed"))
    return mesh, handles


def _draw_line(panel: Axes, image: MapImage, levels: Mapping[float, str]) -> list[Any]:
    (x,), failed = image.centres, np.isnan(image.error)
    handles: list[Any] = panel.plot(
        x, np.clip(image.error, 1e-30, 1e300), color=style.COLOURS[0], marker="." if len(x) < 50 else "", label="error"
    )
    panel.set(xscale=style.scale_for(x), yscale="log")
    if style.scale_for(x) == "log":
        style.plain_log_ticks(panel.xaxis, x[0], x[-1])
    handles += [
        panel.axhline(level, color="gray", linestyle=dashes, label=f"ε = {level:g}") for level, dashes in levels.items()
    ]
    margin = image.margin()
    for where, colour, label in (
        (np.zeros(len(x), bool) if margin is None else margin > 0, style.REGIME, _REGIME_LABEL),
        (failed, style.FAILED, "failed or not computed"),
    ):
        if where.any():
            edges = _edges(x, style.scale_for(x))
            span = panel.get_xaxis_transform()
            handles.append(
                panel.stairs(
                    where.astype(float),
                    edges,
                    fill=True,
                    transform=span,
                    color=colour,
                    alpha=0.3,
                    linewidth=0,
                    label=label,
                )
            )
    return handles
