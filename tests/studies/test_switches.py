"""Pulses, kinks, edges and removable singularities, against closed forms."""

import math

import numpy as np
import pytest
from helpers import case, ode
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import exprel

import gos


@pytest.fixture(params=["auto", "implicit"])
def method(request):
    return request.param


def final(model, until, name, **options):
    return gos.solve(model, [until], **options)[name].item()


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("if(t - floor(t) < 0.01, 100, 0)", 100),
        ("if(mod(t, 1) < 1e-9, 1e9, 0)", 100),
        ("if(mod(t, 0.001) < 1e-5, 100, 0)", 100),
        ("if(t > 61 and t < 61.000001, 1e6, 0)", 1),
        ("if(abs(t - 61) < 1e-6, 1e6, 0)", 2),
        ("if(sin(2*pi*t) > cos(pi/1000), 1000, 0)", 100),
        ("max(0, 1 - abs(t - 61)/0.001)*1000", 1),
        ("exp(-((t - 61)/0.001)^2)*1000", math.sqrt(math.pi)),
        ("1 + sign(sin(2*pi*t))", 100),
        ("ceil(t) - floor(t/2)", 5050 - 2450),
    ],
)
def test_no_pulse_is_skipped(rate, area, method):
    assert final(ode(f"y' = {rate}", "y(0) = 0"), 100, "y", method=method) == pytest.approx(area, rel=1e-5)


@given(
    period=st.floats(0.01, 10),
    duty=st.floats(-6, -0.1).map(lambda power: 10**power),
    offset=st.floats(0, 1, width=32),
    decay=st.floats(-2, 2).map(lambda power: 10**power),
    periods=st.integers(1, 300),
    form=st.sampled_from(["mod(t - s, T)", "t - s - T*floor((t - s)/T)"]),
    method=st.sampled_from(["auto", "explicit", "implicit"]),
)
def test_pulse_trains_have_their_exact_integrals(period, duty, offset, decay, periods, form, method):
    start, width, k = offset * period, duty * period, decay / period
    pulse = f"if(t >= s and {form} < w, 1/w, 0)"
    model = ode([f"n' = {pulse}", f"y' = {pulse} - k*y"], ["n(0) = 0", "y(0) = 0"], s=start, T=period, w=width, k=k)
    until = start + (periods - 1) * period + width
    result = gos.solve(model, [until], method=method)
    assert result.n.item() == pytest.approx(periods, rel=1e-6)
    assert result.y.item() == pytest.approx(exprel(-k * width) * np.exp(-decay * np.arange(periods)).sum(), rel=1e-6)


def test_a_daily_infusion(method):
    model = case("infusion")
    assert final(model, 720, "A", method=method) == pytest.approx(961.04, abs=0.005)
    error = gos.error_map(model, "k2*A^2", {}, until=720, method=method).error.item()
    assert error == pytest.approx(0.14717, abs=1e-5)


def test_a_schedule_is_never_dropped():
    model = ode("y' = if(t - floor(t) < 0.01, 100, 0) - k*y - k2*y^2", "y(0) = 0", k=0.1, k2=1e-9)
    (equation,) = gos.reduce_model(model, 100, 1e-2).model.equations
    assert "t - floor(t)" in equation and "k2" not in equation


def test_a_switch_in_the_state_is_located(method):
    model = ode("y' = if(y < 1, 1, 0.001)", "y(0) = 0")
    assert final(model, 2, "y", method=method) == pytest.approx(1.001, rel=1e-12)


@pytest.mark.parametrize("rate", ["-sqrt(max(y, 0))", "if(y > 0, -1, 0)"])
def test_a_solution_that_reaches_zero_stays_there(rate, method):
    assert final(ode(f"y' = {rate}", "y(0) = 1"), 3, "y", method=method) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("rate", "end"), [("-0.02*sqrt(y)", 100), ("-sign(y)", 1)])
def test_a_stop_at_the_edge_of_a_rate(rate, end, method):
    result = gos.solve(ode(f"y' = {rate}", "y(0) = 1", "y <= 0"), [150], method=method)
    assert result.end.item() == pytest.approx(end, rel=1e-5)


def test_a_span_that_ends_at_the_edge_of_a_rate(method):
    model = gos.Model("y' = y*sqrt(1 - t/T)/T", "y(0) = 1", {"t": "ms"}, {"y": ""}, {"T": "0.1 ms"})
    assert final(model, 0.1, "y", method=method) == pytest.approx(math.exp(2 / 3), rel=1e-7)


def test_dry_friction_turns_and_then_says_that_it_sticks(method):
    def sliding(friction):
        return ode(f"x'' = -x - 0.15*{friction}", ["x(0) = 1", "x'(0) = 0"])

    turns = gos.solve(sliding("sign(x')"), np.array([1, 2, 2.9999]) * np.pi, method=method)
    assert turns.x.values == pytest.approx([-0.7, 0.4, -0.1], abs=1e-6)
    with pytest.raises(gos.GosError, match=r"t = 9\.42.*chattering.*sign\(x'\).*tanh"):
        gos.solve(sliding("sign(x')"), [20], method=method)
    assert final(sliding("tanh(x'/1e-6)"), 20, "x", method=method) == pytest.approx(-0.1, abs=1e-4)


