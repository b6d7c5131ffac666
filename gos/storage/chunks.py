"""Tells whether the chunk files of a store are sound, without ever decoding one that is cut short.

A tile is one chunk of each variable. Zarr puts a chunk in place by renaming, and `status` goes last, so the other
chunks of a tile may be absent only while its status chunk is.
"""

import hashlib
import json
import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import google_crc32c
import numcodecs
import numpy as np

from gos._kernels.codes import Status
from gos.engine.runtime import tiles
from gos.engine.runtime.tiles import Shape
from gos.errors import GosError

_VARIABLES = ("end", "error", "status")  # in writing order
_OF_ADAPTIVE_MAPS = ("computed", "check")
_COMPRESSORS = {"blosc": numcodecs.Blosc, "zstd": numcodecs.Zstd}
_BLOSC_HEADER = struct.Struct("<4xI4xI")  # the lengths before and after compression
_CHECKSUM_BYTES = 4
_STATUS_CODES = [code for code in Status if code is not Status.NOT_COMPUTED]


class DamagedStoreError(GosError):
    """Computing the map again mends it."""


def axes_digest(axes: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256(json.dumps([list(axes), [len(values) for values in axes.values()]]).encode())
    for values in axes.values():
        is_text = values.dtype.kind == "O"
        digest.update(json.dumps(values.tolist()).encode() if is_text else values.astype("<f8").tobytes())
    return digest.hexdigest()


@dataclass(frozen=True)
class _Array:
    shape: Shape
    sides: Shape  # of a chunk
    dims: tuple[str, ...]
    dtype: np.dtype
    compressor: str
    has_checksum: bool
    columns: tuple[str, ...]  # the coordinates that are no dimensions

    @classmethod
    def read(cls, store: Path, key: str) -> "_Array":
        try:
            about = json.loads((store / key / "zarr.json").read_bytes())
            _, compressor, *rest = (codec["name"] for codec in about["codecs"])
            if compressor in _COMPRESSORS and rest in ([], ["crc32c"]):
                sides = tuple(about["chunk_grid"]["configuration"]["chunk_shape"])
                dims = tuple(about.get("dimension_names") or ())
                dtype = np.dtype(object if about["data_type"] == "string" else about["data_type"]).newbyteorder("<")
                columns = tuple(about.get("attributes", {}).get("coordinates", "").split())
                return cls(tuple(about["shape"]), sides, dims, dtype, compressor, bool(rest), columns)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass
        raise GosError(
            f"the store {store} is damaged and cannot be resumed, because {key}/zarr.json is missing or is not as gos "
            "wrote it; delete the store and compute the map again"
        )

    def fault(self, data: bytes) -> str | None:
        """What is wrong with a chunk's bytes, as far as that shows before they are decoded."""
        # Four zero bytes are the valid checksum of nothing.
        if len(data) <= _CHECKSUM_BYTES:
            return "is cut short" if data else "is empty"
        payload = self.payload(data)
        if self.has_checksum and google_crc32c.value(payload) != int.from_bytes(data[-_CHECKSUM_BYTES:], "little"):
            return "does not match its checksum"
        # Blosc trusts its header, and would read past the end of the data.
        if (
            self.compressor == "blosc"
            and not self._is_text
            and (
                len(payload) < _BLOSC_HEADER.size
                or _BLOSC_HEADER.unpack_from(payload) != (math.prod(self.sides) * self.dtype.itemsize, len(payload))
            )
        ):
            return "is cut short or has a damaged header"
        return None

    @property
    def _is_text(self) -> bool:
        return self.dtype.kind == "O"

    def payload(self, data: bytes) -> bytes:
        return data[:-_CHECKSUM_BYTES] if self.has_checksum else data

    def decode(self, data: bytes, index: Shape) -> np.ndarray:
        """A chunk's values, without the padding that it has at the array's edge."""
        if self._is_text:
            return numcodecs.VLenUTF8().decode(_COMPRESSORS[self.compressor]().decode(self.payload(data)))
        values = np.zeros(math.prod(self.sides), self.dtype)
        _COMPRESSORS[self.compressor]().decode(self.payload(data), values)
        inside = tuple(slice(length - i * side) for i, side, length in zip(index, self.sides, self.shape, strict=True))
        return np.asarray(values.reshape(self.sides)[inside])


class Chunks:
    """The chunk files of one store."""

    def __init__(self, store: Path, is_adaptive: bool = False) -> None:
        self.folder, self._name = store.absolute(), store
        self.variables = (*_OF_ADAPTIVE_MAPS, *_VARIABLES) if is_adaptive else _VARIABLES
        self.arrays = {key: _Array.read(store, key) for key in self.variables}
        dims, columns = self.arrays["status"].dims, self.arrays["status"].columns
        self._coordinates = (*dims, *columns)
        self.arrays |= {key: _Array.read(store, key) for key in self._coordinates}

    def boxes(self) -> Iterator[tuple[Shape, tiles.Box]]:
        return tiles.boxes(self.arrays["status"].shape, self.arrays["status"].sides)

    def read(self, key: str, index: Shape) -> bytes | None:
        """The bytes of a variable's chunk, once they are checked. None if its tile is not computed yet."""
        is_finished = self._file("status", index).exists()  # asked first, since another process may be writing
        if (data := self._bytes(key, index)) is None:
            if is_finished:
                raise self._damaged(_chunk_name(key, index), "is missing")
            if not (self.folder / "zarr.json").exists():
                raise GosError(f"the store {self.folder} has been moved or deleted, or this machine cannot see it")
        elif not self.arrays[key].has_checksum:
            values = self._decode(key, index, data)
            if key == "status" and not self._is_possible(values, index):
                raise self._damaged(_chunk_name(key, index), "holds impossible values")
        return data

    def finished_status(self, index: Shape) -> np.ndarray | None:
        """The status of a tile's points, once all its chunks are checked. None if it is not computed yet."""
        found = {key: self.read(key, index) for key in self.variables}
        return None if (data := found["status"]) is None else self._decode("status", index, data)

    def axis(self, key: str) -> np.ndarray:
        array = self.arrays[key]
        if (data := self._bytes(key, (0,))) is not None:
            return self._decode(key, (0,), data)
        if array.has_checksum and array.shape[0]:
            raise self._damaged(_chunk_name(key, (0,)), "is missing")
        return np.zeros(array.shape)  # in a store without checksums, Zarr left out a chunk of zeros

    def check_axes(self, digest: str) -> None:
        """The digest serves as a checksum for the axes of a store that has no others."""
        axes = {key: self.axis(key) for key in self._coordinates}
        if axes_digest(axes) != digest:
            raise self._damaged(" or ".join(_chunk_name(key, (0,)) for key in axes), "does not hold its axis's values")

    def _file(self, key: str, index: Shape) -> Path:
        return self.folder / _chunk_name(key, index)

    def _bytes(self, key: str, index: Shape) -> bytes | None:
        try:
            data = self._file(key, index).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._damaged(_chunk_name(key, index), f"cannot be read ({error.strerror})") from None
        if fault := self.arrays[key].fault(data):
            raise self._damaged(_chunk_name(key, index), fault)
        return data

    def _decode(self, key: str, index: Shape, data: bytes) -> np.ndarray:
        try:
            return self.arrays[key].decode(data, index)
        except (RuntimeError, ValueError, MemoryError):
            raise self._damaged(_chunk_name(key, index), "cannot be decompressed") from None

    def _is_possible(self, status: np.ndarray, index: Shape) -> bool:
        """Every point has a known code, and one that failed has NaN as its error."""
        failed = status != Status.OK
        if not failed.any() or (data := self._bytes("error", index)) is None:
            return True
        errors = self._decode("error", index, data)
        return bool(np.isin(status[failed], _STATUS_CODES).all() and np.isnan(errors[failed]).all())

    def _damaged(self, chunk: str, fault: str) -> DamagedStoreError:
        return DamagedStoreError(
            f"the store {self._name} is damaged: its chunk {chunk} {fault}. Run the same call or command that made "
            "the store again, which computes only what is damaged or missing"
        )


def _chunk_name(key: str, index: Shape) -> str:
    return "/".join([key, "c", *map(str, index)])
