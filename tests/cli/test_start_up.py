"""A map does not import the libraries that it has no use for."""

import subprocess
import sys

import pytest

SLOW = "print(sorted({'dask', 'distributed', 'pint', 'scipy', 'sympy'} & {k for k, v in sys.modules.items() if v}))"
COMMAND = (
    "main('map projectile --small 2 --axis pi1=1:2:9 --axis pi2=1:2:9 -o m.nc --plot m.png'.split(), own_process=True)"
)


def last_line(folder, code):
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True)
    return run.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    "code", [f"from gos.cli.main import main; {COMMAND}", "gos.error_map(gos.load('projectile'), 2, {'pi2': [0.1, 1]})"]
)
def test_a_map_imports_no_more_than_it_needs(tmp_path, code):
    by_xarray = last_line(tmp_path, f"import sys, xarray; {SLOW}")  # older versions load SciPy themselves
    assert last_line(tmp_path, f"import sys, gos; {code}; {SLOW}") == by_xarray


def test_a_command_can_still_ask_pint(tmp_path):
    code = "from gos.cli.main import main; main('solve projectile --until 0.005min'.split(), own_process=True)"
    assert last_line(tmp_path, code).split()[0] == "0.3"


def test_scaling_needs_no_datasets(tmp_path):
    code = "import sys; from gos.cli.main import main; main(['scale', 'projectile'], own_process=True)"
    assert last_line(tmp_path, f"{code}; print(sorted({{'pandas', 'xarray'}} & sys.modules.keys()))") == "[]"
