"""A damaged store is never read as if it were sound, and resuming it gives the original bits."""

import asyncio
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gos
from gos.engine.runtime.job import Job
from gos.report import summaries

zarr = pytest.importorskip("zarr")
pytestmark = pytest.mark.filterwarnings("error")

RELEASED = Path(__file__).parents[1] / "data" / "format1"
AXES = {"pi1": np.geomspace(1e-2, 1e2, 50), "pi2": np.geomspace(1e-2, 1e2, 50)}
TILE_STARTS = (0, 1000, 2000)  # the last tile is a part of a chunk


def run(store):
    return gos.error_map(gos.load("projectile"), 3, AXES, store=store)


def bits(result):
    return {key: variable.values.tobytes() for key, variable in result.variables.items()}


def flipped(data, random):
    changed = bytearray(data)
    changed[random.integers(len(data))] ^= 1 << random.integers(8)
    return bytes(changed)


DETECTABLE_WITHOUT_CHECKSUMS = {
    "missing": lambda data, random: None,
    "empty": lambda data, random: b"",
    "halved": lambda data, random: data[: len(data) // 2],
    "cut": lambda data, random: data[: random.integers(1, len(data))],
    "zeroed": lambda data, random: bytes(len(data)),
    "four zeros": lambda data, random: bytes(4),  # nothing, with its valid checksum
}
DAMAGE = DETECTABLE_WITHOUT_CHECKSUMS | {
    "flipped": flipped,
    "zeroed tail": lambda data, random: data[:20].ljust(len(data), b"\0"),
    "extended": lambda data, random: data + bytes(4),
}


def damage(file, how, random):
    data = DAMAGE[how](file.read_bytes(), random)
    file.unlink()
    if data is not None:
        file.write_bytes(data)


@pytest.fixture
def computed(monkeypatch):
    """The first point of each tile that is computed for a store."""
    starts, within = [], Job.within

    def record(job, shape, box):
        starts.append(np.ravel_multi_index([side.start for side in box], shape))
        return within(job, shape, box)

    monkeypatch.setattr(Job, "within", record)
    return starts


@pytest.mark.parametrize("key", ["error", "end", "status", "pi1", "pi2"])
def test_damage_is_refused_and_then_mended_bit_for_bit(tmp_path, computed, key):
    store, random = tmp_path / "map.zarr", np.random.default_rng(list(key.encode()))
    lazy = run(store)
    original = bits(lazy)
    for turn, how in enumerate([*DAMAGE, "flipped", "flipped", "flipped"]):
        chunk = f"{key}/c/0" if key in AXES else f"{key}/c/{turn % 3}/0"
        damage(store / chunk, how, random)
        if (key, how) == ("status", "missing"):  # as after a crash
            assert summaries.map_data(lazy)["status"]["not_computed"] == 1000
        else:
            message = rf"map\.zarr is damaged: its chunk {chunk} .*Run the same call"
            with pytest.raises(gos.GosError, match=message):
                gos.plot(store)
            if key not in AXES:
                with pytest.raises(gos.GosError, match=message):
                    lazy[key].compute()
        computed.clear()
        assert bits(run(store)) == original, how
        assert set(computed) == (set() if key in AXES else {TILE_STARTS[turn % 3]}), how


def test_every_way_of_reading_names_the_damage(cli):
    lazy = run("map.zarr")
    damage(Path("map.zarr/error/c/1/0"), "halved", None)
    assert "error/c/1/0" in cli("plot", "map.zarr", "-o", "map.png", code=2)
    for read in (gos.plot, summaries.map_text, lambda result: pickle.loads(pickle.dumps(result)).load()):
        with pytest.raises(gos.GosError, match="error/c/1/0"):
            read(lazy)
    assert lazy.error[:20].notnull().all()
    shutil.rmtree("map.zarr")
    with pytest.raises(gos.GosError, match="moved or deleted"):
        lazy.error.compute()


def test_damaged_metadata_is_named(tmp_path):
    run(store := tmp_path / "map.zarr")
    (store / "pi2" / "zarr.json").unlink()
    for use in (run, gos.plot):
        with pytest.raises(gos.GosError, match=r"pi2/zarr\.json .*delete the store"):
            use(store)


def test_plain_xarray_reads_a_store_without_a_warning_and_checks_it(tmp_path):
    expected = bits(run(store := tmp_path / "map.zarr"))
    assert bits(xr.open_zarr(store)) == expected
    damage(store / "end/c/0/0", "flipped", np.random.default_rng(0))
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(store).load()


def test_a_part_that_xarray_saved_is_not_taken_for_damage(tmp_path):
    part = run(tmp_path / "map.zarr").isel(pi1=slice(40)).load()
    part["error"][:20] = np.nan  # xarray leaves this chunk out
    with warnings.catch_warnings(action="ignore"):
        part.to_zarr(tmp_path / "part.zarr")
    assert gos.plot(tmp_path / "part.zarr").axes[0].has_data()


@pytest.fixture
def released(tmp_path):
    """A copy of the first release's store, which has no checksums, and the call that resumes it."""
    store = shutil.copytree(RELEASED / "map.zarr", tmp_path / "old.zarr")
    saved = xr.open_zarr(store, consolidated=False).load()
    (tmp_path / "model.toml").write_text(saved.attrs["model"], "utf-8")
    model = gos.load(tmp_path / "model.toml")
    return store, saved, lambda: gos.error_map(model, 2, {"pi1": saved.pi1.values}, store=store)


def test_a_released_store_resumes_unchanged_and_then_opens_without_a_warning(released, monkeypatch):
    store, saved, resume = released
    monkeypatch.setattr(zarr.Array, "__setitem__", lambda *_: pytest.fail("a sound chunk was written again"))
    assert bits(resume()) == bits(saved) == bits(xr.open_zarr(store))


@pytest.mark.parametrize("key", ["error", "end", "status", "pi1"])
def test_damage_to_a_released_store_is_refused_and_mended(released, key):
    (store, saved, resume), random = released, np.random.default_rng(1)
    for how in [*DETECTABLE_WITHOUT_CHECKSUMS, *["flipped"] * (key == "pi1")]:
        damage(store / key / "c/0", how, random)
        if (key, how) != ("status", "missing"):
            with pytest.raises(gos.GosError, match=f"old.zarr is damaged: its chunk {key}/c/0"):
                gos.plot(store)
        xr.testing.assert_allclose(resume(), saved, rtol=1e-4)


@pytest.mark.parametrize("code", [200, 6, 1], ids=["unknown", "not computed", "failed with a finite error"])
def test_an_impossible_status_in_a_released_store(released, code):
    store, _, resume = released
    zarr.open_array(store / "status", mode="r+")[1] = code
    with pytest.raises(gos.GosError, match="status/c/0 holds impossible values"):
        gos.plot(store)
    assert not resume().status.any()


def test_a_write_may_be_swept_away_by_a_process_that_finished_first(tmp_path, monkeypatch):
    store, expected, rename = tmp_path / "map.zarr", bits(run(tmp_path / "other.zarr")), os.replace

    def overtaken(source, target):
        if Path(target) == store / "error/c/1/0":
            monkeypatch.undo()
            subprocess.run([sys.executable, "-c", FILL, store, "1"], check=True, timeout=120)
            assert not os.path.exists(source)
            overtakings.append(source)
        rename(source, target)

    overtakings = []
    monkeypatch.setattr(Path, "replace", overtaken)
    assert bits(run(store)) == expected
    assert overtakings


# Each process makes its own folder, and waits until all have done so before it puts that in place.
FILL = """
import os, sys, time
from pathlib import Path
import numpy as np
import gos

store, processes, rename = Path(sys.argv[1]), int(sys.argv[2]), os.replace

def together(source, target):
    if Path(target) == store:
        (store.parent / f"ready-{os.getpid()}").touch()
        while len(list(store.parent.glob("ready-*"))) < processes:
            time.sleep(0.001)
    rename(source, target)

os.replace = together
values = np.geomspace(1e-2, 1e2, 50)
gos.error_map(gos.load("projectile"), 3, {"pi1": values, "pi2": values}, store=store).load()
"""


def test_two_processes_create_and_fill_one_store(tmp_path):
    store = tmp_path / "map.zarr"
    processes = [subprocess.Popen([sys.executable, "-c", FILL, store, "2"]) for _ in range(2)]
    try:
        assert [process.wait(120) for process in processes] == [0, 0]
    finally:
        for process in processes:
            process.kill()
    assert len(list(tmp_path.glob("ready-*"))) == 2
    assert not list(tmp_path.rglob("*.partial"))
    assert bits(xr.open_zarr(store)) == bits(run(None))


def test_every_way_in_which_zarr_reads_is_checked(tmp_path):
    from gos.storage.chunks import Chunks  # these two need Zarr
    from gos.storage.store_reader import _CheckedStore

    run(tmp_path / "map.zarr")
    store, prototype = _CheckedStore(Chunks(tmp_path / "map.zarr")), zarr.core.buffer.default_buffer_prototype()
    readers = [
        lambda key: store.get_sync(key),
        lambda key: asyncio.run(store.get(key)),
        lambda key: asyncio.run(store.get_partial_values(prototype, [(key, None)]))[0],
    ]
    chunk = tmp_path / "map.zarr" / "error" / "c" / "0" / "0"
    assert {read("error/c/0/0").to_bytes() for read in readers} == {chunk.read_bytes()}
    chunk.unlink()
    for read in readers:
        with pytest.raises(gos.GosError, match="is missing"):
            read("error/c/0/0")
