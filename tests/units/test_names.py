"""Unit strings from chemistry, pharmacology, neuroscience and engineering: each is right, or refused with good advice.

The sizes come from scipy.constants and from the definitions of the units, and not from Pint.
"""

import re

import pint
import pytest
from scipy import constants as c

import gos
from gos.units import read_unit, read_value, vocabulary

L, DAY, H, MIN = 1e-3, 86400, 3600, 60
PA, J, W, N = "kg/(m s^2)", "kg m^2/s^2", "kg m^2/s^3", "kg m/s^2"
V, OHM, S, F = "kg m^2/(s^3 A)", "kg m^2/(s^3 A^2)", "s^3 A^2/(kg m^2)", "s^4 A^2/(kg m^2)"
MM_HG = 133.322387415

# For each combination of base units: the strings, and their sizes in it.
RIGHT = {
    "": {
        "%": 0.01, "wt%": 0.01, "mol %": 0.01, "vol%": 0.01, "ppm": 1e-6, "ppb": 1e-9, "ppmv": 1e-6, "‰": 1e-3,
        "mg/kg": 1e-6, "g/100 g": 0.01, "rev": 2 * c.pi, "deg": c.degree, "degrees": c.degree, "mrad": 1e-3,
        "arcsec": c.arcsec, "mdeg": c.degree / 1000, "counts": 1,
    },
    "s": {
        "ms": 1e-3, "µs": 1e-6, "msec": 1e-3, "fs": 1e-15, "min": MIN, "mins": MIN, "hr": H, "hrs": H, "h": H, "d": DAY,
        "days": DAY, "wk": 7 * DAY, "weeks": 7 * DAY, "mo": c.Julian_year / 12, "yr": c.Julian_year,
        "Myr": 1e6 * c.Julian_year, "Ma": 1e6 * c.Julian_year, "ka": 1e3 * c.Julian_year,
    },
    "1/s": {
        "Hz": 1, "kHz": 1e3, "rpm": 2 * c.pi / MIN, "rev/min": 2 * c.pi / MIN, "rad/s": 1, "bpm": 1 / MIN,
        "beats/min": 1 / MIN, "spikes/s": 1, "cpm": 1 / MIN, "Bq": 1, "mCi": 3.7e7, "per day": 1 / DAY, "h-1": 1 / H,
        "mg/kg/24 h": 1e-6 / DAY, "mg/kg/24h": 1e-6 / DAY, "ug/kg/min": 1e-9 / MIN, "mcg/kg/min": 1e-9 / MIN,
        "deg/day": c.degree / DAY, "deg d^-1": c.degree / DAY,
    },
    "m": {
        "nm": 1e-9, "Å": 1e-10, "micron": 1e-6, "in": c.inch, "ft": c.foot, "kft": 1e3 * c.foot, "mi": c.mile,
        "thou": c.mil, "nautical mile": c.nautical_mile, "au": c.au, "kpc": 1e3 * c.parsec, "light year": c.light_year,
    },
    "m^2": {"cm2": 1e-4, "sq ft": c.foot**2, "ha": c.hectare, "L/100 km": 1e-8},
    "m^3": {
        "mL": 1e-6, "ml": 1e-6, "µL": 1e-9, "dL": 1e-4, "fL": 1e-18, "cc": 1e-6, "m3": 1, "cubic feet": c.foot**3,
        "gal": c.gallon, "fl oz": c.fluid_ounce, "oil_bbl": c.bbl,
    },
    "kg": {
        "mcg": 1e-9, "ng": 1e-12, "gm": 1e-3, "lb": c.pound, "lbm": c.pound, "oz": c.ounce, "tonne": 1e3, "Gt": 1e12,
        "metric ton": 1e3, "kDa": 1e3 * c.atomic_mass, "slug": c.slug,
    },
    "mol": {"mmol": 1e-3, "pmol": 1e-12, "kmol": 1e3, "lbmol": 453.59237, "molecule": 1 / c.N_A},
    "mol/m^3": {"M": 1e3, "mM": 1, "µM": 1e-3, "nM": 1e-6, "pM": 1e-9, "mmol/L": 1, "mol dm-3": 1e3},
    "m^3/(mol s)": {"1/(M s)": L, "M-1 s-1": L, "L/mol/min": L / MIN, "cm^3/(molecule s)": 1e-6 * c.N_A},
    "mol/s": {"kat": 1, "nkat": 1e-9, "U": 1e-6 / MIN},
    "kg/m^3": {"mg/dL": 0.01, "mg/100 mL": 0.01, "g/cc": 1e3, "ng/mL": 1e-6, "lb/ft3": c.pound / c.foot**3},
    "kg s/m^3": {"ng h/mL": 1e-6 * H, "mg·h/L": 1e-3 * H},
    "1/m^3": {"counts/100 ml": 1e4, "1/µL": 1e9, "1/100 mL": 1e4},
    "m^3/s": {
        "mL/min": 1e-6 / MIN, "L/h": L / H, "lpm": L / MIN, "gpm": c.gallon / MIN, "cfm": c.foot**3 / MIN,
        "cfs": c.foot**3, "m3/h": 1 / H,
    },
    "m^3/(kg s)": {"mL/100 g/min": 1e-5 / MIN, "L/h/kg": L / H, "L/h/70 kg": L / H / 70},
    "m/s": {
        "mL/min/1.73 m^2": 1e-6 / MIN / 1.73, "mL/min/1.73m²": 1e-6 / MIN / 1.73, "mph": c.mph, "km/h": c.kmh,
        "knot": c.knot, "fpm": c.foot / MIN, "m/ms": 1e3,
    },
    "m^2/s": {"cSt": 1e-6, "cm2/s": 1e-4, "µm²/ms": 1e-9},
    PA: {
        "kPa": 1e3, "hPa": 100, "GPa": 1e9, "bar": 1e5, "mbar": 100, "atm": c.atm, "µatm": 1e-6 * c.atm, "psi": c.psi,
        "psia": c.psi, "ksi": 1e3 * c.psi, "psf": c.lbf / c.foot**2, "Torr": c.torr, "mTorr": c.torr / 1e3,
        "mmHg": MM_HG, "mm Hg": MM_HG, "in Hg": MM_HG * 25.4, "cmH2O": 98.0665, "cm H2O": 98.0665, "N/mm2": 1e6,
        "dyn/cm2": 0.1,
    },
    "kg/(m s)": {"cP": 1e-3, "mPa s": 1e-3, "Pa.s": 1, "P": 0.1},
    N: {"kN": 1e3, "pN": 1e-12, "lbf": c.lbf, "kgf": c.kgf, "kip": 1e3 * c.lbf, "pound force": c.lbf},
    J: {
        "kJ": 1e3, "cal": c.calorie, "kcal": 4184, "Cal": 4184, "kWh": 3.6e6, "eV": c.eV, "meV": c.eV / 1e3,
        "electron volt": c.eV, "Btu": c.Btu, "erg": c.erg, "kN m": 1e3, "N-m": 1,
        "MMBtu": 1e6 * c.Btu, "ft-lbf": c.foot * c.lbf, "ft lbf": c.foot * c.lbf,
    },
    W: {"mW": 1e-3, "MW": 1e6, "hp": c.hp, "kVA": 1e3, "Btu/h": c.Btu / H, "kcal/day": 4184 / DAY},
    "K": {"deg K": 1, "degrees kelvin": 1, "degree Kelvin": 1, "°K": 1, "deg·K": 1, "deg R": 5 / 9, "Δ°F": 5 / 9},
    "m^2/(s^2 K)": {
        "J/(kg deg K)": 1, "J/(kg °C)": 1, "kJ/kg/K": 1e3, "cal/(g deg. C)": 4184,
        "Btu/(lb degrees F)": c.Btu / c.pound * 1.8,
    },
    "kg m/(s^3 K)": {"W/(m K)": 1, "W/m/K": 1, "W m-1 K-1": 1},
    V: {"mV": 1e-3, "µV": 1e-6, "kV": 1e3},
    OHM: {"ohm": 1, "MΩ": 1e6, "MOhm": 1e6, "GOhm": 1e9, "kohm": 1e3, "mOhm": 1e-3},
    S: {"nS": 1e-9, "pS": 1e-12, "µS": 1e-6, "mho": 1},
    F: {"pF": 1e-12, "nF": 1e-9},
    "A": {"pA": 1e-12, "nA": 1e-9},
    "A s": {"mAh": 3.6, "pC": 1e-12},
    "A/m^2": {"µA/cm²": 0.01, "mA/cm2": 10},
    "s^4 A^2/(kg m^4)": {"µF/cm2": 0.01},
    "s^3 A^2/(kg m^4)": {"mS/cm^2": 10},
    "kg/(s^2 A)": {"mT": 1e-3, "nT": 1e-9},
    "m^2/s^2": {"Gy": 1, "cGy": 0.01, "mSv": 1e-3},
    "cells/m^3": {"cells/mL": 1e6, "cell/µL": 1e9, "million cells/mL": 1e12, "[cells]/L": 1e3},
    "IU/m^3": {"IU/L": 1e3, "mIU/mL": 1e3, "µIU/mL": 1},
    "units/s": {"units/h": 1 / H},
    "Eq/m^3": {"mEq/L": 1, "meq/L": 1},
    "Osm/kg": {"mOsm/kg": 1e-3},
    "cases/people": {"cases/100000 people": 1e-5, "cases per 1000 persons": 1e-3, "cases/10^5 people": 1e-5},
    "[hares]/([lynx] s)": {"[hares]/[lynx]/day": 1 / DAY},
}  # fmt: skip

