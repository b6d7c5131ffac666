"""Natural scalings, against the groups in textbooks."""

import numpy as np
import pytest
import sympy
from helpers import case, ode

import gos
from gos.model.formats import loading, toml_format

EXAMPLES = sorted(loading.examples())


def formulas(table):
    return {name: str(formula) for name, formula in table.items()}


def values(scaling):
    """Of the groups."""
    logs = {name: np.log10(abs(float(value.si))) for name, value in scaling.system.parameters.items()}
    return [10 ** group.log_value(logs) for group in scaling.groups.values()]


def same_span(groups, textbook, model):
    """Whether the groups and the textbook's are products of powers of each other."""
    theirs = [f.exponents for f in gos.Model(**keys(model) | {"groups": textbook}).system.groups.values()][
        : len(textbook)
    ]
    rows = [*theirs, *(group.exponents for group in groups.values())]
    matrix = np.array([[float(row.get(name, 0)) for name in sorted(set().union(*rows))] for row in rows])
    return len(groups) == len(textbook) == np.linalg.matrix_rank(matrix) == np.linalg.matrix_rank(matrix[len(theirs) :])


def keys(model):
    return toml_format.loads(model.to_toml())


def test_cooling_has_no_group():
    scaling = gos.natural_scaling(case("cooling"))
    assert (scaling.equations, scaling.conditions, dict(scaling.groups)) == (["T' = -T"], ["T(0) = 1"], {})
    assert (scaling.shifts, formulas(scaling.scale_formulas)["T"]) == ({"T": "Tinf"}, "(T0 - Tinf)")
    assert (scaling.scales["t"].m_as("s"), scaling.scales["T"].m_as("K")) == pytest.approx((4180, 70))
    assert "T  -> Tinf + (T0 - Tinf)*T" in str(scaling)


def test_an_explosion_gets_frank_kamenetskiis_variable():
    scaling = gos.natural_scaling(case("semenov"))
    assert (scaling.shifts, formulas(scaling.scale_formulas)["T"]) == ({"T": "Ta"}, "R*Ta^2/E")
    assert scaling.scales["T"].m_as("K") == pytest.approx(13.86, abs=0.01)
    assert 0.64 < scaling.scales["t"].m_as("s") < 64
    assert "exp(T/(1 + Pi" in scaling.equations[0]


def test_convection_has_the_rayleigh_and_prandtl_numbers():
    model, textbook = case("benard"), {"Ra": "g*alpha*dT*H^3/(nu*kappa)", "Pr": "nu/kappa"}
    assert same_span(gos.natural_scaling(model).groups, textbook, model)
    named = gos.natural_scaling(gos.Model(**keys(model), groups=textbook))
    assert (list(named.groups), values(named)) == (["Ra", "Pr"], pytest.approx([14406, 6.993], rel=1e-3))
    assert "sqrt(Pr)/sqrt(Ra)*laplacian(u)" in named.equations[0]


def test_gentle_convection_is_not_inviscid():
    found = gos.regimes(case("benard").with_values(dT="0.01 K").shifted())
    assert [regime for regime in found if any("nu*laplacian" in term for term in regime.terms)]
    assert not [regime for regime in found if regime.holds and any("nu*laplacian" in term for term in regime.terms)]


def test_the_budworm_has_two_groups_in_its_equation():
    scaling = gos.natural_scaling(case("budworm"))
    assert sum(group in scaling.equations[0] for group in scaling.groups) == 2
    assert all(e.denominator == 1 for scale in scaling.scale_formulas.values() for e in scale.exponents.values())


def test_a_beam_is_measured_by_its_length():
    scaling = gos.natural_scaling(case("beam"))
    assert formulas(scaling.scale_formulas) == {"x": "L", "w": "q*L^4/(E*I)"}
    assert list(formulas(scaling.groups).values()) == ["P*L^2/(E*I)"]


def test_segel_and_slemrods_groups_suffice():
    model = case("enzyme_segel")
    scaling = gos.natural_scaling(model)
    assert list(scaling.groups) == ["eps", "sigma", "kappa"]
    assert scaling.equations[0] == "S' = -(1 + sigma)*(1 + kappa)*(1 - sigma/(1 + sigma)*C)*S + kappa*C"
    assert len(model.system.combinations) == gos.regimes(model).combinations == 3
    assert "depends on 3 combination(s)" in str(gos.generalized_scaling(model))


def test_a_melting_front_depends_on_time_alone():
    scaling = gos.natural_scaling(case("stefan"))
    assert list(formulas(scaling.groups).values()) == ["(Tw - Tm)*c/Lh"]
    assert scaling.equations == ["diff(T, t) = diff(T, x, 2)", "diff(s, t) = -Pi1*diff(T, x) at x = s"]
    assert (scaling.free_scales, formulas(scaling.scale_formulas)["x"]) == (("s",), "s_ref")
    assert scaling.to_sympy()[1].lhs == sympy.Function("s")(sympy.Symbol("t")).diff("t")


