"""Looks for numbers in a series that do not mean what they seem to: codes for gaps, and currents without a sign."""

from pathlib import Path

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, warn
from gos.spreadsheets.columns import NumberColumn
from gos.spreadsheets.numbers import Cell
from gos.spreadsheets.table import SeriesTable
from gos.units.conversion import converted

_USUAL_GAP_CODES = (-999, -999.9, -999.99, -9900, -9999, -9999.9, -99999)
_FAR_FROM_THE_CODES = -500  # if other values lie below this, one that equals a code is likely to be real


def check_values(table: SeriesTable, of_values: NumberColumn, values: Floats, is_a_cycler: bool, path: Path) -> None:
    """A format's own code for a missing value is an error. A usual one is a warning, since it may be a value."""
    column, unit, declared = of_values

    def first_of(rows: np.ndarray) -> Cell:
        row = int(np.argmax(rows))
        return Cell(table.place(column, row), table.rows[row].cell(column))

    if column in table.missing and (is_missing := values >= converted(table.missing[column], unit, declared)).any():
        raise GosError(
            f"{first_of(is_missing)}, which in this format is no measurement; give the cell a value, or delete its row"
        )
    is_a_code = np.isin(values, converted(_USUAL_GAP_CODES, unit, declared))
    stands_out = np.all(values[~is_a_code] > converted(_FAR_FROM_THE_CODES, unit, declared))
    if is_a_code.any() and stands_out and not is_a_cycler:
        warn(
            f"{path}: {first_of(is_a_code)}, which is read as a value, though it often marks a missing one; "
            "if so, delete its row"
        )
    if is_a_cycler and declared.dimension == {"A": 1} and values.min() >= 0:
        for state in (i for i in table.columns if table.heading(i) in ("State", "MD")):  # as Maccor calls it
            is_charging, is_discharging = (np.equal(table.cells(state), mode) & (values > 0) for mode in "CD")
            if is_charging.any() and is_discharging.any():
                warn(
                    f"{path}: {first_of(is_discharging)} in a discharge, with the same sign as in a charge, and it is "
                    "read as it stands; export the current with its sign"
                )
