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


def section(title: str, rows: Iterable[Sequence[str]], most: int | None = None) -> list[str]:
    """Rows beyond the `most` are only counted."""
    rows = list(rows)
    lines = (
        table(rows)
        if most is None or len(rows) <= most + 1
        else [*table(rows[:most]), f"  and {len(rows) - most} more"]
    )
    return ["", title, *lines] if lines else []


def bullets(title: str, lines: Iterable[str], most: int | None = None) -> list[str]:
    return section(title, ([line] for line in lines), most)


def share_text(count: int, total: int) -> str:
    """Nearly all is not rounded to all, nor nearly none to none."""
    if 0 < count < 0.001 * total:
        return f"only {count:,}"
    return f"all but {total - count:,}" if 0.999 * total < count < total else f"{count / total:.1%}"


class Printable:
    """Shows the subclass's `__str__` at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
