"""The tapes and tables of the explicit stepper.

Each stage gets its own tape with the rows filled in, so nothing is copied at run time: a rate that is
another state is that state's row, and a rate that is fixed for a point is computed once.
"""

import numpy as np

from gos._kernels.codes import Given, Op, Part, Slot
from gos.engine.compiler.assembler import Assembler, Instruction, Tape, as_tape
from gos.engine.compiler.frame import Frame
from gos.engine.compiler.graph import STATE, Node
from gos.engine.compiler.problem import Problem
from gos.engine.compiler.program import NO_ROW, Row
from gos.engine.steppers import MOST_STAGES, TABLEAUS, Tableau

_WITH_KINKS = (Op.ABS, Op.SIGN, Op.MIN, Op.MAX, Op.SELECT, Op.FLOOR, Op.CEIL)


def tableau_for(problem: Problem) -> Tableau:
    """Samples, stops and switches need the curve to be accurate at every point of a step. Integrals do not."""
    has_kinks = problem.graph.applies(_WITH_KINKS, problem.rates)
    is_interrupted = problem.gaps or problem.switches.all or problem.all_events
    is_smooth = not (has_kinks or is_interrupted) and problem.rounding is Op.COPY
    is_integral = is_smooth and problem.pairs and not problem.samples
    return next(tableau for tableau in TABLEAUS if is_integral or not tableau.only_for_smooth_integrals)


class ExplicitStages:
    """`values` and `rates` have the rows of each state at each stage."""

    def __init__(self, problem: Problem, assembler: Assembler, frame: Frame) -> None:
        self._problem, self._assembler, self._frame = problem, assembler, frame
        self._graph = graph = problem.graph
        self.tableau = tableau = tableau_for(problem)
        self._last = tableau.stages - 1
        self._parabolas = self._find_parabolas()
        self._varying = [i for i, rate in enumerate(problem.rates) if graph.varies[rate] and i not in self._parabolas]
        self._lines = [i for i, rate in enumerate(problem.rates) if not graph.varies[rate]]
        self.values = [frame.start, *self._inner_values(), frame.end]
        self.rates: list[list[Row]] = []
        # The time needs a copy for each stage too, since all stages read it from one row.
        computed = [node for node in dict.fromkeys(problem.rates) if graph.is_computed(node) or node == graph.time]
        targets: list[dict[Node, Row]] = []
        owners: list[int] = []  # the stages whose rates still have rows
        for stage in range(tableau.stages):
            if (spent := next((s for s in owners if not tableau.is_read_after(s, stage)), None)) is None:
                targets.append({node: assembler.new_row() for node in computed})
            else:
                targets.append(targets[spent])
                owners.remove(spent)
            owners.append(stage)
            self._add_stage(stage, targets[stage])
        self.first_rates = list(targets[0].values())  # a lane carries them from step to step
        assembler.add_table(Part.RATE_COMMITS, source=list(targets[self._last].values()), target=self.first_rates)
        self._add_results()

    def exact_and_unread(self) -> set[int]:
        """The lines and parabolas that no other state's rate reads. A step of any length suits them."""
        read = self._graph.needed(self._problem.rates[i] for i in self._varying)
        return {i for i in (*self._lines, *self._parabolas) if self._graph.state(i) not in read}

    def _find_parabolas(self) -> dict[int, int]:
        """The states that no rate reads and whose own rate is a line, each with that state."""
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
        tape = self._tape_for(known, targets)
        if stage:
            varying, lines = ([i for i in states if values[i] != NO_ROW] for states in (self._varying, self._lines))
            assembler.add_table(
                Part.COMBINE,
                stage,
                target=[values[i] for i in varying],
                start=[start[i] for i in varying],
                rates=[self._rates_of(i) for i in varying],
            )
            assembler.add_table(
                Part.LINES,
                stage,
                target=[values[i] for i in lines],
                start=[start[i] for i in lines],
                rate=[rates[i] for i in lines],
            )
            if problem.rounding is not Op.COPY:
                written = [values[i] for i in (*varying, *lines)]
                rounding = [Instruction(problem.rounding, row, row, frame.given[Given.PRECISION]) for row in written]
                tape = np.concatenate([as_tape(rounding), tape])
        assembler.add_tape(Part.RATES, tape, stage)
        self.rates.append(rates)

    def _tape_for(self, known: dict[Node, Row], targets: dict[Node, Row]) -> Tape:
        """Only the first stage's is scheduled. The others differ from it in their rows."""
        rows = [*known.values(), *targets.values()]
        if not self.rates:
            self._first = as_tape(self._assembler.computing(targets.items(), known)), rows
        (tape, first_rows), renumbered = self._first, np.arange(self._assembler.row_count, dtype=np.intc)
        renumbered[first_rows] = rows
        return np.column_stack([tape[:, 0], renumbered[tape[:, 1:]]])

    def _rates_of(self, state: int) -> list[Row]:
        return [rates[state] for rates in self.rates] + [NO_ROW] * (MOST_STAGES - len(self.rates))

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
