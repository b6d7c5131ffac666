"""The kernel on each variant: its functions, its order, its statuses and its stop conditions."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import applied, ode

import gos
from gos._kernels import codes
from gos._kernels.codes import Op, Status
from gos.engine.compiler.operations import OP_OF

pytestmark = pytest.mark.usefixtures("variant")
SPECIAL = [0.0, -0.0, 1.0, -1.0, math.inf, -math.inf, math.nan, 5e-324, 1e-310, 1e308, -1e308, 709.7, -745.0, -800.0]


@pytest.mark.parametrize(
    "name", ["exp", "log", "sin", "cos", "sqrt", "sign", "tanh", "asinh", "floor", "ceil", "log10"]
)
def test_functions_match_numpy(variant, name):
    rng = np.random.default_rng(0)
    near_zeros = np.arange(1, 2000) * math.pi / 2
    x = np.r_[
        SPECIAL, near_zeros, 1 + rng.normal(size=500) * 1e-9, rng.normal(size=20_000) * 10 ** rng.uniform(-8, 8, 20_000)
    ]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            applied(variant, OP_OF[name], x),
            getattr(np, name)(x),
            rtol=1e-15,
            atol=1e-30 * (name in ("sin", "cos")),
        )


@pytest.mark.parametrize(
    ("op", "reference", "rtol"), [(Op.DIV, np.divide, 2.3e-16), (Op.POW, np.power, 2e-13), (Op.MIN, np.minimum, 0)]
)
def test_binary_operations_match_numpy(variant, op, reference, rtol):
    values = np.r_[SPECIAL, np.random.default_rng(0).normal(size=100) * 10 ** np.linspace(-3, 3, 100), 2, -3]
    a, b = (grid.ravel() for grid in np.meshgrid(values, values))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(applied(variant, op, a, b), reference(a, b), rtol=rtol, atol=1e-319)


def test_fifth_order_convergence():
    model = ode("y' = y*cos(t)", "y(0) = 1")
    runs = [gos.solve(model, [8], rtol=1, atol=1, max_step=step) for step in (0.1, 0.05, 0.025)]
    errors = [abs(run.y.item() - math.exp(math.sin(8))) for run in runs]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(5, abs=0.35)


@pytest.mark.parametrize("until", [-1, 4, 100, 1e4])
def test_a_stop_that_is_met_and_left_within_a_step(until):
    result = gos.solve(ode("y' = 3*t^2 + 12*t - 4", "y(-8) = -120", "y >= 0"), [-7, until])
    assert float(result.end) == pytest.approx(-6, rel=1e-11)
    assert result.y.values == pytest.approx([-45, math.nan], nan_ok=True)


def test_a_stop_that_is_met_between_two_nodes():
    model = ode("y'' = -2", ["y(0) = 0", "y'(0) = v"], "y >= 1 - 1e-8", v=2)
    speeds = 2 + np.linspace(0, 1e-4, 50)
    expected = (speeds - np.sqrt(speeds**2 - 4 + 4e-8)) / 2
    assert gos.solve(model, [1000], {"v": speeds}).end.values == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("level", [1e-3, 1e-12, 1e-40, 1e-200])
@pytest.mark.parametrize("stop", ["y >= level", "t >= level", "sqrt(y) >= sqrt(level) or y < -1"])
def test_stops_are_located_to_relative_accuracy(stop, level):
    assert float(gos.solve(ode("y' = 1", "y(0) = 0", stop, level=level), [1]).end) == pytest.approx(
        level, rel=1e-11, abs=0
    )


@pytest.mark.parametrize(("stop", "end"), [("abs(y) <= 0.5", -0.5), ("y > 5 and y < 5.01", 5), ("y^2 <= 1e-4", -0.01)])
def test_a_stop_with_a_narrow_window(stop, end):
    starts = np.linspace(-90, -10, 40)
    ends = gos.solve(ode("y' = 1", "y(0) = a", stop, a=-1), [500], {"a": starts}).end.values
    assert ends == pytest.approx(end - starts)


def test_a_stop_that_oscillates_in_time():
    assert float(gos.solve(ode("y' = -y/1000", "y(0) = 1", "sin(t) > 0.9"), [100]).end) == pytest.approx(math.asin(0.9))


def test_a_strict_stop_may_start_on_its_boundary():
    ends = [gos.solve(ode("y'' = -2", ["y(0) = 0", "y'(0) = 3"], stop), [0, 9]).end for stop in ("y < 0", "y <= 0")]
    assert ends == pytest.approx([3, 0])


@pytest.mark.parametrize("force", ["t^3", "max(t - 5, 0)^2"])
def test_a_stop_does_not_hold_back_a_lift_off(force):
    result = gos.solve(ode(f"y'' = {force}", ["y(0) = 0", "y'(0) = 0"], "y < 0"), [9])
    assert result.y.item() == pytest.approx(9**5 / 20 if force == "t^3" else 4**4 / 12)


def test_a_right_hand_side_that_is_nan_fails_at_once():
    with pytest.raises(gos.GosError, match=r"t = 0 .*NaN"):
        gos.solve(ode("y' = sqrt(y)", "y(0) = -1"), [1])


def test_each_failure_has_its_status_and_leaves_its_neighbours_alone():
    model = ode("y' = a*y^2 + sqrt(b - t) + cos(w*t)", "y(0) = 1", a=0, b=9, w=1)
    axes = {"a": [0, 5], "b": [-1, 1, 9], "w": [1, 1e5]}
    with pytest.warns(gos.GosWarning, match="11 of 12 points failed") as caught:
        result = gos.solve(model, [2], axes, max_steps=5000)
    assert (len(caught), caught[0].filename) == (1, __file__)
    status = result.status.sel
    assert (status(b=-1) == Status.NOT_FINITE).all()
    assert (status(a=0, b=1, w=1), status(a=5, b=9, w=1), status(a=0, b=9, w=1e5)) == (
        Status.NOT_FINITE, Status.STEP_UNDERFLOW, Status.STEP_BUDGET,
    )  # fmt: skip
    assert float(result.end.sel(a=0, b=1, w=1)) == pytest.approx(1)
    alone = gos.solve(model, [2], {"a": [0], "b": [9], "w": [1]}, max_steps=5000)
    assert result.y.sel(a=0, b=9, w=1).item() == alone.y.item() == pytest.approx(1 + math.sin(2) + (27 - 7**1.5) / 1.5)
    assert result.y.isnull().sum() == 11


@pytest.mark.parametrize("count", [0, 1, 7, 31, 33, 100])
def test_sizes_that_are_no_multiple_of_the_block(projectile, count):
    values = np.geomspace(1e-3, 1e3, 100)
    whole = gos.error_map(projectile, 3, {"pi2": values})
    part = gos.error_map(projectile, 3, {"pi2": values[:count]})
    assert part.equals(whole.isel(pi2=slice(count)))
    assert gos.solve(projectile, [0, 1, 2], {"h0": values[:count]}).y.shape == (count, 3)
    assert gos.rounding_study(projectile, [9], until=9, axes={"h0": values[:count]}).error.shape == (6, 1, count)


def test_read_only_strided_and_integer_arrays(projectile):
    integers = np.arange(1, 41)
    frozen = integers.astype(float)
    frozen.flags.writeable = False
    expected = gos.error_map(projectile, 2, {"h0": list(frozen)}).error.values
    for values in (integers, integers.astype(">i2"), frozen, np.repeat(frozen, 3)[::3], frozen[::-1].copy()[::-1]):
        assert np.array_equal(gos.error_map(projectile, 2, {"h0": values}).error, expected)
        assert np.array_equal(gos.round_decimals(values, 2), frozen)
        assert np.array_equal(gos.solve(projectile, values).y, gos.solve(projectile, list(frozen)).y)


def test_a_variant_that_cannot_run_is_refused(projectile, monkeypatch):
    monkeypatch.setenv("GOS_KERNEL", "avx1024")
    with pytest.raises(gos.GosError, match="runs only baseline"):
        gos.solve(projectile, [1])


def test_the_stub_lists_the_compiled_codes():
    stub = ast.parse(Path(codes.__file__).with_name("codes.pyi").read_text())
    for enum in (node for node in stub.body if isinstance(node, ast.ClassDef)):
        assert {line.targets[0].id: line.value.value for line in enum.body} == dict(
            getattr(codes, enum.name).__members__
        )
