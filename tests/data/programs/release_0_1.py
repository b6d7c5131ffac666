"""A program written for gos 0.1.0, which uses every public name. It must pass, unchanged, with every later version."""

import json
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import inf, isclose

import numpy as np
from scipy.integrate import solve_ivp

import gos

assert isinstance(gos.__version__, str)

# Models
model = gos.Model(
    ["y'' = -g*R^2/(y + R)^2"],
    ["y(0) = h0", "y'(0) = v0"],
    {"t": "s"},
    {"y": "m"},
    {"g": "9.81 m/s^2", "R": "6378.1 km", "h0": "1 m", "v0": "1 m/s"},
    name="ball",
    stop=["1 + y/R <= 0.01"],
    definitions={"r": "y + R"},
    groups={"pi1": "v0/sqrt(g*R)", "pi2": "h0/R"},
    scales=None,
    coefficients=None,
    notes=["thrown up"],
)
assert (model.name, model.notes, model.stop) == ("ball", ("thrown up",), ("1 + y/R <= 0.01",))
assert (model.equations, model.conditions) == (("y'' = -g*R^2/(y + R)^2",), ("y(0) = h0", "y'(0) = v0"))
assert (dict(model.independent), dict(model.unknowns)) == ({"t": "s"}, {"y": "m"})
assert (model.parameters["R"], dict(model.definitions)) == ("6378.1 km", {"r": "y + R"})
assert model.with_values(h0=2).parameters["h0"] == "2 m"
model.save(path="ball.toml")
assert gos.load(source="ball.toml") == model == pickle.loads(pickle.dumps(model))
assert type(gos.load("projectile")) is gos.Model
assert str(model) == model.to_toml().rstrip() and len({model, gos.load("ball.toml")}) == 1

# Systems
assert isinstance(model.system, gos.System) and model.system is model.system
system = gos.System(
    scales={"T": "s", "Y": "m"},
    parameters={"g": "9.81 m/s^2", "h": "1 m", "v": "3 m/s"},
    coefficients={"lambda1": "g*T^2/Y", "lambda2": "h/Y", "lambda3": "v*T/Y"},
    groups={"Fr": "v^2/(g*h)"},
    fixed=None,
)
assert system.names == ["lambda1", "lambda2", "lambda3"] and system.has_units
assert system.coefficients["lambda2"].exponents == {"h": 1, "Y": -1}
assert (list(system.scales), system.scales["T"].text, system.parameters["v"].si) == (["T", "Y"], "s", 3)
assert (list(system.groups), len(system.combinations)) == (["Fr"], 1)
assert isinstance(system.groups, dict) and str(system).startswith("System: 3 coefficients")
arrays = gos.System.from_arrays(C=[[2, -1], [0, -1], [1, -1]], kappa=[9.81, 1, 3])
assert isinstance(arrays, gos.System)

# Scalings
best = gos.optimal_scaling(system=model, targets=None, weights=None, norm=2)
assert isclose(best.scales["t"].to("s").magnitude, 25.4136, rel_tol=1e-5)
assert isclose(best.variability, 39876, rel_tol=1e-4) and best.method == "OS"
assert gos.optimal_scaling(arrays, targets={"lambda1": 1}, weights=[1, 2, 1], norm=inf).coefficients["lambda1"] > 1
assert gos.constrained_scaling(system=model, small="lambda2", targets=0, weights=1, norm=2).holds
scaling = gos.generalized_scaling(system=model, small=2, targets=None, weights=None)
assert (scaling.small, scaling.free_scales, scaling.limited) == (("lambda2",), (), ())
assert scaling.model is model and scaling.system is model.system and scaling.notes == ["thrown up"]
formula = scaling.coefficient_formulas["lambda2"]
assert formula.exponents == {"pi1": Fraction(1, 3), "pi2": Fraction(5, 6)} and isinstance(formula.exponents, dict)
assert (formula.factor, formula.log_factor, str(formula)) == (1, 0, "pi1^(1/3)*pi2^(5/6)")
assert formula.log_value({"pi1": 3, "pi2": 0}) == 1 and (formula / formula).exponents == {} and formula.to_latex()
assert (formula * formula) == formula**2 == formula.product([(formula, 2)])
assert formula.substitute({"pi1": formula.symbol("a")}).exponents.keys() == {"a", "pi2"}
assert isclose(10 ** scaling.log_coefficients["lambda2"], scaling.coefficients["lambda2"])
assert list(scaling.scale_formulas) == ["t", "y"] and list(scaling.groups) == ["pi1", "pi2"]
assert scaling.equations == ["y'' = -lambda1/(lambda2*y + 1)^2"]
assert scaling.conditions == ["y(0) = lambda3", "y'(0) = lambda4"]
assert len(scaling.to_sympy(values=True)) == 3 and "gather" in scaling.to_latex() and "GOS" in repr(scaling)
assert gos.generalized_scaling(model, "1/lambda2").small == ("1/lambda2",)
ode = scaling.to_ode(reduced=True)
assert (ode.states, ode.t0, ode.y0.shape) == (("y", "y'"), 0, (2,))
run = solve_ivp(ode.rhs, (ode.t0, ode.to_scaled(t=0.5)), ode.y0, rtol=1e-9)
seconds, (height, _) = ode.to_physical(t=run.t, y=run.y)
assert isclose(seconds[-1], 0.5) and isclose(height[-1], 1.5 - 9.81 / 8, rel_tol=1e-6)

