"""The Robertson map with numbalsoda. It has no dense output, so the six integrals are further states."""

from typing import Any

import numba
import numpy as np
from numbalsoda import lsoda, lsoda_sig

K1 = 0.04


@numba.cfunc(lsoda_sig)
def _rates(t: float, y: Any, rates: Any, data: Any) -> None:
    """B is in units of its quasi-steady size, so that one atol suits every state."""
    k2, size = data[0], np.sqrt(K1 / data[0])
    for first in (0, 3):
        k3 = data[1] if first == 0 else 0.0
        b = size * y[first + 1]
        rates[first] = k3 * b * y[first + 2] - K1 * y[first]
        rates[first + 2] = k2 * b * b
        rates[first + 1] = -(rates[first] + rates[first + 2]) / size
    for state in range(3):
        rates[6 + state] = (y[3 + state] - y[state]) ** 2
        rates[9 + state] = y[state] ** 2


_ADDRESS = _rates.address


@numba.njit
def error_map(k2: np.ndarray, k3: np.ndarray, until: float, rtol: float) -> np.ndarray:
    errors, start, times = np.full(len(k2), np.nan), np.zeros(12), np.array([0.0, until])
    start[0], start[3] = 1.0, 1.0
    for i in range(len(k2)):
        states, finished = lsoda(_ADDRESS, start, times, data=np.array([k2[i], k3[i]]), rtol=rtol, atol=1e-3 * rtol)
        if finished:
            errors[i] = (states[1, 6:9] / states[1, 9:]).max()
    return errors
