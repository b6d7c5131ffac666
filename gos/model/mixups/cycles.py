"""Finds hertz that meet rpm, cycles or radians without a factor of 2*pi."""

import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from gos.errors import listing, shorten
from gos.model.statements import Source
from gos.syntax import values
from gos.syntax.algebra import terms_on_the_left
from gos.syntax.tree import (
    Expr,
    Kind,
    fold,
    is_branch,
    names_in,
    signed_terms,
    walk,
)
from gos.units import Unit


class _Turning(NamedTuple):
    """The powers of hertz, of radians and of pi in an expression."""

    hertz: Fraction = Fraction(0)
    radians: Fraction = Fraction(0)
    pi: Fraction = Fraction(0)

    def times(self, other: "_Turning", power: Fraction | int) -> "_Turning":
        return _Turning(*(mine + power * theirs for mine, theirs in zip(self, other, strict=True)))

    def clashes_with(self, other: "_Turning") -> bool:
        """Whether hertz stand where the other has radians, without the 2*pi that makes them the same."""
        ratio = self.times(other, -1)
        return ratio.hertz * ratio.radians < 0 and ratio.pi * ratio.hertz <= 0


_NONE, _ANGLE, _PI = _Turning(), _Turning(radians=Fraction(1)), _Turning(pi=Fraction(1))


class Cycles:
    """One hertz is 1/s, but one turn a second is 2*pi/s."""

    def __init__(self, source: Source, units: Mapping[str, Unit]) -> None:
        self._source, self._units = source, units
        self._has_turns = any(unit.has_turns for unit in units.values())
        self._done: dict[Expr, _Turning] = {}

    def doubts(self, root: Expr) -> Iterator[str]:
        for node in walk(root):
            if node.is_call("sin", "cos", "tan"):
                for _, term in signed_terms(node.args[0]):
                    if (turning := self._of(term)).clashes_with(_ANGLE):
                        yield f"{self._shown(term)} counts cycles, but {node.value} needs radians; multiply it by 2*pi"
                    elif turning.radians > 0 and turning.pi > 0 and not turning.hertz:
                        yield f"{self._shown(term)} is converted to radians already, so it needs no factor with pi"
                continue
            by_turning = {self._of(term): term for term in self._alike(node)}
            for one, other in itertools.combinations(by_turning, 2):
                if one.clashes_with(other):
                    yield (
                        f"{self._shown(by_turning[one])} is combined with {self._shown(by_turning[other])}. "
                        "Hz and 1/min count cycles, but rpm, cycles and rad/s count radians, of which a turn has 2*pi. "
                        "Give them all in Hz, or all in rpm or rad/s, or write the factor 2*pi"
                    )

    def _alike(self, node: Expr) -> list[Expr]:
        """The parts of a node that must be in the same unit."""
        if node.is_call("if"):
            return [arg for i, arg in enumerate(node.args) if is_branch(i, len(node.args))]
        if node.is_call("abs", "min", "max", "mod"):
            return list(node.args)
        return (
            [term for _, term in terms_on_the_left(node)]
            if node.kind in (Kind.SUM, Kind.EQUATION, Kind.COMPARISON)
            else []
        )

    def _shown(self, term: Expr) -> str:
        units = [(key, self._units[key]) for key in sorted(names_in(term) & self._units.keys())]
        stated = [f"{key} in {unit.text}" for key, unit in units if unit.cycles_beside(self._has_turns) or unit.radians]
        text = f"'{shorten(self._source.symbols.text(term), 60)}'"
        return f"{text} ({listing(stated)})" if stated else text

    def _of(self, expr: Expr) -> _Turning:
        return fold(expr, self._combine, self._done)

    def _combine(self, node: Expr, found: list[_Turning]) -> _Turning:
        match node.kind:
            case Kind.NAME if node.value in self._units:
                unit = self._units[node.value]
                is_pi = not unit.text and _is_like_pi(self._source.check.numbers.get(node.value, 0))
                return _PI if is_pi else _Turning(unit.cycles_beside(self._has_turns), unit.radians)
            case Kind.CONSTANT | Kind.NUMBER:
                return _PI if node.value == "pi" or (node.kind is Kind.NUMBER and _is_like_pi(node.value)) else _NONE
            case Kind.PRODUCT:
                total = _NONE
                for power, factor in zip(node.value, found, strict=True):
                    total = total.times(factor, power)
                return total
            case Kind.POWER if not names_in(node.args[1]) and found[0] != _NONE:
                return _NONE.times(found[0], values.exponent(node.args[1], {}))
            case Kind.DERIVATIVE if node.value[0] in self._units:
                unit = self._units[node.value[0]]
                return found[0].times(_Turning(unit.hertz, unit.radians), -node.value[1])
            case Kind.DEFINED | Kind.APPLIED:
                return found[0]
            case Kind.CALL if node.value == "sqrt":
                return _NONE.times(found[0], Fraction(1, 2))
            case Kind.SUM | Kind.CALL:
                parts = [self._of(part) for part in self._alike(node)]
                return next((part for part in parts if part.hertz or part.radians), parts[0] if parts else _NONE)
        return _NONE


def _is_like_pi(number: Fraction | int) -> bool:
    return any(math.isclose(values.to_float(Fraction(number)), n * math.pi, rel_tol=1e-3) for n in (1, 2))
