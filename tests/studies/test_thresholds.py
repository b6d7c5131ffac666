"""Events whose motion rests on their threshold, equalities, and spikes."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gos
from gos._kernels.codes import Status

FALL = math.sqrt(2 / 9.8)


@pytest.fixture(params=["auto", "implicit"])
def method(request):
    return request.param


def model(equations, conditions, events, unknowns=None, stop=(), **parameters):
    unknowns = unknowns or list(dict.fromkeys(condition.split("(")[0].rstrip("'") for condition in conditions))
    return gos.Model(equations, conditions, ["t"], unknowns, parameters, events=events, stop=stop)


def assert_comes_to_rest(ball, floor, restitution, **options):
    """From one unit above its floor. It is never below, and says so when its bounces have accumulated."""
    rest = FALL * (1 + restitution) / (1 - restitution)
    with pytest.warns(gos.GosWarning, match="chattering .event 1"):
        result = gos.solve(
            ball, np.linspace(0, rest + 20, 400), axes={"e": [restitution]}, observe="y", max_steps=10**5, **options
        )
    assert result.status.item() == Status.CHATTERING
    assert result.end.item() == pytest.approx(rest, rel=2e-3)
    assert result.y.min() >= floor - 1e-9 * (1 + abs(floor))


@pytest.mark.parametrize("placed", [{}, {"y": "f"}], ids=["left", "put on the floor"])
@pytest.mark.parametrize("restitution", [0.5, 0, 0.99])
@pytest.mark.parametrize("floor", [1, -1, 0.001, 0])
def test_a_ball_never_falls_through_its_floor(floor, restitution, placed, method):
    events = [{"when": "y < f", "set": {"y'": "-e*y'", **placed}}]
    ball = model("y'' = -9.8", ["y(0) = f + 1", "y'(0) = 0"], events, f=floor, e=restitution)
    assert_comes_to_rest(ball, floor, restitution, method=method)


@example(floor=65, restitution=0, test="z < 0", law="z + z^3 = y - f")
@example(floor=129, restitution=0.1, test="z < 0", law="z + z^3 = y - f")
@given(
    floor=st.floats(-1e4, 1e4),
    restitution=st.sampled_from([0, 0.1, 0.5, 0.9]),
    test=st.sampled_from(["y <= f", "f > y", "y == f", "not(y >= f)", "sign(y - f) < 0", "floor(y - f) < 0", "z < 0"]),
    law=st.sampled_from(["z = y - f", "z + z^3 = y - f"]),
)
def test_nor_does_it_however_its_floor_is_written(floor, restitution, test, law):
    events = [{"when": test, "set": {"y'": "-e*y'"}}]
    equations, unknowns = (["y'' = -9.8", law], ["y", "z"]) if "z" in test else ("y'' = -9.8", ["y"])
    ball = model(equations, ["y(0) = f + 1", "y'(0) = 0"], events, unknowns, f=floor, e=restitution)
    assert_comes_to_rest(ball, floor, restitution)


def test_a_ball_stays_above_a_floor_that_moves(method):
    events = [{"when": "y < v*t", "set": {"y'": "v - e*(y' - v)"}}]
    ball = model("y'' = -9.8", ["y(0) = 1", "y'(0) = v"], events, v=0.37, e=0)
    assert_comes_to_rest(ball, 0, 0, method=method)


@pytest.mark.parametrize("test", ["h >= 2", "h > 2", "h == 2"])
def test_a_valve_closes_again_whenever_the_level_would_pass_its_mark(test, method):
    events = [{"when": test, "set": {"q": "0", "n": "n + 1"}}, {"at": 3, "every": 1, "set": {"q": "1"}}]
    result = gos.solve(model("h' = q", ["h(0) = 0", "q(0) = 1", "n(0) = 0"], events), [2.5, 9.5], method=method)
    assert result.h.values == pytest.approx(2, abs=1e-10)
    assert result.n.values.tolist() == [1, 8]


def test_an_event_that_only_slows_the_motion_lets_it_through(method):
    events = [{"when": "h > 2", "set": {"q": "q/2"}}]
    assert gos.solve(model("h' = q", ["h(0) = 0", "q(0) = 1"], events), [4], method=method).h.item() == pytest.approx(3)


def test_a_level_that_rests_on_a_mark_counts_as_there_for_other_events():
    events = [{"when": "h >= 2", "set": {"q": "0"}}]
    events += [{"when": f"h {test} 2 and t > 5", "set": {"n": "n + 1"}} for test in (">=", "==")]
    result = gos.solve(model("h' = q", ["h(0) = 0.1", "q(0) = 0.7", "n(0) = 0"], events), [4, 6])
    assert result.n.values.tolist() == [0, 2]


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-12])
@pytest.mark.parametrize(
    ("test", "count"),
    [
        ("sin(20*pi*t) == 0", 99),
        ("x == 4", 1),
        ("x != 4", 1),
        ("x^3 == 2", 1),
        ("sin(3*x) == 0.3", 5),
        ("mod(x, 1) == 0", 4),
        ("mod(-x, 1) == 0", 4),
        ("mod(x, 1) == 0.5", 5),
        ("x == 2 and t > 1", 1),
        ("x == 2 and t > 3", 0),
        ("1/(x - 2.3) == 0", 0),
        ("tan(x) == 0", 1),
        ("if(t < 1, x, -x) == 0", 0),
    ],
)
def test_an_equality_fires_where_its_sides_cross(test, count, rtol, method):
    counter = model("x' = 1", ["x(0) = 0", "n(0) = 0"], [{"when": test, "set": {"n": "n + 1"}}])
    assert gos.solve(counter, [4.99], rtol=rtol, method=method).n.item() == count


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("test", ["z > 0.3", "z == 0.3 and cos(t) > 0"])
def test_an_algebraic_unknown_crosses_a_threshold_once(test, rtol):
    events = [{"when": test, "set": {"n": "n + 1"}}]
    counter = model("z + z^3 = sin(t)", ["n(0) = 0"], events, ["z", "n"])
    assert gos.solve(counter, [100 * math.pi], rtol=rtol).n.item() == 50


@pytest.mark.parametrize("peak", [20, 30, 35, 300])
def test_a_spike_fires_however_high_its_threshold(peak, method):
    """exp(-V) falls at the rate of 1, so each spike takes a time of 1."""
    events = [{"when": "V >= H", "set": {"V": "V - H", "n": "n + 1"}}]
    result = gos.solve(model("V' = exp(V)", ["V(0) = 0", "n(0) = 0"], events, H=peak), [10.5], method=method)
    assert (result.n.item(), result.V.item()) == pytest.approx((10, math.log(2)), rel=1e-6)


def test_a_spike_reaches_a_stop_or_else_fails(method):
    def runaway(stop):
        return gos.solve(model("V' = V^2", ["V(0) = 1"], [], stop=stop), [2], method=method)

    assert runaway("V > 1e30").end.item() == pytest.approx(1)
    with pytest.raises(gos.GosError, match="t = 1 with status step_underflow"):
        runaway("V < 0")


@pytest.mark.parametrize("test", ["z < -0.1", "x > 1 and z > 0.1"])
def test_a_test_never_sees_an_algebraic_unknown_on_a_branch_that_is_left(test):
    events = [{"at": 0.5, "set": {"a": "-1"}}, {"when": test, "set": {"n": "n + 1"}}]
    equations = ["x' = 1", "z + z^3 = if(a > 0, a, -a)*if(x > 1, 0, 1)"]
    counter = model(equations, ["x(0) = 0", "a(0) = 1", "n(0) = 0"], events, ["x", "z", "a", "n"])
    assert gos.solve(counter, [2]).n.item() == 0


def test_a_gap_and_its_switch_agree_to_the_last_bit():
    """The event's tape has a*x itself, and must not round 1 - a*x otherwise for that. x moves too slowly to tell."""
    events = [{"when": "a*x > 1", "set": {"y": "a*x"}}]
    slow = model("x' = 1e-4", ["x(0) = 1/a - 1e-6", "y(0) = 0"], events, a=1)
    result = gos.solve(slow, [1], {"a": np.linspace(0.5, 1.5, 40)}, max_steps=1000)
    assert result.y.values == pytest.approx(1)


def test_an_algebraic_unknown_that_rests_on_a_jump_counts_as_exactly_on_it():
    """The other switch has the modes renewed again and again, each time with other noise in w."""

    def model(equation):
        equations = ["x' = mod(-t*w, 0.53) + if(w < 0, 1, 0)", equation, "u' = floor(u + 9*t)/100"]
        return gos.Model(equations, ["x(0) = 1", "u(0) = 0", "w(0) = w_guess"], ["t"], list("xwu"), {"w_guess": 1})

    assert gos.solve(model("w^3 = 0"), [2.5]).x.item() == 1
    full, reduced = model("w + w^3 = 2"), model("w^3 = 0")
    times = np.linspace(0, 2.5, 2001)
    x = gos.solve(full, times).x.values
    found = gos.error_map(full, reduced=reduced, axes={}, until=2.5, observe="x").error.item()
    assert found == pytest.approx(np.trapezoid((x - 1) ** 2) / np.trapezoid(x**2), rel=1e-3)
