"""SBML: small documents with closed forms, and curated models if they are at hand."""

import math

import numpy as np
import pytest
from helpers import by_scipy, fine_times, from_file_by_scipy, squared_error

import gos

libsbml = pytest.importorskip("libsbml")


class Document:
    """A -> B in one compartment of size 2, to be varied."""

    def __init__(self, law="k*A*cell", level=(3, 2)):
        self.document = libsbml.SBMLDocument(*level)
        self.model = self.document.createModel()
        self.cell = self.add("Compartment", Id="cell", Size=2, Constant=True, SpatialDimensions=3)
        self.k = self.add("Parameter", Id="k", Value=0.5, Constant=True)
        common = {"Compartment": "cell", "HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        self.a = self.add("Species", Id="A", InitialConcentration=3, **common)
        self.b = self.add("Species", Id="B", InitialAmount=2, **common)
        self.reaction = self.add("Reaction", Id="r", Reversible=False, Fast=False)
        self.add("Reactant", self.reaction, Species="A", Stoichiometry=1, Constant=True)
        self.product = self.add("Product", self.reaction, Species="B", Stoichiometry=2, Constant=True)
        self.law = self.add("KineticLaw", self.reaction, Math=law)

    def add(self, kind, parent=None, **attributes):
        element = getattr(self.model if parent is None else parent, f"create{kind}")()
        for key, value in attributes.items():
            getattr(element, f"set{key}")(libsbml.parseL3Formula(value) if key == "Math" else value)
        return element

    def event(self, test, delay=None, priority=None, initial=True, persistent=True, early=True, **values):
        event = self.add("Event", UseValuesFromTriggerTime=early)
        self.add("Trigger", event, Math=test, InitialValue=initial, Persistent=persistent)
        for kind, formula in (("Delay", delay), ("Priority", priority)):
            if formula:
                self.add(kind, event, Math=formula)
        for variable, formula in values.items():
            self.add("EventAssignment", event, Variable=variable, Math=formula)

    def load(self, folder, encoding="utf-8"):
        (folder / "model.xml").write_text(libsbml.writeSBMLToString(self.document), encoding)
        return gos.load(folder / "model.xml")

    def at_one(self, folder):
        return {key: value.item() for key, value in gos.solve(self.load(folder), [1]).items()}


DECAYED = 3 * math.exp(-0.5)


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_concentrations_and_stoichiometry(tmp_path, level):
    document = Document(level=level)
    assert document.at_one(tmp_path) == pytest.approx({"A": DECAYED, "B": 1 + 2 * (3 - DECAYED)})
    assert "without units" in str(gos.generalized_scaling(document.load(tmp_path, "utf-16")))


def test_amounts(tmp_path):
    document = Document("k*A")
    document.a.setHasOnlySubstanceUnits(True)
    assert document.at_one(tmp_path) == pytest.approx({"A": 2 * DECAYED, "B": 1 + 2 * (3 - DECAYED)})


def test_local_parameters_functions_and_boundary_species(tmp_path):
    document = Document("f(k, A)*cell")
    document.add("FunctionDefinition", Id="f", Math="lambda(A, k, A*k^2)")
    document.add("LocalParameter", document.law, Id="k", Value=4)
    document.a.setBoundaryCondition(True)
    assert document.at_one(tmp_path) == pytest.approx({"B": 1 + 2 * 4 * 9})


def test_rules_and_initial_assignments(tmp_path):
    document = Document()
    for name in ("total", "clock", "first"):
        document.add("Parameter", Id=name, Constant=name == "first")
    document.add("AssignmentRule", Variable="total", Math="2*A + B + time")
    document.add("InitialAssignment", Symbol="first", Math="total")
    document.add("InitialAssignment", Symbol="clock", Math="first + r")
    document.add("RateRule", Variable="clock", Math="piecewise(first, time > 0.75, 0)")
    found = document.at_one(tmp_path)
    assert (found["total"], found["clock"]) == pytest.approx((8, 7 + 3 + 7 / 4))


@pytest.mark.parametrize(("rule", "formula"), [("RateRule", "2"), ("AssignmentRule", "2 + 2*time")])
def test_a_growing_compartment_dilutes(tmp_path, rule, formula):
    document = Document()
    document.cell.setConstant(False)
    document.add(rule, Variable="cell", Math=formula)
    document.b.setBoundaryCondition(True)
    assert document.at_one(tmp_path) == pytest.approx({"A": DECAYED / 2, "B": 0.5, "cell": 4})


def test_conversion_factors_and_assigned_stoichiometry(tmp_path):
    document = Document()
    document.b.setConversionFactor("k")
    document.product.setId("n")
    document.add("InitialAssignment", Symbol="n", Math="10")
    assert document.at_one(tmp_path)["B"] == pytest.approx(1 + 5 * (3 - DECAYED))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("log(2, 8) + log10(100) + ln(exponentiale) + root(3, 8) + sqrt(4)", 10),
        ("sec(k) + arccot(k) + factorial(4) + ceil(k)", 1 / math.cos(0.5) + math.atan(2) + 25),
        ("rem(7, 4) + quotient(-7, 2) + max(1, k, 3) - (2 - (3 - 5))", -1),
        ("piecewise(1, xor(k > 0, k > 1) && !(k == 2), 5) + (0 < k < 0.2) + piecewise(7, false)", 1),
        ("-k^2 + 2^-1 + pi + 1.5e-3/k/k", 0.256 + math.pi),
    ],
)
def test_mathematics(tmp_path, formula, value):
    assert Document(f"({formula})*cell").at_one(tmp_path)["A"] == pytest.approx(3 - value)


