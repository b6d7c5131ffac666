"""What the benchmarks of maps share: loading a baseline that may be missing, and the rows of the table."""

import ctypes
import importlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np

from gos import _kernels

PEERS = Path(__file__).parents[2] / "shared" / "peers"
Report = Callable[..., None]


# The settings under which gos is timed. The ratios of the baselines are to those with native code.
_VARIANTS = _kernels.available()[::-1][:2]
NATIVE = {f"gos, {variant}": {"GOS_KERNEL": variant, "GOS_NATIVE": "on"} for variant in _VARIANTS}
SETTINGS = NATIVE | {f"interpreter, {variant}": {"GOS_KERNEL": variant, "GOS_NATIVE": "off"} for variant in _VARIANTS}


def under(setting: Mapping[str, str], function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with mock.patch.dict(os.environ, setting):
        return function(*arguments, **options)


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
    own = list(NATIVE)
    for name, seconds in medians.items():
        ratios = "" if name in own else " / ".join(f"{seconds / medians[key]:,.1f}" for key in own)
        error = f"{shares[name]:.2g}" + ("" if shares[name] <= 1 else ", misses the limit")
        report(workload, name, f"{seconds * 1e6:,.2f} us a point", ratios, error)
    assert all(shares[name] <= 1 for name in SETTINGS)


def ceiling(workload: str, report: Report) -> Callable[..., np.ndarray] | None:
    """The projectile's loop in C with AVX-512, where that is at hand. It takes the coefficients of the points."""
    source = PEERS / "ceiling_projectile.c"
    if not source.is_file() or "avx512" not in _kernels.available():
        report(workload, "ceiling in C", "skipped: it needs AVX-512 and the folder of peers")
        return None
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", Path(folder, "ceiling.so")], check=True)
        run = ctypes.CDLL(str(Path(folder, "ceiling.so"))).run
    run.argtypes = [ctypes.c_long, *[np.ctypeslib.ndpointer(float)] * 4]

    def errors(first: np.ndarray, second: np.ndarray, _: np.ndarray, fourth: np.ndarray) -> np.ndarray:
        run(len(first), first, second, fourth, found := np.empty(len(first)))
        return found

    return errors
