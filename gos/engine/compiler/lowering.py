"""Puts expressions into a graph."""

from collections.abc import Callable
from functools import reduce

from gos._kernels.codes import Op
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.operations import OP_OF
from gos.engine.compiler.tables import interpolated
from gos.syntax.algebra import subtract
from gos.syntax.tree import Expr, Kind, fold, is_tabulated
from gos.syntax.values import evaluate

STRICTNESS = 1e-300  # keeps a < b open where a equals b


class Lowering:
    """`leaf` gives the node of each name and coefficient. `origins` is told what each switch was written as."""

    def __init__(self, graph: Graph, leaf: Callable[[Expr], Node], origins: dict[Node, Expr] | None = None) -> None:
        self._graph, self._leaf = graph, leaf
        self._origins = {} if origins is None else origins
        self._done: dict[Expr, Node] = {}

    def __call__(self, expr: Expr) -> Node:
        return fold(expr, self.combine, self._done)

    def gap(self, test: Expr, negated: bool = False) -> Node:
        """A number that is positive until the test is true."""
        graph = self._graph
        if test.is_call("not"):
            return self.gap(test.args[0], not negated)
        if test.kind is Kind.CALL:
            op = Op.MAX if (test.value == "and") != negated else Op.MIN
            return reduce(lambda a, b: graph.apply(op, a, b), [self.gap(arg, negated) for arg in test.args])
        left, right = test.args
        gap = self(subtract(left, right) if test.value.startswith("<") != negated else subtract(right, left))
        return gap if test.value.endswith("=") != negated else graph.apply(Op.ADD, gap, graph.constant(STRICTNESS))

    def combine(self, expr: Expr, args: list[Node]) -> Node:
        """The node of an expression, from those of its arguments."""
        known = len(self._graph.nodes)
        node = self._lowered(expr, args)
        if expr.kind in (Kind.COMPARISON, Kind.CALL):
            self._origins.update(dict.fromkeys(range(known, len(self._graph.nodes)), expr))
        return node

    def _lowered(self, expr: Expr, args: list[Node]) -> Node:
        graph = self._graph
        match expr.kind:
            case Kind.NUMBER | Kind.CONSTANT:
                return graph.constant(evaluate(expr, {}))
            case Kind.NAME | Kind.COEFFICIENT:
                return self._leaf(expr)
            case Kind.DEFINED:
                return args[0]
            case Kind.SUM:
                return graph.sum(list(zip(expr.value, args, strict=True)))
            case Kind.PRODUCT:
                return graph.product(list(zip(expr.value, args, strict=True)))
            case Kind.POWER:
                return graph.power(*args)
            case Kind.COMPARISON if expr.value in ("==", "!="):
                equal = graph.apply(Op.EQUAL, *args)
                return equal if expr.value == "==" else graph.apply(Op.SUB, graph.one, equal)
            case Kind.COMPARISON:
                op = Op.LESS_EQUAL if expr.value.endswith("=") else Op.LESS
                return graph.apply(op, *(args if expr.value.startswith("<") else reversed(args)))
            case Kind.CALL if is_tabulated(expr):
                return interpolated(graph, expr.value, args[0])
        return self._function(expr.value, args)

    def _function(self, function: str, args: list[Node]) -> Node:
        graph = self._graph
        match function:
            case "not":
                return graph.apply(Op.SUB, graph.one, args[0])
            case "and":
                return reduce(lambda a, b: graph.apply(Op.SELECT, a, b, graph.zero), args)
            case "or":
                return reduce(lambda a, b: graph.apply(Op.SELECT, a, graph.one, b), args)
            case "min" | "max":
                return reduce(lambda a, b: graph.apply(Op[function.upper()], a, b), args)
            case "sqrt":
                return graph.power(args[0], graph.constant(0.5))
            case "mod":
                whole = graph.apply(Op.FLOOR, graph.divide(*args))
                return graph.subtract(args[0], graph.multiply(args[1], whole))
            case "if":
                pieces = reversed(list(zip(args[:-1:2], args[1::2], strict=True)))
                return reduce(lambda otherwise, piece: graph.apply(Op.SELECT, *piece, otherwise), pieces, args[-1])
        return graph.apply(OP_OF[function], args[0])
