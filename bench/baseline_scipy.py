"""A loop over solve_ivp: as a baseline, and at tight tolerances as the reference for every map."""

import math
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from workloads import ATOL, GAP, HORIZON, RTOL, Workload, parabola


def error_map(work: Workload, *axes: np.ndarray) -> np.ndarray:
    return np.array([_one(work, c, "RK45", RTOL, ATOL, 4) for c in np.transpose(work.coefficients(*axes)).tolist()])


def reference(work: Workload, *axes: np.ndarray) -> np.ndarray:
    return np.array([_one(work, c, "DOP853", 1e-12, 1e-18, 8) for c in np.transpose(work.coefficients(*axes)).tolist()])


_GAUSS = {order: np.polynomial.legendre.leggauss(order) for order in (4, 8)}


def _one(work: Workload, c: list[float], method: str, rtol: float, atol: float, order: int) -> float:
    def gap(t: float, y: Any) -> float:
        return min([1 + c[1] * y[i] - GAP for i in work.falling])

    gap.terminal = True
    rates, (nodes, weights) = work.rates(math.sin), _GAUSS[order]
    solution = solve_ivp(
        lambda t, y: rates(y.tolist(), c), (0, HORIZON), work.initial(c), method, dense_output=True,
        events=gap if work.falling else None, rtol=rtol, atol=atol,
    )  # fmt: skip
    lengths = np.diff(solution.t)[:, None]
    times, weights = (solution.t[:-1, None] + lengths * (nodes + 1) / 2).ravel(), (lengths * weights).ravel()
    y = solution.sol(times)
    full, reduced = y[list(work.full)], y[list(work.reduced)] if work.reduced else parabola(times, c)
    return np.max((reduced - full) ** 2 @ weights / (full**2 @ weights))
