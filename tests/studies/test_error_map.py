"""Error maps against the reference table, SciPy and closed forms."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import ode, squared_error, tight

import gos
from gos._kernels.codes import Status

# small, horizon, log10(pi1), log10(pi2), error, end: from SciPy's DOP853 at rtol 1e-13 and Gauss-Legendre quadrature.
REFERENCE = np.loadtxt(Path(__file__).parents[1] / "data" / "projectile_error.csv", delimiter=",", skiprows=1)


def close(expected):
    return pytest.approx(expected, rel=2e-3, abs=1e-12)


def test_all_reference_rows(projectile, variant):
    decades = 10.0 ** np.arange(-4, 5)
    maps = [
        gos.error_map(projectile, s, {"pi1": decades, "pi2": decades}, horizon=h)
        for s in (1, 2, 3, 4)
        for h in (1, 10, 100)
    ]
    error, end = (np.ravel([result[key] for result in maps]) for key in ("error", "end"))
    assert len(REFERENCE) == 972
    assert np.all(np.abs(error - REFERENCE[:, 4]) <= 2e-3 * REFERENCE[:, 4] + 1e-12)
    assert end == pytest.approx(REFERENCE[:, 5], rel=1e-5)


def test_bits_do_not_depend_on_threads_or_neighbours(projectile, variant):
    values = np.geomspace(1e-4, 1e4, 150)
    one, two = (gos.error_map(projectile, 3, {"pi1": values, "pi2": values}, threads=n) for n in (1, 2))
    assert one.identical(two)
    shuffled = np.random.default_rng(0).permutation(values)
    mixed = gos.error_map(projectile, 3, {"pi2": shuffled, "pi1": shuffled[:40]})
    assert mixed.error.dims == ("pi2", "pi1")
    assert mixed.transpose().equals(one.sel(pi1=shuffled[:40], pi2=shuffled))


def oscillator(b, F, keep):
    return lambda t, y: [y[1], (F * np.cos(3 * t) - keep * b * y[1] - 50 * y[0]) / 2], [0.1, 0], 1


def pendulum(c, theta0, keep):
    return lambda t, y: [y[1], -keep * c / 0.2 * y[1] - 9.81 * np.sin(y[0])], [math.radians(theta0), 0], 1


def enzyme(k_cat, S0, keep):
    return lambda t, y: np.array([-1e-3, 1e-3]) * k_cat * y[0] / ((1900 + k_cat) / 1000 + keep * y[0]), [S0, 0], 2


def kinetics(k2, k3, keep):
    def rhs(t, y):
        flows = 0.04 * y[0], k2 * y[1] ** 2, k3 * y[1] * y[2]
        return [keep * flows[2] - flows[0], flows[0] - flows[1] - flows[2], flows[1]]

    return rhs, [1, 0, 0], 3


@pytest.mark.parametrize(
    ("name", "small", "axes", "until", "problem"),
    [
        ("oscillator", 1, {"b": [1e-4, 0.1, 30], "F": [-4, 0.01, 90]}, 7, oscillator),
        ("pendulum", 1, {"c": [1e-5, 0.1], "theta0": [1, 170]}, 9, pendulum),
        ("michaelis_menten", 2, {"k_cat": [100, 5000], "S0": [1e-4, 0.1, 50]}, 40, enzyme),
        ("robertson", 2, {"k2": [1, 100], "k3": [0.01, 10]}, 100, kinetics),
    ],
)
def test_other_models_agree_with_scipy(name, small, axes, until, problem):
    times, expected = np.linspace(0, until, 2001), []
    for point in itertools.product(*axes.values()):
        (full, y0, observed), (reduced, _, _) = problem(*point, 1), problem(*point, 0)
        expected.append(squared_error(tight(full, y0, times)[:observed], tight(reduced, y0, times)[:observed], times))
    result = gos.error_map(gos.load(name), small, axes, until=until)
    assert result.error.values.ravel() == close(expected)
    assert (result.end == until).all()


def test_stiff_points():
    times, model = np.linspace(0, 1e3, 4001), gos.load("robertson")
    full, reduced = (tight(kinetics(3e7, 1e4, keep)[0], [1, 0, 0], times, "LSODA")[0] for keep in (1, 0))
    result = gos.error_map(model, 2, {"k2": [3e7]}, until=1e3, observe="A")
    assert result.error.item() == close(squared_error(full, reduced, times))
    relaxing = ode(["x' = -x", "y' = -k*y + k*x + a"], ["x(0) = 1", "y(0) = 1"], k=1e8, a=1)
    sources = np.linspace(1e6, 2e6, 45)  # y stays a/k above x, which decays
    many, shift = gos.error_map(relaxing, 4, {"a": sources}, until=1), sources / 1e8
    assert many.error.values == close(shift**2 / ((1 - math.exp(-2)) / 2 + 2 * shift * (1 - math.exp(-1)) + shift**2))


def test_a_long_step_before_an_early_stop_is_integrated_exactly():
    model = ode("y'' = -g - a", ["y(0) = 1", "y'(0) = 0"], "y <= 0", g=1, a=0.25)
    model = gos.Model(["y'' + a = -g"], model.conditions, ["t"], ["y"], model.parameters, stop=model.stop)
    result = gos.error_map(model, 1, {}, until=1e6)
    assert result.error.item() == pytest.approx(0.2**2 * (1 / 5) / (8 / 15), rel=1e-9)
    assert result.end.item() == pytest.approx(math.sqrt(2 / 1.25))


def test_a_derived_parameter_may_change_sign_along_an_axis():
    rates, times = np.array([0.2, 3]), np.linspace(0, 2, 2001)
    model = ode("y' = (b - d)*y + s*t", "y(0) = 1", b=2, d=1, s=0.1)
    expected = [
        squared_error(tight(lambda t, y, r=r: r * y + 0.1 * t, [1], times), np.exp(r * times), times) for r in rates - 1
    ]
    assert gos.error_map(model, 2, {"b": rates}, until=2).error.values == close(expected)


def test_group_and_parameter_axes_agree(projectile):
    heights = np.array([1, 1e4, 1e7])
    for span in ({"horizon": 3}, {"until": "2 min"}):
        by_group = gos.error_map(projectile, 2, {"pi2": heights / 6.3781e6}, **span)
        assert by_group.error.values == close(gos.error_map(projectile, 2, {"h0": heights}, **span).error.values)
    assert by_group.attrs["moved"] == "pi2 by h0"


def test_several_terms_and_reference_terms():
    model, times = gos.load("michaelis_menten").with_values(S0="500 mM"), np.linspace(0, 1000, 2001)
    full = tight(enzyme(100, 500, 1)[0], [500, 0], times)
    result = gos.error_map(model, "1/lambda2", {}, until=1000)
    assert result.error.item() == close(squared_error(full, [500 - 0.1 * times, 0.1 * times], times))
    assert gos.error_map(gos.load("projectile"), [3, 4], {}, horizon=0.5).error.item() < 1e-6


def test_tiny_scaled_states_stay_accurate():
    equations, scales = ["x' = 0", "y'' = -y - b*y' + a*x"], {"x": "1", "y": "1", "t": "1"}
    conditions = ["x(0) = 1", "y(0) = 0", "y'(0) = 0"]
    model = gos.Model(equations, conditions, ["t"], ["x", "y"], {"a": 1, "b": 0.01}, scales=scales)
    times = np.linspace(0, 50, 5001)
    expected = squared_error(
        tight(lambda t, y: [y[1], 1 - y[0] - 0.01 * y[1]], [0, 0], times)[0], 1 - np.cos(times), times
    )
    assert gos.error_map(model, 1, {"a": [1e-40, 1, 1e-9]}, horizon=50).error.values == close([expected] * 3)


def test_a_state_that_nearly_dies_out_still_counts():
    model, times = ode("y' = r*(t - c)*y + e*y", "y(0) = 1", r=1, c=8, e=0.01), np.linspace(0, 16, 20001)
    reduced = np.exp(times**2 / 2 - 8 * times)
    expected = squared_error(reduced * np.exp(0.01 * times), reduced, times)
    assert gos.error_map(model, 3, {}, until=16).error.item() == close(expected)


def test_failed_points_are_nan_flagged_and_counted_once():
    model = ode("y' = y^2 - a*y", "y(0) = y0", "y <= 0.001", a=0.01, y0=1)
    with pytest.warns(gos.GosWarning, match="2 of 3 points failed") as caught:
        result = gos.error_map(model, 2, {"y0": [1e-4, 0.1, 10]}, until=1)
    meanings = dict(zip(result.status.flag_values, result.status.flag_meanings.split(), strict=True))
    assert [meanings[code] for code in result.status.values] == ["stopped_at_start", "ok", "step_underflow"]
    assert (len(caught), np.isnan(result.error.values).tolist()) == (1, [True, False, True])
    assert result.status[1] == Status.OK


def test_a_result_says_how_to_repeat_it(projectile, tmp_path):
    result = gos.error_map(projectile.with_values(g=3), 2, {"pi2": [0.1, 1]}, horizon=4, rtol=1e-7)
    (tmp_path / "model.toml").write_text(result.attrs["model"])
    options = {key: result.attrs[key] for key in ("small", "horizon", "rtol", "atol", "observe")}
    assert gos.error_map(gos.load(tmp_path / "model.toml"), axes=dict(result.coords), **options).identical(result)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"small": None}, "must name a coefficient"),
        ({"axes": {"pi3": [1]}}, "unknown axis"),
        ({"axes": {"pi1": [0, 1]}}, "positive"),
        ({"axes": {"h0": [0, 1]}}, "zero has no scale"),
        ({"axes": {"pi2": [1], "h0": [1]}}, "not independent"),
        ({"axes": {"pi1": ["a"]}}, "axis pi1"),
        ({"axes": [1, 2]}, "axes must map"),
        ({"horizon": -1}, "horizon"),
        ({"horizon": 1, "until": 1}, "not both"),
        ({"until": "-1 s"}, "after the start"),
        ({"axes": {"pi1": np.ones(10**6), "pi2": np.ones(10**6)}}, "17,000.0 GB.*store="),
        ({"executor": "cluster"}, "executor"),
    ],
)
def test_bad_options(projectile, options, cause):
    with pytest.raises(gos.GosError, match=cause):
        gos.error_map(projectile, **{"small": 2, "axes": {"pi1": [1]}} | options)
