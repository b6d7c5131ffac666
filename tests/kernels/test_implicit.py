"""The implicit stepper on each variant: its order, the published stiff problems, and the choice of stepper."""

import json
import math
import warnings

import numpy as np
import pytest
from helpers import DATA, case, fine_times, ode, tight
from scipy.linalg import expm

import gos
from gos import _kernels
from gos.engine.compiler import factorisation
from gos.engine.runtime import cores

pytestmark = pytest.mark.usefixtures("variant")
PUBLISHED = json.loads((DATA / "stiff_end_values.json").read_text())
# k2, k3 and the largest size error; E0, S0 and both measures for S and for C. From SciPy at rtol 1e-12.
ROBERTSON, ENZYME = (
    np.loadtxt(DATA / f"{name}_error.csv", delimiter=",", skiprows=1) for name in ("robertson", "enzyme")
)


def orders(model, end, exact, steps):
    runs = [gos.solve(model, [end], rtol=1, atol=1, max_step=step, method="implicit") for step in steps]
    errors = np.array([abs(run.to_dataarray().values[:, 0] - exact) for run in runs])
    return np.log2(errors[:-1] / errors[1:]).ravel()


def test_fifth_order_on_a_stiff_equation():
    model = ode(["x' = z*cos(t)", "z' = -k*(z^3 + z - x^3 - x) + z*cos(t)"], ["x(0) = 1", "z(0) = 1"], k=1e9)
    assert orders(model, 2, math.exp(math.sin(2)), (1 / 8, 1 / 16, 1 / 32)) == pytest.approx([5] * 4, abs=0.2)


def test_fifth_order_with_an_algebraic_equation_and_with_time():
    model = ode(["x' = z*cos(t)", "z^3 + z = x^3 + x"], ["x(0) = 1", "z(0) = 1"])
    assert orders(model, 2, math.exp(math.sin(2)), (1 / 8, 1 / 16, 1 / 32)) == pytest.approx([5] * 4, abs=0.2)


@pytest.mark.parametrize("method", ["auto", "implicit"])
@pytest.mark.parametrize("name", ["robertson", "robertson_dae", "hires", "pollution"])
def test_published_values(name, method):
    published = PUBLISHED[name.removesuffix("_dae")]
    result = gos.solve(gos.load(name) if name == "robertson" else case(name), [published["t"]], method=method)
    assert result.to_dataarray().values[:, 0] == pytest.approx(published["y"], rel=1e-6, abs=0)
    assert result.steps < 3000 and "pivoted" not in result.attrs


def assert_within_the_limit(result, expected):
    assert np.all(abs(result.error.values.ravel() - expected) <= 2e-3 * expected + 1e-12)
    assert "pivoted" not in result.attrs


@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_the_robertson_map(method):
    axes = {"k2": np.unique(ROBERTSON[:, 0]), "k3": np.unique(ROBERTSON[:, 1])}
    assert_within_the_limit(
        gos.error_map(gos.load("robertson"), "k3*B*C", axes, until=100, method=method), ROBERTSON[:, 2]
    )


@pytest.mark.parametrize(
    ("column", "observe", "measure"), [(2, "S", "size"), (3, "S", "variation"), (4, "C", "size"), (5, "C", "variation")]
)
def test_the_enzyme_map(column, observe, measure):
    axes = {"E0": np.unique(ENZYME[:, 0]), "S0": np.unique(ENZYME[:, 1])}
    result = gos.error_map(case("enzyme_two"), "C'", axes, until=100, observe=observe, measure=measure)
    expected = ENZYME[:, column]
    if (observe, measure) == ("C", "variation"):
        # The reference takes the floor of the variation from zero, and gos from the level E0 where that is nearer.
        times, varying = fine_times(0, 100), ENZYME[:, 4] / ENZYME[:, 5] - 1e-6  # as a share of the square
        mean = gos.solve(case("enzyme_two"), times, axes).C.integrate("t").values.ravel() / 100
        nearness = np.minimum(np.abs(ENZYME[:, 0] / mean - 1), 1)
        expected = ENZYME[:, 4] / (varying + 1e-6 * (varying + (1 - varying) * nearness**2))
    assert_within_the_limit(result, expected)


@pytest.mark.parametrize("small", ["k3*B*C", "B'"])
def test_bits_do_not_depend_on_neighbours_threads_or_the_width_of_the_block(small, monkeypatch):
    model, k2, k3 = gos.load("robertson"), np.geomspace(1, 1e9, 30), np.geomspace(1e-2, 1e6, 20)
    whole = gos.error_map(model, small, {"k2": k2, "k3": k3}, until=100, threads=1)
    assert whole.identical(gos.error_map(model, small, {"k2": k2, "k3": k3}, until=100, threads=2))
    shuffled = {"k3": np.random.default_rng(0).permutation(k3)[:7], "k2": k2[::-3]}
    for lanes in _kernels.LANES[cores.variant()]:
        monkeypatch.setattr(cores, "lanes_for", lambda program, points, lanes=lanes: lanes)
        assert gos.error_map(model, small, shuffled, until=100).transpose().equals(whole.sel(shuffled))


def test_every_width_gives_the_same_solutions_and_studies(projectile, monkeypatch):
    model = ode(
        ["x' = y*exp(-x^2) + tanh(y)/(2 + sin(t))", "y' = -k*(y - cos(x)^2) + abs(x)^1.3"],
        ["x(0) = 0", "y(0) = 3"],
        "x > 4",
        k=1,
    )
    found = []
    for lanes in _kernels.LANES[cores.variant()]:
        monkeypatch.setattr(cores, "lanes_for", lambda program, points, lanes=lanes: lanes)
        solution = gos.solve(model, np.linspace(0, 9, 20), {"k": np.geomspace(1, 1e6, 11)})
        found.append((solution, gos.rounding_study(projectile, [5, 9], until=700)))
    assert all(a.identical(b) for results in found for a, b in zip(results, found[0], strict=True))


