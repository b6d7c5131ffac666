"""Numerical results as text for a terminal, and as plain data for JSON."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gos._kernels.codes import Status
from gos.engine.adaptive.refinement import PASSES_THE_CHECK
from gos.engine.runtime import status, tiles
from gos.errors import shorten
from gos.report.drivers import drivers_of, rows_of
from gos.scaling.scalable import power_system
from gos.scaling.simplification import read_simplification
from gos.storage import results
from gos.storage.result_files import heading
from gos.tables import bullets, section, share_text, table

_THRESHOLDS = (0.1, 0.01)
_POINTS_AT_ONCE = 2**21
_MOST_ROWS, _MOST_DRIVERS = 2000, 6


def _options(result: xr.Dataset) -> dict[str, Any]:
    return {key: value for key, value in result.attrs.items() if key not in ("model", "reduced")}


def dataset_data(result: xr.Dataset) -> dict[str, Any]:
    variables = {
        str(name): {"dims": variable.dims, "unit": variable.attrs.get("units"), "values": variable.values.tolist()}
        for name, variable in result.variables.items()
    }
    return {"model": results.model_of(result).name, **_options(result), "variables": variables}


def map_data(result: xr.Dataset) -> dict[str, Any]:
    """A summary, read a block at a time: the map itself belongs in a file."""
    error, counts, within = result["error"].variable, np.zeros(len(Status), int), np.zeros(len(_THRESHOLDS), int)
    lowest = highest = np.nan
    for _, box in tiles.boxes(error.shape, tiles.box_shape(error.shape, _POINTS_AT_ONCE)):
        block = error[box].values.ravel()
        lowest, highest = np.fmin.reduce(block, initial=lowest), np.fmax.reduce(block, initial=highest)
        within += [np.count_nonzero(block <= threshold) for threshold in _THRESHOLDS]
        counts += status.tally(result["status"].variable[box].values)
    columns = results.columns_of(result)
    axes = {
        str(name): {
            "low": float(result[name].min()),
            "high": float(result[name].max()),
            "count": result[name].size,
            "unit": result[name].attrs["units"],
        }
        for name in (*columns, *error.dims[1 if columns else 0 :])
    }
    return {
        "model": results.model_of(result).name,
        **results.IMPLIED,
        **_options(result),
        **_reduction(result),
        "axes": axes,
        "points": int(error.size),
        "smallest_error": float(lowest),
        "largest_error": float(highest),
        "points_within": dict(zip(map(str, _THRESHOLDS), within.tolist(), strict=True)),
        "status": {status.NAMES[code]: int(count) for code, count in zip(Status, counts, strict=True) if count},
        **({"columns": columns, "drivers": _drivers_data(result)} if columns else {}),
        **(_adaptive_data(result) if "computed" in result else {}),
    }


def _drivers_data(result: xr.Dataset) -> dict[str, Any]:
    found = drivers_of(rows_of(result))
    return {driver.name: {"share": driver.share, "slope": driver.slope} for driver in found}


def _adaptive_data(result: xr.Dataset) -> dict[str, Any]:
    computed = checked = failed = 0
    worst, shape = 0.0, result["computed"].shape
    for _, box in tiles.boxes(shape, tiles.box_shape(shape, _POINTS_AT_ONCE)):
        computed += int(np.count_nonzero(result["computed"].variable[box].values))
        misses = result["check"].variable[box].values
        misses = misses[~np.isnan(misses)]
        checked, failed = checked + misses.size, failed + int(np.count_nonzero(misses > PASSES_THE_CHECK))
        worst = float(misses.max(initial=worst, where=misses <= PASSES_THE_CHECK))
    return {"computed": computed, "checked": checked, "failed_checks": failed, "worst_passed_check": worst}


def _adaptive_notes(data: dict[str, Any]) -> list[str]:
    if data["computed"] == data["points"]:
        return ["Every point was computed, since the map is too coarse or too rough to interpolate."]
    notes = [f"{data['computed'] / data['points']:.1%} of the points were computed, and the others are interpolated."]
    worst, failed = f"{data['worst_passed_check']:.2g} of the accuracy", data["failed_checks"]
    if not failed:
        return [*notes, f"A random check of {data['checked']:,} points found them off by at most {worst}."]
    notes.append(
        f"A random check failed at {failed:,} of {data['checked']:,} points, so gos refined there and checked again."
    )
    return [*notes, f"The others were off by at most {worst}."]


def _reduction(result: xr.Dataset) -> dict[str, Any]:
    if "reduced" in result.attrs:
        return {"reduced": results.model_of(result, "reduced").name}
    return {"terms": read_simplification(results.model_of(result), results.listed(result, "small")).terms}


def map_text(result: xr.Dataset, has_conditions: bool = False) -> str:
    data, model = map_data(result), results.model_of(result)
    if "horizon" in data:
        span = f"horizon {data['horizon']:g}"
    elif "until" not in data:
        span = "over the whole domain"
    else:
        span = f"from {result.attrs['after']:g} " if "after" in result.attrs else ""
        span += f"until {data['until']:g} {results.unit_of(result['end'])}"
    axes = (
        [
            name if name in model.symbols.parameters else f"{name} = {power_system(model).groups[name]}",
            f"{a['low']:g} to {a['high']:g} {results.unit_of(result[name])}",
            f"{a['count']:,} rows" if name in data.get("columns", ()) else f"{a['count']} values",
        ]
        for name, a in data["axes"].items()
    )
    errors = [
        ["range", f"{data['smallest_error']:.3g} to {data['largest_error']:.3g}"],
        *(
            [f"at most {level}", f"{share_text(count, data['points'])} of the points"]
            for level, count in data["points_within"].items()
        ),
        *([f"failed: {cause}", f"{count:,} points"] for cause, count in data["status"].items() if cause != "ok"),
    ]
    drivers = [
        [
            name,
            f"{driver['share']:.0%}",
            "" if driver["slope"] is None else f"the error goes as {name}^{driver['slope']:.1f}",
        ]
        for name, driver in data.get("drivers", {}).items()
    ]
    notes = [f"Physical time depends on how a group is changed. Here: {data['moved']}."] if "moved" in data else []
    if ("reduced" in data or has_conditions) and data["measure"] == "size":
        notes.append("Reductions and conditions are judged by variation, which is stricter; add --measure variation.")
    if abs(data["smallest_error"] - 1) < 1e-3 and abs(data["largest_error"] - 1) < 1e-3:
        notes.append("An error of 1 suggests that the reduced solution is zero, as when its only start value is lost.")
    if "computed" in data:
        notes += _adaptive_notes(data)
    if "lost" in data:
        notes.append(f"The reduced model has a lower order, and gives up {data['lost']}. That choice served best.")
    if "pivoted" in data:
        notes.append(f"{data['pivoted']:,} points needed the slower solver with pivoting.")
    reduction = data["reduced"] if "reduced" in data else f"dropping {shorten(', '.join(data['terms']), 200)}"
    title = f"{data['model']}: error of {reduction}, {span.strip()}, at {data['points']:,} points"
    relative = "relative error" if data["measure"] == "size" else "error, relative to the variation,"
    return "\n".join(
        [
            title,
            *section("Axes", axes),
            *section(f"Squared {relative} of {shorten(data['observe'])}", errors),
            *section("What drives it, as a share of the variance of its logarithm", drivers, _MOST_DRIVERS),
            *bullets("Notes", notes),
        ]
    )


def solution_text(result: xr.Dataset) -> str:
    text, end, first = _table_text(result), _end_of(result), result[next(iter(result.data_vars))]
    is_stopped = (
        not end.ndim and first.size <= _MOST_ROWS and text.count("\n") < first.size
    )  # some times were not reached
    return f"{text}\n{_stop_text(first.dims[-1], end)}" if is_stopped else text


def _table_text(result: xr.Dataset) -> str:
    names = list(result.data_vars)
    dims = result[names[0]].dims
    time, count = dims[-1], result[names[0]].size
    if count > _MOST_ROWS:
        return f"{count:,} rows are too many to print; write them with -o solution.csv"
    in_table = [key for key in result.coords if result[key].dims == dims[:1] and key != dims[0]]
    varying = results.columns_of(result)
    labels = [key for key in in_table if result[key].dtype.kind == "O"][:1] if varying else []
    places = [*dims[:-1], *labels, *varying, time]
    columns = [result[name] for name in (*places, *names)]
    cells = (column.broadcast_like(result[names[0]]).transpose(*dims).values.ravel().tolist() for column in columns)
    rows = [list(map(_cell, row)) for row in zip(*cells, strict=True) if not np.isnan(row[len(places) :]).all()]
    return "\n".join(table([[heading(column) for column in columns], *rows], ""))


def field_text(result: xr.Dataset) -> str:
    """A table for the fields, and one for what does not vary in space."""
    by_dimensions: dict[tuple[Any, ...], list[Any]] = {}
    for key, variable in result.data_vars.items():
        by_dimensions.setdefault(variable.dims, []).append(key)
    parts = [
        _table_text(result[keys])
        if dimensions
        else "\n".join(f"{heading(result[k])} = {_cell(float(result[k]))}" for k in keys)
        for dimensions, keys in by_dimensions.items()
    ]
    time = next(
        (
            key
            for key in results.model_of(result).symbols.independent
            if key in result.dims and key != result.attrs["space"]
        ),
        None,
    )
    end = _end_of(result) if time else None
    if (
        end is not None
        and not end.ndim
        and float(end) < float(result[time].max()) - 1e-6 * float(np.ptp(result[time].values))
    ):
        parts.append(_stop_text(time, end))
    return "\n\n".join(parts)


def _end_of(result: xr.Dataset) -> xr.DataArray:
    return result[next(key for key in result.coords if str(key).rstrip("_") == "end" and key not in result.dims)]


def _stop_text(time: Any, end: xr.DataArray) -> str:
    return f"A stop condition was met at {time} = {float(end):.10g} {results.unit_of(end)}".rstrip()


def _cell(value: float | str) -> str:
    """Control characters in a label must not reach the terminal."""
    if isinstance(value, str):
        return shorten("".join(c if c.isprintable() else repr(c)[1:-1] for c in value), 40)
    return f"{value:.8g}"


def table_data(drawn: pd.DataFrame) -> dict[str, Any]:
    return {name: {"unit": drawn.attrs["units"][name], "values": drawn[name].tolist()} for name in drawn}


def table_text(drawn: pd.DataFrame, model: str) -> str:
    rows = (
        [name, f"{cells.min():.3g} to {cells.max():.3g} {drawn.attrs['units'][name]}"] for name, cells in drawn.items()
    )
    return "\n".join([f"{model}: {len(drawn):,} rows", *table(rows)])


def rounding_text(result: xr.Dataset) -> str:
    axes = [dim for dim in result["error"].dims if dim not in ("scaling", "digits")]
    error, codes, variability = (
        result[key].max(axes, skipna=False).values for key in ("error", "status", "variability")
    )
    labels = list(map(str, result["scaling"].values))
    short = labels if max(map(len, labels)) < 30 else [labels[0], *(f"classical {i}" for i in range(1, len(labels)))]

    def cell(value: float, code: int) -> str:
        if code == Status.OK:
            return f"{value:.2e}"
        return "stalled" if code == Status.STEP_BUDGET else status.NAMES[Status(code)]

    rows = [[str(n), *map(cell, error[:, i], codes[:, i])] for i, n in enumerate(result["digits"].values)]
    kind = "decimal places" if result.attrs["mode"] == "decimals" else "significant digits"
    title = f"{results.model_of(result).name}: mean relative error with n {kind}"
    if axes:
        title += f", largest over {', '.join(map(str, axes))}"
    lines = [title, f"GOS and {result.attrs['classical']}", ""]
    lines += table([["n", *short], *rows, ["variability", *(f"{value:.3g}" for value in variability)]], "")
    return "\n".join(
        [*lines, *section("Scalings", ([f"{a}:", b] for a, b in zip(short, labels, strict=True) if a != b))]
    )
