"""Times the loading and first solving of SBML files, by gos and by libroadrunner, and the first map of a long chain.

    python bench/first_results.py biomodels.tar.xz [more.xml ...]

Each file is solved to t = 100 at rtol 1e-9. Imports and first uses are paid for beforehand.
"""

import argparse
import gc
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import roadrunner
from biomodels import TIMES, files_in
from workloads import diffusing

import gos

CELLS = 400


def by_gos(path: Path) -> None:
    gos.solve(gos.load(path), TIMES, threads=1)


def by_roadrunner(path: Path) -> None:
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.maximum_num_steps = 1e-9, 10**7
    runner.simulate(times=list(TIMES))


def first_map(cells: int) -> None:
    gos.error_map(diffusing(cells, 1), "u0*(1 - u0)", {"D": np.geomspace(10, 1e4, 8)}, until=1, threads=1)


def seconds(run: Callable[[], None]) -> float:
    gc.collect()  # or either program may be charged for the other's garbage
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def ratio_for(path: Path) -> float | None:
    """None if either program fails."""
    with suppress(gos.GosError, RuntimeError):
        ours, theirs = seconds(partial(by_gos, path)), seconds(partial(by_roadrunner, path))
        print(f"{path.stem:16} {ours:7.3f} s {theirs:7.3f} s {ours / theirs:5.2f}", flush=True)
        return ours / theirs
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path)
    parser.add_argument("files", type=Path, nargs="*")
    given = parser.parse_args()
    roadrunner.Logger.disableLogging()
    warnings.simplefilter("ignore", gos.GosWarning)
    with tempfile.TemporaryDirectory() as folder:
        # A comment makes it another file for both programs' caches.
        first = next(path.read_bytes() for path in files_in(given.archive))
        Path(folder, "first.xml").write_bytes(first + b"<!-- -->")
        by_gos(Path(folder, "first.xml"))
        by_roadrunner(Path(folder, "first.xml"))
    first_map(3)
    gos.Model(["x' = -k*x"], ["x(0) = c"], {"t": "fortnight"}, {"x": "m"}, {"k": "1/week", "c": "1 furlong"})  # Pint
    print(f"{'file':16} {'gos':>9} {'libroadrunner':>9} ratio")
    ratios = list(filter(None, map(ratio_for, files_in(given.archive))))
    print(f"{len(ratios)} files: the median ratio is {statistics.median(ratios):.2f}, the largest {max(ratios):.2f}")
    for path in given.files:
        ratio_for(path)
    print(f"the first map of a chain of {CELLS} cells takes {seconds(partial(first_map, CELLS)):.2f} s")


if __name__ == "__main__":
    main()
