"""Input as people type and save it."""

import math
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gos
from gos.model.formats.loading import example_text
from gos.syntax.parser import parse
from gos.syntax.printing import to_text
from gos.units import read_value, symbols


def decay(equation="y' = -k*y", k="2 1/s", conditions=("y(0) = a",)):
    return gos.Model([equation], conditions, {"t": "s"}, {"y": "m"}, {"k": k, "a": "1 m"})


@pytest.mark.parametrize(
    "name",
    ["E", "I", "S", "N", "beta", "gamma", "lambda", "μ", "µ", "m", "s", "pi", "at", "exp", "if", "and", "lambda1"],
)
def test_any_declared_name_is_the_users(name):
    as_parameter = gos.Model([f"y' = -{name}*y"], ["y(0) = a"], {"t": "s"}, {"y": "m"}, {name: "2 1/s", "a": "1 m"})
    as_unknown = gos.Model([f"d{name}/dt = -2*{name}"], [f"{name}(0) = 1"], ["t"], [name])
    for model in (as_parameter, as_unknown):
        assert gos.solve(model, [1]).to_dataarray().item() == pytest.approx(math.exp(-2))


@pytest.mark.parametrize(
    "equation",
    [
        "y’’ = −k²·y",
        "y″ = -k**2*y",
        "d2y/dt2 = -k^2*y",
        "d²y/dt² = –k^2 × y",
        "d^2y/dt^2 = -k^2*y(t)",
        "diff(y, t, 2) == -k^2*y",
    ],
)
def test_spellings_of_an_equation(equation):
    assert gos.generalized_scaling(decay(equation)).equations == ["y'' = -lambda1*y"]


@pytest.mark.parametrize(
    ("text", "si", "dimension"),
    [
        *(
            (text, 9.81, {"m": 1, "s": -2})
            for text in ("9.81 m/s²", "9.81 m s^-2", "9.81 m·s⁻²", "9.81m/s**2", "9.81 m s-2", "9.81 m/s/s")
        ),
        ("2 kg·m", 2, {"kg": 1, "m": 1}),
        ("3 µm", 3e-6, {"m": 1}),
        ("−3 m", -3, {"m": 1}),
        *((text, 6.4e6, {"m": 1}) for text in ("6.4×10^6 m", "6.4 x 10^6 m", "6.4·10⁶\u00a0m", "6.4E6 m")),
        *((text, 293.15, {"K": 1}) for text in ("20 degC", "68 °F", "20°C", "20 ℃", "20 deg C")),
        ("4180 J/(kg degC)", 4180, {"m": 2, "s": -2, "K": -1}),
        ("9 1/°F", 16.2, {"K": -1}),
        ("30 deg", math.pi / 6, {}),
        ("30°", math.pi / 6, {}),
        ("5 %", 0.05, {}),
        ("2 mM", 2, {"mol": 1, "m": -3}),
        ("60 rpm", 2 * math.pi, {"s": -1}),
        ("1e6 M⁻¹s⁻¹", 1e3, {"mol": -1, "m": 3, "s": -1}),
        ("864 d-1", 0.01, {"s": -1}),
        ("0.5/s", 0.5, {"s": -1}),
        ("50 MPa m^0.5", 5e7, {"kg": 1, "m": F(-1, 2), "s": -2}),
        ("1 m^(1/3)/s", 1, {"m": F(1, 3), "s": -1}),
        ("5 mg/(100 mL)", 0.05, {"kg": 1, "m": -3}),
    ],
)
def test_values(text, si, dimension):
    value = read_value(text)
    assert (float(value.si), value.unit.dimension) == (pytest.approx(si, rel=1e-14), dimension)
    assert read_value(value.text) == value


@pytest.mark.parametrize(
    ("value", "shown"), [("60 rpm", "6.28319 1/s (radians"), ("50 Hz", "50 1/s (cycles: no factor 2*pi)")]
)
def test_a_factor_of_two_pi_cannot_hide(value, shown):
    assert shown in str(gos.generalized_scaling(decay(k=value)))


def test_the_units_that_skip_pint_agree_with_it():
    for symbol, unit in symbols.WITHOUT_PINT.items():
        assert unit == symbols.from_pint(symbol)


