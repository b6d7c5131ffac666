"""Solves SBML files to t = 100 with gos and with libroadrunner, and counts those on which the two agree.

    python bench/biomodels.py biomodels.tar.xz

They agree if every unknown is within 1e-4 of its peak value at each of 98 times. The exit code is 1 if they disagree
on a file that both solve.
"""

import argparse
import sys
import tarfile
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import libsbml
import numpy as np
import roadrunner

import gos

TIMES = np.linspace(0, 100, 98)  # no round number between the ends: at a jump, either side is a fair answer
LIMIT = 1e-4


def quantities(path: Path, model: gos.Model) -> list[str]:
    """libroadrunner's name for each unknown. A species is a concentration or an amount, as in the file's formulas."""
    document = libsbml.readSBMLFromFile(str(path))  # it owns the species, so it must outlive them
    species = document.getModel().getListOfSpecies()
    in_concentration = {s.getId() for s in species if not s.getHasOnlySubstanceUnits()}
    amounts = {f"{name}_amount": name for name in in_concentration if name in model.definitions}
    return [f"[{name}]" if name in in_concentration else amounts.get(name, name) for name in model.unknowns]


def reference(path: Path, model: gos.Model, times: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """A column for each unknown. `ours` only tells how small the unknowns are, for the absolute tolerance."""
    peaks = np.abs(ours).max(axis=0)
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance = 1e-11
    runner.integrator.absolute_tolerance = 1e-10 * np.clip(peaks[peaks > 0].min(initial=1), 1e-12, 1e-2)
    runner.integrator.maximum_num_steps = 10**7
    runner.timeCourseSelections = quantities(path, model)
    return np.array(runner.simulate(times=list(times)))


def solved(model: gos.Model, times: np.ndarray, names: list[str]) -> np.ndarray:
    return gos.solve(model, times, observe=names)[names].to_dataarray().values.T


def compare(path: Path) -> tuple[str, str]:
    """The verdict, and its reason."""
    try:
        with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
            model = gos.load(path)
            names = list(model.unknowns)
            ours = solved(model, TIMES, names)
    except gos.GosError as error:
        return "refused", str(error).removeprefix(f"{path}: ")
    try:
        theirs = reference(path, model, TIMES, ours)
    except RuntimeError as error:
        return "without a reference", str(error)
    peaks = np.abs(theirs).max(axis=0)
    errors = np.abs(ours - theirs).max(axis=0) / np.where(peaks > 0, peaks, 1)
    return "agree" if errors.max() <= LIMIT else "disagree", f"{errors.max():.1e} in {names[errors.argmax()]}"


def files_in(archive: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(archive) as opened:
            opened.extractall(scratch, filter="data")
        yield from sorted(Path(scratch).rglob("*.xml"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path)
    roadrunner.Logger.disableLogging()
    counts: Counter[str] = Counter()
    for path in files_in(parser.parse_args().archive):
        verdict, reason = compare(path)
        counts[verdict] += 1
        print(f"{path.stem} {verdict}: {reason[:200]}")
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    return 1 if counts["disagree"] else 0


if __name__ == "__main__":
    sys.exit(main())
