"""Builds the kernel once for each instruction set. Everything else is in pyproject.toml."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("gos/_kernels")
MSVC = sys.platform == "win32"
# A universal build for macOS compiles each file for arm64 too, where x86 flags are errors.
X86 = not MSVC and sysconfig.get_platform().endswith("x86_64") and "arm64" not in os.environ.get("ARCHFLAGS", "")

# Results must not depend on where the compiler chooses to fuse a multiply and an add.
COMMON = [] if MSVC else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
VARIANTS = {"baseline": []}
if X86:
    VARIANTS |= {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mavx2", "-mfma"]}


def extension(name: str, flags: list[str]) -> Extension:
    return Extension(
        f"gos._kernels.{name}",
        [str(KERNELS / f"{name}.pyx")],
        include_dirs=[str(KERNELS)],
        depends=[str(KERNELS / "vector.h")],
        define_macros=[("GOS_X86_VARIANTS", "1")] if X86 else [],
        extra_compile_args=COMMON + flags,
    )


setup(
    ext_modules=cythonize(
        [extension(name, flags) for name, flags in {**VARIANTS, "codes": [], "cpu": []}.items()],
        force=True,  # Cython does not notice a change of directives
        compiler_directives={
            "language_level": 3,
            "boundscheck": bool(os.environ.get("GOS_BOUNDS_CHECKS")),
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
