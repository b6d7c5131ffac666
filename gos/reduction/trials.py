"""Measures sets of dropped terms, one in each lane: every term carries a switch that is 0 or 1 in that lane."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.compiler.graph import Graph
from gos.compiler.problem import BUDGET, Bound, Options
from gos.dynamics.first_order import dynamics_of, first_order, in_states
from gos.dynamics.system import DynamicSystem, State, states_in
from gos.errors import GosError, located
from gos.fronts.model import Model, description_of
from gos.model.description import Description
from gos.numerics.comparison import FEWEST_STEPS, Comparison, compare
from gos.numerics.physical import physical
from gos.numerics.solution import outputs_of, solution_dataset
from gos.numerics.trajectories import Accuracy, span_from_inputs, span_inputs, symbols_in
from gos.reduction import dropping
from gos.runtime import status
from gos.runtime.driver import Workers, compute
from gos.runtime.job import Outcome
from gos.runtime.tolerance import ATOL_PER_RTOL
from gos.scaling.exact import Floats
from gos.storage import results
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.syntax import algebra
from gos.syntax.tree import Path, coefficient, name

Drop = frozenset[Path]

_TIMES = 1001
_FINAL_TIGHTENING = 0.01
_LEAST_BUDGET, _BUDGET_PER_FULL_STEP = 100_000, 20


class Trials:
    """The points are those of the grid, and last the model's own values."""

    def __init__(
        self, model: Description, grid: Grid, until: Any, observe: Any, accuracy: Accuracy, workers: Workers
    ) -> None:
        own = physical(model, ())
        self._model, self._accuracy, self._workers = model, accuracy, workers
        self._physical = full = physical(model, grid.parameters)
        last = options.one_in_unit(until, full.time_unit, "until")
        self.span_text = f"up to {full.system.time} = {full.time_unit.show(last)}"
        self.observed = options.observed(observe, model.symbols.unknowns, full.observable)
        options.check_memory(100 * len(full.units) * grid.size, "the trial runs", "use fewer points on the axes")
        # A parameter without a value is one that nothing uses, or `own` would have been refused.
        self._points = {key: np.append(values, own.numbers.get(key, 1.0)) for key, values in grid.points().items()}
        self._count = grid.size + 1 if grid.axes else 1
        self._span = full.span(self._points, last, math.inf)
        if np.any(self._span.length <= 0):
            raise GosError(f"until must be after the start, but is {full.time_unit.show(last)}")
        self._run_full_model(last)

        highest = {State(state.unknown, state.order + 1) for state in full.units} - full.units.keys()
        self.terms = dropping.droppable_terms(
            model, lambda expr: bool(states_in(in_states(expr, model.symbols)) & highest)
        )
        self._switches = [*(term.path for term in self.terms), *model.deriver.usual.stop_terms]
        switched = model.source.statements.replace_at(
            {path: lambda expr, path=path: algebra.times(coefficient(path), expr) for path in self._switches}
        )
        self._comparison = self._against(first_order(switched, model.symbols))

    def _run_full_model(self, last: float) -> None:
        span = self._span._replace(max_step=self._span.length / FEWEST_STEPS)
        full = self._physical
        sampled = full.sample(self._points, self._count, np.array([last]), span, self._accuracy, self._workers)
        status.warn_of_doubts(sampled.program.doubts)
        run = sampled.outcome
        if Status.STOPPED_AT_START in run.status:
            raise GosError(f"the full model cannot be integrated: {status.REMEDIES[Status.STOPPED_AT_START]}")
        if run.status.any():
            with located("the full model cannot be integrated"):
                raise full.failure(sampled, int(np.argmax(run.status > 0)))
        self._end = float(run.end[-1])
        self._budget = np.maximum(_LEAST_BUDGET, _BUDGET_PER_FULL_STEP * run.steps)

    def errors(self, drops: list[Drop]) -> Floats:
        """The largest error of each over the points; NaN if any fails."""
        whole = [self._model.deriver.usual.with_stop_terms(drop) for drop in drops]
        switches = {coefficient(path): [path not in drop for drop in whole] for path in self._switches}
        return self._run(self._comparison, switches, len(drops), 1.0)

    def error_of(self, reduced: Description) -> float:
        return float(self._run(self._against(dynamics_of(reduced)), {}, 1, _FINAL_TIGHTENING)[0])

    def trajectory(self, model: Model) -> xr.Dataset:
        """At the model's own values, over the full model's span."""
        system = physical(description_of(model), ())
        times = np.linspace(float(system.start({})), self._end, _TIMES)
        span = system.span({}, self._end, math.inf)
        outcome = system.sample({}, 1, times, span, self._accuracy, self._workers).outcome
        attributes = results.attributes(
            "solution", system.model, rtol=self._accuracy.rtol, max_steps=self._accuracy.budget
        )
        return solution_dataset(
            system, Grid(), {}, times, outcome, outputs_of(system, map(str, self.observed)), attributes
        )

    def _against(self, reduced: DynamicSystem) -> Comparison:
        graph, system = Graph(), self._physical.system
        full = Bound(system, symbols_in(graph, self._physical.numbers), self._physical.units)
        chosen = Options(self._accuracy.method, adaptive=self._accuracy.atol is None)
        return compare(
            graph, full, full._replace(system=reduced), self.observed, lambda start: span_from_inputs(graph), chosen
        )

    def _run(self, comparison: Comparison, switches: Mapping[Any, Any], count: int, tightening: float) -> Floats:
        inputs = span_inputs(self._span) | {name(key): (values, 1) for key, values in self._points.items()}
        inputs[BUDGET] = (self._budget, 1)
        own_point = {key: (np.ravel(values)[-1], 1) for key, (values, _) in inputs.items()}
        inputs |= {key: (values, self._count) for key, values in switches.items()}
        own_point |= dict.fromkeys(switches, (1.0, 1))
        rtol = self._accuracy.rtol
        job = comparison.job(
            inputs, own_point, rtol * tightening, (self._accuracy.atol or ATOL_PER_RTOL * rtol) * tightening
        )
        outcome = Outcome.empty(count * self._count)
        compute(job, outcome, self._workers)
        return outcome.error.reshape(count, self._count).max(axis=1)
