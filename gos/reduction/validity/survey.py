"""Samples of all parameters, each with the reduced model's error over the same number of slow times."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.model.description import Description
from gos.reduction.goal import Goal
from gos.reduction.layer import LARGEST_SHARE
from gos.studies.physical import Points
from gos.studies.sampling import Interval, drawn
from gos.syntax.tree import Expr, names_in
from gos.syntax.values import evaluate_all
from gos.units import Unit

_PROBED = (-3.5, 2.0)  # the decimal logarithms between which a small parameter is put
_NEWTON_STEPS, _STEP, _LONGEST_MOVE = 4, 1e-3, 30.0


@dataclass(frozen=True)
class Pair(ABC):
    """A full and a reduced model. `intervals` has the parameters that they share, each within about the `spread`."""

    model: Description
    goal: Goal
    intervals: Mapping[str, Interval]
    spread: float

    @property
    def varying(self) -> tuple[str, ...]:
        return tuple(self.intervals)

    @property
    @abstractmethod
    def numbers(self) -> Mapping[str, float]:
        """The values of both models' parameters, in SI."""

    @property
    @abstractmethod
    def time_unit(self) -> Unit: ...

    @property
    @abstractmethod
    def start(self) -> float:
        """In the declared unit."""

    @property
    @abstractmethod
    def duration(self) -> float:
        """From the start to `until`, in SI."""

    @property
    @abstractmethod
    def sample_count(self) -> int:
        """How many samples a batch can afford."""

    @abstractmethod
    def errors(self, points: Points, durations: Floats, uncounted: Any) -> Floats:
        """Infinite where a model fails, and NaN where there is no telling. Times are in SI, from the start."""


class Timing(NamedTuple):
    """How the span and the uncounted time follow the parameters. Without formulas they stay as they are."""

    time_scale: Expr | None
    uncounted: float  # at the model's own values, in SI
    relaxations: Sequence[Expr]  # if there are any, the uncounted time follows the slowest of these rates


class Survey:
    def __init__(self, pair: Pair, timing: Timing) -> None:
        intervals = pair.intervals
        self.pair, self._intervals, self._timing = pair, intervals, timing
        self.own = {key: np.array([pair.numbers[key]]) for key in intervals}
        self._numbers = pair.numbers
        # Fractions, angles and temperatures stay within their ranges.
        widest = max((_decades(each) for each in intervals.values()), default=0.0)
        self.free = [key for key, each in intervals.items() if _decades(each) > 0.999 * widest]

    def sample(self, count: int, seed: int) -> dict[str, Floats]:
        parameters = self.pair.model.symbols.parameters
        return {key: parameters[key].unit.to_si(some) for key, some in drawn(self._intervals, count, seed).items()}

    def values(self, formulas: Sequence[Expr], points: Points) -> Floats:
        """Their magnitudes, as [formula, point]."""
        count = len(next(iter(points.values())))
        found = evaluate_all(formulas, {**self._numbers, **points})
        return np.abs([np.broadcast_to(values, count) for values in found]).reshape(len(formulas), count)

    def signs(self, formula: Expr, points: Points) -> Floats:
        return np.sign(evaluate_all([formula], {**self._numbers, **points})[0]) + 0 * next(iter(points.values()))

    def ends_of(self, key: str) -> list[float]:
        """Of a parameter's range, in SI."""
        return [self.pair.model.symbols.parameters[key].unit.to_si(end) for end in self._intervals[key][:2]]

    def errors(self, points: Points, of: Pair | None = None) -> Floats:
        """Those of another pair are measured over the same spans."""
        timing, count = self._timing, len(next(iter(points.values())))
        with np.errstate(all="ignore"):
            stretch = self._relative([timing.time_scale], points) if timing.time_scale else np.ones(count)
            durations, uncounted = self.pair.duration * stretch, timing.uncounted * stretch
            if timing.relaxations:
                uncounted = np.fmin(
                    timing.uncounted / self._relative(timing.relaxations, points), LARGEST_SHARE * durations
                )
        is_usable = np.isfinite(durations) & (durations > 0)
        errors = (of or self.pair).errors(
            points, np.where(is_usable, durations, self.pair.duration), np.nan_to_num(uncounted)
        )
        return np.where(is_usable, errors, math.nan)

    def _relative(self, formulas: Sequence[Expr], points: Points) -> Floats:
        return self.values(formulas, points).min(axis=0) / self.values(formulas, self.own).min()

    def probes(self, formulas: Sequence[Expr], count: int, seed: int) -> dict[str, Floats]:
        """Samples in which each formula in turn is moved through the values near which its limit may be.

        A small parameter of 1e-9 stays small throughout the spread, so that alone would not show its limit.
        """
        points, random = self.sample(count, seed), np.random.default_rng(seed)
        moved = np.arange(count) % len(formulas) == np.arange(len(formulas))[:, None]
        with np.errstate(all="ignore"):
            wanted = math.log(10) * random.uniform(*_PROBED, (len(formulas), count))
            present = np.log(self.values(formulas, points))
            wanted = np.where(moved, wanted, np.minimum(present, wanted - math.log(30)))  # the others should not decide
        return self._moved(points, formulas, wanted, np.where(moved, 1.0, 0.15))

    def rays(self, formulas: Sequence[Expr], factors: Floats) -> dict[str, Floats]:
        """The model's own values, changed as little as makes each formula in turn grow by each factor."""
        count = len(formulas) * len(factors)
        moved = np.arange(count) // len(factors) == np.arange(len(formulas))[:, None]
        wanted = np.log(self.values(formulas, self.own)) + np.log(np.tile(factors, len(formulas)))
        return self._moved({key: np.repeat(own, count) for key, own in self.own.items()}, formulas, wanted, 1.0 * moved)

    def _moved(
        self, points: dict[str, Floats], formulas: Sequence[Expr], wanted: Floats, weights: Floats
    ) -> dict[str, Floats]:
        """Newton's method brings the formulas' logarithms to the wanted ones, as far as their weights ask for it."""
        used = names_in(*formulas)
        keys = [key for key in self.free if key in used]
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS if keys else 0):
                logs = np.log(self.values(formulas, points))
                stepped = (points | {key: points[key] * math.exp(_STEP)} for key in keys)
                slopes = np.stack([np.log(self.values(formulas, each)) - logs for each in stepped], -1) / _STEP
                inverses = np.linalg.pinv(_finite(slopes * weights[..., None]).swapaxes(0, 1), rcond=0.01)
                moves = np.einsum("npf,fn->pn", inverses, _finite((wanted - logs) * weights))
                factors = np.exp(moves.clip(-_LONGEST_MOVE, _LONGEST_MOVE))
                points |= {key: points[key] * factor for key, factor in zip(keys, factors, strict=True)}
        return points


def joined(*batches: Points) -> dict[str, Floats]:
    return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}


def _decades(interval: Interval) -> float:
    return abs(math.log10(interval.high / interval.low)) if interval.is_logarithmic else 0.0


def _finite(values: Floats) -> Floats:
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)
