"""Finds the gaps between a trajectory's time scales, and its jumps, however short they are."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.reduction.phases.shares import Shares

_SETTLED = 0.03  # a layer is over when an unknown's way for each factor e in time is this share of its way so far
_SMALLEST_LAYER = 0.05  # of the unknown's size by then
_GAP = 10.0  # between the end of a layer and what follows
_NEAR = math.log(20)
_JUMP_SPEED, _JUMP_GAP, _SMALLEST_JUMP, _MOST_JUMPS = 10.0, 30.0, 0.25, 6
_ODD = 1 / math.e  # a fraction of the way between two samples that is never the time of a dose


def _layers(shares: Shares) -> dict[int, float]:
    """When each state's first layer ends, by the state's position. It counts only if much happens far later."""
    elapsed, found = shares.times - shares.times[0], {}
    moves = np.abs(np.diff(shares.scaled_states)).max(axis=0)
    for position, values in enumerate(shares.states):
        way = np.cumsum(steps := np.abs(np.diff(values)))
        with np.errstate(all="ignore"):
            pace = steps / np.log(elapsed[1:] / elapsed[:-1])
        has_moved = way > _SMALLEST_LAYER * np.maximum.accumulate(np.abs(values))[1:]
        for first in np.flatnonzero(has_moved & (pace < _SETTLED * way) & (elapsed[:-1] > 0))[:1]:
            soon = (elapsed[1:] > elapsed[first]) & (elapsed[1:] < 2 * elapsed[first + 1])
            stays = np.all(pace[soon] < 3 * _SETTLED * way[first])  # at a peak it only pauses
            if stays and moves[elapsed[:-1] > _GAP * elapsed[first]].sum() > 0.3:
                found[position] = _between(shares.times, first)
    return found


class Stages(NamedTuple):
    layer_ends: list[float]
    jumps: list[tuple[float, float]]  # each from its start to its end

    @property
    def cuts(self) -> list[float]:
        return sorted({*self.layer_ends, *(time for jump in self.jumps for time in jump)})


def fast_stages(shares: Shares) -> Stages:
    """Of layers that end at about the same time, the last stands for all. Many cycles of jumps count as none."""
    start, ends = shares.times[0], sorted(_layers(shares).values())
    apart = [a for a, b in itertools.pairwise([*ends, math.inf]) if b - start > _GAP * (a - start)]
    jumps = list(_jumps(shares))
    return Stages(apart, jumps if len(jumps) <= _MOST_JUMPS else [])


def merged(sure: list[float], others: list[float], start: float) -> list[float]:
    """Another cut is left out if it comes at about the same time since the start as a sure one."""
    apart = (time for time in others if all(abs(math.log((time - start) / (cut - start))) > _NEAR for cut in sure))
    return sorted([*sure, *apart])


def _jumps(shares: Shares) -> Iterator[tuple[float, float]]:
    """The stretches, between slow ones, in which an unknown crosses much of its range far faster than usual."""
    times, steps = shares.times, np.abs(np.diff(shares.scaled_states)).max(axis=0)
    speeds, durations = steps / np.diff(times), np.diff(times)
    order = np.argsort(speeds)
    usual = speeds[order][np.searchsorted(np.cumsum(durations[order]), durations.sum() / 2)]
    is_fast = np.r_[False, speeds > _JUMP_SPEED * usual, False]
    for first, last in np.flatnonzero(np.diff(is_fast)).reshape(-1, 2):
        length = times[last] - times[first]
        before, after = (
            steps[(times[:-1] >= a) & (times[1:] <= b)].sum()
            for a, b in ((times[0], times[first]), (times[last], times[-1]))
        )
        is_between = times[first] - times[0] > _JUMP_GAP * length and min(before, after) > 0.1 and last < len(steps)
        is_gradual = last - first > 3 and steps[first:last].max() < _SMALLEST_JUMP / 2  # an event has no phase
        if is_between and is_gradual and steps[first:last].sum() > _SMALLEST_JUMP:
            yield _between(times, first - 1), _between(times, last)


def _between(times: Floats, sample: int) -> float:
    return float(np.interp(sample + _ODD, range(len(times)), times))
