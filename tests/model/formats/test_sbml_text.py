"""SBML as text: the encodings that it declares, and ids that are also words of gos."""

import math

import pytest
from test_sbml import DECAYED, Document, hierarchy, libsbml

import gos


def written(folder, title, declared, encoding):
    document = Document(level=(3, 1))
    document.model.setName("TITLE")
    text = libsbml.writeSBMLToString(document.document).replace("TITLE", title).replace("UTF-8", declared)
    (folder / "model.xml").write_bytes(text.encode(encoding))
    return folder / "model.xml"


@pytest.mark.parametrize(
    ("title", "declared", "encoding"),
    [
        ("酶动力学模型", "GBK", "gbk"),
        ("酶動力學", "GB2312", "gbk"),
        ("酵素反応の表", "Shift_JIS", "shift_jis"),  # the last character ends in the byte of a backslash
        ("酵素①", "Shift-JIS", "cp932"),
        ("酵素①", "Windows-31J", "cp932"),
        ("酵素反応", "EUC-JP", "euc_jp"),
        ("酵素反応", "ISO-2022-JP", "iso2022_jp"),
        ("효소", "EUC-KR", "euc_kr"),
        ("酵素動力學", "Big5", "big5"),
        ("Łódź", "ISO-8859-2", "iso8859-2"),
        ("фермент", "ISO-8859-5", "iso8859-5"),
        ("фермент", "windows-1251", "cp1251"),
        ("cœur €", "ISO-8859-15", "iso8859-15"),
        ("Michaelis–Menten µ", "ISO-8859-1", "cp1252"),
        # Saved again by an editor, which left the declaration as it was.
        ("酶动力学模型", "GBK", "utf-8"),
        ("酶动力学模型", "GBK", "utf-8-sig"),
        ("酵素反応", "Shift_JIS", "utf-16"),
        ("酵素反応", "Shift_JIS", "utf-16-be"),
        ("café µ", "ISO-8859-1", "utf-8"),
        ("café", "UTF-16", "utf-8"),
        ("café", "no-such", "utf-8"),
        ("café", "UTF-8", "cp1252"),
    ],
)
def test_xml_is_read_in_its_encoding_and_so_is_a_submodel(tmp_path, title, declared, encoding):
    assert gos.load(written(tmp_path, title, declared, encoding)).name == title
    assert gos.solve(gos.load(hierarchy(tmp_path, "model.xml")), [1]).part__A.item() == pytest.approx(DECAYED)


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ("no-such", "'no-such', which is not known"),
        ("zlib", "'zlib', which is not known"),
        ("unicode_escape", "'unicode_escape', which is not known"),
        ("EUC-JP", "'EUC-JP', but line 3 is not written in that encoding"),
        ("UTF-16", "'UTF-16', but .* is not written in that encoding"),
        ("cp037", "'cp037', but it is not written in that encoding"),
        ("UTF-8", "'UTF-8', but line 3 is not written in that encoding"),
    ],
)
def test_an_unknown_or_wrong_declaration_is_named(tmp_path, declared, message):
    path = written(tmp_path, "酵素反応の表", declared, "shift_jis")
    for model in (path, hierarchy(tmp_path, "model.xml")):
        with pytest.raises(gos.GosError, match=rf"model\.xml: it declares the encoding {message}"):
            gos.load(model)


def with_id(document, folder, identifier):
    """The model with X renamed in its XML, since libSBML's formulas cannot spell such ids. It survives saving."""
    text = libsbml.writeSBMLToString(document.document)
    (folder / "model.xml").write_text(text.replace('"X"', f'"{identifier}"').replace("> X <", f"> {identifier} <"))
    model = gos.load(folder / "model.xml")
    model.save(folder / "saved.toml")
    assert gos.load(folder / "saved.toml") == model
    return model


def declare(document, role):
    """X is 2 throughout."""
    if role == "species":
        common = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        document.add("Species", Id="X", Compartment="cell", InitialConcentration=2, **common)
        document.add("RateRule", Variable="X", Math="0")
    elif role == "rule":
        document.add("Parameter", Id="X", Constant=False)
        document.add("AssignmentRule", Variable="X", Math="4*k")
    elif role == "compartment":
        document.add("Compartment", Id="X", Size=2, Constant=True, SpatialDimensions=3)
    elif role == "local":
        document.add("LocalParameter", document.law, Id="X", Value=2)
    else:
        document.add("Parameter", Id="X", Value=2, Constant=True)


@pytest.mark.parametrize("role", ["parameter", "species", "compartment", "local", "rule"])
@pytest.mark.parametrize("infinity", ["INF", "limit"])
def test_an_id_inf_is_not_infinity(tmp_path, role, infinity):
    document = Document(f"piecewise(k*A*cell*X/inf_, A < {infinity}, 0)")
    if infinity == "limit":
        document.add("Parameter", Id="limit", Value=math.inf, Constant=True)
    document.add("Parameter", Id="inf_", Value=2, Constant=True)
    declare(document, role)
    assert gos.solve(with_id(document, tmp_path, "inf"), [1]).A.item() == pytest.approx(DECAYED)


def test_an_id_is_renamed_only_where_it_clashes(tmp_path):
    document = Document("k*A*cell*X/2")
    declare(document, "parameter")
    assert "inf" in with_id(document, tmp_path, "inf").parameters
    document.event("time > 0.5 && A < INF", B="X")
    model = with_id(document, tmp_path, "inf")
    assert "inf is called inf_" in model.to_toml()
    assert gos.solve(model, [1]).B.item() == pytest.approx(2 + 2 * (3 * math.exp(-0.25) - DECAYED), rel=1e-5)


@pytest.mark.parametrize(
    ("identifier", "formula", "value"),
    [("exp", "exp(0)", 1), ("cos", "cos(k)", math.cos(0.5)), ("sqrt", "sqrt(k)", 0.5**0.5), ("pi", "pi", math.pi)],
)
def test_a_species_named_as_a_function_or_constant_in_an_initial_assignment(tmp_path, identifier, formula, value):
    document = Document("k*A*cell*X/2")
    declare(document, "species")
    document.add("InitialAssignment", Symbol="A", Math=formula)
    assert gos.solve(with_id(document, tmp_path, identifier), [1]).A.item() == pytest.approx(value * math.exp(-0.5))
