"""Tells whether equations are independent of each other."""

from collections.abc import Sequence

import numpy as np

from gos.dynamics.system import states_in
from gos.syntax.calculus import changes_by_steps
from gos.syntax.tree import Expr, names_in

_STEP, _ROUNDING = 1e-3, 1e-10


def are_independent(residuals: Sequence[Expr], unknowns: Sequence[str]) -> bool:
    """Whether equations can determine as many unknowns. They cannot if one repeats another.

    They are linearised at a point that is nothing special, with a factor s for each derivative.
    """
    states, random = sorted(states_in(*residuals)), np.random.default_rng(0)
    names = sorted(names_in(*residuals), key=repr)
    point = dict(zip(names, random.uniform(0.3, 0.9, len(names)), strict=True))
    changes = changes_by_steps(residuals, point, dict.fromkeys(states, _STEP))
    if not np.isfinite(changes).all():
        return True  # there is no telling
    slopes, s = np.zeros((len(residuals), len(unknowns))), random.uniform(0.5, 1.5)
    for column, state in enumerate(states):
        slopes[:, unknowns.index(state.unknown)] += changes[:, column] * s**state.order
    for axis in (1, 0):
        largest = np.abs(slopes).max(axis=axis, keepdims=True)
        slopes /= np.where(largest > 0, largest, 1)
    return np.linalg.matrix_rank(slopes, _ROUNDING) == min(slopes.shape)
