"""An SBML document as the keys of a model: with its units if they are complete and consistent, otherwise without."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from gos.errors import GosError, listing, shorten
from gos.model.description import Description
from gos.model.events import entry_of
from gos.model.formats.sbml.assigned_units import rescale, size_ratios
from gos.model.formats.sbml.clashes import rename_clashes
from gos.model.formats.sbml.conversions import converted_definitions, drop_conversions
from gos.model.formats.sbml.equations import Equations
from gos.model.formats.sbml.hierarchy import flatten
from gos.model.formats.sbml.library import declaring_utf8, libsbml
from gos.model.formats.sbml.unit_definitions import checked_sizes, unit_text
from gos.model.origin import Origin, Species
from gos.syntax.printing import to_text
from gos.syntax.values import rational
from gos.units import Value, read_unit

MAX_XML_DEPTH = 1000
_PACKAGES_WITHOUT_MATHEMATICS = ("layout", "render", "groups", "annot", "l3v2extendedmath")


def from_sbml(text: str, path: Path) -> tuple[dict[str, Any], Origin]:
    document = _parse(text)  # it owns every element, so it must outlive them
    flatten(document, path, _parse)
    model = document.getModel()
    _refuse_unsupported(model)
    title = model.getName() or model.getId() or path.stem
    found = _equations(model, names_conversions=True)
    if found.conversions:
        with suppress(GosError):  # they are then read as the plain numbers that they are in SBML
            return _with_units(found, title), _origin(model, found, has_units=True)
        found = _equations(model, names_conversions=False)
    try:
        return _with_units(found, title), _origin(model, found, has_units=True)
    except GosError as error:
        return _without_units(found, title, str(error)), _origin(model, found, has_units=False)


def _equations(model: Any, names_conversions: bool) -> Equations:
    try:
        found = Equations(model, names_conversions)
    except RecursionError:
        raise GosError(
            "its rules refer to each other in a chain that is longer than the limit of what gos can follow; "
            "combine some of the rules"
        ) from None
    rename_clashes(found)
    return found


def _origin(model: Any, found: Equations, has_units: bool) -> Origin:
    """With units, a compartment's size is known only if the model has it as a parameter."""
    compartments = {each.getId(): each.getSpatialDimensionsAsDouble() for each in model.getListOfCompartments()}
    species = {s.getId(): Species(s.getCompartment(), found.is_concentration(s)) for s in model.getListOfSpecies()}
    species |= {
        amount: species[key]._replace(is_concentration=False) for key, amount in found.amounts.items() if key in species
    }
    lists = (
        model.getListOfCompartments(),
        model.getListOfSpecies(),
        model.getListOfParameters(),
        model.getListOfReactions(),
    )
    titles = {each.getId(): each.getName() for some in lists for each in some if each.getName()}
    dimensions = {key: count if math.isfinite(count) else 3.0 for key, count in compartments.items()}
    constant = (each for each in model.getListOfCompartments() if each.getConstant() and 0 < each.getSize() < math.inf)
    sizes = {} if has_units else {each.getId(): Value(rational(each.getSize()), read_unit("")) for each in constant}
    return Origin(model.getId(), titles, species, dimensions, sizes, found.reactions())


def _without_units(found: Equations, title: str, reason: str) -> dict[str, Any]:
    note = f"Scaled without units, with SBML's numbers as they are: {shorten(reason, 400)}."
    values = {key: value for key, (value, _) in found.parameters.items()}
    return {
        "name": title,
        **_statements(found),
        "independent": [found.time],
        "unknowns": list(found.unknowns),
        "parameters": values,
        "notes": [note, *found.notes],
    }


def _statements(found: Equations) -> dict[str, Any]:
    return {
        "equations": [to_text(equation) for equation in found.equations],
        "conditions": [to_text(condition) for condition in found.conditions],
        "events": [entry_of(event, to_text) for event in found.events],
        "definitions": {key: to_text(expr) for key, expr in found.definitions.items()},
    }


