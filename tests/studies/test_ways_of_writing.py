"""A literal or a parameter, an expression in place, a definition or an algebraic unknown: each solves alike."""

import math

import numpy as np
import pytest
from helpers import ode
from scipy.integrate import quad

import gos


@pytest.fixture(params=["auto", "implicit"])
def method(request):
    return request.param


@pytest.mark.parametrize("method", ["auto", "explicit", "implicit"])
@pytest.mark.parametrize(
    ("equation", "value"),
    [("y' = t", 50), ("y' = k*t", 50), ("y' = w", 50), ("y'' = t", 1000 / 6), ("y' = floor(t)", 45)],
)
def test_a_rate_that_is_the_time(equation, value, method):
    conditions = ["y(0) = 0", "y'(0) = 0"][: equation.count("'")]
    model = gos.Model(equation, conditions, ["t"], ["y"], {"k": 1}, definitions={"w": "t"})
    assert gos.solve(model, [10], method=method).y.item() == pytest.approx(value)


def test_a_reduction_that_leaves_the_time_as_a_rate():
    """The difference is e*t, and the full solution t^2/2 + e*t."""
    error = gos.error_map(ode("y' = t + e", "y(0) = 0", e=1e-3), "e", {}, until=10).error.item()
    assert error == pytest.approx(1e-6 * (1e3 / 3) / (1e5 / 20 + 1e-3 * 1e4 / 4), rel=1e-6)


@pytest.mark.parametrize("power", [0.05, 0.3, 0.5, 0.9])
@pytest.mark.parametrize("level", [0, 0.37, 293])
@pytest.mark.parametrize("on_an_axis", [False, True])
def test_a_power_that_runs_down_to_zero_stays_there(power, level, on_an_axis, method):
    model = ode("S' = -(S - L)^p" if level else "S' = -S^p", "S(0) = L + 1", p=power, L=level)
    result = gos.solve(model, [0.5, 30], {"p": [power]} if on_an_axis else None, method=method)
    expected = [(1 - (1 - power) / 2) ** (1 / (1 - power)), 0]
    allowed = max(1e-6, 10 * 1e-9 * level)  # ten tolerances, which are relative to the level too
    assert result.S.values.ravel() - level == pytest.approx(expected, abs=allowed)


def test_two_tanks_level_out(method):
    equations, conditions = ["a' = -q", "b' = 0.7*q"], ["a(0) = 2", "b(0) = 0.3"]
    tanks = gos.Model(equations, conditions, ["t"], ["a", "b"], {}, definitions={"q": "sqrt(3*(a - b))"})
    assert gos.solve(tanks, [30], method=method).to_dataarray().values.ravel() == pytest.approx([1, 1, 0], abs=1e-8)


def test_a_root_that_is_driven_below_zero_still_fails(method):
    with pytest.raises(gos.GosError, match="t = 1 with status not_finite"):
        gos.solve(ode(["h' = -1", "y' = sqrt(h - 2)"], ["h(0) = 3", "y(0) = 0"]), [1.001], method=method)


def test_a_whole_power_on_an_axis_keeps_its_negative_base():
    model = ode("y' = (t - 1)^p*1e10", "y(0) = 0", p=1)
    shift = gos.solve(model, [1 - 1e-9, 1], {"p": [1, 3]}, observe="y").y.values
    assert shift[:, 1] == pytest.approx([-0.5e10, -0.25e10])


@pytest.mark.parametrize("source", ["", " + a", " + a*t", " + a*t^a*0"])
@pytest.mark.parametrize("on_an_axis", [False, True])
def test_what_falls_far_grows_back_although_a_source_is_written_as_zero(source, on_an_axis):
    model = ode(f"y' = 100*(t - 1)*y{source}", "y(0) = 1", a=0)
    assert gos.solve(model, [2], {"a": [0]} if on_an_axis else None).y.item() == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("rtol", [1e-5, 1e-9])
@pytest.mark.parametrize("level", [0, 0.5])
@pytest.mark.parametrize(("law", "power"), [("q = sqrt({})", 1 / 2), ("q*abs(q) = {}", 1 / 2), ("q^3 = {}", 1 / 3)])
def test_a_tank_empties_through_an_algebraic_outflow(law, power, level, rtol):
    equations = ["h' = -q", law.format("h - L" if level else "h")]
    result = gos.solve(gos.Model(equations, "h(0) = L + 1", ["t"], ["h", "q"], {"L": level}), [1, 3], rtol=rtol)
    assert result.h.values - level == pytest.approx([power ** (1 / (1 - power)), 0], abs=10 * rtol)


