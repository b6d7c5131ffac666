"""Lays an expression out as mathematics. A `Notation` writes the layout down, as LaTeX or as MathML."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence

from gos.syntax.printing import EVENT_WORDS, Binding, binding_of, number_text
from gos.syntax.tree import Expr, Kind, Reciprocal, event_parts, is_branch, is_tabulated, names_in, signed_terms, walk

_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
    phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega hbar"""
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩħ", _GREEK_NAMES.split(), strict=True))


def stem_and_subscript(identifier: str) -> tuple[str, ...] | None:
    """`lambda1` and `k_on` have both. None for what must be set as plain text."""
    parts = re.fullmatch(r"([^\W\d_]+)_?(\w*)", identifier)
    return parts.groups() if parts and not identifier.endswith("_") else None


class Notation(ABC):
    @abstractmethod
    def name(self, identifier: str, has_hat: bool = False) -> str: ...

    @abstractmethod
    def number(self, text: str) -> str: ...

    @abstractmethod
    def sign(self, key: str) -> str:
        """An operator, a constant or a space."""

    @abstractmethod
    def words(self, text: str) -> str: ...

    @abstractmethod
    def row(self, parts: Iterable[str]) -> str: ...

    @abstractmethod
    def bracketed(self, inner: str) -> str: ...

    @abstractmethod
    def fraction(self, above: str, below: str) -> str: ...

    @abstractmethod
    def power(self, base: str, exponent: str) -> str: ...

    @abstractmethod
    def integral_sign(self, low: str, high: str) -> str: ...

    @abstractmethod
    def function(self, which: str, arguments: str) -> str: ...

    @abstractmethod
    def cases(self, rows: Iterable[tuple[str, str]]) -> str:
        """Each row has a value and its test."""


