"""Drops as many terms as a measured error allows."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.compiler.graph import Graph
from gos.compiler.linker import link
from gos.compiler.problem import Problem
from gos.compiler.program import Program
from gos.dynamics.first_order import dynamics_of, first_order, in_states
from gos.dynamics.system import DynamicSystem
from gos.errors import GosError, GosWarning, listing, shorten
from gos.fronts.model import Model, description_of
from gos.model.description import Description
from gos.model.statements import STOPS, label
from gos.model.terms import Term
from gos.numerics.map_program import FEWEST_STEPS
from gos.numerics.physical import physical
from gos.numerics.solve import DEFAULT_MAX_STEPS, solve
from gos.numerics.trajectories import symbols_in, take_span_from_inputs
from gos.reduction import dropping
from gos.reduction.result import Reduction
from gos.runtime import status
from gos.runtime.driver import Workers, compute
from gos.runtime.job import Job, Outcome
from gos.runtime.progress import Progress
from gos.scaling import methods
from gos.scaling.exact import Floats
from gos.scaling.scales import Scales
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.syntax import algebra
from gos.syntax.tree import Path, coefficient, name, names_in

Drop = frozenset[Path]

_TIMES = 1001
_FINAL_TIGHTENING = 0.01


def reduce_model(
    model: Model,
    until: Any,
    tolerance: float = 1e-4,
    *,
    observe: str | Iterable[str] | None = None,
    axes: Mapping[str, Any] | None = None,
    rtol: float = 1e-6,
    atol: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Reduction:
    """Drop terms while the squared relative error of the `observe`d unknowns stays within `tolerance`.

    With `axes`, the tolerance must hold at every combination of those parameter values, and at the model's own.
    The search is greedy: no further term can go, but another choice of terms might be larger.
    """
    tolerance = options.positive(tolerance, "tolerance")
    # Errors far below the tolerance must still be told from the integrator's own.
    rtol = max(min(options.relative_tolerance(rtol), 0.01 * math.sqrt(tolerance)), 100 * options.SMALLEST_RTOL)
    atol = None if atol is None else options.absolute_tolerance(atol)
    original = description_of(model)
    grid = Grid.read(original, axes)
    trials = _Trials(original, grid, until, observe, (rtol, atol), Workers.of(threads, None, False))
    with Progress(len(trials.terms), progress) as bar:
        accepted = _search(_candidates(original, trials.terms), trials.errors, tolerance, bar)
    span = f"up to {trials.system.ode.time} = {trials.system.time_unit.show(trials.until)}"
    if grid.axes:
        span += f", over {listing(grid.names)}"
    note = f"Reduced for {listing(trials.observed, 100)} with a squared error within {tolerance:g} {span}."
    reduced, error, dropped = original, 0.0, Drop()
    while accepted:  # measure the very model that is handed back, and more tightly
        try:
            smaller = dropping.without_terms(original, accepted[-1], trials.observed, note)
            measured = trials.error_of(smaller)
        except GosError:
            measured = math.nan
        if measured <= tolerance:
            reduced, error, dropped = smaller, measured, accepted[-1]
            break
        accepted.pop()
    outermost = [
        t for t in trials.terms if t.path in dropped and not any(t.path[:n] in dropped for n in range(len(t.path)))
    ]
    texts = [
        f"{shorten(original.symbols.text(t.expr), 200)} in {label(t.path)}{' (zero)' if t.ratio is None else ''}"
        for t in outermost
    ]
    smaller_model = Model(**reduced.spec) if dropped else model
    full, small = (trials.trajectory(version) for version in (model, smaller_model))
    return Reduction(
        smaller_model,
        model,
        tuple(texts),
        error,
        tolerance,
        _term_count(original),
        _term_count(reduced),
        full,
        small,
        span,
    )


def _term_count(model: Description) -> int:
    """Every term but the references, in equations and conditions."""
    return sum(
        term.path[0] != STOPS and not term.is_reference and not term.is_place for term in model.deriver.usual.terms
    )


def _candidates(model: Description, terms: Sequence[Term]) -> list[Drop]:
    """Terms that belong together, then single ones, smallest first under the optimal scaling."""
    logs = Scales(model.system, methods.least_squares(model.system, "OS")).log_coefficients
    sizes = {term.path: logs.get(term.coefficient or "", 0.0) if term.ratio else -math.inf for term in terms}
    for term in terms:
        if term.is_reference:  # it is small when another term of its sum is large
            sizes[term.path] = -max(logs.get(t.coefficient or "", 0.0) for t in terms if t.parent == term.parent)
    groups: dict[Hashable, set[Path]] = {}
    for term in terms:
        outer = len(term.parent) == 2  # a reaction is the same term in several equations
        for key in ((term.expr, outer), term.coefficient or term.path, term.path):
            groups.setdefault(key, set()).add(term.path)
    return sorted(
        dict.fromkeys(map(Drop, groups.values())), key=lambda drop: (max(sizes[path] for path in drop), -len(drop))
    )


def _search(
    candidates: list[Drop], errors: Callable[[list[Drop]], Floats], tolerance: float, bar: Progress
) -> list[Drop]:
    """The growing sets of terms that pass. Each round tries candidates alone, then ever more of the passing ones."""
    accepted, dropped, untried = [], Drop(), candidates
    while untried:
        alone = errors([dropped | drop for drop in untried])
        passing = [untried[i] for i in np.argsort(alone, kind="stable") if alone[i] <= tolerance]
        if not passing:
            if untried is candidates:
                break
            untried = candidates
            continue
        together = [dropped | passing[0]]
        for drop in passing[1:]:
            if not drop <= together[-1]:
                together.append(together[-1] | drop)
        good = np.r_[True, errors(together[1:]) <= tolerance]
        accepted += [drop for drop, passes in zip(together, good, strict=True) if passes]
        bar.advance(len(accepted[-1]) - len(dropped))
        dropped = accepted[-1]
        candidates, passing = ([drop for drop in drops if _adds_to(drop, dropped)] for drops in (candidates, passing))
        untried = passing or candidates
    return accepted


def _adds_to(drop: Drop, dropped: Drop) -> bool:
    return any(all(path[:n] not in dropped for n in range(len(path) + 1)) for path in drop)


class _Trials:
    """Measures sets of dropped terms, one lane each: every term carries a switch that is 0 or 1 in that lane."""

    def __init__(
        self,
        model: Description,
        grid: Grid,
        until: Any,
        observe: Any,
        tolerances: tuple[float, float | None],
        workers: Workers,
    ) -> None:
        source = model.source
        own = physical(model, ())
        self.system = system = physical(model, grid.parameters)
        self.until = options.one_in_unit(until, system.time_unit, "until")
        self.observed = options.observed(observe, model.symbols.unknowns, system.units)
        options.check_memory(100 * len(system.units) * grid.size, "the trial runs", "use fewer points on the axes")
        self._points = {key: np.append(values, own.numbers[key]) for key, values in grid.points().items()}
        self._count = grid.size + 1 if grid.axes else 1
        self._rtol, self._workers, self._model = tolerances[0], workers, model
        span = system.span(self._points, self.until, math.inf, DEFAULT_MAX_STEPS)
        if np.any(span.length <= 0):
            raise GosError(f"until must be after the start, but is {system.time_unit.show(self.until)}")
        self._span = span._replace(max_step=span.length / FEWEST_STEPS)
        times = np.array([self.until])
        full = system.sample(self._points, self._count, times, self._span, (self._rtol, None), workers)
        if full.status.any():
            raise GosError(f"the full model cannot be integrated: {status.REMEDIES[Status(full.status.max())]}")
        self._end = float(full.end[-1])
        peaks = np.maximum(np.abs(system.initial(self._points, self._count)), full.sizes)
        self._atols = {
            state: (tolerances[1] or 0) * float(unit.factor)
            or 1e-3 * self._rtol * np.where(peak > 0, peak, float(unit.factor))
            for (state, unit), peak in zip(system.units.items(), peaks.T, strict=True)
        }
        self._span = self._span._replace(budget=np.maximum(100_000, 20 * full.steps))

        highest = {state.derivative for state in system.units} - system.units.keys()
        self.terms = dropping.droppable_terms(
            model, lambda expr: not names_in(in_states(expr, source.symbols)).isdisjoint(highest)
        )
        self._following = dropping.stop_terms(model)
        self._switches = [*(term.path for term in self.terms), *self._following]
        switched = source.statements.replace_at(
            {path: lambda expr, path=path: algebra.times(coefficient(str(path)), expr) for path in self._switches}
        )
        self._program = self._against(first_order(switched, source.symbols))

    def errors(self, drops: list[Drop]) -> Floats:
        """The largest error of each over the points; NaN if any fails."""
        whole = [dropping.with_stop_terms(drop, self._following) for drop in drops]
        switches = {coefficient(str(path)): [path not in drop for drop in whole] for path in self._switches}
        return self._run(self._program, switches, len(drops), 1.0)

    def error_of(self, reduced: Description) -> float:
        return float(self._run(self._against(dynamics_of(reduced)), {}, 1, _FINAL_TIGHTENING)[0])

    def trajectory(self, model: Model) -> xr.Dataset:
        start = float(np.ravel(self._span.origin)[-1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GosWarning)
            return solve(
                model,
                np.linspace(start, self._end, _TIMES),
                observe=map(str, self.observed),
                rtol=self._rtol,
                threads=1,
            )

    def _against(self, reduced: DynamicSystem) -> Program:
        graph = Graph()
        problem = Problem(graph, self.system.ode, symbols_in(graph, self.system.numbers))
        problem.compare_with(reduced, self.observed)
        take_span_from_inputs(problem, deepen=True)
        return link(problem)

    def _run(self, program: Program, switches: Mapping[Any, Any], count: int, tightening: float) -> Floats:
        inputs = self._span.inputs() | {name(key): (values, 1) for key, values in self._points.items()}
        inputs |= {("atol", state): (atol * tightening, 1) for state, atol in self._atols.items()}
        inputs |= {key: (values, self._count) for key, values in switches.items()}
        outcome = compute(
            Job.of(program, inputs, self._rtol * tightening), Outcome.empty(count * self._count), self._workers
        )
        return outcome.error.reshape(count, self._count).max(axis=1)
