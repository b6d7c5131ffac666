"""Estimates the sizes that a field model's variables reach, from rough solutions."""

import math
from typing import NamedTuple

import numpy as np

from gos._kernels.codes import Status
from gos.arrays import Floats
from gos.dynamics.space.reading import Fields, fields_of
from gos.dynamics.space.system import End
from gos.engine.runtime.driver import Workers
from gos.errors import GosError
from gos.exponents import methods
from gos.exponents.scales import Scales
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.studies.axes import Grid
from gos.studies.fields.outputs import outputs_of
from gos.studies.fields.points import elapsed_at, start_of, time_unit_of
from gos.studies.fields.run import FieldRun
from gos.studies.fields.samples import sampled
from gos.studies.fields.solution import failure

_TOLERANCE, _MOST_STEPS, _PLACES = 1e-2, 3000, 201
_TIMES = np.r_[0, np.geomspace(0.01, 1, 41)]
_STRIDE, _MOST_STRIDES = 20.0, 6  # by which a span is lengthened or shortened, until it holds what happens
_NEARLY_ALL, _LATE = 0.95, 0.5
_ACTIVE = 5  # time scales, where nothing else tells


class Rough(NamedTuple):
    elapsed: Floats
    places: Floats
    values: dict[str, Floats]  # of each unknown in SI, as [time, place]

    @property
    def progress(self) -> Floats:
        """How much of its way the slowest unknown has gone, at each time."""
        ways = [
            np.cumsum(np.nan_to_num(np.abs(np.diff(v, axis=0, prepend=v[:1]))).mean(axis=1))
            for v in self.values.values()
        ]
        return np.min([way / way[-1] for way in ways if way[-1] > 0] or [np.ones(len(self.elapsed))], axis=0)

    def time_of(self, share: float) -> float:
        return float(self.elapsed[np.argmax(self.progress >= share)])


def _rough(fields: Fields, span: float) -> Rough:
    unit, elapsed = time_unit_of(fields), span * _TIMES if fields.system.time else np.zeros(1)
    times = unit.from_si(start_of(fields) + elapsed) if fields.system.time else None
    run = FieldRun(fields, Grid(), times, _TOLERANCE, _MOST_STEPS, Workers(1, progress=False), most_elements=48)
    places = fields.model.symbols.independent[fields.system.space or ""].to_si(run.usual_positions(_PLACES))
    values, outcome, _ = sampled(run, {key: outputs_of(fields)[key] for key in fields.model.symbols.unknowns}, places)
    if outcome.status[0]:
        raise failure(fields, Status(outcome.status[0]), unit.from_si(start_of(fields) + outcome.end[0]))
    return Rough(elapsed, places, {key: own[0] for key, own in values.items()})


def _time_guess(fields: Fields) -> float:
    system = power_system(fields.model)
    return 10 ** np.clip(
        Scales(system, methods.least_squares(system, "GOS")).log_scales[fields.system.time or ""], -250, 250
    )


def _settling(fields: Fields) -> Rough | None:
    """A run in which the solution settles, if it ever does."""
    span = _ACTIVE * _time_guess(fields)
    for _ in range(_MOST_STRIDES):
        run = _rough(fields, span)
        if run.time_of(_NEARLY_ALL) > _LATE * span:
            span *= _STRIDE
        elif run.time_of(0.5) <= run.elapsed[1] and run.progress[0] < 1:
            span /= _STRIDE**0.5
        else:
            return run
    return None


def half_time(fields: Fields, span: float) -> float:
    """Within a span, the elapsed time by which the solution has gone half of its way."""
    return max(_rough(fields, span).time_of(0.5), span * _TIMES[1])


def active_until(fields: Fields) -> float:
    """The end of the time in which something happens, in the declared unit."""
    try:
        run = _settling(fields)
    except GosError:
        run = None
    unit = time_unit_of(fields)
    length = ((run and run.time_of(_NEARLY_ALL)) or _ACTIVE * _time_guess(fields)) / float(unit.factor)
    return unit.from_si(start_of(fields)) + float(f"{length:.2g}")


def log_sizes(model: Description, until: float | None) -> dict[str, float]:
    """Decimal logarithms, in SI. Without `until`, there are none if the model cannot be solved or never settles."""
    try:
        return _log_sizes(fields_of(model), None if until is None else elapsed_at(fields_of(model), until))
    except GosError:
        if until is not None:
            raise
        return {}


def _log_sizes(fields: Fields, span: float | None) -> dict[str, float]:
    """On a half line, the size of x is the distance in which a field comes most of the way to its far value."""
    system = fields.system
    run = _settling(fields) if system.time and span is None else _rough(fields, span or 1.0)
    if run is None:
        return {}
    sizes = {key: np.nanmax(np.abs(own - fields.model.level_values.get(key, 0))) for key, own in run.values.items()}
    if system.time:
        sizes[system.time] = run.time_of(0.5)
    if sum(map(system.domain.is_infinite, End)) == 1:
        outward = 1 if system.domain.is_infinite(End.RIGHT) else -1
        places, profiles = (
            run.places[::outward],
            [own[-1, ::outward] for own in run.values.values() if own.shape[1] > 1],
        )
        lasts = [np.flatnonzero((d := np.abs(each - each[-1])) > d.max() / math.e).max(initial=0) for each in profiles]
        sizes[system.space or ""] = abs(places[min(max(lasts) + 1, len(places) - 1)] - places[0])
    return {key: math.log10(size) for key, size in sizes.items() if size > 0}
