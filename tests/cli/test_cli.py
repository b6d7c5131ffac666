"""The commands, as a user runs them."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr
from helpers import DATA

import gos

GRID = ("--axis", "pi1=1e-4:1e4:9", "--axis", "pi2=1e-4:1e4:5")
PNG = b"\x89PNG"


def test_scale(cli):
    text = cli("scale", "projectile")
    assert "y'' = -lambda1/(lambda2*y + 1)^2" in text
    assert "25.4136 s" in text
    data = json.loads(cli("scale", "projectile", "--small", "2", "--set", "h0=2 km", "--json"))
    assert data["coefficients"]["lambda2"]["exponents"] == {"pi1": "1/3", "pi2": "5/6"}
    assert (data["parameters"]["h0"]["si"], data["holds"]) == (2000, False)
    assert r"\frac{\lambda_{1}}" in cli("scale", "projectile", "--small", "3,4", "--latex")
    assert "k1^0.7087" in cli("scale", "robertson")


def test_regimes(cli):
    assert "from 0.55697 m/s to 17.613 m/s" in cli("regimes", "projectile", "--plot", "diagram.svg")
    data = json.loads(cli("regimes", "projectile", "--delta", "-8", "--gamma", "1", "--json"))
    assert not any(regime["holds"] for regime in data["regimes"])
    assert r"\le 0.01" in cli("regimes", "advection_diffusion", "--latex")
    assert "<svg" in Path("diagram.svg").read_text()


def test_map_saves_and_plots_again(cli, projectile):
    assert "45 points" in cli("map", "projectile", "--small", "2", *GRID, "-o", "map.nc")
    with xr.open_dataset("map.nc", engine="h5netcdf") as saved:
        assert saved.identical(gos.error_map(projectile, 2, dict(saved.coords)))
    cli("plot", "map.nc", "-o", "map.png")
    assert Path("map.png").read_bytes().startswith(PNG)
    cli("map", "projectile", "--small", "2", "--axis", "h0=1 mm:1 km:3", "--until", "9 s", "-o", "map.csv")
    rows = list(csv.reader(Path("map.csv").read_text().splitlines()))
    assert rows[0] == ["h0 [m]", "error", "end [s]", "status"]
    assert [float(row[0]) for row in rows[1:]] == pytest.approx([1e-3, 1, 1e3])


def test_map_picks_axes_and_says_which(cli):
    assert "pi1 = N0/K" in cli("map", "logistic", "--small", "2")


def test_solve_and_rounding(cli):
    text = cli("solve", "projectile", "--until", "1 hour")
    assert text.startswith("t [s]  y [m]")
    assert "stop condition was met at t = 895" in text
    data = json.loads(cli("solve", "sir", "--until", "1", "--points", "2", "--json"))
    assert data["variables"]["I"]["values"] == pytest.approx([100, 122.136], rel=1e-5)
    assert "stalled" in cli("rounding", "projectile", "--until", "700 s", "--digits", "0:9", "-o", "study.nc")
    cli("plot", "study.nc", "-o", "study.pdf")


def test_every_command_accepts_a_reduced_model(cli):
    assert "y'' = -g\n" in cli("reduce", "projectile", "--until", "0.5 s", "-o", "small.toml", "--plot", "both.png")
    for command, *flags in (
        ("scale",),
        ("regimes",),
        ("map", "--small", "3"),
        *([c, "--until", "1 s"] for c in ("solve", "rounding", "reduce")),
    ):
        assert cli(command, "small.toml", *flags)


def test_examples_and_info(cli):
    assert len(json.loads(cli("examples", "--json"))) >= 11
    Path("mine.toml").write_text(cli("examples", "sir"))
    assert gos.load("mine.toml") == gos.load("sir")
    assert json.loads(cli("info", "--json"))["version"] == gos.__version__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scale", "nothing.toml"], "nothing.toml: cannot be read"),
        (["scale", "projectile", "--set", "h=1 m"], "did you mean 'h0'"),
        (["scale", "projectile", "--set", "h0"], "a name and a value"),
        (["scale", "projectile", "--set", "h0=\x1b[2J"], r"\x1b"),
        (["map", "projectile", "--small", "2", "--axis", "pi1=0:1:9"], "log-spaced"),
        (["map", "projectile", "--small", "2", "--axis", "pi1=1:2:many"], "count"),
        (["map", "navier_stokes", "--small", "1"], "more than one dimension"),
        (["map", "projectile", "--small", "2", *(f"--axis=pi{n}=1:2:1000000" for n in (1, 2))], "-o map.zarr"),
        (["map", "navier_stokes", "--small", "1", "-o", "no/map.nc"], "no folder"),
        (["map", "navier_stokes", "--small", "1", "--plot", "map.doc"], ".png"),
        (["rounding", "projectile", "--until", "1 s", "--digits", "9:1"], "--digits"),
        (["solve", "projectile", "--until", "1 m"], "until"),
        (["regimes", "projectile", "--delta", "2"], "negative"),
        (["plot", __file__, "-o", "figure.png"], "no netCDF"),
        (["examples", "sri"], "did you mean 'sir'"),
    ],
)
def test_bad_input_exits_2_with_a_message(cli, arguments, message):
    assert message in cli(*arguments, code=2)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("libsbml", ["scale", "model.xml"], "sbml"),
        ("zarr", ["map", "logistic", "--small", "2", "-o", "map.zarr"], "cluster"),
        ("distributed", ["map", "logistic", "--small", "2", "--scheduler", "tcp://127.0.0.1:1"], "cluster"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch, module, arguments, extra):
    Path("model.xml").write_text("<sbml/>")
    monkeypatch.setitem(sys.modules, module, None)
    for loaded in [name for name in sys.modules if name.startswith("gos.model.formats.sbml.")]:
        monkeypatch.delitem(sys.modules, loaded)
    assert f'pip install ".[{extra}]"' in cli(*arguments, code=2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("name", ["map.nc", "map.csv", "map.png"])
def test_a_write_that_fails_keeps_the_old_file(cli, name):
    import resource

    Path(name).write_text("earlier work")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        message = cli("map", "logistic", "--small", "2", "--plot" if "png" in name else "-o", name, code=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"cannot write {name}" in message
    assert [path.read_text() for path in Path().iterdir()] == ["earlier work"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("axis", ["w=1e9:1e9:1", "w=1e9:2e9:20000"])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(axis):
    import pty
    import select

    screen, terminal = pty.openpty()
    command = ["map", "oscillator", "--small", "1", "--until", "1e4 s", "--max-steps", str(10**14), "--axis", axis]
    with subprocess.Popen(
        [sys.executable, "-m", "gos", *command], stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        try:
            shown, deadline = b"", time.monotonic() + 120
            while b"points" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    shown += os.read(screen, 65536)
    assert b"points" in shown
    assert b"Traceback" not in shown


def test_importing_gos_loads_nothing_heavy():
    code = "import gos, sys; print([name for name in ('numpy', 'pint', 'lark') if name in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )
    assert all(callable(getattr(gos, name)) for name in gos.__all__)


@pytest.mark.parametrize(("until", "stops"), [("-5 s", False), ("5 s", False), ("-5000 s", True), ("5000 s", True)])
def test_a_stop_is_reported_only_if_it_was_met(cli, until, stops):
    assert ("A stop condition was met" in cli("solve", "projectile", f"--until={until}")) == stops


def test_reduce_and_phases_report_in_json(cli):
    reduced = json.loads(
        cli("reduce", "enzyme", "--until", "600 s", "--tolerance", "1e-3", "--time-limit", "600", "--json")
    )
    assert (reduced["steady"], list(reduced["errors"]), reduced["complete"]) == (["C"], list("SECP"), True)
    start, rest = json.loads(cli("phases", "enzyme", "--until", "600 s", "--json"))["phases"]
    assert start["end"] == rest["start"] < 0.1 and len(rest["reduction"]["equations"]) == 1


def test_scale_shows_the_natural_scaling_after_gos_or_the_one_asked_for(cli):
    both = cli("scale", "projectile")
    assert both.index("GOS scaling") < both.index("natural scaling")
    assert cli("scale", "projectile", "--method", "natural") in both
    assert "natural" not in cli("scale", "projectile", "--method", "gos")
    assert "lambda1=lambda2=1 scaling" in cli("scale", "projectile", "--method", "lambda1=lambda2=1")
    assert json.loads(cli("scale", "projectile", "--json"))["natural"]["equations"] == ["y'' = -1/(y + 1)^2"]


@pytest.mark.parametrize("command", ["scale", "regimes", "map --small h --axis m=1:2:2 --until 60 --measure variation"])
def test_the_lines_that_add_a_shift_are_printed_and_work(cli, command):
    first, *flags = command.split()
    text = (DATA / "cases" / "cooling.toml").read_text()
    Path("cooling.toml").write_text(text)
    lines = re.search(r"  \[shifts\]\n.*", cli(first, "cooling.toml", *flags))[0]
    Path("cooling.toml").write_text(text + lines)
    assert "[shifts]" not in cli(first, "cooling.toml", *flags)


def test_a_linear_axis_may_pass_through_zero(cli):
    cli("map", "projectile", "--small", "2", "--until", "1 s", "--axis", "v0=-1 m/s:1 m/s:5:linear", "-o", "map.csv")
    assert [row.split(",")[0] for row in Path("map.csv").read_text().splitlines()[1:]] == [
        "-1.0",
        "-0.5",
        "0.0",
        "0.5",
        "1.0",
    ]
