"""Draws problems in one dimension of space with a manufactured solution: SymPy finds the source that makes it exact."""

import random
import re
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy

import gos

x, t = sympy.symbols("x t")
_CURVATURES = {"slab": 0, "cylinder": 1, "sphere": 2}
_UNTIL = 1.5


class Problem(NamedTuple):
    keys: dict
    exact: dict  # each field's formula
    ends: tuple
    curvature: int

    @property
    def is_steady(self):
        return "t" not in self.keys["independent"]


def _number(rng, low, high):
    return sympy.Rational(round(rng.uniform(low, high) * 20), 20)


def _text(expr):
    return (
        sympy.sstr(expr).replace("**", "^").replace("Derivative", "diff").replace("(x, t)", "").replace("E", "exp(1)")
    )


def _profile(rng, ends, is_even, is_periodic):
    """An even one is smooth at the centre of a cylinder or sphere."""
    left, right = ends
    if is_periodic:
        return sympy.sin(2 * sympy.pi * rng.randint(1, 2) * (x - left) / (right - left) + _number(rng, 0, 3))
    k, width = _number(rng, 1, 5), sympy.Rational(1, rng.choice([5, 30, 300]))
    if is_even:
        return rng.choice([sympy.cos(k * x), x**2, sympy.exp((x**2 - right**2) / (right * width))])
    layers = [sympy.exp((x - right) / width), sympy.exp((left - x) / width)]
    return rng.choice([sympy.sin(k * x), x**3 - x, sympy.tanh(3 * k * (x - sympy.Rational(left + right, 2))), *layers])


def _diffusivity(rng, u, is_a_periodic_wave):
    """Equal slopes with unequal fluxes feed a wave's shortest modes, and gos then ends with `unresolved`."""
    chosen = rng.choice([sympy.S.One, sympy.Rational(1, 50), 1 + u**2 / 4, 1 + x**2])
    return sympy.S.One if is_a_periodic_wave and chosen == 1 + x**2 else chosen


def _operator(rng, u, others, diffusivity, curvature, order):
    """One that damps, so that the solution is unique and stable."""
    if order == 4:
        return -u.diff(x, 4) / 10 + _number(rng, 0, 1) * u.diff(x, 2) - u
    flux = sympy.Derivative(x**curvature * diffusivity * u.diff(x), x, evaluate=False) / x**curvature
    if rng.random() < 0.25:  # with the product rule written out
        slope = sympy.Derivative(diffusivity, x, evaluate=False) + curvature * diffusivity / x
        flux = diffusivity * u.diff(x, 2) + (slope if diffusivity.has(x) else slope.doit()) * u.diff(x)
    drift = rng.choice([0, _number(rng, -2, 2)]) * (x if curvature else 1) * u.diff(x)
    reaction = rng.choice([u, u + u**3, 2 * u + sympy.sin(u), 5 * u])
    return flux - drift - reaction + sum(other / 4 for other in others)


def _conditions(rng, u, exact, diffusivity, ends, curvature, order, at):
    """A slope that is held where the diffusivity grows with u would feed on itself, so there the flux is held."""
    if order == "periodic":
        left, right = (f"{u.name}({end}{at})" for end in ends)
        slopes = (f"diff({u.name}, x)({end}{at})" if at else f"{u.name}'({end})" for end in ends)
        return [f"{left} = {right}", " = ".join(slopes)]
    found = []
    for end, outward in zip(ends, (-1, 1), strict=True):
        if order == 4:
            sides = [u, u.diff(x, rng.choice([1, 2]))]
        elif curvature and end == 0:
            sides = [u.diff(x)]
        else:
            flux = (diffusivity if diffusivity.has(u) else 1) * u.diff(x)
            sides = [rng.choice([u, flux, outward * flux + 3 * u])]
        found += [f"{_side(side)} = {_text(side.subs(u, exact).doit().subs(x, end))} at x = {end}" for side in sides]
    return found


def _side(expr):
    text = _text(expr)
    for order in (2, 3, 4):
        text = text.replace(f"(x, {order}))", f"x, {order})").replace(f"(t, {order}))", f"t, {order})")
    return text.replace("u(x)", "u").replace("v(x)", "v")


def generate(seed):
    rng = random.Random(seed)
    is_steady, geometry = rng.random() < 0.45, rng.choice(["slab", "slab", "cylinder", "sphere"])
    curvature = _CURVATURES[geometry]
    order = 2 if curvature else rng.choice([2, 2, 2, 4, "periodic"])
    left = rng.choice([0, 0, 1] if curvature else [0, -1])
    ends, arguments = (left, left + rng.choice([1, 2])), (x,) if is_steady else (x, t)
    fields = [sympy.Function(name)(*arguments) for name in "uv"[: rng.choice([1, 1, 2])]]
    exact = {}
    for u in fields:
        in_time = 1 if is_steady else rng.choice([sympy.exp(-t), sympy.cos(3 * t), t, 1 / (1 + t)])
        profile = _profile(rng, ends, bool(curvature) and left == 0, order == "periodic")
        exact[u] = _number(rng, -1, 1) + profile * in_time
    equations, conditions, in_time = [], [], 0 if is_steady else rng.choice([1, 1, 1, 2])
    for u in fields:
        change = u.diff(t, 2) + u.diff(t) if in_time == 2 else u.diff(t) if in_time else sympy.S.Zero
        diffusivity = _diffusivity(rng, u, order == "periodic" and in_time == 2)
        operator = _operator(rng, u, [other for other in fields if other != u], diffusivity, curvature, order)
        source = sympy.expand_mul((change - operator).subs(exact).doit(), deep=False)
        equations.append(f"{_side(change)} = {_side(operator)} + ({_text(source)})")
        conditions += _conditions(rng, u, exact[u], diffusivity, ends, curvature, order, "" if is_steady else ", t")
        for k in range(in_time):
            conditions.append(f"{_side(u.diff(t, k))} = {_text(exact[u].diff(t, k).subs(t, 0))} at t = 0")
    names = [u.name for u in fields]
    keys = {"equations": equations, "conditions": conditions, "independent": list(map(str, arguments))}
    keys |= {"unknowns": names, "geometry": geometry}
    return Problem(keys, dict(zip(names, exact.values(), strict=True)), ends, curvature)


