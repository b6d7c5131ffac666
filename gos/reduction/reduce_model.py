"""Finds the smallest model that a measured error allows."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gos.errors import listing, warn
from gos.fronts.model import Model, description_of
from gos.model.description import Description
from gos.numerics.physical import physical
from gos.numerics.solution import outputs_of, solution_dataset
from gos.numerics.trajectories import Accuracy
from gos.reduction.account import account_of
from gos.reduction.goal import Goal, accuracy_for, read_goal
from gos.reduction.result import Findings, Reduction
from gos.reduction.search import Search
from gos.reduction.subject import Subject
from gos.reduction.trials import Trials
from gos.reduction.writing import finished
from gos.runtime.driver import Workers
from gos.runtime.progress import Progress
from gos.storage import results
from gos.sweeps import options
from gos.sweeps.axes import Grid

_TIMES = 1001


def reduce_model(
    model: Model,
    until: Any,
    tolerance: float = 1e-4,
    *,
    observe: str | Iterable[str] | None = None,
    axes: Mapping[str, Any] | None = None,
    measure: str = "variation",
    algebraic: bool = False,
    time_limit: float | None = None,
    rtol: float = 1e-6,
    atol: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> Reduction:
    """Find a smaller model that stays within a measured error.

    It uses conservation laws, drops processes and terms, holds unknowns constant, and finds quasi-steady states and
    fast equilibria. The search is greedy, so other choices might give a smaller model still. Ctrl-C ends it, and
    returns the best model that has been verified.

    Parameters
    ----------
    model : Model
        An initial-value problem.
    until : float or str
        The end of the span, in physical time.
    tolerance : float
        The largest squared relative error that is allowed.
    observe : str or list of str, optional
        The unknowns, or derivatives such as ``"y'"``, whose error counts. The default is every unknown.
    axes : mapping, optional
        Parameters and their values. The tolerance must hold at every combination, and at the model's own values.
    measure : {"variation", "size"}
        What the squared error is divided by: the full solution's squared distance from its mean, or its square.
    algebraic : bool
        Whether the reduced model may have algebraic equations, for fast unknowns that have no explicit formula.
    time_limit : float, optional
        The seconds after which to return the best model that has been verified.
    rtol : float
        The integrator's relative tolerance.
    atol : float, optional
        The integrator's absolute tolerance, in the declared units. By default it follows each state's size.
    method : {"auto", "explicit", "implicit"}
        The integration method. By default gos changes to the implicit one wherever the model is stiff.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show how the search is going. By default it does on a terminal or in Jupyter, after a second.

    Returns
    -------
    Reduction
        The smaller model, what was assumed, and the error.

    Examples
    --------
    >>> gos.reduce_model(gos.load("projectile"), until="0.5 s").model.equations
    ("y'' = -g",)
    """
    deadline = time.monotonic() + (math.inf if time_limit is None else options.positive(time_limit, "time_limit"))
    original = description_of(model)
    goal = read_goal(original, until, observe, measure, tolerance, algebraic)
    accuracy = accuracy_for(goal, method, rtol, atol)
    grid, workers = Grid.read(original, axes), Workers.of(threads, None, False)
    with Progress(None, progress) as line:
        reduction, findings = reduction_of(model, grid, goal, accuracy, workers, partial(line.advance, 0), deadline)
    if findings.gaps.cut_short:
        warn("the search ended early, so this is the best model that had been verified by then")
    return reduction


def reduction_of(
    model: Model,
    grid: Grid,
    goal: Goal,
    accuracy: Accuracy,
    workers: Workers,
    show: Callable[[str], object],
    deadline: float = math.inf,
) -> tuple[Reduction, Findings]:
    original = description_of(model)
    trials = Trials(original, grid, goal, accuracy, workers)
    subject = Subject(original, trials.trajectory, goal, grid.parameters)
    search = Search(subject, trials, show)
    plan, reduced, errors = search.run(deadline)
    full = physical(original, ())
    span = f"up to {full.system.time} = {full.time_unit.show(goal.until if grid.axes else trials.end)}"
    if trials.is_stopped:
        span += " or until a stop condition holds" if grid.axes else ", where a stop condition ends the run"
    span += f", over {listing(grid.names)}" if grid.axes else ""
    account, smaller = account_of(subject, plan), model
    if account.is_a_change or reduced.symbols.unknowns != original.symbols.unknowns:
        claim = f"a squared error within {goal.tolerance:g} of the {goal.measure}"
        notes = [f"Reduced for {listing(goal.observed, 100)} {span}, with {claim}.", *account.assumptions]
        smaller = Model(**finished(reduced, original, notes).spec)
    times = np.linspace(trials.start, trials.end, _TIMES)
    solutions = (_solution(description_of(each), times, goal, accuracy, workers) for each in (model, smaller))
    findings = Findings(account, errors, search.gaps)
    return Reduction(smaller, model, goal.measure, goal.tolerance, span, findings, *solutions), findings


def _solution(model: Description, times: np.ndarray, goal: Goal, accuracy: Accuracy, workers: Workers) -> xr.Dataset:
    """The observed unknowns, at the model's own values."""
    system = physical(model, ())
    accuracy = accuracy._replace(method="auto") if system.system.constraints else accuracy
    outcome = system.sample({}, 1, times, system.span({}, times[-1], math.inf), accuracy, workers).outcome
    attributes = results.attributes("solution", model, rtol=accuracy.rtol, max_steps=accuracy.budget)
    outputs = outputs_of(system, map(str, goal.observed))
    return solution_dataset(system, Grid(), {}, times, outcome, outputs, attributes)
