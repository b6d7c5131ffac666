"""A program with its inputs, and running it on a range of points."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gos import _kernels
from gos._kernels.codes import Op, Status
from gos.compiler.program import Program
from gos.errors import GosError
from gos.scaling.exact import Floats

Inputs = Mapping[Hashable, tuple[Any, int]]  # the value at a point is values[point // stride % len(values)]

# Steps times the program's size: about a second's work, which is what an implicit solver in Python may take.
_STIFF_PATIENCE = 5e8
_WIDEST_VECTOR = 8


def kernel() -> ModuleType:
    try:
        return _kernels.load(_kernels.chosen())
    except LookupError as error:
        raise GosError(str(error)) from None


class Outcome(NamedTuple):
    """One entry for each point."""

    error: Floats
    end: Floats
    status: NDArray[np.uint8]
    steps: Any = None  # these three are arrays only where they are wanted
    sizes: Any = None  # [point, pair]: the full model's mean square; or [point, sample]: the largest magnitude
    values: Any = None  # [point, sample, time]

    @classmethod
    def empty(cls, count: int) -> "Outcome":
        return cls(np.empty(count), np.empty(count), np.empty(count, np.uint8))

    def part(self, start: int, stop: int) -> "Outcome":
        return Outcome(*(None if array is None else array[start:stop] for array in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Samples:
    """Rising times at which to store values, or else to sum weights * |value - reference|."""

    times: Floats
    count: int
    reference: Floats | None = None  # flat [point // repeat, sample, time]
    weights: Floats | None = None
    repeat: int = 1
    values: Floats | None = None

    @classmethod
    def at(cls, times: Floats) -> "Samples":
        return cls(_padded(times), len(times))

    def against(self, reference: Floats, weights: Floats, repeat: int) -> "Samples":
        return replace(self, reference=_padded(reference), weights=_padded(weights), repeat=repeat)


def _padded(array: Floats) -> Floats:
    return np.concatenate([array.ravel(), np.zeros(_WIDEST_VECTOR)])


@dataclass(frozen=True)
class Job:
    program: Program
    inputs: list[tuple[Floats, int]]
    rtol: float
    samples: Samples | None = None

    @classmethod
    def of(cls, program: Program, inputs: Inputs, rtol: float, samples: Samples | None = None) -> Self:
        pairs = (inputs[key] for key in program.input_keys)
        return cls(
            program, [(np.ascontiguousarray(values, float).ravel(), stride) for values, stride in pairs], rtol, samples
        )

    @property
    def _is_single(self) -> bool:
        return all(len(values) == 1 for values, _ in self.inputs)

    def run(
        self,
        start: int,
        outcome: Outcome,
        poll: Callable[[], object] = lambda: None,
        on_stiff: Callable[[int], object] = lambda count: None,
    ) -> int:
        """Fill `outcome` with the points from `start` on. Returns how many were stiff. `poll` may raise."""
        samples = self.samples
        if samples is not None and outcome.values is not None:
            samples = replace(samples, values=outcome.values.reshape(-1))
        patience = max(_STIFF_PATIENCE / self.program.size, 5000) if self.program.rounding == Op.COPY else math.inf
        kernel().integrate(self.program, self.inputs, start, self.rtol, patience, *outcome[:5], samples, poll)
        stiff = np.flatnonzero(outcome.status == Status.STIFF.value).tolist()
        if (
            outcome.values is not None
            and self._is_single
            and outcome.status[0] == Status.NOT_FINITE
            and outcome.steps[0]
        ):
            # An explicit stage may overshoot zero and take a root there, where an implicit solver would not.
            stiff = [0] * (self.program.rounding == Op.COPY)
        if stiff:
            from gos.runtime.stiff import finish_stiff  # SciPy takes long to import

            on_stiff(len(stiff))
            times = None if samples is None else samples.times[: samples.count]
            for i in stiff:
                point = kernel().Point(self.program, self.inputs, start + i)
                finish_stiff(point, self.program, self.rtol, times, outcome.part(i, i + 1), poll)
        return len(stiff)
