"""A map of a model with events against hand-written Numba."""

from functools import partial

import numpy as np
import tables
from test_stiff import DATA, by_gos, share_of_the_limit
from workloads import DOSE, FIRST, PERIOD

import gos

UNTIL = 720.0  # hours


def axes(side):
    return {"k": np.geomspace(0.01, 1, side), "k2": np.geomspace(1e-8, 1e-3, side)}


def exact(k, k2):
    """Between doses, both models have closed forms."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    full = reduced = difference = size = 0.0

    def decayed(t):
        return full * np.exp(-k * t) / (1 - full * k2 / k * np.expm1(-k * t)), reduced * np.exp(-k * t)

    for start in np.arange(FIRST, UNTIL, PERIOD):
        full, reduced, length = full + DOSE, reduced + DOSE, min(PERIOD, UNTIL - start)
        ours, theirs = decayed((nodes + 1) * length / 2)
        difference, size = difference + length * weights @ (ours - theirs) ** 2, size + length * weights @ ours**2
        full, reduced = decayed(length)
    return difference / size


def test_tablets(in_turn, report):
    model = gos.load(DATA / "cases" / "tablets.toml")
    entries = {
        key: partial(by_gos, model, "k2*A^2", until=UNTIL, setting=each) for key, each in tables.SETTINGS.items()
    }
    if numba := tables.baseline("baseline_doses", "tablets, 60 doses", "Numba", report):
        entries["Numba"] = lambda axes: numba.error_map(*axes.values(), UNTIL)
    expected = np.array([exact(k, k2) for k in axes(12)["k"] for k2 in axes(12)["k2"]])
    seconds = in_turn({name: partial(run, axes(128)) for name, run in entries.items()})
    shares = {name: share_of_the_limit(run(axes(12)), expected) for name, run in entries.items()}
    tables.report_map("tablets, 60 doses", {name: times / 128**2 for name, times in seconds.items()}, shares, report)
