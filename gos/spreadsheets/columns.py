"""Reads the columns of a CSV file: the quantities that are wanted as numbers, and the others as text."""

import itertools
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, located, shorten, warn
from gos.files import read_text
from gos.spreadsheets.headings import Heading, Wanted
from gos.spreadsheets.layout import Sheet, SheetRow, sheet_in
from gos.spreadsheets.numbers import Cell, NumberReader, is_number
from gos.units import Unit

MOST_BYTES = 2_000_000_000
_ROWS_AT_ONCE = 2**14
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|totaal|totale|somme|итого|合计|合計|합계):?", re.IGNORECASE)
_FEWEST_SUMMED = 4  # fewer rows may add up to the next by chance


class OtherColumn(NamedTuple):
    place: str
    heading: str
    cells: Sequence[object] | np.ndarray


class Columns(NamedTuple):
    quantities: dict[str, Floats]  # in the units that were wanted
    others: list[OtherColumn]
    rows: Sequence[int] = ()  # the number of each in the file


class _Quantity(NamedTuple):
    column: int
    unit: Unit
    declared: Unit


def read_columns(path: Path, wanted: Wanted) -> Columns:
    """Errors name the row and the column, but not the file."""
    sheet = sheet_in(read_text(path, MOST_BYTES), wanted)
    texts = [" ".join(cell.split()) for cell in sheet.headings.cells]
    return columns_in(
        sheet, quantities_named(texts, wanted, partial(_place, texts, sheet.headings.number)), wanted, path
    )


def _place(headings: Sequence[str], row: int, column: int) -> str:
    return f"row {row}, column {column + 1}" + (f" ({shorten(headings[column], 40)})" if headings[column] else "")


def columns_in(sheet: Sheet, names: Mapping[str, int], wanted: Wanted, path: Path) -> Columns:
    """`names` has the position of each quantity."""
    separator, headings, rows = sheet
    texts = [" ".join(cell.split()) for cell in headings.cells]
    place, row_numbers = partial(_place, texts), array("q")
    rows = _without_a_total(_of_width(rows, len(texts), separator), path)
    first = next(rows, None)
    units = first if first and _has_units(first, list(names.values())) else None
    quantities = {}
    for name, column in names.items():
        declared, heading = wanted[name] or Unit(), Heading.read(texts[column])
        with located(place(headings.number, column)):
            quantities[name] = _Quantity(column, heading.unit_for(name, declared), declared)
        if units and (below := Heading.read(f"{heading.name} [{_unbracketed(units.cells[column])}]")).unit:
            with located(
                f"{Cell(place(units.number, column), units.cells[column])}, which is no number or fitting unit"
            ):
                unit = below.unit_for(name, declared)
            if heading.unit and _size(unit) != _size(quantities[name].unit):
                raise GosError(f"{place(units.number, column)}: the unit is not that of the heading; delete one")
            quantities[name] = _Quantity(column, unit, declared)

    reader, last = NumberReader(separator), 0
    others: dict[int, list[str]] = {column: [] for column in range(len(texts)) if column not in names.values()}
    rows = rows if units or not first else itertools.chain([first], rows)
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        numbers, last = [row.number for row in block], block[-1].number
        row_numbers.extend(numbers)
        columns = list(zip(*(row.cells for row in block), strict=True))
        for name, (column, unit, declared) in quantities.items():
            reader.add(name, columns[column], lambda i, at=numbers, c=column: place(at[i], c), unit, declared)  # type: ignore[misc]
        for column, cells in others.items():
            cells.extend(cell.strip() for cell in columns[column])
    if not last:
        raise GosError(f"it has no rows of values below its headings, which are in row {headings.number}")
    found = reader.columns()
    _warn_of_sums(found, last, path)
    kept = [OtherColumn(place(headings.number, i), texts[i], cells) for i, cells in others.items() if any(cells)]
    return Columns(found, kept, row_numbers)


def quantities_named(headings: Sequence[str], wanted: Wanted, place: Callable[[int], str]) -> dict[str, int]:
    """The position of each wanted quantity that a heading names."""
    found: dict[str, int] = {}
    for column, text in enumerate(headings):
        if (name := Heading.read(text).among(wanted)) is not None and found.setdefault(name, column) != column:
            raise GosError(f"{place(column)}: column {found[name] + 1} is {name} already; delete one of the two")
    return found


def _size(unit: Unit) -> tuple[object, object]:
    return unit.factor, unit.offset


def _unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(r"\([^()]*\)|\[[^][]*\]", text) else text


def _has_units(row: SheetRow, columns: list[int]) -> bool:
    """Whether the row below the headings holds units. A pure number may have 1 there."""
    cells = [row.cells[column].strip() for column in columns]
    return any(cell not in ("", "1") for cell in cells) and not any(
        is_number(c) and not re.match(r"1(/|$)", c) for c in cells
    )


def _of_width(rows: Iterator[SheetRow], width: int, separator: str) -> Iterator[SheetRow]:
    """The rows, each with one cell for each heading. Comments are left out."""
    for row in rows:
        if len(row.cells) == width:
            yield row
        elif any(cell.strip() for cell in row.cells[width:]):
            cause = "; decimal commas need semicolons between the cells" if separator == "," else ""
            raise GosError(f"row {row.number}, column {width + 1}: the cell has no heading{cause}")
        elif not row.cells[0].startswith("#"):
            yield SheetRow(row.number, (row.cells + [""] * width)[:width])


def _without_a_total(rows: Iterator[SheetRow], path: Path) -> Iterator[SheetRow]:
    if (last := next(rows, None)) is None:
        return
    for row in rows:
        yield last
        last = row
    if any(_TOTAL.fullmatch(cell.strip()) for cell in last.cells):
        warn(f"{path}: row {last.number} is called a total, so it is left out")
    else:
        yield last


def _warn_of_sums(columns: dict[str, Floats], row: int, path: Path) -> None:
    if columns and all(
        len(values) > _FEWEST_SUMMED and values[-1] and np.isclose(values[:-1].sum(), values[-1], rtol=1e-9, atol=0)
        for values in columns.values()
    ):
        warn(f"{path}: row {row} is the sum of those above it, but is read like any other; delete it if it is a total")
