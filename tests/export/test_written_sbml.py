"""Written SBML, as libSBML judges it and libroadrunner solves it."""

from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import case, ode

import gos

libsbml = pytest.importorskip("libsbml")


def document_of(model, path):
    model.to_sbml(path)
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    assert document.getLevel() == 3 and not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR)
    return document


def assert_the_same_solution(model, path, times, offset=0):
    runner = pytest.importorskip("roadrunner").RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-14
    document = libsbml.readSBMLFromFile(str(path))
    dissolved = {each.getId() for each in document.getModel().getListOfSpecies() if not each.getHasOnlySubstanceUnits()}
    runner.timeCourseSelections = [f"[{name}]" if name in dissolved else name for name in model.unknowns]
    ours = gos.solve(model, times)
    for name, theirs in zip(model.unknowns, np.array(runner.simulate(times=list(times))).T, strict=True):
        assert theirs - offset == pytest.approx(ours[name].values, abs=1e-5 * np.abs(theirs).max())


def test_the_enzyme_has_reactions_and_units_that_fit(tmp_path):
    document = document_of(model := gos.load("enzyme"), tmp_path / "enzyme.xml")
    changes = [
        [sorted(each.getSpecies() for each in side) for side in (r.getListOfReactants(), r.getListOfProducts())]
        for r in document.getModel().getListOfReactions()
    ]
    assert sorted(changes) == [[["C"], ["E", "P"]], [["C"], ["E", "S"]], [["E", "S"], ["C"]]]
    assert document.getNumErrors() == 0  # not even a warning about units
    assert_the_same_solution(model, tmp_path / "enzyme.xml", np.linspace(0, 300, 7))
    assert gos.load(tmp_path / "enzyme.xml").unknowns.keys() == model.unknowns.keys()


@pytest.mark.parametrize(("name", "end", "offset"), [("tablets", 50.5, 0), ("cooling", 600, 273.15), ("hires", 5, 0)])
def test_doses_and_temperatures(tmp_path, name, end, offset):
    document_of(model := case(name), tmp_path / "model.xml")
    assert_the_same_solution(model, tmp_path / "model.xml", np.linspace(0, end, 8), offset)


def test_species_without_units_or_a_compartment(tmp_path):
    model = ode(["a' = -k*a*b", "b' = -k*a*b + 1"], ["a(0) = 1", "b(0) = 2"], k=0.7)
    assert document_of(model, tmp_path / "model.xml").getNumErrors(libsbml.LIBSBML_SEV_FATAL) == 0
    assert_the_same_solution(model, tmp_path / "model.xml", [0, 1, 2])


def test_a_small_table_becomes_a_formula_in_pieces(tmp_path):
    model = gos.Model("x' = u - x", "x(0) = 0", ["t"], ["x"], inputs={"u": {"times": [0, 1, 3], "values": [0, 2, -1]}})
    document_of(model, tmp_path / "model.xml")
    assert_the_same_solution(model, tmp_path / "model.xml", [0, 0.5, 2, 3])


@pytest.mark.parametrize("test", ["mod(t, 24) < d", "mod(t - 3, 24) > 24 - d"])
def test_a_simulator_misses_no_short_infusion(tmp_path, test):
    model = ode(f"A' = if({test}, 100/d, 0) - 0.01*A", "A(0) = 0", d=0.1)
    document_of(model, tmp_path / "model.xml")
    assert_the_same_solution(model, tmp_path / "model.xml", [0, 355, 710])


def test_a_dose_is_given_at_its_very_time(tmp_path):
    events = [{"at": "0", "every": "tau", "set": {"A": "A + 1"}}]
    model = gos.Model("A' = -k*A", "A(0) = 0", {"t": "h"}, {"A": ""}, {"k": "1 1/h", "tau": "10 min"}, events=events)
    document_of(model, tmp_path / "model.xml")
    assert_the_same_solution(model, tmp_path / "model.xml", [0, 1, 5])


def test_the_rate_of_an_ion_channel_keeps_its_limit(tmp_path):
    document_of(model := ode(["v' = 1", "n' = v/(exp(v) - 1)"], ["v(0) = 0", "n(0) = 0"]), tmp_path / "model.xml")
    assert_the_same_solution(model, tmp_path / "model.xml", [0, 1, 2])


def test_an_output_in_another_unit_is_read_again_in_that_unit(tmp_path):
    values, more = {"k": "1 1/s", "A0": "1 mM"}, {"definitions": {"B": "2*A"}, "outputs": {"B": "uM"}}
    gos.Model("A' = -k*B", "A(0) = A0", {"t": "s"}, {"A": "mM"}, values, **more).to_sbml(tmp_path / "model.xml")
    again = gos.solve(gos.load(tmp_path / "model.xml"), [1])
    assert again.B.attrs["units"] == "umol/L" and again.B.item() == pytest.approx(2000 * np.exp(-2))


def test_units_that_fit_together_stay_even_with_areas_beside_volumes(tmp_path):
    values = {"k": "1 1/s", "V": "2 mL", "S": "7 um^2", "A0": "3 umol/mL"}
    units = {"A": "umol/mL", "R": "umol/um^2"}
    model = gos.Model(["A' = -k*A", "R' = k*A*V/S"], ["A(0) = A0", "R(0) = 0"], {"t": "s"}, units, values)
    document = document_of(model, tmp_path / "model.xml")
    assert [document.getModel().getParameter(key).getValue() for key in "VS"] == [2, 7]
    assert_the_same_solution(model, tmp_path / "model.xml", [0, 1, 2])


