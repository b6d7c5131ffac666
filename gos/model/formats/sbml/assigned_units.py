"""Gives a quantity with an assignment rule its declared unit, where its formula implies one of another size.

SBML takes the formula's number as it is, so a rule B = 1000*A may put a value in mM into a B in uM.
"""

import math
from fractions import Fraction

from gos.model.description import Description
from gos.model.formats.sbml.equations import Equations
from gos.model.formats.sbml.unit_definitions import size_as_dimension, unit_text
from gos.syntax import algebra
from gos.syntax.products import combine
from gos.syntax.tree import name, number
from gos.syntax.values import rational
from gos.units import read_unit
from gos.units.dimension_check import DimensionCheck


def size_ratios(found: Equations, model: Description, sizes: DimensionCheck) -> dict[str, Fraction]:
    """The declared unit over the implied one. A declared unit of another dimension is taken for a slip."""
    ratios = {}
    for key, definition in model.source.definitions.items():
        declared, implied = found.declared_unit(key), sizes.of(definition)
        if declared is None or implied is None:
            continue
        primes = combine([(size_as_dimension(text := unit_text(declared)), 1), (implied, -1)])
        if primes and all(map(str.isdigit, primes)) and read_unit(text).dimension == model.source.check.of(definition):
            ratios[key] = rational(math.prod(Fraction(prime) ** power for prime, power in primes.items()))
    return ratios


def rescale(found: Equations, ratios: dict[str, Fraction]) -> None:
    """Each of these gets its true value. Whatever reads it still gets the number that it got before."""
    as_before = algebra.replacer({name(key): algebra.divide(name(key), number(ratio)) for key, ratio in ratios.items()})
    for statements in (found.equations, found.conditions, found.events):
        statements[:] = map(as_before, statements)
    for key, formula in found.definitions.items():
        found.definitions[key] = algebra.times(number(ratios.get(key, 1)), as_before(formula))
