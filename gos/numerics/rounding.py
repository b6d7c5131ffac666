"""Rounding arrays as the rounded integrator does."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gos import _kernels
from gos._kernels import engine
from gos._kernels.codes import Op
from gos.errors import GosError, shorten
from gos.runtime import cores
from gos.scaling.exact import Floats
from gos.sweeps.options import one_of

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
    return _MODES[one_of(name, "mode", _MODES)]


def round_decimals(values: ArrayLike, digits: ArrayLike) -> Any:
    """Round to decimal places, with the same bits as Python's ``round``, which ``numpy.round`` does not give.

    Parameters
    ----------
    values : array_like
        The numbers to round.
    digits : int or array_like
        How many decimal places to keep, from 0 to 22. It broadcasts against `values`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> gos.round_decimals([16.055], 2)
    array([16.05])
    """
    return _round(values, digits, _MODES["decimals"])


def round_significant(values: ArrayLike, digits: ArrayLike) -> Any:
    """Round to significant digits, as formatting with that precision would.

    Parameters
    ----------
    values : array_like
        The numbers to round.
    digits : int or array_like
        How many significant digits to keep, from 1 to 22. It broadcasts against `values`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> gos.round_significant([16.055, 0.012345], 3).tolist()
    [16.1, 0.0123]
    """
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
    flat = [np.ascontiguousarray(operand, float).ravel() for operand in operands]
    variant = cores.variant()
    engine.apply(_kernels.core(variant, max(_kernels.LANES[variant])), mode.op, flat, result.reshape(-1))
    return result[()]
