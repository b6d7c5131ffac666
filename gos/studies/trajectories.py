"""Programs that sample trajectories at given times."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gos._kernels.codes import Part
from gos.dynamics.system import DynamicSystem, State
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.linker import link
from gos.engine.compiler.problem import Bound, Options, Problem, Span
from gos.engine.compiler.program import Program
from gos.engine.runtime.driver import Workers, compute
from gos.engine.runtime.job import Job
from gos.engine.runtime.work import Outcome
from gos.syntax.tree import Expr
from gos.units import Unit

AT_THE_START = Span(0.0, 1.0, 0.0, 1.0, 0.0)  # an empty span, for the values with which a run begins


class Accuracy(NamedTuple):
    rtol: float
    atol: float | None  # None for a share of each state's size
    budget: Any
    method: str = "auto"


@dataclass(frozen=True)
class Gain:
    """The key of the input that turns a scaled state's values into SI."""

    state: State


class Sampled(NamedTuple):
    outcome: Outcome
    pivoted: int  # how many points needed it
    program: Program


def span_inputs(span: Span, stride: int = 1) -> dict[Hashable, tuple[Any, int]]:
    """Each of the span's entries is a number, or has one for each point."""
    return {key: (value, stride) for key, value in zip(Span._fields, span, strict=True)}


def span_from_inputs(graph: Graph) -> Span:
    return Span(*map(graph.input, Span._fields))


def symbols_in(graph: Graph, numbers: Mapping[str, float]) -> Callable[[Expr], Node]:
    """A symbol without a number is an input."""
    return lambda symbol: graph.constant(numbers[symbol.value]) if symbol.value in numbers else graph.input(symbol)


def sampler(
    system: DynamicSystem,
    numbers: Mapping[str, float],
    units: Mapping[State, Unit] | None,
    sampled: Sequence[State],
    options: Options,
) -> Program:
    """Compile a program that samples states. It takes a Span, the symbols without `numbers`, and Gains if scaled."""
    graph = Graph()
    problem = Problem.of(graph, Bound(system, symbols_in(graph, numbers), units), options)
    problem.set_span(span_from_inputs(graph))
    problem.samples = [(problem.index[state], graph.one if units else graph.input(Gain(state))) for state in sampled]
    return link(problem)


def sample(job: Job, count: int, workers: Workers) -> Sampled:
    """Values that a point does not reach are NaN."""
    assert job.samples is not None
    values = np.empty((count, job.program.count(Part.SAMPLES), job.samples.count))
    outcome = Outcome(*Outcome.empty(count)[:3], np.empty(count), values=values, culprit=np.zeros(count, np.intc))
    return Sampled(outcome, compute(job, outcome, workers), job.program)
