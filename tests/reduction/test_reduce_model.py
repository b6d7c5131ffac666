"""Reductions, against SciPy and textbook limits."""

import numpy as np
import pytest
from helpers import ode, squared_error, tight

import gos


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
