"""What a measured input costs for each step: against a sine, and as its table grows."""

from functools import partial
from unittest import mock

import numpy as np
import pytest
import tables

import gos
from gos.engine.runtime.job import Job

HOURS = 8760
AXES = {"tau_air": np.geomspace(2, 6, 32), "tau_wall": np.geomspace(30, 300, 32)}


def house(**keys):
    equations = ["tau_air*Ti' = Tw - Ti + leak*(Ta - Ti)", "tau_wall*Tw' = Ti + Ta - 2*Tw"]
    values = {"tau_air": "3 h", "tau_wall": "100 h", "leak": 0.1, "T0": "18 degC", "A": "4 K", "w": "0.2618 1/h"}
    unknowns = {"Ti": "degC", "Tw": "degC"}
    return gos.Model(equations, ["Ti(0) = T0", "Tw(0) = T0"], {"t": "h"}, unknowns, values, **keys)


def in_weather(times):
    values = 18 + 4 * np.sin(0.2618 * times) + np.random.default_rng(0).normal(0, 0.5, len(times))
    return house(inputs={"Ta": {"unit": "degC", "times": times, "values": values}})


def mapped(model, setting):
    return tables.under(setting, gos.error_map, model, "leak", AXES, until=HOURS, measure="variation", threads=1)


def steps_of(run):
    counts, original = [], Job.run

    def counted(job, start, outcome, poll):
        pivoted = original(job, start, outcome, poll)
        counts.append(outcome.steps.sum())
        return pivoted

    with mock.patch.object(Job, "run", counted):
        assert not run().status.any()
    return sum(counts)


@pytest.mark.parametrize("label", tables.SETTINGS)
def test_a_house(label, in_turn, report):
    uneven = np.arange(1e6) + np.r_[0, np.random.default_rng(1).uniform(-0.3, 0.3, 999_999)]
    models = {
        "a sine": house(definitions={"Ta": "T0 + A*sin(w*t)"}),
        "8,761 knots": in_weather(np.arange(HOURS + 1.0)),
        "a million knots": in_weather(np.arange(1e6)),
        "a million uneven knots": in_weather(np.r_[uneven[:20_000], 20_000 + 7 * uneven[1:980_001]]),
    }
    runs = {name: partial(mapped, model, tables.SETTINGS[label]) for name, model in models.items()}
    per_step = {name: np.median(seconds) / steps_of(runs[name]) for name, seconds in in_turn(runs, 3).items()}
    for name, seconds in per_step.items():
        report(f"house, {label}", name, f"{seconds * 1e9:.1f} ns a step", f"{seconds / per_step['a sine']:.2f}")
