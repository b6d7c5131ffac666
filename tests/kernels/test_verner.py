"""The sixth-order pair, which maps of smooth models use."""

import numpy as np
import pytest
from helpers import ode
from scipy.integrate import quad

import gos
from gos import _kernels
from gos.engine.runtime import cores
from gos.engine.steppers import DORMAND_PRINCE, TABLEAUS, VERNER

pytestmark = pytest.mark.usefixtures("variant")
# With e = 0 the solution is exp(sin(t)), and otherwise exp(sin(t) - e*t).
FORCED = ode(["y' = y*cos(t) - e*y"], ["y(0) = 1"], e=0.1)


def test_the_error_falls_with_the_sixth_power_of_the_step(runs):
    def integral(function):
        return quad(function, 0, 20, epsabs=0, epsrel=1e-13, limit=200)[0]

    exact = integral(lambda t: (np.exp(np.sin(t)) * np.expm1(-0.1 * t)) ** 2)
    exact /= integral(lambda t: np.exp(2 * np.sin(t) - 0.2 * t))
    errors, steps = [], []
    for rtol in (1e-7, 1e-11):
        runs.clear()
        errors.append(
            abs(gos.error_map(FORCED, "e", {}, until=20, rtol=rtol, method="explicit").error.item() / exact - 1)
        )
        steps.append(runs[0][1][0])
    assert TABLEAUS[runs[0][0].tableau] is VERNER
    assert errors[0] < 1e-6
    assert errors[1] < 1e-10
    assert np.log(1e4) / np.log(steps[1] / steps[0]) > 5.7


@pytest.mark.parametrize("rate", ["-e*y - abs(y)", "-e*y - if(t < 1, y, 0)", "-e*y - min(y, 0.5)"])
def test_a_kink_or_a_switch_keeps_the_fifth_order_pair(runs, rate):
    gos.error_map(ode([f"y' = {rate}"], ["y(0) = 1"], e=0.1), "e", {}, until=2)
    assert {TABLEAUS[program.tableau] for program, _ in runs} == {DORMAND_PRINCE}


def test_a_stop_keeps_the_fifth_order_pair(runs):
    gos.error_map(ode(["y' = -e*y - y"], ["y(0) = 1"], ["y < 0.5"], e=0.1), "e", {}, until=2)
    assert {TABLEAUS[program.tableau] for program, _ in runs} == {DORMAND_PRINCE}


def test_bits_do_not_depend_on_the_width_or_on_waiting_for_neighbours(monkeypatch, variant):
    values = np.geomspace(1e-3, 1e4, 700)  # the largest are stiff, and change stepper
    order = np.random.default_rng(0).permutation(len(values))
    expected = gos.error_map(FORCED, "e", {"e": values}, until=5)
    assert not expected.status.any()
    for lanes in _kernels.LANES[variant]:
        monkeypatch.setattr(cores, "lanes_for", lambda program, points, lanes=lanes: lanes)
        assert gos.error_map(FORCED, "e", {"e": values[order]}, until=5).equals(expected.isel(e=order))
