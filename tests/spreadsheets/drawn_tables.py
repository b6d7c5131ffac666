"""Draws tables of an input in the many ways in which people write them, and checks what gos makes of each.

A table is written from its true times and values, with conversions that are worked out here and not by gos.
Run `python tests/spreadsheets/drawn_tables.py COUNT [FIRST SEED]` for a tally.
"""

import csv
import io
import random
import re
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import gos

# For each declared unit: names of the quantity, and units as (spellings, the spelling for a key, factor, offset).
# A number in such a unit, times the factor and plus the offset, is in the declared unit.
QUANTITIES = {
    "degC": (
        ["Ta", "T", "temp", "Air Temp", "Dry-bulb", "T_out", "temperature_2m", "T_min", "Tair", "temp in kitchen"],
        [
            (["degC", "°C", "C", "Deg C", "celsius", "degrees Celsius", "℃"], "degC", 1, 0),
            (["degF", "°F", "F", "deg F", "Fahrenheit", "ºF", "f"], "degF", 5 / 9, -160 / 9),
            (["K", "kelvin", "Kelvin"], "K", 1, -273.15),
            (["0.1 degC", "tenths of degC", "degC x10", "degC*10"], "0.1 degC", 0.1, 0),
        ],
    ),
    "A": (
        ["I", "Current", "<I>", "cell current", "I_batt", "load"],
        [
            (["A", "Amps", "amp"], "A", 1, 0),
            (["mA", "mAmps", "ma", "milliamps"], "mA", 1e-3, 0),
            (["µA", "uA"], "uA", 1e-6, 0),
        ],
    ),
    "W": (
        ["P", "Power", "demand", "PV output", "P_in"],
        [
            (["W", "watts"], "W", 1, 0),
            (["kW", "kw", "KW", "kilowatts"], "kW", 1e3, 0),
            (["MW", "mw"], "MW", 1e6, 0),
            (["mW", "mw"], "mW", 1e-3, 0),
            (["Btu/h", "BTU/hr", "Btuh"], "Btu/h", 1055.056 / 3600, 0),
            (["1000 W", "W x 1000", "10^3 W", "thousand W", "kWe"], "kW", 1e3, 0),
        ],
    ),
    "m/s": (
        ["v", "speed", "Wind Speed", "wind_speed_10m", "WS10m", "u_max"],
        [
            (["m/s", "m s-1", "mps", "ms-1", "m per s"], "m/s", 1, 0),
            (["km/h", "kmh", "kph", "km per hour", "km/hr"], "km/h", 1 / 3.6, 0),
            (["mph", "MPH", "miles per hour"], "mph", 0.44704, 0),
            (["knots", "kt", "kts", "kn"], "knot", 1852 / 3600, 0),
            (["ft/s", "fps"], "ft/s", 0.3048, 0),
        ],
    ),
    "m^3/s": (
        ["Q", "flow", "Discharge", "q_in", "river flow", "inflow obs"],
        [
            (["m3/s", "m^3/s", "m³/s", "m3s", "cumecs", "cms", "m3 s-1"], "m^3/s", 1, 0),
            (["L/s", "l/s", "lps", "litres per second"], "L/s", 1e-3, 0),
            (["cfs", "ft3/s", "cubic feet per second", "CFS"], "ft^3/s", 0.3048**3, 0),
            (["m3/h", "m3/hr", "m3h"], "m^3/h", 1 / 3600, 0),
            (["L/min", "lpm", "l per min"], "L/min", 1e-3 / 60, 0),
            (["MGD", "mgd", "Mgal/d"], "1e6 gallon/day", 3785.411784 / 86400, 0),
            (["1000 m3/d", "1000m3/d", "ML/d"], "1000 m^3/day", 1000 / 86400, 0),
        ],
    ),
    "mm": (
        ["h", "level", "rain", "Gage height", "snow depth"],
        [
            (["mm"], "mm", 1, 0),
            (["m", "metres"], "m", 1e3, 0),
            (["in", "inches"], "in", 25.4, 0),
            (["ft", "feet"], "ft", 304.8, 0),
        ],
    ),
    "kg/h": (
        ["q", "feed", "dose rate"],
        [
            (["kg/h", "kg h-1"], "kg/h", 1, 0),
            (["g/h", "g per h"], "g/h", 1e-3, 0),
            (["t/d", "tpd"], "tonne/day", 1e3 / 24, 0),
        ],
    ),
    "kPa": (
        ["p", "Pressure", "baro"],
        [
            (["kPa", "kpa"], "kPa", 1, 0),
            (["hPa", "mbar", "mb"], "hPa", 0.1, 0),
            (["psi", "PSI", "psia"], "psi", 6.894757293, 0),
        ],
    ),
}
TIME_UNITS = {
    "s": (1, ["s", "sec", "seconds", "Sec"]),
    "ms": (1e-3, ["ms", "msec"]),
    "min": (60, ["min", "minutes", "mins", "Min"]),
    "h": (3600, ["h", "hr", "hours", "Hours"]),
    "day": (86400, ["d", "day", "days"]),
}
# With the pattern that a user would state for each.
DATE_FORMS = {
    "%Y-%m-%d": "YYYY-MM-DD", "%Y/%m/%d": "YYYY/MM/DD", "%d/%m/%Y": "DD/MM/YYYY", "%m/%d/%Y": "MM/DD/YYYY",
    "%d.%m.%Y": "DD.MM.YYYY", "%d-%m-%y": "DD-MM-YY", "%y-%m-%d": "YY-MM-DD", "%m/%d/%y": "MM/DD/YY",
    "%d-%b-%y": "DD-MMM-YY", "%d %B %Y": "DD MMM YYYY", "%b %d, %Y": "MMM DD YYYY", "%Y%m%d": "YYYYMMDD",
    "%a, %d %b %Y": "DD MMM YYYY",
}  # fmt: skip
CLOCK_FORMS = ["%H:%M:%S", "%H:%M", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S.000"]
WHOLE_FORMS = ["%Y-%m-%dT%H:%M:%SZ", "%a %b %d %H:%M:%S %Y", "%Y%m%d:%H%M", "%Y%m%d%H%M", "%Y%m%dT%H%M%S"]
ZONES = [
    (1, ["+01:00", "+02:00"]), (1, [" GMT+0100", " GMT+0200"]), (1, [" CET", " CEST"]), (-5, [" EST", " EDT"]),
    (-8, [" -0800", " -0700"]), (-6, [" CST", " CDT"]), (0, [" GMT", " BST"]), (10, [" UTC+10", " UTC+11"]),
]  # fmt: skip
KEYS = ("time_unit", "column_unit", "time", "column")


@dataclass
class Drawn:
    """A table, what is true of it, and what its author would write for each key."""

    seconds: list
    model_time: str
    columns: list = field(default_factory=list)  # each as [heading, cell below the heading, cells]
    answers: dict = field(default_factory=dict)
    entry: dict = field(default_factory=dict)
    values: list = field(default_factory=list)
    text: str = ""
    is_damaged: bool = False  # so that only a refusal is right
    has_row_of_units: bool = False
    may_be_reversed: bool = True

    def add(self, heading, cells, unit=""):
        self.columns.append([heading, unit, list(cells)])
        return heading


def with_unit(rng, name, unit):
    """A heading that states a unit, in one of the usual ways."""
    joined = re.sub(r"[ /]", rng.choice(["_", "_", "."]), unit.replace("/", rng.choice(["/", " per "])))
    forms = [f"{name} ({unit})", f"{name} [{unit}]", f"{name}({unit})", f"{name}/{unit}", f"{name} / {unit}"]
    forms += [f"{name} in {unit}", f"{name}, {unit}", f"{name} {unit}", f"{name}_{joined}", f"{name}.{joined}."]
    forms += [f"{name} (in {unit})", f"{name} ({unit}) measured", f"{name}_{joined}_obs", f"{name} [{unit}](Hourly)"]
    return rng.choice(forms)


def add_values(rng, table):
    declared = rng.choice(list(QUANTITIES))
    names, units = QUANTITIES[declared]
    name, (spellings, key, factor, offset) = rng.choice(names), rng.choice(units)
    numbers = [round(rng.uniform(1, 99), 2) for _ in table.seconds]
    if rng.random() < 0.12:
        heading, key, factor, offset = table.add(name, numbers), declared, 1, 0
    elif table.has_row_of_units:
        spelt = rng.choice(spellings)  # without brackets, 1000 W would be a value
        heading = table.add(
            name, numbers, rng.choice(["({})", "[{}]", "[{}]" if spelt[0].isdigit() else "{}"]).format(spelt)
        )
    else:
        heading = table.add(with_unit(rng, name, rng.choice(spellings)), numbers)
    table.values = [number * factor + offset for number in numbers]
    table.entry["unit"] = declared
    table.answers |= {"column": heading, "column_unit": key}


def add_elapsed(rng, table):
    unit = rng.choice(list(TIME_UNITS))
    size, spellings = TIME_UNITS[unit]
    numbers = np.cumsum([rng.choice([0, 0, 2]), *(rng.choice([1, 1, 2.5, 10]) for _ in table.seconds[1:])]).tolist()
    name = rng.choice(["t", "time", "Time", "Test_Time", "elapsed time", "Zeit", "TIME", "Run time", "age", "x"])
    spelt, way = rng.choice(spellings), rng.random()
    if way < 0.15:
        unit, size = table.model_time, TIME_UNITS[table.model_time][0]
        heading = table.add(name, numbers)
    elif way < 0.25:
        heading = table.add(spelt, numbers)
    elif table.has_row_of_units:
        heading = table.add(name, numbers, spelt)
    elif way < 0.32:
        heading = table.add(f"{name} ({spelt}) since start", numbers)
    else:
        heading = table.add(with_unit(rng, name, spelt), numbers)
    table.seconds = [number * size for number in numbers]
    table.answers |= {"time": heading, "time_unit": unit}


def add_stopwatch(rng, table):
    table.seconds = [0, *sorted(rng.sample(range(1, 3500), len(table.seconds) - 1))]
    heading, pattern, write = rng.choice(
        [
            ("time (mm:ss)", "mm:ss", lambda s: f"{s // 60:02}:{s % 60:02}"),
            ("Time [min:sec]", "mm:ss", lambda s: f"{s // 60}:{s % 60:02}"),
            ("Total Time", "mm:ss", lambda s: f"{s // 60}:{s % 60:02}"),
            ("time", "mm:ss", lambda s: f"{s // 60:02}:{s % 60:02}.0"),
            ("Total Time", "hh:mm:ss", lambda s: f"0:{s // 60:02}:{s % 60:02}"),
            ("TestTime", "hh:mm:ss", lambda s: f"  0d 00:{s // 60:02}:{s % 60:02}.00"),
            ("elapsed", "hh:mm:ss", lambda s: f"0 days 00:{s // 60:02}:{s % 60:02}"),
        ]
    )
    table.answers |= {"time": table.add(heading, map(write, table.seconds)), "time_unit": pattern}
    table.may_be_reversed = False


def draw_moments(rng, table, steps):
    start = datetime(rng.choice([1659, 1999, 2012, 2024, 2025]), rng.randint(1, 12), rng.choice([1, 5, 12, 13, 27, 28]))
    step, is_even = rng.choice(steps), rng.random() < 0.7
    start += timedelta(hours=rng.choice([0, 9, 22]) if step < 86400 else 0)
    table.seconds = np.cumsum([0, *(step * (1 if is_even else rng.randint(1, 3)) for _ in table.seconds[1:])]).tolist()
    return [start + timedelta(seconds=seconds) for seconds in table.seconds]


def written(moments, form):
    return [moment.strftime(form) for moment in moments]


def add_dates(rng, table):
    moments = draw_moments(rng, table, [600, 3600, 6 * 3600, 86400, 7 * 86400])
    form = rng.choice([each for each in DATE_FORMS if moments[0].year > 1900 or "%y" not in each])
    name = rng.choice(["date", "Date", "datetime", "timestamp", "Date/Time", "when", "time (UTC)", "DATE", "Datum"])
    if name == "when" and form == "%Y%m%d":
        name = "date"
    clock, way = rng.choice(CLOCK_FORMS), rng.random()
    if all(moment.hour == moment.minute == 0 for moment in moments) and way < 0.7:
        time = table.add(name, written(moments, form))
    elif way < 0.3:
        time = [
            table.add("Date", written(moments, form)),
            table.add(rng.choice(["Time", "hour"]), written(moments, clock)),
        ]
    elif way < 0.4 and all(moment.minute == 0 for moment in moments):
        time = [table.add("date", written(moments, form)), table.add("hour", [moment.hour for moment in moments])]
    elif way < 0.55 and moments[0].year > 1900:
        time, form = table.add(name.replace("when", "time"), written(moments, rng.choice(WHOLE_FORMS))), "%Y-%m-%d"
    else:
        time = table.add(name, written(moments, f"{form} {clock}"))
    table.answers |= {"time": time, "time_unit": DATE_FORMS[form]}


def add_zoned_dates(rng, table):
    moments = draw_moments(rng, table, [1800, 3600])
    hours, names = rng.choice(ZONES)
    change, first = rng.randrange(1, len(moments)), rng.randint(0, 1)
    summers = [first if row < change else 1 - first for row in range(len(moments))]
    local = [moment + timedelta(hours=hours + summer) for moment, summer in zip(moments, summers, strict=True)]
    cells, zones = written(local, "%Y-%m-%d %H:%M"), [names[summer] for summer in summers]
    if rng.random() < 0.3:
        time = [table.add("datetime", cells), table.add("tz_cd", [zone.strip() for zone in zones])]
    else:
        time = table.add("datetime", map(str.__add__, cells, zones))
    table.answers["time"] = time


def add_split_dates(rng, table):
    moments = draw_moments(rng, table, [900, 3600, 86400])
    names = rng.choice(
        [
            {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
            {"YEAR": "%Y", "MO": "%m", "DY": "%d", "HR": "%H", "MN": "%M"},
            {"yyyy": "%Y", "doy": "%j", "hhmm": "%H%M"},
            {"day": "%d", "month": "%b", "year": "%Y", "time": "%H:%M"},
        ]
    )
    table.answers["time"] = [table.add(name, written(moments, form)) for name, form in names.items()]


def add_numbered_dates(rng, table):
    draw_moments(rng, table, [3600, 86400])
    start = rng.randrange(10**9, 18 * 10**8, 3600)
    heading, unit, write = rng.choice(
        [
            ("timestamp", "s since 1970-01-01", lambda s: start + s),
            ("time", "s since 1970-01-01", lambda s: start + s),
            ("epoch_ms", "ms since 1970-01-01", lambda s: 1000 * (start + s)),
            ("unix time (s)", "s since 1970-01-01", lambda s: start + s + 0.5),
            ("date", "days since 1899-12-30", lambda s: round(45000 + s / 86400, 7)),
            ("time (hours since 2020-01-01)", "h since 2020-01-01", lambda s: s / 3600),
        ]
    )
    table.answers |= {"time": table.add(heading, map(write, table.seconds)), "time_unit": unit}


def add_typical_year(rng, table):
    """Hours about the end of a month, with each month from a year of its own."""
    start = datetime(2001, rng.randint(2, 12), 1) - timedelta(hours=rng.randint(2, len(table.seconds) - 1))
    moments = [start + timedelta(hours=row) for row in range(len(table.seconds))]
    years = rng.sample(range(1990, 2020), 12)
    moments = [moment.replace(year=years[moment.month - 1]) for moment in moments]
    table.seconds = [3600 * row for row in range(len(moments))]
    table.answers["time"] = table.add("time(UTC)", written(moments, rng.choice(["%Y%m%d:%H%M", "%Y-%m-%d %H:%M"])))
    table.may_be_reversed = False


def add_other_columns(rng, table):
    rows = range(len(table.seconds))
    if rng.random() < 0.3:
        table.add(rng.choice(["index", "", "Data_Point", "Rec#", "n", "id"]), [row + 1 for row in rows])
        table.columns.insert(0, table.columns.pop())
    others = {
        "humidity (%)": [rng.randint(20, 90) for _ in rows],
        "note": [rng.choice(["ok", "", "a, b", 'the "best"']) for _ in rows],
        "Step_Time(s)": [10 * (row % 2) for row in rows],
        "sunrise": [f"06:{50 - row:02}" for row in rows],
        "odometer": [100 + 7 * row for row in rows],
    }
    for heading in rng.sample(list(others), rng.choice([0, 0, 1, 2])):
        table.add(heading, others[heading])
        table.entry["column"] = table.answers["column"]
    if rng.random() < 0.25:
        rng.shuffle(table.columns)


def write(rng, table):
    separator = rng.choice([",", ",", ";", "\t"])
    mark = rng.choice(".,") if separator != "," else "."
    headings, units, columns = (list(each) for each in zip(*table.columns, strict=True))
    texts = [[repr(cell).replace(".", mark) if isinstance(cell, float) else str(cell) for cell in c] for c in columns]
    rows = [list(row) for row in zip(*texts, strict=True)]
    of_values = headings.index(table.answers["column"])
    if table.may_be_reversed and rng.random() < 0.12:
        rows.reverse()
    if rng.random() < 0.04:
        rng.choice([rows[0], rows[-1]])[of_values] = rng.choice(["-", "", "NA", "M", "--"])
        table.is_damaged = True
    if rng.random() < 0.06 and of_values:
        for name in rng.choice([["Mean", "SD"], ["Total"], ["Average", "Min", "Max"]]):
            rows.append([name, *("12" if column == of_values else "" for column in range(1, len(headings)))])
    top = [headings, units] if any(units) else [headings]
    if not any(units) and rng.random() < 0.06:
        top.append([rng.choice(["5s", "20d"]) if column != of_values else "14n" for column in range(len(headings))])
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 5 + [csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(top + rows)
    lines = text.getvalue().splitlines()
    if rng.random() < 0.1 and not lines[0].startswith('"'):
        lines[0] = "# " + lines[0]
    if rng.random() < 0.02 and '"' not in text.getvalue():
        lines[len(top)] += f'{separator}"checked'
        lines[0] += f"{separator}remark"
        table.is_damaged = True
    above = [
        [], [], [], ["Station 7", ""], ["# exported by the logger, version 2", "#"],
        [f"Date of Test:{separator}08/23/2021 6:04:18 PM"], [f"latitude{separator}longitude", f"52{separator}13", ""],
        ["Time series of site 4, all sensors"],
    ]  # fmt: skip
    below = [[], [], [], ["", "Source: the site's own logger"], ["# end"]]
    table.text = rng.choice(["\n", "\r\n"]).join([*rng.choice(above), *lines, *rng.choice(below), ""])


def draw(seed):
    rng = random.Random(seed)
    table = Drawn([0] * rng.randint(3, 14), rng.choice(["h", "h", "s", "min", "day"]))
    table.has_row_of_units = rng.random() < 0.12
    rarer = [add_stopwatch, add_zoned_dates, add_split_dates, add_numbered_dates, add_typical_year]
    rng.choice([add_elapsed] * 4 + [add_dates] * 4 + rarer)(rng, table)
    add_values(rng, table)
    add_other_columns(rng, table)
    write(rng, table)
    return table


def _attempt(table, entry):
    """Whether what was read is right, and whether it came with a warning."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        time, unknowns = {"t": table.model_time}, {"x": entry["unit"]}
        model = gos.Model("x' = (u - x)/tau", "x(0) = u(0)", time, unknowns, {"tau": "1 h"}, inputs={"u": entry})
    times = np.array(model.inputs["u"]["times"]) * TIME_UNITS[table.model_time][0]
    values = model.inputs["u"]["values"]
    is_right = not table.is_damaged and len(times) == len(table.seconds)
    is_right = (
        is_right and np.allclose(times, table.seconds, 1e-9, 1e-6) and np.allclose(values, table.values, 1e-6, 1e-9)
    )
    return is_right, bool(said)


def outcome(seed, folder):
    """What became of a table, and the last message. A refusal is answered with the key that it names."""
    table = draw(seed)
    (path := folder / "drawn.csv").write_bytes(table.text.encode())
    entry, added, message = table.entry | {"file": path}, 0, ""
    while True:
        try:
            is_right, has_warned = _attempt(table, entry)
        except gos.GosError as error:
            message = str(error)
        except Exception as error:
            return "CRASHED", repr(error)
        else:
            if not is_right:
                return ("MISREAD, with a warning" if has_warned else "MISREAD silently"), message
            return ["read", "read with the key that was named", "read with several keys, named in turn"][
                min(added, 2)
            ], ""
        if table.is_damaged:
            return "refused, as it is damaged", message
        key = next((key for key in KEYS if re.search(rf"\b{key} = ", message)), None)
        if key is None:
            return "REFUSED, naming no key", message
        if key in entry or key not in table.answers:
            return "REFUSED, naming a key that does not settle it", message
        entry[key], added = table.answers[key], added + 1


def main(count, first=0):
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            result, message = outcome(seed, Path(folder))
            tally[result] += 1
            if result[0].isupper() and tally[result] <= 12:
                print(f"seed {seed}: {result}: {message}\n{draw(seed).entry}\n{draw(seed).text[:330]}\n")
    for result, number in tally.most_common():
        print(f"{number:6,} {result}")
    return int(any(result[0].isupper() for result in tally))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
