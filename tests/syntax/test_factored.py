"""A factored expression keeps its value."""

import random
from contextlib import suppress

import pytest
from helpers import ode

from gos.api.wrapper import unwrap
from gos.syntax.factored import Factoring, TooLongError
from gos.syntax.printing import to_text
from gos.syntax.values import evaluate

VALUES = {"a": 0.7, "b": 1.9, "c": 3.1}


def parsed(text):
    return unwrap(ode(f"x' = {text}", "x(0) = 1", **VALUES)).source.statements.equations[0].args[1]


def positive_expression(rng, depth):
    if not depth:
        return rng.choice([*VALUES, *VALUES, "2", "0.5", "3"])
    left, right = (positive_expression(rng, rng.randrange(depth)) for _ in range(2))
    forms = ["({} + {})", "({} + {})", "({}*{})", "({}/{})", "sqrt({}/{})", "({} + {})^2", "exp({}/(9 + {}))"]
    return rng.choice(forms).format(left, right)


def test_random_expressions_keep_their_values():
    rng, checked = random.Random(0), 0
    for _ in range(150):
        expr = parsed(" - ".join(positive_expression(rng, 3) for _ in range(2)))
        with suppress(TooLongError):
            shorter = parsed(to_text(Factoring(VALUES, VALUES).simplified(expr)))
            assert evaluate(shorter, VALUES) == pytest.approx(evaluate(expr, VALUES), abs=1e-9), to_text(expr)
            checked += 1
    assert checked > 120


@pytest.mark.parametrize(
    ("text", "expected"),
    [("a*b/(a*c + a)", "b/(c + 1)"), ("(b^2 - a^2)/(a + b)", "b - a"), ("sqrt(4*2^2*a*b)/(4*b)", "sqrt(a/b)")],
)
def test_common_factors_cancel(text, expected):
    assert to_text(Factoring(VALUES, VALUES).simplified(parsed(text))) == expected
