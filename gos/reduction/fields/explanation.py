"""Why a reduction of a field holds: for each step, the model's dimensionless group that its error follows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gos import deadline
from gos.arrays import Floats
from gos.dynamics.space.reading import Fields, fields_of
from gos.errors import GosError
from gos.model.description import Description
from gos.reduction.fields.groups import groups_of, time_scales_of
from gos.reduction.fields.moves import FieldMove
from gos.reduction.fields.trials import duration_of, span_text, uncounted_for
from gos.reduction.goal import Goal
from gos.reduction.premise import Premise
from gos.reduction.validity.candidates import SmallParameter
from gos.reduction.validity.explanation import Explanation
from gos.reduction.validity.magnitudes import Magnitudes
from gos.reduction.validity.slopes import from_slopes
from gos.reduction.validity.survey import Pair, Survey, Timing
from gos.studies.fields.comparison import FieldComparison, usual_aim, worst_errors
from gos.studies.fields.outputs import outputs_of
from gos.studies.fields.points import numbers_of, start_of, time_unit_of
from gos.studies.fields.reduced import on_the_domain_of
from gos.studies.fields.sizes import half_time
from gos.studies.physical import Points
from gos.studies.sampling import usual_intervals
from gos.syntax.factored import UNITY, Factored
from gos.syntax.tree import name, names_in
from gos.units import Unit

_STEADY_SAMPLES, _TRANSIENT_SAMPLES, _MOVING_SAMPLES = 512, 192, 96
_SCOUTS, _FEWEST_USABLE = 64, 16
_USABLE = 1e-10, 0.3  # between these, the error goes as a power of the small parameter
_LEAST_LIKENESS, _PRICE_OF_A_SYMBOL, _MOST_FORMS = 0.3, 0.002, 12
_HARMLESS = 0.01
_ASIDE = "the solution stays of the same kind"


@dataclass(frozen=True)
class FieldPair(Pair):
    reduced: Description

    @cached_property
    def fields(self) -> Fields:
        return fields_of(self.model)

    @cached_property
    def numbers(self) -> dict[str, float]:
        return numbers_of(self.reduced) | numbers_of(self.model)

    @property
    def time_unit(self) -> Unit:
        return time_unit_of(self.fields)

    @property
    def start(self) -> float:
        return self.time_unit.from_si(start_of(self.fields))

    @property
    def duration(self) -> float:
        return duration_of(self.fields, self.goal)

    @property
    def sample_count(self) -> int:
        system = self.fields.system
        return _MOVING_SAMPLES if system.has_a_front else _TRANSIENT_SAMPLES if system.time else _STEADY_SAMPLES

    @cached_property
    def _comparison(self) -> FieldComparison:
        observed = [key for key in map(str, self.goal.observed) if key in outputs_of(self.fields)]
        reduced = on_the_domain_of(self.fields, self.reduced)
        return FieldComparison.of(self.fields, reduced, observed, self.varying).from_levels(self.model)

    def errors(self, points: Points, durations: Floats, uncounted: Any) -> Floats:
        """Only those at the model's own values are measured to the full accuracy."""
        goal, uncounted = self.goal, uncounted + 0 * durations
        values = {key: points.get(key, self.numbers[key]) + 0 * durations for key in self.varying}
        is_own = np.all([durations > 0, *(some == self.numbers[key] for key, some in values.items())], axis=0)
        errors = np.empty(len(durations))
        for which, threshold in ((is_own, None), (~is_own, goal.tolerance)):
            if which.any():
                aim, some = usual_aim(goal.measure, deadline.check, threshold), {k: v[which] for k, v in values.items()}
                errors[which] = worst_errors(
                    self._comparison.measured(some, durations[which], uncounted[which], aim), goal.measure
                )
        if self.fields.system.has_a_front:  # where it has no room to move, the model itself makes no sense
            errors[np.isinf(errors)] = np.nan
        return errors


