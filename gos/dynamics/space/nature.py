"""What kind of equations a model has in space: their orders, their geometry, and how they behave at the ends."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gos.dynamics.initial_values import STILL_WORKS
from gos.dynamics.space.jets import factor_of, local_jets, probed
from gos.dynamics.space.system import Domain, End, Jet
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.statements import EQUATIONS, label
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, names_in, walk

MOST_SPACE_ORDER, MOST_TIME_ORDER = 4, 2

_STEPWISE = ("floor", "ceil", "sign", "mod")
_ABSENT = -1000
_NEAR_THE_CENTRE = 1e-40
_NEAR_AN_END, _UNBOUNDED = 1e-3, 1e6  # a share of the domain, and by how much a factor grows from there to a pole


def paired(expanded: Mapping[int, Expr], fields: Sequence[str]) -> dict[str, tuple[int, int]]:
    """The position of each field's equation, and its order in space. The equations are in jets.

    The pairing with the highest total order tells how many conditions a system takes (Pryce, BIT 41, 2001).
    """
    from scipy.optimize import linear_sum_assignment  # takes long to import

    if len(expanded) != len(fields):
        raise GosError(
            f"{len(expanded)} of the equations hold throughout the domain, but {len(fields)} of the unknowns vary in "
            "space; to be solved, a model needs one equation for each unknown"
        )
    orders, in_time = np.full((len(expanded), len(fields)), _ABSENT), np.zeros((len(expanded), len(fields)))
    for row, (position, equation) in enumerate(expanded.items()):
        for jet in local_jets(equation):
            if jet.order > MOST_SPACE_ORDER or jet.state.order > MOST_TIME_ORDER:
                raise GosError(
                    f"{label((EQUATIONS, position))} is of too high an order: gos solves up to order "
                    f"{MOST_SPACE_ORDER} in space and {MOST_TIME_ORDER} in time; {STILL_WORKS}"
                )
            column = fields.index(jet.state.unknown)
            orders[row, column] = max(orders[row, column], jet.order)
            in_time[row, column] = max(in_time[row, column], jet.state.order)
    found, positions = {}, list(expanded)
    for row, column in zip(*linear_sum_assignment(orders + in_time / 100, maximize=True), strict=True):
        if orders[row, column] == _ABSENT:
            raise GosError(f"no equation is left to determine {fields[column]}")
        found[fields[column]] = positions[row], int(orders[row, column])
    return {key: found[key] for key in fields}


def drift_ratio(expanded: Expr, field: str) -> Expr | None:
    """The factor of u' over that of u'', if the equation has the latter."""
    first, second = (factor_of(Jet(State(field), order), expanded) for order in (1, 2))
    return None if second == ZERO else Expr(Kind.PRODUCT, (1, -1), [first, second])


def curvature_shown(ratios: Sequence[Expr], space: str, values: Mapping[Any, float]) -> int:
    """In a cylinder or sphere, the drift ratio goes as m/x."""
    for ratio in ratios:
        power = _NEAR_THE_CENTRE * probed(ratio, {**values, space: _NEAR_THE_CENTRE})
        if found := [m for m in (1, 2) if math.isclose(power, m, rel_tol=1e-6)]:
            return found[0]
    return 0


def has_a_pole(expr: Expr, space: str, domain: Domain, end: End, values: Mapping[Any, float]) -> bool:
    if domain.is_infinite(end) or space not in names_in(expr):
        return False
    left, right = places = [probed(each, values) for each in domain.ends]
    place = places[end.value]
    length = abs(right - left) if math.isfinite(right - left) and left != right else abs(place) or 1.0
    near, there = (probed(expr, {**values, space: place - end.outward * s * length}) for s in (_NEAR_AN_END, 0))
    return math.isfinite(near) and not abs(there) <= _UNBOUNDED * (abs(near) or math.inf)


def outflow_of(state: State, rate: Expr, values: Mapping[Any, float]) -> End | None:
    """Of a field that is carried at a constant speed, and by nothing else. Its rate is in jets."""
    slopes = [jet for jet in local_jets(rate) if jet.order]
    if slopes != [Jet(state, 1)] or not names_in(speed := algebra.negate(factor_of(slopes[0], rate))) <= values.keys():
        return None
    return {1: End.RIGHT, -1: End.LEFT}.get(int(np.nan_to_num(np.sign(probed(speed, values)))))


def multiplied_derivatives(equation: Expr, order: int, in_jets: Callable[[Expr], Expr]) -> Iterator[Expr]:
    """What may jump in an equation of this order, and has a derivative that is multiplied by something else that may.

    The derivative of a jump is a point source. In k'*u' it meets the jump of u', and their product has no value.
    A flux such as k*u' is not among these, since the solution keeps it continuous. They are returned in jets.
    """

    def highest_in(expr: Expr) -> int:
        return max((jet.order for jet in local_jets(in_jets(expr))), default=-1)

    def has_steps(expr: Expr) -> bool:
        return any(node.kind is Kind.COMPARISON or node.is_call(*_STEPWISE) for node in walk(expr))

    def within(node: Expr, meets_a_jump: bool) -> Iterator[Expr]:
        if not has_steps(node):
            return
        if node.kind is Kind.DERIVATIVE and meets_a_jump and highest_in(node.args[0]) < order - 1:
            yield in_jets(node.args[0])
        for position, arg in enumerate(node.args):
            others = [other for i, other in enumerate(node.args) if i != position]
            if node.kind is Kind.PRODUCT:
                is_rough = any(has_steps(other) or highest_in(other) >= min(order - 1, 1) for other in others)
            else:
                is_rough = node.kind is Kind.POWER or (node.kind is Kind.CALL and not node.is_call("if"))
            yield from within(arg, meets_a_jump or is_rough)

    return within(equation, False)


def refuse_shocks(rates: Mapping[State, Expr], orders: Mapping[str, int]) -> None:
    """The rates are in jets."""
    for state, rate in rates.items():
        slopes = [jet for jet in local_jets(rate) if jet.order] if orders.get(state.unknown) == 1 else []
        read = local_jets(*(factor_of(jet, rate) for jet in slopes))
        if any(orders[jet.state.unknown] == 1 for jet in read) and all(jet.order == 1 for jet in slopes):
            raise GosError(
                f"{state} travels at a speed that depends on the solution, and nothing smooths it, so it can form "
                f"shocks. gos does not solve those without viscosity; add a term such as nu*diff({state}, x, 2), "
                f"and a condition for it; {STILL_WORKS}"
            )
