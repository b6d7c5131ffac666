"""Reads the end of a span, for any kind of model."""

from typing import Any

from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import fields_of
from gos.model.description import Description
from gos.studies import options
from gos.studies.fields.points import read_until
from gos.studies.physical import physical


def end_time(model: Description, until: Any) -> float | None:
    """In the declared unit. A steady model has none."""
    if has_fields(model):
        return read_until(fields_of(model), until)
    return options.one_in_unit(until, physical(model, ()).time_unit, "until")
