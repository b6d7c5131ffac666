"""Finds the smallest model that a measured error allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from gos import deadline
from gos.arrays import Floats
from gos.dynamics.balances import derivatives_in, terms_of
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.space.layout import has_fields
from gos.engine.runtime.driver import Workers
from gos.errors import listing
from gos.model.description import Description, guess_name
from gos.model.statements import EQUATIONS, PlacedTerm
from gos.reduction.assumption import Assumption
from gos.reduction.goal import LAYER, Goal
from gos.reduction.hardest_points import PointSearch
from gos.reduction.law import law_of
from gos.reduction.move import Plan
from gos.reduction.near_misses import NearMisses, near_misses_of
from gos.reduction.plans import account_of, carried_out
from gos.reduction.premise import Premise
from gos.reduction.search import CutShort, Omissions
from gos.reduction.trials import Errors, no_errors
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.explanation import Explanation
from gos.reduction.validity.setting_up import of_models
from gos.reduction.writing import finished
from gos.storage import results
from gos.studies.axes import Grid
from gos.studies.physical import physical
from gos.studies.sampling import DEFAULT_SPREAD
from gos.studies.solution import outputs_of, solution_dataset
from gos.studies.trajectories import Accuracy
from gos.syntax.tree import Expr, Kind, walk

_TIMES = 1001


@dataclass(frozen=True)
class Result:
    original: Description
    model: Description  # the original itself if nothing has changed
    goal: Goal
    accuracy: Accuracy
    span: str
    end: float  # at the model's own values
    errors: Errors
    omissions: Omissions
    dropped: Sequence[PlacedTerm] = ()
    zero: Sequence[PlacedTerm] = ()
    quasi_steady: Sequence[str] = ()
    conserved: Sequence[str] = ()
    assumptions: Sequence[Assumption] = ()
    gone_from_equations: frozenset[tuple[int, Expr]] = frozenset()  # each term with its equation's position
    hardest: str = ""  # the point with the largest error, in words
    premises: Sequence[Premise] = ()
    uncounted: float = 0.0  # for how long after the start the error does not count, in SI
    search: PointSearch | None = None  # it can tell what nearly passed
    plan: Plan = ()

    @property
    def after(self) -> float | None:
        """The time from which the error counts, in the declared unit."""
        if self.goal.after != LAYER:
            return None if self.goal.after is None else float(self.goal.after)
        full = physical(self.original, ())
        return float(full.start({})) + self.uncounted / float(full.time_unit.factor)

    @cached_property
    def law(self) -> list[Expr]:
        if self.search is None:
            return list(self.model.source.statements.equations)
        work = carried_out(self.search.subject, self.plan)
        fast = [part.state.unknown for part in work.fast.states]
        return law_of(self.model, fast, work.subject.trajectory.with_values(work.fast.totals))

    @cached_property
    def near_misses(self) -> NearMisses:
        if self.search is None or self.omissions.cut_short:
            return NearMisses([], True)
        return near_misses_of(self.search, self.plan)

    @cached_property
    def nearest(self) -> "Result | None":
        """If nothing could be reduced, a near miss that is worth showing with its conditions."""
        return None

    def analysis(self, spread: float = DEFAULT_SPREAD) -> Explanation:
        workers = Workers.of(self.search.workers.threads if self.search else None)
        return of_models(self.original, self.model, self.goal, spread, workers, self.premises, self.uncounted)

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict(self.analysis())

    @cached_property
    def full(self) -> xr.Dataset:
        return self._solution(self.original)

    @cached_property
    def reduced(self) -> xr.Dataset:
        return self._solution(self.model)

    @property
    def errors_by_measure(self) -> dict[str, float]:
        return getattr(self.errors, self.goal.measure)

    @property
    def unneeded(self) -> list[str]:
        """The unknowns of which the reduced model says nothing."""
        kept = {*self.model.symbols.unknowns, *self.model.source.definitions}
        return [unknown for unknown in self.original.symbols.unknowns if unknown not in kept]

    def _solution(self, model: Description) -> xr.Dataset:
        """The observed unknowns, at the model's own values."""
        return self.sampled(model, np.linspace(float(physical(self.original, ()).start({})), self.end, _TIMES))

    def sampled(self, model: Description, times: Floats) -> xr.Dataset:
        system, workers = physical(model, ()), Workers(1, progress=False)
        accuracy = self.accuracy._replace(method="auto") if system.system.constraints else self.accuracy
        outcome = system.sample({}, 1, times, system.span({}, self.end, math.inf), accuracy, workers).outcome
        attributes = results.attributes("solution", model, rtol=accuracy.rtol, max_steps=accuracy.budget)
        outputs = outputs_of(system, map(str, self.goal.observed))
        return solution_dataset(system, Grid(), {}, times, outcome, outputs, attributes)


