"""Lays out elements so that each has about the width that is wanted. Arrays have the points along their last axis."""

from typing import NamedTuple

import numpy as np

from gos.arrays import Floats, Indices
from gos.engine.space.elements import interval_of

RUNGS = 3 * 2 ** np.arange(8)  # the counts of elements for which programs are compiled

_GRADING = 1.0  # how fast the width may grow with the distance: neighbours differ by a factor of e at most
_THINNEST = 1e-11
_SQUEEZE = 1.25  # elements may be this much wider than wanted, to stay on a lower rung
_CUTS = np.array([0, 1, 3, 8, 16, 24, 29, 31])[:, None] / 32


class Spacing(NamedTuple):
    """How many elements are wanted up to each of some rising places."""

    places: Floats
    counts: Floats

    @classmethod
    def of(cls, places: Floats, widths: Floats) -> "Spacing":
        slope = _GRADING * places
        widths = np.minimum.accumulate(np.maximum(widths, _THINNEST) - slope) + slope
        widths = np.minimum.accumulate((widths + slope)[::-1])[::-1] - slope
        per_cell = 2 * np.diff(places, axis=0) / (widths[1:] + widths[:-1])
        return cls(places, np.concatenate([np.zeros_like(places[:1]), np.cumsum(per_cell, axis=0)]))

    @classmethod
    def refining(cls, breaks: Floats, widths: Floats, at_ends: Floats) -> "Spacing":
        """From the widths that are wanted within each element of a mesh, and at both ends."""
        cuts = breaks[:-1, None] + np.diff(breaks, axis=0)[:, None] * _CUTS
        wanted = np.concatenate([np.repeat(widths, len(_CUTS), axis=0), widths[-1:]])
        wanted[len(_CUTS) : -1 : len(_CUTS)] = np.minimum(widths[1:], widths[:-1])
        wanted[[0, -1]] = np.minimum(wanted[[0, -1]], at_ends)
        return cls.of(np.concatenate([cuts.reshape(-1, breaks.shape[1]), breaks[-1:]]), wanted)

    @property
    def rungs(self) -> Indices:
        """The position of the first that has enough elements, or of the last."""
        return np.searchsorted(RUNGS[:-1], self.counts[-1] / _SQUEEZE)

    def breaks(self, points: Indices, count: int, fixed: Floats) -> Floats:
        """`fixed` has the shares at which there must be a break, or NaN. There are fewer than `count` for a point."""
        places, counts, point = self.places[:, points], self.counts[:, points], np.arange(len(points))
        wanted = counts[-1] * (np.arange(count + 1) / count)[:, None]
        cell = interval_of(counts, wanted)
        within = (wanted - counts[cell, point]) / (counts[cell + 1, point] - counts[cell, point])
        breaks = places[cell, point] + within * (places[cell + 1, point] - places[cell, point])
        breaks[0], breaks[-1] = 0, 1
        is_free = np.pad(np.ones((count - 1, len(points)), bool), ((1, 1), (0, 0)))
        for place in fixed:
            nearest = np.argmin(np.where(is_free, np.abs(breaks - np.nan_to_num(place)), np.inf), axis=0)
            chosen = nearest[np.isfinite(place)], point[np.isfinite(place)]
            breaks[chosen], is_free[chosen] = place[np.isfinite(place)], False
        return np.sort(breaks, axis=0) if len(fixed) else breaks
