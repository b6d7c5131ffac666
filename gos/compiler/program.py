"""Lays a problem out in rows, and writes the tapes and tables that the kernel runs.

Each stage gets its own tape with the rows filled in, so nothing is copied at run time: a rate that is
another state is that state's row, and a rate that is fixed for a point is computed once.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gos._kernels.codes import Op, Part, Slot
from gos.compiler.graph import CONSTANT, INPUT, STATE, Graph, Node
from gos.compiler.problem import Problem

Row = int
Instruction = tuple[int, ...]  # an op, its destination and three operands

_STAGES = 7
_NODES = 4
_NO_ROW = -1


@dataclass(frozen=True)
class Program:
    """Plain arrays, the same for every kernel variant. codes.pxd describes the tables."""

    rows: int
    tables: list[NDArray[np.intc]]
    slots: list[Row]
    constants: NDArray[np.float64]
    input_keys: list[Hashable]
    rates_use_time: bool
    stops_use_time: bool
    rounding: int
    pairs: list[tuple[int, int]]  # as states
    samples: list[tuple[int, Row]]

    @cached_property
    def size(self) -> int:
        """Roughly in proportion to the cost of a step."""
        return sum(table.size for table in self.tables)


def link(problem: Problem) -> Program:
    return _Linker(problem).program()


class _Linker:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph = problem, problem.graph
        self.row_count = 0
        self.fixed: dict[Node, Row] = {}  # what the setup computes once for each point
        self.constants: dict[Node, Row] = {}
        self.inputs: dict[Node, Row] = {}
        self.scratch: list[Row] = []
        self.tables: dict[int, Sequence[Sequence[int]]] = {}
        lengths = {Slot.STAGE_TIME: _STAGES, Slot.NODE_TIME: _NODES, Slot.GAP: _NODES + 1}
        self.slots = {slot: self.row_of(node) for slot, node in problem.slots.items()}
        for slot in map(Slot, range(Slot.ELAPSED, Slot.SLOT_COUNT)):
            self.slots[slot] = self.new_rows(lengths.get(slot, 1))[0]

    def new_rows(self, count: int) -> list[Row]:
        self.row_count += count
        return list(range(self.row_count - count, self.row_count))

    def row_of(self, node: Node) -> Row:
        """The lasting row of a node that does not vary."""
        kind = self.graph.nodes[node][0]
        rows = self.constants if kind == CONSTANT else self.inputs if kind == INPUT else self.fixed
        if node not in rows:
            rows[node] = self.new_rows(1)[0]
        return rows[node]

    def program(self) -> Program:
        problem, graph, tables = self.problem, self.graph, self.tables
        gap = problem.gap
        read_by_rates = _needed(graph, problem.rates)
        read_by_stop = _needed(graph, [] if gap is None else [gap])
        parabolas = self._parabolas(read_by_rates)
        values, rates = self._stages(parabolas.keys())
        y, new_y = values[0], values[-1]
        atol = [self.row_of(node) for node in problem.atol]
        states = range(len(y))
        tables[Part.STATES] = [(y[i], rates[0][i], atol[i]) for i in states]
        tables[Part.CONTROLLED] = [
            (y[i], new_y[i], atol[i], *(k[i] for k in rates), values[5][i])
            for i in states
            if graph.varies[problem.rates[i]] and i not in parabolas
        ]
        tables[Part.PARABOLAS] = [(new_y[i], y[i], y[slope], rates[0][slope]) for i, slope in parabolas.items()]
        computed = [i for i in states if graph.varies[problem.rates[i]] and graph.operands(problem.rates[i])]
        commits = {new_y[i]: y[i] for i in states} | {rates[-1][i]: rates[0][i] for i in computed}
        if gap is not None:
            commits[self.slots[Slot.GAP] + _NODES] = self.slots[Slot.GAP]
        tables[Part.COMMITS] = list(commits.items())

        watched = [i for i in states if graph.state(i) in read_by_stop]
        measured = [*(i for pair in problem.pairs for i in pair), *(i for i, _ in problem.samples), *watched]
        curves = {i: (y[i], new_y[i], self.new_rows(3)[0]) for i in sorted(set(measured))}
        nodes = {i: self.new_rows(_NODES - 1) for i in watched}
        tables[Part.DENSE] = [
            (*curve, *(k[i] for k in rates), nodes[i][0] if i in nodes else _NO_ROW) for i, curve in curves.items()
        ]
        tables[Part.PAIRS] = [(*curves[full], *curves[reduced], *self.new_rows(2)) for full, reduced in problem.pairs]
        tables[Part.SAMPLES] = [(*curves[i], self.row_of(gain), *self.new_rows(1)) for i, gain in problem.samples]
        tables[Part.BREAKS] = [(self.row_of(node),) for node in dict.fromkeys(problem.breaks)]
        if gap is not None:
            self._stops(
                gap,
                y,
                [*({i: rows[n] for i, rows in nodes.items()} for n in range(_NODES - 1)), dict(enumerate(new_y))],
            )
        self._transfers(
            [*commits.values()],
            [row for *ends, rest in curves.values() for row in (*ends, rest, rest + 1, rest + 2)],
            read_by_stop,
        )

        tables[Part.SETUP] = self._tape([*self.fixed.items(), *zip(problem.initial, y, strict=True)], None)
        tables[Part.CONSTANTS] = [(row,) for row in self.constants.values()]
        tables[Part.INPUTS] = [(row,) for row in self.inputs.values()]
        return Program(
            rows=self.row_count,
            tables=[np.array(tables.get(part) or np.empty((0, 1)), np.intc) for part in range(Part.PART_COUNT)],
            slots=[self.slots[Slot(slot)] for slot in range(Slot.SLOT_COUNT)],
            constants=np.array([graph.nodes[node][1] for node in self.constants], float),
            input_keys=[graph.nodes[node][1] for node in self.inputs],
            rates_use_time=graph.time in read_by_rates,
            stops_use_time=graph.time in read_by_stop,
            rounding=int(problem.rounding),
            pairs=problem.pairs,
            samples=[(i, self.row_of(gain)) for i, gain in problem.samples],
        )

    def _parabolas(self, read: set[Node]) -> dict[int, int]:
        """The states that no rate reads and whose own rate is a steady state, each with that state."""
        rates, graph = self.problem.rates, self.graph
        slopes = {i: graph.nodes[rate][1] for i, rate in enumerate(rates) if graph.nodes[rate][0] == STATE}
        return {
            i: slope
            for i, slope in slopes.items()
            if not graph.varies[rates[slope]] and graph.state(i) not in read and self.problem.rounding is Op.COPY
        }

    def _stages(self, parabolas: Collection[int]) -> tuple[list[list[Row]], list[list[Row]]]:
        """The rows of each state's value and rate at each stage; and the stages' tables and tapes."""
        problem, graph = self.problem, self.graph
        leaves = [graph.state(i) for i in range(len(problem.rates))]
        is_a_rate = {rate for i, rate in enumerate(problem.rates) if i not in parabolas}
        read = _needed(graph, is_a_rate)
        # An inner stage's value is needed only if a rate reads it, and must last only if it is a rate itself.
        passing = [self.new_rows(1)[0] if leaf in read and leaf not in is_a_rate else _NO_ROW for leaf in leaves]
        values, rates = [], []
        second: dict[Node, Row] = {}
        for stage in range(_STAGES):
            inner = 0 < stage < _STAGES - 1
            value = [
                row if inner and leaf not in is_a_rate else self.new_rows(1)[0]
                for leaf, row in zip(leaves, passing, strict=True)
            ]
            known = dict(zip(leaves, value, strict=True)) | {graph.time: self.slots[Slot.STAGE_TIME] + stage}
            computed = [node for node in dict.fromkeys(problem.rates) if graph.varies[node] and node not in known]
            # The last stage's rates take the rows of the second's, which nothing reads after the sixth.
            targets = second if stage == _STAGES - 1 else dict(zip(computed, self.new_rows(len(computed)), strict=True))
            second = targets if stage == 1 else second
            values.append(value)
            rates.append(
                [targets[n] if n in targets else known[n] if n in known else self.row_of(n) for n in problem.rates]
            )
            for i in parabolas if inner else ():
                rates[-1][i] = _NO_ROW
            tape = self._tape(targets.items(), known)
            if stage:
                written = [i for i, row in enumerate(value) if row != _NO_ROW and i not in parabolas]
                self.tables[Part.COMBINE + stage - 1] = [
                    (value[i], values[0][i], *(k[i] for k in rates[:stage]), *[_NO_ROW] * (_STAGES - 1 - stage))
                    for i in written
                    if graph.varies[problem.rates[i]]
                ]
                self.tables[Part.STEADY + stage - 1] = [
                    (value[i], values[0][i], rates[0][i]) for i in written if not graph.varies[problem.rates[i]]
                ]
                if problem.rounding is not Op.COPY:
                    tape[:0] = [(problem.rounding, value[i], value[i], self.slots[Slot.PRECISION], 0) for i in written]
            self.tables[Part.RATES + stage] = tape
        return values, rates

    def _stops(self, gap: Node, y: list[Row], nodes: list[dict[int, Row]]) -> None:
        def tape(target: int, states: Iterable[tuple[int, Row]], time: Row) -> list[Instruction]:
            known = {self.graph.state(i): row for i, row in states} | {self.graph.time: time}
            return self._tape([(gap, self.slots[Slot.GAP] + target)], known)

        times = self.slots[Slot.NODE_TIME]
        self.tables[Part.START_STOP] = tape(0, enumerate(y), self.slots[Slot.STAGE_TIME])
        self.tables[Part.PROBE_STOP] = tape(0, nodes[0].items(), times)
        self.tables[Part.NODE_STOPS] = [
            line for n, rows in enumerate(nodes) for line in tape(n + 1, rows.items(), times + n)
        ]

    def _transfers(self, state_rows: list[Row], curve_rows: list[Row], read_by_stop: set[Node]) -> None:
        """What a lane takes along from the staging block, and to the parked block."""
        slots, tables = self.slots, self.tables
        sums = [
            *(row for pair in tables[Part.PAIRS] for row in pair[-2:]),
            *(sample[-1] for sample in tables[Part.SAMPLES]),
        ]
        progress = [slots[Slot.ELAPSED], slots[Slot.STEP], slots[Slot.STEPS], *sums]
        sampling = [slots[Slot.CURSOR], slots[Slot.PRECISION], slots[Slot.SPAN]] * bool(self.problem.samples)
        control = [slots[Slot.GROWTH], slots[Slot.TREND], slots[Slot.STIFFNESS]]
        carried = [*progress, *sampling, *control, *state_rows, *self.fixed.values(), *self.inputs.values()]
        parked = [
            *progress,
            *sampling,
            *curve_rows,
            *(slots[Slot.GAP] + n for n in range(_NODES + 1)),
            *(self.row_of(node) for node in read_by_stop if not self.graph.varies[node]),
            *(sample[-2] for sample in tables[Part.SAMPLES]),
            *(slots[slot] for slot in (Slot.END_ORIGIN, Slot.END_UNIT)),
        ]
        for part, rows in ((Part.CARRIED, carried), (Part.PARKED, parked)):
            tables[part] = [(row,) for row in sorted(set(rows) - set(self.constants.values()))]

    def _tape(self, targets: Iterable[tuple[Node, Row]], known: Mapping[Node, Row] | None) -> list[Instruction]:
        """Instructions that put nodes in rows. `known` has the rows of the states and time; the setup has none."""
        graph, targets = self.graph, list(targets)
        roots = [node for node, _ in targets]
        order = sorted(
            n for n in _needed(graph, roots, known is None) if graph.operands(n) and (known is None or graph.varies[n])
        )
        steps = _fused({node: graph.nodes[node] for node in order}, set(roots))
        last_use = {operand: node for node, (_, *operands) in steps.items() for operand in operands}
        wanted = dict(reversed(targets))
        rows, free, tape = dict(known or {}), self.scratch[::-1], []
        for node, (op, *operands) in steps.items():
            sources = [rows[n] if n in rows else self.row_of(n) for n in operands]
            free += [rows[n] for n in set(operands) if last_use[n] == node and n in steps and n not in wanted]
            if node not in wanted and not free:
                self.scratch += (free := self.new_rows(1))
            rows[node] = wanted[node] if node in wanted else free.pop()
            tape.append((op, rows[node], *(*sources, 0, 0)[:3]))
        places = [(row, rows[node] if node in rows else self.row_of(node)) for node, row in targets]
        return tape + [(Op.COPY, row, source, 0, 0) for row, source in places if row != source]


def _needed(graph: Graph, roots: Iterable[Node], through_fixed: bool = False) -> set[Node]:
    """The nodes that the roots read. What is fixed for a point counts as given, unless `through_fixed`."""
    found, pending = set(), list(roots)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += graph.operands(node) if through_fixed or graph.varies[node] else ()
    return found


def _fused(steps: dict[Node, tuple], roots: set[Node]) -> dict[Node, tuple]:
    """Merge a product that only one other product reads into it."""
    uses = Counter(operand for _, *operands in steps.values() for operand in operands)
    for node in list(steps):
        op, *operands = steps[node]
        for inner, other in (operands, operands[::-1]) if op is Op.MUL else ():
            if uses[inner] == 1 and inner not in roots and steps.get(inner, (None,))[0] is Op.MUL:
                steps[node] = (Op.MUL3, *steps.pop(inner)[1:], other)
                break
    return steps
