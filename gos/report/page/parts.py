"""What sections are made of: paragraphs, lists, tables, formulas, figures and files to save."""

import re
from base64 import b64encode
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gos.errors import GosError
from gos.exponents.formula import Formula
from gos.markup import Markup, joined, opening, tag
from gos.model.description import Description
from gos.syntax.lettering import Role
from gos.syntax.mathml import MathML
from gos.syntax.notation import mark
from gos.syntax.parser import parse
from gos.syntax.printing import to_text
from gos.syntax.tree import Expr
from gos.syntax.typesetting import Typesetter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MATHML = MathML()

_MOST_OPEN, _SHOWN_OF_MANY = 16, 10  # rows
_WIDEST_PIECE = 70  # symbols; what cannot break across lines must fit on paper
_DPI, _PIXELS_PER_INCH = 130, 80  # of a figure's file, and of its place on the page


class Section(NamedTuple):
    title: str
    blocks: Sequence[Markup]
    commands: Sequence[str] = ()  # that make it
    names: Collection[str] = ()  # of its model. Its symbols differ from those too that it does not show


def left_out(title: str, reason: str) -> Section:
    return Section(title, [tag("p", f"This part is left out, because {reason.rstrip('.')}.", class_="absent")])


def paragraph(*parts: str) -> Markup:
    return tag("p", *parts)


def titled(title: str, *blocks: Markup) -> list[Markup]:
    """Nothing, if the blocks are empty."""
    return [tag("h3", title), *blocks] if any(blocks) else []


def bullets(lines: Iterable[str]) -> Markup:
    return _folded("ul", [tag("li", line) for line in lines])


def table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> Markup:
    head = tag("tr", *(tag("th", heading) for heading in headings)) if headings else ""
    return _folded("table", [tag("tr", *(tag("td", cell) for cell in row)) for row in rows], head)


def formulas(rows: Iterable[str]) -> Markup:
    return _folded("div", [tag("div", row, class_="formula") for row in rows])


def _folded(element: str, rows: Sequence[Markup], head: str = "") -> Markup:
    """Most of a long list waits behind a click."""

    def whole(some: Sequence[Markup]) -> Markup:
        return tag("div", tag(element, head, *some), class_="rows")

    if len(rows) <= _MOST_OPEN:
        return whole(rows) if rows else Markup()
    more = tag("details", tag("summary", f"and {len(rows) - _SHOWN_OF_MANY} more"), whole(rows[_SHOWN_OF_MANY:]))
    return joined([whole(rows[:_SHOWN_OF_MANY]), more])


def code(text: str) -> Markup:
    """A formula as it was typed. A name that is not ASCII may look like another, so it is drawn as in the equations."""
    parts = re.split(r"(\w+)", text)
    return tag("code", *(symbol(part) if part.isidentifier() and not part.isascii() else part for part in parts))


def math(*parts: str) -> Markup:
    return tag("math", *parts, displaystyle="true")


def typeset(expr: Expr, model: Description | None = None, hats: Collection[str] = ()) -> Markup:
    is_partial = model is not None and len(model.symbols.independent) > 1
    return in_pieces(expr, Typesetter(MATHML, is_partial, hats), is_partial)


def in_pieces(expr: Expr, typesetter: Typesetter, is_partial: bool) -> Markup:
    """Each term is a formula of its own, since browsers break no line within one. A huge term is shown as typed."""
    pieces = typesetter.pieces(expr)
    if any(_width(MATHML.previewed(piece)) > _WIDEST_PIECE for piece in pieces):
        return code(to_text(expr, not is_partial))
    return joined([joined([math(piece), opening("wbr")]) for piece in pieces])


def _width(piece: str) -> float:
    """Roughly, in symbols. A fraction has two lines to spread over."""
    letters = sum(len(part.partition(">")[2]) for part in piece.split("<"))
    return letters * (0.6 if "<mfrac" in piece else 1)


def typeset_formula(formula: Formula, times_scaled: str = "") -> Markup:
    """The formula, or its product with a scaled variable."""
    try:
        expr = parse(str(formula))
    except GosError:  # it is too long to be read again
        if times_scaled:
            return joined([code(str(formula)), sign("dot"), math(mark(times_scaled, has_hat=True))])
        return code(str(formula))
    return math(Typesetter(MATHML).substitution(expr, times_scaled)) if times_scaled else typeset(expr)


def symbol(identifier: str, role: Role = Role.NAME) -> Markup:
    return math(Typesetter(MATHML).coefficient(identifier, role))


def sign(key: str) -> Markup:
    return math(MATHML.sign(key))


def amount(number: str, unit: str = "") -> Markup:
    return math(Typesetter(MATHML).amount(number, unit))


def typeset_unit(text: str) -> Markup:
    return math(Typesetter(MATHML).unit(text)) if text else joined(["a pure number"])


def picture(figure: "Figure", caption: str) -> Markup:
    from gos.report.style import discard, rendered  # Matplotlib takes long to import

    source = _address("image/png", rendered(figure, "png", _DPI))
    discard(figure)
    width, height = (str(round(inches * _PIXELS_PER_INCH)) for inches in figure.get_size_inches())
    image = opening("img", src=source, alt=caption.partition(". ")[0], width=width, height=height)
    return tag("figure", image, tag("figcaption", caption))


def download(label: str, file_name: str, text: str) -> Markup:
    return tag("a", label, href=_address("application/octet-stream", text.encode()), download=file_name, class_="save")


def _address(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{b64encode(data).decode()}"
