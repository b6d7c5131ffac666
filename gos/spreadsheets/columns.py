"""Reads the columns of a CSV file: the quantities that are wanted as numbers, and the others as text."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, located, shorten, warn
from gos.files import read_text, say_how_read
from gos.spreadsheets.headings import Heading, Wanted, required_unit
from gos.spreadsheets.layout import SheetRow, sheet_in
from gos.spreadsheets.numbers import Cell, NumberReader
from gos.spreadsheets.rows import body_of
from gos.units import Unit
from gos.units.vocabulary import NO_UNIT

MOST_BYTES = 2_000_000_000
_ROWS_AT_ONCE = 2**14
_FEWEST_SUMMED = 4  # fewer rows may add up to the next by chance


class OtherColumn(NamedTuple):
    place: str
    heading: str
    cells: Sequence[object] | np.ndarray


class Columns(NamedTuple):
    quantities: dict[str, Floats]  # in the units that were wanted
    others: list[OtherColumn]


class NumberColumn(NamedTuple):
    column: int
    unit: Unit  # of the numbers in the file
    declared: Unit


def read_columns(path: Path, wanted: Wanted) -> Columns:
    """Errors name the row and the column, but not the file."""
    sheet = sheet_in(
        read_text(path, MOST_BYTES), lambda cells: sum(Heading.read(cell).among(wanted) is not None for cell in cells)
    )
    headings, body = sheet.headings, body_of(sheet, path)
    texts = [headings.cell(column) for column in range(len(headings.cells))]
    names = quantities_named(texts, wanted, partial(place_of, headings, headings.number))
    quantities, sources = {}, []
    for name, column in names.items():
        declared = wanted[name] or Unit()
        with located(place_of(headings, headings.number, column)):
            unit = unit_of_a_parameter(texts[column], name, declared)
        unit = with_row_of_units(unit, headings, body.units, column, declared)
        quantities[name] = NumberColumn(column, unit or declared, declared)
        sources.append(f"{name} from {source_text(headings, column, unit, declared)}")
    if body.units:
        _check_has_units(body.units, headings, list(quantities.values()), path)
    others: dict[int, list[str]] = {column: [] for column in range(len(texts)) if column not in names.values()}
    rows = body.rows
    if body.units and not names:  # what is wrong is that no column is wanted
        rows = itertools.chain([body.units._replace(cells=list(map(body.units.cell, others)))], rows)
    found = numbers_in(rows, headings, sheet.separator, quantities, path, others)
    if sources:
        say_how_read(f"Read {path}: {'; '.join(sources)}")
    place = partial(place_of, headings, headings.number)
    return Columns(found, [OtherColumn(place(i), texts[i], cells) for i, cells in others.items() if any(cells)])


def unit_of_a_parameter(heading: str, name: str, declared: Unit) -> Unit | None:
    """The unit that a heading of a table of points states."""
    try:
        return Heading.read(heading).stated_unit(name, declared)
    except GosError as error:
        raise type(error)(f"{error}. Write the heading as in '{name} ({declared.text or '-'})'") from None


def place_of(headings: SheetRow, row: int, column: int) -> str:
    heading = headings.cell(column)
    return f"row {row}, column {column + 1}" + (f" ({shorten(heading, 40)})" if heading else "")


def column_text(headings: SheetRow, column: int) -> str:
    return f"'{shorten(headings.cell(column), 80)}'" if headings.cell(column) else f"column {column + 1}"


def source_text(headings: SheetRow, column: int, unit: Unit | None, declared: Unit) -> str:
    """A column and the unit in which its plain numbers were read."""
    if unit is not None:
        return f"{column_text(headings, column)} in {unit.text or 1}"
    taken = f"in the model's {declared.text}" if declared.text else "as pure numbers"
    return f"{column_text(headings, column)}, with plain numbers taken {taken}"


def with_row_of_units(
    of_heading: Unit | None, headings: SheetRow, units: SheetRow | None, column: int, declared: Unit
) -> Unit | None:
    """The unit that the heading or the cell below it states. They must agree."""
    if units is None or (text := _unbracketed(units.cell(column).removeprefix("#"))).lower() in NO_UNIT:
        return of_heading
    place = place_of(headings, units.number, column)
    with located(f"{Cell(place, units.cell(column))}, which is no number or fitting unit"):
        unit = required_unit(text, declared)
    if of_heading and not unit.is_as_large_as(of_heading):
        raise GosError(f"{place}: the unit is not that of the heading; delete one")
    return unit


def _unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(r"\([^()]*\)|\[[^][]*\]", text) else text


def _check_has_units(row: SheetRow, headings: SheetRow, quantities: list[NumberColumn], path: Path) -> None:
    """A dash may mean that there is no unit, or no value. With a label, or on its own, it is a point's value."""
    cells = {each.column: row.cell(each.column) for each in quantities}
    if not cells or any(cell.lower() not in NO_UNIT for cell in cells.values()):
        return
    if len(row.filled) > 1 and all(cell.lower() in NO_UNIT for cell in row.filled):
        if any(each.declared.dimension for each in quantities):
            warn(f"{path}: row {row.number} has neither values nor units, so it is left out")
        return
    column, text = next(iter(cells.items()))
    cell = Cell(place_of(headings, row.number, column), text)
    fault = f"{cell}, which is not a number" if text else f"{cell.place} is empty"
    raise GosError(f"{fault}; give the cell a value, or delete its row")


def numbers_in(
    rows: Iterable[SheetRow],
    headings: SheetRow,
    separator: str,
    quantities: Mapping[str, NumberColumn],
    path: Path,
    others: Mapping[int, list[str]],
) -> dict[str, Floats]:
    """The quantities in their declared units. The cells of the `others` are added to their lists."""
    reader, last, remaining = NumberReader(separator), 0, iter(rows)
    while block := list(itertools.islice(remaining, _ROWS_AT_ONCE)):
        last = block[-1].number
        for name, (column, unit, declared) in quantities.items():
            cells = [row.cells[column] for row in block]
            reader.add(name, cells, partial(place_in, block, headings, column), unit, declared)
        for column, texts in others.items():
            texts.extend(row.cells[column].strip() for row in block)
    if not last:
        raise GosError(f"it has no rows of values below its headings, which are in row {headings.number}")
    found = reader.columns()
    _warn_of_sums(found, last, path)
    return found


def place_in(rows: Sequence[SheetRow], headings: SheetRow, column: int, position: int) -> str:
    return place_of(headings, rows[position].number, column)


def quantities_named(headings: Sequence[str], wanted: Wanted, place: Callable[[int], str]) -> dict[str, int]:
    """The position of each wanted quantity that a heading names."""
    found: dict[str, int] = {}
    for column, text in enumerate(headings):
        if (name := Heading.read(text).among(wanted)) is not None and found.setdefault(name, column) != column:
            raise GosError(f"{place(column)}: column {found[name] + 1} is {name} already; delete one of the two")
    return found


def _warn_of_sums(columns: dict[str, Floats], row: int, path: Path) -> None:
    if columns and all(
        len(values) > _FEWEST_SUMMED and values[-1] and np.isclose(values[:-1].sum(), values[-1], rtol=1e-9, atol=0)
        for values in columns.values()
    ):
        warn(f"{path}: row {row} is the sum of those above it, but is read like any other; delete it if it is a total")
