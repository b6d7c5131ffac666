"""Lays a problem out in rows, and puts its program together."""

from collections.abc import Iterable

import numpy as np

from gos._kernels.codes import Count, Part, Slot
from gos.compiler.assembler import Assembler, Instruction
from gos.compiler.explicit import ExplicitStages
from gos.compiler.frame import CURVE_SHAPE_ROWS, Frame
from gos.compiler.graph import Node
from gos.compiler.problem import Problem
from gos.compiler.program import Program, Row


def link(problem: Problem) -> Program:
    graph, assembler = problem.graph, Assembler(problem.graph)
    frame = Frame(problem, assembler)
    explicit = ExplicitStages(problem, assembler, frame)
    assembler.add_table(Part.STATES, value=frame.start, rate=explicit.rates[0], atol=frame.atol)
    assembler.add_table(Part.BREAKS, row=[assembler.row_of(node) for node in dict.fromkeys(problem.breaks)])
    commits = dict(zip(frame.end, frame.start, strict=True))
    if problem.gap is not None:
        _add_stops(problem.gap, assembler, frame)
        commits[frame.slots[Slot.GAP] + Count.NODES] = frame.slots[Slot.GAP]
    assembler.add_table(Part.COMMITS, source=list(commits), target=list(commits.values()))
    sums = _add_measures(problem, assembler, frame)
    _add_transfers(problem, assembler, frame, [*commits.values(), *explicit.first_rates], sums)

    assembler.add_tape(Part.SETUP, assembler.setting_up(zip(problem.initial, frame.start, strict=True)))
    assembler.add_table(Part.CONSTANTS, row=list(assembler.constants.values()))
    assembler.add_table(Part.INPUTS, row=list(assembler.inputs.values()))
    return Program(
        rows=assembler.row_count,
        tables=assembler.tables,
        slots=[frame.slots[Slot(slot)] for slot in range(Slot.SLOT_COUNT)],
        constants=np.array([graph.nodes[node][1] for node in assembler.constants], float),
        input_keys=[graph.nodes[node][1] for node in assembler.inputs],
        rates_use_time=graph.time in graph.needed(problem.rates),
        stops_use_time=graph.time in frame.read_by_stop,
        rounding=int(problem.rounding),
        pairs=problem.pairs,
        samples=[(i, assembler.row_of(gain)) for i, gain in problem.samples],
    )


def _add_stops(gap: Node, assembler: Assembler, frame: Frame) -> None:
    def tape(target: int, states: Iterable[tuple[int, Row]], time: Row) -> list[Instruction]:
        known = {frame.leaves[i]: row for i, row in states} | {assembler.graph.time: time}
        return assembler.computing([(gap, frame.slots[Slot.GAP] + target)], known)

    times = frame.slots[Slot.NODE_TIME]
    at_nodes = [[(i, rows[node]) for i, rows in frame.nodes.items()] for node in range(Count.NODES - 1)]
    at_nodes.append(list(enumerate(frame.end)))
    assembler.add_tape(Part.START_STOP, tape(0, enumerate(frame.start), frame.slots[Slot.STAGE_TIME]))
    assembler.add_tape(Part.PROBE_STOP, tape(0, at_nodes[0], times))
    assembler.add_tape(
        Part.NODE_STOPS, [line for node, states in enumerate(at_nodes) for line in tape(node + 1, states, times + node)]
    )


def _add_measures(problem: Problem, assembler: Assembler, frame: Frame) -> list[Row]:
    """Returns the rows in which a lane sums its measures."""
    pairs = assembler.add_table(
        Part.PAIRS,
        full=frame.curves_of([full for full, _ in problem.pairs]),
        reduced=frame.curves_of([reduced for _, reduced in problem.pairs]),
        difference=assembler.new_rows(len(problem.pairs)),
        size=assembler.new_rows(len(problem.pairs)),
    )
    samples = assembler.add_table(
        Part.SAMPLES,
        curve=frame.curves_of([state for state, _ in problem.samples]),
        gain=[assembler.row_of(gain) for _, gain in problem.samples],
        total=assembler.new_rows(len(problem.samples)),
    )
    return [*pairs["difference"], *pairs["size"], *samples["total"]]


def _add_transfers(problem: Problem, assembler: Assembler, frame: Frame, evolving: list[Row], sums: list[Row]) -> None:
    """What a lane takes along from the staging block, and to the parked block."""
    slots, curves = frame.slots, frame.curves
    progress = [slots[Slot.ELAPSED], slots[Slot.STEP], slots[Slot.STEPS], *sums]
    if problem.samples:
        progress += [slots[Slot.CURSOR], slots[Slot.PRECISION], slots[Slot.SPAN]]
    parked = [
        *progress,
        *curves["start"],
        *curves["end"],
        *(shape + row for shape in curves["shape"] for row in range(CURVE_SHAPE_ROWS)),
        *(slots[Slot.GAP] + node for node in range(Count.NODES + 1)),
        *(assembler.row_of(node) for node in frame.read_by_stop if not problem.graph.varies[node]),
        *(assembler.row_of(gain) for _, gain in problem.samples),
        *(slots[slot] for slot in (Slot.END_ORIGIN, Slot.END_UNIT)),
    ]
    control = [slots[Slot.GROWTH], slots[Slot.TREND], slots[Slot.STIFFNESS]]
    carried = [*progress, *control, *evolving, *assembler.fixed.values(), *assembler.inputs.values()]
    for part, rows in ((Part.CARRIED, carried), (Part.PARKED, parked)):
        assembler.add_table(part, row=sorted(set(rows) - set(assembler.constants.values())))
