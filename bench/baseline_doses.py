"""Numba for the tablets: one point at a time, from dose to dose, with both models' amounts in registers."""

import numba
import numpy as np
from baseline_numba import A1, A2, A3, A4, A5, FAST, P2, P3, P4, B, E, inlined, moved, value
from baseline_numpy import NODE_WEIGHTS, NODES
from workloads import ATOL, DOSE, FIRST, PERIOD, RTOL


@inlined
def _rates(y: tuple[float, float], k: float, k2: float) -> tuple[float, float]:
    return -(k + k2 * y[0]) * y[0], -k * y[1]


@numba.njit(**FAST)
def _error(k: float, k2: float, until: float) -> float:
    y, zeros, t, h = (0.0, 0.0), (0.0, 0.0), FIRST, RTOL**0.2 / (k + k2 * DOSE)
    difference = size = 0.0
    while t < until:
        y, end, growth = (y[0] + DOSE, y[1] + DOSE), min(t + PERIOD, until), 10.0
        k0 = _rates(y, k, k2)
        while t < end:
            step = min(h, end - t)
            k1 = _rates(moved(y, step, A1, (k0,)), k, k2)
            k2_ = _rates(moved(y, step, A2, (k0, k1)), k, k2)
            k3 = _rates(moved(y, step, A3, (k0, k1, k2_)), k, k2)
            k4 = _rates(moved(y, step, A4, (k0, k1, k2_, k3)), k, k2)
            k5 = _rates(moved(y, step, A5, (k0, k1, k2_, k3, k4)), k, k2)
            new = moved(y, step, B, (k0, k2_, k3, k4, k5))
            k6 = _rates(new, k, k2)
            stages = (k0, k2_, k3, k4, k5, k6)
            e = moved(zeros, step, E, stages)
            squared = 1e-30 + ((e[0] / (ATOL + RTOL * y[0])) ** 2 + (e[1] / (ATOL + RTOL * y[1])) ** 2) / 2
            factor = min(growth, max(0.2, 0.9 * np.float32(squared) ** np.float32(-0.1)))
            growth = 10.0 if squared <= 1 else 1.0
            if squared > 1 or step == h:  # a step that was cut short for a dose says little about the next
                h = step * factor
            if squared > 1:
                continue
            p2, p3, p4 = moved(zeros, step, P2, stages), moved(zeros, step, P3, stages), moved(zeros, step, P4, stages)
            full, reduced = (y[0], step * k0[0], p2[0], p3[0], p4[0]), (y[1], step * k0[1], p2[1], p3[1], p4[1])
            for n in range(len(NODES)):
                difference += step * NODE_WEIGHTS[n] * (value(reduced, NODES[n]) - value(full, NODES[n])) ** 2
                size += step * NODE_WEIGHTS[n] * value(full, NODES[n]) ** 2
            t, y, k0 = end if step >= end - t else t + step, new, k6
    return difference / size


@numba.njit(**FAST)
def error_map(k: np.ndarray, k2: np.ndarray, until: float) -> np.ndarray:
    result = np.empty((len(k), len(k2)))
    for i in range(len(k)):
        for j in range(len(k2)):
            result[i, j] = _error(k[i], k2[j], until)
    return result.ravel()
