"""One function that plots any result."""

import os
from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from gos.api.wrapper import unwrap
from gos.errors import GosError
from gos.files import PathLike, check_output
from gos.report import map_plot, style, table_plots
from gos.storage import results
from gos.storage.result_files import open_result

_NEEDED = {"error_map": {"error", "end"}, "rounding_study": {"error", "variability"}, "solution": set()}


def plot(
    result: Any, path: PathLike | None = None, *, axes: Sequence[str] | None = None, validity: Any = None
) -> Figure:
    """Draw any result of gos.

    Parameters
    ----------
    result : object, str or path
        A map, solution, study, reduction, validity, phases, scaling, mapping of scalings, regime, regimes, groups,
        exponent systems or table from `sample`. It may also be the path of a saved netCDF file or Zarr store.
    path : str or path, optional
        Where to save the figure, as PNG, PDF, SVG or JPEG.
    axes : list of str, optional
        The two axes of an error map to show, the columns of its table, or the two groups of a regime diagram.
    validity : Validity, optional
        Conditions to draw on an error map, beside the regime.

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
            figure = _figure(opened, shown, validity)
    else:
        figure = _figure(result, shown, validity)
    if path is not None:
        style.save_figure(figure, path)
    return figure


def _conditions_for(result: Any, validity: Any) -> map_plot.DrawnConditions:
    from gos.api.conditions import Validity

    if not isinstance(validity, Validity):
        raise GosError(f"validity must be a result of gos.validity, not {type(validity).__name__}")
    if not isinstance(result, xr.Dataset) or results.kind_of(result) != "error_map" or results.columns_of(result):
        raise GosError("conditions can be drawn only on an error map over axes")
    verdict = unwrap(validity)
    if verdict.pair.model.spec["equations"] != results.model_of(result).spec["equations"]:
        raise GosError("the conditions are those of another model than the map's")
    return map_plot.DrawnConditions.of(verdict)


def _figure(result: Any, axes: Sequence[str] | None, validity: Any) -> Figure:
    """Each kind of result imports its own module, since a map should not wait for the scaling methods and SciPy."""
    conditions = None if validity is None else _conditions_for(result, validity)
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
        return map_plot.plot_map(result, axes, conditions)
    from gos.report import field_plots, run_plots

    if kind == "solution" and result.attrs.get("space") in result.dims:
        return field_plots.plot_fields(result)
    return run_plots.plot_solution(result) if kind == "solution" else run_plots.plot_rounding(result)
