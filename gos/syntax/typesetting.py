"""Lays an expression out as mathematics. A `Notation` writes the layout down, as LaTeX or as MathML."""

import re
from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from gos.syntax.lettering import Role, usual_lettering
from gos.syntax.notation import JOINT, Notation, mark
from gos.syntax.printing import EVENT_WORDS, Binding, binding_of, number_text
from gos.syntax.tree import (
    VECTOR_OPERATORS,
    Expr,
    Kind,
    Reciprocal,
    event_parts,
    is_branch,
    is_tabulated,
    names_in,
    signed_terms,
    walk,
)

# As in m^2, m**-1, m^(1/2), m-3 and m2. The digits of 1e-3 and of H2O are no powers.
_POWER_IN_A_UNIT = re.compile(
    r"\s*(?:\^|\*\*)\s*(?:[({]([^(){}]*)[)}]|([-+]?\d+(?:\.\d+)?))|(?<=[^\W\d])(?<![\d.][eE])(-\d+\b|(?<=[ms])[234]\b)"
)


class _Shape(Enum):
    """What a neighbour could take a factor for."""

    NUMBER = auto()
    FRACTION = auto()
    D = auto()
    E = auto()
    OTHER = auto()


class _Factor(NamedTuple):
    draft: str
    shape: _Shape = _Shape.OTHER


class Typesetter:
    """Writes drafts. The variables in `hats` are marked as scaled. The coefficients in `own` are symbols of their
    own, even if a parameter has the same name."""

    def __init__(
        self, notation: Notation, partial: bool = False, hats: Collection[str] = (), own: Collection[str] = ()
    ) -> None:
        self._notation, self._partial, self._hats, self._own = notation, partial, hats, frozenset(own)

    def __call__(self, node: Expr, needed: Binding = Binding.LOOSEST) -> str:
        return self._notation.bracketed(self._bare(node)) if _binding(node) < needed else self._bare(node)

    def coefficient(self, identifier: str, role: Role = Role.OWN) -> str:
        if isinstance(identifier, Reciprocal):
            return self._notation.power(mark(identifier.of, role), self._notation.number("-1"))
        return mark(identifier, role)

    def substitution(self, scale: Expr, variable: str) -> str:
        """A scale times the scaled variable."""
        factors = [] if scale.kind is Kind.NUMBER and scale.value == 1 else self._factors(scale)
        return self._side_by_side([*factors, _Factor(mark(variable, has_hat=True))])

    def amount(self, number: str, unit: str = "") -> str:
        """A number with its unit. 2 1/s would read as one number, so it is 2 s^-1."""
        notation = self._notation
        if not unit:
            return notation.number(number)
        if divisor := re.fullmatch(r"1\s*/\s*([^\W\d_]+|\([^()]*\))", unit):
            unit = f"{divisor[1]}^-1"
        joint = notation.sign("dot" if unit[0].isdigit() else "unit")
        return notation.row([notation.number(number), joint, self.unit(unit)])

    def unit(self, text: str) -> str:
        """As it was typed, with raised powers and with dots for stars."""
        notation, parts, start = self._notation, [], 0
        for power in _POWER_IN_A_UNIT.finditer(text):
            exponent = "".join(power.groups("")).replace(" ", "")
            raised = notation.number(exponent) if re.fullmatch(r"-?[\d.]+", exponent) else notation.words(exponent)
            parts.append(notation.power(self._starred(text[start : power.start()]), raised))
            start = power.end()
        return notation.row([*parts, self._starred(text[start:])] if text[start:] else parts)

    def _starred(self, text: str) -> str:
        return self._listed(map(self._notation.words, text.split("*")), "unit dot")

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
                return mark("pi", Role.OWN) if node.value == "pi" else notation.sign(node.value)
            case Kind.COEFFICIENT:
                return self.coefficient(node.value, Role.OWN if node.value in self._own else Role.NAME)
            case Kind.SUM | Kind.COMPARISON | Kind.EQUATION | Kind.AT | Kind.EVENT:
                return notation.row(self.pieces(node))
            case Kind.PRODUCT:
                return self._side_by_side(self._factors(node))
            case Kind.POWER:
                return self._power(*args)
            case Kind.CALL if is_tabulated(node):
                return notation.row([mark(str(node.value)), notation.bracketed(self(args[0]))])
            case Kind.CALL:
                return self._call(node.value, args)
            case Kind.DERIVATIVE:
                return self._derivative(args[0], *node.value)
            case Kind.APPLIED:
                places = self._listed(map(self, args[1:]), ",")
                return notation.row([self(args[0], Binding.POWER), notation.bracketed(places)])
        return self._name(node.value)

    def _name(self, identifier: str) -> str:
        return mark(identifier, has_hat=identifier in self._hats)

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

    def _factors(self, node: Expr) -> list[_Factor]:
        """What stands side by side in a product, also from the products within it."""
        if node.kind is not Kind.PRODUCT:
            draft = self(node, Binding.PRODUCT)
            is_open_ended = node.is_call("if", "dot")  # the next factor would seem to be part of it
            return [_Factor(self._notation.bracketed(draft) if is_open_ended else draft, _shape(node))]
        above, below = ([arg for p, arg in zip(node.value, node.args, strict=True) if p == s] for s in (1, -1))
        if not below:
            return [factor for each in above for factor in self._factors(each)]
        # Variables and their derivatives stand beside a fraction of coefficients, not in it.
        is_of_coefficients = not names_in(*below)
        beside = [each for each in above if (is_of_coefficients and names_in(each)) or _has_a_derivative(each)]
        if _is_like_a_derivative(above, below):
            beside = above
        quotient = self._quotient(self._product([each for each in above if each not in beside]), self._product(below))
        return [*quotient, *(factor for each in beside for factor in self._factors(each))]

    def _product(self, factors: Sequence[Expr]) -> str:
        if len(factors) < 2:
            return self(factors[0]) if factors else self._notation.number("1")
        return self._side_by_side([factor for each in factors for factor in self._factors(each)])

    def _side_by_side(self, factors: Sequence[_Factor]) -> str:
        parts = [factors[0].draft]
        for left, right in pairwise(factors):
            parts += [self._notation.sign("dot") if _needs_a_dot(left.shape, right.shape) else JOINT, right.draft]
        return self._notation.row(parts)

    def _quotient(self, above: str, below: str) -> list[_Factor]:
        """What is too wide for a fraction goes into brackets, where a line can break."""
        notation, one = self._notation, self._notation.number("1")
        if not notation.fits(below):
            divisor = _Factor(notation.power(notation.bracketed(below), notation.number("-1")))
            return [divisor] if above == one else [_Factor(notation.bracketed(above)), divisor]
        if not notation.fits(above):
            return [_Factor(notation.fraction(one, below), _Shape.FRACTION), _Factor(notation.bracketed(above))]
        return [_Factor(notation.fraction(above, below), _Shape.FRACTION)]

    def _power(self, base: Expr, exponent: Expr) -> str:
        notation, raised = self._notation, self._exponent(exponent)
        if not notation.fits(raised):
            return notation.call("pow", self._listed([self(base), raised], ","))
        return notation.power(self(base, Binding.ATOM), raised)

    def _exponent(self, node: Expr) -> str:
        """A quotient of whole numbers has a slash there, which is easier to read than a tiny fraction."""
        notation = self._notation
        if node.kind is Kind.SUM and node.value == (-1,) and _is_a_ratio(node.args[0]):
            return notation.row([notation.sign("negative"), self._exponent(node.args[0])])
        return self._listed(map(self, node.args), "/") if _is_a_ratio(node) else self(node)

    def _derivative(self, inner: Expr, variable: str, order: int) -> str:
        notation = self._notation
        d, by = notation.sign("partial" if self._partial else "d"), self._name(variable)
        top, by = (notation.power(part, notation.number(str(order))) if order > 1 else part for part in (d, by))
        operand, below = self(inner, Binding.ATOM), self._listed([d, by], _space_before(variable))
        if not notation.fits(operand):
            enclosed = operand if _binding(inner) < Binding.ATOM else notation.bracketed(operand)
            return notation.row([notation.fraction(top, below), enclosed])
        space = _space_before(inner.value) if inner.kind in (Kind.NAME, Kind.DEFINED, Kind.CALL) else " "
        return notation.fraction(self._listed([top, operand], space), below)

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
                return self._choice(list(map(self, args)))
            case "abs" if any(part.is_call("abs") for part in walk(args[0])):  # |a |b| c| is also |a| b |c|
                return notation.call(which, self(args[0]))
        return notation.function(which, self._listed(map(self, args), ","))

    def _choice(self, args: Sequence[str]) -> str:
        notation = self._notation
        values = [arg for i, arg in enumerate(args) if is_branch(i, len(args))]
        cases = notation.cases(zip(values, [*args[:-1:2], notation.words("otherwise")], strict=True))
        return cases if notation.fits(cases) else notation.call("if", self._listed(args, ","))


