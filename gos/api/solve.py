"""The public `solve`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from gos.api.model import Model, description_of
from gos.api.scaling import Scaling
from gos.api.wrapper import unwrap
from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import Fields, fields_of
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, whole_number
from gos.exponents.scales import Scales
from gos.model.coverage import check_covered
from gos.studies import options, rounding
from gos.studies.axes import Grid
from gos.studies.fields import outputs as field_outputs
from gos.studies.fields.comparison import MAX_STEPS
from gos.studies.fields.points import Evenly, time_unit_of
from gos.studies.fields.run import DEFAULT_POSITIONS, DEFAULT_TOLERANCE, FieldRun
from gos.studies.fields.solution import solution_of
from gos.studies.physical import Physical, physical
from gos.studies.point_tables import POINT, read_points
from gos.studies.problem import problem_of
from gos.studies.scaled_runs import GOS
from gos.studies.solution import outputs_of
from gos.studies.solve import DEFAULT_MAX_STEPS, DEFAULT_RTOL, physical_run, scaled_run, solved
from gos.studies.trajectories import Accuracy

_ROUNDED_MAX_STEPS = 100_000


def solve(
    model: Model,
    times: Any = None,
    axes: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    positions: Any = None,
    observe: str | Iterable[str] | None = None,
    scaling: Scaling | str | None = None,
    digits: int | None = None,
    mode: str = "decimals",
    rtol: float | None = None,
    atol: float | None = None,
    max_step: Any = None,
    max_steps: int | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Solve a model, at its own parameter values or at many.

    Parameters
    ----------
    model : Model
        An initial-value problem, which may be stiff and may have algebraic equations of index 1; a boundary-value
        problem; or a PDE in one dimension of space.
    times : array_like
        The times at which to report the solution, in any order. Plain numbers are in the declared unit.
        For a boundary-value problem, these are the `positions`.
    axes : mapping, optional
        Parameters and their values. Every combination is computed, with the other parameters at the model's values.
    points : DataFrame, mapping or path, optional
        A table with a column for each of some parameters, and a row for each point. It may be a CSV file. A heading
        may state a unit, as in ``"CL (L/h)"``. Each row is combined with every point of the `axes`.
    positions : array_like, optional
        The places at which to report a field. By default there are 101, over its domain.
    observe : str or list of str, optional
        The unknowns, derivatives such as ``"y'"``, and definitions to report. The default is every unknown
        and every definition that varies.
    scaling : Scaling or str, optional
        Integrate the scaled model and convert back: a scaling, ``"gos"`` or the label of a classical scaling.
    digits : int, optional
        Round every number of the scaled model to this many digits.
    mode : {"decimals", "significant"}
        What `digits` counts.
    rtol : float, optional
        The relative tolerance. The default is 1e-9, or 1e-5 with `digits`. For a field it is a share of the
        range of the solution, covers the error in space too, and is 1e-4 by default.
    atol : float, optional
        The absolute tolerance, in the declared units or in the scaled ones. By default it follows each state's size.
    max_step : float or str, optional
        The longest step.
    max_steps : int, optional
        The most steps that a point may take.
    method : {"auto", "explicit", "implicit"}
        The stepper. By default each point changes to whichever is cheaper for it.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on a terminal or in Jupyter, after a second.

    Returns
    -------
    xarray.Dataset
        Each observed quantity over the axes, the time and the place, in its declared unit. A table adds the dimension
        ``point``, with its columns as coordinates. Values after a stop condition or outside the domain are NaN. The
        coordinates ``end``, ``status`` and ``steps`` tell when and how each point ended.

    Raises
    ------
    GosError
        If the integration fails. With `axes` or `points`, failed points are NaN and give one `GosWarning` instead.

    Examples
    --------
    >>> solution = gos.solve(gos.load("robertson"), [0, 40])
    >>> print(f"{solution.A[-1]:.5f} {solution.A.units}")
    0.71583 M
    """
    workers, description = Workers.of(threads, None, progress), description_of(model)
    if points is not None and POINT in description.declared:
        raise GosError(f"points: the result needs the name '{POINT}' for the table's rows; rename it in the model")
    grid = Grid.read(description, axes, table=None if points is None else read_points(description, points))
    if has_fields(description):
        unused = {"scaling": scaling, "digits": digits, "atol": atol, "max_step": max_step}
        if given := [key for key, value in unused.items() if value is not None]:
            raise GosError(f"{given[0]} is for initial-value problems, and this model has fields; leave it out")
        problem_of(description).read_method(method)
        return _solve_fields(fields_of(description), times, positions, grid, observe, rtol, max_steps, workers)
    system = physical(description, grid.parameters)
    if times is None or positions is not None:
        raise GosError("an initial-value problem needs times at which to report its solution, and takes no positions")
    outputs = outputs_of(system, observe)
    wanted = options.in_unit(times, system.time_unit, "times")
    check_covered(description, system.system.start, *([wanted.min(), wanted.max()] if wanted.size else []))
    values = grid.size * len(wanted) * (len(outputs.units) + len(system.units))
    options.check_memory(3 * 8 * values, "the solution", "ask for fewer times or points")
    rounder = rounding.mode_named(mode)
    accuracy = _accuracy(system, digits is not None, rtol, atol, max_steps, method)
    longest = math.inf
    if max_step is not None:
        longest = options.one_in_unit(max_step, system.time_unit.for_differences(), "max_step")
        options.positive(longest, "max_step")
    stated = {"rtol": accuracy.rtol, "atol": accuracy.atol, "max_steps": accuracy.budget, "method": method}
    stated["max_step"] = None if max_step is None else longest
    run = physical_run(system, grid, accuracy, workers)
    if scaling is not None or digits is not None:
        chosen = GOS if scaling is None else _scales_of(scaling)
        run = scaled_run(description, grid, chosen, digits, rounder, accuracy, workers)
        stated["scaling"] = chosen if isinstance(chosen, str) else chosen.method
        stated |= {} if digits is None else {"digits": digits, "mode": mode}
    return solved(run, system, grid, wanted, longest, outputs, stated)


