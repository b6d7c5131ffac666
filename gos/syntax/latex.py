"""Names, numbers, text and expressions as LaTeX, for the amsmath package."""

from collections.abc import Collection, Iterable

from gos.syntax.functions import FUNCTIONS
from gos.syntax.tree import Expr, Reciprocal
from gos.syntax.typesetting import GREEK, Notation, Typesetter, stem_and_subscript

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "°": r"\ensuremath{^\circ}", "\n": " ",
} | {letter: rf"\ensuremath{{\{command}}}" for letter, command in GREEK.items()}  # fmt: skip
_SIGNS = {
    "+": " + ", "-": " - ", "negative": "-", "*": r" \, ", "dot": r" \cdot ", "<-": r" \leftarrow ",
    "==": " = ", "!=": r" \ne ", "<": " < ", ">": " > ", "<=": r" \le ", ">=": r" \ge ",
    ",": ", ", ";": r",\ ", " ": " ", "gap": r" \quad ",
    "pi": r"\pi", "inf": r"\infty", "1j": r"\mathrm{i}", "d": r"\mathrm{d}", "partial": r"\partial",
    "grad": r"\nabla", "div": r"\nabla \cdot", "curl": r"\nabla \times", "laplacian": r"\nabla^2",
}  # fmt: skip


def to_latex(expr: Expr, partial: bool = False, hats: Collection[str] = ()) -> str:
    """The variables in `hats` are marked as scaled."""
    return Typesetter(_Latex(), partial, hats)(expr)


def escape_latex(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)


def latex_name(identifier: str) -> str:
    """`lambda1` as a Greek letter with a subscript, and so on. Anything else is set as escaped text."""
    if isinstance(identifier, Reciprocal):
        return latex_name(identifier.of) + "^{-1}"
    if not (parts := stem_and_subscript(identifier)):
        return rf"\text{{{escape_latex(identifier)}}}"
    stem, subscript = map(_word, parts)
    return f"{stem}_{{{subscript}}}" if subscript else stem


def _word(word: str) -> str:
    if (greek := GREEK.get(word, word)) in GREEK.values():
        return "\\" + greek
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"
    return word and rf"\text{{{escape_latex(word)}}}"


def latex_number(text: str) -> str:
    if "/" in text:
        return r"\frac{{{}}}{{{}}}".format(*text.split("/"))
    mantissa, _, power = text.partition("e")
    if not power:
        return r"\infty" if text == "inf" else text
    return (rf"{mantissa} \times " if mantissa != "1" else "") + f"10^{{{int(power)}}}"


class _Latex(Notation):
    def name(self, identifier: str, has_hat: bool = False) -> str:
        stem, bar, subscript = latex_name(identifier).partition("_{")
        return (rf"\hat{{{stem}}}" if has_hat else stem) + bar + subscript

    def number(self, text: str) -> str:
        return latex_number(text)

    def sign(self, key: str) -> str:
        return _SIGNS[key]

    def words(self, text: str) -> str:
        return rf"\text{{{escape_latex(text)}}}"

    def row(self, parts: Iterable[str]) -> str:
        return "".join(parts)

    def bracketed(self, inner: str) -> str:
        return rf"\left({inner}\right)"

    def fraction(self, above: str, below: str) -> str:
        return rf"\frac{{{above}}}{{{below}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def integral_sign(self, low: str, high: str) -> str:
        return rf"\int_{{{low}}}^{{{high}}}"

    def function(self, which: str, arguments: str) -> str:
        if which in FUNCTIONS:
            return FUNCTIONS[which].latex.replace("<name>", which).replace("<x>", arguments)
        return rf"\operatorname{{{escape_latex(which)}}}{self.bracketed(arguments)}"

    def cases(self, rows: Iterable[tuple[str, str]]) -> str:
        lines = r" \\ ".join(f"{value} & {test}" for value, test in rows)
        return rf"\begin{{cases}} {lines} \end{{cases}}"
