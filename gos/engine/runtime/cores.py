"""Chooses the build of the kernel that suits the processor and the job."""

from functools import lru_cache

from gos import _kernels
from gos._kernels import engine
from gos.engine.compiler.program import Program
from gos.errors import GosError

# A wide block shares the cost of decoding among more lanes, but its rows should fit in the second-level cache.
_MOST_BYTES = (400_000, 8_000_000)


def variant() -> str:
    try:
        return _kernels.chosen()
    except LookupError as error:
        raise GosError(str(error)) from None


def lanes_for(program: Program, points: int) -> int:
    """The widest block that the points fill and the cache holds. The results do not depend on it."""
    wide, narrow, _ = _kernels.LANES[variant()]
    for lanes, fewest_points, most_bytes in zip((wide, narrow), (2 * narrow + 1, 3), _MOST_BYTES, strict=True):
        if points >= fewest_points and 8 * lanes * program.busy_rows <= most_bytes:
            return lanes
    return 1


@lru_cache(maxsize=32)
def loaded(program: Program, variant: str, lanes: int) -> engine.Loaded:
    return engine.Loaded(program, _kernels.core(variant, lanes))


def lapack() -> tuple[object, object]:
    """SciPy's dense solver with pivoting, as the kernel calls it."""
    from scipy.linalg import cython_lapack  # takes long to import

    return cython_lapack.__pyx_capi__["dgetrf"], cython_lapack.__pyx_capi__["dgetrs"]
