"""Lays a problem out in rows, and puts its program together."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from gos._kernels.codes import Count, Given, Part, Slot
from gos.compiler.assembler import Assembler, Instruction
from gos.compiler.explicit import ExplicitStages
from gos.compiler.frame import CURVE_SHAPE_ROWS, Frame
from gos.compiler.graph import Graph, Node
from gos.compiler.implicit import ImplicitStages
from gos.compiler.measures import Measures
from gos.compiler.problem import Problem, SizeFactor
from gos.compiler.program import Program, Row, Tables

_CONTROL = (Slot.GROWTH, Slot.TREND, Slot.MISFITS, Slot.PATIENCE, Slot.FORMER_STEP, Slot.FAILED_PIVOTS)

# Operations in a step, for each state and besides the tapes; and those that a step takes whatever its size.
_EXPLICIT_WORK, _IMPLICIT_WORK, _SHARED_WORK = 45, 150, 100


def link(problem: Problem) -> Program:
    graph, assembler = problem.graph, Assembler(problem.graph)
    frame = Frame(problem, assembler)
    evolving = _add_steppers(problem, assembler, frame)
    assembler.add_table(Part.BREAKS, row=[assembler.row_of(node) for node in dict.fromkeys(problem.breaks)])
    commits = dict(zip(frame.end, frame.start, strict=True))
    if problem.gap is not None:
        _add_stops(problem.gap, assembler, frame)
        commits[Slot.GAP + Count.NODES] = Slot.GAP
    assembler.add_table(Part.COMMITS, source=list(commits), target=list(commits.values()))
    measures = Measures(problem, assembler, frame)
    _add_transfers(problem, assembler, frame, [*commits.values(), *evolving], measures.rows)

    initial = [(state.initial, row) for state, row in zip(problem.states, frame.start, strict=True)]
    return replace(
        _finished(assembler, [*initial, *measures.initial], [SizeFactor(state) for state in measures.sized]),
        given=tuple(frame.given[Given(key)] for key in range(Given.GIVEN_COUNT)),
        rates_use_time=problem.rates_use_time,
        stops_use_time=graph.time in frame.read_by_stop,
        rounding=int(problem.rounding),
        cost_ratio=_cost_ratio(assembler.tables),
    )


def link_expressions(graph: Graph, outputs: Sequence[Node], columns: Sequence[Hashable]) -> Program:
    """A program that only computes these nodes. The inputs in `columns` come last, and not among its keys."""
    assembler = Assembler(graph)
    rows = assembler.new_rows(len(outputs))
    assembler.add_table(Part.OUTPUTS, row=rows)
    return _finished(assembler, list(zip(outputs, rows, strict=True)), columns)


def _finished(assembler: Assembler, targets: list[tuple[Node, Row]], columns: Sequence[Hashable]) -> Program:
    """Add the setup, which computes the targets and whatever else is fixed for a point."""
    graph = assembler.graph
    assembler.add_tape(Part.SETUP, assembler.setting_up(targets))
    assembler.add_table(Part.CONSTANTS, row=list(assembler.constants.values()))
    last = dict.fromkeys(graph.input(key) for key in columns)
    inputs = [node for node in assembler.inputs if node not in last]
    assembler.add_table(Part.INPUTS, row=[assembler.row_of(node) for node in (*inputs, *last)])
    constants = np.array([graph.nodes[node][1] for node in assembler.constants], float)
    return Program(assembler.row_count, assembler.tables, constants, [graph.nodes[node][1] for node in inputs])


def _add_steppers(problem: Problem, assembler: Assembler, frame: Frame) -> list[Row]:
    """Returns the rows that they keep from one step to the next."""
    method, kept = problem.options.method, []
    if any(state.is_algebraic for state in problem.states):
        method = "implicit"
    if method != "explicit":
        rates = ImplicitStages(problem, assembler, frame).rates
    if method != "implicit":  # then it takes the first step
        explicit = ExplicitStages(problem, assembler, frame)
        rates, kept = explicit.rates[0], explicit.first_rates
    assembler.add_table(Part.STATES, value=frame.start, rate=rates, atol=frame.atol)
    return kept


def _cost_ratio(tables: Tables) -> float:
    """Of an implicit step to an explicit one."""

    def length(*parts: Part) -> int:
        return sum(len(tables.get((part, 0), ())) for part in parts)

    states = length(Part.STATES)
    explicit = _EXPLICIT_WORK * states + 6 * length(Part.RATES)
    solves = 9 * length(Part.FORWARD_PRODUCTS, Part.BACK_PRODUCTS)
    factoring = length(Part.FACTOR, Part.FACTOR_PRODUCTS) or states**3 / 30  # which LAPACK then does
    implicit = _IMPLICIT_WORK * states + 8 * length(Part.STAGE_RATES) + length(Part.LINEARISE) + factoring + solves
    return (implicit + _SHARED_WORK) / (explicit + _SHARED_WORK)


def _add_stops(gap: Node, assembler: Assembler, frame: Frame) -> None:
    def tape(target: int, states: Iterable[tuple[int, Row]], time: Row) -> list[Instruction]:
        known = {frame.leaves[i]: row for i, row in states} | {assembler.graph.time: time}
        return assembler.computing([(gap, Slot.GAP + target)], known)

    at_nodes = [[(i, rows[node]) for i, rows in frame.nodes.items()] for node in range(Count.NODES - 1)]
    at_nodes.append(list(enumerate(frame.end)))
    assembler.add_tape(Part.START_STOP, tape(0, enumerate(frame.start), Slot.STAGE_TIME))
    assembler.add_tape(Part.PROBE_STOP, tape(0, at_nodes[0], Slot.NODE_TIME))
    assembler.add_tape(
        Part.NODE_STOPS,
        [line for node, states in enumerate(at_nodes) for line in tape(node + 1, states, Slot.NODE_TIME + node)],
    )


def _add_transfers(
    problem: Problem, assembler: Assembler, frame: Frame, evolving: list[Row], measuring: list[Row]
) -> None:
    """What a lane takes along from the staging block, and to the parked block."""
    curves = frame.curves
    progress = [Slot.ELAPSED, Slot.STEP, Slot.STEPS, *measuring]
    if problem.samples:
        progress += [Slot.CURSOR, frame.given[Given.PRECISION], frame.given[Given.SPAN]]
    parked = [
        *progress,
        *curves["start"],
        *curves["end"],
        *(shape + row for shape in curves["shape"] for row in range(CURVE_SHAPE_ROWS)),
        *(Slot.GAP + node for node in range(Count.NODES + 1)),
        *(assembler.row_of(node) for node in frame.read_by_stop if not problem.graph.varies[node]),
        frame.given[Given.END_ORIGIN],
        frame.given[Given.END_UNIT],
    ]
    carried = [*progress, *_CONTROL, *evolving, *assembler.fixed.values(), *assembler.inputs.values()]
    for part, rows in ((Part.CARRIED, carried), (Part.PARKED, parked)):
        assembler.add_table(part, row=sorted(set(rows) - set(assembler.constants.values())))
