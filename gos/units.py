"""Units and values as people type them. Pint looks up one unit name at a time; exponents stay rational."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

from gos.errors import DimensionError, GosError, nearest, shorten
from gos.frozen import FrozenDict
from gos.syntax import values
from gos.syntax.parser import MAX_CHARACTERS, NAME, NUMBER, parse, plain, read_number
from gos.syntax.printing import number_text, to_text
from gos.syntax.tree import Expr, Kind, names_in, powered_factors

Exponents = Mapping[str, Fraction]

_BASE_UNITS = {
    "[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A",
    "[temperature]": "K", "[substance]": "mol", "[luminosity]": "cd",
}  # fmt: skip
_PINT_NAMES = {"m": "meter", "s": "second", "g": "gram", "mol": "mole", "K": "kelvin", "A": "ampere"}
_PREFIXES = {"": ("", 0), "k": ("kilo", 3), "c": ("centi", -2), "m": ("milli", -3), "u": ("micro", -6)}
_ZERO_POINTS = {
    "degree_Celsius": Fraction("273.15"),
    "degree_Fahrenheit": Fraction("459.67") * 5 / 9,
    "degree_Reaumur": Fraction("273.15"),
}
_MISLEADING = {"Nm": "N m", "G": "it in tesla", "gauss": "it in tesla", "mG": "it in tesla", "Oe": "it in A/m"}
_PLURALS = ("mins", "lbs", "kms")
_LOGARITHMIC = ("decibel", "neper", "octave", "decade")
_FAMILIAR = """meter metre second minute hour day year kilogram gram kelvin degC degF mole molar liter litre newton
    joule watt pascal bar volt ampere ohm coulomb tesla farad henry hertz radian degree percent km cm mm kg mol Hz
    rpm Pa kPa"""
_SIGNED = rf"[-+]?\s*{NUMBER}"
_POWER_OF_TEN = r"10\s*(?:\^|\*\*)\s*(?:\(\s*([-+]?\d+)\s*\)|([-+]?\d+)(?![.\d]))"


def combine(parts: Iterable[tuple[Exponents, Fraction | int]]) -> dict[str, Fraction]:
    """The exponents of a product of powers, without the zeros."""
    total: dict[str, Fraction] = {}
    for exponents, power in parts:
        for symbol, exponent in exponents.items():
            total[symbol] = total.get(symbol, 0) + (exponent if power == 1 else exponent * power)
    return {symbol: exponent for symbol, exponent in total.items() if exponent}


def exponent_text(exponent: Fraction) -> str:
    """A fraction, or a decimal where the fraction would be unwieldy."""
    return str(exponent) if exponent.denominator < 100 else f"{float(exponent):.4g}"


def is_closed(text: str) -> bool:
    """Whether it is a name or one function, and so needs no brackets in a product."""
    while (inner := re.sub(r"\([^()]*\)", "_", text)) != text:
        text = inner
    return bool(re.fullmatch(NAME, text))


def product_text(exponents: Exponents, factor: str = "") -> str:
    """A product of powers, such as `g*t^2/y`."""

    def power(symbol: str, exponent: Fraction) -> str:
        is_bare = re.fullmatch(NAME, symbol) or (symbol.startswith("sqrt(") and is_closed(symbol))
        base, text = symbol if is_bare else f"({symbol})", exponent_text(exponent)
        if exponent == 1:
            return base
        return f"{base}^({text})" if "/" in text else f"{base}^{text}"

    above = [power(symbol, e) for symbol, e in exponents.items() if e > 0]
    if factor:
        above.insert(0, factor)
    below = [power(symbol, -e) for symbol, e in exponents.items() if e < 0]
    divisor = f"/({'*'.join(below)})" if len(below) > 1 else "".join(f"/{part}" for part in below)
    return ("*".join(above) or "1") + divisor


def dimension_text(dimension: Exponents) -> str:
    return product_text(dimension) if dimension else "dimensionless"


def _registry() -> Any:
    import pint  # slow, and a model without units never needs it

    return pint.get_application_registry()


@dataclass(frozen=True)
class Unit:
    """A value x in this unit is `x * factor + offset` in SI."""

    text: str = ""
    factor: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    dimension: Exponents = field(default_factory=dict)
    named: Exponents = field(default_factory=dict)  # Pint's names
    multiple: float = 1.0  # what a number inside the unit adds to those, as in mg/(100 mL)

    def __post_init__(self) -> None:
        object.__setattr__(self, "dimension", FrozenDict(self.dimension))
        object.__setattr__(self, "named", FrozenDict(self.named))

    def to_si(self, value: Any) -> Any:
        return value * self._doubles[0] + self._doubles[1]

    def from_si(self, value: Any) -> Any:
        return (value - self._doubles[1]) / self._doubles[0]

    @cached_property
    def _doubles(self) -> tuple[float, float]:
        return float(self.factor), float(self.offset)

    def for_differences(self) -> "Unit":
        """The unit of a scale: kelvin for a temperature in degC or degF."""
        return read_unit("K") if self.offset else self

    def quantity(self, value: float) -> Any:
        powers = {name: int(e) if e.denominator == 1 else float(e) for name, e in self.named.items()}
        return _registry().Quantity(value * self.multiple, _registry().UnitsContainer(powers))

    def show(self, value: float) -> str:
        return f"{value:.6g} {self.text}".rstrip()


@dataclass(frozen=True)
class Value:
    """A parameter: its unit, and its number in that unit if it has one."""

    number: Fraction | None
    unit: Unit

    @property
    def si(self) -> Fraction | None:
        return None if self.number is None else self.number * self.unit.factor + self.unit.offset

    @property
    def text(self) -> str:
        """Text that reads back as this value."""
        if self.number is None:
            return self.unit.text
        sign = "-" if self.number < 0 else ""
        return f"{sign}{number_text(abs(self.number))} {self.unit.text}".rstrip()

    @property
    def conversion(self) -> str:
        """The value in SI base units, unless it was given in them."""
        cycles = any(name.endswith("hertz") for name in self.unit.named)
        in_base_units = set(re.findall(r"[^\W\d]+", self.unit.text)) <= set(_BASE_UNITS.values())
        if self.si is None or (self.si == self.number and in_base_units):
            return ""
        base = product_text(self.unit.dimension) if self.unit.dimension else ""
        text = f"{values.to_float(self.si):.6g} {base}".rstrip()
        if any(name.startswith(("revolution", "turn")) for name in self.unit.named):
            return f"{text} (radians: a turn is 2*pi)"
        return f"{text} (cycles: no factor 2*pi)" if cycles else text


def _one_of(unit: Any) -> Any:
    return unit._REGISTRY.Quantity(1, unit)  # noqa: SLF001  # 1 * unit is refused for degC, and Pint has no public way


def read_unit(given: Any) -> Unit:
    """A unit from text or from a Pint unit of any registry."""
    if isinstance(given, Unit):
        return given
    if hasattr(given, "dimensionality"):
        return read_value(given if hasattr(given, "magnitude") else _one_of(given)).unit
    if given is None or (isinstance(given, int) and given == 1):
        return Unit()
    if not isinstance(given, str):
        raise GosError(f'expected a unit such as "m/s", not {shorten(repr(given))}')
    text = _tidy(given)
    if re.match(r"[-+.\d]", text) and not re.match(r"1\s*(/|$)", text):
        raise GosError(f"expected a unit alone, not the value '{shorten(text)}'")
    return _parse_unit(text)


def read_value(given: Any) -> Value:
    """A value from text, a number or a Pint quantity. A unit alone has no number."""
    if isinstance(given, Value):
        return given
    if isinstance(given, str):
        return _parse_value(_tidy(given))
    if hasattr(given, "magnitude") and hasattr(given, "unit_items"):
        return _from_quantity(given)
    if given is None or hasattr(given, "dimensionality"):
        return Value(None, read_unit(given))
    if getattr(given, "shape", None) == () and hasattr(given, "item"):
        given = given.item()
    if isinstance(given, bool) or not isinstance(given, Real | Decimal):
        raise GosError(f'expected a number, or a value such as "9.81 m/s^2", not {shorten(repr(given))}')
    if not math.isfinite(values.to_float(given)):  # type: ignore[arg-type]
        raise GosError("the value must be finite, and within the limit of 1e308")
    return Value(values.rational(given), Unit())


def convert(value: Value, unit: Unit) -> float:
    """The value's number in `unit`. A bare number is taken to be in that unit already."""
    if value.number is None or value.si is None:
        raise GosError(f"'{value.text}' has no number")
    if not value.unit.text:
        return float(value.number)
    check_convertible(value.unit, unit)
    return values.to_float((value.si - unit.offset) / unit.factor)


