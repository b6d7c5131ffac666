"""Numerical results as text for a terminal, and as plain data for JSON."""

from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.engine.runtime import status, tiles
from gos.errors import shorten
from gos.scaling.scalable import power_system
from gos.scaling.simplification import read_simplification
from gos.storage import results
from gos.storage.result_files import heading
from gos.tables import bullets, section, table

_THRESHOLDS = (0.1, 0.01)
_POINTS_AT_ONCE = 2**21
_MOST_ROWS = 2000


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
    for _, box, _ in tiles.boxes(error.shape, tiles.box_shape(error.shape, _POINTS_AT_ONCE)):
        block = error[box].values.ravel()
        lowest, highest = np.fmin.reduce(block, initial=lowest), np.fmax.reduce(block, initial=highest)
        within += [np.count_nonzero(block <= threshold) for threshold in _THRESHOLDS]
        counts += status.tally(result["status"].variable[box].values)
    axes = {
        str(dim): {
            "low": float(result[dim].min()),
            "high": float(result[dim].max()),
            "count": result.sizes[dim],
            "unit": result[dim].attrs["units"],
        }
        for dim in error.dims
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
    }


def _reduction(result: xr.Dataset) -> dict[str, Any]:
    if "reduced" in result.attrs:
        return {"reduced": results.model_of(result, "reduced").name}
    return {"terms": read_simplification(results.model_of(result), results.listed(result, "small")).terms}


def map_text(result: xr.Dataset) -> str:
    data, model = map_data(result), results.model_of(result)
    span = (
        f"horizon {data['horizon']:g}"
        if "horizon" in data
        else f"until {data['until']:g} {results.unit_of(result['end'])}"
    )
    axes = (
        [
            name if name in model.symbols.parameters else f"{name} = {power_system(model).groups[name]}",
            f"{a['low']:g} to {a['high']:g} {results.unit_of(result[name])}",
            f"{a['count']} values",
        ]
        for name, a in data["axes"].items()
    )
    errors = [
        ["range", f"{data['smallest_error']:.3g} to {data['largest_error']:.3g}"],
        *(
            [f"at most {level}", f"{count / data['points']:.1%} of the points"]
            for level, count in data["points_within"].items()
        ),
        *([f"failed: {cause}", f"{count:,} points"] for cause, count in data["status"].items() if cause != "ok"),
    ]
    notes = [f"Physical time depends on how a group is changed. Here: {data['moved']}."] if "moved" in data else []
    if "reduced" in data and data["measure"] == "size":
        notes.append("gos reduce judges by variation, which is stricter. To map that, add --measure variation.")
    if abs(data["smallest_error"] - 1) < 1e-3 and abs(data["largest_error"] - 1) < 1e-3:
        notes.append("An error of 1 suggests that the reduced solution is zero, as when its only start value is lost.")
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
            *bullets("Notes", notes),
        ]
    )


def solution_text(result: xr.Dataset) -> str:
    names = list(result.data_vars)
    dims = result[names[0]].dims
    time, count = dims[-1], result[names[0]].size
    if count > _MOST_ROWS:
        return f"{count:,} rows are too many to print; write them with -o solution.csv"
    columns = [result[name] for name in (*dims, *names)]
    cells = np.stack(
        [column.broadcast_like(result[names[0]]).transpose(*dims).values.ravel() for column in columns], axis=-1
    )
    rows = [[f"{value:.8g}" for value in row] for row in cells if not np.isnan(row[len(dims) :]).all()]
    lines = table([[heading(column) for column in columns], *rows], "")
    end = result[next(key for key in result.coords if str(key).rstrip("_") == "end" and key not in dims)]
    if not end.ndim and len(rows) < count:  # some times were not reached
        lines.append(f"A stop condition was met at {time} = {float(end):.10g} {results.unit_of(end)}".rstrip())
    return "\n".join(lines)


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