class Size(NamedTuple):
    """The size of a model. Smaller is better, in this order."""

    differential: int
    parameters: int
    terms: int


def size_of(model: Description) -> Size:
    """Each equation, condition and sum has one term that the others are measured by, and that is not counted."""
    statements = model.source.statements
    relations = [e.args[0] if e.kind is Kind.AT else e for e in (*statements.equations, *statements.conditions)]
    terms = [[term for _, term in terms_of(relation)] for relation in relations]
    inner = set(walk(*(term for some in terms for term in some), *(model.source.definitions[k] for k in model.outputs)))
    count = sum(len(some) - 1 for some in terms) + len(model.outputs)
    count += sum(len(node.args) - 1 for node in inner if node.kind is Kind.SUM)
    with_derivatives = sum(bool(derivatives_in(each)) for each in statements.equations)
    parameters = model.symbols.parameters.keys() - map(guess_name, model.symbols.unknowns)
    return Size(with_derivatives if has_fields(model) else len(dynamics_of(model).rates), len(parameters), count)


def complete_result_of(
    original: Description, goal: Goal, accuracy: Accuracy, workers: Workers, show: Callable[[str], object]
) -> Result:
    """As a part of other work, which Ctrl-C or the time limit then ends as a whole."""
    result = result_of(original, Grid(), goal, accuracy, workers, show, deadline.current())
    if cut_short := result.omissions.cut_short:
        raise KeyboardInterrupt if cut_short is CutShort.INTERRUPTED else deadline.OutOfTimeError
    return result


def result_of(
    original: Description,
    grid: Grid,
    goal: Goal,
    accuracy: Accuracy,
    workers: Workers,
    show: Callable[[str], object],
    limit: float = math.inf,
) -> Result:
    """`limit` is a time on the monotonic clock."""
    full = physical(original, ())

    def up_to(end: float) -> str:
        return f"up to {full.system.time} = {full.time_unit.show(end)}"

    try:
        with deadline.until(limit):
            search = PointSearch(original, grid, goal, accuracy, workers, show)
    except deadline.OutOfTimeError:
        omissions = Omissions(CutShort.TIME_LIMIT, {})
        return Result(original, original, goal, accuracy, up_to(goal.until), goal.until, no_errors(goal), omissions)
    best, omissions = search.run(limit)
    plan, reduced, errors, layer = best
    subject, trials = search.subject, search.trials
    end = goal.until if grid.axes else trials.end
    span = up_to(end)
    if layer or isinstance(goal.after, float):
        after = goal.after if isinstance(goal.after, float) else trials.start + layer / float(full.time_unit.factor)
        span = f"from {full.system.time} = {after:.3g} to {full.time_unit.show(end)}"
    if search.is_stopped:
        span += " or until a stop condition holds" if grid.axes else ", where a stop condition ends the run"
    span += f", over {points_text(grid)}" if grid.axes else ""
    account, smaller = account_of(subject, plan), original
    assumptions = [*account.assumptions, *account.caveats]
    if account.is_a_change or reduced.symbols.unknowns != original.symbols.unknowns:
        claim = f"a squared error within {goal.tolerance:g} of the {goal.measure}"
        heading = f"Reduced for {listing(goal.observed, 100)} {span}, with {claim}."
        smaller = finished(reduced, original, [heading, *map(str, assumptions)])
    gone = frozenset((at, term) for (part, at), terms in account.gone.items() if part == EQUATIONS for term in terms)
    return Result(
        original, smaller, goal, accuracy, span, trials.end, errors, omissions,
        account.dropped, account.zero, account.quasi_steady, account.conserved, assumptions, gone,
        "" if errors.hardest is None else grid.describe(errors.hardest),
        account.premises, layer, search, plan,
    )  # fmt: skip


def points_text(grid: Grid) -> str:
    axes = listing(name for name in grid.names if name not in grid.columns)
    if not grid.columns:
        return axes
    rows = f"{grid.shape[0]:,} {'row' if grid.shape[0] == 1 else 'rows'} of {listing(grid.columns)}"
    return f"{rows}, each with every {axes}" if axes else rows
