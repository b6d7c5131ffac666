"""Tests a regime against a trajectory. The sizes of coefficients alone often promise what does not happen."""

import math

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.first_order import first_order
from gos.dynamics.space.layout import has_fields
from gos.dynamics.system import State
from gos.engine.compiler.graph import Graph
from gos.engine.compiler.problem import BUDGET, Bound, Options
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.tolerance import ATOL_PER_RTOL
from gos.errors import GosError
from gos.exponents.formula import power_of_ten
from gos.model.description import Description
from gos.reduction.fields.regimes import FieldGauge
from gos.reduction.regimes.candidate import TOLERANCE, Candidate, Evidence, accurate_among
from gos.reduction.regimes.gauge import Gauge
from gos.reduction.regimes.omission import OmittedTerms
from gos.reduction.regimes.search import Findings, ModelSearch
from gos.scaling.scalable import power_system
from gos.studies.comparison import Comparison, compare_with_model, measured
from gos.studies.physical import physical, units_of_states
from gos.studies.trajectories import Accuracy, span_from_inputs, span_inputs, symbols_in
from gos.units import Unit

_MOST_FAILING_FIELDS = 12
_ACCURACY = Accuracy(rtol=1e-6, atol=None, budget=20_000)
_FARTHEST_FROM_SCALE = 10
# Every regime that holds is tried. Of the others the nearest are, until their coefficients add up to this.
_WORK_FOR_FAILING = 1000
# Spans in time scales. Each set is tried only if all of the one before have passed.
_SHORTER = 2.0 ** (np.arange(-16, 0) / 2)
_LONGER = np.split(2.0 ** (np.arange(1, 41) / 4), 5)
_SAMPLED = np.union1d(np.linspace(0, 1, 400), np.geomspace(1e-6, 1, 100))


class Examiner:
    """Raises a GosError unless the model is an initial-value problem with values."""

    def __init__(self, model: Description) -> None:
        self._model, self._full, self._workers = model, physical(model, ()), Workers(1, progress=False)
        self._start = float(self._full.start({}))

    def evidence_on(self, regime: Candidate) -> Evidence:
        scale = power_of_ten(regime.scales.log_scales[self._full.system.time]) / float(self._full.time_unit.factor)
        try:
            comparison = self._comparison(regime)
        except GosError:
            return Evidence()  # such as one of a higher index
        (error,), (length,), (code,) = self._run(comparison, np.array([scale]))
        if code == Status.STEP_BUDGET:
            return Evidence()
        if code:
            return Evidence(math.inf, 0.0, objection="it cannot be integrated for one time scale")
        if error > TOLERANCE:
            span, _ = self._longest(comparison, [scale * _SHORTER], 0.0) if regime.holds else (None, False)
            objections = [
                self._objection_to_scales(regime, length) if regime.holds else None,
                f"its error is {error:.2g}",
            ]
            return Evidence(error, span, objection=", and ".join(filter(None, objections)))
        span, is_open_ended = self._longest(comparison, [scale * some for some in _LONGER], length)
        return Evidence(error, span, is_open_ended, self._objection_to_scales(regime, span))

    def _comparison(self, regime: Candidate) -> Comparison:
        assert isinstance(regime.omission, OmittedTerms)
        graph, model = Graph(), self._model
        constant = symbols_in(graph, self._full.numbers)
        smaller = first_order(regime.omission.reduced, model.symbols, model.source.statements)
        reduced = Bound(smaller, constant, units_of_states(model.symbols, smaller))
        observed, span = [State(unknown) for unknown in model.symbols.unknowns], span_from_inputs(graph)
        return compare_with_model(graph, model, constant, reduced, observed, lambda start: span, Options())

    def _run(self, comparison: Comparison, lengths: Floats) -> tuple[list[float], list[float], list[int]]:
        """The error over each span, how long that was before any stop, and how it ended."""
        span = self._full.span({}, self._start + lengths, math.inf)
        span = span._replace(length=lengths * float(self._full.time_unit.factor))
        inputs = span_inputs(span) | {BUDGET: (_ACCURACY.budget, 1)}
        job = comparison.job(inputs, None, _ACCURACY.rtol, ATOL_PER_RTOL * _ACCURACY.rtol)
        outcome = measured(job, len(lengths), self._workers).outcome
        return outcome.error.tolist(), (outcome.end - self._start).tolist(), outcome.status.tolist()

    def _longest(self, comparison: Comparison, sets: list[Floats], longest: float) -> tuple[float, bool]:
        """The last span before the first that fails, and whether the test ended without one that did."""
        for lengths in sets:
            for error, length, code in zip(*self._run(comparison, lengths), strict=True):
                if not error <= TOLERANCE:
                    return longest, code == Status.STEP_BUDGET
                if length <= longest * (1 + 1e-4):  # a stop condition ends it
                    return longest, False
                longest = length
        return longest, True

    def _objection_to_scales(self, regime: Candidate, length: float) -> str | None:
        full, times = self._full, self._start + length * _SAMPLED
        span, accuracy = full.span({}, times[-1], math.inf), _ACCURACY._replace(budget=10 * _ACCURACY.budget)
        values = full.sample({}, 1, times, span, accuracy, self._workers).outcome.values[0]
        for state, row in zip(full.system.states, values, strict=True):
            if state != State(state.unknown) or state.unknown in regime.scales.free_scales:
                continue
            scale, unit = power_of_ten(regime.scales.log_scales[state.unknown]), full.units[state].for_differences()
            sizes = np.abs(row[np.isfinite(row)] - self._model.level_values.get(state.unknown, 0))
            if sizes.size and sizes.max() < scale / _FARTHEST_FROM_SCALE:
                return f"{state} stays below {_rough(sizes.max(), unit)}, but its scale is {_rough(scale, unit)}"
            if sizes.size and sizes.min() > scale * _FARTHEST_FROM_SCALE:
                return f"{state} stays above {_rough(sizes.min(), unit)}, but its scale is {_rough(scale, unit)}"
        return None


