"""Derivatives, integrals and point values on a mesh, as nodes of a graph.

They are those of continuous Galerkin elements with a diagonal mass matrix. That weak form equals the derivative within
each element, plus the jumps at its ends over their weights (Kopriva and Gassner, J. Sci. Comput. 44, 2010).
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from gos._kernels.codes import Op
from gos.dynamics.space.system import End
from gos.engine.compiler.graph import Graph, Node
from gos.engine.space.combinations import Combination
from gos.engine.space.elements import Topology
from gos.engine.space.keys import BREAK

Profile = list[list[Combination]]  # [element][node]


class Operators:
    """The domain starts at `origin`. That and its `length` may vary."""

    def __init__(self, graph: Graph, topology: Topology, origin: Node, length: Node, is_periodic: bool) -> None:
        self._graph, self._elements, self._origin, self.length = graph, topology.elements, origin, length
        self._breaks = [graph.zero, *(graph.input((BREAK, i)) for i in range(1, topology.count)), graph.one]
        self._widths = [graph.subtract(b, a) for a, b in zip(self._breaks, self._breaks[1:], strict=False)]
        self._per_length = graph.divide(graph.one, length)
        self._joints = [(e - 1, e) for e in range(0 if is_periodic else 1, topology.count)]

    def share(self, element: int, within: float) -> Node:
        if within in (0, 1):
            return self._breaks[element + int(within)]
        offset = self._graph.multiply(self._graph.constant(within), self._widths[element])
        return self._graph.sum([(1, self._breaks[element]), (1, offset)])

    def place(self, share: Node) -> Node:
        if share == self._graph.zero:
            return self._origin
        return self._graph.sum([(1, self._origin), (1, self._graph.multiply(share, self.length))])

    def weight_at(self, end: End) -> Node:
        """The length that the node at an end stands for."""
        return self._graph.multiply(self._weight(-end.value, -end.value), self.length)

    def at_end(self, profile: Profile, end: End) -> Combination:
        factors = self._elements[-end.value].at_ends[end.value]
        return Combination.sum(self._graph, zip(factors.tolist(), profile[-end.value], strict=True))

    def slopes(self, profile: Profile, at_ends: dict[End, Combination], at_seam: Combination | None = None) -> Profile:
        """The derivative of what takes other values `at_ends`. That of a profile with jumps is continuous.

        `at_seam` is by how much the profile is meant to rise from the right end of a periodic domain to the left one.
        """
        graph = self._graph
        is_continuous = all(profile[a][-1].terms == profile[b][0].terms for a, b in self._joints)
        found = []  # as if each element had the length 1
        for values, element in zip(profile, self._elements, strict=True):
            if is_continuous:  # differences, so that a constant has no slope whatever the rounding
                values = [(value - values[0]).closed() for value in values]
            found.append([Combination.sum(graph, zip(row, values, strict=True)) for row in element.slopes.tolist()])
        for end, value in at_ends.items():
            element, jump = self._elements[-end.value], value - self.at_end(profile, end)
            jump = jump.closed() if is_continuous else jump
            lifts = (end.outward * element.at_ends[end.value] / element.weights).tolist()
            pairs = zip(found[-end.value], lifts, strict=True)
            found[-end.value] = [Combination.sum(graph, [(1, own), (lift, jump)]) for own, lift in pairs]
        per_width = [graph.divide(graph.one, width) for width in self._widths]
        slopes = [[each.times(factor) for each in row] for row, factor in zip(found, per_width, strict=True)]
        for a, b in () if is_continuous else self._joints:
            per_weight = graph.divide(graph.one, graph.sum([(1, self._weight(a, -1)), (1, self._weight(b, 0))]))
            if b == 0 and at_seam is not None:  # the ends are two places then, and each keeps its own slope
                lift = (profile[b][0] - profile[a][-1] - at_seam).times(per_weight)
                slopes[a][-1], slopes[b][0] = slopes[a][-1] + lift, slopes[b][0] + lift
                continue
            sides = [(self._elements[a].weights[-1], found[a][-1]), (self._elements[b].weights[0], found[b][0])]
            both = Combination.sum(graph, [*sides, (1, profile[b][0]), (-1, profile[a][-1])])
            slopes[a][-1] = slopes[b][0] = both.times(per_weight)
        return [[each.times(self._per_length) for each in row] for row in slopes]

    def joined(self, profile: Profile, capacities: Profile | None = None) -> Profile:
        """With the weighted mean of both sides wherever elements meet, which keeps the total."""
        graph, found = self._graph, [list(row) for row in profile]
        for a, b in self._joints:
            if profile[a][-1].terms != profile[b][0].terms:
                left, right = self._weight(a, -1), self._weight(b, 0)
                if capacities and capacities[a][-1].terms != capacities[b][0].terms:
                    left, right = capacities[a][-1].times(left).node, capacities[b][0].times(right).node
                both = graph.sum([(1, left), (1, right)])
                mean = profile[a][-1].times(graph.divide(left, both)) + profile[b][0].times(graph.divide(right, both))
                found[a][-1] = found[b][0] = mean
        return found

    def integral(self, profile: Profile) -> Combination:
        sums = (
            Combination.sum(self._graph, zip(element.weights.tolist(), values, strict=True)).times(width)
            for values, element, width in zip(profile, self._elements, self._widths, strict=True)
        )
        return Combination.sum(self._graph, ((1, each) for each in sums)).times(self.length)

    def at_place(self, profile: Profile, place: Node) -> Combination:
        """NaN outside the domain."""
        graph = self._graph
        share, parts = graph.multiply(graph.subtract(place, self._origin), self._per_length), []
        for e, (values, element) in enumerate(zip(profile, self._elements, strict=True)):
            is_reached = [
                graph.holds(Op.LESS_EQUAL, self._breaks[i], share) if 0 < i < len(profile) else graph.constant(not i)
                for i in (e, e + 1)
            ]
            within = graph.divide(graph.subtract(share, self._breaks[e]), self._widths[e])
            for j, value in enumerate(values):
                factor = self._lagrange(element.nodes, j, within)
                parts.append((1, value.times(graph.select(graph.subtract(*is_reached), factor, graph.zero))))
        distance = graph.apply(Op.ABS, graph.subtract(share, graph.constant(0.5)))
        is_inside = graph.holds(Op.LESS, distance, graph.constant(0.5 + 1e-9))
        return Combination.sum(graph, parts) + Combination.of(graph, undefined_unless(graph, is_inside))

    def _lagrange(self, nodes: Sequence[float] | np.ndarray, j: int, within: Node) -> Node:
        graph, others = self._graph, np.delete(nodes, j)
        factors = (graph.subtract(within, graph.constant(other)) for other in others)
        return reduce(graph.multiply, factors, graph.constant(1 / np.prod(nodes[j] - others)))

    def _weight(self, element: int, node: int) -> Node:
        """As a share of the domain."""
        return self._graph.multiply(self._graph.constant(self._elements[element].weights[node]), self._widths[element])


def undefined_unless(graph: Graph, test: Node) -> Node:
    """Zero where the test holds, and NaN elsewhere."""
    return graph.select(test, graph.zero, graph.constant(np.nan))
