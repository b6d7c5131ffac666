"""The figure of a trajectory's phases, with each term's share of its equation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gos.dynamics.system import State
from gos.reduction.phases.cutting import Course
from gos.report import style

_MOST_UNKNOWNS, _MOST_EQUATIONS, _MOST_TERMS = 7, 6, 7
_BRIEF = 0.05  # a first phase below this share of the span gets a logarithmic axis beside the linear one
_DECADES_SHOWN = 8


def plot_phases(course: Course) -> Figure:
    full, shares, phases = course.full, course.shares, course.phases
    start, length = phases[0].start, phases[-1].end - phases[0].start
    equations = dict(list(shares.terms.items())[:_MOST_EQUATIONS])
    scales = ["log", "linear"] if phases[0].end - start < _BRIEF * length else ["linear"]
    figure = style.new_figure(4.6 * len(scales) + 3.2, 3.4 + 1.35 * len(equations))
    grid = figure.subplots(
        1 + len(equations), len(scales), sharex="col", sharey="row", squeeze=False,
        height_ratios=[2.2, *[1] * len(equations)],
    )  # fmt: skip
    for scale, column in zip(scales, grid.T, strict=True):
        origin = start if scale == "log" else 0.0
        first = min(shares.onset, (phases[0].end - start) / 30) if scale == "log" else start
        column[0].set(xscale=scale, xlim=(first, phases[-1].end - origin))
        _draw_unknowns(column[0], course, origin)
        _number_phases(column[0], [phase.end - origin for phase in phases])
        for panel, terms in zip(column[1:], equations.values(), strict=True):
            _draw_shares(panel, shares.times - origin, terms)
        for panel in column:
            for phase in phases[1:]:
                panel.axvline(phase.start - origin, color="black", linewidth=0.8)
        time = style.quantity_label(full.system.time, full.time_unit.text)
        column[-1].set_xlabel(f"{time} since the start" if origin else time)
    for number, row in enumerate(grid):
        row[-1].legend(loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False, fontsize=8, reverse=bool(number))
    for panel, place in zip(grid[1:, 0], equations, strict=True):
        panel.set_ylabel(f"shares in\n{style.literal(place, 16)}")
    is_cut = len(equations) < len(shares.terms)
    shown = f" (the first {len(equations)} of {len(shares.terms)} sums)" if is_cut else ""
    figure.suptitle(f"{style.literal(full.model.name)}: phases{shown}", fontsize=11)
    return figure


def _draw_unknowns(panel: Axes, course: Course, origin: float) -> None:
    """Unknowns that differ in their units are each drawn over their largest value."""
    full, times = course.full, course.shares.times
    names = list({key: None for phase in course.phases for key in phase.result.errors_by_measure})[:_MOST_UNKNOWNS]
    states: dict[str, State] = {str(state): state for state in full.units}
    units = {full.units[states[key]].text for key in names}
    curves = []
    for key, colour in zip(names, style.COLOURS, strict=False):
        values = full.units[states[key]].from_si(course.shares.states[full.system.states.index(states[key])])
        size = 1.0 if len(units) == 1 else np.abs(values).max() or 1.0
        curves.append(values / size)
        panel.plot(times - origin, curves[-1], color=colour, linewidth=3, alpha=0.6, label=style.symbol(key, names))
        for phase in (phase for phase in course.phases if key in phase.result.errors_by_measure):
            reduced = phase.result.reduced[key]
            (dashed,) = panel.plot(reduced[full.system.time] - origin, reduced / size, "k--", linewidth=0.9)
    dashed.set_label("each phase's model")
    panel.set_ylabel(style.literal(units.pop()) if len(units) == 1 else "over its largest value")
    every = np.array(curves)
    lowest, highest = every[:, -1].min(), every.max()
    if every.min() > -1e-9 * highest and 10**-_DECADES_SHOWN < lowest / (highest or 1) < 0.01:
        panel.set(yscale="log", ylim=(lowest / 3, 3 * highest))


def _number_phases(panel: Axes, ends: list[float]) -> None:
    """Above the middle of each that is wide enough for it."""
    edges = (panel.transScale + panel.transLimits).transform([(end, 1) for end in ends])[:, 0]
    for number, (left, right) in enumerate(zip([0, *edges], edges, strict=False), 1):
        if right - left > 0.015:
            panel.text((left + right) / 2, 1.02, str(number), transform=panel.transAxes, ha="center", va="bottom")


def _draw_shares(panel: Axes, times: np.ndarray, terms: dict[str, np.ndarray]) -> None:
    largest = sorted(terms, key=lambda text: -terms[text].max())[:_MOST_TERMS]
    shown = {text: share for text, share in terms.items() if text in largest}
    if len(largest) < len(terms):
        shown["the others"] = np.sum([share for text, share in terms.items() if text not in largest], axis=0)
    if shown:
        colours = [colour for colour in style.COLOURS if colour != "#000000"] + ["#DDDDDD"]
        # A label that starts with an underscore would be left out of the legend.
        panel.stackplot(
            times, *shown.values(), labels=[f" {style.literal(text, 30)}" for text in shown], colors=colours, alpha=0.85
        )
    panel.set(ylim=(0, 1), yticks=[0, 0.5, 1])
