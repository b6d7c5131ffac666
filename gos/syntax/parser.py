"""Text to expression trees. Text is only ever parsed, never evaluated."""

import re
import unicodedata
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args

from gos.errors import GosError, shorten
from gos.syntax.tree import IMAGINARY, Expr, Kind, name

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 150
MAX_DIGITS = 400

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_GRAMMAR = rf"""
?start: test | equation | located
located: equation _AT place (("," | _AND) place)*
place: NAME "=" sum
equation: sum "=" sum
?test: conjunction (_OR conjunction)*
?conjunction: comparison (_AND comparison)*
?comparison: sum (RELATION sum)*
sum: SIGN? product (SIGN product)*
?product: power (TIMES signed)*
?signed: power | SIGN signed -> sum
?power: postfix (_POWER signed)?
?postfix: NUMBER -> number
    | IMAGINARY -> imaginary
    | "(" test ")"
    | callable
    | callable "(" test ("," test)* ")" -> call
?callable: NAME -> name
    | NAME PRIMES -> primed
    | "(" test ")" PRIMES -> primed
    | NAME "(" test ("," test)* ")" -> function

_AT: /at\b/
_AND: /and\b/ | "&&"
_OR: /or\b/ | "||"
_POWER.2: "^" | "**"
RELATION.2: "<=" | ">=" | "==" | "!=" | "<" | ">"
SIGN: "+" | "-"
TIMES: "*" | "/"
PRIMES: /'+/
IMAGINARY.2: /{NUMBER}j\b/
NUMBER: /{NUMBER}/
NAME: /{NAME}/
%ignore /\s+/
"""

