"""Programs and files of earlier releases keep working."""

import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import gos

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("program", sorted(DATA.glob("programs/*.py")), ids=lambda path: path.stem)
def test_a_program_for_a_release_runs_unchanged(program, tmp_path):
    run = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("name", ["map.nc", "map.zarr", "solution.nc", "study.nc", "table.nc", "adaptive.zarr"])
def test_results_of_format_1_open(name):
    assert gos.plot(DATA / "format1" / name).axes[0].has_data()


@pytest.mark.parametrize("folder", ["format1", "format2"])
def test_a_stored_model_opens_whole(folder):
    path = DATA / folder / "model.toml"
    assert gos.load(path).to_toml() == path.read_text("utf-8")


def test_a_model_of_format_2_still_means_the_same():
    stored = xr.load_dataset(DATA / "format2" / "solution.nc")
    solution = gos.solve(gos.load(DATA / "format2" / "model.toml"), stored.t.values)
    for name in stored:
        assert solution[name].values == pytest.approx(stored[name].values, abs=1e-7)