def test_temperatures_are_absolute_and_come_back_as_declared():
    values = {"k": "1 1/min", "air": "68 °F", "T0": "100 degC"}
    model = gos.Model(["T' = -k*(T - air)"], ["T(0) = T0"], {"t": "min"}, {"T": "degC"}, values)
    assert "293.15 K" in str(gos.generalized_scaling(model))
    assert gos.solve(model, [0, 1])["T"].values == pytest.approx([100, 20 + 80 / math.e])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": "9,81 1/s"}, r"parameter k: .*'9\.81 1/s'"),
        ({"k": "1 000 1/s"}, "in one piece"),
        ({"k": "4 J/kg K"}, r"'J/\(kg\*K\)'"),
        ({"k": "4 m^1/2"}, "brackets"),
        ({"k": "2 1/secnd"}, "parameter k: unknown unit 'secnd'; did you mean 'second'"),
        ({"k": "1.2(3) 1/s"}, "stray number"),
        ({"k": "1 h 30 min"}, "stray number"),
        ({"k": "1.0D-3"}, "in one piece"),
        ({"k": "2 e-3 1/s"}, "in one piece"),
        ({"k": "1 Pas"}, "'Pa s'"),
        ({"k": "1 Nm"}, "N m"),
        ({"equation": "y' = k*y(1 - y/a)"}, r"y\*\(1 - y/a\)"),
        ({"k": "2 dB"}, "logarithmic"),
        ({"k": math.nan}, "finite"),
        ({"k": "1e-999 1/s"}, "limits"),
        ({"k": "2 1/s^9^9^9^9"}, "limit"),
        ({"k": "9^9^9^9"}, "limit"),
        ({"k": True}, "expected a number"),
        ({"equation": "y' = -2k*y"}, r"equation 1.*-2\*k\*y"),
        ({"equation": "y' = -k y"}, r"-k\*y"),
        ({"equation": "y' = -k(y + a)"}, r"k\*\(y \+ a\)"),
        ({"equation": "y' = -ky"}, r"did you mean 'k\*y'"),
        ({"equation": "y' = -K*y"}, "equation 1.*unknown name 'K'; did you mean 'k'"),
        ({"equation": "y' = k*a*sinn(k*t)"}, "did you mean 'sin'"),
        ({"equation": "y' = -k*y + a"}, r"equation 1, \"y' = -k\*y \+ a\".*'k\*y' is m/s, but 'a' is m"),
        ({"equation": "y' = k*a*exp(t)"}, "argument of exp must be dimensionless, but 't' is s"),
        ({"equation": "y' = k*y*9^9^9^9"}, "limit"),
        ({"equation": "y' = k*a*(y/a)^9^9"}, "limit"),
        ({"equation": "y' = k*a*(((y/a)^999)^999)^999"}, "limit"),
        ({"equation": "y' = " + "(" * 100_000 + "k*y" + ")" * 100_000}, "limit"),
        ({"equation": "y' = k*" + "-" * 100_000 + "y"}, "limit"),
        ({"equation": "y' = (k*y"}, "never closed"),
        ({"equation": "y' + k*y"}, "needs an ="),
        ({"equation": "y' = k*y*(y > a)"}, "not a number"),
        ({"equation": "y' = __import__('os')"}, "unexpected"),
        ({"conditions": ["y(0) = 1"]}, "condition 1.*bare number"),
    ],
)
def test_faults_name_the_place_and_the_mend(arguments, message):
    with pytest.raises(gos.GosError, match=message):
        decay(**arguments)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (["y(0) = a"], r"missing initial condition: y'\(0\)"),
        (["y(0) = a", "y(1/k) = a"], "t = 1 s is outside the domain"),
        (["y(0) = a", "y'(0) = 0", "y(0) = 2*a"], "condition 3 is one too many"),
        (["y(0) = a", "y''(0) = 0"], "determine y''"),
    ],
)
def test_conditions_that_make_no_initial_value_problem(conditions, message):
    with pytest.raises(gos.GosError, match=message):
        gos.solve(decay("y'' = -k^2*y", conditions=conditions), [1])


@pytest.mark.parametrize(("unit", "number"), [("degC", 0), ("deg", 30), ("%", 5)])
def test_a_bare_number_is_not_taken_for_the_declared_unit(unit, number):
    with pytest.raises(gos.GosError, match=f'"{number} {unit}"'):
        gos.Model(["y' = 0"], [f"y(0) = {number}"], {"t": "s"}, {"y": unit})


def test_a_model_that_divides_by_a_zero_can_be_mended_but_not_scaled():
    model = gos.Model(["y' = 1/(1 + y/K)"], ["y(0) = 1"], ["t"], ["y"], {"K": 0})
    assert len(model.with_values(K=2).system.names) == 3
    with pytest.raises(gos.GosError, match=r"equation 1.*divides by zero"):
        gos.generalized_scaling(model)


def test_definitions_cannot_loop_or_explode():
    doubling = {f"d{n}": f"d{n + 1} + d{n + 1}" for n in range(60)} | {"d60": "y"}
    for definitions, message in (({"d0": "e", "e": "d0"}, "depends on itself"), (doubling, "limit")):
        with pytest.raises(gos.GosError, match=message):
            gos.Model(["y' = d0"], [], ["t"], ["y"], definitions=definitions)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = example_text("heat_conduction").replace("degC", "°C").replace("m^2", "m²").replace("2 cm", "20000 µm")
    (tmp_path / "clean.toml").write_text(text, "utf-8")
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert gos.load(tmp_path / "saved.toml") == gos.load(tmp_path / "clean.toml")


