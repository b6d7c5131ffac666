"""Error maps in a Zarr folder, written tile by tile so that a run can be resumed.

A tile is finished when all its chunks are sound. Chunks that are not written yet read as NaN and not_computed.
"""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from gos._kernels.codes import Status
from gos.engine.runtime import cores, status
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.tiles import Box, Shape
from gos.engine.runtime.tiling import Filled, Tiling
from gos.errors import GosError, listing
from gos.files import PathLike, as_path, check_output, check_unprotected, replacing, write_bytes, writing
from gos.storage import results
from gos.storage.chunks import Chunks, DamagedStoreError, axes_digest
from gos.storage.store_reader import open_store

Axes = Mapping[str, tuple[str, np.ndarray, dict[str, str]]]  # as xarray takes them: dimension, values and attributes

_FEWEST_TILES, _TILE_POINTS = 64, (2**10, 2**19)


def points_in_a_tile(count: int) -> int:
    return min(max(count // _FEWEST_TILES, _TILE_POINTS[0]), _TILE_POINTS[1])


def compute_stored(
    store: PathLike,
    tiling: Tiling,
    axes: Axes,
    described: Mapping[str, dict[str, Any]],
    attributes: dict[str, Any],
    workers: Workers,
    remedies: Mapping[Status, str],
) -> xr.Dataset:
    path = as_path(store)
    cores.variant()  # a bad GOS_KERNEL is reported before a folder is made
    axes = dict(sorted(axes.items(), key=lambda entry: entry[0] != entry[1][0]))  # dimensions first, as Chunks has them
    attributes = attributes | {"axes_digest": axes_digest({key: values for key, (_, values, _) in axes.items()})}
    _create_if_absent(path, partial(_create, tiling=tiling, axes=axes, described=described, attributes=attributes))
    _check_same_map(path, attributes)
    chunks = Chunks(path, "adaptive" in attributes)
    arrays = {key: _open_array(path, key) for key in chunks.arrays}
    _mend_axes(path, chunks, arrays, axes)
    with suppress(GosError):  # a finished store may be read-only
        _consolidate(path, chunks.arrays)
    missing, tallies = [], [np.zeros(len(Status), np.int64)]
    for index, box in chunks.boxes():
        if (found := _sound_status(chunks, index)) is None:
            missing.append(box)
        else:
            tallies.append(status.tally(found))

    if missing:
        check_unprotected(path)

    def deliver(box: Box, part: Filled) -> None:
        with writing(path):
            try:
                for key in chunks.variables:
                    arrays[key][box] = part.variables[key]
            except FileNotFoundError:
                # Another process has finished the store, and has swept away the file that was being written.
                index = tuple(side.start // length for side, length in zip(box, arrays["status"].chunks, strict=True))
                if _sound_status(chunks, index) is None:
                    raise
        tallies.append(status.tally(part.variables["status"]))

    tiling.fill(missing, workers, deliver)
    for leftover in path.glob("*/c*/**/*.partial") if missing else ():  # of a run that was killed in mid-write
        with suppress(OSError):
            leftover.unlink()
    status.warn_of_failures(np.sum(tallies, axis=0), remedies)
    return open_store(path)


def _sound_status(chunks: Chunks, index: Shape) -> np.ndarray | None:
    with suppress(DamagedStoreError):
        return chunks.finished_status(index)
    return None


def _mend_axes(path: Path, chunks: Chunks, arrays: Mapping[str, Any], axes: Axes) -> None:
    for key, (_, values, _) in axes.items():
        with suppress(DamagedStoreError):
            if axes_digest({key: chunks.axis(key)}) == axes_digest({key: values}):
                continue
        check_unprotected(path)
        with writing(path):
            arrays[key][:] = values


def _create_if_absent(path: Path, create: Callable[[Path], None]) -> None:
    """A store appears whole, by renaming. Of two processes that make one, the slower uses the other's."""
    try:
        with writing(path):
            if not path.exists():
                check_output(path)
            elif not path.is_dir() or any(path.iterdir()):
                return
        with replacing(path) as scratch:
            create(scratch)
    except GosError:
        if not os.path.isfile(path / "zarr.json"):
            raise


def _create(
    folder: Path, tiling: Tiling, axes: Axes, described: Mapping[str, dict[str, Any]], attributes: dict[str, Any]
) -> None:
    group = zarr.create_group(str(folder), zarr_format=3, attributes=attributes)
    codecs = [zarr.codecs.BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), zarr.codecs.Crc32cCodec()]
    for key, (dimension, values, about) in axes.items():
        group.create_array(
            key,
            shape=values.shape,
            dtype=str if values.dtype.kind == "O" else values.dtype,
            chunks=(max(len(values), 1),),
            fill_value=np.nan if values.dtype.kind == "f" else None,
            compressors=codecs,
            dimension_names=[dimension],
            attributes=about,
            config={"write_empty_chunks": True},
        )[:] = values
    dimensions = [key for key, (dimension, _, _) in axes.items() if key == dimension]
    columns = " ".join(key for key in axes if key not in dimensions)
    for key, fill in tiling.fills.items():
        about = {name: np.asarray(value).tolist() for name, value in described[key].items()}
        group.create_array(
            key,
            shape=tiling.shape,
            chunks=tiling.sides,
            dtype=fill.dtype,
            fill_value=fill,
            compressors=codecs,
            dimension_names=dimensions,
            attributes=about | ({"coordinates": columns} if columns else {}),
        )
    _consolidate(folder, [*tiling.fills, *axes])


def _consolidate(folder: Path, keys: Iterable[str]) -> None:
    """List the arrays in the group's own file, without which xarray warns.

    zarr.consolidate_metadata does the same, but warns itself, and warnings cannot be silenced for one thread alone.
    """
    with writing(folder):
        group = json.loads((folder / "zarr.json").read_bytes())
        if not group.get("consolidated_metadata"):
            arrays = {key: json.loads((folder / key / "zarr.json").read_bytes()) for key in keys}
            group["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": arrays}
            write_bytes(folder / "zarr.json", json.dumps(group, indent=2).encode())


def stored_attributes(path: Path) -> dict[str, Any]:
    """Those of the store at this path. There are none if there is no store that can be read."""
    try:
        return dict(zarr.open_group(str(path), mode="r", use_consolidated=False).attrs) if path.is_dir() else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _check_same_map(path: Path, attributes: dict[str, Any]) -> None:
    found = stored_attributes(path)
    if found.get("kind") != attributes["kind"]:
        raise GosError(f"{path} exists and is no error map of gos; it is left as it is, so choose another name")
    found = results.IMPLIED | found
    if differing := sorted(key for key in {*found, *attributes} - {"version"} if found.get(key) != attributes.get(key)):
        named = listing(key.removesuffix("_digest") for key in differing)
        raise GosError(
            f"{path} holds a map that differs in {named}; it is left as it is, so choose another name or delete it"
        )


def _open_array(path: Path, key: str) -> Any:
    try:
        return zarr.open_array(str(path / key), mode="r+").with_config({"write_empty_chunks": True})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GosError(f"{path} is damaged and cannot be resumed: {error}") from None
