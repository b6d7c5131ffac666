"""The linear systems of the paper's theorems, for readers who follow it. GOS itself does not solve them."""

from fractions import Fraction

import numpy as np

from gos.errors import GosError
from gos.exponents import exact
from gos.exponents.scales import Scales

MAX_ENTRIES = 20_000_000


def build(scaling: Scales) -> dict[str, np.ndarray]:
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
    return {
        "M": _array(system.dimension_matrix),
        "B": _array(basis.transpose()),
        "Y": np.vstack([_blocks(c, inverse), _blocks(c, complement)]),
        "gamma": np.concatenate([(alpha - _array(omega)).ravel(), _array(tau).ravel()]),
        "S": _blocks(relations, exact.diagonal([1] * basis.nrows())),
        "s": _array(relations * omega).ravel(),
        "alpha": alpha.ravel(),
        "t": t.ravel(),
    }


def _array(a: exact.Matrix) -> np.ndarray:
    return np.array([exact.fraction(entry) for entry in a.entries()], object).reshape(a.nrows(), a.ncols())


def _blocks(left: exact.Matrix, right: exact.Matrix) -> np.ndarray:
    """The Kronecker product, skipping the zero blocks."""
    outer, inner = _array(left), _array(right)
    result = np.full((outer.shape[0], inner.shape[0], outer.shape[1], inner.shape[1]), Fraction(0), object)
    for i, j in zip(*np.nonzero(outer), strict=True):
        result[i, :, j] = outer[i, j] * inner
    return result.reshape(outer.shape[0] * inner.shape[0], outer.shape[1] * inner.shape[1])
