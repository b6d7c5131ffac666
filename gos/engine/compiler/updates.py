"""The tapes that take a lane through an instant, and those of the gaps that tell it when to stop or to switch."""

import math
from collections.abc import Iterable, Mapping

from gos._kernels.codes import Count, History, Op, Part, Slot
from gos.engine.compiler.assembler import Assembler, Instruction
from gos.engine.compiler.events import Pass
from gos.engine.compiler.frame import Frame
from gos.engine.compiler.graph import Node
from gos.engine.compiler.problem import Problem
from gos.engine.compiler.program import NO_ROW, Row
from gos.engine.compiler.switches import SLACK, next_modes

_ROUNDINGS_IN_A_CYCLE = 1e4  # a test that moves by no more, between two changes of its switch, is at rest


def add_updates(problem: Problem, assembler: Assembler, frame: Frame) -> list[tuple[Node, Row]]:
    """Returns the initial values of the held rows."""
    graph, switches = problem.graph, problem.switches.all
    if not switches and not problem.all_events:
        return []
    side, slack = (
        graph.held(Slot.SIDE),
        graph.sum([(1, problem.start_slack), (1, graph.multiply(graph.constant(SLACK), graph.time))]),
    )
    only_in_rates = graph.needed(problem.rates) - problem.read_by_tests()
    noises = {
        s.mode: problem.motion.algebraic_noise(s.argument)
        for s in switches
        if s.slope is None and s.mode in only_in_rates
    }
    fresh, waits = next_modes(graph, switches, side, slack, noises)
    modes = {held: fresh[held] for switch in switches for held in switch.held}
    changed, is_stale = graph.zero, graph.zero
    residuals = [problem.states[i].rate for i in problem.algebraic_positions]
    if residuals:  # the algebraic unknowns follow the modes, and the modes may follow them
        followed = graph.needed(residuals)
        for number, switch in enumerate(switches, 1):
            differs = graph.apply(Op.FINITE, graph.unless(graph.apply(Op.EQUAL, switch.mode, modes[switch.mode])))
            changed = graph.select(differs, graph.constant(number), changed)
            is_stale = is_stale if followed.isdisjoint(switch.held) else graph.any_of(is_stale, differs)
    one_pass = Pass(graph, problem.start, slack, fresh, changed, graph.zero, is_stale)
    first_number = len(switches) + 1
    for events in problem.events:
        one_pass.add_system(events, first_number)
        first_number += len(events)
    one_pass.finish()

    times = [*(graph.sum([(1, graph.time), (1, wait)]) for wait in waits), *one_pass.times]
    next_break = graph.least(times) if times else graph.constant(math.inf)
    rows = dict(zip(frame.leaves, frame.start, strict=True))
    results = [
        (value, rows[node] if node in rows else assembler.row_of(node))
        for node, value in (modes | one_pass.next).items()
    ]
    unsettled = one_pass.unsettled
    is_timetable = not switches and all("at" in event.nodes for event in problem.all_events)
    if is_timetable and not residuals:  # nothing reacts to the new values, so only the clock calls for another pass
        unsettled = graph.multiply(one_pass.has_come(next_break), unsettled)
    reports = [(unsettled, Slot.UNSETTLED), (one_pass.overflowed, Slot.OVERFLOWED)]
    known = rows | {graph.time: Slot.ELAPSED}
    _add_pass(assembler, 0, [*results, (next_break, Slot.NEXT_BREAK)], reports, known)
    _add_pass(assembler, 1, results[: len(modes)], [], known)
    initial = dict.fromkeys([*modes, side], graph.zero) | one_pass.initial
    return [(value, assembler.row_of(node)) for node, value in initial.items()]


def _add_pass(
    assembler: Assembler,
    stage: int,
    results: list[tuple[Node, Row]],
    reports: Iterable[tuple[Node, Row]],
    known: Mapping[Node, Row],
) -> None:
    """The results go to rows of their own first, since only some lanes take them."""
    staged = assembler.new_rows(len(results))
    targets = [(node, row) for (node, _), row in zip(results, staged, strict=True)]
    assembler.add_tape(Part.UPDATE, assembler.computing([*targets, *reports], known, to_the_bit=True), stage)
    assembler.add_table(Part.UPDATE_COMMITS, stage, source=staged, target=[row for _, row in results])


def add_gaps(problem: Problem, assembler: Assembler, frame: Frame) -> list[Row]:
    """Returns the rows of the switches' histories."""
    graph, gaps = problem.graph, problem.gaps
    values = [assembler.new_rows(Count.NODES + 1)[0] for _ in gaps]
    histories = {gap: assembler.new_rows(History.HISTORY_ROWS) for gap, number in gaps.items() if number is not None}
    assembler.add_table(
        Part.GAPS,
        values=values,
        history=[histories[gap][0] if gap in histories else NO_ROW for gap in gaps],
        number=[number or 0 for number in gaps.values()],
    )
    if not gaps:
        return []

    def tape(targets: Iterable[tuple[Node, Row]], states: Iterable[tuple[int, Row]], time: Row) -> list[Instruction]:
        known = {frame.leaves[i]: row for i, row in states} | {graph.time: time}
        return assembler.computing(targets, known, to_the_bit=True)

    def at(node: int) -> list[tuple[Node, Row]]:
        return [(gap, first + node) for gap, first in zip(gaps, values, strict=True)]

    at_nodes = [[(i, rows[node]) for i, rows in frame.nodes.items()] for node in range(Count.NODES - 1)]
    at_nodes.append(list(enumerate(frame.end)))
    least = graph.least(gaps)
    resolutions = [
        (_resolution(problem, problem.switches.all[number].argument), histories[gap][History.RESOLUTION])
        for gap, number in gaps.items()
        if number is not None
    ]
    assembler.add_tape(Part.START_GAPS, tape([*at(0), *resolutions], enumerate(frame.start), Slot.STAGE_TIME))
    assembler.add_tape(Part.PROBE_GAP, tape([(least, Slot.PROBE)], at_nodes[0], Slot.NODE_TIME))
    lines = [line for node, states in enumerate(at_nodes) for line in tape(at(node + 1), states, Slot.NODE_TIME + node)]
    assembler.add_tape(Part.NODE_GAPS, lines)
    return [row for rows in histories.values() for row in rows]


def _resolution(problem: Problem, argument: Node) -> Node:
    graph, motion = problem.graph, problem.motion
    distance = graph.multiply(graph.constant(_ROUNDINGS_IN_A_CYCLE), motion.rounding(argument))
    return graph.apply(Op.FINITE, graph.divide(distance, graph.apply(Op.ABS, motion.speed(argument))))
