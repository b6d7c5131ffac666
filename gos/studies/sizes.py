"""Estimates the sizes that a model's variables reach, from one rough run."""

import math

import numpy as np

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
_STILL_GROWING = 1.8  # over the last decade of time


def log_sizes(model: Description) -> dict[str, float]:
    """Decimal logarithms, in SI. There are none if the model cannot be solved."""
    try:
        return _log_sizes(model)
    except GosError:
        return {}


def _log_sizes(model: Description) -> dict[str, float]:
    """Take the sizes from a rough run that lasts until a stop, a failure or a few thousand steps.

    An unknown's size is its largest distance from its level, and one that grows without end has none. The size of
    the time is how long the slowest of the others takes to cover half of its way.
    """
    full = physical(model, ())
    time, system = full.system.time, power_system(model)
    log_guess = Scales(system, methods.least_squares(system, "GOS")).log_scales[time]
    elapsed, start = _TIMES * 10 ** np.clip(log_guess, -250, 250), float(full.start({}))
    times = np.unique(start + np.r_[0, elapsed] / float(full.time_unit.factor))
    outcome = full.sample(
        {}, 1, times, full.span({}, times[-1], math.inf), _ACCURACY, Workers(1, progress=False)
    ).outcome
    reached = np.isfinite(outcome.values[0]).all(axis=0)
    if reached.sum() < 3:
        return {}
    elapsed = (times[reached] - start) * float(full.time_unit.factor)
    has_stopped, is_late = not outcome.status[0] and not reached.all(), elapsed > elapsed[-1] / 10
    sizes, halfway = {}, []
    for unknown in model.symbols.unknowns:
        values = outcome.values[0, full.system.states.index(State(unknown)), reached]
        distances, way = np.abs(values - model.level_values.get(unknown, 0)), np.abs(values - values[0])
        keeps_growing = not has_stopped and distances[is_late].max() > _STILL_GROWING * distances[~is_late].max()
        if keeps_growing or not distances.max():
            continue
        sizes[unknown] = math.log10(distances.max())
        if way.max() > 1e-3 * distances.max():
            halfway.append(elapsed[np.argmax(way >= way.max() / 2)])
    return sizes | ({time: math.log10(max(halfway))} if halfway else {})
