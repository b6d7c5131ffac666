"""What is typeset reads as what was meant."""

import math
import random

import pytest
from reader import latex_rows, page_rows, value_of

import gos

FAMILIES = [
    ["k1", "k_1", "k", "k_", "k__1"],
    ["mu", "μ", "mu1", "μ_1", "m", "u"],
    ["a", "а", "b", "ab", "â"],
    ["P", "Р", "Ρ", "R", "rho", "р", "p"],
    ["d", "dx", "dy", "y", "e", "pi", "Pi", "П"],
    ["E", "S", "ES", "ES_1", "S1", "E_S"],
    ["α", "β", "αβ", "alpha", "k_alpha", "k_α"],
    ["скорость", "skorostj", "速度", "k_вх", "k_vkh", "é"],
    ["v0", "T_in", "Km", "sin", "min", "lambda1"],
]
NUMBERS = ["2", "3", "10", "0.5", "1.25", "2e-7", "1e-6", "3e9", "(1/3)", "(3/4)", "π"]


def random_formula(chance, names, depth):
    """As text, and as a function of the names' values."""
    if depth == 0 or chance.random() < 0.12:
        text = chance.choice(chance.choice([names, NUMBERS]))
        if text in names:
            return text, lambda values: values[text]
        above, _, below = text.strip("()").partition("/")
        return text, lambda _: math.pi if text == "π" else float(above) / float(below or 1)
    (a, first), (b, second) = (random_formula(chance, names, depth - 1) for _ in range(2))
    template, operation = chance.choice(
        [
            *[("({}*{})", lambda x, y: x * y)] * 4,
            *[("({}/{})", lambda x, y: x / y)] * 2,
            ("({} + {})", lambda x, y: x + y),
            ("({} - {})", lambda x, y: x - y),
            ("(-{}*{})", lambda x, y: -x * y),
            ("({}^2*{})", lambda x, y: x**2 * y),
            ("({}*2^sin({}))", lambda x, y: x * 2 ** math.sin(y)),
            ("(abs({})^(1/3)*{})", lambda x, y: abs(x) ** (1 / 3) * y),
            ("({}*sqrt(abs({})))", lambda x, y: x * math.sqrt(abs(y))),
            ("min({}, {})", min),
            ("if({} < 1.1, 2, {})", lambda x, y: 2 if x < 1.1 else y),
        ]
    )
    return template.format(a, b), lambda values: operation(first(values), second(values))


def model_of(formula, values):
    return gos.Model("z' = F", "z(0) = 0", ["t"], ["z"], values, definitions={"F": formula})


def readings(model):
    """The value of F, by the table of parameters in the same document. A page shows a huge term as code."""
    latex, html = model.to_latex(), model._repr_html_()
    documents = [latex_rows(latex), latex_rows(latex, has_fonts=True)]
    for formulas, parameters, *_ in documents if "<code>" in html else [*documents, page_rows(html)]:
        known = {look: value_of(value, {}) for look, value in parameters}
        assert len(known) == len(model.parameters), "two names look alike"
        yield value_of(formulas[1][1], known)


def assert_it_reads_as(formula, values, expected):
    for reading in readings(model_of(formula, values)):
        assert reading == pytest.approx(expected, rel=1e-9, abs=0), formula


