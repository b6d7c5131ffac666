"""A field model's solution at given places and times, in its declared units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.space.reading import Fields
from gos.engine.runtime import status
from gos.engine.space.estimates import value_of
from gos.errors import GosError, warn
from gos.model.description import fresh_name
from gos.storage import results
from gos.storage.datasets import dataset
from gos.studies.fields.outputs import Output
from gos.studies.fields.points import numbers_of, start_of, time_unit_of, values_at
from gos.studies.fields.run import FieldRun
from gos.studies.fields.samples import ON_THE_END, sampled

REMEDIES = {
    Status.NO_SOLUTION: "the equations have no solution that could be found, as past the point at which a runaway "
    "begins; if there is one, give a formula near it under [guess]",
    Status.SINGULAR: "the equations and conditions do not determine the solution, as at a resonance, or where no "
    "condition gives a value; change a parameter a little, or give a [guess]",
    Status.NOT_FINITE: "an equation, a condition or the guess is NaN or infinite, or the domain has no length; look "
    "for a division by zero, an overflow, or a root or logarithm of a negative number; a [guess] may avoid it",
}


def solution_of(
    run: FieldRun, outputs: Mapping[str, Output], positions: Floats, stated: Mapping[str, Any]
) -> xr.Dataset:
    """The positions are in the declared unit. `stated` are the options that the result records."""
    fields, grid, system = run.fields, run.grid, run.fields.system
    space, time = system.space or "", [system.time] if system.time else []
    space_unit, time_unit = fields.model.symbols.independent[space], time_unit_of(fields)
    _check_positions(run, positions)
    values, outcome, uncertainties = sampled(run, outputs, space_unit.to_si(positions))
    end = time_unit.from_si(start_of(fields, grid.parameters) + outcome.end)
    if np.count_nonzero(outcome.status):
        if not grid.axes:
            raise failure(fields, Status(outcome.status[0]), float(end[0]))
        status.warn_of_failures(status.tally(outcome.status), REMEDIES)
    _warn_of_uncertainties(run, outputs, uncertainties)
    axes = grid.coordinates() | {key: (key, np.asarray(run.times), {"units": time_unit.text or "1"}) for key in time}
    axes |= (
        {space: (space, positions, {"units": space_unit.text or "1"})}
        if any(o.is_spread for o in outputs.values())
        else {}
    )
    variables = {}
    for key, output in outputs.items():
        dimensions = (*grid.dimensions, *time, *[space] * output.is_spread)
        shape = [len(axes[each][1]) for each in dimensions]
        variables[key] = dimensions, output.unit.from_si(values[key]).reshape(shape), {"units": output.unit.text or "1"}
    columns = {"status": (outcome.status, status.flag_attributes())}
    if time:
        columns = {
            "end": (end, {"units": time_unit.text or "1"}),
            **columns,
            "steps": (outcome.steps.astype(np.int64), {}),
        }
    coordinates = {
        fresh_name(key, {*variables, *axes}): (grid.dimensions, column.reshape(grid.shape), about)
        for key, (column, about) in columns.items()
    }
    attributes = results.attributes("solution", fields.model, **stated, space=space, points=grid.columns or None)
    return dataset(variables, axes, coordinates, attributes)


def _warn_of_uncertainties(run: FieldRun, outputs: Mapping[str, Output], uncertainties: Mapping[str, Floats]) -> None:
    for key, uncertainty in uncertainties.items():
        if count := np.count_nonzero(uncertainty > 0):
            unit = outputs[key].unit.for_differences()
            largest = unit.show(float(f"{np.nanmax(uncertainty) / float(unit.factor):.1g}"))
            where = f" at {count:,} of {run.grid.size:,} points" if run.grid.axes else ""
            warn(
                f"{key} may be off by up to {largest}{where}, so it may miss rtol = {run.tolerance:g} of its "
                "size. Its formula magnifies the error of the fields, and gos could not solve them more accurately"
            )


def _check_positions(run: FieldRun, positions: Floats) -> None:
    """A place that is in no point's domain is a mistake, such as one of units."""
    system = run.fields.system
    if not len(positions):
        raise GosError("positions is empty")
    values = values_at(numbers_of(run.fields.model, run.grid.parameters), run.grid.points(), run.grid.size)
    unit = run.fields.model.symbols.independent[system.space or ""]
    left, right = (unit.from_si(value_of(end, values)) for end in system.domain.ends)
    low, high = np.min(left, initial=np.inf), np.max(right, initial=-np.inf)
    slack = ON_THE_END * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    if not low >= high and (outside := positions[(positions < low - slack) | (positions > high + slack)]).size:
        ends = (unit.show(end) if not np.isnan(end) else "its front" for end in (low, high))
        raise GosError(
            f"{system.space} = {unit.show(outside[0])} is outside the domain, which runs from {' to '.join(ends)}"
        )


def failure(fields: Fields, code: Status, end: float) -> GosError:
    """Why a point has failed. `end` is in the declared unit."""
    is_on_the_way = fields.system.time and code is not Status.UNRESOLVED
    when = f" at {fields.system.time} = {time_unit_of(fields).show(end)}" if is_on_the_way else ""
    return GosError(f"the solution failed{when} with status {status.NAMES[code]}: {(status.REMEDIES | REMEDIES)[code]}")
