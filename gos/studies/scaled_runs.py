"""Inputs for integrating a model under one or more scalings, rounded or not."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.dynamics.first_order import first_order
from gos.dynamics.system import State
from gos.errors import GosError, listing
from gos.exponents.classical import ClassicalChoices
from gos.exponents.formula import Formula
from gos.exponents.scales import Choice, Scales
from gos.exponents.system import PowerSystem
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.studies.axes import Grid
from gos.studies.physical import Points
from gos.studies.scaled_sweep import ScaledSweep, gos_sweep
from gos.studies.trajectories import Gain
from gos.syntax.values import evaluate

GOS = "gos"


def sweep_under(model: Description, grid: Grid, scaling: Scales | str) -> ScaledSweep:
    """`scaling` is a scaling, "gos" or a classical label. One made for other values lends its scales as they are."""
    if isinstance(scaling, str) and scaling.lower() == GOS:
        return gos_sweep(model, grid, None)
    if isinstance(scaling, str):
        choice = ClassicalChoices(power_system(model))[scaling]
        return ScaledSweep(model, grid, None, lambda system, small: choice)
    if scaling.system is power_system(model) or getattr(scaling, "model", None) == model:
        return ScaledSweep(model, grid, scaling.small, lambda system, small: scaling.choice)
    dimensions = [
        {name: unit.dimension for name, unit in system.scales.items()}
        for system in (scaling.system, power_system(model))
    ]
    if dimensions[0] != dimensions[1]:
        raise GosError(f"the scaling is for {listing(dimensions[0])}, which are not this model's variables and units")

    def held(system: PowerSystem, small: tuple[str, ...]) -> Choice:
        return Choice(scaling.method, (), [], np.zeros(0), log_scales=scaling.log_scales)

    return ScaledSweep(model, grid, None, held)


class ScaledRuns:
    """Lanes run over the points, and within each point over the sweeps, which share one scaled form."""

    def __init__(self, model: Description, sweeps: Sequence[ScaledSweep]) -> None:
        self.sweeps = sweeps
        self.system = first_order(sweeps[0].form.statements, model.symbols)

    def time_scale(self, points: Points, count: int) -> Floats:
        """The time scale in SI, as [point, sweep]."""
        return self._values_of([Formula.symbol(self.system.time)], points, count)[0]

    def _state_scales(self, states: Sequence[State], points: Points, count: int) -> list[Floats]:
        time = Formula.symbol(self.system.time)
        return self._values_of([Formula.symbol(state.unknown) / time**state.order for state in states], points, count)

    def _values_of(self, formulas: Sequence[Formula], points: Points, count: int) -> list[Floats]:
        return [
            _columns(exprs, points, count)
            for exprs in zip(*(sweep.values_of(formulas) for sweep in self.sweeps), strict=True)
        ]

    def inputs(
        self, sampled: Sequence[State], points: Points, count: int, stride: int
    ) -> dict[Hashable, tuple[Any, int]]:
        inputs: dict[Hashable, tuple[Any, int]] = {}
        for symbol in self.sweeps[0].constants:
            inputs[symbol] = (_columns([sweep.constants[symbol] for sweep in self.sweeps], points, count), stride)
        gains = zip(sampled, self._state_scales(sampled, points, count), strict=True)
        return inputs | {Gain(state): (gain, stride) for state, gain in gains}


def _columns(exprs: Sequence[Any], points: Points, count: int) -> Floats:
    return np.stack([np.broadcast_to(evaluate(expr, points), count) for expr in exprs], axis=-1)
