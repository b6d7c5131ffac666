"""A step of the Rosenbrock method, as in _kernels/rodas.pxi and linear.pxi."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from gos._kernels.codes import Part, Role, Slot, Work
from gos.engine import control
from gos.engine.control import INSIDE
from gos.engine.native.block import Block
from gos.engine.native.curves import write_shape
from gos.engine.native.functions import add_scaled, divide
from gos.engine.native.ir import Mask, Vector
from gos.engine.native.steppers import NativeStepper
from gos.engine.steppers import RODAS, TABLEAUS

_FIRST_RUNNING_STAGE, _STAGES = 6, len(RODAS.c)


class ImplicitStep(NativeStepper):
    order, fewest_steps_left = RODAS.order, control.FEWEST_IMPLICIT_STEPS

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        self._states = block.entries(Part.IMPLICIT_STATES)

    def propose(self, h: Vector, live: Mask) -> Vector:
        block, code = self._block, self._code
        per_h = divide(1.0, code.select(h > 0.0, h, 1e-50))
        self._h, self._window, self._mass_per_h = h, block.stage_window(h), (code.vector(0.0), per_h)
        self._set_time(0.0)
        block.run(Part.LINEARISE)
        failed = self._factor(per_h * (1 / RODAS.gamma))
        for stage in range(_STAGES):
            self._stage(stage)
        at_end, inside = self._finish(), self._errors_inside()
        if block.program.rates_have_edges:
            inside = code.select(self._has_rates_at_the_end(), inside, math.nan)
        end_weight, inside_weight = (each * each for each in (control.END_WEIGHT, control.INSIDE_WEIGHT))
        squares = (1.0 / len(self._states)) * add_scaled(end_weight * at_end, inside_weight, inside)
        failures = block[Slot.FAILED_PIVOTS] + 1.0
        block.store(Slot.FAILED_PIVOTS, failed & live, failures)
        self.without_pivots = failed & (failures >= control.MOST_FAILED_PIVOTS)
        return code.select(failed, math.nan, squares)

    def _set_time(self, fraction: float) -> None:
        if self._block.program.rates_use_time:
            self._block[Slot.STAGE_TIME] = add_scaled(self._window[0], fraction, self._window[1])

    def _with_products(self, total: Vector, products: Iterator[Any], count: int, shift: int = 0) -> Vector:
        for product in itertools.islice(products, count):
            total = self._code.fma(self._block[product["left"]], self._block[product["right"] + shift], total)
        return total

    def _factor(self, shift: Vector) -> Mask:
        """Returns the lanes whose pivots have failed."""
        block, failed = self._block, self._code.everywhere(not self._block.program.count(Part.FACTOR))
        products = iter(block.entries(Part.FACTOR_PRODUCTS))
        for entry in block.entries(Part.FACTOR):
            role, source = entry["role"], block[entry["source"]]
            first = source - shift if role == Role.PIVOT else source
            total = self._with_products(first, products, entry["count"])
            if role in (Role.LOWER, Role.UPPER):
                block[entry["target"]] = total * block[entry["scale"]] if role == Role.UPPER else total
                continue
            block[entry["target"]] = divide(-1.0, total)
            failed |= abs(total) <= control.CANCELLATION * abs(first)
            if role == Role.ALGEBRAIC_PIVOT:
                failed |= control.PIVOT_GROWTH * abs(first) < abs(total)
        return failed

    def _solve(self, increment: int) -> None:
        block, products = self._block, iter(self._block.entries(Part.FORWARD_PRODUCTS))
        for line in block.entries(Part.FORWARD):
            row = line["work"] + increment
            right = block[row] + block[line["work"] + Work.RATE]
            block[row] = self._with_products(right, products, line["count"], increment) * block[line["scale"]]
        products = iter(block.entries(Part.BACK_PRODUCTS))
        for line in block.entries(Part.BACK):
            row = line["work"] + increment
            block[row] = self._with_products(block[row], products, line["count"], increment)

    def _weighed(self, work: int, weights: Sequence[Fraction], total: Vector | None = None) -> Vector:
        for stage, weight in enumerate(map(float, weights)):
            increment = self._block[work + stage]
            total = weight * increment if total is None else add_scaled(total, weight, increment)
        assert total is not None
        return total

    def _stage(self, stage: int) -> None:
        block, drift = self._block, float(RODAS.d[stage])
        for state in self._states:
            work, right = state["work"], self._code.vector(0.0)
            if stage >= _FIRST_RUNNING_STAGE:
                block[work + Work.VALUE] = block[work + Work.VALUE] + block[work + stage - 1]
            elif stage:
                block[work + Work.VALUE] = self._weighed(work, RODAS.a[stage], block[state["curve"]["start"]])
            if stage:
                right = self._weighed(work, RODAS.C[stage]) * self._mass_per_h[state["has_rate"]]
            if block.program.rates_use_time and drift:
                right = self._code.fma(drift * self._h, block[work + Work.DRIFT], right)
            block[work + stage] = right
        if stage:
            self._set_time(float(RODAS.c[stage]))
            block.run(Part.STAGE_RATES)
        self._solve(stage)

    def _finish(self) -> Vector:
        block, squares = self._block, self._code.vector(0.0)
        for state in self._states:
            work, curve = state["work"], state["curve"]
            start, error = block[curve["start"]], block[work + _STAGES - 1]
            block[curve["end"]] = end = block[work + Work.VALUE] + error
            block[work + Work.WEIGHT] = weight = block.inverse_tolerance(start, end, block[state["present_atol"]])
            rise, squares = end - start, self._code.fma(error * weight, error * weight, squares)
            k1, k2, k3 = (self._weighed(work, weights) for weights in RODAS.H)
            if curve["shape"] >= 0:
                write_shape(block, curve, rise + k1, rise - (k1 + k2 + k3), -k3)
            bulge = add_scaled(k1, INSIDE, add_scaled(k2, INSIDE, k3))
            slope = add_scaled(rise, 1 - 2 * INSIDE, bulge)
            slope = add_scaled(slope, INSIDE * (1 - INSIDE), add_scaled(k2, 2 * INSIDE, k3))
            block[work + Work.VALUE] = add_scaled(start, INSIDE, add_scaled(rise, 1 - INSIDE, bulge))
            block[work] = -slope * self._mass_per_h[state["has_rate"]]
        return squares

    def _errors_inside(self) -> Vector:
        block, squares = self._block, self._code.vector(0.0)
        self._set_time(INSIDE)
        block.run(Part.STAGE_RATES)
        self._solve(0)
        for state in self._states:
            ratio = block[state["work"]] * block[state["work"] + Work.WEIGHT]
            squares = self._code.fma(ratio, ratio, squares)
        return squares

    def _has_rates_at_the_end(self) -> Mask:
        block, defined = self._block, self._code.everywhere(True)
        for state in self._states:
            block[state["work"] + Work.VALUE] = block[state["curve"]["end"]]
        self._set_time(1.0)
        block.run(Part.STAGE_RATES)
        for state in self._states:
            defined &= block[state["work"] + Work.RATE].is_finite()
        return defined

    def is_outpaced(self, h: Vector) -> Mask:
        block, code, fastest = self._block, self._code, self._code.vector(1e-300)
        for row in block.rows_in(Part.DIAGONAL):
            fastest = code.max(abs(block[row]), fastest)
        explicit = code.min(block[Slot.FORMER_STEP] * fastest, TABLEAUS[block.program.tableau].stable_step)
        return h * fastest < block.program.cost_ratio * code.max(explicit, self._stiff_step())
