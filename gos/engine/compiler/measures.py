"""The tables of what is taken from each step: error integrals, samples, and the sizes of the states."""

from gos._kernels.codes import Op, Part
from gos.dynamics.system import State
from gos.engine.compiler.assembler import Assembler
from gos.engine.compiler.frame import Frame
from gos.engine.compiler.problem import Problem
from gos.engine.compiler.program import NO_ROW, Row


class Measures:
    """`rows` are those that the measures use. `initial` has those that the setup must fill, with their values."""

    def __init__(self, problem: Problem, assembler: Assembler, frame: Frame) -> None:
        count = len(problem.pairs)
        pairs = assembler.add_table(
            Part.PAIRS,
            full=frame.curves_of([full for full, _ in problem.pairs]),
            reduced=frame.curves_of([reduced for _, reduced in problem.pairs]),
            difference=assembler.new_rows(count),
            size=assembler.new_rows(count),
            mean=assembler.new_rows(count) if problem.about_the_mean else [NO_ROW] * count,
            level=[NO_ROW if level is None else assembler.row_of(level) for level in problem.levels]
            or [NO_ROW] * count,
            cutoff=[assembler.row_of(cutoff) for cutoff in problem.cutoffs] or [NO_ROW] * count,
            after=[NO_ROW if problem.after is None else assembler.row_of(problem.after)] * count,
        )
        self._samples = assembler.add_table(
            Part.SAMPLES,
            curve=frame.curves_of([state for state, _ in problem.samples]),
            gain=[assembler.row_of(gain) for _, gain in problem.samples],
            total=assembler.new_rows(len(problem.samples)),
        )
        columns = [
            pairs["difference"],
            pairs["size"],
            pairs["mean"],
            pairs["level"],
            pairs["after"],
            self._samples["gain"],
            self._samples["total"],
        ]
        self.rows: list[Row] = [row for column in columns for row in column.tolist() if row != NO_ROW]
        self._initial = dict.fromkeys(self._samples["total"].tolist(), problem.graph.zero)
        self.sized: list[State] = []
        if problem.options.adaptive:
            self._add_sizes(problem, assembler, frame)
        self.initial = [(value, row) for row, value in self._initial.items()]

    def _add_sizes(self, problem: Problem, assembler: Assembler, frame: Frame) -> None:
        """A reduced model's state goes by the size of the full model's."""
        first: dict[State, int] = {}
        for i, state in enumerate(problem.states):
            first.setdefault(state.key, i)
        self.sized = list(first)
        pair_of = {full: position for position, (full, _) in enumerate(problem.pairs)}
        sample_of = {state: position for position, (state, _) in enumerate(problem.samples)}
        peaks = {i: assembler.new_row() for i in first.values() if i not in pair_of}
        expected = [assembler.row_of(problem.states[i].size) for i in first.values()]
        assembler.add_table(Part.PEAKS, source=[frame.end[i] for i in peaks], target=list(peaks.values()))
        assembler.add_table(
            Part.SIZES,
            expected=expected,
            peak=[peaks.get(i, NO_ROW) for i in first.values()],
            pair=[pair_of.get(i, -1) for i in first.values()],
            sample=[sample_of.get(i, -1) for i in first.values()],
        )
        self.rows += [*expected, *peaks.values()]
        for i, peak in peaks.items():
            if not problem.states[i].is_algebraic:
                magnitude = problem.graph.apply(Op.ABS, problem.states[i].initial)
                self._initial[peak] = magnitude
                if i in sample_of:
                    self._initial[int(self._samples["total"][sample_of[i]])] = magnitude
