"""Integrates one stiff point with SciPy's implicit solvers. The kernel's tape still gives the right-hand side."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import LSODA, Radau
from scipy.optimize import brentq

from gos._kernels.codes import Part, Slot, Status
from gos.compiler.program import Program
from gos.scaling.exact import Floats

# Each method, the factor on its tolerances and its share of the step budget. At equal tolerances LSODA is
# less accurate than the kernel's pair. Radau is much slower, and takes what LSODA cannot.
_METHODS = ((LSODA, 0.05, 0.5), (Radau, 1.0, 0.05))
_STEPS_PER_PACE_CHECK = 5000
_SMALLEST_RTOL = 3e-14
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_FRACTIONS = np.append((_NODES + 1) / 2, 1.0)


def finish_stiff(
    point: Any, program: Program, rtol: float, times: Floats | None, outcome: Any, poll: Callable[[], object]
) -> None:
    """Overwrite a one-point outcome, if a solver gets through."""
    system = _System(point, program)
    for method, tightening, share in _METHODS:
        run = _Run(system, times, share * system.slots[Slot.BUDGET])
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", module="scipy")
            finished = run.integrate(method, max(rtol * tightening, _SMALLEST_RTOL), system.atol * tightening, poll)
        if finished:
            outcome.status[0], outcome.error[0], outcome.end[0] = Status.OK, run.error(), run.end()
            if outcome.steps is not None:
                outcome.steps[0] = run.steps
            if outcome.sizes is not None:
                outcome.sizes[0] = run.sizes / (2 * np.fmin(run.stop, system.edges[-1])) if program.pairs else run.peaks
            if outcome.values is not None:
                outcome.values[0] = run.values
            return
    if run.is_hopeless and outcome.status[0] == Status.STIFF:
        outcome.status[0] = Status.STEP_BUDGET


class _System:
    def __init__(self, point: Any, program: Program) -> None:
        self.point, self.program = point, program
        self.y0, self.atol = (self.read(program.tables[Part.STATES, 0][column]) for column in ("value", "atol"))
        self.slots = dict(zip(Slot, self.read(program.slots), strict=False))
        self.gains = self.read([row for _, row in program.samples])[:, None]
        self.has_stop = (Part.START_STOP, 0) in program.tables
        span, breaks = self.slots[Slot.SPAN], self.read(program.tables[Part.BREAKS, 0]["row"])
        self.edges = [0.0, *sorted({time for time in breaks if 1e-13 * span < time < span * (1 - 1e-13)}), span]
        self.window = (0.0, span)  # times are kept inside it, away from the jumps at its ends

    def read(self, rows: Any) -> Floats:
        return np.array([self.point.read(row) for row in rows], float)

    def rates(self, t: float, columns: Floats) -> Floats:
        rates = np.empty(columns.shape)
        self.point.evaluate(
            np.full(columns.shape[1], min(max(t, self.window[0]), self.window[1])), columns, rates, None
        )
        return rates

    def rhs(self, t: float, y: Floats) -> Floats:
        return self.rates(t, y[:, None])[:, 0]

    def jacobian(self, t: float, y: Floats) -> Floats:
        nudges = (y + 1.5e-8 * np.maximum(np.abs(y), 1e3 * self.atol)) - y
        rates = self.rates(t, np.column_stack([y, y[:, None] + np.diag(nudges)]))
        return np.nan_to_num((rates[:, 1:] - rates[:, :1]) / nudges, nan=0.0, posinf=0.0, neginf=0.0)

    def gaps(self, t: Floats, columns: Floats) -> Floats:
        gaps = np.empty(len(t))
        self.point.evaluate(t, columns, None, gaps)
        return gaps


class _Run:
    def __init__(self, system: _System, times: Floats | None, budget: float) -> None:
        self.system, self.budget, self.steps, self.stop = system, budget, 0, math.nan
        self.full, self.reduced = np.array(system.program.pairs, int).reshape(-1, 2).T
        self.differences, self.sizes = np.zeros((2, len(self.full)))
        slots = system.slots
        elapsed = np.zeros(0) if times is None else (times - slots[Slot.END_ORIGIN]) / slots[Slot.END_UNIT]
        self.times = np.minimum(elapsed, slots[Slot.SPAN])
        self.cursor = int(np.searchsorted(self.times, 0.0, "right"))
        self.sampled = [state for state, _ in system.program.samples]
        self.peaks, self.is_hopeless, self._checked_at = np.zeros(len(self.sampled)), False, 0.0
        self.values = np.where(self.times == 0, system.y0[self.sampled, None] * system.gains, np.nan)

    def integrate(self, method: Any, rtol: float, atol: Floats, poll: Callable[[], object]) -> bool:
        system, y = self.system, self.system.y0
        for low, high in itertools.pairwise(system.edges):
            margin = 1e-14 * high if len(system.edges) > 2 else 0.0
            system.window = (low + margin, high - margin)
            solver = method(
                system.rhs,
                low,
                y,
                high,
                max_step=system.slots[Slot.MAX_STEP],
                rtol=rtol,
                atol=atol,
                jac=system.jacobian,
            )
            while solver.status == "running":
                poll()
                try:
                    solver.step()
                except ValueError:  # Radau's linear algebra refuses NaN
                    return False
                self.steps += 1
                stuck = solver.status == "failed" or solver.t == solver.t_old or self._falls_behind(solver.t)
                if stuck or not np.isfinite(solver.y).all():
                    return False
                np.maximum(self.peaks, np.abs(solver.y[self.sampled]), out=self.peaks)
                if not self._measure(solver):
                    return not math.isnan(self.stop)
            y = solver.y
        return True

    def _falls_behind(self, t: float) -> bool:
        """Whether the budget is spent, or at the recent pace would be many times over."""
        self.is_hopeless = self.steps > self.budget
        if self.steps % _STEPS_PER_PACE_CHECK == 0:
            reach = (t - self._checked_at) / _STEPS_PER_PACE_CHECK * self.budget
            self.is_hopeless |= 100 * reach < self.system.edges[-1] - t and self._checked_at > 0
            self._checked_at = t
        return self.is_hopeless

    def _measure(self, solver: Any) -> bool:
        """Take what is wanted from the last step. Returns whether to go on."""
        low, high, system = solver.t_old, solver.t, self.system
        due = self.cursor < len(self.times) and self.times[self.cursor] <= high
        if not (due or system.has_stop or len(self.full)):
            return True
        curve, going_on = solver.dense_output(), True
        if system.has_stop:
            nodes = low + (high - low) * _FRACTIONS
            gaps = system.gaps(nodes, curve(nodes))
            if not (gaps > 0).all():
                first, going_on = int(np.argmin(gaps > 0)), False
                if np.isnan(gaps[first]):
                    return False
                high = self.stop = self._locate(curve, nodes[first - 1] if first else low, nodes[first])
        if len(self.full):
            states = curve(low + (high - low) * _FRACTIONS[:-1])
            self.differences += (states[self.reduced] - states[self.full]) ** 2 @ _WEIGHTS * (high - low)
            self.sizes += states[self.full] ** 2 @ _WEIGHTS * (high - low)
        if (last := int(np.searchsorted(self.times, high, "right"))) > self.cursor:
            self.values[:, self.cursor : last] = curve(self.times[self.cursor : last])[self.sampled] * system.gains
            self.cursor = last
        return going_on

    def _locate(self, curve: Any, low: float, high: float) -> float:
        def gap(t: float) -> float:
            return float(self.system.gaps(np.array([t]), curve([t]))[0])

        return low if not gap(low) > 0 else brentq(gap, low, high, xtol=1e-300, rtol=1e-12, maxiter=2000, disp=False)

    def error(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.max(self.differences / self.sizes, where=self.differences > 0, initial=0.0))

    def end(self) -> float:
        slots = self.system.slots
        return (
            slots[Slot.END_FULL] if math.isnan(self.stop) else slots[Slot.END_ORIGIN] + slots[Slot.END_UNIT] * self.stop
        )
