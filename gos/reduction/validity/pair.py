"""A full and a reduced model, and the error between them at any parameter values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.system import DynamicSystem, State
from gos.engine.compiler.graph import Graph
from gos.engine.compiler.problem import ATOL, BUDGET, Bound, Options
from gos.engine.runtime import status
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.job import Samples
from gos.engine.runtime.tolerance import ATOL_PER_RTOL, SizedJob
from gos.errors import GosError
from gos.model.statements import Symbols
from gos.reduction.goal import accuracy_for
from gos.reduction.validity.survey import Pair
from gos.studies.comparison import AFTER, Comparison, Measured, compare_with_model, measured
from gos.studies.physical import Physical, Points, fixed_numbers, physical, units_of_states
from gos.studies.solve import DEFAULT_MAX_STEPS
from gos.studies.trajectories import Accuracy, sample, sampler, span_from_inputs, span_inputs, symbols_in
from gos.syntax.tree import name
from gos.units import Unit

_COUNTS, _WORK = (128, 1024), 1e8  # samples in a batch; and about as many instructions in it
_LEAST_BUDGET, _BUDGET_PER_OWN_STEP = 3000, 10
_MOST_OWN_STEPS = DEFAULT_MAX_STEPS // 10
_NEARBY, _NEAR = 24, 0.3  # points, and their largest share of the way to the end of each range


@dataclass(frozen=True)
class ModelPair(Pair):
    reduced: DynamicSystem  # with a curve for each observed unknown
    symbols: Symbols  # of the reduced model
    workers: Workers

    @cached_property
    def numbers(self) -> dict[str, float]:
        return self.reduced_numbers | self.full.numbers

    @property
    def time_unit(self) -> Unit:
        return self.full.time_unit

    @property
    def sample_count(self) -> int:
        return int(np.clip(_WORK / (self.own_steps * self.comparison.program.size), *_COUNTS))

    @cached_property
    def full(self) -> Physical:
        return physical(self.model, ())

    @cached_property
    def start(self) -> float:
        return float(self.full.start({}))

    @cached_property
    def duration(self) -> float:
        return (self.goal.until - self.start) * float(self.full.time_unit.factor)

    @cached_property
    def reduced_numbers(self) -> dict[str, float]:
        return fixed_numbers(self.symbols, self.reduced, ())

    @cached_property
    def comparison(self) -> Comparison:
        graph, full = Graph(), physical(self.model, self.varying)
        theirs = {key: value for key, value in self.reduced_numbers.items() if key not in self.varying}
        return compare_with_model(
            graph,
            self.model,
            symbols_in(graph, full.numbers),
            Bound(self.reduced, symbols_in(graph, theirs), units_of_states(self.symbols, self.reduced)),
            self.goal.observed,
            lambda start: span_from_inputs(graph),
            Options(),
            after=lambda span: graph.input(AFTER),
        )

    @cached_property
    def own_steps(self) -> float:
        outcome = self._run({}, np.array([self.duration]), 0.0, _MOST_OWN_STEPS).outcome
        if outcome.status[0] == Status.STEP_BUDGET:
            raise GosError(f"the models take over {_MOST_OWN_STEPS:,} steps at their own values; shorten the span")
        if not outcome.steps[0]:
            cause = status.REMEDIES[Status(outcome.status[0])]
            raise GosError(f"the full and the reduced model cannot be compared at their own values: {cause}")
        return float(outcome.steps[0])

    def errors(self, points: Points, durations: Floats, uncounted: Any, usual_steps: float | None = None) -> Floats:
        """Infinite where a model fails, and NaN where the run is too long to tell. Times are in SI, from the start."""
        budget = _LEAST_BUDGET + _BUDGET_PER_OWN_STEP * (self.own_steps if usual_steps is None else usual_steps)
        run = self._run(points, durations, uncounted, budget)
        errors = np.nan_to_num(run.errors(self.goal.measure).max(axis=1), nan=math.inf, posinf=math.inf)
        return np.where(np.isin(run.outcome.status, (Status.STEP_BUDGET, Status.STOPPED_AT_START)), math.nan, errors)

    def _run(self, points: Points, durations: Floats, uncounted: Any, budget: float) -> Measured:
        full, rtol = physical(self.model, self.varying), accuracy_for(self.goal, "auto").rtol
        values: dict[str, Any] = {key: points.get(key, self.full.numbers[key]) for key in self.varying}
        until = full.start(values) + durations / float(full.time_unit.factor)
        inputs = span_inputs(full.span(values, until, math.inf)._replace(length=durations))
        inputs |= {name(key): (some, 1) for key, some in values.items()} | {AFTER: (uncounted, 1), BUDGET: (budget, 1)}
        return measured(self.comparison.job(inputs, None, rtol, ATOL_PER_RTOL * rtol), len(durations), self.workers)

    def nearby_solutions(self, elapsed: Floats) -> tuple[dict[str, Floats], dict[State, Floats]]:
        """A few points around the model's own values, and the full model's states there as [point, time]."""
        if not self.varying:
            return {}, {}
        random, full = np.random.default_rng(0), physical(self.model, self.varying)
        points = {}
        for key, interval in self.intervals.items():
            own, ends = self.full.numbers[key], self.model.symbols.parameters[key].unit.to_si(np.array(interval[:2]))
            points[key] = own * (ends[random.integers(2, size=_NEARBY)] / own) ** random.uniform(0, _NEAR, _NEARBY)
        times = self.start + elapsed / float(full.time_unit.factor)
        accuracy = Accuracy(1e-5, None, _LEAST_BUDGET + _BUDGET_PER_OWN_STEP * self.own_steps)
        run = full.sample(points, _NEARBY, times, full.span(points, times[-1], math.inf), accuracy, self.workers)
        return points, dict(zip(full.system.states, run.outcome.values.swapaxes(0, 1), strict=True))

    def solutions(self, elapsed: Floats) -> dict[State, Floats]:
        """The states of the reduced model at the models' own values, and those of the full one that it lacks."""
        times = self.start + elapsed / float(self.full.time_unit.factor)
        span, accuracy = self.full.span({}, times[-1], math.inf), accuracy_for(self.goal, "auto")
        rows = self.full.sample({}, 1, times, span, accuracy, self.workers).outcome.values[0]
        found = dict(zip(self.full.system.states, rows, strict=True))
        if missing := [state for state in self.reduced.states if state not in found]:
            units = units_of_states(self.symbols, self.reduced)
            program = sampler(self.reduced, self.reduced_numbers, units, missing, Options())
            inputs: Mapping[Any, Any] = span_inputs(span) | {
                ATOL: (ATOL_PER_RTOL * accuracy.rtol, 1),
                BUDGET: (accuracy.budget, 1),
            }
            job = SizedJob.of(program, inputs, accuracy.rtol, Samples.at(times))
            found |= zip(missing, sample(job, 1, self.workers).outcome.values[0], strict=True)
        return found
