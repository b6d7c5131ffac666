"""The tapes and tables of the explicit stepper.

Each stage gets its own tape with the rows filled in, so nothing is copied at run time: a rate that is
another state is that state's row, and a rate that is fixed for a point is computed once.
"""

from gos._kernels.codes import Count, Given, Op, Part, Slot
from gos.compiler.assembler import Assembler, Instruction
from gos.compiler.frame import Frame
from gos.compiler.graph import STATE, Node
from gos.compiler.problem import Problem
from gos.compiler.program import NO_ROW, Row

_WITH_KINKS = (Op.ABS, Op.SIGN, Op.MIN, Op.MAX, Op.SELECT, Op.FLOOR, Op.CEIL)
# For each pair, the stages that put their rates into the rows of an earlier stage, which nothing reads any more.
_REUSED_ROWS = {Count.DORMAND_PRINCE_STAGES: {6: 1}, Count.VERNER_STAGES: {3: 1, 8: 2}}


def stages_for(problem: Problem) -> Count:
    """Verner's pair takes longer steps. That suits integrals over a smooth solution.

    Samples, stops and switches need the curve to be accurate at every point of a step, which takes shorter ones.
    """
    has_kinks = problem.graph.applies(_WITH_KINKS, problem.rates)
    is_interrupted = problem.gaps or problem.switches.all or problem.all_events
    is_smooth = not (has_kinks or is_interrupted) and problem.rounding is Op.COPY
    return Count.VERNER_STAGES if is_smooth and problem.pairs and not problem.samples else Count.DORMAND_PRINCE_STAGES


class ExplicitStages:
    """`values` and `rates` have the rows of each state at each stage."""

    def __init__(self, problem: Problem, assembler: Assembler, frame: Frame) -> None:
        self._problem, self._assembler, self._frame = problem, assembler, frame
        self._graph = graph = problem.graph
        self.count = stages_for(problem)
        self._last = self.count - 1
        self._parabolas = self._find_parabolas()
        self._varying = [i for i, rate in enumerate(problem.rates) if graph.varies[rate] and i not in self._parabolas]
        self._steady = [i for i, rate in enumerate(problem.rates) if not graph.varies[rate]]
        self.values = [frame.start, *self._inner_values(), frame.end]
        self.rates: list[list[Row]] = []
        # The time needs a copy for each stage too, since all stages read it from one row.
        computed = [node for node in dict.fromkeys(problem.rates) if graph.is_computed(node) or node == graph.time]
        targets: list[dict[Node, Row]] = []
        for stage in range(self.count):
            earlier = _REUSED_ROWS[self.count].get(stage)
            targets.append(targets[earlier] if earlier else {node: assembler.new_row() for node in computed})
            self._add_stage(stage, targets[stage])
        self.first_rates = list(targets[0].values())  # a lane carries them from step to step
        assembler.add_table(Part.RATE_COMMITS, source=list(targets[self._last].values()), target=self.first_rates)
        self._add_results()

    def exact_and_unread(self) -> set[int]:
        """The lines and parabolas that no other state's rate reads. A step of any length suits them."""
        read = self._graph.needed(self._problem.rates[i] for i in self._varying)
        return {i for i in (*self._steady, *self._parabolas) if self._graph.state(i) not in read}

    def _find_parabolas(self) -> dict[int, int]:
        """The states that no rate reads and whose own rate is a steady state, each with that state."""
        rates, graph = self._problem.rates, self._graph
        if self._problem.rounding is not Op.COPY:
            return {}
        read = graph.needed(rates)
        slopes = {i: graph.nodes[rate][1] for i, rate in enumerate(rates) if graph.nodes[rate][0] == STATE}
        return {
            i: slope for i, slope in slopes.items() if not graph.varies[rates[slope]] and graph.state(i) not in read
        }

    def _inner_values(self) -> list[list[Row]]:
        """An inner stage's value is needed only if a rate reads it, and must last only if it is a rate itself."""
        leaves, new_row = self._frame.leaves, self._assembler.new_row
        is_a_rate = {rate for i, rate in enumerate(self._problem.rates) if i not in self._parabolas}
        read = self._graph.needed(is_a_rate)
        passing = {leaf: new_row() for leaf in leaves if leaf in read and leaf not in is_a_rate}
        return [
            [new_row() if leaf in is_a_rate else passing.get(leaf, NO_ROW) for leaf in leaves]
            for _ in range(1, self._last)
        ]

    def _add_stage(self, stage: int, targets: dict[Node, Row]) -> None:
        problem, assembler, frame = self._problem, self._assembler, self._frame
        values, start = self.values[stage], self._frame.start
        known = dict(zip(self._frame.leaves, values, strict=True)) | {self._graph.time: Slot.STAGE_TIME}
        rows = known | targets
        rates = [rows[node] if node in rows else assembler.row_of(node) for node in problem.rates]
        if 0 < stage < self._last:
            rates = [NO_ROW if i in self._parabolas else row for i, row in enumerate(rates)]
        tape = assembler.computing(targets.items(), known)
        if stage:
            varying, steady = ([i for i in states if values[i] != NO_ROW] for states in (self._varying, self._steady))
            assembler.add_table(
                Part.COMBINE,
                stage,
                target=[values[i] for i in varying],
                start=[start[i] for i in varying],
                rates=[self._rates_of(i) for i in varying],
            )
            assembler.add_table(
                Part.STEADY,
                stage,
                target=[values[i] for i in steady],
                start=[start[i] for i in steady],
                rate=[rates[i] for i in steady],
            )
            if problem.rounding is not Op.COPY:
                written = [values[i] for i in (*varying, *steady)]
                tape = [Instruction(problem.rounding, row, row, frame.given[Given.PRECISION]) for row in written] + tape
        assembler.add_tape(Part.RATES, tape, stage)
        self.rates.append(rates)

    def _rates_of(self, state: int) -> list[Row]:
        return [rates[state] for rates in self.rates] + [NO_ROW] * (Count.MOST_STAGES - len(self.rates))

    def _add_results(self) -> None:
        assembler, frame = self._assembler, self._frame
        assembler.add_table(
            Part.PARABOLAS,
            end=[frame.end[i] for i in self._parabolas],
            start=[frame.start[i] for i in self._parabolas],
            slope=[frame.start[slope] for slope in self._parabolas.values()],
            bend=[self.rates[0][slope] for slope in self._parabolas.values()],
        )
        assembler.add_table(
            Part.CONTROLLED,
            start=[frame.start[i] for i in self._varying],
            end=[frame.end[i] for i in self._varying],
            atol=[frame.atol[i] for i in self._varying],
            rates=[self._rates_of(i) for i in self._varying],
            before_end=[self.values[self._last - 1][i] for i in self._varying],
        )
        assembler.add_table(Part.DENSE, curve=frame.curves, rates=[self._rates_of(i) for i in frame.curved])
