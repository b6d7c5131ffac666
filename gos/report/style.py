"""What all figures share: safe labels, colours that colour-blind readers can tell apart, and saving."""

import io
import re
import sys
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from gos.errors import shorten
from gos.files import PathLike, check_output, write_bytes
from gos.runtime.progress import in_jupyter
from gos.scaling.formula import Formula
from gos.syntax.printing import latex_name

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#777777")
MARKERS = "sD^vPXo*"
REGIME, FAILED = "#FF5A1F", "#BBBBBB"
SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
DPI = 200


class _NotebookFigure(Figure):
    """Shows itself in a notebook, whether or not pyplot is set up there."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", 100)


def new_figure(width: float, height: float) -> Figure:
    """Through pyplot only if the program uses it, so that its show() finds the figure."""
    settings: dict[str, Any] = {"figsize": (width, height), "layout": "constrained"}
    if "matplotlib.pyplot" in sys.modules and not in_jupyter():
        return sys.modules["matplotlib.pyplot"].figure(**settings)
    return _NotebookFigure(**settings)


def save_figure(figure: Figure, path: PathLike, dpi: int = DPI) -> None:
    target = check_output(path, SUFFIXES)
    write_bytes(target, _rendered(figure, target.suffix[1:].lower(), dpi))


def _rendered(figure: Figure, file_format: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi)
    return buffer.getvalue()


def literal(text: str, width: int = 70) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return shorten(text, width).replace("$", r"\$")


@lru_cache(maxsize=1024)
def _mathematics(latex: str, fallback: str) -> str:
    if len(fallback) > 50 or r"\text" in latex:
        return literal(fallback, 50)
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return literal(fallback, 50)
    return f"${latex}$"


def symbol(name: str) -> str:
    return _mathematics(latex_name(name), name)


def group_label(name: str, formula: Formula) -> str:
    return f"{symbol(name)} = {_mathematics(formula.to_latex(), str(formula))}"


def quantity_label(name: str, unit: str) -> str:
    return symbol(name) if unit in ("", "1") else f"{symbol(name)} ({literal(unit)})"


def scaling_label(label: str) -> str:
    if label == "gos":
        return "GOS"
    names = label.split("=")
    if len(names) > 6:
        return r"$\lambda_i = 1$ for " + literal(",".join(re.sub("^lambda", "", name) for name in names[:-1]), 44)
    return " = ".join(name if name == "1" else symbol(name) for name in names)


def series(position: int, label: str, **changes: Any) -> dict[str, Any]:
    """The look of one of several lines. GOS is always black circles; each other line differs in two ways."""
    if label == "gos":
        return {"color": "black", "marker": "o", "markersize": 4.5, "zorder": 3, "linewidth": 1.4} | changes
    look = {"color": COLOURS[position % 6], "marker": MARKERS[position % len(MARKERS)], "markerfacecolor": "none"}
    return look | {"markersize": 7.5 - 0.7 * (position % 5), "linewidth": 1.0} | changes


def scale_for(values: np.ndarray) -> str:
    """Logarithmic for positive values that are spread more evenly that way."""
    ordered = np.unique(values)
    if len(ordered) < 2 or ordered[0] <= 0 or ordered[-1] < 5 * ordered[0]:
        return "linear"
    middle = float(np.median(ordered))
    return "log" if len(ordered) == 2 or middle < 0.8 * (ordered[0] + ordered[-1]) / 2 else "linear"
