"""All that a map can do, it does for fields."""

import json

import numpy as np
import pytest
import xarray as xr

import gos

AXES = {"k": np.geomspace(0.1, 100, 9), "b": np.geomspace(1e-3, 10, 7)}
PELLET = gos.Model(["u'' = k*u/(1 + b*u)"], ["u'(0) = 0", "u(1) = 1"], ["x"], ["u"], {"k": 4, "b": 0.1})
UPTAKE = gos.Model(
    ["diff(u, t) = diff(u, x, 2) - k*u/(1 + b*u)"],
    ["u(x, 0) = 0", "diff(u, x) = 0 at x = 0", "u(1, t) = 1"],
    ["x", "t"],
    ["u"],
    {"k": 4, "b": 0.1},
)
FIN = gos.Model(
    ["D*c'' = k*c"],
    ["c'(0) = 0", "c(L) = cs"],
    {"x": "mm"},
    {"c": "mM"},
    {"D": "1 mm^2/s", "k": "1 1/s", "L": "1 mm", "cs": "2 mM"},
    groups={"phi": "L*sqrt(k/D)"},
)
pytestmark = pytest.mark.filterwarnings("ignore:.*variation:gos.GosWarning")
both = pytest.mark.parametrize(("model", "span"), [(PELLET, {}), (UPTAKE, {"until": 1})], ids=["steady", "transient"])


def error_of_no_reaction(phi):
    mean, square = np.tanh(phi) / phi, (1 + np.sinh(2 * phi) / (2 * phi)) / (2 * np.cosh(phi) ** 2)
    return (1 - 2 * mean + square) / square


@pytest.mark.parametrize("axis", ["L", "phi"])
def test_a_length_or_a_group_as_an_axis(axis):
    values = np.geomspace(0.1, 100, 13)
    assert gos.error_map(FIN, "k", {axis: values}).error.values == pytest.approx(error_of_no_reaction(values), rel=1e-2)


@both
def test_a_point_does_not_depend_on_its_neighbours_or_the_threads(model, span):
    whole = gos.error_map(model, "b", AXES, threads=2, **span).error.values
    alone = gos.error_map(model, "b", points={"k": AXES["k"][[8, 2]], "b": AXES["b"][[6, 3]]}, threads=1, **span)
    assert alone.error.values.tolist() == [whole[8, 6], whole[2, 3]]


@both
def test_a_store_has_the_same_numbers(model, span, tmp_path):
    pytest.importorskip("zarr")
    stored = gos.error_map(model, "b", AXES, store=tmp_path / "map.zarr", **span)
    assert np.array_equal(stored.error, gos.error_map(model, "b", AXES, **span).error)


def test_dask_has_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        spread = gos.error_map(UPTAKE, "b", AXES, until=1, executor=client)
    assert np.array_equal(spread.error, gos.error_map(UPTAKE, "b", AXES, until=1).error)


def test_an_adaptive_map_computes_fewer_points():
    axes = {key: np.geomspace(values[0], values[-1], 200) for key, values in AXES.items()}
    adaptive, dense = (gos.error_map(PELLET, "b", axes, adaptive=choice) for choice in (True, False))
    assert adaptive.computed.mean() < 0.6
    np.testing.assert_allclose(adaptive.error, dense.error, 5e-3, 1e-10)


def test_a_field_that_is_not_observed_is_resolved_too():
    model = gos.Model(
        ["u'' = 300*v", "v'' = 90000*v"], ["u(0) = 1", "u'(1) = 0", "v(0) = 0", "v(1) = 1"], ["x"], ["u", "v"], {"a": 0}
    )
    wrong = gos.Model(["u = 1 - x + a"], [], ["x"], ["u"], {"a": 0})
    found = gos.error_map(model, reduced=wrong, axes={"a": [0.01]}, observe="u").error.item()
    x = np.linspace(0, 1, 200_001)
    exact = 1 - x + np.exp(300 * (x - 1)) / 300
    assert found == pytest.approx(np.mean((1.01 - x - exact) ** 2) / np.mean(exact**2), rel=1e-2)


@pytest.mark.parametrize(("model", "until"), [(PELLET, []), (UPTAKE, ["--until", 1])], ids=["steady", "transient"])
def test_the_commands(model, until, cli):
    model.save("model.toml")
    assert "u" in cli("solve", "model.toml", *until)
    cli("solve", "model.toml", *until, "-o", "solution.nc", "--plot", "solution.png")
    cli("solve", "model.toml", *until, "-o", "solution.csv", "--positions", 5)
    assert (
        xr.load_dataset("solution.nc").u[..., -1].max() == pytest.approx(1)
        and gos.plot("solution.nc").axes[0].has_data()
    )
    axes = ["--axis", "k=0.1:100:8", "--axis", "b=1e-3:10:8"]
    assert "is at most" in cli("map", "model.toml", "--small", "b", *until, *axes, "--conditions", "--plot", "map.png")
    assert json.loads(cli("solve", "model.toml", *until, "--json"))


def test_a_map_without_an_end_takes_a_horizon(cli):
    UPTAKE.save("model.toml")
    assert "is at most" in cli("map", "model.toml", "--small", "b", "--axis", "b=1e-3:10:8", "--conditions")
