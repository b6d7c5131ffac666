"""Inputs for integrating a model under one or more scalings, rounded or not."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gos.errors import GosError, listing
from gos.model.methods import classical_scalings
from gos.model.model import Model
from gos.model.ode import Ode, explicit_ode
from gos.numerics.axes import Grid
from gos.numerics.map_program import gos_sweep
from gos.numerics.physical import Points
from gos.numerics.scaled_sweep import ScaledSweep
from gos.scaling.exact import Floats
from gos.scaling.formula import Formula
from gos.scaling.scaling import Choice, Scaling
from gos.scaling.system import System
from gos.syntax.values import evaluate

GOS = "gos"


def sweep_under(model: Model, grid: Grid, scaling: Scaling | str) -> ScaledSweep:
    """`scaling` is a Scaling, "gos" or a classical label. One made for other values lends its scales as they are."""
    if isinstance(scaling, str):
        if scaling.lower() == GOS:
            return gos_sweep(model, grid, None)
        scaling = classical_scalings(model)[scaling]
    if not isinstance(scaling, Scaling):
        raise GosError(
            f'scaling must be a scaling, "gos" or a label such as "lambda1=lambda2=1", not {type(scaling).__name__}'
        )
    given = scaling
    if given.system is model.system or getattr(given, "model", None) == model:
        return ScaledSweep(model, grid, given.small, lambda system, small: given._choice)
    dimensions = [
        {name: unit.dimension for name, unit in system.scales.items()} for system in (given.system, model.system)
    ]
    if dimensions[0] != dimensions[1]:
        raise GosError(f"the scaling is for {listing(dimensions[0])}, which are not this model's variables and units")

    def held(system: System, small: tuple[str, ...]) -> Choice:
        return Choice(given.method, (), [], np.zeros(0), log_scales=given._log_scales)

    return ScaledSweep(model, grid, None, held)


class ScaledRuns:
    """Lanes run over the points, and within each point over the sweeps, which share one scaled form."""

    def __init__(self, model: Model, sweeps: Sequence[ScaledSweep]) -> None:
        self.sweeps = sweeps
        self.ode: Ode = explicit_ode(sweeps[0].form.statements, model._source.symbols)

    def scale_of(self, states: Sequence[str], points: Points, count: int) -> list[Floats]:
        """The SI scale of y, y' or the time, as [point, sweep]."""
        time = Formula.symbol(self.ode.time)
        formulas = [Formula.symbol(state.rstrip("'")) / time ** state.count("'") for state in states]
        return [
            _columns(exprs, points, count)
            for exprs in zip(*(sweep.values_of(formulas) for sweep in self.sweeps), strict=True)
        ]

    def inputs(
        self, sampled: Sequence[str], atol: float, points: Points, count: int, stride: int
    ) -> dict[Hashable, tuple[Any, int]]:
        inputs: dict[Hashable, tuple[Any, int]] = {("atol", state): (atol, 1) for state in self.ode.rates}
        for symbol in self.sweeps[0].constants:
            inputs[symbol] = (_columns([sweep.constants[symbol] for sweep in self.sweeps], points, count), stride)
        gains = zip(sampled, self.scale_of(sampled, points, count), strict=True)
        return inputs | {("gain", state): (gain, stride) for state, gain in gains}


def _columns(exprs: Sequence[Any], points: Points, count: int) -> Floats:
    return np.stack([np.broadcast_to(evaluate(expr, points), count) for expr in exprs], axis=-1)
