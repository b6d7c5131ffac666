"""A reduction over a table holds at every row, although the search sees only a few."""

import numpy as np
import pytest
from helpers import case, ode

import gos
from gos.reduction import hardest_points

LEAKS = ode("y' = -k*y - a*b*y^2 - c*y^3", "y(0) = 1", k=1, a=1e-3, b=1e-3, c=1e-6)


def test_tablets_over_a_file(tmp_path):
    model = case("tablets")
    table = gos.sample(model, {"k": (0.05, 0.5), "k2": (1e-9, 2e-7), "dose": (50, 200)}, 10_000)
    table.to_csv(tmp_path / "patients.csv", sep=";", decimal=",")
    reduction = gos.reduce_model(model, "10 day", points=tmp_path / "patients.csv")
    errors = gos.error_map(model, reduced=reduction, points=table, until="10 day", measure="variation").error
    assert reduction.model.equations == ("A' = -k*A",)
    assert reduction.variation_error == pytest.approx(errors.max().item(), rel=1e-3) and errors.max() < 1e-4
    assert f"largest at point {errors.argmax('point').item()}," in str(reduction)


def with_one_hard_row(count):
    """The row is extreme in no column."""
    a = np.geomspace(1e-6, 10, count)
    table = {"a": a, "b": 1e-5 / a}
    table["a"][count // 3] = table["b"][count // 3] = 1
    return table


def test_one_hard_row_keeps_a_term_and_memory_stays_bounded(runs, monkeypatch):
    monkeypatch.setattr(hardest_points, "_BLOCK_POINTS", (500, 500))
    reduction = gos.reduce_model(LEAKS, 5, points=with_one_hard_row(20_000), threads=1)
    assert reduction.dropped == ["c*y^3 in equation 1"]
    assert max(len(steps) for _, steps in runs) <= 501 and sum(len(steps) for _, steps in runs) < 7 * 20_000


def test_a_row_that_cannot_be_solved_is_named():
    table = {"a": [1e-3] * 99 + [-1e4], "name": [f"P{i}" for i in range(100)]}
    with pytest.raises(gos.GosError, match=r"cannot be integrated at point 99, name 'P99' \(a = -10000\)"):
        gos.reduce_model(LEAKS.with_values(c=0), 5, points=table)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, gos.deadline.OutOfTimeError])
def test_a_model_that_was_not_verified_on_all_rows_is_not_returned(stop, monkeypatch):
    def stopped(*_):
        raise stop

    monkeypatch.setattr(hardest_points.PointSearch, "_verify", stopped)
    with pytest.warns(gos.GosWarning, match="ended early"):
        reduction = gos.reduce_model(LEAKS, 5, points=with_one_hard_row(200))
    assert reduction.model == LEAKS and not reduction.complete
