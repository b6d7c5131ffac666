"""Chooses the plot of a result that is not a dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gos.api.conditions import Validity
from gos.api.exponent_systems import ExponentSystems
from gos.api.phases import Phases
from gos.api.reduction import Reduction
from gos.api.regimes import Regime, Regimes
from gos.api.scaling import ClassicalScalings, Scaling
from gos.api.wrapper import unwrap
from gos.dynamics.space.layout import has_fields
from gos.errors import GosError
from gos.exponents.formula import Groups
from gos.report import field_plots, phase_plot, run_plots, scaling_plots, validity_plot

_MOST_CLASSICAL = 6


def plot_object(result: Any, axes: Sequence[str] | None) -> Figure:
    match result:
        case Reduction() if has_fields(unwrap(result).original):
            return field_plots.plot_field_reduction(unwrap(result))
        case Reduction():
            return run_plots.plot_reduction(unwrap(result))
        case Validity():
            return validity_plot.plot_verdict(unwrap(result))
        case Phases():
            return phase_plot.plot_phases(unwrap(result))
        case Regimes() | [Regime(), *_]:
            return scaling_plots.plot_regimes([unwrap(regime) for regime in result], axes)
        case Regime():
            return scaling_plots.plot_regimes([unwrap(result)], axes)
        case Scaling():
            return scaling_plots.plot_scaling(unwrap(result))
        case ClassicalScalings():
            return plot_object(result.best(_MOST_CLASSICAL), axes)
        case Groups():
            return scaling_plots.plot_exponents({name: group.exponents for name, group in result.items()}, "Groups")
        case ExponentSystems():
            rows = {f"row{i}": {f"alpha{j}": e for j, e in enumerate(row, 1)} for i, row in enumerate(result.S, 1)}
            return scaling_plots.plot_exponents(rows, r"$S$ in $S\,\alpha = s$")
        case pd.DataFrame() if "units" in result.attrs:
            return run_plots.plot_sample(result)
        case Mapping() if result and all(isinstance(value, Scaling) for value in result.values()):
            return scaling_plots.plot_scalings({label: unwrap(scaling) for label, scaling in result.items()})
    raise GosError(f"cannot plot a {type(result).__name__}; pass a result of gos as a whole")
