"""Fills one box of a map: lattice by lattice, and then with a random check.

The logarithm of the error is predicted on each lattice from the one before. A node is computed if it lies beside one
whose prediction missed, on that lattice or the one before, or if a point that failed would enter its prediction.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats, Indices
from gos.engine.adaptive.lattice import FEWEST_VALUES, Step, lattices
from gos.engine.runtime.work import MapAccuracy, Outcome

PASSES_THE_CHECK = 0.5  # as a share of the accuracy

_FLOOR = 1e-20  # it keeps a zero from throwing the logarithms about
_CHECKED_SHARE, _MOST_CHECKED_SHARE, _FEWEST_CHECKED = 0.002, 0.02, 32
_CLOSED_GAP = 2  # in nodes to each side. Amid a ripple, a few nodes are predicted well by chance
_HOPELESS_SHARE = 0.6

Run = Callable[[Indices | None], Outcome]  # computes some points, or all


class Attempt(NamedTuple):
    spacing: int  # of the first lattice
    allowed_miss: float  # as a share of the accuracy. Beside a jump, the miss at the midpoint is half the worst one


_ATTEMPTS = (Attempt(32, 0.15), Attempt(8, 0.1))  # if the check fails after both, every point is computed


class Prediction(NamedTuple):
    """Values on a lattice."""

    logs: Floats  # of the errors; NaN where nothing can be predicted
    delays: Floats  # of the ends after the usual one, so that an end that is the same everywhere stays exact
    usual_end: float
    is_computed: np.ndarray

    def finer(self, step: Step, axis: int) -> "Prediction":
        logs, delays = step.interpolate(self.logs, axis), step.interpolate(self.delays, axis)
        return Prediction(logs, delays, self.usual_end, step.keep(self.is_computed, axis))

    def misses(self, places: Indices, found: Outcome, accuracy: MapAccuracy) -> Floats:
        """By what share of the accuracy it is off, in the error or in the end. Infinite where a point has failed."""
        error, end = _errors_from(self.logs.take(places)), self.delays.take(places) + self.usual_end
        with np.errstate(all="ignore"):
            in_error = np.abs(error - found.error) / (accuracy.relative * found.error + accuracy.absolute)
            is_exact = (end == found.end) | np.isnan(found.end)  # a steady problem has no end
            in_end = np.where(is_exact, 0.0, np.abs(end / found.end - 1) / accuracy.relative)
        return np.fmin(np.maximum(in_error, in_end), np.inf)

    def correct(self, places: Indices, found: Outcome) -> None:
        logs = np.log(found.error + _FLOOR)
        self.logs.put(places, np.where(np.isfinite(logs) & (found.status == 0), logs, np.nan))
        self.delays.put(places, found.end - self.usual_end)
        self.is_computed.put(places, True)


def _errors_from(logs: Floats) -> Floats:
    """It works in place."""
    with np.errstate(over="ignore"):
        errors = np.exp(logs, out=logs)
    errors -= _FLOOR
    np.copyto(errors, 0.0, where=errors < 1e-6 * _FLOOR)
    return errors


class Refinement:
    """`positions` has each axis's values in rising order, or None if it allows no interpolation."""

    def __init__(
        self, shape: tuple[int, ...], positions: Sequence[Floats | None], run: Run, accuracy: MapAccuracy
    ) -> None:
        self._shape, self._size, self._run, self._accuracy = shape, math.prod(shape), run, accuracy
        self._positions = {i: p for i, p in enumerate(positions) if p is not None and len(p) >= FEWEST_VALUES}
        self._known = Outcome(np.empty(self._size), np.empty(self._size), np.zeros(self._size, np.uint8))
        self._computed, self._check = np.zeros(self._size, bool), np.full(self._size, np.nan, np.float32)

    def filled(self, seed: int) -> dict[str, np.ndarray]:
        """The error, end and status of every point, whether it was computed, and the miss of each random check."""
        outcome = self._interpolated(np.random.default_rng(seed)) or self._dense()
        flat: dict[str, np.ndarray] = {"error": outcome.error, "end": outcome.end, "status": outcome.status}
        flat |= {"computed": self._computed, "check": self._check}
        return {key: values.reshape(self._shape) for key, values in flat.items()}

    def _interpolated(self, random: np.random.Generator) -> Outcome | None:
        for attempt in _ATTEMPTS if self._positions else ():
            if (prediction := self._refined(attempt)) is None:
                break
            if self._passes_check(prediction, random):
                ends = np.add(prediction.delays, prediction.usual_end, out=prediction.delays)
                outcome = Outcome(_errors_from(prediction.logs).ravel(), ends.ravel(), self._known.status)
                outcome.put(points := np.flatnonzero(self._computed), self._known.part(points))
                return outcome
        return None

    def _dense(self) -> Outcome:
        """Picking out points costs more than computing a few of them twice."""
        if np.count_nonzero(self._computed) < self._size / 14:
            self._known = self._run(None)
            self._computed[:] = True
        self._compute(np.flatnonzero(~self._computed))
        return self._known

    def _compute(self, points: Indices) -> None:
        if points.size:
            self._known.put(points, self._run(points))
            self._computed[points] = True

    def _at(self, points: Indices) -> Outcome:
        self._compute(points[~self._computed[points]])
        return self._known.part(points)

    def _points(self, nodes: Sequence[Indices], places: Indices) -> Indices:
        on_axes = np.unravel_index(places, tuple(map(len, nodes)))
        return np.ravel_multi_index([some[i] for some, i in zip(nodes, on_axes, strict=True)], self._shape)

    def _refined(self, attempt: Attempt) -> Prediction | None:
        """The values on the whole box. None as soon as it is clear that nearly all would have to be computed."""
        along = {axis: lattices(self._shape[axis], attempt.spacing) for axis in self._positions}
        nodes = [along[axis][0] if axis in along else np.arange(length) for axis, length in enumerate(self._shape)]
        shape = tuple(map(len, nodes))
        first = self._at(self._points(nodes, everywhere := np.arange(math.prod(shape))))
        usual_end = float(first.end.max(initial=0.0, where=first.status == 0))
        prediction = Prediction(np.empty(shape), np.empty(shape), usual_end, np.empty(shape, bool))
        prediction.correct(everywhere, first)
        is_rough = np.ones(shape, bool)
        for level in range(1, max(map(len, along.values()))):
            for axis in [axis for axis in reversed(along) if level < len(along[axis])]:
                step = Step.between(nodes[axis], along[axis][level], self._positions[axis])
                prediction, is_rough = prediction.finer(step, axis), step.spread(is_rough, axis)
                nodes[axis] = along[axis][level]
            logs, delays = np.ascontiguousarray(prediction.logs), np.ascontiguousarray(prediction.delays)
            prediction = prediction._replace(logs=logs, delays=delays)
            is_rough, misses = self._settle(prediction, nodes, is_rough | np.isnan(logs), attempt.allowed_miss)
            if self._is_hopeless(misses / attempt.allowed_miss, prediction.logs.size, level):
                return None
        return prediction

    def _settle(
        self, prediction: Prediction, nodes: list[Indices], wanted: np.ndarray, allowed: float
    ) -> tuple[np.ndarray, Floats]:
        """Compute the wanted nodes, and ever more around those that miss. Returns where it is rough, and the misses."""
        is_rough, reach, misses = np.zeros(wanted.shape, bool), 1, [np.zeros(0)]
        while (places := np.flatnonzero(wanted & ~prediction.is_computed)).size:
            found = self._at(self._points(nodes, places))
            misses.append(prediction.misses(places, found, self._accuracy))
            prediction.correct(places, found)
            if not (missed := places[misses[-1] > allowed]).size:
                break
            wanted = np.zeros(wanted.shape, bool)
            wanted.put(missed, True)
            is_rough |= wanted
            wanted, reach = self._widened(wanted, reach), 2 * reach
        if reach > 1 and is_rough.size < self._size:
            is_rough = ~self._widened(~self._widened(is_rough, _CLOSED_GAP), _CLOSED_GAP)
        return is_rough, np.concatenate(misses)

    def _is_hopeless(self, excesses: Floats, nodes: int, level: int) -> bool:
        """Whether most nodes would still miss at every second point, even if the map were smooth from here on."""
        spacing = (self._size / nodes) ** (1 / len(self._positions))
        if level < 2 or spacing < 1.5:  # the first misses say little, and after the last there is nothing to save
            return False
        new = nodes * (1 - 0.5 ** len(self._positions))
        return int(np.count_nonzero(excesses > max(spacing / 2, 1) ** 4)) > _HOPELESS_SHARE * new

    def _widened(self, marked: np.ndarray, reach: int) -> np.ndarray:
        marked = marked.copy()
        for axis in self._positions:
            rows, covered = marked.swapaxes(0, axis), 0
            while covered < reach:
                shift = min(reach - covered, covered + 1)
                rows[shift:] |= rows[:-shift]
                rows[:-shift] |= rows[shift:]
                covered += shift
        return marked

    def _passes_check(self, prediction: Prediction, random: np.random.Generator) -> bool:
        """Compare with a Latin hypercube, which meets any stripe along an axis, and with what earlier checks found."""
        wished = max(_CHECKED_SHARE * self._size, *self._shape)
        count = int(max(min(wished, _MOST_CHECKED_SHARE * self._size), _FEWEST_CHECKED))
        strata = [np.arange(count + 1) * length // count for length in self._shape]
        on_axes = [
            random.permutation(random.integers(ends[:-1], np.maximum(ends[1:], ends[:-1] + 1))) for ends in strata
        ]
        drawn = np.unique(np.ravel_multi_index(on_axes, self._shape))
        drawn = drawn[~self._computed[drawn]]
        self._check[drawn] = np.minimum(
            prediction.misses(drawn, self._at(drawn), self._accuracy), np.finfo(np.float32).max
        )
        unused = np.flatnonzero(self._computed & ~prediction.is_computed.ravel())
        return bool(np.all(prediction.misses(unused, self._at(unused), self._accuracy) <= PASSES_THE_CHECK))
