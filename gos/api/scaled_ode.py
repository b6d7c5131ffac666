"""A scaled ODE model as plain Python, for other integrators."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gos.arrays import Floats
from gos.dynamics.outputs import state_unit
from gos.errors import GosError
from gos.exponents.formula import power_of_ten
from gos.scaling.scaled_model import ScaledModel
from gos.syntax.values import evaluate
from gos.tables import Printable
from gos.units import Unit


class _Gauge(NamedTuple):
    unit: Unit
    scale: float  # in SI, like the level
    level: float

    def to_physical(self, scaled: Floats) -> Floats:
        return self.unit.from_si(scaled * self.scale + self.level)

    def to_scaled(self, physical: Floats) -> Floats:
        return (self.unit.to_si(physical) - self.level) / self.scale


class ScaledOde(Printable):
    """A scaled model as a first-order system, for SciPy's ``solve_ivp``. `ModelScaling.to_ode` makes it.

    Attributes
    ----------
    states : tuple of str
        The names of the entries of the state vector.
    t0 : float
        The scaled start time.
    y0 : ndarray
        The scaled initial state.

    Examples
    --------
    >>> from scipy.integrate import solve_ivp
    >>> ode = gos.generalized_scaling(gos.load("projectile")).to_ode()
    >>> run = solve_ivp(ode.rhs, (ode.t0, ode.to_scaled(0.2)), ode.y0)
    >>> seconds, (height, speed) = ode.to_physical(run.t, run.y)
    >>> print(f"{height[-1]:.3f} m")
    1.004 m
    """

    def __init__(self, scaled: ScaledModel, reduced: bool) -> None:
        ode, constants = self._ode, self._constants = scaled.as_ode(reduced), scaled.constants
        symbols, log_scales, levels = scaled.model.symbols, scaled.log_scales, scaled.model.level_values
        self._time = _Gauge(symbols.independent[ode.time], power_of_ten(log_scales[ode.time]), levels.get(ode.time, 0))
        self._gauges = [
            _Gauge(
                state_unit(state, symbols),
                power_of_ten(log_scales[state.unknown] - state.order * log_scales[ode.time]),
                levels.get(str(state), 0),
            )
            for state in ode.states
        ]
        self.states = tuple(map(str, ode.states))
        self.t0 = float(evaluate(ode.start, {}, constants))
        self.y0 = np.array([evaluate(value, {}, constants) for value in ode.initial.values()], float)

    def rhs(self, t: float, y: ArrayLike) -> Floats:
        """The right-hand side of the scaled model.

        Parameters
        ----------
        t : float
            The scaled time.
        y : array_like
            The scaled states, one to a row.

        Returns
        -------
        ndarray
            Their derivatives with respect to scaled time.
        """
        rows = self._rows(y)
        known: dict[Any, Any] = {self._ode.time: t, **dict(zip(self._ode.states, rows, strict=True))}
        rates = [evaluate(rate, known, self._constants) for rate in self._ode.rates.values()]
        return np.array([np.broadcast_to(rate, rows.shape[1:]) for rate in rates], float)

    def to_physical(self, t: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Convert scaled values to the model's declared units.

        Parameters
        ----------
        t : array_like
            Scaled times.
        y : array_like, optional
            Scaled states, one to a row.

        Returns
        -------
        ndarray or tuple of ndarray
            The times; with `y`, the times and the states.
        """
        time = self._time.to_physical(np.asarray(t, float))
        if y is None:
            return time
        return time, np.array([gauge.to_physical(row) for gauge, row in zip(self._gauges, self._rows(y), strict=True)])

    def to_scaled(self, t: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Convert values in the model's declared units to scaled ones.

        Parameters
        ----------
        t : array_like
            Times.
        y : array_like, optional
            States, one to a row.

        Returns
        -------
        ndarray or tuple of ndarray
            The scaled times; with `y`, the scaled times and states.
        """
        time = self._time.to_scaled(np.asarray(t, float))
        if y is None:
            return time
        return time, np.array([gauge.to_scaled(row) for gauge, row in zip(self._gauges, self._rows(y), strict=True)])

    def _rows(self, y: ArrayLike) -> Floats:
        rows = np.asarray(y, float)
        if rows.shape[:1] != (len(self.states),):
            raise GosError(f"y needs one row for each of {', '.join(self.states)}, but has shape {rows.shape}")
        return rows

    def __str__(self) -> str:
        return f"Scaled ODE in {', '.join(self.states)}, from t0 = {self.t0:g} and y0 = {self.y0}"
