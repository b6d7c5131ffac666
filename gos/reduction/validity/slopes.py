"""Guesses small parameters from how the error changes with each parameter, where no premise tells them."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from gos.arrays import Floats
from gos.reduction.validity.candidates import SmallParameter
from gos.reduction.validity.survey import Survey
from gos.studies.physical import Points
from gos.syntax.factored import Factored
from gos.syntax.products import combine
from gos.syntax.tree import name

_MOST_PLACES, _MOST_RUNS, _MOST_FORMULAS = 48, 1500, 16
_STEP, _NOISE = 0.1, 1e-10
_FARTHEST_FROM_ROUND = 0.3


def from_slopes(survey: Survey, points: Points, errors: Floats) -> list[SmallParameter]:
    """Where the error is small it goes as a power of the parameters. The exponents are rounded, if the units allow."""
    keys, tolerance = list(points), survey.pair.goal.tolerance
    (small,) = np.nonzero((errors > _NOISE) & (errors < tolerance))
    places = small[: min(_MOST_PLACES, _MOST_RUNS // (2 * len(keys)) + 1)]
    steps = _STEP * np.concatenate([np.eye(len(keys)), -np.eye(len(keys))])
    if not places.size:
        return []
    moved = {key: np.outer(points[key][places], np.exp(steps[:, i])).ravel() for i, key in enumerate(keys)}
    with np.errstate(all="ignore"):
        logs = np.log(survey.errors(moved)).reshape(len(places), 2, len(keys))
        slopes = (logs[:, 0] - logs[:, 1]) / (2 * _STEP)
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    votes: Counter[tuple[Fraction, ...]] = Counter()
    for row in [*slopes, *np.median(slopes, axis=0, keepdims=True)] if len(slopes) else ():
        votes.update(exponents for exponents in _roundings(row) if _is_dimensionless(survey, keys, exponents))
    return [
        SmallParameter(
            Factored(Fraction(1), {name(key): power for key, power in zip(keys, exponents, strict=True) if power}),
            "the measured error grows with it",
        )
        for exponents, _ in votes.most_common(_MOST_FORMULAS)
    ]


def _roundings(slopes: Floats) -> set[tuple[Fraction, ...]]:
    """The simplest whole exponents in about that direction."""
    found, largest = set(), np.abs(slopes).max()
    for top in (1, 2, 3, 4) if largest > 0.2 else ():
        if np.abs((scaled := slopes * top / largest) - scaled.round()).max() < _FARTHEST_FROM_ROUND:
            whole = scaled.round().astype(int).tolist()
            found.add(tuple(Fraction(power, math.gcd(*whole)) for power in whole))
    return found


def _is_dimensionless(survey: Survey, keys: list[str], exponents: tuple[Fraction, ...]) -> bool:
    parameters = survey.pair.model.symbols.parameters
    return not combine((parameters[key].unit.dimension, power) for key, power in zip(keys, exponents, strict=True))
