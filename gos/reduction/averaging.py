"""A measured input's mean over a span, and expressions in which that stands for it."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from gos.model.description import Description, fresh_name
from gos.model.inputs import Input
from gos.reduction.assumption import Assumption
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, fold, is_timing, number
from gos.syntax.values import evaluate

_DECIMALS = 3  # the shape is of order one


class Averaging(NamedTuple):
    input: Input
    mean: Expr  # of its shape
    value: float  # in its unit
    key: str  # names it, unless it is the mean of the whole table, which is a parameter

    def change(self, share: Expr = ZERO) -> Callable[[Expr], Expr]:
        """A `share` of the deviation from the mean stays. So does all of it in a test."""

        def combine(node: Expr, args: list[Expr]) -> Expr:
            if node.value == self.input.shape:
                return algebra.add([(1, self.mean), (1, algebra.times(share, algebra.subtract(node, self.mean)))])
            if node.kind is Kind.DEFINED and node.value == self.input.name:
                is_plain = share != ZERO or args[0].kind is Kind.NAME
                return args[0] if is_plain else Expr(Kind.DEFINED, self.key, args)
            return node if is_timing(node) else algebra.rebuild_if_changed(node, args)

        return lambda expr: fold(expr, combine)

    @property
    def assumption(self) -> Assumption:
        value = f"{self.value:.4g} {self.input.unit.text}".rstrip()
        claim = f"{self.input.name} is replaced by its mean over the span, {value}"
        return Assumption(claim, consequence="the swings that it causes are lost")

    @property
    def reason(self) -> str:
        return f"the swings that {self.input.name} causes are small beside the rest of the solution's change"


def averaging(model: Description, key: str, start: float, end: float) -> Averaging:
    """The times are in SI."""
    measured, numbers = model.inputs[key], model.source.check.numbers
    time = float(numbers[measured.time_name])
    mean = number(round(Fraction(measured.shape.mean(start / time, end / time)), _DECIMALS))
    found = Averaging(measured, mean, 0, fresh_name(f"{key}_average", model.declared))
    return found._replace(value=measured.unit.from_si(evaluate(found.change()(model.source.definitions[key]), numbers)))
