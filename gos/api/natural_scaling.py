"""The public `natural_scaling`. Unlike the other scalings, it needs the integrator."""

from gos.api.model import Model, description_of, model_of
from gos.api.scaling import ModelScaling
from gos.scaling.natural.wishes import naturally_scaled
from gos.studies.sizes import log_sizes


def natural_scaling(model: Model) -> ModelScaling:
    """The scaling that a paper would print: shifted, with simple exponents, and written in named groups.

    It is the classical scaling, among those with whole or half exponents, whose scales are nearest to the sizes
    that the solution really has. Without a solution, the lengths of the domain and the boundary values set the
    scales, and then the least variability. Your own groups are used where they suffice.

    Parameters
    ----------
    model : Model
        What to scale. The shifts that `Model.shifted` finds are added to its own.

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
    scaled = naturally_scaled(description_of(model), log_sizes)
    return ModelScaling(model_of(scaled.model, model), scaled)
