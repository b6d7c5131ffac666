"""Chooses units that fit together, since SBML never converts, and writes their definitions."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from gos.errors import GosError
from gos.model.formats.sbml.library import libsbml
from gos.syntax.products import combine
from gos.syntax.values import rational
from gos.units import Exponents, Unit, read_unit

Atom = tuple[str, Fraction]  # one of SBML's kinds of unit, and a multiple of it

_BASES = {"m": "metre", "kg": "kilogram", "s": "second", "A": "ampere", "K": "kelvin", "mol": "mole", "cd": "candela"}
_KINDS = (
    "second", "metre", "gram", "mole", "litre", "kelvin", "ampere", "volt", "farad", "siemens", "ohm", "coulomb",
    "joule", "watt", "newton", "pascal",
)  # fmt: skip
_ONE = Fraction(1)


class Measure(NamedTuple):
    """A unit as SBML has it."""

    atoms: dict[Atom, Fraction]
    size: Fraction  # in SI

    def times(self, other: "Measure", power: Fraction | int = 1) -> "Measure":
        return Measure(combine([(self.atoms, 1), (other.atoms, power)]), self.size * rational(other.size**power))


PURE = Measure({}, _ONE)


def measure_of(unit: Unit) -> Measure:
    """A temperature is in kelvin, since SBML has no units with an offset."""
    unit, found = unit.for_differences(), PURE
    try:
        for key, power in unit.named.items():
            found = found.times(_named(key), power)
    except GosError:
        found = _in_si(unit.dimension)
    return _resized(found, unit.factor)


def _resized(measure: Measure, size: Fraction) -> Measure:
    rest = size / measure.size
    return measure if abs(rest - 1) < 1e-14 else measure.times(Measure({("dimensionless", rest): _ONE}, rest))


@cache
def _named(key: str) -> Measure:
    """A name has the same atoms wherever it stands, so that deg and 1/deg still cancel once they are rounded."""
    unit = read_unit(key)
    for kind in _KINDS:
        if (known := read_unit(kind)).dimension == unit.dimension:
            return Measure({(kind, unit.factor / known.factor): _ONE}, unit.factor)
    if unit.dimension == {"mol": 1, "m": -3}:
        return Measure({("mole", unit.factor / 1000): _ONE, ("litre", _ONE): -_ONE}, unit.factor)
    return _resized(_in_si(unit.dimension), unit.factor)


def _in_si(dimension: Exponents) -> Measure:
    """What is counted is a number of items."""
    return Measure(combine(({(_BASES.get(key, "item"), _ONE): power}, 1) for key, power in dimension.items()), _ONE)


class CoherentUnits:
    """A unit for every dimension, made from the earliest of the wished ones, so that products need no factors."""

    def __init__(self, wished: Iterable[Unit]) -> None:
        self._basis: list[tuple[str, Exponents, Measure]] = []
        for unit in wished:
            left, made = self._reduced(unit.dimension)
            if left:
                self._basis.append((next(iter(left)), left, measure_of(unit).times(made, -1)))

    def _reduced(self, dimension: Exponents) -> tuple[Exponents, Measure]:
        made = PURE
        for pivot, own, measure in self._basis:
            if power := Fraction(dimension.get(pivot, 0)) / own[pivot]:
                dimension, made = combine([(dimension, 1), (own, -power)]), made.times(measure, power)
        return dimension, made

    def of(self, dimension: Exponents) -> Measure:
        left, made = self._reduced(dimension)
        return made.times(_in_si(left))

    def fitting(self, unit: Unit) -> Measure:
        """The unit itself if it has the right size, or holds a pure number such as deg or %, which would be lost."""
        coherent = self.of(unit.dimension)
        with suppress(GosError):
            own = measure_of(unit)
            if abs(own.size / coherent.size - 1) < 1e-14 or any(kind == "dimensionless" for kind, _ in own.atoms):
                return own
        return coherent


class UnitDefinitions:
    def __init__(self, model: Any) -> None:
        self._model, self._ids = model, dict[frozenset[tuple[Atom, Fraction]], str]()

    def id_of(self, measure: Measure) -> str:
        if not measure.atoms:
            return "dimensionless"
        (kind, multiple), power = next(iter(measure.atoms.items()))
        if len(measure.atoms) == 1 and multiple == power == 1:
            return kind
        if (key := frozenset(measure.atoms.items())) not in self._ids:
            self._ids[key] = self._defined(measure)
        return self._ids[key]

    def _defined(self, measure: Measure) -> str:
        definition, words = self._model.createUnitDefinition(), []
        for (kind, multiple), power in sorted(measure.atoms.items(), key=lambda item: item[1] < 0):
            scale = next((n for n in range(-24, 25) if multiple == Fraction(10) ** n), 0)
            unit = definition.createUnit()
            unit.setKind(libsbml.UnitKind_forName(kind))
            unit.setExponent(float(power))
            unit.setScale(scale)
            unit.setMultiplier(float(multiple / Fraction(10) ** scale))
            words.append("per_" * (power < 0) + kind + (str(abs(power)) if abs(power) in (2, 3, 4) else ""))
        definition.setId(f"{'_'.join(words)}_{len(self._ids) + 1}")
        return definition.getId()
