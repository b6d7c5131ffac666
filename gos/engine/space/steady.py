"""Solves a steady system on a mesh: by Newton's method, and where that fails, by letting it settle in a false time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Equations, Op, Part, Status
from gos.arrays import Floats, Indices
from gos.dynamics.space.jets import factor_of, in_jets
from gos.dynamics.space.system import End, FieldSystem, Jet
from gos.dynamics.system import State
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.program import Program
from gos.engine.compiler.roots import Root, link_roots
from gos.engine.runtime import cores
from gos.engine.runtime.work import Poll
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.discretisation import Discretisation
from gos.engine.space.elements import Topology
from gos.engine.space.evaluation import Leaves, indices_of
from gos.engine.space.keys import COLUMN, LEVEL, SIZE
from gos.engine.space.operators import Profile, undefined_unless
from gos.engine.space.programs import compiled_once, inputs_of
from gos.engine.space.refinement import Statuses, is_among
from gos.syntax.tree import ZERO

_IS_GIVEN, _INERTIA = "is given", "inertia"  # the keys of inputs

_LEAST_SIZE, _LEAST_PER_LEVEL = 1e-9, 1e-7  # of the expected size, and of the level
# The inertia is one over the step in false time. Its unit is the rate of diffusion across the domain.
_FIRST_INERTIA, _LEAST_INERTIA, _MOST_INERTIA = 1e3, 1e-1, 1e9
_EASING, _BRAKING, _MOST_FALSE_STEPS = 4.0, 8.0, 64
_RUNNING_AWAY = 100  # times the least inertia that it has done with
_ENTRIES_BETWEEN_POLLS = 10**7


class SteadyStates(NamedTuple):
    states: Floats  # [value, point], measured from the levels
    status: Statuses

    def take(self, points: Indices, other: "SteadyStates") -> None:
        self.states[:, points], self.status[points] = other


def solve_steady(system: FieldSystem, batch: Batch, mesh: Mesh, guess: Floats | None, poll: Poll) -> SteadyStates:
    """A `guess` is tried before the system's own. Where that is NaN, nothing is. One that runs away underflows."""

    def newton(points: Indices, start: Floats | None, inertia: Floats | None = None) -> SteadyStates:
        is_whole = len(points) == len(batch)
        some = (batch, mesh) if is_whole else (batch.only(points), mesh.only(points))
        return _newton(system, *some, start, inertia, poll)

    solved = newton(np.arange(len(batch)), guess)
    if guess is not None:
        solved.status[np.isnan(guess[0])] = Status.NOT_COMPUTED
        if (failed := np.flatnonzero(~is_among(solved.status, Status.OK, Status.NOT_COMPUTED))).size:
            solved.take(failed, newton(failed, None))
    failed = np.flatnonzero(is_among(solved.status, Status.NO_SOLUTION, Status.SINGULAR))
    if failed.size and _is_linear(_program(system, mesh.topology, False)):
        solved.status[failed] = Status.SINGULAR
    elif failed.size:
        settled = _settled(failed, newton)
        is_better = settled.status != Status.NO_SOLUTION
        solved.take(failed[is_better], SteadyStates(settled.states[:, is_better], settled.status[is_better]))
    solved.states[:, solved.status != Status.OK] = np.nan
    return solved


def _is_linear(program: Program) -> bool:
    """Whether the Jacobian takes no instructions of its own."""
    return len({len(program.tables[part, Equations.CONSTRAINTS]) for part in (Part.LINEARISE, Part.STAGE_RATES)}) == 1


def raised(system: FieldSystem, states: Floats, coarse: Topology, fine: Topology) -> Floats:
    """The same polynomials, at the nodes of a higher degree."""
    before, after = indices_of(system, coarse), indices_of(system, fine)
    found = np.empty((max(int(each.max()) for each in after.values()) + 1, states.shape[1]))
    for state, indices in after.items():
        values = states[before[state]]
        found[indices] = coarse.at_nodes_of(fine, values) if state in system.spread else values
    return found


def _settled(points: Indices, newton: Callable[[Indices, Floats | None, Floats], SteadyStates]) -> SteadyStates:
    """Implicit steps in a false time, ever longer while they succeed (Kelley and Keyes, SIAM J. Numer. Anal. 35, 1998).

    So it tends to the solution that the process would reach from the guess.
    """
    inertia = np.full(len(points), _MOST_INERTIA)
    states, status = newton(points, None, inertia)
    is_open, inertia = status == Status.OK, np.full(len(points), _FIRST_INERTIA)
    status[:], has_braked, least = Status.NO_SOLUTION, np.zeros(len(points), bool), inertia.copy()
    for _ in range(_MOST_FALSE_STEPS):
        if not (going := np.flatnonzero(is_open)).size:
            break
        is_last = inertia[going] < _LEAST_INERTIA
        step = newton(points[going], states[:, going], np.where(is_last, 0, inertia[going]))
        is_taken = step.status == Status.OK
        states[:, going[is_taken]] = step.states[:, is_taken]
        status[going[is_taken & is_last]] = Status.OK
        inertia[going] *= np.where(is_taken, np.where(has_braked[going], 1, 1 / _EASING), _BRAKING)
        has_braked[going], least = ~is_taken, np.minimum(least, inertia)
        is_open[going] = ~(is_taken & is_last) & (inertia[going] < _MOST_INERTIA)
    status[(status != Status.OK) & (inertia > _RUNNING_AWAY * least)] = Status.STEP_UNDERFLOW
    return SteadyStates(states, status)


