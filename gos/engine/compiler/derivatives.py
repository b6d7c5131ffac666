"""Exact, sparse derivatives of the nodes of a graph, and the rounding that they pass on."""

from collections.abc import Iterable, Mapping
from functools import reduce

from gos import deadline
from gos._kernels.codes import Op
from gos.engine.compiler.graph import HELD, Graph, Node
from gos.engine.compiler.lowering import Lowering
from gos.engine.compiler.operations import FUNCTION_OF
from gos.engine.compiler.tables import LOOKUPS
from gos.syntax.calculus import slope_formula
from gos.syntax.functions import FUNCTIONS

Gradient = dict[Node, Node]  # the derivative by each state, and by the time; zeros are left out
Signed = tuple[int, Node]

_ROUNDING = 5e-16  # two units in the last place
_STEPWISE = (
    Op.LESS,
    Op.LESS_EQUAL,
    Op.EQUAL,
    *LOOKUPS,
    *(op for op, name in FUNCTION_OF.items() if not FUNCTIONS[name].slope),
)
_UNCHANGED = (Op.COPY, Op.FINITE, Op.ROUND_DECIMALS, Op.ROUND_SIGNIFICANT, Op.RADICAND)
_SUM_SIGNS = {Op.NEG: (-1,), Op.ADD: (1, 1), Op.SUB: (1, -1)}
_PRODUCT_SIGNS = {Op.MUL: (1,), Op.MUL_ADD: (1, 1), Op.MUL_SUB: (1, -1), Op.SUB_MUL: (-1, 1)}  # of a*b, then of c


def gradients(graph: Graph, roots: Iterable[Node]) -> list[Gradient]:
    """Where a function has an infinite slope, as a root has at zero, its share counts as zero.

    An implicit step cannot use an infinite slope, and its error control makes up for the missing one.
    """
    roots = list(roots)
    found: dict[Node, Gradient] = {}
    for node in sorted(graph.needed(roots)):
        if not graph.varies[node] or graph.nodes[node][0] == HELD:
            found[node] = {}
        elif operands := graph.operands(node):
            found[node] = _chain_rule(graph, node, [found[operand] for operand in operands])
        else:
            found[node] = {node: graph.one}
    return [found[root] for root in roots]


def rounding_of(graph: Graph, root: Node, of_leaves: Mapping[Node, Node]) -> Node:
    """How far rounding may move a node as what it reads changes. `of_leaves` has the states with an error of their own.

    It is the running error bound of Wilkinson, to first order.
    """
    found: dict[Node, Node] = {}
    for node in sorted(graph.needed([root])):
        op, *operands = graph.nodes[node]
        if not graph.varies[node] or op == HELD or op in _STEPWISE:
            found[node] = graph.zero
        elif op is Op.SELECT:
            found[node] = graph.select(operands[0], found[operands[1]], found[operands[2]])
        elif op in (Op.MIN, Op.MAX):
            found[node] = graph.apply(Op.MAX, *(found[operand] for operand in operands))
        elif op in (*_UNCHANGED, Op.ABS, Op.NEG):
            found[node] = found[operands[0]]
        else:
            partials = zip(_partials(graph, node), operands, strict=True) if graph.operands(node) else ()
            terms = [graph.multiply(partial, found[n]) for (_, partial), n in partials if found[n] != graph.zero]
            terms += [graph.multiply(graph.constant(_ROUNDING), node), of_leaves.get(node, graph.zero)]
            magnitudes = (graph.apply(Op.FINITE, graph.apply(Op.ABS, term)) for term in terms if term != graph.zero)
            found[node] = reduce(lambda a, b: graph.apply(Op.ADD, a, b), magnitudes)
    return found[root]


def _chain_rule(graph: Graph, node: Node, inner: list[Gradient]) -> Gradient:
    deadline.check()
    op, *operands = graph.nodes[node]
    if op in _STEPWISE:
        return {}
    if op in _UNCHANGED:
        return inner[0]
    if op is Op.SELECT:
        return _either(graph, operands[0], inner[1], inner[2])
    if op in (Op.MIN, Op.MAX):
        first_wins = graph.apply(Op.LESS, *(operands if op is Op.MIN else operands[::-1]))
        return _either(graph, first_wins, inner[0], inner[1])
    terms: dict[Node, list[Signed]] = {}
    for (sign, partial), gradient in zip(_partials(graph, node), inner, strict=True):
        for variable, slope in gradient.items():
            term = slope if partial == graph.one else graph.product([(1, partial), (1, slope)])
            terms.setdefault(variable, []).append((sign, term))
    gradient = {variable: graph.sum(parts) for variable, parts in terms.items()}
    if op in _SUM_SIGNS or op in _PRODUCT_SIGNS or op is Op.MUL3:
        return gradient
    return {variable: graph.apply(Op.FINITE, slope) for variable, slope in gradient.items()}


def _either(graph: Graph, test: Node, if_true: Gradient, if_false: Gradient) -> Gradient:
    return {
        variable: graph.apply(Op.SELECT, test, if_true.get(variable, graph.zero), if_false.get(variable, graph.zero))
        for variable in if_true | if_false
    }


def _partials(graph: Graph, node: Node) -> list[Signed]:
    """The derivative of a node by each of its operands."""
    op, a, *rest = graph.nodes[node]
    if op in _SUM_SIGNS:
        return [(sign, graph.one) for sign in _SUM_SIGNS[op]]
    if op in _PRODUCT_SIGNS:
        sign, *added = _PRODUCT_SIGNS[op]
        return [(sign, rest[0]), (sign, a), *((other, graph.one) for other in added)]
    if op is Op.MUL3:
        return [(1, graph.multiply(*pair)) for pair in (rest, (a, rest[1]), (a, rest[0]))]
    if op in (Op.DIV, Op.DIV_SQUARE, Op.SATURATE, Op.SATURATE_SQUARE):
        return _of_quotient(graph, node, op, rest)
    if op is Op.POW:
        at_zero = graph.apply(Op.EQUAL, rest[0], graph.one)
        elsewhere = graph.multiply(rest[0], graph.apply(Op.DIV, node, a))
        by_base = graph.apply(Op.SELECT, graph.apply(Op.EQUAL, a, graph.zero), at_zero, elsewhere)
        return [(1, by_base), (1, graph.multiply(node, graph.apply(Op.LOG, a)))]
    slope, leaves = slope_formula(FUNCTION_OF[op]), {"x": a, "y": node}
    return [(1, graph.zero if slope is None else Lowering(graph, lambda leaf: leaves[leaf.value])(slope))]


def _of_quotient(graph: Graph, node: Node, op: Op, below: list[Node]) -> list[Signed]:
    """The divisor is b or 1 + b*c, and may be squared."""
    inverse = graph.apply(Op.DIV if len(below) == 1 else Op.SATURATE, graph.one, *below)
    by_dividend, by_divisor = inverse, graph.multiply(node, inverse)
    if op in (Op.DIV_SQUARE, Op.SATURATE_SQUARE):
        by_dividend, by_divisor = graph.multiply(inverse, inverse), graph.multiply(graph.constant(2), by_divisor)
    if len(below) == 1:
        return [(1, by_dividend), (-1, by_divisor)]
    return [(1, by_dividend), *((-1, graph.multiply(by_divisor, other)) for other in reversed(below))]
