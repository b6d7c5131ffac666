"""Finds out whether the size measure makes a poor reduction look good, as it does for a temperature in kelvin."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.work import Work
from gos.errors import warn
from gos.studies.comparison import measured_work

_MOST_POINTS = 32
_GOLDEN = 0.6180339887498949  # its multiples spread evenly over any grid
_SMALL, _LARGE, _LEAST_RATIO = 0.01, 0.1, 100
_UNSEEN = 1e-6 * _LARGE  # the floor of the variation measure keeps an error below this from being large
# Any wide map has a corner in which an unknown barely moves, and that alone is worth no warning.
_LEAST_SHARE = 0.4


def warn_of_hidden_errors(errors: xr.Variable, is_in_memory: bool, job: Work, observed: Sequence[State]) -> None:
    """Warn if the size measure hides an error. It looks at a few points, and runs the suspect ones again."""
    count = errors.size
    spread = np.arange(count) if count <= _MOST_POINTS else (np.arange(_MOST_POINTS) * _GOLDEN % 1 * count).astype(int)
    size = errors.values.reshape(-1)[spread] if is_in_memory else _from_store(errors, spread)
    suspects = np.flatnonzero((size > _UNSEEN) & (size < _SMALL))
    if not count or len(suspects) < _LEAST_SHARE * len(spread):
        return
    run = measured_work(
        job.by_variation().only(spread[suspects]), len(observed), len(suspects), Workers(1, progress=False)
    )
    size, variation = size[suspects], run.errors("variation")
    hidden = np.flatnonzero(variation.max(axis=1) > np.maximum(_LARGE, _LEAST_RATIO * size))
    if len(hidden) >= _LEAST_SHARE * len(spread):
        worst = hidden[np.argmin(size[hidden])]
        warn(
            f"the size measure hides a large error at {len(hidden)} of {len(spread)} points that were looked at. "
            f"At one it gives {size[worst]:.2g}, but the error is {variation[worst].max():.2g} relative to how much "
            f"{observed[int(np.argmax(variation[worst]))]} varies. "
            'To map that, use measure="variation" (--measure variation)'
        )


def _from_store(errors: xr.Variable, points: np.ndarray) -> np.ndarray:
    """Read the errors at some points here, because the workers of a Dask client may not see this disk."""
    places = zip(*np.unravel_index(points, errors.shape), strict=True) if errors.ndim else [()]
    return np.array([errors[place].load(scheduler="synchronous").values for place in places])
