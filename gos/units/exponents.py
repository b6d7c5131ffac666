"""Products of powers, as a mapping from each symbol to its exponent."""

import re
from collections.abc import Mapping
from fractions import Fraction

from gos.syntax.parser import NAME

Exponents = Mapping[str, Fraction]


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
        is_bare = re.fullmatch(rf"{NAME}|\[\w+\]", symbol) or (symbol.startswith("sqrt(") and is_closed(symbol))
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
