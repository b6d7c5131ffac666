"""Pure NumPy: Dormand-Prince on many points at once, in cache-sized batches from which finished points are removed."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import RK45
from workloads import ATOL, GAP, HORIZON, RTOL, Workload, parabola

WEIGHTS = [*(row[:i] for i, row in enumerate(RK45.A) if i), RK45.B]
_GAUSS = np.polynomial.legendre.leggauss(4)
NODES, NODE_WEIGHTS = (_GAUSS[0] + 1) / 2, _GAUSS[1] / 2
_VALUES_IN_CACHE = 2**15


class Step(NamedTuple):
    """One attempt of every live point. The caller may shorten `taken`, and end points by setting `over`."""

    points: np.ndarray
    t: np.ndarray
    h: np.ndarray
    taken: np.ndarray  # h, or 0 where the step was rejected
    y: np.ndarray
    new_y: np.ndarray
    k: np.ndarray
    c: np.ndarray
    over: np.ndarray
    sums: np.ndarray

    def curve(self, state: Any, chosen: Any = slice(None)) -> np.ndarray:
        """The coefficients of s to s^4 in a state's dense output."""
        return RK45.P.T @ self.k[:, state, chosen] * self.h[chosen]


def steps(
    rates: Callable[..., Any], y: np.ndarray, c: np.ndarray, span: Any, tolerances: tuple[float, float], sums: int,
    longest: float = 1.0, budget: int = 100_000, rounded: Callable[..., Any] | None = None,
) -> Iterator[Step]:  # fmt: skip
    rtol, atol = tolerances
    points, t, totals = np.arange(y.shape[1]), np.zeros(y.shape[1]), np.zeros((sums, y.shape[1]))
    span, first = span + t, np.array(rates(y, c))
    h = 10 * rtol**0.2 / np.max(np.abs(first) / np.maximum(np.abs(y), atol / rtol), axis=0, initial=1e-30)
    growth = 10 + t
    for _ in range(budget):
        h = np.minimum(h if longest == 1 else np.minimum(h, longest * span), span - t)
        k = np.empty((7, *y.shape))
        k[0], flat = first, k.reshape(7, -1)
        for i, weights in enumerate(WEIGHTS, 1):
            new_y = (weights @ flat[:i]).reshape(y.shape)
            new_y *= h
            new_y += y
            new_y = rounded(new_y, c) if rounded else new_y
            for row, rate in zip(k[i], rates(new_y, c), strict=True):
                row[:] = rate
        error = (RK45.E @ flat).reshape(y.shape)
        scale = np.abs(y)
        np.maximum(scale, np.abs(new_y), out=scale)
        scale += atol / rtol
        error /= scale
        squared = np.einsum("ij,ij->j", error, error) * (h * h) / (len(y) * rtol**2)
        accepted = squared <= 1
        step = Step(points, t, h, h * accepted, y, new_y, k, c, accepted & (h >= span - t), totals)
        yield step
        rejected = np.flatnonzero(~accepted)
        for new, old in zip((*new_y, *k[6]), (*y, *first), strict=True):
            new[rejected] = old[rejected]
        t, y, first = t + step.taken, new_y, k[6]
        h = h * np.fmin(np.fmax(0.9 * np.exp(-0.1 * np.log(squared + 1e-30)), 0.2), growth)
        growth = 1 + 9.0 * accepted
        if step.over.any():
            live = np.flatnonzero(~step.over)
            if not live.size:
                return
            points, t, h, growth, span, y, first, c, totals = (
                a.take(live, -1) for a in (points, t, h, growth, span, y, first, c, totals)
            )


def error_map(work: Workload, *axes: np.ndarray) -> np.ndarray:
    c = np.array(work.coefficients(*axes))
    y = np.array(work.initial(c))
    size = max(_VALUES_IN_CACHE // len(y), 2048)
    return np.concatenate([_batch(work, y[:, i : i + size], c[:, i : i + size]) for i in range(0, len(axes[0]), size)])


def _batch(work: Workload, y: np.ndarray, c: np.ndarray) -> np.ndarray:
    result, count = np.full(y.shape[1], np.nan), len(work.full)
    powers = NODES[:, None] ** np.arange(1, 5)
    for step in steps(work.rates(np.sin), y, c, HORIZON, (RTOL, ATOL), 2 * count):
        curves = {state: step.curve(state) for state in (*work.full, *work.reduced)}
        for state in work.falling:
            _cut_at_floor(step, state, curves)
        for pair, state in enumerate(work.full):
            full = powers @ curves[state] + step.y[state]
            if work.reduced:
                reduced = powers @ curves[work.reduced[pair]] + step.y[work.reduced[pair]]
            else:
                reduced = parabola(step.t + NODES[:, None] * step.taken, step.c)
            reduced -= full
            step.sums[pair] += NODE_WEIGHTS @ (reduced * reduced) * step.taken
            step.sums[count + pair] += NODE_WEIGHTS @ (full * full) * step.taken
        over = np.flatnonzero(step.over)
        sums = step.sums.take(over, -1)
        result[step.points[over]] = (sums[:count] / sums[count:]).max(axis=0)
    return result


def _cut_at_floor(step: Step, state: int, curves: dict[int, np.ndarray]) -> None:
    hit = np.flatnonzero((1 + step.c[1] * step.new_y[state] <= GAP) & (step.taken > 0))
    if not hit.size:
        return
    p, above = curves[state][:, hit], step.y[state, hit] - (GAP - 1) / step.c[1, hit]
    s = -above / p.sum(axis=0)
    for _ in range(3):
        s -= (above + s * (p[0] + s * (p[1] + s * (p[2] + s * p[3])))) / (
            p[0] + s * (2 * p[1] + s * (3 * p[2] + 4 * s * p[3]))
        )
    s = np.fmin(s, 1)
    for curve in curves.values():
        curve[:, hit] *= s ** np.arange(1, 5)[:, None]
    step.taken[hit] *= s
    step.over[hit] = True
