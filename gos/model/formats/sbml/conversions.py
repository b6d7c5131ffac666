"""Numbers that only convert a unit, such as 100 percent or 1000 m/km.

SBML never converts, so its formulas hold such numbers. gos does convert, and so to gos each of them is 1.
"""

from gos.model.description import Description
from gos.model.formats.sbml.equations import Equations
from gos.model.formats.sbml.unit_definitions import unit_text
from gos.syntax import algebra
from gos.syntax.tree import ONE, name, names_in
from gos.units import read_unit


def converted_definitions(found: Equations, model: Description) -> dict[str, str]:
    """The declared units of the definitions that convert. Without the numbers, their formulas imply other units."""
    conversions, units = set(found.conversions.values()), {}
    for key, definition in model.source.definitions.items():
        declared = found.declared_unit(key)
        if declared is None or conversions.isdisjoint(names_in(definition)):
            continue
        if read_unit(text := unit_text(declared)).dimension == model.source.check.of(definition):
            units[key] = text
    return units


def drop_conversions(found: Equations) -> None:
    without = algebra.replacer({name(key): ONE for key in found.conversions.values()})
    for statements in (found.equations, found.conditions, found.events):
        statements[:] = map(without, statements)
    found.definitions = {key: without(body) for key, body in found.definitions.items()}
    for key in found.conversions.values():
        found.parameters.pop(key, None)
