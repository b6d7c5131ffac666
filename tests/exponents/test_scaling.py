"""OS, OSC, GOS and the classical scalings, against the paper's projectile and closed forms."""

import itertools
import math
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from helpers import ode
from scipy.optimize import minimize

import gos

PUBLISHED = {
    0: "-4/11 1/11, 2/11 5/11, -2/11 6/11, 8/11 -2/11",
    1: "-2 1/2, 0 1/2, 0 1/2, 0 0",
    2: "-1/3 1/6, 1/3 5/6, -1/3 1/6, 2/3 -1/3",
    3: "-1/3 0, 1/3 0, -1/3 1, 2/3 0",
    4: "0 0, 0 1/2, 0 1/2, 1 -1/4",
}
C = [[2, -1], [0, 1], [0, -1], [1, -1]]
KAPPA = [9.81, 1 / 6.3781e6, 1, 1]


@pytest.mark.parametrize("small", PUBLISHED)
def test_published_formulas(projectile, small):
    formulas = gos.generalized_scaling(projectile, small).coefficient_formulas
    for formula, text in zip(formulas.values(), PUBLISHED[small].split(", "), strict=True):
        assert formula.exponents == {g: F(e) for g, e in zip(("pi1", "pi2"), text.split(), strict=True) if e != "0"}
        assert formula.factor == 1
        assert all(isinstance(exponent, F) for exponent in formula.exponents.values())


def test_published_values(projectile):
    s = gos.generalized_scaling(projectile)
    assert s.scales["t"].m_as("s") == pytest.approx(25.4136, rel=1e-5)
    assert s.scales["y"].m_as("km") == pytest.approx(1.00668, rel=1e-5)
    assert list(s.coefficients.values()) == pytest.approx([6.29378, 1.57833e-4, 9.93368e-4, 0.0252451], rel=1e-5)
    assert s.variability == pytest.approx(39876, rel=1e-4)
    assert s.groups["pi1"].exponents == {"g": F(-1, 2), "R": F(-1, 2), "v0": 1}
    assert s.equations == ["y'' = -lambda1/(lambda2*y + 1)^2"]


@pytest.mark.parametrize("small", [0, 1, 2, 3, 4, [3, "lambda4"]])
def test_numerical_methods_agree_with_the_formulas(projectile, small):
    groups = {"pi1": 1 / math.sqrt(9.81 * 6.3781e6), "pi2": 1 / 6.3781e6}
    formulas = gos.generalized_scaling(projectile, small).coefficient_formulas.values()
    expected = [math.prod(groups[g] ** float(e) for g, e in f.exponents.items()) for f in formulas]
    for system in (projectile, gos.System.from_arrays(C, KAPPA)):
        found = gos.constrained_scaling(system, small) if small else gos.optimal_scaling(system)
        assert list(found.coefficients.values()) == pytest.approx(expected, rel=1e-12)
        assert found.holds == (small in (2, [3, "lambda4"]))


def test_the_papers_system(projectile):
    found = gos.exponent_systems(projectile)
    rows = ["-1/2 0 1/2 0 0 0 1 0 1", "0 -1/2 0 1/2 0 0 0 1 0", "0 0 1 0 1 0 0 0 0", "0 0 0 1 0 1 0 0 1"]
    published = sympy.Matrix([[F(entry) for entry in row.split()] for row in rows])
    assert sympy.Matrix(np.c_[found.S, found.s]).rref() == published.rref()
    assert found.M.tolist() == [[1, 1, 1, 1], [-2, 0, 0, -1]]
    other = gos.exponent_systems(projectile, small=2)
    assert (found.Y @ other.t == found.gamma_for(other.alpha)).all()


def test_classical_scalings(projectile):
    found = gos.classical_scalings(projectile)
    expected = {(1, 2): 6.3781e6, (1, 3): 6.3781e6, (1, 4): 6.13803e8, (2, 4): 3.99072e14, (3, 4): 6.25692e7}
    assert {label: s.variability for label, s in found.items()} == pytest.approx(
        {f"lambda{i}=lambda{j}=1": value for (i, j), value in expected.items()}, rel=1e-5
    )
    assert "lambda2=lambda3=1" not in found
    assert found["lambda3=lambda4=1"].scale_formulas["t"].exponents == {"h0": 1, "v0": -1}


