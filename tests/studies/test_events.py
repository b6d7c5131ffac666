"""Events, from the model file to the kernel's lanes."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import DATA, case, squared_error

import gos
from gos._kernels.codes import Status

TABLET_AXES = {"k": np.geomspace(0.01, 300, 13), "tau": np.linspace(5, 30, 11)}


@pytest.fixture(params=["auto", "implicit"])
def method(request):
    return request.param


def model_with(events, equations=(), **initial):
    conditions = [f"{name}(0) = {value}" for name, value in initial.items()]
    return gos.Model(equations, conditions, ["t"], list(initial), {}, events=events)


def amounts(times, k, k2):
    """The tablets' closed form."""

    def decayed(amount, t):
        return amount * np.exp(-k * t) / (1 - amount * k2 / k * np.expm1(-k * t))

    result, amount = np.zeros(len(times)), 0
    for dosed in np.arange(1, times[-1] + 1e-9, 12):
        result = np.where(times >= dosed, decayed(amount + 100, np.maximum(times - dosed, 0)), result)
        amount = decayed(amount + 100, 12)
    return result


@pytest.mark.parametrize("scaling", [None, "gos"])
def test_tablets(scaling, method):
    times = np.array([0, 0.5, 1, 13, 100, 720])  # a sample at a dose has the value after it
    result = gos.solve(case("tablets"), times, scaling=scaling, method=method)
    assert result.A.values == pytest.approx(amounts(times, 0.1, 1e-6), rel=1e-7)
    assert result.A.values[-1] == pytest.approx(47.56839, abs=1e-5)


def test_the_error_of_a_dosed_model(method):
    times = np.linspace(0, 100, 400_001)
    expected = squared_error(amounts(times, 0.1, 1e-3), amounts(times, 0.1, 0), times)
    result = gos.error_map(case("tablets"), "k2*A^2", {"k2": [1e-3]}, until=100, method=method)
    assert result.error.item() == pytest.approx(expected, rel=1e-4)


def test_each_model_of_a_pair_has_its_own_event_times():
    sawtooth = [{"when": "y >= 1", "set": {"y": "0"}}]
    model = gos.Model("y' = 1 + e", "y(0) = 0", ["t"], ["y"], {"e": 0.05}, events=sawtooth)
    times = np.linspace(0, 5.5, 1_000_001)
    expected = squared_error(np.mod(1.05 * times, 1), np.mod(times, 1), times)
    assert gos.error_map(model, "e", {}, until=5.5).error.item() == pytest.approx(expected, rel=1e-4)


def test_a_ball_bounces_until_its_bounces_accumulate(method):
    ball, fall = case("ball"), math.sqrt(2 / 9.81)
    bounces = fall * np.array([1, 1 + 1.6, 1 + 1.6 + 1.28])
    assert bounces == pytest.approx([0.4515236, 1.1739615, 1.7519117])
    assert gos.solve(ball, bounces, method=method).y.values == pytest.approx(0, abs=1e-9)
    tops = gos.solve(ball, (bounces[1:] + bounces[:-1]) / 2, method=method)
    assert tops.y.values == pytest.approx([0.8**2, 0.8**4])
    with pytest.raises(gos.GosError, match=r"t = 4\.0637.*chattering: event 1, when y <= 0.*stop"):
        gos.solve(ball, [5], method=method)


def test_a_stop_condition_cures_the_ball():
    ball = case("ball")
    resting = "y'^2/2 + g*y <= 1e-8*g*h"
    keys = (ball.equations, ball.conditions, ball.independent, ball.unknowns, ball.parameters)
    assert gos.solve(gos.Model(*keys, stop=resting, events=ball.events), [5]).end.item() == pytest.approx(4.063, 1e-3)


def test_a_point_that_chatters_leaves_its_neighbours_alone():
    with pytest.warns(gos.GosWarning, match="chattering"):
        result = gos.solve(case("ball"), [5], axes={"e": [0.8, 1]})
    assert result.status.values.tolist() == [Status.CHATTERING, Status.OK]