def _rough(value: float, unit: Unit) -> str:
    return f"{unit.from_si(value):.2g} {unit.text}".rstrip()


def examined(model: Description, delta: float, gamma: float, until: float | None) -> Findings:
    """A model's regimes with the evidence on each. The best accurate one comes first, and then the confirmed."""
    try:
        judges = FieldGauge(model, until) if has_fields(model) else (Examiner(model), Gauge(model, until))
    except GosError:
        if until is not None:
            raise
        return ModelSearch(model, delta, gamma).run()
    found = (
        _of_fields(model, delta, gamma, judges)
        if isinstance(judges, FieldGauge)
        else _of_trajectories(model, delta, gamma, *judges)
    )
    return _ranked(found) if found.gauge else found


def _of_fields(model: Description, delta: float, gamma: float, gauge: FieldGauge) -> Findings:
    found = ModelSearch(model, delta, gamma).run()
    most = sum(bool(regime.holds) for regime in found.candidates) + _MOST_FAILING_FIELDS
    for rank, regime in enumerate(found.candidates):
        regime.can_be_tried = True
        if rank < most:
            gauge.measure(regime)
    return found._replace(gauge=gauge)


def _of_trajectories(model: Description, delta: float, gamma: float, examiner: Examiner, gauge: Gauge) -> Findings:
    found = ModelSearch(model, delta, gamma, gauge.fast_sets).run()
    if not found.usual.has_values:
        return found
    coefficients = max(len(power_system(model).names), 1)
    most = sum(bool(regime.holds) for regime in found.candidates) + _WORK_FOR_FAILING // coefficients
    for rank, regime in enumerate(found.candidates):
        regime.can_be_tried = True
        if rank < most or (regime.omission.loss and len(regime.small) > 1):
            regime.evidence = examiner.evidence_on(regime)
            gauge.measure(regime)
    return found._replace(gauge=gauge)


def _ranked(found: Findings) -> Findings:
    ranked = sorted(found.candidates, key=lambda regime: (not regime.confirmed, regime.confirmed is False))
    moving = (regime for regime in ranked if not regime.is_still and regime.holds)
    headline = next(iter(accurate_among(ranked)), None) or (
        next(moving, None) if ranked and ranked[0].is_still else None
    )
    return found._replace(candidates=sorted(ranked, key=lambda regime: regime is not headline))
