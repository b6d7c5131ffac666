"""A program with its inputs, and running it on a range of points."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gos._kernels.codes import Part, Status
from gos.arrays import Floats, Indices
from gos.engine.compiler.problem import BUDGET
from gos.engine.compiler.program import Program
from gos.engine.native.build import EntryPoint
from gos.engine.runtime import cores
from gos.engine.runtime.back_ends import Changeover
from gos.engine.runtime.work import Outcome, Poll, Work

Inputs = Mapping[Hashable, tuple[Any, int]]  # the value at a point is values[point // stride % len(values)]

_WIDEST_VECTOR = 8
_CHECKED_STEPS = 100
_STEPS_FOR_A_ROW = 100  # of a measured input, beyond the budget. The transient after a jump takes as many at rtol 1e-9


@dataclass(frozen=True)
class Samples:
    """Rising times at which to store values, or else to sum weights * |value - reference|."""

    times: Floats
    count: int
    reference: Floats | None = None  # flat [point // repeat, sample, time]
    weights: Floats | None = None
    repeat: int = 1

    @classmethod
    def at(cls, times: Floats) -> "Samples":
        return cls(_padded(times), len(times))

    def against(self, reference: Floats, weights: Floats, repeat: int) -> "Samples":
        return replace(self, reference=_padded(reference), weights=_padded(weights), repeat=repeat)


def _padded(array: Floats) -> Floats:
    padded = np.zeros(array.size + _WIDEST_VECTOR)
    padded[: array.size] = array.ravel()
    return padded


@dataclass(frozen=True)
class Job(Work):
    """`SizedJob` completes it, with the policy for absolute tolerances."""

    program: Program
    rtol: float
    samples: Samples | None
    factors: Floats  # [state, point], or one column for all points: corrections to the states' expected sizes
    shuns_explicit: bool = False  # whether every point changes to the implicit stepper at once

    @classmethod
    def of(cls, program: Program, inputs: Inputs, rtol: float, samples: Samples | None = None) -> "Job":
        if program.input_rows:
            budget, stride = inputs[BUDGET]
            inputs = {**inputs, BUDGET: (budget + _STEPS_FOR_A_ROW * program.input_rows, stride)}
        pairs = [inputs[key] for key in program.input_keys]
        arrays = [(np.ascontiguousarray(values, float).ravel(), stride) for values, stride in pairs]
        return cls(arrays, program, rtol, samples, np.ones((program.count(Part.SIZES), 1)))

    def only(self, points: Indices) -> "Job":
        return replace(
            super().only(points), factors=np.ascontiguousarray(self.factors[:, points % self.factors.shape[1]])
        )

    @property
    def size(self) -> int:
        return self.program.size

    def by_variation(self) -> "Job":
        return replace(self, program=self.program.about_the_mean)

    def with_input(self, key: Hashable, values: Any) -> "Job":
        inputs = self.inputs.copy()
        inputs[self.program.input_keys.index(key)] = (np.array(values, float, ndmin=1), 1)
        return replace(self, inputs=inputs)

    def input(self, key: Hashable) -> Floats:
        return self.inputs[self.program.input_keys.index(key)][0]

    def run(self, start: int, outcome: Outcome, poll: Poll) -> int:
        """Fill `outcome` with the points from `start` on. Returns how many needed pivoting. `poll` may raise."""
        self.integrate(start, outcome, cores.lanes_for(self.program, len(outcome.status)), None, poll)
        if not np.count_nonzero(outcome.status):
            return 0
        self._spend_steps_on_implicit(start, outcome, poll)
        (failed,) = np.nonzero(outcome.status == Status.SINGULAR.value)
        if failed.size:
            again = outcome.part(failed)
            self.only(start + failed).integrate(0, again, 1, cores.lapack(), poll)
            outcome.put(failed, again)
        return failed.size

    def _spend_steps_on_implicit(self, start: int, outcome: Outcome, poll: Poll) -> None:
        """Where a choice of steppers has run out of steps, the implicit one alone may still finish."""
        (spent,) = np.nonzero(outcome.status == Status.STEP_BUDGET.value)
        if spent.size and self.program.has_both_steppers:
            again, job = outcome.part(spent), replace(self.only(start + spent), shuns_explicit=True)
            job.integrate(0, again, cores.lanes_for(self.program, spent.size), None, poll)
            outcome.put(spent[again.status == 0], again.part(again.status == 0))

    def integrate(
        self, start: int, outcome: Outcome, lanes: int, lapack: tuple[object, object] | None, poll: Poll
    ) -> None:
        if outcome.values is not None:
            outcome.values.fill(np.nan)  # it stays so at the times that a point does not reach
        variant, count = cores.variant(), len(outcome.status)
        agrees = partial(self._agrees, start, min(count, lanes), lanes)
        changeover = Changeover(self.program, variant, lanes, self.samples is not None, count, poll, agrees)
        changeover.note(cores.loaded(self.program, variant, lanes).integrate(self, start, outcome, lapack, changeover))

    def _agrees(self, start: int, count: int, lanes: int, turn: int, entry: EntryPoint) -> bool:
        """Whether a stepper's native code gives the interpreter's bits, in the first steps of a few points."""
        brief = replace(self.with_input(BUDGET, _CHECKED_STEPS), shuns_explicit=turn > 0)
        kernel = cores.loaded(self.program, cores.variant(), lanes)

        def results(entries: list[EntryPoint | None]) -> list[np.ndarray]:
            outcome = Outcome.empty(count)._replace(steps=np.zeros(count), sizes=np.zeros((count, len(self.factors))))
            if self.samples is not None and self.samples.reference is None:
                shape = count, self.program.count(Part.SAMPLES), self.samples.count
                outcome = outcome._replace(values=np.zeros(shape))
            kernel.integrate(brief, start, outcome, None, lambda begun, rounds: entries)
            return [array for array in outcome if array is not None]

        pairs = zip(results([]), results([None, entry] if turn else [entry]), strict=True)
        return all(np.array_equal(ours, theirs, equal_nan=True) for ours, theirs in pairs)
