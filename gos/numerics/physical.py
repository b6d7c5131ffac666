"""Integrates a model as it was written, in SI. No scaling is involved, so any parameter may take any value."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gos._kernels.codes import Status
from gos.compiler.program import Program
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.outputs import definitions_in_states, state_unit
from gos.model.description import Description
from gos.numerics.trajectories import Span, sample, sampler
from gos.runtime.driver import Workers
from gos.runtime.job import Outcome
from gos.scaling.exact import Floats
from gos.scaling.system import require_values
from gos.syntax.tree import name, names_in
from gos.syntax.values import evaluate, to_float

Points = Mapping[str, Floats]  # the SI value of each varying parameter at each point

_ATOL_PER_RTOL = 1e-3  # times the size of the state
_REFINEMENTS = 3


class Physical:
    def __init__(self, model: Description, varying: tuple[str, ...]) -> None:
        symbols = model.symbols
        self.ode = ode = dynamics_of(model)
        used = names_in(*ode.expressions)
        fixed = {parameter: value for parameter, value in symbols.parameters.items() if parameter not in varying}
        require_values({parameter: value for parameter, value in fixed.items() if parameter in used})
        self.numbers = {parameter: to_float(si) for parameter, value in fixed.items() if (si := value.si) is not None}
        self.time_unit = symbols.independent[ode.time]
        self.units = {state: state_unit(state, symbols) for state in ode.rates}
        self.definitions = definitions_in_states(model.source)
        self._programs: dict[tuple[bool, ...], Program] = {}

    def start(self, points: Points) -> Floats:
        """In the declared unit."""
        return self.time_unit.from_si(evaluate(self.ode.start, {**self.numbers, **points})) if points else self._start

    @cached_property
    def _start(self) -> Floats:
        return self.time_unit.from_si(evaluate(self.ode.start, self.numbers))

    def span(self, points: Points, until: Any, max_step: float, budget: Any, direction: int = 1) -> Span:
        """Sample times are in the declared unit; backward, they are negated so that they rise."""
        origin, factor = direction * self.start(points), float(self.time_unit.factor)
        return Span(
            (direction * until - origin) * factor, max_step * factor, budget, origin, 1 / factor, direction * until
        )

    def sample(
        self,
        points: Points,
        count: int,
        times: Floats,
        span: Span,
        tolerances: tuple[float, float | None],
        workers: Workers,
        backward: bool = False,
        stops: bool = True,
    ) -> Outcome:
        """Every state in SI. With atol None, each state's follows its size, which a first run finds."""
        rtol, atol = tolerances
        if (key := (backward, stops, atol is None)) not in self._programs:
            ode = self.ode if stops else replace(self.ode, events=())
            self._programs[key] = sampler(ode, self.numbers, list(ode.rates), backward=backward, deepen=atol is None)
        program = self._programs[key]

        def run(chosen: Any, atols: Floats) -> Outcome:
            given: dict[Hashable, Any] = {name(p): values for p, values in points.items()}
            given.update(span._asdict().items())
            for state, column in zip(self.units, atols.T, strict=True):
                given |= {("atol", state): column, ("gain", state): 1.0}
            inputs = {label: (value[chosen] if np.ndim(value) else value, 1) for label, value in given.items()}
            return sample(program, inputs, rtol, times, len(atols[chosen]), workers)

        units = np.broadcast_to([float(unit.factor) for unit in self.units.values()], (count, len(self.units)))
        if atol is not None:
            return run(slice(None), atol * units)
        starts = np.abs(self.initial(points, count))
        sizes = np.where(starts > 0, starts, units)
        outcome = run(slice(None), rtol * _ATOL_PER_RTOL * sizes)
        for refinement in range(_REFINEMENTS):
            peaks = _peaks(starts, outcome)
            too_loose = (
                (peaks < _ATOL_PER_RTOL * sizes) & (peaks > 1e-250) & (outcome.status == Status.OK.value)[:, None]
            )
            # A jump in the rate of a state that starts from zero needs more room than one unit of it may give.
            too_tight = (starts == 0) & (outcome.status == Status.STEP_UNDERFLOW.value)[:, None] & (refinement == 0)
            if not (chosen := np.flatnonzero((too_loose | too_tight).any(axis=1))).size:
                break
            sizes = np.where(too_tight, 1e9 * sizes, np.where(too_loose | (peaks > sizes), peaks, sizes))
            again = run(chosen, rtol * _ATOL_PER_RTOL * sizes)
            better = again.status == Status.OK.value
            for field in Outcome._fields:
                getattr(outcome, field)[chosen[better]] = getattr(again, field)[better]
        return outcome

    def initial(self, points: Points, count: int) -> Floats:
        known, values = {**self.numbers, **points}, np.empty((count, len(self.units)))
        for column, expr in zip(values.T, self.ode.initial.values(), strict=True):
            column[:] = evaluate(expr, known)
        return values


def _peaks(starts: Floats, outcome: Outcome) -> Floats:
    """The largest value asked for, or where those say nothing, the largest on the way."""
    highest, lowest = (extreme.reduce(outcome.values, axis=-1, initial=0.0) for extreme in (np.fmax, np.fmin))
    sampled = np.fmax(starts, np.fmax(highest, -lowest))
    return np.where(sampled > 0, sampled, outcome.sizes)


@lru_cache(maxsize=16)
def physical(model: Description, varying: tuple[str, ...]) -> Physical:
    """Kept, so that repeated solves of one model compile it once."""
    return Physical(model, varying)
