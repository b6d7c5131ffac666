"""An equation that is parsed term by term gives the tree that it gives as a whole."""

import random

import pytest
from lark import UnexpectedInput

from gos.errors import GosError
from gos.syntax import parser

PIECES = [
    *["a", "rate", "x1e", "e", "2", "1e", "1.e", "2.5E", "3", "f(a - b, 2)", "(a + b)", "y'", "at", "or", "2j"],
    *["+", "-", " + ", " - ", " - ", " + ", "*", "/", "^", " "],
]


def test_random_text_reads_the_same_both_ways():
    rng, split = random.Random(0), 0
    for _ in range(10_000):
        text = " ".join(("x' = " + "".join(rng.choices(PIECES, k=rng.randint(1, 6)))).split())
        try:
            whole = parser._parser().parse(text)
        except UnexpectedInput:
            with pytest.raises(GosError):
                parser.parse(text)
        else:
            assert parser.parse(text) == whole, text
            split += parser._term_by_term(text) is not None
    assert split > 150
