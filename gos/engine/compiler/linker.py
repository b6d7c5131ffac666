"""Lays a problem out in rows, and puts its program together."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from gos._kernels.codes import Count, Given, Op, Part, Slot
from gos.engine.compiler.assembler import Assembler
from gos.engine.compiler.explicit import ExplicitStages
from gos.engine.compiler.frame import CURVE_SHAPE_ROWS, Frame
from gos.engine.compiler.graph import COLUMN, Graph, Node
from gos.engine.compiler.implicit import ImplicitStages
from gos.engine.compiler.measures import Measures
from gos.engine.compiler.operations import ops_with
from gos.engine.compiler.problem import Problem, SizeFactor
from gos.engine.compiler.program import Program, Row, Tables
from gos.engine.compiler.switches import SLACK
from gos.engine.compiler.tables import rows_in
from gos.engine.compiler.updates import add_gaps, add_updates
from gos.engine.steppers import TABLEAUS, Tableau
from gos.syntax.functions import Trait

_CONTROL = (
    Slot.GROWTH, Slot.TREND, Slot.MISFITS, Slot.PATIENCE, Slot.FORMER_STEP, Slot.FAILED_PIVOTS, Slot.LAST_CREEP,
    Slot.TIMELESS_STEPS, Slot.NEXT_REVIEW, Slot.LAST_REVIEW,
)  # fmt: skip
_WITH_EDGES = (Op.POW, *ops_with(Trait.EDGES))

# Operations for each state, besides the tapes, in an explicit stage and in an implicit step; and those that a step
# takes whatever its size.
_STAGE_WORK, _IMPLICIT_WORK, _SHARED_WORK = 7.5, 150, 100


def link(problem: Problem) -> Program:
    problem.hold_switches()
    graph, assembler = problem.graph, Assembler(problem.graph)
    frame = Frame(problem, assembler)
    evolving, tableau = _add_steppers(problem, assembler, frame)
    held = add_updates(problem, assembler, frame)
    evolving += add_gaps(problem, assembler, frame)
    gaps = assembler.tables[Part.GAPS, 0]["values"].tolist()
    commits = dict(zip(frame.end, frame.start, strict=True)) | {first + Count.NODES: first for first in gaps}
    assembler.add_table(Part.COMMITS, source=list(commits), target=list(commits.values()))
    measures = Measures(problem, assembler, frame)
    _add_transfers(problem, assembler, frame, [*commits.values(), *evolving], measures.rows)

    initial = [(state.initial, row) for state, row in zip(problem.states, frame.start, strict=True)]
    explicit_work, implicit_work = _work_of_steps(assembler.tables, tableau or TABLEAUS[-1])
    return replace(
        finished(assembler, [*initial, *held, *measures.initial], [SizeFactor(state) for state in measures.sized]),
        given=tuple(frame.given[Given(key)] for key in range(Given.GIVEN_COUNT)),
        tableau=TABLEAUS.index(tableau) if tableau else -1,
        rates_use_time=problem.rates_use_time,
        rates_have_edges=graph.applies(_WITH_EDGES, problem.rates),
        gaps_use_time=graph.time in frame.read_by_gaps,
        gaps_use_constraints=any(
            s.is_algebraic and graph.state(i) in frame.read_by_gaps for i, s in enumerate(problem.states)
        ),
        has_guards=problem.has_guards,
        has_sides=problem.has_sides,
        has_cutoffs=bool(problem.cutoffs),
        slack=SLACK,
        culprits=problem.culprits(),
        doubts=problem.doubts(),
        input_rows=sum(rows_in(graph, edges) for edges in problem.switches.tables),
        rounding=int(problem.rounding),
        explicit_work=explicit_work,
        implicit_work=implicit_work,
    )


def link_expressions(graph: Graph, outputs: Sequence[Node], columns: Sequence[Hashable]) -> Program:
    """A program that only computes these nodes. The inputs in `columns` come last, and not among its keys."""
    assembler = Assembler(graph)
    rows = assembler.new_rows(len(outputs))
    assembler.add_table(Part.OUTPUTS, row=rows)
    return finished(assembler, list(zip(outputs, rows, strict=True)), columns)


def finished(assembler: Assembler, targets: list[tuple[Node, Row]], columns: Sequence[Hashable]) -> Program:
    """Add the setup, which computes the targets and whatever else is fixed for a point."""
    graph = assembler.graph
    assembler.add_tape(Part.SETUP, assembler.setting_up(targets))
    assembler.add_table(Part.CONSTANTS, row=list(assembler.constants.values()))
    last = dict.fromkeys(graph.input(key) for key in columns)
    inputs = [node for node in assembler.inputs if node not in last]
    assembler.add_table(Part.INPUTS, row=[assembler.row_of(node) for node in (*inputs, *last)])
    leaves = [graph.nodes[node] for node in assembler.constants]
    constants = np.array([0 if kind == COLUMN else value for kind, value in leaves], float)
    tabulated = {i: np.frombuffer(value) for i, (kind, value) in enumerate(leaves) if kind == COLUMN}
    counted = {i: np.r_[len(values), values] for i, values in tabulated.items()}
    return Program(assembler.row_count, assembler.tables, constants, [graph.nodes[node][1] for node in inputs], counted)


def _add_steppers(problem: Problem, assembler: Assembler, frame: Frame) -> tuple[list[Row], Tableau | None]:
    """Returns the rows that they keep from one step to the next, and the explicit tableau if there is one."""
    method, kept, tableau, exact = problem.options.method, [], None, set()
    if any(state.is_algebraic for state in problem.states):
        method = "implicit"
    if method != "explicit":
        rates = ImplicitStages(problem, assembler, frame).rates
    if method != "implicit":  # then it takes the first step
        explicit = ExplicitStages(problem, assembler, frame)
        rates, kept, tableau = explicit.rates[0], explicit.first_rates, explicit.tableau
        exact = explicit.exact_and_unread() if problem.rounding is Op.COPY else set()
    assembler.add_table(
        Part.STATES,
        value=frame.start,
        rate=rates,
        atol=frame.atol,
        curve=frame.curves_of(list(range(len(rates)))),
        has_rate=[not state.is_algebraic for state in problem.states],
        limits_first_step=[i not in exact for i in range(len(rates))],
    )
    return kept, tableau


def _work_of_steps(tables: Tables, tableau: Tableau) -> tuple[float, float]:
    """The operations in an explicit step, and in an implicit one."""

    def length(*parts: Part) -> int:
        return sum(len(tables.get((part, 0), ())) for part in parts)

    states = length(Part.STATES)
    explicit = (_STAGE_WORK * states + length(Part.RATES)) * (tableau.stages - 1)
    solves = 9 * length(Part.FORWARD_PRODUCTS, Part.BACK_PRODUCTS)
    factoring = length(Part.FACTOR, Part.FACTOR_PRODUCTS) or states**3 / 30  # which LAPACK then does
    implicit = _IMPLICIT_WORK * states + 8 * length(Part.STAGE_RATES) + length(Part.LINEARISE) + factoring + solves
    return explicit + _SHARED_WORK, implicit + _SHARED_WORK


def _add_transfers(
    problem: Problem, assembler: Assembler, frame: Frame, evolving: list[Row], measuring: list[Row]
) -> None:
    """What a lane takes along from the staging block, and to the parked block."""
    curves, graph = frame.curves, problem.graph
    progress = [Slot.ELAPSED, Slot.STEP, Slot.STEPS, *measuring]
    if problem.samples:
        progress += [Slot.CURSOR, *(frame.given[key] for key in (Given.PRECISION, Given.SPAN, Given.START_SLACK))]
    carried = [*progress, *_CONTROL, *evolving, *assembler.fixed.values(), *assembler.inputs.values()]
    if (Part.UPDATE, 0) in assembler.tables:
        carried += [Slot.NEXT_BREAK, *assembler.held.values()]
    parked = [
        *(carried if problem.has_guards else progress),
        *curves["start"],
        *curves["end"],
        *(shape + row for shape in curves["shape"] for row in range(CURVE_SHAPE_ROWS)),
        *(first + node for first in assembler.tables[Part.GAPS, 0]["values"] for node in range(Count.NODES + 1)),
        *(assembler.row_of(node) for node in frame.read_by_gaps if not graph.varies[node] or node in assembler.held),
        frame.given[Given.END_ORIGIN],
        frame.given[Given.END_UNIT],
    ]
    for part, rows in ((Part.CARRIED, carried), (Part.PARKED, parked)):
        assembler.add_table(part, row=sorted(set(rows) - set(assembler.constants.values())))
