"""The classic approximations of transport are found, with the numbers that textbooks name."""

import json

import numpy as np
import pytest
from helpers import DATA

import gos


def case(name, **values):
    return gos.load(DATA / "cases" / "fields" / f"{name}.toml").with_values(**values)


def test_a_slab_becomes_an_ordinary_lumped_model_below_a_biot_number(cli):
    case("slab_cooling", k="400 W/(m K)").save("slab.toml")
    printed = cli("reduce", "slab.toml", "--until", 1000, "-o", "lumped.toml", "--plot", "lumped.png")
    limit = float(printed.partition("h*L/k is at most ")[2].split()[0].rstrip("."))
    lumped = gos.load("lumped.toml")
    assert list(lumped.independent) == ["t"]
    assert gos.solve(lumped, [300])["T"].item() == pytest.approx(20 + 580 * np.exp(-200 * 300 / (7800 * 470 * 0.02)))
    axes = {"k": [4 / limit, 4 / (3 * limit)]}
    within, beyond = gos.error_map(
        case("slab_cooling"), reduced=lumped, axes=axes, until=1000, measure="variation"
    ).error
    assert within < 1e-3 < 10 * beyond
    assert json.loads(cli("reduce", "slab.toml", "--until", 1000, "--json"))


@pytest.mark.parametrize(
    ("name", "values", "until", "gone", "formula"),
    [
        ("pellet_mm", {"cs": "0.02 mM"}, None, "Km + c", "cs/Km"),
        ("dispersion_steady", {"D": "1e-6 m^2/s"}, None, "D*", "D"),
        ("poisson_boltzmann", {"psi0": "10 mV"}, None, "sinh", "F*psi0/(Rg*T)"),
        ("finite_bath", {"V": "5 L"}, 1000, "V*", "/V"),
        ("stefan", {"Tw": "273.95 K"}, 3600, "cp", "cp*abs(Tw - Tm)/Lf"),
        ("beam_tension", {"EI": "1e8 N m^2"}, None, "N*", "L^2*N/EI"),
    ],
)
def test_the_classic_reduction_and_its_number(name, values, until, gone, formula):
    observe = "c" if name == "finite_bath" else None
    reduction = gos.reduce_model(case(name, **values), until, tolerance=1e-3, observe=observe)
    assert reduction.error <= 1e-3 and gone not in " ".join(reduction.model.equations)
    assert any(formula in each.formula and each.value <= each.limit for each in reduction.validity.conditions)


def test_the_outer_solution_keeps_the_condition_away_from_the_layer():
    (regime, *_), model = gos.regimes(case("boundary_layer")), case("boundary_layer")
    assert regime.accurate and "u(0) = 0 is lost" in str(regime)
    assert list(gos.reduce_model(model, tolerance=1e-2).model.conditions) == ["u(1) = 1"]


def test_natural_scales_come_from_the_solution():
    assert gos.natural_scaling(case("poisson_boltzmann")).scales["x"].m_as("nm") == pytest.approx(3.04, abs=0.01)
    assert gos.natural_scaling(case("beam_tension")).scales["w"].m_as("m") < 1


def test_the_condition_of_a_term_that_the_modeller_drops():
    model = gos.Model(["D*c'' = k*c"], ["c'(0) = 0", "c(L) = cs"], ["x"], ["c"], {"D": 1, "k": 0.01, "L": 1, "cs": 2})
    (condition,) = gos.validity(model, "k", tolerance=1e-2, measure="size").conditions
    # c/cs is 1 - phi^2 (1 - x^2)/2 for a small phi, so the error is 2 phi^4/15.
    assert condition.formula == "L^2*k/D" and 0.5 < condition.limit / np.sqrt(1e-2 * 15 / 2) < 1.1


def fin(**values):
    conditions = ["T(0) = Tb", "-k*T'(L) = h*(T(L) - Ta)"]
    own = {"k": "200 W/(m K)", "h": "25 W/(m^2 K)", "D": "5 mm", "L": "10 cm", "Tb": "30 degC", "Ta": "20 degC"}
    definitions = {"Q": "-k*pi*D^2/4*T'(0)"}
    equation = "k*T'' = 4*h/D*(T - Ta)"
    return gos.Model(equation, conditions, {"x": "cm"}, {"T": "degC"}, own | values, definitions=definitions)


@pytest.mark.parametrize(("length", "is_isothermal"), [("10 cm", False), ("5 mm", True)])
def test_a_fin_is_measured_from_the_air_and_not_from_absolute_zero(length, is_isothermal):
    reduction = gos.reduce_model(fin(L=length), tolerance=1e-3, measure="size")
    assert ("h" not in " ".join(reduction.model.equations)) == is_isothermal


def test_a_term_of_a_condition_can_be_named():
    """An insulated tip, against the closed forms with m*L = 1."""
    x, tip = np.linspace(0, 1, 2001), 25 / (10 * 200)
    full = (np.cosh(1 - x) + tip * np.sinh(1 - x)) / (np.cosh(1) + tip * np.sinh(1))
    found = gos.error_map(fin(), "h*(T(L) - Ta) in condition 2", {"h": [25]}, measure="variation").error.item()
    assert found == pytest.approx(np.mean((full - np.cosh(1 - x) / np.cosh(1)) ** 2) / full.var(), 2e-2)


def test_the_layer_of_a_slab_lasts_for_the_time_of_diffusion():
    reduction = gos.reduce_model(case("slab_cooling", k="400 W/(m K)"), 1000, 1e-3, after="layer")
    assert 0.5 < reduction.after / (7800 * 470 * 0.02**2 / 400) < 5
