"""A model is scaled when it is made only if that may find a fault in it, since scaling a large one takes long."""

import pytest

import gos
from gos.scaling.terms import TermScaler


def model_with(term):
    return gos.Model(f"x' = -k*{term}", "x(0) = 1", ["t"], ["x"], {"k": 1, "a": 2, "b": 3, "n": 2000})


@pytest.mark.parametrize("term", ["10^(a/(1 + (x/b)^2))", "(1 + (x/b)^2)^0.5", "(x/b)^120", "x^(a^2)", "(x^2)^n"])
def test_an_ordinary_power_scales_nothing(term, monkeypatch):
    scaled, statement = [], TermScaler.statement
    monkeypatch.setattr(TermScaler, "statement", lambda *args: scaled.append(args) or statement(*args))
    model_with(term)
    assert not scaled


@pytest.mark.parametrize("term", ["(x + x*10^400)", "x^1001", "exp((((x^99)^99)^99)^99)", "x^(2^2^2^2^2)"])
def test_a_huge_power_is_refused_at_once(term):
    with pytest.raises(gos.GosError, match="limit"):
        model_with(term)