def _solve_fields(
    fields: Fields, times: Any, positions: Any, grid: Grid, observe: Any, rtol: Any, max_steps: Any, workers: Workers
) -> xr.Dataset:
    system = fields.system
    if system.time and times is None:
        raise GosError("the model changes in time, so it needs times at which to report its solution")
    if not system.time:
        if times is not None and positions is not None:
            raise GosError("the model is steady, so its second argument is the positions; give them only once")
        times, positions = None, positions if times is None else times
    tolerance = DEFAULT_TOLERANCE if rtol is None else options.relative_tolerance(rtol)
    budget = MAX_STEPS if max_steps is None else whole_number(max_steps, "max_steps", 1)
    wanted = None if times is None else options.in_unit(times, time_unit_of(fields), "times")
    if wanted is not None and wanted.size:
        check_covered(fields.model, system.start, wanted.max())
    run, available = FieldRun(fields, grid, wanted, tolerance, budget, workers), field_outputs.outputs_of(fields)
    observed = options.observed(observe, field_outputs.usual_outputs(fields, available), available)
    unit = fields.model.symbols.independent[system.space or ""]
    positions = Evenly(DEFAULT_POSITIONS) if positions is None else positions
    is_even = isinstance(positions, Evenly)
    places = run.usual_positions(positions.count) if is_even else options.in_unit(positions, unit, "positions")
    return solution_of(run, {key: available[key] for key in observed}, places, {"rtol": tolerance, "max_steps": budget})


def _scales_of(scaling: object) -> Scales | str:
    if not isinstance(scaling, Scaling | str):
        raise GosError(
            f'scaling must be a scaling, "gos" or a label such as "lambda1=lambda2=1", not {type(scaling).__name__}'
        )
    return scaling if isinstance(scaling, str) else unwrap(scaling)


def _accuracy(system: Physical, rounded: bool, rtol: Any, atol: Any, max_steps: Any, method: str) -> Accuracy:
    usual = (
        Accuracy(rounding.RTOL, rounding.ATOL, _ROUNDED_MAX_STEPS)
        if rounded
        else Accuracy(DEFAULT_RTOL, None, DEFAULT_MAX_STEPS)
    )
    if options.check_method(method, system.system) == "implicit" and rounded:
        raise GosError("rounding is defined for the explicit stepper only, so digits cannot go with method 'implicit'")
    return Accuracy(
        usual.rtol if rtol is None else options.relative_tolerance(rtol),
        usual.atol if atol is None else options.absolute_tolerance(atol),
        usual.budget if max_steps is None else whole_number(max_steps, "max_steps", 1),
        options.check_method("explicit", system.system) if rounded else method,
    )
