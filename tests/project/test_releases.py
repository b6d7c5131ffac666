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


@pytest.mark.parametrize("name", ["format1/model", "format2/model", "format3/model", "format3/field"])
def test_a_stored_model_opens_whole(name):
    path = DATA / f"{name}.toml"
    assert gos.load(path).to_toml() == path.read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "result", "allowed"),
    [
        ("format2/model", "format2/solution", 1e-7),
        ("format3/model", "format3/solution", 1e-6),
        ("format3/field", "format3/field", 2e-4),
    ],
)
def test_a_stored_model_still_means_the_same(model, result, allowed):
    stored = xr.load_dataset(DATA / f"{result}.nc")
    (variable,) = stored.dims
    solution = gos.solve(gos.load(DATA / f"{model}.toml"), stored[variable].values)
    for name in stored:
        assert solution[name].values == pytest.approx(stored[name].values, abs=allowed)


def test_a_stored_model_still_reads_its_file():
    assert gos.solve(gos.load(DATA / "format3" / "with_a_file.toml"), [2]).x.item() == pytest.approx(4)


def test_the_keys_of_format_4_say_how_to_read_a_file_and_are_not_saved():
    model = gos.load(DATA / "format4" / "with_a_file.toml")
    assert gos.solve(model, [2]).x.item() == pytest.approx(4)
    assert model.to_toml().startswith("format = 3")
