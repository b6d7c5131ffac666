"""A table gives the same points however it was saved, or a message with the row and the column."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gos
from gos.spreadsheets import columns

MODEL = gos.Model(
    ["C' = -CL*C/V"], ["C(0) = dose/V"], {"t": "h"}, {"C": "mg/L"}, {"CL": "4 L/h", "V": "40 L", "dose": "100 mg"}
)
CLEAN = "id,CL (L/h),V [L]\nAé,4.25,1234.5\nB,0.125,41\n"
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return gos.solve(MODEL, [1], points=tmp_path / "t.csv")

    return run


SAME = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "old line ends": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": 'id,CL,V\nAé,"4,25","1234,5"\nB,"0,125",41\n',
    "thousands": CLEAN.replace("1234", '"1,234').replace(".5\n", '.5"\n'),
    "thousands with points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands with spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u00a0234"),
    "title": "sep=,\nPatients of ward 3,,\n,,\nCL,7\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "empty column": CLEAN.replace("\n", ",\n"),
    "capitals": CLEAN.replace("CL (L/h)", "cl (L/H)").replace("V [L]", "v [l]"),
    "other units": "id,CL (ML/H),V [m^3]\nAé,4250,1.2345\nB,125,0.041\n".replace("ML/H", "mL/h"),
    "other units in capitals": "id,CL (ML/HOUR),V\nAé,4250,1234.5\nB,125,41\n",
    "row of units": "id,CL,V\n,(mL/h),L\nAé,4250,1234.5\nB,125,41\n",
    "units in cells": "id,CL,V\nAé,4250 mL/h,1234.5L\nB,0.125,41\n",
    "other order": "V, id, CL\n1234.5, Aé, 4.25\n41, B, 0.125\n# end\n",
    "fenced": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_points_however_they_are_saved(read, form):
    result = read(SAME[form])
    assert result.id.values.tolist() == ["Aé", "B"]
    np.testing.assert_allclose([result.CL, result.V], [[4.25, 0.125], [1234.5, 41]], 1e-15)
    np.testing.assert_allclose(result.C[:, 0], 100 / result.V * np.exp(-result.CL / result.V), 1e-8)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_what_numpy_saves(read, separator):
    np.savetxt(text := io.StringIO(), [[1.5, 2], [3, 4]], delimiter=separator, header=f"CL{separator}V")
    assert read(text.getvalue()).V.values.tolist() == [2, 4]


def test_one_column_keeps_its_decimal_commas(read):
    assert read("CL\n0,5\n2\n").CL.values.tolist() == [0.5, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("CL;V\n1.234;40\n", r"row 2, column 1 \(CL\) has '1.234', which may have a decimal mark or a separator"),
        ('CL,V\n2,"1,234"\n', r"row 2, column 2 \(V\) has '1,234', which may"),
        ("CL;V\n0,5;40\n\n2;40.25\n", r"row 2, column 1 \(CL\) has '0,5', with a decimal comma, but row 4, column 2"),
        ("CL,V\n0,5,40\n", "row 2, column 3: the cell has no heading; decimal commas need semicolons"),
        ("CL,V\n1,\n", r"row 2, column 2 \(V\) is empty"),
        ("CL,V\n1,2\n3\n", r"row 3, column 2 \(V\) is empty"),
        *((f"CL,V\n1,2\n1,{text}\n", f"row 3, column 2 .* has '{text}', which is not a") for text in ("nan", "1_0")),
        ("CL,V\n1,1e999\n", "too large"),
        ("CL,V\n1,2 kg\n", r"row 2, column 2 \(V\) has '2 kg': 'kg' is"),
        ("V\nn/a\n2\n", r"row 2, column 1 \(V\) has 'n/a', which is no number or fitting unit"),
        ("CL,V (kg)\n1,2\n", r"row 1, column 2 \(V \(kg\)\): 'kg' is"),
        ("CL,V (L)\nL/h,mL\n1,2\n", "row 2, column 2 .*not that of the heading"),
        ("DOSE (Mg)\n1\n", "capitals are not the model's"),
        ("CL,dosis\n1,2\n", r"row 1, column 2 \(dosis\): unknown parameter 'dosis'; did you mean 'dose'"),
        ("CL,weight\n1,70 kg\n", "unknown parameter 'weight'.*call it '#weight'"),
        ("CL,C\n1,2\n", "column 2 .*C is no parameter"),
        ("CL,\n1,2.5\n", "column 2: the column has numbers but no heading"),
        ("CL,V,cl\n1,2,3\n", "column 3 .*column 1 is CL already"),
        ("1,2\n3,4\n", "row 1, column 1"),
        ("a,b\nc,d\n", "no column is named after a parameter"),
        ("CL,V\n", "no rows"),
        (" \n", "is empty"),
        ("id,CL\nA\0,1\n", "is not text"),
        ("id,CL\n岡表アオキア,1\n".encode("cp932"), "line 2 is in an encoding that cannot be told"),
    ],
)
def test_what_is_ambiguous_or_unknown_is_named(read, content, message):
    with pytest.raises(gos.GosError, match=f"t.csv: .*{message}"):
        read(content)


def test_a_total_is_no_point(read):
    with pytest.warns(gos.GosWarning, match="row 4 is called a total"):
        assert read(CLEAN + "Total,4.375,1275.5\n").sizes["point"] == 2
    with pytest.warns(gos.GosWarning, match="row 6 is the sum"):
        assert read("CL\n1\n2\n3\n4\n10\n").sizes["point"] == 5


def test_labels_keep_their_text(read):
    result = read(",patient no,#age,C,status,CL\n0,007,61,x,=1+1,1\n1,8,5,y,b,2\n")
    labels = {key: result[key].values.tolist() for key in ("label", "patient_no", "age", "C_", "status")}
    assert labels == {"label": [0, 1], "patient_no": ["007", "8"], "age": [61, 5], "C_": ["x", "y"], "status": [0, 0]}


def test_a_late_cell_settles_the_decimal_mark(read, monkeypatch):
    monkeypatch.setattr(columns, "_ROWS_AT_ONCE", 2)
    start = "CL;V\n" + "1.500;40\n" * 5
    assert read(start + "1;0,5\n").CL[0] == 1500
    assert read(start + "1;0.5\n").CL[0] == 1.5


@given(
    st.lists(st.tuples(st.floats(1e-9, 1e9), st.text('ab ,;"\n\t1', max_size=5)), min_size=1, max_size=3),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([".", ","]),
    st.sampled_from(["{!r}", "{:.17e}"]),
)
def test_what_python_writes_is_read_back(tmp_path_factory, rows, separator, mark, form):
    rows, path = [*rows, (0.5, "x")], tmp_path_factory.mktemp("table") / "t.csv"
    with path.open("w", newline="") as file:
        cells = ([form.format(value).replace(".", mark), label] for value, label in rows)
        csv.writer(file, delimiter=separator).writerows([["V", "note"], *cells])
    found = columns.read_columns(path, {"V": gos.api.wrapper.unwrap(MODEL).symbols.parameters["V"].unit})
    assert found.quantities["V"].tolist() == [value for value, _ in rows]
    assert found.others[0].cells == [label.strip() for _, label in rows]