def _newton(
    system: FieldSystem, batch: Batch, mesh: Mesh, guess: Floats | None, inertia: Floats | None, poll: Poll
) -> SteadyStates:
    program = _program(system, mesh.topology, inertia is not None)
    count, size = program.count(Part.OUTPUTS), len(batch)
    given = batch.inputs(mesh.breaks) | {_IS_GIVEN: (np.full(1, float(guess is not None)), 1)}
    inputs = inputs_of(program, given if inertia is None else given | {_INERTIA: (inertia, 1)})
    solved = SteadyStates(np.empty((count, size)), np.empty(size, np.uint8))

    def run(points: Indices, lapack: tuple[object, object] | None, most: int) -> None:
        for some in (points[first : first + most] for first in range(0, len(points), most)):
            poll()
            own = [(values[some] if len(values) > 1 else values, 1) for values, _ in inputs]
            columns = np.zeros((count, 1)) if guess is None else np.ascontiguousarray(guess[:, some])
            part = SteadyStates(np.empty((count, len(some))), np.empty(len(some), np.uint8))
            lanes = 1 if lapack else cores.lanes_for(program, len(some))
            cores.loaded(program, cores.variant(), lanes).find_roots(own, columns, *part, lapack)
            solved.take(some, part)

    run(np.arange(size), None, max(_ENTRIES_BETWEEN_POLLS // program.size, 64))
    if (singular := np.flatnonzero(solved.status == Status.SINGULAR)).size:
        run(singular, cores.lapack(), max(_ENTRIES_BETWEEN_POLLS // count**3, 1))
    return solved


@compiled_once
def _program(system: FieldSystem, topology: Topology, has_inertia: bool) -> Program:
    graph = Graph()
    discrete = Discretisation(graph, system, topology, Leaves(graph.state, graph.zero))
    residuals, usual = discrete.changes(), discrete.initial()
    divisors = list(discrete.evaluation.divisors)
    columns = [(COLUMN, i) for i in range(len(usual))]
    guesses = [
        graph.select(graph.input(_IS_GIVEN), graph.input(key), own) for key, own in zip(columns, usual, strict=True)
    ]
    if has_inertia:
        at_guess = {graph.state(i): guess for i, guess in enumerate(guesses)}
        for i, mass in enumerate(discrete.at_nodes(lambda state: _masses(system, discrete, state))):
            factor = graph.multiply(graph.input(_INERTIA), graph.apply(Op.FINITE, graph.rebuilt(mass, at_guess)))
            residuals[i] = graph.subtract(
                residuals[i], graph.multiply(factor, graph.subtract(graph.state(i), guesses[i]))
            )
    residuals[0] = graph.apply(Op.ADD, residuals[0], _beyond_a_pole(graph, divisors, usual))
    least = {state: _least_size(graph, state) for state in system.states}
    roots = [Root(g, r, state, least[state]) for g, r, state in zip(guesses, residuals, discrete.owners, strict=True)]
    return link_roots(graph, roots, columns)


def _least_size(graph: Graph, state: State) -> Node:
    by_level = graph.multiply(graph.constant(_LEAST_PER_LEVEL), graph.apply(Op.ABS, graph.input((LEVEL, state))))
    return graph.apply(Op.MAX, by_level, graph.multiply(graph.constant(_LEAST_SIZE), graph.input((SIZE, state))))


def _beyond_a_pole(graph: Graph, divisors: list[Node], usual: list[Node]) -> Node:
    """NaN once a divisor has changed its sign. Past c = -Km, c/(Km + c) has solutions that no process reaches."""
    at_guess = {graph.state(i): guess for i, guess in enumerate(usual)}
    products = [graph.multiply(graph.apply(Op.SIGN, graph.rebuilt(each, at_guess)), each) for each in divisors]
    return undefined_unless(graph, graph.holds(Op.LESS_EQUAL, graph.zero, graph.least([graph.one, *products])))


def _masses(system: FieldSystem, discrete: Discretisation, state: State) -> Profile:
    """The factor of the derivative in false time, with the sign that lets the highest one in space damp."""
    evaluation, order = discrete.evaluation, system.orders.get(state.unknown, 0)
    if not order:
        return discrete.joined(state, ZERO)
    graph, length = evaluation.graph, evaluation.operators.length
    leading = factor_of(Jet(state, order), in_jets(system.changes[state], system.space, system.spread))
    leans_left = 2 * sum(jet.state == state and jet.place is End.LEFT for jet in system.boundary) > order
    sign = (-1) ** (order // 2 + 1) * (-1 if order % 2 and not leans_left else 1)
    factor = graph.divide(graph.constant(sign), graph.power(length, graph.constant(order)))
    return [[each.times(factor) for each in row] for row in discrete.joined(state, leading)]