def check_convertible(given: Unit, wanted: Unit) -> None:
    if given.dimension != wanted.dimension:
        raise DimensionError(
            f"'{given.text}' is {dimension_text(given.dimension)}, but {dimension_text(wanted.dimension)} is needed"
        )


def _from_quantity(quantity: Any) -> Value:
    def as_value(q: Any) -> Value:
        names = {name: values.rational(power) for name, power in q.unit_items()}
        text = "*".join(name if power == 1 else f"{name}^({power})" for name, power in names.items())
        return Value(read_value(q.magnitude).number, _parse_unit(text))

    root = as_value(quantity.to_root_units())
    try:
        value = as_value(quantity)
    except GosError:  # a unit that only the user's registry defines
        return root
    agree = math.isclose(value.si or 0, root.si or 0, rel_tol=1e-9) and value.unit.dimension == root.unit.dimension
    return value if agree else root


def _tidy(text: str) -> str:
    if len(text) > MAX_CHARACTERS // 1000:
        raise GosError(f"a value or unit is longer than the limit of {MAX_CHARACTERS // 1000} characters")
    return " ".join(plain(text).split())


def _parse_value(text: str) -> Value:
    if re.match(r"[-+]?(inf(inity)?|nan)\b", text, re.IGNORECASE):
        raise GosError(f"the value must be finite, not '{text}'")
    if comma := re.match(r"[-+]?[\d.]*,\d+", text):
        point, joined = comma[0].replace(".", "").replace(",", "."), comma[0].replace(",", "")
        raise GosError(
            f"the comma in '{text}' is ambiguous; write '{point}{text[comma.end() :]}' if it is a decimal point, "
            f"or '{joined}{text[comma.end() :]}' if it separates thousands"
        )
    if re.match(r"1/\s*(?:[^\W\d]|[(°%])", text):  # "1/s" is a unit; "1 1/s" and "1 /s" are values
        return Value(None, _parse_unit(text))
    if found := re.match(rf"(?:({_SIGNED})\s*[*x]\s*|([-+]?)){_POWER_OF_TEN}", text):
        mantissa = found[1].replace(" ", "") if found[1] else found[2] + "1"
        number = read_number(mantissa) * read_number(f"1e{found[3] or found[4]}")
    elif found := re.match(rf"({_SIGNED})(?:\s*/\s*({NUMBER}))?", text):
        if not (divisor := read_number(found[2] or "1")):
            raise GosError(f"'{text}' divides by zero")
        number = read_number(found[1].replace(" ", "")) / divisor
    else:
        return Value(None, _parse_unit(text))
    rest = re.sub(r"^\*(?!\*)\s*", "", text[found.end() :].strip())
    if rest.startswith(("^", "**")):
        raise GosError(
            f"cannot read the number in '{shorten(text)}': only 10 may carry an exponent, a whole number within "
            "the limit of 308; write it as in 6.4e6"
        )
    split_exponent = re.match(r"(\s*[eE]\s*|[dD])[-+]?\s*\d", text[found.end() :])
    if split_exponent or (re.match(r"[-+.'_\d]", rest) and not re.match(r"1\s*/", rest)):
        raise GosError(f"cannot read the number in '{shorten(text)}'; write it in one piece, as in 6378100 or 6.4e6")
    value = Value(number, _parse_unit("1" + rest if rest.startswith("/") else rest))
    if any(part and not 0 < abs(values.to_float(part)) < math.inf for part in (number, value.si)):
        raise GosError(f"'{shorten(text)}' is outside the limits of 1e-307 to 1e308")
    return value


