"""Tests that start on their threshold, and steps that could cover several crossings."""

import numpy as np
import pytest

import gos

TIME, G = ["t"], 9.81


def height_of_a_ball(speed, time):
    """It leaves the floor at `speed`, and keeps 0.9 of it at each bounce."""
    while time > 2 * speed / G:
        time, speed = time - 2 * speed / G, 0.9 * speed
    return speed * time - G * time**2 / 2


def ball(floor, test):
    events = [{"when": test, "set": {"y'": "-0.9*y'"}}]
    parameters = {"g": G, "v0": 3, "floor_": floor}
    return gos.Model(["y'' = -g"], ["y(0) = floor_", "y'(0) = v0"], TIME, ["y"], parameters, events=events)


@pytest.mark.parametrize("method", ["auto", "implicit"])
@pytest.mark.parametrize(("floor", "test"), [(0, "y <= 0"), (0, "y < 0"), (0, "0 >= y"), (50, "y <= floor_")])
def test_a_ball_that_starts_on_the_floor_bounces(floor, test, method):
    found = gos.solve(ball(floor, test), [3], method=method).y.item()
    assert found - floor == pytest.approx(height_of_a_ball(3, 3), abs=1e-6)


@pytest.mark.parametrize("native", ["off", "on"])
def test_so_does_each_ball_of_many(native, monkeypatch):
    monkeypatch.setenv("GOS_NATIVE", native)
    speeds = np.linspace(2, 20, 37)
    found = gos.solve(ball(0, "y <= 0"), [3], {"v0": speeds}).y.values[:, 0]
    np.testing.assert_allclose(found, [height_of_a_ball(speed, 3) for speed in speeds], atol=1e-6)


def time_above_zero(equations, conditions, until):
    unknowns = [*dict.fromkeys(each[0] for each in conditions), "s"]
    model = gos.Model([*equations, "s' = if(y > 0, 1, 0)"], [*conditions, "s(0) = 0"], TIME, unknowns)
    return gos.solve(model, [until]).s.item()


def test_a_switch_that_starts_on_its_threshold_is_seen_to_leave_it():
    assert time_above_zero(["y'' = -10"], ["y(0) = 0", "y'(0) = 1"], 50) == pytest.approx(0.2)


def test_also_if_it_starts_at_rest():
    assert time_above_zero(["y''' = -30"], ["y(0) = 0", "y'(0) = 0", "y''(0) = 1"], 50) == pytest.approx(0.1)


def test_also_if_it_only_grazes_the_other_side():
    equations, conditions = ["y' = z - 1", "z' = -z"], ["y(0) = 0", "z(0) = 1.0001"]
    assert time_above_zero(equations, conditions, 50) == pytest.approx(2e-4, rel=1e-3)


def test_a_stop_that_is_met_just_after_the_start_is_not_stepped_over():
    model = gos.Model(["y'' = 10"], ["y(0) = 0", "y'(0) = -1"], TIME, ["y"], stop=["y < 0"])
    assert gos.solve(model, [50]).end.item() < 1e-9


def test_a_rocket_lifts_off_from_a_large_radius():
    model = gos.Model(["r'' = 3"], ["r(0) = R", "r'(0) = 0"], TIME, ["r"], {"R": 6378137.0}, stop=["r < R"])
    assert gos.solve(model, [100]).r.item() == pytest.approx(6378137 + 15000)


@pytest.mark.parametrize("roots", [(1, 2, 30), (1, 2, 4), (20, 21, 22), (3, 4, 49), (0.1, 0.2, 0.3)])
def test_a_cubic_stops_at_the_first_of_three_crossings(roots):
    cubic = -np.polynomial.Polynomial.fromroots(roots)
    conditions = [f"y{chr(39) * k}(0) = {cubic.deriv(k)(0):.12g}" for k in range(3)]
    model = gos.Model(["y''' = -6"], conditions, TIME, ["y"], stop=["y < 0"])
    assert gos.solve(model, [50]).end.item() == pytest.approx(roots[0])
    assert time_above_zero(["y''' = -6"], conditions, 50) == pytest.approx(roots[0] + roots[2] - roots[1])
