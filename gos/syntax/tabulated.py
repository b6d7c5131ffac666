"""A function of one pure number that is given by a table, as a polynomial between each pair of knots."""

import hashlib
from functools import cached_property
from typing import Any, Self

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError

INTERPOLATIONS = ("linear", "previous", "cubic")

_MARGIN = 1e-11  # of its length: so far beyond each end it is still defined, since times are rounded
_ROUNDING = 1e-14


class Tabulated(str):
    """It is its name, as the value of a call in an expression. Two are equal only if their numbers are too.

    `factors` are [power, piece], for the powers of the distance from each knot. The last piece has no width.
    """

    knots: Floats
    factors: Floats
    _digest: bytes

    def __new__(cls, name: str, knots: Floats, factors: Floats) -> Self:
        function = super().__new__(cls, name)
        function.knots, function.factors = knots, factors
        function._digest = hashlib.sha256(name.encode() + knots.tobytes() + factors.tobytes()).digest()
        return function

    @classmethod
    def through(cls, name: str, knots: Floats, values: Floats, interpolation: str) -> Self:
        if interpolation == "previous":
            return cls(name, knots, values[None])
        if interpolation == "linear":
            slopes = np.diff(values) / np.diff(knots)
            return cls(name, knots, np.array([values, np.r_[slopes, slopes[-1]]]))
        from scipy.interpolate import CubicSpline  # takes long to import

        spline = CubicSpline(knots, values)
        return cls(name, knots, np.array([values, spline(knots, 1), spline(knots, 2) / 2, spline(knots, 3) / 6]))

    @cached_property
    def edges(self) -> Floats:
        """Where each piece starts, and where the last one ends."""
        margin = _MARGIN * max(self.knots[-1] - self.knots[0], *np.abs(self.knots[[0, -1]]))
        return np.r_[self.knots[0] - margin, self.knots[1:], self.knots[-1] + margin]

    @cached_property
    def slope(self) -> "Tabulated":
        """Between the knots."""
        powers = np.arange(1, len(self.factors))[:, None]
        return Tabulated(f"{self}'", self.knots, powers * self.factors[1:] if powers.size else 0 * self.factors)

    def check_continuous(self) -> None:
        if len(self.factors) == 1:
            raise GosError(
                f"{self}(...) jumps at its knots, so its derivative cannot be taken; "
                'give the input a smoother interpolation, such as "cubic"'
            )

    def mean(self, start: float, end: float) -> float:
        """Over as much of this stretch as the table has."""
        reach = np.clip([[start], [end]], self.knots[:-1], self.knots[1:]) - self.knots[:-1]
        powers = np.arange(1, len(self.factors) + 1)[:, None]
        areas = self.factors[:, :-1] * (reach[1] ** powers - reach[0] ** powers) / powers
        return float(areas.sum() / (reach[1] - reach[0]).sum())

    def __call__(self, x: Any) -> Any:
        """NaN outside the table."""
        piece = np.searchsorted(self.edges, x + _ROUNDING * np.abs(x), "right") - 1
        inside = np.clip(piece, 0, len(self.knots) - 1)
        value = np.polynomial.polynomial.polyval(x - self.knots[inside], self.factors[:, inside], tensor=False)
        return np.where(piece == inside, value, np.nan)[()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tabulated) and self._digest == other._digest

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tabulated, (str(self), self.knots, self.factors)
