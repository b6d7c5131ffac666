"""Keeps an algebraic unknown solvable where its equation is singular, as q*abs(q) = p and q = sqrt(p) are at p = 0."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gos._kernels.codes import Op, Slot
from gos.engine.compiler.derivatives import gradients, rounding_of
from gos.engine.compiler.graph import Graph, Node

_AMPLIFICATION = 30  # of rounding, by the stages of an implicit step
_FARTHEST = 1e-4  # of the unknown's size: no rounding is larger, however flat the equation
_LIKELY = 2e-7  # likewise: how far rounding moves a double root if no terms are larger than its own
_NEAREST = 1e-9  # likewise: a double root is passed from this near within the rounding of the time
_LINEAR_TOLERANCES = 30  # how far from a multiple root at zero an equation is made linear
_FLAT_TOLERANCES = 10  # how far from any other multiple root the slope is taken
_STEEPER = 1.5  # a slope that grows by this factor over that distance is that of a multiple root


class Unknown(NamedTuple):
    leaf: Node
    residual: Node
    guess: Node
    size: Node
    atol: Node


class Conditioned(NamedTuple):
    atol: Node  # at least the rounding that the unknown inherits from what its equation reads
    slope: Node  # of the residual by its own unknown


class AlgebraicEquations:
    def __init__(self, graph: Graph, unknowns: Sequence[Unknown]) -> None:
        self._graph, self._unknowns = graph, unknowns
        leaves = [unknown.leaf for unknown in unknowns]
        self._gradients = dict(zip(leaves, gradients(graph, (each.residual for each in unknowns)), strict=True))
        on_their_own = {unknown.leaf: self._rounding(unknown, {}) for unknown in unknowns}
        self._roundings = {unknown.leaf: self._rounding(unknown, on_their_own) for unknown in unknowns}

    def with_simple_roots(self, sizes: Mapping[Node, Node], starts: Mapping[Node, Node]) -> Iterator[Node]:
        """The residuals. One that is flat where its unknown is zero gets a slope there, as a flow turns laminar.

        That changes it by little more than its rounding. `sizes` has the expected size of the time and every state,
        and `starts` each state's initial value.
        """
        for unknown in self._unknowns:
            ramp = self._ramp(unknown, sizes, starts) if self._is_nonlinear(unknown) else self._graph.zero
            yield unknown.residual if ramp == self._graph.zero else self._graph.apply(Op.ADD, unknown.residual, ramp)

    def conditioned(self) -> Iterator[Conditioned]:
        graph = self._graph
        for unknown in self._unknowns:
            atol, slope = graph.apply(Op.MAX, unknown.atol, self._roundings[unknown.leaf]), self._slope(unknown)
            if self._is_nonlinear(unknown):
                relative = graph.multiply(graph.held(Slot.RTOL), graph.apply(Op.ABS, unknown.leaf))
                distance = graph.multiply(graph.constant(_FLAT_TOLERANCES), graph.sum([(1, atol), (1, relative)]))
                further = self._slope_beyond(unknown, self._capped(unknown, distance))
                slope = graph.select(self._is_steeper(further, slope), further, slope)
            yield Conditioned(atol, slope)

    def noise(self, share: Node) -> dict[Node, Node]:
        """How far each unknown may move when it is solved for again: a share of its tolerance, or what it inherits."""
        graph, amplification = self._graph, self._graph.constant(_AMPLIFICATION)
        return {
            leaf: graph.apply(Op.MAX, graph.multiply(share, atol), graph.divide(self._roundings[leaf], amplification))
            for leaf, _, _, _, atol in self._unknowns
        }

    def _ramp(self, unknown: Unknown, sizes: Mapping[Node, Node], starts: Mapping[Node, Node]) -> Node:
        graph, leaf = self._graph, unknown.leaf

        def at(node: Node, value: Node) -> Node:
            return graph.rebuilt(node, {**sizes, leaf: value})

        # A size may be a poor guess, and a power makes that worse. So only initial values can show a large rounding.
        likely = graph.multiply(graph.constant(_LIKELY), unknown.size)
        guessed = graph.apply(Op.MIN, at(self._roundings[leaf], graph.zero), likely)
        known = graph.rebuilt(self._roundings[leaf], {**sizes, **starts, leaf: graph.zero})
        tolerance = graph.apply(Op.MAX, unknown.atol, graph.apply(Op.MAX, guessed, known))
        tolerance = graph.apply(Op.MAX, tolerance, graph.multiply(graph.constant(_NEAREST), unknown.size))
        width = graph.multiply(graph.constant(_LINEAR_TOLERANCES), self._capped(unknown, tolerance))
        edge = self._with_sign_of(width, unknown.guess)
        at_edge, nearer, at_zero = (
            at(self._slope(unknown), graph.multiply(graph.constant(share), edge)) for share in (1, 1e-3, 0)
        )
        is_flat = graph.all_of(graph.holds(Op.EQUAL, at_zero, graph.zero), self._is_steeper(at_edge, nearer))
        height = graph.select(is_flat, graph.apply(Op.FINITE, graph.multiply(at_edge, width)), graph.zero)
        distance = graph.sum([(1, width), (1, graph.apply(Op.ABS, leaf))])
        fading = graph.divide(width, distance)  # so that it leaves no bias far from zero
        return graph.multiply(graph.multiply(height, fading), graph.divide(leaf, distance))

    def _rounding(self, unknown: Unknown, of_algebraic: Mapping[Node, Node]) -> Node:
        """How far the rounding of what its equation reads may move an unknown."""
        graph, amplification = self._graph, self._graph.constant(_AMPLIFICATION)
        read = self._gradients[unknown.leaf].keys() - {unknown.leaf}
        inherited = {leaf: graph.divide(value, amplification) for leaf, value in of_algebraic.items() if leaf in read}
        in_residual = graph.multiply(amplification, rounding_of(graph, unknown.residual, inherited))

        def estimate(slope: Node) -> Node:
            steepness = graph.apply(Op.MAX, graph.apply(Op.ABS, slope), graph.constant(1e-300))
            return graph.apply(Op.FINITE, self._capped(unknown, graph.divide(in_residual, steepness)))

        first = estimate(self._slope(unknown))
        if not self._is_nonlinear(unknown):
            return first
        # At a double root the first estimate is too large by the very factor by which the second is too small.
        return graph.apply(Op.SQRT, graph.multiply(first, estimate(self._slope_beyond(unknown, first))))

    def _slope(self, unknown: Unknown) -> Node:
        return self._gradients[unknown.leaf].get(unknown.leaf, self._graph.zero)

    def _is_nonlinear(self, unknown: Unknown) -> bool:
        return unknown.leaf in self._graph.needed([self._slope(unknown)])

    def _slope_beyond(self, unknown: Unknown, distance: Node) -> Node:
        """The residual's slope a little further from zero, since many equations have a pole at zero."""
        further = self._graph.sum([(1, unknown.leaf), (1, self._with_sign_of(distance, unknown.leaf))])
        return self._graph.rebuilt(self._slope(unknown), {unknown.leaf: further})

    def _capped(self, unknown: Unknown, distance: Node) -> Node:
        return self._graph.apply(Op.MIN, distance, self._graph.multiply(self._graph.constant(_FARTHEST), unknown.size))

    def _is_steeper(self, slope: Node, other: Node) -> Node:
        graph = self._graph
        least = graph.multiply(graph.constant(_STEEPER), graph.apply(Op.ABS, other))
        return graph.holds(Op.LESS, least, graph.apply(Op.ABS, slope))

    def _with_sign_of(self, magnitude: Node, other: Node) -> Node:
        graph = self._graph
        return graph.select(graph.apply(Op.LESS, other, graph.zero), graph.negate(magnitude), magnitude)
