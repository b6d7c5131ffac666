"""One step, from the stepper's proposal to the next step's length, as `take_step` in _kernels/sweep.pxi takes it."""

from itertools import pairwise
from typing import Any

from gos._kernels.codes import Count, Finding, Given, Part, Slot
from gos.engine import control
from gos.engine.native import curves
from gos.engine.native.block import Block
from gos.engine.native.functions import add_scaled, rough_inverse, rough_power
from gos.engine.native.ir import Mask, Vector
from gos.engine.native.steppers import NativeStepper

Findings = dict[Finding, Mask]


class LaneStep:
    """Only the `live` lanes change. One that waits before a step tries it again each time, with the same result."""

    def __init__(self, block: Block, stepper: NativeStepper, live: Mask) -> None:
        self._block, self._code, self._program, self._stepper = block, block.code, block.program, stepper
        self._live = live
        self.halts: Findings = {}  # why a lane must wait for the kernel
        self.facts: Findings = {}

    def take(self, is_sampled: bool) -> None:
        block, program, live = self._block, self._program, self._live
        t, h = block[Slot.ELAPSED], block[Slot.STEP]
        if program.has_updates:
            h = self._code.min(block[Slot.NEXT_BREAK] - t, h)
            block.store(Slot.STEP, live, h)
        squares = self._stepper.propose(h, live)
        whole = accepted = (squares <= 1.0) & live
        moving = live
        if program.count(Part.GAPS):
            squares, accepted, whole = self._find_closed_gaps(t, h, squares, accepted)
            self.halts[Finding.CLOSED] = accepted & ~whole
            moving &= ~self.halts[Finding.CLOSED]
        if is_sampled:
            self.halts[Finding.SAMPLED] = sampled = self._find_samples(t, h, whole)
            whole, moving = whole & ~sampled, moving & ~sampled
        else:
            curves.integrate_pairs(block, t, h, whole)
        curves.track_peaks(block, accepted)
        t, following = self._control(t, h, squares, whole, moving)
        if program.has_both_steppers:
            self.halts[Finding.LEAVING] = self._review_stepper(t, following, h, whole)
        block.copy(Part.COMMITS, whole)
        self._stepper.accept(whole)
        if program.has_updates:
            due = self._code.min(block[Slot.NEXT_BREAK], block.given(Given.SPAN))
            self.halts[Finding.LANDED] = whole & (due <= t + block.slack_at(t))
        if program.has_cutoffs:
            self.halts[Finding.CUT_OFF] = moving & curves.over_cutoffs(block)
        self.halts[Finding.WITHOUT_PIVOTS] = moving & self._stepper.without_pivots

    def _values_of(self, gap: Any) -> list[Vector]:
        return [self._block[gap["values"] + node] for node in range(Count.NODES + 1)]

    def _is_surely_open(self, among: Mask, values: list[Vector]) -> Mask:
        dip = self._code.vector(0.0)
        for before, value, after in zip(values, values[1:], values[2:], strict=False):
            dip = self._code.max(add_scaled(before + after, -2.0, value), dip)
        return _all_above(among, dip, values)

    def _find_closed_gaps(self, t: Vector, h: Vector, squares: Vector, accepted: Mask) -> Any:
        """The squared errors, the lanes that are still accepted, and those of them in which no gap has closed."""
        block, code = self._block, self._code
        for node in range(Count.NODES) if self._program.gaps_use_time else ():
            block[Slot.NODE_TIME + node] = add_scaled(t, 0.25 * (node + 1), h)
        block.run(Part.NODE_GAPS)
        gaps, whole = list(map(self._values_of, block.entries(Part.GAPS))), accepted
        for values in gaps:
            whole = self._is_surely_open(whole, values)

        def look_closer() -> list[Vector | Mask]:
            all_clear, doubtful = accepted, code.everywhere(False)
            for values in gaps:
                clear = _all_above(accepted, code.vector(0.0), values[1:])
                all_clear &= clear
                unsure = (clear & ~self._is_surely_open(clear, values)) | (accepted & ~clear & _may_turn_back(values))
                doubtful |= unsure & ((t > 0.0) | (values[0] > control.AT_ZERO))
            doubtful &= control.FINEST_DIP * t < h
            block.keep(block.rows_in(Part.PARKED))
            return [code.select(doubtful, control.HALVING_ERROR, squares), accepted & ~doubtful, all_clear & ~doubtful]

        return code.rarely(accepted & ~whole, look_closer, [squares, accepted, whole])

    def _find_samples(self, t: Vector, h: Vector, whole: Mask) -> Mask:
        """As `sample_step` in _kernels/samples.pxi decides."""
        block, has_updates, following = self._block, self._program.has_updates, self._block[Slot.NEXT_SAMPLE]
        until = t + h - (self._program.slack * (t + h) + block.given(Given.START_SLACK)) if has_updates else t + h
        due = ~(following > block.given(Given.END_ORIGIN) + block.given(Given.END_UNIT) * until)
        if not has_updates:
            due |= ~(block.given(Given.SPAN) - t > h)
        due &= whole & following.is_finite()

        def keep_curves() -> list[Vector]:
            block.keep(row for entry in block.entries(Part.SAMPLES) for row in curves.rows_of(entry["curve"]))
            return []

        self._code.rarely(due, keep_curves, [])
        return due

    def _control(self, t: Vector, h: Vector, squares: Vector, ok: Mask, moving: Mask) -> tuple[Vector, Vector]:
        """Returns the new time and the next step."""
        block, code, span = self._block, self._code, self._block.given(Given.SPAN)
        self.halts[Finding.ARRIVED] = ok & (span - t <= h)
        block.store(Slot.ELAPSED, ok, t + h)
        t = code.select(ok, t + h, t)
        factor = code.min(control.SAFETY * rough_power(squares, -0.5 / self._stepper.order), block[Slot.GROWTH])
        ideal = h * factor
        factor *= code.select(ok, code.max(code.min(ideal * block[Slot.TREND], 1.0), 0.5), 1.0)
        block.store(Slot.TREND, ok, rough_inverse(ideal))
        block.store(Slot.GROWTH, moving, code.select(ok, control.MOST_GROWTH, 1.0))
        h = code.min(h * code.max(factor, control.MOST_SHRINKAGE), block.given(Given.MAX_STEP))
        count = block[Slot.STEPS] + 1.0
        block.store(Slot.STEPS, moving, count)
        self.halts[Finding.UNDERFLOWED] = moving & (h < code.fma(t, control.SHORTEST_STEP, 1e-300))
        self.halts[Finding.DUE] = moving & (block[Slot.NEXT_REVIEW] <= count)
        self.facts = {Finding.ACCEPTED: ok, Finding.DEFINED: squares.is_finite()}
        h = code.select(h * (1 + 1e-9) < span - t, h, span - t)
        block.store(Slot.STEP, moving, h)
        return t, h

    def _review_stepper(self, t: Vector, h: Vector, tried: Vector, accepted: Mask) -> Mask:
        block, code = self._block, self._code
        fewest = self._stepper.fewest_steps_left * self._program.cost_ratio
        asked = accepted & (add_scaled(t, fewest, h) < block.given(Given.SPAN))
        asked &= abs(add_scaled(h, -1.175, tried)) < 0.225 * tried

        def review() -> list[Mask]:
            outpaced, misfits, patience = self._stepper.is_outpaced(tried), block[Slot.MISFITS], block[Slot.PATIENCE]
            block.store(Slot.MISFITS, asked, code.select(outpaced, misfits + 1.0, code.max(misfits - 1.0, 0.0)))
            block.store(Slot.PATIENCE, asked & ~outpaced, code.max(patience - 0.125, control.LEAST_PATIENCE))
            return [asked & outpaced & (patience <= misfits + 1.0)]

        return code.rarely(asked, review, [code.everywhere(False)])[0]


def _may_turn_back(values: list[Vector]) -> Mask:
    largest = values[0].code.max
    rises = [after - before for before, after in pairwise(values)]
    bends = [after - before for before, after in pairwise(rises)]
    first_bend = add_scaled(bends[2], 3.0, bends[0] - bends[1])
    first_slope = add_scaled(add_scaled(rises[0], -13 / 12, bends[0]), 10 / 12, bends[1])
    first_slope = add_scaled(first_slope, -0.25, bends[2])
    bend = largest(largest(first_bend, bends[0]), largest(bends[1], bends[2]))
    slope = largest(largest(largest(first_slope, rises[0]), largest(rises[1], rises[2])), rises[3])
    return (bend > 0.0) & (slope + bend > 0.0)


def _all_above(among: Mask, level: Vector, values: list[Vector]) -> Mask:
    for value in values:
        among &= level < value
    return among
