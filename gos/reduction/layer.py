"""The initial layer: how long it lasts, and where it leaves the slow unknowns."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from gos.arrays import Floats
from gos.dynamics.system import State
from gos.errors import GosError
from gos.reduction.draft import Draft
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.calculus import Linear, linear_parts, solve_linear
from gos.syntax.tree import ONE, ZERO, Expr, name
from gos.syntax.values import evaluate

RELAXATIONS = 5  # times of relaxation in a layer
LARGEST_SHARE = 0.1  # of the span

_NOTICEABLE = 0.1  # of the relative difference that the tolerance allows
_MOST_COUPLED = 4


def settling_time(times: Floats, rates: Floats) -> float:
    """When the layer is over, counted from the first time. The rate of relaxation may change on the way."""
    decay = np.r_[0, np.cumsum(np.diff(times) * np.nan_to_num(rates[1:] + rates[:-1]).clip(0) / 2)]
    return float(np.interp(RELAXATIONS, decay, times - times[0], right=math.inf))


def layer_shifts(subject: Subject, draft: Draft, fast: Sequence[State]) -> dict[State, Expr]:
    """What the layer of the fast states adds to each slow one, where that matters.

    It is the integral of the slow rate's excess while the fast states relax, for rates that are linear in those.
    """
    if subject.keeps_start:
        return {}
    keys, rows, slow = [str(state) for state in fast], dict[State, Linear](), dict[State, Linear]()
    starts = {name(str(state)): start.value for state, start in draft.starts.items() if state not in fast}
    at_start = algebra.replacer(starts | {name(subject.time): subject.start_time})
    for state, (rate, read) in draft.plain_rates.items():
        with suppress(GosError):
            if not read.isdisjoint(keys):
                parts = {key: at_start(part) for key, part in linear_parts(rate, keys).items()}
                (rows if state in fast else slow)[state] = parts
    shifts: dict[State, Expr] = {}
    for block in _coupled(rows):
        with suppress(GosError, KeyError):
            settled, excess = _relaxed(subject, draft, {state: rows[state] for state in block})
            for state, parts in slow.items():
                shift = _total({key: part for key, part in parts.items() if key in excess}, excess)
                if shift != ZERO and _matters(subject, state, shift, _total(parts, settled)):
                    shifts[state] = algebra.add([(1, shifts.get(state, ZERO)), (1, shift)])
    return shifts


def _coupled(rows: Mapping[State, Linear]) -> list[list[State]]:
    blocks: list[list[State]] = []
    for state, row in rows.items():
        joined = [block for block in blocks if any(str(s) in row or str(state) in rows[s] for s in block)]
        blocks = [*(block for block in blocks if block not in joined), [*(s for block in joined for s in block), state]]
    return [block for block in blocks if len(block) <= _MOST_COUPLED]


def _relaxed(subject: Subject, draft: Draft, rows: Mapping[State, Linear]) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """The values at which the states settle, and the integrals of their distances from those."""
    if any(not -_value(subject, row[str(state)]) * subject.duration > 1 / LARGEST_SHARE for state, row in rows.items()):
        raise GosError("it is not fast")
    settled = solve_linear(list(rows.values()), lambda factor: factor.size).values
    distances = [
        row | {None: algebra.subtract(draft.starts[state].value, settled[str(state)])} for state, row in rows.items()
    ]
    return settled, solve_linear(distances, lambda factor: factor.size).values


def _total(parts: Linear, values: Mapping[str, Expr]) -> Expr:
    return algebra.add(
        (1, algebra.times(part, values.get(key, ONE if key is None else ZERO))) for key, part in parts.items()
    )


def _value(subject: Subject, expr: Expr) -> float:
    """The multipliers of a trial count as 1."""
    return float(evaluate(expr, subject.trajectory.start, defaultdict(lambda: 1.0)))


def _matters(subject: Subject, state: State, shift: Expr, slow_rate: Expr) -> bool:
    """A small shift matters too if it is the seed from which the unknown grows."""
    start, change = subject.trajectory.start[str(state)], _value(subject, shift)
    if state in subject.never_negative and start + change < 0:
        return False
    size = min(subject.trajectory.extent(str(state)), abs(start) + abs(_value(subject, slow_rate)) * subject.duration)
    return math.isfinite(change) and abs(change) > _NOTICEABLE * math.sqrt(subject.tolerance) * size
