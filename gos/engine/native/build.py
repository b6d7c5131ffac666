"""What native code is written for, and how the kernel finds it."""

from typing import NamedTuple


class Build(NamedTuple):
    variant: str
    lanes: int  # in a row of the block
    vectors: int  # that take their steps together
    is_implicit: bool
    is_sampled: bool


class EntryPoint(NamedTuple):
    """The fields of a `Native` in _kernels/task.pxd."""

    steps: int  # an address
    constants: int  # likewise
    lanes: int
