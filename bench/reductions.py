"""Reduces SBML files up to t = 100 on one thread, and checks each result against libroadrunner's full model.

    python bench/reductions.py biomodels.tar.xz [--observe all|one] [--after layer] [--only 0008 0013]

With one unknown observed, it is the last one that moves. The exit code is 1 if any result is beyond the tolerance.
"""

import argparse
import statistics
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import roadrunner
from biomodels import files_in, reference, solved

import gos

UNTIL, TOLERANCE, SECONDS = 100, 1e-3, 60
# A quasi-steady unknown jumps at the start, which a quadrature sees rightly only on a logarithmic axis.
TIMES = np.union1d(np.linspace(0, UNTIL, 20_000), np.geomspace(1e-10, UNTIL, 4000))


class Row(NamedTuple):
    seconds: float
    is_complete: bool
    odes: tuple[int, int]
    parameters: tuple[int, int]
    claimed: float
    checked: float  # NaN if libroadrunner cannot solve the full model
    report_seconds: float
    lines: int
    is_explained: bool | None  # by its conditions; None if nothing was assumed


def variation_error(full: np.ndarray, reduced: np.ndarray, after: float) -> float:
    times = TIMES[counted := after <= TIMES]
    full, reduced = full[counted], reduced[counted]

    def integral(values: np.ndarray) -> np.ndarray:
        return np.trapezoid(values, times, axis=0)

    variation = integral((full - integral(full) / np.ptp(times)) ** 2) + 1e-6 * integral(full**2)
    difference = integral((reduced - full) ** 2)
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.where(difference == 0, 0, difference / variation), nan=np.inf).max())


def differential_equations(model: gos.Model) -> int:
    return sum("'" in equation for equation in model.equations)


def measure(path: Path, observe: str, after: str | None, folder: Path | None) -> Row | None:
    """None for a model that does not solve."""
    try:
        model = gos.load(path)
        names = list(model.unknowns)
        ours = solved(model, TIMES, names)
    except gos.GosError:
        return None
    moving = np.flatnonzero(np.ptp(ours, axis=0) > 1e-3 * np.abs(ours).max(axis=0))
    columns = list(range(len(names))) if observe == "all" else [moving[-1] if moving.size else 0]
    observed = [names[column] for column in columns]
    start = time.perf_counter()
    reduction = gos.reduce_model(
        model, UNTIL, TOLERANCE, observe=observed, after=after, threads=1, time_limit=2 * SECONDS
    )
    seconds = time.perf_counter() - start
    report = str(reduction)
    report_seconds = time.perf_counter() - start - seconds
    if folder:
        (folder / f"{path.stem}_{observe}.txt").write_text(report, "utf-8")
    is_explained = "o short formula" not in report if "t holds where" in report else None
    reduction.model.save(path.with_suffix(".toml"))
    smaller = gos.load(path.with_suffix(".toml"))
    try:
        checked = variation_error(
            reference(path, model, TIMES, ours)[:, columns], solved(smaller, TIMES, observed), reduction.after or 0
        )
    except RuntimeError:
        checked = np.nan
    odes = differential_equations(model), differential_equations(smaller)
    parameters = len(model.parameters), len(smaller.parameters)
    return Row(
        seconds,
        reduction.complete,
        odes,
        parameters,
        reduction.variation_error,
        checked,
        report_seconds,
        len(report.splitlines()),
        is_explained,
    )


def summary(rows: list[Row]) -> list[str]:
    finished = sum(row.is_complete and row.seconds <= SECONDS for row in rows)
    checked = [row.checked for row in rows if not np.isnan(row.checked)]
    odes = statistics.median(row.odes[1] / max(row.odes[0], 1) for row in rows)
    parameters = statistics.median(row.parameters[1] / max(row.parameters[0], 1) for row in rows)
    return [
        f"{len(rows)} models solve, and {finished} of them finish within {SECONDS} s",
        f"median {statistics.median(row.seconds for row in rows):.2f} s, longest {max(rows).seconds:.0f} s",
        f"{sum(row.odes[1] < row.odes[0] for row in rows)} end with fewer differential equations",
        f"the median model keeps {odes:.0%} of its differential equations and {parameters:.0%} of its parameters",
        f"{sum(error <= TOLERANCE for error in checked)} of the {len(checked)} with a reference are within tolerance",
        f"a report takes {statistics.median(row.report_seconds for row in rows):.1f} s at the median, "
        f"{max(row.report_seconds for row in rows):.0f} s at most, with up to {max(row.lines for row in rows)} lines",
        f"of {sum(row.is_explained is not None for row in rows)} with conditions, "
        f"{sum(bool(row.is_explained) for row in rows)} miss at most 5% and cover at least 50%",
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path)
    parser.add_argument("--observe", nargs="+", choices=["all", "one"], default=["all", "one"])
    parser.add_argument("--only", nargs="+", default=[""], help="the ends of the files' names")
    parser.add_argument("--after", choices=["layer"])
    parser.add_argument("--reports", type=Path, help="a folder to write the reports to")
    given = parser.parse_args()
    roadrunner.Logger.disableLogging()
    warnings.simplefilter("ignore", gos.GosWarning)
    is_wrong = False
    for observe in given.observe:
        print(f"\nObserved: {observe}\n{'model':16} seconds  equations  parameters  error    checked  report")
        rows = []
        for path in files_in(given.archive):
            if path.stem.endswith(tuple(given.only)) and (row := measure(path, observe, given.after, given.reports)):
                rows.append(row)
                sizes = "{:3} -> {:3}  {:3} -> {:3}".format(*row.odes, *row.parameters)
                errors = f"{row.claimed:.2e} {row.checked:.2e}"
                print(f"{path.stem:16} {row.seconds:6.2f}  {sizes}  {errors} {row.report_seconds:6.2f}", flush=True)
        print("\n".join(summary(rows)))
        is_wrong |= any(row.checked > TOLERANCE for row in rows)
    return int(is_wrong)


if __name__ == "__main__":
    sys.exit(main())
