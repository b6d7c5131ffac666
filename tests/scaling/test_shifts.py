"""Shifts, and the ties that sums of parameters put between groups."""

import numpy as np
import pytest
import sympy
from helpers import case, ode, squared_error
from scipy.integrate import solve_ivp

import gos
from gos.api.wrapper import unwrap
from gos.model.formats import toml_format
from gos.studies.group_axes import default_axes


def with_shifts(model, **shifts):
    return gos.Model(**toml_format.loads(model.to_toml()), shifts=shifts)


@pytest.mark.parametrize(
    ("model", "shifts"),
    [
        (ode("T' = -h*T + h*Ta", "T(0) = T0", h=1, Ta=2, T0=3), {"T": "Ta"}),
        (
            ode(
                ["a' = -k*(a - b)", "b' = q*(a - b) - h*(b - Ta)"],
                ["a(0) = a0", "b(0) = Ta"],
                k=1,
                q=2,
                h=3,
                Ta=4,
                a0=5,
            ),
            {"a": "Ta", "b": "Ta"},
        ),
        (ode("T' = q*exp(-E/T)", "T(0) = T0", q=1e9, E=9000, T0=300), {"T": "T0"}),
        (ode("y' = -k*y", "y(t0) = y0", k=1, t0=5, y0=2), {"t": "t0"}),
        (ode("y'' = -g", ["y(0) = h", "y'(0) = v"], g=1, h=5, v=2), {"y": "h"}),
        (ode("x' = exp(-k*x)", "x(0) = x0", k=1, x0=2), {}),
        (gos.load("logistic"), {}),
        (gos.load("projectile"), {}),
        (case("enzyme_segel"), {}),
    ],
)
def test_the_shifts_that_are_found(model, shifts):
    assert dict(model.shifted().shifts) == shifts
    assert model.shifted().shifted() == model.shifted() and not model.shifts


def test_a_shifted_model_is_saved_as_format_2(tmp_path):
    model = case("cooling").shifted()
    model.save(tmp_path / "model.toml")
    assert gos.load(tmp_path / "model.toml") == model
    assert (model.to_toml().split("\n")[0], case("cooling").to_toml().split("\n")[0]) == ("format = 2", "format = 1")


@pytest.mark.parametrize(
    ("shifts", "words"),
    [
        ({"T": "m"}, "level of T must be K"),
        ({"U": "T0"}, "unknown variable 'U'"),
        ({"T": "T"}, "T is a variable"),
        ({"T": "20"}, "must be K"),
    ],
)
def test_a_bad_shift_is_named(shifts, words):
    with pytest.raises(gos.GosError, match=words):
        with_shifts(case("cooling"), **shifts)


@pytest.mark.parametrize("seed", range(25))
def test_substituting_scales_and_shifts_back_gives_the_original_equations(seed):
    rng = np.random.default_rng(seed)
    terms = [
        "a*(u - p)",
        "b*u*v",
        "c*exp(-d/u)",
        "a*p - a*u",
        "(u - v)^2/d",
        "b*v/(q + v)",
        "exp((v - q)/c)",
        "sin(u - p)",
        "t*(v - q)",
        "c*2^(u/d)",
    ]
    rates = [" + ".join(rng.choice(terms, 3, replace=False)) for _ in "uv"]
    numbers = dict(zip("abcdpq", rng.uniform(1, 2, 6).round(3), strict=True))
    model = ode([f"u' = {rates[0]}", f"v' = {rates[1]}"], ["u(d) = p + q", "v(d) = a"], **numbers)
    levels = {name: str(rng.choice(["p", "q", "p + q", "d"])) for name in "uvt" if rng.random() < 0.7}
    scaling = (gos.natural_scaling if seed % 2 else gos.generalized_scaling)(with_shifts(model, **levels))

    point, t = dict(zip("uvt", rng.uniform(1, 2, 3), strict=True)), sympy.Symbol("t")
    level = {name: float(sympy.sympify(scaling.shifts.get(name, "0"), numbers)) for name in "uvt"}
    scaled = {name: (point[name] - level[name]) / scaling.scales[name] for name in "uvt"}
    statements = scaling.to_sympy(values=True)
    for name, rate, equation, condition, start in zip(
        "uv", rates, statements, statements[2:], ["p + q", "a"], strict=False
    ):
        found = equation.rhs.subs({sympy.Function(x)(t): scaled[x] for x in "uv"}).subs(t, scaled["t"])
        expected = sympy.sympify(rate.replace("^", "**"), numbers | point)
        assert float(found) * scaling.scales[name] / scaling.scales["t"] == pytest.approx(float(expected), rel=1e-6)
        assert float(condition.rhs) * scaling.scales[name] + level[name] == pytest.approx(
            float(sympy.sympify(start, numbers))
        )
        assert float(condition.lhs.args[0]) * scaling.scales["t"] + level["t"] == pytest.approx(numbers["d"])


