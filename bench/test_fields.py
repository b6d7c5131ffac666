"""Maps of a steady and of a transient field, against SciPy's solvers and tuned Numba."""

import subprocess
import sys
import warnings
from functools import partial

import baseline_fields
import numpy as np
import pytest
import tables

import gos

RATE = "phi^2*u/(1 + beta*u)"
KEYS = {
    "pellet": ([f"u'' = {RATE}"], ["u'(0) = 0", "u(1) = 1"], ["x"]),
    "uptake": (
        [f"diff(u, t) = diff(u, x, 2) - {RATE}"],
        ["u(x, 0) = 0", "diff(u, x) = 0 at x = 0", "u(1, t) = 1"],
        ["x", "t"],
    ),
}
SPANS = {"pellet": {}, "uptake": {"until": 1}}
FIRST_SIDE, SIDE_OF_A_LOOP = 64, 6


def axes(side):
    return {"phi": np.geomspace(0.1, 30, side), "beta": np.geomspace(1e-3, 100, side)}


def columns(side):
    return [each.ravel() for each in np.meshgrid(*axes(side).values(), indexing="ij")]


def model_of(name):
    return gos.Model(*KEYS[name], ["u"], {"phi": 3, "beta": 0.1})


def by_gos(model, span, setting, side):
    with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
        return tables.under(setting, gos.error_map, model, "beta", axes(side), threads=1, **span).error.values.ravel()


def looped(function, side):
    return np.array([function(*point) for point in zip(*columns(side), strict=True)])


@pytest.mark.parametrize(("name", "fine"), [("pellet", 256), ("pellet", 64), ("uptake", 64)])
def test_map(name, fine, in_turn, report):
    entries = {key: (partial(by_gos, model_of(name), SPANS[name], each), fine) for key, each in tables.SETTINGS.items()}
    entries["SciPy loop"] = partial(looped, getattr(baseline_fields, name)), SIDE_OF_A_LOOP
    for title, kind, side in (("SciPy loop, independent", "scipy", SIDE_OF_A_LOOP), ("Numba, tuned", "numba", fine)):
        if tables.baseline(kind, name, title, report) and (peer := tables.peer(f"{name}_{kind}")):
            entries[title] = (lambda side, peer=peer: peer.error_map(*columns(side))), side
    expected = looped(getattr(baseline_fields, f"exact_{name}"), SIDE_OF_A_LOOP)
    seconds = in_turn({title: partial(run, side) for title, (run, side) in entries.items()}, rounds=5)
    shares = {
        title: np.max(np.abs(run(SIDE_OF_A_LOOP) - expected) / (1e-2 * expected + 1e-10))
        for title, (run, _) in entries.items()
    }
    per_point = {title: seconds[title] / side**2 for title, (_, side) in entries.items()}
    tables.report_map(f"{name}, {fine}²", per_point, shares, report)


@pytest.mark.parametrize("name", KEYS)
def test_first_map(name, in_turn, report, tmp_path):
    """The whole command, with its imports."""
    model_of(name).save(path := tmp_path / "model.toml")
    flags = [
        "--axis",
        f"phi=0.1:30:{FIRST_SIDE}",
        "--axis",
        f"beta=1e-3:100:{FIRST_SIDE}",
        *(["--until", "1"] if SPANS[name] else []),
    ]
    command = [sys.executable, "-m", "gos", "map", path, "--small", "beta", *flags]
    seconds = in_turn({"gos": partial(subprocess.run, command, check=True, capture_output=True)}, rounds=3)["gos"]
    report(f"{name}, first map of 64²", "gos map", f"{np.median(seconds):.1f} s")
