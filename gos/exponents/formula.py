"""A pure number times a product of powers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from gos.errors import GosError
from gos.frozen import FrozenDict
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import latex_formula
from gos.syntax.parser import parse
from gos.syntax.products import combine
from gos.syntax.tree import ONE, Expr, Kind, name, number
from gos.syntax.typesetting import Typesetter
from gos.tables import Printable, table
from gos.units import Exponents, exponent_text, product_text


def power_of_ten(exponent: float) -> float:
    """10^exponent, which is infinite where a double cannot hold it."""
    try:
        return math.pow(10.0, exponent)
    except OverflowError:
        return math.inf


def simple_number(log_value: float) -> Fraction | None:
    """The number with this logarithm, if it is one that an equation may keep, such as 2 or 3/4."""
    if abs(log_value) > 2:
        return None
    value = Fraction(10**log_value).limit_denominator(12)
    return value if value.numerator <= 12 and math.isclose(value, 10**log_value, rel_tol=1e-12) else None


def decimal_text(log_value: float, digits: int = 6) -> str:
    """The number with this logarithm, even if it is beyond the range of a double."""
    if abs(log_value) < 300:
        return f"{10.0**log_value:.{digits}g}"
    decade = math.floor(log_value + 1e-9)
    return f"{10.0 ** (log_value - decade):.{digits}g}e{decade:+d}"


@dataclass(frozen=True, eq=False, repr=False)
class Formula(Printable):
    """A pure number times a product of powers, such as ``2*g*t^2/y``.

    Formulas can be multiplied, divided and raised to a power.

    Attributes
    ----------
    exponents : dict of str to Fraction
        The exponent of each symbol. Zeros are left out.
    log_factor : float
        The decimal logarithm of the pure number.

    Examples
    --------
    >>> reynolds = gos.pi_groups({"v": "m/s", "L": "m", "nu": "m^2/s"})["pi1"]
    >>> print(reynolds**2)
    v^2*L^2/nu^2
    >>> reynolds.exponents["nu"]
    Fraction(-1, 1)
    """

    exponents: Exponents = field(default_factory=dict)
    log_factor: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "exponents", FrozenDict(self.exponents))

    @staticmethod
    def product(parts: Iterable[tuple["Formula", Fraction | int]]) -> "Formula":
        """The product of formulas, each given with its power."""
        parts = list(parts)
        exponents = combine((formula.exponents, power) for formula, power in parts)
        return Formula(
            exponents, math.fsum(formula.log_factor * power for formula, power in parts if formula.log_factor)
        )

    @staticmethod
    def symbol(name: str) -> "Formula":
        """The formula that is one symbol."""
        return Formula({name: Fraction(1)})

    @property
    def factor(self) -> float:
        """The pure number."""
        value = power_of_ten(self.log_factor)
        short = float(f"{value:.12g}")  # 2, not the 2.0000000000000004 that its logarithm gives back
        return short if math.isclose(short, value, rel_tol=1e-15 * (2 + abs(self.log_factor))) else value

    def __mul__(self, other: "Formula") -> "Formula":
        return Formula.product([(self, 1), (other, 1)])

    def __truediv__(self, other: "Formula") -> "Formula":
        return Formula.product([(self, 1), (other, -1)])

    def __pow__(self, power: Fraction | int) -> "Formula":
        return Formula.product([(self, power)])

    def __hash__(self) -> int:
        return hash(frozenset(self.exponents.items()))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Formula)
            and self.exponents == other.exponents
            and math.isclose(self.log_factor, other.log_factor, rel_tol=1e-15, abs_tol=1e-14)
        )

    def substitute(self, formulas: Mapping[str, "Formula"]) -> "Formula":
        """The formula with these formulas in place of some symbols."""
        if formulas.keys().isdisjoint(self.exponents):
            return self
        parts = [(formulas.get(symbol) or Formula.symbol(symbol), e) for symbol, e in self.exponents.items()]
        return Formula.product([(Formula({}, self.log_factor), 1), *parts])

    def log_value(self, logs: Mapping[str, Any]) -> Any:
        """The logarithm of the value, from the logarithms of the symbols."""
        return self.log_factor + sum(float(exponent) * logs[symbol] for symbol, exponent in self.exponents.items())

    def _factor_text(self) -> str:
        text = decimal_text(self.log_factor)
        return "" if text == "1" else text

    def __str__(self) -> str:
        return product_text(self.exponents, self._factor_text())

    def to_latex(self) -> str:
        """The formula as LaTeX mathematics."""
        return latex_formula(Typesetter(LATEX)(as_powers(self)))


def under_one_root(formula: Formula) -> Formula:
    """The same product, with its half powers gathered into one symbol such as sqrt(g*L)."""
    halves = Formula({symbol: 2 * power for symbol, power in formula.exponents.items() if power.denominator == 2})
    if not halves.exponents:
        return formula
    side = 1 if any(power > 0 for power in halves.exponents.values()) else -1
    if not simple_number(formula.log_factor) and simple_number(2 * formula.log_factor):
        halves = Formula(halves.exponents, 2 * formula.log_factor)
    return formula / halves ** Fraction(1, 2) * Formula.symbol(f"sqrt({halves**side})") ** side


def as_powers(formula: Formula) -> Expr:
    """A formula as it is typeset on one line, with its negative powers last."""
    positive_first = sorted(formula.exponents.items(), key=lambda item: item[1] < 0)
    factor = number(Fraction(decimal_text(formula.log_factor)))
    factors = [_power(symbol, exponent) for symbol, exponent in positive_first]
    if factor != ONE or not factors:
        factors.insert(0, factor)
    return Expr(Kind.PRODUCT, (1,) * len(factors), factors) if len(factors) > 1 else factors[0]


def as_fraction(formula: Formula) -> Expr:
    """A formula as it is typeset with a fraction bar in place of negative powers."""
    powers = formula.exponents.items()
    above = as_powers(Formula({symbol: power for symbol, power in powers if power > 0}, formula.log_factor))
    below = as_powers(Formula({symbol: -power for symbol, power in powers if power < 0}))
    return above if below == ONE else Expr(Kind.PRODUCT, (1, -1), [above, below])


def _power(symbol: str, exponent: Fraction) -> Expr:
    """A derived parameter is named by its own text, such as T0 - Tinf."""
    try:
        base = name(symbol) if symbol.isidentifier() else parse(symbol)
    except GosError:
        base = name(symbol)
    return base if exponent == 1 else Expr(Kind.POWER, None, [base, parse(exponent_text(exponent))])


class Groups(Printable, dict[str, Formula]):
    """A dictionary from the names of dimensionless groups to their formulas.

    Examples
    --------
    >>> gos.load("projectile").system.groups
    pi1  =  v0/(g^(1/2)*R^(1/2))
    pi2  =  h0/R
    """

    def __str__(self) -> str:
        return "\n".join(table(([name, "=", str(formula)] for name, formula in self.items()), "")) or "no groups"
