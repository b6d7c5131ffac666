"""Turns a field system into one equation and one initial value for each node."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from gos._kernels.codes import Op
from gos.dynamics.space.jets import factor_of, in_jets, local_jets
from gos.dynamics.space.system import SHARE, End, FieldSystem, Jet
from gos.dynamics.system import Event, State
from gos.engine.compiler.graph import Graph, Node
from gos.engine.space.combinations import Combination
from gos.engine.space.elements import Topology
from gos.engine.space.evaluation import Evaluation, Inside, Leaves
from gos.engine.space.keys import LEVEL, SEED, SIZE
from gos.engine.space.operators import Profile
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, name


class Discretisation:
    """Its lists have an entry for each value of each state, in the order of `evaluation.indices`."""

    def __init__(self, graph: Graph, system: FieldSystem, topology: Topology, leaves: Leaves) -> None:
        self._graph, self._system, self._topology, self._leaves = graph, system, topology, leaves
        self.evaluation = Evaluation(graph, system, topology, leaves)
        indices = self.evaluation.indices
        self.owners = [state for state, own in indices.items() for _ in range(own.max() - own.min() + 1)]

    def changes(self) -> list[Node]:
        """The rates and residuals."""
        return self.at_nodes(self._change)

    def initial(self) -> list[Node]:
        """Measured from the levels."""
        graph, found = self._graph, self.at_nodes(self._initial)
        leaves = [self._leaves.state(i) for i in range(len(found))]
        for _ in self._system.states:  # a field's places may hang on a front, and an integral hangs on the field
            known = {leaf: node for leaf, node in zip(leaves, found, strict=True) if not graph.varies[node]}
            if len(known) < len(found):
                known[graph.time] = graph.zero
                found = [graph.rebuilt(node, known) for node in found]
        return found

    def sizes(self, initial: list[Node]) -> list[Node]:
        """What the tolerances are shares of. A front that starts from nothing is followed from its first length."""
        graph, sizes = self._graph, [self._graph.input((SIZE, state)) for state in self.owners]
        for _, front in self._fronts():
            at_start = {self._leaves.state(i): node for i, node in enumerate(initial)} | {graph.time: graph.zero}
            index, length = self.owners.index(front), graph.rebuilt(self.evaluation.operators.length, at_start)
            sizes[index] = graph.apply(Op.MIN, sizes[index], length)
        return sizes

    def stops(self) -> Iterator[Node]:
        """Their gaps. A test of a field stops the run once it holds anywhere."""
        everywhere = [Inside(e, j) for e in range(self._topology.count) for j in range(self._topology.degree + 1)]
        for test in self._system.stops:
            sites = everywhere if self.evaluation.is_local(test) else [None]
            yield from (self.evaluation.lowering(site).gap(test) for site in sites if test != algebra.FALSE)

    def events(self) -> Iterator[Event]:
        """With each new value measured from its level."""
        for event in self._system.events:
            values = {state: algebra.subtract(new, name((LEVEL, state))) for state, new in event.assignments.items()}
            yield event._replace(assignments=values)

    def at_nodes(self, profile_of: Callable[[State], Profile]) -> list[Node]:
        """One node for each value, from a profile for each state that has no jumps."""
        found: dict[int, Combination] = {}
        for state, indices in self.evaluation.indices.items():
            for row, values in zip(indices.tolist(), profile_of(state), strict=True):
                found |= dict(zip(row, values, strict=True))
        return [found[i].node for i in range(len(found))]

    def joined(self, state: State, expr: Expr) -> Profile:
        """An expression at the nodes of a state."""
        if state not in self._system.spread:
            return [[self.evaluation.value(expr, None)]]
        return self._without_jumps(state, self.evaluation.profile(expr))

    def _without_jumps(self, state: State, profile: Profile) -> Profile:
        capacity = self._system.capacities.get(state)
        return self.evaluation.operators.joined(
            profile, None if capacity is None else self.evaluation.profile(capacity)
        )

    def _change(self, state: State) -> Profile:
        system = self._system
        change = system.changes[state]
        if state not in system.spread:
            return self.joined(state, change)
        carried = algebra.times(self._mesh_speed(), name(Jet(state, 1))) if state in system.rates else ZERO
        profile = self.evaluation.profile(algebra.add([(1, change), (1, carried)]))
        for end in (end for end in End if end not in self._topology.open_ends):
            if (value := Jet(State(state.unknown), 0, end)) in system.boundary:
                given, inner = (
                    self.evaluation.value(name(jet), None) for jet in (value, replace(value, is_inner=True))
                )
                profile[-end.value][-end.value] += (given - inner).closed().times(self._penalty(state, end))
        return self._without_jumps(state, profile)

    def _mesh_speed(self) -> Expr:
        """The nodes keep their shares of a domain that moves."""
        left, right = self._system.speeds
        if not self._system.domain.is_bounded:
            return algebra.add([(1, left), (1, right)])
        return algebra.add([(1, left), (1, algebra.times(algebra.subtract(right, left), SHARE))])

    def _penalty(self, state: State, end: End) -> Node:
        """The factor by which an equation at an end is pulled towards a given value, beyond what its slopes do.

        Where the slope is given too, the node at the end has no other equation. And a value that is imposed against
        the flow would be unstable while its layer is thinner than the mesh; that pull ends once it is resolved.
        """
        graph, system, field = self._graph, self._system, State(state.unknown)
        expanded, order = in_jets(system.changes[state], system.space, system.spread), system.orders[state.unknown]
        site = Inside((self._topology.count - 1) * end.value, self._topology.degree * end.value)
        flat = {name(jet): ZERO for jet in local_jets(expanded) if jet.order}
        leading, drift = factor_of(Jet(field, order), expanded), ZERO
        with suppress(GosError):  # it divides by a slope
            drift = algebra.substitute(factor_of(Jet(field, 1), expanded), flat)
        weight = self.evaluation.operators.weight_at(end)
        if order > 1 and Jet(field, 1, end) in system.boundary:
            sign = graph.constant({2: 1, 3: -end.outward, 4: -1}[order])
            return graph.product([(1, sign), (1, self.evaluation.value(leading, site).node), *[(-1, weight)] * order])
        if order != 2 or state.order or ZERO in (drift, leading):
            return graph.zero
        speed, diffusivity = (self.evaluation.value(factor, site).node for factor in (drift, leading))
        against = graph.apply(Op.FINITE, graph.divide(graph.multiply(graph.constant(-end.outward), speed), diffusivity))
        excess = graph.subtract(against, graph.divide(graph.constant(1 / (self._topology.degree + 1)), weight))
        return graph.divide(graph.multiply(graph.apply(Op.MAX, excess, graph.zero), diffusivity), weight)

    def _initial(self, state: State) -> Profile:
        graph = self._graph
        level = Combination.of(graph, graph.input((LEVEL, state)))
        profile = [[each - level for each in row] for row in self.joined(state, self._system.initial[state])]
        for end in (end for end, front in self._fronts() if front == state):
            other = self.evaluation.value(self._system.domain.ends[1 - end.value], None) - level
            least = graph.sum([(1, other.node), (end.outward, graph.input(SEED))])
            return [[Combination.of(graph, graph.apply(Op.MAX if end.value else Op.MIN, profile[0][0].node, least))]]
        return profile

    def _fronts(self) -> Iterator[tuple[End, State]]:
        domain = self._system.domain
        for end, place in zip(End, domain.ends, strict=True):
            if place.value in self._system.rates and domain.is_bounded:
                yield end, place.value
