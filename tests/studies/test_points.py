"""Tables of points in solutions and maps, and drawing such tables."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from helpers import DATA, case, ode
from scipy.stats import qmc

import gos
from gos.report.drivers import Rows, drivers_of

DECAY = ode("y' = -(k + e)*y", "y(0) = a", k=1, e=0.01, a=1)


def decay_error(k, e, until):
    def integral(rate):
        return -np.expm1(-rate * until) / rate

    return (integral(2 * k) - 2 * integral(2 * k + e) + integral(2 * k + 2 * e)) / integral(2 * k + 2 * e)


def test_each_row_is_solved_and_combined_with_the_axes():
    result = gos.solve(DECAY, [1, 2], {"a": [1, 3]}, points={"e": [0.5, 0, 2], "k": [1, 2, 3]})
    assert result.y.dims == ("point", "a", "t") and result.k.dims == ("point",)
    assert result.point.values.tolist() == [0, 1, 2]
    np.testing.assert_allclose(
        result.y, np.exp(-(result.k + result.e) * result.t).expand_dims(a=[1.0, 3.0], axis=1) * result.a
    )


def test_a_map_over_a_table_has_the_closed_form():
    table = gos.sample(DECAY, ["k", "e"], 300)
    result = gos.error_map(DECAY, "e", points=table, until=3)
    np.testing.assert_allclose(result.error, decay_error(table.k, table.e, 3), 2e-3)


@pytest.mark.parametrize("span", [{"until": 60}, {"horizon": 5}])
def test_the_rows_of_a_grid_give_its_bits(projectile, span):
    grid = gos.error_map(projectile, 2, {"h0": np.geomspace(1, 1e6, 7), "v0": [1, 30, 900]}, **span)
    rows = grid.error.to_dataframe().reset_index()
    table = gos.error_map(projectile, 2, points=rows[["v0", "h0"]], **span)
    assert table.error.values.tolist() == rows.error.tolist()


def test_units_of_columns(projectile):
    metres = pint.UnitRegistry().Quantity([1.0, 2.0], "km")
    for table in ({"h0 (km)": [1, 2]}, {"h0": ["1 km", 2000]}, {"h0": metres}, pd.DataFrame({"h0 [km]": [1, 2]})):
        assert gos.solve(projectile, [0], points=table).y.values.ravel().tolist() == [1000, 2000]
    drawn = gos.sample(projectile.with_values(h0="2 km"), ["h0"], 4)
    np.testing.assert_allclose(gos.solve(projectile, [0], points=drawn).h0, 1000 * drawn.h0)


def test_the_index_of_a_frame_labels_its_rows():
    frame = pd.DataFrame({"k": [1, 2], "site": ["a", "b"]}, pd.Index(["x", "y"], name="who"))
    result = gos.solve(DECAY, [1], points=frame)
    assert result.who.values.tolist() == ["x", "y"] and result.site.values.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": {"k": [1, 2], "e": [1]}}, r"column 2 \(e\) has 1 values, but column 1 \(k\) has 2"),
        ({"points": {"k": 1}}, "expected a flat list"),
        ({"points": {"k": [[1, 2]]}}, "expected a flat list"),
        ({"points": {"k": []}}, "no rows"),
        ({"points": {}}, "no column"),
        ({"points": [1, 2]}, "give a DataFrame"),
        ({"points": {"k": [1, np.nan]}}, r"row 1, column 1 \(k\) is nan"),
        ({"points": pd.DataFrame({"k": [1, "many"]})}, r"row 1, column 1 \(k\)"),
        ({"points": {"kk": [1]}}, "did you mean 'k'"),
        ({"points": pd.DataFrame({"k": [5], "e": [1]}).set_index("k")}, "k is in the index"),
        ({"points": {"k": [1]}, "axes": {"k": [1]}}, "column of the points too"),
        ({"points": "absent.csv"}, "absent.csv: cannot be read"),
        ({"points": {"k": [1]}, "adaptive": True}, "interpolates along axes"),
    ],
)
def test_bad_tables(options, message):
    with pytest.raises(gos.GosError, match=message):
        gos.error_map(DECAY, "e", until=1, **options)


def labelled(count):
    return gos.sample(DECAY, ["k", "e"], count).assign(name=[f"é{i}" for i in range(count)], id=range(count))


def test_a_stored_table_resumes_and_is_mended(tmp_path):
    options = {"axes": {"a": [1, 2]}, "points": labelled(3000), "until": 3}
    expected, store = gos.error_map(DECAY, "e", **options), tmp_path / "map.zarr"
    xr.testing.assert_equal(gos.error_map(DECAY, "e", store=store, **options).load(), expected)
    for chunk in ("status/c/1/0", "name/c/0", "k/c/0", "point/c/0"):
        (store / chunk).write_bytes((store / chunk).read_bytes()[:-3])
        with pytest.raises(gos.GosError, match=f"its chunk {chunk}"):
            gos.plot(store)
        xr.testing.assert_equal(gos.error_map(DECAY, "e", store=store, **options).load(), expected)
    xr.testing.assert_equal(xr.open_zarr(store).load(), expected)
    options["points"].loc[7, "k"] = 1
    with pytest.raises(gos.GosError, match="differs in axes"):
        gos.error_map(DECAY, "e", store=store, **options)


def test_an_executor_is_sent_each_row_once():
    sent = []

    class Counting(ThreadPoolExecutor):
        def submit(self, *call):
            sent.append(len(pickle.dumps(call)))
            return super().submit(*call)

    table = gos.sample(DECAY, ["k", "e"], 2**17)
    with Counting(2) as pool:
        result = gos.error_map(DECAY, "e", points=table, until=3, executor=pool, threads=8)
    xr.testing.assert_identical(result, gos.error_map(DECAY, "e", points=table, until=3, threads=1))
    assert len(sent) > 4 and sum(sent) < 1.5 * table.to_numpy().nbytes


def test_a_sample_is_scipys_sobol_sequence():
    table = gos.sample(DECAY, {"k": (1, 100), "e": (0, 2), "a": (1, 3, "linear")}, 64, seed=5)
    shares = qmc.Sobol(3, rng=5).random(64)
    np.testing.assert_allclose(table, np.c_[100 ** shares[:, 0], 2 * shares[:, 1], 1 + 2 * shares[:, 2]])
    assert len(gos.sample(DECAY, count=100)) == 100


def test_the_usual_ranges_make_sense():
    model = gos.Model(
        ["T' = -k*(1 - f)*(T - Ta)*(T/T0)^n*cos(a) + z + q"],
        ["T(0) = T0"],
        {"t": "s"},
        {"T": "K"},
        {"k": "2 1/s", "f": 0.5, "Ta": "20 degC", "T0": "400 K", "n": 2, "a": "90 deg", "z": "0 K/s", "q": "-1 K/s"},
    )
    ends = gos.sample(model).agg(["min", "max"])
    expected = {"k": [0.2, 20], "f": [0.05, 1], "Ta": [-5.8, 48.3], "T0": [365, 439], "a": [9, 180], "q": [-10, -0.1]}
    pd.testing.assert_frame_equal(ends, pd.DataFrame(expected, ["min", "max"], dtype=float), rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"kk": (1, 2)}}, "did you mean 'k'"),
        ({"ranges": {"k": 3}}, "range of k: expected the two ends"),
        ({"ranges": {"k": (1, "2 m")}}, "range of k"),
        ({"ranges": 3}, "ranges must map"),
        ({"spread": 1}, "above 1"),
        ({"count": 0}, "count must be"),
    ],
)
def test_bad_samples(options, message):
    with pytest.raises(gos.GosError, match=message):
        gos.sample(DECAY, **options)


def test_a_column_that_only_goes_along_drives_nothing():
    cause, noise, hump = np.random.default_rng(0).normal(size=(3, 50_000))
    columns = {"along": np.exp(cause + 0.3 * noise), "cause": np.exp(cause), "hump": hump}
    first, second, last = drivers_of(Rows(np.exp(2 * cause + hump**2), columns))
    assert (first.name, second.name, second.slope, last.name) == ("cause", "hump", None, "along")
    assert [first.slope, first.share, second.share, last.share] == pytest.approx([2, 2 / 3, 1 / 3, 0], abs=0.02)


def test_the_plot_shows_the_whole_range_of_the_drivers():
    result = gos.error_map(DECAY, "e", points=gos.sample(DECAY, count=10_000), until=30)
    _, bars, *scatters = gos.plot(result).axes
    assert [label.get_text() for label in bars.get_yticklabels()][2] == "$a$"
    for panel in scatters:
        dots = panel.collections[0].get_offsets()[:, 0]
        assert dots.max() / dots.min() > 95
    assert gos.plot(result, axes=["a"]).axes[-1].get_xlabel() == "$a$"


def test_the_commands(cli):
    tablets = DATA / "cases" / "tablets.toml"
    assert "40 rows" in cli(
        "sample", tablets, "--range", "k2=1e-9:1e-8", "--range", "k", "--count", 40, "-o", "p.csv", "--plot", "p.png"
    )
    over = [tablets, "--until", 48, "--points", "p.csv"]
    assert "the error goes as k2^2.0" in cli("map", *over, "--small", "k2", "-o", "m.nc", "--plot", "m.png")
    expected = gos.sample(case("tablets"), {"k": None, "k2": (1e-9, 1e-8)}, 40)
    assert xr.load_dataset("m.nc").k.values.tolist() == expected.k.tolist()
    both = json.loads(cli("map", *over, "--small", "k2", "--axis", "dose=1:10:3", "--json", "-o", "m.nc"))
    assert (both["points"], both["columns"], list(both["axes"])) == (120, ["k", "k2"], ["k", "k2", "dose"])
    cli("plot", "m.nc", "-o", "m.png", "--axes", "dose")
    assert len(cli("solve", *over, "--times", 3, "--plot", "s.png", "-o", "s.csv").splitlines()) == 1 + 40 * 3
    assert len(cli("solve", tablets, "--until", 48, "--points", 3).splitlines()) == 1 + 3
    assert "over 40 rows of k, k2" in cli("reduce", *over)


def test_labels_stay_text(cli, tmp_path):
    (tmp_path / "p.csv").write_text("name,h0\n=1+1,1\n\x1b[31m$x$,2\n")
    printed = cli("solve", "projectile", "--until", 0.1, "--times", 2, "--points", "p.csv", "-o", "s.csv")
    assert "\\x1b[31m" in printed and "'=1+1" in (tmp_path / "s.csv").read_text()
