"""Small models, and references that use SciPy alone."""

from pathlib import Path

import numpy as np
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
    engine.apply(_kernels.core(variant, 32), op, [np.ascontiguousarray(x, float) for x in operands], result)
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
