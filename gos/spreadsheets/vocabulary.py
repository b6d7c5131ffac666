"""The words that people write in headings.

Pint takes nearly any short word for a unit, so a word outside brackets is read as one only if it is listed here.
"""


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


LENGTHS = ("nm", "um", "μm", "mm", "cm", "m", "km", "in", "ft")
TIMES = ("ns", "us", "μs", "ms", "s", "min", "h", "day", "week", "month", "year")
_OTHER_SYMBOLS = """ng ug μg mg g kg lb oz tonne nL uL μL mL dL L ML gal ha nmol umol μmol mmol mol pM nM uM μM mM M
    pA nA uA μA mA A kA uV μV mV V kV uW μW mW W kW MW GW hp J kJ MJ GJ Wh mWh kWh MWh GWh Btu cal kcal Ah mAh C
    N kN lbf Pa mPa hPa kPa MPa GPa mbar bar psi atm mmHg inHg torr Hz kHz MHz rpm ohm kohm uS μS mS lx klx
    K degC degF degR deg rad % ‰ ppm ppb mph knot mile cfs cfm gpm"""
SYMBOLS = (*LENGTHS, *TIMES, *words(_OTHER_SYMBOLS))

# Other ways to write them, in small letters.
_SPELLINGS = {
    "ms": "msec msecs millis millisecond milliseconds",
    "us": "usec microsecond microseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days",
    "week": "wk weeks",
    "month": "months",
    "year": "yr yrs years",
    "mm": "millimeter millimeters millimetre millimetres",
    "cm": "centimeter centimeters centimetre centimetres",
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "in": "inch inches",
    "ft": "foot feet",
    "mile": "mi miles",
    "mg": "milligram milligrams",
    "ug": "mcg microgram micrograms",
    "g": "gram grams",
    "kg": "kilogram kilograms",
    "lb": "lbs pound pounds",
    "tonne": "tonnes",
    "L": "liter liters litre litres",
    "mL": "cc",
    "gal": "gallon gallons",
    "A": "amp amps ampere amperes",
    "mA": "mamp mamps milliamp milliamps",
    "V": "volt volts",
    "mV": "mvolts millivolt millivolts",
    "W": "watt watts",
    "kW": "kilowatt kilowatts",
    "MW": "megawatt megawatts",
    "degC": "c celsius centigrade",
    "degF": "f fahrenheit farenheit",
    "K": "kelvin",
    "deg": "degree degrees",
    "%": "pct percent perc",
    "lx": "lux",
    "mbar": "millibar millibars",
    "knot": "kn kt kts knots",
    "km/h": "kph kmph",
    "m/s": "mps",
    "L/s": "lps",
    "L/min": "lpm",
    "m^3/s": "cms cumec cumecs",
    "cfs": "cusec cusecs",
}
# Those that are also common in English headings are left out, such as tag, dia, ore and timer.
TIMES_ABROAD = {
    "s": "sek sekunde sekunden seconde secondes seconden seg segundo segundos secondi sekund sekunder sekundy "
    "сек секунд секунды 秒",
    "min": "minuten minuto minutos minuti minuut minut minuter minutter minuty мин минут минуты 分 分钟",
    "h": "stunde stunden heure heures hora horas uur uren timme timmar godz godzina godziny час часы часов 小时",
    "day": "tage tagen jour jours día días dias giorno giorni dag dagen dagar dage dager dzień dni "
    "сут сутки день дни дней 天 日",
    "week": "woche wochen semaine semaines semana semanas settimana settimane weken vecka veckor неделя недели 周 週",
    "month": "monat monate monaten mois mes meses mês mese mesi maand maanden månad månader месяц месяцы 月",
    "year": "jahr jahre jahren année années año años ano anos anno anni jaar jaren år год годы лет 年",
}
SPELLINGS = {word: symbol for symbol, others in (*_SPELLINGS.items(), *TIMES_ABROAD.items()) for word in words(others)}

# Russian has symbols of its own, in which capitals count as they do in the Latin ones.
_CYRILLIC_PREFIXES = "мк=u м=m с=c г=h к=k М=M Г=G"
_CYRILLIC_UNITS = "с=s ч=h м=m г=g л=L моль=mol А=A В=V Вт=W Дж=J Па=Pa Н=N Гц=Hz Ом=ohm К=K бар=bar атм=atm кал=cal"
CYRILLIC = {
    prefix + unit: latin_prefix + latin
    for prefix, latin_prefix in (pair.split("=") for pair in words(f"= {_CYRILLIC_PREFIXES}"))
    for unit, latin in (pair.split("=") for pair in words(_CYRILLIC_UNITS))
}

# Two symbols that are written as one word, as in kmh and Wm2.
FIRST_OF_TWO = ("mm", "cm", "km", "m", "ft", "ug", "μg", "mg", "g", "kg", "mL", "L", "W", "kW", "J", "MJ", "mol")
SECOND_OF_TWO = ("s", "min", "h", "hr", "d", "day", "yr", "m", "L", "dL", "mL", "kg")

# Units that gos does not read in a heading, and words that change the unit beside them.
DOUBTFUL = words("mb mt ks psig barg psia ton tons mil dbm imperial imp uk nautical metric kilo milli micro mega nano")
# Words that change the numbers, whatever the unit.
SCALES = words("thousand thousands million millions billion billions mio hundreds tenth tenths hundredths log ln")

# Words that look like units, and hardly ever are.
ORDINARY = words("""at ws wd wl std ctrl lvl tmp sfc wnd spd prcp pwr src gnd rms
    point points gamma lambda sigma alpha hand link chain grain line""")
# Units that are as likely to be the name of a quantity, where they start a heading.
NAMES = words("Pa rad bar cal")
# Words that may stand in brackets, alone or beside a unit.
REMARKS = words("mean avg average max total measured observed hourly daily monthly elapsed utc gmt local")
