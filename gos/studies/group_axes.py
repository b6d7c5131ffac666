"""Chooses group axes, and keeps them to values that the parameters can give."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing
from gos.exponents.formula import Formula
from gos.exponents.group_algebra import GroupTies, ties_of
from gos.exponents.system import Small
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.studies.axes import Grid
from gos.studies.scaled_sweep import gos_sweep
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate

_MOST_CHECKED = 10**6
_NARROWING = 0.8


def default_axes(model: Description, small: Small, count: int) -> dict[str, np.ndarray]:
    """The two groups that move the small coefficients most, over decades that hold 1 and the model's own values."""
    scaling = gos_sweep(model, Grid(), small).scaling
    formulas, logs, ties = scaling.coefficient_formulas, scaling.system.log_values, ties_of(scaling.system)
    of_small, of_all = (influences(ties, [formulas[key] for key in keys]) for keys in (scaling.small, formulas))
    chosen = sorted(filter(of_all.get, ties.free), key=lambda key: (of_small[key], of_all[key]), reverse=True)[:2]
    if not chosen:
        raise GosError(
            "the scaled model depends on no group, so there is nothing to map it over; "
            "name parameters as the axes, and give the end time with until (--axis and --until)"
        )
    own = {
        key: group.log_value(logs) if logs.keys() >= group.exponents.keys() else 0.0
        for key, group in scaling.groups.items()
        if key in chosen
    }
    ends = {
        key: (max(min(math.floor(log - 0.5), -3), -300), min(max(math.ceil(log + 0.5), 3), 300))
        for key, log in own.items()
    }
    ends = {key: possible_range(ties, key, own[key], *ends[key]) for key in own}
    for _ in range(100):  # two axes may each be possible alone, and not at their far ends together
        axes = {key: np.logspace(low, high, count) for key, (low, high) in ends.items()}
        if np.all(ties.can_occur(_crossed(axes))):
            break
        ends = {key: (_NARROWING * (np.array(ends[key]) - own[key]) + own[key]).tolist() for key in own}
    return axes


def influences(ties: GroupTies, formulas: Iterable[Formula]) -> dict[str, float]:
    """How much each free group moves these products of groups."""
    found = dict.fromkeys(ties.free, 0.0)
    for formula in formulas:
        for group, exponent in formula.exponents.items():
            for free in ties.behind(group):
                found[free] += abs(float(exponent))
    return found


def possible_range(ties: GroupTies, group: str, own: float, low: float, high: float) -> tuple[float, float]:
    """The logarithms between which a group can be, with the others as in the model."""
    sides = []
    for end in (low, high):
        logs = np.linspace(own, end, 2001)
        possible = np.broadcast_to(ties.can_occur({group: 10**logs}), logs.shape)
        sides.append(end if possible.all() else float(logs[max(int(np.argmin(possible)) - 1, 0)]))
    return sides[0], sides[1]


def check_group_axes(model: Description, grid: Grid) -> None:
    if not (axes := {axis.name: axis.values for axis in grid if axis.is_group and axis.values.size}):
        return
    ties, most = ties_of(power_system(model), tuple(axes)), round(_MOST_CHECKED ** (1 / len(axes))) + 1
    spread = {key: np.quantile(values, np.linspace(0, 1, min(most, 2 * values.size))) for key, values in axes.items()}
    values = ties.at(_crossed(spread))
    for text, compound in ties.algebra.compounds.items():
        if np.any(evaluate(compound, values) <= 0):
            involved = [f"{key} = {power_system(model).groups[key]}" for key in sorted(names_in(compound))]
            raise GosError(
                f"the axes hold values that cannot occur: {text} must be positive, where {listing(involved)}; "
                "narrow the axes, or give parameters as the axes"
            )


def _crossed(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))
