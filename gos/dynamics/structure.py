"""What the form of an ODE tells an integrator: where it jumps, and which states cannot cross zero."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from gos.dynamics.system import DynamicSystem, Event, State, states_in
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import ZERO, Expr, Kind, name, names_in, walk


class TimeFeatures(NamedTuple):
    times: list[Expr]  # of jumps, kinks and the middles of pulses in the rates
    untold: bool  # whether there are others, or stop conditions, that come and go at times not known


def time_features(ode: DynamicSystem) -> TimeFeatures:
    times: list[Expr] = []
    ode = _with_clocks_as_time(ode)
    untold = any(node.is_call("sin", "cos", "tan", "floor", "ceil") for node in _of_time_alone(ode, ode.tests))
    for node in _of_time_alone(ode, ode.changes):
        located = _feature_times(node, ode.time)
        times += located
        is_switch = node.kind is Kind.COMPARISON or node.is_call("sign", "floor", "ceil", "min", "max")
        # A tent such as max(0, 1 - abs(t - a)) is found through its peak.
        untold |= is_switch and not any(_feature_times(inner, ode.time) for inner in walk(node))
    return TimeFeatures(list(dict.fromkeys(times)), untold)


def _with_clocks_as_time(ode: DynamicSystem) -> DynamicSystem:
    """A state with a constant rate is the time under another name."""
    elapsed, variables = algebra.subtract(name(ode.time), ode.start), {ode.time, *ode.states}
    clocks = {
        name(state): algebra.add([(1, ode.initial[state]), (1, algebra.times(rate, elapsed))])
        for state, rate in ode.rates.items()
        if names_in(rate).isdisjoint(variables)
    }
    if not clocks:
        return ode
    try:
        rates = {state: algebra.substitute(rate, clocks) for state, rate in ode.rates.items()}
        return replace(ode, rates=rates, events=tuple(Event(algebra.substitute(test, clocks)) for test in ode.tests))
    except GosError:  # a division by a state that stays zero, which the run itself will report
        return ode


def _of_time_alone(ode: DynamicSystem, roots: Iterable[Expr]) -> Iterable[Expr]:
    for node in walk(*roots):
        may_turn = node.kind in (Kind.COMPARISON, Kind.CALL, Kind.POWER)
        if may_turn and ode.time in names_in(node) and not states_in(node):
            yield node


def _feature_times(node: Expr, time: str) -> list[Expr]:
    """Where the node turns, if that is the zero of something linear in time."""
    is_smooth = node.kind is Kind.POWER or node.is_call("tanh", "cosh", "atan")
    if node.kind is Kind.COMPARISON or node.is_call("min", "max"):
        turning = [algebra.subtract(a, b) for a, b in combinations(node.args, 2)]
    else:
        turning = list(node.args[:1]) if is_smooth or node.is_call("sign", "abs") else []
    found = []
    for expr in turning:
        try:
            parts = linear_parts(expr, [time])
        except GosError:
            continue
        if time in parts and (None in parts or not is_smooth):
            found.append(algebra.divide(algebra.negate(parts.get(None, ZERO)), parts[time]))
    return found


def jumps_with_the_state(ode: DynamicSystem) -> bool:
    switches = (n for n in walk(*ode.changes) if n.kind is Kind.COMPARISON or n.is_call("sign", "floor", "ceil"))
    return any(states_in(node) for node in switches)


def is_proportional(ode: DynamicSystem, state: State) -> bool:
    """Whether a state's rate vanishes with it. However small it gets, it may grow back, and its digits matter."""
    return state in ode.rates and algebra.vanishes_with(ode.rates[state], {state})
