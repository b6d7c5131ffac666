"""The public `reduce_model`, and what it returns."""

import math
import time
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import xarray as xr

from gos.api.conditions import Validity
from gos.api.model import Model, description_of, model_of
from gos.api.wrapper import Wrapper
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.progress import Progress
from gos.errors import warn
from gos.export.latex import reduction_latex
from gos.reduction.fields.result import field_result_of
from gos.reduction.goal import accuracy_for, read_goal
from gos.reduction.near_misses import NearMiss
from gos.reduction.printing import reduction_text
from gos.reduction.result import Result, result_of, size_of
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.point_tables import read_points
from gos.studies.problem import FieldProblem, problem_of


class Reduction(Wrapper[Result]):
    """A smaller model, with the measured cost of using it. Print it for a report.

    Examples
    --------
    >>> reduction = gos.reduce_model(gos.load("projectile"), until="0.5 s")
    >>> reduction.dropped, reduction.variation_error < reduction.tolerance
    (['y in equation 1'], True)
    """

    def __init__(self, inner: Result, original: Model) -> None:
        super().__init__(inner)
        self._original, self._model = original, model_of(inner.model, original)

    @property
    def model(self) -> Model:
        """The reduced model."""
        return self._model

    @property
    def original(self) -> Model:
        """The model that it came from."""
        return self._original

    @property
    def measure(self) -> str:
        """Which measure of error the tolerance is for, ``"variation"`` or ``"size"``."""
        return self._inner.goal.measure

    @property
    def tolerance(self) -> float:
        """The largest error that was allowed."""
        return self._inner.goal.tolerance

    @property
    def span(self) -> str:
        """In words, the times and parameters over which the error was measured."""
        return self._inner.span

    @property
    def error(self) -> float:
        """The squared error relative to the size of the solution, for the observed unknown where it is largest."""
        return self._inner.errors.largest("size")

    @property
    def variation_error(self) -> float:
        """The squared error relative to how much the solution varies, for the observed unknown where it is largest."""
        return self._inner.errors.largest("variation")

    @property
    def errors(self) -> dict[str, float]:
        """The error of each observed unknown, by the `measure` that was used."""
        return dict(self._inner.errors_by_measure)

    @property
    def dropped(self) -> list[str]:
        """The terms that were dropped, each with its place."""
        return list(map(str, self._inner.dropped))

    @property
    def zero(self) -> list[str]:
        """The terms that were zero already. Leaving them out does not count as a reduction."""
        return list(map(str, self._inner.zero))

    @property
    def steady(self) -> list[str]:
        """The names of the unknowns that were made quasi-steady."""
        return list(self._inner.quasi_steady)

    @property
    def conserved(self) -> list[str]:
        """The conservation laws that removed an unknown, as equations."""
        return list(self._inner.conserved)

    @property
    def assumptions(self) -> list[str]:
        """What else was assumed, in sentences."""
        return list(map(str, self._inner.assumptions))

    @property
    def complete(self) -> bool:
        """False if a time limit or Ctrl-C ended the search, or if it could not try everything."""
        return not any(self._inner.omissions)

    @property
    def terms_before(self) -> int:
        """How many terms the original model has, without the reference term of each sum."""
        return size_of(self._inner.original).terms

    @property
    def terms_after(self) -> int:
        """How many terms the reduced model has, counted in the same way."""
        return size_of(self._inner.model).terms

    @property
    def full(self) -> xr.Dataset:
        """The original model's solution, at its own parameter values."""
        return self._inner.full.copy(deep=True)

    @property
    def reduced(self) -> xr.Dataset:
        """The reduced model's solution, at the same times."""
        return self._inner.reduced.copy(deep=True)

    @property
    def law(self) -> list[str]:
        """The reduced equations solved for their derivatives, with the fast unknowns put in where that stays short."""
        return list(map(self._inner.model.symbols.text, self._inner.law))

    @property
    def after(self) -> float | None:
        """The time from which the error counts, in the declared unit. None if it counts from the start."""
        return self._inner.after

    @property
    def near_misses(self) -> list[NearMiss]:
        """What else would pass after the layer, with algebraic equations, fewer observed or ten times the tolerance."""
        return list(self._inner.near_misses.found)

    @property
    def validity(self) -> Validity:
        """Why it holds and how far: the small parameters, with their measured limits. It is found on first use."""
        return Validity(self._inner.verdict)

    def to_text(self, in_full: bool = False) -> str:
        """The report. Unless it is wanted `in_full`, it is cut to about two screens."""
        return reduction_text(self._inner, not in_full)

    def to_latex(self) -> str:
        """The assumptions, the reduced model, its error and its conditions, for the amsmath package."""
        return reduction_latex(self._inner)

    def _repr_html_(self) -> str:
        from gos.report.page.notebook import reduction_html

        return reduction_html(self._inner)

    def __str__(self) -> str:
        return self.to_text()


