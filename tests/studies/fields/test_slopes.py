"""Coefficients that jump, periodic conditions, and outputs that are made of slopes."""

import numpy as np
import pytest
from helpers import case
from scipy.integrate import solve_bvp

import gos

PLACES = np.linspace(0, 1, 21)
FIXED, PERIODIC = ["u(0) = 0", "u(1) = 1"], ["u(0) = u(1)", "u'(0) = u'(1)"]


def steady(equation, conditions, **definitions):
    return gos.Model([equation], conditions, ["x"], ["u"], definitions=definitions)


@pytest.mark.parametrize(
    ("equation", "k"),
    [
        ("k*u'' + diff(k, x)*u' = 0", "if(x < 0.5, 10, 1)"),
        ("u'' + diff(log(k), x)*u' = 0", "1 + floor(2.5*x)"),
        ("k*u'' = -u'*diff(k, x)", "(2 + sign(x - 0.3))*(1 + u)"),
        ("u'' + diff(k, x)*u'/k = 0", "1 + mod(x, 0.4)"),
    ],
)
def test_the_product_rule_across_a_jump_is_refused(equation, k):
    with pytest.raises(gos.GosError, match=r"jumps at x = 0\.[345]\b.*flux"):
        gos.solve(steady(equation, FIXED, k=k), PLACES)


def test_the_flux_form_is_solved():
    found = gos.solve(steady("diff(k*u', x) = 0", FIXED, k="if(x < 0.5, 10, 1)"), [0.5])
    assert found.u.item() == pytest.approx(1 / 11)


@pytest.mark.parametrize("k", ["if(x < 0.5, 1, 2*x)", "max(1, 2*x)"])
def test_the_product_rule_across_a_kink_is_solved(k):
    found = gos.solve(steady("k*u'' + diff(k, x)*u' = 0", FIXED, k=k), [0.5])
    assert found.u.item() == pytest.approx(1 / (1 + np.log(2)), rel=1e-4)


def test_the_derivative_of_a_step_is_a_point_source():
    found = gos.solve(steady("u'' = -diff(k, x)", ["u(0) = 0", "u(1) = 0"], k="if(x < 0.5, 0, 1)"), PLACES)
    np.testing.assert_allclose(found.u, np.minimum(PLACES, 1 - PLACES) / 2, atol=1e-6)


def periodic_by_scipy(second_derivative, weight=1):
    """The slope at the right end, times the weight, is that at the left one."""
    mesh = np.linspace(0, 1, 200)
    solution = solve_bvp(
        lambda x, y: np.array([y[1], second_derivative(x, *y)]),
        lambda left, right: left - right * [1, weight],
        mesh,
        np.zeros((2, len(mesh))),
        tol=1e-8,
        max_nodes=10**5,
    )
    assert solution.success
    return solution.sol(PLACES)[0]


@pytest.mark.parametrize(
    ("equation", "second_derivative"),
    [
        ("diff((1 + x)*u', x) = u + sin(6*x)", lambda x, u, v: (u + np.sin(6 * x) - v) / (1 + x)),
        ("u'' - diff(3*x*u, x) = u - x", lambda x, u, v: 3 * x * v + 4 * u - x),
        ("diff(exp(2*x)*u', x) = u^3 + 9*u - 20*x", lambda x, u, v: (u**3 + 9 * u - 20 * x) * np.exp(-2 * x) - 2 * v),
    ],
)
def test_periodic_slopes_are_equal_whatever_the_fluxes(equation, second_derivative):
    expected = periodic_by_scipy(second_derivative)
    np.testing.assert_allclose(gos.solve(steady(equation, PERIODIC), PLACES).u, expected, 0, 1e-4 * np.ptp(expected))


def test_equal_fluxes_can_be_asked_for():
    expected = periodic_by_scipy(lambda x, u, v: (u + np.sin(6 * x) - v) / (1 + x), weight=2)
    model = steady("diff((1 + x)*u', x) = u + sin(6*x)", ["u(0) = u(1)", "u'(0) = 2*u'(1)"])
    np.testing.assert_allclose(gos.solve(model, PLACES).u, expected, 0, 1e-4 * np.ptp(expected))


@pytest.mark.slow
def test_the_current_of_a_diode_is_the_same_everywhere():
    """Drift and diffusion cancel to seven digits, so the last digits that are asked for stay in doubt."""
    with pytest.warns(gos.GosWarning, match="J may be off by up to"):
        found = gos.solve(case("fields/diode"), [1, 4.84, 5.06, 5.1, 9]).J.values
    np.testing.assert_allclose(found, 8.29e-4, 5e-3)


@pytest.mark.slow
def test_a_small_flux_between_large_terms():
    """Drift and diffusion nearly cancel at the right end."""
    model = steady("diff(J, x) = 0", ["u(0) = 1e-5", "u(1) = 1"], J="u' - 12*u")
    expected = 12 * (1 - 1e-5 * np.exp(12)) / np.expm1(12)
    np.testing.assert_allclose(gos.solve(model, PLACES).J, expected, 1e-4)


def test_a_small_residual_of_slopes_in_time():
    definitions = {"r": "diff(u, x, 2) + pi^2*u + 0.001*x"}
    conditions = ["u(0, t) = 0", "u(1, t) = 0", "u(x, 0) = sin(pi*x)"]
    model = gos.Model(["diff(u, t) = diff(u, x, 2)"], conditions, ["x", "t"], ["u"], definitions=definitions)
    np.testing.assert_allclose(gos.solve(model, [0.1], positions=PLACES).r[0], 0.001 * PLACES, 0, 1e-7)


@pytest.mark.slow
def test_an_output_that_cannot_be_resolved_is_warned_of():
    model = steady("diff(J, x) = 0", ["u(0) = 0", "u(1) = 1"], J="u' - 40*u")
    with pytest.warns(gos.GosWarning, match="J may be off by up to"):
        assert gos.solve(model, [1]).u.item() == pytest.approx(1)