@lru_cache(maxsize=1024)
def _parse_unit(text: str) -> Unit:
    if text in ("", "1", "-", "dimensionless"):
        return Unit()
    if text.startswith("(") and re.fullmatch(r"[-+*/().\d\se]+", text):
        raise GosError(f"cannot read '{shorten(text)}'; write a number without brackets, as in 0.5 or 1/3")
    spelt = _with_operators(text)
    tree = parse(spelt)
    without_multiples = re.sub(rf"\({NUMBER}\*(?=[^\W\d])|(\^|\*\*)\s*(\([^()]*\)|[-+]?{NUMBER})", "(", spelt)
    if re.search(r"(?<![\w.])(?!1\s*/)[\d.]", without_multiples):
        raise GosError(f"'{shorten(text)}' has a stray number; one may only lead a bracket, as in mg/(100 mL)")
    parts = list(_unit_factors(tree, Fraction(1)))
    atoms = [(_look_up(part), power) for part, power in parts if isinstance(part, str)]
    sizes = [(atom.factor, power) for atom, power in atoms]
    numbers = [(part, power) for part, power in parts if isinstance(part, Fraction)]
    return Unit(
        text,
        _product(sizes + numbers),
        atoms[0][0].offset if tree.kind is Kind.NAME else Fraction(0),
        combine((atom.dimension, power) for atom, power in atoms),
        combine(
            (
                {
                    ("delta_" if atom.offset and tree.kind is not Kind.NAME else "") + n: e
                    for n, e in atom.named.items()
                },
                p,
            )
            for atom, p in atoms
        ),
        float(_product(numbers)),
    )