# Each refused string, and what its message must offer: a spelling, with its size in base units.
REFUSED = {
    "mb": ("mbar", 100), "pH": ("picohenry", 1e-12), "ppt": ("permille", 1e-3), "AU": ("au", c.au),
    "mil": ("thou", c.mil), "mNm": ("(mN m)", 1e-3), "kNm": ("(kN m)", 1e3), "Nm": ("(N m)", 1),
    "kG": ("(0.1 T)", 0.1), "G": ("(1e-4 T)", 1e-4), "cp": ("cP", 1e-3), "gr": ("g", 1e-3), "k": ("K", 1),
    "mD": ("millidarcy", 9.869233e-16), "PS": ("metric_horsepower", 735.49875), "MT": ("tonne", 1e3),
    "W/mK": ("(m K)", 1), "kg/ms": ("(m s)", 1), "J/kgK": ("(kg K)", 1), "W/m2K": ("(m^2 K)", 1),
    "J/(kg C)": ("degC", 1), "mg N/L": ("[nitrogen]", 1), "mg%": ("mg/dL", 0.01), "Pas": ("Pa s", 1),
    "oz-in": ("ozf", c.lbf / 16), "ft lb": ("lbf", c.lbf), "Btu/hr/ft2/F": ("degF", 5 / 9), "W/(m C)": ("degC", 1),
    "Btu/hr-°F": ("Btu/(hr*degF)", c.Btu / H * 1.8),
    "degree days": ("K day", DAY), "ma": ("mA", 1e-3), "Kg": ("kg", 1), "KPa": ("kPa", 1e3), "mv": ("mV", 1e-3),
    "Kcal": ("kcal", 4184), "da": ("Da", c.atomic_mass),
    "milimeter": (None, None), "microlitter": ("microliter", 1e-9), "rabbits": ("[rabbits]", 1), "cats": ("[cats]", 1),
    "J/kg K": ("J/(kg*K)", 1), "mg/kg/day m": ("mg/(kg*day*m)", 1e-6 / DAY), "W/(m/K s)": ("W/(m/(K*s))", 1),
    "mL/100 g min": ("mL/((100*g)*min)", 1e-5 / MIN), "[hares]/km^2 day": ("[hares]/(km^2*day)", 1e-6 / DAY),
}  # fmt: skip
NO_ADVICE = ["psig", "barg", "sccm", "mgd", "dB", "pu", "mt", "rms", "myr", "fc", "[mg]", "phr", "scfm", "ppbw"]


