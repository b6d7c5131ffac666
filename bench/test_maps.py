"""Error maps against the baselines, and how they scale with threads and size."""

import subprocess
import sys
from functools import cache, partial

import baseline_scipy
import numpy as np
import pytest
import tables
from workloads import HORIZON, MAPS

import gos

CHECKED_SIDE = 12
BASELINES = {"Numba": "numba", "heyoka": "heyoka", "NumPy": "numpy", "SciPy loop": "scipy"}


def by_gos(work, side, threads=1):
    return gos.error_map(work.model, work.small, work.axes(side), horizon=HORIZON, threads=threads).error.values.ravel()


def contenders(work, report):
    """Each takes a grid's side. Baselines run on a coarser grid of the same ranges, and are compared per point."""
    found = {name: (partial(tables.under, each, by_gos, work), work.side) for name, each in tables.SETTINGS.items()}
    if work is MAPS[0] and (ceiling := tables.ceiling(work.name, report)):
        coefficients = cache(lambda side: work.coefficients(*work.points(side)))  # it sets up no points
        found["ceiling in C"] = (lambda side: ceiling(*coefficients(side)), work.side)
    sides = dict.fromkeys(BASELINES, work.side // 4) | {"SciPy loop": CHECKED_SIDE}
    for name, module_name in BASELINES.items():
        if module := tables.baseline(f"baseline_{module_name}", work.name, name, report):
            found[name] = (lambda side, module=module: module.error_map(work, *work.points(side)), sides[name])
            if work is MAPS[0] and (peer := tables.peer(f"peer_{module_name}")):
                found[f"{name}, peer"] = (
                    lambda side, peer=peer: peer.error_map(*np.log10(work.points(side)), HORIZON),
                    sides[name],
                )
    return found


@pytest.mark.parametrize("work", MAPS, ids=lambda work: work.name)
def test_map(work, in_turn, report):
    entries, expected = contenders(work, report), baseline_scipy.reference(work, *work.points(CHECKED_SIDE))
    shares = {
        name: np.max(abs(run(CHECKED_SIDE) - expected) / (2e-3 * expected + 1e-12))
        for name, (run, _) in entries.items()
    }
    seconds = in_turn(
        {name: partial(run, side) for name, (run, side) in entries.items()},
        rounds=9 if work is MAPS[0] else 5,
        warm=False,
    )
    per_point = {name: seconds[name] / side**2 for name, (_, side) in entries.items()}
    tables.report_map(work.name, per_point, shares, report)


@pytest.fixture
def native(monkeypatch):
    monkeypatch.setenv("GOS_NATIVE", "on")
    by_gos(MAPS[0], CHECKED_SIDE)


def test_threads(native, in_turn, report):
    seconds = in_turn({n: partial(by_gos, MAPS[0], 2048, threads=n) for n in (1, 2)}, rounds=7, warm=False)
    report(
        "threads, 2048^2",
        "two against one",
        f"{np.median(seconds[2]):.2f} s",
        f"{np.median(seconds[1]) / np.median(seconds[2]):.2f}",
    )


def test_sizes(native, in_turn, report):
    seconds = in_turn({side: partial(by_gos, MAPS[0], side) for side in (256, 1024, 4096)}, rounds=3, warm=False)
    for side, times in seconds.items():
        ratio = np.median(times) / side**2 / (np.median(seconds[1024]) / 1024**2)
        report(
            "size, against 1024^2", f"{side}^2", f"{np.median(times) / side**2 * 1e6:.2f} us a point", f"{ratio:.2f}"
        )


MEMORY_PROBE = """
import numpy as np, gos
def megabytes(key):
    return int(open("/proc/self/status").read().split(key)[1].split()[0]) * 1024 / 1e6
model, error_map, values = gos.load("projectile"), gos.error_map, np.geomspace(1e-4, 1e4, 4096)
rest = megabytes("VmRSS:")
result = error_map(model, 2, {"pi1": values, "pi2": values})
print(megabytes("VmHWM:") - rest - result.nbytes / 1e6)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory(report):
    extra = float(subprocess.run([sys.executable, "-c", MEMORY_PROBE], capture_output=True, check=True).stdout)
    report("memory, 4096^2", "peak beyond the result", f"{extra:.0f} MB")
