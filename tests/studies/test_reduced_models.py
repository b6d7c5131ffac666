"""What a map can compare a model with: terms, derivatives, parameters, singular reductions and other models."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from helpers import DATA, case, ode, squared_error, tight
from scipy.integrate import simpson

import gos


def close(expected):
    return pytest.approx(expected, rel=2e-3, abs=1e-12)


@pytest.mark.parametrize("span", [{"until": 5}, {"horizon": 2}])
@pytest.mark.parametrize("written", ["k3*B*C", "-C*k3*B", "k3", ["k3*B*C"]])
def test_a_term_or_a_parameter_is_the_same_as_its_coefficients(written, span):
    model, axes = gos.load("robertson"), {"k3": [1, 1e4]}
    names = [name for name, formula in model.system.coefficients.items() if "k3" in formula.exponents]
    assert gos.error_map(model, written, axes, **span).error.values == close(
        gos.error_map(model, names, axes, **span).error.values
    )


@pytest.mark.filterwarnings("ignore:the size measure hides")
def test_a_term_goes_with_any_pure_number_and_from_inside_a_sum_of_parameters():
    times = np.linspace(0, 3, 601)
    model = ode(["a' = -2*k*a^2 - (p + q)*a", "b' = k*a^2"], ["a(0) = 1", "b(0) = 1"], k=0.1, p=1, q=0.2)

    def solution(k, q):
        return tight(lambda t, y: [-2 * k * y[0] ** 2 - (1 + q) * y[0], k * y[0] ** 2], [1, 1], times)

    for small, reduced in (("k*a^2", solution(0, 0.2)), ("q", solution(0.1, 0)), ("q, k*a^2", solution(0, 0))):
        assert gos.error_map(model, small, {}, until=3).error.item() == close(
            squared_error(solution(0.1, 0.2), reduced, times)
        )


def test_a_coefficients_name_wins_over_a_parameter():
    model = ode("y' = -a*y - lambda1*y^2", "y(0) = 1", a=1, lambda1=0.01)
    assert gos.error_map(model, "lambda1", {}, until=1).error == gos.error_map(model, "a", {}, until=1).error


def test_a_map_in_physical_time_takes_zeros_and_exponents(projectile):
    result = gos.error_map(projectile.with_values(v0=0), 2, {"v0": [-1, 0, 1]}, until=300)
    assert result.error.values == close(
        [gos.error_map(projectile, 2, {"v0": [v]}, until=300).error.item() for v in (-1, 1e-9, 1)]
    )
    assert gos.plot(result).axes[0].has_data()
    powers = gos.error_map(ode("y' = 1 + a*t^n", "y(0) = 0", a=0.001, n=1), "a", {"n": [0, 2]}, until=1)
    assert powers.error.values == close([1e-6 / 1.001**2, 1e-6 * 3 / 63])


@pytest.mark.parametrize("small", ["u''", "m*u''", "m", "1/lambda1"])
@pytest.mark.parametrize("in_groups", [False, True])
def test_a_spring_without_inertia(small, in_groups):
    model, times = ode("m*u'' + b*u' + k*u = 0", ["u(0) = 1", "u'(0) = 0"], m=0.01, b=1, k=2), np.linspace(0, 3, 3001)
    full = tight(lambda t, y: [y[1], -100 * (y[1] + 2 * y[0])], [1, 0], times)[0]
    ((group, formula),) = model.system.groups.items()
    axes = {group: [10 ** formula.log_value({"m": -2, "b": 0, "k": np.log10(2)})]} if in_groups else {}
    assert gos.error_map(model, small, axes, until=3).error.item() == close(
        squared_error(full, np.exp(-2 * times), times)
    )


@pytest.mark.parametrize(("start", "settled"), [(0.01, 0), (0.29, 0), (0.31, 1), (0.5, 1), (40, 1)])
def test_a_quasi_steady_state_is_the_root_that_attracts(start, settled):
    model = ode(["x' = z - x", "e*z' = z*(z - 0.3)*(1 - z)"], ["x(0) = 2", "z(0) = a"], e=1e-7, a=start)
    assert gos.solve(model, [1]).z.item() == pytest.approx(settled, abs=1e-6)
    assert gos.error_map(model, "z'", {}, until=1, observe="x").error.item() < 1e-10


def test_a_quasi_steady_state_that_starts_at_a_singular_point():
    times = np.r_[0, np.geomspace(1e-7, 100, 4001)]

    def rates(a, b, c):
        return [1e4 * b * c - 0.04 * a, 0.04 * a - 3e7 * b * b - 1e4 * b * c, 3e7 * b * b]

    def steady(a, c):
        return (np.sqrt(1e8 * c * c + 4.8e6 * a) - 1e4 * c) / 6e7

    full = tight(lambda t, y: rates(*y), [1, 0, 0], times, "LSODA")
    a, c = tight(lambda t, y: rates(y[0], steady(*y), y[1])[::2], [1, 0], times, "LSODA")
    assert gos.error_map(gos.load("robertson"), "B'", {}, until=100).error.item() == close(
        squared_error(full, [a, steady(a, c), c], times)
    )


def test_default_axes_and_a_horizon_for_a_derivative():
    result = gos.error_map(case("enzyme_two"), "C'", {"pi1": [0.1, 10]})
    assert not result.status.any() and (result.end == 10).all()


@pytest.mark.parametrize("level", [0, 300, 1e5])
def test_the_variation_measure(level):
    model, times = ode("T' = -k*(T - L) + a", "T(0) = L + 5", k=1, L=level, a=0.1), np.linspace(0, 4, 4001)
    full, reduced = level + 0.1 + 4.9 * np.exp(-times), level + 5 * np.exp(-times)
    spread = simpson((full - simpson(full, x=times) / 4) ** 2 + 1e-6 * (full - level) ** 2, x=times)
    result = gos.error_map(model, "a", {}, until=4, measure="variation")
    assert result.error.item() == close(simpson((full - reduced) ** 2, x=times) / spread)
    assert result.attrs["measure"] == "variation"


def test_the_variation_of_a_state_that_leaves_its_initial_value_at_once():
    result = gos.error_map(ode("y' = -k*y - a*y", "y(0) = 1", k=1e18, a=1e17), "a", {}, until=1, measure="variation")
    assert result.error.item() == close(2.2 * (1 / 2 + 1 / 2.2 - 2 / 2.1))


def approximation(equations, conditions, unknowns, **more):
    parameters = {"k1": "4e6 1/(M s)", "km1": "25 1/s", "k2": "15 1/s", "S0": "10 uM", "E0": "0.01 uM"}
    return gos.Model(equations, conditions, {"time": "min"}, unknowns, parameters, name="by hand", **more)


def test_a_model_of_the_users_own_with_other_units_and_a_definition():
    own = approximation(["S' = -k2*C"], ["S(0) = S0"], {"S": "mM"}, definitions={"C": "E0*S/(S + (km1 + k2)/k1)"})
    for observe in ("S", "C", None):
        options = {"axes": {"E0": [0.01, 10], "S0": [1, 100]}, "until": 100, "observe": observe}
        result = gos.error_map(case("enzyme_two"), reduced=own, **options)
        assert result.error.values == close(gos.error_map(case("enzyme_two"), "C'", **options).error.values)
    assert "against by hand" in gos.plot(result).axes[0].get_title()


def test_a_formula_a_reduction_and_a_fitted_parameter(projectile):
    formula = gos.Model(["y = h0 + v0*t - g*t^2/2"], [], {"t": "s"}, {"y": "m"}, projectile.parameters)
    for options in (
        {"axes": {"v0": [1, 900]}, "until": 50},
        {"axes": {"pi1": [0.01, 0.1], "pi2": [1e-3]}, "until": 50},
    ):
        expected = gos.error_map(projectile, 2, **options).error.values
        for reduced in (formula, gos.reduce_model(projectile, 0.5)):
            assert gos.error_map(projectile, reduced=reduced, **options).error.values == close(expected)
    line = ode("y' = a", "y(0) = 0", a=1)
    assert gos.error_map(line, reduced=line.with_values(a=1.1), axes={}, until=1).error.item() == close(0.01)


def test_a_horizon_in_a_model_that_is_compared_as_written(projectile):
    with_itself = gos.error_map(projectile, reduced=projectile, axes={"h0": [1e6]}, horizon=1e3)
    scale = gos.generalized_scaling(projectile.with_values(h0=1e6)).scales["t"].magnitude
    assert with_itself.error.item() == 0
    assert with_itself.end.item() * scale == pytest.approx(float(gos.solve(projectile.with_values(h0=1e6), [1e5]).end))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"small": "k1*S*C"}, "no equation has this term; did you mean"),
        ({"small": "C''"}, "no equation has this derivative"),
        ({"small": "k9"}, "small, 'k9': unknown name"),
        ({"small": "k1*"}, "ends too early"),
        ({"small": 1.5}, "small takes names"),
        ({"small": "C'", "observe": "Q"}, "unknown name 'Q'"),
        ({"small": "C'", "method": "explicit"}, "equation 2: an algebraic equation needs the implicit"),
        ({"small": "C'", "method": "rk4"}, "unknown method"),
        ({"small": "C'", "measure": "variance"}, "did you mean 'variation'"),
        ({"small": "C'", "reduced": "other.toml"}, "not both"),
        ({"reduced": "other.toml"}, "use gos.load"),
        ({"reduced": approximation(["P' = -k2*P"], ["P(0) = S0"], {"P": "M"})}, "none of the full model's unknowns"),
        ({"reduced": approximation(["S' = -k2*S"], ["S(0) = 0"], {"S": "kg"})}, "the reduced model: its S is kg"),
        ({"reduced": approximation(["S' = -k2*S"], ["S(1/k2) = S0"], {"S": "M"})}, "starts at another time"),
        (
            {"reduced": approximation(["S' = -k2*S"], ["S(0) = S0"], {"S": "M"}), "observe": "C"},
            "reduced model has no C",
        ),
    ],
)
def test_bad_reductions(options, message):
    with pytest.raises(gos.GosError, match=message):
        gos.error_map(case("enzyme_two"), **{"axes": {}, "until": 1} | options)


def test_commands_titles_and_summaries_name_the_term(cli):
    common = ("--axis", "k3=1:1e4:3", "--until", "10 s")
    assert "error of dropping k3*B*C in equation 1 and equation 2" in cli(
        "map", "robertson", "--small", "k3 * B * C", *common, "-o", "map.nc"
    )
    assert "without k3*B*C in equation 1" in gos.plot("map.nc").axes[0].get_title()
    assert "dropping y in equation 1," in cli("map", "projectile", "--small", 2, "--axis", "pi1=1")
    cli("reduce", "robertson", "--until", "1e-3 s", "--method", "implicit", "-o", "small.toml")
    data = json.loads(cli("map", "robertson", "--reduced", "small.toml", *common, "--measure", "variation", "--json"))
    assert (data["reduced"], data["measure"]) == ("robertson, reduced", "variation")


def test_a_store_of_format_1_resumes(tmp_path):
    store = shutil.copytree(DATA / "format1" / "map.zarr", tmp_path / "map.zarr")
    before = xr.open_zarr(store, consolidated=False).load()
    (store / "status" / "c" / "0").unlink()
    (tmp_path / "model.toml").write_text(before.attrs["model"], "utf-8")
    options = {key: before.attrs[key] for key in ("small", "horizon", "rtol", "atol", "max_steps")}
    after = gos.error_map(gos.load(tmp_path / "model.toml"), axes=dict(before.coords), store=store, **options)
    assert after.error.values == close(before.error.values)


def test_a_term_goes_from_one_equation_if_it_is_named_as_reports_name_it():
    model = ode(["a' = -k*a", "b' = k*a - b"], ["a(0) = 1", "b(0) = 0"], k=0.1)
    leaking = ode(["a' = 0", "b' = k*a - b"], ["a(0) = 1", "b(0) = 0"], k=0.1)
    named, other = (
        gos.error_map(model, axes={}, until=3, **way) for way in ({"small": "k*a in equation 1"}, {"reduced": leaking})
    )
    assert named.error.item() == close(other.error.item())
    with pytest.raises(gos.GosError, match="only in equation 2"):
        gos.error_map(model, "b in equation 1", {}, until=3)
