"""Solves a model from its text with SymPy and SciPy alone, at any parameter values."""

import itertools
import re
import tomllib

import numpy as np
import sympy
from helpers import in_si
from scipy.integrate import solve_ivp

MOST_CALLS = 10_000


class TooLongError(Exception):
    """Such as a run of very many cycles, or one that blows up."""


def value_of(formula, values):
    """Of a formula of parameters, as text."""
    symbols = {name: sympy.Symbol(name) for name in values}
    expr = sympy.sympify(formula.replace("^", "**"), symbols)
    return sympy.lambdify(list(symbols.values()), expr)(*values.values())


def own_values(model):
    return {name: in_si(value) for name, value in tomllib.loads(model.to_toml())["parameters"].items()}


class Solver:
    """Each equation is linear in the highest derivative of one unknown, or gives an unknown without derivatives."""

    def __init__(self, model):
        keys = tomllib.loads(model.to_toml())
        texts = " ".join(keys["equations"])
        orders = {x: max(map(len, re.findall(rf"\b{x}\b('*)", texts))) for x in keys["unknowns"]}
        self.parameters, self._definitions = list(keys["parameters"]), keys.get("definitions", {})
        names = ["t", *self.parameters, *self._definitions, *(x + "_d" * k for x in orders for k in range(3))]
        self._symbols = {name: sympy.Symbol(name) for name in names}
        states = [x + "_d" * k for x, order in orders.items() for k in range(order)]
        highest = [self._symbols[x + "_d" * order] for x, order in orders.items()]
        residuals = [self._read("{} - ({})".format(*equation.split("="))) for equation in keys["equations"]]
        matrix, rest = sympy.linear_eq_to_matrix(residuals, highest)
        solved = dict(zip(highest, matrix.LUsolve(rest), strict=True))
        starts = {text.split("(")[0].replace("'", "_d"): text.split("=")[1] for text in keys.get("conditions", ())}
        arguments = [self._symbols["t"], *([self._symbols[key] for key in some] for some in (states, self.parameters))]

        def function(texts):
            return sympy.lambdify(arguments, [self._read(text).xreplace(solved) for text in texts], cse=True)

        self._rates, self._starts = function(f"{x}_d" for x in states), function(starts[x] for x in states)
        self._gaps = function("{} - ({})".format(*stop.split(">=")) for stop in keys.get("stop", ()) if ">=" in stop)
        self._names, self._count = [*orders, *self._definitions], len(states)
        self._is_a_derivative = [state.endswith("_d") for state in states]
        self._outputs = function(self._names)

    def _read(self, text):
        expr = sympy.sympify(text.replace("^", "**").replace("'", "_d"), self._symbols)
        defined = (symbol for symbol in expr.free_symbols if symbol.name in self._definitions)
        return expr.xreplace({symbol: self._read(self._definitions[symbol.name]) for symbol in defined})

    def solve(self, values, until):
        """The end of the run, and a function from times to each unknown and definition. All is in SI."""
        numbers = [values[name] for name in self.parameters]
        y0 = np.array(self._starts(0, np.zeros(self._count), numbers), float)

        def gap(t, y):
            return max(self._gaps(t, y, numbers), default=-1)

        gap.terminal = True
        calls = itertools.count()

        def rates(t, y):
            if next(calls) > MOST_CALLS:
                raise TooLongError
            return self._rates(t, y, numbers)

        atol = np.where(self._is_a_derivative, 1e-10, 1e-16) * (np.abs(y0).max(initial=0) or 1)
        options = {"events": gap, "dense_output": True, "rtol": 1e-7, "atol": atol}
        run = solve_ivp(rates, (0, until), y0, "LSODA", **options) if y0.size else None
        if run and not run.success:
            raise TooLongError

        def at(times):
            found = self._outputs(times, run.sol(times) if run else [], numbers)
            return dict(zip(self._names, np.broadcast_arrays(times, *found)[1:], strict=True))

        return run.t[-1] if run else until, at
