"""Turns a unit as people type it into an expression that the parser reads."""

import re

from gos.errors import GosError
from gos.syntax.parser import NAME, NUMBER
from gos.units.registries import COUNT_PREFIX

_POWER = r"(?:\^|\*\*)\s*"
_SCALES = {
    "C": "degC", "celsius": "degC", "centigrade": "degC", "F": "degF", "fahrenheit": "degF",
    "K": "K", "kelvin": "K", "kelvins": "K", "R": "degR", "rankine": "degR",
}  # fmt: skip
_DEGREE = r"(?:°|(?<![^\W\d])deg(?:rees?|s)?\.?)"
# Words that make one name together, and would otherwise be multiplied.
_PHRASES = {
    r"(mm|cm|in|inch|ft|m)[ _]?(?:of )?(?:Hg|mercury)": r"\1_Hg",
    r"(mm|cm|in|inch|ft|m) (?:of )?(?:H2O|water)": r"\1H2O",
    r"(light|nautical|metric|short|long|fluid|electron)[ -](year|mile|ton|ounce|volt)s?": r"\1_\2",
    r"fl\.? oz": "fluid_ounce",
    r"(pound|kilogram)s?[ -]force": r"force_\1",
    r"(?:sq\.?|square) (\w+)": r"\1^2",
    r"(?:cu\.?|cubic) (\w+)": r"\1^3",
    r"(\w+) squared": r"\1^2",
    r"(\w+) cubed": r"\1^3",
    r"([kcdmunμ]?m|ft|in|mi|yd|s)([234])": r"\1^\2",
}


def with_operators(text: str) -> str:
    """Spell out the products that units leave implicit: `kg m` and `kg.m` become `kg*m`."""
    text = re.sub(r"\[(\w+)\]", rf" {COUNT_PREFIX}\1", _with_degrees(text))
    text = re.sub(r"\b(?:wt|vol|mol|mass|at)\.? ?%", "%", text).replace("%", " percent ").replace("‰", " permille ")
    for phrase, name in _PHRASES.items():
        text = re.sub(rf"(?<![^\W\d]){phrase}\b", name, text)
    text = text.replace("mm_Hg", "mmHg").replace("inch_Hg", "inHg").replace("inchH2O", "inH2O")
    text = re.sub(r"(?<=[^\W\d])(?<![\d.][eE])(-\d+)\b", r"^\1", text.replace("{", "(").replace("}", ")"))
    text = re.sub(r"(\^-?\d+)(?=[^\W\d])", r"\1 ", text)
    text = re.sub(r"(?<=\w)- ?(?=[^\W\d])", " ", text)  # as in N-m
    text = re.sub(r"^1?\s*per\b", "1/", text.strip()).replace(" per ", "/")
    if re.search(rf"{_POWER}-?\d+/\d+(?![\d.]|\s*[^\W\d])|{_POWER}-?1/\d", text):
        raise GosError(f"'{text}' is ambiguous; put a fractional exponent in brackets, as in m^(1/2)")
    # A number after a / belongs to the unit that follows it, as in mg/100 mL.
    text = re.sub(r"/\s*10(?:\^|\*\*)(-?\d+)(?= *[^\W\d])", r"/1e\1", text)
    text = re.sub(rf"/\s*((?>{NUMBER}))\s*({NAME}(?:{_POWER}-?\d+)?)", r"/(\1 \2)", text)
    return re.sub(r"(?<=[\w)])(?:\s+|\.(?!\d))(?=[\w(])|(?<=\))(?=[\w(])", "*", text)


def _with_degrees(text: str) -> str:
    """A degree before the name of a temperature scale is no angle."""

    def scale(found: re.Match[str]) -> str:
        name = _SCALES.get(found[2].lower()) or _SCALES[found[2].upper()]
        return f" delta_{name}" if found[1] and name in ("degC", "degF") else f" {name}"

    names = "|".join(_SCALES)
    text = re.sub(rf"(Δ\s*|\bdelta[ _])?{_DEGREE}(?:[\s*._-]*|\s+of\s+)(?i:({names}))\b", scale, text)
    if re.search(rf"{_DEGREE}[\s*._-]+(?:d|days?)\b(?!\s*(?:\^|\*\*)?\(?-)", text):
        raise GosError(f"'{text.strip()}' is ambiguous; write 'K day' for degree-days, or 'day deg' for an angle")
    return text.replace("°", " deg ")


def check_divisors(spelt: str) -> None:
    """Refuse `J/kg*K`: most people mean K to divide, but the rules of arithmetic say that it multiplies."""
    if (mended := _with_one_divisor(spelt)) != spelt:
        written, mended = (re.sub(rf"{COUNT_PREFIX}(\w+)", r"[\1]", text) for text in (spelt, mended))
        raise GosError(
            f"'{written}' is ambiguous; write '{mended}' if all after the / divides, or else put the divisor last"
        )


def _with_one_divisor(text: str) -> str:
    """The text with all that follows a / gathered into one divisor."""
    levels: list[list[str]] = [[]]
    for token in re.findall(r"\*\*|[()*/]|[^()*/]+", text):
        if token == "(":
            levels.append([])
        elif token == ")":
            inner = levels.pop()
            levels[-1].append(f"({_joined(inner)})")
        else:
            levels[-1].append(token)
    return _joined(levels[0])


def _joined(tokens: list[str]) -> str:
    first = tokens.index("/") if "/" in tokens else len(tokens)
    above, below = tokens[:first], tokens[first + 1 :]
    if "*" not in below:
        return "".join(tokens)
    return f"{''.join(above)}/({''.join('*' if token == '/' else token for token in below)})"
