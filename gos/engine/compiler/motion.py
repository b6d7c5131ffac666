"""How fast a node changes along the solution, and how much of its value is rounding."""

from collections.abc import Mapping

from gos._kernels.codes import Op
from gos.engine.compiler.derivatives import Gradient, gradients, rounding_of
from gos.engine.compiler.graph import Graph, Node


class Motion:
    """`rates` has each state's rate, or its residual. `algebraic` has how precisely each such state is solved for."""

    def __init__(self, graph: Graph, rates: Mapping[Node, Node], algebraic: Mapping[Node, Node]) -> None:
        self._graph, self._residuals, self._algebraic = graph, rates, algebraic
        self._speeds = {graph.time: graph.one} | {
            state: rate for state, rate in rates.items() if state not in algebraic
        }

    def speed(self, node: Node) -> Node:
        """A node's derivative with respect to time, through every state that it reads."""
        graph = self._graph
        (gradient,) = gradients(graph, [node])
        self._solve_for([variable for variable in gradient if variable not in self._speeds])
        terms = [graph.multiply(slope, self._speeds[variable]) for variable, slope in gradient.items()]
        return graph.sum([(1, term) for term in terms])

    def rounding(self, node: Node) -> Node:
        """How far the rounding of the states and of the time may move it."""
        return rounding_of(self._graph, node, self._algebraic)

    def algebraic_noise(self, node: Node) -> Node:
        """How far it may move when the algebraic equations are solved again."""
        graph = self._graph
        gradient = gradients(graph, [node])[0] if self._algebraic else {}
        slopes = {state: graph.apply(Op.ABS, slope) for state, slope in gradient.items() if state in self._algebraic}
        return graph.sum([(1, graph.multiply(slope, self._algebraic[state])) for state, slope in slopes.items()])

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
