"""Measures regimes over the time in which something happens, whatever the sizes of their coefficients say."""

import math
import time
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from gos import deadline
from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.errors import GosError
from gos.model.description import Description
from gos.reduction.goal import LAYER, Goal
from gos.reduction.layer import LARGEST_SHARE, RELAXATIONS
from gos.reduction.phases.shares import refined_samples
from gos.reduction.regimes.candidate import ACCURATE, Candidate
from gos.reduction.trajectory import Trajectory
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.setting_up import of_dropped_terms, pair_without
from gos.scaling.simplification import read_simplification
from gos.studies.physical import physical
from gos.studies.sampling import DEFAULT_SPREAD
from gos.studies.sizes import active_until
from gos.studies.trajectories import Accuracy
from gos.syntax import algebra
from gos.syntax.tree import ZERO, name

_MOST_FAST = 6
_SECONDS_FOR_CONDITIONS = 8.0  # a small model needs about one
_ROUGH = Accuracy(rtol=1e-6, atol=None, budget=200_000)


class Gauge:
    """`until` is in the declared unit. Raises a GosError unless the model can be integrated."""

    def __init__(self, model: Description, until: float | None) -> None:
        self._model, self.full, self._workers = model, physical(model, ()), Workers(1, progress=False)
        self.until, start = active_until(model) if until is None else until, float(self.full.start({}))
        if self.until <= start:
            raise GosError(f"until must be after the start, but is {self.full.time_unit.show(self.until)}")
        self._goal = Goal(self.until, [State(key) for key in model.symbols.unknowns], "variation", ACCURATE, True)
        self._run = refined_samples(self.full, start, self.until, _ROUGH, self._workers)
        self._duration = (self.until - start) * float(self.full.time_unit.factor)
        whole, end = self.full.span({}, self.until, math.inf), np.array([self.until])
        self._steps = float(self.full.sample({}, 1, end, whole, _ROUGH, self._workers).outcome.steps[0])
        self._relaxations = self._relaxation_rates()
        self._verdicts: dict[Candidate, Verdict | None] = {}

    @property
    def span(self) -> str:
        return f"up to {self.full.system.time} = {self.full.time_unit.show(self.until)}"

    def _relaxation_rates(self) -> dict[State, float]:
        """Of the states that relax much faster than the span passes, the fastest first."""
        system, reached = self.full.system, np.isfinite(self._run.states).all(axis=0)
        values: dict[Any, Any] = {str(s): row[reached] for s, row in zip(system.states, self._run.states, strict=True)}
        values |= self.full.numbers | {system.time: self.full.time_unit.to_si(self._run.times[reached])}
        by_name = algebra.replacer({name(state): name(str(state)) for state in system.states})
        if not system.rates or not reached.any():
            return {}
        slopes = Trajectory(values, int(reached.sum())).jacobians(
            list(map(by_name, system.rates.values())), list(system.rates)
        )
        rates = zip(
            system.rates, np.median(-np.diagonal(slopes, axis1=1, axis2=2)[len(slopes) // 2 :], axis=0), strict=True
        )
        fast = [(state, float(rate)) for state, rate in rates if rate * self._duration > RELAXATIONS / LARGEST_SHARE]
        return dict(sorted(fast, key=lambda entry: -entry[1]))

    @cached_property
    def fast_sets(self) -> list[tuple[str, ...]]:
        """The coefficients of the fastest two derivatives, of the fastest three, and so on."""
        found, derivatives = [], [str(state.derivative) for state in self._relaxations if not state.is_total]
        for count in range(2, min(len(derivatives), _MOST_FAST) + 1):
            with suppress(GosError):
                found.append(read_simplification(self._model, derivatives[:count]).coefficients)
        return [small for small in found if small]

    def measure(self, regime: Candidate) -> None:
        with suppress(GosError):  # such as one of a higher index
            pair = pair_without(self._model, read_simplification(self._model, regime.small), self._goal, self._workers)
            rates = [rate for state, rate in self._relaxations.items() if state not in pair.reduced.rates]
            layers = np.array([0.0, RELAXATIONS / min(rates)] if rates else [0.0])
            errors = pair.errors({}, np.full(len(layers), pair.duration), layers, self._steps)
            regime.whole_error = None if np.isnan(errors).all() else float(np.nanmin(errors))
            regime.is_still = regime.omission.trivial or all(rate == ZERO for rate in pair.reduced.rates.values())

    def verdict_on(self, regime: Candidate) -> Verdict | None:
        if regime not in self._verdicts:
            self._verdicts[regime] = None
            with (
                suppress(GosError, deadline.OutOfTimeError),
                deadline.until(time.monotonic() + _SECONDS_FOR_CONDITIONS),
            ):
                goal = self._goal._replace(after=LAYER if regime.omission.loss else None)
                dropped = read_simplification(self._model, regime.small)
                self._verdicts[regime] = Verdict(
                    of_dropped_terms(self._model, dropped, goal, DEFAULT_SPREAD, self._workers)
                )
        return self._verdicts[regime]
