"""What the kernel runs: tables whose columns have the names that _kernels/codes.pxd gives them."""

import hashlib
from collections.abc import Hashable
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gos._kernels.codes import ENTRIES, PLAIN_COLUMNS, Op, Part

Row = int
Table = NDArray[np.void]
Tables = dict[tuple[Part, int], Table]  # by part and stage

NO_ROW = -1


def _entry_type(example: Any) -> np.dtype[Any]:
    if isinstance(example, dict):
        return np.dtype([(name, _entry_type(column)) for name, column in example.items()])
    return np.dtype((np.intc, np.shape(example)))


_ENTRY_TYPES = {part: _entry_type(example) for part, example in ENTRIES.items()}


def table(part: Part, **columns: ArrayLike) -> Table:
    """A table from all of its columns."""
    entry_type = _ENTRY_TYPES[part]
    names = entry_type.names or ()
    if columns.keys() != set(names):
        raise ValueError(f"{part.name} has the columns {names}, not {tuple(columns)}")
    result = np.zeros(len(np.asarray(columns[names[0]])), entry_type)
    for name, column in columns.items() if len(result) else ():
        result[name] = column
    return result


@dataclass(frozen=True, eq=False)
class Program:
    """Plain arrays, the same for every kernel variant. _kernels/task.pxd explains the flags."""

    rows: int
    tables: Tables
    constants: NDArray[np.float64]
    input_keys: list[Hashable]
    columns: dict[int, NDArray[np.float64]]  # of inputs, each after its length, by the constant that is its address
    given: tuple[Row, ...] = ()
    tableau: int = -1  # the explicit tableau's position in its table, if there is one
    rates_use_time: bool = False
    rates_have_edges: bool = False
    gaps_use_time: bool = False
    gaps_use_constraints: bool = False
    has_guards: bool = False
    has_sides: bool = False
    has_cutoffs: bool = False
    slack: float = 0.0
    culprits: tuple[str, ...] = ()  # the switches and then the events, in words
    doubts: tuple[str, ...] = ()  # warnings about switches that might be missed
    input_rows: int = 0  # of all measured inputs, at each of which a step must end
    rounding: int = Op.COPY
    explicit_work: float = 1.0  # about how many operations a step takes
    implicit_work: float = 1.0

    def count(self, part: Part) -> int:
        """How many entries a table has."""
        return len(self.tables.get((part, 0), ()))

    @property
    def cost_ratio(self) -> float:
        return self.implicit_work / self.explicit_work

    @property
    def has_updates(self) -> bool:
        return self.count(Part.UPDATE) > 0

    @cached_property
    def digest(self) -> bytes:
        """It is the same for programs that compute the same."""
        flags = [getattr(self, each.name) for each in fields(self) if each.default is not MISSING]
        digest = hashlib.sha256(repr([flags, [(key, len(table)) for key, table in self.tables.items()]]).encode())
        for array in (self.constants, *self.columns.values(), *self.tables.values()):
            digest.update(array.tobytes())
        return digest.digest()

    @property
    def has_both_steppers(self) -> bool:
        return self.tableau >= 0 and self.count(Part.IMPLICIT_STATES) > 0

    @cached_property
    def size(self) -> int:
        """Roughly in proportion to the cost of a step."""
        return sum(table.nbytes // 4 for table in self.tables.values())

    @cached_property
    def busy_rows(self) -> int:
        """About how many rows a step uses. Each of two steppers has about half of them."""
        return self.rows // 2 if self.count(Part.CONTROLLED) and self.count(Part.IMPLICIT_STATES) else self.rows

    @cached_property
    def about_the_mean(self) -> "Program":
        """A comparison by size becomes one by variation with a row for each pair's running mean."""
        pairs = self.tables[Part.PAIRS, 0].copy()
        pairs["mean"] = means = self.rows + np.arange(len(pairs))
        taken_along = {
            (part, 0): table(part, row=np.r_[self.tables[part, 0]["row"], means])
            for part in (Part.CARRIED, Part.PARKED)
        }
        return replace(self, rows=self.rows + len(pairs), tables=self.tables | taken_along | {(Part.PAIRS, 0): pairs})

    def tables_in_bytes(self, row_bytes: int) -> Tables:
        """The tables, with each row's number turned into its offset in a block."""
        converted = {}
        for key, original in self.tables.items():
            converted[key] = (original.view(np.intc) * row_bytes).view(original.dtype)
            for name in set(PLAIN_COLUMNS) & set(original.dtype.names or ()):
                converted[key][name] = original[name]
        return converted
