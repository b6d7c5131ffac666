"""Cuts a grid into boxes."""

import itertools
import math
from collections.abc import Iterator

Shape = tuple[int, ...]
Box = tuple[slice, ...]


def box_shape(shape: Shape, points: int) -> Shape:
    """Whole trailing axes and a stretch of one more, with at most this many points."""
    sides = []
    for length in reversed(shape):
        sides.append(max(1, min(length, points)))
        points //= max(length, 1)
    return tuple(reversed(sides))


def boxes(shape: Shape, sides: Shape) -> Iterator[tuple[Shape, Box]]:
    """Each box's position among the boxes, and its slices."""
    for index in itertools.product(*(range(-(-length // side)) for length, side in zip(shape, sides, strict=True))):
        places = zip(index, sides, shape, strict=True)
        yield index, tuple(slice(i * side, min((i + 1) * side, length)) for i, side, length in places)


def size_of(box: Box) -> int:
    return math.prod(side.stop - side.start for side in box)
