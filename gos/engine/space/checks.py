"""Checks that solutions and comparisons share."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from gos.arrays import Floats
from gos.dynamics.space.system import Domain, End, FieldSystem
from gos.dynamics.system import State
from gos.engine.space.batch import Batch, Mesh
from gos.engine.space.estimates import value_of
from gos.engine.space.evaluation import rooted_field
from gos.syntax.tree import Expr, walk

_DIP = 1e-3  # of a field's size: how far a polynomial may fall below zero beside a dead zone
_DIP_AT_A_FRONT = 0.05


def outer_part(mesh: Mesh, domain: Domain, end: End) -> np.ndarray:
    """Which nodes lie in the outer half of what is computed towards an infinite end."""
    depth = 0.25 if all(map(domain.is_infinite, End)) else 0.5
    return np.abs(mesh.shares - end.value) <= depth


def is_negative(system: FieldSystem, batch: Batch, slot: int, lowest: Mapping[State, Floats]) -> np.ndarray:
    """Where a field is below zero in earnest, although the equations take a root of it or diffuse it by itself."""
    found = np.zeros(len(batch), bool)
    for state, power in _roots(system):
        is_a_root = value_of(power.args[1], batch.values[slot]) % 1 != 0 if len(power.args) > 1 else True
        found |= is_a_root & (lowest.get(state, 0) < -_DIP * batch.sizes[state])
    for state in system.own_diffusivities:
        found |= lowest.get(state, 0) < -_DIP_AT_A_FRONT * batch.sizes[state]
    return found


@lru_cache(maxsize=16)
def _roots(system: FieldSystem) -> list[tuple[State, Expr]]:
    return [(field, node) for node in walk(*system.changes.values()) if (field := rooted_field(node, system))]
