"""Numba: one point at a time, with the states in tuples so that they stay in registers."""

from functools import cache, partial, reduce
from typing import Any

import numba
import numpy as np
from baseline_numpy import NODE_WEIGHTS, NODES
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple
from scipy.integrate import RK45
from workloads import ATOL, GAP, HORIZON, MAPS, RTOL, Workload, parabola

_USED = [0, 2, 3, 4, 5, 6]  # the second stage has no weight in the result, its error or its dense output
A1, A2, A3, A4, A5 = (tuple(row[:i]) for i, row in enumerate(RK45.A) if i)
B, E, P2, P3, P4 = tuple(RK45.B[_USED[:-1]]), tuple(RK45.E[_USED]), *map(tuple, RK45.P[_USED, 1:].T)
FAST = {"fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"}, "error_model": "numpy"}
inlined = numba.njit(forceinline=True, **FAST)
_parabola = inlined(parabola)


@intrinsic
def moved(typing: Any, y: Any, h: Any, weights: Any, k: Any) -> Any:
    """y + h * (weights . k), as straight-line code: Numba does not unroll loops over long tuples."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, flags = values[0], sorted(FAST["fastmath"])
        for i in range(len(y)):
            rates = (builder.extract_value(values[3], [j, i]) for j in range(len(k)))
            terms = [
                builder.fmul(builder.extract_value(values[2], j), rate, flags=flags) for j, rate in enumerate(rates)
            ]
            change = builder.fmul(values[1], reduce(partial(builder.fadd, flags=flags), terms), flags=flags)
            result = builder.insert_value(
                result, builder.fadd(builder.extract_value(result, i), change, flags=flags), i
            )
        return result

    return y(y, h, weights, k), generate


@intrinsic
def _store(typing: Any, rows: Any, row: Any, y: Any) -> Any:
    """rows[row] = y, likewise."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = builder.gep(
            context.make_array(rows)(context, builder, values[0]).data, [builder.mul(values[1], values[1].type(len(y)))]
        )
        for i in range(len(y)):
            builder.store(builder.extract_value(values[2], i), builder.gep(first, [values[1].type(i)]))

    return numba.void(rows, numba.intp, y), generate


@inlined
def _curve(rows: np.ndarray, h: float, i: int) -> Any:
    return rows[0, i], h * rows[3, i], rows[4, i], rows[5, i], rows[6, i]


@inlined
def value(p: Any, s: float) -> float:
    return p[0] + s * (p[1] + s * (p[2] + s * (p[3] + s * p[4])))


@inlined
def _crossing(p: Any, floor: float) -> float:
    s = (floor - p[0]) / (p[1] + p[2] + p[3] + p[4])
    for _ in range(3):
        s -= (value(p, s) - floor) / (p[1] + s * (2 * p[2] + s * (3 * p[3] + s * 4 * p[4])))
    return s


@cache
def _compiled(index: int, states: int, coefficients: int) -> Any:
    work = MAPS[index]
    rates, pairs, is_parabola = inlined(work.rates(np.sin)), len(work.full), not work.reduced
    shift = 0 if is_parabola else work.reduced[0]
    zeros = (0.0,) * states
    watched, watched_stride = len(work.falling), max(work.falling, default=0)

    @numba.njit(**FAST)
    def run(starts: np.ndarray, values: np.ndarray) -> np.ndarray:
        result, sums, rows = np.full(len(starts), np.nan), np.empty((2, pairs)), np.empty((7, states))
        for point in range(len(starts)):
            y, c = to_fixed_tuple(starts[point], states), to_fixed_tuple(values[point], coefficients)
            t, k0, speed = 0.0, rates(y, c), 1e-30
            for i in range(states):
                speed = max(speed, abs(k0[i]) / max(abs(y[i]), ATOL / RTOL))
            h, growth = 10 * RTOL**0.2 / speed, 10.0
            sums[:] = 0
            while h > 1e-15 * t:
                h = min(h, HORIZON - t)
                k1 = rates(moved(y, h, A1, (k0,)), c)
                k2 = rates(moved(y, h, A2, (k0, k1)), c)
                k3 = rates(moved(y, h, A3, (k0, k1, k2)), c)
                k4 = rates(moved(y, h, A4, (k0, k1, k2, k3)), c)
                k5 = rates(moved(y, h, A5, (k0, k1, k2, k3, k4)), c)
                new_y = moved(y, h, B, (k0, k2, k3, k4, k5))
                k6 = rates(new_y, c)
                k, squared = (k0, k2, k3, k4, k5, k6), 1e-30
                _store(rows, 0, y)
                _store(rows, 1, new_y)
                _store(rows, 2, moved(zeros, h, E, k))
                for i in range(states):
                    squared += (rows[2, i] / (ATOL + RTOL * max(abs(rows[0, i]), abs(rows[1, i])))) ** 2 / states
                if squared <= 1:
                    _store(rows, 3, k0)
                    _store(rows, 4, moved(zeros, h, P2, k))
                    _store(rows, 5, moved(zeros, h, P3, k))
                    _store(rows, 6, moved(zeros, h, P4, k))
                    cut = 1.0
                    for n in range(watched):
                        if 1 + c[1] * rows[1, n * watched_stride] <= GAP:
                            cut = min(cut, _crossing(_curve(rows, h, n * watched_stride), (GAP - 1) / c[1]))
                    for i in range(pairs):
                        full, reduced = _curve(rows, h, i), _curve(rows, h, i + shift)
                        difference = size = 0.0
                        for n in range(len(NODES)):
                            s = cut * NODES[n]
                            other = _parabola(t + s * h, c) if is_parabola else value(reduced, s)
                            difference += NODE_WEIGHTS[n] * (other - value(full, s)) ** 2
                            size += NODE_WEIGHTS[n] * value(full, s) ** 2
                        sums[0, i] += cut * h * difference
                        sums[1, i] += cut * h * size
                    if cut < 1 or h >= HORIZON - t:
                        result[point] = 0.0
                        for i in range(pairs):
                            result[point] = max(result[point], sums[0, i] / sums[1, i])
                        break
                    t, y, k0 = t + h, new_y, k6
                h *= min(growth, max(0.2, 0.9 * np.float32(squared) ** np.float32(-0.1))) if squared == squared else 0.2
                growth = 10.0 if squared <= 1 else 1.0
        return result

    return run


def error_map(work: Workload, *axes: np.ndarray) -> np.ndarray:
    c = work.coefficients(*axes)
    starts, values = np.stack(work.initial(c), axis=1), np.stack(c, axis=1)
    # A fixed length of 4 lets the unused parabola compile for every model.
    values = np.pad(values, ((0, 0), (0, 4 - values.shape[1])))
    return _compiled(MAPS.index(work), starts.shape[1], 4)(starts, values)
