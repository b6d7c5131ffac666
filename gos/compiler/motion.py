"""How fast a node changes along the solution, and how much of its value is rounding."""

from collections.abc import Mapping, Set
from typing import NamedTuple

from gos._kernels.codes import Op
from gos.compiler.derivatives import Gradient, gradients
from gos.compiler.graph import Graph, Node

_ROUNDING = 1e-15  # a few units in the last place


class Speed(NamedTuple):
    value: Node
    rounding: Node


class Motion:
    """`rates` has each state's rate, or for an `algebraic` one the residual of its equation."""

    def __init__(self, graph: Graph, start: Node, rates: Mapping[Node, Node], algebraic: Set[Node]) -> None:
        self._graph, self._start, self._residuals = graph, start, rates
        self._speeds = {graph.time: graph.one} | {
            state: rate for state, rate in rates.items() if state not in algebraic
        }

    def speed(self, node: Node) -> Speed:
        """Its derivative with respect to time, through every state that it reads."""
        graph = self._graph
        (gradient,) = gradients(graph, [node])
        self._solve_for([variable for variable in gradient if variable not in self._speeds])
        terms = [graph.multiply(slope, self._speeds[variable]) for variable, slope in gradient.items()]
        return Speed(graph.sum([(1, term) for term in terms]), _rounding_of_sum(graph, terms))

    def rounding(self, node: Node) -> Node:
        """How far the rounding of the states and of the time may move it."""
        return inherited_rounding(self._graph, self._start, gradients(self._graph, [node])[0])

    def _solve_for(self, unknowns: list[Node]) -> None:
        """The speeds of these algebraic unknowns, and of those that they depend on, keep their residuals at zero."""
        graph = self._graph
        rows: dict[Node, Gradient] = {}
        while unknowns:
            if (unknown := unknowns.pop()) not in rows:
                rows[unknown] = dict(gradients(graph, [self._residuals[unknown]])[0])
                unknowns += [variable for variable in rows[unknown] if variable not in self._speeds]
        for unknown, row in rows.items():  # Gauss-Jordan elimination
            pivot = row.pop(unknown, graph.zero)
            row.update({variable: graph.negate(graph.divide(slope, pivot)) for variable, slope in row.items()})
            for other in rows.values():
                if (factor := other.pop(unknown, None)) is not None:
                    for variable, slope in row.items():
                        terms = [other.get(variable, graph.zero), graph.multiply(factor, slope)]
                        other[variable] = graph.sum([(1, term) for term in terms])
        for unknown, row in rows.items():
            terms = [graph.multiply(slope, self._speeds[variable]) for variable, slope in row.items()]
            self._speeds[unknown] = graph.sum([(1, term) for term in terms])


def inherited_rounding(graph: Graph, start: Node, gradient: Gradient) -> Node:
    """What the rounding of some variables brings into a node that has these derivatives by them."""
    clock = graph.sum([(1, graph.apply(Op.ABS, start)), (1, graph.time)])
    terms = [graph.multiply(slope, clock if key == graph.time else key) for key, slope in gradient.items()]
    return _rounding_of_sum(graph, terms)


def _rounding_of_sum(graph: Graph, terms: list[Node]) -> Node:
    total = graph.sum([(1, graph.apply(Op.ABS, term)) for term in terms])
    return graph.multiply(graph.constant(_ROUNDING), graph.apply(Op.FINITE, total))