def _with_units(found: Equations, title: str) -> dict[str, Any]:
    declared = {
        found.time: found.time_unit,
        **found.unknowns,
        **{key: unit for key, (_, unit) in found.parameters.items()},
    }
    if missing := [key for key, unit in declared.items() if unit is None]:
        raise GosError(f"units are missing for {listing(missing, 5)}")
    texts = {key: unit_text(unit or {}) for key, unit in declared.items()}
    parameters = {
        key: texts[key] if value is None else f"{value!r} {texts[key]}" for key, (value, _) in found.parameters.items()
    }
    keys = {
        "independent": {found.time: texts[found.time]},
        "unknowns": {key: texts[key] for key in found.unknowns},
        "parameters": parameters,
        "notes": found.notes,
    }
    try:
        model = Description({"name": title} | _statements(found) | keys)
    except GosError as error:
        raise GosError(f"units are inconsistent in {error}") from None
    try:
        sizes = checked_sizes(model)
    except GosError as error:
        place = re.split("[,:]", str(error))[0]
        raise GosError(f"units are inconsistent in size, as mM and uM would be, in {place}") from None
    ratios = size_ratios(found, model, sizes)
    if not ratios and not found.conversions:
        return model.spec
    outputs = converted_definitions(found, model) | {key: unit_text(found.declared_unit(key) or {}) for key in ratios}
    rescale(found, ratios)
    drop_conversions(found)
    kept = {key: value for key, value in model.spec["parameters"].items() if key in found.parameters}
    return Description(model.spec | _statements(found) | {"parameters": kept, "outputs": outputs}).spec


def _parse(text: str) -> Any:
    if re.match(r"\s*<(!doctype )?html", text, re.IGNORECASE):
        raise GosError("it is a web page, not SBML; download the model's file again")
    if re.search(r"<!ENTITY", text):
        raise GosError("it declares XML entities, which SBML does not use")
    depth = 0
    for tag in re.finditer(r"<(/?)[^\W\d][^<>]*?(/?)>", re.sub(r"<!--(?:[^-]|-(?!-))*+-->", "", text)):
        closes, is_empty = tag.groups()
        if closes:
            depth -= 1
        elif not is_empty:
            depth += 1
        if depth > MAX_XML_DEPTH:  # libSBML would overflow its stack
            raise GosError(f"its elements are nested deeper than the limit of {MAX_XML_DEPTH} levels")
    document = libsbml.readSBMLFromString(declaring_utf8(text))
    for problem in map(document.getError, range(document.getNumErrors())):
        # Faults in notes and annotations are common, and change no equation.
        harmless = problem.getErrorId() // 100 in (104, 108) or problem.getPackage() in _PACKAGES_WITHOUT_MATHEMATICS
        harmless |= bool(re.search("package '(layout|render)(_L2)?' cannot be used", problem.getMessage()))
        if problem.isFatal() or (problem.isError() and (not harmless or problem.isXML())):
            raise GosError(
                f"line {problem.getLine()} is not valid SBML: {shorten(' '.join(problem.getMessage().split()), 400)}"
            )
    if document.getModel() is None:
        raise GosError("it is XML, but holds no SBML model")
    return document


def _refuse_unsupported(model: Any) -> None:
    def named(elements: Any) -> str:
        return listing([element.getId() or element.getName() or "unnamed" for element in elements], 5)

    plugins = [model.getPlugin(i) for i in range(model.getNumPlugins())]
    packages = [
        p.getPackageName()
        for p in plugins
        if p.getListOfAllElements().getSize() and p.getPackageName() not in _PACKAGES_WITHOUT_MATHEMATICS
    ]
    if "fbc" in packages and all(reaction.isSetKineticLaw() for reaction in model.getListOfReactions()):
        packages.remove("fbc")  # it only annotates a kinetic model
    unsupported = {
        "fast reactions": named(reaction for reaction in model.getListOfReactions() if reaction.getFast()),
        "constraints": named(constraint for constraint in model.getListOfConstraints() if constraint.isSetMath()),
        "SBML packages": listing(packages),
    }
    if found := [f"{what} ({which})" for what, which in unsupported.items() if which]:
        raise GosError(
            f"gos does not support {' or '.join(found)}, and will not ignore them, because that could change the "
            "results; remove them from the file if they do not matter"
        )