class Typesetter:
    """The variables in `hats` are marked as scaled."""

    def __init__(self, notation: Notation, partial: bool = False, hats: Collection[str] = ()) -> None:
        self._notation, self._partial, self._hats = notation, partial, hats

    def __call__(self, node: Expr, needed: Binding = Binding.LOOSEST) -> str:
        is_loose = binding_of(node) < needed and node.kind is not Kind.COEFFICIENT
        if needed == Binding.ATOM and not is_loose:
            is_loose = node.kind is Kind.DERIVATIVE or _has_an_exponent(node)
        return self._notation.bracketed(self._bare(node)) if is_loose else self._bare(node)

    def pieces(self, node: Expr) -> list[str]:
        """The parts between which a line may break."""
        sign, row = self._notation.sign, self._notation.row
        match node.kind:
            case Kind.SUM:
                return [
                    row([*self._sign_of_term(position, side), self(term, Binding.PRODUCT)])
                    for position, (side, term) in enumerate(signed_terms(node))
                ]
            case Kind.COMPARISON | Kind.EQUATION:
                first, *others = self.pieces(node.args[1])
                return [*self.pieces(node.args[0]), row([sign(node.value or "=="), first]), *others]
            case Kind.AT:
                places = map(self._place, node.value, node.args[1:])
                return [*self.pieces(node.args[0]), row([sign("gap"), self._clause("at", self._listed(places, ";"))])]
            case Kind.EVENT:
                timing, assignments = event_parts(node)
                changes = (row([self(target), sign("<-"), self(value)]) for target, value in assignments)
                clauses = (self._clause(EVENT_WORDS[role], self(part)) for role, part in timing.items())
                return [self._listed(changes, ";"), row([sign("gap"), self._listed(clauses, ";")])]
        return [self(node)]

    def _bare(self, node: Expr) -> str:
        notation, args = self._notation, node.args
        match node.kind:
            case Kind.NUMBER:
                return notation.number(number_text(node.value))
            case Kind.CONSTANT:
                return notation.sign(node.value)
            case Kind.COEFFICIENT:
                return notation.name(node.value)
            case Kind.SUM | Kind.COMPARISON | Kind.EQUATION | Kind.AT | Kind.EVENT:
                return notation.row(self.pieces(node))
            case Kind.PRODUCT:
                above, below = ([arg for p, arg in zip(node.value, args, strict=True) if p == s] for s in (1, -1))
                return self._fraction(above, below) if below else self._product(above)
            case Kind.POWER:
                return notation.power(self(args[0], Binding.ATOM), self(args[1]))
            case Kind.CALL if is_tabulated(node):
                return notation.row([notation.name(str(node.value)), notation.bracketed(self(args[0]))])
            case Kind.CALL:
                return self._call(node.value, args)
            case Kind.DERIVATIVE:
                return self._derivative(args[0], *node.value)
            case Kind.APPLIED:
                places = self._listed(map(self, args[1:]), ",")
                return notation.row([self(args[0], Binding.POWER), notation.bracketed(places)])
        return self._name(node.value)

    def _name(self, identifier: str) -> str:
        return self._notation.name(identifier, identifier in self._hats)

    def _sign_of_term(self, position: int, side: int) -> list[str]:
        keys = ["+" if side > 0 else "-"] if position else ["negative"] * (side < 0)
        return list(map(self._notation.sign, keys))

    def _listed(self, parts: Iterable[str], key: str) -> str:
        return self._between(parts, self._notation.sign(key))

    def _between(self, parts: Iterable[str], joint: str) -> str:
        return self._notation.row([piece for part in parts for piece in (joint, part)][1:])

    def _clause(self, word: str, part: str) -> str:
        return self._notation.row([self._notation.words(f"{word} "), self._notation.sign(" "), part])

    def _place(self, variable: str, place: Expr) -> str:
        return self._listed([self._name(variable), self(place)], "==")

    def _product(self, factors: Sequence[Expr]) -> str:
        if len(factors) == 1:
            return self(factors[0])
        parts = []
        for factor in factors:
            parts += [self._notation.sign("dot" if factor.kind is Kind.NUMBER else "*"), self(factor, Binding.PRODUCT)]
        return self._notation.row(parts[1:])

    def _fraction(self, above: list[Expr], below: list[Expr]) -> str:
        """Variables and their derivatives stand beside a fraction of coefficients, not in it."""
        is_of_coefficients = not names_in(*below)
        beside = [each for each in above if (is_of_coefficients and names_in(each)) or _has_a_derivative(each)]
        on_top = [factor for factor in above if factor not in beside]
        top = self._product(on_top) if on_top else self._notation.number("1")
        quotient = self._notation.fraction(top, self._product(below))
        return self._listed([quotient, *(self(factor, Binding.PRODUCT) for factor in beside)], "*")

    def _derivative(self, inner: Expr, variable: str, order: int) -> str:
        notation = self._notation
        d, by = notation.sign("partial" if self._partial else "d"), self._name(variable)
        top, by = (notation.power(part, notation.number(str(order))) if order > 1 else part for part in (d, by))
        return notation.fraction(self._listed([top, self(inner, Binding.ATOM)], " "), self._listed([d, by], " "))

    def _call(self, which: str, args: Sequence[Expr]) -> str:
        notation, sign = self._notation, self._notation.sign
        match which:
            case "grad" | "div" | "curl" | "laplacian":
                return self._listed([sign(which), self(args[0], Binding.ATOM)], " ")
            case "dot":
                return self._listed((self(arg, Binding.POWER) for arg in args), "dot")
            case "and" | "or":
                joint = notation.row([sign(" "), notation.words(f" {which} "), sign(" ")])
                return self._between((self(arg, Binding.COMPARISON) for arg in args), joint)
            case "integral":
                head = notation.integral_sign(self(args[2]), self(args[3]))
                return notation.row(
                    [head, sign(" "), self(args[0], Binding.PRODUCT), sign("*"), sign("d"), self(args[1])]
                )
            case "if":
                values = [self(arg) for i, arg in enumerate(args) if is_branch(i, len(args))]
                return notation.cases(zip(values, [*map(self, args[:-1:2]), notation.words("otherwise")], strict=True))
        return notation.function(which, self._listed(map(self, args), ","))


def _has_a_derivative(node: Expr) -> bool:
    return any(part.kind is Kind.DERIVATIVE for part in walk(node))


def _has_an_exponent(node: Expr) -> bool:
    if node.kind is Kind.NUMBER:
        return "e" in number_text(node.value)
    return isinstance(node.value, Reciprocal)
