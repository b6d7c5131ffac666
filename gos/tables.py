"""Aligned text, and objects that print it in a terminal and in Jupyter."""

from collections.abc import Iterable, Sequence
from html import escape

_WIDEST_ALIGNED_CELL = 60


def table(rows: Iterable[Sequence[str]], indent: str = "  ") -> list[str]:
    """Lines with aligned columns. A very long cell shifts its own row only."""
    rows = list(rows)
    widths = [
        max((len(cell) for cell in column if len(cell) <= _WIDEST_ALIGNED_CELL), default=0)
        for column in zip(*rows, strict=True)
    ]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def section(title: str, rows: Iterable[Sequence[str]]) -> list[str]:
    lines = table(rows)
    return ["", title, *lines] if lines else []


def bullets(title: str, lines: Iterable[str]) -> list[str]:
    return section(title, ([line] for line in lines))


class Printable:
    """Shows the subclass's `__str__` at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