def test_classical_scalings_of_a_large_system_are_lazy():
    rng = np.random.default_rng(0)
    found = gos.classical_scalings(gos.System.from_arrays(rng.integers(-1, 2, (90, 30)), 10 ** rng.normal(size=90)))
    first = list(itertools.islice(found.values(), 3))
    assert [sum(value == 1 for value in s.coefficients.values()) for s in first] == [30] * 3
    assert next(iter(found.best(2).values())).variability < min(s.variability for s in first)
    with pytest.raises(gos.GosError, match="too many"):
        len(found)


def test_targets_and_weights():
    targets, weights = np.array([1, -2, 0, 0.5]), np.array([1, 4, 0.25, 9])
    root = np.sqrt(weights)
    expected = np.linalg.lstsq(C * root[:, None], root * (targets - np.log10(KAPPA)))[0]
    system = gos.System.from_arrays(C, KAPPA)
    found = gos.optimal_scaling(system, targets={"lambda1": 1, 2: -2, "lambda4": 0.5}, weights=weights)
    assert np.log10(list(found.scales.values())) == pytest.approx(expected)


@pytest.mark.parametrize("norm", [1, math.inf])
def test_other_norms(norm):
    kappa = [3.0, 1e-5, 40.0, 0.02]
    found = gos.optimal_scaling(gos.System.from_arrays(C, kappa), norm=norm)
    logs = np.log10(list(found.coefficients.values()))
    assert logs == pytest.approx(C @ np.log10(list(found.scales.values())) + np.log10(kappa))
    grid = np.stack(np.meshgrid(*[np.linspace(-6, 6, 601)] * 2), axis=-1)
    searched = np.linalg.norm(grid @ np.transpose(C) + np.log10(kappa), norm, axis=-1).min()
    assert searched - 0.05 <= np.linalg.norm(logs, norm) <= searched + 1e-9


@pytest.mark.parametrize("norm", [2, 1, math.inf])
@pytest.mark.parametrize("first", [lambda a, X: a * X + X**2 / 7, "a*X + X^2/7"])
def test_coefficients_that_are_no_monomials(first, norm):
    system = gos.System(["X"], {"a": 30.0, "b": 1e-3}, {"one": first, "two": "b/X"})

    def cost(log):
        x = 10 ** log[0]
        return np.linalg.norm(np.log10([30 * x + x**2 / 7, 1e-3 / x]), norm)

    best = minimize(cost, [-2], method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-13}).fun
    assert cost([math.log10(gos.optimal_scaling(system, norm=norm).scales["X"])]) == pytest.approx(best, abs=1e-7)
    with pytest.raises(gos.GosError, match="products of powers"):
        gos.generalized_scaling(system)


def test_leftover_freedom_brings_the_small_coefficient_to_one():
    s = gos.generalized_scaling(ode("y' = -k*y", "y(0) = y0", k=1e-9, y0=2), small=1)
    assert (s.coefficients["lambda1"], s.limited, s.holds) == (1, ("t",), False)
    assert "limited range" in str(s)


def test_a_free_scale_gets_a_formula_of_its_dimension_where_one_exists():
    model = gos.Model(["u' = -k*u"], [], {"t": "s"}, {"u": "m"}, {"k": "2 1/s", "v": "6 m/s"})
    s = gos.generalized_scaling(model)
    assert (s.free_scales, s.scale_formulas["u"].exponents) == (("u",), {"v": 1, "k": -1})
    assert s.scales["u"].m_as("m") == pytest.approx(3)
    bare = gos.generalized_scaling(gos.Model(["u' = -k*u"], [], {"t": "s"}, {"u": "km"}, {"k": "2 1/s"}))
    assert bare.scales["u"].m_as("km") == pytest.approx(1)
    assert "missing initial condition: u(0)" in str(bare)


