"""The compiler's shortcuts, each at the edge of where it holds."""

import numpy as np
import pytest
from helpers import ode

import gos
from gos._kernels.codes import Op, Part
from gos.api.wrapper import unwrap
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.system import State
from gos.engine.compiler.graph import Graph
from gos.engine.compiler.lowering import Lowering
from gos.engine.compiler.proportional import is_proportional
from gos.engine.compiler.scheduling import scheduled
from gos.engine.compiler.switches import Switches


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x/(2 + a*y)", 3 / 2.5),
        ("x/(1 + a*y)^2", 3 / 1.5**2),
        ("x/(y*(1 + x))", 3 / 8),
        ("(-x*y)*(-y*y)", 24),
        ("(-x)*(-y)/(-x - y)", -6 / 5),
        ("a*x - 3*x + x*y - y*y", 0.75 - 9 + 6 - 4),
        ("x*floor(a - 1) + floor(-0.5*pi)", -5),
        ("1e12*(y - 2 - 1e-12)^n", -1),  # a whole power has no edge to be put back on
        ("sqrt(a*(y - 2 - 1e-13))", 0),
        ("sqrt(x*(y - 2 - 1e-13))", 0),
    ],
)
def test_a_fused_formula_keeps_its_value(formula, expected):
    model = ode(["x' = 0*t", "y' = 0*t", f"z' = {formula}"], ["x(0) = 3", "y(0) = 2", "z(0) = 0"], a=0.25, n=1)
    assert gos.solve(model, [1], {"n": [1]}).z.item() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("to_the_bit", "op"), [(True, Op.MUL_ADD), (False, Op.ADD)])
def test_a_product_is_reused_only_where_its_rounding_may_change(to_the_bit, op):
    graph = Graph()
    product = graph.multiply(graph.state(0), graph.state(1))
    total = graph.sum([(1, product), (1, graph.time)])
    steps = scheduled({node: graph.nodes[node] for node in (product, total)}, {product, total}, to_the_bit)
    assert steps[total][0] is op


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_signs_of_a_product_are_counted(count):
    graph = Graph()
    factors = [(1, graph.negate(graph.state(i))) for i in range(count)]
    assert (graph.nodes[graph.product(factors)][0] is Op.NEG) == (count != 2)


def test_a_staircase_is_not_taken_for_a_linear_function_of_time():
    graph = Graph()
    stairs = graph.apply(Op.FLOOR, graph.multiply(graph.time, graph.time))
    switches = Switches(graph, set(), {}, {})
    switches.frozen(graph.apply(Op.LESS, stairs, graph.time), timed_only=True)
    assert switches.all == []


def test_a_rounded_run_rounds_the_stages_of_a_parabola_too(runs):
    model = ode(["y'' = -g"], ["y(0) = h", "y'(0) = v"], g=9.81, h=1, v=2)
    gos.solve(model, [1], method="explicit")
    gos.solve(model, [1], digits=3)
    assert [runs[i][0].count(Part.PARABOLAS) for i in (0, -1)] == [1, 0]


def test_a_line_limits_the_first_step_if_a_rate_reads_it(runs):
    gos.solve(ode(["x' = 1", "u' = 1", "y' = x*y"], ["x(0) = 1", "u(0) = 1", "y(0) = 1"]), [1])
    assert runs[0][0].tables[Part.STATES, 0]["limits_first_step"].tolist() == [1, 0, 1]


def test_an_event_sees_an_algebraic_unknown_after_its_switch():
    equations = ["z^3 + z = if(x < 1, 0, 2)", "x' = 1 + 0*z", "y' = 0"]
    events = [{"when": "x >= 1", "set": {"y": "z"}}]
    model = gos.Model(equations, ["x(0) = 0", "y(0) = 0"], ["t"], ["x", "y", "z"], events=events)
    assert gos.solve(model, [2]).y.item() == pytest.approx(1)


def test_an_event_that_fires_twice_while_it_waits_acts_twice():
    events = [
        {"when": "t >= 1", "set": {"x": "1"}},
        {"when": "x > 0", "set": {"n": "n + 1"}, "priority": "0"},
        {"when": "x > 0 and u < 1", "set": {"x": "0", "u": "1"}, "priority": "2"},
        {"when": "u > 0", "set": {"x": "1"}, "priority": "1"},
    ]
    model = gos.Model(
        ["x' = 0", "u' = 0", "n' = 0"], ["x(0) = 0", "u(0) = 0", "n(0) = 0"], ["t"], list("xun"), events=events
    )
    assert gos.solve(model, [2]).n.item() == 2


def test_an_assignment_tests_a_state_itself_though_a_rate_holds_the_same_test():
    graph = Graph()
    test = graph.apply(Op.LESS, graph.state(0), graph.zero)
    switches = Switches(graph, {graph.state(0)}, {}, {})
    assert [switches.frozen(test), switches.frozen(test, timed_only=True)] == [switches.all[0].mode, test]


def test_a_stop_on_the_crest_of_a_wave_is_not_stepped_over():
    model = ode(["y' = -1e-6*y"], ["y(0) = 1"], ["y*sin(t) > 0.9999"])
    assert gos.solve(model, [1e5]).end == pytest.approx(np.arcsin(0.9999), rel=1e-3)


def test_an_event_may_stop_the_motion_through_a_switch():
    events = [{"when": "h > 2", "set": {"q": "0", "n": "n + 1"}}, {"at": "3", "set": {"q": "1"}}]
    equations = ["h' = if(q > 0.5, 1, 0)", "q' = 1e-3", "n' = 0"]
    model = gos.Model(equations, ["h(0) = 0", "q(0) = 1", "n(0) = 0"], ["t"], list("hqn"), events=events)
    solution = gos.solve(model, [5])
    assert (solution.h.item(), solution.n.item()) == pytest.approx((2, 2))


@pytest.mark.parametrize(
    ("full", "reduced", "expected"),
    [((1, False), (2, False), 1), ((1, True), (1, False), 1 / 5), ((1, False), (1, True), 1 / 2)],
    ids=["another start", "an event that is lost", "an event that is new"],
)
def test_two_models_share_a_state_only_if_nothing_tells_it_apart(full, reduced, expected):
    def model(start, doubles):
        events = [{"at": "1", "set": {"y": "2*y"}}] if doubles else []
        return gos.Model("y' = 0*y", f"y(0) = {start}", ["t"], ["y"], events=events)

    found = gos.error_map(model(*full), reduced=model(*reduced), axes={}, until=2)
    assert found.error.item() == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "has_edges"), [("-sqrt(y)", True), ("-log(1 + y)", True), ("-y*sqrt(k)", False)])
def test_the_end_of_an_implicit_step_is_checked_where_a_rate_may_be_undefined(runs, rate, has_edges):
    gos.solve(ode([f"y' = {rate}"], ["y(0) = 1"], k=2), [1], {"k": [2]}, method="implicit")
    assert runs[0][0].rates_have_edges == has_edges


@pytest.mark.parametrize(
    ("rate", "expected"),
    [("one*y", 1), ("y + nil", 1), ("y + one", 0), ("y^one", 1), ("y^nil", 0), ("nil/one", 1), ("nil/(nil + y)", 0)],
)
def test_a_rate_is_proportional_only_if_it_vanishes_with_its_state(rate, expected):
    graph, system = Graph(), dynamics_of(unwrap(ode([f"y' = {rate}"], ["y(0) = 1"], one=1, nil=0)))
    lower = Lowering(graph, lambda leaf: {"one": graph.one, "nil": graph.zero}[leaf.value])
    assert is_proportional(graph, system, State("y"), lower) == graph.constant(expected)
