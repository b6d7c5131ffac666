"""What is no problem in one dimension, or has the wrong conditions, is named before anything runs."""

import numpy as np
import pytest

import gos

HEAT = "diff(u, t) = diff(u, x, 2)"
START, LEFT, RIGHT = "u(x, 0) = 1", "u(0, t) = 0", "u(1, t) = 0"


@pytest.mark.parametrize(
    ("equation", "conditions", "message"),
    [
        (HEAT, [START, LEFT], "too few boundary conditions"),
        (HEAT, [LEFT, RIGHT], "initial condition"),
        (HEAT, [START, LEFT, RIGHT, "diff(u, x) = 0 at x = 1"], "too many"),
        (HEAT, [START, LEFT, RIGHT, "u(0.5, t) = 1"], "no boundary"),
        ("diff(u, t) = -diff(u, x, 4)", [START, LEFT, RIGHT], "too few"),
        ("diff(u, t) = diff(u, x, 6)", [START, LEFT, RIGHT], "too high an order"),
        ("diff(u, t) + u*diff(u, x) = 0", [START, "u(0, t) = u(1, t)"], "shocks"),
        (f"{HEAT} + integral(u(x - w, t)*u(w, t), w, 0, x)", [START, LEFT, RIGHT], "convolution"),
    ],
)
def test_it_is_refused_and_still_scales(equation, conditions, message, runs):
    model = gos.Model([equation], conditions, ["x", "t"], ["u"])
    with pytest.raises(gos.GosError, match=message):
        gos.solve(model, [1])
    assert not runs and "u" in str(gos.generalized_scaling(model))


def test_a_plane_is_refused():
    with pytest.raises(gos.GosError, match="dimension"):
        gos.solve(gos.Model([f"{HEAT} + diff(u, y, 2)"], ["u(x, y, 0) = 1"], ["x", "y", "t"], ["u"]), [1])


@pytest.mark.parametrize("function", [gos.phases, lambda model, end: gos.rounding_study(model, until=end)])
def test_what_needs_an_initial_value_problem_says_so(function):
    with pytest.raises(gos.GosError, match="for ODEs"):
        function(gos.Model([HEAT], [START, LEFT, RIGHT], ["x", "t"], ["u"]), 1)


@pytest.mark.parametrize(
    ("equation", "keys"),
    [
        ("laplacian(c) = 9*c", {"geometry": "sphere"}),
        ("c'' + 2*c'/r = 9*c", {}),
        ("diff(r^2*diff(c, r), r)/r^2 = 9*c", {}),
        ("r*c'' + 2*c' = 9*r*c", {}),
    ],
)
@pytest.mark.parametrize("conditions", [["c'(0) = 0", "c(1) = 1"], ["c = 1 at r = 1", "diff(c, r) = 0 at r = 0"]])
def test_every_way_to_write_a_sphere(equation, keys, conditions):
    r = np.linspace(0.01, 1, 9)
    found = gos.solve(gos.Model([equation], conditions, ["r"], ["c"], **keys), r).c
    assert found.values == pytest.approx(np.sinh(3 * r) / (r * np.sinh(3)), abs=1e-4)
