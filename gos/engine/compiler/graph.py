"""A graph of kernel operations, with equal parts shared and constants folded."""

from collections.abc import Callable, Container, Hashable, Iterable
from functools import reduce
from typing import Any

import numpy as np

from gos import deadline
from gos._kernels.codes import Op
from gos.arrays import Floats

Node = int
CONSTANT, INPUT, STATE, TIME, HELD = "constant", "input", "state", "time", "held"
COLUMN = "column"

_FOLDED: dict[Op, Callable[..., Any]] = {
    Op.NEG: np.negative, Op.ADD: np.add, Op.SUB: np.subtract, Op.MUL: np.multiply, Op.DIV: np.divide,
    Op.SQRT: np.sqrt, Op.ABS: np.abs, Op.MIN: np.minimum, Op.MAX: np.maximum, Op.EXP: np.exp, Op.LOG: np.log,
    Op.FLOOR: np.floor,
}  # fmt: skip
_COMPARED = {Op.LESS: np.less, Op.LESS_EQUAL: np.less_equal, Op.EQUAL: np.equal}
_LINEAR_IN_FIRST = (Op.MUL, Op.DIV, Op.DIV_SQUARE, Op.SATURATE, Op.SATURATE_SQUARE)
_LARGEST_MULTIPLIED_POWER = 64


