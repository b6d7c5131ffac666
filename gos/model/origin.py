"""What an SBML file says beyond the equations. It lets a reduced model go back with the same ids and compartments."""

from collections.abc import Mapping
from typing import NamedTuple

from gos.frozen import FrozenDict
from gos.units import Value


class Species(NamedTuple):
    compartment: str
    is_concentration: bool


class Reaction(NamedTuple):
    changed: frozenset[str]  # the species
    read: frozenset[str]  # the names in its law


class Origin(NamedTuple):
    identifier: str = ""
    titles: Mapping[str, str] = FrozenDict()  # of the ids that have one
    species: Mapping[str, Species] = FrozenDict()
    compartments: Mapping[str, float] = FrozenDict()  # with their numbers of dimensions
    sizes: Mapping[str, Value] = FrozenDict()  # of the constant ones, which the equations may not need
    reactions: Mapping[str, Reaction] = FrozenDict()
