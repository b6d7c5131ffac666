"""The paper's experiments, through the public API."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import gos
from gos.errors import without_warnings

SMALL = (1, 2, 3, 4)
HORIZONS = (1, 10, 100)
SHORT_HORIZONS = (0.1, 0.01)
UNTIL = "700 s"
GROUP_VALUES = np.geomspace(1e-5, 1e5, 512)
SWEEPS = {"h0": np.geomspace(1e-6, 1e6, 121), "v0": np.geomspace(1e-6, 1e4, 101)}
SWEEP_DIGITS = 9


@dataclass(frozen=True)
class Experiments:
    model: gos.Model
    scalings: Mapping[int, Any]  # GOS, by the number of the small coefficient; 0 for none
    compared: Mapping[str, Any]  # GOS and the classical scalings, by label
    coefficients: xr.Dataset  # their logarithms over the groups
    trajectory: xr.Dataset
    rounding: xr.Dataset
    sweeps: Mapping[str, xr.Dataset]
    maps: Mapping[tuple[int, float], xr.Dataset]  # by small coefficient and horizon

    def margin(self, small: int, delta: float = -2, gamma: float = 0.5) -> np.ndarray:
        """The decades by which the regime holds, negative where it fails."""
        logs = self.coefficients["log10_coefficient"].sel(small=small)
        is_small = logs["coefficient"] == f"lambda{small}"
        return xr.where(is_small, delta - logs, gamma - abs(logs)).min("coefficient").values


def run(threads: int | None = None) -> Experiments:
    model = gos.load("projectile")
    scalings = {small: gos.generalized_scaling(model, small) for small in (0, *SMALL)}
    axes = {"pi1": GROUP_VALUES, "pi2": GROUP_VALUES}
    logs = dict(zip(axes, np.meshgrid(*np.log10([*axes.values()]), indexing="ij"), strict=True))
    fields = [[f.log_value(logs) + 0 * logs["pi1"] for f in s.coefficient_formulas.values()] for s in scalings.values()]
    coordinates = {"small": list(scalings), "coefficient": model.system.names, **axes}
    with without_warnings():  # runs with very few digits stall; the figure says so
        rounding = gos.rounding_study(model, range(21), until=UNTIL, threads=threads)
    return Experiments(
        model=model,
        scalings=scalings,
        compared={"gos": scalings[0], **gos.classical_scalings(model)},
        coefficients=xr.Dataset({"log10_coefficient": (list(coordinates), np.array(fields, np.float32))}, coordinates),
        trajectory=gos.solve(model, np.linspace(0, 700, 1001), rtol=1e-12),
        rounding=rounding,
        sweeps={
            name: gos.rounding_study(model, [SWEEP_DIGITS], until=UNTIL, axes={name: values}, threads=threads)
            for name, values in SWEEPS.items()
        },
        maps={
            (small, horizon): gos.error_map(model, small, axes, horizon=horizon, threads=threads)
            for small in SMALL
            for horizon in (*HORIZONS, *SHORT_HORIZONS)
        },
    )