@pytest.mark.parametrize("voltage", [-55, -54.999999999999964, -55.000001])
def test_a_gate_where_its_rate_is_zero_over_zero(voltage, method):
    model = gos.Model(
        "n' = a*(V - Vh)/(1 - exp(-(V - Vh)/s1))*(1 - n) - b*exp(-(V - Vr)/s2)*n",
        "n(0) = 0.3",
        {"t": "ms"},
        {"n": ""},
        {"V": f"{voltage!r} mV", "Vh": "-55 mV", "Vr": "-65 mV", "s1": "10 mV", "s2": "80 mV"}
        | {"a": "0.01 1/(mV ms)", "b": "0.125 1/ms"},
    )
    for scaling in (None, "gos"):
        assert final(model, 5, "n", method=method, scaling=scaling) == pytest.approx(0.414171, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("expm1(x)", np.expm1),
        ("log1p(x)", np.log1p),
        ("exprel(x)", exprel),
        ("x/(exp(x) - 1)", lambda x: 1 / exprel(x)),
        ("(1 - exp(-2*x))/x", lambda x: 2 * exprel(-2 * x)),
        ("mod(x, 0.3)", lambda x: np.mod(x, 0.3)),
    ],
)
def test_functions_keep_their_digits_near_zero(text, function, variant):
    values = np.array([-0.7, -1e-5, 0, 1e-300, 1e-14, 1e-8, 0.01, 0.5, 20])
    result = gos.solve(ode("y' = 0", f"y(0) = {text}", x=1), [0], axes={"x": values})
    assert result.y.values.ravel() == pytest.approx(function(values), rel=1e-14, abs=0)


@pytest.mark.parametrize("scaling", [None, "gos"])
@pytest.mark.parametrize("start", [-55, -54.999999999999964])
def test_a_voltage_that_starts_where_its_gate_is_zero_over_zero(start, scaling):
    def model(rate):
        return ode(["V' = -V/100", f"n' = {rate}*(1 - n)"], ["V(0) = V0", "n(0) = 0"], V0=start, Vh=-55, s=10, a=0.01)

    written = final(model("a*(V - Vh)/(1 - exp(-(V - Vh)/s))"), 5, "n", scaling=scaling)
    assert written == pytest.approx(final(model("a*s/exprel(-(V - Vh)/s)"), 5, "n"), rel=1e-7)


def test_zero_over_zero_without_a_limit_is_not_taken_for_zero():
    with pytest.raises(gos.GosError, match="divides by zero"):
        gos.generalized_scaling(ode("y' = -y + (a - b)/(a^2 - b^2)*y^2", "y(0) = 1", a=1, b=1))


def test_a_switch_that_may_turn_back_within_a_step_gets_a_warning():
    with pytest.warns(gos.GosWarning, match=r"exp\(-t\)"):
        gos.solve(ode("y' = if(t*exp(-t) > 0.36, 1, 0)", "y(0) = 0"), [10])


def test_a_kink_on_a_polynomial_is_found_though_the_steps_are_long(method):
    model = ode(["x' = t", "y' = min(-0.55, sin(x)) + 0.55"], ["x(0) = 1", "y(0) = 0"])
    low, high = (np.sqrt(2 * (angle - 1)) for angle in (np.pi + np.arcsin(0.55), 2 * np.pi - np.arcsin(0.55)))
    times = np.linspace(low, high, 20001)
    expected = np.trapezoid(np.sin(1 + times**2 / 2) + 0.55, times)
    assert gos.solve(model, [3.9], method=method).y.item() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("level", [3, 37.1, 293.15, 1e4])
def test_the_sides_of_a_kink_may_part_within_rounding(level, method):
    model = ode(["y' = min(x - a, t)", "x' = 0.9434"], ["y(0) = 0", "x(0) = a"], a=level)
    assert gos.solve(model, [2], method=method).y.item() == pytest.approx(2 * 0.9434)


@pytest.mark.parametrize(
    "rate", ["ceil(sin(w*t))", "ceil(sin(w*x))", "floor(sin(w*x)) + 1", "if(sin(w*x) > -1, 0.5, 0)"]
)
def test_a_wave_that_only_touches_a_threshold_does_not_chatter(rate):
    model = ode([f"y' = {rate}", "x' = 1 + 1e-30*x"], ["y(0) = 0", "x(0) = 0"], w=1)
    assert gos.solve(model, [2 * np.pi], {"w": np.arange(1, 41)}).y.values == pytest.approx(np.pi, abs=1e-6)


def test_the_sides_of_a_kink_may_stay_equal():
    equations, starts = ["x'' = 1", "y' = min(x', t)", "z' = k", "w + w^3 = 0"], ["x(0) = 1", "x'(0) = 0"]
    starts += ["y(0) = 0", "z(0) = 0"]
    model = gos.Model(equations, starts, ["t"], list("xyzw"), {"k": -0.58}, stop=["abs(z) > 1"])
    assert gos.solve(model, [1.5], {"k": -np.linspace(0.1, 0.6, 100)}).y.values == pytest.approx(1.125)
