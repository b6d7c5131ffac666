"""Finds the switches in a graph, and holds each one fixed during a step.

A comparison, a floor or a table's piece of something that moves becomes a held value, its mode. If what it tests is
linear in time, the kernel is told when it will change, and lands on that time. Otherwise it gets a gap, which closes
at the change.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gos._kernels.codes import Op
from gos.engine.compiler.derivatives import gradients
from gos.engine.compiler.graph import HELD, Graph, Node
from gos.engine.compiler.lowering import STRICTNESS
from gos.engine.compiler.operations import ops_with
from gos.engine.compiler.tables import ends_of
from gos.syntax.functions import Trait
from gos.syntax.tree import Expr

SLACK = 2e-14  # times that differ by less than this share are one instant

_PERIODIC = ops_with(Trait.PERIODIC)
_PEAKED, _SHARPENING = ((Op.POW, *ops_with(trait)) for trait in (Trait.PEAKED, Trait.SHARPENING))
_ARITHMETIC = {op for op in Op if op <= Op.SATURATE_SQUARE} | {Op.SELECT}


@dataclass(frozen=True)
class Switch:
    op: Op  # LESS or LESS_EQUAL, of the argument and zero; FLOOR; or PIECE
    argument: Node
    mode: Node
    slope: Node | None  # of an argument that is linear in time
    origin: Expr | None
    edges: Node = 0  # of a table's pieces
    entries: dict[Node, Node] = field(default_factory=dict)  # what is held with the piece, and its column

    @property
    def held(self) -> list[Node]:
        return [self.mode, *self.entries]

    def test(self, graph: Graph, argument: Node) -> Node:
        """The mode that this value of the argument calls for."""
        return _test(graph, self.op, argument, self.edges)

    def nearest_change(self, graph: Graph, argument: Node) -> Node:
        if self.op is Op.PIECE:
            low, high = ends_of(graph, self.test(graph, argument), self.edges)
            is_lower = graph.apply(Op.LESS, graph.subtract(argument, low), graph.subtract(high, argument))
            return graph.select(is_lower, low, high)
        if self.op is not Op.FLOOR:
            return graph.zero
        return graph.apply(Op.FLOOR, graph.sum([(1, argument), (1, graph.constant(0.5))]))


def _test(graph: Graph, op: Op, argument: Node, edges: Node) -> Node:
    if op is Op.FLOOR:
        return graph.apply(op, argument)
    return graph.apply(op, argument, edges if op is Op.PIECE else graph.zero)


class Switches:
    """`moving` has the states that change during a step. `rates` has the rates of those that are not algebraic."""

    def __init__(
        self, graph: Graph, moving: set[Node], rates: Mapping[Node, Node], origins: Mapping[Node, Expr]
    ) -> None:
        self._graph, self._origins, self._moving = graph, origins, {graph.time, *moving}
        self._clocks = {graph.time, *(state for state, rate in rates.items() if not graph.varies[rate])}
        self._by_test: dict[tuple[Any, ...], Switch] = {}
        self._frozen: dict[bool, dict[Node, Node]] = {True: {}, False: {}}
        self._drivers: dict[Node, frozenset[Node]] = {}
        self._origin: Expr | None = None
        self.equalities: dict[Node, Node] = {}  # for each argument that is compared by ==, that comparison in modes
        self.kinks: set[Node] = set()  # the modes at whose change only a slope jumps
        # The integrals of the clocks, and theirs. They may be polynomials, which allow steps of any length.
        self._driven = set(self._clocks)
        while more := {s for s, rate in rates.items() if self._drivers_of(rate) <= self._driven} - self._driven:
            self._driven |= more

    @property
    def all(self) -> list[Switch]:
        """Each comes after those that its argument reads."""
        return list(self._by_test.values())

    @property
    def tables(self) -> list[Node]:
        """The edges of a table's pieces, for each place at which one is read."""
        return [switch.edges for switch in self.all if switch.op is Op.PIECE]

    def frozen(self, root: Node, timed_only: bool = False) -> Node:
        """A node with modes in place of its switches."""
        graph, done = self._graph, self._frozen[timed_only]
        for node in graph.in_order([root], done):
            done[node] = node
            if graph.is_computed(node):
                self._origin = self._origins.get(node, self._origin)
                op, *operands = graph.nodes[node]
                done[node] = self._with_modes(op, [done[operand] for operand in operands], timed_only)
        return done[root]

    def add(self, argument: Node, origin: Expr | None) -> Switch:
        """A switch that is on while this is negative."""
        key = Op.LESS, argument, self._graph.zero
        return self._by_test.setdefault(key, Switch(Op.LESS, argument, self._graph.held(key), None, origin))

    def watch_waves(self, root: Node) -> None:
        """End a step at every quarter turn of the waves in a node, so that each is monotone within a step."""
        graph = self._graph
        for node in sorted(graph.needed([root])):
            if graph.nodes[node][0] in _PERIODIC and self._drivers_of(node):
                self._mode(Op.FLOOR, graph.multiply(graph.constant(2 / math.pi), graph.operands(node)[0]), False)

    def is_unsure(self, switch: Switch) -> bool:
        """Whether time enters a switch in several ways, through functions, so that it may turn back within a step."""
        graph, ways = self._graph, {self._graph.time: 1}
        if switch.slope is not None or self._drivers_of(switch.argument) != {graph.time}:
            return False
        nodes = [
            node for node in sorted(graph.needed([switch.argument])) if self._drivers_of(node) and graph.operands(node)
        ]
        for node in nodes:
            counts = [ways.get(operand, 0) for operand in set(graph.operands(node))]
            ways[node] = max(counts) if graph.nodes[node][0] is Op.SELECT else sum(counts)
        return ways[switch.argument] > 1 and any(graph.nodes[node][0] not in _ARITHMETIC for node in nodes)

    def _with_modes(self, op: Op, operands: list[Node], timed_only: bool) -> Node:
        graph, x = self._graph, operands[0]
        drivers = frozenset().union(*map(self._drivers_of, operands))
        if op is Op.ENTRY and graph.nodes[x][0] == HELD:  # so that a step looks nothing up
            self._by_test[graph.nodes[x][1]].entries[entry := graph.held((op, *operands))] = operands[1]
            return entry
        if not drivers:
            return graph.apply(op, *operands)

        def below(kind: Op, a: Node, b: Node) -> Node:
            return self._mode(kind, graph.subtract(a, b), timed_only)

        if op in (Op.LESS, Op.LESS_EQUAL):
            return below(op, *operands)
        if op is Op.EQUAL:
            is_equal = graph.subtract(below(Op.LESS_EQUAL, *operands), below(Op.LESS, *operands))
            return is_equal if timed_only else self.equalities.setdefault(graph.subtract(*operands), is_equal)
        if op is Op.SIGN:
            return graph.subtract(below(Op.LESS, graph.zero, x), below(Op.LESS, x, graph.zero))
        if op is Op.FLOOR:
            return self._mode(op, x, timed_only)
        if op is Op.PIECE:
            return self._mode(op, x, timed_only, operands[1])
        if op is Op.CEIL:
            return graph.negate(self._mode(Op.FLOOR, graph.negate(x), timed_only))
        # No state announces the following, so error control may miss them.
        if op in (Op.ABS, Op.MIN, Op.MAX) and drivers <= self._driven and not timed_only:
            self.kinks.add(mode := below(Op.LESS, x, graph.zero if op is Op.ABS else operands[1]))
            branches = [graph.negate(x), x] if op is Op.ABS else operands
            return graph.select(mode, *(branches[::-1] if op is Op.MAX else branches))
        if drivers <= self._clocks and not timed_only:
            self._watch_pulse(op, operands)
        return graph.apply(op, *operands)

    def _watch_pulse(self, op: Op, operands: list[Node]) -> None:
        graph = self._graph
        x = operands[1] if op is Op.DIV_SQUARE else operands[0]
        is_square = op is Op.DIV_SQUARE or (op in (Op.MUL, Op.MUL_ADD, Op.MUL_SUB, Op.SUB_MUL) and x == operands[1])
        if op in (Op.SATURATE, Op.SATURATE_SQUARE) and operands[1] == operands[2]:
            x, is_square = operands[1], True
        is_fourth_power = is_square and graph.nodes[x][0] is Op.MUL and len(set(graph.operands(x))) == 1
        if op in _SHARPENING or is_fourth_power:
            self.watch_waves(x)
        is_multiple = x in self._clocks or (graph.nodes[x][0] is Op.MUL and graph.operands(x)[1] in self._clocks)
        if (is_square or op in _PEAKED) and not is_multiple and self._is_linear(x):
            self._mode(Op.LESS, x, False)

    def _mode(self, op: Op, argument: Node, timed_only: bool, edges: Node = 0) -> Node:
        graph = self._graph
        is_timed = self._drivers_of(argument) == {graph.time} and self._is_linear(argument)
        if not self._drivers_of(argument) or (timed_only and not is_timed):
            return _test(graph, op, argument, edges)
        if (key := (op, argument, edges)) not in self._by_test:
            self.watch_waves(argument)
            slope = gradients(graph, [argument])[0].get(graph.time, graph.zero) if is_timed else None
            self._by_test[key] = Switch(op, argument, graph.held(key), slope, self._origin, edges)
        return self._by_test[key].mode

    def _is_linear(self, node: Node) -> bool:
        slopes = gradients(self._graph, [node])[0]
        kinked = any(
            self._graph.nodes[n][0] in (Op.ABS, Op.MIN, Op.MAX, Op.FLOOR, Op.CEIL, Op.SIGN) and self._drivers_of(n)
            for n in self._graph.needed([node])
        )
        return not kinked and not any(self._drivers_of(slope) for key, slope in slopes.items() if key in self._moving)

    def _drivers_of(self, root: Node) -> frozenset[Node]:
        """The time and the states through which a node changes during a step."""
        for node in self._graph.in_order([root], self._drivers):
            operands = self._graph.operands(node) if self._graph.varies[node] else ()
            own = frozenset([node] if node in self._moving else [])
            self._drivers[node] = own.union(*(self._drivers[operand] for operand in operands))
        return self._drivers[root]


