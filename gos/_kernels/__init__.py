"""The compiled integrator: arrays in, arrays out. One source, built once for each instruction set and width."""

import os
from functools import cache
from importlib import import_module

from . import cpu

# Each variant is built for blocks of eight vectors, of two, and of one lane. All three give the same bits.
LANES = {"baseline": (16, 4, 1), "avx2": (32, 8, 1), "avx512": (64, 16, 1)}


@cache
def available() -> list[str]:
    """The variants that this processor runs, fastest last. Decided in baseline code, before any is loaded."""
    supported = {"baseline": True, "avx2": cpu.has_avx2(), "avx512": cpu.has_avx512()}
    return [variant for variant, runs in supported.items() if runs]


def chosen() -> str:
    """Raises LookupError for a variant that would crash this processor."""
    variant = os.environ.get("GOS_KERNEL", "").strip().lower() or available()[-1]
    if variant not in available():
        raise LookupError(f"GOS_KERNEL is '{variant}', but this machine runs only {', '.join(available())}")
    return variant


@cache
def core(variant: str, lanes: int) -> object:
    """The capsule through which the engine calls one build of core.pyx. It is all that such a module has."""
    return import_module(f"{__name__}.core_{variant}_{lanes}").CORE
