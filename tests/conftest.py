from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import gos
from gos import _kernels
from gos.cli.main import main
from gos.engine.runtime.job import Job

settings.register_profile(
    "quick", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def projectile():
    return gos.load("projectile")


@pytest.fixture(params=_kernels.available())
def variant(request, monkeypatch):
    monkeypatch.setenv("GOS_KERNEL", request.param)
    return request.param


@pytest.fixture(scope="session")
def sbml_folder():
    folder = Path(__file__).parents[2] / "shared" / "sbml"
    if not folder.is_dir():
        pytest.skip("the BioModels files are not beside the checkout")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit code, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        assert main([str(argument) for argument in arguments]) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


@pytest.fixture
def runs(monkeypatch):
    """The program and the steps of each run of the kernel."""
    found, run = [], Job.run

    def recorded(job, start, outcome, poll):
        pivoted = run(job, start, outcome, poll)
        found.append((job.program, outcome.steps.copy()))
        return pivoted

    monkeypatch.setattr(Job, "run", recorded)
    return found
