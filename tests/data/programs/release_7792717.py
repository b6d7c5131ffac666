"""A program written for gos at 7792717. With release_0_1.py, it uses every public name, argument and flag of that
release. It must pass, unchanged, with every later version.
"""

import json
import runpy
import subprocess
import sys
from math import exp, isclose
from pathlib import Path

import numpy as np

import gos

earlier = runpy.run_path(str(Path(__file__).with_name("release_0_1.py")))

# The types of results
for result, kind in {
    "scaling": gos.ModelScaling,
    "classical": gos.ClassicalScalings,
    "paper": gos.ExponentSystems,
    "formula": gos.Formula,
    "ode": gos.ScaledOde,
    "regimes": gos.Regimes,
    "regime": gos.Regime,
    "reduction": gos.Reduction,
    "model": gos.Model,
    "system": gos.System,
}.items():
    assert isinstance(earlier[result], kind)
regime = earlier["regime"]
assert isinstance(regime.ranges, gos.Ranges) and isinstance(regime.inequalities[0], gos.Inequality)
assert isinstance(earlier["scaling"], gos.Scaling) and isinstance(earlier["scaling"].groups, gos.Groups)
assert regime.confirmed and 0 <= regime.error < 0.1 and regime.span > 0
assert issubclass(gos.DimensionError, gos.GosError) and issubclass(gos.GosWarning, UserWarning)
assert str(gos.Formula({"a": 1}) * gos.Formula.symbol("b")) == "a*b" and gos.Groups({"g": gos.Formula()})

# Events, shifts, outputs and algebraic equations
cooling = gos.Model(
    equations=["T' = -q", "q = (T - Ta)/tau"],
    conditions=["T(0) = T0"],
    independent={"t": "s"},
    unknowns={"T": "K", "q": "K/s"},
    parameters={"Ta": "290 K", "T0": "300 K", "tau": "10 s", "dT": "1 K", "t1": "10 s"},
    definitions={"excess": "T - Ta"},
    events=[{"at": "t1", "set": {"T": "T + dT"}}],
    shifts={"T": "Ta"},
    outputs={"excess": "mK"},
)
assert cooling.events[0]["at"] == "t1" and dict(cooling.shifts) == {"T": "Ta"} and cooling.shifted() == cooling
solution = gos.solve(cooling, [20], method="implicit")
assert isclose(solution.excess.item(), 1000 * (10 * exp(-2) + exp(-1)), rel_tol=1e-5)
natural = gos.natural_scaling(model=cooling)
assert natural.shifts["T"] == "Ta" and len(natural.events) == 1 and natural.groups and "natural" in str(natural)

# Reductions
enzyme = gos.load("enzyme")
reduction = gos.reduce_model(
    enzyme, "600 s", 1e-3, measure="variation", algebraic=False, time_limit=600, method="auto", threads=1
)
assert (reduction.model.equations, reduction.steady, reduction.zero) == (("S' = -k2*C",), ["C"], [])
assert reduction.conserved == ["E + C = E0", "S + C + P = S0"] and "quasi-steady" in reduction.assumptions[0]
assert reduction.complete and reduction.measure == "variation" and reduction.original is enzyme
assert max(reduction.errors.values()) == reduction.variation_error < reduction.tolerance
errors = gos.error_map(enzyme, reduced=reduction, axes={"E0": [0.01]}, until=600, measure="variation", method="auto")
assert isclose(errors.error.item(), reduction.variation_error, rel_tol=0.01)
assert gos.error_map(enzyme, "C'", {"k2": [1]}, until=600, observe="S", measure="variation").error.item() > 0
assert "stiff" in errors.status.attrs["flag_meanings"].split()

phases = gos.phases(
    model=gos.load("robertson"), until="40 s", tolerance=1e-2, observe=None, algebraic=False, method="auto",
    threads=1, progress=False,
)  # fmt: skip
first, last = phases[0], phases[-1]
assert isinstance(phases, gos.Phases) and isinstance(last, gos.Phase) and phases[:1] == [first] and len(phases) == 2
assert (first.start, first.end, last.end) == (0, last.start, 40) and last.error == last.reduction.variation_error
assert last.model is last.reduction.model and last.scaling.model is last.model and "2 phases" in str(phases)
assert np.isfinite(last.reduction.reduced.A).all() and gos.plot(phases).axes and gos.plot(natural).axes

# Commands
for command, key in {
    "scale enzyme --method natural --json": "equations",
    "reduce enzyme --until 600 --measure size --algebraic --time-limit 600 --method auto -o small.toml --json": "steady",
    "map enzyme --reduced small.toml --axis k2=1:2:2 --until 9 --measure variation --method implicit --json": "measure",
    "solve enzyme --until 9 --method explicit --json": "variables",
    "phases robertson --until 40 --tolerance 0.01 --observe A --algebraic --method auto --threads 1 --json": "phases",
}.items():
    printed = subprocess.run([sys.executable, "-m", "gos", *command.split()], capture_output=True, check=True).stdout
    assert key in json.loads(printed)
