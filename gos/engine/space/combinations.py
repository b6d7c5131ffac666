"""Sums of nodes whose factors stay open, so that one matrix of derivatives applied to another collapses into one."""

from collections.abc import Iterable
from functools import cached_property

from gos.engine.compiler.graph import Graph, Node


class Combination:
    """A sum of terms, each a number times a node that is fixed for a point times one that varies or is 1."""

    def __init__(self, graph: Graph, terms: dict[tuple[Node, Node], float]) -> None:
        self._graph, self.terms = graph, terms

    @classmethod
    def of(cls, graph: Graph, node: Node) -> "Combination":
        key = (graph.one, node) if graph.varies[node] else (node, graph.one)
        return cls(graph, {} if node == graph.zero else {key: 1.0})

    @classmethod
    def sum(cls, graph: Graph, parts: Iterable[tuple[float, "Combination"]]) -> "Combination":
        terms: dict[tuple[Node, Node], float] = {}
        for factor, part in parts:
            for key, number in part.terms.items() if factor else ():
                terms[key] = terms.get(key, 0.0) + factor * number
        return cls(graph, {key: number for key, number in terms.items() if number})

    def __add__(self, other: "Combination") -> "Combination":
        return Combination.sum(self._graph, [(1, self), (1, other)])

    def __sub__(self, other: "Combination") -> "Combination":
        return Combination.sum(self._graph, [(1, self), (-1, other)])

    def times(self, factor: Node) -> "Combination":
        graph = self._graph
        if factor == graph.zero:
            return Combination(graph, {})
        if graph.varies[factor]:
            return Combination.of(graph, graph.multiply(self.node, factor)) if self.terms else self
        products = {fixed: graph.multiply(fixed, factor) for fixed in dict.fromkeys(fixed for fixed, _ in self.terms)}
        return Combination(graph, {(products[fixed], node): number for (fixed, node), number in self.terms.items()})

    def closed(self) -> "Combination":
        """As one term. What cancels within it then does so before anything amplifies the rounding."""
        return Combination.of(self._graph, self.node)

    @property
    def varies(self) -> bool:
        return any(node != self._graph.one for _, node in self.terms)

    @cached_property
    def node(self) -> Node:
        graph = self._graph
        factors: dict[Node, list[tuple[int, Node]]] = {}
        for (fixed, node), number in self.terms.items():
            factors.setdefault(node, []).append(
                (1 if number > 0 else -1, graph.multiply(graph.constant(abs(number)), fixed))
            )
        return graph.sum([(1, graph.multiply(graph.sum(parts), node)) for node, parts in factors.items()])
