"""The table of a series, with what its file says about the columns outside their headings."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from gos.errors import GosError, located, shorten
from gos.spreadsheets import published
from gos.spreadsheets.columns import place_in, place_of, with_row_of_units
from gos.spreadsheets.headings import Heading, unit_in
from gos.spreadsheets.layout import SheetRow, is_data, sheet_in
from gos.spreadsheets.rows import body_of
from gos.units import Unit

SINCE = re.compile(r"\s*\bsince (\d{1,4}-[^)\]]*)")  # a date from which times count
_ROWS_SAMPLED = 5


class SeriesTable(NamedTuple):
    separator: str
    headings: SheetRow
    units: SheetRow | None
    rows: list[SheetRow]
    legend: Mapping[int, str]  # a column's unit, where a note or the file's format gives it
    missing: Mapping[int, float]  # the number that stands for a missing value, where the format has one

    @property
    def columns(self) -> range:
        return range(len(self.headings.cells))

    def heading(self, column: int) -> str:
        return self.headings.cell(column)

    def with_heading(self, column: int, heading: str) -> "SeriesTable":
        cells = [heading if i == column else cell for i, cell in enumerate(self.headings.cells)]
        return self._replace(headings=self.headings._replace(cells=cells))

    def labels(self, column: int) -> str:
        """The heading, with what the row of units has below it."""
        return f"{self.heading(column)} {self.units.cell(column) if self.units else ''}"

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether half of the first cells pass a test, so that one bad cell does not hide what the column is."""
        sample = [row.cell(column) for row in self.rows[:_ROWS_SAMPLED]]
        return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)

    def unit(self, column: int, name: str, declared: Unit, *, is_time: bool, has_units: bool) -> Unit | None:
        """The unit that the file states for a column. A model without units looks only at the brackets."""
        heading = Heading.read(SINCE.sub("", self.heading(column)))
        with located(self.place_of_heading(column)):
            unit = self._unit_in_the_legend(column, heading, declared) if has_units else None
            if unit is None and (has_units or heading.bracket):
                unit = heading.stated_unit(name, declared, is_time=is_time)
        return with_row_of_units(unit, self.headings, self.units, column, declared)

    def _unit_in_the_legend(self, column: int, heading: Heading, declared: Unit) -> Unit | None:
        """It counts unless the heading has a fitting unit in brackets. The h of PVGIS's `G(h)` is none."""
        if column not in self.legend or unit_in(heading.bracket, declared):
            return None
        with located(f"the file gives its unit as '{shorten(self.legend[column], 60)}'"):
            return Heading.read(f"({self.legend[column]})").stated_unit("", declared)

    def place(self, column: int, position: int) -> str:
        return place_in(self.rows, self.headings, column, position)

    def place_of_heading(self, column: int) -> str:
        return place_of(self.headings, self.headings.number, column) if self.headings.number else f"column {column + 1}"


def table_in(text: str, count_named: Callable[[list[str]], int], path: Path) -> SeriesTable:
    epw = published.epw_sheet(text)
    sheet = epw or sheet_in(text, count_named, is_series=True)
    body = body_of(sheet, path)
    rows = list(body.rows)
    if not rows:
        raise GosError(f"it has no rows of values below its headings, which are in row {sheet.headings.number}")
    for row in rows:
        _check_holds_no_rows(row, sheet.separator)
    legend = published.legend(sheet, body.notes)
    return SeriesTable(sheet.separator, sheet.headings, body.units, rows, legend, published.EPW_MISSING if epw else {})


def _check_holds_no_rows(row: SheetRow, separator: str) -> None:
    """Two lone quotation marks, such as ditto marks, make one cell of the lines between them."""
    for cell in row.cells:
        if "\n" in cell and (line := re.search(rf"\n([^\n{separator}]+)[{separator}]", cell)) and is_data(line[1]):
            raise GosError(f"row {row.number} has other rows in a cell; look for a quotation mark that is left open")
