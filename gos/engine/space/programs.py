"""Keeps the programs of fields, and computes quantities from the values at the nodes."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from gos.arrays import Floats, Indices
from gos.dynamics.space.system import FieldSystem
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.linker import link_expressions
from gos.engine.compiler.program import Program
from gos.engine.runtime import cores
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.elements import Topology
from gos.engine.space.evaluation import Evaluation, Leaves
from gos.engine.space.keys import COLUMN
from gos.syntax.tree import Expr

Compiler = TypeVar("Compiler", bound=Callable[..., Any])

_TIME = "time"
_COMPILING = threading.RLock()


def compiled_once(compiler: Compiler) -> Compiler:
    """Threads that need the same program at once would otherwise each compile it."""
    kept = lru_cache(maxsize=48)(compiler)

    @wraps(compiler)
    def locked(*arguments: Hashable) -> Any:
        with _COMPILING:
            return kept(*arguments)

    return cast(Compiler, locked)


def inputs_of(program: Program, inputs: Mapping[Hashable, tuple[Floats, int]]) -> list[tuple[Floats, int]]:
    return [inputs[key] for key in program.input_keys]


def quantities_at(
    system: FieldSystem, exprs: Sequence[Expr], batch: Batch, mesh: Mesh, states: Floats, times: Floats
) -> list[Floats]:
    """From states [value, time, point] to profiles [element, node, time, point]. `times` are [time, point]."""
    program, positions = _evaluator(system, tuple(exprs), mesh.topology)
    inputs = batch.inputs(mesh.breaks) | {_TIME: (np.ascontiguousarray(times).ravel(), 1)}
    results = np.empty((max(int(each.max()) for each in positions) + 1, *states.shape[1:]))
    kernel = cores.loaded(program, cores.variant(), cores.lanes_for(program, results[0].size))
    columns = np.ascontiguousarray(states).reshape(len(states), -1)
    kernel.evaluate(inputs_of(program, inputs), columns, results.reshape(len(results), -1))
    return [results[each] for each in positions]


@compiled_once
def _evaluator(system: FieldSystem, exprs: tuple[Expr, ...], topology: Topology) -> tuple[Program, list[Indices]]:
    graph = Graph()
    evaluation = Evaluation(graph, system, topology, Leaves(lambda i: graph.input((COLUMN, i)), graph.input(_TIME)))
    outputs: dict[Node, int] = {}
    positions = [
        np.array([[outputs.setdefault(each.node, len(outputs)) for each in row] for row in evaluation.shown(expr)])
        for expr in exprs
    ]
    count = max(int(each.max()) for each in evaluation.indices.values()) + 1
    return link_expressions(graph, list(outputs), [(COLUMN, i) for i in range(count)]), positions
