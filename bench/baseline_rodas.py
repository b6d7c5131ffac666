"""Robertson's reactions without k3*B*C, by Rodas5P written by hand in Numba for this one problem.

States are tuples, so that they stay in registers. The matrix is inverted by hand.
"""

import json
from pathlib import Path
from typing import Any

import numba
import numpy as np

K1 = 0.04
_TABLEAU = json.loads(Path(__file__).with_name("rodas5p.json").read_text())
GAMMA, VALUES, MASSES, DENSE = _TABLEAU["gamma"], *(np.array(_TABLEAU[key]) for key in ("a", "C", "H"))
GAUSS_NODES, GAUSS_WEIGHTS = 0.5 + np.array([-1, 0, 1]) * np.sqrt(0.15), np.array([5, 8, 5]) / 18

compiled = numba.njit(fastmath={"contract", "reassoc", "arcp", "nsz", "afn"}, error_model="numpy", forceinline=True)


@compiled
def weighed(weights: Any, increments: Any) -> Any:
    a = b = c = 0.0
    for j in range(len(increments)):
        a += weights[j] * increments[j][0]
        b += weights[j] * increments[j][1]
        c += weights[j] * increments[j][2]
    return a, b, c


@compiled
def increment(stage: int, y: Any, earlier: Any, fixed: Any) -> Any:
    """The three rates sum to zero, so the increments do too. That leaves a 2 x 2 system for A and C."""
    k2, k3, per_h, aa, ac, ca, cc = fixed
    moved, held = weighed(VALUES[stage], earlier), weighed(MASSES[stage], earlier)
    a, b, c = y[0] + moved[0], y[1] + moved[1], y[2] + moved[2]
    right_a, right_c = k3 * b * c - K1 * a + held[0] * per_h, k2 * b * b + held[2] * per_h
    da, dc = aa * right_a + ac * right_c, ca * right_a + cc * right_c
    return da, -da - dc, dc


@compiled
def advanced(y: Any, k2: float, k3: float, h: float, floor_of_b: float) -> Any:
    """The new state, the sum of its squared errors over its sizes, and its dense output."""
    shift = 1 / (GAMMA * h)
    m_aa, m_ac, m_ca = shift + K1 + k3 * y[2], k3 * (y[2] - y[1]), 2 * k2 * y[1]
    inverse = 1 / (m_aa * (shift + m_ca) - m_ac * m_ca)
    fixed = (k2, k3, 1 / h, (shift + m_ca) * inverse, -m_ac * inverse, -m_ca * inverse, m_aa * inverse)
    one = (increment(0, y, ((0.0, 0.0, 0.0),), fixed),)
    two = (*one, increment(1, y, one, fixed))
    three = (*two, increment(2, y, two, fixed))
    four = (*three, increment(3, y, three, fixed))
    five = (*four, increment(4, y, four, fixed))
    six = (*five, increment(5, y, five, fixed))
    seven = (*six, increment(6, y, six, fixed))
    error, moved = increment(7, y, seven, fixed), weighed(VALUES[7], seven)
    new = (y[0] + moved[0] + error[0], y[1] + moved[1] + error[1], y[2] + moved[2] + error[2])
    squares = (error[0] / (1e-3 + max(abs(y[0]), abs(new[0])))) ** 2
    squares += (error[1] / (floor_of_b + max(abs(y[1]), abs(new[1])))) ** 2
    squares += (error[2] / (1e-3 + max(abs(y[2]), abs(new[2])))) ** 2
    every = (*seven, error)
    return new, squares, (y, new, weighed(DENSE[0], every), weighed(DENSE[1], every), weighed(DENSE[2], every))


@compiled
def inside(curve: Any, state: int, s: float) -> float:
    start, end, first, second, third = curve
    return (1 - s) * start[state] + s * (end[state] + (1 - s) * (first[state] + s * (second[state] + s * third[state])))


@compiled
def error_map(k2: np.ndarray, k3: np.ndarray, until: float, rtol: float) -> np.ndarray:
    errors, differences, sizes = np.empty(len(k2)), np.empty(3), np.empty(3)
    for i in range(len(k2)):
        full = reduced = (1.0, 0.0, 0.0)
        differences[:], sizes[:] = 0.0, 0.0
        left, h, floor_of_b = until, 0.05 / np.sqrt(K1 * k2[i]), 1e-3 * np.sqrt(K1 / k2[i])
        while left > 0:
            h = min(h, left)
            new_full, full_squares, full_curve = advanced(full, k2[i], k3[i], h, floor_of_b)
            new_reduced, reduced_squares, reduced_curve = advanced(reduced, k2[i], 0.0, h, floor_of_b)
            mean_square = (full_squares + reduced_squares) / (6 * rtol**2)
            if mean_square < 1:
                for state in range(3):
                    for node in range(3):
                        exact = inside(full_curve, state, GAUSS_NODES[node])
                        difference = inside(reduced_curve, state, GAUSS_NODES[node]) - exact
                        differences[state] += h * GAUSS_WEIGHTS[node] * difference**2
                        sizes[state] += h * GAUSS_WEIGHTS[node] * exact**2
                full, reduced, left = new_full, new_reduced, left - h
            h *= min(6.0, 0.9 * (mean_square + 1e-30) ** -0.1) if mean_square < 3e6 else 0.2
        errors[i] = max(differences[0] / sizes[0], differences[1] / sizes[1], differences[2] / sizes[2])
    return errors
