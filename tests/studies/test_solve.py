"""Trajectories against SciPy and closed forms."""

import math

import numpy as np
import pint
import pytest
import xarray as xr
from helpers import ode, tight

import gos

CASES = {
    "oscillator": (20, lambda t, y: [y[1], (4 * np.cos(3 * t) - 0.02 * y[1] - 50 * y[0]) / 2], [0.1, 0]),
    "pendulum": (10, lambda t, y: [y[1], -0.02 * y[1] - 9.81 * np.sin(y[0])], [math.pi / 6, 0]),
    "sir": (200, lambda t, y: [-3e-7 * y[0] * y[1], 3e-7 * y[0] * y[1] - 0.1 * y[1], 0.1 * y[1]], [999_900, 100, 0]),
    "michaelis_menten": (60, lambda t, y: np.array([-0.1, 0.1]) * y[0] / (2 + y[0]), [0.01, 0]),
    "projectile": (700, lambda t, y: [y[1], -9.81 / (1 + y[0] / 6.3781e6) ** 2], [1, 1]),
}


@pytest.mark.parametrize("scaling", [None, "gos"])
@pytest.mark.parametrize("name", CASES)
def test_examples_agree_with_scipy(name, scaling, variant):
    end, rhs, y0 = CASES[name]
    times, model = np.linspace(0, end, 101), gos.load(name)
    result = gos.solve(model, times, scaling=scaling)
    for unknown, expected in zip(model.unknowns, tight(rhs, y0, times), strict=False):
        assert result[unknown].values == pytest.approx(expected, abs=2e-7 * abs(expected).max())


def test_robertson_agrees_with_radau():
    def rhs(t, y):
        flows = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [flows[2] - flows[0], flows[0] - flows[1] - flows[2], flows[1]]

    times = np.r_[0, np.geomspace(1e-4, 1e5, 30)]
    result = gos.solve(gos.load("robertson"), times)
    assert result.to_dataarray().values == pytest.approx(tight(rhs, [1, 0, 0], times, "Radau", 1e-20), rel=1e-6)
    assert result.steps < 20_000


def test_stiff_points_stop_and_jump_like_others():
    model = ode(["x' = if(t < 2, 0, 1)", "y' = -k*(y - x)"], ["x(0) = 0", "y(0) = 1"], "y >= 3", k=1e9)
    result = gos.solve(model, [1, 4, 9])
    assert result.y.values == pytest.approx([0, 2, math.nan], nan_ok=True, abs=1e-7)
    assert float(result.end) == pytest.approx(5)


def test_coupled_highest_derivatives_and_derivatives_of_products():
    times = np.linspace(0, 3, 7)
    double = ode(
        [
            "2*a'' + b''*cos(a - b) + b'^2*sin(a - b) + 2*sin(a) = 0",
            "b'' + a''*cos(a - b) - a'^2*sin(a - b) + sin(b) = 0",
        ],
        ["a(0) = 1", "a'(0) = 0", "b(0) = 2", "b'(0) = 0"],
    )

    def rhs(t, y):
        c, s = np.cos(y[0] - y[1]), np.sin(y[0] - y[1])
        forces = [-(y[3] ** 2) * s - 2 * np.sin(y[0]), y[2] ** 2 * s - np.sin(y[1])]
        return [*y[2:], *np.linalg.solve([[2, c], [c, 1]], forces)]

    assert gos.solve(double, times).to_dataarray().values == pytest.approx(
        tight(rhs, [1, 2, 0, 0], times)[:2], abs=1e-7
    )
    rocket = gos.Model(["((1 + t^2)*v)' = 1"], ["2*v(0) = 6"], ["t"], ["v"])
    assert gos.solve(rocket, times).v.values == pytest.approx((3 + times) / (1 + times**2))


def test_third_order():
    model = ode("y''' = y", ["y(0) = 1", "y'(0) = 1", "y''(0) = 1"])
    assert gos.solve(model, [2], observe="y''")["y''"].item() == pytest.approx(math.exp(2))


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_accuracy_does_not_depend_on_the_units(size):
    model = ode("y'' = f*sin(t) - y", ["y(0) = 0", "y'(0) = 0"], f=size)
    times = np.linspace(0, 30, 31)
    assert gos.solve(model, times).y.values / size == pytest.approx(
        (np.sin(times) - times * np.cos(times)) / 2, abs=1e-6
    )


@pytest.mark.parametrize(
    "pulse", ["if(t > 500 and t < 500.01, 1, 0)", "if(500 < t < 500.01, 1, 0)", "(sign(t - 500) - sign(t - 500.01))/2"]
)
@pytest.mark.parametrize("scaling", [None, "gos"])
def test_a_brief_pulse_is_not_missed(pulse, scaling):
    assert gos.solve(ode(f"y' = {pulse}", "y(0) = 0"), [1e4], scaling=scaling).y.item() == pytest.approx(0.01, rel=1e-7)


@pytest.mark.parametrize(
    ("pulse", "area"), [("max(0, 1 - abs(t - 500))", 1), ("exp(-(t - 500)^2)", math.sqrt(math.pi))]
)
def test_a_tent_or_a_bell_is_not_missed(pulse, area):
    assert gos.solve(ode(f"y' = {pulse}", "y(0) = 1"), [1e4]).y.item() == pytest.approx(1 + area, rel=1e-6)