class FieldExplanation(Explanation):
    """The `steps` lead from the model to the reduced one."""

    def __init__(self, model: Description, steps: Sequence[FieldMove], goal: Goal, spread: float) -> None:
        self._steps, self._goal, self._spread = steps, goal, spread
        self._pair = pair = self._pair_of(model, steps[-1].model if steps else model)
        premises = [Premise(step.reason, ()) for step in steps]
        super().__init__(pair, premises, Magnitudes(pair.numbers, ()), are_premises_known=True)
        self._groups = [each for each in groups_of(model, self.magnitudes.factoring) if self._varies(each)]
        self.time_scale = self._time_scale()
        if (time := pair.fields.system.time) and (self.time_scale is None or model.inputs):
            # The span then stays as it is, and a time of the full model may have to be short beside it or an input's.
            times = filter(self._varies, time_scales_of(model, time, self.magnitudes.factoring))
            of_inputs = [self.magnitudes.factoring.of(name(each.time_name)) for each in model.inputs.values()]
            self._groups += [each.over(other) for each in times for other in of_inputs or [UNITY]]

    def _pair_of(self, model: Description, reduced: Description) -> FieldPair:
        own, theirs = model.symbols.parameters, reduced.symbols.parameters
        fixed = names_in(fields_of(model).system.start) | {
            k for k, value in theirs.items() if own.get(k, value).si != value.si
        }
        intervals = {key: each for key, each in usual_intervals(model, self._spread).items() if key not in fixed}
        return FieldPair(model, self._goal, intervals, self._spread, reduced)

    def _varies(self, formula: Factored) -> bool:
        return (
            not names_in(*formula.powers).isdisjoint(self.pair.varying) and 0 < self.magnitudes.size(formula) < math.inf
        )

    def _time_scale(self) -> Factored | None:
        """Among those of the reduced model, the nearest to the time in which the solution goes half its way."""
        pair, size = self._pair, self.magnitudes.size
        if not (time := pair.fields.system.time):
            return None
        scales = [
            each for each in time_scales_of(pair.reduced, time, self.magnitudes.factoring) if 0 < size(each) < math.inf
        ]
        wanted = half_time(pair.fields, pair.duration) if len(scales) > 1 else 1.0
        return min(
            scales,
            key=lambda each: round(abs(math.log10(size(each) / wanted)), 1) + 0.1 * len(each.powers),
            default=None,
        )

    @cached_property
    def uncounted(self) -> float:
        return uncounted_for(self._pair.fields, self._goal)

    @property
    def harmless(self) -> float:
        """The error of a layer may go as the root of its parameter."""
        return (_HARMLESS * self._goal.tolerance) ** 2

    @property
    def span(self) -> str:
        return span_text(self._pair.fields, self._goal, self.uncounted)

    @cached_property
    def _forms(self) -> list[list[SmallParameter]]:
        """For each step, the groups that its own error follows, the closest first."""
        before = [self.pair.model, *(step.model for step in self._steps)]
        found = []
        for position, (model, step) in enumerate(zip(before, self._steps, strict=False)):
            pair = self._pair if len(self._steps) == 1 else self._pair_of(model, step.model)
            with suppress(GosError):
                found.append([SmallParameter(each, step.reason, position) for each in self._followed_by(pair)])
        return [some for some in found if some]

    def _followed_by(self, pair: FieldPair) -> list[Factored]:
        """By the correlation of the logarithms. Samples reach further if too few have an error that tells anything."""
        written = self.magnitudes.written
        whole = Survey(self.pair, Timing(self.span_scale and written(self.span_scale), self.uncounted, []))
        groups = [each for each in self._groups if not names_in(*each.powers).isdisjoint(pair.varying)]
        logs, errors = np.empty((len(groups), 0)), np.empty(0)
        for seed, power in enumerate((1, 2, 4), 10):
            drawn = whole.sample(_SCOUTS, seed)
            points = {
                k: whole.own[k] * (some / whole.own[k]) ** (power if k in whole.free else 1)
                for k, some in drawn.items()
            }
            found = whole.errors(points, pair)
            is_usable = (_USABLE[0] < found) & (found < _USABLE[1])
            logs = np.c_[logs, np.log(whole.values(list(map(written, groups)), points))[:, is_usable]]
            if len(errors := np.r_[errors, found[is_usable]]) >= _FEWEST_USABLE:
                break
        if len(errors) < 3 or not groups:
            return []
        with np.errstate(all="ignore"):
            likeness = np.nan_to_num(np.corrcoef(np.log(errors), logs)[0, 1:])
        oriented = [(abs(r), each if r > 0 else UNITY.over(each)) for r, each in zip(likeness, groups, strict=True)]
        oriented.sort(key=lambda entry: _PRICE_OF_A_SYMBOL * written(entry[1]).size - entry[0])
        return [each for r, each in oriented if r > _LEAST_LIKENESS][:_MOST_FORMS]

    @cached_property
    def leading(self) -> list[SmallParameter]:
        return [some[0] for some in self._forms]

    def _of_signs(self) -> Iterator[SmallParameter]:
        """A difference such as Tw - Tm may change its sign among the samples, and then the problem is another."""
        terms_of, text = self.magnitudes.factoring.terms_of, self.pair.model.symbols.text
        for base in dict.fromkeys(base for group in self._groups for base in group.powers):
            if len(terms := terms_of(base)) == 2 and terms[0].number * terms[1].number < 0:
                small, large = sorted(
                    (term._replace(number=abs(term.number)) for term in terms), key=self.magnitudes.size
                )
                yield SmallParameter(small.over(large), f"{text(base)} stays positive", is_aside=True)

    def other_candidates(self, survey: Survey, points: Points, errors: Floats) -> list[SmallParameter]:
        found = (
            [form for some in self._forms for form in some[1:]] if self._forms else from_slopes(survey, points, errors)
        )
        found += self._of_signs()
        simplest = sorted(self._groups, key=lambda each: self.magnitudes.written(each).size)[: 5 * _MOST_FORMS]
        return found + [
            SmallParameter(each, _ASIDE, is_aside=True) for group in simplest for each in (group, UNITY.over(group))
        ]
