"""Reductions, against SciPy and textbook limits."""

import numpy as np
import pytest
from helpers import ode, squared_error, tight

import gos
from gos.reduction import dropping


def test_the_projectile_reduces_by_its_span(projectile):
    brief, long = (gos.reduce_model(projectile, until) for until in ("0.5 s", "700 s"))
    assert (brief.model.equations, brief.model.stop, list(brief.model.parameters)) == (
        ("y'' = -g",),
        (),
        ["g", "h0", "v0"],
    )
    assert long.model.equations == projectile.equations
    times = np.linspace(0, 700, 2001)
    full, reduced = (
        tight(lambda t, y: [y[1], -9.81 / (1 + y[0] / 6.3781e6) ** 2], y0, times)[0] for y0 in ([1, 1], [0, 0])
    )
    assert long.error == pytest.approx(squared_error(full, reduced, times), rel=1e-3)


def test_the_tolerance_can_be_required_over_axes(projectile):
    assert "R" in gos.reduce_model(projectile, "0.5 s", 1e-8, axes={"h0": [1, 1e6], "g": [9.81, 1e6]}).model.parameters


def test_a_reference_term_can_go_and_unobserved_unknowns_follow():
    found = gos.reduce_model(gos.load("michaelis_menten").with_values(S0="5 M"), "1000 s", 1e-8, observe="S")
    assert (found.model.equations, list(found.model.unknowns)) == (("S' = -k_cat*E",), ["S"])
    assert list(found.model.parameters) == ["k_cat", "E", "S0"]


def test_nothing_can_go():
    model = ode("y' = -y + a*y^2", "y(0) = 1", a=0.5)
    found = gos.reduce_model(model, 3)
    assert (found.model, found.dropped, found.error) == (model, [], 0)
    assert "no term can be dropped" in str(found)


def test_an_axis_over_a_parameter_that_nothing_uses_and_that_has_no_value(projectile):
    model = gos.Model(
        projectile.equations, projectile.conditions, {"t": "s"}, {"y": "m"}, {**projectile.parameters, "w": "kg"}
    )
    assert gos.reduce_model(model, 0.5, axes={"w": [1, 2]}).dropped == ["y in equation 1"]


def test_a_reduced_model_that_cannot_be_built_is_not_called_irreducible(projectile, monkeypatch):
    def refuse(*arguments):
        raise gos.GosError("it divides by zero")

    monkeypatch.setattr(dropping, "without_terms", refuse)
    with pytest.raises(gos.GosError, match=r"terms are negligible, but .* divides by zero"):
        gos.reduce_model(projectile, 0.5)


@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_a_stiff_model(method):
    model = ode(["x' = -x - a*y", "y' = -k*(y - x)"], ["x(0) = 1", "y(0) = 0"], a=1e-3, k=1e9)
    reduction = gos.reduce_model(model, 5, method=method)
    assert reduction.dropped == ["a*y in equation 1"]
    assert reduction.error == pytest.approx(1e-6 / 2, rel=0.01)
