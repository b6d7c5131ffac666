"""Reads the end of a span, for any kind of model."""

from typing import Any

from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import fields_of
from gos.errors import GosError
from gos.exponents.system import require_values
from gos.model.coverage import check_covered, last_time
from gos.model.description import Description
from gos.studies import options
from gos.studies.fields.points import read_until
from gos.studies.physical import physical
from gos.units import Unit


def end_time(model: Description, until: Any) -> float | None:
    """In the declared unit. Without `until` there is none, unless the model's inputs come to an end."""
    if until is None and (until := last_time(model)) is None:
        return None
    if has_fields(model):
        return read_until(fields_of(model), until) if fields_of(model).system.time or not model.inputs else None
    full = physical(model, ())
    check_covered(model, full.system.start, end := options.one_in_unit(until, full.time_unit, "until"))
    return end


def time_unit(model: Description) -> Unit | None:
    """Of a model that can be solved. A steady one has none."""
    time = fields_of(model).system.time if has_fields(model) else physical(model, ()).system.time
    return None if time is None else model.symbols.independent[time]


def obstacle_to_solving(model: Description) -> str:
    """Empty if there is none."""
    try:
        if has_fields(model):
            fields_of(model)
            require_values(model.symbols.parameters)
        else:
            physical(model, ())
    except GosError as error:
        return str(error)
    return ""