def refusal(text):
    with pytest.raises(gos.GosError) as caught:
        read_value(text)
    return str(caught.value)


def offers(message):
    """The spellings that a message offers: whatever it quotes after "write" or "did you mean"."""
    advice = re.split(r"\bwrite\b|did you mean", message, maxsplit=1)[1:]
    return re.findall(r"(?<!\w)'([^']+)'(?!\w)", "".join(advice))


@pytest.mark.parametrize(
    ("text", "size", "base"), [(text, size, base) for base, sizes in RIGHT.items() for text, size in sizes.items()]
)
def test_an_everyday_unit_is_right(text, size, base):
    value = read_value(f"3 {text}")
    assert float(value.si) == pytest.approx(3 * size, rel=1e-6, abs=0)
    assert value.unit.dimension == read_unit(base).dimension
    assert read_value(value.text) == value
    assert value.unit.quantity(3).to_base_units().magnitude == pytest.approx(3 * size, rel=1e-6, abs=0)


@pytest.mark.parametrize("text", REFUSED)
def test_a_refusal_offers_what_was_meant(text):
    meant, size = REFUSED[text]
    offered = offers(refusal(f"3 {text}"))
    for spelling in offered:
        read_value(f"3 {spelling}")
    if meant:
        assert meant in offered
        assert float(read_unit(meant).factor) == pytest.approx(size, rel=1e-6, abs=0)


