"""Text as LaTeX that pdflatex compiles with its basic fonts."""

import itertools
import re
import unicodedata

from gos.syntax.alphabets import GREEK, romanised
from gos.syntax.notation import mark

# Those fonts lack most alphabets. A document that has them defines this command to give its first argument.
OTHER_LETTERS = r"\gosletters"
ROMANISING = rf"\providecommand{{{OTHER_LETTERS}}}[2]{{#2}}"

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "°": r"\ensuremath{^\circ}", "\n": " ",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}",
    "‰": r"\ensuremath{{}^{0}\!/\!_{00}}",
} | {letter: rf"\ensuremath{{\{command}}}" for letter, command in GREEK.items()}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0308\u030a\u030c\u0327", "`'^~=u\"rvc", strict=True))
_LONGEST_WORD = 20  # characters; a longer one is a formula, in which a line may break
_RAGGED_BREAK = r"\hfil\allowbreak\hfilneg{}"  # a line that ends there need not be full


def escape_latex(text: str) -> str:
    parts = []
    for is_lacking, run in itertools.groupby(text, lambda character: not _escaped(character)):
        letters = "".join(run)
        if is_lacking:
            parts.append(f"{OTHER_LETTERS}{{{letters}}}{{{escape_latex(''.join(map(romanised, letters)))}}}")
        else:
            parts += map(_escaped, letters)
    return "".join(parts)


def _escaped(character: str) -> str:
    """Nothing, if the fonts lack it."""
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    return f"\\{_ACCENTS[accent]}{{{letter}}}" if letter.isascii() and accent in _ACCENTS else ""


def latex_sentence(text: str) -> str:
    """The draft of a sentence that quotes formulas as they were typed."""
    return " ".join(map(_word, text.split(" ")))


def _word(word: str) -> str:
    """A name that is not ASCII cannot be shown as it was typed, so it is drawn as in the equations."""
    joint = _RAGGED_BREAK if len(word) > _LONGEST_WORD else ""
    parts = [joint]
    for part in re.findall(r"\w+|\W", word):
        parts.append(f"${mark(part)}$" if part.isidentifier() and not part.isascii() else escape_latex(part))
        if part in ("*", "/"):
            parts.append(joint)
    return "".join([*parts, joint])
