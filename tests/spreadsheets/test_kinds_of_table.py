"""Each way of writing a table gives its known times and values, or a message that names what settles it."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gos

DRUG = gos.Model(
    ["C' = -CL*C/V"], ["C(0) = dose/V"], {"t": "h"}, {"C": "mg/L"}, {"CL": "4 L/h", "V": "40 L", "dose": "100 mg"}
)
DECAY = gos.Model("x' = -x/tau", "x(0) = 1", {"t": "h"}, {"x": ""}, {"tau": "1 h"})


def model_with(entry):
    return gos.Model(
        "x' = (u - x)/tau", "x(0) = u(0)", {"t": "h"}, {"x": entry["unit"]}, {"tau": "1 h"}, inputs={"u": entry}
    )


@pytest.fixture
def read(tmp_path):
    """The hours and the values of the input u."""

    def run(text, unit="degC", **keys):
        (tmp_path / "u.csv").write_text(text, "utf-8")
        table = model_with({"unit": unit, "file": tmp_path / "u.csv", **keys}).inputs["u"]
        return list(table["times"]), list(table["values"])

    return run


@pytest.fixture
def points(tmp_path):
    def run(text):
        (tmp_path / "p.csv").write_text(text, "utf-8")
        return gos.solve(DRUG, [1], points=tmp_path / "p.csv")

    return run


@pytest.mark.parametrize(
    ("text", "unit", "hours", "values"),
    [
        ("t/s,U/mV\n0,1000\n1800,2000\n", "V", [0, 0.5], [1, 2]),
        ("Time in days,flow_L_per_min\n0,1\n1,2\n", "L/h", [0, 24], [60, 120]),
        ("n,elapsed_min,u\n1,0,5\n2,30,6\n", "degC", [0, 0.5], [5, 6]),
        ("minutes,T\n0,5\n30,6\n", "degC", [0, 0.5], [5, 6]),
        ("Time,u,Date\n06:00,5,2025-01-01\n18:00,6,2025-01-02\n", "degC", [0, 36], [5, 6]),
        ("date,u,clock\n2025-01-01,5,06:00\n2025-01-02,6,09:00\n", "degC", [0, 27], [5, 6]),
        ("t [min:sec],u\n00:00,5\n30:00,6\n", "degC", [0, 0.5], [5, 6]),
        ("date,u\n2025-11-02 01:00 EDT,5\n2025-11-02 02:00 EST,6\n", "degC", [0, 2], [5, 6]),
        ("date,u\n2025-03-09 01:00 UTC-5,5\n2025-03-09 03:00 UTC-4,6\n", "degC", [0, 1], [5, 6]),
        ("date (yy/mm/dd),u\n24/03/15,5\n24/03/16,6\n", "degC", [0, 24], [5, 6]),
        ("Time (GMT),Air (F)\n2025-01-01 00:00,32\n2025-01-01 01:00,50\n", "degC", [0, 1], [0, 10]),
        ("# logger 7, roof\n# time [min],air temp [Degrees F]\n0,32\n30,50\n", "degC", [0, 0.5], [0, 10]),
        ("datetime\tu\n20d\t14n\n2025-01-01\t5\n2025-01-02\t6\n", "degC", [0, 24], [5, 6]),
        ("Run Time (min),Room Air Temp\n0,5\n30,6\n", "degC", [0, 0.5], [5, 6]),
        ("YEAR,MO,DY,HR,u\n2024,2,28,23,5\n2024,2,29,1,6\n", "degC", [0, 2], [5, 6]),
        ("timestamp,u\n202501312330,5\n202502010000,6\n", "degC", [0, 0.5], [5, 6]),
        ("timestamp,u\n1735689600000,5\n1735693200000,6\n", "degC", [0, 1], [5, 6]),
        ("date,u\nSat Feb  1 00:00:00 UTC 2025,6\nFri Jan 31 00:00:00 UTC 2025,5\n", "degC", [0, 24], [5, 6]),
        ("time,u\n20070131:2300,5\n20120201:0000,6\n20120201:0100,7\n", "degC", [0, 1, 2], [5, 6, 7]),
        ("date,u\n2015-06-30 22:00,5\n2015-06-30 23:00,6\n2009-07-01 00:00,7\n", "degC", [0, 1, 2], [5, 6, 7]),
        ("month,u\nNov-99,5\nDec-99,6\nJan-00,7\n", "degC", [0, 720, 1464], [5, 6, 7]),
        (
            "period,u\n01.01.2024 00:00 - 01.01.2024 01:00,5\n13.01.2024 00:00 - 13.01.2024 01:00,6\n",
            "K",
            [0, 288],
            [5, 6],
        ),
        ("Horizontal Units,s\n\nTIME,CH1\n0,5\n36,6\n", "V", [0, 0.01], [5, 6]),
        ("# p : Pressure (in hPa) at the station\ndate,p\n20240101,5\n20240102,6\n", "Pa", [0, 24], [500, 600]),
        ("date,time (mm:ss),u\n2025-01-01,00:00,5\n2025-01-01,30:00,6\n", "K", [0, 0.5], [5, 6]),
        ("time,p\nhours,torr\n0,760\n1,0\n", "atm", [0, 1], [1, 0]),
        ("date,u\n1500-03-01,5\n1500-03-02,6\n", "degC", [0, 24], [5, 6]),
    ],
)
def test_a_table_has_its_known_times_and_values(read, text, unit, hours, values):
    assert read(text, unit) == (pytest.approx(hours), pytest.approx(values))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,u\n2025-01-01,--\n2025-01-02,5\n2025-01-03,6\n", "row 2, column 2 .* has '--'"),
        ('t,u,note\n0,5,\n1,6,"cloud\n2,7,\n3,8,\n', "row 3 .*quotation mark"),
    ],
)
def test_no_row_of_an_input_vanishes(read, text, message):
    with pytest.raises(gos.GosError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,CL\nA,-\nB,2\n", "row 2, column 2 .* has '-'"),
        ('CL,note\n1,"a\n2,"b\n3,c\n', "row 2 .*quotation mark"),
    ],
)
def test_no_point_vanishes(points, text, message):
    with pytest.raises(gos.GosError, match=message):
        points(text)


@pytest.mark.parametrize("last", ["Average,2\nStd Dev,1\n", "Median,2\nMin,1\nMax,3\n"])
def test_statistics_below_a_table_are_no_points(points, last):
    with pytest.warns(gos.GosWarning, match="left out"):
        assert points("id,CL\nA,1\nB,2\nC,3\n" + last).CL.values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("lengths", [pd.to_timedelta([30, 90], unit="min"), np.array([1800, 5400], "timedelta64[s]")])
def test_lengths_of_time(lengths):
    assert gos.solve(DECAY, [1], points=pd.DataFrame({"tau": lengths})).tau.values.tolist() == [0.5, 1.5]
    assert gos.solve(DECAY, pd.Series(lengths)).t.values.tolist() == [0.5, 1.5]


@pytest.mark.parametrize(
    "table",
    [
        xr.Dataset({"CL": ("V", [1.0, 2.0])}, {"V": [10.0, 20.0]}),
        xr.Dataset({"CL": ("patient", [1.0, 2.0])}, {"V": ("patient", [1e4, 2e4], {"units": "mL"})}),
    ],
)
def test_a_coordinate_of_a_dataset_is_a_column(table):
    np.testing.assert_allclose(gos.solve(DRUG, [0], points=table).C[:, 0], [10, 5])


@pytest.mark.parametrize(("units", "hours"), [("minutes since 2020-01-01 00:00", 1 / 60), ("days since the dose", 24)])
def test_times_since_something_keep_their_unit(units, hours):
    times = xr.DataArray([0.0, 1.0], attrs={"units": units})
    assert gos.solve(DECAY, times).t.values.tolist() == pytest.approx([0, hours])


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d %b %Y %H:%M"])
def test_reading_dates_leaves_the_filters_of_warnings_alone(tmp_path, monkeypatch, form):
    rows = pd.date_range("2025-01-01", periods=500, freq="h").strftime(form)
    (tmp_path / "u.csv").write_text("date,u\n" + "".join(f"{row},1\n" for row in rows))
    entries = [{"unit": "m", "file": tmp_path / "u.csv"}] * 8
    model_with(entries[0])  # libraries may add filters when they are imported
    before, entered, enter = list(warnings.filters), [], warnings.catch_warnings.__enter__
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", lambda self: entered.append(self) or enter(self))
    with ThreadPoolExecutor(4) as pool:
        models = list(pool.map(model_with, entries))
    assert (entered, warnings.filters) == ([], before)
    assert {model.inputs["u"]["times"][-1] for model in models} == {499}


@pytest.mark.parametrize(
    ("heading", "unit", "value"),
    [
        ("Ta in °F", "degC", 10),
        ("speed_mph", "m/s", 22.352),
        ("P_kW", "W", 5e4),
        ("q_g_per_h", "kg/h", 0.05),
        ("rate_1_s", "1/min", 3000),
        ("T_min_F", "degC", 10),
        ("wind_10m_kmh", "m/s", 50 / 3.6),
        ("level (in mm)", "m", 0.05),
        ("Dry-bulb (Deg C)", "K", 323.15),
        *((plain, "degC", 50) for plain in ("T_min", "T_in", "T_s", "temperature_2m", "cell temp", "Set point")),
        *((plain, "L/h", 50) for plain in ("q_in", "flow_obs", "inflow north", "pump 2")),
    ],
)
def test_the_unit_of_a_heading(read, heading, unit, value):
    assert read(f"t,{heading}\n0,50\n1,50\n", unit)[1] == pytest.approx([value, value])


@pytest.mark.parametrize(
    ("heading", "unit", "meant", "value"),
    [
        ("rain_mm", "mm/h", "mm/day", 2),
        ("rain_in", "mm", "in", 1219.2),
        ("flow_tpd", "kg/h", "tonne/day", 2000),
        ("P (W) x 1000", "W", "kW", 48e3),
        ("P (kW) per m2", "W", "W", 48),
        ("power_mw", "W", "MW", 48e6),
        ("depth_dm", "m", "dm", 4.8),
        ("CurrentmA", "A", "mA", 0.048),
        ("dT_C", "K", "K", 48),
        ("sknt", "km/h", "knot", 88.896),
        ("T (0.1 degC)", "K", "0.1 degC", 277.95),
    ],
)
def test_what_may_be_a_unit_is_settled_by_column_unit(read, heading, unit, meant, value):
    text = f"t,{heading}\n0,48\n1,48\n"
    with pytest.raises(gos.GosError, match=r"row 1, column 2 .*column_unit = "):
        read(text, unit)
    assert read(text, unit, column_unit=meant)[1] == pytest.approx([value, value])


@pytest.mark.parametrize(
    ("text", "keys", "hours"),
    [
        ("index,x,u\n0,1,5\n1,1,6\n", {"time": "index", "time_unit": "h"}, [0, 1]),
        (",x,u\n0,1,5\n1,1,6\n", {"time": 1, "time_unit": "h"}, [0, 1]),
        ("time A,time B,u\n0,0,5\n1,2,6\n", {"time": "time B", "time_unit": "h"}, [0, 2]),
        ("a,b,c,u\n2024,2,28,5\n2024,3,1,6\n", {"time": ["a", "b", "c"]}, [0, 48]),
        ("Rec,Test_Time,u\n1,0,5\n2,30,6\n", {"time_unit": "min"}, [0, 0.5]),
        ("time (ticks),u\n0,5\n1800,6\n", {"time_unit": "s"}, [0, 0.5]),
        ("date,u\n25-01-13,5\n25-01-14,6\n", {"time_unit": "YY-MM-DD"}, [0, 24]),
        ("date,u\n01/02/2025,5\n01/03/2025,6\n", {"time_unit": "DD/MM/YYYY"}, [0, 28 * 24]),
        ("date,u\n250131,5\n250201,6\n", {"time_unit": "YYMMDD"}, [0, 24]),
        ("date,u\n7,5\n8,6\n", {"time_unit": "days since 2025-01-01"}, [0, 24]),
        ("Total Time,u\n0:00,5\n30:00,6\n", {"time_unit": "mm:ss"}, [0, 0.5]),
    ],
)
def test_a_doubt_about_the_time_names_the_key_that_settles_it(read, text, keys, hours):
    with pytest.raises(gos.GosError, match=rf"\b{next(iter(keys))} = "):
        read(text)
    assert read(text, **keys) == (pytest.approx(hours), [5, 6])


def test_a_rising_first_column_is_the_time_with_a_warning(read):
    with pytest.warns(gos.GosWarning, match="so 'x' is taken for it; .*confirm that with time = \"x\""):
        assert read("x,y\n0,5\n2,4\n") == ([0, 2], [5, 4])
    assert read("x,y\n0,5\n2,4\n", time="x", time_unit="h") == read("age (min),y\n0,5\n120,4\n") == ([0, 2], [5, 4])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time": 0}, "time is the heading of a column, in quotes, or its number from 1, not 0"),
        ({"time": 9}, "time is 9, but the table has 2 columns"),
        ({"time": "tim"}, "no column is called 'tim'; choose one of 'time' with time = "),
        ({"time": ["time", "time"]}, "the columns in time must be a date and a time of day"),
        ({"time": "u", "column": "u"}, "cannot be both"),
        ({"time_unit": "kg"}, "time_unit: 'kg' is kg, but s is needed"),
        ({"time_unit": 5}, "time_unit: expected a unit"),
        ({"time_unit": "h since 2020-13-45"}, "not a date"),
        ({"column_unit": "m"}, "column_unit: 'm' is m, but K is needed"),
    ],
)
def test_a_bad_key_is_named(read, keys, message):
    with pytest.raises(gos.GosError, match=message):
        read("time,u\n0,5\n1,6\n", **keys)


def test_listed_times_may_have_a_unit_of_their_own():
    entry = {"unit": "m", "times": [0, 90], "values": [1, 2], "time_unit": "min"}
    assert model_with(entry).inputs["u"]["times"] == (0, 1.5)


def test_dates_with_and_without_a_zone_are_not_mixed_silently(tmp_path):
    (tmp_path / "a.csv").write_text("time (UTC),a\n2025-01-01 00:00,1\n2025-01-02 00:00,1\n")
    (tmp_path / "b.csv").write_text("date,b\n2025-01-01 00:00,1\n2025-01-02 00:00,1\n")
    inputs = {key: {"unit": "1/h", "file": tmp_path / f"{key}.csv"} for key in "ab"}
    with pytest.warns(gos.GosWarning, match="those of b have none"):
        gos.Model("x' = a + b", "x(0) = 0", {"t": "h"}, {"x": ""}, inputs=inputs)
    (tmp_path / "b.csv").write_text("date (UTC-05:00),b\n2025-01-01 00:00,1\n2025-01-02 00:00,1\n")
    assert gos.Model("x' = a + b", "x(0) = 0", {"t": "h"}, {"x": ""}, inputs=inputs).inputs["b"]["times"] == (5, 29)


def test_points_have_the_same_units_in_their_headings(points):
    result = points("CL_mL_per_min,V/mL,dose in g\n100,5000,0.2\n")
    assert [result[key].item() for key in ("CL", "V", "dose")] == pytest.approx([6, 5, 200])


def test_a_row_of_dashes_is_left_out_with_a_warning(points):
    with pytest.warns(gos.GosWarning, match="row 2 has neither values nor units"):
        assert points("id,CL,V\n-,-,-\nA,1,2\n").sizes["point"] == 1


def test_dates_are_no_values_of_a_parameter():
    with pytest.raises(gos.GosError, match=r"column 1 .*expected"):
        gos.solve(DECAY, [1], points=pd.DataFrame({"tau": pd.date_range("2025-01-01", periods=2)}))


def test_scenarios_are_no_statistics(points):
    assert points("name,CL\nmin,1\nmean,2\nmax,3\n").sizes["point"] == 3
    with pytest.warns(gos.GosWarning, match="row 4 is called 'SD'; such a row is read like any other"):
        assert points("state,CL\nNY,1\nND,2\nSD,3\n").sizes["point"] == 3


def test_the_unit_of_an_array_is_not_passed_over():
    with pytest.raises(gos.GosError, match="the array's unit, 'ticks'"):
        gos.solve(DECAY, xr.DataArray([0.0, 1.0], attrs={"units": "ticks"}))


def test_a_dataset_of_two_dimensions_is_no_table():
    with pytest.raises(gos.GosError, match="has the dimensions CL, V, but a table has one"):
        gos.solve(DRUG, [1], points=xr.Dataset(coords={"CL": [1.0, 2.0], "V": [10.0, 20.0]}))
