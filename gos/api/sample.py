"""The public `sample`."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gos.api.model import Model, description_of
from gos.errors import whole_number
from gos.studies import options, sampling


def sample(
    model: Model,
    ranges: Mapping[str, Any] | Iterable[str] | None = None,
    count: int = 1024,
    spread: float = 10,
    seed: int = 0,
) -> pd.DataFrame:
    """Draw a table of parameter values, for the argument ``points`` of other functions.

    The rows come from a scrambled Sobol sequence, which covers the ranges more evenly than random numbers do.

    Parameters
    ----------
    model : Model
        The model whose parameters vary.
    ranges : mapping or list of str, optional
        The parameters to vary, each with its two ends, as in ``{"h0": ("1 mm", "10 km")}``. Values are spread evenly
        in their logarithm, unless the range holds zero, is in degC or degF, or has ``"linear"`` as a third entry.
        A name without ends varies by `spread`. By default every parameter does, except zeros, exponents and flags.
    count : int
        The number of rows. A power of two covers the ranges best.
    spread : float
        The factor by which a parameter varies to each side of its value. A fraction stays at most 1, an angle
        at most pi, and an absolute temperature varies by a tenth at a spread of 10.
    seed : int
        Another seed gives another table.

    Returns
    -------
    pandas.DataFrame
        One column for each parameter, in its declared unit. ``attrs["units"]`` names those units.

    Examples
    --------
    >>> table = gos.sample(gos.load("projectile"), {"h0": ("1 m", "1 km"), "v0": None}, count=256)
    >>> table.shape, bool(table["h0"].between(1, 1000).all())
    ((256, 2), True)
    """
    description = description_of(model)
    intervals = sampling.read_intervals(description, ranges, options.spread(spread))
    count, seed = whole_number(count, "count", 1, 2**30), whole_number(seed, "seed", 0)
    table = pd.DataFrame(sampling.drawn(intervals, count, seed))
    table.attrs["units"] = {name: description.symbols.parameters[name].unit.text for name in intervals}
    return table
