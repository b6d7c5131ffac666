"""A step's curves and their integrals, as in _kernels/curves.pxi and measures.pxi."""

from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from gos._kernels.codes import Part
from gos.engine.native.block import Block
from gos.engine.native.functions import add_scaled, divide
from gos.engine.native.ir import Mask, Vector


class StepCurve(NamedTuple):
    y0: Vector
    y1: Vector
    a: Vector
    b: Vector
    q: Vector


def rows_of(curve: Any) -> list[int]:
    return [curve["start"], curve["end"], *range(curve["shape"], curve["shape"] + 3)]


def write_shape(block: Block, curve: Any, a: Vector, b: Vector, q: Vector) -> None:
    shape = curve["shape"]
    block[shape], block[shape + 1], block[shape + 2] = a, b, q
    write_nodes(block, curve)


def write_nodes(block: Block, curve: Any) -> None:
    if (nodes := curve["nodes"]) >= 0:
        start, end, a, b, q = (block[row] for row in rows_of(curve))
        middle, bend = 0.5 * (start + end), a - b
        sides = add_scaled(add_scaled(middle, 3 / 32, bend), 9 / 256, q)
        tilt = add_scaled((11 / 32) * (end - start), -3 / 64, a + b)
        block[nodes], block[nodes + 2] = sides - tilt, sides + tilt
        block[nodes + 1] = add_scaled(add_scaled(middle, 1 / 8, bend), 1 / 16, q)


def _value_at(s: Vector, *coefficients: Vector) -> Vector:
    """From the highest power."""
    total, *rest = coefficients
    for coefficient in rest:
        total = s.code.fma(total, s, coefficient)
    return total


def _later_part(c: StepCurve, s: Vector) -> StepCurve:
    rise, rest = c.y1 - c.y0, 1.0 - s
    cubic = add_scaled(c.a + c.b, -2.0, rise + c.q)
    square = rise - c.a - cubic - c.q
    slope = _value_at(s, s.code.vector(0.0), 4.0 * c.q, 3.0 * cubic, 2.0 * square, c.a)
    start = _value_at(s, c.q, cubic, square, c.a, c.y0)
    return StepCurve(start, c.y1, rest * slope, rest * c.b, (rest * rest) * (rest * rest) * c.q)


def _square_integral(c: StepCurve) -> Vector:
    fma, rise, bend = c.q.code.fma, c.y1 - c.y0, c.a - c.b
    p0 = add_scaled(add_scaled(c.y0 + c.y1, 1 / 6, bend), 1 / 15, c.q)
    p3 = add_scaled(c.a + c.b, -2.0, rise)
    p1, p2 = add_scaled(rise, -1 / 10, p3), add_scaled(bend, 4 / 7, c.q)
    higher = fma((1 / 180) * p2, p2, fma((1 / 700) * p3, p3, (1 / 11025) * c.q * c.q))
    return fma(p0, p0, fma((1 / 3) * p1, p1, higher))


def _spread_of_step(c: StepCurve, mean: Vector, t: Vector, h: Vector) -> tuple[Vector, Vector]:
    """The step's part of the variation, and the new mean."""
    fma = mean.code.fma
    own_mean = add_scaled(add_scaled(0.5 * (c.y0 + c.y1), 1 / 12, c.a - c.b), 1 / 30, c.q)
    distance, per_length = own_mean - mean, divide(1.0, t + h)
    within = _square_integral(c._replace(y0=c.y0 - own_mean, y1=c.y1 - own_mean))
    return fma(4.0 * t * per_length * distance, distance, within), fma(h * per_length, distance, mean)


def integrate_pairs(block: Block, elapsed: Vector, step: Vector, whole: Mask) -> None:
    for (after, has_mean), pairs in groupby(block.entries(Part.PAIRS), lambda pair: (pair["after"], pair["mean"] >= 0)):
        t, h, start, counted = elapsed, step, None, whole
        if after >= 0:
            since = elapsed - block[after]
            t, h = block.code.max(since, 0.0), block.code.min(step, step + since)
            start, counted = block.code.max(1.0 - h / step, 0.0), whole & (h > 0.0)
        items = []
        for pair in pairs:
            sums = [pair["difference"], pair["size"], *[pair["mean"]] * bool(has_mean)]
            items.append(([*rows_of(pair["full"]), *rows_of(pair["reduced"]), *sums], sums))
        block.apply(partial(_integrate_pair, t, h, start, counted), items, block.code.vector(0.0))
        block.keep(row for _, sums in items for row in sums)


def _integrate_pair(
    t: Vector, h: Vector, start: Vector | None, counted: Mask, values: list[Vector], total: Vector
) -> tuple[list[Vector], Vector]:
    """`start` is the share of the step that comes before the measured time."""
    code, full, reduced, sums = t.code, StepCurve(*values[:5]), StepCurve(*values[5:10]), values[10:]
    if start is not None:
        full, reduced = _later_part(full, start), _later_part(reduced, start)
    difference = _square_integral(StepCurve(*(theirs - ours for theirs, ours in zip(reduced, full, strict=True))))
    size, *mean = _spread_of_step(full, sums[2], t, h) if sums[2:] else [_square_integral(full)]
    changed = [code.fma(h, difference, sums[0]), code.fma(h, size, sums[1]), *mean]
    return [code.select(counted, new, old) for new, old in zip(changed, sums, strict=True)], total


def over_cutoffs(block: Block) -> Mask:
    lanes = block.code.everywhere(False)
    for pair in block.entries(Part.PAIRS):
        lanes |= 4.0 * block[pair["cutoff"]] < block[pair["difference"]]
    return lanes


def track_peaks(block: Block, counted: Mask) -> None:
    for entry in block.entries(Part.PEAKS):
        block.store(entry["target"], counted, block.code.max(abs(block[entry["source"]]), block[entry["target"]]))
