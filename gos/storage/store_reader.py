"""Opens a store lazily, so that each chunk is checked at the moment it is read."""

import asyncio
import json
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import LocalStore

from gos.storage import results
from gos.storage.chunks import Chunks


class _CheckedStore(LocalStore):
    """Zarr has three ways to read a key, and which it takes depends on its version and settings."""

    def __init__(self, chunks: Chunks) -> None:
        super().__init__(chunks.folder, read_only=True)
        self._chunks = chunks

    def get_sync(self, key: str, *, prototype: Any = None, byte_range: Any = None) -> Any:
        variable, *place = key.split("/")
        if variable in self._chunks.variables and place[:1] == ["c"]:
            if (data := self._chunks.read(variable, tuple(map(int, place[1:])))) is None:
                return None
            if byte_range is None:
                return (prototype or default_buffer_prototype()).buffer.from_bytes(data)
        return super().get_sync(key, prototype=prototype, byte_range=byte_range)

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        return await asyncio.to_thread(self.get_sync, key, prototype=prototype, byte_range=byte_range)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[tuple[str, Any]]) -> list[Any]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]


def open_store(path: Path, *, check_now: bool = False) -> xr.Dataset:
    """Open a store lazily, with Dask. `check_now` also checks the chunks that nobody will read."""
    source: Any = path
    if digest := _own_digest(path):
        chunks = Chunks(path, "adaptive" in _attributes(path))
        chunks.check_axes(digest)
        for index, _ in chunks.boxes() if check_now else ():
            chunks.finished_status(index)
        source = _CheckedStore(chunks)
    blocks: Any = {} if find_spec("dask") else None
    return xr.open_zarr(source, chunks=blocks, consolidated=False, decode_times=False, decode_timedelta=False)


def _own_digest(path: Path) -> str | None:
    """The digest of a store's axes. There is none if xarray saved it: it may be a part, and lacks all-NaN chunks.

    None for a newer format too, which is refused by name later.
    """
    group, is_copy = _attributes(path), "_FillValue" in _attributes(path / "error")
    return None if is_copy or group.get("format") != results.FORMAT else group.get("axes_digest")


def _attributes(node: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((node / "zarr.json").read_bytes())["attributes"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
