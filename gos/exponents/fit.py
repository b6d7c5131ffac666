"""The least-squares choice of scales, as the gain G in log(theta) = -G (log(kappa) - targets).

Coefficients with weight 0 do not count. If that leaves scales open, they bring those coefficients closest to 1.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from gos.arrays import Floats
from gos.exponents import exact
from gos.exponents.exact import Matrix

Weights = Sequence[Fraction | int]


def leftover(c: Matrix, weights: Weights) -> Matrix:
    """Rows that span the changes of scale which no weighted coefficient feels."""
    kept = [i for i, weight in enumerate(weights) if weight]
    return exact.null_space(exact.take_rows(c, kept)) if len(kept) < len(weights) else Matrix(0, c.ncols())


def exact_gain(c: Matrix, weights: Weights, slack: Matrix) -> Matrix:
    weighted = c.transpose() * exact.diagonal(weights)
    # The slack's projector makes the normal equations regular without changing the kept coefficients.
    gain = exact.solve(weighted * c + slack.transpose() * slack, weighted)
    if slack.nrows():
        felt = c * slack.transpose()
        remaining = felt.transpose() - felt.transpose() * c * gain
        gain += slack.transpose() * exact.solve(felt.transpose() * felt, remaining)
    return gain


def float_gain(c: Floats, weights: Weights, slack: Matrix) -> Floats:
    """The gain in doubles, through QR. Ranks come from the exact `slack`, never from a tolerance."""
    roots = np.sqrt(np.array(weights, float))
    directions = np.linalg.qr(exact.to_floats(slack).T)[0]
    gain = _left_inverse(np.vstack([c * roots[:, None], directions.T]))[:, : len(c)] * roots
    if slack.nrows():
        inverse = _left_inverse(c @ directions)
        gain += directions @ (inverse - inverse @ c @ gain)
    return gain


def _left_inverse(a: Floats) -> Floats:
    q, r = np.linalg.qr(a)
    return np.linalg.solve(r, q.T)
