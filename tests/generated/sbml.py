"""Draws SBML files with compartments, rules and events, and holds gos's solution against libroadrunner's."""

import random
import tempfile
import warnings
from pathlib import Path

import libsbml
import numpy as np
import roadrunner

import gos
from gos.api.model import description_of
from gos.export.sbml.writer import to_sbml

TIMES = np.array([0, 0.3713, 0.9377, 1.4129, 2.1903, 2.7717, 3.9871])
_ALLOWED = 1e-5

roadrunner.Logger.disableLogging()


def generate(seed):
    """A list of elements. Each is libSBML's name for it, its attributes, and its own elements."""
    rng = random.Random(seed)
    elements, rules, settable = [], [], ["p"]

    def value(low=0.5, high=2.0):
        return round(rng.uniform(low, high), 3)

    def add(kind, *children, to=elements, **attributes):
        to.append((kind, attributes, list(children)))

    add("FunctionDefinition", Id="hill", Math="lambda(x, K, x^2/(K^2 + x^2))")
    add("Parameter", Id="p", Value=value(), Constant=False)
    add("Parameter", Id="T", Value=(moment := value()), Constant=True)
    compartments = {f"c{i}": rng.choice(["fixed", "fixed", "set", "rate", "follows p", "grows"]) for i in range(2)}
    for name, kind in compartments.items():
        add("Compartment", Id=name, Size=value(), Constant=kind == "fixed", SpatialDimensions=3)
        settable += [name] * 2 if kind in ("set", "rate") else []
        if kind == "rate":
            add("RateRule", to=rules, Variable=name, Math=f"{value(0.05, 0.3)}*{name}")
        elif kind in ("follows p", "grows"):
            add("AssignmentRule", to=rules, Variable=name, Math="2*p" if kind == "follows p" else "1 + 0.3*time")

    species = {f"S{i}": rng.choice(["reacts"] * 4 + ["boundary", "rate", "assigned"]) for i in range(rng.randint(2, 4))}
    species["S0"] = "reacts"
    for name, kind in species.items():
        home, start = rng.choice(list(compartments)), {rng.choice(["InitialAmount", "InitialConcentration"]): value()}
        # libroadrunner dilutes a concentration that has a rate rule as its compartment follows the time. SBML does not.
        is_amount = rng.random() < 0.3 or (kind == "rate" and compartments[home] == "grows")
        flags = {"HasOnlySubstanceUnits": is_amount, "BoundaryCondition": kind != "reacts", "Constant": False}
        add("Species", Id=name, Compartment=home, **flags, **start)
        settable += [name] if kind != "assigned" else []
        if kind == "rate":
            add("RateRule", to=rules, Variable=name, Math=rng.choice(["0", "time", f"S0 - {value()}*{name}"]))
        elif kind == "assigned":
            add("AssignmentRule", to=rules, Variable=name, Math=rng.choice(["2*S0", "p + time", "S0*c0"]))
        elif rng.random() < 0.2:
            add("InitialAssignment", to=rules, Symbol=name, Math=rng.choice(["2*T", "p + c1"]))

    for i in range(rng.randint(1, 3)):
        (used, made), parts = rng.sample(list(species), 2), []
        used = "S0" if i == 0 and made != "S0" else used
        add("Reactant", to=parts, Species=used, Stoichiometry=rng.choice([1, 1, 2]), Constant=True)
        add("Product", to=parts, Species=made, Stoichiometry=rng.choice([1, 1, 0.5]), Constant=True)
        factors = ["1", "c0", "p", f"hill({made}, T)", "piecewise(2, time > 1.25, 0.5)", "exp(-time)"]
        local = ("LocalParameter", {"Id": (k := rng.choice(["k", "T"])), "Value": value(0.1, 0.8)}, [])
        add("KineticLaw", local, to=parts, Math=f"{k}*{used}*{rng.choice(factors)}")
        add("Reaction", *parts, Id=f"r{i}", Reversible=False)

    for priority in rng.sample(range(5), rng.choice([0, 1, 2, 2, 3])):
        timed = ["time >= T", "time >= T", f"time >= {moment}", f"time > {value()}"]
        test, parts = rng.choice([*timed, f"S0 < {value(0.2, 1)}", f"S1 > {value()}", f"p > {value()}"]), []
        # On a delay, libroadrunner takes the size of a compartment that follows the time at the wrong time.
        is_delayed = rng.random() < 0.4 and "grows" not in compartments.values()
        persists = is_delayed or rng.random() < 0.7  # libroadrunner may cancel a delayed firing whose test still holds
        add("Trigger", to=parts, Math=test, InitialValue=rng.random() < 0.7, Persistent=persists)
        add("Priority", to=parts, Math=str(priority))
        if is_delayed:
            add("Delay", to=parts, Math=str(value(0.1, 0.9)))
        target = rng.choice(settable)
        # A concentration beside a size in one event is left out: SBML does not say which size it refers to.
        others = [name for name in settable if (name in species) == (target in species)]
        for name in dict.fromkeys([target, rng.choice(others)]):
            new = rng.choice([str(value()), f"{name}*{value()}", f"{name} + S0", "0.5 + time"])
            add("EventAssignment", to=parts, Variable=name, Math=new)
        add("Event", *parts, to=rules, UseValuesFromTriggerTime=rng.random() < 0.6)
    return elements + rules


