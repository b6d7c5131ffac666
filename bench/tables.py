"""What the benchmarks of maps share: loading a baseline that may be missing, and the rows of the table."""

import importlib
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np

PEERS = Path(__file__).parents[2] / "shared" / "peers"
Report = Callable[..., None]


def baseline(module: str, workload: str, name: str, report: Report) -> ModuleType | None:
    """None, and a row that says so, if it needs a library that is not installed."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        report(workload, name, f"skipped: {error.name or 'a library'} is not installed")
        return None


def peer(module: str) -> ModuleType | None:
    """An independent version of a baseline, where those are at hand."""
    if not PEERS.is_dir():
        return None
    with mock.patch.object(sys, "path", [str(PEERS), *sys.path]), mock.patch.object(sys, "dont_write_bytecode", True):
        return importlib.import_module(module)


def report_map(workload: str, per_point: Mapping[str, np.ndarray], shares: Mapping[str, float], report: Report) -> None:
    """A ratio is that of the two times shown. `shares` are of the accuracy that is required of a map."""
    medians = {name: np.median(seconds) for name, seconds in per_point.items()}
    own = [name for name in medians if name.startswith("gos")]
    for name, seconds in medians.items():
        ratios = "" if name in own else " / ".join(f"{seconds / medians[key]:,.1f}" for key in own)
        error = f"{shares[name]:.2g}" + ("" if shares[name] <= 1 else ", misses the limit")
        report(workload, name, f"{seconds * 1e6:,.2f} us a point", ratios, error)
    assert all(shares[name] <= 1 for name in own)
