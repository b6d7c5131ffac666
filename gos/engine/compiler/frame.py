"""The rows that every stepper shares: the states at both ends of a step, their curves."""

from gos._kernels.codes import Count, Part
from gos.engine.compiler.assembler import Assembler
from gos.engine.compiler.problem import Problem
from gos.engine.compiler.program import NO_ROW, Table, table

CURVE_SHAPE_ROWS = 3


class Frame:
    def __init__(self, problem: Problem, assembler: Assembler) -> None:
        graph = problem.graph
        self.given = {key: assembler.row_of(node) for key, node in problem.given.items()}
        count = len(problem.rates)
        self.leaves = [graph.state(i) for i in range(count)]
        self.start, self.end = assembler.new_rows(count), assembler.new_rows(count)
        self.atol = [assembler.row_of(problem.atol_of(state)) for state in problem.states]

        self.read_by_gaps = graph.needed(problem.gaps)
        watched = [i for i, leaf in enumerate(self.leaves) if leaf in self.read_by_gaps]
        self.nodes = {i: assembler.new_rows(Count.NODES - 1) for i in watched}
        paired = [i for pair in problem.pairs for i in pair]
        self.curved = sorted({*paired, *(i for i, _ in problem.samples), *watched})
        if problem.has_guards:  # a lane goes on from inside a step
            self.curved = list(range(count))
        shapes = {i: assembler.new_rows(CURVE_SHAPE_ROWS)[0] for i in self.curved}
        self._every_curve = table(
            Part.CURVES,
            start=self.start,
            end=self.end,
            shape=[shapes.get(i, NO_ROW) for i in range(count)],
            nodes=[self.nodes[i][0] if i in self.nodes else NO_ROW for i in range(count)],
        )
        self.curves = assembler.tables[Part.CURVES, 0] = self.curves_of(self.curved)

    def curves_of(self, states: list[int]) -> Table:
        return self._every_curve[states]
