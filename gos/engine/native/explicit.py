"""A step of an explicit Runge-Kutta method, as in _kernels/explicit.pxi."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from gos._kernels.codes import Part, Slot
from gos.engine import control
from gos.engine.native.block import Block, are_many
from gos.engine.native.curves import rows_of, write_nodes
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

    def _stage(self, stage: int, weights: Sequence[Fraction], h: Vector) -> None:
        block, fma, fraction = self._block, self._code.fma, float(sum(weights))
        held = self._in_registers(weights)

        def combine(values: list[Vector], total: Vector) -> tuple[list[Vector], Vector]:
            start, *rates = values
            return [fma(h, _weighed(rates, held), start)], total

        entries = block.entries(Part.COMBINE, stage)
        items = [([entry["start"], *_rates_of(entry, held)], [entry["target"]]) for entry in entries]
        block.apply(combine, items, self._code.vector(0.0))
        for line in block.entries(Part.LINES, stage):
            block[line["target"]] = fma(h, fraction * block[line["rate"]], block[line["start"]])
        if block.program.rates_use_time:
            first, length = block.stage_window(h)
            block[Slot.STAGE_TIME] = add_scaled(first, fraction, length)
        block.reserve([state["rates"][stage] for state in block.entries(Part.CONTROLLED)])
        block.run(Part.RATES, stage)

    def _finish(self, h: Vector) -> Vector:
        """Among few states, each one's curve is built straight after its error, while its rates are in registers."""
        block, total = self._block, self._code.vector(0.0)
        curves = {int(entry["curve"]["start"]): entry for entry in block.entries(Part.DENSE)}
        of_error, of_quartic = self._in_registers(self._tableau.error), self._in_registers(self._tableau.quartic)

        def add_error(values: list[Vector], squares: Vector) -> tuple[list[Vector], Vector]:
            start, end, atol, *rates = values
            ratio = _weighed(rates, of_error) * h * block.inverse_tolerance(start, end, atol)
            return [], self._code.fma(ratio, ratio, squares)

        states = list(block.entries(Part.CONTROLLED))
        for group in [states] if are_many(states) else ([state] for state in states):
            reads = [[each["start"], each["end"], each["atol"], *_rates_of(each, of_error)] for each in group]
            total = block.apply(add_error, [(rows, []) for rows in reads], total)
            self._build_curves([curves.pop(each["start"]) for each in group if each["start"] in curves], h, of_quartic)
        self._build_curves(list(curves.values()), h, of_quartic)
        return total * (1.0 / max(len(states), 1))

    def _build_curves(self, entries: list[Any], h: Vector, of_quartic: _Weights) -> None:
        block, zero = self._block, self._code.vector(0.0)

        def shape(values: list[Vector], total: Vector) -> tuple[list[Vector], Vector]:
            first, last, *rates = values
            return [h * first, h * last, h * (_weighed(rates, of_quartic) if rates else zero)], total

        for is_quartic in (True, False):
            alike = [entry for entry in entries if (entry["rates"][1] >= 0) == is_quartic]
            stages = [0, self._last, *(of_quartic if is_quartic else ())]
            block.apply(shape, [(_rates_of(entry, stages), rows_of(entry["curve"])[2:]) for entry in alike], zero)
        for entry in entries:
            write_nodes(block, entry["curve"])

    def accept(self, accepted: Mask) -> None:
        if not self._block.program.has_updates:  # or else every step computes its first rates anew
            self._block.copy(Part.RATE_COMMITS, accepted)

    def is_outpaced(self, h: Vector) -> Mask:
        block, fma, last = self._block, self._code.fma, self._last
        rates = values = self._code.vector(0.0)
        for state in (state for state in block.entries(Part.CONTROLLED) if state["before_end"] >= 0):
            weight = block.inverse_tolerance(block[state["start"]], block[state["end"]], block[state["atol"]])
            difference = (block[state["rates"][last]] - block[state["rates"][last - 1]]) * h * weight
            rates = fma(difference, difference, rates)
            difference = (block[state["end"]] - block[state["before_end"]]) * weight
            values = fma(difference, difference, values)
        return self._stiff_step() * self._stiff_step() * values < rates


def _rates_of(entry: Any, stages: Iterable[int]) -> list[int]:
    return [entry["rates"][stage] for stage in stages]


def _weighed(rates: list[Vector], weights: _Weights) -> Vector:
    (first_weight, first_rate), *rest = zip(weights.values(), rates, strict=True)
    total = first_weight * first_rate
    for weight, rate in rest:
        total = total.code.fma(weight, rate, total)
    return total
