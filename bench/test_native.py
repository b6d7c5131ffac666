"""What native code costs: the time to compile it, and a first call that may or may not change over to it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tables

pytest.importorskip("llvmlite")

FIRST_CALL = """
import sys, time, warnings
import numpy as np, gos
from test_doses import DATA, UNTIL, axes
from workloads import HORIZON, MAPS

def run(name, side):
    if name == "Robertson":
        grid = {"k2": np.geomspace(1e5, 1e9, side), "k3": np.geomspace(1, 1e6, side)}
        return gos.error_map(gos.load("robertson"), "k3*B*C", grid, until=100, threads=1)
    if name == "tablets":
        return gos.error_map(gos.load(DATA / "cases" / "tablets.toml"), "k2*A^2", axes(side), until=UNTIL, threads=1)
    (work,) = (work for work in MAPS if work.name == name)
    return gos.error_map(work.model, work.small, work.axes(side), horizon=HORIZON, threads=1)

gos.error_map(gos.load("logistic"), 2, {"K": [100.0]}, until=1)  # the imports
start = time.perf_counter()
run(sys.argv[1], int(sys.argv[2]))
print(time.perf_counter() - start)
"""
SIDES = {
    "projectile, small = 2": (256, 1024, 2048, 3072),
    "pendulum (sin)": (512, 1024, 1536),
    "ring of 10 unknowns": (256, 1024),
    "Robertson": (256, 512, 768),
    "tablets": (128, 256, 384),
}


def first_call(name, side, mode):
    command = [sys.executable, "-W", "ignore", "-c", FIRST_CALL, name, str(side)]
    run = tables.under({"GOS_NATIVE": mode}, subprocess.run, command, cwd=Path(__file__).parent, capture_output=True)
    return float(run.stdout)


def least_seconds(name, side, modes):
    """Each call is in a new process, so the least of a few says most."""
    return np.min([[first_call(name, side, mode) for mode in modes] for _ in range(3)], axis=0)


@pytest.mark.parametrize("name", SIDES)
def test_first_calls(name, report):
    off, on = least_seconds(name, 12, ["off", "on"])
    report(f"first call, {name}", "compiling both steppers", f"{on - off:.2f} s")
    for side in SIDES[name]:
        off, auto = least_seconds(name, side, ["off", "auto"])
        report(f"first call, {name}", f"{side}^2, auto over off", f"{auto:.2f} s", f"{auto / off:.2f}")