def _values(formula, times, places):
    return sympy.lambdify([t, x], formula)(times[:, None], places) + np.zeros((len(times), len(places)))


def solves(problem):
    """Within 1e-4 of the range, also inside thin layers."""
    shares = np.unique(np.r_[np.linspace(0, 1, 41), np.geomspace(1e-4, 0.1, 7), 1 - np.geomspace(1e-4, 0.1, 7)])
    places = problem.ends[0] + shares * (problem.ends[1] - problem.ends[0])
    times, model = np.linspace(0, _UNTIL, 1 if problem.is_steady else 7), gos.Model(**problem.keys)
    found = gos.solve(model, places) if problem.is_steady else gos.solve(model, times, positions=places)
    for name, formula in problem.exact.items():
        expected = _values(formula, times, places)
        error = np.abs(found[name].values - expected).max() / np.ptp(expected)
        assert error <= 1e-4, f"{name} is off by {error:.2g} of its range"


def maps(problem):
    """The error of a formula that differs from the solution by a known amount, within 1e-2 of itself."""
    (name, formula), *_ = problem.exact.items()
    other = gos.Model([f"{name} = {_text(formula)} + a*x^2"], [], problem.keys["independent"], [name], {"a": 0.01})
    nodes, weights = np.polynomial.legendre.leggauss(400)
    places, times = problem.ends[0] + (nodes + 1) / 2 * (problem.ends[1] - problem.ends[0]), (nodes + 1) / 2 * _UNTIL
    weight = weights[:, None] * weights * places**problem.curvature
    expected = np.sum(weight * (0.01 * places**2) ** 2) / np.sum(weight * _values(formula, times, places) ** 2)
    model = gos.Model(**problem.keys, parameters={"a": 0.01})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gos.GosWarning)
        span = {} if problem.is_steady else {"until": _UNTIL}
        found = gos.error_map(model, reduced=other, axes={"a": [0.01]}, observe=name, **span).error.item()
    assert abs(found - expected) <= 1e-2 * expected + 1e-10, f"the error is {found}, not {expected}"


def gives_outputs(problem):
    """A flux less a formula that nearly cancels it is within 1e-4 of its size, or is warned of."""
    (name, formula), *_ = problem.exact.items()
    places = np.linspace(*problem.ends, 23)
    times = np.array([0.0]) if problem.is_steady else np.array([0.4, 1]) * _UNTIL
    flux = formula.diff(x) - 2 * formula
    rest = float(f"{0.03 * np.abs(_values(flux, times, places)).max():.2g}")
    definitions = {"J": f"diff({name}, x) - 2*{name} - ({_text(flux)}) + {rest}"}
    model = gos.Model(**problem.keys, definitions=definitions)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = gos.solve(model, places) if problem.is_steady else gos.solve(model, times, positions=places)
    bounds = [float(match[1]) for each in caught if (match := re.search(r"off by up to (\S+),", str(each.message)))]
    error = np.abs(found.J.values - rest).max()
    assert error <= max([1e-4 * rest, *(2 * bound for bound in bounds)]), f"J is off by {error / rest:.2g} of its size"
    return "refused" if bounds else "passed"


def solves_layers(seed):
    """Steady conduction through layers, in flux form or with the product rule written out, against the closed form."""
    rng = random.Random(f"layers {seed}")
    edges = np.r_[0, sorted(rng.sample(range(1, 20), rng.randint(1, 3))), 20] / 20
    at_edges = [rng.choice([1, 2, 10]) + i / 8 for i in range(len(edges))]
    jumps, is_flux = rng.random() < 0.6, rng.random() < 0.4
    slopes = np.zeros(len(edges) - 1) if jumps else np.diff(at_edges) / np.diff(edges)
    pieces = [f"{k} + ({slope!s})*(x - {left})" for k, slope, left in zip(at_edges, slopes, edges, strict=False)]
    tests = "".join(f"x < {edge}, {piece}, " for edge, piece in zip(edges[1:-1], pieces, strict=False))
    written_out = ["k*u'' + diff(k, x)*u' = 0", "u'' = -u'*diff(k, x)/k", "u'' + diff(log(k), x)*u' = 0"]
    equation = "diff(k*u', x) = 0" if is_flux else rng.choice(written_out)
    model = gos.Model([equation], ["u(0) = 0", "u(1) = 1"], ["x"], ["u"], definitions={"k": f"if({tests}{pieces[-1]})"})
    try:
        found = gos.solve(model, edges).u.values
    except gos.GosError as error:
        assert jumps and not is_flux and "flux" in str(error), error
        return "refused"
    resistances = np.diff(edges) / at_edges[:-1] if jumps else np.diff(np.log(at_edges)) / slopes
    np.testing.assert_allclose(found[1:], np.cumsum(resistances) / resistances.sum(), 0, 1e-4, err_msg=str(model))
    return "passed"


def checks_for(seed):
    """By their names. Outputs take several solutions, so every fourth problem has them."""
    problem = generate(seed)
    checks = {"field solves": solves, "field maps": maps} | ({} if seed % 4 else {"field outputs": gives_outputs})
    return {name: partial(check, problem) for name, check in checks.items()} | {"layers": partial(solves_layers, seed)}