@pytest.mark.parametrize(("seconds", "has_units"), [(60, True), (1, False)])
def test_units_are_kept_only_if_their_sizes_agree(tmp_path, seconds, has_units):
    document = Document()
    for name, exponent, multiplier in (("minute", 1, 60), ("rate", -1, seconds)):
        definition = document.add("UnitDefinition", Id=name)
        document.add(
            "Unit", definition, Kind=libsbml.UNIT_KIND_SECOND, Exponent=exponent, Scale=0, Multiplier=multiplier
        )
    document.k.setUnits("rate")
    document.model.setTimeUnits("minute")
    document.model.setSubstanceUnits("mole")
    document.model.setVolumeUnits("litre")
    model = document.load(tmp_path)
    assert model.independent == ({"t": "min"} if has_units else ("t",))
    assert any("inconsistent" in note for note in model.notes) != has_units
    assert document.at_one(tmp_path)["A"] == pytest.approx(DECAYED)


@pytest.mark.parametrize(
    ("event", "value"),
    [
        ({"test": "time > 0.5", "A": "A + 1"}, DECAYED + math.exp(-0.25)),
        ({"test": "time > 0.25", "delay": "0.25", "A": "A"}, 3 * math.exp(-0.375)),
        ({"test": "time > 0.25", "delay": "0.25", "early": False, "A": "A"}, DECAYED),
        ({"test": "time < 0.25", "A": "0"}, DECAYED),
        ({"test": "time < 0.25", "initial": False, "A": "0"}, 0),
        ({"test": "time < 0.25", "initial": False, "delay": "0.5", "persistent": False, "A": "0"}, DECAYED),
        ({"test": "time > 0.5", "k": "0"}, 3 * math.exp(-0.25)),
        ({"test": "time > 0.5", "cell": "4"}, DECAYED / 2),
        ({"test": "time > 0.5", "cell": "4", "A": "1"}, math.exp(-0.25) / 2),
    ],
    ids=str,
)
def test_events(tmp_path, event, value):
    document = Document()
    document.k.setConstant(False)
    document.cell.setConstant(False)
    document.event(**event)
    assert gos.solve(document.load(tmp_path), [1], observe=["A"]).A.item() == pytest.approx(value)


def test_algebraic_rules_and_rates(tmp_path):
    document = Document()
    for name in ("root", "rate", "first_rate"):
        document.add("Parameter", Id=name, Value=1, Constant=name == "first_rate")
    document.add("AlgebraicRule", Math="root^2 - A")
    document.add("InitialAssignment", Symbol="B", Math="A")
    document.add("InitialAssignment", Symbol="first_rate", Math="rateOf(B)")
    document.add("AssignmentRule", Variable="rate", Math="rateOf(A) + first_rate")
    result = gos.solve(document.load(tmp_path), [1], observe=["root", "rate"])
    assert (result.root.item(), result.rate.item()) == pytest.approx((math.sqrt(DECAYED), 3 - DECAYED / 2))


def test_a_model_in_which_only_a_rule_changes_anything(tmp_path):
    document = Document()
    document.model.removeReaction("r")
    document.k.setConstant(False)
    document.add("AssignmentRule", Variable="k", Math="sin(time)")
    assert document.at_one(tmp_path)["k"] == pytest.approx(math.sin(1))


