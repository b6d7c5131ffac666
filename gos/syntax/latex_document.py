"""Puts sentences and blocks of formulas together as LaTeX that stays on the page."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from gos.syntax.latex import LATEX
from gos.syntax.latex_lines import LINE_WIDTH, broken, width_of
from gos.syntax.latex_text import OTHER_LETTERS, ROMANISING

_MOST_LINES_TOGETHER = 8  # a longer block may go on over the end of a page
_SEPARATOR = "\0"


class Display(NamedTuple):
    """Formulas below one another. In the environment align, each row has one &."""

    comment: str
    rows: Sequence[str]
    environment: str = "align"


Part = str | Display  # both are drafts


def latex_document(parts: Iterable[Part], names: Collection[str] = ()) -> str:
    """Its symbols also differ from these `names`. A display without rows is left out."""
    parts = [part for part in parts if isinstance(part, str) or part.rows]
    drafts = [draft for part in parts for draft in ([part] if isinstance(part, str) else part.rows)]
    whole = LATEX.finished(_SEPARATOR.join(drafts), names)
    texts = iter(whole.split(_SEPARATOR))
    lines = [ROMANISING] if OTHER_LETTERS in whole else []
    for part in parts:
        if isinstance(part, str):
            lines.append(next(texts))
        else:
            lines += _displayed(part._replace(rows=[next(texts) for _ in part.rows]))
    return "\n".join(lines)


def latex_formula(draft: str, names: Collection[str] = ()) -> str:
    """A document that is one formula, on one line and without an environment."""
    text = LATEX.finished(draft, names)
    return ROMANISING + text if OTHER_LETTERS in text else text


def _displayed(display: Display) -> list[str]:
    """If the rows are too wide as they are, they all start at the left, and the long ones are broken."""
    comment, lines, environment = display
    if width_of(r" \\ ".join(lines)) > LINE_WIDTH:
        environment = environment.replace("gather", "align")
        lines = [line for row in lines for line in _flush_left(broken(row))]
    body = [rf"\begin{{{environment}}}", "  " + " \\\\\n  ".join(lines), rf"\end{{{environment}}}"]
    if len(lines) > _MOST_LINES_TOGETHER:
        body = [r"\begingroup\allowdisplaybreaks", *body, r"\endgroup"]
    return [f"% {comment}", *body]


def _flush_left(lines: Sequence[str]) -> list[str]:
    """The row's number stands on its last line."""
    indented = [f"& {lines[0]}", *(rf"& \qquad {line}" for line in lines[1:])]
    return [*(rf"{line} \notag" for line in indented[:-1]), indented[-1]]
