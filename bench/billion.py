"""A map of 10^9 points in a store, against the rate in memory. Usage: python bench/billion.py FOLDER.zarr

It takes some minutes and 2.4 GB of disk. The stored run is paused now and then for a run in memory, so that
both meet the same changes of load.
"""

import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import gos

RANGES = {"h0": (1e2, 1e8), "v0": (1, 1e6), "g": (1, 100)}
SIDE, SAMPLE_SIDE, SECONDS_BETWEEN_SAMPLES = 1000, 160, 15


def seconds_in_memory(side: int) -> float:
    start = time.perf_counter()
    gos.error_map(gos.load("projectile"), 2, {name: np.geomspace(*ends, side) for name, ends in RANGES.items()})
    return time.perf_counter() - start


def main(store: str) -> None:
    if Path(store).exists():
        raise SystemExit(f"{store} exists, and resuming it would measure nothing")
    axes = {name: (*ends, SIDE) for name, ends in RANGES.items()}
    code = (
        f"import gos, numpy; axes = {{name: numpy.geomspace(*given) for name, given in {axes}.items()}}; "
        f"gos.error_map(gos.load('projectile'), 2, axes, store={store!r})"
    )
    seconds_in_memory(2)
    samples, start = [], time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", code]) as run:
        while run.returncode is None:
            try:
                run.wait(SECONDS_BETWEEN_SAMPLES)
            except subprocess.TimeoutExpired:
                run.send_signal(signal.SIGSTOP)
                try:
                    samples.append(seconds_in_memory(SAMPLE_SIDE))
                finally:
                    run.send_signal(signal.SIGCONT)
    if run.returncode:
        raise SystemExit("the stored run failed")
    seconds = time.perf_counter() - start - sum(samples)
    share = SIDE**3 / seconds / (SAMPLE_SIDE**3 / np.mean(samples))
    print(f"{seconds:.0f} s, {SIDE**3 / seconds / 1e6:.2f} million points a second, {share:.0%} of that in memory")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1])