def hierarchy(folder, source):
    """A model that holds the one in another file."""
    document = libsbml.SBMLDocument(libsbml.SBMLNamespaces(3, 1, "comp", 1))
    document.setPackageRequired("comp", True)
    external = document.getPlugin("comp").createExternalModelDefinition()
    external.setId("inner")
    external.setSource(source)
    part = document.createModel().getPlugin("comp").createSubmodel()
    part.setId("part")
    part.setModelRef("inner")
    (folder / "outer.xml").write_text(libsbml.writeSBMLToString(document))
    return folder / "outer.xml"


def test_a_submodel_is_read_from_the_models_own_folder_only(tmp_path):
    Document(level=(3, 1)).load(tmp_path)
    assert gos.solve(gos.load(hierarchy(tmp_path, "model.xml")), [1]).part__A.item() == pytest.approx(DECAYED)
    (tmp_path / "below").mkdir()
    for source, message in (("../model.xml", "own folder"), ("outer.xml", "circle"), ("absent.xml", "absent")):
        with pytest.raises(gos.GosError, match=message):
            gos.load(hierarchy(tmp_path / "below", source))


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda d: d.add("AlgebraicRule", Math="A - k"), "algebraic rule 1 .*overdetermined"),
        (lambda d: [d.event("time > 1", priority="1", A=value) for value in "12"], "events in random order"),
        (lambda d: d.reaction.setFast(True), "fast reactions"),
        (lambda d: d.add("Constraint", Math="A > 0"), "constraints"),
        (lambda d: d.law.setMath(libsbml.parseL3Formula("delay(A, 1)")), "reaction r: .*delays"),
        (lambda d: d.law.setMath(libsbml.parseL3Formula("factorial(A)")), "factorial"),
        (lambda d: d.law.setMath(libsbml.parseL3Formula("r")), "depends on itself"),
        (lambda d: d.reaction.unsetKineticLaw(), "no kinetic law"),
    ],
)
def test_what_is_unsupported_is_refused_by_name(tmp_path, change, name):
    document = Document(level=(3, 1))
    change(document)
    with pytest.raises(gos.GosError, match=name):
        document.load(tmp_path)


@pytest.mark.parametrize(
    "text", ["<sbml", "<html></html>", "<a>" * 100_000, '<!DOCTYPE a [<!ENTITY b "c">]><a/>'], ids=len
)
def test_broken_xml(tmp_path, text):
    (tmp_path / "bad.xml").write_text(text)
    with pytest.raises(gos.GosError, match=r"bad\.xml"):
        gos.load(tmp_path / "bad.xml")


@pytest.mark.parametrize("number", [3, 10, 12, 40, 60, 167, 184, 198, 206, 249, 520, 624])
def test_curated_models_scale_solve_and_save(sbml_folder, tmp_path, number):
    model = gos.load(sbml_folder / f"BIOMD{number:010}.xml")
    model.save(tmp_path / "model.toml")
    assert gos.load(tmp_path / "model.toml") == model
    times = np.linspace(0, {167: 3000, 206: 0.5}.get(number, 10), 51)
    result = gos.solve(model, times)
    for name, expected in by_scipy(model, times).items():
        assert result[name].values == pytest.approx(expected, abs=1e-6 * abs(expected).max())


def test_a_curated_model_with_events_survives_saving(sbml_folder, tmp_path):
    model = gos.load(sbml_folder / "BIOMD0000000318.xml")
    model.save(tmp_path / "model.toml")
    assert model.events and gos.solve(gos.load(tmp_path / "model.toml"), [50]).equals(gos.solve(model, [50]))


@pytest.mark.parametrize(("number", "until"), [(3, 30), (249, 1), (624, 10)])
def test_reduced_curated_models_keep_their_tolerance(sbml_folder, tmp_path, number, until):
    model, times = gos.load(sbml_folder / f"BIOMD{number:010}.xml"), fine_times(0, until)
    found = gos.reduce_model(model, until, 1e-3)
    found.model.save(tmp_path / "reduced.toml")
    versions = [from_file_by_scipy(version, times) for version in (model, gos.load(tmp_path / "reduced.toml"))]
    full, reduced = ([version[unknown] for unknown in model.unknowns] for version in versions)
    assert len(found.model.parameters) < len(model.parameters)
    assert squared_error(full, reduced, times) == pytest.approx(found.error, rel=0.01)
    assert found.error <= 1e-3


