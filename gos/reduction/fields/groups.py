"""The formulas that a model's classical scalings leave: its simplest dimensionless groups, and its time scales."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError
from gos.exponents.classical import ClassicalChoices
from gos.exponents.system import PowerSystem
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.scaling.shifts.search import with_useful_shifts
from gos.syntax.factored import UNITY, Factored, Factoring, raised_to
from gos.syntax.tree import name

_MOST_SCALINGS = 400


def groups_of(model: Description, factoring: Factoring) -> list[Factored]:
    """Each has whole exponents without a common factor, and stands for its reciprocal too."""
    found: dict[object, Factored] = {}
    for system, _, coefficients in _scalings(model):
        for exponents in map(_fractions, coefficients):
            if any(exponents):
                unit = Fraction(
                    math.gcd(*(e.numerator for e in exponents)), math.lcm(*(e.denominator for e in exponents))
                )
                if (group := _formula(system, [e / unit for e in exponents], factoring)) and group.powers:
                    found.setdefault(frozenset([group.key, UNITY.over(group).key]), group)
    return list(found.values())


def time_scales_of(model: Description, time: str, factoring: Factoring) -> list[Factored]:
    """There are none if the model looks the same on every time scale."""
    rows = (
        (system, scales[system.solved.index(time)])
        for system, scales, _ in _scalings(model)
        if not system.free and time in system.solved
    )
    formulas = (_formula(system, _fractions(row), factoring) for system, row in rows)
    return list({each.key: each for each in formulas if each and each.powers}.values())


def _scalings(model: Description) -> Iterator[tuple[PowerSystem, Floats, Floats]]:
    """The exponents of the parameters in the scales and in the coefficients."""
    with suppress(GosError):
        system = power_system(with_useful_shifts(model))
        of_scales, of_parameters, _ = system.float_matrices
        choices = ClassicalChoices(system)
        for label in itertools.islice(choices, _MOST_SCALINGS):
            basis = np.flatnonzero(np.array(choices[label].weights, float))
            scales = -np.linalg.solve(of_scales[basis], of_parameters[basis]) if basis.size else of_parameters[:0]
            yield system, scales.astype(float), (of_scales @ scales + of_parameters).astype(float)


def _fractions(row: Floats) -> list[Fraction]:
    return [Fraction(each).limit_denominator(60) for each in row.tolist()]


def _formula(system: PowerSystem, exponents: list[Fraction], factoring: Factoring) -> Factored | None:
    product = UNITY
    for symbol, exponent in zip(system.symbols, exponents, strict=True):
        if exponent:
            base = factoring.of(system.derived.get(symbol, name(symbol)))._replace(number=Fraction(1))
            if symbol in system.scales or (power := raised_to(base, exponent)) is None:
                return None
            product = product.times(power)
    return product
