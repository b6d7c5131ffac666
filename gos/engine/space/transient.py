"""Integrates discretised systems in time, for samples of one or for the error between two."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Part, Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.system import FieldSystem
from gos.dynamics.system import State
from gos.engine.compiler.graph import STATE, Graph, Node
from gos.engine.compiler.linker import link
from gos.engine.compiler.problem import ATOL, BUDGET, Options, Problem, Span, StateNodes
from gos.engine.compiler.program import Program
from gos.engine.runtime.job import Job, Samples
from gos.engine.runtime.tolerance import SizedJob
from gos.engine.runtime.work import Outcome, Poll
from gos.engine.space import keys
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.combinations import Combination
from gos.engine.space.discretisation import Discretisation
from gos.engine.space.elements import Topology
from gos.engine.space.evaluation import Leaves
from gos.engine.space.programs import compiled_once
from gos.syntax.tree import Expr

_SEED_PER_RTOL = 0.01  # so the two degrees start a front from different lengths, and that is checked too


class Stepping(NamedTuple):
    rtol: float
    budget: int
    poll: Poll


class Observed(NamedTuple):
    """A quantity of the full model, and what stands for it in the reduced one."""

    state: State  # the unknown that it is; or for a derivative, any other key
    full: Expr
    reduced: Expr


class Moments(NamedTuple):
    """Means over the time, as [element, node, point]. The full model's values are measured from their level."""

    difference: Floats  # of the squared difference
    mean: Floats
    variance: Floats


class Compared(NamedTuple):
    moments: list[Moments]
    sizes: dict[State, Floats]
    outcome: Outcome  # its end is a share of the span


def sampled(system: FieldSystem, batch: Batch, mesh: Mesh, times: Floats, stepping: Stepping) -> tuple[Floats, Outcome]:
    """The states as [value, time, point], at rising shares of the span. Those that a point does not reach are NaN."""
    program = _sampler(system, mesh.topology)
    outcome = Outcome.empty(len(batch))._replace(
        steps=np.empty(len(batch)), values=np.empty((len(batch), program.count(Part.SAMPLES), len(times)))
    )
    _job(program, system, batch, mesh, stepping, Samples.at(times)).fill(0, outcome, stepping.poll)
    outcome.status[outcome.status == Status.STOPPED_AT_START] = Status.OK  # a trajectory of one point is no failure
    return np.ascontiguousarray(outcome.values.transpose(1, 2, 0)), outcome


def compared(
    systems: Sequence[FieldSystem], observed: Sequence[Observed], batch: Batch, mesh: Mesh, stepping: Stepping
) -> Compared:
    """Both systems take the same steps, so that the errors of those cancel in a small difference."""
    program, positions, of_states = _comparer(tuple(systems), tuple(observed), mesh.topology)
    outcome = Outcome.empty(len(batch))._replace(integrals=np.empty((len(batch), program.count(Part.PAIRS), 4)))
    _job(program, systems[0], batch, mesh, stepping, None).fill(0, outcome, stepping.poll)
    outcome.integrals[outcome.status != Status.OK] = np.nan
    difference, _, square, mean = outcome.integrals.transpose(2, 1, 0)
    counted = outcome.end * batch.span - batch.after
    difference, square = difference / counted, square / counted
    moments = [Moments(difference[at], mean[at], np.maximum(square[at] - mean[at] ** 2, 0)) for at in positions]
    return Compared(moments, {state: np.sqrt(square[at].max(axis=0)) for state, at in of_states.items()}, outcome)


def _job(
    program: Program, system: FieldSystem, batch: Batch, mesh: Mesh, stepping: Stepping, samples: Samples | None
) -> Job:
    fronts = [batch.sizes[end.value] for end in system.domain.ends if end.value in batch.sizes]
    inputs = batch.inputs(mesh.breaks) | {keys.SEED: (_SEED_PER_RTOL * stepping.rtol * sum(fronts), 1)}
    inputs[keys.FEWEST_STEPS] = _fewest_steps(stepping.rtol), 1
    return SizedJob.of(
        program, inputs | {ATOL: (stepping.rtol, 1), BUDGET: (stepping.budget, 1)}, stepping.rtol, samples
    )


