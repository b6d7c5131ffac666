"""What gos knows of unit names beyond Pint: missing ones, counted things, and those that people mean otherwise."""

# Names that Pint lacks or takes for something obscure, as a number times powers of Pint's names.
EVERYDAY: dict[str, tuple[str, dict[str, int]]] = {
    name: meaning
    for names, meaning in {
        "ppb ppbv": ("1e-9", {}),
        "ppmv": ("1e-6", {}),
        "pptv": ("1e-12", {}),
        "thousand": ("1e3", {}),
        "million": ("1e6", {}),
        "wk wks": ("1", {"week": 1}),
        "mo": ("1", {"month": 1}),
        "y": ("1", {"year": 1}),
        "rev revs": ("1", {"turn": 1}),
        "RPM": ("1", {"revolutions_per_minute": 1}),
        "kRPM": ("1000", {"revolutions_per_minute": 1}),
        "MMBtu": ("1e6", {"british_thermal_unit": 1}),
        "Btuh BTUH": ("1", {"british_thermal_unit": 1, "hour": -1}),
        "beat beats breath breaths spike spikes": ("1", {"count": 1}),
        "bpm cpm dpm": ("1", {"count": 1, "minute": -1}),
        "gm": ("1", {"gram": 1}),
        "lbm": ("1", {"pound": 1}),
        "gmol": ("1", {"mole": 1}),
        "kgmol": ("1000", {"mole": 1}),
        "lbmol": ("453.59237", {"mole": 1}),
        "Cal": ("1", {"kilocalorie": 1}),
        "Kelvin": ("1", {"kelvin": 1}),
        "Celsius centigrade Centigrade oC": ("1", {"degree_Celsius": 1}),
        "Fahrenheit oF": ("1", {"degree_Fahrenheit": 1}),
        "psia": ("1", {"pound_force_per_square_inch": 1}),
        "bara": ("1", {"bar": 1}),
        "psf": ("1", {"force_pound": 1, "foot": -2}),
        "gpm": ("1", {"gallon": 1, "minute": -1}),
        "gph": ("1", {"gallon": 1, "hour": -1}),
        "lpm Lpm LPM": ("1", {"liter": 1, "minute": -1}),
        "cfm CFM": ("1", {"foot": 3, "minute": -1}),
        "cfs": ("1", {"foot": 3, "second": -1}),
        "fpm": ("1", {"foot": 1, "minute": -1}),
    }.items()
    for name in names.split()
}
# Those that take a prefix, and Pint's name for each.
CAPITALISED = {"Ohm": "ohm", "Ohms": "ohm", "Torr": "torr"}

# What stands in the place of a unit where there is none.
NO_UNIT = (
    "",
    "1",
    "-",
    "--",
    "none",
    "unitless",
    "no unit",
    "fraction",
    "a.u.",
    "arb.",
    "arbitrary",
    "arbitrary units",
)

# Things that are counted. Each is a dimension of its own, under the first of its spellings.
COUNTED = {
    spelling: spellings.split()[0]
    for spellings in (
        "cells cell", "people person persons", "individuals individual", "animals animal", "patients patient",
        "cases case", "bacteria bacterium", "virions virion", "copies copy", "neurons neuron", "photons photon",
        "vehicles vehicle", "doses dose", "tablets tablet", "CFU cfu", "PFU pfu", "TCID50",
        "units unit Units",
        "IU iu", "Eq eq", "Osm osm Osmol osmol",
    )
    for spelling in spellings.split()
}  # fmt: skip
COUNTED_WITH_PREFIXES = ("IU", "Eq", "Osm", "units")
USUAL_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "micro": -6, "m": -3, "milli": -3, "k": 3, "M": 6}

