"""Asks Pint what a unit means. Nothing is assumed from a unit's name, and no answer is kept."""

import math
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from gos.errors import GosError
from gos.syntax.values import rational
from gos.units.exponents import Exponents
from gos.units.vocabulary import COUNTED

BASE_UNITS = {
    "[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A",
    "[temperature]": "K", "[substance]": "mol", "[luminosity]": "cd",
}  # fmt: skip
COUNT_PREFIX = "count_of_"  # what [rabbits] is called where only a name will do
_SI_NAMES = {
    "kg": "kilogram",
    "m": "meter",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "mol": "mole",
    "cd": "candela",
}


class Meaning(NamedTuple):
    """A value x is `x * factor + offset` in SI, unless the unit is not linear."""

    factor: Fraction
    offset: Fraction
    dimension: Exponents
    radians: Fraction
    is_linear: bool


def application_registry() -> Any:
    import pint  # slow, and a model without units never needs it

    return pint.get_application_registry().get()


def registry_of(given: Any) -> Any:
    return given._REGISTRY  # noqa: SLF001  # Pint has no public way


def counted(word: str) -> str:
    """The dimension of things that are counted by this name."""
    return COUNTED.get(word, f"[{word}]")


def meaning_of(unit: Any) -> Meaning:
    """The meaning of a Pint unit of any registry, in the contexts that are active."""
    import pint

    registry = registry_of(unit)
    try:
        dimension = {
            BASE_UNITS.get(key) or counted(key.strip("[]")): rational(power)
            for key, power in unit.dimensionality.items()
        }
        size, root = registry.get_root_units(unit, check_nonmult=False)
        at_zero, at_one, at_two = (float(registry.Quantity(x, unit).to_root_units().magnitude) for x in (0, 1, 2))
        to_si = _size_of_root(registry, dimension)
    except (pint.PintError, TypeError, ValueError, ArithmeticError) as error:
        raise GosError(f"Pint cannot convert '{unit}': {error}") from None
    if not 0 < (size := float(size)) < math.inf:
        raise GosError(f"'{unit}' is not a unit")
    steps = (at_one - at_zero, at_two - at_one)
    is_linear = all(math.isclose(step, size, rel_tol=1e-9, abs_tol=1e-14 * abs(at_zero)) for step in steps)
    factor = _without_noise(size * to_si)
    offset = factor * _without_noise(at_zero / size)  # the zero point is a round number in the unit's own steps
    radians = rational(dict(registry.Quantity(1, root).unit_items()).get("radian", 0))
    return Meaning(factor, offset, dimension, radians, is_linear)


def _size_of_root(registry: Any, dimension: Exponents) -> float:
    """A registry's own base units in SI. Pint's unit of mass is the gram."""
    sizes = (
        float(registry.get_root_units(name)[0]) ** -float(dimension[symbol])
        for symbol, name in _SI_NAMES.items()
        if symbol in dimension
    )
    return math.prod(sizes)


def _without_noise(size: float) -> Fraction:
    short = float(f"{size:.12g}")
    return rational(short if math.isclose(short, size, rel_tol=1e-15) else size)


def meaning_of_name(name: str) -> Meaning:
    """A name's meaning in the application's registry. Models keep units as text, which must mean one thing."""
    registry = application_registry()
    meaning = meaning_of(registry.Unit(registry.UnitsContainer({name: 1})))
    contexts = registry._active_ctx.contexts  # noqa: SLF001  # Pint has no public way
    if any(context.redefinitions for context in contexts):
        standard = _standard_registry()
        if name not in standard or meaning_of(standard.Unit(name)) != meaning:
            raise GosError(
                f"the active Pint context may redefine '{name}', and a model must mean the same outside it; "
                "pass a Pint quantity in place of text, or leave the context"
            )
    return meaning


@cache
def _standard_registry() -> Any:
    import pint

    return pint.UnitRegistry()


def quantity(value: float, named: Exponents) -> Any:
    """A quantity of the application's registry, which learns the counted things that it needs."""
    registry = application_registry()
    powers = {_pint_name(registry, name): int(e) if e.denominator == 1 else float(e) for name, e in named.items()}
    return registry.Quantity(value, registry.UnitsContainer(powers))


def _pint_name(registry: Any, name: str) -> str:
    word = name.strip("[]")
    if name != counted(word):
        return name
    is_free = word not in registry
    if not is_free and meaning_of(registry.Unit(word)).dimension == {name: 1}:
        return registry.get_name(word)
    pint_name = word if is_free and word in COUNTED else COUNT_PREFIX + word
    if pint_name not in registry:
        registry.define(f"{pint_name} = [{word}]")
    return pint_name
