"""A block's rows as native code sees them: what a step computes stays in registers, unless it is kept."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence, Sized
from functools import lru_cache
from typing import Any

import numpy as np

from gos._kernels.codes import Given, Part, Slot
from gos.engine.compiler.program import Program, Row
from gos.engine.native.functions import SUBROUTINES, result_of, rough_inverse
from gos.engine.native.ir import Code, Mask, Vector

FIRST_LANE = "%first_lane"  # the function's argument
FRAME = "%frame"  # the function's own memory, for what loops read and write
_MOST_IN_A_BATCH = 4  # vectors
_FEWEST_IN_A_LOOP = 8
_RECENT_ROWS = 4  # that a tape keeps in registers after loading them

# It takes an item's values and a running total, and returns the values to write and the new total.
Formula = Callable[[list[Vector], Vector], tuple[list[Vector], Vector]]


def are_many(items: Sized) -> bool:
    """Whether a loop is worth it. Code that overflows the processor's cache is slower than the interpreter."""
    return len(items) >= _FEWEST_IN_A_LOOP


class Block:
    """`lanes` is the length of a row."""

    def __init__(self, code: Code, program: Program, lanes: int) -> None:
        self.code, self.program, self._lanes = code, program, lanes
        self._constants = dict(zip(self.rows_in(Part.CONSTANTS), program.constants.tolist(), strict=True))
        self._values: dict[Row, Vector] = {}
        self._lasting = {*self.rows_in(Part.CARRIED), Slot.RTOL, Slot.NEXT_SAMPLE}
        self._unkept: set[Row] = set()
        self._in_frame: dict[Row, int] = {}  # positions, in doubles
        self._reserved: dict[Row, int] = {}  # likewise, for rows that are yet to be written
        self._times_written = Counter[Row]()
        self._copies: dict[tuple[tuple[Row, int], ...], int] = {}  # where they begin, by the rows and their writings
        self.frame_size = 0

    def entries(self, part: Part, stage: int = 0) -> Any:
        """Each has its columns under their names."""
        return self.program.tables.get((part, stage), ())

    def rows_in(self, part: Part) -> list[Row]:
        return [int(entry["row"]) for entry in self.entries(part)]

    def __getitem__(self, row: Row) -> Vector:
        if row in self._in_frame:
            return self.code.load(FRAME, self._in_frame[row], self.code.vectors)
        if row in self._values:
            return self._values[row]
        if row in self._constants:
            return self.code.vector(self._constants[row])
        if row not in self._lasting:
            raise LookupError(f"a step reads the row {row}, which nothing has written")
        return self.code.load(*self._place(row))

    def __setitem__(self, row: Row, value: Vector) -> None:
        self._values[row] = value
        self._note_change([row])
        if row in self._reserved:
            self._in_frame[row] = self._reserved[row]
            self.code.store(FRAME, self._in_frame[row], self.code.vectors, value)

    def _note_change(self, rows: Sequence[Row]) -> None:
        self._unkept.update(rows)
        self._times_written.update(rows)
        for row in rows:
            self._in_frame.pop(row, None)

    def _place(self, row: Row) -> tuple[str, int, int]:
        return FIRST_LANE, int(row) * self._lanes, self.code.vectors

    def given(self, which: Given) -> Vector:
        return self[self.program.given[which]]

    def store(self, row: Row, lanes: Mask, value: Vector) -> None:
        """Change these lanes of a row for later steps. This step does not read it again."""
        self.code.store(*self._place(row), self.code.select(lanes, value, self.code.load(*self._place(row))))

    def copy(self, part: Part, lanes: Mask) -> None:
        for entry in self.entries(part):
            self.store(entry["target"], lanes, self[entry["source"]])

    def keep(self, rows: Iterable[Row]) -> None:
        """Leave what the step has computed for the kernel to read."""
        for row in sorted(self._unkept.intersection(rows)):
            self.code.store(*self._place(row), self[row])

    def apply(self, formula: Formula, items: Sequence[tuple[list[Row], list[Row]]], total: Vector) -> Vector:
        """An item has the rows that it reads, and those that it writes, which no other reads. Many make a loop."""
        code = self.code
        if not are_many(items):
            for reads, writes in items:
                results, total = formula([self[row] for row in reads], total)
                for row, value in zip(writes, results, strict=True):
                    self[row] = value
            return total
        read_columns, written_columns = (list(zip(*rows, strict=True)) for rows in zip(*items, strict=True))
        sources, targets = list(map(self._lined_up, read_columns)), []
        for column in written_columns:
            self._note_change(column)
            targets.append(self.frame_size)
            self._in_frame |= self._room_for(column)

        def body(address: str, before: Vector) -> Vector:
            results, after = formula([code.load(address, first, code.vectors) for first in sources], before)
            for first, value in zip(targets, results, strict=True):
                code.store(address, first, code.vectors, value)
            return after

        return code.repeat(len(items), FRAME, body, total)

    def reserve(self, rows: Sequence[Row]) -> None:
        """These rows will be read by a loop, so each goes to its place there as soon as it is written."""
        if are_many(rows):
            self._reserved = self._room_for(rows)

    def _lined_up(self, rows: tuple[Row, ...]) -> int:
        """Where these rows follow each other in the frame. They are copied there if need be."""
        first, stride = self._in_frame.get(rows[0], 0), self.code.lanes
        if all(self._in_frame.get(row) == first + i * stride for i, row in enumerate(rows)):
            return first
        key = tuple((row, self._times_written[row]) for row in rows)
        if key not in self._copies:
            self._copies[key] = first = self.frame_size
            self._room_for(rows)
            for i, row in enumerate(rows):
                self.code.store(FRAME, first + i * stride, self.code.vectors, self[row])
        return self._copies[key]

    def _room_for(self, rows: Sequence[Row]) -> dict[Row, int]:
        first, stride = self.frame_size, self.code.lanes
        self.frame_size += len(rows) * stride
        return {row: first + i * stride for i, row in enumerate(rows)}

    def run(self, tape: Part, stage: int = 0) -> None:
        count, written = self.code.vectors, self._times_written
        recent = lru_cache(_RECENT_ROWS)(lambda row, _times_written: self[row])
        for op, targets, operands in self._batches(tape, stage):
            values = (self._joined([recent(row, written[row]) for row in rows]) for rows in zip(*operands, strict=True))
            result = result_of(self.code, op, values)
            for i, target in enumerate(targets):
                self[target] = Vector(self.code, result.parts[i * count : (i + 1) * count])

    def _batches(self, tape: Part, stage: int) -> list[tuple[int, list[Row], list[list[Row]]]]:
        """A function is a long chain of operations, so those that follow each other independently run as one."""
        batches: list[tuple[int, list[Row], list[list[Row]]]] = []
        for op, target, *operands in map(np.void.item, self.entries(tape, stage)):
            last_op, targets, _ = batches[-1] if batches else (None, [], [])
            has_room = (len(targets) + 1) * self.code.vectors <= _MOST_IN_A_BATCH
            if not (op == last_op and op in SUBROUTINES and has_room and set(operands).isdisjoint(targets)):
                batches.append((op, [], []))
            batches[-1][1].append(target)
            batches[-1][2].append(operands)
        return batches

    def _joined(self, vectors: Sequence[Vector]) -> Vector:
        values = [vector.parts for vector in vectors]
        return Vector(self.code, tuple(part for parts in values for part in parts * (self.code.vectors // len(parts))))

    def inverse_tolerance(self, start: Vector, end: Vector, atol: Vector) -> Vector:
        return rough_inverse(self.code.fma(self[Slot.RTOL], self.code.max(abs(start), abs(end)), atol))

    def slack_at(self, t: Vector) -> Vector:
        return self.code.fma(self.program.slack, t, self.given(Given.START_SLACK))

    def stage_window(self, h: Vector) -> tuple[Vector, Vector]:
        """The first time of a step's stages, and their length."""
        t = self[Slot.ELAPSED]
        if not self.program.has_updates:
            return t, h
        margin = self.code.min(self.slack_at(t + h), 0.25 * h)
        return t + margin, h - 2.0 * margin
