"""Measured inputs: how they are solved, scaled, reduced and saved."""

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import gos

HOURS = np.arange(8761.0)
WEATHER = np.round(
    10
    - 8 * np.cos(HOURS * 2 * np.pi / 8760)
    - 4 * np.cos(HOURS * np.pi / 12)
    + np.random.default_rng(0).normal(size=8761),
    1,
)
FILE = """equations = ["x' = u"]
conditions = ["x(0) = 0"]
independent = ["t"]
unknowns = ["x"]
[inputs.u]
file = '{}'
"""


def house(tau="30 h", hours=8760, **entry):
    inputs = {"Ta": {"unit": "degC", "times": HOURS[: hours + 1], "values": WEATHER[: hours + 1], **entry}}
    values = {"tau": tau, "T0": "18 degC"}
    return gos.Model("tau*T' = Ta - T", "T(0) = T0", {"t": "h"}, {"T": "degC"}, values, inputs=inputs)


def driven(equation, times, values, **entry):
    return gos.Model(equation, "x(0) = 0", ["t"], ["x"], inputs={"u": {"times": times, "values": values, **entry}})


def exact_house(tau, is_linear):
    temperatures, decay = [18.0], np.exp(-1 / tau)
    for start, slope in zip(WEATHER[:-1], np.diff(WEATHER) * is_linear, strict=True):
        temperatures.append(start + slope * (1 - tau) + (temperatures[-1] - start + slope * tau) * decay)
    return temperatures


@pytest.mark.parametrize("interpolation", ["linear", "previous"])
@pytest.mark.parametrize("tau", [30, 1e-3])
def test_a_house_in_a_year_of_weather(tau, interpolation):
    found = gos.solve(house(f"{tau} h", interpolation=interpolation), HOURS)["T"].values
    assert found == pytest.approx(exact_house(tau, interpolation == "linear"), abs=2e-6)


