"""Rounding arrays as the rounded integrator does."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gos._kernels.codes import Op
from gos.errors import GosError, shorten, unknown
from gos.runtime.job import kernel
from gos.scaling.exact import Floats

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


_MODES = {
    mode.name: mode for mode in (Mode("decimals", Op.ROUND_DECIMALS, 0), Mode("significant", Op.ROUND_SIGNIFICANT, 1))
}


def mode_named(name: object) -> Mode:
    if not isinstance(name, str) or name not in _MODES:
        raise unknown("mode", name, _MODES)
    return _MODES[name]


def round_decimals(values: ArrayLike, digits: ArrayLike) -> Any:
    """Round to `digits` decimal places, from 0 to 22, with the same bits as Python's `round`. Arrays broadcast."""
    return _round(values, digits, _MODES["decimals"])


def round_significant(values: ArrayLike, digits: ArrayLike) -> Any:
    """Round to `digits` significant digits, from 1 to 22, as formatting with that precision would."""
    return _round(values, digits, _MODES["significant"])


def _round(values: ArrayLike, digits: ArrayLike, mode: Mode) -> Any:
    try:
        numbers = np.asarray(values)
        if numbers.dtype.kind not in "biuf":
            raise GosError(f"only real numbers can be rounded, not {shorten(repr(values), 60)}")
        operands = np.broadcast_arrays(numbers, mode.precision(mode.digits(digits)))
    except ValueError as error:
        raise GosError(f"the values and digits must be arrays whose shapes fit: {error}") from None
    result = np.empty(operands[0].shape)
    kernel().apply(mode.op, *(np.ascontiguousarray(operand, float).ravel() for operand in operands), result.reshape(-1))
    return result[()]
