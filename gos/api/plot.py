"""One function that plots any result."""

import os
from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from gos.errors import GosError
from gos.files import PathLike, check_output
from gos.report import map_plot, style, table_plots
from gos.storage import results
from gos.storage.result_files import open_result

_NEEDED = {"error_map": {"error", "end"}, "rounding_study": {"error", "variability"}, "solution": set()}


def plot(result: Any, path: PathLike | None = None, *, axes: Sequence[str] | None = None) -> Figure:
    """Draw any result of gos.

    Parameters
    ----------
    result : object, str or path
        A map, solution, study, reduction, phases, scaling, mapping of scalings, regime, regimes, groups, exponent
        systems or table from `sample`. It may also be the path of a saved netCDF file or Zarr store.
    path : str or path, optional
        Where to save the figure, as PNG, PDF, SVG or JPEG.
    axes : list of str, optional
        The two axes of an error map to show, the columns of its table, or the two groups of a regime diagram.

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
    """Each kind of result imports its own module, since a map should not wait for the scaling methods and SciPy."""
    if not isinstance(result, xr.Dataset):
        from gos.api.object_plots import plot_object

        return plot_object(result, axes)
    kind = results.kind_of(result)
    if not result.data_vars or not _NEEDED[kind] <= result.data_vars.keys():
        raise GosError("the result has lost some of its variables; plot the whole dataset")
    if kind == "error_map":
        columns = results.columns_of(result)
        if columns and set(axes or ()).isdisjoint(result.dims):
            return table_plots.plot_table_map(result, axes)
        return map_plot.plot_map(result, axes)
    from gos.report import run_plots

    return run_plots.plot_solution(result) if kind == "solution" else run_plots.plot_rounding(result)
