"""The axes of a sweep: groups or parameters, and their values."""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, shorten, unknown
from gos.exponents.formula import power_of_ten
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.studies.options import in_unit
from gos.syntax.parser import plain
from gos.syntax.values import to_float
from gos.units import Unit


@dataclass(frozen=True)
class Axis:
    name: str
    values: Floats  # in the declared unit
    unit: Unit
    is_group: bool

    @property
    def si(self) -> Floats:
        return self.unit.to_si(self.values)


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, with the last axis changing fastest."""

    axes: tuple[Axis, ...] = ()

    @classmethod
    def read(
        cls,
        model: Description,
        given: Mapping[str, Any] | None,
        groups: Collection[str] = (),
        taken: Collection[str] = (),
    ) -> "Grid":
        """`taken` are the names that the result needs for other things."""
        if given is None:
            return _NO_AXES
        if not isinstance(given, Mapping):
            raise GosError(f'axes must map names to values, as in {{"h0": [1, 10]}}, not {shorten(repr(given), 60)}')
        parameters, axes = model.symbols.parameters, []
        for written, values in given.items():
            name = plain(str(written))
            if name not in parameters and name not in groups:
                if not groups and name in power_system(model).groups:
                    raise GosError(
                        f"axis {name}: this result is in physical units, so its axes must be parameters, not groups"
                    )
                raise unknown("axis", name, [*groups, *parameters])
            if name in taken:
                raise GosError(f"axis {name}: the result has another variable of that name; rename it in the model")
            unit = parameters[name].unit if name in parameters else Unit()
            axis = Axis(name, in_unit(values, unit, f"axis {name}"), unit, name not in parameters)
            if axis.is_group and np.any(axis.values <= 0):
                raise GosError(f"axis {name}: a group's values must be positive")
            axes.append(axis)
        return cls(tuple(axes))

    def __iter__(self) -> Iterator[Axis]:
        return iter(self.axes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self if not axis.is_group)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    def inputs(self) -> dict[Hashable, tuple[Floats, int]]:
        """The kernel's inputs: each axis in SI, with its stride."""
        return {("axis", axis.name): (axis.si, math.prod(self.shape[i + 1 :])) for i, axis in enumerate(self)}

    def own_inputs(self, model: Description) -> dict[Hashable, tuple[float, int]] | None:
        """The inputs for the one point that has the model's own values. None if some of those are missing."""
        own: dict[Hashable, tuple[float, int]] = {}
        for axis in self:
            if not axis.is_group:
                if (si := model.symbols.parameters[axis.name].si) is None:
                    return None
                own["axis", axis.name] = (to_float(si), 1)
            elif (group := power_system(model).groups[axis.name]).exponents.keys() <= power_system(
                model
            ).log_values.keys():
                own["axis", axis.name] = (power_of_ten(group.log_value(power_system(model).log_values)), 1)
            else:
                return None
        return own

    def points(self, start: int = 0, stop: int | None = None) -> dict[str, Floats]:
        """Each axis's SI value at a range of points."""
        if not self.axes:
            return {}
        index = np.arange(start, self.size if stop is None else stop)
        pairs = zip(self.names, self.inputs().values(), strict=True)
        return {name: values[index // max(stride, 1) % max(len(values), 1)] for name, (values, stride) in pairs}

    def coordinates(self) -> dict[str, tuple[str, Floats, dict[str, str]]]:
        return {axis.name: (axis.name, axis.values, {"units": axis.unit.text or "1"}) for axis in self}


_NO_AXES = Grid()
