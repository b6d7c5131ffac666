"""An input's CSV file, as people and their programs save it."""

import pytest

import gos


def read(path, text, time="h", **keys):
    path.write_text(text, "utf-8")
    entry = {"unit": "degC", "file": path, **keys}
    model = gos.Model("T' = (Ta - T)/tau", "T(0) = T0", {"t": time}, {"T": "degC"}, VALUES, inputs={"Ta": entry})
    return model.inputs["Ta"]["times"], model.inputs["Ta"]["values"]


VALUES = {"tau": "1 h", "T0": "5 degC"}


@pytest.mark.parametrize(
    "text",
    [
        "t,Ta\n0,1.5\n1,-2\n2,3\n",
        "0,1.5\n1,-2\n2,3\n",
        "0;1,5\n1;-2\n2;3\n",
        "2025-01-01 00:00,1.5\n2025-01-01 01:00,-2\n2025-01-01 02:00,3\n",
        "Station 7\n\nt (min);outside [K]\n0;274,65\n60;271,15\n120;276,15\n",
        "time_min,Ta\n0,1.5\n60,-2\n120,3\n",
        "Seconds,Ta\n0,1.5\n3600,-2\n7200,3\n",
        "wind,Ta,time\n9,1.5,0\n9,-2,1\n9,3,2\n",
        "date,Ta\n2024-02-28 23:00,1.5\n2024-02-29 00:00,-2\n2024-02-29 01:00,3\n",
        "date,Ta\n01/01/2025 23:00,1.5\n02/01/2025 00:00,-2\n02/01/2025 01:00,3\n",
        "date,Ta\n1/1/2025 23:00,1.5\n1/2/2025 00:00,-2\n1/2/2025 01:00,3\n",
        "date;hour;Ta\n31.12.2024;23:00;1,5\n31.12.2024;24:00;-2\n01.01.2025;01:00;3\n",
        "date,Ta\n2025-03-30T01:00+01:00,1.5\n2025-03-30T03:00+02:00,-2\n2025-03-30T04:00+02:00,3\n",
        "date,Ta\n45658,1.5\n45658.041667,-2\n45658.083333,3\n",
        "time,Ta\n11:00 AM,1.5\n12:00 PM,-2\n1:00 PM,3\n",
    ],
)
def test_the_same_table_in_many_forms(tmp_path, text):
    times, values = read(tmp_path / "weather.csv", text)
    assert list(times) == pytest.approx([0, 1, 2]) and list(values) == pytest.approx([1.5, -2, 3])


def test_the_dates_of_two_files_count_from_the_same_day(tmp_path):
    (tmp_path / "a.csv").write_text("date,a\n2024-01-01,1\n2024-03-01,1\n")
    (tmp_path / "b.csv").write_text("date,b\n45323,1\n45352,1\n")  # from 1 February
    inputs = {key: {"unit": "", "file": tmp_path / f"{key}.csv"} for key in "ab"}
    model = gos.Model("x' = k*a*b", "x(0) = 0", {"t": "day"}, {"x": ""}, {"k": "1 1/day"}, inputs=inputs)
    assert [list(model.inputs[key]["times"]) for key in "ab"] == [[0, 60], [31, 60]]
    with pytest.raises(gos.GosError, match=r"input b is needed at 0 day, .* or start the model later"):
        gos.solve(model, [40])


def test_a_column_is_chosen_by_its_heading(tmp_path):
    assert list(read(tmp_path / "weather.csv", "t,north,south\n0,1,2\n1,3,4\n", column="south")[1]) == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,Ta\n0,1\n1,\n2,3\n", r"row 3, column 2 \(Ta\) is empty"),
        ("t,wind,Ta\n0,1,\n1,2,\n", r"row 2, column 3 \(Ta\) is empty"),
        ("0,1\n1,\n2,3\n", "row 2, column 2.* is empty"),
        ("t,Ta\n0,1\n2,2\n1,3\n", "row 4, column 1: the times must rise, but '1' follows '2'"),
        ("t,north,south\n0,1,2\n1,3,4\n", "several columns of values; choose one of 'north', 'south'"),
        ("date,Ta\n01/01/2025,1\n01/02/2025,2\n01/03/2025,3\n", "the day or the month may come first"),
        ("date,Ta\n2025-01-01,1\nsoon,2\n", "row 3, column 1 .* has 'soon', which is not a date"),
        ("date,Ta\n250101,1\n250102,2\n", "not a date like '2025-01-31 14:00'"),
        ("t (kg),Ta\n0,1\n1,2\n", r"column 1 \(t \(kg\)\)"),
        ("t,Ta\n", "no rows of values"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(gos.GosError, match=f"input Ta: .*{message}"):
        read(tmp_path / "weather.csv", text)