def check_a_random_model(seed):
    chance = random.Random(seed)
    pool = [name for family in chance.sample(FAMILIES, 2) for name in family]
    values = {name: round(chance.uniform(0.5, 2), 4) for name in chance.sample(pool, chance.randint(2, 6))}
    while True:
        formula, function = random_formula(chance, list(values), chance.choice([2, 3, 4, 6]))
        try:
            expected = function(values)
            nudged = function({name: value * (1 + 1e-14) for name, value in values.items()})
        except ArithmeticError:
            continue
        if math.isclose(nudged, expected, rel_tol=1e-11) and "e9" not in formula.partition("sin(")[2]:
            return assert_it_reads_as(formula, values, expected)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_random_formulas_of_names_that_look_alike(first):
    for seed in range(first, first + 50):
        check_a_random_model(seed)


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [
        ("k1 - k_1", {"k1": 5, "k_1": 3}, 2),
        ("mu/μ", {"mu": 6, "μ": 3}, 2),
        ("3*2^a", {"a": 2}, 12),
        ("2*(1/3)*a", {"a": 3}, 2),
        ("T - Т", {"T": 5, "Т": 3}, 2),
        ("k_alpha - k_α", {"k_alpha": 5, "k_α": 3}, 2),
        ("2*(3*a)", {"a": 2}, 12),
        ("5*10^a/3", {"a": 2}, 500 / 3),
        ("E*S - ES", {"E": 2, "S": 3, "ES": 1}, 5),
        ("d*x/(d*y)", {"d": 2, "x": 6, "y": 3}, 2),
        ("dx/dy + x*y", {"dx": 6, "dy": 3, "x": 1, "y": 1}, 3),
        ("2*e - 3", {"e": 4}, 5),
        ("pi*π", {"pi": 2}, 2 * math.pi),
        ("abs(a*abs(b)*c)", {"a": -1, "b": -2, "c": -3}, 6),
        ("if(a < 1, 2, 3)*a", {"a": 0.5}, 1),
    ],
)
def test_formulas_that_are_easily_misread(formula, values, expected):
    assert_it_reads_as(formula, values, expected)


def test_names_keep_their_usual_look_where_none_are_alike():
    latex = model_of("k1*k_2*mu*ν*Km", dict.fromkeys(["k1", "k_2", "mu", "ν", "Km"], 1)).to_latex()
    assert r"k_{1} \, k_{2} \, \mu \, \nu \, \mathrm{Km}" in latex


def test_coefficients_and_scales_differ_from_parameters_of_their_names():
    values = {"lambda1": 2, "lambda_2": 3, "theta_x": 5}
    model = gos.Model("x' = -lambda1*x - lambda_2*x^2", "x(0) = theta_x", ["t"], ["x"], values)
    scaling = gos.generalized_scaling(model)
    known = {tuple(name): value for name, value in values.items()}
    _, *tables = latex_rows(scaling.to_latex())
    for look, formula, value in (row for rows in tables for row in rows):
        assert look not in known
        assert value_of(formula, known) == pytest.approx(value_of(value, {}), rel=1e-5)
        known[look] = value_of(value, {})
    assert ">lambda1</mtext>" in scaling._repr_html_()


def test_a_name_keeps_its_look_when_its_twin_is_dropped():
    model = gos.Model("x' = -k1*x - k_1*x^2", "x(0) = 1", ["t"], ["x"], {"k1": 1, "k_1": 1e-9})
    ((rate, *_), *_) = latex_rows(gos.reduce_model(model, 1).to_latex())
    parameters = {look: value_of(value, {}) for look, value in latex_rows(model.to_latex())[1]}
    assert len(parameters) == 2 and value_of(rate[1], parameters | {("x",): 7}) == -7


def test_the_square_of_a_gradient_is_not_the_gradient_of_a_square():
    model = gos.Model("diff(u, t) = dot(grad(u), grad(u))^2 + grad(u)^2", [], ["t", "x"], ["u"])
    assert r"\left(\nabla u \cdot \nabla u\right)^{2} + \left(\nabla u\right)^{2}" in model.to_latex()


@pytest.mark.parametrize(
    ("unit", "seen"),
    [
        ("m/s^2", "2m/s²"),
        ("kg*m**-3", "2kg·m⁻³"),
        ("W/(m^2 K)", "2W/(m²K)"),
        ("kg m-3", "2kgm⁻³"),
        ("1/s", "2s⁻¹"),
        ("1/(mM*s)", "2(mM·s)⁻¹"),
        ("1/s^2", "2·1/s²"),
        ("mmH2O", "2mmH2O"),
    ],
)
def test_a_unit_has_raised_powers_and_stays_apart_from_its_number(unit, seen):
    model = gos.Model("x' = -x/tau", "x(0) = a", {"t": "s"}, {"x": unit}, {"a": f"2 {unit}", "tau": "1 s"})
    raised = str.maketrans("-123", "⁻¹²³")
    for _, parameters, *_ in (latex_rows(model.to_latex()), page_rows(model._repr_html_())):
        parts = (each if isinstance(each, str) else "".join(each[1]).translate(raised) for each in parameters[0][1])
        assert "".join(parts) == seen
