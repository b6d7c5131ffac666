"""The notation of LaTeX, for the amsmath package."""

from collections.abc import Iterable

from gos.syntax.alphabets import GREEK
from gos.syntax.functions import FUNCTIONS
from gos.syntax.latex_lines import LINE_WIDTH, width_of
from gos.syntax.latex_text import escape_latex
from gos.syntax.notation import Notation

_WIDEST_UNBROKEN = 0.75 * LINE_WIDTH  # it leaves room for an indent, a sign, and names that are set as typed
_MOST_CASES = 20  # about half a page

_SIGNS = {
    "+": " + ", "-": " - ", "negative": "-", "*": r" \, ", "dot": r" \cdot ", "<-": r" \leftarrow ",
    "==": " = ", "!=": r" \ne ", "<": " < ", ">": " > ", "<=": r" \le ", ">=": r" \ge ",
    ",": ", ", ";": r",\ ", " ": " ", "gap": r" \quad ",
    "/": "/", "unit": r"\ ", "unit dot": r"{\cdot}",
    "inf": r"\infty", "1j": r"\mathrm{i}", "d": r"\mathrm{d}", "partial": r"\partial",
    "grad": r"\nabla", "div": r"\nabla \cdot", "curl": r"\nabla \times", "laplacian": r"\nabla^2",
}  # fmt: skip


class _Latex(Notation):
    def fits(self, draft: str) -> bool:
        return draft.count(r" \\ ") < _MOST_CASES and width_of(self.previewed(draft)) <= _WIDEST_UNBROKEN

    def letters(self, word: str) -> str:
        if word in GREEK:
            return "\\" + GREEK[word]
        if word.isascii() and word.isalnum():
            return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"
        return self.words(word)

    def typed(self, text: str) -> str:
        return rf"\text{{\texttt{{{escape_latex(text)}}}}}"

    def hatted(self, base: str) -> str:
        return rf"\hat{{{base}}}"

    def subscripted(self, base: str, subscript: str) -> str:
        return f"{base}_{{{subscript}}}"

    def number(self, text: str) -> str:
        if "/" in text:
            return self.fraction(*text.split("/"))
        mantissa, _, power = text.partition("e")
        if not power:
            return self.sign("inf") if text == "inf" else text
        return (rf"{mantissa} \times " if mantissa != "1" else "") + f"10^{{{int(power)}}}"

    def sign(self, key: str) -> str:
        return _SIGNS[key]

    def words(self, text: str) -> str:
        return rf"\text{{{escape_latex(text)}}}"

    def row(self, parts: Iterable[str]) -> str:
        return "".join(parts)

    def bracketed(self, inner: str) -> str:
        """A line cannot break between brackets that stretch."""
        return rf"\left({inner}\right)" if self.fits(inner) else rf"\Bigl({inner}\Bigr)"

    def fraction(self, above: str, below: str) -> str:
        return rf"\frac{{{above}}}{{{below}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def integral_sign(self, low: str, high: str) -> str:
        return rf"\int_{{{low}}}^{{{high}}}"

    def function(self, which: str, arguments: str) -> str:
        if which in FUNCTIONS and (form := FUNCTIONS[which].latex) and self.fits(arguments):
            return form.replace("<x>", arguments)
        return self.call(which, arguments)

    def call(self, which: str, arguments: str) -> str:
        return rf"\operatorname{{{escape_latex(which)}}}{self.bracketed(arguments)}"

    def cases(self, rows: Iterable[tuple[str, str]]) -> str:
        lines = r" \\ ".join(f"{value} & {test}" for value, test in rows)
        return rf"\begin{{cases}} {lines} \end{{cases}}"


LATEX = _Latex()