_NOT_ARITHMETIC = re.compile(r"[<>=&|]|(?<![^\W\d])(?:and|or|at)\b")
_BRACKET_OR_SIGN = re.compile(r"[-+()]|\b[0-9]+\.?[eE][-+]")  # the sign of a number's exponent is passed over

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁄·", "0123456789+-/.")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙•∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("’‘′´ʼʹ`", "'")
    | dict.fromkeys('″”“"', "''")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad", "")
    | {"‴": "'''", "≤": "<=", "≥": ">=", "≠": "!=", "º": "°", "˚": "°", "∞": "inf", "ˆ": "^"}
)


def plain(text: str) -> str:
    """Typeset text as it would be typed on a keyboard: `m/s²` becomes `m/s^2`."""
    if text.isascii() and '"' not in text:
        return text
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    return unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))


def split_list(text: str) -> list[str]:
    """The parts between the commas that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def read_name(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(NAME, identifier := plain(text).strip()):
        raise GosError(f"'{shorten(str(text), 60)}' is not a name: use letters, digits and _, starting with a letter")
    return identifier


def read_number(text: str) -> Fraction:
    """A decimal literal as an exact fraction, if a double can hold it."""
    if len(text) > MAX_DIGITS:
        raise GosError(f"a number has more than the limit of {MAX_DIGITS} digits")
    if not re.split("[eE]", text)[0].strip("+-0."):
        return Fraction(0)
    if not 1e-307 <= abs(float(text)) <= 1.79e308:
        raise GosError(f"the number {text} is outside the limits of 1e-307 to 1e308")
    return Fraction(text)


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    def number(self, token: Token) -> Expr:
        return Expr(Kind.NUMBER, read_number(token))

    def imaginary(self, token: Token) -> Expr:
        size = self.number(Token("NUMBER", token[:-1]))
        return IMAGINARY if size.value == 1 else Expr(Kind.PRODUCT, (1, 1), [size, IMAGINARY])

    def name(self, token: Token) -> Expr:
        return name(str(token))

    def primed(self, target: Token | Expr, primes: Token) -> Expr:
        return _node(Kind.DERIVATIVE, (None, len(primes)), [name(str(target)) if isinstance(target, str) else target])

    def function(self, token: Token, *args: Expr) -> Expr:
        return _node(Kind.CALL, str(token), args)

    def call(self, target: Expr, *places: Expr) -> Expr:
        return _node(Kind.APPLIED, None, [target, *places])

    def power(self, base: Expr, exponent: Expr) -> Expr:
        return _node(Kind.POWER, None, [base, exponent])

    def product(self, *items: Any) -> Expr:
        return _node(Kind.PRODUCT, (1, *(1 if op == "*" else -1 for op in items[1::2])), items[::2])

    def sum(self, *items: Any) -> Expr:
        if isinstance(items[0], Expr):
            items = ("+", *items)
        signs = tuple(1 if sign == "+" else -1 for sign in items[::2])
        return items[1] if signs == (1,) else _node(Kind.SUM, signs, items[1::2])

    def comparison(self, *items: Any) -> Expr:
        links = [_node(Kind.COMPARISON, str(items[i]), [items[i - 1], items[i + 1]]) for i in range(1, len(items), 2)]
        return links[0] if len(links) == 1 else self.conjunction(*links)

    def conjunction(self, *tests: Expr) -> Expr:
        return _node(Kind.CALL, "and", tests)

    def test(self, *tests: Expr) -> Expr:
        return _node(Kind.CALL, "or", tests)

    def equation(self, left: Expr, right: Expr) -> Expr:
        return _node(Kind.EQUATION, None, [left, right])

    def place(self, variable: Token, value: Expr) -> tuple[str, Expr]:
        return str(variable), value

    def located(self, equation: Expr, *places: tuple[str, Expr]) -> Expr:
        return _node(Kind.AT, tuple(variable for variable, _ in places), [equation, *(value for _, value in places)])


def _node(kind: Kind, value: Any, args: Any) -> Expr:
    node = Expr(kind, value, args)
    if node.depth > MAX_DEPTH:
        raise GosError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
    return node


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", transformer=_Builder())


@lru_cache(maxsize=4096)
def parse(text: str) -> Expr:
    """Parse an expression, a comparison or an equation. Names are not looked up."""
    if len(text) > MAX_CHARACTERS:
        raise GosError(f"it is longer than the limit of {MAX_CHARACTERS:,} characters")
    text = " ".join(plain(text).split())
    _check_brackets(text)
    if equation := _term_by_term(text):
        return equation
    try:
        tree: Any = _parser().parse(text)
    except UnexpectedInput as error:
        raise GosError(_explain(text, error)) from None
    return tree


def _term_by_term(text: str) -> Expr | None:
    """An equation with a plain sum on its right. The equations of a network share terms, which are then parsed once."""
    left, _, right = text.partition(" = ")
    if not right or _NOT_ARITHMETIC.search(f"{left} {right}"):
        return None
    right, cuts, depth = right if right[0] == "-" else f"+{right}", [0], 0
    for mark in _BRACKET_OR_SIGN.finditer(right, 1):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if mark[0] in ("+", "-") and not depth:
            cuts.append(mark.start())
    signs = tuple(1 if right[cut] == "+" else -1 for cut in cuts)
    terms = (right[cut + 1 : end].strip() for cut, end in zip(cuts, [*cuts[1:], None], strict=True))
    with suppress(GosError):  # the sign may be within a term, as in a*-b; or the whole text gives a better message
        if len(cuts) > 1:
            return _node(Kind.EQUATION, None, [parse(left), _node(Kind.SUM, signs, list(map(parse, terms)))])
    return None


def _check_brackets(text: str) -> None:
    depth = 0
    for bracket in re.finditer("[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if depth > MAX_DEPTH:
            raise GosError(f"its brackets are nested deeper than the limit of {MAX_DEPTH} levels")
        if depth < 0:
            raise GosError(f"the ')' at column {bracket.end()} closes no bracket")
    if depth:
        raise GosError("a '(' is never closed")


def _explain(text: str, error: UnexpectedInput) -> str:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return "it ends too early" if text else "it is empty"
    at = error.pos_in_stream or 0
    before, after = text[:at].rstrip(), text[at:]
    near, ahead = before[-30:], after[:30]
    if after[0] == "," and re.search(r"\d$", before) and re.match(r",\d", after):
        return f"a comma is not a decimal point; write '{near}.{ahead[1:]}', or leave out a thousands separator"
    if re.search(r"[\w)'.]$", before) and re.match(r"[\w(]", after):
        return f"an operator is missing at column {at + 1}; for a product write '{near}*{ahead}'"
    if after[0] in "[]{}":
        return f"unexpected '{after[0]}' at column {at + 1}; use round brackets"
    return f"unexpected {after[0]!r} at column {at + 1}" + (f", after '{near}'" if near else "")
