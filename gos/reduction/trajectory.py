"""Samples of the full model's solution at its own values, and the values of expressions along it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gos.dynamics.balances import derivatives_in, state_of
from gos.dynamics.system import State
from gos.scaling.exact import Floats
from gos.syntax import algebra
from gos.syntax.tree import Expr, name
from gos.syntax.values import evaluate_all

_MOST_JACOBIANS = 40
_STEP = 1e-6


class Trajectory:
    """Everything is in SI. `values` has the parameters, the time and the states, each by its name."""

    def __init__(self, values: Mapping[str, Any], count: int) -> None:
        self.values, self.count = values, count

    @property
    def start(self) -> dict[str, float]:
        return {key: float(np.ravel(value)[0]) for key, value in self.values.items()}

    def extent(self, key: str) -> float:
        return float(np.ptp(self.values[key]))

    def of(self, exprs: Iterable[Expr]) -> list[Floats]:
        return [np.broadcast_to(value, self.count) for value in _evaluated(exprs, self.values)]

    def with_values(self, formulas: Mapping[str, Expr]) -> "Trajectory":
        return Trajectory({**self.values, **dict(zip(formulas, self.of(formulas.values()), strict=True))}, self.count)

    def jacobians(self, rates: Sequence[Expr], states: Sequence[State]) -> Floats:
        """By differences, as [time, rate, state], at some of the times."""
        times = np.unique(np.linspace(0, self.count - 1, _MOST_JACOBIANS).round().astype(int))
        values = {key: value[times] if np.ndim(value) else value for key, value in self.values.items()}
        steps = np.empty((len(states), len(times)))
        for row, key in enumerate(map(str, states)):
            steps[row] = _STEP * (max(self.extent(key), 1e-3 * np.abs(values[key]).max()) or 1.0)
            values[key] = values[key] + np.outer(np.arange(len(states) + 1) == row + 1, steps[row])
        results = np.array([np.broadcast_to(v, (len(states) + 1, len(times))) for v in _evaluated(rates, values)])
        with np.errstate(all="ignore"):
            return ((results[:, 1:] - results[:, :1]) / steps).transpose(2, 0, 1)


def _evaluated(exprs: Iterable[Expr], values: Mapping[str, Any]) -> list[Any]:
    exprs = list(exprs)
    by_name = {node: name(str(state)) for node in derivatives_in(*exprs) if (state := state_of(node))}
    return evaluate_all(map(algebra.replacer(by_name), exprs) if by_name else exprs, values)
