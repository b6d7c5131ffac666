"""Follows what an event's test compares as it reaches its threshold.

A crossing is located a hair beyond the threshold, and that has two consequences. The sides of an == are never equal
there, so the crossing itself makes it true. And a motion that the event stops or turns is left beyond the threshold,
where the test cannot turn true again. So it *rests* there, and the event fires again if it presses on.
"""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

from gos._kernels.codes import Op
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.operations import ops_with
from gos.engine.compiler.switches import Switch
from gos.syntax.functions import Trait

_WITH_POLES = (Op.DIV, Op.DIV_SQUARE, Op.SATURATE, Op.SATURATE_SQUARE, Op.POW, *ops_with(Trait.POLES))
_STOPPED = 1e-12  # of the speed at the crossing


class Threshold(NamedTuple):
    key: Hashable
    switches: list[Switch]  # those of the test that have this argument
    equality: Node | None  # the == of the argument and zero, if the test has it
    speed: Node  # of the argument
    rounding: Node
    rounding_of_speed: Node
    pressing: Switch  # true where the argument has gone on from its rest

    @property
    def argument(self) -> Node:
        return self.switches[0].argument


def room_to_press(graph: Graph, key: Hashable, argument: Node) -> Node:
    """A gap that closes once the argument has gone on from where it rests. It is 1 while there is no rest."""
    return graph.subtract(graph.held((key, "limit")), graph.multiply(graph.held((key, "rest heading")), argument))


class Instant(Protocol):
    """What a threshold needs of the pass that it is part of."""

    graph: Graph
    slack: Node
    fresh: dict[Node, Node]
    next: dict[Node, Node]

    def held(self, key: tuple[object, ...], initial: Node) -> Node: ...


class Crossing:
    """A threshold in one pass. `follows_a_step` is whether the states are still as the motion has left them."""

    def __init__(self, threshold: Threshold, instant: Instant, follows_a_step: Node) -> None:
        self._threshold, self._instant, self._graph = threshold, instant, instant.graph
        graph = self._graph
        self._value, self._speed, self._rounding = (
            graph.rebuilt(node, instant.fresh) for node in (threshold.argument, threshold.speed, threshold.rounding)
        )
        presses = graph.apply(Op.FINITE, instant.fresh[threshold.pressing.mode])
        rest_heading = self._held("rest heading")
        rests = graph.apply(Op.ABS, rest_heading)
        self._arrives = graph.any_of(presses, graph.all_of(graph.unless(rests), self._reached(follows_a_step)))
        self._still_rests = graph.all_of(rests, graph.unless(presses), self._is_beyond(rest_heading))

        # What it was like on arrival is kept through the passes of this instant.
        self._arrival_value = self._from_arrival("value", self._value)
        self._arrival_speed = self._from_arrival("speed", graph.apply(Op.FINITE, self._speed))
        self._heading = graph.apply(Op.SIGN, self._arrival_speed)
        self._has_arrived = graph.any_of(self._arrives, self._held("has arrived"))
        distance = graph.apply(Op.ABS, graph.subtract(self._value, self._arrival_value))
        overshoot = graph.apply(Op.ABS, self._offset(self._arrival_value))
        is_near = graph.holds(Op.LESS_EQUAL, distance, graph.sum([(1, overshoot), (1, self._rounding)]))
        self._is_on = graph.all_of(self._has_arrived, is_near)

        self.rearms = graph.all_of(presses, self._held("has fired"))
        self.is_equal = graph.any_of(self._is_on, self._still_rests)

    def finish(self, fires: Node, is_last: Node) -> None:
        """Record the state for the next pass, given whether the event takes effect and this pass is the last."""
        graph, heading = self._graph, self._heading
        noise = graph.rebuilt(self._threshold.rounding_of_speed, self._instant.fresh)
        slowest = graph.multiply(graph.constant(_STOPPED), graph.apply(Op.ABS, self._arrival_speed))
        comes_to_rest = graph.all_of(
            is_last,
            self._is_on,
            self._is_beyond(heading),
            graph.holds(Op.LESS, graph.multiply(heading, self._speed), graph.multiply(heading, self._arrival_speed)),
            graph.holds(Op.LESS_EQUAL, graph.multiply(heading, self._speed), graph.sum([(1, noise), (1, slowest)])),
        )
        limit = graph.sum([(1, graph.multiply(heading, self._value)), (1, self._rounding)])
        for role, resting, moving in (("rest heading", heading, graph.zero), ("limit", limit, graph.one)):
            kept = graph.select(self._still_rests, self._held(role, moving), moving)
            self._set(role, graph.select(comes_to_rest, resting, kept))
        has_fired = graph.all_of(self._held("has fired"), graph.unless(self._arrives))
        self._set("has fired", graph.any_of(has_fired, graph.all_of(fires, self._has_arrived)))
        self._set("has arrived", graph.all_of(self._has_arrived, graph.unless(is_last)))
        self._instant.next[self._threshold.pressing.mode] = graph.zero

    def _reached(self, follows_a_step: Node) -> Node:
        """Whether the threshold was reached by the motion or at the start, and not by a jump."""
        graph, threshold, value = self._graph, self._threshold, self._value
        unchanged = (
            graph.holds(Op.EQUAL, switch.test(graph, switch.argument), switch.mode) for switch in threshold.switches
        )
        crossed = graph.unless(graph.all_of(*unchanged))
        if graph.applies(_WITH_POLES, [threshold.argument]):  # beyond a pole it comes closer to zero
            closing = graph.multiply(self._offset(threshold.argument), threshold.speed)
            crossed = graph.all_of(crossed, graph.holds(Op.LESS_EQUAL, graph.zero, closing))
        # A switch may land it on the threshold, as that of mod(x, 1) does.
        reach = graph.sum(
            [(1, graph.multiply(graph.apply(Op.ABS, self._speed), self._instant.slack)), (1, self._rounding)]
        )
        landed = graph.all_of(
            graph.unless(graph.holds(Op.EQUAL, value, threshold.argument)),
            graph.holds(Op.LESS_EQUAL, graph.apply(Op.ABS, self._offset(value)), reach),
        )
        starts_there = graph.all_of(*(graph.holds(Op.EQUAL, n, graph.zero) for n in (graph.time, self._offset(value))))
        is_new = graph.all_of(starts_there, graph.unless(self._held("has arrived")))
        return graph.any_of(graph.all_of(follows_a_step, graph.any_of(crossed, landed)), is_new)

    def _offset(self, value: Node) -> Node:
        """A value's distance from the threshold, which for a floor is the nearest whole number."""
        graph = self._graph
        if self._threshold.switches[0].op is not Op.FLOOR:
            return value
        return graph.subtract(value, graph.apply(Op.FLOOR, graph.sum([(1, value), (1, graph.constant(0.5))])))

    def _is_beyond(self, heading: Node) -> Node:
        graph = self._graph
        return graph.holds(Op.LESS_EQUAL, graph.zero, graph.multiply(heading, self._offset(self._value)))

    def _from_arrival(self, role: str, present: Node) -> Node:
        self._set(role, value := self._graph.select(self._arrives, present, self._held(role)))
        return value

    def _held(self, role: str, initial: Node | None = None) -> Node:
        return self._instant.held((self._threshold.key, role), self._graph.zero if initial is None else initial)

    def _set(self, role: str, value: Node) -> None:
        self._instant.next[self._graph.held((self._threshold.key, role))] = value
