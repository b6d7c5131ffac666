"""Values and errors that were computed elsewhere, from closed forms, series or SciPy."""

import json
import tomllib

import numpy as np
import pytest
from helpers import DATA

import gos

FOLDER = DATA / "cases" / "fields"
CASES = [
    "slab_cooling",
    "pellet_sphere",
    "pellet_mm",
    "dispersion_steady",
    "dispersion_transient",
    "boundary_layer",
    "poisson_boltzmann",
    "frank_kamenetskii",
    "finite_bath",
    "stefan",
    "beam_tension",
]
# What to drop, or the keys in which the reduced model differs from the full one.
APPROXIMATIONS = {
    ("slab_cooling", "lumped"): {"equations": ["T = Tinf + (T0 - Tinf)*exp(-h*t/(rho*cp*L))"], "conditions": []},
    ("pellet_sphere", "no_diffusion_limit"): "k",
    ("pellet_sphere", "no_curvature"): {"equations": ["D*c'' = k*c"]},
    ("pellet_mm", "first_order"): {"equations": ["D*c'' = Vmax*c/Km"]},
    ("dispersion_steady", "plug_flow"): "D",
    ("boundary_layer", "outer"): "eps",
    ("poisson_boltzmann", "debye_hueckel"): {"equations": ["perm*psi'' = 2*F*c0*F*psi/(Rg*T)"]},
    ("frank_kamenetskii", "uniform_heating"): {"equations": ["k*T'' + Q = 0"]},
    ("finite_bath", "infinite_bath"): "1/V",
    ("stefan", "quasi_steady"): "cp",
    ("beam_tension", "string"): "EI",
    ("beam_tension", "no_tension"): "N",
}


@pytest.fixture(scope="module")
def answers():
    return json.loads((FOLDER / "answers.json").read_text())


def model_of(case, **changes):
    keys = tomllib.loads((FOLDER / f"{case}.toml").read_text())
    return gos.Model(**(keys | changes))


def values_and_range(model, entry, until):
    """One point of an axis takes plain numbers in the declared units."""
    axes = {key: [value] for key, value in entry["with"].items()} or None
    space, place = next(iter(model.independent)), entry["at"]
    times = (np.linspace(0, until, 11),) if until else ()
    everywhere = gos.solve(model, *times, axes=axes, observe=entry["of"])[entry["of"]]
    times = ([place["t"], until],) if until else ()
    there = gos.solve(model, *times, axes=axes, positions=[place.get(space, 0)], observe=entry["of"])[entry["of"]]
    return there.values.flat[0], np.nanmax(everywhere) - np.nanmin(everywhere)


@pytest.mark.parametrize("case", CASES)
def test_values(case, answers):
    entries = [entry for entry in answers[case]["values"] if entry["at"] and entry["with"] != {"D": 1e-6}]
    for entry in entries:
        guess = {"guess": {"T": "Ta + 3*dT*(1 - (x/L)^2)"}} if entry.get("branch") == "upper" else {}
        found, span = values_and_range(model_of(case, **guess), entry, answers[case].get("until"))
        assert found == pytest.approx(entry["value"], abs=1e-4 * span), entry
    assert entries


def test_a_peclet_number_of_ten_thousand(answers):
    model = model_of("dispersion_steady").with_values(D="1e-6 m^2/s")
    expected = [entry["value"] for entry in answers["dispersion_steady"]["values"] if entry["with"] == {"D": 1e-6}]
    assert gos.solve(model, [0, 0.5, 1]).c.values == pytest.approx(expected, abs=1e-4 * np.ptp(expected))


def test_the_effectiveness_factor_as_an_integral(answers):
    model = model_of("pellet_sphere", definitions={"eta": "3*integral(r^2*c, r, 0, R)/(R^3*cs)"})
    expected = answers["pellet_sphere"]["values"][-1]["value"]
    assert gos.solve(model, observe="eta").eta.values == pytest.approx(expected, rel=1e-5)


@pytest.mark.filterwarnings("ignore::gos.GosWarning")  # the size measure hides errors of temperatures in kelvin
@pytest.mark.parametrize(("case", "name"), APPROXIMATIONS)
def test_errors(case, name, answers):
    model, how = model_of(case), APPROXIMATIONS[case, name]
    reduction = {"small": how} if isinstance(how, str) else {"reduced": model_of(case, **how)}
    entries = [entry for entry in answers[case]["approximations"][name]["errors"] if entry["of"] in model.unknowns]
    for entry in entries:
        options = {"observe": entry["of"], "until": answers[case].get("until"), **reduction}
        for measure in ("size", "variation"):
            axes = {key: [value] for key, value in entry["with"].items()}
            found = gos.error_map(model, axes=axes, measure=measure, **options).error.item()
            assert found == pytest.approx(entry[measure], rel=1e-2, abs=1e-10), (entry, measure)
    assert entries


@pytest.mark.filterwarnings("ignore::gos.GosWarning")
def test_transient_plug_flow_is_right_or_unresolved(answers):
    entries = answers["dispersion_transient"]["approximations"]["plug_flow"]["errors"][:2]
    axes = {"D": [entry["with"]["D"] for entry in entries]}
    found = gos.error_map(model_of("dispersion_transient"), "D", axes, until=200)
    meanings = found.status.flag_meanings.split()
    assert meanings[found.status.values[0]] == "ok"
    for entry, error, status in zip(entries, found.error.values, found.status.values, strict=True):
        assert error == pytest.approx(entry["size"], rel=1e-2) or (meanings[status] == "unresolved" and np.isnan(error))


def test_there_is_no_steady_state_past_the_fold(answers):
    critical = answers["frank_kamenetskii"]["critical_Q"]
    with pytest.warns(gos.GosWarning, match="no_solution"):
        found = gos.solve(model_of("frank_kamenetskii"), [0], {"Q": [0.999 * critical, 1.001 * critical]})
    assert np.isfinite(found["T"].values).ravel().tolist() == [True, False]


def test_a_singular_start(answers):
    for entry in answers["lane_emden"]["values"]:
        model = model_of("lane_emden").with_values(**entry["with"])
        solution = gos.solve(model, [entry["at"].get("xi", 10)])
        found = solution.theta if entry["at"] else solution.end
        assert found.item() == pytest.approx(entry["value"], rel=1e-6), entry
