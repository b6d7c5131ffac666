"""Samples the parameters, and chooses the conditions that tell best where the error is within the tolerance."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from gos.arrays import Floats
from gos.reduction.goal import LAYER
from gos.reduction.validity import limits
from gos.reduction.validity.explanation import Explanation
from gos.reduction.validity.limits import Limits
from gos.reduction.validity.survey import Survey, Timing, joined
from gos.studies.physical import Points
from gos.syntax.tree import Expr

MOST_MISSED = 0.05

_MOST_PROBED = 10
_FEWEST_VALID, _LEAST_USEFUL = 0.02, 0.2  # shares of the samples, and of the valid ones that are covered
_RAY = np.r_[1.25, 1.6, 2 ** np.arange(1, 7), 10.0 ** np.arange(2.5, 9)]
_OWN_WEIGHT = 0.01  # of the model's own values, as a share of the samples
_HARMLESS_ASIDE = 0.01  # a side condition cannot be to blame while it is this small


class Measurement:
    """The first candidates are the leading ones. The first of the `points` has the model's own values."""

    def __init__(self, analysis: Explanation) -> None:
        self._analysis, pair, written = analysis, analysis.pair, analysis.magnitudes.written
        relaxations = analysis.relaxations if pair.goal.after == LAYER else []
        time_scale = written(analysis.span_scale) if analysis.span_scale else None
        self.survey = Survey(pair, Timing(time_scale, analysis.uncounted, list(map(written, relaxations))))
        self._count = pair.sample_count
        self._tolerance, self._leading = pair.goal.tolerance, list(range(len(analysis.leading)))
        self.candidates = list(analysis.leading)
        self.points = joined(self.survey.own, self.survey.sample(self._count, 0))
        self.errors = self.survey.errors(self.points)

    def chosen(self) -> tuple[Limits, bool]:
        """The limits, and whether they are local.

        Where the samples give no useful ones, as with very many parameters, each is measured from the own values.
        """
        can_be_local = bool(self._leading) and self.errors[0] <= self._tolerance
        if can_be_local and np.mean(self.errors <= self._tolerance) < _FEWEST_VALID:
            return self._local(), True
        found = self._over_the_spread()
        if can_be_local and not self._shares(found, self.points, self.errors)[1] >= _LEAST_USEFUL:
            return self._local(), True
        return found, False

    def _local(self) -> Limits:
        """How far each leading formula can grow before the error exceeds the tolerance."""
        distinct = list({self.candidates[i].formula.key: i for i in reversed(self._leading)}.values())
        first, own = len(self.errors), self.values(distinct)[:, 0]
        self._add(self.survey.rays(self.formulas(distinct), _RAY))
        values = self.values(distinct)[:, first:].reshape(len(distinct), len(distinct), -1).diagonal().T
        passes = np.logical_and.accumulate(self.errors[first:].reshape(len(distinct), -1) <= self._tolerance, axis=1)
        highest = np.maximum(values.max(axis=1, where=passes, initial=0.0), 1.06 * own)
        return {i: float(f"{limit:.2g}") for i, limit in zip(distinct, highest, strict=True)}

    def _over_the_spread(self) -> Limits:
        self.candidates += self._analysis.other_candidates(self.survey, self.points, self.errors)
        measured = [i for i, each in enumerate(self.candidates) if not each.is_aside][:_MOST_PROBED]
        first = self._leading or list(self._fitted([])) or measured
        self._probe([*first, *self._other_forms()], 1)
        self._probe(found := self._fitted(first), 2)
        found = self._fitted(found)
        if self._shares(found, self.points, self.errors)[0] > MOST_MISSED / 3:
            self._add(self.survey.sample(self._count, 3))
            found = self._fitted(found, limits.SEVERE)
        return self._about_the_own_values(found) if self.errors[0] <= self._tolerance else found

    def _about_the_own_values(self, found: Limits) -> Limits:
        """A reduction may hold for either of two reasons. Then the one that applies to the model is the one to give."""
        if limits.within(self.values(found)[:, :1], dict(enumerate(found.values())))[0]:
            return found
        other = self._fitted(self._leading, covers_own=True)
        (_, before), (missed, covered) = (self._shares(each, self.points, self.errors) for each in (found, other))
        return other if missed <= MOST_MISSED / 2 and covered >= max(before / 2, _LEAST_USEFUL) else found

    def checked(self, found: Limits) -> tuple[float, float]:
        """The shares that are missed and covered, among samples that had no part in the choice."""
        fresh = self.survey.sample(self._count, 4)
        return self._shares(found, fresh, self.survey.errors(fresh))

    def formulas(self, positions: Iterable[int]) -> list[Expr]:
        return [self._analysis.magnitudes.written(self.candidates[i].formula) for i in positions]

    def values(self, positions: Iterable[int]) -> Floats:
        """As [candidate, point]."""
        return self.survey.values(self.formulas(positions), self.points)

    def _other_forms(self) -> list[int]:
        """A few for each premise. Far from the model's values another scale may be the one that counts."""
        leading, found = self._analysis.leading, list[int]()
        known = {each.formula.key for each in leading}
        for own in leading:
            forms = (
                i for i, c in enumerate(self.candidates) if c.premise == own.premise and c.formula.key not in known
            )
            found += itertools.islice(forms, _MOST_PROBED // len(leading) - 1)
        return found

    def _probe(self, chosen: Iterable[int], seed: int) -> None:
        """Side conditions are left as they fall, so that none is kept for values that nobody meets."""
        wanted = [i for i in chosen if not self.candidates[i].is_aside] or self._leading
        if distinct := list({self.candidates[i].formula.key: i for i in wanted}.values()):
            self._add(self.survey.probes(self.formulas(distinct), self._count, seed))

    def _add(self, points: Points) -> None:
        self.points, self.errors = joined(self.points, points), np.r_[self.errors, self.survey.errors(points)]

    def _fitted(self, first: Iterable[int], miss: float = limits.STRICT, covers_own: bool = False) -> Limits:
        every = range(len(self.candidates))
        costs = [
            limits.cost_of(formula, each.is_aside, i in self._leading, bool(self._leading) and each.premise is None)
            for i, formula, each in zip(every, self.formulas(every), self.candidates, strict=True)
        ]
        values, weights = self.values(every), np.r_[_OWN_WEIGHT * len(self.errors), np.ones(len(self.errors) - 1)]
        values = np.maximum(values, self._floors(values[:, 0])[:, None])
        values = np.maximum(values, 1.06 * values[:, :1]) if covers_own else values
        excesses = np.minimum(self.errors, 2 * limits.MISS * self._tolerance) / self._tolerance
        return limits.best_limits(values, excesses, weights, costs, list(first), miss)

    def _floors(self, own_values: Sequence[float] | Floats) -> Floats:
        """The lowest limit of each candidate. A side condition describes the model's own values, if those pass."""
        analysis = self._analysis
        aside = np.maximum(_HARMLESS_ASIDE, 1.06 * np.asarray(own_values) * (self.errors[0] <= self._tolerance))
        return np.where([each.is_aside for each in self.candidates], aside, analysis.harmless)

    def _shares(self, found: Limits, points: Points, errors: Floats) -> tuple[float, float]:
        """Among the first batch of the points."""
        values, errors = self.survey.values(self.formulas(found), points)[:, : self._count], errors[: self._count]
        inside = limits.within(values, dict(enumerate(found.values())))
        measured, good = inside & ~np.isnan(errors), errors <= self._tolerance
        missed = np.mean(errors[measured] > limits.MISS * self._tolerance) if measured.any() else math.nan
        return float(missed), float(np.mean(inside[good])) if good.any() else math.nan
