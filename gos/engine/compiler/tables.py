"""Puts a tabulated function into a graph. Its piece is found first, and tells which numbers to look up."""

import numpy as np

from gos._kernels.codes import Op
from gos.arrays import Floats
from gos.engine.compiler.graph import Graph, Node
from gos.syntax.tabulated import Tabulated

LOOKUPS = (Op.PIECE, Op.ENTRY)


def interpolated(graph: Graph, function: Tabulated, x: Node) -> Node:
    """Piece 0 lies before the table, and the last one after it. There the value is NaN."""
    piece = graph.apply(Op.PIECE, x, graph.column(indexed(function.edges)))

    def entry(values: Floats) -> Node:
        return graph.apply(Op.ENTRY, piece, graph.column(np.r_[np.nan, values, np.nan]))

    *lower, value = map(entry, function.factors)
    for factor in reversed(lower):
        value = graph.apply(Op.MUL_ADD, value, graph.subtract(x, entry(function.knots)), factor)
    return value


def indexed(edges: Floats) -> Floats:
    """The edges between two infinite ones, and then an index that is as long, so that a search is short.

    The span has an even bucket for each edge, and the index gives the last edge that lies in an earlier bucket.
    """
    buckets = np.floor((edges - edges[0]) / (edges[-1] - edges[0]) * len(edges))  # as the kernel computes it
    index = np.maximum(np.searchsorted(buckets, np.arange(len(edges) + 2)), 1)
    return np.r_[-np.inf, edges, np.inf, index]


def rows_in(graph: Graph, edges: Node) -> int:
    """How many rows a table has, from the column that `indexed` has made of its edges."""
    return len(np.frombuffer(graph.nodes[edges][1])) // 2 - 3


def ends_of(graph: Graph, piece: Node, edges: Node) -> tuple[Node, Node]:
    following = graph.apply(Op.ADD, piece, graph.one)
    return graph.apply(Op.ENTRY, piece, edges), graph.apply(Op.ENTRY, following, edges)
