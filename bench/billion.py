"""A map of 10^9 points in a store, against the rate in memory. Usage: python bench/billion.py FOLDER.zarr

It takes some minutes and about 7 GB of disk.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np

import gos


def rate(side: int, store: str | None = None) -> float:
    """Points a second."""
    axes = {"h0": np.geomspace(1e2, 1e8, side), "v0": np.geomspace(1, 1e6, side), "g": np.geomspace(1, 100, side)}
    start = time.perf_counter()
    gos.error_map(gos.load("projectile"), 2, axes, store=store)
    return side**3 / (time.perf_counter() - start)


def main(store: str) -> None:
    if Path(store).exists():
        raise SystemExit(f"{store} exists, and resuming it would measure nothing")
    rate(10)
    before = [rate(250) for _ in range(3)]
    stored = rate(1000, store)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3  # with the runs in memory, so an upper bound
    in_memory = np.median([*before, *(rate(250) for _ in range(3))])
    print(
        f"{1e9 / stored:.0f} s, {stored / 1e6:.2f} million points a second, {stored / in_memory:.0%} of that in memory"
    )
    print(f"peak memory {peak:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1])
