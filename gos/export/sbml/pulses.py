"""Finds the times at which a periodic switch changes. A simulator that is not told of them steps over short pulses."""

from collections.abc import Iterator
from contextlib import suppress

from gos.dynamics.system import DynamicSystem, Event, states_in
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import ONE, ZERO, Expr, Kind, names_in, walk


def ticks_of(system: DynamicSystem) -> list[Event]:
    """Events on schedules, which change nothing."""
    schedules: dict[tuple[Expr, Expr], None] = {}
    for argument, period, level in _cycles(system):
        with suppress(GosError):  # it is not linear in time
            parts = linear_parts(argument, [system.time])
            every = algebra.call("abs", [algebra.divide(period, parts[system.time])])
            once = algebra.divide(algebra.subtract(level, parts.get(None, ZERO)), parts[system.time])
            schedules[algebra.call("mod", [once, every]), every] = None
    return [
        Event({"at": first, "every": every}, {}, "a periodic switch", False, True, False) for first, every in schedules
    ]


def _cycles(system: DynamicSystem) -> Iterator[tuple[Expr, Expr, Expr]]:
    """Each has something that grows with time, and the period and the level at which that makes a switch change."""

    def is_fixed(expr: Expr) -> bool:
        return not states_in(expr) and system.time not in names_in(expr)

    def is_timed(call: Expr) -> bool:
        return not states_in(call) and not is_fixed(call.args[0]) and all(map(is_fixed, call.args[1:]))

    for node in dict.fromkeys(walk(*system.changes)):
        if node.is_call("mod", "floor", "ceil") and is_timed(node):
            yield node.args[0], node.args[1] if node.is_call("mod") else ONE, ZERO
        elif node.kind is Kind.COMPARISON:
            for side, level in (node.args, node.args[::-1]):
                while side.kind is Kind.DEFINED:
                    side = side.args[0]
                if side.is_call("mod") and is_timed(side) and is_fixed(level):
                    yield side.args[0], side.args[1], level
