"""What the public classes share: each holds one internal object, which the rest of gos works with."""

from typing import Generic, Protocol, TypeVar

from gos.tables import Printable

Core = TypeVar("Core", covariant=True)


class Front(Printable, Generic[Core]):
    """A front hands out copies and immutable values only, so that nothing a user does can change its core."""

    def __init__(self, core: Core) -> None:
        self._core = core


class _HasCore(Protocol[Core]):
    @property
    def _core(self) -> Core: ...


def core_of(front: _HasCore[Core]) -> Core:
    return front._core  # noqa: SLF001  # the one door from a public object to its internals
