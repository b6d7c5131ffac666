"""A reduction's conditions, with their names, reasons and limits."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gos.errors import GosError
from gos.model.description import fresh_name
from gos.reduction.validity.epsilon_form import EpsilonForm
from gos.reduction.validity.explanation import Explanation
from gos.reduction.validity.limits import Limits, within
from gos.reduction.validity.measurement import MOST_MISSED, Measurement
from gos.reduction.validity.ranges import Range, measured_ranges
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, fold, walk

LEAST_COVERED = 0.5

_FEW_PARAMETERS = 12


class Criterion(NamedTuple):
    """A formula of the parameters that is at most a limit."""

    formula: Expr
    value: float
    limit: float
    reasons: Sequence[str]
    name: str  # in the equations; empty for a side condition
    is_reached: bool  # whether any sample failed for its sake; otherwise the limit is only the largest value tried


class Verdict:
    """The `criteria` of the assumptions come first, and of each kind those nearest to their limits.

    `found_law` is the reduced model as text, if the caller did not give it and so has yet to see it.
    """

    def __init__(self, analysis: Explanation, found_law: Sequence[str] = ()) -> None:
        if not analysis.pair.intervals:
            raise GosError("the model has no parameter that could vary, so there is no condition to give")
        self.analysis, self.pair, self.found_law = analysis, analysis.pair, found_law
        self._measurement = measurement = Measurement(analysis)
        self.error = float(measurement.errors[0])
        found, self.is_local = measurement.chosen()
        found = self._with_an_assumption(found)
        self.errors, (self.missed, self.covered) = measurement.errors, measurement.checked(found)
        size, candidates = analysis.magnitudes.size, measurement.candidates
        self._order = sorted(found, key=lambda i: (candidates[i].is_aside, -size(candidates[i].formula) / found[i]))
        self._limits = {row: found[i] for row, i in enumerate(self._order)}
        self.values = measurement.values(self._order)  # [criterion, sample]
        self._rows = {each.premise: self._row_for(i) for i, each in enumerate(analysis.leading)}
        self.criteria = list(map(self._criterion, self._limits))
        time = analysis.time_scale
        self.time_value = size(time) if time else None
        self.time_scale = time and self._with_signs(
            analysis.magnitudes.written(time), within(self.values, self._limits)
        )

    def _with_an_assumption(self, found: Limits) -> Limits:
        """If no sample has shown the limit of any assumption, the largest parameter is still worth stating."""
        measurement = self._measurement
        good = measurement.errors <= self.pair.goal.tolerance
        if self.analysis.leading and good.any() and all(measurement.candidates[i].is_aside for i in found):
            return {0: float(f"{np.nanmax(measurement.values([0])[0, good]):.2g}")} | found
        return found

    def _row_for(self, leading: int) -> int | None:
        """A premise's own criterion. One that is implied joins the criterion that follows it most closely."""
        candidates = self._measurement.candidates
        rows = [row for row, i in enumerate(self._order) if not candidates[i].is_aside]
        own = (row for row in rows if candidates[self._order[row]].premise == candidates[leading].premise)

        def likeness(row: int) -> float:
            with np.errstate(all="ignore"):
                logs = np.log([self.values[row], self._measurement.values([leading])[0]])
                return float(np.nan_to_num(np.corrcoef(logs[:, np.isfinite(logs).all(axis=0)])[0, 1]))

        return next(own, max(rows, key=likeness, default=None))

    def _criterion(self, row: int) -> Criterion:
        candidate, limit = self._measurement.candidates[self._order[row]], self._limits[row]
        implied = (each for each in self.analysis.leading if self._rows[each.premise] == row)
        reasons = [candidate.reason, *(each.reason for each in implied if each.premise != candidate.premise)]
        others = self.meets_the_others(row) | self.is_local
        is_reached = np.any(others & (self.values[row] > limit) & (self.errors > self.pair.goal.tolerance))
        formula = self._with_signs(self.analysis.magnitudes.written(candidate.formula), others)
        key = "" if candidate.is_aside else fresh_name(f"eps{row + 1}", self.pair.model.declared)
        return Criterion(
            formula, float(self.values[row, 0]), limit, list(dict.fromkeys(reasons)), key, bool(is_reached)
        )

    def meets_the_others(self, row: int) -> np.ndarray:
        """Which samples are within all limits but that of one criterion."""
        return within(self.values, {other: limit for other, limit in self._limits.items() if other != row})

    def _with_signs(self, formula: Expr, relevant: np.ndarray) -> Expr:
        """A difference that can be negative without breaking another condition stands for its magnitude."""
        survey, points = self._measurement.survey, self._measurement.points

        def combine(node: Expr, args: list[Expr]) -> Expr:
            node = node.with_args(args)
            can_turn = node.kind is Kind.SUM and len(args) > 1 and np.any(survey.signs(node, points)[relevant] < 0)
            return algebra.call("abs", [node]) if can_turn else node

        return fold(formula, combine)

    @property
    def is_explained(self) -> bool:
        """Whether the conditions tell well enough where the reduction holds."""
        return not self.is_local and not self.missed > MOST_MISSED and self.covered >= LEAST_COVERED

    @property
    def horizon(self) -> float | None:
        return None if self.time_value is None else self.pair.duration / self.time_value

    @property
    def after(self) -> float:
        """The time from which the error counts, in the declared unit."""
        return self.pair.start + self.analysis.uncounted / float(self.pair.time_unit.factor)

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return measured_ranges(self._measurement.survey, self.pair.varying)

    @cached_property
    def main_ranges(self) -> dict[str, Range]:
        """Of many parameters, only those of the first criteria."""
        if len(self.pair.varying) <= _FEW_PARAMETERS:
            return self.ranges
        named = dict.fromkeys(
            node.value for each in self.criteria for node in walk(each.formula) if node.kind is Kind.NAME
        )
        keys = [key for key in named if key in self.pair.intervals]
        return measured_ranges(self._measurement.survey, keys[:_FEW_PARAMETERS])

    @cached_property
    def equations(self) -> list[Expr]:
        """There are none if a variable has no scale."""
        analysis, candidates = self.analysis, self._measurement.candidates
        small = {
            term: (self.criteria[row].name, candidates[self._order[row]].formula)
            for premise, row in self._rows.items()
            if premise is not None and row is not None
            for term in analysis.premises[premise].terms
        }
        with suppress(GosError, KeyError):
            return (
                []
                if not analysis.scales
                else EpsilonForm(
                    self.pair.model, analysis.magnitudes, analysis.scales, analysis.levels, small
                ).equations()
            )
        return []
