"""What the kernel is to integrate and measure, as nodes of a graph."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from gos._kernels.codes import Given, Op
from gos.dynamics.system import DynamicSystem, Event, State
from gos.engine.compiler.algebraic import AlgebraicEquations, Unknown
from gos.engine.compiler.events import EventNodes
from gos.engine.compiler.graph import STATE, Graph, Node
from gos.engine.compiler.lowering import Lowering
from gos.engine.compiler.motion import Motion
from gos.engine.compiler.proportional import is_proportional
from gos.engine.compiler.switches import SLACK, Switch, Switches, gaps_of
from gos.engine.compiler.thresholds import Threshold, room_to_press
from gos.errors import shorten
from gos.syntax import algebra
from gos.syntax.algebra import FALSE
from gos.syntax.printing import to_text
from gos.syntax.tree import ONE, ZERO, Expr, Kind, fold, walk
from gos.units import Unit

_BAD_PERIOD = ", whose period is zero, negative or too short,"  # nothing else makes a schedule chatter
_STEPS_FOR_UNSURE_SWITCHES = 1000
_DEEPENING = 1e-30
_ROUNDING_OF_A_SUM = 1e-13
_NOISE_PER_ATOL = 0.01
_ROUNDINGS_AT_A_KINK = 100  # rounding adds up over the steps, and it costs nothing to pass a kink a little late

# The inputs that every program has, besides a SizeFactor for each state.
ATOL, BUDGET, PRECISION = "atol", "budget", "precision"


@dataclass(frozen=True)
class SizeFactor:
    """The key of the input that corrects a state's expected size."""

    state: State


class Span(NamedTuple):
    """An elapsed time e is reported as origin + unit*e, and the whole length as `full`."""

    length: Any
    max_step: Any
    origin: Any
    unit: Any
    full: Any


class Bound(NamedTuple):
    """A system, with the node of each of its parameters or coefficients."""

    system: DynamicSystem
    constant: Callable[[Expr], Node]
    units: Mapping[State, Unit] | None  # as declared; None for a scaled system


class Options(NamedTuple):
    method: str = "auto"
    adaptive: bool = True  # whether atol is a share of each state's size; otherwise it is in the state's unit
    rounding: Op = Op.COPY
    backward: bool = False


@dataclass
class StateNodes:
    key: State  # a reduced system's states have the keys of the full one's
    initial: Node
    rate: Node  # or the residual of its equation
    size: Node  # as expected, and as runs correct it
    is_algebraic: bool
    is_proportional: Node  # whether its rate vanishes with it
    guess_size: Node | None = None  # its size by the model alone, so that no tolerance decides which root is found
    unit: float | None = None  # in SI: that of an atol which the user has given
    noise: Node | None = None  # the rounding in its value, below which no tolerance can be met
    drift: Node | None = None  # for a quasi-steady state, its rate in the full system