def test_all_values_are_worked_out_before_any_is_set():
    result = gos.solve(model_with([{"at": 1, "set": {"a": "b", "b": "a"}}], a=1, b=2), [2])
    assert (result.a.item(), result.b.item()) == (2, 1)


@pytest.mark.parametrize(
    ("timing", "fired"),
    [
        ({"at": 0}, [1, 1, 1]),
        ({"at": -1}, [0, 0, 0]),
        ({"at": -1, "every": 2}, [0, 1, 5]),
        ({"at": 0, "every": 0.1, "count": 14}, [1, 11, 14]),
        ({"at": 0.5, "delay": 1}, [0, 0, 1]),
        ({"when": "x >= 0"}, [0, 0, 0]),
        ({"when": "x >= 0", "at_start": True}, [1, 1, 1]),
        ({"when": "sin(x) < 0"}, [0, 0, 2]),
        ({"when": "x > 0.2 and x < 0.200001"}, [0, 1, 1]),
        ({"when": "(x - 0.2)^2 < 1e-8"}, [0, 1, 1]),
        ({"when": "x > 0.2 and x < 0.4", "delay": 1}, [0, 0, 1]),
        ({"when": "x > 0.2 and x < 0.4", "delay": 1, "persistent": False}, [0, 0, 0]),
        ({"when": "mod(t, 1) > 0.5", "delay": 4}, [0, 0, 6]),
    ],
    ids=str,
)
def test_when_an_event_fires(timing, fired, method):
    model = model_with([timing | {"set": {"n": "n + 1"}}], "x' = 1", x=0, n=0)
    assert gos.solve(model, [0, 1, 10], method=method).n.values.tolist() == fired


@pytest.mark.parametrize(("from_trigger", "value"), [(False, 3), (True, 1)])
def test_a_delayed_event_takes_its_values_late_or_early(from_trigger, value):
    event = {"when": "x >= 1", "delay": 2, "values_from_trigger": from_trigger, "set": {"y": "x"}}
    assert gos.solve(model_with([event], "x' = 1", x=0, y=0), [5]).y.item() == pytest.approx(value)


@pytest.mark.parametrize(("priorities", "value"), [((1, 1), 4), ((2, 1), 4), ((1, 2), 3)])
def test_events_at_one_time_go_by_priority_and_then_in_order(priorities, value):
    events = [{"at": 1, "priority": p, "set": {"y": y}} for p, y in zip(priorities, ("y + 1", "2*y"), strict=True)]
    assert gos.solve(model_with(events, y=1), [2]).y.item() == value


def test_events_that_set_each_other_off_for_ever_end():
    events = [{"when": "y > 0", "set": {"y": "-1"}}, {"when": "y < 0", "set": {"y": "1"}}, {"at": 1, "set": {"y": "1"}}]
    with pytest.raises(gos.GosError, match="t = 1 with status chattering"):
        gos.solve(model_with(events, y=0), [2])


def test_too_many_delayed_firings_are_a_status():
    model = model_with([{"when": "mod(t, 1) > 0.5", "delay": 40, "set": {"n": "n + 1"}}], n=0)
    with pytest.raises(gos.GosError, match="event_overflow: event 1"):
        gos.solve(model, [100])


def test_algebraic_unknowns_follow_an_event():
    equations, events = ["x' = -z", "z^3 + z = x^3 + x"], [{"at": 1, "set": {"x": "2"}}]
    model = gos.Model(equations, "x(0) = 1", ["t"], ["x", "z"], {}, events=events)
    assert gos.solve(model, [1, 2]).z.values == pytest.approx([2, 2 / math.e])


def test_a_points_bits_do_not_depend_on_its_neighbours(variant):
    model = case("tablets")
    whole = gos.error_map(model, "k2*A^2", TABLET_AXES, until=100).error.values
    for i, j in ((0, 0), (5, 7), (12, 3)):
        axes = {"k": TABLET_AXES["k"][[i]], "tau": TABLET_AXES["tau"][[j]]}
        assert gos.error_map(model, "k2*A^2", axes, until=100).error.item() == whole[i, j]


