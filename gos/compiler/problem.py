"""What the kernel is to integrate and measure, as nodes of a graph."""

from collections.abc import Callable, Mapping
from functools import reduce

from gos._kernels.codes import Op, Slot
from gos.compiler.graph import STATE, Graph, Node
from gos.compiler.lowering import Lowering
from gos.dynamics.structure import is_proportional, jumps_with_the_state, time_features
from gos.dynamics.system import DynamicSystem, State
from gos.syntax.algebra import FALSE
from gos.syntax.tree import Expr, Kind, names_in

# Where a switch in time cannot be located, such as sin(w*t) > 0, this many steps at least keep it in sight.
_STEPS_FOR_UNTOLD_SWITCHES = 1000
_STEPS_FOR_JUMPS = 100  # likewise for a switch that depends on the state
_DEEPENING = 1e-30


class Problem:
    """The kernel's time runs from 0 to the span. `constant` gives the node of each parameter or coefficient."""

    def __init__(
        self,
        graph: Graph,
        ode: DynamicSystem,
        constant: Callable[[Expr], Node],
        rounding: Op = Op.COPY,
        backward: bool = False,
    ) -> None:
        self.graph, self.rounding = graph, rounding
        self.names: list[State] = []  # of the states; a reduced model's repeat the full model's
        self.initial: list[Node] = []
        self.rates: list[Node] = []
        self.atol: list[Node] = []
        self.gaps: list[Node] = []
        self.breaks: list[Node] = []
        self.pairs: list[tuple[int, int]] = []  # states of the full and of the reduced model
        self.samples: list[tuple[int, Node]] = []  # a state, and the factor on its values
        self.slots = {Slot.PRECISION: graph.one if rounding is Op.COPY else graph.input("precision")}
        self.start = Lowering(graph, constant)(ode.start)
        self._constant, self._ode, self._direction = constant, ode, -1 if backward else 1
        self._fewest_steps = 1
        self._proportional: list[bool] = []
        self.states = self._add(ode, {})

    def compare_with(self, reduced: DynamicSystem, observed: list[State]) -> None:
        """Integrate `reduced` on the same steps. States that the reduction cannot reach are shared."""
        full = self._ode
        readers: dict[State, list[State]] = {}
        for state, rate in reduced.rates.items():
            for read in names_in(rate):
                readers.setdefault(read, []).append(state)
        shared = {state: index for state, index in self.states.items() if state in reduced.rates}
        reached = [
            s for s in reduced.rates if (reduced.rates[s], reduced.initial[s]) != (full.rates[s], full.initial[s])
        ]
        while reached:
            if shared.pop(state := reached.pop(), None) is not None:
                reached += readers.get(state, [])
        reduced_states = self._add(reduced, shared)
        self.pairs = [(self.states[state], reduced_states[state]) for state in observed]

    def set_atol(self, of_state: Callable[[State], Node], deepen: bool) -> None:
        """With `deepen`, a state whose rate is proportional to it is followed much further towards zero."""
        graph = self.graph
        self.atol = [
            graph.multiply(of_state(state), graph.constant(_DEEPENING) if deepen and proportional else graph.one)
            for state, proportional in zip(self.names, self._proportional, strict=True)
        ]

    def set_span(self, span: Node, max_step: Node, budget: Node, origin: Node, unit: Node, full: Node) -> None:
        """An elapsed time e is reported as origin + unit*e, and the whole span as `full`."""
        graph = self.graph
        longest = graph.apply(Op.MIN, max_step, graph.divide(span, graph.constant(self._fewest_steps)))
        self.slots |= {Slot.SPAN: span, Slot.MAX_STEP: longest, Slot.BUDGET: budget}
        self.slots |= {Slot.END_ORIGIN: origin, Slot.END_UNIT: unit, Slot.END_FULL: full}

    @property
    def gap(self) -> Node | None:
        gaps = list(dict.fromkeys(self.gaps))
        return reduce(lambda a, b: self.graph.apply(Op.MIN, a, b), gaps) if gaps else None

    def _rounded(self, node: Node) -> Node:
        if self.rounding is Op.COPY or self.graph.nodes[node][0] in (STATE, self.rounding):
            return node  # the kernel rounds states in place
        return self.graph.apply(self.rounding, node, self.slots[Slot.PRECISION])

    def _add(self, ode: DynamicSystem, shared: Mapping[State, int]) -> dict[State, int]:
        graph, direction = self.graph, self._direction
        own = [state for state in ode.rates if state not in shared]
        states = {**shared, **{state: len(self.rates) + i for i, state in enumerate(own)}}

        def leaf(expr: Expr) -> Node:
            if expr.kind is Kind.NAME and expr.value in states:
                return graph.state(states[expr.value])
            if expr.kind is Kind.NAME and expr.value == ode.time:
                return graph.sum([(1, self.start), (direction, graph.time)])
            return self._rounded(self._constant(expr))

        lower = Lowering(graph, leaf)
        self.names += own
        self._proportional += [is_proportional(ode, state) for state in own]
        self.initial += [self._rounded(lower(ode.initial[state])) for state in own]
        self.rates += [self._rounded(graph.sum([(direction, lower(ode.rates[state]))])) for state in own]
        self.gaps += [lower.gap(stop) for stop in ode.tests if stop != FALSE]
        switches, untold = time_features(ode)
        self.breaks += [graph.sum([(direction, lower(time)), (-direction, self.start)]) for time in switches]
        needed = _STEPS_FOR_UNTOLD_SWITCHES if untold else _STEPS_FOR_JUMPS if jumps_with_the_state(ode) else 1
        self._fewest_steps = max(self._fewest_steps, needed)
        return states
