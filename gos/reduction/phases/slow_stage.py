"""The scales of a model's slow stage, after any initial layer."""

import math
from contextlib import suppress

import numpy as np

from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.reduction.goal import LAYER, accuracy_for, read_goal
from gos.reduction.phases.shares import refined_samples
from gos.reduction.result import Result, complete_result_of
from gos.reduction.validity.analysis import Analysis
from gos.scaling.natural.form import Sizes
from gos.scaling.scalable import checked
from gos.studies.physical import physical
from gos.syntax.factored import UNITY

_TOLERANCE = 0.05  # a stage may be worth its scales though its model is rough
_MOVES = 1e-3  # of its size


def on_the_slow_stage(model: Description, until: float) -> tuple[Description, Sizes]:
    """The sizes after the layer. If there is one, the model also gets the scales that its reduction has."""
    goal = read_goal(model, until, None, "variation", _TOLERANCE, True, LAYER)
    result = complete_result_of(model, goal, accuracy_for(goal, "auto"), Workers(1, progress=False), lambda _: None)
    logs = _log_sizes(result)
    if not result.uncounted:
        return model, Sizes(logs, are_asked_for=True)
    analysis, fast = result.analysis(), []
    assert isinstance(analysis, Analysis)
    for key, scale in analysis.scales.items():
        if key not in model.spec["scales"] and (key in analysis.levels) == (key in model.levels):
            with suppress(GosError):
                model = checked(
                    Description(model.spec | {"scales": model.spec["scales"] | {key: analysis.text(scale)}})
                )
    unit = physical(model, ()).time_unit.for_differences()
    for premise in result.premises:
        if premise.relaxation and (rate := analysis.proposer.on_best_scales(premise.relaxation)):
            time = unit.show(float(f"{unit.from_si(1 / analysis.magnitudes.size(rate)):.3g}"))
            fast.append(f"{premise.settles} in the time {analysis.text(UNITY.over(rate))} = {time}")
    before = listing(fast, 4) or "some unknowns settle"
    note = f"These are the scales of the slow stage. In a fast one before it, {before}."
    return model, Sizes(logs, [note], are_asked_for=True)


def _log_sizes(result: Result) -> dict[str, float]:
    """The time's size is how long the slowest unknown takes to cover two thirds of its way."""
    model, full = result.original, physical(result.original, ())
    start = float(full.start({}))
    shares = refined_samples(full, start, result.end, result.accuracy, Workers(1, progress=False))
    is_late, logs, durations = shares.times >= (result.after or start), {}, []
    for unknown in model.symbols.unknowns:
        values = shares.states[full.system.states.index(State(unknown)), is_late]
        if size := np.abs(values - model.level_values.get(unknown, 0)).max():
            logs[unknown] = math.log10(size)
        if (way := np.abs(values - values[0])).max() > _MOVES * size:
            durations.append(shares.times[is_late][np.argmax(way >= 2 / 3 * way.max())] - start)
    duration = max(durations, default=result.end - start) * float(full.time_unit.factor)
    return logs | {full.system.time: math.log10(duration)}