def _with_operators(text: str) -> str:
    """Spell out the products that units leave implicit: `kg m` and `kg.m` become `kg*m`."""
    text = re.sub(r"°\s*([CFR])\b", r" deg\1", text).replace("°K", " K").replace("°", " deg ").replace("%", " percent ")
    text = re.sub(r"\bdeg(?:rees?)? ([CF])\b", r"deg\1", text)  # not degree times coulomb
    text = re.sub(r"\bdegrees? [Cc]elsius\b", "degC", re.sub(r"\bdegrees? [Ff]ahrenheit\b", "degF", text))
    text = re.sub(r"(?<=[^\W\d])(-\d+)\b", r"^\1", text.replace("{", "(").replace("}", ")"))
    text = re.sub(r"(\^-?\d+)(?=[^\W\d])", r"\1 ", text)
    text = re.sub(r"^1?\s*per\b", "1/", text.strip()).replace(" per ", "/")
    if re.search(r"(\^|\*\*)\s*-?\d+/\d", text):
        raise GosError(f"'{text}' is ambiguous; put a fractional exponent in brackets, as in m^(1/2)")
    text = re.sub(r"(?<=[\w)])(?:\s+|\.(?!\d))(?=[\w(])|(?<=\))(?=[\w(])", "*", text)
    flat = text
    while (inner := re.sub(r"\(([^()]*)\)", "u", flat)) != flat:
        flat = inner
    if re.search(r"/.*(?<!\*)\*(?!\*)", flat):
        above, below = text.split("/", 1)
        raise GosError(
            f"'{text}' is ambiguous; write '{above}/({below})' if all after the / divides, or else put the divisor last"
        )
    return text