def test_a_cubic_is_scipys_spline():
    times, values = [0, 0.3, 1, 1.2, 2], [1, -1, 0.5, 2, 0]
    found = gos.solve(driven("x' = u", times, values, interpolation="cubic"), [0.7, 2]).x.values
    assert found == pytest.approx([CubicSpline(times, values).integrate(0, end).item() for end in (0.7, 2)], 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_right_piece_is_found_among_uneven_knots(seed, variant):
    rng = np.random.default_rng(seed)
    knots = np.r_[0, np.cumsum(10 ** rng.uniform(-seed, 0, 300))]
    values, times = rng.normal(size=301), np.sort([*rng.uniform(0, knots[-1], 300), *(knots[1:] + knots[:-1]) / 2])
    found = gos.solve(driven("x' = u", knots, values, interpolation="previous"), times, observe="u").u.values
    assert found == pytest.approx(values[np.searchsorted(knots, times) - 1])


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_narrow_pulse_is_not_stepped_over(method):
    model = driven("x' = u", [0, 500, 500.001, 500.002, 1000], [0, 0, 1000, 0, 0])
    assert gos.solve(model, [1000], method=method).x.item() == pytest.approx(1, 1e-6)


@pytest.mark.parametrize(("rate", "end", "expected"), [("u(t + 1)", 1, 0.5), ("u(mod(t, 2))", 7, 3.5)])
def test_it_can_be_read_at_other_times(rate, end, expected):
    assert gos.solve(driven(f"x' = {rate}", [0, 1, 2], [0, 1, 0]), [end]).x.item() == pytest.approx(expected, 1e-8)


def test_a_map_is_that_of_single_solutions():
    model, taus, times = house(hours=240), [0.1, 3], np.linspace(0, 240, 48_001)
    found = gos.error_map(model, "T'", {"tau": taus}, until=240, measure="variation").error.values
    for tau, error in zip(taus, found, strict=True):
        full = gos.solve(model.with_values(tau=tau), times)["T"].values
        difference = np.trapezoid((full - np.interp(times, HOURS, WEATHER)) ** 2, times) / 240
        assert error == pytest.approx(difference / full.var(), 2e-3)


def test_it_drives_a_field():
    """Beneath a surface that warms steadily, the profile becomes a parabola."""
    conditions = ["u = 0 at t = 0", "diff(u, x) = 0 at x = 0", "u = surface at x = 1"]
    inputs = {"surface": {"times": [0, 3, 10], "values": [0, 3, 10]}}
    model = gos.Model("diff(u, t) = diff(u, x, 2)", conditions, ["t", "x"], ["u"], inputs=inputs)
    assert gos.solve(model, [10], positions=[0, 0.5]).u.values[0] == pytest.approx([9.5, 9.625], abs=1e-3)


def test_a_slow_body_sees_only_the_mean():
    values = 10 + 3 * np.sin(HOURS[:2401] * np.pi / 12)
    reduction = gos.reduce_model(house("800 h", 2400, values=values), "2400 h", 1e-3)
    assert reduction.assumptions[0].startswith("Ta is replaced by its mean over the span, 10 degC")
    assert all("Ta_time" in each.formula for each in reduction.validity.conditions if "Ta_swing" in each.reason)
    assert not reduction.model.inputs
    assert gos.solve(reduction.model, [800])["T"].item() == pytest.approx(10 + 8 / np.e, 1e-3)


def test_no_condition_depends_on_the_zero_of_the_temperatures():
    equations = ["Ca*Ti' = (Tw - Ti)/Ri + (Ta - Ti)/Rv + Q", "Cw*Tw' = (Ti - Tw)/Ri + (Ta - Tw)/Ro"]
    values = {"Ca": "0.3 MJ/K", "Cw": "60 MJ/K", "Ri": "0.5 K/kW", "Ro": "8 K/kW", "Rv": "25 K/kW", "Q": "1.5 kW"}
    model = gos.Model(
        equations,
        ["Ti(0) = T0", "Tw(0) = T0"],
        {"t": "h"},
        {"Ti": "degC", "Tw": "degC"},
        values | {"T0": "18 degC"},
        inputs=house().inputs,
    )
    first = gos.validity(model, "Ti'", until=1000, tolerance=1e-3, after="layer").conditions[0]
    assert "Ta_time" in first.formula and "Ta_mean" not in first.formula


def test_a_saved_model_and_a_result_hold_the_table(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "u.csv").write_text("t,u\n0,0\n2,4\n")
    (tmp_path / "model.toml").write_text(FILE.format("data\\u.csv"))
    model = gos.load(tmp_path / "model.toml")
    model.save(tmp_path / "copy.toml")
    gos.solve(model, [2]).to_netcdf(tmp_path / "solution.nc")
    (tmp_path / "data" / "u.csv").unlink()
    assert (tmp_path / "copy.toml").read_text().startswith("format = 3")
    assert gos.solve(gos.load(tmp_path / "copy.toml"), [2]).x.item() == pytest.approx(4)
    assert xr.load_dataset(tmp_path / "solution.nc").attrs["model"] == (tmp_path / "copy.toml").read_text()


@pytest.mark.parametrize("file", ["../private.csv", "{}/private.csv", "link.csv", "C:\\private.csv"])
def test_a_model_file_names_only_files_in_its_folder(tmp_path, file):
    (tmp_path / "private.csv").write_text("t,u\n0,0\n2,4\n")
    (folder := tmp_path / "model").mkdir()
    (folder / "link.csv").symlink_to(tmp_path / "private.csv")
    (folder / "model.toml").write_text(FILE.format(file.format(tmp_path)))
    with pytest.raises(gos.GosError, match=r"input u: .* is not a path within the model's own folder"):
        gos.load(folder / "model.toml")


@pytest.mark.parametrize(
    "run",
    [
        lambda model: gos.solve(model, [25]),
        lambda model: gos.error_map(model, "T'", {"tau": [1, 2]}, until=25),
        lambda model: gos.reduce_model(model, 25),
        lambda model: gos.phases(model, 25),
    ],
)
def test_a_time_outside_the_table(run):
    with pytest.raises(gos.GosError, match="input Ta is needed at 25 h, but its table runs from 0 h to 24 h"):
        run(house(hours=24))


@pytest.mark.parametrize(
    ("times", "values", "entry", "message"),
    [
        ([0, 2, 1], [1, 2, 3], {}, "its times must rise, but entry 3, 1, follows 2"),
        ([0, 1], [1, np.nan], {}, "values: .*(entry 2|nan)"),
        ([0, 1], [1], {}, "a value for each of two or more times"),
        ([0, 1], [1, 2], {"interpolation": "cubik"}, "did you mean 'cubic'"),
        ([0, 1], [1, 2], {"unit": "m"}, "the variables have none"),
        ([0, 1], [1, 2], {"colum": "a"}, "did you mean 'column'"),
    ],
)
def test_a_bad_table(times, values, entry, message):
    with pytest.raises(gos.GosError, match=f"input u: .*{message}"):
        driven("x' = u", times, values, **entry)