@pytest.mark.parametrize("text", NO_ADVICE)
def test_a_refusal_offers_no_other_unit(text):
    message = refusal(f"3 {text}")
    assert "did you mean" not in message
    assert set(offers(message)) <= {f"[{text}]"}


def test_every_reading_of_an_ambiguous_symbol_is_accepted_and_distinct():
    tables = (vocabulary.AMBIGUOUS, vocabulary.AMBIGUOUS_DIVISORS, vocabulary.AFTER_A_MASS, vocabulary.WEIGHTS)
    for meanings in (meanings for table in tables for meanings in table.values()):
        units = [read_value(f"3 {spelling}").unit for spelling in meanings.values()]
        assert len({(unit.factor, frozenset(unit.dimension.items())) for unit in units}) == len(meanings) > 1


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("9,81 m", [9.81]),
        ("1,500 m", [1.5, 1500]),
        ("1,000,000 m", [1e6]),
        ("1.000,5 m", [1000.5]),
        ("0,125 m", [0.125]),
    ],
)
def test_advice_on_commas(text, numbers):
    assert [float(read_value(offer).si) for offer in offers(refusal(text))] == numbers


@pytest.mark.parametrize("text", ["300 deg K", "300 degrees kelvin", "26.85 degrees Celsius", "80.33 deg. F", "540 °R"])
def test_a_degree_of_temperature_is_no_angle(text):
    assert read_value(text).si == 300


def test_a_number_per_hundred_millilitres():
    assert read_value("5 /100 mL").si == 5e4
    assert read_value("1/4 mL").si == pytest.approx(0.25e-6)


def test_things_counted_by_name_are_dimensions(tmp_path):
    def model(equation):
        rates = {"r": "1 1/day", "a": "0.1 1/([lynx] day)", "b": "0.01 1/([hares] day)"}
        starts = {"H0": "50 [hares]", "L0": "5 [lynx]"}
        unknowns = {"H": "[hares]", "L": "[lynx]"}
        return gos.Model(
            [equation, "L' = b*H*L - r*L"], ["H(0) = H0", "L(0) = L0"], {"t": "day"}, unknowns, rates | starts
        )

    right = model("H' = r*H - a*H*L")
    right.save(tmp_path / "hares.toml")
    assert gos.load(tmp_path / "hares.toml") == right
    assert gos.solve(right, [0, 1]).H.units == "[hares]"
    assert "[hares]" in str(gos.generalized_scaling(right))
    with pytest.raises(gos.DimensionError, match=r"\[hares\]\^2"):
        model("H' = r*H - a*H*H")


def test_a_saved_file_keeps_the_meaning_that_it_had(tmp_path):
    text = """equations = ["N' = -sigma*flux*N"]
independent = { t = "s" }
unknowns = { N = "" }
parameters = { sigma = "5e1 mb", flux = "1e14 1/(cm^2 s)" }
"""
    (tmp_path / "typed.toml").write_text(text)
    (tmp_path / "saved.toml").write_text("format = 1\n" + text)
    with pytest.raises(gos.GosError, match=r"millibars.*millibarns"):
        gos.load(tmp_path / "typed.toml")
    with pytest.warns(gos.GosWarning, match=r"sigma: '5e1 mb' is read as '5e1 millibarn'.*millibars"):
        assert gos.load(tmp_path / "saved.toml").parameters["sigma"] == "50 millibarn"


def test_a_saved_file_opens_where_pints_full_name_is_ambiguous_too(tmp_path):
    text = """format = 1
equations = ["y' = a"]
independent = { t = "" }
unknowns = { y = "" }
parameters = { a = "2 mil" }
"""
    (tmp_path / "saved.toml").write_text(text)
    with pytest.warns(gos.GosWarning, match=r"a: '2 mil' is read as.*thousandths of an inch"):
        stored = gos.load(tmp_path / "saved.toml").parameters["a"]
    assert float(read_value(stored).si) == pytest.approx(pint.Quantity(2, "mil").to("rad").magnitude)


def test_an_acre_is_the_survey_acre_or_the_international_one():
    """Pint 0.26 changed from the one to the other."""
    size = float(read_unit("acre").factor)
    assert size == pytest.approx(4046.87261, rel=1e-8) or size == pytest.approx(c.acre, rel=1e-8)
