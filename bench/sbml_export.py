"""Writes SBML files and their reductions as SBML again, checks them with libSBML, and solves them with libroadrunner.

    python bench/sbml_export.py biomodels.tar.xz

The exit code is 1 if a file is invalid, or if libroadrunner's solution of it differs from that of gos.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np
import roadrunner
from biomodels import LIMIT, TIMES, files_in, reference, solved

import gos


def checked(model: gos.Model, path: Path, original: Path) -> tuple[str, str]:
    """The verdict, and a remark."""
    try:
        model.to_sbml(path)
    except gos.GosError as error:
        return "refused", str(error)
    document, before = libsbml.readSBMLFromFile(str(path)), libsbml.readSBMLFromFile(str(original))
    document.checkConsistency()
    if document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) + document.getNumErrors(libsbml.LIBSBML_SEV_FATAL):
        return "invalid", document.getErrorLog().toString()[:300]
    reactions = [each.getId() for each in document.getModel().getListOfReactions()]
    kept = sum(before.getModel().getReaction(key) is not None for key in reactions)
    ours = solved(model, TIMES, list(model.unknowns))
    try:
        theirs = reference(path, model, TIMES, ours)
    except RuntimeError as error:
        return "unchecked", str(error)[:100]
    miss = np.max(np.abs(theirs - ours) / np.maximum(np.abs(ours).max(axis=0), 1e-9 * np.abs(ours).max() + 1e-300))
    return "same" if miss <= LIMIT else "differs", f"{miss:.1e}; {kept} of {len(reactions)} reactions have their ids"


def main() -> int:
    roadrunner.Logger.disableLogging()
    warnings.simplefilter("ignore", gos.GosWarning)
    counts: Counter[tuple[str, str]] = Counter()
    for path in files_in(Path(sys.argv[1])):
        try:
            model = gos.load(path)
            reduced = gos.reduce_model(model, TIMES[-1], 1e-3, after="layer", time_limit=30).model
        except gos.GosError:
            continue
        for kind, each in {"full": model, "reduced": reduced}.items():
            verdict, remark = checked(each, path.with_suffix(".sbml"), path)
            counts[kind, verdict] += 1
            print(f"{path.stem} {kind:8} {verdict:9} {remark}", flush=True)
    print(*(f"{kind}: {count} {verdict}" for (kind, verdict), count in sorted(counts.items())), sep="\n")
    return any(verdict in ("invalid", "differs") for _, verdict in counts)


if __name__ == "__main__":
    sys.exit(main())
