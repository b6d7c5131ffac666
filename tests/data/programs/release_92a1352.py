"""Uses what the release 92a1352 added: fields, measured inputs, reports and exports. It is never changed."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import gos

plate = gos.Model(
    equations=["rho*cp*diff(T, t) = k*diff(T, x, 2)"],
    conditions=["T(x, 0) = T0", "diff(T, x) = 0 at x = 0", "-k*diff(T, x) = h*(T - Ta) at x = L"],
    independent={"x": "mm", "t": "s"},
    unknowns={"T": "degC"},
    parameters={
        "rho": "7800 kg/m^3", "cp": "470 J/(kg K)", "k": "400 W/(m K)", "h": "50 W/(m^2 K)", "L": "1 cm",
        "T0": "600 degC", "Ta": "20 degC",
    },
    name="plate",
)
cooled = gos.solve(plate, [0, 600], positions=[0, 10], rtol=1e-4, max_steps=100_000)
assert np.allclose(cooled["T"][1], 20 + 580 * np.exp(-50 * 600 / (7800 * 470 * 0.01)), rtol=2e-3)
lumped = gos.reduce_model(plate, "30 min", 1e-4, rtol=1e-6, atol=None, threads=1)
assert list(lumped.model.independent) == ["t"] and lumped.error <= 1e-4
errors = gos.error_map(plate, axes={"h": [5, 50]}, reduced=lumped, until="30 min", measure="variation", atol=1e-9)
assert errors.error[0] < errors.error[1] < 1e-4

pellet = gos.Model(
    ["laplacian(c) = phi^2*c"], ["c(1) = 1"], ["r"], ["c"], {"phi": 2},
    geometry="sphere", domain={"r": ["0", "1"]}, guess={"c": "1"}, definitions={"eta": "3*c'(1)/phi^2"},
)
assert np.isclose(gos.solve(pellet, [0, 1]).eta, 3 * (2 / np.tanh(2) - 1) / 4, rtol=1e-4)

Path("weather.csv").write_text("time (h),wind,Ta (degC)\n0,1,4\n6,1,2\n12,1,11\n18,1,9\n24,1,5\n")
room = gos.Model(
    ["tau*T' = Ta - T"], ["T(0) = T0"], {"t": "h"}, {"T": "degC"}, {"tau": "5 min", "T0": "4 degC"},
    inputs={"Ta": {"unit": "degC", "file": "weather.csv", "column": "Ta", "interpolation": "linear"}},
)
assert list(room.inputs) == ["Ta"]
assert np.isclose(gos.solve(room, [12])["T"].item(), 11 - 1.5 / 12)
room.save("room.toml")

enzyme = gos.load("enzyme")
conclusion = gos.write_report(
    model=enzyme, path="report.html", until="600 s", tolerance=1e-3, observe=None, after="layer", measure="variation",
    time_limit=60, threads=1, progress=False,
)
assert conclusion and "<html" in Path("report.html").read_text("utf-8")
reduction = gos.reduce_model(enzyme, "600 s", 1e-3)
assert all("\\" in each.to_latex() for each in (enzyme, reduction, reduction.validity, gos.natural_scaling(enzyme)))
assert enzyme.to_sympy()

for command in (
    "convert room.toml -o copy.toml",
    "convert enzyme --latex",
    "reduce room.toml --until 24h --tolerance 1e-3 --latex",
    "report room.toml --tolerance 1e-3 --time-limit 20 -o room.html",
):
    subprocess.run([sys.executable, "-m", "gos", *command.split()], check=True, capture_output=True)
