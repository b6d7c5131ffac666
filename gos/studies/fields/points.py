"""The values of a field model's parameters at some points, and its span in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.dynamics.space.reading import Fields
from gos.errors import GosError
from gos.exponents.system import require_values
from gos.model.description import Description
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate, to_float
from gos.units import Unit


@dataclass(frozen=True)
class Evenly:
    """Stands for so many positions over the domain."""

    count: int


def numbers_of(model: Description, varying: Mapping[str, Any] | tuple[str, ...] = ()) -> dict[str, float]:
    """The SI values of the parameters that do not vary. Those that the model uses must have one."""
    roots = [*(each for _, each in model.source.statements.each()), *model.guesses.values()]
    used = names_in(*roots, *(end for ends in model.domain.values() for end in ends))
    fixed = {key: value for key, value in model.symbols.parameters.items() if key not in varying}
    require_values({key: value for key, value in fixed.items() if key in used})
    return {key: to_float(si) for key, value in fixed.items() if (si := value.si) is not None}


def values_at(numbers: Mapping[str, float], points: Mapping[str, Any], count: int) -> dict[str, Floats]:
    return {key: np.zeros(count) + value for key, value in {**numbers, **points}.items()}


def time_unit_of(fields: Fields) -> Unit:
    return fields.model.symbols.independent[fields.system.time] if fields.system.time else Unit()


def start_of(fields: Fields, varying: tuple[str, ...] = ()) -> float:
    """In SI."""
    if not names_in(fields.system.start).isdisjoint(varying):
        raise GosError("the start of a model with fields cannot differ between points")
    return float(evaluate(fields.system.start, numbers_of(fields.model, varying)))


def elapsed_at(fields: Fields, time: float, varying: tuple[str, ...] = ()) -> float:
    """From the start to a time in the declared unit, in SI."""
    return float(time_unit_of(fields).to_si(time)) - start_of(fields, varying)