def _binding(node: Expr) -> Binding:
    """As in text, except for what is closed there and open in print: grad(u)^2 is not the gradient of u^2."""
    if node.kind is Kind.COEFFICIENT:
        return Binding.POWER if isinstance(node.value, Reciprocal) else Binding.ATOM
    if node.is_call("dot") or (node.kind is Kind.NUMBER and "e" in number_text(node.value)):
        return Binding.PRODUCT
    if node.kind is Kind.DERIVATIVE or node.is_call("if", "integral", *VECTOR_OPERATORS):
        return Binding.POWER
    return binding_of(node)


def _shape(factor: Expr) -> _Shape:
    base = factor.args[0] if factor.kind is Kind.POWER else factor
    if base.kind is Kind.NUMBER:
        return _Shape.NUMBER
    if base.kind in (Kind.NAME, Kind.DEFINED, Kind.COEFFICIENT):
        return {"d": _Shape.D, "e": _Shape.E}.get(base.value, _Shape.OTHER)
    return _Shape.OTHER


def _needs_a_dot(left: _Shape, right: _Shape) -> bool:
    """Without one, x 2, 2 1/3, 2 e - 3 and d x would each read as one thing."""
    is_after_a_number = left is _Shape.NUMBER and right in (_Shape.FRACTION, _Shape.E)
    return right is _Shape.NUMBER or is_after_a_number or left is _Shape.D


def _space_before(identifier: str) -> str:
    """The d of a derivative is upright, and so would be the first letter of a word."""
    return " " if len(usual_lettering(identifier).stem) == 1 else "*"


def _is_like_a_derivative(above: Sequence[Expr], below: Sequence[Expr]) -> bool:
    """As the parameters dx and dt would be, one over the other."""
    top, bottom = ("".join(str(each.value) for each in side[:1]) for side in (above, below))
    return top.startswith("d") and bool(re.fullmatch("d[A-Za-z]", bottom))


def _is_a_ratio(node: Expr) -> bool:
    is_quotient = node.kind is Kind.PRODUCT and node.value == (1, -1)
    return is_quotient and all(arg.kind is Kind.NUMBER and number_text(arg.value).isdigit() for arg in node.args)


def _has_a_derivative(node: Expr) -> bool:
    return any(part.kind is Kind.DERIVATIVE for part in walk(node))