# Symbols that Pint reads in a way that few people mean. Each reading comes with a spelling that says only that.
AMBIGUOUS = {
    "mb": {"millibars": "mbar", "millibarns": "millibarn"},
    "kb": {"kilobases": "(1000 [bases])", "kilobars": "kbar", "kilobits": "kbit"},
    "Mb": {"megabases": "(1e6 [bases])", "megabars": "Mbar", "megabits": "Mbit"},
    "Gb": {"gigabases": "(1e9 [bases])", "gigabits": "Gbit", "gilberts": "gilbert"},
    "kbp": {"kilobase pairs": "(1000 [bases])", "a thousand printer's points": "kilopoint"},
    "bp": {"base pairs": "[bases]", "printer's points": "point"},
    "pH": {"acidity, which is a pure number": "dimensionless", "picohenries": "picohenry"},
    "ppt": {"parts per thousand": "permille", "parts per trillion": "pptv"},
    "AU": {"astronomical units": "au", "arbitrary or absorbance units": "dimensionless"},
    "mil": {"thousandths of an inch": "thou", "angular mils": "(0.05625 deg)"},
    "mils": {"thousandths of an inch": "thou", "angular mils": "(0.05625 deg)"},
    "gr": {"grams": "g", "grains": "grain"},
    "cp": {"centipoise": "cP", "cups": "cup"},
    "k": {"kelvins": "K", "Boltzmann's constant": "k_B"},
    "R": {"degrees Rankine": "degR", "roentgens": "roentgen", "the gas constant": "molar_gas_constant"},
    "D": {"darcies": "darcy", "dioptres": "(1/m)", "debyes": "(3.33564e-30 C m)"},
    "mD": {"millidarcies": "millidarcy", "millidebyes": "(3.33564e-33 C m)"},
    "PS": {"metric horsepower": "metric_horsepower", "petasiemens": "petasiemens"},
    "MT": {"metric tons": "tonne", "megatonnes": "Mt", "megateslas": "megatesla"},
    "MM": {"millimetres": "mm", "millimolar": "mM", "millions": "million"},
    "MBtu": {"thousands of Btu": "kBtu", "millions of Btu": "megaBtu"},
    "dpi": {"dots per inch": "DPI", "dry pints": "dry_pint"},
    "sv": {"sieverts": "Sv", "sverdrups": "sverdrup"},
    "Cl": {"a chlorine content": "dimensionless", "clausius": "clausius"},
    "Oe": {"oersteds in SI": "(79.57747 A/m)", "oersteds in Gaussian units": "oersted"},
    "gauss": {"gauss in SI": "(1e-4 T)", "gauss in Gaussian units": "(1 g^(1/2)/(cm^(1/2) s))"},
    "G": {"gauss": "(1e-4 T)", "the acceleration of gravity": "g_0"},
    **{
        f"{prefix}G": {f"{long}gauss in SI": f"({size} T)", f"{long}gauss in Gaussian units": f"{long}gauss"}
        for prefix, long, size in (
            ("n", "nano", "1e-13"), ("u", "micro", "1e-10"), ("μ", "micro", "1e-10"),
            ("m", "milli", "1e-7"), ("k", "kilo", "0.1"), ("M", "mega", "100"),
        )
    },
    **{
        f"{prefix}Nm": {f"{long}newton metres": f"({prefix}N m)", "a count of yarn": f"{long}number_meter"}
        for prefix, long in (
            ("", ""), ("n", "nano"), ("u", "micro"), ("μ", "micro"), ("m", "milli"),
            ("c", "centi"), ("d", "deci"), ("da", "deca"), ("k", "kilo"), ("M", "mega"),
        )
    },
}  # fmt: skip
# The same for a symbol that divides another, as in W/mK.
AMBIGUOUS_DIVISORS = {
    ("watt", "mK"): {"metres times kelvins": "(m K)", "millikelvins": "millikelvin"},
    ("kilogram", "ms"): {"metres times seconds": "(m s)", "milliseconds": "millisecond"},
}
# After a mass, these are more likely to be an element or a temperature than a unit, as in mg N/L and J/(kg C).
AFTER_A_MASS = {
    "C": {"degrees Celsius": "degC", "a mass of carbon": "[carbon]", "coulombs": "coulomb"},
    "F": {"degrees Fahrenheit": "degF", "farads": "farad"},
    "N": {"a mass of nitrogen": "[nitrogen]", "newtons": "newton"},
    "P": {"a mass of phosphorus": "[phosphorus]", "poise": "poise"},
    "S": {"a mass of sulphur": "[sulphur]", "siemens": "siemens"},
}
# In a torque or an inertia, these stand for forces.
WEIGHTS = {
    "oz": {"ounces of force": "ozf", "ounces of mass": "ounce"},
    "lb": {"pounds of force": "lbf", "pounds of mass": "lbm"},
}
GAUGE_PRESSURES = ("psig", "barg", "mbarg", "kPag", "MPag", "atg")

# Pint puts any prefix before any unit. These are the units with which people do the same.
METRIC = """meter gram second ampere kelvin mole candela radian steradian hertz newton pascal joule watt coulomb volt
    farad ohm siemens weber tesla henry lumen lux becquerel gray sievert katal liter molar bar electron_volt dalton
    calorie curie watt_hour ampere_hour volt_ampere poise stokes torr rem bit byte enzyme_unit meter_Hg meter_H2O
    parsec"""
UNUSED_PREFIXES = ("quecto", "ronto", "ronna", "quetta")
# Other units take a few prefixes only, as in kft and uatm.
PREFIXES_OF = {
    name: prefixes.split()
    for prefixes, names in {
        "kilo mega giga tera": "year metric_ton tonne_of_oil_equivalent ton_TNT baud",
        "kilo mega giga": "foot pound force_pound pound_force_per_square_inch british_thermal_unit gallon hectare "
        "light_year revolutions_per_minute count counts_per_second langley",
        "milli micro nano kilo": "standard_atmosphere degree arcsecond inch force_gram dyne galileo roentgen strain",
        "micro nano pico femto atto": "barn",
    }.items()
    for name in names.split()
}
PLURALS = ("mins", "lbs", "kms")

# What a misspelt name is compared with.
FAMILIAR_WORDS = """meter metre second minute hour week month year gram kelvin mole molar liter litre newton joule watt
    pascal volt ampere coulomb tesla farad henry hertz siemens radian degree percent calorie gallon pound inch"""
FAMILIAR_SYMBOLS = "m s g mol L M Hz N Pa J W V A F S eV Da Wh bar cal Sv Gy"
OTHER_SYMBOLS = "degC degF degK rpm mmHg cmH2O psi atm min hr Btu ppm ppb mEq IU mOsm"
