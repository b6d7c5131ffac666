"""How rounding to n digits spoils the solution under GOS, and under the classical scalings."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.compiler.problem import ATOL, BUDGET, PRECISION, Options, Span
from gos.errors import GosError, whole_number
from gos.fronts.model import Model, description_of
from gos.model.description import Description
from gos.numerics import rounding
from gos.numerics.levels import levels_at
from gos.numerics.physical import Physical, Points, physical
from gos.numerics.scaled_runs import GOS, ScaledRuns, sweep_under
from gos.numerics.solve import DEFAULT_MAX_STEPS
from gos.numerics.trajectories import Accuracy, sampler, span_inputs
from gos.runtime import status
from gos.runtime.driver import Workers, compute
from gos.runtime.job import Job, Outcome, Samples
from gos.runtime.progress import Progress
from gos.scaling.classical import ClassicalChoices
from gos.scaling.exact import Floats
from gos.storage import results
from gos.sweeps import options
from gos.sweeps.axes import Grid

NODES = 1001
REFERENCE_RTOL = 1e-12
_FRACTIONS = np.linspace(0, 1, NODES)
_SIMPSON = np.r_[1, np.resize([4, 2], NODES - 2), 1] / (3 * (NODES - 1))
_MOST_CLASSICAL = 8  # beyond this, only the best few
_BEST_FEW = 5
# A run that needs more steps than both of these has stalled on its rounding noise.
_LEAST_BUDGET, _BUDGET_PER_REFERENCE_STEP = 10_000, 10
_REFERENCE_VALUES_AT_ONCE = 2**20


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
        The unknowns, or derivatives such as ``"y'"``, whose error counts. The default is every unknown.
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
    method = options.check_method("explicit", system.system)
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
            compute(Job.of(program, inputs, rtol, samples), part, workers)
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
        "mode": mode,
        "observe": watched,
        "rtol": rtol,
        "atol": atol,
        "max_steps": budget,
        "classical": selection,
    }
    return xr.Dataset(variables, coordinates, results.attributes("rounding_study", description, **stated))


def _classical(model: Description) -> tuple[list[str], str]:
    """The labels of the scalings to compare with, and a sentence that says how they were chosen."""
    scalings = ClassicalChoices(model.system)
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
