"""Every explicit tableau in the table, against Butcher's conditions and in the kernel."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from helpers import ode

import gos
from gos.engine.compiler import explicit
from gos.engine.steppers import TABLEAUS

pytestmark = pytest.mark.parametrize("tableau", TABLEAUS, ids=lambda tableau: tableau.name)


def close_to(value):
    """Some tables are published as decimals."""
    return pytest.approx(value, rel=0, abs=1e-14)


@cache
def trees(order):
    """The rooted trees with this many nodes, each as the sorted tuple of its branches."""
    if order == 1:
        return {()}
    return {
        tuple(sorted((branch, *rest)))
        for size in range(1, order)
        for branch in trees(size)
        for rest in trees(order - size)
    }


def nodes(tree):
    return 1 + sum(map(nodes, tree))


def density(tree):
    return nodes(tree) * math.prod(map(density, tree))


def weighted(tableau, weights, tree):
    """The factor that a sum of the stages' rates has on a tree's differential."""
    rows = [(), *tableau.weights]
    return sum(
        w * math.prod(weighted(tableau, row, branch) for branch in tree) for w, row in zip(weights, rows, strict=False)
    )


def test_the_step_has_its_order_and_the_estimate_has_one_less(tableau):
    step = tableau.weights[-1]
    for order in range(1, tableau.order + 1):
        assert all(weighted(tableau, step, tree) == close_to(1 / density(tree)) for tree in trees(order))
        sees_an_error = any(abs(weighted(tableau, tableau.error, tree)) > 1e-12 for tree in trees(order))
        assert sees_an_error == (order == tableau.order)
    assert sum(tableau.weights[-2]) == close_to(1)


def test_the_middle_of_the_curve_is_nearly_as_accurate(tableau):
    ends = [1, *[0] * (tableau.stages - 2), -1]
    parts = zip((*tableau.weights[-1], Fraction(0)), ends, tableau.quartic, strict=True)
    middle = [step / 2 + Fraction(end, 8) + quartic / 16 for step, end, quartic in parts]
    for order in range(1, min(tableau.order - 1, 4) + 1):
        assert all(weighted(tableau, middle, tree) == close_to(0.5**order / density(tree)) for tree in trees(order))


def test_the_kernel_runs_it(tableau, monkeypatch):
    monkeypatch.setattr(explicit, "tableau_for", lambda problem: tableau)
    y = tableau.name  # a name that no cached program has
    model = ode([f"{y}' = {y}*cos(t)"], f"{y}(0) = 1")
    runs = [gos.solve(model, [20], rtol=rtol, method="explicit") for rtol in (1e-7, 1e-11)]
    assert runs[1][y].item() == pytest.approx(np.exp(np.sin(20)), rel=1e-8)
    assert tableau.order - 0.3 < np.log(1e4) / np.log(runs[1].steps / runs[0].steps) < tableau.order + 1