def test_every_scaling_method_sees_the_shift():
    model = case("cooling").shifted()
    for scaling in (gos.optimal_scaling(model), gos.constrained_scaling(model, None), gos.generalized_scaling(model)):
        assert (scaling.scales["T"].m_as("K"), scaling.shifts) == (pytest.approx(70), {"T": "Tinf"})
    assert "T stands for T - Tinf" in str(scaling) and "Groups" not in str(scaling)
    assert r"\hat{T} &= \frac{T - \mathrm{Tinf}}{\theta_{T}}" in scaling.to_latex()


def test_solutions_stay_in_the_users_units():
    model, times = case("cooling").shifted(), np.array([0.0, 1000, 5000])
    expected = 20 + 70 * np.exp(-times / 4180)
    for scaling in (None, "gos", gos.natural_scaling(case("cooling"))):
        assert gos.solve(model, times, scaling=scaling).T.values == pytest.approx(expected, rel=1e-7)
    assert gos.solve(model, [0], {"Tinf": [0, 95]}, scaling="gos").T.values.ravel() == pytest.approx([90, 90])
    scaled = gos.generalized_scaling(model).to_ode()
    run = solve_ivp(scaled.rhs, scaled.to_scaled([0, 5000]), scaled.y0, rtol=1e-10, atol=1e-12)
    assert scaled.to_physical(run.t, run.y)[1][0, -1] == pytest.approx(expected[-1])
    assert gos.rounding_study(model, [12], until=5000).error.max() < 1e-4


def test_a_model_is_solved_in_the_natural_scaling_that_was_made_from_it():
    model = case("cooling")
    assert float(gos.solve(model, [4180], scaling=gos.natural_scaling(model)).T[0]) == pytest.approx(20 + 70 / np.e)


def test_events_and_a_shifted_time_follow():
    events = [{"at": "t0 + tau", "every": "tau", "set": {"T": "T + d"}}, {"when": "T <= low", "set": {"T": "Ta + d"}}]
    model = gos.Model(
        "T' = -k*(T - Ta)",
        "T(t0) = T0",
        ["t"],
        ["T"],
        {"k": 2, "Ta": 20, "T0": 25, "t0": 3, "tau": 2, "d": 4, "low": 21},
        events=events,
    )
    times = np.linspace(3.1, 9.9, 17)
    shifted = with_shifts(model, T="Ta", t="t0")
    assert gos.solve(shifted, times, scaling="gos").T.values == pytest.approx(gos.solve(model, times).T.values)


@pytest.mark.parametrize("small", ["lambda2", "b*(T - Ta)^2", "b"])
@pytest.mark.parametrize("span", [{"until": 4}, {"horizon": 1}])
def test_a_maps_error_is_relative_to_the_shifted_unknown(small, span):
    model = ode("T' = -k*(T - Ta) - b*(T - Ta)^2", "T(0) = T0", k=1, b=0.1, Ta=300, T0=301).shifted()
    errors = gos.error_map(model, small, {"Ta": [299.0, 300.0]}, **span)
    for error, excess in zip(errors.error.values, (2, 1), strict=True):
        times = np.linspace(0, span.get("until", 1), 2001)
        full = excess / ((1 + 0.1 * excess) * np.exp(times) - 0.1 * excess)
        assert error == pytest.approx(squared_error(full, excess * np.exp(-times), times), rel=1e-4)


def test_regimes_and_reductions_speak_of_the_physical_unknown():
    model = ode("T' = -k*(T - Ta) - b*(T - Ta)^2", "T(0) = T0", k=1, b=1e-3, Ta=300, T0=301).shifted()
    regime = gos.regimes(model)[0]
    assert (regime.equations, regime.terms, regime.confirmed) == (
        ["T' = -k*(T - Ta)"],
        ["b*(T - Ta)^2 in equation 1"],
        True,
    )
    reduced = gos.reduce_model(model, 5, measure="size").model
    assert (reduced.equations, dict(reduced.shifts)) == (("T' = -k*(T - Ta)",), {"T": "Ta"})


def test_a_group_that_a_sum_ties_to_an_axis_follows_it():
    model = case("enzyme_segel")
    by_group = gos.error_map(model, "C'", {"kappa": [0.1, 10]}, horizon=1, observe="C").error
    for kappa, error in zip((0.1, 10), by_group.values, strict=True):
        same_Km = model.with_values(km1=40 * kappa / (1 + kappa), k2=40 / (1 + kappa))
        assert error == pytest.approx(gos.error_map(same_Km, "C'", {}, horizon=1, observe="C").error.item(), rel=1e-3)


def test_no_axis_holds_values_that_cannot_occur():
    model = ode("y' = -(a + b)*y + a*y^2/K - c*y^3", "y(0) = K", a=1, b=2, K=1, c=0.01)
    (tied,) = (name for name, group in model.system.groups.items() if str(group) in ("(a + b)/a", "a/(a + b)"))
    above_one = str(model.system.groups[tied]) == "(a + b)/a"
    assert (default_axes(unwrap(model), 2, 512)[tied] > 1).tolist() == [above_one] * 512
    with pytest.raises(gos.GosError, match="values that cannot occur"):
        gos.error_map(model, 2, {tied: [0.5, 2]})
    panel = gos.plot(gos.regimes(model), axes=[tied]).axes[0]
    assert min(panel.get_xlim()) >= 0 if above_one else max(panel.get_xlim()) <= 0
