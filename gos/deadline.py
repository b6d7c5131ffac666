"""Lets a time limit end work at any depth. Loops that may run long call `check`."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    """The time is up. It is no GosError, since a search takes one of those as a reason to try something else."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """`deadline` is a time on the monotonic clock."""
    token = _DEADLINE.set(deadline)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def current() -> float:
    return _DEADLINE.get()


def after_share(share: float, deadline: float) -> float:
    """The time by which this share of what is left has passed."""
    now = time.monotonic()
    return now + share * (deadline - now)


def check() -> None:
    if (deadline := _DEADLINE.get()) < math.inf and time.monotonic() > deadline:
        raise OutOfTimeError
