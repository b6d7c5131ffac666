"""A step of an explicit Runge-Kutta method, as in _kernels/explicit.pxi."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gos._kernels.codes import Part, Slot
from gos.engine import control
from gos.engine.native.block import Block
from gos.engine.native.curves import write_shape
from gos.engine.native.functions import add_scaled
from gos.engine.native.ir import Mask, Vector
from gos.engine.native.steppers import NativeStepper
from gos.engine.steppers import TABLEAUS

_Weights = dict[int, Vector]  # by the stages


class ExplicitStep(NativeStepper):
    fewest_steps_left = control.FEWEST_EXPLICIT_STEPS

    def __init__(self, block: Block) -> None:
        super().__init__(block)
        self._tableau = TABLEAUS[block.program.tableau]
        self.order, self._last = self._tableau.order, self._tableau.stages - 1
        self._weights: dict[int, Vector] = {}  # of the errors, by the states' rows

    def propose(self, h: Vector, live: Mask) -> Vector:
        block, fma = self._block, self._code.fma
        if block.program.has_updates:
            self._stage(0, (), h)
        for stage, weights in enumerate(self._tableau.weights, 1):
            for entry in block.entries(Part.PARABOLAS) if stage == self._last else ():
                slope = fma(0.5 * h, block[entry["bend"]], block[entry["slope"]])
                block[entry["end"]] = fma(h, slope, block[entry["start"]])
            self._stage(stage, weights, h)
        return self._finish(h)

    def _in_registers(self, weights: Sequence[Fraction]) -> _Weights:
        """They serve every state, so that each product needs only one load."""
        return {stage: self._code.vector(float(weight)) for stage, weight in enumerate(weights) if weight or not stage}

    def _weighed(self, rates: Sequence[int], weights: _Weights) -> Vector:
        total = weights[0] * self._block[rates[0]]
        for stage in list(weights)[1:]:
            total = self._code.fma(weights[stage], self._block[rates[stage]], total)
        return total

    def _stage(self, stage: int, weights: Sequence[Fraction], h: Vector) -> None:
        block, fma, fraction = self._block, self._code.fma, float(sum(weights))
        held = self._in_registers(weights)
        for entry in block.entries(Part.COMBINE, stage):
            block[entry["target"]] = fma(h, self._weighed(entry["rates"], held), block[entry["start"]])
        for line in block.entries(Part.LINES, stage):
            block[line["target"]] = fma(h, fraction * block[line["rate"]], block[line["start"]])
        if block.program.rates_use_time:
            first, length = block.stage_window(h)
            block[Slot.STAGE_TIME] = add_scaled(first, fraction, length)
        block.run(Part.RATES, stage)

    def _finish(self, h: Vector) -> Vector:
        """A state's curve is built straight after its error, while its rates are in registers."""
        block, total = self._block, self._code.vector(0.0)
        curves = {int(entry["curve"]["start"]): entry for entry in block.entries(Part.DENSE)}
        of_error, self._of_quartic = self._in_registers(self._tableau.error), self._in_registers(self._tableau.quartic)
        for state in block.entries(Part.CONTROLLED):
            weight = block.inverse_tolerance(block[state["start"]], block[state["end"]], block[state["atol"]])
            ratio = self._weighed(state["rates"], of_error) * h * weight
            total, self._weights[state["start"]] = self._code.fma(ratio, ratio, total), weight
            if state["start"] in curves:
                self._build_curve(curves.pop(state["start"]), h)
        for entry in curves.values():
            self._build_curve(entry, h)
        return total * (1.0 / max(block.program.count(Part.CONTROLLED), 1))

    def _build_curve(self, entry: Any, h: Vector) -> None:
        block, rates = self._block, entry["rates"]
        quartic = self._code.vector(0.0) if rates[1] < 0 else self._weighed(rates, self._of_quartic)
        write_shape(block, entry["curve"], h * block[rates[0]], h * block[rates[self._last]], h * quartic)

    def accept(self, accepted: Mask) -> None:
        if not self._block.program.has_updates:  # or else every step computes its first rates anew
            self._block.copy(Part.RATE_COMMITS, accepted)

    def is_outpaced(self, h: Vector) -> Mask:
        block, fma, last = self._block, self._code.fma, self._last
        rates = values = self._code.vector(0.0)
        for state in (state for state in block.entries(Part.CONTROLLED) if state["before_end"] >= 0):
            weight = self._weights[state["start"]]
            difference = (block[state["rates"][last]] - block[state["rates"][last - 1]]) * h * weight
            rates = fma(difference, difference, rates)
            difference = (block[state["end"]] - block[state["before_end"]]) * weight
            values = fma(difference, difference, values)
        return self._stiff_step() * self._stiff_step() * values < rates
