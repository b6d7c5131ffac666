"""Tests the regimes of a model with fields against its solution."""

import math
import time
from contextlib import suppress

import numpy as np

from gos import deadline
from gos._kernels.codes import Status
from gos.dynamics.space.reading import fields_of
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.reduction.fields.explanation import FieldExplanation
from gos.reduction.fields.moves import FieldMove, step_of
from gos.reduction.fields.trials import FieldTrials, span_text
from gos.reduction.goal import read_goal
from gos.reduction.regimes.candidate import ACCURATE, TOLERANCE, Candidate, Evidence
from gos.reduction.regimes.omission import OmittedTerms
from gos.reduction.validity.conditions import Verdict
from gos.studies.axes import Grid
from gos.studies.fields.comparison import FieldComparison, best_choice, usual_aim, worst_errors
from gos.studies.fields.reduced import choices_for, lost_texts
from gos.studies.fields.sizes import active_until
from gos.studies.sampling import DEFAULT_SPREAD

_SECONDS_FOR_CONDITIONS = 12.0


class FieldGauge:
    """`until` is in the declared unit. Raises a GosError unless the model can be solved."""

    def __init__(self, model: Description, until: float | None) -> None:
        self._model, self._fields = model, fields_of(model)
        until = active_until(self._fields) if until is None and self._fields.system.time else until
        self._goal = read_goal(model, until, None, "variation", ACCURATE, False)
        self._trials = FieldTrials(model, Grid(), self._goal)
        self._trials.check_the_full_model()
        self.span = span_text(self._fields, self._goal, 0.0)
        self._steps: dict[Candidate, FieldMove] = {}
        self._verdicts: dict[Candidate, Verdict | None] = {}

    def measure(self, regime: Candidate) -> None:
        """Where the order drops, it also settles which conditions are lost."""
        omission, fields, observed = regime.omission, self._fields, list(self._model.symbols.unknowns)
        assert isinstance(omission, OmittedTerms)
        try:
            choices = choices_for(fields, omission.reduced)
            choice = best_choice(fields, choices, observed, {}, self._trials.duration, deadline.check)
            comparison = FieldComparison.of(fields, choice.fields, observed)
        except GosError as error:
            regime.evidence = Evidence(objection=f"the reduced model cannot be solved: {error}")
            return
        if omission.loss and choice.lost:
            omission.keep(choice.fields.statements, list(lost_texts(fields, choice)))
        span, rough = np.full(1, self._trials.duration), usual_aim("variation", deadline.check, ACCURATE)
        run = comparison.measured({}, span, 0.0, rough)
        if worst_errors(run, "variation")[0] <= 2 * TOLERANCE:
            run = comparison.measured({}, span, 0.0, usual_aim("variation", deadline.check))
        if math.isnan(found := float(worst_errors(run, "variation")[0])):
            return
        objection = "it has no solution" if run.status[0] != Status.OK else f"its error is {found:.2g}"
        regime.evidence = Evidence(found, objection=objection if found > TOLERANCE else None, extent=self.span)
        regime.whole_error, regime.is_still = found, omission.trivial
        with suppress(GosError):
            self._steps[regime] = step_of(
                fields, choice, omission.placed_terms(), f"{listing(omission.terms(), 3)} is small"
            )

    def verdict_on(self, regime: Candidate) -> Verdict | None:
        if regime not in self._verdicts and regime in self._steps:
            self._verdicts[regime] = None
            with (
                suppress(GosError, deadline.OutOfTimeError),
                deadline.until(time.monotonic() + _SECONDS_FOR_CONDITIONS),
            ):
                self._verdicts[regime] = Verdict(
                    FieldExplanation(self._model, [self._steps[regime]], self._goal, DEFAULT_SPREAD)
                )
        return self._verdicts.get(regime)
