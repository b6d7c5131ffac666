"""heyoka's Taylor integrator in batch mode, with the integrals as states."""

from functools import cache
from typing import Any

import heyoka
import numpy as np
from workloads import GAP, HORIZON, MAPS, Workload, parabola

_BATCH = 32
# Its one tolerance applies to the largest state. Each map gets the loosest, from gos's 1e-6 down, that keeps
# the map's error within the limit.
_TOLERANCES = (1e-8, 1e-7, 1e-6, 1e-6)


def _halt(integrator: Any, sign: int, lane: int) -> bool:
    """An event would end the whole batch. Stopping this lane's clock lets the others go on."""
    integrator.pars[-1, lane] = 0.0
    return True


@cache
def _integrator(index: int, states: int, coefficients: int) -> Any:
    work = MAPS[index]
    variables = heyoka.make_vars(*(f"y{i}" for i in range(states + 2 * len(work.full))))
    c, running = [heyoka.par[i] for i in range(coefficients)], heyoka.par[coefficients]
    full = [variables[i] for i in work.full]
    reduced = [variables[i] for i in work.reduced] or [parabola(heyoka.time, c)]
    rates = [
        *work.rates(heyoka.sin)(variables, c),
        *((a - b) ** 2 for a, b in zip(full, reduced, strict=True)),
        *(a**2 for a in full),
    ]
    if work.falling:  # a height may stay where it is only if its speed is stopped too
        rates = [running * rate for rate in rates]
    downward = heyoka.event_direction.negative
    stops = [
        heyoka.t_event_batch(c[1] * variables[i] + (2 - GAP - running), callback=_halt, direction=downward)
        for i in work.falling
    ]
    system = list(zip(variables, rates, strict=True))
    return heyoka.taylor_adaptive_batch(
        system, np.zeros((len(system), _BATCH)), tol=_TOLERANCES[index], fast_math=True, t_events=stops
    )


def error_map(work: Workload, *axes: np.ndarray) -> np.ndarray:
    count, pairs = len(axes[0]), len(work.full)
    c = work.coefficients(*(np.resize(axis, count + -count % _BATCH) for axis in axes))
    starts = work.initial(c)
    integrator = _integrator(MAPS.index(work), len(starts), len(c))
    columns = [*c, np.ones_like(c[0])][: len(integrator.pars)], [*starts, *[0 * c[0]] * (2 * pairs)]
    values, states = (np.stack([row.reshape(-1, _BATCH) for row in rows], axis=1) for rows in columns)
    own_state, own_values = integrator.state, integrator.pars
    for state, batch in zip(states, values, strict=True):
        own_state[:], own_values[:] = state, batch
        integrator.set_time(0.0)
        if work.falling:
            integrator.reset_cooldowns()
        integrator.propagate_until(HORIZON)
        state[:] = own_state
    return (states[:, -2 * pairs : -pairs] / states[:, -pairs:]).max(axis=1).ravel()[:count]
