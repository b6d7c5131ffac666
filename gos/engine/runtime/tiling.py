"""A map as boxes of points, each of which can be computed anywhere and on its own."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Status
from gos.engine.runtime import tiles
from gos.engine.runtime.driver import Task, Workers, run_tasks
from gos.engine.runtime.tiles import Box, Shape
from gos.engine.runtime.work import Outcome, Poll, Work

# The variables of every map, with what they hold until they are computed.
FILLS: dict[str, np.generic] = {
    "end": np.float64("nan"),
    "error": np.float64("nan"),
    "status": np.uint8(Status.NOT_COMPUTED),
}


class Filled(NamedTuple):
    variables: dict[str, np.ndarray]  # each in the shape of the box
    pivoted: int  # how many points needed it


class Tiling(NamedTuple):
    shape: Shape
    sides: Shape  # of a box
    fills: Mapping[str, np.generic]
    task: Callable[[Box], Callable[[Poll], Filled]]  # what it returns can be pickled, and holds only its own inputs

    def fill(self, boxes: Sequence[Box], workers: Workers, deliver: Callable[[Box, Filled], None]) -> None:
        """`deliver` may be called from several threads."""
        tasks = (Task(tiles.size_of(box), self.task(box), partial(deliver, box)) for box in boxes)
        total = math.prod(self.shape)
        run_tasks(tasks, total, workers, total - sum(map(tiles.size_of, boxes)))

    def in_memory(self, workers: Workers) -> Filled:
        variables, pivoted = {key: np.empty(self.shape, fill.dtype) for key, fill in self.fills.items()}, []

        def deliver(box: Box, part: Filled) -> None:
            for key, values in part.variables.items():
                variables[key][box] = values
            pivoted.append(part.pivoted)

        self.fill([box for _, box in tiles.boxes(self.shape, self.sides)], workers, deliver)
        return Filled(variables, sum(pivoted))


def dense_tiling(job: Work, shape: Shape, points: int) -> Tiling:
    """Every point is computed, in boxes of at most this many."""

    def task(box: Box) -> "partial[Filled]":
        return partial(_compute, job.within(shape, box), tuple(side.stop - side.start for side in box))

    return Tiling(shape, tiles.box_shape(shape, points), FILLS, task)


def _compute(job: Work, shape: Shape, poll: Poll) -> Filled:
    outcome = Outcome.empty(math.prod(shape))
    pivoted = job.fill(0, outcome, poll)
    return Filled({key: getattr(outcome, key).reshape(shape) for key in FILLS}, pivoted)