def resizable(rate_rule=False):
    """A is a concentration, 3 at first, that no reaction changes. Its compartment has the size 1."""
    document = Document()
    document.model.removeReaction("r")
    document.cell.setSize(1)
    document.cell.setConstant(False)
    if rate_rule:
        document.add("RateRule", Variable="A", Math="0")
    return document


@pytest.mark.parametrize("delay", [None, "0.25"])
@pytest.mark.parametrize(
    ("rate_rule", "first", "second", "value"),
    [
        (False, {"cell": "4"}, {"A": "1"}, 1),
        (False, {"cell": "4*cell"}, {"A": "A/3"}, 1),
        (True, {"A": "8"}, {"cell": "4"}, 2),
        (True, {"A": "A + 5"}, {"cell": "cell + A"}, 2),
    ],
)
def test_values_from_the_trigger_meet_the_sizes_of_their_own_time(tmp_path, rate_rule, first, second, value, delay):
    document = resizable(rate_rule)
    document.event("time >= 0.5", delay, priority="2", **first)
    document.event("time >= 0.5", delay, priority="1", **second)
    assert document.at_one(tmp_path)["A"] == pytest.approx(value)
    assert gos.generalized_scaling(document.load(tmp_path)).events


def test_a_size_that_follows_a_rule_dilutes_when_an_event_changes_it(tmp_path):
    document = resizable(rate_rule=True)
    document.add("Parameter", Id="p", Value=1, Constant=False)
    document.add("AssignmentRule", Variable="cell", Math="p")
    document.event("time >= 0.5", p="4")
    assert document.at_one(tmp_path)["A"] == pytest.approx(0.75)
    document.model.removeRule("cell")
    document.add("AlgebraicRule", Math="cell - p")
    with pytest.raises(gos.GosError, match=r"concentration A .* algebraic rule"):
        document.load(tmp_path)


@pytest.mark.parametrize(("declared", "root"), [(-2, -3), (-0.1, -3), (2, 3)])
def test_a_declared_value_chooses_among_the_roots_of_a_rule(tmp_path, declared, root):
    document = Document()
    document.add("Parameter", Id="x", Value=declared, Constant=False)
    document.add("Parameter", Id="y", Constant=False)
    document.add("AssignmentRule", Variable="y", Math="4 + time")
    document.add("AlgebraicRule", Math="x^2 - y")
    assert gos.solve(document.load(tmp_path), [5]).x.item() == pytest.approx(root)


def test_a_replacement_of_nothing_is_refused(tmp_path):
    Document(level=(3, 1)).load(tmp_path)
    outer = libsbml.readSBMLFromFile(str(hierarchy(tmp_path, "model.xml")))
    parameter = outer.getModel().createParameter()
    parameter.setId("k")
    parameter.setValue(9)
    parameter.setConstant(True)
    replaced = parameter.getPlugin("comp").createReplacedElement()
    replaced.setSubmodelRef("part")
    replaced.setIdRef("absent")
    libsbml.writeSBMLToFile(outer, str(tmp_path / "outer.xml"))
    with pytest.raises(gos.GosError, match=r"cannot be put together.*idRef"):
        gos.load(tmp_path / "outer.xml")


@pytest.mark.parametrize(
    ("first", "second", "is_a_race"),
    [
        ({"test": "time >= 0.5"}, {"test": "time >= k"}, True),
        ({"test": "time >= 0.5"}, {"test": "2*time > 0.5", "delay": "k/2"}, True),
        ({"test": "B > 1.5"}, {"test": "3*k - B < 0"}, True),
        ({"test": "time >= 0.5"}, {"test": "time >= 1.1*k"}, False),
        ({"test": "B > 1.5"}, {"test": "B < 1.5"}, False),
    ],
    ids=str,
)
def test_a_race_is_refused_however_it_is_written(tmp_path, first, second, is_a_race):
    document = Document()
    document.event(**first, priority="1", A="1")
    document.event(**second, priority="2*k", A="2")
    if is_a_race:
        with pytest.raises(gos.GosError, match="random order"):
            document.load(tmp_path)
    else:
        assert len(document.load(tmp_path).events) == 2


def test_a_trigger_that_stays_true_does_not_fire_again(tmp_path):
    """The first event stops A at its threshold, and the second starts it again."""
    document = Document("k*cell")
    document.k.setConstant(False)
    document.event("A <= 2.9", k="0")
    document.event("time >= 0.5", k="1")
    assert document.at_one(tmp_path)["A"] == pytest.approx(2.4)
