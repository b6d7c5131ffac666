"""Puts a field system's expressions into a graph, at the nodes of a mesh and at its ends."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Op
from gos.arrays import Indices
from gos.dynamics.space.jets import in_jets, local_jets
from gos.dynamics.space.system import End, FieldSystem, Integral, Jet, Share
from gos.dynamics.system import State
from gos.engine.compiler.graph import Graph, Node
from gos.engine.compiler.lowering import Lowering
from gos.engine.space.combinations import Combination
from gos.engine.space.elements import Topology
from gos.engine.space.keys import LENGTH, LEVEL, ORIGIN, SIZE, VALUE
from gos.engine.space.operators import Operators, Profile
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, as_number, name, names_in

_SOFTENING = 1e-7  # of a field's size: how near to zero a root of it is rounded off


class Inside(NamedTuple):
    element: int
    node: int | None  # None for the middle of the element


class Taken(NamedTuple):
    """As a name in an expression, it is the value of a jet at one node."""

    jet: Jet
    site: Inside


Site = Inside | End | None  # None for what does not vary in space


class Leaves(NamedTuple):
    """What a system reads from outside. `slot` tells its parameters from those of another."""

    state: Callable[[int], Node]  # by the index. It is measured from its level
    time: Node
    slot: int = 0
    origins: dict[Node, Expr] | None = None


def indices_of(system: FieldSystem, topology: Topology) -> dict[State, Indices]:
    """Of each state's values as [element, node], or as [1, 1] if it has only one."""
    found, first = {}, 0
    nodes = np.arange(topology.count)[:, None] * topology.degree + np.arange(topology.degree + 1)
    nodes = nodes % nodes.max() if system.is_periodic else nodes
    for state in system.states:
        found[state] = first + (nodes if state in system.spread else np.zeros((1, 1), np.intp))
        first = int(found[state].max()) + 1
    return found


