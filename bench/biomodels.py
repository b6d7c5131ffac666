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
from pathlib import Path

import libsbml
import numpy as np
import roadrunner

import gos

TIMES = np.linspace(0, 100, 98)  # no round number between the ends: at a jump, either side is a fair answer
LIMIT = 1e-4


def reference(path: Path, names: list[str], least_peak: float) -> np.ndarray:
    """A column for each name. A species is a concentration or an amount, as it is in the file's own formulas."""
    document = libsbml.readSBMLFromFile(str(path))
    in_concentration = {s.getId() for s in document.getModel().getListOfSpecies() if not s.getHasOnlySubstanceUnits()}
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance = 1e-11
    runner.integrator.absolute_tolerance = 1e-10 * least_peak
    runner.integrator.maximum_num_steps = 10**7
    runner.timeCourseSelections = [f"[{name}]" if name in in_concentration else name for name in names]
    return np.array(runner.simulate(times=list(TIMES)))


def compare(path: Path) -> tuple[str, str]:
    """The verdict, and its reason."""
    try:
        with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
            model = gos.load(path)
            species = [name.removesuffix("_amount") for name in model.unknowns]
            names = [
                name if name in model.definitions else unknown
                for name, unknown in zip(species, model.unknowns, strict=True)
            ]
            ours = gos.solve(model, TIMES, observe=names)[names].to_array().values.T
    except gos.GosError as error:
        return "refused", str(error).removeprefix(f"{path}: ")
    peaks = np.abs(ours).max(axis=0)
    try:
        theirs = reference(path, names, least_peak=np.clip(peaks[peaks > 0].min(initial=1), 1e-12, 1e-2))
    except RuntimeError as error:
        return "without a reference", str(error)
    peaks = np.abs(theirs).max(axis=0)
    errors = np.abs(ours - theirs).max(axis=0) / np.where(peaks > 0, peaks, 1)
    return "agree" if errors.max() <= LIMIT else "disagree", f"{errors.max():.1e} in {names[errors.argmax()]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path)
    roadrunner.Logger.disableLogging()
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(parser.parse_args().archive) as archive:
            archive.extractall(scratch, filter="data")
        for path in sorted(Path(scratch).rglob("*.xml")):
            verdict, reason = compare(path)
            counts[verdict] += 1
            print(f"{path.stem} {verdict}: {reason[:200]}")
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    return 1 if counts["disagree"] else 0


if __name__ == "__main__":
    sys.exit(main())
