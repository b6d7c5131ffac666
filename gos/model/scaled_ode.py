"""A scaled ODE model as plain Python, for other integrators."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gos.errors import GosError
from gos.model.ode import Ode
from gos.model.outputs import state_unit
from gos.model.statements import Symbols
from gos.scaling.exact import Floats
from gos.scaling.formula import power_of_ten
from gos.syntax.values import evaluate
from gos.tables import Printable


class ScaledOde(Printable):
    """Use it as solve_ivp(ode.rhs, (ode.t0, end), ode.y0). `states` names the entries of y."""

    def __init__(
        self, ode: Ode, symbols: Symbols, constants: Mapping[str, float], log_scales: Mapping[str, float]
    ) -> None:
        self._ode, self._constants = ode, constants
        self.states = tuple(ode.rates)
        self.t0 = float(evaluate(ode.start, {}, constants))
        self.y0 = np.array([evaluate(value, {}, constants) for value in ode.initial.values()], float)
        self._time = symbols.independent[ode.time], power_of_ten(log_scales[ode.time])
        self._units = [
            (
                state_unit(state, symbols),
                power_of_ten(log_scales[state.rstrip("'")] - state.count("'") * log_scales[ode.time]),
            )
            for state in self.states
        ]

    def rhs(self, t: float, y: ArrayLike) -> Floats:
        """The scaled states' derivatives with respect to scaled time."""
        rows = self._rows(y)
        known = {self._ode.time: t, **dict(zip(self.states, rows, strict=True))}
        rates = [evaluate(rate, known, self._constants) for rate in self._ode.rates.values()]
        return np.array([np.broadcast_to(rate, rows.shape[1:]) for rate in rates], float)

    def to_physical(self, t: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Scaled time in the declared unit; with `y`, the pair of time and states, one state to a row."""
        time = self._time[0].from_si(np.asarray(t, float) * self._time[1])
        if y is None:
            return time
        return time, np.array(
            [unit.from_si(row * size) for (unit, size), row in zip(self._units, self._rows(y), strict=True)]
        )

    def to_scaled(self, t: ArrayLike, y: ArrayLike | None = None) -> Any:
        """The inverse of `to_physical`."""
        time = self._time[0].to_si(np.asarray(t, float)) / self._time[1]
        if y is None:
            return time
        return time, np.array(
            [unit.to_si(row) / size for (unit, size), row in zip(self._units, self._rows(y), strict=True)]
        )

    def _rows(self, y: ArrayLike) -> Floats:
        rows = np.asarray(y, float)
        if rows.shape[:1] != (len(self.states),):
            raise GosError(f"y needs one row for each of {', '.join(self.states)}, but has shape {rows.shape}")
        return rows

    def __str__(self) -> str:
        return f"Scaled ODE in {', '.join(self.states)}, from t0 = {self.t0:g} and y0 = {self.y0}"