def _unit_factors(node: Expr, power: Fraction) -> Iterable[tuple[str | Fraction, Fraction]]:
    if abs(power) > values.MAX_EXPONENT:
        raise GosError(f"an exponent is beyond the limit of {values.MAX_EXPONENT}")
    if node.kind is Kind.PRODUCT:
        for side, factor in powered_factors(node):
            yield from _unit_factors(factor, power * side)
    elif node.kind is Kind.POWER and not names_in(node.args[1]):
        yield from _unit_factors(node.args[0], power * values.exponent(node.args[1], {}))
    elif node.kind in (Kind.NAME, Kind.NUMBER) and node.value:
        yield node.value, power
    else:
        raise GosError(f"'{shorten(to_text(node))}' is not a unit; a unit is a product of powers, such as kg*m/s^2")


def _product(powers: list[tuple[Fraction, Fraction]]) -> Fraction:
    sizes = [float(power) * values.log10(base) for base, power in powers]
    if max(map(abs, [sum(sizes), *sizes])) > 300:
        raise GosError("the unit's size is beyond the limit of 1e300")
    return math.prod((Fraction(base**power) for base, power in powers), start=Fraction(1))


@lru_cache(maxsize=1024)
def _look_up(symbol: str) -> Unit:
    """Pint takes half a second to start, so the base units and their usual multiples do without it."""
    for prefix, (long_prefix, decades) in _PREFIXES.items():
        if symbol.startswith(prefix) and (base := symbol.removeprefix(prefix)) in _PINT_NAMES:
            factor = Fraction(10) ** (decades - 3 if base == "g" else decades)
            dimension, named = "kg" if base == "g" else base, long_prefix + _PINT_NAMES[base]
            return Unit(symbol, factor, dimension={dimension: Fraction(1)}, named={named: Fraction(1)})
    return _from_pint(symbol)


def _from_pint(symbol: str) -> Unit:
    import pint

    registry = _registry()
    try:
        name = registry.get_name(symbol)
    except pint.PintError:
        if digits := re.fullmatch(r"(\D+)(\d)", symbol):
            match: str | None = f"{digits[1]}^{digits[2]}"
        else:
            match = nearest(symbol, _FAMILIAR.split(), 0.7) or nearest(symbol, dir(registry.get()), 0.85)
        hint = f"; did you mean '{match}'?" if match else "; a count of things needs no unit"
        raise GosError(f"unknown unit '{shorten(symbol, 60)}'{hint}") from None
    if not name:
        return Unit()
    if any(word in name for word in _LOGARITHMIC):
        raise GosError(f"'{symbol}' is a logarithmic unit; give the linear value")
    if symbol in _MISLEADING:
        raise GosError(f"'{symbol}' has another dimension in Pint than you may expect; write {_MISLEADING[symbol]}")
    if symbol == registry.get_symbol(name) + "s" and symbol not in _PLURALS:
        raise GosError(f"'{symbol}' is ambiguous; write '{symbol[:-1]} s' for a product, or else '{symbol[:-1]}'")
    container = registry.UnitsContainer({name: 1})
    dimension = {
        _BASE_UNITS.get(k, k.strip("[]")): values.rational(e) for k, e in registry.get_dimensionality(container).items()
    }
    # Pint's root unit of mass is the gram, and its factors carry rounding noise.
    size = float(registry.get_root_units(container, check_nonmult=False)[0]) * 1000.0 ** -float(dimension.get("kg", 0))
    if size <= 0:
        raise GosError(f"'{symbol}' is not a unit")
    short = float(f"{size:.12g}")
    factor = values.rational(short if math.isclose(short, size, rel_tol=1e-15) else size)
    return Unit(symbol, factor, _ZERO_POINTS.get(name, Fraction(0)), dimension, {name: Fraction(1)})
