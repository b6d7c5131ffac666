"""Algebraic equations: their initial values, their index, and what cannot take them."""

import math

import numpy as np
import pytest
from helpers import case, tight
from scipy.optimize import brentq

import gos

TIMES = np.linspace(0, 2, 9)


def dae(equations, conditions, unknowns, stop=(), **parameters):
    return gos.Model(equations, conditions, ["t"], unknowns.split(), parameters, stop=stop)


@pytest.mark.parametrize("scaling", [None, "gos"])
def test_the_initial_value_follows_from_the_equation(scaling):
    result = gos.solve(case("robertson_dae"), [0, 40], scaling=scaling)
    assert result.C.values == pytest.approx([0, 0.2841637], abs=1e-7)


@pytest.mark.parametrize(
    ("equation", "root"),
    [
        ("z^2 = x", np.sqrt),
        ("exp(40*z) = 1e-30*x", lambda x: np.log(1e-30 * x) / 40),
        ("atan(z - 300) = x/9", lambda x: 300 + np.tan(x / 9)),
        ("sqrt(-z) = x", lambda x: -(x**2)),
        ("log(z) = x - 30", lambda x: np.exp(x - 30)),
        ("z - 1e-14/z = 1e-9*x", lambda x: 5e-10 * x + np.sqrt(25e-20 * x**2 + 1e-14)),
    ],
)
def test_roots_far_from_the_first_guess(equation, root):
    result = gos.solve(dae(["x' = -x", equation], ["x(0) = 4"], "x z"), TIMES)
    assert result.z.values == pytest.approx(root(4 * np.exp(-TIMES)), rel=1e-6, abs=0)


def test_a_condition_chooses_the_root_and_is_not_overruled_in_silence():
    equations = ["x' = -x", "z^2 = x"]
    assert gos.solve(dae(equations, ["x(0) = 4", "z(0) = -2"], "x z"), [0]).z.item() == pytest.approx(-2)
    with pytest.warns(gos.GosWarning, match="z starts at -2, which the algebraic equations require"):
        gos.solve(dae(equations, ["x(0) = 4", "z(0) = -1"], "x z"), TIMES)


def test_coupled_equations_whose_equal_guesses_are_singular():
    result = gos.solve(dae(["x' = -x", "u*v = 2*x", "u + v = 3"], ["x(0) = 1"], "x u v"), TIMES)
    assert (result.u * result.v).values == pytest.approx(2 * np.exp(-TIMES))


def test_a_condition_on_the_algebraic_unknown_can_stand_in_for_another():
    assert gos.solve(dae(["x' = -x", "x + z = 5"], ["z(0) = 2"], "x z"), [1]).x.item() == pytest.approx(3 / math.e)


@pytest.mark.parametrize("conditions", [["S(0) = 2", "C(0) = 2/3"], ["S(0) + C(0) = 8/3"]])
def test_only_the_rate_of_a_sum_is_known(conditions):
    def free(total):
        return brentq(lambda s: s + s / (1 + s) - total, 0, 9, xtol=1e-14)

    result = gos.solve(dae(["(S + C)' = -C", "0 = (1 - C)*S - C"], conditions, "S C"), TIMES)
    (totals,) = tight(lambda t, y: [free(y[0]) - y[0]], [8 / 3], TIMES)
    assert result.S.values == pytest.approx([free(total) for total in totals])
    assert list(result.data_vars) == ["S", "C"]


def test_a_floating_capacitor():
    model = dae(["c*(u' - v') = 1 - u", "c*(v' - u') = -v"], ["u(0) - v(0) = 0"], "u v", c=0.5)
    assert gos.solve(model, TIMES).v.values == pytest.approx(0.5 * np.exp(-TIMES))


def test_an_unknown_that_is_a_derivative_or_a_function_of_time():
    assert gos.solve(dae(["x'' = -x", "a = x''"], ["x(0) = 1", "x'(0) = 0"], "x a"), TIMES).a.values == pytest.approx(
        -np.cos(TIMES)
    )
    assert gos.solve(dae(["y^3 + y = t"], [], "y"), [-2, 0, 10]).y.values == pytest.approx([-1, 0, 2], abs=1e-8)


def test_stops_and_jumps_in_time():
    model = dae(["x' = z", "z^3 = if(t < 1, 1, 8)"], ["x(0) = 0"], "x z", "x*z >= 6")
    result = gos.solve(model, [0.5, 1.5, 9])
    assert result.z.values == pytest.approx([1, 2, math.nan], nan_ok=True)
    assert float(result.end) == pytest.approx(2)


@pytest.mark.parametrize(
    ("equations", "conditions", "unknowns", "message"),
    [
        (["x' = z", "x = sin(t)"], ["x(0) = 0"], "x z", "equation 2 only ties x.*index above 1.*until z appears"),
        (["x'' = -f*x", "y'' = -f*y - 1", "x^2 + y^2 = 1"], [], "x y f", "equation 3 only ties x, y.*index above 1"),
        (
            ["x' = u + z", "u = x", "z^2 + x = 0"],
            ["x(0) = 1"],
            "x u z",
            "equation 3 has no solution for z at the start",
        ),
        (["x' = u + z", "exp(u) = -x", "z^2 = x"], ["x(0) = 1"], "x u z", "equation 2 has no solution for u"),
        (["x' = z", "a*z = x - 1"], ["x(0) = 2"], "x z", "equation 2 has no solution for z"),
        (["(x + z)' = 1", "z^3 = x"], ["x(0) = 1"], "x z", r"missing initial condition: z\(0\)"),
        (["x' + x*z' = 1", "z = x"], ["x(0) = 1"], "x z", "equation 1: it ties . ?' to . ?' by a factor that varies"),
    ],
)
def test_faults_name_the_equation(equations, conditions, unknowns, message):
    with pytest.raises(gos.GosError, match=message):
        gos.solve(dae(equations, conditions, unknowns, a=0), [1])


def test_points_without_a_solution_fail_alone():
    model = dae(["x' = -x - b", "z^2 = x - a"], ["x(0) = 1"], "x z", a=-1, b=0.01)
    with pytest.warns(gos.GosWarning, match="1 no_solution .equation 2"):
        result = gos.error_map(model, "b", {"a": [-1, 2]}, until=1)
    assert result.status.values.tolist() == [0, result.status.flag_meanings.split().index("no_solution")]


def test_a_solution_that_ends_at_a_fold_is_a_failure():
    with pytest.raises(gos.GosError, match="failed at t = 1"):
        gos.solve(dae(["x' = -1", "z^2 = x"], ["x(0) = 1"], "x z"), [2])


@pytest.mark.parametrize(
    "call",
    [
        lambda model: gos.solve(model, [1], method="explicit"),
        lambda model: gos.solve(model, [1], digits=9),
        lambda model: gos.rounding_study(model, until=1),
        lambda model: gos.generalized_scaling(model).to_ode(),
    ],
)
def test_what_cannot_take_an_algebraic_equation_says_so(call):
    with pytest.raises(gos.GosError, match="equation 3: an algebraic equation"):
        call(case("robertson_dae"))


def test_a_model_with_an_algebraic_equation_can_be_reduced():
    reduction = gos.reduce_model(case("robertson_dae"), "1e-4 s", 1e-3)
    assert "k3*B*C in equation 1" in reduction.dropped
    assert 0 < reduction.error <= 1e-3
