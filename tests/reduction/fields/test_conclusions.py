"""The classic approximations of transport are found, with the numbers that textbooks name."""

import json

import numpy as np
import pytest

import gos


@pytest.fixture
def case(space_folder):
    return lambda name, **values: gos.load(space_folder / f"{name}.toml").with_values(**values)


def test_a_slab_becomes_an_ordinary_lumped_model_below_a_biot_number(case, cli):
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
def test_the_classic_reduction_and_its_number(name, values, until, gone, formula, case):
    observe = "c" if name == "finite_bath" else None
    reduction = gos.reduce_model(case(name, **values), until, tolerance=1e-3, observe=observe)
    assert reduction.error <= 1e-3 and gone not in " ".join(reduction.model.equations)
    assert any(formula in each.formula and each.value <= each.limit for each in reduction.validity.conditions)


def test_the_outer_solution_keeps_the_condition_away_from_the_layer(case):
    (regime, *_), model = gos.regimes(case("boundary_layer")), case("boundary_layer")
    assert regime.accurate and "u(0) = 0 is lost" in str(regime)
    assert list(gos.reduce_model(model, tolerance=1e-2).model.conditions) == ["u(1) = 1"]


def test_natural_scales_come_from_the_solution(case):
    assert gos.natural_scaling(case("poisson_boltzmann")).scales["x"].m_as("nm") == pytest.approx(3.04, abs=0.01)
    assert gos.natural_scaling(case("beam_tension")).scales["w"].m_as("m") < 1


def test_the_condition_of_a_term_that_the_modeller_drops():
    model = gos.Model(["D*c'' = k*c"], ["c'(0) = 0", "c(L) = cs"], ["x"], ["c"], {"D": 1, "k": 0.01, "L": 1, "cs": 2})
    (condition,) = gos.validity(model, "k", tolerance=1e-2, measure="size").conditions
    # c/cs is 1 - phi^2 (1 - x^2)/2 for a small phi, so the error is 2 phi^4/15.
    assert condition.formula == "L^2*k/D" and 0.5 < condition.limit / np.sqrt(1e-2 * 15 / 2) < 1.1
