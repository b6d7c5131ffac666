"""Stores, executors, threads and forks all give the bits of a plain run."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import gos
from gos._kernels.codes import Status

zarr = pytest.importorskip("zarr")
distributed = pytest.importorskip("distributed")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork")


def run(count=150, **options):
    values = np.geomspace(1e-4, 1e4, count)
    return gos.error_map(gos.load("projectile"), 3, {"pi1": values, "pi2": values}, **options)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def finished_tiles(store):
    return sum(name.isdecimal() for _, _, names in os.walk(store / "status") for name in names)


@pytest.mark.parametrize("shape", [(), (0, 3), (1,), (3, 5, 211), (2, 1500)])
def test_a_stored_map_equals_one_in_memory(projectile, tmp_path, shape):
    axes = {name: np.geomspace(1, 100, count) for name, count in zip(("h0", "v0", "g"), shape, strict=False)}
    stored = gos.error_map(projectile, 2, axes, store=tmp_path / "map.zarr")
    assert stored.equals(gos.error_map(projectile, 2, axes))
    assert stored.status.dtype == np.uint8


def test_resuming_computes_only_what_is_missing(tmp_path, runs):
    store = tmp_path / "map.zarr"
    expected = run(store=store).load()
    for key in ("error", "end", "status"):
        (store / key / "c" / "3" / "0").unlink()
    (store / "error" / "c" / "5" / "0").write_bytes(b"")
    hole = xr.open_zarr(store, consolidated=False).isel(pi1=slice(18, 24))
    assert hole.error.isnull().all() and (hole.status == Status.NOT_COMPUTED).all()
    runs.clear()
    assert run(store=store).equals(expected)
    assert [len(steps) for _, steps in runs] == [900, 900]
    assert gos.plot(store).axes[0].has_data()


def test_another_maps_store_is_refused_untouched(projectile, tmp_path):
    options = {"model": projectile, "small": 2, "axes": {"pi1": [1, 2]}, "store": tmp_path / "map.zarr"}
    gos.error_map(**options)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "thesis.txt").write_text("irreplaceable")
    before = files(tmp_path)
    for change in (
        {"model": projectile.with_values(g=1)},
        {"small": 3},
        {"axes": {"pi1": [1, 3]}},
        {"horizon": 1},
        {"rtol": 1e-7},
    ):
        with pytest.raises(gos.GosError, match=f"differs in {next(iter(change))}"):
            gos.error_map(**options | change)
    for other in (tmp_path / "notes", tmp_path / "notes" / "thesis.txt"):
        with pytest.raises(gos.GosError, match="no error map"):
            gos.error_map(**options | {"store": other})
    assert files(tmp_path) == before


@posix
def test_a_run_killed_five_times_equals_an_uninterrupted_one(tmp_path):
    store, expected = tmp_path / "map.zarr", run(1500)
    axes = [f"--axis=pi{n}=1e-4:1e4:1500" for n in (1, 2)]
    for tiles in (0, 3, 12, 22, 33):
        with subprocess.Popen(
            [sys.executable, "-m", "gos", "map", "projectile", "--small=3", *axes, "--threads=1", "-o", store]
        ) as process:
            while process.poll() is None and not (store.exists() and finished_tiles(store) >= tiles):
                time.sleep(0.002)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        partial = xr.open_zarr(store, consolidated=False).load()
        done = partial.status != Status.NOT_COMPUTED
        assert not done.all()
        assert partial.where(done).equals(expected.where(done))
    assert run(1500, store=store).equals(expected)


@posix
def test_a_failed_write_loses_nothing_finished(tmp_path):
    import resource

    store, limits = tmp_path / "map.zarr", resource.getrlimit(resource.RLIMIT_FSIZE)
    expected = run(store=store).load()
    (store / "status" / "c" / "3" / "0").unlink()
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(gos.GosError, match="cannot write"):
            run(store=store)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert finished_tiles(store) == 24
    assert run(store=store).equals(expected)


def test_any_executor_with_a_bounded_number_of_tiles_under_way():
    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            under_way.append(sum(not future.done() for future in futures))
            futures.append(super().submit(*arguments))
            return futures[-1]

    futures, under_way = [], []
    with Counting(2) as pool:
        assert run(600, executor=pool).identical(run(600))
    assert len(futures) > 20
    assert max(under_way) < 4
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert run(executor=pool).identical(run())


@posix
def test_a_dask_run_survives_the_loss_of_a_worker(tmp_path, cli):
    store = tmp_path / "map.zarr"
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, killed_at = min(client.run(os.getpid).values()), []

        def kill_midway():
            while finished_tiles(store) < 10:
                time.sleep(0.002)
            os.kill(victim, signal.SIGKILL)
            killed_at.append(finished_tiles(store))

        threading.Thread(target=kill_midway, daemon=True).start()
        result = run(1000, executor=client, store=store)
        assert killed_at[0] < finished_tiles(store)
        assert "512 points" in cli("map", "logistic", "--small", "2", "--scheduler", cluster.scheduler_address)
        assert run(400, executor=client, adaptive=True).identical(run(400, adaptive=True))
        rows = {"model": gos.load("projectile"), "small": 2, "points": gos.sample(gos.load("projectile"), count=5000)}
        assert gos.error_map(**rows, executor=client).identical(gos.error_map(**rows))
    assert result.equals(run(1000))


def stiff_and_not():
    return run(threads=2), gos.solve(gos.load("robertson"), [1e5])


def test_calls_from_several_threads():
    expected = stiff_and_not()
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: stiff_and_not(), range(6)):
            assert all(a.identical(b) for a, b in zip(found, expected, strict=True))


@posix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_after_a_threaded_call(tmp_path):
    expected = run(threads=2, store=tmp_path / "parent.zarr").load()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(run, kwds={"threads": 2}).get(120).equals(expected)
        assert pool.apply_async(run, kwds={"store": tmp_path / "child.zarr"}).get(120).equals(expected)


def test_progress_is_silent_when_piped_unless_asked_for(capsys):
    run()
    assert capsys.readouterr().err == ""
    run(progress=True)
    assert "22,500 points" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_thread_count_respects_affinity(cli):
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        assert '"threads": 1' in cli("info", "--json")
    finally:
        os.sched_setaffinity(0, cores)
