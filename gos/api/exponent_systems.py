"""The public `ExponentSystems`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gos.errors import GosError
from gos.tables import Printable, section


@dataclass(frozen=True, repr=False, eq=False)
class ExponentSystems(Printable):
    """The paper's linear systems, as arrays of exact fractions. `exponent_systems` makes them.

    Attributes
    ----------
    M, B : ndarray
        The parameters' dimensions, and the groups as columns, with ``M @ B == 0``.
    alpha, t : ndarray
        One GOS solution: each coefficient's exponents in the groups, and each scale's in the parameters.
    Y, gamma : ndarray
        The system ``Y @ t == gamma`` for the scales.
    S, s : ndarray
        The system ``S @ alpha == s`` that every scaling obeys.

    Examples
    --------
    >>> systems = gos.exponent_systems(gos.load("projectile"))
    >>> (systems.Y @ systems.t == systems.gamma).all()
    np.True_
    """

    M: np.ndarray
    B: np.ndarray
    Y: np.ndarray
    gamma: np.ndarray
    S: np.ndarray
    s: np.ndarray
    alpha: np.ndarray
    t: np.ndarray

    def gamma_for(self, alpha: Any) -> np.ndarray:
        """The right-hand side `gamma` that belongs to other exponents `alpha`."""
        if np.size(alpha) != self.alpha.size:
            raise GosError(f"alpha needs {self.alpha.size} entries, not {np.size(alpha)}")
        gamma = self.gamma.copy()
        gamma[: self.alpha.size] += np.ravel(np.array(alpha, object)) - self.alpha
        return gamma

    def __str__(self) -> str:
        lines = ["The paper's systems: M B = 0, Y t = gamma, S alpha = s"]
        for name, array in vars(self).items():
            rows = np.atleast_2d(array).tolist() if array.size <= 400 else [["(too large to show)"]]
            lines += section(f"{name}, shape {array.shape}", ([str(entry) for entry in row] for row in rows))
        return "\n".join(lines)
