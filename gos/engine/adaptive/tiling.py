"""Cuts an adaptive map into boxes that are refined on their own. They depend on the map's shape alone."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from gos.arrays import Floats, Indices
from gos.engine.adaptive.lattice import positions_of
from gos.engine.adaptive.refinement import Refinement
from gos.engine.runtime.driver import Workers, compute
from gos.engine.runtime.tiles import Box, Shape
from gos.engine.runtime.tiling import FILLS, Filled, Tiling
from gos.engine.runtime.work import Outcome, Poll, Work

_FEWEST_BOXES = 8
_BOX_POINTS = (2**15, 2**18)


def adaptive_tiling(job: Work, shape: Shape, axes: Sequence[Floats | None], threads: int) -> Tiling:
    """`axes` has the values along each dimension, or None for the rows of a table. The boxes share `threads`."""
    positions = [None if values is None else positions_of(values) for values in axes]
    sides = _sides(shape, [along is not None for along in positions])
    threads_for_each = -(-threads // max(math.prod(-(-n // side) for n, side in zip(shape, sides, strict=True)), 1))

    def task(box: Box) -> "partial[Filled]":
        inside = [None if along is None else along[side] for along, side in zip(positions, box, strict=True)]
        orders = [
            np.arange(side.stop - side.start) if along is None else np.argsort(along)
            for along, side in zip(inside, box, strict=True)
        ]
        places = [side.start + order for side, order in zip(box, orders, strict=True)]
        rising = [None if along is None else np.sort(along) for along in inside]
        seed = int(np.ravel_multi_index([side.start for side in box], shape))
        return partial(_refine, job.within(shape, places), orders, rising, seed, threads_for_each)

    return Tiling(shape, sides, {"computed": np.False_, "check": np.float32("nan"), **FILLS}, task)


def _sides(shape: Shape, can_interpolate: Sequence[bool]) -> Shape:
    """Cut first where nothing is lost by it, and then the longest side, so that boxes are nearly cubes."""
    most = min(max(math.prod(shape) // _FEWEST_BOXES, _BOX_POINTS[0]), _BOX_POINTS[1])
    sides = [max(length, 1) for length in shape]
    while math.prod(sides) > 1.25 * most:
        axis = max(range(len(sides)), key=lambda i: (sides[i] > 1 and not can_interpolate[i], sides[i]))
        sides[axis] = -(-sides[axis] // 2)
    return tuple(sides)


def _refine(
    job: Work, orders: list[Indices], positions: list[Floats | None], seed: int, threads: int, poll: Poll
) -> Filled:
    shape, workers, pivoted = tuple(map(len, orders)), Workers(threads, progress=False, poll=poll), []

    def run(points: Indices | None) -> Outcome:
        outcome = Outcome.empty(math.prod(shape) if points is None else len(points))
        pivoted.append(compute(job if points is None else job.only(points), outcome, workers))
        return outcome

    variables = Refinement(shape, positions, run, job.accuracy).filled(seed)
    for axis, order in enumerate(orders):
        if np.any(np.diff(order) < 0):
            variables = {key: values.take(np.argsort(order), axis) for key, values in variables.items()}
    return Filled(variables, sum(pivoted))