classical = gos.classical_scalings(system=model)
assert len(classical) == 5 and classical.are_few and "lambda2=lambda3=1" not in classical
assert isclose(classical["lambda1=lambda2=1"].variability, 6.3781e6) and len(classical.best(count=2)) == 2
assert classical["lambda1=lambda2=1"].equations == scaling.equations
paper = gos.exponent_systems(system=model, small=None)
assert not (paper.M @ paper.B).any() and (paper.S @ paper.alpha == paper.s).all()
assert (paper.Y @ paper.t == paper.gamma).all() and (paper.gamma_for(alpha=paper.alpha) == paper.gamma).all()
assert str(gos.pi_groups(parameters={"v": "m/s", "L": "m", "nu": "m^2/s"}, named={"Re": "v*L/nu"})) == "Re  =  v*L/nu"

# Regimes
regimes = gos.regimes(model=model, delta=-2, gamma=0.5)
assert (regimes.combinations, regimes.together, regimes.complete) == (2, [("g", "v0")], True)
assert regimes.notes[0] == "thrown up" and "lambda2" in regimes.to_text(in_full=1) and regimes.to_latex()
regime = next(regime for regime in regimes if regime.small == ("lambda2",))
assert regime in regimes[: len(regimes)] and (regime.delta, regime.gamma) == (-2, 0.5)
assert regime.holds and regime.margin > 0 and regime.failing == [] and regime.scaling.small == regime.small
assert (regime.singular, regime.trivial, regime.lost_conditions) == (False, False, ())
assert (regime.terms, regime.equations) == (["y in equation 1"], ["y'' = -g"])
assert regime.conditions == list(model.conditions)
coefficient, small_formula, low, high, margin = regime.inequalities[0]
assert (coefficient, small_formula, low, high) == ("lambda2", formula, -inf, -2) and margin > 0
assert regime.inequalities[0].to_latex() and isclose(regime.ranges["h0"][1].magnitude, 3.2235, rel_tol=1e-4)
assert gos.regimes(system)[0].terms == []

# Numerical functions
shared = {"observe": "y", "rtol": 1e-6, "threads": 1, "progress": False}
with ThreadPoolExecutor(1) as pool:
    errors = gos.error_map(
        model=model, small=2, axes={"pi1": [0.1, 1], "pi2": [0.1, 1]}, horizon=1, until=None, atol=1e-9,
        max_steps=1000, store="map.zarr", executor=pool, **shared,
    )  # fmt: skip
assert errors.error.shape == errors.end.shape == (2, 2) and not errors.status.values.any()
assert (errors.attrs["kind"], errors.attrs["small"], errors.attrs["horizon"]) == ("error_map", "lambda2", 1)
assert float(gos.error_map(model, ["lambda2"], {"h0": ["1 km"]}, until="10 s").end[0]) == 10
path = gos.solve(
    model=model, times=[0, 0.5], axes={"v0": [1]}, scaling=scaling, digits=12, mode="significant", atol=1e-9,
    max_step="0.1 s", max_steps=1000, **shared,
)  # fmt: skip
assert isclose(float(path.y[0, 1]), height[-1], rel_tol=1e-5) and {"end", "status", "steps"} <= set(path.coords)
study = gos.rounding_study(
    model=model, digits=[9], until="700 s", axes=None, mode="decimals", atol=1e-8, max_steps=None, **shared
)
assert study.error.shape == study.status.shape == (6, 1) and study.variability.shape == (6,)
reduction = gos.reduce_model(model=model, until="0.5 s", tolerance=1e-4, axes=None, atol=None, **shared)
assert (reduction.model.equations, reduction.dropped) == (("y'' = -g",), ["y in equation 1"])
assert reduction.original is model and reduction.error < reduction.tolerance == 1e-4
assert reduction.terms_before > reduction.terms_after and reduction.span == "up to t = 0.5 s"
assert np.allclose(reduction.full.y, reduction.reduced.y, rtol=1e-4)
assert gos.round_decimals(values=[16.055], digits=2).tolist() == [round(16.055, 2)]
assert gos.round_significant(values=16.055, digits=3) == 16.1
for result in (errors, "map.zarr", path, study, reduction, scaling, classical, paper, system.groups, regimes, regime):
    assert gos.plot(result=result, path=None, axes=None).axes

# Errors and warnings
try:
    model.with_values(h0="1 kg")
except gos.DimensionError as error:
    assert isinstance(error, gos.GosError)
else:
    raise AssertionError("a mass was taken for a height")
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    gos.error_map(model, 2, {"pi1": [1]}, max_steps=1)
assert any(issubclass(warning.category, gos.GosWarning) for warning in caught)

# Commands
NUMERICAL = "--axis v0=1:2:2 --observe y --rtol 1e-6 --atol 1e-9 --threads 1 --json"
for command, key in {
    "scale ball.toml --set h0=2 --small 2 --json": "equations",
    "regimes ball.toml --delta -3 --gamma 1 --groups pi1,pi2 --all --json": "regimes",
    f"map ball.toml --small 2 --horizon 1 --max-steps 999 -o map.nc {NUMERICAL}": "largest_error",
    f"rounding ball.toml --until 1 --digits 8:9 --mode significant --max-steps 999 {NUMERICAL}": "variables",
    f"solve ball.toml --until 1 --points 3 --scaling gos --digits 9 --max-step 1 {NUMERICAL}": "variables",
    f"reduce ball.toml --until 0.5 --tolerance 1e-4 --output reduced.toml {NUMERICAL}": "dropped",
    "examples projectile --json": "projectile",
    "info --json": "kernel",
    "plot map.nc --axes v0 -o map.png": None,
    "scale ball.toml --latex --plot scale.png": None,
}.items():
    printed = subprocess.run([sys.executable, "-m", "gos", *command.split()], capture_output=True, check=True).stdout
    assert printed and (key is None or key in json.loads(printed))
