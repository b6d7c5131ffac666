"""The sizes that a model's variables really have."""

import numpy as np

from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.model.description import Description
from gos.reduction.phases.shares import refined_samples
from gos.studies.physical import physical
from gos.studies.trajectories import Accuracy

_ACCURACY = Accuracy(rtol=1e-7, atol=None, budget=200_000)


def sizes_along(model: Description, until: float) -> dict[str, float]:
    """Each variable's size in SI. That of the time is the longest that an unknown takes to cross its range."""
    full = physical(model, ())
    shares = refined_samples(full, float(full.start({})), until, _ACCURACY, Workers(1, progress=False))
    times, states = full.time_unit.to_si(shares.times), dict(zip(full.system.states, shares.states, strict=True))
    sizes = {
        unknown: float(np.abs(states[State(unknown)] - model.level_values.get(unknown, 0)).max())
        for unknown in model.symbols.unknowns
    }
    steps, crossings = np.diff(times), []
    is_resolved = steps > 1e-9 * np.abs(times[1:])
    for values in (states[state] for state in full.system.rates):
        if (speed := np.max(np.abs(np.diff(values))[is_resolved] / steps[is_resolved], initial=0)) > 0:
            crossings.append(float(np.ptp(values) / speed))
    is_smooth = crossings and not full.system.events
    return sizes | {full.system.time: max(crossings) if is_smooth else float(times[-1] - times[0])}
