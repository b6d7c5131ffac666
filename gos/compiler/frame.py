"""The rows that every stepper shares: the states at both ends of a step, their curves, and the kernel's slots."""

from gos._kernels.codes import Count, Part, Slot
from gos.compiler.assembler import Assembler
from gos.compiler.problem import Problem
from gos.compiler.program import NO_ROW, Table

_SLOT_LENGTHS = {Slot.STAGE_TIME: Count.EXPLICIT_STAGES, Slot.NODE_TIME: Count.NODES, Slot.GAP: Count.NODES + 1}
CURVE_SHAPE_ROWS = 3


class Frame:
    def __init__(self, problem: Problem, assembler: Assembler) -> None:
        graph = problem.graph
        self.slots = {slot: assembler.row_of(node) for slot, node in problem.slots.items()}
        for slot in map(Slot, range(Slot.ELAPSED, Slot.SLOT_COUNT)):
            self.slots[slot] = assembler.new_rows(_SLOT_LENGTHS.get(slot, 1))[0]
        count = len(problem.rates)
        self.leaves = [graph.state(i) for i in range(count)]
        self.start, self.end = assembler.new_rows(count), assembler.new_rows(count)
        self.atol = [assembler.row_of(node) for node in problem.atol]

        self.read_by_stop = graph.needed([] if problem.gap is None else [problem.gap])
        watched = [i for i, leaf in enumerate(self.leaves) if leaf in self.read_by_stop]
        self.nodes = {i: assembler.new_rows(Count.NODES - 1) for i in watched}
        paired = [i for pair in problem.pairs for i in pair]
        self.curved = sorted({*paired, *(i for i, _ in problem.samples), *watched})
        self.curves = assembler.add_table(
            Part.CURVES,
            start=[self.start[i] for i in self.curved],
            end=[self.end[i] for i in self.curved],
            shape=[assembler.new_rows(CURVE_SHAPE_ROWS)[0] for _ in self.curved],
            nodes=[self.nodes[i][0] if i in self.nodes else NO_ROW for i in self.curved],
        )

    def curves_of(self, states: list[int]) -> Table:
        position = {state: i for i, state in enumerate(self.curved)}
        return self.curves[[position[state] for state in states]]
