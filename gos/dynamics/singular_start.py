"""Lets an initial-value problem start at a regular singular point, as y'' + 2*y'/x + y^n = 0 does at x = 0."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gos.dynamics.system import DynamicSystem, State, states_in
from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.calculus import differentiate
from gos.syntax.tree import ONE, ZERO, Expr, Kind, as_number, fold, name, names_in, number, powered_factors, walk

_NUDGE = number(Fraction(1, 10**30))
_FARTHER = number(10**10)
_ROUNDING = number(Fraction(1, 10**6))


def past_a_singular_start(system: DynamicSystem) -> DynamicSystem:
    """Where a rate divides by the time at a start of zero, it is evaluated a hair later.

    That is right only if exactly one solution leaves the start, which may hang on the parameters. Otherwise the
    rate stays undefined there, and the run fails.
    """
    singular = [state for state, rate in system.rates.items() if _divides_by(system.time, rate)]
    if (
        system.start != ZERO
        or not singular
        or not states_in(*(system.rates[state] for state in singular)) <= system.initial.keys()
    ):
        return system
    tests = [*(_is_integrable(system, state) for state in singular), *_repelling_tests(system, singular)]
    nudge = Expr(Kind.CALL, "if", [algebra.call("and", [*tests, algebra.TRUE]), _NUDGE, ZERO])
    later = {system.time: Expr(Kind.SUM, (1, 1), [name(system.time), nudge])}
    return replace(system, rates=system.rates | {state: _with(system.rates[state], later) for state in singular})


def _divides_by(time: str, rate: Expr) -> bool:
    """Whether it does so whatever the time is, and not only in a branch that is meant to avoid that."""
    if time not in names_in(rate):
        return False
    in_branches = set(walk(*(node for node in walk(rate) if node.is_call("if"))))
    nodes = [node for node in walk(rate) if node not in in_branches]
    divisors = [factor for node in nodes for side, factor in powered_factors(node) if side < 0]
    divisors += [node.args[0] for node in nodes if node.kind is Kind.POWER and (as_number(node.args[1]) or 0) < 0]
    return any(time in names_in(divisor) and algebra.vanishes_with(divisor, [time]) for divisor in divisors)


def _is_integrable(system: DynamicSystem, state: State) -> Expr:
    """Whether t*rate vanishes at the start. It does not if the initial values contradict the equation."""
    near, far = (
        algebra.call("abs", [_times_time(system, system.rates[state], time)])
        for time in (_NUDGE, algebra.times(_FARTHER, _NUDGE))
    )
    return Expr(Kind.COMPARISON, "<=", [algebra.times(number(10), near), far])


def _repelling_tests(system: DynamicSystem, singular: list[State]) -> Iterator[Expr]:
    """Other solutions leave the same start if t times the Jacobian has a positive eigenvalue there.

    Only single states and pairs of them are looked at.
    """

    def entry(row: State, column: State) -> Expr:
        try:
            slope = differentiate(system.rates[row], lambda key: ONE if key == column else ZERO, piecewise=True)
        except GosError:
            return ONE
        return _times_time(system, slope, _NUDGE)

    for state in singular:
        yield Expr(Kind.COMPARISON, "<=", [entry(state, state), _ROUNDING])
    for a, b in itertools.combinations(singular, 2):
        if a in states_in(system.rates[b]) and b in states_in(system.rates[a]):
            own = algebra.add([(1, algebra.times(entry(a, a), entry(b, b))), (1, _ROUNDING)])
            yield Expr(Kind.COMPARISON, "<=", [algebra.times(entry(a, b), entry(b, a)), own])


def _times_time(system: DynamicSystem, expr: Expr, time: Expr) -> Expr:
    """At the initial values."""
    return Expr(Kind.PRODUCT, (1, 1), [time, _with(expr, {**system.initial, system.time: time})])


def _with(expr: Expr, values: Mapping[Any, Expr]) -> Expr:
    """It is not tidied, which would raise for a quotient by zero."""
    return fold(expr, Expr.with_args, {name(key): value for key, value in values.items()})
