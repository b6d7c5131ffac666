"""Programs and files of earlier releases keep working."""

import subprocess
import sys
from pathlib import Path

import pytest

import gos

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("program", sorted(DATA.glob("programs/*.py")), ids=lambda path: path.stem)
def test_a_program_for_a_release_runs_unchanged(program, tmp_path):
    run = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("name", ["map.nc", "map.zarr", "solution.nc", "study.nc"])
def test_results_of_format_1_open(name):
    assert gos.plot(DATA / "format1" / name).axes[0].has_data()


def test_a_model_of_format_1_opens_whole():
    path = DATA / "format1" / "model.toml"
    assert gos.load(path).to_toml() == path.read_text("utf-8")
