"""Tells whether a state's rate vanishes with it. However small such a state gets, it may grow back."""

from gos._kernels.codes import Op
from gos.dynamics.system import DynamicSystem, State
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.lowering import Lowering
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, fold, is_branch, name


def is_proportional(graph: Graph, system: DynamicSystem, state: State, lower: Lowering) -> Node:
    """A test that is fixed for a point. The answer may hang on a parameter: an exponent, or a source that is zero."""
    if state not in system.rates:
        return graph.zero
    try:
        at_zero = algebra.replacer({name(state): ZERO})(system.rates[state])
    except GosError:  # it divides by the state
        return graph.zero

    def vanishes(expr: Expr, parts: list[Node]) -> Node:
        match expr.kind:
            case Kind.NUMBER | Kind.NAME | Kind.COEFFICIENT:
                return graph.zero if graph.varies[node := lower(expr)] else graph.holds(Op.EQUAL, node, graph.zero)
            case Kind.SUM:
                return graph.all_of(*parts)
            case Kind.PRODUCT:
                above, below = ([p for side, p in zip(expr.value, parts, strict=True) if side == s] for s in (1, -1))
                return graph.all_of(graph.any_of(*above), graph.unless(graph.any_of(*below)))
            case Kind.POWER if parts[0] != graph.zero and not graph.varies[exponent := lower(expr.args[1])]:
                return graph.all_of(parts[0], graph.holds(Op.LESS, graph.zero, exponent))
            case Kind.CALL if expr.value == "if":
                return graph.all_of(*(part for i, part in enumerate(parts) if is_branch(i, len(parts))))
            case Kind.CALL if algebra.call(expr.value, [ZERO] * len(parts)) == ZERO:
                return graph.all_of(*parts)
        return graph.zero

    return fold(at_zero, vanishes)
