"""The notation of MathML Core, which browsers typeset without a script."""

import itertools
from collections.abc import Iterable

from gos.markup import Markup, joined, tag
from gos.syntax.alphabets import GREEK
from gos.syntax.notation import Notation

_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_BETWEEN = {
    "+": "+", "-": "−", "dot": "⋅", "<-": "←", "==": "=", "!=": "≠", "<": "<", ">": ">", "<=": "≤", ">=": "≥",
    ",": ",", ";": ",", "times": "×",
}  # fmt: skip
_SPACES = {"*": "0.17em", " ": "0", "gap": "1em", "unit": "0.25em"}
_SYMBOLS = {
    "inf": "∞", "1j": "i", "d": "d", "partial": "∂", "grad": "∇", "div": "∇⋅", "curl": "∇×", "/": "/", "unit dot": "⋅",
}  # fmt: skip


class MathML(Notation):
    """Each part is one element."""

    def letters(self, word: str) -> Markup:
        if word.isdigit():
            return tag("mn", word)
        return _upright(word) if word in GREEK and word.isupper() else tag("mi", word)

    def typed(self, text: str) -> Markup:
        return tag("mtext", text, class_="typed")

    def hatted(self, base: str) -> Markup:
        return tag("mover", base, tag("mo", "ˆ", stretchy="false"), accent="true")

    def subscripted(self, base: str, subscript: str) -> Markup:
        return tag("msub", base, subscript)

    def number(self, text: str) -> Markup:
        if text.startswith("-"):
            return self.row([self.sign("negative"), self.number(text[1:])])
        if "/" in text:
            return self.fraction(*map(self.number, text.split("/")))
        mantissa, _, power = text.partition("e")
        if not power:
            return self.sign("inf") if text == "inf" else tag("mn", text)
        decade = self.power(tag("mn", "10"), self.number(str(int(power))))
        return decade if mantissa == "1" else self.row([tag("mn", mantissa), self.sign("times"), decade])

    def sign(self, key: str) -> Markup:
        if key in _BETWEEN:
            return tag("mo", _BETWEEN[key], form="infix")  # also at the start of a piece
        if key in _SPACES:
            return tag("mspace", width=_SPACES[key])
        if key == "laplacian":
            return self.power(self.sign("grad"), tag("mn", "2"))
        return tag("mo", "−", form="prefix") if key == "negative" else _upright(_SYMBOLS[key])

    def words(self, text: str) -> Markup:
        return tag("mtext", text.replace(" ", "\N{NO-BREAK SPACE}"))

    def row(self, parts: Iterable[str]) -> Markup:
        return tag("mrow", joined(parts))

    def bracketed(self, inner: str) -> Markup:
        return self._fenced(inner, "()")

    def fraction(self, above: str, below: str) -> Markup:
        return tag("mfrac", above, below)

    def power(self, base: str, exponent: str) -> Markup:
        return tag("msup", base, exponent)

    def integral_sign(self, low: str, high: str) -> Markup:
        return tag("msubsup", tag("mo", "∫"), low, high)

    def function(self, which: str, arguments: str) -> Markup:
        if which in _FENCES:
            return self._fenced(arguments, _FENCES[which])
        return tag("msqrt", arguments) if which == "sqrt" else self.call(which, arguments)

    def call(self, which: str, arguments: str) -> Markup:
        return self.row([_upright(which), self.bracketed(arguments)])

    def cases(self, rows: Iterable[tuple[str, str]]) -> Markup:
        table = tag("mtable", *(tag("mtr", *(tag("mtd", cell) for cell in row)) for row in rows))
        return self.row([tag("mo", "{"), table])

    def _fenced(self, inner: str, fences: str) -> Markup:
        """Only what is tall needs them stretched, and without a font for mathematics that looks worse."""
        is_tall = any(f"<{element}" in inner for element in ("mfrac", "mtable", "msubsup"))
        left, right = map(_fence, fences, ("prefix", "postfix"), itertools.repeat(is_tall))
        return self.row([left, inner, right])


def _fence(character: str, form: str, is_tall: bool) -> Markup:
    return tag("mo", character, form=form, stretchy=str(is_tall).lower())


def _upright(text: str) -> Markup:
    return tag("mi", text, mathvariant="normal")
