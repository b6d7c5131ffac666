"""The points of a sweep: the axes, which are groups or parameters, and the rows of a table."""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gos.arrays import Floats, Indices
from gos.errors import GosError, listing, shorten, unknown
from gos.exponents.formula import power_of_ten
from gos.model.description import Description, fresh_name
from gos.scaling.scalable import power_system
from gos.studies.options import in_unit
from gos.studies.point_tables import POINT, PointTable
from gos.syntax.parser import plain
from gos.syntax.values import to_float
from gos.units import Unit


@dataclass(frozen=True)
class Axis:
    """A quantity that varies. The columns of a table are axes that share one dimension."""

    name: str
    values: Floats  # in the declared unit
    unit: Unit
    is_group: bool
    dimension: str

    @cached_property
    def si(self) -> Floats:
        return self.unit.to_si(self.values)


@dataclass(frozen=True)
class Grid:
    """Every combination of places along the dimensions, with the last one changing fastest."""

    axes: tuple[Axis, ...] = ()
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)  # of a table's rows

    @classmethod
    def read(
        cls,
        model: Description,
        given: Mapping[str, Any] | None,
        groups: Collection[str] = (),
        taken: Collection[str] = (),
        table: PointTable | None = None,
    ) -> "Grid":
        """`taken` are the names that the result needs for other things."""
        if given is None and table is None:
            return _NO_AXES
        given = {} if given is None else given
        if not isinstance(given, Mapping):
            raise GosError(f'axes must map names to values, as in {{"h0": [1, 10]}}, not {shorten(repr(given), 60)}')
        parameters = model.symbols.parameters
        columns = table.columns if table else {}
        axes = [Axis(name, values, parameters[name].unit, False, POINT) for name, values in columns.items()]
        for written, values in given.items():
            name = plain(str(written))
            if name not in parameters and name not in groups:
                if not groups and name in power_system(model).groups:
                    raise GosError(
                        f"axis {name}: this result is in physical units, so its axes must be parameters, not groups"
                    )
                raise unknown("axis", name, [*groups, *parameters])
            if name in columns:
                raise GosError(f"axis {name}: it is a column of the points too; give its values in only one place")
            unit = parameters[name].unit if name in parameters else Unit()
            axis = Axis(name, in_unit(values, unit, f"axis {name}"), unit, name not in parameters, name)
            if axis.is_group and np.any(axis.values <= 0):
                raise GosError(f"axis {name}: a group's values must be positive")
            axes.append(axis)
        taken = [*taken, POINT] if table else taken
        if clash := next((axis.name for axis in axes if axis.name in taken), None):
            raise GosError(f"axis {clash}: the result has another variable of that name; rename it in the model")
        used, labels = {*taken, *(axis.name for axis in axes)}, dict[str, np.ndarray]()
        for name, values in table.labels.items() if table else ():
            labels[fresh_name(name, {*used, *labels})] = values
        return cls(tuple(axes), labels)

    def __iter__(self) -> Iterator[Axis]:
        return iter(self.axes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self if not axis.is_group)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The parameters that come from a table."""
        return tuple(axis.name for axis in self if axis.dimension != axis.name)

    @cached_property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(axis.dimension for axis in self))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple({axis.dimension: len(axis.values) for axis in self}.values())

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    def inputs(self) -> dict[Hashable, tuple[Floats, int]]:
        """The kernel's inputs: each axis in SI, with its stride."""
        strides = {dimension: math.prod(self.shape[i + 1 :]) for i, dimension in enumerate(self.dimensions)}
        return {("axis", axis.name): (axis.si, strides[axis.dimension]) for axis in self}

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
        return self.at(np.arange(start, self.size if stop is None else stop)) if self.axes else {}

    def at(self, points: Indices) -> dict[str, Floats]:
        """Each axis's SI value at some points."""
        pairs = zip(self.names, self.inputs().values(), strict=True)
        return {name: values[points // max(stride, 1) % max(len(values), 1)] for name, (values, stride) in pairs}

    def describe(self, point: int) -> str:
        """One point in words, by its row and its values."""
        places = dict(zip(self.dimensions, np.unravel_index(point, self.shape), strict=True))
        values = listing(f"{axis.name} = {axis.unit.show(axis.values[places[axis.dimension]])}" for axis in self)
        if not self.columns:
            return values
        label = next(
            (f", {key} {shorten(repr(cells.item(places[POINT])), 40)}" for key, cells in self.labels.items()), ""
        )
        return f"point {places[POINT]}{label} ({values})"

    def coordinates(self) -> dict[str, tuple[str, np.ndarray, dict[str, str]]]:
        """Each with its dimension, values and attributes."""
        found: dict[str, tuple[str, np.ndarray, dict[str, str]]] = {}
        if self.columns:
            found[POINT] = (POINT, np.arange(self.shape[0]), {"long_name": "row of the table, from 0"})
        found |= {axis.name: (axis.dimension, axis.values, {"units": axis.unit.text or "1"}) for axis in self}
        return found | {name: (POINT, values, {}) for name, values in self.labels.items()}


_NO_AXES = Grid()
