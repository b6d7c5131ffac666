"""Estimates how wide LaTeX mathematics is, and breaks it into lines, which LaTeX does not do in a display."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

# In ems. A line of the class article has 32 to 35, and some go to the equation's number.
LINE_WIDTH = 29.0
_INDENT = 2.0  # of a continued line
_SCRIPT = 0.8  # the size of an exponent, with the space after it

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|.", re.DOTALL)
_OPENING = {"{", r"\begin{cases}"}
_CLOSING = {"}", r"\end{cases}"}
_STACKED = {r"\frac", r"\gosletters"}  # as wide as the wider of two arguments
_RELATIONS = {"=", "<", ">", r"\le", r"\ne", r"\ge", r"\leftarrow", r"\quad"}
_COSTS = dict.fromkeys([*_RELATIONS, "+", "-"], 0) | {r"\,": 1, r"\cdot": 1}  # of starting a line with each
_WIDTHS = {
    **dict.fromkeys([" ", r"\text", r"\texttt", r"\mathrm", r"\ensuremath", r"\hat"], 0.0),
    **dict.fromkeys([r"\,", r"\left", r"\right", r"\Bigl", r"\Bigr", r"\operatorname", r"\frac"], 0.25),
    **dict.fromkeys([*_RELATIONS, "+", "-", r"\times", r"\sqrt", r"\int", r"\begin{cases}"], 1.35),
    **dict.fromkeys("mwMW", 1.0),
    **dict.fromkeys("0123456789.,()", 0.5),
}
_CAPITAL, _SMALL_LETTER, _OTHER_COMMAND, _IDEOGRAPH = 0.85, 0.55, 0.75, 1.0


def width_of(latex: str) -> float:
    """In ems, and rather too much than too little. Rows with & in them count as a table."""
    return _width_of_group(iter(_TOKEN.findall(latex)))


def _width_of_group(tokens: Iterator[str]) -> float:
    rows = [[0.0]]
    for token in tokens:
        if token in _CLOSING:
            break
        if token == "\\\\":
            rows.append([0.0])
        elif token == "&":
            rows[-1].append(0.0)
        else:
            rows[-1][-1] += _width_of_item(token, tokens)
    columns = [max(column) for column in itertools.zip_longest(*rows, fillvalue=0.0)]
    return sum(columns) + len(columns) - 1


def _width_of_item(token: str, rest: Iterator[str]) -> float:
    if token in _OPENING:
        return _WIDTHS.get(token, 0.0) + _width_of_group(rest)
    if token in _STACKED:
        return _WIDTHS.get(token, 0.0) + max(_width_of_item(next(rest), rest), _width_of_item(next(rest), rest))
    if token in ("^", "_"):
        return _SCRIPT * _width_of_item(next(rest), rest)
    if token in _WIDTHS:
        return _WIDTHS[token]
    if len(token) > 1:
        return _OTHER_COMMAND
    if unicodedata.east_asian_width(token) == "W":
        return _IDEOGRAPH
    return _CAPITAL if token.isupper() else _SMALL_LETTER


class _Stretch(NamedTuple):
    text: str
    width: float
    cost: int  # of starting a line with it


def broken(row: str) -> list[str]:
    """The lines of a row, without its &. A line ends before a sum's term rather than within it."""
    pieces, lines = _pieces(row), list[str]()
    start = 0
    while start < len(pieces):
        end = _end_of_line(pieces, start, LINE_WIDTH - _INDENT if lines else LINE_WIDTH)
        line = "".join(piece.text for piece in pieces[start:end]).strip(" ")
        lines.append(re.sub(r"^\\,", r"\\cdot", line))  # a space cannot show that a product goes on
        start = end
    return lines


def _end_of_line(pieces: list[_Stretch], start: int, room: float) -> int:
    """The cheapest break among those that fill a third of the line, and the last of equals."""
    used, best = 0.0, start + 1
    for end in range(start + 1, len(pieces) + 1):
        is_too_short = used < room / 3
        used += pieces[end - 1].width
        if used > room:
            break
        if end == len(pieces):
            return end
        if is_too_short or pieces[end].cost <= pieces[best].cost:
            best = end
    return best


def _pieces(row: str) -> list[_Stretch]:
    """The row, cut at each operator that stands outside all braces and all brackets that stretch."""
    texts, costs = [""], [0]
    groups = brackets = 0
    for before, token in itertools.pairwise(["", *_TOKEN.findall(row)]):
        if groups == 0 and token == "&":
            continue
        follows_an_operator = texts[-1].strip(" ") in _COSTS
        if groups == 0 and not follows_an_operator and (cost := _cost_of_break(before, token)) is not None:
            texts.append("")
            costs.append(2 * brackets + cost)
        texts[-1] += token
        groups += (token in _OPENING or token == r"\left") - (token in _CLOSING or token == r"\right")
        brackets += (token == r"\Bigl") - (token == r"\Bigr")
    return [_Stretch(text, width_of(text), cost) for text, cost in zip(texts, costs, strict=True)]


def _cost_of_break(before: str, token: str) -> int | None:
    """An operator has a space before it, which the sign of a first term and the dots in a unit have not."""
    if before == "," or (before == " " and token == r"\text"):
        return 0
    return _COSTS.get(token) if before in (" ", "&") else None
