"""Counts the boundary conditions, and decides which jet each of them gives.

A condition is imposed weakly: it gives the value that a derivative takes at an end, in place of the polynomial's own.
So values, fluxes and mixed conditions are all of one kind, and whatever leaves through an end is known exactly.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gos.dynamics.space.jets import end_jets, factor_of
from gos.dynamics.space.system import End, Jet
from gos.dynamics.system import State
from gos.errors import GosError, listing
from gos.syntax import algebra
from gos.syntax.calculus import are_opposite, linear_parts, solve_linear
from gos.syntax.tree import ZERO, Expr, name

_AGAINST_THE_FLOW, _IMPOSSIBLE = 100, 10**6


class BoundaryCondition(NamedTuple):
    residual: Expr  # in jets at the ends
    place: str  # where it stands in the model, for messages
    subject: Jet | None = None  # what it starts with


class Needs(NamedTuple):
    """What the equations ask of the conditions."""

    orders: Mapping[str, int]
    optional: Collection[tuple[str, End]]  # the ends at which a field needs none, as at the centre of a sphere
    outflows: Mapping[str, End]  # of the fields of first order, where that is certain
    constants: Sequence[State]  # the unknowns that have no equation, so that each takes one more condition
    is_steady: bool
    end_text: Callable[[End], str]


class Imposed(NamedTuple):
    boundary: dict[Jet, Expr]
    residuals: dict[State, Expr]  # of the constants, and of those that conditions have added
    is_periodic: bool = False


def imposed(conditions: Sequence[BoundaryCondition], needs: Needs) -> Imposed:
    if conditions and all(map(_is_periodic, conditions)):
        _check_count(conditions, needs, sum(needs.orders.values()), {})
        if len({end_jets(each.residual)[0] for each in conditions}) == len(conditions):
            return Imposed({}, {}, True)
    given = _assigned(conditions, needs)
    spared = [(key, end) for key, end in needs.optional if not _count(given, key, end)]
    _check_count(conditions, needs, sum(needs.orders.values()) - len(spared) + len(needs.constants), given)
    left_over = [each for each in conditions if not any(each is other for other in given.values())]
    while len(left_over) < len(needs.constants):  # the last that got a jet shares its slot with another
        left_over.append(given.popitem()[1])
    if len(left_over) > len(needs.constants):
        raise GosError(
            f"{left_over[-1].place} gives nothing that the equations leave open; a condition must hold a field, or "
            "a derivative of lower order than its equation, and must not repeat another"
        )
    residuals = {state: each.residual for state, each in zip(needs.constants, left_over, strict=False)}
    if not needs.is_steady:
        _check_sides(given, needs, spared)
        return Imposed(_solved(given), residuals)
    multipliers = _moved_to_multipliers(given, needs, residuals)
    return Imposed(_solved(given) | multipliers, residuals)


def _is_periodic(condition: BoundaryCondition) -> bool:
    jets = end_jets(condition.residual)
    with suppress(GosError):
        if len(jets) == 2 and jets[1] == replace(jets[0], place=End.RIGHT):
            parts = linear_parts(condition.residual, jets)
            return len(parts) == 2 and None not in parts and are_opposite(*parts.values())
    return False


def _count(given: Collection[Jet], field: str, end: End | None = None) -> int:
    return sum(jet.state.unknown == field and end in (None, jet.place) for jet in given)


def _assigned(conditions: Sequence[BoundaryCondition], needs: Needs) -> dict[Jet, BoundaryCondition]:
    """A value and the flux that goes with it share a slot at an end. Conditions get slots of their own if they can."""
    from scipy.optimize import linear_sum_assignment  # takes long to import

    def slot_of(jet: Jet) -> Jet:
        return replace(jet, order=min(jet.order, needs.orders[jet.state.unknown] - 1 - jet.order))

    given: dict[Jet, BoundaryCondition] = {}
    for slot in (slot_of, lambda jet: jet):
        waiting = [each for each in conditions if not any(each is other for other in given.values())]
        offers = [{slot(jet): jet for jet in _offered(each, needs) if jet not in given} for each in waiting]
        slots = list(dict.fromkeys(key for offer in offers for key in offer))
        costs = np.full((len(waiting), len(slots)), _IMPOSSIBLE)
        for (row, offer), (column, key) in itertools.product(enumerate(offers), enumerate(slots)):
            if key in offer:
                costs[row, column] = _cost(offer[key], waiting[row], needs)
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            if costs[row, column] < _IMPOSSIBLE:
                given[offers[row][slots[column]]] = waiting[row]
    return given


def _offered(condition: BoundaryCondition, needs: Needs) -> list[Jet]:
    """From the lowest derivative to the highest."""
    jets = end_jets(condition.residual)
    return [jet for jet in jets if not jet.state.order and jet.order < needs.orders.get(jet.state.unknown, 0)]


def _cost(jet: Jet, condition: BoundaryCondition, needs: Needs) -> int:
    highest = max(other.order for other in end_jets(condition.residual))
    is_outflow = needs.outflows.get(jet.state.unknown) == jet.place
    return 4 * (highest - jet.order) + (jet != condition.subject) + _AGAINST_THE_FLOW * is_outflow


def _check_count(
    conditions: Sequence[BoundaryCondition], needs: Needs, wanted: int, given: Mapping[Jet, BoundaryCondition]
) -> None:
    if len(conditions) == wanted:
        return
    orders = listing(f"order {order} in {key}" for key, order in needs.orders.items() if order) or "no derivative"
    has = f"there {'is' if len(conditions) == 1 else 'are'} {len(conditions) or 'none'}"
    problem = f"the equations have {orders} in space, so they need {wanted or 'no'} boundary condition"
    problem += f"{'s' * (wanted != 1)}, but {has}"
    if len(conditions) > wanted:
        crowded = Counter((jet.state.unknown, jet.place) for jet in given)
        suspects = [each for each in conditions if not any(each is other for other in given.values())]
        suspects = suspects or [
            each
            for jet, each in given.items()
            if 2 * crowded[jet.state.unknown, jet.place] > needs.orders[jet.state.unknown] + 1
            or needs.outflows.get(jet.state.unknown) == jet.place
        ]
        places = " or ".join(sorted(each.place for each in suspects or conditions))
        raise GosError(f"too many boundary conditions: {problem}; remove {places}")
    if conditions and not given:
        raise GosError(f"too few boundary conditions: {problem}; each lower derivative must be periodic too")
    lacking = [
        f"{key} at {needs.end_text(end)}"
        for (key, order), end in itertools.product(needs.orders.items(), End)
        if _count(given, key) < order and 2 * _count(given, key, end) < order
        if (key, end) not in needs.optional and needs.outflows.get(key) != end
    ]
    raise GosError(f"too few boundary conditions: {problem}; add one for {' or '.join(lacking) or 'a constant'}")


def _check_sides(given: Mapping[Jet, BoundaryCondition], needs: Needs, spared: Collection[tuple[str, End]]) -> None:
    """In time, information must enter from the right side. Otherwise the solution blows up at once."""
    for jet, condition in given.items():
        if isinstance(jet.place, End) and needs.outflows.get(jet.state.unknown) == jet.place:
            raise GosError(
                f"{condition.place} holds at {needs.end_text(jet.place)}, where {jet.state} flows out; "
                "without diffusion, a condition belongs where the flow comes in"
            )
    for end in End:
        wanted = sum(order // 2 - ((key, end) in spared) for key, order in needs.orders.items())
        if (count := sum(jet.place == end for jet in given)) < wanted:
            raise GosError(
                f"too few boundary conditions hold at {needs.end_text(end)}: a problem in time needs {wanted} there, "
                f"but has {count}; move one there from the other end"
            )


def _moved_to_multipliers(
    given: dict[Jet, BoundaryCondition], needs: Needs, residuals: dict[State, Expr]
) -> dict[Jet, Expr]:
    """A field may have more conditions than its order, while another has fewer.

    Each surplus condition then becomes the equation of a new constant, which is the other field's value at an end.
    """
    lacking = [key for key, order in needs.orders.items() for _ in range(order - _count(given, key))]
    by_rank = sorted(given, key=lambda jet: (jet.order, jet.place is End.RIGHT))
    surplus = [
        jet for key, order in needs.orders.items() for jet in [j for j in by_rank if j.state.unknown == key][order:]
    ]
    found = {}
    for jet, key in zip(surplus, lacking, strict=False):
        ends = sorted(End, key=lambda end: end is not jet.place)
        places = (Jet(State(key), order, end) for order in range(needs.orders[key]) for end in ends)
        free = next(each for each in places if each not in given and each not in found)
        multiplier = State(f"{key} at an end", len(residuals))
        residuals[multiplier], found[free] = given.pop(jet).residual, name(multiplier)
    return found


def _solved(given: Mapping[Jet, BoundaryCondition]) -> dict[Jet, Expr]:
    """Conditions on derivatives of one order are solved together. One that is not linear takes a step of Newton's."""
    found: dict[Jet, Expr] = {}
    for order in {jet.order for jet in given}:
        jets = [jet for jet in given if jet.order == order]
        with suppress(GosError):
            found |= solve_linear([linear_parts(given[jet].residual, jets) for jet in jets], lambda _: 0).values
    for jet in (jet for jet in given if jet not in found):
        inner = name(replace(jet, is_inner=True))
        residual, slope = (
            algebra.substitute(each, {name(jet): inner})
            for each in (given[jet].residual, factor_of(jet, given[jet].residual))
        )
        if slope == ZERO:
            raise GosError(f"{given[jet].place} cannot be solved for {jet}")
        found[jet] = algebra.subtract(inner, algebra.divide(residual, slope))
    return {jet: found[jet] for jet in given}