@pytest.mark.parametrize(
    ("law", "volume"),
    [
        ("q*abs(q) = if(t < 1, 4, 0)", 2),
        ("q*abs(q) = if(t < 1 or t > 9, 4, 0)", 4),
        ("q^2 = if(t > 1, 4, 0)", 18),
        ("q^2 = t", 2 / 3 * 10**1.5),
        ("q^3 = t - 1", 3 / 4 * (9 ** (4 / 3) - 1)),
        ("(q - 1)*abs(q - 1) = if(t < 1, 4, 0)", 12),
        ("q*abs(q) = sin(t)", quad(lambda t: math.sqrt(math.sin(t)), 10 - 3 * math.pi, math.pi)[0]),
        ("q = exp(-(1000*(t - 6.1))^2)*1000", math.sqrt(math.pi)),
    ],
)
def test_a_flow_through_a_multiple_root(law, volume):
    model = gos.Model(["V' = q", law], "V(0) = 0", ["t"], ["V", "q"], {})
    assert gos.solve(model, [10]).V.item() == pytest.approx(volume, rel=1e-7)


def test_a_pulse_is_found_behind_an_algebraic_unknown():
    model = gos.Model(["y' = exp(-w^2)*1000", "w = 1000*(t - 61)"], "y(0) = 0", ["t"], ["y", "w"], {})
    assert gos.solve(model, [100]).y.item() == pytest.approx(math.sqrt(math.pi), rel=1e-6)


def test_an_algebraic_unknown_that_stays_on_a_threshold_does_not_chatter():
    model = gos.Model(["x' = if(sin(z) > 1, 0, 1)", "z + z^3 = a*x"], "x(0) = 0", ["t"], ["x", "z"], {"a": 0})
    assert gos.solve(model, [3]).x.item() == pytest.approx(3)


def test_roots_of_roots_inherit_the_rounding_of_a_late_start():
    equations = ["x' = b", "a*abs(a) = t - t0", "b*abs(b) = a"]
    model = gos.Model(equations, "x(t0) = 0", ["t"], ["x", "a", "b"], {"t0": 7.25})
    assert gos.solve(model, [8.25]).x.item() == pytest.approx(0.8, rel=1e-5)


def test_auto_leaves_the_explicit_stepper_where_it_crawls():
    """No step is accepted twice in a row at the kink, so the tests of stiffness are never made."""
    model = ode(["y' = -1e9*(abs(y - cos(t)) + 2*(y - cos(t)))"], "y(0) = 1")
    auto, implicit = (gos.solve(model, [10], method=method) for method in ("auto", "implicit"))
    assert auto.y.item() == pytest.approx(math.cos(10), abs=1e-7)
    assert auto.steps < 2 * implicit.steps + 1000


def test_auto_finishes_within_any_budget_that_suffices_for_the_implicit_stepper():
    model = ode("y' = -1e4*(y - 1)", "y(0) = 0")
    auto, implicit = (gos.solve(model, [10], method=method).steps.item() for method in ("auto", "implicit"))
    budget = implicit + 3
    assert budget < auto
    assert gos.solve(model, [10], max_steps=budget).y.item() == pytest.approx(1)


def test_a_published_model_that_is_stiff_from_its_start(sbml_folder):
    pytest.importorskip("libsbml")
    model = gos.load(sbml_folder / "hard" / "BIOMD0000000613.xml")
    auto, implicit = (gos.solve(model, [100], method=method) for method in ("auto", "implicit"))
    assert auto.steps < 2 * implicit.steps
    np.testing.assert_allclose(auto.to_dataarray(), implicit.to_array(), rtol=1e-6, atol=1e-12)


def test_a_double_root_bears_the_rounding_inside_its_equation():
    model = gos.Model(
        ["x' = 1", "y' = q", "q*abs(q) = log(1 + x)"], ["x(0) = 0", "y(0) = 0"], ["t"], ["x", "y", "q"], {}
    )
    assert gos.solve(model, [1]).y.item() == pytest.approx(quad(lambda t: math.sqrt(math.log1p(t)), 0, 1)[0])


def test_a_poor_guess_of_a_size_does_not_blunt_a_double_root():
    """x starts at zero, so its size is guessed as 1, and the cube makes that error 1e9 times."""
    model = gos.Model(["x' = 1e-3", "y' = w", "w*abs(w) = (1e3*x)^3"], ["x(0) = 0", "y(0) = 1"], ["t"], list("xyw"))
    assert gos.solve(model, [1]).y.item() == pytest.approx(1.4, rel=1e-8)


def test_a_double_root_leaves_no_bias_far_from_it():
    """With a bias, the event would put x back before its threshold, again and again."""
    events = [{"when": "w > 1", "set": {"x": "w"}}]
    model = gos.Model(["x' = 1", "w*abs(w) = x^2"], ["x(0) = 0"], ["t"], ["x", "w"], events=events)
    assert gos.solve(model, [3]).x.item() == pytest.approx(3, rel=1e-12)
