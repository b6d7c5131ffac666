"""Estimates the sizes that a model's variables reach, from one rough run."""

import math

import numpy as np

from gos.arrays import Floats
from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.errors import GosError
from gos.exponents import methods
from gos.exponents.scales import Scales
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.studies.physical import physical
from gos.studies.trajectories import Accuracy

_ACCURACY = Accuracy(rtol=1e-5, atol=None, budget=3000)
_TIMES = np.logspace(-14, 14, 1121)  # as multiples of the GOS time scale
_NEARLY_ALL, _MOVES = 0.95, 1e-3
_SWINGS, _EFOLDS, _ACTIVE = 6, 3, 5  # the last in GOS time scales, where nothing else tells
_STILL_GROWING = 1.8  # over the last decade of time


def log_sizes(model: Description) -> dict[str, float]:
    """Decimal logarithms, in SI. There are none if the model cannot be solved."""
    try:
        return _log_sizes(model)
    except GosError:
        return {}


def active_until(model: Description) -> float:
    """The end of the time in which something happens, in the declared unit.

    That is until the unknowns have gone nearly all their way, a growing one has grown twentyfold, or a few cycles.
    """
    full, (elapsed, states, has_stopped) = physical(model, ()), _rough_run(model)
    if len(elapsed) < 3:
        raise GosError("the model cannot be integrated")
    ends, cycles = list[float](), [elapsed[-1]]
    for values in states:
        way, extent = (
            np.r_[0, np.cumsum(np.abs(np.diff(values)))],
            np.maximum.accumulate(values) - np.minimum.accumulate(values),
        )
        cycles += elapsed[(way > _SWINGS * extent) & (extent > _MOVES * np.abs(values).max())][:1].tolist()
        if has_stopped or not _keeps_growing(elapsed, np.abs(values)):
            ends += (
                elapsed[way >= _NEARLY_ALL * way[-1]][:1].tolist() if way[-1] > _MOVES * np.abs(values).max() else []
            )
        elif (
            efolds := math.log(abs(values[-1]) / (abs(values[-2]) or math.inf) or 1)
        ) > 0.5:  # no power of time is as fast
            ends.append(_EFOLDS * (elapsed[-1] - elapsed[-2]) / efolds)
    length = min(*cycles, max(ends, default=_ACTIVE * _time_guess(model))) / float(full.time_unit.factor)
    step = 10.0 ** (math.floor(math.log10(length)) - 1)
    return float(full.start({})) + math.floor(length / step) * step


def _time_guess(model: Description) -> float:
    system = power_system(model)
    return 10 ** np.clip(
        Scales(system, methods.least_squares(system, "GOS")).log_scales[physical(model, ()).system.time], -250, 250
    )


def _rough_run(model: Description) -> tuple[Floats, Floats, bool]:
    """The elapsed times and the states in SI, until a failure or a few thousand steps; or a stop, which it tells."""
    full = physical(model, ())
    start = float(full.start({}))
    times = np.unique(start + np.r_[0, _TIMES * _time_guess(model)] / float(full.time_unit.factor))
    outcome = full.sample(
        {}, 1, times, full.span({}, times[-1], math.inf), _ACCURACY, Workers(1, progress=False)
    ).outcome
    reached = np.isfinite(outcome.values[0]).all(axis=0)
    elapsed = (times[reached] - start) * float(full.time_unit.factor)
    return elapsed, outcome.values[0][:, reached], not outcome.status[0] and not reached.all()


def _keeps_growing(elapsed: Floats, distances: Floats) -> bool:
    is_late = elapsed > elapsed[-1] / 10
    return bool(distances[is_late].max() > _STILL_GROWING * distances[~is_late].max())


def _log_sizes(model: Description) -> dict[str, float]:
    """An unknown's size is its largest distance from its level, and one that grows without end has none.

    The size of the time is how long the slowest of the others takes to cover half of its way.
    """
    full, (elapsed, states, has_stopped) = physical(model, ()), _rough_run(model)
    if len(elapsed) < 3:
        return {}
    sizes, halfway = {}, []
    for unknown in model.symbols.unknowns:
        values = states[full.system.states.index(State(unknown))]
        distances, way = np.abs(values - model.level_values.get(unknown, 0)), np.abs(values - values[0])
        if (not has_stopped and _keeps_growing(elapsed, distances)) or not distances.max():
            continue
        sizes[unknown] = math.log10(distances.max())
        if way.max() > 1e-3 * distances.max():
            halfway.append(elapsed[np.argmax(way >= way.max() / 2)])
    return sizes | ({full.system.time: math.log10(max(halfway))} if halfway else {})
