"""Small models, and references that use SciPy alone."""

import tomllib
from pathlib import Path

import numpy as np
import pint
import sympy
from scipy.integrate import simpson, solve_ivp

import gos
from gos import _kernels
from gos._kernels import engine

DATA = Path(__file__).parent / "data"


def ode(equations, conditions, stop=(), **parameters):
    """A model without units, in t. Its unknowns are those that the conditions name."""
    conditions = [conditions] if isinstance(conditions, str) else conditions
    unknowns = list(dict.fromkeys(condition.split("(")[0].rstrip("'") for condition in conditions))
    return gos.Model(equations, conditions, ["t"], unknowns, parameters, stop=stop)


def case(name):
    return gos.load(DATA / "cases" / f"{name}.toml")


def applied(variant, op, *operands):
    """One instruction of the kernel, on arrays."""
    result = np.empty(len(operands[0]))
    engine.apply(
        _kernels.core(variant, max(_kernels.LANES[variant])),
        op,
        [np.ascontiguousarray(x, float) for x in operands],
        result,
    )
    return result


def tight(rhs, y0, times, method="DOP853", atol=1e-16, **options):
    span = (times[0], times[-1])
    solution = solve_ivp(rhs, span, y0, method, t_eval=times, rtol=1e-11, atol=atol, **options)
    assert solution.success
    return solution.y


def squared_error(full, reduced, times):
    """The largest over the rows."""
    full, reduced = np.atleast_2d(full, reduced)
    sizes = simpson(full**2, x=times)
    return np.max(simpson((reduced - full) ** 2, x=times) / np.where(sizes > 0, sizes, 1))


def variation_errors(full, reduced, times):
    """One for each row."""
    full, reduced = np.atleast_2d(full, reduced)
    mean = np.trapezoid(full, times)[:, None] / (times[-1] - times[0])
    variation = np.trapezoid((full - mean) ** 2 + 1e-6 * full**2, times)
    return np.trapezoid((reduced - full) ** 2, times) / np.where(variation > 0, variation, 1)


def fine_times(start, end):
    """They resolve a fast start."""
    return np.unique(start + (end - start) * np.r_[np.linspace(0, 1, 3000), np.geomspace(1e-10, 1, 1500)])


def from_file_by_scipy(model, times):
    """The unknowns and definitions of a first-order model's file, in SI, from its text by SymPy, Pint and SciPy alone.

    The times are in SI too.
    """
    keys = tomllib.loads(model.to_toml())
    (time,), unknowns, definitions = keys["independent"], list(keys["unknowns"]), keys.get("definitions", {})
    names = [time, *unknowns, *keys.get("parameters", ()), *definitions, *(f"{x}_rate" for x in unknowns)]
    symbols = {name: sympy.Symbol(name) for name in names}
    values = {symbols[name]: in_si(value) for name, value in keys.get("parameters", {}).items()}

    def read(text):
        expr = sympy.sympify(text.replace("^", "**").replace("'", "_rate"), symbols)
        return expr.xreplace({s: read(definitions[s.name]) for s in expr.free_symbols if s.name in definitions})

    def function(exprs):
        return sympy.lambdify([symbols[time], [symbols[x] for x in unknowns]], [e.xreplace(values) for e in exprs])

    rates = {}
    for equation in keys["equations"]:
        left, right = map(read, equation.split("="))
        (rate,) = (s for s in left.free_symbols if s.name.endswith("_rate"))
        rates[rate.name.removesuffix("_rate")] = right / left.diff(rate)
    starts = {text.split("(")[0]: float(read(text.split("=")[1]).xreplace(values)) for text in keys["conditions"]}
    y0 = [starts[x] for x in unknowns]
    states = tight(function([rates[x] for x in unknowns]), y0, times, "LSODA", 1e-15 * (max(map(abs, y0)) or 1e-6))
    defined = function([read(name) for name in definitions])(times, states)
    return dict(zip([*unknowns, *definitions], np.broadcast_arrays(*states, *defined), strict=True))


def in_si(value):
    if not isinstance(value, str):
        return value
    number, _, unit = value.partition(" ")
    return pint.get_application_registry().Quantity(float(number), unit).to_base_units().magnitude


def by_scipy(model, times):
    """A first-order model's unknowns in their declared units, through SymPy and LSODA: no kernel is involved."""
    scaling = gos.generalized_scaling(model)
    t = sympy.Symbol(next(iter(model.independent)))
    functions = [sympy.Function(name)(t) for name in model.unknowns]
    statements = scaling.to_sympy(values=True)
    rates = {equation.lhs: equation.rhs for equation in statements}
    symbols = sympy.symbols(f"y:{len(functions)}")
    plain = dict(zip(functions, symbols, strict=True))
    rhs = sympy.lambdify([t, symbols], [rates[f.diff(t)].xreplace(plain) for f in functions])
    scales = {name: getattr(scale, "magnitude", scale) for name, scale in scaling.scales.items()}
    y0 = [float(rates[f.subs(t, 0)]) for f in functions]
    values = tight(rhs, y0, times / scales[t.name], "LSODA", 1e-24, max_step=times[-1] / scales[t.name] / 200)
    return {name: row * scales[name] for name, row in zip(model.unknowns, values, strict=True)}