class Problem:
    """The kernel's time runs from 0 to the span. `index` has the position of each of the first system's states."""

    def __init__(self, graph: Graph, start: Node, options: Options) -> None:
        self.graph, self.options, self.rounding = graph, options, options.rounding
        self.states: list[StateNodes] = []
        self.events: list[list[EventNodes]] = []  # of each system
        self.gaps: dict[Node, int | None] = {}  # the stop's, and then the others with the positions of their switches
        self.pairs: list[tuple[int, int]] = []  # states of the full and of the reduced model
        self.about_the_mean = False  # whether a pair's error is relative to the full model's variation
        self.levels: list[Node | None] = []  # for each pair or for none: what the variation's floor is measured from
        self.cutoffs: list[Node] = []  # for each pair or for none: the squared difference at which to give a point up
        self.after: Node | None = None  # the elapsed time from which the pairs' integrals count
        self.samples: list[tuple[int, Node]] = []  # a state, and the factor on its values
        self.given = {Given.PRECISION: graph.one if self.rounding is Op.COPY else graph.input(PRECISION)}
        self.start = start
        self._direction = -1 if options.backward else 1
        self.start_slack = graph.multiply(graph.constant(SLACK), graph.apply(Op.ABS, self.start))
        self.time = graph.sum([(1, start), (self._direction, graph.time)])  # as the equations have it
        self.stops: list[Node] = []  # their gaps
        self.origins: dict[Node, Expr] = {}  # what each switch was written as
        self._sizes: dict[State, Node] = {}
        self.switches: Switches  # these two once `hold_switches` has run
        self.motion: Motion
        self.index: dict[State, int] = {}

    @classmethod
    def of(cls, graph: Graph, bound: Bound, options: Options) -> "Problem":
        problem = cls(graph, Lowering(graph, bound.constant)(bound.system.start), options)
        problem.index = problem.add(bound, {})
        return problem

    def add(self, bound: Bound, shared: Mapping[State, int]) -> dict[State, int]:
        """Integrate a system on the same steps, but for the states that it shares. Returns its states' positions."""
        graph, system = self.graph, bound.system
        own = [state for state in system.states if state not in shared]
        index = {**shared, **{state: len(self.states) + i for i, state in enumerate(own)}}
        lower = self.lowering(bound, index)
        lowered = {state: self.initial_and_rate(system, state, lower) for state in own}
        guessed = self._guess_sizes(bound, {state: nodes[0] for state, nodes in lowered.items()})
        for state, size in guessed.items():
            factor = graph.input(SizeFactor(state)) if self.options.adaptive else graph.one
            self._sizes.setdefault(state, graph.multiply(size, factor))
        for state, (initial, rate) in lowered.items():
            algebraic = state in system.constraints
            if algebraic and state not in system.initial:  # a positive guess finds the root that a modeller means
                initial = guessed[state]
            proportional = is_proportional(graph, system, state, lower)
            unit = 1.0 if bound.units is None else float(bound.units[state].factor)
            self.states.append(
                StateNodes(state, initial, rate, self._sizes[state], algebraic, proportional, guessed[state], unit)
            )
            if algebraic and len(terms := system.constraints[state].cancelling) > 1:
                self.states[-1].noise = self._rounding_in(terms, bound)
        self.stops += [lower.gap(test) for test in system.stops if test != FALSE]
        self.add_events(system.events, lower, index)
        return index

    def add_events(self, events: Iterable[Event], lower: Lowering, index: Mapping[State, int]) -> None:
        """Those of one system."""
        self.events.append([self._event(event, lower, index) for event in events])

    def _rounding_in(self, terms: Iterable[Expr], bound: Bound) -> Node:
        """The rounding in a sum of terms, with every state at its expected size."""
        graph = self.graph

        def leaf(expr: Expr) -> Node:
            if isinstance(expr.value, State):
                return self._sizes[expr.value]
            return self.start if expr.value == bound.system.time else bound.constant(expr)

        total = graph.sum([(1, graph.apply(Op.ABS, node)) for node in map(Lowering(graph, leaf), terms)])
        return graph.multiply(graph.constant(_ROUNDING_OF_A_SUM), graph.apply(Op.FINITE, total))

    def lowering(self, bound: Bound, index: Mapping[State, int]) -> Lowering:
        def leaf(expr: Expr) -> Node:
            if isinstance(expr.value, State):
                return self.graph.state(index[expr.value])
            if expr.kind is Kind.NAME and expr.value == bound.system.time:
                return self.time
            return self._rounded(bound.constant(expr))

        return Lowering(self.graph, leaf, self.origins)

    def initial_and_rate(self, system: DynamicSystem, state: State, lower: Lowering) -> tuple[Node, Node]:
        initial = self._rounded(lower(system.initial[state])) if state in system.initial else self.graph.zero
        if state in system.constraints:
            return initial, lower(system.constraints[state].residual)
        return initial, self._rounded(self.graph.sum([(self._direction, lower(system.rates[state]))]))

    def set_span(self, span: Span) -> None:
        graph = self.graph
        self.given |= {Given.SPAN: span.length, Given.MAX_STEP: span.max_step, Given.BUDGET: graph.input(BUDGET)}
        self.given |= {Given.END_ORIGIN: span.origin, Given.END_UNIT: span.unit, Given.END_FULL: span.full}
        self.given[Given.START_SLACK] = self.start_slack

    def atol_of(self, state: StateNodes) -> Node:
        """A state whose rate is proportional to it may fall far and grow back, so it is followed much further."""
        graph = self.graph
        scale = state.size if self.options.adaptive or state.unit is None else graph.constant(state.unit)
        atol = graph.multiply(graph.input(ATOL), scale)
        if state.noise is not None:
            return graph.apply(Op.MAX, atol, state.noise)
        if not self.options.adaptive:
            return atol
        return graph.multiply(atol, graph.select(state.is_proportional, graph.constant(_DEEPENING), graph.one))

    @property
    def algebraic_positions(self) -> list[int]:
        return [i for i, state in enumerate(self.states) if state.is_algebraic]

    def algebraic_equations(self) -> AlgebraicEquations:
        states = {self.graph.state(i): self.states[i] for i in self.algebraic_positions}
        unknowns = [Unknown(leaf, s.rate, s.initial, s.size, self.atol_of(s)) for leaf, s in states.items()]
        return AlgebraicEquations(self.graph, unknowns)

    @cached_property
    def rates(self) -> list[Node]:
        return [state.rate for state in self.states]

    @cached_property
    def rates_use_time(self) -> bool:
        return self.graph.time in self.graph.needed(self.rates)

    @property
    def has_sides(self) -> bool:
        """Whether something may differ between an instant and just after it."""
        has_equality = any(each.equality is not None for event in self.all_events for each in event.thresholds)
        return has_equality or any(switch.slope is not None for switch in self.switches.all)

    @property
    def all_events(self) -> list[EventNodes]:
        return [event for events in self.events for event in events]

    @property
    def has_guards(self) -> bool:
        return any(position is not None for position in self.gaps.values())

    def hold_switches(self) -> None:
        """Put modes in place of the switches, and list the gaps. It is done once, after every system is added."""
        graph = self.graph
        changing = {
            graph.state(i): state
            for i, state in enumerate(self.states)
            if state.rate != graph.zero or state.is_algebraic
        }
        integrated = {leaf: state.rate for leaf, state in changing.items() if not state.is_algebraic}
        self.switches = switches = Switches(graph, set(changing), integrated, self.origins)
        sizes = {graph.state(i): state.size for i, state in enumerate(self.states)}
        starts = {graph.state(i): state.initial for i, state in enumerate(self.states)}
        residuals = self.algebraic_equations().with_simple_roots(sizes | {graph.time: self.given[Given.SPAN]}, starts)
        for i, residual in zip(self.algebraic_positions, residuals, strict=True):
            self.states[i].rate = residual
        for state in self.states:
            state.rate = switches.frozen(state.rate)
        for event in self.all_events:
            event.nodes.update({role: switches.frozen(node, role != "test") for role, node in event.nodes.items()})
            event.assignments.update({leaf: switches.frozen(node, True) for leaf, node in event.assignments.items()})
        rates = {graph.state(i): state.rate for i, state in enumerate(self.states)}
        share = graph.constant(_NOISE_PER_ATOL)
        noise = self.algebraic_equations().noise(share)
        self.motion = Motion(graph, rates, noise)
        for number, event in enumerate(self.all_events):
            event.thresholds.extend(self._thresholds(number, event))
        if stops := [switches.frozen(stop) for stop in dict.fromkeys(self.stops)]:
            stop = graph.least(stops)
            switches.watch_waves(stop)
            self.gaps[stop] = None
        in_tests = self.read_by_tests()
        for position, switch in enumerate(switches.all):
            if switch.slope is None:
                self.gaps |= dict.fromkeys(gaps_of(graph, switch, self._hysteresis(switch, in_tests)), position)
        if any(map(switches.is_unsure, switches.all)):
            shortest = graph.divide(self.given[Given.SPAN], graph.constant(_STEPS_FOR_UNSURE_SWITCHES))
            self.given[Given.MAX_STEP] = graph.apply(Op.MIN, self.given[Given.MAX_STEP], shortest)

    def _hysteresis(self, switch: Switch, in_tests: set[Node]) -> Node:
        """Rounding must flip nothing where two sides keep together, or where a wave only touches a threshold."""
        if switch.mode in self.switches.kinks:
            return self.graph.multiply(self.graph.constant(_ROUNDINGS_AT_A_KINK), self.motion.rounding(switch.argument))
        noise_in = self.motion.algebraic_noise if switch.mode in in_tests else self.motion.rounding
        return noise_in(switch.argument)

    def read_by_tests(self) -> set[Node]:
        """The nodes that the events' tests read. Their thresholds have a rule of their own for rounding."""
        return self.graph.needed(event.nodes["test"] for event in self.all_events if "test" in event.nodes)

    def _thresholds(self, number: int, event: EventNodes) -> Iterator[Threshold]:
        """The thresholds in an event's test that are equalities, or whose motion an event might stop."""
        graph, switches = self.graph, self.switches
        if "test" not in event.nodes:
            return
        read = graph.needed([event.nodes["test"]])
        in_choices = graph.needed(map(switches.frozen, event.choices))
        by_argument: dict[tuple[Node, bool], list[Switch]] = {}
        for switch in switches.all:
            if (
                switch.slope is None
                and switch.op is not Op.PIECE
                and switch.mode in read
                and switch.mode not in in_choices
            ):
                by_argument.setdefault((switch.argument, switch.op is Op.FLOOR), []).append(switch)
        jumping = {leaf for other in self.all_events for leaf in other.assignments} | {s.mode for s in switches.all}
        for (argument, is_floor), alike in by_argument.items():
            equality, speed = switches.equalities.get(argument), self.motion.speed(argument)
            equality = equality if equality in read and not is_floor else None
            if equality is not None or not jumping.isdisjoint(graph.needed([speed])):
                key = (number, argument, is_floor)
                pressing = switches.add(room_to_press(graph, key, argument), alike[0].origin)
                roundings = self.motion.rounding(argument), self.motion.rounding(speed)
                yield Threshold(key, alike, equality, speed, *roundings, pressing)

    def culprits(self) -> tuple[str, ...]:
        """A switch in an event's test goes by that event."""
        events = self.all_events
        owners = {
            node: e.event.place for e in events if "test" in e.nodes for node in self.graph.needed([e.nodes["test"]])
        }
        owners |= {threshold.pressing.mode: e.event.place for e in events for threshold in e.thresholds}
        in_rates = self.graph.needed(self.rates)
        switches = [
            f"{owners[s.mode]}, when {_text(s)},"
            if s.mode in owners and s.mode not in in_rates
            else f"the switch {_text(s)}"
            for s in self.switches.all
        ]
        remarks = [_BAD_PERIOD if "every" in event.nodes else "" for event in events]
        return (*switches, *(event.event.place + remark for event, remark in zip(events, remarks, strict=True)))

    def doubts(self) -> tuple[str, ...]:
        unsure = dict.fromkeys(_text(switch) for switch in self.switches.all if self.switches.is_unsure(switch))
        return tuple(
            f"time enters the switch {text} in several ways, so gos cannot be sure to find every brief change of it; "
            "to check, repeat the run with a smaller max_step, or a shorter span"
            for text in unsure
        )

    def _event(self, event: Event, lower: Lowering, index: Mapping[State, int]) -> EventNodes:
        assignments = {
            self.graph.state(index[state]): self._rounded(lower(value)) for state, value in event.assignments.items()
        }
        timing = {role: lower(expr) for role, expr in event.timing.items()}
        choosing = [node for node in walk(event.timing.get("test", FALSE)) if node.is_call("if")]
        return EventNodes(event, timing, assignments, [lower(test) for n in choosing for test in n.args[:-1:2]], [])

    def _guess_sizes(self, bound: Bound, initial: Mapping[State, Node]) -> dict[State, Node]:
        """The expected size of each state: 1 in a scaled system, and otherwise the initial value.

        If that is zero it is one unit, or the largest initial value in the same unit where that is smaller.
        """
        graph = self.graph
        if bound.units is None:
            return dict.fromkeys(initial, graph.one)
        sizes = {state: graph.constant(float(bound.units[state].factor)) for state in initial}
        magnitudes = {
            state: graph.apply(Op.ABS, node) for state, node in initial.items() if state in bound.system.rates
        }
        largest: dict[str, Node] = {}
        for state, magnitude in magnitudes.items():
            unit = bound.units[state].text
            largest[unit] = graph.apply(Op.MAX, largest.get(unit, graph.zero), magnitude)
        for state, size in sizes.items():
            alike, own = largest.get(bound.units[state].text, graph.zero), magnitudes.get(state, graph.zero)
            size = graph.apply(Op.SELECT, alike, graph.apply(Op.MIN, alike, size), size)
            sizes[state] = graph.apply(Op.SELECT, own, own, size)
        return sizes

    def _rounded(self, node: Node) -> Node:
        if self.rounding is Op.COPY or self.graph.nodes[node][0] in (STATE, self.rounding):
            return node  # the kernel rounds states in place
        return self.graph.apply(self.rounding, node, self.given[Given.PRECISION])


def _text(switch: Switch) -> str:
    return "of a pulse" if switch.origin is None else shorten(to_text(fold(switch.origin, _as_written)), 80)


def _as_written(node: Expr, args: list[Expr]) -> Expr:
    """A node for messages, without the nameless factors and levels that a comparison puts in."""
    neutral = ZERO if node.kind is Kind.SUM else ONE
    shown = [neutral if arg.kind is Kind.COEFFICIENT and not isinstance(arg.value, str) else arg for arg in args]
    return algebra.rebuild_if_changed(node, shown)