def test_a_pulse_on_a_clock_state_is_not_missed():
    model = ode(["c' = 2", "y' = if(c > 300 and c < 301, 1, 0)"], ["c(0) = 5", "y(0) = 0"])
    assert gos.solve(model, [1e5]).y.item() == pytest.approx(0.5)


def test_a_tiny_state_stops_on_time_though_no_sample_sees_it():
    model = ode("y' = c - y", "y(0) = 0", "y >= 0.99*c", c=1e-15)
    assert float(gos.solve(model, [100]).end) == pytest.approx(math.log(100))


@pytest.mark.parametrize("scaling", [None, "gos"])
def test_a_state_that_nearly_dies_out_grows_back(scaling):
    assert gos.solve(ode("y' = -20*sin(t)*y", "y(0) = 1"), [2 * math.pi], scaling=scaling).y.item() == pytest.approx(1)


def test_a_tiny_state_that_follows_another_very_fast():
    model = ode(["x' = -x", "y' = -k*(y - c*x)"], ["x(0) = 1", "y(0) = 0"], k=1e8, c=1e-15)
    assert gos.solve(model, [1, 5]).y.values / 1e-15 == pytest.approx(np.exp([-1, -5]))


def test_times_in_any_order_unit_and_direction():
    model = gos.Model(
        ["y' = k*y"], ["y(t0) = a"], {"t": "min"}, {"y": "km"}, {"k": "1 1/min", "t0": "60 s", "a": "2 m"}
    )
    minutes = np.array([3, -1, 1, 3, 0.5])
    for times in (minutes, pint.UnitRegistry().Quantity(minutes * 60, "s"), [f"{m * 60} s" for m in minutes]):
        for scaling in (None, "gos"):
            result = gos.solve(model, times, scaling=scaling)
            assert result.y.values == pytest.approx(0.002 * np.exp(minutes - 1))
            assert (result.y.units, result.t.values.tolist()) == ("km", minutes.tolist())


def test_axes_may_hold_zeros_signs_and_exponents():
    result = gos.solve(ode("y' = k*t^n", "y(0) = 0", k=0, n=1), [0, 2], {"n": [0, 1.5], "k": [-1, 0, 3]})
    assert result.y.dims == ("n", "k", "t")
    assert result.y.values[..., 1] == pytest.approx(np.outer([2, 2**2.5 / 2.5], [-1, 0, 3]))


def test_definitions_are_reported_in_the_units_that_they_imply():
    model = gos.Model(
        ["x' = v"],
        ["x(0) = 0"],
        {"t": "hour"},
        {"x": "km"},
        {"v": "3 km/hour"},
        definitions={"area": "x^2", "end": "v*t"},
    )
    result = gos.solve(model, [2])
    assert (result.area.item(), result.area.units) == (pytest.approx(36), "kilometer^2")
    assert (result["end"].item(), result["end_"].item()) == pytest.approx((6, 2))


def test_any_scaling_gives_the_same_trajectory(projectile):
    other = gos.generalized_scaling(projectile.with_values(h0="5 km"))
    scalings = [
        other,
        "lambda1=lambda3=1",
        gos.optimal_scaling(projectile, norm=1),
        gos.generalized_scaling(projectile, "1/lambda2"),
    ]
    expected = gos.solve(projectile, [100], {"v0": [-5, 9]}).y.values
    for scaling in scalings:
        assert gos.solve(projectile, [100], {"v0": [-5, 9]}, scaling=scaling).y.values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"times": []}, "empty"),
        ({"times": [math.nan]}, "finite"),
        ({"times": "3 kg"}, "kg"),
        ({"times": [[1, 2]]}, "flat"),
        ({"axes": {"pi1": [1]}}, "must be parameters"),
        ({"rtol": 0}, "rtol"),
        ({"threads": 0}, "threads"),
        ({"observe": "z"}, "unknown name 'z'"),
        ({"digits": 2.5}, "digits"),
        ({"mode": "nonsense"}, "unknown mode"),
        ({"scaling": "lambda2=lambda3=1"}, "no scales"),
    ],
)
def test_bad_options(projectile, options, cause):
    with pytest.raises(gos.GosError, match=cause):
        gos.solve(projectile, **{"times": [1]} | options)


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        (["x'^2 = y", "y' = 1"], "equation 1: it is not linear in x'"),
        (["x' = -x(t - 1)", "y' = 1"], "delay"),
        (["x' = 1j*y", "y' = 1"], "scaling only"),
        (["x' = y'"], "1 equations for 2"),
    ],
)
def test_what_cannot_be_integrated_is_named(equations, cause):
    with pytest.raises(gos.GosError, match=cause):
        gos.solve(ode(equations, ["x(0) = 1", "y(0) = 1"]), [1])


@pytest.mark.parametrize("axes", [None, {"h0": [1, 2], "v0": [3]}])
def test_a_solution_is_the_dataset_that_xarray_would_build(projectile, axes):
    result = gos.solve(projectile, [0, 2, 1], axes, observe=["y", "y'"])
    xr.testing.assert_identical(result, xr.Dataset.from_dict(result.to_dict(data="array")))
    assert result.sel(t=1).y.shape == result.status.shape
    result.t.attrs["units"] = "changed"
    assert gos.solve(projectile, [0, 2, 1], axes).t.units == "s"


def test_terms_that_cancel_leave_no_noise():
    model = ode(["x' = sin(t) + 1", "y' = a*x - b*x"], ["x(0) = 1", "y(0) = 0"], a=0.3, b=0.3)
    assert gos.solve(model, [9]).y.item() == 0
