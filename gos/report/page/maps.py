"""Chooses the axes of a report's map, and shows it."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr

from gos.arrays import Floats
from gos.dynamics.space.layout import has_fields
from gos.errors import GosError, listing
from gos.exponents.group_algebra import ties_of
from gos.model.description import Description
from gos.reduction.validity.conditions import Verdict
from gos.report import map_plot
from gos.report.map_image import moved_along, parameters_at
from gos.report.page.parts import Section, picture
from gos.scaling.scalable import power_system
from gos.studies.axes import Grid
from gos.studies.group_axes import possible_range
from gos.syntax.values import evaluate

MAP = "Map of the error"

_MOST_GROUPS = 12  # more have formulas that tell a reader less than parameters do
_STEP = 0.01  # decades
_LEAST_DECADES, _MOST_DECADES = 1.5, 4  # to each side of the model's own value


class AxisEnds(NamedTuple):
    """The ends of a logarithmic axis, short enough to be typed."""

    low: float
    high: float


class _PossibleAxis(NamedTuple):
    name: str
    own: float  # in the declared unit
    reach: Floats  # the signed decades by which it must change to bring each criterion to its limit


def group_spans(verdict: Verdict) -> dict[str, AxisEnds]:
    model = verdict.pair.model
    system = power_system(model)
    ties = ties_of(system)
    candidates, spans = [], {}
    for key in ties.free if len(ties.free) <= _MOST_GROUPS else ():
        own = 10 ** system.groups[key].log_value(system.log_values)
        with suppress(GosError):  # no change of the parameters moves this group alone
            candidates.append(_candidate(verdict, key, own, ties.free))
    if len(candidates) < 2:
        raise GosError("the model has no two groups to map it over")
    for each in _nearest(candidates):
        spans[each.name] = _span(each.own, *possible_range(ties, each.name, math.log10(each.own), *_log_ends(each)))
    return spans


def parameter_spans(verdict: Verdict) -> dict[str, AxisEnds]:
    """A fraction, an angle or a temperature stays within its range."""
    pair, spans = verdict.pair, {}
    own = {key: float(pair.model.symbols.parameters[key].number or 0) for key in pair.varying}
    usable = [key for key in own if own[key] > 0 and min(pair.intervals[key][:2]) > 0]
    for each in _nearest([_candidate(verdict, key, own[key], ()) for key in usable]):
        low, high = sorted(pair.intervals[each.name][:2])
        is_free = high / low > 0.999 * pair.spread**2
        spans[each.name] = _span(each.own, *(_log_ends(each) if is_free else np.log10([low, high])))
    if not spans:
        raise GosError("no parameter can vary along a logarithmic axis")
    return spans


def count_for(verdict: Verdict) -> int:
    """Of the values along each axis, so that the map costs about as much as the conditions did."""
    return 32 if has_fields(verdict.pair.model) else 3 * round(math.sqrt(verdict.pair.sample_count))


def _candidate(verdict: Verdict, key: str, own: float, groups: Collection[str]) -> _PossibleAxis:
    model = verdict.pair.model
    grid = Grid.read(model, {key: own * 10 ** np.array([0, _STEP])}, groups)
    values, reach = parameters_at(model, moved_along(model, grid), grid.points()), []
    with np.errstate(all="ignore"):
        for each in verdict.criteria:
            before, after = np.broadcast_to(np.log10(evaluate(each.formula, values)), 2)
            reach.append((math.log10(each.limit) - before) * _STEP / np.round(after - before, 9))
    return _PossibleAxis(key, own, np.nan_to_num(np.array([*reach, math.inf]), nan=math.inf, posinf=math.inf))


def _nearest(candidates: list[_PossibleAxis]) -> list[_PossibleAxis]:
    """The one that breaks a condition soonest, and another for the other conditions if there is one."""
    if len(candidates) < 2:
        return candidates
    first, *others = sorted(candidates, key=lambda each: np.abs(each.reach).min())
    covered = np.argmin(np.abs(first.reach))

    def rank(each: _PossibleAxis) -> tuple[float, float]:
        distances = np.abs(each.reach)
        return min(np.delete(distances, covered).min(initial=math.inf), _MOST_DECADES), distances.min()

    return [first, min(others, key=rank)]


def _log_ends(candidate: _PossibleAxis) -> tuple[float, float]:
    """They hold the model's own value, and the nearest limit with some of what is beyond it."""
    nearest = candidate.reach[np.argmin(np.abs(candidate.reach))]
    limit = float(nearest) if abs(nearest) < _MOST_DECADES else 0.0
    own = math.log10(candidate.own)
    return own + min(limit, 0) - _LEAST_DECADES, own + max(limit, 0) + _LEAST_DECADES


def _span(own: float, log_low: float, log_high: float) -> AxisEnds:
    """Rounded inwards."""
    digits = 1 if log_high - log_low > 2 else 3
    low_step, high_step = (10.0 ** (math.floor(log) + 1 - digits) for log in (log_low, log_high))
    low, high = math.ceil(10**log_low / low_step) * low_step, math.floor(10**log_high / high_step) * high_step
    return AxisEnds(float(f"{min(low, own):.6g}"), float(f"{max(high, own):.6g}"))


def agreement(errors: xr.Dataset, verdict: Verdict) -> float:
    """The share of the points that meet the tolerance just if they meet the conditions."""
    model, error = verdict.pair.model, errors["error"]
    grid = _grid_of(model, errors)
    values, is_within = parameters_at(model, moved_along(model, grid), grid.points()), np.True_
    for each in verdict.criteria:
        is_within = is_within & (np.abs(evaluate(each.formula, values)) <= each.limit)
    return float(np.mean(np.ravel(is_within) == (error.values.ravel() <= verdict.pair.goal.tolerance)))


def _grid_of(model: Description, errors: xr.Dataset) -> Grid:
    axes = {str(key): errors[key].values for key in errors["error"].dims}
    return Grid.read(model, axes, axes.keys() - model.symbols.parameters.keys())


def map_section(errors: xr.Dataset, verdict: Verdict) -> Section:
    model, axes = verdict.pair.model, [str(dim) for dim in errors["error"].dims]
    caption = [f"The squared error of the reduced model over {' and '.join(axes)}.", _what_moves(model, errors, axes)]
    if verdict.criteria:
        caption.append("The pink line is the edge of the conditions above.")
    if verdict.analysis.span_scale:
        caption.append(
            "The times stay fixed here, while those of the conditions follow the slow time, so the two can part."
        )
    if failed := int(errors["error"].isnull().sum()):
        caption.append(
            f"At {failed:,} of the {errors['error'].size:,} points, shown in grey, no error could be measured."
        )
    figure = map_plot.plot_map(errors, None, map_plot.DrawnConditions.of(verdict))
    return Section(MAP, [picture(figure, " ".join(caption))])


def _what_moves(model: Description, errors: xr.Dataset, axes: list[str]) -> str:
    if model.symbols.parameters.keys() >= set(axes):
        return "The other parameters keep their values."
    moved = moved_along(model, _grid_of(model, errors))
    formulas = " and ".join(f"{key} = {power_system(model).groups[key]}" for key in axes)
    return f"Here {formulas}. The other groups stay fixed, while {listing(moved)} change."