def gaps_of(graph: Graph, switch: Switch, hysteresis: Node) -> list[Node]:
    """A switch's gaps. An undefined test leaves them open, since it may be in a branch that is not taken."""
    x, mode = switch.argument, switch.mode

    def including_zero(node: Node) -> Node:
        return graph.apply(Op.ADD, node, graph.constant(STRICTNESS))

    def is_defined(node: Node) -> Node:
        return graph.apply(Op.FINITE, graph.apply(Op.EQUAL, node, node))

    if switch.op is Op.FLOOR:
        above = graph.subtract(x, mode)
        gaps = [including_zero(above), graph.apply(Op.SUB, graph.apply(Op.ADD, mode, graph.one), x)]
    elif switch.op is Op.PIECE:
        low, high = ends_of(graph, mode, switch.edges)
        gaps = [including_zero(graph.subtract(x, low)), graph.subtract(high, x)]
    elif switch.op is Op.LESS:
        gaps = [graph.select(mode, graph.negate(x), including_zero(x))]
    else:
        gaps = [graph.select(mode, including_zero(graph.negate(x)), x)]
    if hysteresis != graph.zero:  # so that the noise of something that stays on a threshold flips nothing
        gaps = [graph.apply(Op.ADD, gap, hysteresis) for gap in gaps]
    return [
        graph.select(is_defined(x), graph.select(is_defined(gap), gap, graph.constant(-1)), graph.one) for gap in gaps
    ]


