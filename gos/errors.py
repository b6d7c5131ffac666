"""The errors and the warning that gos raises."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType
from typing import Any


class GosError(Exception):
    """Bad input, or a request that cannot be met. The message names the cause and the place.

    Examples
    --------
    >>> try:
    ...     gos.load("projectil")
    ... except gos.GosError as error:
    ...     print(error)
    projectil: there is no such file or bundled example; did you mean 'projectile'?
    """


class DimensionError(GosError):
    """Two things that must have the same dimension do not.

    Examples
    --------
    >>> try:
    ...     gos.load("projectile").with_values(h0="1 kg")
    ... except gos.DimensionError:
    ...     print("a height is no mass")
    a height is no mass
    """


class UndefinedError(GosError):
    """An expression has no finite value, such as a quotient by a parameter that is zero."""


class GosWarning(UserWarning):
    """A result is incomplete or slow to compute, or a model may not mean what it seems to.

    Examples
    --------
    To have failed points raise an error instead:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=gos.GosWarning):
    ...     errors = gos.error_map(gos.load("projectile"), 2, {"pi2": [0.1, 1]})
    """


_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


@contextmanager
def warnings_sent_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Hand gos's own warnings to a function, in this thread alone. Python's filters are shared by all threads."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def without_warnings() -> AbstractContextManager[None]:
    return warnings_sent_to(lambda message: None)


def warn(message: str) -> None:
    """Warn at the first caller outside gos."""
    if listener := _listener.get():
        listener(message)
        return
    package, level, frame = str(Path(__file__).parent / "_")[:-1], 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, GosWarning, stacklevel=level)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any GosError raised in the block."""
    try:
        yield
    except GosError as error:
        raise type(error)(f"{place}: {error}") from None


def shorten(text: str, width: int = 120) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(names: Iterable[object], most: int = 12) -> str:
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def nearest(name: str, valid: Iterable[str], likeness: float = 0.5) -> str | None:
    by_case = {option.lower(): option for option in valid}
    matches = get_close_matches(name.lower()[:100], by_case, n=1, cutoff=likeness)
    return by_case[matches[0]] if matches else None


def unknown(kind: str, name: object, valid: Iterable[str]) -> GosError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    options = list(valid)
    message = f"unknown {kind} '{shorten(str(name), 60)}'"
    if match := nearest(str(name), options):
        return GosError(f"{message}; did you mean '{match}'?")
    return GosError(f"{message}; choose from {listing(options)}" if options else f"{message}; there is none")


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise GosError(
            f"{feature} needs the [{extra}] extra of gos-scaling. "
            f'Install it with pip install ".[{extra}]" in a checkout of gos'
        ) from None


def whole_number(value: Any, name: str, lowest: int, highest: float = 1e15) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or not lowest <= value <= highest:
        limit = f" to {highest:g}" if highest < 1e15 else ""
        raise GosError(f"{name} must be a whole number from {lowest}{limit}, not {shorten(repr(value))}")
    return int(value)