def test_another_code_page_is_not_guessed_at(tmp_path):
    (tmp_path / "saved.toml").write_bytes(example_text("sir").replace('"sir"', '"эпидемия"').encode("cp1251"))
    with pytest.raises(gos.GosError, match=r"line 2.*UTF-8"):
        gos.load(tmp_path / "saved.toml")


def test_a_word_processors_toml(tmp_path):
    text = "equations = [“y’ = −μ*y”]\nindependent\u00a0= [“t”]\nunknowns = [“y”]\n[parameters]\nμ = −2\n"
    (tmp_path / "typed.toml").write_text(text, "utf-8")
    assert gos.generalized_scaling(gos.load(tmp_path / "typed.toml")).equations == ["y' = lambda1*y"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("conditions =", "condtions =", "bad.toml: unknown key 'condtions'; did you mean 'conditions'"),
        ("[parameters]", "[paramters]", "did you mean 'parameters'"),
        ('name = "projectile"', "format = 5", "format 5"),
        ('"9.81 m/s^2"', "9.81 m/s^2", r'line 14.*write g = "9\.81 m/s\^2"'),
        ('"9.81 m/s^2"', "1e-999", "limits"),
        ('h0 = "1 m"', 'h0 = "1 m"\nh0 = "2 m"', "line 17.*twice"),
        ('y = "m"', 'y = "m"\nstop = ["y < 0"]', "above the first"),
        ('y = "m"', 'y = "m"\nR = "m"', "R is declared in both"),
        ('y = "m"', 'y = "m"\nz = "m"', "z appears in no equation"),
        ('"h0/R"', '"h0"', "group pi2: a group must be dimensionless"),
        ('"projectile"', "[" * 100_000, "limit"),
        ('name = "projectile"', "a." * 100_000 + "a = 1", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_faulty_files(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(example_text("projectile").replace(old, new), "utf-8")
    with pytest.raises(gos.GosError, match=message):
        gos.load(tmp_path / "bad.toml")


def test_files_that_are_no_models(tmp_path):
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)) + b"\0\0\0")
    (tmp_path / "empty.toml").touch()
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(60_000_000)
    for name, message in {
        "binary.toml": "not text",
        "empty.toml": "empty",
        "huge.toml": "limit",
        "no.toml": "No such file",
        "": "directory",
    }.items():
        with pytest.raises(gos.GosError, match=message):
            gos.load(tmp_path / name)
    with pytest.raises(gos.GosError, match="did you mean 'projectile'"):
        gos.load("projectil")


PIECES = [*"ykat+-*/^(),='<> 0129.", "y'", "**", "1e308", "1j", "pi", "inf", " at ", " and ", "²", "dy/dt", "y(0)"]
PIECES += [
    f"{function}(" for function in ("exp", "log", "sqrt", "if", "min", "diff", "integral", "grad", "dot", "not", "abs")
]
expressions = st.recursive(
    st.sampled_from(["y", "y'", "k", "a", "z", "t", "0", "1", "2.5", "1e300", "pi", "inf", "1j", "y(t - a)"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["({}) + {}", "{} - {}", "{}*({})", "{}/({})", "({})^({})", "-{}", "exp({})", "log({})", "sqrt({})",
             "abs({})", "sign({})", "max({}, {})", "if({} < {}, {}, 1)", "diff({}, t)", "integral({}, w, 0, {})"]
        ),
        inner, inner, inner,
    ),
    max_leaves=8,
)  # fmt: skip


@settings(max_examples=400)
@given(expressions | st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_equation_gives_a_result_or_a_gos_error(text):
    try:
        model = gos.Model([f"y' = {text}"], ["y(0) = a"], ["t"], ["y"], {"k": -2, "a": 0.5, "z": 0})
        report = str(gos.generalized_scaling(model)) + gos.generalized_scaling(model).to_latex()
        report += str(gos.solve(model, [1], max_steps=500))
    except gos.GosError as error:
        report = str(error)
    assert report


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"msK%°/^*()-. 0129e,", "kg", "degC", "10^", "µ", "²", "per", "1e300"]), max_size=8).map(
        "".join
    )
    | st.text(max_size=10)
)
def test_any_value_reads_back_or_gives_a_gos_error(text):
    try:
        value = read_value(text)
    except gos.GosError:
        return
    assert read_value(value.text) == value


@given(expressions)
def test_printed_expressions_parse_back(text):
    assert to_text(parse(to_text(parse(text)))) == to_text(parse(text))


@pytest.mark.parametrize(("outputs", "words"), [({"K": "s"}, "must be s"), ({"k": "m"}, "unknown definition 'k'")])
def test_an_output_is_a_definition_with_a_unit_that_fits(outputs, words):
    with pytest.raises(gos.GosError, match=words):
        gos.Model(
            "y' = -k*y",
            "y(0) = h",
            {"t": "s"},
            {"y": "m"},
            {"k": "1 1/s", "h": "1 m"},
            definitions={"K": "2*h"},
            outputs=outputs,
        )
