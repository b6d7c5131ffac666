"""The public `rounding_study`, and the functions that round as it does."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gos.api.model import Model, description_of
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, shorten, whole_number
from gos.studies import options, rounding
from gos.studies.axes import Grid
from gos.studies.physical import physical
from gos.studies.rounding_study import studied


def rounding_study(
    model: Model,
    digits: Any = None,
    *,
    until: Any,
    axes: Mapping[str, Any] | None = None,
    mode: str = "decimals",
    observe: str | Iterable[str] | None = None,
    rtol: float = rounding.RTOL,
    atol: float = rounding.ATOL,
    max_steps: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure how rounding every number spoils the solution, under GOS and under the classical scalings.

    Parameters
    ----------
    model : Model
        An initial-value problem without algebraic equations.
    digits : int or list of int, optional
        The counts of digits to try. The default is 0 to 20 decimals, or 1 to 17 significant digits.
    until : float or str
        The end of the span, in physical time.
    axes : mapping, optional
        Parameters and their values. Every combination is computed, with the other parameters at the model's values.
    mode : {"decimals", "significant"}
        What `digits` counts.
    observe : str or list of str, optional
        The unknowns, derivatives such as ``"y'"``, or definitions whose error counts. The default is every unknown.
    rtol : float
        The integrator's relative tolerance.
    atol : float
        The integrator's absolute tolerance, in scaled units.
    max_steps : int, optional
        The most steps that a run may take. The default is 10,000, or ten times those of the reference.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on a terminal or in Jupyter, after a second.

    Returns
    -------
    xarray.Dataset
        The mean relative ``error`` and the ``status`` over scalings, digits and the axes, and the ``variability``.

    Examples
    --------
    >>> study = gos.rounding_study(gos.load("projectile"), [9], until="700 s")
    >>> study.error.idxmin("scaling").item()
    'gos'
    """
    workers, rounder = Workers.of(threads, None, False), rounding.mode_named(mode)
    description = description_of(model)
    grid = Grid.read(description, axes, taken=("error", "status", "variability", "scaling", "digits", "end"))
    system = physical(description, grid.parameters)
    if digits is None:
        digits = range(21) if mode == "decimals" else range(1, 18)
    if isinstance(digits, Iterable) and not isinstance(digits, str | np.ndarray):
        digits = list(digits)
    counts = rounder.digits(digits).ravel()
    last = options.one_in_unit(until, system.time_unit, "until")
    watched = options.observed(observe, model.unknowns, system.observable)
    rtol, atol = options.relative_tolerance(rtol), options.absolute_tolerance(atol)
    budget = None if max_steps is None else whole_number(max_steps, "max_steps", 1)
    return studied(system, grid, rounder, counts, last, watched, rtol, atol, budget, workers, progress)


def round_decimals(values: ArrayLike, digits: ArrayLike) -> Any:
    """Round to decimal places, with the same bits as Python's ``round``, which ``numpy.round`` does not give.

    Parameters
    ----------
    values : array_like
        The numbers to round.
    digits : int or array_like
        How many decimal places to keep, from 0 to 22. It broadcasts against `values`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> gos.round_decimals([16.055], 2)
    array([16.05])
    """
    return _round(values, digits, rounding.mode_named("decimals"))


def round_significant(values: ArrayLike, digits: ArrayLike) -> Any:
    """Round to significant digits, as formatting with that precision would.

    Parameters
    ----------
    values : array_like
        The numbers to round.
    digits : int or array_like
        How many significant digits to keep, from 1 to 22. It broadcasts against `values`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> gos.round_significant([16.055, 0.012345], 3).tolist()
    [16.1, 0.0123]
    """
    return _round(values, digits, rounding.mode_named("significant"))


def _round(values: ArrayLike, digits: ArrayLike, mode: rounding.Mode) -> Any:
    try:
        numbers = np.asarray(values)
        if numbers.dtype.kind not in "biuf":
            raise GosError(f"only real numbers can be rounded, not {shorten(repr(values), 60)}")
        operands = np.broadcast_arrays(numbers, mode.precision(mode.digits(digits)))
    except ValueError as error:
        raise GosError(f"the values and digits must be arrays whose shapes fit: {error}") from None
    return mode.applied(*operands)[()]
