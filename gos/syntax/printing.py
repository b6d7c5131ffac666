"""Expression trees as text that parses back, and as LaTeX."""

import re
from collections.abc import Collection
from decimal import Decimal, localcontext
from fractions import Fraction

from gos.syntax.functions import FUNCTIONS
from gos.syntax.parser import NAME
from gos.syntax.tree import Expr, Kind, Reciprocal, event_parts, is_branch, is_tabulated, names_in, signed_terms

_LOOSEST, _CONJUNCTION, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(7)

_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
    phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega hbar"""
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩħ", _GREEK_NAMES.split(), strict=True))
_LATEX_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "°": r"\ensuremath{^\circ}", "\n": " ",
} | {letter: rf"\ensuremath{{\{command}}}" for letter, command in _GREEK.items()}  # fmt: skip
_LATEX_OPERATORS = {"grad": r"\nabla", "div": r"\nabla \cdot", "curl": r"\nabla \times", "laplacian": r"\nabla^2"}
_EVENT_WORDS = {
    "test": "when",
    "at": "at",
    "every": "every",
    "count": "count",
    "delay": "after",
    "priority": "priority",
}
_LATEX_RELATIONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}


def _binding(expr: Expr) -> int:
    match expr.kind:
        case Kind.SUM:
            return _SUM
        case Kind.PRODUCT:
            return _PRODUCT
        case Kind.POWER:
            return _POWER
        case Kind.COMPARISON:
            return _COMPARISON
        case Kind.CALL if expr.value in ("and", "or"):
            return _CONJUNCTION if expr.value == "and" else _LOOSEST
        case Kind.NUMBER if "/" in number_text(expr.value):
            return _PRODUCT
        case Kind.COEFFICIENT if not re.fullmatch(NAME, expr.value):
            return _SUM
    return _ATOM


def number_text(value: Fraction) -> str:
    """A decimal if one is exact, otherwise a quotient."""
    with localcontext(prec=60):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    if decimal != value:
        return f"{value.numerator}/{value.denominator}"
    return f"{decimal:f}" if -5 < decimal.adjusted() < 7 else f"{decimal:e}".replace("e+", "e")


def to_text(expr: Expr, primes: bool = True) -> str:
    """The model-file syntax. Primes are only unambiguous with one independent variable."""

    def text(node: Expr, needed: int = _LOOSEST) -> str:
        return f"({bare(node)})" if _binding(node) < needed else bare(node)

    def bare(node: Expr) -> str:
        args = node.args
        match node.kind:
            case Kind.NUMBER:
                return number_text(node.value)
            case Kind.SUM:
                return _signed([(sign, text(term, _PRODUCT)) for sign, term in signed_terms(node)])
            case Kind.PRODUCT:
                product = text(args[0], _PRODUCT)
                for side, arg in zip(node.value[1:], args[1:], strict=True):
                    product += ("*" if side > 0 else "/") + text(arg, _POWER)
                return product
            case Kind.POWER:
                return f"{text(args[0], _ATOM)}^{text(args[1], _ATOM)}"
            case Kind.COMPARISON | Kind.EQUATION:
                return f"{text(args[0], _SUM)} {node.value or '='} {text(args[1], _SUM)}"
            case Kind.CALL if node.value in ("and", "or"):
                return f" {node.value} ".join(text(arg, _binding(node) + 1) for arg in args)
            case Kind.CALL:
                return f"{node.value}({', '.join(map(text, args))})"
            case Kind.DERIVATIVE:
                variable, order = node.value
                if primes and (order < 5 or variable is None):
                    return (text(args[0]) if args[0].kind is Kind.NAME else f"({text(args[0])})") + "'" * order
                by = f"{variable}, {order}" if order > 1 else variable
                return f"diff({text(args[0])}, {by})"
            case Kind.APPLIED:
                return f"{text(args[0], _ATOM)}({', '.join(map(text, args[1:]))})"
            case Kind.EVENT:
                timing, assignments = event_parts(node)
                clauses = [f"{_EVENT_WORDS[role]} {text(part)}" for role, part in timing.items()]
                changes = " and ".join(f"{text(target)} = {text(value)}" for target, value in assignments)
                return f"{', '.join(clauses)}, set {changes}"
            case Kind.AT:
                places = (f"{variable} = {text(arg)}" for variable, arg in zip(node.value, args[1:], strict=True))
                return f"{text(args[0])} at {', '.join(places)}"
        return str(node.value)

    return text(expr)


def _signed(terms: list[tuple[int, str]]) -> str:
    first = f"-{terms[0][1]}" if terms[0][0] < 0 else terms[0][1]
    return first + "".join((" + " if sign > 0 else " - ") + term for sign, term in terms[1:])


def escape_latex(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(character, character) for character in text)


def latex_name(identifier: str) -> str:
    """`lambda1` as a Greek letter with a subscript, and so on. Anything else is set as escaped text."""
    if isinstance(identifier, Reciprocal):
        return latex_name(identifier.of) + "^{-1}"
    parts = re.fullmatch(r"([^\W\d_]+)_?(\w*)", identifier)
    if not parts or identifier.endswith("_"):
        return rf"\text{{{escape_latex(identifier)}}}"
    stem, subscript = map(_latex_word, parts.groups())
    return f"{stem}_{{{subscript}}}" if subscript else stem


def _latex_word(word: str) -> str:
    if (greek := _GREEK.get(word, word)) in _GREEK.values():
        return "\\" + greek
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"
    return word and rf"\text{{{escape_latex(word)}}}"


def latex_number(text: str) -> str:
    if "/" in text:
        return r"\frac{{{}}}{{{}}}".format(*text.split("/"))
    mantissa, _, power = text.partition("e")
    if not power:
        return r"\infty" if text == "inf" else text
    return (rf"{mantissa} \times " if mantissa != "1" else "") + f"10^{{{int(power)}}}"


def to_latex(expr: Expr, partial: bool = False, hats: Collection[str] = ()) -> str:
    """LaTeX for amsmath. The variables in `hats` are marked as scaled."""

    def symbol(identifier: str) -> str:
        stem, bar, subscript = latex_name(identifier).partition("_{")
        return (rf"\hat{{{stem}}}" if identifier in hats else stem) + bar + subscript

    def latex(node: Expr, needed: int = _LOOSEST) -> str:
        loose = _binding(node) < needed and node.kind is not Kind.COEFFICIENT
        if needed == _ATOM and not loose:
            loose = node.kind is Kind.DERIVATIVE or (not node.args and "^" in bare(node))
        return rf"\left({bare(node)}\right)" if loose else bare(node)

    def row(factors: list[Expr]) -> str:
        if len(factors) == 1:
            return latex(factors[0])
        joints = ["", *(r" \cdot " if f.kind is Kind.NUMBER else r" \, " for f in factors[1:])]
        return "".join(joint + latex(factor, _PRODUCT) for joint, factor in zip(joints, factors, strict=True))

    def fraction(above: list[Expr], below: list[Expr]) -> str:
        """Variables and their derivatives stand beside a fraction of coefficients, not in it."""
        beside = [] if names_in(*below) else [factor for factor in above if names_in(factor)]
        on_top = [factor for factor in above if factor not in beside]
        quotient = rf"\frac{{{row(on_top) if on_top else 1}}}{{{row(below)}}}"
        return r" \, ".join([quotient, *(latex(factor, _PRODUCT) for factor in beside)])

    def places(node: Expr) -> str:
        return r",\ ".join(f"{symbol(v)} = {latex(arg)}" for v, arg in zip(node.value, node.args[1:], strict=True))

    def function(which: str, args: tuple[Expr, ...]) -> str:
        if which in _LATEX_OPERATORS:
            return f"{_LATEX_OPERATORS[which]} {latex(args[0], _ATOM)}"
        if which in FUNCTIONS:
            return FUNCTIONS[which].latex.replace("<name>", which).replace("<x>", latex(args[0]))
        match which:
            case "dot":
                return r" \cdot ".join(latex(arg, _POWER) for arg in args)
            case "and" | "or":
                return rf" \text{{ {which} }} ".join(latex(arg, _COMPARISON) for arg in args)
            case "integral":
                limits = f"_{{{latex(args[2])}}}^{{{latex(args[3])}}}"
                return rf"\int{limits} {latex(args[0], _PRODUCT)} \, \mathrm{{d}}{latex(args[1])}"
            case "if":
                values = [latex(arg) for i, arg in enumerate(args) if is_branch(i, len(args))]
                tests = [*map(latex, args[:-1:2]), r"\text{otherwise}"]
                cases = r" \\ ".join(f"{value} & {test}" for value, test in zip(values, tests, strict=True))
                return rf"\begin{{cases}} {cases} \end{{cases}}"
        return rf"\operatorname{{{escape_latex(which)}}}\left({', '.join(map(latex, args))}\right)"

    def bare(node: Expr) -> str:
        args = node.args
        match node.kind:
            case Kind.NUMBER:
                return latex_number(number_text(node.value))
            case Kind.CONSTANT:
                return {"pi": r"\pi", "inf": r"\infty", "1j": r"\mathrm{i}"}[node.value]
            case Kind.COEFFICIENT:
                return latex_name(node.value)
            case Kind.SUM:
                return _signed([(sign, latex(term, _PRODUCT)) for sign, term in signed_terms(node)])
            case Kind.PRODUCT:
                above, below = ([arg for p, arg in zip(node.value, args, strict=True) if p == s] for s in (1, -1))
                return fraction(above, below) if below else row(above)
            case Kind.POWER:
                return f"{latex(args[0], _ATOM)}^{{{latex(args[1])}}}"
            case Kind.COMPARISON | Kind.EQUATION:
                return f"{latex(args[0])} {_LATEX_RELATIONS.get(node.value, node.value or '=')} {latex(args[1])}"
            case Kind.CALL if is_tabulated(node):
                return rf"{latex_name(str(node.value))}\left({latex(args[0])}\right)"
            case Kind.CALL:
                return function(node.value, args)
            case Kind.DERIVATIVE:
                variable, order = node.value
                d = r"\partial" if partial else r"\mathrm{d}"
                count = f"^{{{order}}}" if order > 1 else ""
                return rf"\frac{{{d}{count} {latex(args[0], _ATOM)}}}{{{d} {symbol(variable)}{count}}}"
            case Kind.APPLIED:
                return rf"{latex(args[0], _POWER)}\left({', '.join(map(latex, args[1:]))}\right)"
            case Kind.EVENT:
                timing, assignments = event_parts(node)
                clauses = [rf"\text{{{_EVENT_WORDS[role]} }} {latex(part)}" for role, part in timing.items()]
                changes = [rf"{latex(target)} \leftarrow {latex(value)}" for target, value in assignments]
                return r",\ ".join(changes) + r" \quad " + r",\ ".join(clauses)
            case Kind.AT:
                return rf"{latex(args[0])} \quad \text{{at }} {places(node)}"
        return symbol(node.value)

    return latex(expr)
