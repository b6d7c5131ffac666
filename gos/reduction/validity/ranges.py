"""For each parameter, with the others at their values, the range in which the measured error is small enough."""

import math
from collections.abc import Sequence

import numpy as np

from gos.arrays import Floats
from gos.reduction.validity.survey import Survey
from gos.units import Unit

Range = tuple[float, float]  # in the declared unit; an end at which the error never grew too large is infinite

_FREE = np.arange(1, 17) / 4  # decades to each side
_BOUNDED = np.arange(1, 17) / 16  # shares of the way to the end of a range that makes sense
_FINER = np.arange(1, 8) / 8


def measured_ranges(survey: Survey, keys: Sequence[str]) -> dict[str, Range]:
    """There are none if the error is too large at the model's own values."""
    pair = survey.pair
    if not keys or not survey.errors(survey.own)[0] <= pair.goal.tolerance:
        return {}
    own = np.array([[survey.own[key][0]] * 2 for key in keys])[..., None]
    outward = np.concatenate([own, np.array([_outward(survey, key) for key in keys])], axis=2)
    passed = _count_passing(survey, keys, outward[..., 1:])
    last, failing = (np.take_along_axis(outward, np.minimum(passed + i, len(_FREE))[..., None], 2) for i in (0, 1))
    between = np.concatenate([last, last * (failing / last) ** _FINER], axis=2)
    ends = np.take_along_axis(between, _count_passing(survey, keys, between[..., 1:])[..., None], 2)[..., 0]
    found = {}
    for key, both, counts, sign in zip(keys, ends, passed, np.sign(own[:, 0, 0]), strict=True):
        unit = pair.model.symbols.parameters[key].unit
        sides = [
            unit.from_si(e) if n < len(_FREE) else side * sign * math.inf
            for e, n, side in zip(both, counts, (-1, 1), strict=True)
        ]
        found[key] = (float(min(sides)), float(max(sides)))
    return found


def _outward(survey: Survey, key: str) -> Floats:
    """Values to each side, as [side, distance]: first towards zero, and then away from it."""
    own = survey.own[key][0]
    if key in survey.free:
        return own * 10 ** np.outer([-1, 1], _FREE)
    ends = np.array(sorted(survey.ends_of(key), key=abs))
    return own * (ends[:, None] / own) ** _BOUNDED


def _count_passing(survey: Survey, keys: Sequence[str], values: Floats) -> np.ndarray:
    """For values as [parameter, side, distance], how many pass before the first that fails."""
    points = {}
    for key, own in survey.own.items():
        column = np.full(values.shape, own[0])
        if key in keys:
            column[keys.index(key)] = values[keys.index(key)]
        points[key] = column.ravel()
    fails = survey.errors(points).reshape(values.shape) > survey.pair.goal.tolerance
    return np.where(fails.any(axis=2), fails.argmax(axis=2), values.shape[2])


def range_text(ends: Range, unit: Unit) -> str:
    low, high = (unit.show(round(end, 1) if unit.offset else float(f"{end:.2g}")) for end in ends)
    if math.isinf(ends[1]):
        return "any value that was tried" if math.isinf(ends[0]) else f"above {low}"
    return f"below {high}" if math.isinf(ends[0]) else f"from {low} to {high}"
