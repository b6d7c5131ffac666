"""What the public classes share: each holds one internal object, which the rest of gos works with."""

from typing import Generic, Protocol, TypeVar

from gos.tables import Printable

Inner = TypeVar("Inner", covariant=True)


class Wrapper(Printable, Generic[Inner]):
    """It hands out only copies and immutable values, so that nothing a user does can change the object inside."""

    def __init__(self, inner: Inner) -> None:
        self._inner = inner


class _Wraps(Protocol[Inner]):
    @property
    def _inner(self) -> Inner: ...


def unwrap(wrapper: _Wraps[Inner]) -> Inner:
    return wrapper._inner  # noqa: SLF001  # the only way from a public object to its internals