def text_of(spec):
    def build(parent, elements):
        for kind, attributes, children in elements:
            element = getattr(parent, f"create{kind}")()
            for key, value in attributes.items():
                getattr(element, f"set{key}")(libsbml.parseL3Formula(value) if key == "Math" else value)
            build(element, children)

    document = libsbml.SBMLDocument(3, 2)
    build(document.createModel(), spec)
    return libsbml.writeSBMLToString(document)


def outline(spec):
    """An element on each line."""

    def line(kind, attributes, children):
        shown = [f"{key}={value}" for key, value in attributes.items() if key not in ("Constant", "SpatialDimensions")]
        return " ".join([kind, *shown, *(f"({line(*child)})" for child in children)])

    return "\n".join(line(*element) for element in spec)


def shrunk(spec, fails):
    """Without the reactions, rules and events that the fault does not need."""
    optional = ("Reaction", "Event", "EventAssignment", "Delay", "RateRule", "AssignmentRule", "InitialAssignment")

    def smaller(elements):
        for i, (kind, attributes, children) in enumerate(elements):
            yield from [elements[:i] + elements[i + 1 :]] if kind in optional else ()
            yield from ([*elements[:i], (kind, attributes, some), *elements[i + 1 :]] for some in smaller(children))

    while simpler := next(filter(fails, smaller(spec)), None):
        spec = simpler
    return spec


def _reference(text, selections, rtol):
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, 1e-2 * rtol
    runner.integrator.maximum_time_step = 0.01
    runner.timeCourseSelections = selections
    return np.array(runner.simulate(times=list(TIMES))).T


def _agree(first, second):
    return np.abs(first - second).max(axis=1) <= _ALLOWED * (1 + np.abs(second).max(axis=1))


def run(spec):
    """Returns "passed", "refused" or "undecided", and raises for a fault."""
    text, declared = text_of(spec), {attributes.get("Id"): attributes for _, attributes, _ in spec}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=gos.GosWarning):
        Path(folder, "drawn.xml").write_text(text, "utf-8")
        try:
            solution = gos.solve(model := gos.load(Path(folder, "drawn.xml")), TIMES)
        except gos.GosError as error:
            if "nothing in it changes" in str(error) or "status chattering" in str(error):
                return "refused"
            raise
    names = [name for name in solution.data_vars if name in declared]
    selections = [f"[{name}]" if declared[name].get("HasOnlySubstanceUnits") is False else name for name in names]
    expected, found = _reference(text, selections, 1e-11), solution[names].to_dataarray().values
    if not _agree(found, expected).all() and not _agree(_reference(text, selections, 1e-9), expected).all():
        return "undecided"
    for name, agrees, ours, theirs in zip(names, _agree(found, expected), found, expected, strict=True):
        assert agrees, f"{name}: {ours}, not {theirs}"
    with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
        again = _reference(to_sbml(description_of(model)), selections, 1e-11)
    for name, agrees, ours, theirs in zip(names, _agree(again, expected), again, expected, strict=True):
        assert agrees, f"{name}, written again: {ours}, not {theirs}"
    return "passed"
