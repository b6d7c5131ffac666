"""Every entry of the table of functions, through each part of gos that reads it."""

import numpy as np
import pytest
import sympy
from helpers import ode

import gos
from gos.syntax.calculus import differentiate
from gos.syntax.functions import DEGREES, FUNCTIONS
from gos.syntax.latex import LATEX
from gos.syntax.parser import parse
from gos.syntax.sympy_bridge import to_sympy
from gos.syntax.tree import ONE
from gos.syntax.typesetting import Typesetter
from gos.syntax.values import evaluate

X = sympy.Symbol("x", real=True)
POINTS = np.array([-1.7, -0.6, -1e-4, 0.3, 0.8, 1.4, 2.6])


def by_sympy(function, order):
    """The points at which it is real, and its value or slope there."""
    expr = to_sympy(parse(f"{function}(x)"), {}, {}).xreplace({sympy.Symbol("x"): X})
    points = [x for x in POINTS if expr.subs(X, x).is_real]
    return np.array(points), [float(expr.diff(X, order).subs(X, sympy.Float(x, 30))) for x in points]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_numpy_and_the_kernel_give_the_value_that_sympy_gives(function):
    points, expected = by_sympy(function, 0)
    assert evaluate(parse(f"{function}(x)"), {"x": points}) == pytest.approx(expected, rel=1e-13)
    solution = gos.solve(ode([f"y' = {function}(x)"], "y(0) = 0", x=1), [1], {"x": points})
    assert solution.y.values.ravel() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("function", [name for name, entry in FUNCTIONS.items() if entry.slope])
def test_the_slope_is_sympys(function):
    points, expected = by_sympy(function, 1)
    slope = differentiate(parse(f"{function}(x)"), lambda name: ONE)
    assert evaluate(slope, {"x": points}) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_only_a_function_with_a_degree_takes_a_dimension(function):
    def model(unit):
        return gos.Model(f"y' = k*{function}(a)", "y(0) = 0", {"t": "s"}, {"y": unit}, {"k": "1 1/s", "a": "2 m^2"})

    if function in DEGREES:
        assert gos.solve(model(f"m^{2 * DEGREES[function]}"), [1]).y.item() > 0
    else:
        with pytest.raises(gos.DimensionError, match=f"the argument of {function}"):
            model("1")


def test_latex():
    latex = LATEX.finished(Typesetter(LATEX)(parse("sqrt(abs(x)) + floor(x)*tanh(x)")))
    assert latex.replace(" ", "").replace(r"\,", "") == (
        r"\sqrt{\left|x\right|}+\left\lfloorx\right\rfloor\operatorname{tanh}\left(x\right)"
    )


@pytest.mark.parametrize("name", ["mod", "expm1", "log1p", "exprel", "erf"])
def test_a_later_function_yields_to_an_unknown_of_its_name(name):
    model = gos.Model([f"{name}' = -{name}(t)"], [f"{name}(0) = 1"], ["t"], [name])
    assert gos.solve(model, [1])[name].item() == pytest.approx(np.exp(-1))
