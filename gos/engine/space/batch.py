"""The numbers that belong to each of some points, and the meshes that they are solved on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats, Indices
from gos.dynamics.system import State
from gos.engine.space import keys
from gos.engine.space.elements import Topology


@dataclass(frozen=True)
class Batch:
    """Every array has an entry for each point, in SI. On a half line, the domain is the part that is computed."""

    values: Sequence[Mapping[str, Floats]]  # of the parameters of each system
    start: Floats
    span: Floats
    after: Floats  # the elapsed time from which an error counts
    origin: Floats
    length: Floats
    levels: Mapping[State, Floats]  # what each state is measured from
    sizes: Mapping[State, Floats]  # how far it is expected to get from there

    def __len__(self) -> int:
        return len(self.span)

    def only(self, points: Indices) -> "Batch":
        def some(arrays: Mapping[Any, Floats]) -> dict[Any, Floats]:
            return {key: array[points] for key, array in arrays.items()}

        plain = (array[points] for array in (self.start, self.span, self.after, self.origin, self.length))
        return Batch(list(map(some, self.values)), *plain, some(self.levels), some(self.sizes))  # type: ignore[call-arg, arg-type]

    def for_slot(self, slot: int) -> "Batch":
        """For a program that has one of the systems alone."""
        return replace(self, values=[self.values[slot]])

    def inputs(self, breaks: Floats) -> dict[Hashable, tuple[Floats, int]]:
        found: dict[Hashable, Floats] = {keys.START: self.start, keys.SPAN: self.span, keys.AFTER: self.after}
        found |= {keys.ORIGIN: self.origin, keys.LENGTH: self.length}
        found |= {(keys.VALUE, slot, key): own for slot, some in enumerate(self.values) for key, own in some.items()}
        found |= {(keys.LEVEL, state): level for state, level in self.levels.items()}
        found |= {(keys.SIZE, state): size for state, size in self.sizes.items()}
        found |= {(keys.BREAK, i): places for i, places in enumerate(breaks)}
        return {key: (np.ascontiguousarray(array), 1) for key, array in found.items()}


class Mesh(NamedTuple):
    topology: Topology
    breaks: Floats  # [break, point], as shares of the domain

    @property
    def shares(self) -> Floats:
        return self.topology.shares(self.breaks)

    def only(self, points: Indices) -> "Mesh":
        return Mesh(self.topology, self.breaks[:, points])
