"""A block's rows as native code sees them: what a step computes stays in registers, unless it is kept."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gos._kernels.codes import Given, Part, Slot
from gos.engine.compiler.program import Program, Row
from gos.engine.native.functions import SUBROUTINES, result_of, rough_inverse
from gos.engine.native.ir import Code, Mask, Vector

FIRST_LANE = "%first_lane"  # the function's argument
_MOST_IN_A_BATCH = 4  # vectors


class Block:
    """`lanes` is the length of a row."""

    def __init__(self, code: Code, program: Program, lanes: int) -> None:
        self.code, self.program, self._lanes = code, program, lanes
        self._constants = dict(zip(self.rows_in(Part.CONSTANTS), program.constants.tolist(), strict=True))
        self._values: dict[Row, Vector] = {}
        self._lasting = {*self.rows_in(Part.CARRIED), Slot.RTOL, Slot.NEXT_SAMPLE}
        self._unkept: set[Row] = set()

    def entries(self, part: Part, stage: int = 0) -> Any:
        """Each has its columns under their names."""
        return self.program.tables.get((part, stage), ())

    def rows_in(self, part: Part) -> list[Row]:
        return [int(entry["row"]) for entry in self.entries(part)]

    def __getitem__(self, row: Row) -> Vector:
        if row in self._values:
            return self._values[row]
        if row in self._constants:
            return self.code.vector(self._constants[row])
        if row not in self._lasting:
            raise LookupError(f"a step reads the row {row}, which nothing has written")
        return self.code.load(*self._place(row))

    def __setitem__(self, row: Row, value: Vector) -> None:
        self._values[row] = value
        self._unkept.add(row)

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
            self.code.store(*self._place(row), self._values[row])

    def run(self, tape: Part, stage: int = 0) -> None:
        count = self.code.vectors
        for op, targets, operands in self._batches(tape, stage):
            result = result_of(self.code, op, (self._joined(rows) for rows in zip(*operands, strict=True)))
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

    def _joined(self, rows: Sequence[Row]) -> Vector:
        values = [self[row].parts for row in rows]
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
