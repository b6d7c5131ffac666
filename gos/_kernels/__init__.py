"""The compiled integrator: arrays in, arrays out. One source, built once for each instruction set."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from . import cpu


def available() -> list[str]:
    """The variants that this processor runs, fastest last. Decided in baseline code, before any is loaded."""
    supported = {"baseline": True, "avx2": cpu.has_avx2(), "avx512": cpu.has_avx512()}
    return [variant for variant, runs in supported.items() if runs]


def chosen() -> str:
    return os.environ.get("GOS_KERNEL", "").strip().lower() or available()[-1]


@cache
def load(variant: str) -> ModuleType:
    """Raises LookupError for a variant that would crash this processor."""
    if variant not in available():
        raise LookupError(f"GOS_KERNEL is '{variant}', but this machine runs only {', '.join(available())}")
    return import_module(f"{__name__}.{variant}")