CLASSICS = {
    "Lotka and Volterra's predators": (
        ode(
            ["x' = a*x - b*x*y", "y' = c*x*y - d*y"], ["x(0) = x0", "y(0) = y0"], a=1, b=0.1, c=0.02, d=0.5, x0=40, y0=9
        ),
        {"ratio": "d/a", "prey": "c*x0/d", "predators": "b*y0/a"},
        1,
    ),
    "van der Pol's circuit": (
        ode("L*i'' - (a - b*i^2)*i' + i/C = 0", ["i(0) = i0", "i'(0) = 0"], L=2, a=1, b=3, C=0.5, i0=0.1),
        {"mu": "a*sqrt(C/L)", "start": "i0*sqrt(b/a)"},
        1,
    ),
    "a falling sphere": (
        ode("m*v' = m*g - c*v^2", "v(0) = 0", m=80, g=9.81, c=0.25),
        {},
        0,
    ),
    "Thiele's catalyst": (
        gos.Model(
            "D*c'' = k*c",
            ["c'(0) = 0", "c(L) = cs"],
            {"x": "m"},
            {"c": "M"},
            {"D": "1e-9 m^2/s", "k": "2 1/s", "L": "1 mm", "cs": "1 M"},
        ),
        {"Thiele": "L*sqrt(k/D)"},
        1,
    ),
    "a cooling fin": (
        gos.Model(
            "k*A*T'' = h*P*(T - Ta)",
            ["T(0) = Tb", "-k*T'(L) = h*(T(L) - Ta)"],
            {"x": "m"},
            {"T": "degC"},
            {
                "k": "200 W/(m K)",
                "A": "1 cm^2",
                "h": "25 W/(m^2 K)",
                "P": "4 cm",
                "L": "10 cm",
                "Ta": "20 degC",
                "Tb": "90 degC",
            },
        ),
        {"fin": "L*sqrt(h*P/(k*A))", "Bi": "h*L/k"},
        1,
    ),
    "Fisher's wave": (
        gos.Model(
            "diff(u, t) = D*diff(u, x, 2) + r*u*(1 - u/K)",
            [],
            {"t": "year", "x": "km"},
            {"u": "1/km^2"},
            {"D": "10 km^2/year", "r": "0.5 1/year", "K": "30 1/km^2"},
        ),
        {},
        0,
    ),
}


@pytest.mark.parametrize("name", CLASSICS)
def test_classics_have_their_textbook_groups(name):
    model, textbook, in_equations = CLASSICS[name]
    scaling = gos.natural_scaling(model)
    assert same_span(scaling.groups, textbook, model) if textbook else not scaling.groups
    assert sum(group in " ".join(scaling.equations) for group in scaling.groups) == in_equations


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_examples_groups_give_back_its_coefficients(name):
    scaling = gos.natural_scaling(gos.load(name))
    classical = next(iter(gos.classical_scalings(scaling.model).values()))
    assert sum(abs(log) < 1.1 for log in scaling.log_coefficients.values()) >= classical.method.count("=")
    groups = dict(zip(scaling.groups, values(scaling), strict=True))
    for coefficient, formula in scaling.coefficient_formulas.items():
        value = sympy.sympify(str(formula).replace("^", "**"), groups)
        assert float(value) == pytest.approx(scaling.coefficients[coefficient], rel=1e-5)
    if name != "hydrogen":  # whose wave function has the user's own exponent
        assert all(e.denominator <= 2 for scale in scaling.scale_formulas.values() for e in scale.exponents.values())


def test_scales_that_miss_the_solution_are_pointed_out():
    assert "gos phases" in str(gos.natural_scaling(case("fast_pair")))
    assert not gos.natural_scaling(gos.load("logistic")).notes


def test_a_large_model_gets_simple_exponents():
    scaling = gos.natural_scaling(case("pollution"))
    assert all(e.denominator <= 2 for scale in scaling.scale_formulas.values() for e in scale.exponents.values())
    assert len(scaling.groups) == len(scaling.model.system.combinations)


def test_a_model_without_values_still_has_its_groups():
    model = gos.Model(["N' = r*N*(1 - N/K)"], ["N(0) = N0"], ["t"], ["N"], ["r", "K", "N0"])
    scaling = gos.natural_scaling(model)
    assert (scaling.equations, formulas(scaling.groups)) == (["N' = N*(1 - N)"], {"Pi1": "N0/K"})


@pytest.mark.parametrize(
    ("equations", "conditions", "expected"),
    [
        (["x' = a*y*(1 - x) - r*x", "y' = c*x*(1 - y) - mu*y"], ["x(0) = 0.01", "y(0) = 0"], "a*c/(r*mu)"),
        (["x' = -a*x*y", "y' = a*x*y - r*y"], ["x(0) = c", "y(0) = mu/1000"], "a*c/r"),
    ],
)
def test_the_threshold_of_an_epidemic_is_a_group(equations, conditions, expected):
    model = ode(equations, conditions, a=3, r=0.5, c=5, mu=2)
    assert str(gos.natural_scaling(model).groups["R0"]) == expected
