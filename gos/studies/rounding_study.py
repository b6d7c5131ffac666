"""How rounding to n digits spoils the solution under GOS, and under the classical scalings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.system import State
from gos.engine.compiler.problem import ATOL, BUDGET, PRECISION, Options, Span
from gos.engine.runtime import status
from gos.engine.runtime.driver import Workers, compute
from gos.engine.runtime.job import Samples
from gos.engine.runtime.progress import Progress
from gos.engine.runtime.tolerance import SizedJob
from gos.engine.runtime.work import Outcome
from gos.errors import GosError
from gos.exponents.classical import ClassicalChoices
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.storage import results
from gos.studies import options, rounding
from gos.studies.axes import Grid
from gos.studies.levels import levels_at
from gos.studies.physical import Physical, Points
from gos.studies.scaled_runs import GOS, ScaledRuns, sweep_under
from gos.studies.solve import DEFAULT_MAX_STEPS
from gos.studies.trajectories import Accuracy, sampler, span_inputs

NODES = 1001
REFERENCE_RTOL = 1e-12
_FRACTIONS = np.linspace(0, 1, NODES)
_SIMPSON = np.r_[1, np.resize([4, 2], NODES - 2), 1] / (3 * (NODES - 1))
_MOST_CLASSICAL = 8  # beyond this, only the best few
_BEST_FEW = 5
# A run that needs more steps than both of these has stalled on its rounding noise.
_LEAST_BUDGET, _BUDGET_PER_REFERENCE_STEP = 10_000, 10
_REFERENCE_VALUES_AT_ONCE = 2**20


def studied(
    system: Physical,
    grid: Grid,
    rounder: rounding.Mode,
    counts: np.ndarray,
    last: float,
    watched: Sequence[State],
    rtol: float,
    atol: float,
    budget: int | None,
    workers: Workers,
    progress: bool | None,
) -> xr.Dataset:
    """Run the study for each of the `counts` of digits, up to the time `last`."""
    description, method = system.model, options.check_method("explicit", system.system)
    classical, selection = _classical(description)
    runs = ScaledRuns(description, [sweep_under(description, grid, label) for label in (GOS, *classical)])
    program = sampler(replace(runs.system, stops=()), {}, None, watched, Options(method, False, rounder.op))

    per_point = len(runs.sweeps) * len(counts)
    options.check_memory(17 * grid.size * per_point, "the study", "use fewer points")
    outcome = Outcome.empty(grid.size * per_point)
    ends, log_variability = np.empty(grid.size), np.empty((grid.size, len(runs.sweeps)))
    batch = max(1, _REFERENCE_VALUES_AT_ONCE // (NODES * len(system.units)))
    with Progress(grid.size, progress) as bar:
        for first in range(0, grid.size, batch):
            stop = min(first + batch, grid.size)
            points, count = grid.points(first, stop), stop - first
            reference, seconds, ends[first:stop] = _reference(system, points, count, last, workers)
            if not grid.axes and reference.status[0]:
                raise GosError(f"the unrounded reference failed: {status.REMEDIES[Status(reference.status[0])]}")
            length = seconds[:, None] / runs.time_scale(points, count)
            steps = budget or np.maximum(_LEAST_BUDGET, _BUDGET_PER_REFERENCE_STEP * reference.steps).repeat(
                len(runs.sweeps)
            )
            with np.errstate(divide="ignore"):
                span = Span(length, length / rounding.FEWEST_STEPS, 0.0, 1 / length, 1.0)
            inputs = runs.inputs(watched, points, count, len(counts)) | span_inputs(span, len(counts))
            inputs |= {ATOL: (atol, 1), BUDGET: (steps, len(counts)), PRECISION: (rounder.precision(counts), 1)}
            exact = reference.values[:, [list(system.units).index(state) for state in watched]]
            exact -= levels_at(description, watched, points, count)
            samples = Samples.at(_FRACTIONS).against(exact, _weights(exact, ends[first:stop] < last), per_point)
            part = outcome.part(slice(first * per_point, stop * per_point))
            compute(SizedJob.of(program, inputs, rtol, samples), part, workers)
            inherited = reference.status.repeat(per_point)
            np.copyto(part.status, inherited, where=inherited > 0)
            part.error[inherited > 0] = np.nan
            log_variability[first:stop] = np.transpose(
                [np.ptp(s.log_coefficients(points, (count,)), axis=-1) for s in runs.sweeps]
            )
            bar.advance(count)
    status.warn_of_failures(
        status.tally(outcome.status), {Status.STEP_BUDGET: "the step control stalled, as it does on rounding noise"}
    )

    def leading(values: np.ndarray, *sizes: int) -> np.ndarray:
        return np.moveaxis(values.reshape(grid.size, *sizes), 0, -1).reshape(*sizes, *grid.shape)

    dims, sizes = ("scaling", "digits", *grid.names), (len(runs.sweeps), len(counts))
    with np.errstate(over="ignore"):
        variability = 10 ** leading(log_variability, sizes[0])
    variables = {
        "error": (dims, leading(outcome.error, *sizes), {"long_name": "mean relative error"}),
        "variability": (("scaling", *grid.names), variability, {"long_name": "largest over smallest coefficient"}),
        "status": (dims, leading(outcome.status, *sizes), status.flag_attributes()),
    }
    coordinates: dict[str, Any] = {"scaling": [GOS, *classical], "digits": counts, **grid.coordinates()}
    coordinates["end"] = (grid.names, ends.reshape(grid.shape), {"units": system.time_unit.text or "1"})
    stated = {
        "until": last,
        "mode": rounder.name,
        "observe": watched,
        "rtol": rtol,
        "atol": atol,
        "max_steps": budget,
        "classical": selection,
    }
    return xr.Dataset(variables, coordinates, results.attributes("rounding_study", description, **stated))


def _classical(model: Description) -> tuple[list[str], str]:
    """The labels of the scalings to compare with, and a sentence that says how they were chosen."""
    scalings = ClassicalChoices(power_system(model))
    if scalings.are_few and len(scalings) <= _MOST_CLASSICAL:
        return list(scalings), f"all {len(scalings)} classical scalings"
    best = list(scalings.best(_BEST_FEW))
    among = f"of {len(scalings):,}" if scalings.are_few else "that a local search found"
    return best, f"the best {len(best)} classical scalings {among}, by variability at the model's values"


def _reference(
    system: Physical, points: Points, count: int, until: float, workers: Workers
) -> tuple[Outcome, Floats, Floats]:
    """The tight, unrounded solution at the nodes; the length of each point's span in SI; and its end."""
    accuracy = Accuracy(REFERENCE_RTOL, None, DEFAULT_MAX_STEPS)
    span = system.span(points, until, np.inf)
    if np.any(span.length <= 0):
        raise GosError(f"until must be after the start, but is {system.time_unit.show(until)}")
    ends, status_so_far = np.full(count, until), np.zeros(count, np.uint8)
    if system.system.stops:
        probe = np.linspace(np.min(span.origin), until, 33)
        whole = system.sample(
            points, count, probe, span._replace(max_step=span.length / rounding.FEWEST_STEPS), accuracy, workers
        ).outcome
        ends = whole.end
        status_so_far = whole.status
    seconds = (ends - span.origin) / span.unit
    with np.errstate(divide="ignore"):
        by_fraction = Span(seconds, seconds / rounding.FEWEST_STEPS, 0.0, 1 / seconds, 1.0)
    reference = system.sample(points, count, _FRACTIONS, by_fraction, accuracy, workers, stops=False).outcome
    np.copyto(reference.status, status_so_far, where=status_so_far > 0)
    return reference, seconds, ends


def _weights(exact: Floats, stopped: np.ndarray) -> Floats:
    """Simpson's weights over |y|. A node where y is zero contributes nothing, as does a stop at y = 0."""
    sizes = np.abs(exact)
    sizes[..., -1][stopped[:, None] & (sizes[..., -1] < 1e-9 * sizes.max(axis=-1))] = 0
    return np.divide(_SIMPSON, sizes, out=np.zeros_like(sizes), where=sizes > 1e-300)
