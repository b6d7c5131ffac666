"""Chooses the build of the kernel that suits the processor and the job."""

from functools import lru_cache

from gos import _kernels
from gos._kernels import engine
from gos.compiler.program import Program
from gos.errors import GosError

# The rows that a step passes over should fit in the first-level cache. Beyond the second, a lane alone is fastest.
_FIRST_CACHE_BYTES, _MOST_BYTES = 32_000, 8_000_000
_FEWEST_POINTS_FOR_VECTORS = 3


def variant() -> str:
    try:
        return _kernels.chosen()
    except LookupError as error:
        raise GosError(str(error)) from None


def lanes_for(program: Program, points: int) -> int:
    """The widest block that the points fill and the cache holds. The results do not depend on it."""
    *wide, narrow, single = _kernels.LANES
    for lanes in wide:
        if points > lanes // 2 and 8 * lanes * program.busy_rows <= _FIRST_CACHE_BYTES:
            return lanes
    return narrow if points >= _FEWEST_POINTS_FOR_VECTORS and 8 * narrow * program.busy_rows <= _MOST_BYTES else single


@lru_cache(maxsize=32)
def loaded(program: Program, variant: str, lanes: int) -> engine.Loaded:
    return engine.Loaded(program, _kernels.core(variant, lanes))


def lapack() -> tuple[object, object]:
    """SciPy's dense solver with pivoting, as the kernel calls it."""
    from scipy.linalg import cython_lapack  # takes long to import

    return cython_lapack.__pyx_capi__["dgetrf"], cython_lapack.__pyx_capi__["dgetrs"]
