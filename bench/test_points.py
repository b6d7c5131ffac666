"""Adaptive maps against dense ones, and tables against grids. Interpolated maps are never compared with peers."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from test_stiff import DATA, share_of_the_limit
from workloads import MAPS

import gos

ROUGH = gos.Model(
    ["y'' = -y - c*(2 + sin(1e4*a)*sin(1e4*b))*y'"], ["y(0) = 1", "y'(0) = 0"], ["t"], ["y"], dict.fromkeys("abc", 0.1)
)


def square(side, **ranges):
    return {name: np.geomspace(*ends, side) for name, ends in ranges.items()}


ADAPTIVE = {
    **{f"{work.name}, {work.side}^2": (work.model, work.small, work.axes(), None) for work in MAPS},
    "projectile, small = 2, 4096^2": (MAPS[0].model, 2, MAPS[0].axes(4096), None),
    "Robertson, 1024^2": (gos.load("robertson"), "k3*B*C", square(1024, k2=(1e5, 1e9), k3=(1, 1e6)), 100),
    "tablets, 256^2": (gos.load(DATA / "cases" / "tablets.toml"), "k2", square(256, k=(0.01, 1), k2=(1e-8, 1e-3)), 720),
    "rough, 1024^2": (ROUGH, "c", square(1024, a=(1, 10), b=(1, 10)), 10),
}


@pytest.mark.parametrize("name", ADAPTIVE)
def test_adaptive(name, in_turn, report):
    model, small, axes, until = ADAPTIVE[name]
    maps = {}

    def run(adaptive):
        maps.pop(adaptive, None)
        maps[adaptive] = gos.error_map(model, small, axes, until=until, adaptive=adaptive, threads=1)

    seconds = in_turn({"dense": partial(run, False), "adaptive": partial(run, True)}, rounds=3, warm=False)
    dense, adaptive = (np.median(times) for times in seconds.values())
    share = share_of_the_limit(maps[True].error.values, maps[False].error.values)
    contender = f"interpolated, {maps[True].computed.mean().item():.1%} computed"
    report(name, contender, f"{adaptive:.2f} s", f"{dense / adaptive:.2f}", f"{share:.2g}")
    assert share <= 1 and maps[True].status.equals(maps[False].status)


def test_a_table_against_a_grid(in_turn, report):
    model, ranges = gos.load("robertson"), {"k2": (1e5, 1e9), "k3": (1, 1e6)}
    mapped = partial(gos.error_map, model, "k3*B*C", until=100, threads=1)
    runs = {
        "grid": partial(mapped, square(256, **ranges)),
        "table": partial(mapped, points=gos.sample(model, ranges, 256**2)),
    }
    grid, table = map(np.median, in_turn(runs, rounds=5).values())
    report("Robertson, 65,536 rows", "a table, against a grid", f"{table:.2f} s", f"{grid / table:.2f}")


def test_reducing_over_many_rows(in_turn, report):
    model = gos.load(DATA / "cases" / "tablets.toml")
    table = gos.sample(model, {"k": (0.05, 0.5), "k2": (1e-9, 2e-7), "dose": (50, 200)}, 10**6)

    def reduce(count):
        assert gos.reduce_model(model, "10 day", points=table[:count]).dropped

    seconds = in_turn({count: partial(reduce, count) for count in (10**5, 10**6)}, rounds=1, warm=False)
    tracemalloc.start()
    reduce(10**6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    few, many = (times[0] for times in seconds.values())
    report("reducing the tablets", "a million rows, against 100,000", f"{many:.0f} s", f"{many / few:.1f}")
    report("reducing the tablets", "memory beyond a table of 24 MB", f"{peak / 1e6:.0f} MB")
