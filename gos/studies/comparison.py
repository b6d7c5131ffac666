"""Integrates a full and a reduced system on the same steps, and measures the error between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Op, Part
from gos.arrays import Floats
from gos.dynamics.outputs import with_observed_definitions
from gos.dynamics.system import State, states_in
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.linker import link
from gos.engine.compiler.problem import ATOL, Bound, Options, Problem, Span
from gos.engine.compiler.program import Program
from gos.engine.runtime.driver import Workers, compute
from gos.engine.runtime.job import Inputs, Job
from gos.engine.runtime.tolerance import SizedJob, with_sizes_from
from gos.engine.runtime.work import Outcome, Work
from gos.errors import GosError
from gos.model.description import Description
from gos.studies.levels import from_levels, variation_levels
from gos.studies.options import check_method
from gos.studies.physical import units_of_states
from gos.syntax.tree import Expr

MEASURES = ("size", "variation")
AFTER = "after"  # the key of an input: the elapsed time from which the error counts
FEWEST_STEPS = 5  # longer steps stay within rtol, but blur a small difference between the models


@dataclass(frozen=True)
class Cutoff:
    """The key of an input: the integral of a state's squared difference at which to give a point up."""

    state: State


class Measured(NamedTuple):
    """The integrals of a comparison by variation, as [point, observed state]. They are NaN where a point failed."""

    difference: Floats
    variation: Floats
    size: Floats
    outcome: Outcome

    def divisors(self, measure: str) -> Floats:
        return self.variation if measure == "variation" else self.size

    def errors(self, measure: str) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.difference == 0, 0.0, self.difference / self.divisors(measure))


def measured(job: Job, count: int, workers: Workers) -> Measured:
    return measured_work(job, job.program.count(Part.PAIRS), count, workers)


def measured_work(job: Work, observed: int, count: int, workers: Workers) -> Measured:
    integrals = np.empty((count, observed, 4))
    outcome = Outcome.empty(count)._replace(steps=np.empty(count), integrals=integrals)
    compute(job, outcome, workers)
    integrals[outcome.status != 0] = np.nan
    return Measured(integrals[..., 0], integrals[..., 1], integrals[..., 2], outcome)


class Comparison(NamedTuple):
    program: Program

    def job(self, inputs: Inputs, own_point: Inputs | None, rtol: float, atol: float) -> Job:
        """`own_point` has the inputs that differ at the model's own values, if those are known."""
        inputs = {**inputs, ATOL: (atol, 1)}
        job = SizedJob.of(self.program, inputs, rtol)
        return (
            job if own_point is None else with_sizes_from(job, SizedJob.of(self.program, {**inputs, **own_point}, rtol))
        )


def compare_with_model(
    graph: Graph,
    model: Description,
    constant: Callable[[Expr], Node],
    reduced: Bound,
    observed: Sequence[State],
    span_from: Callable[[Node], Span],
    options: Options,
    measure: str = "variation",
    *,
    with_levels: bool = True,
    after: Callable[[Span], Node] | None = None,
    with_cutoffs: bool = False,
    guided: bool = True,
) -> Comparison:
    """Compare a model as it was written with a reduced system. `constant` gives the node of each of its parameters.

    Unscaled maps, reductions, conditions and regimes come through here, so an error means the same in each.
    An observed definition gets a curve, and every unknown is measured from its level. Only a store that was begun
    before maps took levels into account goes without them. The other arguments are those of `compare`.
    """
    system, symbols = with_observed_definitions(model, observed)
    full, reduced = from_levels(graph, model, Bound(system, constant, units_of_states(symbols, system)), reduced)
    levels = variation_levels(model) if with_levels and measure == "variation" else None
    return compare(
        graph, full, reduced, observed, span_from, options, measure,
        levels=levels, after=after, with_cutoffs=with_cutoffs, guided=guided,
    )  # fmt: skip