def test_stores_and_executors_give_the_same_map(tmp_path):
    pytest.importorskip("zarr")

    def run(**options):
        return gos.error_map(case("tablets"), "k2*A^2", TABLET_AXES, until=100, **options)

    with ThreadPoolExecutor(2) as executor:
        assert run(store=tmp_path / "map.zarr", executor=executor).equals(run())


def test_a_reduced_model_keeps_its_events():
    model = case("tablets")
    reduced = gos.reduce_model(model, 720).model
    assert list(reduced.equations) == ["A' = -k*A"] and reduced.events == model.events


def test_a_scaled_event_is_written_in_scaled_variables():
    scaling = gos.generalized_scaling(case("ball"))
    (event,) = scaling.events
    assert "y" in event and "y'" in event and str(scaling).count(event) == 1


def test_events_are_saved_as_format_2(tmp_path):
    model = case("tablets")
    model.save(tmp_path / "model.toml")
    assert (tmp_path / "model.toml").read_text().startswith("format = 2")
    assert gos.load(tmp_path / "model.toml") == model
    assert gos.load(DATA / "format1" / "model.toml").to_toml().startswith("format = 1")


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"at": "dose", "set": {"A": "dose"}}, "event 1.*dimension"),
        ({"at": "tau", "every": "dose", "set": {"A": "dose"}}, "event 1.*dimension"),
        ({"when": "A > tau", "set": {"A": "dose"}}, "event 1.*dimension"),
        ({"at": "tau", "set": {"A": "tau"}}, "event 1.*dimension"),
        ({"at": "tau", "set": {"dose": "A"}}, "event 1: set dose: .*declare it as an unknown"),
        ({"at": "A", "set": {"A": "dose"}}, "parameters only"),
        ({"when": "A", "set": {"A": "dose"}}, "must be a test"),
        ({"at": "tau"}, "what to set"),
        ({"set": {"A": "dose"}}, "either a test"),
        ({"when": "A > dose", "every": "tau", "set": {"A": "dose"}}, "every goes with at"),
        ({"at": "tau", "evry": "tau", "set": {"A": "dose"}}, "evry.*every"),
        ("A = 0", "must be a table"),
    ],
    ids=str,
)
def test_a_bad_event_is_named(event, message):
    with pytest.raises(gos.GosError, match=message):
        gos.Model("A' = -A/tau", "A(0) = 0", {"t": "h"}, {"A": "mg"}, {"dose": "1 mg", "tau": "1 h"}, events=[event])


@pytest.mark.parametrize(
    "timing", [{"at": 1, "every": 0}, {"at": 1, "every": -1}, {"when": "t > 1", "delay": -1}], ids=str
)
def test_a_period_or_a_delay_that_makes_no_sense_is_refused(timing):
    with pytest.raises(gos.GosError, match="event 1"):
        gos.solve(model_with([timing | {"set": {"n": "n + 1"}}], n=0), [5])


def test_a_negative_delay_on_an_axis_fails():
    event = {"when": "t > 1", "delay": "d", "set": {"n": "n + 1"}}
    model = gos.Model([], "n(0) = 0", ["t"], ["n"], {"d": 1}, events=[event])
    with pytest.warns(gos.GosWarning, match="not_finite"):
        result = gos.solve(model, [5], axes={"d": [-1, 0, 1]})
    assert result.n.values.ravel() == pytest.approx([math.nan, 1, 1], nan_ok=True)


def test_a_period_of_zero_on_an_axis_is_named():
    with pytest.warns(gos.GosWarning, match="event 1, whose period is zero"):
        gos.solve(case("tablets"), [48], axes={"tau": [0, 12]})


def test_an_event_that_sets_nan_fails():
    with pytest.raises(gos.GosError, match="t = 1 with status not_finite"):
        gos.solve(model_with([{"at": 1, "set": {"n": "sqrt(n - 1)"}}], n=0), [5])
