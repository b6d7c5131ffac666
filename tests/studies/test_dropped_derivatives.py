"""Dropping the derivative of a complex keeps the total of its catalyst."""

import numpy as np
import pytest
from helpers import fine_times, ode, squared_error, tight

import gos

TIMES = fine_times(0, 600)


def error_of(model, small, observe):
    return gos.error_map(model, small, {"k2": [15]}, until=600, observe=observe, rtol=1e-9).error.item()


def error_of_the_law(model, rate):
    """Of S' = -rate(S), which SciPy integrates."""
    return squared_error(gos.solve(model, TIMES).S.values, tight(lambda t, S: -rate(S), [10.0], TIMES), TIMES)


def test_an_enzyme_follows_the_law_of_michaelis_and_menten():
    model = gos.load("enzyme")
    expected = error_of_the_law(model, lambda S: 0.15 * S / (10 + S))
    assert error_of(model, "C'", "S") == pytest.approx(expected, rel=0.01) and expected < 1e-6
    assert gos.validity(model, "C'", until="600 s", after="layer").error < 1e-4


RATES = {"k1": 4, "km1": 25, "k2": 15, "k3": 30, "ki": 2e3, "kj": 1e3}
STARTS = ["S(0) = 10", "E(0) = 0.01", "C(0) = 0", "D(0) = 0", "P(0) = 0"]
SUBSTRATE, COMPLEX = "S' = -k1*E*S + km1*C", "C' = k1*E*S - (km1 + k2)*C"


@pytest.mark.parametrize("small", ["C'", "C', D'"])
def test_an_enzyme_with_an_idle_form(small):
    enzyme = "E' = -k1*E*S + (km1 + k2)*C - ki*E + kj*D"
    model = ode([SUBSTRATE, enzyme, COMPLEX, "D' = ki*E - kj*D", "P' = k2*C"], STARTS, **RATES)
    expected = error_of_the_law(model, lambda S: 0.15 * S / (30 + S))
    assert error_of(model, small, "S") == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("small", ["C'", "D'", "C', D'"])
def test_an_enzyme_with_two_complexes_in_a_row(small):
    enzyme = "E' = -k1*E*S + km1*C + k3*D"
    model = ode([SUBSTRATE, enzyme, COMPLEX, "D' = k2*C - k3*D", "P' = k3*D"], STARTS, **RATES)
    assert error_of(model, small, "S") < 1e-5


def test_a_chain_keeps_the_usual_steady_state_of_its_intermediate():
    model = ode(["A' = -k1*A", "B' = k1*A - k2*B", "P' = k2*B"], ["A(0) = 1", "B(0) = 0", "P(0) = 0"], k1=0.01, k2=15)
    expected = squared_error(gos.solve(model, TIMES).P.values, 1 - np.exp(-0.01 * TIMES), TIMES)
    assert error_of(model, "B'", "P") == pytest.approx(expected, rel=0.01)
