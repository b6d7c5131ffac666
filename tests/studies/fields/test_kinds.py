"""Kinds of problem that the manufactured ones leave out, each against its closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, erfc

import gos

X = np.linspace(0, 1, 11)


def field(equations, conditions, unknowns=("u",), **keys):
    return gos.Model(equations, conditions, ["x", "t"], list(unknowns), **keys)


def test_a_half_line():
    model = field(["diff(u, t) = diff(u, x, 2)"], ["u(x, 0) = 0", "u(0, t) = 1", "u(inf, t) = 0"])
    found = gos.solve(model, [0.01, 4], positions=5 * X).u
    assert found.values == pytest.approx(erfc(5 * X / (2 * np.sqrt([[0.01], [4]]))), abs=1e-4)


def test_an_undamped_wave():
    conditions = ["u(x, 0) = sin(pi*x)", "diff(u, t) = 0 at t = 0", "u(0, t) = 0", "u(1, t) = 0"]
    found = gos.solve(field(["diff(u, t, 2) = diff(u, x, 2)"], conditions), [4.3], positions=X).u
    assert found.values[0] == pytest.approx(np.sin(np.pi * X) * np.cos(4.3 * np.pi), abs=2e-4)


def test_a_narrow_source_is_not_stepped_over():
    model = gos.Model(["u'' + exp(-((x - 0.37)/0.001)^2) = 0"], ["u(0) = 0", "u(1) = 0"], ["x"], ["u"])
    expected = 0.001 * np.sqrt(np.pi) * np.minimum(X * 0.63, (1 - X) * 0.37)
    assert gos.solve(model, X).u.values == pytest.approx(expected, abs=1e-4 * expected.max())


def test_two_materials():
    model = gos.Model(["diff(if(x < 0.4, 1, 100)*u', x) = 0"], ["u(0) = 0", "u(1) = 1"], ["x"], ["u"])
    expected = np.where(X < 0.4, X, 0.4 + (X - 0.4) / 100) / 0.406
    assert gos.solve(model, X).u.values == pytest.approx(expected, abs=1e-4)


def test_a_front_that_starts_from_nothing():
    model = field(
        ["diff(u, t) = diff(u, x, 2)", "diff(s, t) = -2*diff(u, x) at x = s"],
        ["u(0, t) = 1", "u(s, t) = 0", "s(0) = 0"],
        ["u", "s"],
    )
    rate = brentq(lambda k: k * np.exp(k**2) * erf(k) * np.sqrt(np.pi) - 2, 0.1, 2)
    found = gos.solve(model, [0.25, 1], positions=[0.3, 1.5, 5])
    assert found.s.values == pytest.approx(2 * rate * np.sqrt([0.25, 1]), abs=2e-4)
    assert found.u[1, :2].values == pytest.approx(1 - erf(np.array([0.3, 1.5]) / 2) / erf(rate), abs=1e-4)
    assert np.isnan(found.u[:, 2]).all()


def test_an_eigenvalue():
    conditions = ["u(0) = 0", "u(1) = 0", "u'(0) = 1"]
    model = gos.Model(["u'' + k*u = 0"], conditions, ["x"], ["u", "k"], guess={"u": "x*(1 - x)", "k": "8"})
    assert gos.solve(model).k.values == pytest.approx(np.pi**2, rel=1e-4)


def test_a_stop_anywhere_in_the_field():
    conditions = ["u(x, 0) = sin(pi*x)", "u(0, t) = 0", "u(1, t) = 0"]
    model = field(["diff(u, t) = diff(u, x, 2) + (pi^2 + 1)*u"], conditions, stop=["u(0.5, t) > 2"])
    assert gos.solve(model, [0.1, 5]).end.item() == pytest.approx(np.log(2), rel=1e-3)


def test_a_jump_that_travels_is_unresolved():
    model = field(["diff(u, t) + diff(u, x) = 0"], ["u(x, 0) = 0", "u(0, t) = 1"], domain={"x": ["0", "1"]})
    with pytest.raises(gos.GosError, match="unresolved"):
        gos.solve(model, [0.5])
