"""Ever finer lattices along one axis, and cubic interpolation from each to the next."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats, Indices

FEWEST_VALUES = 9  # a shorter axis is computed in full

_STENCIL = 4
_FEWEST_GAPS = 4
_NARROWEST_SHIFTED_GAP = 8
_WIDEST_LAST_GAP = 3
_LARGEST_GAIN = 3.0  # of noise, by the weights; it is 1.25 on an even axis, and 1.6 at its ends


class Step(NamedTuple):
    """From one lattice to the next, along one axis of an array."""

    weights: Any  # a sparse matrix [finer node, coarser node]; NaN where the nodes are too uneven to interpolate
    below: Indices  # for each finer node, the coarser one at or before it
    above: Indices  # and the one at or after it

    @classmethod
    def between(cls, coarse: Indices, fine: Indices, positions: Floats) -> "Step":
        from scipy.sparse import csr_array  # takes long to import

        below, above = np.searchsorted(coarse, fine, "right") - 1, np.searchsorted(coarse, fine)
        stencils = np.clip(below - 1, 0, len(coarse) - _STENCIL)[:, None] + np.arange(_STENCIL)
        weights = _lagrange(positions[coarse[stencils]], positions[fine])
        is_used = (below != above)[:, None] | (stencils == below[:, None])  # not even a NaN reaches an old node
        starts = np.r_[0, np.cumsum(is_used.sum(axis=1))]
        return cls(csr_array((weights[is_used], stencils[is_used], starts), (len(fine), len(coarse))), below, above)

    def interpolate(self, values: Floats, axis: int) -> Floats:
        rows = values.swapaxes(0, axis)
        shape = (len(self.below), *rows.shape[1:])
        if not rows.any():
            return np.zeros(shape).swapaxes(0, axis)
        return (self.weights @ rows.reshape(len(rows), -1)).reshape(shape).swapaxes(0, axis)

    def spread(self, marked: np.ndarray, axis: int) -> np.ndarray:
        """The finer nodes that are marked, or lie next to a coarser one that is."""
        return marked.take(self.below, axis) | marked.take(self.above, axis)

    def keep(self, marked: np.ndarray, axis: int) -> np.ndarray:
        """The finer nodes that are marked coarser ones."""
        is_old = (self.below == self.above).reshape(-1, *[1] * (marked.ndim - axis - 1))
        return marked.take(self.below, axis) & is_old


def positions_of(values: Floats) -> Floats | None:
    """The values or their logarithms, whichever are spaced more evenly. None if they allow no interpolation."""
    if len(np.unique(values)) < max(len(values), FEWEST_VALUES):
        return None
    candidates = [values, np.log(np.abs(values))] if np.all(values > 0) or np.all(values < 0) else [values]
    with np.errstate(all="ignore"):
        return min(candidates, key=lambda positions: np.std(np.log(np.diff(np.sort(positions)))))


@lru_cache(maxsize=64)
def lattices(length: int, spacing: int) -> tuple[Indices, ...]:
    """Nested lattices, from one with at most about this spacing to the whole axis.

    Nodes stand up to one place off the even spacing, so that no ripple keeps in step with them and seems smooth.
    """
    gaps, random = max(_FEWEST_GAPS, -(-(length - 1) // spacing)), np.random.default_rng(length)
    nodes = np.unique(np.linspace(0, length - 1, gaps + 1).round().astype(np.intp))
    if length >= _NARROWEST_SHIFTED_GAP * gaps:
        nodes[1:-1] += random.integers(-1, 2, len(nodes) - 2)
    found = [nodes]
    while (widths := np.diff(nodes)).max(initial=0) > _WIDEST_LAST_GAP:
        shifts = np.where(widths >= 2 * _NARROWEST_SHIFTED_GAP, random.integers(-1, 2, len(widths)), 0)
        found.append(nodes := np.union1d(nodes, nodes[:-1] + widths // 2 + shifts))
    return tuple(found) if len(nodes) == length else (*found, np.arange(length))


def _lagrange(nodes: Floats, targets: Floats) -> Floats:
    """The weights of each target's nodes, as [target, node]."""
    with np.errstate(all="ignore"):
        factors = (targets[:, None] - nodes)[:, None, :] / (nodes[:, :, None] - nodes[:, None, :])
        weights = np.where(np.eye(_STENCIL, dtype=bool), 1.0, factors).prod(axis=2)
    return np.where(np.abs(weights).sum(axis=1, keepdims=True) <= _LARGEST_GAIN, weights, np.nan)
