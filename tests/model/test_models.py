"""From equations to coefficients: the rules, the kinds of model, and the exports."""

import math
import pickle
from fractions import Fraction as F

import numpy as np
import pint
import pytest
import sympy
from helpers import ode, tight

import gos
from gos.model.formats.loading import examples


def scaled(model):
    s = gos.generalized_scaling(model)
    return s.equations + s.conditions, [str(formula) for formula in model.system.coefficients.values()]


@pytest.mark.parametrize(
    ("equation", "expected", "coefficients"),
    [
        ("a*y' + b*y = c*cos(d*t)", "y' + lambda1*y = lambda2*cos(lambda3*t)", ["b*t/a", "c*t/(a*y)", "d*t"]),
        ("y' = -a*y/(y + b)", "y' = -lambda1*y/(lambda2*y + 1)", ["a*t/b", "y/b"]),
        ("y' = -(a + b)*y", "y' = -lambda1*y", ["(a + b)*t"]),
        ("y' = sin(a)*y", "y' = lambda1*y", ["(sin(a))*t"]),
        ("y' = a*y^c", "y' = lambda1*y^3", ["a*y^2*t"]),
        ("y' = a*y - a*abs(y)", "y' = lambda1*y - lambda1*abs(y)", ["a*t"]),
        ("y' + 2*y' = a", "y' + 2*y' = lambda1", ["a*t/y"]),
        ("y' = max(a*y, b)", "y' = lambda1*max(lambda2*y, 1)", ["b*t/y", "a*y/b"]),
        ("y' = if(t < a, b, c*y)", "y' = lambda1*if(lambda2*t < 1, 1, lambda3*y)", ["b*t/y", "t/a", "c*y/b"]),
        ("y' = if(a > b, y/zero, b)", "y' = lambda1", ["b*t/y"]),
        ("y' = a*exp(b*t + c)", "y' = lambda1*exp(lambda2*t + lambda3)", ["a*t/y", "b*t", "c"]),
        ("y' = zero*y/(b + y) + a", "y' = lambda1", ["a*t/y"]),
        ("y' = (a - b)*y", "y' = -lambda1*y", ["(a - b)*t"]),
    ],
)
def test_rules(equation, expected, coefficients):
    model = gos.Model([equation], [], ["t"], ["y"], {"a": 1, "b": 2, "c": 3, "d": 4, "zero": 0})
    assert scaled(model) == ([expected], coefficients)


def test_a_place_has_a_coefficient_and_a_stop_condition_none():
    model = ode("y' = a", "y(t0) = y0", stop="y >= top", a=1, t0=2, y0=3, top=4)
    assert scaled(model) == (["y' = lambda1", "y(lambda2) = lambda3"], ["a*t/y", "t0/t", "y0/y"])


def test_exponents_that_must_cancel():
    units = {"k": "2 m^0.2/s", "a": "1 m^0.8", "y0": "1 m"}
    model = gos.Model(["y' = k*y^0.8 + k*a"], ["y(0) = y0"], {"t": "s"}, {"y": "m"}, units)
    assert model.system.coefficients["lambda1"].exponents == {"k": 1, "y": F(-1, 5), "t": 1}


def test_the_equation_free_form(tmp_path, projectile):
    products = {"lambda1": "g*t^2/y", "lambda2": "y/R", "lambda3": "h0/y", "lambda4": "v0*t/y"}
    model = gos.Model(
        independent={"t": "s"}, unknowns={"y": "m"}, parameters=projectile.parameters, coefficients=products
    )
    model.save(tmp_path / "free.toml")
    loaded = gos.load(tmp_path / "free.toml")
    assert gos.generalized_scaling(loaded).coefficients == pytest.approx(gos.optimal_scaling(projectile).coefficients)
    assert [regime.small for regime in gos.regimes(loaded) if regime.holds] == [("lambda3", "lambda4"), ("lambda2",)]
    with pytest.raises(gos.GosError, match="no equations"):
        gos.solve(loaded, [1])


@pytest.mark.parametrize(
    ("example", "number", "value"),
    [
        ("navier_stokes", {"rho": 1, "U": 1, "L": 1, "mu": -1}, 3e-4),
        ("advection_diffusion", {"U": -1, "L": -1, "D": 1}, 1e-5),
        ("heat_conduction", {"h": 1, "L": 1, "k": -1}, 25 * 0.02 / 237),
        ("sir", {"beta": 1, "gamma": -1}, 3),
    ],
)
def test_textbook_numbers(example, number, value):
    s = gos.generalized_scaling(gos.load(example))
    assert s.coefficient_formulas["lambda1"].substitute(s.groups).exponents == number
    assert s.coefficients["lambda1"] == pytest.approx(value)


def test_hydrogen_gives_the_bohr_radius():
    s = gos.generalized_scaling(gos.load("hydrogen").with_values(B=0))
    assert s.scale_formulas["z"].exponents == {"hbar": 2, "eps0": 1, "m": -1, "e": -2}
    assert s.scales["x"].m_as("m") == pytest.approx(5.29177e-11 / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("birth", "independent"),
    [
        ("integral(n(t, v - w)*n(t, w), w, 0, v)", {}),
        ("integral(n(v - w)*n(w), w, 0, v)", {}),
        ("integral(n(v - w, t)*n(w, t), w, 0, v)", {}),
        ("integral(n(v - w)*n(w), w, 0, v)", {"w": "m^3"}),
        ("n*integral(n(w), w, 0, inf)", {}),
        ("n*integral(n, v, 0, inf)", {}),
    ],
)
def test_integral_terms(birth, independent):
    model = gos.Model(
        [f"diff(n, t) = K*{birth}"], [], {"t": "s", "v": "m^3", **independent}, {"n": "m^-6"}, {"K": "m^3/s"}
    )
    assert [f.exponents for f in model.system.coefficients.values()] == [{"K": 1, "n": 1, "v": 1, "t": 1}]


