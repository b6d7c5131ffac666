"""Made-up rows in the layouts in which weather services, river gauges and battery cyclers publish their tables."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import gos

MODELS = Path(__file__).parents[1] / "data" / "tables"

EPW_TOP = """LOCATION,Somewhere,-,XXX,TMYx,000000,50.0,8.0,1.0,100.0
DESIGN CONDITIONS,0
TYPICAL/EXTREME PERIODS,0
GROUND TEMPERATURES,0
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,"Made up; Jan=1999; Feb=2004"
COMMENTS 2,
DATA PERIODS,1,{},Data,Sunday, 1/ 1,12/31
"""
EPW_REST = "?9?9?9E0,{},1.0,70,101000,0,0,290,{},0,0,0,0,0,0,200,3.5,8,6,20.0,77777,9,999999999,9,0.1,0,88,0.2,0.0,1.0"


def epw(times, temperatures=(5, 6, 7), per_hour=1):
    rows = (f"{time},{EPW_REST.format(value, 10 * value)}\n" for time, value in zip(times, temperatures, strict=True))
    return EPW_TOP.format(per_hour) + "".join(rows)


PVGIS = """Latitude (decimal degrees): 45.000
Longitude (decimal degrees): 8.000
Elevation (m): 250
month,year
1,2011
2,2008
3,2015
time(UTC),T2m,RH,G(h),Gb(n),WS10m,SP
20080228:2200,5.0,80.1,0.0,-0.0,1.5,99000.0
20080228:2300,6.0,81.1,10.0,-0.0,1.6,99100.0
20150301:0000,7.0,82.1,20.0,-0.0,1.7,99200.0

T2m: 2-m air temperature (degree Celsius)
RH: relative humidity (%)
G(h): Global irradiance on the horizontal plane (W/m2)
SP: Surface (air) pressure (Pa)

PVGIS (c) European Union, 2001-2025
"""
USGS = """# Data provided for site 00000002
#    TS   parameter     Description
#  1234       00060     Discharge, cubic feet per second
#  1235       72019     Depth to water level, feet below land surface
#  1236       00300     Dissolved oxygen, water, unfiltered, milligrams per liter
#
agency_cd\tsite_no\tdatetime\ttz_cd\t1234_00060\t1234_00060_cd\t1235_72019\t1236_00300
5s\t15s\t20d\t6s\t14n\t10s\t14n\t14n
USGS\t00000002\t2024-11-03 01:00\tEDT\t100\tA\t10\t8
USGS\t00000002\t2024-11-03 01:00\tEST\t200\tA\t20\t9
USGS\t00000002\t2024-11-03 02:00\tEST\t300\tA:e\t30\t7
"""
TMY3 = """700000,"A FIELD",XX,-6.0,40.0,-90.0,150
Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,Dry-bulb (C),Dry-bulb source,Pressure (mbar)
01/31/1988,23:00,0,1,5.0,A,990
01/31/1988,24:00,0,1,6.0,A,991
02/01/2003,01:00,0,1,7.0,A,992
"""
ARBIN = """Data_Point,Test_Time,Date_Time,Step_Time,Step_Index,Current,Voltage
1,0.0,03/04/2022 10:00:00,0.0,1,0.5,3.5
2,3600.0,03/04/2022 11:00:00,3600.0,1,0.6,3.6
3,7200.0,03/04/2022 12:00:00,0.0,2,0.7,3.7
"""
BIOLOGIC = """EC-Lab ASCII FILE
Nb header lines : 6