@pytest.mark.parametrize("equation", ["y = sin(t)", "y' = -k*(y - sin(t)) + cos(t)"])
def test_curves_are_right_where_the_ends_of_any_step_are(equation):
    times = np.linspace(0, 100, 1001)
    result = gos.solve(ode(["x' = 0", equation], ["x(0) = 1", "y(0) = 0"], k=1e12), times, rtol=1e-6, method="implicit")
    assert result.y.values == pytest.approx(np.sin(times), abs=3e-5)


def test_a_point_changes_stepper_both_ways():
    """It is stiff at first and then oscillates for long, which the explicit stepper follows in fewer steps."""
    model = ode(["x' = -k*exp(-t^2)*(x - cos(t)) + y", "y' = -x"], ["x(0) = 0", "y(0) = 1"], k=1e7)
    runs = {
        method: gos.solve(model, [300], method=method, rtol=1e-7, max_steps=10**7)
        for method in ("auto", "explicit", "implicit")
    }
    assert runs["auto"].x.item() == pytest.approx(runs["explicit"].x.item(), abs=1e-4)
    assert runs["explicit"].steps > 100 * runs["auto"].steps
    late = {
        method: gos.solve(model, [600], method=method, rtol=1e-7).steps - runs[method].steps
        for method in ("auto", "implicit")
    }
    plain = ode(["x' = y", "y' = -x"], [f"{key}(0) = {runs['auto'][key].item()}" for key in "xy"])
    explicit = gos.solve(plain, [300], method="explicit", rtol=1e-7).steps
    assert abs(late["auto"] - explicit) < 0.03 * explicit < abs(late["implicit"] - explicit)


def test_a_point_that_is_not_stiff_stays_explicit():
    model, times = gos.load("pendulum"), np.linspace(0, 200, 9)
    assert gos.solve(model, times).equals(gos.solve(model, times, method="explicit"))


def test_relaxation_oscillations():
    times, mu = np.array([0, 500, 1000, 2500.0]), 1000
    expected = tight(lambda t, y: [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]], [2, 0], times, "LSODA", 1e-12)[0]
    result = gos.solve(ode("y'' = mu*(1 - y^2)*y' - y", ["y(0) = 2", "y'(0) = 0"], mu=mu), times)
    assert result.y.values == pytest.approx(expected, rel=1e-5)
    assert result.steps < 20_000


@pytest.mark.parametrize("method", ["auto", "implicit"])
@pytest.mark.parametrize("rate", ["y^2", "1 + y^2", "y^3", "exp(y)"])
def test_no_stepper_leaps_over_a_blow_up(rate, method):
    with pytest.raises(gos.GosError, match=r"step_underflow|not_finite"):
        gos.solve(ode(f"y' = {rate}", "y(0) = 1"), [3], method=method, rtol=1e-4)


def sparse_linear_model(seed, count=25):
    rng = np.random.default_rng(seed)
    flows = np.where(rng.random((count, count)) < 0.12, 10.0 ** rng.integers(-2, 6, (count, count)), 0)
    matrix = flows - np.diag(flows.sum(axis=0) + 0.125)
    equations = [f"y{i}' = " + " ".join(f"{a:+}*y{j}" for j, a in enumerate(row) if a) for i, row in enumerate(matrix)]
    return ode(equations, [f"y{i}(0) = {i % 3}" for i in range(count)]), expm(2 * matrix) @ (np.arange(count) % 3)


@pytest.mark.parametrize("seed", range(4))
def test_random_sparse_systems_agree_with_the_matrix_exponential(seed):
    model, expected = sparse_linear_model(seed)
    assert gos.solve(model, [2]).to_dataarray().values[:, 0] == pytest.approx(expected, rel=1e-6, abs=1e-11)


def test_too_much_fill_goes_to_the_dense_solver(monkeypatch):
    monkeypatch.setattr(factorisation, "MOST_PRODUCTS", 5)
    model, expected = sparse_linear_model(9)
    result = gos.solve(model, [2])
    assert result.to_dataarray().values[:, 0] == pytest.approx(expected, rel=1e-6, abs=1e-11)
    assert result.attrs["pivoted"] == 1


def test_only_points_whose_pivots_fail_are_pivoted_and_the_warning_filters_stay():
    """A rotation, in which either pairing of equations and unknowns has a zero pivot at some angle."""
    equations = ["x' = -u", "c*u - s*v = x", "s*u + c*v = 0"]
    model = gos.Model(equations, ["x(0) = 1"], ["t"], ["x", "u", "v"], {"c": 1, "s": 1})
    axes = {"c": [0, 1e-20, 1], "s": [0.5, 2]}
    gos.solve(model, [1], axes)  # importing SciPy adds filters of its own
    filters = list(warnings.filters)
    result, other_way = gos.solve(model, [1], axes, threads=2), gos.solve(model, [1], {"s": axes["c"], "c": axes["s"]})
    assert result.attrs.get("pivoted", 0) + other_way.attrs.get("pivoted", 0) == 4
    for found in (result, other_way):
        assert found.x.values.ravel() == pytest.approx(
            np.exp(-found.c / (found.c**2 + found.s**2)).transpose(*found.status.dims).values.ravel()
        )
    assert warnings.filters == filters
