"""OS, OSC and GOS: what each of them minimises."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gos.errors import GosError, shorten
from gos.exponents.scales import Choice, Scales
from gos.exponents.system import PowerSystem, Small
from gos.syntax.values import rational

PerCoefficient = Mapping[Any, float] | Iterable[float] | float | None


def least_squares(
    system: PowerSystem,
    method: str,
    small: Small = None,
    targets: PerCoefficient = None,
    weights: PerCoefficient = None,
) -> Choice:
    names = system.small_names(small)
    asked = _per_coefficient(system, weights, 1, "weights")
    if any(weight < 0 for weight in asked):
        raise GosError("weights cannot be negative")
    kept = [0 if name in names else rational(weight) for name, weight in zip(system.names, asked, strict=True)]
    return Choice(method, names, kept, np.array(_per_coefficient(system, targets, 0, "targets"), float))


def numerical(
    system: PowerSystem, small: Small, targets: PerCoefficient, weights: PerCoefficient, norm: float | str
) -> Choice:
    """OS, or OSC if some coefficients are small."""
    order = math.inf if isinstance(norm, str) and norm in ("inf", "infinity") else norm
    if not isinstance(order, Real) or order not in (1, 2, math.inf):
        raise GosError(f"norm must be 2, 1 or inf, not {shorten(repr(norm))}")
    choice = least_squares(system, "OS", small, targets, weights)
    choice = replace(choice, method="OSC") if choice.small else choice
    if system.functions or order != 2:
        from gos.exponents import optimisation  # SciPy takes long to import

        return (optimisation.minimise_functions if system.functions else optimisation.minimise_norm)(
            system, choice, float(order)
        )
    system.require_values({symbol for row in system.rows for symbol in row.exponents})
    return choice


def generalized(
    system: PowerSystem, small: Small, targets: PerCoefficient = None, weights: PerCoefficient = None
) -> Choice:
    system.require_monomials("GOS")
    if system.numbers_only:
        raise GosError("GOS needs the parameters, and a System from arrays has none; use optimal_scaling")
    return least_squares(system, "GOS", small, targets, weights)


def given(system: PowerSystem, method: str, sizes: Mapping[str, float]) -> Choice:
    """Scales that are these sizes, in SI. One that has no size, or that the model fixes, is as GOS has it."""
    usual = least_squares(system, method)
    logs = dict(Scales(system, usual).log_scales) | {key: math.log10(size) for key, size in sizes.items() if size > 0}
    logs |= {key: formula.log_value(system.log_values | logs) for key, formula in system.fixed.items()}
    coefficients = [formula.log_value(system.log_values | logs) for formula in system.coefficients.values()]
    return replace(usual, log_scales=logs, log_coefficients=np.array(coefficients, float), free=())


def _per_coefficient(system: PowerSystem, given: PerCoefficient, default: int, what: str) -> list[Any]:
    entries: list[Any]
    if isinstance(given, Mapping):
        by_name = {system.coefficient_name(key): value for key, value in given.items()}
        entries = [by_name.get(name, default) for name in system.names]
    elif isinstance(given, Iterable):
        entries = list(given)
    else:
        entries = [default if given is None else given] * len(system.names)
    if len(entries) != len(system.names):
        raise GosError(f"{what} has {len(entries)} entries, but there are {len(system.names)} coefficients")
    if not all(isinstance(entry, Real) and abs(float(entry)) < 1e100 for entry in entries):
        raise GosError(f"{what} must be finite numbers")
    return entries