def compare(
    graph: Graph,
    full: Bound,
    reduced: Bound,
    observed: Sequence[State],
    span_from: Callable[[Node], Span],
    options: Options,
    measure: str = "size",
    *,
    levels: Mapping[State, Sequence[Expr]] | None = None,
    after: Callable[[Span], Node] | None = None,
    with_cutoffs: bool = False,
    guided: bool = True,
) -> Comparison:
    """`span_from` gives the span's nodes from that of the start time.

    The error counts from the elapsed time that `after` gives for that span.
    The floor of the variation measure is taken from the nearest of a state's `levels`, if that is nearer than zero.
    `with_cutoffs`, it takes a Cutoff for each observed state. If it is `guided`, the full model chooses among the
    roots of the reduced model's algebraic equations.
    """
    for system in (full.system, reduced.system):
        check_method(options.method, system)
    problem = Problem.of(graph, full, options)
    if reduced.system.initial and problem.lowering(reduced, {})(reduced.system.start) != problem.start:
        raise GosError("the reduced model starts at another time, so the two models cannot be compared")
    shared = _unreached(problem, reduced)
    index = problem.add(reduced, shared)
    for state in reduced.system.constraints:
        if guided and state in problem.index and state not in shared:
            _follow_the_full_model(problem, full, reduced, index, state)
    problem.cutoffs = [graph.input(Cutoff(state)) for state in observed if with_cutoffs]
    problem.pairs = [(problem.index[state], index[state]) for state in observed]
    problem.about_the_mean = measure == "variation"
    if problem.about_the_mean and levels:
        problem.levels = [_nearest_level(problem, full, state, levels.get(state, ())) for state in observed]
    span = span_from(problem.start)
    problem.after = None if after is None else after(span)
    longest = graph.apply(Op.MIN, span.max_step, graph.divide(span.length, graph.constant(FEWEST_STEPS)))
    problem.set_span(span._replace(max_step=longest))
    return Comparison(link(problem))


def _nearest_level(problem: Problem, full: Bound, state: State, levels: Sequence[Expr]) -> Node | None:
    """The one that is nearest to the state's initial value."""
    graph, start = problem.graph, problem.states[problem.index[state]].initial

    def nearer(a: Node, b: Node) -> Node:
        distances = (graph.apply(Op.ABS, graph.subtract(level, start)) for level in (b, a))
        return graph.select(graph.holds(Op.LESS, *distances), b, a)

    nodes = [graph.apply(Op.FINITE, node) for node in map(problem.lowering(full, {}), levels)]
    return reduce(nearer, nodes) if nodes else None


def _unreached(problem: Problem, reduced: Bound) -> dict[State, int]:
    """The states that the reduction cannot reach, with their positions. They are integrated only once."""
    system = reduced.system
    shared = {state: problem.index[state] for state in system.states if state in problem.index}
    others = {state: -1 - i for i, state in enumerate(system.states) if state not in shared}
    lower = problem.lowering(reduced, shared | others)
    readers: dict[State, list[State]] = {}
    reached = [state for event in system.events for state in event.assignments]  # each model has its own events
    reached += [
        problem.states[problem.graph.nodes[leaf][1]].key for event in problem.events[0] for leaf in event.assignments
    ]
    for state, change in zip(system.states, system.changes, strict=True):
        for read in states_in(change):
            readers.setdefault(read, []).append(state)
        if state in shared:
            twin, (initial, rate) = problem.states[shared[state]], problem.initial_and_rate(system, state, lower)
            starts_alike = twin.is_algebraic or initial == twin.initial
            if twin.is_algebraic != (state in system.constraints) or rate != twin.rate or not starts_alike:
                reached.append(state)
    while reached:
        if shared.pop(state := reached.pop(), None) is not None:
            reached += readers.get(state, [])
    return shared


def _follow_the_full_model(
    problem: Problem, full: Bound, reduced: Bound, index: dict[State, int], state: State
) -> None:
    """An algebraic equation may have several roots. The one to take is where the full model's state would settle."""
    nodes, rate = problem.states[index[state]], full.system.rates.get(state)
    if state not in reduced.system.initial:
        nodes.initial = problem.states[problem.index[state]].initial
    if rate is not None and states_in(rate) <= index.keys():
        nodes.drift = problem.lowering(full, index)(rate)
