"""Rounding arrays as the rounded integrator does."""

from typing import Any, NamedTuple

import numpy as np

from gos import _kernels
from gos._kernels import engine
from gos._kernels.codes import Op
from gos.arrays import Floats
from gos.engine.runtime import cores
from gos.errors import GosError, shorten
from gos.studies.options import one_of

# The settings of the rounded integrator, from the paper's use of ode45.
RTOL, ATOL, FEWEST_STEPS = 1e-5, 1e-8, 10

MOST_DIGITS = 22  # 10^22 is the largest power of ten that a double holds exactly
_POWERS_OF_TEN = np.array([float(10**n) for n in range(MOST_DIGITS + 1)])


class Mode(NamedTuple):
    name: str
    op: Op
    fewest: int

    def digits(self, given: Any) -> np.ndarray:
        digits = np.asarray(given)
        if digits.dtype.kind not in "iuf" or not np.isin(digits, range(self.fewest, MOST_DIGITS + 1)).all():
            raise GosError(
                f"digits must be whole numbers from {self.fewest} to {MOST_DIGITS} with mode '{self.name}', "
                f"not {shorten(repr(given), 60)}"
            )
        return digits.astype(int)

    def precision(self, digits: np.ndarray) -> Floats:
        """The second operand of `op`."""
        return np.asarray(_POWERS_OF_TEN[digits] if self.op is Op.ROUND_DECIMALS else digits, float)

    def applied(self, values: np.ndarray, precision: Floats) -> Floats:
        """Round values, each with its own precision. The arrays have one shape."""
        result, variant = np.empty(values.shape), cores.variant()
        flat = [np.ascontiguousarray(operand, float).ravel() for operand in (values, precision)]
        engine.apply(_kernels.core(variant, max(_kernels.LANES[variant])), self.op, flat, result.reshape(-1))
        return result


_MODES = {
    mode.name: mode for mode in (Mode("decimals", Op.ROUND_DECIMALS, 0), Mode("significant", Op.ROUND_SIGNIFICANT, 1))
}


def mode_named(name: object) -> Mode:
    return _MODES[one_of(name, "mode", _MODES)]
