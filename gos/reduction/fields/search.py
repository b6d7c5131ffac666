"""Makes move after move on a model with fields, for as long as the measured error allows."""

import logging
import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

from gos import deadline
from gos.dynamics.outputs import definition_units
from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import fields_of
from gos.errors import GosError, shorten
from gos.model.description import Description
from gos.reduction.fields.moves import FieldMove, steps_from
from gos.reduction.fields.trials import FieldTrials, duration_of
from gos.reduction.goal import LAYER, Goal
from gos.reduction.moves.take_first_terms import calls_with_series
from gos.reduction.near_misses import NearMiss, flag_for
from gos.reduction.result import size_of
from gos.reduction.search import CutShort, Omissions
from gos.reduction.trials import Errors, no_errors
from gos.studies.fields.comparison import temperature_levels
from gos.studies.fields.points import start_of

_LOG = logging.getLogger(__name__)

_LARGEST_APPROXIMATION = 0.1  # a larger error is none
_MOST_NEAR_MISSES = 3
_UNRESOLVED = "no mesh was fine enough to measure the error, as happens when a jump travels"


class Refused(NamedTuple):
    step: FieldMove
    errors: Errors


class FieldSearch:
    """`steps` always lead to a model whose `errors` have been measured."""

    def __init__(self, trials: FieldTrials, show: Callable[[str], object]) -> None:
        self.trials, self._show = trials, show
        self.steps: list[FieldMove] = []
        self.errors = no_errors(trials.goal)
        self._refused: dict[Hashable, Refused] = {}
        self._unknown: set[Hashable] = set()

    @property
    def model(self) -> Description:
        return self.steps[-1].model if self.steps else self.trials.fields.model

    def run(self, limit: float) -> Omissions:
        """`limit` is a time on the monotonic clock."""
        cut_short = None
        try:
            with deadline.until(limit):
                self.trials.check_the_full_model()
                while has_fields(self.model) and any(map(self._take, self._proposals())):
                    pass
        except deadline.OutOfTimeError:
            cut_short = CutShort.TIME_LIMIT
        except KeyboardInterrupt:
            cut_short = CutShort.INTERRUPTED
        return Omissions(cut_short, {_UNRESOLVED: len(self._unknown)} if self._unknown else {})

    def _open_steps(self) -> list[FieldMove]:
        start = start_of(self.trials.fields)
        return steps_from(fields_of(self.model), (start, start + duration_of(self.trials.fields, self.trials.goal)))

    def _proposals(self) -> list[FieldMove]:
        """The smallest first."""
        ranked, present = [], _rank(self.model)
        for step in self._open_steps():
            with suppress(GosError):
                if step.key not in self._refused and (rank := _rank(step.model)) < present:
                    ranked.append((rank, step))
        return [step for _, step in sorted(ranked, key=lambda entry: entry[0])]

    def _take(self, step: FieldMove) -> bool:
        self._show(f"reducing: {len(self.steps)} steps taken, and {len(self._refused)} refused")
        goal = self.trials.goal
        is_bounded = self.trials.fields.system.domain.is_bounded  # or else an unresolved model fails to level off
        try:
            trial = self.trials.tried(step.model, is_rough=True)
            if trial.errors.are_within(goal):
                trial = self.trials.tried(step.model, is_rough=False)
        except GosError as error:
            _LOG.debug("refused %s: what is left cannot be solved: %s", step.key, error)
            return False
        if not trial.errors.are_within(goal):
            _LOG.debug("refused %s: its error is %.2g", step.key, trial.errors.largest(goal.measure))
            self._refused[step.key] = Refused(step, trial.errors)
            self._unknown |= set() if trial.is_known or not is_bounded else {step.key}
            return False
        self.steps.append(step)
        self.errors = trial.errors
        self._refused = {key: each for key, each in self._refused.items() if math.isfinite(each.errors.largest("size"))}
        return True

    def near_misses(self) -> Iterator[tuple[NearMiss, FieldMove, FieldTrials]]:
        """Among the steps that are still open, each with the trials that admit it. The smallest models come first."""
        count, own = 0, self.trials
        open_steps = self._open_steps() if has_fields(self.model) else []
        for step in sorted((each for each in open_steps if each.key in self._refused), key=lambda s: _rank(s.model)):
            for goal in self._goals_for(step, self._refused[step.key].errors) if count < _MOST_NEAR_MISSES else ():
                trials = own.with_goal(goal)
                if not trials.tried(step.model, is_rough=True).errors.are_within(goal):
                    continue
                if math.isfinite(error := trials.tried(step.model, is_rough=False).errors.largest(goal.measure)):
                    what = next(
                        iter([*(f"{text} can be dropped." for text in step.dropped), *map(str, step.assumptions)])
                    )
                    yield NearMiss(shorten(what, 160), flag_for(own.goal, goal, error), error), step, trials
                    count += 1
                    break

    def _goals_for(self, step: FieldMove, errors: Errors) -> Iterator[Goal]:
        goal, model = self.trials.goal, self.trials.fields.model
        passing = [state for state in goal.observed if getattr(errors, goal.measure)[str(state)] <= goal.tolerance]
        if passing:
            yield goal._replace(observed=passing)
        if goal.after is None and step.quasi_steady:
            yield goal._replace(after=LAYER)
        if errors.largest(goal.measure) <= _LARGEST_APPROXIMATION:
            yield goal._replace(tolerance=_LARGEST_APPROXIMATION)
        units = model.symbols.unknowns | definition_units(
            model
        )  # by its size, anything about a temperature in kelvin would pass
        has_a_zero = all(
            units[s.unknown].dimension != {"K": 1} or s.unknown in temperature_levels(model) for s in goal.observed
        )
        if goal.measure != "size" and has_a_zero and errors.largest("size") <= goal.tolerance:
            yield goal._replace(measure="size")


def _rank(model: Description) -> tuple[int, ...]:
    """Smaller is better, in this order."""
    size = size_of(model)
    if not has_fields(model):
        return 0, size.differential, 0, 0, size.parameters, size.terms
    system = fields_of(model).system
    calls = calls_with_series(*(each for _, each in model.source.statements.each()))
    return (
        sum(system.orders.values()),
        len(system.rates),
        system.domain.curvature,
        len(calls),
        size.parameters,
        size.terms,
    )
