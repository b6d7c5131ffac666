"""The tapes and tables of the implicit stepper, and of the solver for the algebraic equations."""

from collections.abc import Sequence

import numpy as np

from gos._kernels.codes import Equations, Op, Part, Slot, Work
from gos.engine.compiler.assembler import Assembler
from gos.engine.compiler.derivatives import Gradient, gradients
from gos.engine.compiler.factorisation import add_factorisation
from gos.engine.compiler.frame import Frame
from gos.engine.compiler.graph import Node
from gos.engine.compiler.problem import Problem, StateNodes
from gos.engine.compiler.program import NO_ROW, Row

# While it relaxes, an unknown moves by at most these shares of its value and of its expected size.
_STRIDE_PER_VALUE, _STRIDE_PER_SIZE = 0.5, 1e-3


class ImplicitStages:
    """`rates` has the row of each state's rate, or of its residual."""

    def __init__(self, problem: Problem, assembler: Assembler, frame: Frame) -> None:
        self._problem, self._assembler, self._frame = problem, assembler, frame
        self._graph = problem.graph
        self._work = [assembler.new_rows(Work.WORK_ROWS)[0] for _ in problem.states]
        self.rates = [work + Work.RATE for work in self._work]
        self._gradients = gradients(self._graph, problem.rates)
        algebraic = problem.algebraic_positions
        self._present_atol: dict[int, tuple[Node, Row]] = {}
        for i, (atol, slope) in zip(algebraic, problem.algebraic_equations().conditioned(), strict=True):
            self._present_atol[i] = atol, assembler.new_row()
            self._gradients[i] = self._gradients[i] | {frame.leaves[i]: slope}
        self._at_start = self._reading(frame.start)
        at_stage = self._reading([work + Work.VALUE for work in self._work])
        self._add_equations(Equations.EVERY_STATE, list(range(len(problem.states))), at_stage)
        if algebraic:
            self._add_equations(Equations.CONSTRAINTS, algebraic, self._at_start)
            self._add_relaxation(algebraic)

    def _reading(self, values: list[Row]) -> dict[Node, Row]:
        return dict(zip(self._frame.leaves, values, strict=True)) | {self._graph.time: Slot.STAGE_TIME}

    def _add_equations(self, equations: Equations, members: list[int], at_stage: dict[Node, Row]) -> None:
        assembler, frame, graph, states = self._assembler, self._frame, self._graph, self._problem.states
        work = [self._work[i] for i in members]
        algebraic = [states[i].is_algebraic for i in members]
        assembler.add_table(
            Part.IMPLICIT_STATES,
            equations,
            curve=frame.curves_of(members),
            atol=[frame.atol[i] for i in members],
            present_atol=[self._present_atol[i][1] if i in self._present_atol else frame.atol[i] for i in members],
            guess_size=[self._guess_size_of(states[i]) for i in members],
            work=work,
            has_rate=np.logical_not(algebraic),
        )
        slopes, leaves = [self._gradients[i] for i in members], [frame.leaves[i] for i in members]
        matrix, varying = add_matrix(assembler, equations, slopes, leaves)
        add_factorisation(assembler, equations, matrix, algebraic, work)

        rates = [(states[i].rate, self.rates[i]) for i in members]
        assembler.add_tape(Part.STAGE_RATES, assembler.computing(rates, at_stage), equations)
        linearised = [*rates, *varying.items(), *self._present_atol.values()]
        if equations is Equations.EVERY_STATE:
            assembler.add_table(Part.DIAGONAL, row=[row for (line, column), row in matrix.items() if line == column])
            if self._problem.rates_use_time:
                drifts = [gradient.get(graph.time, graph.zero) for gradient in self._gradients]
                linearised += [(drift, first + Work.DRIFT) for drift, first in zip(drifts, work, strict=True)]
        assembler.add_tape(Part.LINEARISE, assembler.computing(linearised, self._at_start), equations)

    def _guess_size_of(self, state: StateNodes) -> Row:
        if not state.is_algebraic:
            return NO_ROW
        return self._assembler.row_of(state.size if state.guess_size is None else state.guess_size)

    def _add_relaxation(self, algebraic: list[int]) -> None:
        """One move along each unknown's drift. Near a root that attracts, it is Newton's step."""
        graph, states, leaves = self._graph, self._problem.states, self._frame.leaves
        unknowns = {leaves[i] for i in algebraic}
        if all(states[i].drift is None for i in algebraic) or self._are_linear(algebraic, unknowns):
            return
        moves = []
        for i in algebraic:
            move, drift = graph.zero, states[i].drift
            if drift is not None:
                slope = gradients(graph, [drift])[0].get(leaves[i], graph.zero)
                by_value = graph.multiply(graph.constant(_STRIDE_PER_VALUE), graph.apply(Op.ABS, leaves[i]))
                stride = graph.sum(
                    [(1, by_value), (1, graph.multiply(graph.constant(_STRIDE_PER_SIZE), states[i].size))]
                )
                brake = graph.divide(graph.apply(Op.ABS, drift), stride)
                move = graph.apply(
                    Op.FINITE, graph.divide(drift, graph.sum([(1, graph.apply(Op.ABS, slope)), (1, brake)]))
                )
            moves.append((move, self._work[i]))
        self._assembler.add_tape(Part.RELAX, self._assembler.computing(moves, self._at_start))

    def _are_linear(self, algebraic: list[int], unknowns: set[Node]) -> bool:
        """Whether the algebraic equations are linear in their unknowns, and so have one root."""
        found: list[Gradient] = [self._gradients[i] for i in algebraic]
        slopes = [slope for gradient in found for variable, slope in gradient.items() if variable in unknowns]
        return self._graph.needed(slopes).isdisjoint(unknowns)


def add_matrix(
    assembler: Assembler, equations: Equations, slopes: Sequence[Gradient], leaves: Sequence[Node]
) -> tuple[dict[tuple[int, int], Row], dict[Node, Row]]:
    """List the Jacobian by these leaves. Returns the row of each entry, and the rows that a tape must fill."""
    position = {leaf: column for column, leaf in enumerate(leaves)}
    jacobian = {
        (line, position[variable]): slope
        for line, gradient in enumerate(slopes)
        for variable, slope in gradient.items()
        if variable in position
    }
    varying = {
        slope: assembler.new_row() for slope in dict.fromkeys(jacobian.values()) if assembler.graph.varies[slope]
    }
    matrix = {key: varying[slope] if slope in varying else assembler.row_of(slope) for key, slope in jacobian.items()}
    assembler.add_table(
        Part.MATRIX,
        equations,
        equation=[line for line, _ in matrix],
        unknown=[column for _, column in matrix],
        value=list(matrix.values()),
    )
    return matrix, varying
