"""The public `error_map`."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, runtime_checkable

import xarray as xr

from gos.api.model import Model, description_of
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, whole_number
from gos.exponents.system import Small
from gos.files import PathLike
from gos.model.coverage import check_covered
from gos.model.description import Description
from gos.reduction.goal import means_the_layer
from gos.scaling.simplification import Simplification, read_simplification
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.comparison import MEASURES
from gos.studies.error_map import OF_ADAPTIVE_MAPS, VARIABLES, mapped
from gos.studies.group_axes import check_group_axes, default_axes
from gos.studies.map_program import Settings, groups_among
from gos.studies.point_tables import read_points
from gos.studies.problem import problem_of
from gos.studies.scaled_sweep import check_parameter_axes

DEFAULT_HORIZON = 10.0
DEFAULT_ATOL = 1e-9


@runtime_checkable
class HasModel(Protocol):
    """Such as the result of `reduce_model`."""

    @property
    def model(self) -> Model: ...
    @property
    def original(self) -> Model: ...


def error_map(
    model: Model,
    small: Small = None,
    axes: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    adaptive: bool = False,
    reduced: Model | HasModel | None = None,
    horizon: float | None = None,
    until: Any = None,
    after: Any = None,
    observe: str | Iterable[str] | None = None,
    measure: str = "size",
    rtol: float | None = None,
    atol: float | None = None,
    max_steps: int = 100_000,
    method: str = "auto",
    threads: int | None = None,
    store: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure the squared relative error of a reduced model, at every point of a grid or a table.

    Parameters
    ----------
    model : Model
        The full model: an initial-value problem, a boundary-value problem, or a PDE in one dimension of space.
    small : str, int or list, optional
        What to drop. It may be a coefficient's name or number; a term as written, such as ``"k3*B*C"``, which goes
        from every equation, or ``"k3*B*C in equation 2"``, which goes from one;
        a derivative, such as ``"C'"``; a parameter's name, which is set to zero; or ``"1/Q"``, for which
        the parameter ``Q`` goes to infinity.
    axes : mapping, optional
        Groups or parameters, and their values. By default it has the two groups that matter most, unless there
        are `points`.
    points : DataFrame, mapping or path, optional
        A table with a column for each of some parameters, and a row for each point. It may be a CSV file. A heading
        may state a unit, as in ``"CL (L/h)"``. Each row is combined with every point of the `axes`.
    adaptive : bool
        Whether to interpolate along the axes wherever that stays within the map's accuracy, which is 2e-3 of the error
        plus 1e-12 unless there are fields. A fine map is then many times as fast. A feature that is only a few points
        wide in every direction can be missed.
    reduced : Model or Reduction, optional
        Any other model to compare with, in place of `small`. Its parameters follow the axes of the same name.
        For a field, it may be an ODE or a formula, which is spread over space.
    horizon : float, optional
        How long to integrate for, in units of the time scale that GOS finds at each point. The default is 10.
    until : float or str, optional
        The physical time at which to end, such as ``"2 h"``, in place of `horizon`. A steady model takes neither.
    after : float or str, optional
        The physical time from which the error counts, so that an initial layer does not. It needs `until`.
    observe : str or list of str, optional
        The unknowns, derivatives such as ``"y'"``, or definitions whose error counts. The default is every unknown.
    measure : {"size", "variation"}
        What the squared error is divided by: the full solution's square, or its squared distance from its mean.
        A `GosWarning` tells if the first hides an error that the second would show.
    rtol : float, optional
        The integrator's relative tolerance. The default is 1e-6, or 1e-3 for fields. There a smaller one refines the
        mesh too, which by default keeps the map within 1e-2 of the error plus 1e-10.
    atol : float, optional
        The integrator's absolute tolerance, as a share of each state's size. The default is 1e-9. It has no effect
        on fields, and gives a warning there.
    max_steps : int
        The most steps that a point may take.
    method : {"auto", "explicit", "implicit"}
        The stepper. By default each point changes to whichever is cheaper for it.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on a terminal or in Jupyter, after a second.
    store : str or path, optional
        A Zarr folder to write tile by tile. Repeating the call resumes it.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the tiles, in place of threads.

    Returns
    -------
    xarray.Dataset
        Over the axes: the ``error``, which is the largest among the observed unknowns; the time at which the span
        came to its ``end``; and the ``status``. Failed points are NaN, and give one `GosWarning`. A table adds the
        dimension ``point``, with its columns as coordinates. An adaptive map also tells which points were
        ``computed``, and has in ``check`` what share of the accuracy it missed by at the points that it checked.

    Examples
    --------
    >>> errors = gos.error_map(gos.load("robertson"), "k3*B*C", {"k3": [1, 1e4]}, until="100 s")
    >>> errors.error.values.round(3)
    array([0.   , 2.864])
    """
    workers, full = Workers.of(threads, executor, progress), description_of(model)
    problem = problem_of(full)  # what cannot be solved is refused before anything else
    if horizon is not None and until is not None:
        raise GosError("give horizon, in scaled time, or until, in physical time, but not both")
    reduction: Simplification | Description
    if reduced is None:
        reduction = read_simplification(full, small)
        compared = list(full.symbols.unknowns)
    elif small is None:
        reduction = description_of(reduced.model if isinstance(reduced, HasModel) else reduced)
        compared = shared_unknowns(full, reduction)
    else:
        raise GosError("give small, to drop terms, or reduced, to compare with another model, but not both")
    table = None if points is None else read_points(full, points)
    if axes is None and not table:
        small = reduction.coefficients if isinstance(reduction, Simplification) else ()
        axes = default_axes(full, small, problem.values_on_an_axis)
    axes = {} if axes is None else axes
    taken = (*VARIABLES, *OF_ADAPTIVE_MAPS) if adaptive else VARIABLES
    grid = Grid.read(full, axes, groups_among(full, axes), taken, table)
    if adaptive and len(grid.columns) == len(grid.axes):
        raise GosError("adaptive interpolates along axes, and this map has none; give some, or leave adaptive out")
    if means_the_layer(after):
        raise GosError("a map needs a time as after; a reduction with after 'layer' tells when the layer ends")
    if problem.is_steady and (horizon, until, after) != (None, None, None):
        raise GosError(
            "the model is steady, and is compared over its whole domain, so it takes no horizon, until or after"
        )
    has_horizon = until is None and not problem.is_steady
    settings = Settings(
        observe=tuple(problem.read_observed(observe, compared)),
        horizon=options.positive(DEFAULT_HORIZON if horizon is None else horizon, "horizon") if has_horizon else None,
        until=None if until is None else problem.read_until(until),
        measure=options.one_of(measure, "measure", MEASURES),
        method=problem.read_method(method),
        after=None if after is None else options.one_in_unit(after, problem.time_unit, "after"),
    )
    if settings.after is not None and (settings.until is None or settings.after >= settings.until):
        raise GosError("after is the physical time from which the error counts, so it needs a later one as until")
    if full.inputs and has_horizon:
        raise GosError("the model has a measured input, whose table ends at a physical time, so the map needs until")
    if isinstance(reduction, Description) and settings.until is not None:
        check_covered(reduction, problem.system.start, settings.until)
    if has_horizon or len(grid.parameters) < len(grid.axes):
        check_parameter_axes(full, grid)
        check_group_axes(full, grid)
    rtol, atol = problem.read_rtol(rtol), problem.read_atol(atol) or DEFAULT_ATOL
    max_steps = whole_number(max_steps, "max_steps", 1)
    return mapped(full, reduction, grid, settings, rtol, atol, max_steps, workers, store, bool(adaptive))


def shared_unknowns(full: Description, reduced: Description) -> list[str]:
    offered = {*reduced.symbols.unknowns, *reduced.source.definitions}
    if not (shared := [unknown for unknown in full.symbols.unknowns if unknown in offered]):
        raise GosError("the reduced model has none of the full model's unknowns, so there is nothing to compare")
    return shared
