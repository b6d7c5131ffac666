"""What a table leaves open is refused or read with a warning, and the message names the key that settles it."""

import pytest

import gos


@pytest.fixture
def read(tmp_path):
    """The times and the values of the input Q. A slash between spaces parts the lines."""

    def run(text, unit="m^3/s", t="h", **keys):
        (tmp_path / "q.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        inputs = {"Q": {"unit": unit, "file": tmp_path / "q.csv", **keys}}
        model = gos.Model("x' = (Q - x)/tau", "x(0) = Q(0)", {"t": t}, {"x": unit}, {"tau": "1 h"}, inputs=inputs)
        return tuple(pytest.approx(list(model.inputs["Q"][key])) for key in ("times", "values"))

    return run


@pytest.mark.parametrize(
    ("text", "pattern", "days"),
    [
        *((f"{name},Q / 202311,4 / 202312,5 / 202401,7", "YYYYMM", [0, 30, 61]) for name in ("month", "time", "date")),
        ("day,Q / 20231130,4 / 20231201,5 / 20231202,7", "YYYYMMDD", [0, 1, 2]),
    ],
)
def test_numbers_that_start_with_a_year_are_no_count(read, text, pattern, days):
    with pytest.raises(gos.GosError, match=f'time_unit = "{pattern}"'):
        read(text, t="day")
    assert read(text, t="day", time_unit=pattern) == (days, [4, 5, 7])


def test_large_counts_stay_counts(read):
    assert read("time (s),Q / 202311,4 / 202312,5", t="s") == ([202311, 202312], [4, 5])
    assert read("day,Q / 202311,4 / 202312,5", t="day", time_unit="day") == ([202311, 202312], [4, 5])


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        ("Minutos", 0.5),
        ("Tempo (minuti)", 0.5),
        ("Días", 720),
        ("Время, мин", 0.5),
        ("uren", 30),
        ("时间(秒)", 1 / 120),
    ],
)
def test_units_of_time_in_other_languages(read, heading, hours):
    assert read(f"{heading};Caudal l/s / 0;1,5 / 30;2,5") == ([0, hours], [0.0015, 0.0025])


def test_parts_of_a_date_in_other_languages(read):
    assert read("año;mes;dia;Q / 2024;2;28;4 / 2024;3;1;5") == ([0, 48], [4, 5])


@pytest.mark.parametrize("heading", ["datenum", "Tag"])
@pytest.mark.parametrize("keys", [{}, {"time": 1}])
def test_an_assumed_unit_of_time_is_stated(read, heading, keys):
    text = f"{heading},Q / 2,4 / 2.25,5"
    with pytest.warns(gos.GosWarning, match="taken in the model's h; .*time_unit = "):
        assert read(text, **keys) == ([2, 2.25], [4, 5])
    assert read(text, time=heading, time_unit="day") == ([48, 54], [4, 5])


@pytest.mark.parametrize("heading", ["Elapsed", "elapsed_time", "Run time", "Duration", "time since start"])
def test_an_elapsed_time_with_two_fields_needs_its_unit(read, heading):
    text = f"{heading},Q / 00:10,4 / 00:30,5"
    with pytest.raises(gos.GosError, match='time_unit = "mm:ss"'):
        read(text)
    assert read(text, t="s", time_unit="mm:ss") == ([10, 30], [4, 5])
    assert read(text, t="min", time_unit="hh:mm") == ([10, 30], [4, 5])


def test_a_clock_beyond_a_day_is_an_elapsed_time(read):
    with pytest.raises(gos.GosError, match='time_unit = "mm:ss"'):
        read("time,Q / 00:00,4 / 45:00,5")
    assert read("Elapsed (h),Q / 00:00,4 / 45:00,5") == ([0, 45], [4, 5])


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("flow A", "L/s"),
        ("Q_s", "m^3/s"),
        ("sensor_a", "V"),
        ("sensor_a_raw", "V"),
        ("sensor A1", "V"),
        ("air in", "m/s"),
        ("v_m", "m/s"),
        ("I_d", "A"),
        ("I_c", "A"),
        ("T_f", "degC"),
        ("TA_F", "degC"),
        ("level day", "m"),
    ],
)
def test_a_likely_label_is_passed_over_with_a_warning(read, heading, unit):
    text = f"time,{heading},flow B / 0,4,1 / 1,5,1"
    with pytest.warns(gos.GosWarning, match="taken for a label .*column_unit = "):
        assert read(text, unit, column=heading) == ([0, 1], [4, 5])
    assert read(text, unit, column=heading, column_unit=unit) == ([0, 1], [4, 5])


