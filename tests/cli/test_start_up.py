"""gos does not import the libraries that it has no use for, nor hide them from others."""

import subprocess
import sys

SLOW = "print(sorted({'dask', 'distributed', 'pint', 'scipy', 'sympy'} & sys.modules.keys()))"


def last_line(folder, code):
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True)
    return run.stdout.splitlines()[-1]


def test_a_map_imports_no_more_than_it_needs(tmp_path):
    code = "gos.error_map(gos.load('projectile'), 2, {'pi2': [0.1, 1]})"
    by_xarray = last_line(tmp_path, f"import sys, xarray; {SLOW}")  # older versions load SciPy themselves
    assert last_line(tmp_path, f"import sys, gos; {code}; {SLOW}") == by_xarray


def test_a_command_leaves_every_library_importable(tmp_path):
    command = "map projectile --small 2 --axis pi1=1:2:9 --axis pi2=1:2:9 -o m.nc"
    code = f"import sys; from gos.cli.main import run; sys.argv[1:] = {command.split()}\ntry: run()\nfinally: "
    assert last_line(tmp_path, code + "print([key for key, module in sys.modules.items() if module is None])") == "[]"


def test_scaling_needs_no_datasets(tmp_path):
    code = "import sys; from gos.cli.main import main; main(['scale', 'projectile'])"
    assert last_line(tmp_path, f"{code}; print(sorted({{'pandas', 'xarray'}} & sys.modules.keys()))") == "[]"
