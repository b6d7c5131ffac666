"""Finds the reductions that a search has refused, and that one other option would admit."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gos import deadline
from gos.errors import GosError, shorten
from gos.reduction.goal import LAYER, Goal
from gos.reduction.hardest_points import PointSearch
from gos.reduction.move import Aim, Plan
from gos.reduction.plans import account_of

_LOOSER = 10
_MOST_SECONDS = 15.0  # a small model needs less than one


class NearMiss(NamedTuple):
    """A reduction that was refused, and that one other option would admit.

    Attributes
    ----------
    what : str
        What it would assume or drop, in words.
    flag : str
        The command's flag that admits it, such as ``--after layer``. The argument has the same name.
    error : float
        The error that the model would then have.

    Examples
    --------
    >>> gos.reduce_model(gos.load("enzyme"), "600 s").near_misses[0].flag
    '--after layer'
    """

    what: str
    flag: str
    error: float

    def __str__(self) -> str:
        return f"{self.what} That passes with {self.flag}, with an error of {self.error:.2g}."


class NearMisses(NamedTuple):
    found: list[NearMiss]
    is_complete: bool  # a large model's are looked for only for so long


def near_misses_of(first: PointSearch, plan: Plan) -> NearMisses:
    found, limit = list[NearMiss](), time.monotonic() + _MOST_SECONDS
    try:
        with deadline.until(limit):
            for goal, aims in _other_goals(first, plan):
                with suppress(GosError):
                    found += _admitted_by(first, plan, goal, aims, limit)
    except deadline.OutOfTimeError:
        return NearMisses(found, False)
    return NearMisses(found, True)


def _admitted_by(first: PointSearch, plan: Plan, goal: Goal, aims: list[Aim], limit: float) -> Iterator[NearMiss]:
    search, subject = first.further(plan, goal)
    if any(search.one_more_stage(aim, limit) for aim in aims):
        before, after = account_of(subject, plan), account_of(subject, search.best.plan)
        assumed = [each.headline for each in after.assumptions if each not in before.assumptions]
        dropped = [f"{text} can be dropped" for text in after.dropped if text not in before.dropped]
        if news := assumed or dropped:
            error, more = search.best.errors.largest(goal.measure), f", and {len(news) - 1} more" * (len(news) > 1)
            yield NearMiss(f"{shorten(news[0], 120)}{more}.", flag_for(first.trials.goal, goal, error), error)


def _other_goals(first: PointSearch, plan: Plan) -> Iterator[tuple[Goal, list[Aim]]]:
    goal, unknowns = first.trials.goal, [Aim.FEWER_UNKNOWNS]
    if goal.after is None:
        yield goal._replace(after=LAYER), unknowns
    if goal.tolerance < 0.1:  # a larger error is no approximation
        yield goal._replace(tolerance=min(_LOOSER * goal.tolerance, 0.1)), [*unknowns, Aim.FEWER_TERMS]
    with suppress(GosError):
        passing = first.further(plan, goal)[0].errors_by_state(Aim.FEWER_UNKNOWNS) <= goal.tolerance
        passing = passing[~passing.all(axis=1) & (2 * passing.sum(axis=1) >= len(goal.observed))]
        if passing.size:
            kept = passing[np.argmax(passing.sum(axis=1))]
            yield (
                goal._replace(observed=[state for state, does in zip(goal.observed, kept, strict=True) if does]),
                unknowns,
            )
    if not goal.algebraic:  # last, as it takes longest
        yield goal._replace(algebraic=True), unknowns


def flag_for(given: Goal, other: Goal, error: float) -> str:
    if other.after != given.after:
        return "--after layer"
    if other.algebraic != given.algebraic:
        return "--algebraic"
    if other.measure != given.measure:
        return f"--measure {other.measure}"
    if other.observed != given.observed:
        return "--observe " + ",".join(f'"{state}"' if state.order else str(state) for state in other.observed)
    needed = max(error / 0.85, given.tolerance)  # the search keeps a tenth in hand
    step = 10.0 ** math.floor(math.log10(needed))
    return f"--tolerance {min((math.floor(needed / step) + 1) * step, other.tolerance):g}"
