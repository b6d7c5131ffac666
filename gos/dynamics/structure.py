"""Tells whether equations are independent of each other."""

from collections.abc import Sequence

import numpy as np

from gos.dynamics.system import states_in
from gos.syntax.tree import Expr, names_in
from gos.syntax.values import evaluate_all

_STEP, _ROUNDING = 1e-3, 1e-10


def are_independent(residuals: Sequence[Expr], unknowns: Sequence[str]) -> bool:
    """Whether equations can determine as many unknowns. They cannot if one repeats another.

    They are linearised at a point that is nothing special, with a factor s for each derivative.
    """
    states, random = sorted(states_in(*residuals)), np.random.default_rng(0)
    names = sorted(names_in(*residuals), key=repr)
    point = dict(zip(names, random.uniform(0.3, 0.9, len(names)), strict=True))
    for column, state in enumerate(states, 1):
        point[state] = point[state] + _STEP * (np.arange(len(states) + 1) == column)
    values = np.array([np.broadcast_to(value, len(states) + 1) for value in evaluate_all(residuals, point)])
    if not np.isfinite(values).all():
        return True  # there is no telling
    slopes, s = np.zeros((len(residuals), len(unknowns))), random.uniform(0.5, 1.5)
    for column, state in enumerate(states, 1):
        slopes[:, unknowns.index(state.unknown)] += (values[:, column] - values[:, 0]) * s**state.order
    for axis in (1, 0):
        largest = np.abs(slopes).max(axis=axis, keepdims=True)
        slopes /= np.where(largest > 0, largest, 1)
    return np.linalg.matrix_rank(slopes, _ROUNDING) == min(slopes.shape)
