"""Checks the options that the numerical functions share."""

import math
import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gos.arrays import Floats
from gos.dynamics.system import DynamicSystem
from gos.errors import GosError, listing, located, shorten, unknown
from gos.syntax.parser import plain
from gos.units import Unit, convert_all

T = TypeVar("T")

METHODS = ("auto", "explicit", "implicit")
SMALLEST_RTOL = 1e-14
_PER_CENT = re.compile(r"((?:[0-9]+(?:\.[0-9]*|,[0-9]{1,2})?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?) *%")
_USABLE_SHARE_OF_MEMORY = 0.8


def positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value < math.inf:  # type: ignore[operator]
        raise GosError(f"{name} must be a positive, finite number, not {shorten(repr(value))}")
    return float(value)


def tolerance(given: Any) -> float:
    """A squared relative error. Text such as "3%" is a root-mean-square difference, so that is 9e-4."""
    if not isinstance(given, str):
        return positive(given, "tolerance")
    found = _PER_CENT.fullmatch(plain(given).strip())
    if not found or not 0 < (share := float(found[1].replace(",", ".")) / 100) < math.inf:
        raise GosError(
            f'tolerance must be a difference such as "3%", or a squared error such as 9e-4, not {shorten(repr(given))}'
        )
    return positive(float(f"{share * share:.15g}"), "tolerance")


def spread(factor: Any) -> float:
    if positive(factor, "spread") <= 1:
        raise GosError(f"spread is a factor to each side of a value, so it must be above 1, not {factor!r}")
    return float(factor)


def relative_tolerance(rtol: Any) -> float:
    if not SMALLEST_RTOL <= positive(rtol, "rtol") <= 1:
        raise GosError(f"rtol must be between {SMALLEST_RTOL:g} and 1, not {rtol!r}")
    return float(rtol)


def absolute_tolerance(atol: Any) -> float:
    """Zero asks for relative control alone, which still needs a floor where a state is exactly zero."""
    return 1e-200 if isinstance(atol, Real) and atol == 0 else positive(atol, "atol")


def in_unit(given: Any, unit: Unit, name: str) -> Floats:
    """Numbers, quantities or text as a flat array in `unit`. Plain numbers are in that unit already."""
    if type(given) is np.ndarray and given.dtype == float and given.ndim == 1 and np.isfinite(given).all():
        return given.copy()
    with located(name):
        values = convert_all(given, unit)
        if values.ndim != 1:
            raise GosError(f"expected a flat list of values, not an array of shape {values.shape}")
        if not np.isfinite(values).all():
            raise GosError("every value must be finite")
        return values


def one_in_unit(given: Any, unit: Unit, name: str) -> float:
    values = in_unit(given, unit, name)
    if values.size != 1:
        raise GosError(f"{name} must be one value, not {values.size}")
    return float(values[0])


def observed(observe: str | Iterable[str] | None, default: Iterable[object], valid: Iterable[T]) -> list[T]:
    """The states or other things among `valid` that a user names."""
    by_name = {str(entry): entry for entry in valid}
    if observe is None:
        return [by_name[str(entry)] for entry in default]
    given = observe if isinstance(observe, Iterable) and not isinstance(observe, str) else [observe]
    names = list(dict.fromkeys(plain(str(name)).strip() for name in given))
    if not names:
        raise GosError("observe must name at least one unknown")
    for name in names:
        if name not in by_name:
            raise GosError(f"observe: {unknown('name', name, by_name)}")
    return [by_name[name] for name in names]


def one_of(given: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(given, str) or given not in choices:
        raise unknown(name, given, choices)
    return given


def check_method(method: Any, system: DynamicSystem) -> str:
    if one_of(method, "method", METHODS) == "explicit" and system.constraints:
        places = listing(constraint.place for constraint in system.constraints.values())
        raise GosError(
            f"{places}: an algebraic equation needs the implicit stepper, so it cannot be used with method 'explicit' "
            "or with rounding; use method 'auto', and do not round"
        )
    return method


def check_memory(size: int, what: str, remedy: str) -> None:
    """Refuse a result that would not fit, before any of it is computed."""
    if size > 10**7 and size > _USABLE_SHARE_OF_MEMORY * (available := _available_memory()):
        raise GosError(
            f"{what} would take {size / 1e9:,.1f} GB, and {available / 1e9:.1f} GB of memory are free; {remedy}"
        )


def _available_memory() -> float:
    limits = [2.0**46]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    # Each file exists on some Linux systems only, and may say that there is no limit.
    with suppress(OSError, ValueError, IndexError):
        kilobytes = Path("/proc/meminfo").read_text().partition("MemAvailable:")[2].split()[0]
        limits.append(1024 * int(kilobytes))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)
