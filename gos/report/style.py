"""What all figures share: safe labels, colours that colour-blind readers can tell apart, and saving."""

import io
import re
import sys
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from gos.engine.runtime.progress import in_jupyter
from gos.errors import shorten
from gos.exponents.formula import Formula
from gos.files import PathLike, check_output, write_bytes
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import latex_formula
from gos.syntax.lettering import Role
from gos.syntax.typesetting import Typesetter

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#777777")
MARKERS = "sD^vPXo*"
REGIME, FAILED = "#FF5A1F", "#BBBBBB"
SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
DPI = 200
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


class _NotebookFigure(Figure):
    """Shows itself in a notebook, whether or not pyplot is set up there."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", 100)


def new_figure(width: float, height: float, layout: str = "constrained") -> Figure:
    """Through pyplot only if the program uses it, so that its show() finds the figure."""
    settings: dict[str, Any] = {"figsize": (width, height), "layout": layout}
    if "matplotlib.pyplot" in sys.modules and not in_jupyter():
        return sys.modules["matplotlib.pyplot"].figure(**settings)
    return _NotebookFigure(**settings)


def discard(figure: Figure) -> None:
    """Keeps pyplot from showing a figure that was only a means to something else."""
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close(figure)


def save_figure(figure: Figure, path: PathLike, dpi: int = DPI) -> None:
    target = check_output(path, SUFFIXES)
    write_bytes(target, rendered(figure, target.suffix[1:].lower(), dpi))


def rendered(figure: Figure, file_format: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if file_format == "png" else {}  # twice as quick
    figure.savefig(buffer, format=file_format, dpi=dpi, **options)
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


def symbol(name: str, beside: Collection[str] = ()) -> str:
    """It is shown as typed if it would look like one of the names `beside` it."""
    return _mathematics(latex_formula(Typesetter(LATEX).coefficient(name, Role.NAME), beside), name)


def symbols(names: Collection[str]) -> list[str]:
    return [symbol(name, names) for name in names]


def group_label(name: str, formula: Formula) -> str:
    return f"{symbol(name)} = {_mathematics(formula.to_latex(), str(formula))}"


def quantity_label(name: str, unit: str, beside: Collection[str] = ()) -> str:
    return symbol(name, beside) if unit in ("", "1") else f"{symbol(name, beside)} ({literal(unit)})"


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


def plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Ticks for a logarithmic axis: 2, 5, 10 over a short range, and powers of ten over a long one."""
    decades = np.log10(high) - np.log10(low)
    is_plain = decades < 3 and low >= 1e-3 and high <= 1e5
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=10))
    axis.set_major_formatter(lambda value, _: f"{value:g}" if is_plain else _with_power_of_ten(value))
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(labelfontfamily=fonts_with_symbols())
    if decades > 4:
        axis.set_minor_locator(NullLocator())


def fonts_with_symbols() -> list[str]:
    """The user's font may lack superscripts, and then Matplotlib's own supplies them."""
    return [*rcParams["font.family"], "DejaVu Sans"]


def _with_power_of_ten(value: float) -> str:
    digit, exponent = f"{value:.0e}".split("e")
    return ("" if digit == "1" else f"{digit}×") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)


def scale_for(values: np.ndarray) -> str:
    """Logarithmic for positive values that are spread more evenly that way."""
    ordered = np.unique(values)
    if len(ordered) < 2 or ordered[0] <= 0 or ordered[-1] < 5 * ordered[0]:
        return "linear"
    middle = float(np.median(ordered))
    return "log" if len(ordered) == 2 or middle < 0.8 * (ordered[0] + ordered[-1]) / 2 else "linear"