def test_fewer_combinations_than_groups_are_reported():
    s = gos.generalized_scaling(gos.load("heat_conduction"))
    assert (len(s.groups), [str(f) for f in s.system.combinations]) == (2, ["h*L/k"])
    assert "fewer than" in str(s)


def test_signs_zeros_and_pure_numbers(projectile):
    falling = gos.generalized_scaling(projectile.with_values(v0="-1 m/s"))
    assert falling.conditions[1] == "y'(0) = -lambda4"
    assert falling.coefficients == pytest.approx(gos.generalized_scaling(projectile).coefficients)
    dropped = gos.generalized_scaling(projectile.with_values(h0=0))
    assert (dropped.conditions, list(dropped.groups)) == (["y(0) = 0", "y'(0) = lambda3"], ["pi1"])
    system = ode("y' = -4*pi*k*y + c*y^2/2", "y(0) = y0", k=1, c=1, y0=1).system
    assert [f.factor for f in system.coefficients.values()] == pytest.approx([4 * math.pi, 0.5, 1])


def test_extreme_values_do_not_overflow():
    s = gos.generalized_scaling(ode("y' = -a^3*b^3*y + c^4*y^2", "y(0) = y0", a=1e-200, b=1e200, c=1e-200, y0=1e300))
    assert s.log_coefficients["lambda1"] == pytest.approx(500 / 3)
    assert "e-167" in str(s)


def test_formulas_need_no_values():
    model = gos.Model(["y'' = -g"], ["y(0) = h", "y'(0) = 0"], {"t": "s"}, {"y": "m"}, {"g": "m/s^2", "h": "2 m"})
    s = gos.generalized_scaling(model)
    assert s.scale_formulas["t"].exponents == {"h": F(1, 2), "g": F(-1, 2)}
    assert "(no value)" in str(s)
    for needs_numbers in (lambda: s.scales, lambda: gos.optimal_scaling(model), lambda: gos.solve(model, [1])):
        with pytest.raises(gos.GosError, match="no value for g"):
            needs_numbers()


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ({"v": "m/s", "L": "m", "nu": "m^2/s"}, ["v*L/nu"]),
        ({"u": "m/s", "v": "km/h", "w": "m^2/s^2"}, ["v/u", "w/v^2"]),
        ({"a": "", "b": "%"}, ["a", "b"]),
        ({"m": "kg", "s": "s"}, []),
        ({"F": "N", "rho": "kg/m^3", "v": "m/s", "D": "m", "mu": "Pa s"}, 2),
        ({"K": "MPa m^0.5", "sigma": "Pa", "a": "mm"}, ["sigma^2*a/K^2"]),
    ],
)
def test_groups_are_sparse(units, expected):
    groups = gos.pi_groups(units).values()
    if isinstance(expected, int):
        assert len(groups) == expected
        assert all(len(g.exponents) <= 4 and max(map(abs, g.exponents.values())) <= 2 for g in groups)
    else:
        assert [str(group) for group in groups] == expected


def test_named_groups_are_checked_and_completed():
    units = {"g": "m/s^2", "R": "m", "h": "m", "v": "m/s"}
    assert list(gos.pi_groups(units, {"Fr": "v/sqrt(g*h)"})) == ["Fr", "pi1"]
    for named, cause in (({"a": "v/g"}, "dimensionless"), ({"a": "h/R", "b": "(R/h)^2"}, "group b .* not independent")):
        with pytest.raises(gos.GosError, match=cause):
            gos.pi_groups(units, named)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"small": 5}, "1 to 4"),
        ({"small": "lamda2"}, "did you mean 'lambda2'"),
        ({"small": True}, "unknown coefficient"),
        ({"small": 1, "norm": 3}, "norm"),
        ({"small": 1, "weights": [1, 2]}, "2 entries"),
        ({"small": 1, "weights": -1}, "negative"),
        ({"small": 1, "targets": math.nan}, "finite"),
    ],
)
def test_bad_options(projectile, options, cause):
    with pytest.raises(gos.GosError, match=cause):
        gos.constrained_scaling(projectile, **options)
