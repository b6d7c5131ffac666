"""The public `natural_scaling`. Unlike the other scalings, it needs the integrator."""

from typing import Any

from gos.api.model import Model, description_of, model_of
from gos.api.scaling import ModelScaling
from gos.dynamics.space.layout import has_fields
from gos.scaling.natural.form import Sizes
from gos.scaling.natural.wishes import naturally_scaled
from gos.scaling.shifts.search import with_useful_shifts
from gos.studies.problem import end_if_any
from gos.studies.sizes import log_sizes


def natural_scaling(model: Model, until: Any = None) -> ModelScaling:
    """The scaling that a paper would print: shifted, with simple exponents, and written in named groups.

    It is the classical scaling, among those with whole or half exponents, whose scales are nearest to the sizes
    that the solution really has. Without a solution, the lengths of the domain and the boundary values set the
    scales, and then the least variability. Your own groups are used where they suffice.

    Parameters
    ----------
    model : Model
        What to scale. The shifts that `Model.shifted` finds are added to its own.
    until : float or str, optional
        The end of the span that matters. The scales are then those of the slow stage, and a note names the fast one.

    Returns
    -------
    ModelScaling
        Its ``equations`` hold its ``groups`` in place of coefficients, and its ``shifts`` are the levels used.

    Examples
    --------
    >>> scaling = gos.natural_scaling(gos.load("projectile"))
    >>> scaling.equations, scaling.conditions
    (["y'' = -1/(y + 1)^2"], ['y(0) = pi2', "y'(0) = pi1"])
    """
    description = description_of(model)
    end = None if until is None else end_if_any(description, until)
    shifted = with_useful_shifts(description)
    if has_fields(shifted):
        from gos.studies.fields import sizes as of_fields  # it imports xarray, which takes long

        scaled = naturally_scaled(shifted, Sizes(of_fields.log_sizes(shifted, end), are_asked_for=end is not None))
    elif end is None:
        scaled = naturally_scaled(shifted, Sizes(log_sizes(shifted)))
    else:
        from gos.reduction.phases.slow_stage import on_the_slow_stage  # gos scale should not wait for the search

        scaled = naturally_scaled(*on_the_slow_stage(shifted, end))
    return ModelScaling(model_of(scaled.model, model), scaled)