def test_a_label_leaves_the_row_of_units_in_force(read):
    assert read("time,flow A / h,L/s / 0,4 / 1,5") == ([0, 1], [0.004, 0.005])


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *((marked, "L/s") for marked in ("flow (A)", "flow/A", "flow in A", "flow, A", "flow per h", "flow A x 1000")),
        *((partial, "m^3/s") for partial in ("flow_L", "flow_m3", "flow_day", "flow_mgd", "flow_pct", "Q_m_s")),
        *((partial, "mm/h") for partial in ("rain_mm", "rain_m", "P_in")),
        ("rain_in", "m/s"),
        ("load_kWh", "W"),
        ("1 per mm", "W"),
        ("q_t_d", "kg/h"),
        ("flow_gpm", "kg/s"),
        ("conc_mM", "mg/L"),
        ("x_km_h", "m"),
    ],
)
def test_a_marked_or_partial_unit_is_no_label(read, heading, unit):
    with pytest.raises(gos.GosError, match="column_unit = "):
        read(f"time;{heading} / 0;4 / 1;5", unit)


@pytest.mark.parametrize("heading", ["step", "n", "index", ""])
def test_a_count_is_the_time_only_of_two_columns(read, heading):
    with pytest.warns(gos.GosWarning, match="is taken for it; .*time = .*time_unit = "):
        assert read(f"{heading},Q / 1,4 / 2,5 / 3,7") == ([1, 2, 3], [4, 5, 7])
    with pytest.raises(gos.GosError, match="time = "):
        read(f"{heading},x,Q / 1,0,4 / 2,5,5 / 3,6,7")


@pytest.mark.parametrize(
    ("text", "unit", "values"),
    [
        ("Zeit, s;Strom, mA / 0;1,5 / 60;2,5", "A", [0.0015, 0.0025]),
        ("Zeit, s\tStrom, mA / 0\t1,5 / 60\t2,5", "A", [0.0015, 0.0025]),
        ("Время, с;Ток, мА / 0;1,5 / 60;2,5", "A", [0.0015, 0.0025]),
        ("Время, с;Мощность, МВт / 0;1,5 / 60;2,5", "kW", [1500, 2500]),
        ("Время, с;Расход, м3/ч / 0;3600 / 60;7200", "m^3/s", [1, 2]),
        ("Время, с;Температура, °С / 0;0 / 60;10", "K", [273.15, 283.15]),
        ("time,\tQ / 0,\t4 / 60,\t5", "A", [4, 5]),
        ("% Model,a.mph / % Table,Probe / % Time (s),Temperature (K) / 0,273.15 / 60,283.15", "degC", [0, 10]),
        ("% Model: a.mph / % Time (s)   Temperature (K) / 0   273.15 / 60   283.15", "degC", [0, 10]),
        ("# t [min] Q [L/s] / 0.000e+00 1.0e+00 / 1.000e+00 2.0e+00", "m^3/s", [0.001, 0.002]),
        ("t (min) Q (deg F) / 0 32 / 1 50", "degC", [0, 10]),
        ("t Q / [min] [L/s] / 0 1 / 1 2", "m^3/s", [0.001, 0.002]),
        ('"time" "Q" / "1" 0 4 / "2" 60 5', "A", [4, 5]),
        ('"time","Q" / "7",0,4 / "9",60,5', "A", [4, 5]),
        ('time,"Temp, °F (LGR S/N: 123, SEN S/N: 123)" / 0,32 / 60,50', "degC", [0, 10]),
        ('time,"Temp, °F (LGR S/N: 1, SEN S/N: 1, LBL: A)" / 0,32 / 60,50', "degC", [0, 10]),
    ],
)
def test_what_other_programs_write(read, text, unit, values):
    assert read(text, unit, "s") == ([0, 60], values)


@pytest.mark.parametrize("text", ["time,Q / 1,0,4 / 2,60,5", '"time","Q" / "1","0","4" / "2","60","5"'])
def test_a_missing_heading_is_not_taken_for_row_names(read, text):
    with pytest.raises(gos.GosError, match="the cell has no heading"):
        read(text)


def test_the_only_column_of_numbers_has_the_values(read):
    text = (
        "measure,dateTime,date,value,quality / a,2024-01-01T09:00,2024-01-01,4,Good / a,2024-01-01T10:00,2024-01-01,5,"
    )
    with pytest.warns(gos.GosWarning, match='column = "value"'):
        assert read(text) == ([0, 1], [4, 5])
    with pytest.raises(gos.GosError, match="choose one of 'a', 'b'"):
        read("time,a,b / 0,NA,1 / 1,NA,1 / 2,4,1")
    with pytest.raises(gos.GosError, match="choose one of 'ok', '21'"):
        read("time,ok,21 / 0,ok,4 / 1,ok,5")
