"""Integrates a model as it was written, in SI. No scaling is involved, so any parameter may take any value."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.outputs import state_unit
from gos.dynamics.system import DynamicSystem, State
from gos.engine.compiler.problem import ATOL, BUDGET, Options, Span
from gos.engine.compiler.program import Program
from gos.engine.runtime import status
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.job import Samples
from gos.engine.runtime.tolerance import ATOL_PER_RTOL, SizedJob, with_sizes_from
from gos.errors import GosError, listing
from gos.exponents.system import require_values
from gos.model.description import Description
from gos.model.statements import Symbols
from gos.studies.options import check_method
from gos.studies.trajectories import Accuracy, Sampled, sample, sampler, span_inputs
from gos.syntax.tree import name, names_in
from gos.syntax.values import evaluate, to_float
from gos.units import Unit

Points = Mapping[str, Floats]  # the SI value of each varying parameter at each point

_FEW_STATES = 10


def fixed_numbers(symbols: Symbols, system: DynamicSystem, varying: Collection[str]) -> dict[str, float]:
    """The SI values of the parameters that do not vary. Those that the system uses must have one."""
    used = names_in(*system.expressions)
    fixed = {parameter: value for parameter, value in symbols.parameters.items() if parameter not in varying}
    require_values({parameter: value for parameter, value in fixed.items() if parameter in used})
    return {parameter: to_float(si) for parameter, value in fixed.items() if (si := value.si) is not None}


def units_of_states(symbols: Symbols, system: DynamicSystem) -> dict[State, Unit]:
    return {state: state_unit(state, symbols) for state in system.states}


def remedies_for(program: Program, *systems: DynamicSystem) -> dict[Status, str]:
    """The remedies that name something in these systems."""
    places = listing(dict.fromkeys(c.place for system in systems for c in system.constraints.values()))
    suspects = " or ".join(list(dict.fromkeys(program.culprits))[:4])
    return {
        Status.NO_SOLUTION: f"{places}: {status.REMEDIES[Status.NO_SOLUTION]}",
        Status.CHATTERING: f"{suspects} {status.CHATTERS}",
    }


class Physical:
    def __init__(self, model: Description, varying: tuple[str, ...]) -> None:
        self.model, self.system, self.varying = model, dynamics_of(model), varying
        self.numbers = fixed_numbers(model.symbols, self.system, varying)
        self.time_unit = model.symbols.independent[self.system.time]
        self.units = units_of_states(model.symbols, self.system)
        self._own_values = {key: model.symbols.parameters[key].si for key in varying}
        self._programs: dict[tuple[Options, bool], Program] = {}

    @property
    def observable(self) -> list[State]:
        return [state for state in self.units if not state.is_total]

    def start(self, points: Points) -> Floats:
        """The start time, in the declared unit."""
        if not self._start_varies:
            return self._start
        return self.time_unit.from_si(evaluate(self.system.start, {**self.numbers, **points}))

    @cached_property
    def _start(self) -> Floats:
        return self.time_unit.from_si(evaluate(self.system.start, self.numbers))

    @cached_property
    def _start_varies(self) -> bool:
        return not names_in(self.system.start).isdisjoint(self._own_values)

    def span(self, points: Points, until: Any, max_step: float, direction: int = 1) -> Span:
        """Sample times are in the declared unit; backward, they are negated so that they rise."""
        origin, factor = direction * self.start(points), float(self.time_unit.factor)
        return Span((direction * until - origin) * factor, max_step * factor, origin, 1 / factor, direction * until)

    def own_inputs(self, span: Span) -> dict[Hashable, tuple[Any, int]] | None:
        """The varying parameters' own values, if the model has them and they share the points' span."""
        if None in self._own_values.values() or any(isinstance(entry, np.ndarray) and entry.ndim for entry in span):
            return None
        return {name(key): (to_float(value or 0), 1) for key, value in self._own_values.items()}

    def sample(
        self,
        points: Points,
        count: int,
        times: Floats,
        span: Span,
        accuracy: Accuracy,
        workers: Workers,
        backward: bool = False,
        stops: bool = True,
    ) -> Sampled:
        """Every state in SI."""
        options = Options(accuracy.method, accuracy.atol is None, backward=backward)
        if (options, stops) not in self._programs:
            check_method(accuracy.method, self.system)
            system = self.system if stops else replace(self.system, stops=())
            self._programs[options, stops] = sampler(system, self.numbers, self.units, system.states, options)
        program, samples = self._programs[options, stops], Samples.at(times)
        inputs = span_inputs(span) | {name(key): (values, 1) for key, values in points.items()}
        inputs |= {ATOL: (accuracy.atol or ATOL_PER_RTOL * accuracy.rtol, 1), BUDGET: (accuracy.budget, 1)}
        job = SizedJob.of(program, inputs, accuracy.rtol, samples)
        if self._is_worth_a_rough_run and (own := self.own_inputs(span)) is not None:
            job = with_sizes_from(job, SizedJob.of(program, inputs | own, accuracy.rtol, samples) if own else job)
        return sample(job, count, workers)

    @cached_property
    def _is_worth_a_rough_run(self) -> bool:
        """Whether to find sizes first: if a state has no initial value to go by, and running twice would be slow."""
        if not self.varying and len(self.units) <= _FEW_STATES:
            return False
        known = self.numbers | {key: to_float(value or 0) for key, value in self._own_values.items()}
        return bool(self.system.constraints) or not all(
            evaluate(start, known) for start in self.system.initial.values()
        )

    def failure(self, run: Sampled, point: int) -> GosError:
        """Why a point failed."""
        outcome, system = run.outcome, self.system
        code, culprit = Status(outcome.status[point]), outcome.culprit[point]
        remedy = status.REMEDIES[code]
        if code is Status.NO_SOLUTION:
            unknown, constraint = list(system.constraints.items())[culprit]
            when = "after a switch or an event" if outcome.steps[point] else "at the start"
            remedy = (
                f"{constraint.place} has no solution for {unknown} {when}, or none that could be found; "
                f"if there is one, give {unknown} an initial condition near it, which serves as the first guess"
            )
        elif code is Status.CHATTERING:
            remedy = f"{run.program.culprits[culprit]} {status.CHATTERS}"
        elif code is Status.EVENT_OVERFLOW:
            remedy = f"{run.program.culprits[culprit]}: {remedy}"
        time = f"{system.time} = {self.time_unit.show(outcome.end[point])}"
        return GosError(f"the integration failed at {time} with status {status.NAMES[code]}: {remedy}")


@lru_cache(maxsize=16)
def physical(model: Description, varying: tuple[str, ...]) -> Physical:
    """Kept, so that repeated solves of one model compile it once."""
    return Physical(model, varying)
