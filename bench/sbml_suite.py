"""Runs the time-course cases of the SBML Test Suite, and counts what passes, what is refused and what is wrong.

    python bench/sbml_suite.py test-suite.tar.xz

The archive has a folder for each case, with its model, its settings and its expected results. The exit code is 1 if
any case gives a wrong number or crashes.
"""

import argparse
import re
import sys
import tarfile
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

import gos


def run_case(folder: Path) -> tuple[str, str]:
    """The verdict, and its reason."""
    lines = (line.partition(":") for line in (folder / f"{folder.name}-settings.txt").read_text().splitlines())
    settings = {key: value.strip() for key, _, value in lines}
    expected = np.genfromtxt(folder / f"{folder.name}-results.csv", delimiter=",", skip_header=1, ndmin=2)
    start = float(settings["start"])
    times = np.linspace(start, start + float(settings["duration"]), int(settings["steps"]) + 1)
    path = max(folder.glob(f"{folder.name}-sbml-l?v?.xml"))
    try:
        with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
            found = _columns(path, times, settings)
    except gos.GosError as error:
        return "refused", str(error).removeprefix(f"{path}: ")
    except Exception as error:
        return "crashed", repr(error)
    for (name, values), wanted in zip(found.items(), expected.T[1:], strict=True):
        if not np.allclose(values, wanted, float(settings["relative"]), float(settings["absolute"]), equal_nan=True):
            return "wrong", name
    return "passed", ""


def _columns(path: Path, times: np.ndarray, settings: dict[str, str]) -> dict[str, Any]:
    model = gos.load(path)
    document = libsbml.readSBMLFromFile(str(path))
    if document.getPlugin("comp") is not None:
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        document.convert(options)
    sbml = document.getModel()
    variables, amounts = ([key.strip() for key in settings[kind].split(",")] for kind in ("variables", "amount"))
    wanted = {*variables, *(compartment.getId() for compartment in sbml.getListOfCompartments())}
    solution = gos.solve(model, times, observe=[*model.unknowns, *(wanted & model.definitions.keys())])

    def value(key: str) -> Any:
        """What the model does not report is a constant that nothing uses, which only the file has."""
        if key in solution:
            return solution[key].values
        element = sbml.getElementBySId(key)
        for attribute in ("InitialConcentration", "InitialAmount", "Size", "Value", "Stoichiometry"):
            if getattr(element, f"isSet{attribute}", bool)():
                return getattr(element, f"get{attribute}")()
        if isinstance(element, libsbml.Compartment):
            return 1.0
        raise gos.GosError(f"solve does not report {type(element).__name__} elements")

    def column(key: str) -> Any:
        if (species := sbml.getSpecies(key)) is None:
            return value(key)
        compartment = sbml.getCompartment(species.getCompartment())
        is_amount = species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0
        if is_amount == (key in amounts):
            return value(key)
        return value(key) / value(compartment.getId()) if is_amount else value(key) * value(compartment.getId())

    return {key: column(key) for key in variables}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path)
    parser.add_argument("cases", nargs="*", help="the numbers of the cases to run, as in 00026; by default all")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        with tarfile.open(given.archive) as archive:
            archive.extractall(scratch, filter="data")
        folders = sorted(path.parent for path in Path(scratch).rglob("*-settings.txt"))
        folders = [folder for folder in folders if not given.cases or folder.name in given.cases]
        results = dict(zip((folder.name for folder in folders), pool.map(run_case, folders, chunksize=8), strict=True))
    by_reason: dict[tuple[str, str], list[str]] = {}
    for case, (verdict, reason) in results.items():
        general = re.sub(r" \(.*?\)", "", reason[max(reason.find("gos does not"), 0) :])[:150]
        by_reason.setdefault((verdict, general), []).append(case)
    for (verdict, reason), cases in sorted(by_reason.items()):
        if verdict != "passed":
            print(f"{len(cases):4} {verdict}: {reason} ({', '.join(cases[:6])})")
    counts = Counter(verdict for verdict, _ in results.values())
    print(", ".join(f"{counts[verdict]} {verdict}" for verdict in ("passed", "refused", "wrong", "crashed")))
    return 1 if counts["wrong"] or counts["crashed"] else 0


if __name__ == "__main__":
    sys.exit(main())
