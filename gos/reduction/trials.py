"""Measures reduced models against the full one. Moves are tried together, each in a lane with its own multipliers.

A process that is to be infinitely fast is made 10,000 times faster, and a trial ends as soon as its error exceeds the
tolerance.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats, Indices
from gos.dynamics.first_order import dynamics_of, first_order, in_states
from gos.dynamics.outputs import definitions_in_states, with_curves_for, with_observed_definitions
from gos.dynamics.system import DynamicSystem, State
from gos.engine.compiler.graph import Graph
from gos.engine.compiler.problem import BUDGET, Bound, Options, Span
from gos.engine.runtime import status
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.tolerance import ATOL_PER_RTOL
from gos.engine.runtime.work import Outcome
from gos.errors import GosError, located
from gos.model.description import Description
from gos.model.statements import Symbols
from gos.reduction.draft import Draft
from gos.reduction.goal import Goal
from gos.reduction.layer import LARGEST_SHARE
from gos.reduction.multipliers import Multiplier, Setting, of_rate
from gos.reduction.subject import Subject
from gos.reduction.trajectory import Trajectory
from gos.reduction.writing import definitions_in, with_an_unknown
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.comparison import (
    AFTER,
    FEWEST_STEPS,
    MEASURES,
    Comparison,
    Cutoff,
    Measured,
    compare_with_model,
    measured,
)
from gos.studies.physical import physical, units_of_states
from gos.studies.trajectories import AT_THE_START, Accuracy, span_from_inputs, span_inputs, symbols_in
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, name
from gos.syntax.values import evaluate_all

_FINAL_TIGHTENING = 0.01
_RESOLVED, _AT_REST = 1e-3, 2e-9  # variations, as shares of the size: what the usual tolerance resolves, and none
_BELOW_ZERO = 1e-6  # of an unknown's largest value; less is the integrator's noise
_LEAST_BUDGET, _BUDGET_PER_FULL_STEP = 2000, 10
_FAR_GUESSES = np.array([1e-6, 1e-2, 1, 1e3])  # times the largest value of any state
_SAME_ROOT = 1e-3  # of an unknown's peak
# Shares of the span at which the trajectory is sampled. A fast start shows only on a logarithmic axis.
_SAMPLED = np.union1d(np.linspace(0, 1, 200), np.geomspace(1e-7, 1, 100))


class Errors(NamedTuple):
    """The errors of each observed state, at its worst point."""

    size: dict[str, float]
    variation: dict[str, float]
    hardest: int | None = None  # the point with the largest error, unless that is at the model's own values

    def largest(self, measure: str) -> float:
        return float(np.max(list(getattr(self, measure).values())))

    def are_within(self, goal: Goal) -> bool:
        return self.largest(goal.measure) <= goal.tolerance

    def with_those_of(self, other: "Errors", measure: str) -> "Errors":
        """The larger of each error. `measure` says which point is the hardest."""
        size, variation = (
            {key: max(ours[key], theirs[key]) for key in ours} for ours, theirs in zip(self[:2], other[:2], strict=True)
        )
        return Errors(size, variation, max(self, other, key=lambda errors: errors.largest(measure)).hardest)


def no_errors(goal: Goal) -> Errors:
    zeros = dict.fromkeys(map(str, goal.observed), 0.0)
    return Errors(zeros, zeros)


class Trials:
    """The points are the `chosen` ones of the grid, or all, and last the model's own values."""

    def __init__(
        self,
        model: Description,
        grid: Grid,
        goal: Goal,
        accuracy: Accuracy,
        workers: Workers,
        chosen: Indices | None = None,
    ) -> None:
        own = physical(model, ())
        self._grid, self._chosen = grid, np.arange(grid.size if grid.axes else 0) if chosen is None else chosen
        self._count = len(self._chosen) + 1
        self.goal, self._accuracy, self.workers = goal, accuracy, workers
        self._physical = full = physical(model, grid.parameters)
        options.check_memory(100 * len(full.units) * self._count, "the trial runs", "use fewer points")
        # A parameter without a value is one that nothing uses, or `own` would have been refused.
        self._points = {
            key: np.append(values, own.numbers.get(key, 1.0)) for key, values in grid.at(self._chosen).items()
        }
        self._span = full.span(self._points, goal.until, math.inf)
        if np.any(self._span.length <= 0):
            raise GosError(f"until must be after the start, but is {full.time_unit.show(goal.until)}")
        self._run_full_model()
        self.start = float(own.start({}))
        times = self.start + (self.end - self.start) * _SAMPLED
        values = own.sample(
            {}, 1, times, own.span({}, self.end, math.inf), accuracy, workers, stops=False
        ).outcome.values
        states = dict(zip(map(str, own.system.states), values[0], strict=True))
        self.trajectory = Trajectory(own.numbers | states | {own.system.time: own.time_unit.to_si(times)}, len(times))
        self._itself = self._against_itself()
        self._budget = _LEAST_BUDGET + _BUDGET_PER_FULL_STEP * self._itself.outcome.steps

    def _against_itself(self) -> Measured:
        """An unknown that varies very little about its level needs a tighter tolerance, which this sets."""
        comparison = self._against(*with_observed_definitions(self._physical.model, self.goal.observed))
        run = self._run(comparison, {}, 1, 1.0, {BUDGET: (self._accuracy.budget, 1)})
        with np.errstate(all="ignore"):
            shares = np.sqrt(run.variation / run.size)
        least = shares.min(where=shares > _AT_REST, initial=_RESOLVED)
        if least > _RESOLVED / 2 or self.goal.measure != "variation":
            return run
        rtol = max(self._accuracy.rtol * least / _RESOLVED, options.SMALLEST_RTOL / _FINAL_TIGHTENING)
        self._accuracy = self._accuracy._replace(rtol=rtol)
        return self._run(comparison, {}, 1, 1.0, {BUDGET: (self._accuracy.budget, 1)})

    def _run_full_model(self) -> None:
        span = self._span._replace(max_step=self._span.length / FEWEST_STEPS)
        full = self._physical
        sampled = full.sample(
            self._points, self._count, np.array([self.goal.until]), span, self._accuracy, self.workers
        )
        status.warn_of_doubts(sampled.program.doubts)
        run = sampled.outcome
        if run.status.any():
            failed = len(self._chosen) if run.status[-1] else int(np.argmax(run.status > 0))
            where = f" at {self._grid.describe(self._chosen[failed])}" if failed < len(self._chosen) else ""
            with located(f"the full model cannot be integrated{where}"):
                if run.status[failed] == Status.STOPPED_AT_START:
                    raise GosError(status.REMEDIES[Status.STOPPED_AT_START])
                raise full.failure(sampled, failed)
        self.end, self._ends = float(run.end[-1]), run.end
        if isinstance(self.goal.after, float) and run.end.min() <= self.goal.after:
            raise GosError(
                f"after is too late, since a stop condition ends the run at {full.time_unit.show(run.end.min())}"
            )

    def imitation(self, subject: Subject, draft: Draft) -> Comparison:
        """The full model against a draft that has open multipliers."""
        draft = with_an_unknown(draft, subject)
        link, symbols = draft.linker(), replace(subject.model.symbols, unknowns=draft.unknowns)
        system = first_order(draft.statements.map(link), symbols)
        rates = {
            state: algebra.times(factor, rate) if (factor := draft.multipliers.get(of_rate(state))) else rate
            for state, rate in system.rates.items()
        }
        eliminated = [state for state in self.goal.observed if state.unknown in draft.formulas]
        formulas = {state: in_states(link(name(state.unknown)), symbols) for state in eliminated}
        for key, formula in definitions_in(draft, subject).items():
            formulas[State(key)] = in_states(link(formula), symbols)
        with_units = with_observed_definitions(subject.model, self.goal.observed)[1]
        return self._against(with_curves_for(replace(system, rates=rates), formulas), with_units, True)

    def errors(
        self, imitation: Comparison, common: Setting, settings: Sequence[Setting], allowed: float, layers: Any = 0.0
    ) -> Floats:
        """The largest error under each setting, on top of the common one. NaN if a point fails or exceeds `allowed`.

        `layers` says how long the initial layer lasts under each, in SI.
        """
        return self.errors_by_state(imitation, common, settings, allowed, layers).max(axis=1)

    def errors_by_state(
        self, imitation: Comparison, common: Setting, settings: Sequence[Setting], allowed: float, layers: Any
    ) -> Floats:
        """As [setting, observed state]."""
        rows = {multiplier: row for row, multiplier in enumerate(open_multipliers(imitation))}
        values = np.repeat(np.array([common.get(key, 1.0) for key in rows])[:, None], len(settings), axis=1)
        for column, setting in enumerate(settings):
            for multiplier in setting.keys() & rows.keys():
                values[rows[multiplier], column] = setting[multiplier]
        cutoffs = (
            allowed * self._itself.divisors(self.goal.measure) if allowed < math.inf else self._itself.size + math.inf
        )
        inputs: dict[Any, Any] = {Cutoff(state): (cutoffs[:, i], 1) for i, state in enumerate(self.goal.observed)}
        multipliers = dict(zip(rows, values, strict=True))
        run = self._run(imitation, multipliers, len(settings), 1.0, inputs | {BUDGET: (self._budget, 1)}, layers)
        return self._whole(run, self.goal.measure).reshape(len(settings), self._count, -1).max(axis=1)

    def errors_of(self, reduced: Description, layer: float = 0.0) -> Errors:
        """The errors of the very model that a user would get, measured with a tighter tolerance."""
        return self.worst_of(self.errors_at_points(reduced, layer))

    def worst_of(self, at_points: Mapping[str, Floats]) -> Errors:
        names, hardest = list(map(str, self.goal.observed)), np.argmax(at_points[self.goal.measure].max(axis=1))
        size, variation = (dict(zip(names, at_points[key].max(axis=0).tolist(), strict=True)) for key in MEASURES)
        return Errors(size, variation, int(self._chosen[hardest]) if hardest < len(self._chosen) else None)

    def errors_at_points(self, reduced: Description, layer: float = 0.0) -> dict[str, Floats]:
        """By each measure, as [point, observed state]. They are NaN where the model fails, or stops at another time."""
        runs_on = self._runs_on(reduced)
        system, symbols = with_observed_definitions(reduced, self.goal.observed)
        roots = self.roots_at_start(reduced)
        system = replace(system, initial=system.initial | {state: name(("root", state)) for state in roots})
        inputs = {name(("root", state)): (values, 1) for state, values in roots.items()}
        comparison = self._against(system, symbols, guided=False)
        run = self._run(comparison, {}, 1, _FINAL_TIGHTENING, {**inputs, BUDGET: (10 * self._budget, 1)}, layer)
        return {measure: np.where(runs_on[:, None], np.nan, self._whole(run, measure)) for measure in MEASURES}

    def capped(self, layer: float) -> float:
        """A layer's length in SI, or the most that it may have at the model's own values."""
        return min(layer, LARGEST_SHARE * self.trajectory.extent(self._physical.system.time))

    def uncounted(self, layers: Any) -> Floats:
        """For how long after its start each point's error does not count, in SI."""
        factor = float(self._physical.time_unit.factor)
        if isinstance(self.goal.after, float):
            return np.maximum(self.goal.after - self._span.origin, 0) * factor + 0 * self._ends
        return np.minimum(layers, LARGEST_SHARE * (self._ends - self._span.origin) * factor)

    def negative_in(self, reduced: Description, states: Collection[State]) -> list[State]:
        """Those of the states that a reduced model takes below zero, at its own values."""
        alone, values = physical(reduced, ()), self.trajectory.values
        times = alone.time_unit.from_si(values[alone.system.time])
        accuracy = self._accuracy._replace(method="auto", rtol=self._accuracy.rtol * _FINAL_TIGHTENING, atol=None)
        accuracy = accuracy._replace(budget=10 * self._budget.max())
        rows = alone.sample({}, 1, times, alone.span({}, times[-1], math.inf), accuracy, self.workers).outcome.values[0]
        known: dict[Any, Any] = dict(zip(alone.system.states, rows, strict=True))
        known |= {**alone.numbers, alone.system.time: values[alone.system.time]}
        formulas = {
            State(key): expr for key, (expr, _) in definitions_in_states(reduced).items() if State(key) in states
        }
        known |= dict(zip(formulas, evaluate_all(formulas.values(), known), strict=True))
        return [s for s in known if s in states and np.any(known[s] < -_BELOW_ZERO * values[str(s)].max())]

    @property
    def is_stopped(self) -> bool:
        """Whether a stop condition ends the full model's run at any point."""
        return bool(np.any(self._ends < self.goal.until))

    def roots_at_start(self, reduced: Description) -> dict[State, Floats]:
        """The starting values of a model's algebraic unknowns at each point, when it is solved on its own."""
        system = dynamics_of(reduced)
        if not system.constraints:
            return {}
        values = self._alone(reduced, AT_THE_START).values[:, :, 0]
        return {state: values[:, system.states.index(state)] for state in system.constraints}

    def has_other_roots(self, guessed: Description, unknowns: Sequence[str]) -> bool:
        """Whether positive guesses, far below and far above all that the full model reaches, find other roots."""
        system, values = dynamics_of(guessed), self.trajectory.values
        keys = tuple(system.initial[State(key)].value for key in unknowns)
        alone = physical(guessed, keys)
        largest = max(np.abs(values[str(state)]).max() for state in self._physical.system.states)
        own = physical(guessed, ()).numbers
        points = {key: np.r_[own[key], largest * _FAR_GUESSES] for key in keys}
        accuracy = self._accuracy._replace(method="auto")
        run = alone.sample(points, 1 + len(_FAR_GUESSES), np.zeros(1), AT_THE_START, accuracy, self.workers).outcome
        roots = run.values[:, [system.states.index(State(key)) for key in unknowns], 0]
        peaks = np.array([np.abs(values[key]).max() for key in unknowns])
        return bool(np.any(np.abs(roots - roots[0]) > _SAME_ROOT * peaks))

    def _runs_on(self, reduced: Description) -> np.ndarray:
        """A comparison ends with the first stop, so it does not see a reduced model that runs on long after."""
        latest = self._ends + math.sqrt(self.goal.tolerance) * (self._ends - self._span.origin)
        if np.any(must_stop := latest < self.goal.until):
            span = self._physical.span(self._points, np.minimum(latest, self.goal.until), math.inf)
            run = self._alone(reduced, span._replace(max_step=span.length / FEWEST_STEPS))
            return must_stop & ((run.end >= latest) | (run.status != 0))
        return must_stop

    def _alone(self, reduced: Description, span: Span) -> Outcome:
        points = {key: values for key, values in self._points.items() if key in reduced.symbols.parameters}
        accuracy = self._accuracy._replace(method="auto", budget=10 * self._budget.max())
        alone = physical(reduced, tuple(points))
        return alone.sample(points, self._count, np.zeros(1), span, accuracy, self.workers).outcome

    def _whole(self, run: Measured, measure: str) -> Floats:
        """The errors, but NaN where the reduced model stops well before the full one, and so hides its error."""
        ends, start = self._itself.outcome.end, self._span.origin
        missing = (ends - run.outcome.end.reshape(-1, self._count)) / (ends - start)
        return np.where(missing.reshape(-1, 1) > math.sqrt(self.goal.tolerance), np.nan, run.errors(measure))

    def _against(
        self, reduced: DynamicSystem, symbols: Symbols, with_cutoffs: bool = False, guided: bool = True
    ) -> Comparison:
        graph, full = Graph(), self._physical
        constant = symbols_in(graph, full.numbers)
        chosen = Options("auto" if reduced.constraints else self._accuracy.method, self._accuracy.atol is None)
        return compare_with_model(
            graph,
            full.model,
            constant,
            Bound(reduced, constant, units_of_states(symbols, reduced)),
            self.goal.observed,
            lambda start: span_from_inputs(graph),
            chosen,
            after=None if self.goal.after is None else lambda span: graph.input(AFTER),
            with_cutoffs=with_cutoffs,
            guided=guided,
        )

    def _run(
        self,
        comparison: Comparison,
        multipliers: Mapping[Any, Any],
        count: int,
        tightening: float,
        more: Mapping[Any, Any],
        layers: Any = 0.0,
    ) -> Measured:
        inputs = span_inputs(self._span) | {name(key): (values, 1) for key, values in self._points.items()} | dict(more)
        inputs[AFTER] = (self.uncounted(np.reshape(layers, (-1, 1))), 1)
        own_point = {key: (np.ravel(values)[-1], 1) for key, (values, _) in inputs.items()}
        inputs |= {key: (values, self._count) for key, values in multipliers.items()}
        own_point |= dict.fromkeys(multipliers, (1.0, 1)) | {
            Cutoff(state): (math.inf, 1) for state in self.goal.observed
        }
        rtol = self._accuracy.rtol
        atol = (self._accuracy.atol or ATOL_PER_RTOL * rtol) * tightening
        return measured(comparison.job(inputs, own_point, rtol * tightening, atol), count * self._count, self.workers)


def open_multipliers(imitation: Comparison) -> set[Multiplier]:
    """The multipliers that an imitation's program reads. No other has any effect."""
    return {key for key in imitation.program.input_keys if isinstance(key, Expr) and key.kind is Kind.COEFFICIENT}
