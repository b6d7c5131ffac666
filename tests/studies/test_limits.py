"""Maps in which a parameter goes to infinity, or derivatives go."""

import numpy as np
import pytest
from helpers import case, fine_times, ode, tight, variation_errors

import gos


def test_an_infinitely_fast_exchange_pools_two_compartments():
    equations = ["V1*C1' = -CL*C1 - Q*(C1 - C2)", "V2*C2' = Q*(C1 - C2)"]
    model = ode(equations, ["C1(0) = dose/V1", "C2(0) = 0"], V1=10, V2=30, CL=1, Q=100, dose=500)
    found = gos.error_map(model, "1/Q", {"Q": [10, 100]}, until=150, after=2, measure="variation")
    times = np.r_[0, np.linspace(2, 150, 20_001)]
    for flow, error in zip([10, 100], found.error.values, strict=True):
        rates = np.array([[-(1 + flow) / 10, flow / 10], [flow / 30, -flow / 30]])
        full = tight(lambda t, y, rates=rates: rates @ y, [50, 0], times, "LSODA")[:, 1:]
        pooled = np.tile(500 / 40 * np.exp(-times[1:] / 40), (2, 1))
        assert error == pytest.approx(variation_errors(full, pooled, times[1:]).max(), rel=3e-3)


def test_dropped_derivatives_keep_their_conservation_law():
    equations = ["D' = -kon*D*P^2 + koff*B", "B' = kon*D*P^2 - koff*B", "P' = b*D - dp*P"]
    model = ode(equations, ["D(0) = DT", "B(0) = 0", "P(0) = 0"], kon=1, koff=10, b=1, dp=0.1, DT=1)
    found = gos.error_map(model, ["D'", "B'"], {"koff": [10]}, until=50, observe="P", measure="variation")
    times = fine_times(0, 50)

    def full(t, y):
        binding = y[0] * y[2] ** 2 - 10 * y[1]
        return [-binding, binding, y[0] - 0.1 * y[2]]

    smaller = tight(lambda t, p: 10 / (10 + p**2) - 0.1 * p, [0], times)
    expected = variation_errors(tight(full, [1, 0, 0], times, "LSODA")[2], smaller, times)
    np.testing.assert_allclose(found.error, expected, 3e-3)


def test_what_is_left_may_be_quadratic_in_the_next_derivative():
    model = ode("m*z'' = w - a*z' - b*z'^2", ["z(0) = 0", "z'(0) = 0"], m=0.05, w=6, a=1, b=1)
    times = fine_times(0, 3)
    full = tight(lambda t, y: [y[1], (6 - y[1] - y[1] ** 2) / 0.05], [0, 0], times, "LSODA")[0]
    found = gos.error_map(model, "z''", {"m": [0.05]}, until=3, measure="variation")
    np.testing.assert_allclose(found.error, variation_errors(full, 2 * times, times), 3e-3)
    assert not gos.error_map(case("stokes"), "z''", {"d": [20, 30]}, until="200 s").status.any()


def test_a_failure_at_a_fold_says_so():
    model = ode(["e*V' = V - V^3/3 - I", "I' = V"], ["V(0) = 2", "I(0) = 0"], e=1e-3)
    with pytest.warns(gos.GosWarning, match="quasi-steady state of V has probably reached a fold"):
        assert gos.error_map(model, "V'", {"e": [1e-3]}, until=3).status.all()
