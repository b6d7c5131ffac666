"""Samples of the full model's solution at its own values, and the values of expressions along it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gos.arrays import Floats, Indices
from gos.dynamics.balances import derivatives_in, state_of
from gos.dynamics.system import State
from gos.syntax import algebra
from gos.syntax.calculus import changes_by_steps
from gos.syntax.tree import Expr, name
from gos.syntax.values import evaluate_all

_MOST_JACOBIANS = 40
_STEP = 1e-6


class Trajectory:
    """Everything is in SI. `values` has the parameters, the time and the states, each by its name."""

    def __init__(self, values: Mapping[str, Any], count: int) -> None:
        self.values, self.count = values, count

    @cached_property
    def start(self) -> dict[str, float]:
        return {key: float(np.ravel(value)[0]) for key, value in self.values.items()}

    @property
    def few(self) -> Indices:
        """The samples at which Jacobians are taken."""
        return np.unique(np.linspace(0, self.count - 1, _MOST_JACOBIANS).round().astype(int))

    def extent(self, key: str) -> float:
        return float(np.ptp(self.values[key]))

    def of(self, exprs: Iterable[Expr]) -> list[Floats]:
        return [np.broadcast_to(value, self.count) for value in evaluate_all(_in_names(exprs), self.values)]

    def with_values(self, formulas: Mapping[str, Expr]) -> "Trajectory":
        return Trajectory({**self.values, **dict(zip(formulas, self.of(formulas.values()), strict=True))}, self.count)

    def jacobians(self, rates: Sequence[Expr], states: Sequence[State]) -> Floats:
        """The Jacobians at some of the times, by differences, as [time, rate, state]."""
        times = self.few
        values = {key: value[times] if np.ndim(value) else value for key, value in self.values.items()}
        steps = {
            key: np.full(len(times), _STEP * (max(self.extent(key), 1e-3 * np.abs(values[key]).max()) or 1.0))
            for key in map(str, states)
        }
        changes = changes_by_steps(_in_names(rates), values, steps)
        with np.errstate(all="ignore"):
            return (changes / np.array(list(steps.values()))).transpose(2, 0, 1)


def _in_names(exprs: Iterable[Expr]) -> list[Expr]:
    """The expressions with each derivative as the name of its state."""
    exprs = list(exprs)
    by_name = {node: name(str(state)) for node in derivatives_in(*exprs) if (state := state_of(node))}
    return list(map(algebra.replacer(by_name), exprs)) if by_name else exprs
