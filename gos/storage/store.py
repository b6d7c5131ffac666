"""Error maps in a Zarr folder, written tile by tile so that a run can be resumed.

A tile is one chunk of each array. Zarr puts a chunk in place by renaming, and `status` goes last, so a
tile is finished exactly when its status chunk exists. Missing chunks read as NaN and not_computed.
"""

import hashlib
import json
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gos._kernels.codes import Status
from gos.errors import GosError, import_extra, listing
from gos.files import PathLike, as_path, check_output, replacing, writing
from gos.runtime import cores, status, tiles
from gos.runtime.driver import Workers, run_tiles
from gos.runtime.job import Job, Outcome
from gos.runtime.tiles import Tile
from gos.storage import results
from gos.sweeps.axes import Grid

_FILL: dict[str, Any] = {
    "end": np.float64("nan"),
    "error": np.float64("nan"),
    "status": np.uint8(Status.NOT_COMPUTED),
}  # in writing order
_FEWEST_TILES, _TILE_POINTS = 64, (2**10, 2**19)


def open_store(path: Path) -> xr.Dataset:
    """Lazily; with Dask, so that reductions run out of core."""
    import_extra("zarr", "cluster", "A Zarr store")
    chunks: Any = {} if find_spec("dask") else None
    return xr.open_zarr(path, chunks=chunks, consolidated=False, decode_times=False, decode_timedelta=False)


def compute_stored(
    store: PathLike,
    job: Job,
    grid: Grid,
    described: Mapping[str, dict[str, Any]],
    attributes: dict[str, Any],
    workers: Workers,
    remedies: Mapping[Status, str],
) -> xr.Dataset:
    zarr, path = import_extra("zarr", "cluster", "A Zarr store"), as_path(store)
    cores.variant()  # a bad GOS_KERNEL is reported before a folder is made
    attributes = attributes | {"axes_digest": _digest(grid)}
    with writing(path):
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            _create(zarr, path, grid, described, attributes)
    arrays = _open_to_resume(zarr, path, attributes)
    boxes, counts, missing = {}, np.zeros(len(Status), np.int64), []
    for index, box, tile in tiles.boxes(grid.shape, arrays["status"].chunks):
        boxes[tile] = box
        files = (path / key / array.metadata.encode_chunk_key(index) for key, array in arrays.items())
        if all(file.is_file() and file.stat().st_size for file in files):
            counts += status.tally(np.asarray(arrays["status"][box]))
        else:
            missing.append(tile)
    tallies = []

    def deliver(tile: Tile, part: Outcome) -> None:
        shape = [side.stop - side.start for side in boxes[tile]]
        with writing(path):
            for key, array in arrays.items():
                array[boxes[tile]] = getattr(part, key).reshape(shape)
        tallies.append(status.tally(part.status))

    run_tiles(job, missing, grid.size, workers, deliver)
    for leftover in path.glob("*/c*/**/*.partial") if missing else ():  # of a run that was killed in mid-write
        leftover.unlink(missing_ok=True)
    status.warn_of_failures(sum(tallies, counts), remedies)
    return open_store(path)


def _digest(grid: Grid) -> str:
    digest = hashlib.sha256(json.dumps([grid.names, grid.shape]).encode())
    for axis in grid:
        digest.update(axis.values.astype("<f8").tobytes())
    return digest.hexdigest()


def _create(
    zarr: Any, path: Path, grid: Grid, described: Mapping[str, dict[str, Any]], attributes: dict[str, Any]
) -> None:
    if not path.exists():
        check_output(path)
    points = min(max(grid.size // _FEWEST_TILES, _TILE_POINTS[0]), _TILE_POINTS[1])
    with replacing(path) as scratch:
        group = zarr.create_group(str(scratch), zarr_format=3, attributes=attributes)
        for key, (_, values, about) in grid.coordinates().items():
            group.create_array(key, data=values, chunks=(max(len(values), 1),), dimension_names=[key], attributes=about)
        for key, fill in _FILL.items():
            group.create_array(
                key,
                shape=grid.shape,
                chunks=tiles.box_shape(grid.shape, points),
                dtype=fill.dtype,
                fill_value=fill,
                compressors=zarr.codecs.BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"),
                dimension_names=grid.names,
                attributes={name: np.asarray(value).tolist() for name, value in described[key].items()},
            )


def _open_to_resume(zarr: Any, path: Path, attributes: dict[str, Any]) -> dict[str, Any]:
    try:
        found = dict(zarr.open_group(str(path), mode="r").attrs) if path.is_dir() else {}
    except (OSError, ValueError, KeyError, TypeError):
        found = {}
    if found.get("kind") != attributes["kind"]:
        raise GosError(f"{path} exists and is no error map of gos; it is left as it is, so choose another name")
    found = results.IMPLIED | found
    if differing := sorted(key for key in {*found, *attributes} - {"version"} if found.get(key) != attributes.get(key)):
        named = listing(key.removesuffix("_digest") for key in differing)
        raise GosError(
            f"{path} holds a map that differs in {named}; it is left as it is, so choose another name or delete it"
        )
    try:
        return {
            key: zarr.open_array(str(path / key), mode="r+").with_config({"write_empty_chunks": True}) for key in _FILL
        }
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GosError(f"{path} is damaged and cannot be resumed: {error}") from None