class Graph:
    """A node is a position in `nodes`, after its operands. It `varies` if it changes along a trajectory."""

    def __init__(self) -> None:
        self.nodes: list[tuple[Any, ...]] = []
        self.varies: list[bool] = []
        self._operands: list[tuple[Node, ...]] = []
        self._known: dict[tuple[Any, ...], Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        self.time = self._node((TIME,), True)

    def constant(self, value: float) -> Node:
        return self._node((CONSTANT, float(value)), False)

    def column(self, values: Floats) -> Node:
        """The numbers of a table, for PIECE and ENTRY."""
        return self._node((COLUMN, values.tobytes()), False)

    def input(self, key: Hashable) -> Node:
        """A value that each point gets from outside."""
        return self._node((INPUT, key), False)

    def state(self, index: int) -> Node:
        return self._node((STATE, index), True)

    def held(self, key: Hashable) -> Node:
        """A value that stays fixed during a step, and may change between steps."""
        return self._node((HELD, key), True)

    def rebuilt(self, root: Node, replacements: dict[Node, Node]) -> Node:
        """A node with some of what it reads replaced. `replacements` keeps the work for later calls."""
        for node in self.in_order([root], replacements):
            op, *operands = self.nodes[node]
            replacements[node] = (
                self.apply(op, *(replacements[n] for n in operands)) if self.is_computed(node) else node
            )
        return replacements[root]

    def in_order(self, roots: Iterable[Node], done: Container[Node]) -> list[Node]:
        """What the roots read, each after its operands, without looking into what is done or fixed for a point."""
        found, pending = set(), list(roots)
        while pending:
            if (node := pending.pop()) not in found and node not in done:
                found.add(node)
                if self.varies[node]:
                    pending += self.operands(node)
        return sorted(found)

    def is_computed(self, node: Node) -> bool:
        """Whether it is computed anew along the trajectory."""
        return self.varies[node] and bool(self.operands(node))

    def select(self, test: Node, if_true: Node, if_false: Node) -> Node:
        if test in (self.zero, self.one):
            return if_true if test == self.one else if_false
        return self.apply(Op.SELECT, test, if_true, if_false)

    def holds(self, comparison: Op, a: Node, b: Node) -> Node:
        """A comparison that is false where a side is undefined."""
        if self.nodes[a][0] == self.nodes[b][0] == CONSTANT:
            return self.constant(_COMPARED[comparison](self.nodes[a][1], self.nodes[b][1]))
        return self.apply(Op.FINITE, self.apply(comparison, a, b))

    def all_of(self, *tests: Node) -> Node:
        if self.zero in tests:
            return self.zero
        return reduce(self.multiply, tests, self.one)

    def any_of(self, *tests: Node) -> Node:
        if self.one in tests:
            return self.one
        open_tests = [test for test in tests if test != self.zero] or [self.zero]
        return reduce(lambda a, b: self.apply(Op.MAX, a, b), open_tests)

    def unless(self, test: Node) -> Node:
        return self.apply(Op.SUB, self.one, test)

    def applies(self, ops: Container[Op], roots: Iterable[Node]) -> bool:
        """Whether the roots apply any of these operations to something that varies."""
        return any(self.nodes[node][0] in ops for node in self.needed(roots) if self.varies[node])

    def operands(self, node: Node) -> tuple[Node, ...]:
        return self._operands[node]

    def needed(self, roots: Iterable[Node], through_fixed: bool = False) -> set[Node]:
        """The nodes that the roots read. What is fixed for a point counts as given, unless `through_fixed`."""
        deadline.check()
        found, pending = set(), list(roots)
        while pending:
            if (node := pending.pop()) not in found:
                found.add(node)
                if through_fixed or self.varies[node]:
                    pending += self._operands[node]
        return found

    def apply(self, op: Op, *operands: Node) -> Node:
        if (known := self._known.get((op, *operands))) is not None:
            return known
        if op in _FOLDED and all(self.nodes[node][0] == CONSTANT for node in operands):
            with np.errstate(all="ignore"):
                return self.constant(_FOLDED[op](*(self.nodes[node][1] for node in operands)))
        return self._node((op, *operands), any(self.varies[node] for node in operands))

    def _node(self, entry: tuple[Any, ...], varies: bool) -> Node:
        if entry not in self._known:
            self._known[entry] = len(self.nodes)
            self.nodes.append(entry)
            self.varies.append(varies)
            self._operands.append(entry[1:] if isinstance(entry[0], int) else ())
        return self._known[entry]

    def _is(self, node: Node, op: Op) -> bool:
        return self.nodes[node][0] is op

    def least(self, nodes: Iterable[Node]) -> Node:
        return reduce(lambda a, b: self.apply(Op.MIN, a, b), nodes)

    def negate(self, node: Node) -> Node:
        op, *operands = self.nodes[node]
        if op is Op.NEG:
            return operands[0]
        if op == CONSTANT:
            return self.constant(-operands[0])
        if op is Op.SUB:
            return self.apply(op, *reversed(operands))
        if op in _LINEAR_IN_FIRST and self.varies[node] and not self.varies[operands[0]]:
            return self.apply(op, self.negate(operands[0]), *operands[1:])
        return self.apply(Op.NEG, node)

    def multiply(self, a: Node, b: Node) -> Node:
        if self.one in (a, b):
            return b if a == self.one else a
        return self.apply(Op.MUL, *sorted((a, b), key=lambda node: (self.varies[node], node)))

    def divide(self, a: Node, b: Node) -> Node:
        squared = self._is(b, Op.MUL) and self.varies[b] and len(set(self.operands(b))) == 1
        base = self.operands(b)[0] if squared else b
        if self._is(base, Op.MUL_ADD) and self.operands(base)[2] == self.one:
            return self.apply(Op.SATURATE_SQUARE if squared else Op.SATURATE, a, *self.operands(base)[:2])
        return a if b == self.one else self.apply(Op.DIV_SQUARE if squared else Op.DIV, a, base)

    def product(self, factors: list[tuple[int, Node]]) -> Node:
        """What is fixed for a point is gathered into one factor, which goes on last so that the rest can be shared."""
        negative = sum(self._is(node, Op.NEG) for _, node in factors) % 2
        factors = [(side, self.operands(node)[0] if self._is(node, Op.NEG) else node) for side, node in factors]
        fixed = self.one
        for side, node in factors:
            if not self.varies[node]:
                fixed = self.multiply(fixed, node) if side > 0 else self.divide(fixed, node)
        above, below = (
            reduce(
                self.multiply, sorted(node for side, node in factors if side == wanted and self.varies[node]), self.one
            )
            for wanted in (1, -1)
        )
        result = self.divide(fixed, below) if above == self.one else self.multiply(fixed, self.divide(above, below))
        return self.negate(result) if negative else result

    def sum(self, terms: list[tuple[int, Node]]) -> Node:
        """What is fixed for a point is added first. Products are fused into the additions."""
        if len(terms) == 1 and not self._is(terms[0][1], Op.NEG):  # as most are in a gradient
            return terms[0][1] if terms[0][0] > 0 else self.negate(terms[0][1])
        terms = [
            (-sign, self.operands(n)[0]) if self._is(n, Op.NEG) else (sign, n) for sign, n in terms if n != self.zero
        ]
        terms = self._with_like_terms_merged(terms)
        terms.sort(key=lambda term: (self.varies[term[1]], self._is(term[1], Op.MUL), -term[0]))
        if not terms:
            return self.zero
        sign, total = terms[0]  # the sum so far is sign * total
        for next_sign, node in terms[1:]:
            fused = self._is(node, Op.MUL) and self.varies[node]
            if sign == next_sign:
                total = (
                    self.apply(Op.MUL_ADD, *self.operands(node), total) if fused else self.apply(Op.ADD, total, node)
                )
            elif fused:
                total, sign = self.apply(Op.SUB_MUL if sign > 0 else Op.MUL_SUB, *self.operands(node), total), 1
            else:
                total, sign = self.apply(Op.SUB, *((total, node) if sign > 0 else (node, total))), 1
        return total if sign > 0 else self.negate(total)

    def _with_like_terms_merged(self, terms: list[tuple[int, Node]]) -> list[tuple[int, Node]]:
        """a*x - b*x becomes (a - b)*x. That is less work, and where a equals b it leaves no rounding noise."""
        by_varying: dict[Node, list[tuple[int, Node, Node]]] = {}
        merged = [term for term in terms if not self.varies[term[1]]]
        for sign, node in terms:
            if self.varies[node]:
                is_multiple = self._is(node, Op.MUL) and not self.varies[self.operands(node)[0]]
                fixed, varying = self.operands(node) if is_multiple else (self.one, node)
                by_varying.setdefault(varying, []).append((sign, fixed, node))
        for varying, like in by_varying.items():
            if len(like) == 1:
                merged.append((like[0][0], like[0][2]))
            elif (factor := self.sum([(sign, fixed) for sign, fixed, _ in like])) != self.zero:
                merged.append((1, self.multiply(factor, varying)))
        return merged

    def subtract(self, a: Node, b: Node) -> Node:
        return self.sum([(1, a), (-1, b)])

    def power(self, base: Node, exponent: Node) -> Node:
        value = self.nodes[exponent][1] if self.nodes[exponent][0] == CONSTANT else np.inf
        if not abs(value) <= _LARGEST_MULTIPLIED_POWER or (2 * value) % 1:
            return self.apply(Op.POW, self._radicand(base, exponent), exponent)
        result, square = self.apply(Op.SQRT, self._radicand(base, exponent)) if value % 1 else self.one, base
        for bit in reversed(f"{int(abs(value)):b}"):
            result = self.multiply(result, square) if bit == "1" else result
            square = self.multiply(square, square)
        return result if value >= 0 else self.divide(self.one, result)

    def _radicand(self, base: Node, exponent: Node) -> Node:
        """A difference that has run down to zero, as h - h0 does in a tank, may come out a hair below it."""
        term = self._cancelling_term(base)
        if term is None or self.varies[exponent]:
            return base
        fraction = self.apply(Op.SUB, exponent, self.apply(Op.FLOOR, exponent))
        is_root = self.holds(Op.LESS, self.zero, fraction)
        return base if is_root == self.zero else self.apply(Op.RADICAND, base, self.multiply(is_root, term))

    def _cancelling_term(self, node: Node) -> Node | None:
        """If the node is a multiple of a sum, a term that the others cancel where it vanishes."""
        op, *operands = self.nodes[node]
        if op in (Op.ADD, Op.SUB):
            return min(operands, key=self.varies.__getitem__)
        if op in (Op.MUL_ADD, Op.MUL_SUB, Op.SUB_MUL):
            return operands[2]
        for position in {Op.NEG: (0,), Op.DIV: (0,), Op.MUL: (1, 0)}.get(op, ()):
            if (term := self._cancelling_term(operands[position])) is not None:
                return self.apply(op, *operands[:position], term, *operands[position + 1 :])
        return None
