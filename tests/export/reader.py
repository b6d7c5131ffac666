"""Reads LaTeX and MathML as a person reads the printed page. It shares no code with gos.

Both become a list of what is seen: characters, and tuples for what is raised, lowered or stacked. Spaces and fonts
are not seen, so digits side by side are one number, and letters side by side are the longest name that is known.
"""

import math
import re
import unicodedata
from xml.etree import ElementTree

_TWINS = str.maketrans("аеорсхуАВЕКМНОРСТХΑΒΕΚΜΝΟΡΤΧοГПФ−⋅", "aeopcxyABEKMHOPCTXABEKMNOPTXoΓΠΦ-·")
_SIGNS = {"cdot": "·", "times": "×", "le": "≤", "ge": "≥", "_": "_", "#": "#", "%": "%"}
_UNSEEN = {",", " ", "left", "right", "Bigl", "Bigr", "qquad", "quad", "notag"}
_FONTS = {"text", "texttt", "mathrm", "operatorname", "ensuremath"}
_ACCENTS = {"^": "\u0302", "'": "\u0301", '"': "\u0308"}
_FUNCTIONS = {
    "sin": math.sin,
    "exp": math.exp,
    "sqrt": math.sqrt,
    "abs": abs,
    "min": min,
    "max": max,
    "pow": math.pow,
    "if": lambda test, then, otherwise: then if test else otherwise,
}


def seen_in_latex(latex, has_fonts=False):
    """With `has_fonts`, other alphabets are drawn in their own letters."""
    tokens = iter(re.findall(r"\\(?:begin|end)\{cases\}|\\[A-Za-z]+|\\.|\S", latex))

    def group():
        seen = []
        for token in tokens:
            if token in ("}", r"\end{cases}"):
                break
            seen += item(token)
        return tuple(seen)

    def argument():
        return tuple(item(next(tokens)))

    def item(token):
        command = token[1:] if token.startswith("\\") else None
        if token == "{":
            return group()
        if token in ("^", "_"):
            return [(token, argument())]
        if command is None:
            return token.translate(_TWINS)
        if command == "begin{cases}":
            return [("cases", *(cell for row in _split(group(), "\n") for cell in _split(row, "&")))]
        if command == "frac":
            return [("frac", argument(), argument())]
        if command == "sqrt":
            return [("sqrt", argument())]
        if command == "gosletters":
            own, romanised = argument(), argument()
            return own if has_fonts else romanised
        if command == "hat" or command in _ACCENTS:
            return [*argument(), _ACCENTS.get(command, _ACCENTS["^"])]
        if command in _FONTS:
            return argument()
        if command in _UNSEEN:
            return []
        if command == "\\":
            return "\n"
        return _SIGNS.get(command) or _greek(command)

    return group()


