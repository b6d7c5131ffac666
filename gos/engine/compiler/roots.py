"""The program of _kernels/roots.pxi, which solves equations that have no time."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from gos._kernels.codes import Equations, Part, Work
from gos.engine.compiler.assembler import Assembler
from gos.engine.compiler.derivatives import gradients
from gos.engine.compiler.factorisation import add_factorisation
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.implicit import add_matrix
from gos.engine.compiler.linker import finished
from gos.engine.compiler.program import NO_ROW, Program, table


class Root(NamedTuple):
    """One unknown. It is the state whose index is its position."""

    guess: Node
    residual: Node
    field: Hashable  # the unknowns of one field follow each other, and are measured by the largest among them
    least_size: Node


def link_roots(graph: Graph, roots: Sequence[Root], columns: Sequence[Hashable]) -> Program:
    """Its outputs are the unknowns. The inputs in `columns` come last, and not among its keys."""
    assembler, count, stage = Assembler(graph), len(roots), Equations.CONSTRAINTS
    values, work = assembler.new_rows(count), [assembler.new_rows(Work.WORK_ROWS)[0] for _ in roots]
    sizes = {field: assembler.new_row() for field in dict.fromkeys(root.field for root in roots)}
    assembler.add_table(
        Part.IMPLICIT_STATES,
        stage,
        curve=table(Part.CURVES, start=values, end=values, shape=[NO_ROW] * count, nodes=[NO_ROW] * count),
        atol=[assembler.row_of(root.least_size) for root in roots],
        present_atol=[sizes[root.field] for root in roots],
        guess_size=[NO_ROW] * count,
        work=work,
        has_rate=[False] * count,
    )
    leaves = [graph.state(i) for i in range(count)]
    matrix, varying = add_matrix(assembler, stage, gradients(graph, (root.residual for root in roots)), leaves)
    # Newton's method makes up for a small pivot, so these are held only to the looser test of a state with a rate.
    add_factorisation(assembler, stage, matrix, [False] * count, work)
    residuals = [(root.residual, first + Work.RATE) for root, first in zip(roots, work, strict=True)]
    known = dict(zip(leaves, values, strict=True))
    assembler.add_tape(Part.STAGE_RATES, assembler.computing(residuals, known), stage)
    assembler.add_tape(Part.LINEARISE, assembler.computing([*residuals, *varying.items()], known), stage)
    assembler.add_table(Part.OUTPUTS, row=values)
    return finished(assembler, [(root.guess, row) for root, row in zip(roots, values, strict=True)], columns)
