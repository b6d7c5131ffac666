"""Proposes the largest sets of terms that can be small together, by integer programming.

Each term is either small or within gamma decades of its reference, for some choice of scales. That is
necessary for a regime but not enough, since a regime has the least-squares scales: the caller checks.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from gos.scaling import exact
from gos.scaling.exact import Floats
from gos.scaling.formula import Formula

MOST_SETS = 3
_MOST_PROGRAMS = 40
_SECONDS = 4.0


class Row(NamedTuple):
    ratio: Formula  # of scales, levels and parameters
    droppable: bool = True
    is_reference: bool = False  # it equals its sum's level unless it is small
    level: str | None = None


def search(
    rows: Sequence[Row],
    logs: Mapping[str, float],
    delta: float,
    gamma: float,
    accept: Callable[[list[int], Floats], bool],
) -> bool:
    """Offer sets of rows, largest first, with every row's logarithm. Symbols without `logs` are chosen freely.

    Returns whether the search ran to its end.
    """
    free = sorted({symbol for row in rows for symbol in row.ratio.exponents} - logs.keys())
    exact_a = exact.matrix((row.ratio.exponents for row in rows), free)
    exact_a = exact.take_columns(exact_a, exact.echelon(exact_a)[1])
    a, count = exact.to_floats(exact_a), len(rows)
    b = np.array([row.ratio.log_value(dict.fromkeys(free, 0.0) | dict(logs)) for row in rows], float)
    b -= a @ np.linalg.lstsq(a, b)[0]  # the same numbers in any units
    width = np.array([0.0 if row.is_reference else gamma for row in rows])
    depth = 4 * np.abs(b).max() + abs(delta) + gamma + 10  # no coefficient will be smaller than this

    def on_choices(weights: Floats, low: float = -np.inf, high: float = np.inf) -> optimize.LinearConstraint:
        return optimize.LinearConstraint(np.r_[np.zeros(a.shape[1]), weights], low, high)

    def keep_one_of(members: np.ndarray) -> optimize.LinearConstraint:
        return on_choices(1.0 * members, high=members.sum() - 1)

    constraints = [
        optimize.LinearConstraint(np.c_[a, np.diag(width - delta)], ub=width - b),
        optimize.LinearConstraint(np.c_[a, depth * np.eye(count)], lb=-width - b),
        on_choices(np.ones(count), low=2),
        *(keep_one_of(column != 0) for column in a.T),
        *(
            keep_one_of(np.array([row.level == level for row in rows]))
            for level in sorted({r.level for r in rows if r.level})
        ),
    ]
    is_choice = np.r_[np.zeros(a.shape[1]), np.ones(count)]
    bounds = optimize.Bounds(
        np.where(is_choice, 0, -np.inf), np.r_[np.full(a.shape[1], np.inf), [r.droppable for r in rows]]
    )
    deadline, found = time.monotonic() + _SECONDS, 0
    for _ in range(_MOST_PROGRAMS):
        options = {"time_limit": max(deadline - time.monotonic(), 0.0)}
        result = optimize.milp(
            -is_choice, integrality=is_choice, bounds=bounds, constraints=constraints, options=options
        )
        if result.x is None:
            return bool(result.status == 2)  # infeasible: nothing is left to find
        small = result.x[a.shape[1] :] > 0.5
        slack = exact.null_space(exact.take_rows(exact_a, np.flatnonzero(~small).tolist()))
        if slack.nrows():  # a scale has shrunk to make its terms small: something must pin it
            constraints += [keep_one_of(felt != 0) for felt in exact.to_floats(exact_a * slack.transpose()).T]
        elif accept(np.flatnonzero(small).tolist(), a @ result.x[: a.shape[1]] + b):
            if (found := found + 1) == MOST_SETS or not result.success:
                return bool(result.success)
            constraints.append(on_choices(1.0 * ~small, low=1))
        else:
            constraints.append(on_choices(np.where(small, 1.0, -1.0), high=small.sum() - 1))
    return False