class Evaluation:
    """`divisors` collects what the expressions divide by, where that varies."""

    def __init__(self, graph: Graph, system: FieldSystem, topology: Topology, leaves: Leaves) -> None:
        self.graph, self._system, self._topology, self._leaves = graph, system, topology, leaves
        self.indices = indices_of(system, topology)
        self.divisors: dict[Node, None] = {}
        self._values: dict[tuple[Expr, Site], Combination] = {}
        self._slopes: dict[Expr, Profile] = {}
        self._is_local: dict[Expr, bool] = {}
        self._in_conditions: set[Jet] = set()  # those whose conditions are being evaluated
        self._lowering = self.lowering(None)

    @cached_property
    def operators(self) -> Operators:
        graph, system = self.graph, self._system
        origin, length = graph.input(ORIGIN), graph.input(LENGTH)
        if system.has_a_front:
            left, right = (None if system.domain.is_infinite(end) else self._end(end) for end in End)
            length = (right - left).node if left and right else length
            origin = left.node if left else graph.subtract(right.node, length) if right else origin
        return Operators(graph, self._topology, origin, length, system.is_periodic)

    def _end(self, end: End) -> Combination:
        return self.value(self._system.domain.ends[end.value], None)

    def lowering(self, site: Site) -> Lowering:
        return _AtSite(self, site, self._leaves.origins)

    def is_local(self, expr: Expr) -> bool:
        if expr not in self._is_local:
            system = self._system
            self._is_local[expr] = bool(local_jets(expr)) or any(
                key == system.space or key in system.spread or isinstance(key, Share) for key in names_in(expr)
            )
        return self._is_local[expr]

    def profile(self, expr: Expr) -> Profile:
        nodes = range(self._topology.degree + 1)
        return [[self.value(expr, Inside(e, j)) for j in nodes] for e in range(self._topology.count)]

    def shown(self, expr: Expr) -> Profile:
        """With the values that the conditions give at the ends. What does not vary in space has one value."""
        if not self.is_local(expr):
            return [[self.value(expr, None)]]
        profile = self.profile(expr)
        for end in End:
            if end not in self._topology.open_ends:
                profile[-end.value][-end.value] = self.value(expr, end)
        return profile

    def value(self, expr: Expr, site: Site) -> Combination:
        key = expr, site if self.is_local(expr) else None
        if key not in self._values:
            self._values[key] = self._evaluated(*key)
        return self._values[key]

    def _of(self, node: Node) -> Combination:
        return Combination.of(self.graph, node)

    def _evaluated(self, expr: Expr, site: Site) -> Combination:
        if expr.kind is Kind.NAME:
            return self._named(expr.value, site)
        if expr.kind is Kind.DERIVATIVE:
            return self._derivative(expr, site)
        if expr.is_call("mod"):
            whole = algebra.call("floor", [algebra.divide(*expr.args)])
            return self.value(algebra.subtract(expr.args[0], algebra.times(expr.args[1], whole)), site)
        if site is not None and is_a_layering(expr, self._system):  # the mesh has a break where it changes
            site = Inside(site.element if isinstance(site, Inside) else (self._topology.count - 1) * site.value, None)
        args = [self.value(arg, site) for arg in expr.args]
        if expr.kind is Kind.SUM:
            return Combination.sum(self.graph, zip(expr.value, args, strict=True))
        if expr.kind is Kind.PRODUCT:
            return self._product(list(zip(expr.value, args, strict=True)))
        nodes = [arg.node for arg in args]
        if expr.kind is Kind.POWER and (as_number(expr.args[1]) or 0) < 0 and args[0].varies:
            self.divisors[nodes[0]] = None
        if field := rooted_field(expr, self._system):
            return self._of(self._root(field, nodes[0], nodes[1] if len(nodes) > 1 else self.graph.constant(0.5)))
        return self._of(self._lowering.combine(expr, nodes))

    def _product(self, factors: list[tuple[int, Combination]]) -> Combination:
        varying = [(side, factor) for side, factor in factors if factor.varies]
        self.divisors |= {factor.node: None for side, factor in varying if side < 0}
        if len(varying) == 1 and varying[0][0] > 0:
            return varying[0][1].times(self.graph.product([(s, each.node) for s, each in factors if not each.varies]))
        return self._of(self.graph.product([(side, factor.node) for side, factor in factors]))

    def _root(self, field: State, base: Node, exponent: Node) -> Node:
        """A polynomial dips a little below zero beside a dead zone, so a field's root is continued as an odd one."""
        graph = self.graph
        softening = graph.multiply(graph.constant(_SOFTENING), graph.input((SIZE, field)))
        square = graph.sum([(1, graph.multiply(base, base)), (1, graph.multiply(softening, softening))])
        rest = graph.apply(Op.POW, square, graph.multiply(graph.constant(0.5), graph.subtract(exponent, graph.one)))
        is_whole = graph.holds(Op.EQUAL, exponent, graph.apply(Op.FLOOR, exponent))
        return graph.select(is_whole, graph.power(base, exponent), graph.multiply(base, rest))

    def _named(self, key: object, site: Site) -> Combination:
        graph, system = self.graph, self._system
        match key:
            case State() if isinstance(site, End):
                return self._at_end(Jet(key, 0, site))
            case State():
                index = self.indices[key][site if isinstance(site, Inside) else (0, 0)]
                return self._of(graph.input((LEVEL, key))) + self._of(self._leaves.state(int(index)))
            case Jet(place=None):
                return self.value(self._chain(key), site)
            case Jet(place=End()):
                return self._at_end(key)
            case Jet(place=Expr() as place):
                return self.operators.at_place(self.shown(self._chain(key)), self.value(place, None).node)
            case Taken():
                return self.value(name(key.jet), key.site)
            case Integral():
                return self.operators.integral(self.profile(key.integrand))
            case End():
                return self._of(self.operators.place(graph.constant(key.value)))
            case (str(), State()):
                return self._of(graph.input(key))
            case Share():
                return self._of(self._share(site))
        if key == system.space:
            return self._of(self.operators.place(self._share(site)))
        return self._of(self._leaves.time if key == system.time else graph.input((VALUE, self._leaves.slot, key)))

    def _share(self, site: Site) -> Node:
        if isinstance(site, Inside):
            within = 0.5 if site.node is None else float(self._topology.nodes[site.element, site.node])
            return self.operators.share(site.element, within)
        assert site is not None
        return self.graph.constant(site.value)

    def _chain(self, jet: Jet) -> Expr:
        expr = name(jet.state)
        for _ in range(jet.order):
            expr = Expr(Kind.DERIVATIVE, (self._system.space, 1), [expr])
        return expr

    def _at_end(self, jet: Jet) -> Combination:
        assert isinstance(jet.place, End)
        if jet not in self._system.boundary or jet in self._in_conditions:
            return self.operators.at_end(self.profile(self._chain(jet)), jet.place)
        self._in_conditions.add(jet)
        value = self.value(self._system.boundary[jet], None)
        self._in_conditions.discard(jet)
        return value

    def _derivative(self, expr: Expr, site: Site) -> Combination:
        if isinstance(site, End):
            expanded = in_jets(expr, self._system.space, self._system.spread)
            if _reads_a_condition(expanded, site, self._system.boundary):
                is_bare = isinstance(expanded.value, Jet)
                return self._at_end(replace(expanded.value, place=site)) if is_bare else self.value(expanded, site)
            return self.operators.at_end(self.profile(expr), site)
        if expr not in self._slopes:
            (inner,), has_ends = expr.args, not self._system.is_periodic
            ends = [end for end in End if has_ends and self._is_given(inner, end)]
            at_ends = {end: self.value(inner, end) for end in ends}
            self._slopes[expr] = self.operators.slopes(self.profile(inner), at_ends, self._rise_at_seam(inner))
        assert site is not None and site.node is not None
        return self._slopes[expr][site.element][site.node]

    def _rise_at_seam(self, expr: Expr) -> Combination | None:
        """Periodic conditions make the fields and their slopes equal at both ends, but not what depends on x itself.

        So a flux k(x)*u' differs between the ends by (k(left) - k(right))*u', and that is no jump.
        """
        system = self._system
        if not system.is_periodic or system.space not in names_in(expr):
            return None
        expanded, left = in_jets(expr, system.space, system.spread), Inside(0, 0)
        right = Inside(self._topology.count - 1, self._topology.degree)
        at_left = {name(jet): name(Taken(jet, left)) for jet in local_jets(expanded)}
        with_left_jets = algebra.substitute(expanded, at_left)
        return self.value(with_left_jets, left) - self.value(with_left_jets, right)

    def _is_given(self, expr: Expr, end: End) -> bool:
        """Whether it may have a value of its own at an end. At a singular one it has, if its area vanishes there."""
        return end in self._topology.open_ends or any(jet.place is end for jet in self._system.boundary)