def _fewest_steps(rtol: float) -> float:
    """They grow as those of a fifth-order method do. Two runs with the same steps would hide their error in time."""
    return 5 * (3e-3 / rtol) ** 0.2


def _new_problem() -> Problem:
    graph = Graph()
    problem, span = Problem(graph, graph.input(keys.START), Options("implicit", adaptive=False)), graph.input(keys.SPAN)
    longest = graph.divide(span, graph.input(keys.FEWEST_STEPS))
    problem.set_span(Span(span, longest, graph.zero, graph.divide(graph.one, span), graph.one))
    return problem


def _add(problem: Problem, system: FieldSystem, topology: Topology, slot: int) -> Discretisation:
    graph, first = problem.graph, len(problem.states)
    leaves = Leaves(lambda i: graph.state(first + i), problem.time, slot, problem.origins)
    discrete = Discretisation(graph, system, topology, leaves)
    initial = discrete.initial()
    for state, *nodes in zip(discrete.owners, initial, discrete.changes(), discrete.sizes(initial), strict=True):
        problem.states.append(StateNodes(state, nodes[0], nodes[1], nodes[2], state in system.residuals, graph.zero))
    problem.stops += discrete.stops()
    index = {state: first + int(indices.min()) for state, indices in discrete.evaluation.indices.items()}
    problem.add_events(discrete.events(), discrete.evaluation.lowering(None), index)
    return discrete


@compiled_once
def _sampler(system: FieldSystem, topology: Topology) -> Program:
    problem = _new_problem()
    _add(problem, system, topology, 0)
    problem.samples = [(i, problem.graph.one) for i in range(len(problem.states))]
    return link(problem)


@compiled_once
def _comparer(
    systems: tuple[FieldSystem, ...], observed: tuple[Observed, ...], topology: Topology
) -> tuple[Program, list[Indices], dict[State, Indices]]:
    """With the positions of the pairs: of each observed quantity, and of those that tell each state's size."""
    problem = _new_problem()
    models = [_add(problem, system, topology, slot) for slot, system in enumerate(systems)]
    own = list(problem.states)
    curves = _Curves(problem)
    pairs: dict[tuple[int, int], int] = {}
    positions = []
    for each in observed:
        both = np.broadcast_arrays(*curves.of(each, models))
        flat = [
            pairs.setdefault(pair, len(pairs)) for pair in zip(*(side.ravel().tolist() for side in both), strict=True)
        ]
        positions.append(np.reshape(flat, both[0].shape))
    by_full, of_states = {full: position for (full, _), position in pairs.items()}, dict[State, list[int]]()
    for i, nodes in enumerate(own):
        if i < len(models[0].owners) or nodes.key not in systems[0].changes:
            position = by_full[i] if i in by_full else pairs.setdefault((i, i), len(pairs))
            of_states.setdefault(nodes.key, []).append(position)
    problem.pairs, problem.about_the_mean, problem.after = list(pairs), True, problem.graph.input(keys.AFTER)
    return link(problem), positions, {state: np.array(some) for state, some in of_states.items()}


class _Curves:
    """Only a state has a curve to integrate. Any other value becomes an algebraic one."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._added: dict[Node, int] = {}

    def of(self, observed: Observed, models: Sequence[Discretisation]) -> Iterator[Indices]:
        graph = self._problem.graph
        level = Combination.of(graph, graph.input((keys.LEVEL, observed.state)))
        for model, expr in zip(models, (observed.full, observed.reduced), strict=True):
            profile = model.evaluation.shown(expr)
            yield np.array([[self._index((each - level).node, observed.state) for each in row] for row in profile])

    def _index(self, node: Node, key: State) -> int:
        graph, states = self._problem.graph, self._problem.states
        if graph.nodes[node][0] == STATE:
            return graph.nodes[node][1]
        if node not in self._added:
            self._added[node] = index = len(states)
            residual, size = graph.subtract(node, graph.state(index)), graph.input((keys.SIZE, key))
            states.append(StateNodes(key, graph.zero, residual, size, True, graph.zero))
        return self._added[node]
