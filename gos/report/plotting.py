"""One function that plots any result."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from gos.errors import GosError
from gos.files import PathLike, check_output
from gos.fronts.front import core_of
from gos.fronts.regimes import Regime, Regimes
from gos.fronts.scaling import ClassicalScalings, Scaling
from gos.reduction.phases import Phases
from gos.reduction.result import Reduction
from gos.report import map_plot, phase_plot, run_plots, scaling_plots, style
from gos.scaling.exponent_systems import ExponentSystems
from gos.scaling.formula import Groups
from gos.storage import results
from gos.storage.result_files import open_result

_MOST_CLASSICAL = 6
_NEEDED = {"error_map": {"error", "end"}, "rounding_study": {"error", "variability"}, "solution": set()}


def plot(result: Any, path: PathLike | None = None, *, axes: Sequence[str] | None = None) -> Figure:
    """Draw any result of gos.

    Parameters
    ----------
    result : object, str or path
        A map, solution, study, reduction, phases, scaling, mapping of scalings, regime, regimes, groups or
        exponent systems. It may also be the path of a saved netCDF file or Zarr store.
    path : str or path, optional
        Where to save the figure, as PNG, PDF, SVG or JPEG.
    axes : list of str, optional
        The two axes of an error map to show, or the two groups of a regime diagram.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = gos.plot(gos.solve(gos.load("pendulum"), np.linspace(0, 10, 200)), "pendulum.png")
    """
    if path is not None:
        check_output(path, style.SUFFIXES)
    shown = [axes] if isinstance(axes, str) else axes
    if isinstance(result, str | os.PathLike):
        with open_result(result) as opened:
            figure = _figure(opened, shown)
    else:
        figure = _figure(result, shown)
    if path is not None:
        style.save_figure(figure, path)
    return figure


def _figure(result: Any, axes: Sequence[str] | None) -> Figure:
    match result:
        case xr.Dataset():
            kind = results.kind_of(result)
            if not result.data_vars or not _NEEDED[kind] <= result.data_vars.keys():
                raise GosError("the result has lost some of its variables; plot the whole dataset")
            if kind == "error_map":
                return map_plot.plot_map(result, axes)
            return run_plots.plot_solution(result) if kind == "solution" else run_plots.plot_rounding(result)
        case Reduction():
            return run_plots.plot_reduction(result)
        case Phases():
            return phase_plot.plot_phases(core_of(result))
        case Regimes() | [Regime(), *_]:
            return scaling_plots.plot_regimes([core_of(regime) for regime in result], axes)
        case Regime():
            return scaling_plots.plot_regimes([core_of(result)], axes)
        case Scaling():
            return scaling_plots.plot_scaling(core_of(result))
        case ClassicalScalings():
            return _figure(result.best(_MOST_CLASSICAL), axes)
        case Groups():
            return scaling_plots.plot_exponents({name: group.exponents for name, group in result.items()}, "Groups")
        case ExponentSystems():
            rows = {f"row{i}": {f"alpha{j}": e for j, e in enumerate(row, 1)} for i, row in enumerate(result.S, 1)}
            return scaling_plots.plot_exponents(rows, r"$S$ in $S\,\alpha = s$")
        case Mapping() if result and all(isinstance(value, Scaling) for value in result.values()):
            return scaling_plots.plot_scalings({label: core_of(scaling) for label, scaling in result.items()})
    raise GosError(f"cannot plot a {type(result).__name__}; pass a result of gos as a whole")
