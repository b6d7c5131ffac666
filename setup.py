"""Builds the kernel once for each instruction set and width of block. Everything else is in pyproject.toml."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path
from runpy import run_path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("gos/_kernels")
NODES = Path("gos/syntax/nodes.pyx")
GENERATED = Path("build/cores")
LANES = {"baseline": (16, 4, 1), "avx2": (32, 8, 1), "avx512": (64, 16, 1)}  # as in gos/_kernels/__init__.py
SHARED = ("engine", "codes", "cpu")  # what talks to Python is built once, for every processor
MSVC = sys.platform == "win32"
# A universal build for macOS compiles each file for arm64 too, where x86 flags are errors.
X86 = not MSVC and sysconfig.get_platform().endswith("x86_64") and "arm64" not in os.environ.get("ARCHFLAGS", "")

# Results must not depend on where the compiler chooses to fuse a multiply and an add.
EXACT = [] if MSVC else ["-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
PLAIN = [] if MSVC else ["-O1", "-g0"]
# The kernel passes literals to its inline functions, and counts on their branches folding away.
INLINE = "__forceinline" if MSVC else "inline __attribute__((always_inline))"
VARIANTS = {"baseline": []}
if X86:
    VARIANTS |= {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mavx2", "-mfma"]}


def is_gcc() -> bool:
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    try:
        return (
            "Free Software Foundation" in subprocess.run([*command, "--version"], capture_output=True, text=True).stdout
        )
    except OSError:  # the build will say that there is no compiler
        return False


def optimisation(lanes: int, widest: int) -> list[str]:
    """Maps run in the widest block, so only that is worth the slowest passes of the compiler."""
    if MSVC:
        return []
    if lanes < widest:
        return ["-O2", "-fno-tree-vectorize"]
    # Interleaving the vectors of a row hides their latency. Only GCC has these flags.
    return ["-O3", "-fno-tree-vectorize", *(["-fschedule-insns", "-fsched-pressure"] if is_gcc() else [])]


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    return Extension(
        f"gos._kernels.{name}",
        [str(source)],
        include_dirs=[str(KERNELS)],
        depends=[str(KERNELS / "vector.h"), str(KERNELS / "core.c")],
        define_macros=[("GOS_X86_VARIANTS", "1")] if X86 else [],
        extra_compile_args=flags,
    )


def core_name(variant: str, lanes: int) -> str:
    return f"core_{variant}_{lanes}"


def core(variant: str, lanes: int) -> Extension:
    """One build of the C that Cython makes of core.pyx, under a name of its own."""
    flags = optimisation(lanes, max(LANES[variant])) + EXACT + VARIANTS[variant]
    return extension(core_name(variant, lanes), GENERATED / f"{core_name(variant, lanes)}.c", flags)


class BuildKernels(build_ext):
    """Runs Cython here, since pip also runs this file twice just to read the project's metadata."""

    def run(self) -> None:
        run_path(str(KERNELS / "generate.py"))["write_includes"](GENERATED)
        cythonize(
            [*(str(KERNELS / f"{name}.pyx") for name in ("core", *SHARED)), str(NODES)],
            include_path=[str(GENERATED)],
            force=True,  # Cython does not notice a change of directives
            compiler_directives={
                "language_level": 3,
                "boundscheck": bool(os.environ.get("GOS_BOUNDS_CHECKS")),
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
            },
        )
        super().run()


def write_core_source(variant: str, lanes: int) -> None:
    name = core_name(variant, lanes)
    macros = {"GOS_LANES": lanes, "PyInit_core": f"PyInit_{name}", "CYTHON_INLINE": INLINE}
    lines = [*(f"#define {key} {value}" for key, value in macros.items()), '#include "core.c"']
    (GENERATED / f"{name}.c").write_text("\n".join(lines) + "\n")


# The slowest builds come first, so that the processors finish together.
CORES = [(variant, LANES[variant][width]) for width in range(3) for variant in VARIANTS]
GENERATED.mkdir(parents=True, exist_ok=True)
for build in CORES:
    write_core_source(*build)
setup(
    ext_modules=[
        *(core(*build) for build in CORES),
        *(extension(name, KERNELS / f"{name}.c", PLAIN) for name in SHARED),
        Extension("gos.syntax.nodes", [str(NODES.with_suffix(".c"))], extra_compile_args=PLAIN),
    ],
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