def _reads_a_condition(expanded: Expr, end: End, boundary: Mapping[Jet, Expr]) -> bool:
    """Whether a condition gives one of the highest derivatives in an expression."""
    jets = local_jets(expanded)
    highest = max((jet.order for jet in jets), default=0)
    return any(replace(jet, place=end) in boundary for jet in jets if jet.order == highest)


def is_a_layering(expr: Expr, system: FieldSystem) -> bool:
    """Whether it jumps at fixed places, as the test in if(x < a, k1, k2) does."""
    is_stepwise = expr.kind is Kind.COMPARISON or expr.is_call("floor", "ceil", "sign")
    return is_stepwise and not system.has_a_front and is_of_the_place(expr, system)


def is_of_the_place(expr: Expr, system: FieldSystem) -> bool:
    """Whether it depends on x, and otherwise on parameters alone."""
    names = names_in(expr)
    return system.space in names and system.time not in names and all(isinstance(key, str) for key in names)


def rooted_field(expr: Expr, system: FieldSystem) -> State | None:
    """The field of which it may be a root."""
    exponent = as_number(expr.args[1]) if expr.kind is Kind.POWER else None
    is_a_power = expr.kind is Kind.POWER and (exponent is None or (exponent > 0 and exponent.denominator > 1))
    return expr.args[0].value if (is_a_power or expr.is_call("sqrt")) and expr.args[0].value in system.spread else None


class _AtSite(Lowering):
    def __init__(self, evaluation: Evaluation, site: Site, origins: dict[Node, Expr] | None) -> None:
        super().__init__(evaluation.graph, self, origins)
        self._evaluation, self._site = evaluation, site

    def __call__(self, expr: Expr) -> Node:
        return self._evaluation.value(expr, self._site).node
