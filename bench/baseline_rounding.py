"""The projectile's rounding study in pure NumPy. It uses np.round, which is quicker than exact rounding."""

import itertools
from collections.abc import Iterator

import numpy as np
from baseline_numpy import Step, steps

G, R, V0, UNTIL, NODES = 9.81, 6.3781e6, 1.0, 700.0, 1001
EXPONENTS = np.array([[2.0, -1], [0, 1], [0, -1], [1, -1]])
_SIMPSON = np.r_[1, np.resize([4, 2], NODES - 2), 1] / (3 * (NODES - 1))
_OUTPUTS_AT_ONCE = 2**15


def _rounded(x: np.ndarray, c: np.ndarray) -> np.ndarray:
    return np.rint(x * c[4]) / c[4]


def _outputs(step: Step, spans: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The lanes, nodes and values within this step, in pieces that fit the cache."""
    spacing = spans[step.points] / (NODES - 1)
    first = np.ceil(step.t / spacing).astype(int)
    counts = np.where(step.over, NODES, np.ceil((step.t + step.taken) / spacing).astype(int)) - first
    due = np.flatnonzero(counts > 0)
    for lanes in np.array_split(due, 1 + counts[due].sum() // _OUTPUTS_AT_ONCE) if due.size else ():
        n = counts[lanes]
        nodes = np.arange(n.sum()) - np.repeat(np.cumsum(n) - n - first[lanes], n)
        s = nodes * np.repeat(spacing[lanes] / step.h[lanes], n) - np.repeat(step.t[lanes] / step.h[lanes], n)
        p = np.repeat(np.vstack([step.y[0, lanes], step.curve(0, lanes)]), n, axis=1)
        yield np.repeat(lanes, n), nodes, p[0] + s * (p[1] + s * (p[2] + s * (p[3] + s * p[4])))


def _reference(heights: np.ndarray) -> np.ndarray:
    values, spans = np.empty((len(heights), NODES)), np.full(len(heights), UNTIL)
    start = np.array([heights, np.full_like(heights, V0)])
    for step in steps(lambda y, c: (y[1], -G / (1 + y[0] / R) ** 2), start, start, spans, (1e-12, 1e-15), 0, 0.1):
        for lanes, nodes, found in _outputs(step, spans):
            values[step.points[lanes], nodes] = found
    return values


def rounding_study(heights: np.ndarray, digits: range) -> np.ndarray:
    """The error as [scaling, digits, height]."""
    log_kappa = np.log([np.full_like(heights, G), np.full_like(heights, 1 / R), heights, np.full_like(heights, V0)])
    kept = [[0, 1, 2, 3], *(list(pair) for pair in itertools.combinations(range(4), 2) if pair != (1, 2))]
    log_scales = np.array([-np.linalg.pinv(EXPONENTS[rows]) @ log_kappa[rows] for rows in kept])
    shape = (len(kept), len(digits), len(heights))

    def per_lane(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values[:, None], shape).ravel()

    logs = (EXPONENTS @ log_scales + log_kappa).swapaxes(0, 1)
    c = np.array([*map(per_lane, np.exp(logs)), np.broadcast_to(10.0 ** np.array(digits)[:, None], shape).ravel()])
    c[:4] = _rounded(c[:4], c)
    spans, lengths = per_lane(UNTIL / np.exp(log_scales[:, 0])), per_lane(np.exp(log_scales[:, 1]))
    exact = _reference(heights)
    weights, exact = (_SIMPSON / np.abs(exact)).ravel(), exact.ravel()
    rows, result = np.arange(c.shape[1]) % len(heights) * NODES, np.full(c.shape[1], np.nan)

    def rates(y: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return y[1], _rounded(-c[0] / (1 + c[1] * y[0]) ** 2, c)

    with np.errstate(all="ignore"):
        for step in steps(rates, c[2:4], c, spans, (1e-5, 1e-8), 1, 0.1, 10_000, _rounded):
            for lanes, nodes, found in _outputs(step, spans):
                points, power = step.points[lanes], step.c[4, lanes]
                at = rows[points] + nodes
                deviations = np.abs(np.rint(found * power) / power * lengths[points] - exact[at]) * weights[at]
                step.sums[0, lanes[0] : lanes[-1] + 1] += np.bincount(lanes - lanes[0], deviations)
            result[step.points[step.over]] = step.sums[0, step.over]
    return result.reshape(shape)
