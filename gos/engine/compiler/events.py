"""One pass of a system's events, as nodes: which tests have turned true, what waits, and which event takes effect."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gos._kernels.codes import Op
from gos.dynamics.system import Event
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.thresholds import Crossing, Threshold

MOST_DELAYED = 16  # firings of one event that may wait at once
MOST_SIMULTANEOUS = 3  # likewise for an event without a delay, while others take effect before it


class EventNodes(NamedTuple):
    event: Event
    nodes: dict[str, Node]  # of those among its test, at, every, count, delay and priority that it has
    assignments: dict[Node, Node]  # each state's new value
    choices: list[Node]  # the tests of the if(...) within its test, which choose a formula and are no thresholds
    thresholds: list[Threshold]


class _Candidate(NamedTuple):
    is_due: Node
    values: dict[Node, Node]
    take_effect: Callable[[Node], None]  # given whether it was chosen, it clears the firing


@dataclass
class Pass:
    """Held values and states with their `next` values. `unsettled` and `overflowed` are numbers from 1, or zero."""

    graph: Graph
    start: Node
    slack: Node
    fresh: dict[Node, Node]  # the modes after this pass
    unsettled: Node
    overflowed: Node
    is_stale: Node  # whether a mode has changed that the algebraic unknowns have yet to follow; then events wait
    initial: dict[Node, Node] = field(default_factory=dict)
    next: dict[Node, Node] = field(default_factory=dict)
    times: list[Node] = field(default_factory=list)  # at which something will be due
    _crossings: list[tuple[Crossing, Node]] = field(default_factory=list)  # each with whether its event takes effect

    def add_system(self, events: Sequence[EventNodes], first_number: int) -> None:
        """Add one system's events. Of those that are due, the first with the highest priority takes effect."""
        graph = self.graph
        candidates: list[tuple[int, _Candidate, Node, list[Crossing]]] = []
        chosen_number, best = graph.zero, graph.zero
        # Two systems whose events are timed alike share what they remember, and so the work.
        timing = tuple((*event.nodes.items(), event.event.at_start, event.event.persistent) for event in events)
        for number, event in enumerate(events, first_number):
            key = (timing, number - first_number)
            nodes = {role: graph.rebuilt(node, self.fresh) for role, node in event.nodes.items()}
            values = {state: graph.rebuilt(node, self.fresh) for state, node in event.assignments.items()}
            crossings = [Crossing(threshold, self, self._follows_a_step) for threshold in event.thresholds]
            if crossings:
                nodes["test"] = self._test_with_crossings(event, crossings)
            if "delay" in nodes and not graph.varies[nodes["delay"]]:  # an axis may make it negative, which must fail
                zero_or_nan = graph.apply(Op.MIN, graph.apply(Op.SQRT, nodes["delay"]), graph.zero)
                values = {state: graph.apply(Op.ADD, value, zero_or_nan) for state, value in values.items()}
            if "at" in nodes:
                candidate = self._scheduled(key, nodes, values)
            else:
                room = MOST_DELAYED if "delay" in nodes else min(len(events), MOST_SIMULTANEOUS)
                nodes["rearms"] = graph.any_of(*(crossing.rearms for crossing in crossings))
                candidate = self._triggered(key, number, event.event, nodes, values, room)
            candidate = candidate._replace(is_due=graph.select(self.is_stale, graph.zero, candidate.is_due))
            priority = nodes.get("priority", graph.constant(-math.inf))
            ranks_higher = graph.zero if priority == best else graph.apply(Op.LESS, best, priority)
            wins = graph.select(
                chosen_number, graph.select(candidate.is_due, ranks_higher, graph.zero), candidate.is_due
            )
            chosen_number = graph.select(wins, graph.constant(number), chosen_number)
            best = priority if not candidates or priority == best else graph.select(wins, priority, best)
            candidates.append((number, candidate, wins, crossings))
        for number, candidate, wins, crossings in candidates:
            is_chosen = wins if len(candidates) == 1 else graph.apply(Op.EQUAL, chosen_number, graph.constant(number))
            candidate.take_effect(is_chosen)
            self._crossings += [(crossing, is_chosen) for crossing in crossings]
            for state, value in candidate.values.items():
                self.next[state] = graph.select(is_chosen, value, self.next.get(state, state))
        self.unsettled = self._either(chosen_number, self.unsettled)

    def finish(self) -> None:
        """Call it once every system is added."""
        if self._crossings:
            is_last = self.next[self._follows_a_step] = self.graph.apply(Op.EQUAL, self.unsettled, self.graph.zero)
            for crossing, fires in self._crossings:
                crossing.finish(fires, is_last)

    @property
    def _follows_a_step(self) -> Node:
        return self.held(("the last pass ended an instant",), self.graph.zero)

    def _test_with_crossings(self, event: EventNodes, crossings: list[Crossing]) -> Node:
        """An == is true also where its sides have just crossed."""
        graph = self.graph
        replacements = {node: value for node, value in self.fresh.items() if not graph.operands(node)}
        for threshold, crossing in zip(event.thresholds, crossings, strict=True):
            if threshold.equality is not None:
                exactly = graph.rebuilt(threshold.equality, self.fresh)
                replacements[threshold.equality] = graph.any_of(exactly, crossing.is_equal)
        return graph.rebuilt(event.nodes["test"], replacements)

    def held(self, key: tuple[object, ...], initial: Node) -> Node:
        self.initial[self.graph.held(key)] = initial
        return self.graph.held(key)

    def _either(self, first: Node, second: Node) -> Node:
        return first if second == self.graph.zero else self.graph.select(first, first, second)

    def has_come(self, time: Node) -> Node:
        return self.graph.apply(Op.LESS_EQUAL, time, self.graph.sum([(1, self.graph.time), (1, self.slack)]))

    def _scheduled(self, key: Hashable, nodes: dict[str, Node], values: dict[Node, Node]) -> _Candidate:
        """The next firing of an event on a schedule. Those before the start are over."""
        graph = self.graph
        first = graph.sum([(1, nodes["at"]), (1, nodes.get("delay", graph.zero)), (-1, self.start)])
        lateness = graph.subtract(
            graph.negate(first), graph.multiply(graph.constant(1e-14), graph.apply(Op.ABS, self.start))
        )
        if "every" in nodes:
            missed = graph.apply(Op.MAX, graph.apply(Op.CEIL, graph.divide(lateness, nodes["every"])), graph.zero)
        else:
            missed = graph.apply(Op.LESS, graph.zero, lateness)
        done = self.held((key, "done"), missed)

        def due(count: Node) -> Node:
            if "every" not in nodes:
                return graph.select(count, graph.constant(math.inf), first)
            time = graph.sum([(1, first), (1, graph.multiply(nodes["every"], count))])
            if "count" not in nodes:
                return time
            is_left = graph.apply(Op.LESS, count, graph.subtract(nodes["count"], graph.constant(0.5)))
            return graph.select(is_left, time, graph.constant(math.inf))

        def take_effect(is_chosen: Node) -> None:
            self.next[done] = graph.sum([(1, done), (1, is_chosen)])
            self.times.append(due(self.next[done]))

        return _Candidate(self.has_come(due(done)), values, take_effect)

    def _triggered(
        self, key: Hashable, number: int, event: Event, nodes: dict[str, Node], values: dict[Node, Node], room: int
    ) -> _Candidate:
        """Each firing waits in a place of its own, with its time and perhaps its values. Empty ones are never due."""
        graph, never = self.graph, self.graph.constant(math.inf)
        was_true = self.held((key, "was true"), graph.zero if event.at_start else graph.one)
        is_true = self.next[was_true] = graph.select(self.is_stale, was_true, graph.apply(Op.FINITE, nodes["test"]))
        unplaced = graph.select(graph.all_of(was_true, graph.unless(nodes["rearms"])), graph.zero, is_true)
        due_time = graph.sum([(1, graph.time), (1, nodes.get("delay", graph.zero))])
        places = [self.held((key, place), never) for place in range(room)]
        for i, place in enumerate(places):
            waiting = place if event.persistent else graph.select(is_true, place, never)
            takes = graph.select(unplaced, graph.apply(Op.EQUAL, waiting, never), graph.zero)
            unplaced = graph.select(takes, graph.zero, unplaced)
            self.next[place] = graph.select(takes, due_time, waiting)
            for state, value in values.items() if event.values_from_trigger else ():
                kept = self.held((number, i, state), graph.zero)
                self.next[kept] = graph.select(takes, value, kept)
        self.overflowed = self._either(graph.multiply(unplaced, graph.constant(number)), self.overflowed)
        earliest = graph.least([self.next[place] for place in places])
        firsts, is_open = [], graph.one
        for place in places:
            firsts.append(graph.select(is_open, graph.apply(Op.EQUAL, self.next[place], earliest), graph.zero))
            is_open = graph.select(firsts[-1], graph.zero, is_open)
        if event.values_from_trigger:
            values = dict(values)
            for state in values:
                for i, is_first in enumerate(firsts):
                    values[state] = graph.select(is_first, self.next[graph.held((number, i, state))], values[state])

        def take_effect(is_chosen: Node) -> None:
            for place, is_first in zip(places, firsts, strict=True):
                self.next[place] = graph.select(graph.select(is_chosen, is_first, graph.zero), never, self.next[place])
            self.times.append(earliest)

        return _Candidate(self.has_come(earliest), values, take_effect)