def reduce_model(
    model: Model,
    until: Any = None,
    tolerance: float | str = 1e-4,
    *,
    observe: str | Iterable[str] | None = None,
    axes: Mapping[str, Any] | None = None,
    points: Any = None,
    after: Any = None,
    measure: str = "variation",
    algebraic: bool = False,
    time_limit: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> Reduction:
    """Find a smaller model that stays within a measured error.

    It uses conservation laws, drops processes and terms, holds unknowns constant, and finds quasi-steady states and
    fast equilibria. It takes fields to be uniform or quasi-steady. The search is greedy, so other choices might give
    a smaller model still. Ctrl-C ends it, and returns the best model that has been verified.

    Parameters
    ----------
    model : Model
        An initial-value problem, or a model with fields.
    until : float or str
        The end of the span, in physical time. A steady model takes none.
    tolerance : float or str
        The largest squared relative error that is allowed.
        Text such as ``"3%"`` is a root-mean-square difference, and means the same as 9e-4.
    observe : str or list of str, optional
        The unknowns, derivatives such as ``"y'"``, or definitions whose error counts. The default is every unknown.
    axes : mapping, optional
        Parameters and their values. The tolerance must hold at every combination, and at the model's own values.
    points : DataFrame, mapping or path, optional
        A table with a column for each of some parameters, which may be a CSV file. The tolerance must hold at every
        row, combined with every point of the `axes`.
    after : float or str, optional
        The time from which the error counts, or ``"layer"`` for the end of the initial layer in which the fast
        unknowns settle. A layer lasts for 5 to 15 times of relaxation, and for a tenth of the span at most.
    measure : {"variation", "size"}
        What the squared error is divided by: the full solution's squared distance from its mean, or its square.
    algebraic : bool
        Whether the reduced model may have algebraic equations, for fast unknowns that have no explicit formula.
    time_limit : float, optional
        The seconds after which to return the best model that has been verified.
    rtol : float, optional
        The integrator's relative tolerance, as for `error_map`. A small `tolerance` tightens it.
    atol : float, optional
        The integrator's absolute tolerance, in the declared units. By default it follows each state's size.
        It has no effect on fields, and gives a warning there.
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
    problem, goal = problem_of(original), read_goal(original, until, observe, measure, tolerance, algebraic, after)
    method, rtol, atol = problem.read_method(method), problem.read_rtol(rtol), problem.read_atol(atol)
    grid = Grid.read(original, axes, table=None if points is None else read_points(original, points))
    workers = Workers.of(threads, None, False)
    with Progress(None, progress) as line:
        show = partial(line.advance, 0)
        result: Result
        if isinstance(problem, FieldProblem):
            result = field_result_of(original, grid, goal, rtol, workers, show, deadline)
        else:
            result = result_of(original, grid, goal, accuracy_for(goal, method, rtol, atol), workers, show, deadline)
    if result.omissions.cut_short:
        warn("the search ended early, so this is the best model that had been verified by then")
    return Reduction(result, model)