Acquisition started on : 12/25/2022 13:00:00
Ns\t0\t1
mode\tox/red\tNs\ttime/s\tcontrol/V/mA\tEwe/V\t<I>/mA\tdq/mA.h\t
1\t1\t0\t0,000000E+000\t5,0E+002\t3,5E+000\t5,0000E+002\t0,0E+000
1\t1\t0\t3,600000E+003\t6,0E+002\t3,6E+000\t6,0000E+002\t5,5E+002
1\t1\t1\t7,200000E+003\t7,0E+002\t3,7E+000\t7,0000E+002\t6,5E+002
"""
MACCOR = """Today's Date\t03/28/2022 12:50:27 PM
Date of Test:\t03/01/2022 6:00:00 PM
Rec#\tCyc#\tStep\tTestTime\tStepTime\tmAmp-hr\tmAmps\tVolts\tState\tDPt Time
1\t0\t1\t  0d 00:00:00.00\t  0d 00:00:00.00\t0.0\t500\t3.5\tC\t03/01/2022 6:00:00 PM
2\t0\t1\t  0d 01:00:00.00\t  0d 01:00:00.00\t550\t600\t3.6\tC\t03/01/2022 7:00:00 PM
3\t0\t2\t  0d 02:00:00.00\t  0d 00:00:00.00\t0.0\t700\t3.7\tC\t03/01/2022 8:00:00 PM
"""
NEWARE = """DataPoint,Cycle Index,Step Index,Step Type,Time,Total Time,Current(mA),Voltage(V),Date
1,1,1,CC Chg,00:00:00,00:00:00,500,3.5,2023-05-01 09:00:00
2,1,1,CC Chg,01:00:00,01:00:00,600,3.6,2023-05-01 10:00:00
3,1,2,CC Chg,00:00:00,02:00:00,700,3.7,2023-05-01 11:00:00
"""
FEET = 0.3048


def read(path, text, unit, **keys):
    path.write_text(text, "utf-8")
    inputs = {"u": {"unit": unit, "file": path, **keys}}
    return gos.Model("x' = (u - x)/tau", "x(0) = u(0)", {"t": "h"}, {"x": unit}, {"tau": "1 h"}, inputs=inputs)


@pytest.mark.parametrize(
    ("text", "column", "unit", "values"),
    [
        (
            epw(["1999,1,31,23,60", "1999,1,31,24,60", "2004,2,1,1,60"]),
            "Dry Bulb Temperature",
            "degF",
            [41, 42.8, 44.6],
        ),
        (
            epw(["2004,2,28,23,0", "2004,2,28,24,0", "2004,3,1,1,0"]),
            "global horizontal radiation",
            "W/m^2",
            [50, 60, 70],
        ),
        (epw(["2004,2,29,23,0", "2004,2,29,24,0", "2004,3,1,1,0"]), 7, "degC", [5, 6, 7]),
        (PVGIS, "T2m", "K", [278.15, 279.15, 280.15]),
        (PVGIS, "G(h)", "kW/m^2", [0, 0.01, 0.02]),
        (PVGIS, "SP", "hPa", [990, 991, 992]),
        (USGS, "1234_00060", "m^3/s", np.array([100, 200, 300]) * FEET**3),
        (USGS, "1236_00300", "g/L", [0.008, 0.009, 0.007]),
        (TMY3, "Dry-bulb", "degC", [5, 6, 7]),
        (TMY3, "Pressure", "kPa", [99, 99.1, 99.2]),
        (ARBIN, "Current", "A", [0.5, 0.6, 0.7]),
        (BIOLOGIC, "I", "A", [0.5, 0.6, 0.7]),
        (MACCOR, "mAmps", "A", [0.5, 0.6, 0.7]),
        (NEWARE, "Current", "A", [0.5, 0.6, 0.7]),
    ],
    ids=lambda given: str(given)[:12],
)
def test_three_hours_as_they_are_published(tmp_path, text, column, unit, values):
    table = read(tmp_path / "u.csv", text, unit, column=column).inputs["u"]
    assert (list(table["times"]), list(table["values"])) == (pytest.approx([0, 1, 2]), pytest.approx(list(values)))


def test_an_epw_file_with_several_rows_in_an_hour(tmp_path):
    text = epw(["2001,1,1,1,30", "2001,1,1,1,60", "2001,1,1,2,30"], per_hour=2)
    assert read(tmp_path / "u.epw", text, "degC", column=7).inputs["u"]["times"] == (0, 0.5, 1)


def test_the_code_of_a_missing_value_is_no_value(tmp_path):
    text = epw(["2001,1,1,1,0", "2001,1,1,2,0", "2001,1,1,3,0"], (5, 99.9, 7))
    with pytest.raises(gos.GosError, match=r"row 10, column 7 .* has '99.9', which in this format is no measurement"):
        read(tmp_path / "u.epw", text, "degC", column=7)
    with pytest.warns(gos.GosWarning, match="row 4, column 5 .* has '-9900', which is read as a value"):
        read(tmp_path / "u.csv", TMY3.replace("6.0,A", "-9900,A"), "degC", column="Dry-bulb")


def test_a_current_without_its_sign_is_not_read_silently(tmp_path):
    with pytest.warns(gos.GosWarning, match="row 6, column 7 .* has '700' in a discharge, with the same sign"):
        read(tmp_path / "u.txt", MACCOR.replace("3.7\tC", "3.7\tD"), "A", column="mAmps")


def test_a_unit_in_a_legend_is_not_passed_over(tmp_path):
    with pytest.raises(gos.GosError, match=r"its unit as 'feet below land surface'.*column_unit = "):
        read(tmp_path / "u.txt", USGS, "m", column="1235_72019")
    table = read(tmp_path / "u.txt", USGS, "m", column="1235_72019", column_unit="ft").inputs["u"]
    assert table["values"][0] == pytest.approx(10 * FEET)


def test_the_end_of_a_cyclers_step_is_a_jump(tmp_path):
    (path := tmp_path / "u.csv").write_text("Step,Test Time (s),I (A)\n1,0,2\n1,10,2\n2,10,-1\n2,20,-1\n")
    entry = {"unit": "A", "file": path}
    model = gos.Model("Q' = I", "Q(0) = 0", {"t": "s"}, {"Q": "C"}, inputs={"I": entry})
    assert gos.solve(model, [10, 20]).Q.values == pytest.approx([20, 10], rel=1e-5)
    with pytest.raises(gos.GosError, match="no spline can jump"):
        gos.Model("Q' = I", "Q(0) = 0", {"t": "s"}, {"Q": "C"}, inputs={"I": entry | {"interpolation": "cubic"}})


WARMING = 7 + 2 * np.exp(-2)
CASES = {
    "hash_heading": ("# a steady load,\n# time [s],current [A]\n0,2\n4,2\n10,2\n", 10, 20),
    "heading_unit": (TMY3.replace("7.0,A", "9.0,A").replace("6.0,A", "7.0,A"), 2, WARMING),
    "heading_unit_c": (
        "#\nagency_cd\tdatetime\t01_00060_00003\n5s\t20d\t14n\nUSGS\t2021-04-30\t100\nUSGS\t2021-05-02\t100\n",
        2,
        1.728e7,
    ),
    "separator": (
        "Rec,Cycle P,Test Time (sec),Current,DPT Time\n1,0,0,2,2-Jan-23 9:00:00 AM\n2,0,10,2,2-Jan-23 9:00:10 AM\n",
        10,
        20,
    ),
    "split_dates": ("Year,Month,Day,Hour,Minute,Temperature\n2019,12,31,23,30,5\n2020,1,1,1,30,9\n", 2, WARMING),
    "split_dates_b": (
        "Date (MM/DD/YYYY),Time (HH:MM),Tair\n02/28/1984,24:00,5\n03/01/1999,01:00,7\n03/01/1999,02:00,9\n",
        2,
        WARMING,
    ),
    "time_column": ("Data_Point,Test_Time(s),Current(A)\n1,0,0\n2,5,0.5\n3,40,4\n", 3, 0.45),
    "time_column_b": ("Data_Point,Test_Time,DateTime,Current\n1,0,1500000000,2\n2,10,1500000010,2\n", 10, 20),
    "unit_ignored": ("time/s\tEwe/V\tI/mA\n0\t3.1\t500\n3600\t3.9\t500\n", 1, 0.5),
}


@pytest.mark.parametrize("name", CASES)
def test_a_model_gives_the_answer_that_it_states(tmp_path, name):
    text, until, answer = CASES[name]
    (tmp_path / f"{name}.csv").write_text(text)
    model = gos.load(shutil.copy(MODELS / f"{name}.toml", tmp_path))
    assert gos.solve(model, [until])[next(iter(model.unknowns))].item() == pytest.approx(answer, rel=1e-6)
