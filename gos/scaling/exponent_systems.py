"""The linear systems of the paper's theorems, for readers who follow it. GOS itself does not solve them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gos.errors import GosError
from gos.scaling import exact
from gos.scaling.scales import Scales
from gos.tables import Printable, section

MAX_ENTRIES = 20_000_000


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


def build(scaling: Scales) -> ExponentSystems:
    system = scaling.system
    parameters = list(system.parameters)
    scales = [name for name in system.scales if name not in system.fixed]
    rows = [formula.substitute(system.fixed).exponents for formula in system.coefficients.values()]
    if (size := len(rows) * len(parameters) ** 2 * max(len(scales), len(rows) - len(scales))) > MAX_ENTRIES:
        raise GosError(f"the paper's systems would have {size:,} entries, beyond the limit of {MAX_ENTRIES:,}")
    c, d = exact.matrix(rows, scales), exact.matrix(rows, parameters)
    basis = exact.matrix((group.exponents for group in system.groups.values()), parameters)
    inverse, complement = exact.solve(basis * basis.transpose(), basis), exact.null_space(basis)
    alpha = _array(exact.matrix((f.exponents for f in scaling.coefficient_formulas.values()), list(system.groups)))
    t = _array(exact.matrix((scaling.scale_formulas[name].exponents for name in scales), parameters))
    omega, tau = d * inverse.transpose(), -d * complement.transpose()
    # Y is C times an invertible matrix, block by block, so the relations among the rows of C give its left kernel.
    relations = exact.null_space(c.transpose())
    return ExponentSystems(
        M=_array(system.dimension_matrix),
        B=_array(basis.transpose()),
        Y=np.vstack([_blocks(c, inverse), _blocks(c, complement)]),
        gamma=np.concatenate([(alpha - _array(omega)).ravel(), _array(tau).ravel()]),
        S=_blocks(relations, exact.diagonal([1] * basis.nrows())),
        s=_array(relations * omega).ravel(),
        alpha=alpha.ravel(),
        t=t.ravel(),
    )


def _array(a: exact.Matrix) -> np.ndarray:
    return np.array([exact.fraction(entry) for entry in a.entries()], object).reshape(a.nrows(), a.ncols())


def _blocks(left: exact.Matrix, right: exact.Matrix) -> np.ndarray:
    """The Kronecker product, skipping the zero blocks."""
    outer, inner = _array(left), _array(right)
    result = np.full((outer.shape[0], inner.shape[0], outer.shape[1], inner.shape[1]), Fraction(0), object)
    for i, j in zip(*np.nonzero(outer), strict=True):
        result[i, :, j] = outer[i, j] * inner
    return result.reshape(outer.shape[0] * inner.shape[0], outer.shape[1] * inner.shape[1])
