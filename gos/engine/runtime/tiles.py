"""Cuts a grid into boxes, each of which is a run of consecutive points."""

import itertools
import math
from collections.abc import Iterator

Tile = tuple[int, int]  # the first point, and the one after the last
Shape = tuple[int, ...]


def box_shape(shape: Shape, points: int) -> Shape:
    """Whole trailing axes and a stretch of one more, with at most this many points."""
    sides = []
    for length in reversed(shape):
        sides.append(max(1, min(length, points)))
        points //= max(length, 1)
    return tuple(reversed(sides))


def boxes(shape: Shape, sides: Shape) -> Iterator[tuple[Shape, tuple[slice, ...], Tile]]:
    """Each box's position among the boxes, its slices, and its run of points."""
    for index in itertools.product(*(range(-(-length // side)) for length, side in zip(shape, sides, strict=True))):
        box = tuple(
            slice(i * side, min((i + 1) * side, length)) for i, side, length in zip(index, sides, shape, strict=True)
        )
        start = sum(side.start * math.prod(shape[axis + 1 :]) for axis, side in enumerate(box))
        yield index, box, (start, start + math.prod(side.stop - side.start for side in box))
