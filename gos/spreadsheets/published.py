"""What published files say outside their headings: the fixed columns of EPW, the codes of USGS, and legends."""

import calendar
import itertools
import re
from collections.abc import Sequence

from gos.errors import GosError
from gos.spreadsheets.layout import Sheet, SheetRow, rows_in

# The columns of an EnergyPlus weather file after those of the time, with the number for a missing value.
# Radiation is an energy in the hour before the row's time, which is the mean power in that hour.
_EPW_COLUMNS = {
    "Dry Bulb Temperature (degC)": 99.9,
    "Dew Point Temperature (degC)": 99.9,
    "Relative Humidity (%)": 999,
    "Atmospheric Station Pressure (Pa)": 999999,
    "Extraterrestrial Horizontal Radiation (W/m^2)": 9999,
    "Extraterrestrial Direct Normal Radiation (W/m^2)": 9999,
    "Horizontal Infrared Radiation Intensity (W/m^2)": 9999,
    "Global Horizontal Radiation (W/m^2)": 9999,
    "Direct Normal Radiation (W/m^2)": 9999,
    "Diffuse Horizontal Radiation (W/m^2)": 9999,
    "Global Horizontal Illuminance (lx)": 999900,
    "Direct Normal Illuminance (lx)": 999900,
    "Diffuse Horizontal Illuminance (lx)": 999900,
    "Zenith Luminance (cd/m^2)": 9999,
    "Wind Direction (deg)": 999,
    "Wind Speed (m/s)": 999,
    "Total Sky Cover (tenths)": 99,
    "Opaque Sky Cover (tenths)": 99,
    "Visibility (km)": 9999,
    "Ceiling Height (m)": 77777,  # this and 88888 stand for kinds of sky
    "Present Weather Observation": 9,
    "Present Weather Codes": 999999999,
    "Precipitable Water (mm)": 999,
    "Aerosol Optical Depth": 0.999,
    "Snow Depth (cm)": 999,
    "Days Since Last Snowfall (day)": 99,
    "Albedo": 999,
    "Liquid Precipitation Depth (mm)": 999,
    "Liquid Precipitation Quantity (h)": 99,
}
_EPW_START = ("Year", "Month", "Day", "Hour", "Minute", "Flags")
_EPW_TOP = re.compile(r"\s*LOCATION,(?:.*\n){1,30}?DATA PERIODS,[^,\n]*, *(?P<per_hour>\d+).*\n", re.IGNORECASE)
EPW_MISSING = dict(enumerate(_EPW_COLUMNS.values(), len(_EPW_START)))

_USGS_HEADING = re.compile(r"(?:\d+|X)_(\d{5})(?:_\d{5})?")
_USGS_UNITS = {"00010": "degC", "00011": "degF", "00045": "in", "00060": "ft^3/s", "00065": "ft", "00095": "uS/cm"}


def epw_sheet(text: str) -> Sheet | None:
    """An EPW file with headings, and with its times as any other table would write them. None for any other file."""
    if not (top := _EPW_TOP.match(text)):
        return None
    lines = top[0].count("\n")
    rows = list(rows_in("\n" * lines + text[top.end() :], ","))
    for row in rows:
        if not all(row.cell(column).isdecimal() and len(row.cell(column)) <= 4 for column in range(5)):
            raise GosError(f"row {row.number} does not start with a year, a month, a day, an hour and a minute")
        # The hour is the one that ends. Hourly files have 0 or 60 as its minute, and others count the minutes in it.
        minute = int(row.cells[4]) if int(top["per_hour"][:4]) > 1 else 60
        row.cells[3:5] = str(int(row.cells[3]) - 1), str(minute or 60)
    days = {(int(row.cells[1]), int(row.cells[2])) for row in rows}
    headings = [*_EPW_START, *_EPW_COLUMNS]
    years = {int(row.cells[0]) for row in rows}
    skips_a_leap_day = {(2, 28), (3, 1)} <= days and (2, 29) not in days and all(map(calendar.isleap, years))
    if skips_a_leap_day and len(years) == 1:  # then it is a typical year, which has no gap there
        headings[0] = "Source"
    return Sheet(",", SheetRow(lines, headings), iter(rows))


def legend(sheet: Sheet, below: Sequence[SheetRow]) -> dict[int, str]:
    """The unit of each column, as far as the lines above or below the table give one."""
    lines = [sheet.separator.join(row.cells).strip(f"# {sheet.separator}")[:500] for row in (*sheet.above, *below)]
    found = {}
    for column in range(len(sheet.headings.cells)):
        heading = sheet.headings.cell(column)
        if heading and (unit := _of_usgs(heading, lines) or _of_a_note(heading, lines) or _of_a_field(heading, sheet)):
            found[column] = unit
    return found


def _of_usgs(heading: str, lines: list[str]) -> str:
    """The heading has a code, which a comment explains: `00060  Discharge, cubic feet per second`."""
    if not (code := _USGS_HEADING.fullmatch(heading)):
        return ""
    if code[1] in _USGS_UNITS:
        return _USGS_UNITS[code[1]]
    for line in lines:
        if described := re.search(rf"\b{code[1]}\b.*, ([^,(]+)", line):
            return described[1].strip()
    return f"that of the USGS parameter {code[1]}"


def _of_a_note(heading: str, lines: list[str]) -> str:
    """The brackets in a line such as `T2m: 2-m air temperature (degree Celsius)`, which is how PVGIS writes it."""
    for line in lines:
        if re.match(rf"{re.escape(heading)}(?: *[:=]| \s)", line):
            return ") (".join(re.findall(r"[(\[]([^()[\]]+)[)\]]", line[len(heading) :]))
    return ""


def _of_a_field(heading: str, sheet: Sheet) -> str:
    """A setting above the table: `Temperature Units` with `c` below it, or `Horizontal Units` with `s` beside it."""
    names = r"(time|horizontal)" if heading.lower() == "time" else re.escape(heading)
    for row in sheet.above:
        if len(row.filled) == 2 and re.fullmatch(rf"{names} units?:?", row.cell(0), re.IGNORECASE):
            return row.filled[1]
    for row, values in itertools.pairwise(sheet.above):
        if f"{heading} Units" in row.cells:
            return values.cell(row.cells.index(f"{heading} Units"))
    return ""
