"""Reads a unit from text."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from gos.errors import GosError, shorten
from gos.syntax import values
from gos.syntax.parser import NUMBER, parse
from gos.syntax.printing import to_text
from gos.syntax.products import combine
from gos.syntax.tree import Expr, Kind, names_in, powered_factors
from gos.units import vocabulary
from gos.units.spelling import check_divisors, with_operators
from gos.units.symbols import ambiguity, look_up
from gos.units.unit import Unit

Atoms = Sequence[tuple[Unit, Fraction]]


def parse_unit(text: str) -> Unit:
    if text in ("", "1", "-", "dimensionless"):
        return Unit()
    spelt, is_one_name, parts = _structure(text)
    atoms = [(look_up(part), power) for part, power in parts if isinstance(part, str)]
    check_divisors(spelt)
    _check_neighbours(atoms)
    numbers = [(part, power) for part, power in parts if isinstance(part, Fraction)]
    named = [(atom.named if is_one_name else _as_difference(atom), power) for atom, power in atoms]
    return Unit(
        text,
        _product([(atom.factor, power) for atom, power in atoms] + numbers),
        atoms[0][0].offset if is_one_name else Fraction(0),
        combine((atom.dimension, power) for atom, power in atoms),
        combine(named),
        float(_product(numbers)) * math.prod(atom.multiple ** float(power) for atom, power in atoms),
        sum((atom.radians * power for atom, power in atoms if atom.radians), Fraction(0)),
    )


@lru_cache(maxsize=1024)
def _structure(text: str) -> tuple[str, bool, tuple[tuple[str | Fraction, Fraction], ...]]:
    """The text with its operators, whether it is a single name, and its names and numbers with their powers."""
    if text.startswith("(") and re.fullmatch(r"[-+*/().\d\se]+", text):
        raise GosError(f"cannot read '{shorten(text)}'; write a number without brackets, as in 0.5 or 1/3")
    spelt = with_operators(text)
    tree = parse(spelt)
    without_multiples = re.sub(rf"\({NUMBER}\*(?=[^\W\d])|(\^|\*\*)\s*(\([^()]*\)|[-+]?{NUMBER})", "(", spelt)
    if re.search(r"(?<![\w.])(?!1\s*/)[\d.]", without_multiples):
        raise GosError(f"'{shorten(text)}' has a stray number; one may only lead a bracket, as in mg/(100 mL)")
    return spelt, tree.kind is Kind.NAME, tuple(_unit_factors(tree, Fraction(1)))


def _as_difference(atom: Unit) -> dict[str, Fraction]:
    return {("delta_" if atom.offset else "") + name: power for name, power in atom.named.items()}


def _check_neighbours(atoms: Atoms) -> None:
    """Some symbols are clear on their own, and misleading beside another."""
    powers = {atom.text: power for atom, power in atoms}
    has_a_lever = any(powers.get(length) == 1 for length in ("in", "ft")) and powers.get("s") != -2
    has_heat = any(name.endswith(("thermal_unit", "calorie")) for atom, _ in atoms for name in atom.named)
    has_heat |= powers.get("W") == 1 and powers.get("m", 0) < 0
    for symbol, power in powers.items():
        if symbol in vocabulary.WEIGHTS and power == 1 and has_a_lever:
            raise ambiguity(symbol, vocabulary.WEIGHTS[symbol])
        if symbol in ("C", "F") and power == -1 and has_heat:
            raise ambiguity(symbol, vocabulary.AFTER_A_MASS[symbol])
    for (before, before_power), (atom, power) in pairwise(atoms):
        is_mass = before.dimension == {"kg": 1} and power == before_power
        if is_mass and atom.text in vocabulary.AFTER_A_MASS:
            raise ambiguity(atom.text, vocabulary.AFTER_A_MASS[atom.text])
        if is_mass and atom.text == "percent":
            raise GosError(f"'{before.text}%' is ambiguous; write '{before.text}/dL' for a mass in 100 mL")
        for (above, below), meanings in vocabulary.AMBIGUOUS_DIVISORS.items():
            if atom.text == below and power == -before_power and any(name.endswith(above) for name in before.named):
                raise ambiguity(below, meanings)


def _unit_factors(node: Expr, power: Fraction) -> Iterable[tuple[str | Fraction, Fraction]]:
    if abs(power) > values.MAX_EXPONENT:
        raise GosError(f"an exponent is beyond the limit of {values.MAX_EXPONENT}")
    if node.kind is Kind.PRODUCT:
        for side, factor in powered_factors(node):
            yield from _unit_factors(factor, power * side)
    elif node.kind is Kind.POWER and not names_in(node.args[1]):
        yield from _unit_factors(node.args[0], power * values.exponent(node.args[1], {}))
    elif node.kind in (Kind.NAME, Kind.NUMBER) and node.value:
        yield node.value, power
    else:
        raise GosError(f"'{shorten(to_text(node))}' is not a unit; a unit is a product of powers, such as kg*m/s^2")


def _product(powers: list[tuple[Fraction, Fraction]]) -> Fraction:
    sizes = [float(power) * values.log10(base) for base, power in powers]
    if max(map(abs, [sum(sizes), *sizes])) > 300:
        raise GosError("the unit's size is beyond the limit of 1e300")
    return math.prod((Fraction(base**power) for base, power in powers), start=Fraction(1))
