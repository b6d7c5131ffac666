"""Refuses events whose order SBML leaves to chance."""

import itertools
import zlib
from collections.abc import Callable, Hashable
from contextlib import suppress

import numpy as np

from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import ZERO, Expr, Kind, event_parts, is_truth, names_in
from gos.syntax.values import evaluate

WithValues = Callable[[Expr], Expr]  # puts numbers in place of the constants


def refuse_races(events: list[Expr], time: str, with_values: WithValues) -> None:
    """SBML draws lots among events of equal priority. Where the order matters, the model is a stochastic one."""
    ranks: dict[Hashable, list[tuple[int, Expr, Hashable]]] = {}
    for number, event in enumerate(events, 1):
        timing = {role: with_values(part) for role, part in event_parts(event)[0].items()}
        if "priority" in timing:
            ranks.setdefault(_fingerprint(timing["priority"]), []).append((number, event, _moment(timing, time)))
    for equals in ranks.values():
        for (number, event, moment), (other_number, other, other_moment) in itertools.permutations(equals, 2):
            if _interferes(event, other, moment == other_moment):
                raise GosError(
                    f"gos does not support events in random order (events {number} and {other_number} have the same "
                    "priority, and their order matters); give them different priorities"
                )


def _interferes(event: Expr, other: Expr, are_simultaneous: bool) -> bool:
    (_, assignments), (other_timing, other_assignments) = event_parts(event), event_parts(other)
    targets = {target.value for target, _ in assignments}
    if not other.value.persistent and targets & names_in(other_timing["test"]):
        return True
    affected = names_in(*(target for target, _ in other_assignments))
    if not other.value.values_from_trigger:
        affected |= names_in(*(value for _, value in other_assignments))
    return are_simultaneous and bool(targets & affected)


def _moment(timing: dict[str, Expr], time: str) -> Hashable:
    """Equal for two events that take effect together, however their tests are written."""
    test, delay = timing["test"], timing.get("delay", ZERO)
    if test.kind is Kind.COMPARISON and names_in(test) == {time}:
        with suppress(GosError):  # it is not linear in the time
            parts = linear_parts(algebra.subtract(*test.args), [time])
            crossing = algebra.divide(parts.get(None, ZERO), parts.get(time, ZERO))
            return _fingerprint(algebra.subtract(delay, crossing))
    return _fingerprint(test), _fingerprint(delay)


def _fingerprint(expr: Expr) -> Hashable:
    """A key that equal expressions share: their values at a few random points. A comparison's ignores factors."""
    if not is_truth(expr):
        return _rounded(_probed(expr))
    if expr.kind is Kind.CALL:
        return expr.value, frozenset(map(_fingerprint, expr.args))
    excess = _probed(algebra.subtract(*(expr.args[::-1] if expr.value.startswith("<") else expr.args)))
    with np.errstate(all="ignore"):
        return _rounded(excess / (excess[0] if expr.value in ("==", "!=") else abs(excess[0])))


def _probed(expr: Expr) -> np.ndarray:
    points = {key: np.random.default_rng(zlib.crc32(key.encode())).lognormal(size=8) for key in names_in(expr)}
    return np.broadcast_to(evaluate(expr, points), 8)


def _rounded(values: np.ndarray) -> Hashable:
    return tuple(f"{value + 0.0:.11e}" for value in values)
