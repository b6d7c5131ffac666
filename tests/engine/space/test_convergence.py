"""The discretisation itself: its order, and what it conserves."""

import numpy as np
import pytest

import gos
from gos.api.wrapper import unwrap
from gos.dynamics.space.reading import fields_of
from gos.engine.space.batch import Mesh
from gos.engine.space.elements import COARSE, FINE, topology_of
from gos.engine.space.estimates import first_batch
from gos.engine.space.evaluation import indices_of
from gos.engine.space.steady import solve_steady


def error_on(model, exact, count, degree):
    """The root mean square over the nodes of an even mesh."""
    system = fields_of(unwrap(model)).system
    batch = first_batch([system], [{}], np.zeros(1), np.ones(1), np.zeros(1))
    mesh = Mesh(topology_of(count, degree, frozenset(system.singular_ends)), np.linspace(0, 1, count + 1)[:, None])
    solved, (state,) = solve_steady(system, batch, mesh, None, lambda: None), system.spread
    values = solved.states[indices_of(system, mesh.topology)[state]] + batch.levels[state]
    return np.sqrt(np.mean((values - exact(mesh.shares)) ** 2))


@pytest.mark.parametrize("degree", [COARSE, FINE])
@pytest.mark.parametrize(
    ("equation", "conditions", "exact"),
    [
        ("u'' = -400*sin(20*x)", ["u(0) = 0", "u'(1) = 20*cos(20)"], lambda x: np.sin(20 * x)),
        ("u'' + 2*u'/x = 400*u", ["u'(0) = 0", "u(1) = 1"], lambda x: np.sinh(20 * x) / (x * np.sinh(20))),
        ("u'' = 6*u^2", ["u(0) = 25", "u(1) = 1/1.44"], lambda x: 1 / (x + 0.2) ** 2),
    ],
    ids=["slab", "sphere", "nonlinear"],
)
def test_the_error_falls_as_the_width_to_the_degree_plus_one(equation, conditions, exact, degree):
    model = gos.Model([equation], conditions, ["x"], ["u"])
    coarse, fine = (error_on(model, exact, count, degree) for count in (12, 24))
    assert degree + 0.5 < np.log2(coarse / fine) < degree + 3


@pytest.mark.parametrize(("geometry", "power"), [("slab", 0), ("cylinder", 1), ("sphere", 2)])
def test_a_closed_vessel_keeps_its_total(geometry, power):
    model = gos.Model(
        [f"diff(u, t) = diff(x^{power}*(1 + u^2)*diff(u, x), x)/x^{power}"],
        ["u(x, 0) = if(x < 0.3, 2, 0)", "diff(u, x) = 0 at x = 0", "diff(u, x) = 0 at x = 1"],
        ["x", "t"],
        ["u"],
        definitions={"total": f"integral(x^{power}*u, x, 0, 1)"},
        geometry=geometry,
    )
    totals = gos.solve(model, [0.01, 0.1, 1], observe="total").total.values
    assert totals == pytest.approx(2 * 0.3 ** (power + 1) / (power + 1), rel=1e-9)


def test_a_film_and_its_bath_keep_their_total_though_they_start_out_of_balance():
    model = gos.Model(
        ["diff(c, t) = diff(c, x, 2)", "diff(b, t) = -diff(c, x) at x = 1"],
        ["c(x, 0) = 0", "b(0) = 1", "diff(c, x) = 0 at x = 0", "c(1, t) = 5*b"],
        ["x", "t"],
        ["c", "b"],
        definitions={"total": "b + integral(c, x, 0, 1)"},
    )
    solution = gos.solve(model, [0.01, 0.3, 30])
    assert solution.total.values == pytest.approx(1, rel=1e-9) and solution.b[-1] == pytest.approx(1 / 6, abs=1e-5)
