"""Real Dask schedulers and workers on the loopback interface, with no gos, another gos or this one."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gos
from gos.engine.runtime import cluster
from gos.engine.runtime.build import BUILD, source_digest

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs an alarm signal")

PACKAGE = Path(gos.__file__).parent
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(autouse=True)
def timeout():
    previous = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("it hangs"))
    signal.alarm(120)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, previous)


@pytest.fixture(scope="module")
def environments(tmp_path_factory):
    """Folders that hide this gos when they come first on the path."""
    root = tmp_path_factory.mktemp("environments")
    for kind, text in {"none": "raise ModuleNotFoundError(\"No module named 'gos'\")", "old": ""}.items():
        (root / kind / "gos" / "engine" / "runtime").mkdir(parents=True)
        (root / kind / "gos" / "__init__.py").write_text(text)
    shutil.copytree(PACKAGE, root / "changed" / "gos", ignore=shutil.ignore_patterns("*.c"))
    with (root / "changed/gos/engine/runtime/tolerance.py").open("a") as file:
        file.write("\n# The version number is the same.\n")
    return {"this": PACKAGE.parent} | {kind: root / kind for kind in ("none", "old", "changed")}


class Processes:
    def __init__(self, folder, environments):
        self.folder, self.environments, self.started = folder, environments, []

    def start(self, program, kind, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
        environment = os.environ | {"PYTHONPATH": str(self.environments[kind])}
        self.started.append(subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL))

    def scheduler(self, kind):
        file = self.folder / "scheduler.json"
        self.start("scheduler", kind, "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.02)
        self.address = json.loads(file.read_text())["address"]
        return distributed.Client(self.address)

    def worker(self, kind):
        self.start("worker", kind, self.address, "--no-nanny", "--nthreads", "1", "--local-directory", self.folder)


@pytest.fixture
def processes(tmp_path, environments):
    yield (processes := Processes(tmp_path, environments))
    for process in processes.started:
        process.kill()
        process.wait()


def run(**options):
    values = np.geomspace(1e-2, 1e2, 50)
    return gos.error_map(gos.load("projectile"), 3, {"pi1": values, "pi2": values}, **options)


def test_a_scheduler_without_gos_is_named(processes, cli):
    with processes.scheduler("none"):
        message = cli("map", "logistic", "--small", "2", "--scheduler", processes.address, code=2)
    assert f"scheduler at {processes.address} cannot import gos" in message
    assert "pip install" in message


def test_unfit_workers_are_named_before_any_work(processes, tmp_path):
    with processes.scheduler("this") as client:
        for kind in ("none", "old", "changed"):
            processes.worker(kind)
        client.wait_for_workers(3)
        for executor in (client, client.get_executor()):
            with pytest.raises(gos.GosError, match="pip install") as refusal:
                run(executor=executor, store=tmp_path / "map.zarr")
        for text in (*client.nthreads(), "cannot import gos", "another version", f"has gos {gos.__version__}+", BUILD):
            assert text in str(refusal.value)
        assert not (tmp_path / "map.zarr").exists()

        # A task may reach a worker before the question does.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cluster.Cluster, "_check_workers", lambda *_: None)
            for worker in client.nthreads():
                with pytest.raises(gos.GosError, match=r"a Dask worker (has gos|that has since left)"):
                    run(executor=client.get_executor(workers=[worker], pure=False))


def test_a_run_keeps_asking_for_workers_and_checks_those_that_join(processes, tmp_path, monkeypatch, caplog):
    def start_on_the_third_reminder(record):
        reminders.append(record.getMessage())
        if len(reminders) == 3:
            processes.worker(kind)
        return True

    monkeypatch.setattr(cluster, "_REMINDER_SECONDS", 0.2)
    monkeypatch.setattr(cluster.logging.getLogger("gos"), "filters", [start_on_the_third_reminder])
    store = tmp_path / "map.zarr"
    with processes.scheduler("this") as client:
        for kind, fault in (("none", "cannot import gos"), ("changed", "has gos")):  # noqa: B007
            reminders = []
            with pytest.raises(gos.GosError, match=rf"worker at tcp://127\.0\.0\.1:\d+ {fault}"):
                run(executor=client, store=store)
            assert not (store / "status" / "c").exists()
            processes.started[-1].kill()
            while client.nthreads():
                time.sleep(0.02)
        kind, reminders = "this", []
        result = run(executor=client, store=store)
    assert f"dask worker {processes.address}" in reminders[2]
    assert result.equals(run())


def test_the_loss_of_the_scheduler_ends_the_wait(processes, monkeypatch):
    monkeypatch.setattr(cluster.logging.getLogger("gos"), "filters", [lambda _: processes.started[0].terminate()])
    with processes.scheduler("this") as client, pytest.raises(gos.GosError, match=r"scheduler at .* was lost"):
        run(executor=client)


def test_the_digest_ignores_the_platform_and_not_the_source(tmp_path):
    def digest(files):
        shutil.rmtree(tmp_path / "gos", ignore_errors=True)
        for name, text in files.items():
            (tmp_path / "gos" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "gos" / name).write_bytes(text)
        return source_digest(tmp_path / "gos")

    files = {"a.py": b"x = 1\n", "kernels/b.pxi": b"y = 2\n"}
    assert digest(files) == digest(
        files | {"a.py": b"x = 1\r\n", "kernels/b.so": b"", "kernels/b.c": b"", "._a.py": b""}
    )
    assert digest(files) != digest(files | {"kernels/b.pxi": b"y = 3\n"})
