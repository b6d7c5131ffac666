"""What the driver, the tilings and the stores know of a computation over many points."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gos.arrays import Floats, Indices

Poll = Callable[[], object]  # it may raise to end a run, and may return how many points each thread has left


class Outcome(NamedTuple):
    """One entry for each point."""

    error: Floats
    end: Floats
    status: NDArray[np.uint8]
    steps: Any = None  # the rest are arrays only where they are wanted
    sizes: Any = None  # [point, state]: the square of its size over the size that its tolerance assumed
    values: Any = None  # [point, sample, time]
    culprit: Any = None  # the position of the constraint, switch or event that a failure is due to
    integrals: Any = None  # [point, pair, 4]: the squared difference, its divisor, the whole square, and the mean

    @classmethod
    def empty(cls, count: int) -> "Outcome":
        return cls(np.empty(count), np.empty(count), np.empty(count, np.uint8))

    def part(self, points: slice | np.ndarray) -> "Outcome":
        return Outcome(*(None if array is None else array[points] for array in self))  # type: ignore[arg-type]

    def put(self, points: Indices, part: "Outcome") -> None:
        for field in self._fields:
            if getattr(self, field) is not None:
                getattr(self, field)[points] = getattr(part, field)


class MapAccuracy(NamedTuple):
    """A map is within this share of the error, plus the absolute part."""

    relative: float = 2e-3
    absolute: float = 1e-12


@dataclass(frozen=True)
class Work(ABC):
    inputs: list[tuple[Floats, int]]  # the value at a point is values[point // stride % len(values)]

    @property
    @abstractmethod
    def size(self) -> int:
        """Roughly in proportion to the cost of a point."""

    @property
    def accuracy(self) -> MapAccuracy:
        return MapAccuracy()

    @abstractmethod
    def fill(self, start: int, outcome: Outcome, poll: Poll) -> int:
        """Fill `outcome` with the points from `start` on. Returns how many needed pivoting."""

    @abstractmethod
    def by_variation(self) -> "Work":
        """A comparison by size as one by variation."""

    def only(self, points: Indices) -> Self:
        """The work of these points, numbered from zero."""
        inputs = [
            (values[points // stride % len(values)] if len(values) > 1 else values, 1) for values, stride in self.inputs
        ]
        return replace(self, inputs=inputs)

    def within(self, shape: tuple[int, ...], places: Sequence[slice | Indices]) -> Self:
        """The work of a smaller grid, with these places along each dimension. Each input follows one dimension."""
        kept = [len(range(n)[some] if isinstance(some, slice) else some) for n, some in zip(shape, places, strict=True)]
        dimensions = {(length, math.prod(shape[i + 1 :])): i for i, length in enumerate(shape)}
        inputs = []
        for values, stride in self.inputs:
            i = dimensions[len(values), stride] if len(values) > 1 else None
            inputs.append((values, 1) if i is None else (values[places[i]], math.prod(kept[i + 1 :])))
        return replace(self, inputs=inputs)
