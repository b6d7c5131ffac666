"""Hands out the rows of a block, and writes tapes that compute nodes of a graph into them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gos._kernels.codes import Op, Part, Slot
from gos.engine.compiler.graph import COLUMN, CONSTANT, HELD, INPUT, Graph, Node
from gos.engine.compiler.program import Row, Table, Tables, table
from gos.engine.compiler.scheduling import scheduled


class Instruction(NamedTuple):
    op: Op
    target: Row
    a: Row
    b: Row = 0
    c: Row = 0


Tape = NDArray[np.intc]  # a line for each instruction


def as_tape(instructions: Sequence[Instruction] | Tape) -> Tape:
    return np.asarray(instructions, np.intc).reshape(-1, len(Instruction._fields))


class Assembler:
    """What does not vary along a trajectory keeps one row, which the setup tape or the kernel fills."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.row_count = int(Slot.SLOT_ROWS)
        self.constants: dict[Node, Row] = {}
        self.inputs: dict[Node, Row] = {}
        self.fixed: dict[Node, Row] = {}  # what the setup computes once for each point
        self.held: dict[Node, Row] = {}  # what only switches and events change
        self.tables: Tables = {}
        self._scratch: list[Row] = []

    def new_rows(self, count: int) -> list[Row]:
        """A run of consecutive rows."""
        self.row_count += count
        return list(range(self.row_count - count, self.row_count))

    def new_row(self) -> Row:
        return self.new_rows(1)[0]

    def row_of(self, node: Node) -> Row:
        """The lasting row of a node that does not change during a step."""
        if self.graph.nodes[node][0] == HELD and isinstance(slot := self.graph.nodes[node][1], Slot):
            return slot  # the kernel fills it
        rows = {CONSTANT: self.constants, COLUMN: self.constants, INPUT: self.inputs, HELD: self.held}.get(
            self.graph.nodes[node][0], self.fixed
        )
        if node not in rows:
            rows[node] = self.new_row()
        return rows[node]

    def add_table(self, part: Part, stage: int = 0, /, **columns: ArrayLike) -> Table:
        self.tables[part, stage] = table(part, **columns)
        return self.tables[part, stage]

    def add_tape(self, part: Part, instructions: Sequence[Instruction] | Tape, stage: int = 0) -> None:
        self.add_table(part, stage, **dict(zip(Instruction._fields, as_tape(instructions).T, strict=True)))

    def computing(
        self, targets: Iterable[tuple[Node, Row]], known: Mapping[Node, Row], *, to_the_bit: bool = False
    ) -> list[Instruction]:
        """Instructions that put nodes into rows, given the rows of the states and the time.

        Tapes that are `to_the_bit` give the same bits for the same node, as a gap and its switch need.
        """
        targets = list(targets)
        needed = self.graph.needed(node for node, _ in targets)
        return self._instructions(targets, [node for node in needed if self.graph.varies[node]], known, to_the_bit)

    def setting_up(self, targets: Iterable[tuple[Node, Row]]) -> list[Instruction]:
        """Instructions that compute these targets and every fixed row. Call it after all other tapes are written."""
        targets = [*self.fixed.items(), *targets]
        return self._instructions(
            targets, self.graph.needed((node for node, _ in targets), through_fixed=True), {}, False
        )

    def _instructions(
        self, targets: list[tuple[Node, Row]], nodes: Iterable[Node], known: Mapping[Node, Row], to_the_bit: bool
    ) -> list[Instruction]:
        graph = self.graph
        wanted = dict(reversed(targets))
        steps = {node: graph.nodes[node] for node in sorted(nodes) if graph.operands(node)}
        steps = scheduled(steps, wanted.keys(), to_the_bit)
        last_use = {operand: node for node, (_, *operands) in steps.items() for operand in operands}
        rows, free, tape = dict(known), self._scratch[::-1], []
        for node, (op, *operands) in steps.items():
            sources = [rows[n] if n in rows else self.row_of(n) for n in operands]
            free += [rows[n] for n in set(operands) if last_use[n] == node and n in steps and n not in wanted]
            if node not in wanted and not free:
                free = self.new_rows(1)
                self._scratch += free
            rows[node] = wanted[node] if node in wanted else free.pop()
            tape.append(Instruction(op, rows[node], *sources))
        places = [(row, rows[node] if node in rows else self.row_of(node)) for node, row in targets]
        return tape + [Instruction(Op.COPY, row, source) for row, source in places if row != source]
