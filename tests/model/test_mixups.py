"""Temperatures that meet differences, and hertz that meet turns."""

import pytest

import gos

WARM = {"Ta": "20 degC", "Tb": "50 degF", "dT": "5 degC", "dK": "5 K", "dD": "5 delta_degC", "tau": "1 h", "a": 0.3}
TURNING = {"f": "50 Hz", "n": "3000 rpm", "w": "3 rad/s", "c": "2 cycles/day", "k": "1 1/s", "twopi": 6.2832}


def cooling(rate, start="Ta", unit="degC"):
    return gos.Model(f"T' = {rate}", f"T(0) = {start}", {"t": "h"}, {"T": unit}, WARM)


def turning(rate, unit=""):
    return gos.Model(f"y' = {rate}", [], {"t": "s"}, {"y": unit}, TURNING)


@pytest.mark.parametrize(
    "arguments",
    [
        ["-(T - (Ta + dT))/tau"],
        ["(Ta + dT - T)/tau"],
        ["-(T - Ta - dT)/tau"],
        ["(Ta + dT*sin(t/tau) - T)/tau"],
        ["(Ta + dT - T)/tau", "Ta", "K"],
        ["(Ta - T)/tau", "Ta + dT"],
        ["-T/tau", "Ta", "delta_degC"],
        ["(Ta - T)/tau", "dD"],
    ],
)
def test_added_temperatures_are_warned_of(arguments):
    with pytest.warns(gos.GosWarning, match="delta_degC"):
        cooling(*arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        ["(Ta - T)/tau"],
        ["(Ta + dK - T)/tau", "Ta + dD"],
        ["(Ta - 2*T + Tb)/tau", "(Ta + Tb)/2"],
        ["((Ta + Tb)/2 - T)/tau", "Ta + Tb - dT"],
        ["(a*Ta + (1 - a)*Tb - T)/tau"],
        ["(Ta + Tb - 2*T)/tau", "Ta", "K"],
        ["(Ta + (Tb - Ta)*sin(t/tau) - T)/tau"],
        ["(Ta^4 - T^4)/(tau*dK^3) + (Ta + Tb)/(2*tau)"],
        ["(Ta + Tb - T - max(T, Ta))/tau"],
    ],
)
def test_differences_and_means_of_temperatures_are_not(arguments):
    assert cooling(*arguments).equations  # a warning would be an error here


@pytest.mark.parametrize(
    "arguments",
    [["n*k", "Hz"], ["f - w"], ["f", "rad"], ["k*sin(f*t)"], ["k*(1 - (f/c)^2)"], ["k*cos(2*pi*n*t)"], ["max(f, n)"]],
)
def test_hertz_that_meet_turns_are_warned_of(arguments):
    with pytest.warns(gos.GosWarning, match=r"\bpi\b"):
        turning(*arguments)


@pytest.mark.parametrize(
    "arguments",
    [["2*pi*f - w"], ["f - n/(2*pi)"], ["twopi*f", "rad"], ["k*sin(2*pi*f*t + w*t)"], ["f - k*y"], ["w - k*y", "deg"]],
)
def test_the_factor_of_two_pi_quiets_the_warning(arguments):
    assert turning(*arguments).equations  # a warning would be an error here


def test_a_frequency_that_starts_in_rpm():
    with pytest.warns(gos.GosWarning, match=r"condition 1.*f in Hz.*f0 in rpm"):
        gos.Model("f' = -f/tau", "f(0) = f0", {"t": "s"}, {"f": "Hz"}, {"f0": "3000 rpm", "tau": "1 s"})


def test_an_event_that_adds_a_temperature():
    with pytest.warns(gos.GosWarning, match=r"event 1: T, dT are added"):
        gos.Model([], "T(0) = Ta", {"t": "h"}, {"T": "degC"}, WARM, events=[{"at": "tau", "set": {"T": "T + dT"}}])


def test_per_minute_counts_cycles_beside_rpm():
    def motor(start):
        return gos.Model("w' = -k*w", "w(0) = n0", {"t": "min"}, {"w": "rpm"}, {"n0": start, "k": "0.1 1/min"})

    assert motor("3000 rpm").equations  # a warning would be an error here
    with pytest.warns(gos.GosWarning, match=r"condition 1.*n0 in min\^-1"):
        motor("3000 min^-1")