def next_modes(
    graph: Graph, switches: Iterable[Switch], side: Node, slack: Node, noises: Mapping[Node, Node]
) -> tuple[dict[Node, Node], list[Node]]:
    """Each mode's value at the present instant, or with `side` just after it; and the time left to each timed change.

    A timed switch within `slack` of its change counts as exactly at it, so that rounding decides nothing. So does
    any other within half of its entry in `noises`.
    """
    fresh: dict[Node, Node] = {}
    waits = []
    for switch in switches:
        x = graph.rebuilt(switch.argument, fresh)
        if switch.slope is None:
            if (noise := noises.get(switch.mode, graph.zero)) != graph.zero:
                nearest = switch.nearest_change(graph, x)
                distance = graph.multiply(graph.constant(2), graph.apply(Op.ABS, graph.subtract(x, nearest)))
                x = graph.select(graph.holds(Op.LESS, distance, graph.rebuilt(noise, fresh)), nearest, x)
            fresh |= _with_entries(graph, switch, switch.test(graph, x))
            continue
        slope, nearest = graph.rebuilt(switch.slope, fresh), switch.nearest_change(graph, x)
        reach = graph.multiply(graph.apply(Op.ABS, slope), slack)
        is_near = graph.apply(Op.LESS_EQUAL, graph.apply(Op.ABS, graph.subtract(x, nearest)), reach)
        leaning = graph.multiply(side, slope)
        if switch.op is Op.FLOOR:
            at_change = graph.subtract(nearest, graph.apply(Op.LESS, leaning, graph.zero))
            mode = graph.select(is_near, at_change, graph.apply(Op.FLOOR, x))
            distance = graph.subtract(graph.sum([(1, mode), (1, graph.apply(Op.LESS, graph.zero, slope))]), x)
        elif switch.op is Op.PIECE:
            is_leaving = graph.multiply(is_near, graph.apply(Op.LESS, leaning, graph.zero))
            mode = graph.subtract(switch.test(graph, graph.select(is_near, nearest, x)), is_leaving)
            low, high = ends_of(graph, mode, switch.edges)
            distance = graph.subtract(graph.select(graph.apply(Op.LESS, graph.zero, slope), high, low), x)
        else:
            mode = graph.apply(switch.op, graph.select(is_near, leaning, x), graph.zero)
            distance = graph.select(is_near, graph.zero, graph.negate(x))
        fresh |= _with_entries(graph, switch, mode)
        wait = graph.apply(Op.FINITE, graph.apply(Op.DIV, distance, slope))
        waits.append(graph.select(graph.apply(Op.LESS, graph.zero, wait), wait, graph.constant(math.inf)))
    return fresh, waits


def at_an_instant(graph: Graph, nodes: list[Node], time: Node) -> list[Node]:
    """The nodes at a given time, with each timed switch on the side on which the integration has it then."""
    if graph.time not in graph.needed(nodes):
        return nodes
    switches = Switches(graph, set(), {}, {})
    frozen = [switches.frozen(node, timed_only=True) for node in nodes]
    slack = graph.multiply(graph.constant(SLACK), graph.apply(Op.ABS, graph.time))
    modes, _ = next_modes(graph, switches.all, graph.zero, slack, {})
    return [graph.rebuilt(graph.rebuilt(node, modes), {graph.time: time}) for node in frozen]


def _with_entries(graph: Graph, switch: Switch, mode: Node) -> dict[Node, Node]:
    return {switch.mode: mode} | {held: graph.apply(Op.ENTRY, mode, column) for held, column in switch.entries.items()}