def test_algebraic_equations_scale():
    model = gos.Model(["a*x^2 + b*x + c = 0"], unknowns=["x"], parameters={"a": 1e-6, "b": 1, "c": 1})
    assert sorted(r.equations[0] for r in gos.regimes(model) if r.holds) == ["a*x^2 + b*x = 0", "b*x + c = 0"]


def test_without_units_the_groups_come_from_the_equations():
    assert [str(group) for group in gos.load("logistic").system.groups.values()] == ["N0/K"]
    with pytest.raises(gos.GosError, match="changes with the scales"):
        gos.Model(["N' = r*N"], ["N(0) = N0"], ["t"], ["N"], ["r", "N0"], groups={"bad": "r*N0"})


@pytest.mark.parametrize(
    ("example", "cause"),
    [("navier_stokes", "PDE|dimension"), ("hydrogen", "PDE|dimension"), ("population_balance", "integral")],
)
def test_numerical_functions_refuse_other_kinds(example, cause):
    model = gos.load(example)
    for call in (gos.solve, gos.error_map, gos.reduce_model, lambda m, end: gos.rounding_study(m, until=end)):
        with pytest.raises(gos.GosError, match=cause):
            call(model, 1)


@pytest.mark.parametrize("name", examples())
def test_every_example_round_trips_and_prints(name, tmp_path):
    model = gos.load(name)
    model.save(tmp_path / "copy.toml")
    copy = gos.load(tmp_path / "copy.toml")
    assert copy == model == pickle.loads(pickle.dumps(model))
    s = gos.generalized_scaling(copy)
    assert str(s) == str(gos.generalized_scaling(model))
    assert s.to_latex().count("{") == s.to_latex().count("}")
    assert len(s.to_sympy()) == len(model.equations) + len(model.conditions)


def test_models_are_immutable_and_take_quantities(projectile):
    registry = pint.UnitRegistry()
    registry.define("smoot = 1.7018 m")
    changed = projectile.with_values(h0=2 * registry.smoot, v0=3 * registry("km/h"), R=6000)
    assert gos.solve(changed, [0], observe=["y", "y'"]).to_dataarray().values.ravel() == pytest.approx(
        [3.4036, 3 / 3.6]
    )
    assert (changed.parameters["R"], projectile.parameters["R"]) == ("6000 km", "6378.1 km")
    with pytest.raises(AttributeError):
        projectile.name = "other"
    with pytest.raises(TypeError):
        projectile.parameters["g"] = 1
    with pytest.raises(gos.DimensionError, match="parameter h0"):
        projectile.with_values(h0="2 s")


def test_sympy_in_and_out(projectile):
    t, g, R, h0, v0 = sympy.symbols("t g R h0 v0")
    y = sympy.Function("y")
    model = gos.Model(
        [y(t).diff(t, 2) + g * R**2 / (y(t) + R) ** 2],
        [sympy.Eq(y(0), h0), sympy.Eq(y(t).diff(t).subs(t, 0), v0)],
        {t: "s"},
        {y: "m"},
        projectile.parameters,
    )
    s = gos.generalized_scaling(model)
    assert s.coefficients == pytest.approx(gos.generalized_scaling(projectile).coefficients)
    first, second = sympy.symbols("lambda1 lambda2")
    equation = s.to_sympy()[0]
    assert sympy.simplify(equation.lhs - equation.rhs - y(t).diff(t, 2) - first / (1 + second * y(t)) ** 2) == 0


def test_sympy_functions_and_constants():
    t, y = sympy.Symbol("t"), sympy.Function("y")
    rate = sympy.Piecewise((sympy.Abs(t - 1) * sympy.E, (t < 2) & (t >= 0)), (sympy.Max(sympy.pi, t / 3), True))
    model = gos.Model([sympy.Eq(y(t).diff(t), rate)], [sympy.Eq(y(0), 0.5)], [t], [y])
    assert gos.solve(model, [3]).y.item() == pytest.approx(0.5 + math.e + math.pi)


def test_right_hand_side_for_scipy():
    exported = gos.generalized_scaling(gos.load("oscillator")).to_ode()
    seconds = np.linspace(0, 5, 11)
    scaled_times = exported.to_scaled(seconds)
    times, states = exported.to_physical(scaled_times, tight(exported.rhs, exported.y0, scaled_times))
    expected = tight(lambda t, y: [y[1], (4 * np.cos(3 * t) - 0.02 * y[1] - 50 * y[0]) / 2], [0.1, 0], seconds)
    assert times == pytest.approx(seconds)
    assert states == pytest.approx(expected, abs=1e-8)
    assert exported.to_scaled(0, [0.1, 0])[1] == pytest.approx(exported.y0)


def test_a_users_text_is_escaped():
    model = gos.Model(
        ["y_1' = -k_a_b*y_1"], ["y_1(0) = c"], {"t": "s"}, {"y_1": "%"}, {"k_a_b": "1 1/s", "c": 1}, name="<b>$&"
    )
    s = gos.generalized_scaling(model)
    assert r"\text{\%}" in s.to_latex()
    assert r"k_{\text{a\_b}}" in s.to_latex()
    assert "&lt;b&gt;" in s._repr_html_()
