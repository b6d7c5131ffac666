"""What the kernel is to integrate and measure, as nodes of a graph."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

from gos._kernels.codes import Given, Op
from gos.compiler.graph import STATE, Graph, Node
from gos.compiler.lowering import Lowering
from gos.dynamics.structure import is_proportional, jumps_with_the_state, time_features
from gos.dynamics.system import DynamicSystem, State
from gos.syntax.algebra import FALSE
from gos.syntax.tree import Expr, Kind
from gos.units import Unit

# Where a switch in time cannot be located, such as sin(w*t) > 0, this many steps at least keep it in sight.
_STEPS_FOR_UNTOLD_SWITCHES = 1000
_STEPS_FOR_JUMPS = 100  # likewise for a switch that depends on the state
_DEEPENING = 1e-30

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
    size: Node  # what its tolerance assumes
    is_algebraic: bool
    is_proportional: bool
    drift: Node | None = None  # for a quasi-steady state, its rate in the full system


class Problem:
    """The kernel's time runs from 0 to the span. `index` has the position of each of the first system's states."""

    def __init__(self, graph: Graph, bound: Bound, options: Options) -> None:
        self.graph, self.options, self.rounding = graph, options, options.rounding
        self.states: list[StateNodes] = []
        self.gaps: list[Node] = []
        self.breaks: list[Node] = []
        self.pairs: list[tuple[int, int]] = []  # states of the full and of the reduced model
        self.about_the_mean = False  # whether a pair's error is relative to the full model's variation
        self.samples: list[tuple[int, Node]] = []  # a state, and the factor on its values
        self.given = {Given.PRECISION: graph.one if self.rounding is Op.COPY else graph.input(PRECISION)}
        self.start = Lowering(graph, bound.constant)(bound.system.start)
        self._direction = -1 if options.backward else 1
        self._fewest_steps = 1
        self._sizes: dict[State, Node] = {}
        self.index = self.add(bound, {})

    def add(self, bound: Bound, shared: Mapping[State, int]) -> dict[State, int]:
        """Integrate a system on the same steps, but for the states that it shares. Returns its states' positions."""
        graph, system = self.graph, bound.system
        own = [state for state in system.states if state not in shared]
        index = {**shared, **{state: len(self.states) + i for i, state in enumerate(own)}}
        lower = self.lowering(bound, index)
        lowered = {state: self.initial_and_rate(system, state, lower) for state in own}
        for state, size in self._guess_sizes(bound, {state: nodes[0] for state, nodes in lowered.items()}).items():
            factor = graph.input(SizeFactor(state)) if self.options.adaptive else graph.one
            self._sizes.setdefault(state, graph.multiply(size, factor))
        for state, (initial, rate) in lowered.items():
            size = self._sizes[state]
            algebraic = state in system.constraints
            if algebraic and state not in system.initial:  # a positive guess finds the root that a modeller means
                initial = size
            self.states.append(StateNodes(state, initial, rate, size, algebraic, is_proportional(system, state)))
        self.gaps += [lower.gap(test) for test in system.tests if test != FALSE]
        switches, untold = time_features(system)
        self.breaks += [
            graph.sum([(self._direction, lower(time)), (-self._direction, self.start)]) for time in switches
        ]
        if untold or jumps_with_the_state(system):
            self._fewest_steps = max(self._fewest_steps, _STEPS_FOR_UNTOLD_SWITCHES if untold else _STEPS_FOR_JUMPS)
        return index

    def lowering(self, bound: Bound, index: Mapping[State, int]) -> Lowering:
        def leaf(expr: Expr) -> Node:
            if isinstance(expr.value, State):
                return self.graph.state(index[expr.value])
            if expr.kind is Kind.NAME and expr.value == bound.system.time:
                return self.graph.sum([(1, self.start), (self._direction, self.graph.time)])
            return self._rounded(bound.constant(expr))

        return Lowering(self.graph, leaf)

    def initial_and_rate(self, system: DynamicSystem, state: State, lower: Lowering) -> tuple[Node, Node]:
        initial = self._rounded(lower(system.initial[state])) if state in system.initial else self.graph.zero
        if state in system.constraints:
            return initial, lower(system.constraints[state].residual)
        return initial, self._rounded(self.graph.sum([(self._direction, lower(system.rates[state]))]))

    def set_span(self, span: Span) -> None:
        graph = self.graph
        longest = graph.apply(Op.MIN, span.max_step, graph.divide(span.length, graph.constant(self._fewest_steps)))
        self.given |= {Given.SPAN: span.length, Given.MAX_STEP: longest, Given.BUDGET: graph.input(BUDGET)}
        self.given |= {Given.END_ORIGIN: span.origin, Given.END_UNIT: span.unit, Given.END_FULL: span.full}

    def atol_of(self, state: StateNodes) -> Node:
        """A state whose rate is proportional to it may fall far and grow back, so it is followed much further."""
        graph = self.graph
        atol = graph.multiply(graph.input(ATOL), state.size)
        return (
            graph.multiply(atol, graph.constant(_DEEPENING))
            if self.options.adaptive and state.is_proportional
            else atol
        )

    @cached_property
    def rates(self) -> list[Node]:
        return [state.rate for state in self.states]

    @cached_property
    def rates_use_time(self) -> bool:
        return self.graph.time in self.graph.needed(self.rates)

    @cached_property
    def gap(self) -> Node | None:
        gaps = list(dict.fromkeys(self.gaps))
        return reduce(lambda a, b: self.graph.apply(Op.MIN, a, b), gaps) if gaps else None

    def _guess_sizes(self, bound: Bound, initial: Mapping[State, Node]) -> dict[State, Node]:
        """In a scaled system every size is 1. Otherwise it is the initial value.

        If that is zero it is one unit, or the largest initial value in the same unit where that is smaller.
        """
        graph = self.graph
        if bound.units is None:
            return dict.fromkeys(initial, graph.one)
        sizes = {state: graph.constant(float(bound.units[state].factor)) for state in initial}
        if not self.options.adaptive:
            return sizes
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
