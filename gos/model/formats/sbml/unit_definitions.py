"""SBML's units as unit text, and whether their sizes agree throughout a model."""

import math
from fractions import Fraction
from typing import Any

from flint import fmpz

from gos.errors import GosError
from gos.exponents.declarations import units_of
from gos.model.description import Description
from gos.model.formats.sbml.library import libsbml
from gos.model.formats.sbml.mathml import AVOGADRO
from gos.syntax.printing import number_text
from gos.syntax.products import combine
from gos.syntax.values import rational, to_float
from gos.units import Exponents, product_text, read_unit
from gos.units.dimension_check import DimensionCheck

Powers = dict[str, Fraction]  # of atoms such as "umol" or "7200 s"

_SYMBOLS = {
    "mole": "mol", "litre": "L", "liter": "L", "metre": "m", "meter": "m", "second": "s", "gram": "g", "kilogram": "kg",
    "kelvin": "K", "volt": "V", "ampere": "A", "farad": "F", "siemens": "S", "joule": "J", "coulomb": "C",
    "item": "count", "dimensionless": "", "avogadro": "", "Celsius": "K", "celsius": "K",
}  # fmt: skip
_PREFIXES = {
    Fraction(10) ** power: prefix for power, prefix in zip((-15, -12, -9, -6, -3, -2, -1, 3), "fpnumcdk", strict=True)
}
_TIMES = {60: "min", 3600: "hour", 86400: "day", 604800: "week"}
_PURE_NUMBERS = {"percent": 0.01, "ppm": 1e-6, "deg": math.pi / 180}
_ROUNDING = 1e-13  # of a few numbers that were written with 15 digits
_LEVEL_2_DEFAULTS = {"substance": "mole", "volume": "litre", "area": "metre^2", "length": "metre", "time": "second"}


class UnitTable:
    """Each method gives None where the model declares no unit."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def named(self, identifier: str) -> Powers | None:
        if not identifier:
            return None
        if (definition := self._model.getUnitDefinition(identifier)) is not None:
            return combine(
                (
                    _atom(libsbml.UnitKind_toString(unit.getKind()), unit.getMultiplier(), unit.getScale()),
                    rational(unit.getExponentAsDouble()),
                )
                for unit in definition.getListOfUnits()
            )
        kind, _, power = _LEVEL_2_DEFAULTS.get(identifier, identifier).partition("^")
        return combine([(_atom(kind, 1.0, 0), int(power or 1))])

    def default(self, quantity: str) -> Powers | None:
        """The model's unit of "time", "substance", "volume", "area" or "length"."""
        return self.named(
            quantity if self._model.getLevel() < 3 else getattr(self._model, f"get{quantity.title()}Units")()
        )

    def of_compartment(self, compartment: Any) -> Powers | None:
        if compartment.isSetUnits():
            return self.named(compartment.getUnits())
        quantity = {1: "length", 2: "area", 3: "volume"}.get(compartment.getSpatialDimensionsAsDouble())
        return self.default(quantity) if quantity else None

    def of_amount(self, species: Any) -> Powers | None:
        return self.named(species.getSubstanceUnits()) if species.isSetSubstanceUnits() else self.default("substance")

    def of_concentration(self, species: Any) -> Powers | None:
        amount, size = (
            self.of_amount(species),
            self.of_compartment(self._model.getCompartment(species.getCompartment())),
        )
        return None if amount is None or size is None else combine([(amount, 1), (size, -1)])


def _atom(kind: str, multiplier: float, scale: int) -> Powers:
    symbol = _SYMBOLS.get(kind, kind)
    size = rational(multiplier) * Fraction(10) ** max(min(scale, 400), -400) * (AVOGADRO if kind == "avogadro" else 1)
    familiar = [key for key, known in _PURE_NUMBERS.items() if math.isclose(to_float(size), known, rel_tol=_ROUNDING)]
    if kind == "dimensionless" and familiar:
        symbol = familiar[0]
    elif symbol == "s" and size in _TIMES:
        symbol = _TIMES[int(size)]
    elif size in _PREFIXES and symbol in ("mol", "L", "m", "s", "g", "V", "A", "F", "S", "J"):
        symbol = _PREFIXES[size] + symbol
    elif size != 1:
        symbol = f"{number_text(size)} {symbol or 'count'}"
    return {symbol: Fraction(1)} if symbol else {}


def unit_text(powers: Powers) -> str:
    return product_text(powers) if powers else ""


def is_conversion(value: float, powers: Powers) -> bool:
    """Whether this many of the unit are the pure number 1, as 100 percent are."""
    try:
        unit = read_unit(unit_text(powers))
    except GosError:
        return False
    return not unit.dimension and value != 1 and math.isclose(value * to_float(unit.factor), 1, rel_tol=_ROUNDING)


def checked_sizes(model: Description) -> DimensionCheck:
    """Raises unless the model's equations hold for the numbers in its declared units, without any conversion."""
    units = units_of(model.symbols.variables, model.symbols.parameters)
    return model.source.checked({key: size_as_dimension(unit.text) for key, unit in units.items()})


def size_as_dimension(text: str) -> Exponents:
    """The prime factors of a unit's size in SI.

    SBML never converts, so mM and uM may meet in one sum, where SI values would give another model. A check
    of these "dimensions" finds that.
    """
    size = read_unit(text).factor
    if max(size.numerator, size.denominator).bit_length() > 2000:
        return {text: Fraction(1)}
    above, below = (
        {str(prime): Fraction(count) for prime, count in fmpz(n).factor_smooth(16)} for n in size.as_integer_ratio()
    )
    return combine([(above, 1), (below, -1)])
