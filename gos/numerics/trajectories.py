"""Programs that sample trajectories at given times."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gos._kernels.codes import Op
from gos.compiler.graph import Graph, Node
from gos.compiler.linker import link
from gos.compiler.problem import Problem
from gos.compiler.program import Program
from gos.dynamics.system import DynamicSystem, State
from gos.runtime.driver import Workers, compute
from gos.runtime.job import Inputs, Job, Outcome, Samples
from gos.scaling.exact import Floats
from gos.syntax.tree import Expr


class Span(NamedTuple):
    """Each a number, or one for each point. An elapsed time e is the sample time origin + unit*e."""

    length: Any
    max_step: Any
    budget: Any
    origin: Any
    unit: Any
    full: Any

    def inputs(self, stride: int = 1) -> dict[Hashable, tuple[Any, int]]:
        return {key: (value, stride) for key, value in self._asdict().items()}


def take_span_from_inputs(problem: Problem, deepen: bool) -> None:
    problem.set_span(*(problem.graph.input(key) for key in Span._fields))
    problem.set_atol(lambda state: problem.graph.input(("atol", state)), deepen)


def sampler(
    ode: DynamicSystem,
    numbers: Mapping[str, float],
    sampled: Sequence[State],
    rounding: Op = Op.COPY,
    backward: bool = False,
    deepen: bool = False,
) -> Program:
    """Its inputs are a Span, each state's ("atol", state) and ("gain", state), and the symbols without `numbers`."""
    graph = Graph()
    problem = Problem(graph, ode, symbols_in(graph, numbers), rounding, backward)
    take_span_from_inputs(problem, deepen)
    problem.samples = [(problem.states[state], graph.input(("gain", state))) for state in sampled]
    return link(problem)


def symbols_in(graph: Graph, numbers: Mapping[str, float]) -> Callable[[Expr], Node]:
    return lambda symbol: graph.constant(numbers[symbol.value]) if symbol.value in numbers else graph.input(symbol)


def sample(program: Program, inputs: Inputs, rtol: float, times: Floats, count: int, workers: Workers) -> Outcome:
    """Values that a point does not reach are NaN."""
    values = np.full((count, len(program.samples), len(times)), np.nan)
    outcome = Outcome.empty(count)._replace(steps=np.empty(count), values=values, sizes=np.empty(values.shape[:2]))
    return compute(Job.of(program, inputs, rtol, Samples.at(times)), outcome, workers)