def _greek(word):
    case = "CAPITAL" if word[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")


def seen_in_markup(element):
    parts = [seen_in_markup(child) for child in element]
    match element.tag:
        case "msup" | "msub":
            return (*parts[0], ("^" if element.tag == "msup" else "_", parts[1]))
        case "mover":
            return (*parts[0], _ACCENTS["^"])
        case "mfrac":
            return (("frac", *parts),)
        case "msqrt":
            return (("sqrt", sum(parts, ())),)
        case "mtable":
            return (("cases", *(seen_in_markup(cell) for row in element for cell in row)),)
    text = unicodedata.normalize("NFD", (element.text or "").translate(_TWINS))
    return (*(each for each in text if not each.isspace() and each != "{"), *sum(parts, ()))


def _split(seen, separator):
    parts = [[]]
    for each in seen:
        if each == separator:
            parts.append([])
        else:
            parts[-1].append(each)
    return list(map(tuple, parts))


def latex_rows(latex, has_fonts=False):
    """What is seen of each display's rows, split at each =. An indented line continues the one before."""
    displays = []
    for body in re.findall(r"\\begin\{(?:align|gather)\*?\}\n(.*?)\n\\end\{(?:align|gather)", latex, re.DOTALL):
        rows = re.sub(r"\\\\\n\s*& \\qquad", "", body).split("\\\\\n")
        seen = ([each for each in seen_in_latex(row, has_fonts) if each != "&"] for row in rows)
        displays.append([_split(row, "=") for row in seen])
    return displays


def page_rows(html):
    """The same of a page: its formulas, and then the rows of each table."""
    root = ElementTree.fromstring(re.sub(r"<style>.*?</style>|<wbr>|<img.*?>", "", html, flags=re.DOTALL))
    formulas = [_split(seen_in_markup(each), "=") for each in root.iterfind(".//div[@class='formula']")]
    sections = [formulas]
    for heading_and_tables in root.iterfind(".//div[@class='beside']/div"):
        rows = heading_and_tables.iter("tr")
        sections.append([[side for cell in row for side in _split(seen_in_markup(cell), "=")] for row in rows])
    return sections


def value_of(seen, known):
    """`known` has a number for what is seen of each name."""
    reader = _Reader(seen, {("π",): math.pi} | known)
    value = reader.comparison()
    assert not reader.rest, f"{reader.rest} is left of {seen}"
    return value


class _Reader:
    def __init__(self, seen, known):
        self.rest, self._known = tuple(seen), known

    def _takes(self, *start):
        is_there = self.rest[: len(start)] == start
        if is_there:
            self.rest = self.rest[len(start) :]
        return is_there

    def _layout(self, kind):
        if not self.rest or not isinstance(self.rest[0], tuple) or self.rest[0][0] != kind:
            return None
        parts, self.rest = self.rest[0][1:], self.rest[1:]
        return parts

    def comparison(self):
        left = self._sum()
        return left < self._sum() if self._takes("<") else left

    def _sum(self, closing=""):
        total = -self._product(closing) if self._takes("-") else self._product(closing)
        while self.rest[:1] in (("+",), ("-",)):
            total += self._product(closing) if self._takes("+") or not self._takes("-") else -self._product(closing)
        return total

    def _product(self, closing):
        value = self._power()
        while self.rest and self.rest[0] not in ("+", "-", ")", ",", "<", closing):
            if self._takes("/"):
                value /= self._power()
            else:
                _ = self._takes("·") or self._takes("×")
                value *= self._power()
        return value

    def _power(self):
        base = self._atom()
        exponent = self._layout("^")
        return math.pow(base, value_of(exponent[0], self._known)) if exponent else base

    def _atom(self):
        text = "".join(each if isinstance(each, str) else "?" for each in self.rest[:40])
        if number := re.match(r"[0-9.]+(e[-+]?[0-9]+)?", text):
            self.rest = self.rest[number.end() :]
            return float(number[0]) + self._mixed_fraction()
        for opening, closing, meaning in (("(", ")", float), ("|", "|", abs)):
            if self._takes(opening):
                value = self._sum(closing)
                assert self._takes(closing)
                return meaning(value)
        if parts := self._layout("frac"):
            is_a_derivative = all(part[0] == "d" and part[1:] in self._known for part in parts)
            return math.nan if is_a_derivative else value_of(parts[0], self._known) / value_of(parts[1], self._known)
        if parts := self._layout("sqrt"):
            return math.sqrt(value_of(parts[0], self._known))
        if parts := self._layout("cases"):
            assert not self.rest or self.rest[0] in ("+", "-", ")", ",", "|", "<"), "it seems part of the last case"
            return value_of(parts[0] if value_of(parts[1], self._known) else parts[2], self._known)
        return self._named()

    def _mixed_fraction(self):
        following = self.rest[0] if self.rest else ""
        if following[:1] == ("frac",) and all(str(each).isdigit() for part in following[1:] for each in part):
            return self._atom()
        return 0

    def _named(self):
        for name, function in _FUNCTIONS.items():
            if self._takes(*name, "("):
                arguments = [self.comparison()]
                while self._takes(","):
                    arguments.append(self.comparison())
                assert self._takes(")")
                return function(*arguments)
        for look in sorted(self._known, key=len, reverse=True):
            if self._takes(*look):
                return self._known[look]
        raise AssertionError(f"no name starts {self.rest}")
