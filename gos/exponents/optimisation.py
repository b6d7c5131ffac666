"""Scales that no formula gives: those for the 1- and infinity-norms, and for general coefficients."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from gos.arrays import Floats
from gos.errors import GosError, listing
from gos.exponents import exact
from gos.exponents.declarations import numbers_of
from gos.exponents.formula import Formula, power_of_ten
from gos.exponents.scales import Choice, Scales
from gos.exponents.system import PowerSystem, require_values
from gos.syntax.values import to_float

_STARTS = 24
_UNDEFINED = 1e4  # decades: the residual of a coefficient that has no positive value at a trial point
_LEFTOVER_WEIGHT = 1e-5


def minimise_norm(system: PowerSystem, choice: Choice, order: float) -> Choice:
    """A linear program, started from least squares so that the result does not depend on the units."""
    start = Scales(system, choice)
    c, weights = system.float_matrices[0], np.array(choice.weights, float)
    logs = np.array(list(start.log_coefficients.values()))
    shift = _best_shift(c, logs - choice.targets, weights, order)
    if start.slack.nrows():
        slack = exact.to_floats(start.slack).T
        shift += slack @ _best_shift(
            c @ slack, logs + c @ shift - choice.targets, np.where(weights == 0, 1.0, 0.0), order
        )
    moved = dict.fromkeys(system.symbols, 0.0) | dict(zip(system.solved, shift, strict=True))
    placed = {name: Formula(formula.exponents).log_value(moved) for name, formula in system.placed.items()}
    log_scales = {name: float(log + (moved | placed)[name]) for name, log in start.log_scales.items()}
    return replace(choice, log_scales=log_scales, log_coefficients=logs + c @ shift)


def _best_shift(c: Floats, residuals: Floats, weights: Floats, order: float) -> Floats:
    """The x that minimises the norm of weights * (residuals + c x)."""
    kept = weights > 0
    if not kept.any() or not c.shape[1]:
        return np.zeros(c.shape[1])
    weights = weights[kept] / weights.max()
    a, b = c[kept] * weights[:, None], residuals[kept] * weights
    bound = np.eye(len(b)) if order == 1 else np.ones((len(b), 1))
    cost = np.r_[np.zeros(a.shape[1]), np.ones(bound.shape[1])]
    result = optimize.linprog(cost, np.block([[a, -bound], [-a, -bound]]), np.r_[-b, b], bounds=(None, None))
    if not result.success:
        raise GosError(f"the linear program for this norm failed: {result.message}")
    return np.asarray(result.x[: a.shape[1]])


def minimise_functions(system: PowerSystem, choice: Choice, order: float) -> Choice:
    """A local search from several seeded starts. It may miss the global minimum of a rugged cost."""
    require_values(system.declared)
    numbers = {name: to_float(value) for name, value in numbers_of(system.declared).items()}
    solved = [name for name in system.scales if name not in system.fixed]
    weights = np.array(choice.weights, float)
    roots = np.where(weights > 0, weights ** (0.5 if order == 2 else 1), _LEFTOVER_WEIGHT)

    def log_scales(x: Floats) -> dict[str, float]:
        logs = system.log_values | dict(zip(solved, x.tolist(), strict=True))
        return {
            name: system.fixed[name].log_value(logs) if name in system.fixed else logs[name] for name in system.scales
        }

    def log_coefficients(x: Floats) -> Floats:
        logs = log_scales(x)
        symbols = numbers | {name: power_of_ten(log) for name, log in logs.items()}
        found = {name: formula.log_value(system.log_values | logs) for name, formula in system.coefficients.items()}
        found |= {name: _log_magnitude(name, function, symbols) for name, function in system.functions.items()}
        return np.array([found[name] for name in system.names])

    def residuals(x: Floats) -> Floats:
        return roots * np.nan_to_num(log_coefficients(x) - choice.targets, nan=_UNDEFINED)

    best = np.zeros(0)
    free: tuple[str, ...] = ()
    if solved:
        reach = max([3.0, *map(abs, system.log_values.values())])
        starts = np.random.default_rng(0).uniform(-reach, reach, (_STARTS, len(solved)))
        fits = [
            optimize.least_squares(residuals, start, "3-point", xtol=1e-14, ftol=1e-15, gtol=1e-15)
            for start in [np.zeros(len(solved)), *starts]
        ]
        lowest = min(fit.cost for fit in fits)
        winner = next(fit for fit in fits if fit.cost <= lowest * (1 + 1e-13) + 1e-24)
        best = winner.x if order == 2 else _polish(residuals, winner.x, order)
        free = tuple(name for name, column in zip(solved, winner.jac.T, strict=True) if not column.any())
    logs = log_coefficients(best)
    if undefined := [name for name, log in zip(system.names, logs, strict=True) if math.isnan(log)]:
        raise GosError(
            f"no scales were found at which {listing(undefined)} is finite and not zero; "
            "check its formula and the values of its parameters"
        )
    return replace(choice, log_scales=log_scales(best), log_coefficients=logs, free=free)


def _polish(residuals: Callable[[Floats], Floats], x: Floats, order: float) -> Floats:
    """Successive linear programs, each shortened until it lowers the norm."""
    for _ in range(200):
        here = residuals(x)
        jacobian = np.reshape(optimize.approx_fprime(x, residuals, 1e-7), (len(here), len(x)))
        shift = _best_shift(jacobian, here, np.ones(len(here)), order)
        trials = (x + shift * 0.5**halvings for halvings in range(40))
        goal = np.linalg.norm(here, order) - 1e-13
        better = next((trial for trial in trials if np.linalg.norm(residuals(trial), order) < goal), None)
        if better is None:
            break
        x = better
    return x


def _log_magnitude(name: str, function: Callable[[dict[str, float]], float], symbols: dict[str, float]) -> float:
    try:
        with np.errstate(all="ignore"):
            value = float(abs(function(symbols)))
    except (ArithmeticError, ValueError):  # a trial point outside the function's domain
        return math.nan
    except TypeError as error:
        raise GosError(f"coefficient {name} must take floats and return one: {error}") from error
    return math.log10(value) if 0 < value < math.inf else math.nan
