"""Properties of random systems, rank-deficient ones included."""

import numpy as np
import pytest
import sympy

import gos

BASES = (("m", "km"), ("s", "hour"), ("kg", "mg"))
SIZES = np.array([1e3, 3600, 1e-6])


class RandomSystem:
    """Dimensionless by construction: each scale has the dimension of a product of the parameters."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        parameters, scales, count = rng.integers(2, 7), rng.integers(1, 4), rng.integers(1, 7)
        self.M = rng.integers(-2, 3, (3, parameters)) * (rng.random((3, 1)) < 0.8)
        self.C = rng.integers(-2, 3, (count, scales))
        if seed % 3 == 0:
            self.C[:, -1] = self.C[:, 0] * rng.integers(-1, 2)
        self.T = rng.integers(-1, 2, (scales, parameters))
        kernel = [v * sympy.ilcm(1, *(e.q for e in v)) for v in sympy.Matrix(self.M).nullspace()]
        kernel = np.array([list(v) for v in kernel], int).reshape(-1, parameters)
        self.D = rng.integers(-1, 2, (count, len(kernel))) @ kernel - self.C @ self.T
        self.logs, self.factors = rng.uniform(-3, 3, parameters), rng.choice([1, 1, 2, 0.25], count)
        self.small = [i + 1 for i in range(count) if rng.random() < 0.3]
        self.p, self.x = [f"p{k}" for k in range(parameters)], [f"x{j}" for j in range(scales)]

    def build(self, other_units=False):
        def unit(dimension):
            return " ".join(f"{names[other_units]}^{e}" for names, e in zip(BASES, dimension, strict=True))

        numbers = 10 ** (self.logs - other_units * np.log10(SIZES) @ self.M)
        products = [
            "*".join(f"{n}^({e})" for n, e in zip(self.x + self.p, row, strict=True)) for row in np.c_[self.C, self.D]
        ]
        return gos.System(
            {name: unit(dimension) for name, dimension in zip(self.x, self.T @ self.M.T, strict=True)},
            {name: f"{float(v)!r} {unit(d)}" for name, v, d in zip(self.p, numbers, self.M.T, strict=True)},
            {f"lambda{i}": f"{f}*{text}" for i, (f, text) in enumerate(zip(self.factors, products, strict=True), 1)},
        )

    def matrix(self, formulas, names=None):
        names = self.p if names is None else names
        return np.array([[f.exponents.get(n, 0) for n in names] for f in formulas.values()], object).reshape(
            len(formulas), len(names)
        )


@pytest.fixture(params=range(60))
def case(request):
    return RandomSystem(request.param)


def test_groups_are_a_basis(case):
    basis = case.matrix(case.build().groups)
    assert not (case.M @ basis.T).any()
    assert len(basis) == len(case.p) - np.linalg.matrix_rank(case.M) == sympy.Matrix(basis).rank()
    assert all(exponent.denominator == 1 for exponent in basis.flat)


def test_formulas_are_consistent_and_of_the_right_dimension(case):
    s = gos.generalized_scaling(case.build(), case.small)
    scales = case.matrix(s.scale_formulas)
    assert (scales @ case.M.T == case.T @ case.M.T).all()
    in_parameters = case.matrix(s.coefficient_formulas, list(s.groups)) @ case.matrix(s.groups)
    assert (case.C @ scales + case.D == in_parameters).all()
    factors = np.log10([f.factor for f in s.coefficient_formulas.values()])
    assert in_parameters.astype(float) @ case.logs + factors == pytest.approx(
        list(s.log_coefficients.values()), abs=1e-8
    )


def test_the_optimum_is_numpys_in_any_units(case):
    logs = case.D @ case.logs + np.log10(case.factors)
    kept = np.array([i + 1 not in case.small for i in range(len(logs))])
    logs -= case.C @ np.linalg.lstsq(case.C[kept], logs[kept])[0]
    leftover = case.C @ (np.eye(len(case.x)) - np.linalg.pinv(case.C[kept]) @ case.C[kept])
    logs -= leftover @ np.linalg.lstsq(np.round(leftover, 12), logs, rcond=1e-9)[0]
    for other_units in (False, True):
        found = gos.constrained_scaling(case.build(other_units), case.small)
        assert list(found.log_coefficients.values()) == pytest.approx(logs, abs=1e-7)


def test_the_solution_satisfies_the_papers_systems_and_lagrange_conditions(case):
    e = gos.exponent_systems(case.build(), case.small)
    assert not (e.M @ e.B).any()
    assert (e.Y @ e.t == e.gamma).all()
    assert (e.S @ e.alpha == e.s).all()
    groups = e.B.shape[1]
    assert len(e.S) == (len(case.C) - np.linalg.matrix_rank(case.C)) * groups
    # At any value of the groups, the cost's gradient lies in the span of the constraints.
    log_pi = np.random.default_rng(0).normal(size=groups)
    kept = np.array([i + 1 not in case.small for i in range(len(case.C))])
    gradient = np.outer(kept * (e.alpha.astype(float).reshape(len(kept), groups) @ log_pi), log_pi).ravel()
    normals = e.S.astype(float).T
    assert normals @ np.linalg.lstsq(normals, gradient)[0] == pytest.approx(gradient, abs=1e-8)