def test_a_valve_that_gos_would_close_again_gets_a_warning(tmp_path):
    events = [{"when": "h >= 1", "set": {"on": "0"}}, {"at": "2", "set": {"on": "1"}}]
    model = gos.Model("h' = on", ["h(0) = 0", "on(0) = 1"], ["t"], ["h", "on"], events=events)
    with pytest.warns(gos.GosWarning, match="event 1 fires again in gos if event 2"):
        model.to_sbml(tmp_path / "model.xml")


@pytest.mark.parametrize("number", [10, 12, 167])
def test_a_reduced_biomodel_keeps_its_ids(sbml_folder, cli, tmp_path, number):
    source = sbml_folder / f"BIOMD{number:010}.xml"
    cli("reduce", source, "--until", 100, "--after", "layer", "-o", "reduced.xml")
    documents = [libsbml.readSBMLFromFile(str(path)) for path in (source, tmp_path / "reduced.xml")]
    before, after = (document.getModel() for document in documents)
    assert after.getId() == before.getId() and after.getNumReactions()
    for species in after.getListOfSpecies():
        assert species.getCompartment() == before.getSpecies(species.getId()).getCompartment()
    assert sum(bool(before.getReaction(r.getId())) for r in after.getListOfReactions()) > after.getNumReactions() / 2
    assert_the_same_solution(gos.load(tmp_path / "reduced.xml"), tmp_path / "reduced.xml", np.linspace(0, 100, 5))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gos.load("heat_conduction"), "cannot describe a field"),
        (lambda: ode("x' = -x", "x(0) = 1", stop=["x < 0.5"]), "no stop conditions; remove x < 0.5"),
        (lambda: ode("x' = -x", "x(1) = 1"), "always starts at time 0"),
        (lambda: ode("x' = erf(x)", "x(0) = 1"), "no function erf"),
        (
            lambda: gos.Model("x' = 1", "x(0) = 0", ["t"], ["x"], events=[{"when": "x == 1", "set": {"x": "0"}}]),
            "event 1 fires when two sides become equal",
        ),
    ],
)
def test_what_sbml_cannot_say_is_refused_by_name(tmp_path, make, message):
    with pytest.raises(gos.GosError, match=message):
        make().to_sbml(tmp_path / "model.xml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("equations", "time", "unknowns", "values"),
    [
        (["a' = -k*sin(a)"], "s", {"a": "deg"}, {"k": "1 1/s", "a0": "30 deg"}),
        (["a' = -k*f*a"], "s", {"a": "m"}, {"k": "1 1/s", "f": "5 %", "a0": "30 m"}),
        (["a' = k*a*(1 - a)"], "day", {"a": "%"}, {"k": "80 %/day", "a0": "3 %"}),
        (["a' = q - k*a^2"], "h", {"a": "ppm"}, {"k": "900 1/h", "q": "3 ppm/h", "a0": "400 ppm"}),
        (["a' = -k*a"], "deg", {"a": "m"}, {"k": "0.1 1/deg", "a0": "30 m"}),
        (["a' = b", "b' = -k*b"], "s", {"a": "deg", "b": "rpm"}, {"k": "1 1/s", "a0": "5 deg", "b0": "30 rpm"}),
        (["a' = b", "b' = -k*b"], "s", {"a": "km", "b": "m/s"}, {"k": "1 1/s", "a0": "1 km", "b0": "0.3 km/s"}),
    ],
)
def test_units_survive_the_way_back(tmp_path, equations, time, unknowns, values):
    model = gos.Model(equations, [f"{key}(0) = {key}0" for key in unknowns], {"t": time}, unknowns, values)
    document_of(model, path := tmp_path / "model.xml")
    again = gos.load(path)
    assert again.equations == model.equations and not again.notes
    for key, value in values.items():
        number, unit = again.parameters[key].split(maxsplit=1)
        assert number == value.split()[0] and unit
    before, after = (gos.solve(each, [0, 1, 2]) for each in (model, again))
    for key in unknowns:
        assert after[key].values == pytest.approx(before[key].values, rel=1e-6)
    assert_the_same_solution(model, path, [0, 1, 2])


def test_an_output_and_an_event_in_degrees_survive_the_way_back(tmp_path):
    more = {
        "definitions": {"b": "asin(a/2)"},
        "outputs": {"b": "deg"},
        "events": [{"when": "a > top", "set": {"a": "0"}}],
    }
    model = gos.Model("a' = w", "a(0) = 0", {"t": "s"}, {"a": "deg"}, {"w": "10 deg/s", "top": "45 deg"}, **more)
    model.to_sbml(tmp_path / "model.xml")
    again = gos.solve(gos.load(tmp_path / "model.xml"), [6])
    assert again.a.attrs["units"] == again.b.attrs["units"] == "deg"
    assert [again.a.item(), again.b.item()] == pytest.approx([15, np.degrees(np.arcsin(np.radians(7.5)))])


@pytest.mark.parametrize("interpolation", ["linear", "previous", "cubic"])
def test_a_long_table_is_searched_by_halving(tmp_path, interpolation):
    times = np.arange(900.0)
    table = {"times": times, "values": np.sin(times / 7) + np.cos(1.3 * times), "interpolation": interpolation}
    model = gos.Model("x' = u - x", "x(0) = 0", ["t"], ["x"], inputs={"u": table})
    model.to_sbml(path := tmp_path / "model.xml")
    choices = ElementTree.parse(path).iter("{http://www.w3.org/1998/Math/MathML}piecewise")
    assert max(map(len, choices)) == 2  # with one long list, libroadrunner takes minutes
    assert_the_same_solution(model, path, np.linspace(0, 899, 90))
    again = gos.solve(gos.load(path), [3.5, 20])
    assert again.x.values == pytest.approx(gos.solve(model, [3.5, 20]).x.values, abs=1e-5)
