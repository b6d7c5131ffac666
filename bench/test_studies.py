"""The rounding study, exact scaling, single solves and start-up."""

import subprocess
import sys
from functools import partial

import baseline_rounding
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from workloads import network

import gos


@pytest.mark.filterwarnings("ignore::gos.GosWarning")
def test_rounding_study(in_turn, report):
    heights, digits, model, errors = np.geomspace(1e-3, 1e3, 256), range(21), gos.load("projectile"), {}
    studies = {
        "gos": lambda: gos.rounding_study(model, digits, until=700, axes={"h0": heights}, threads=1).error.values,
        "NumPy": lambda: baseline_rounding.rounding_study(heights, digits),
    }
    seconds = in_turn(
        {name: lambda name=name: errors.update({name: studies[name]()}) for name in studies}, rounds=3, warm=False
    )
    for name, times in seconds.items():
        ratio = "" if name == "gos" else f"{np.median(times) / np.median(seconds['gos']):.1f}"
        report("rounding study", name, f"{np.median(times):.2f} s", ratio, f"{errors[name][:, -1].max():.1e}")
    assert np.nanmedian(errors["gos"][:, 5:9] / errors["NumPy"][:, 5:9]) == pytest.approx(1, rel=0.01)


def test_scaling_and_regimes(in_turn, report):
    """From the text of the equations, since a model keeps what it has derived."""
    sizes = (20, 100, 300)
    runs = {f"GOS, {n} coefficients": lambda n=n: gos.generalized_scaling(network(n)) for n in sizes}
    natural = {"natural scaling, 100 coefficients": lambda: str(gos.natural_scaling(network(100)))}
    seconds = in_turn(runs | {"regimes, 100 coefficients": lambda: str(gos.regimes(network(100)))} | natural, rounds=3)
    for name, times in seconds.items():
        report("scaling", name, f"{np.median(times):.3f} s")
    assert [len(network(n).system.names) for n in sizes] == list(sizes)


def test_loading(in_turn, report):
    models = {size: iter([network(3 * size + 3 * n).to_toml() for n in range(4)]) for size in (100, 1000)}
    seconds = in_turn({size: lambda texts=texts: from_text(next(texts)) for size, texts in models.items()}, rounds=3)
    report(
        "loading",
        "1,000 equations against 100",
        f"{np.median(seconds[1000]):.2f} s",
        f"{np.median(seconds[1000]) / np.median(seconds[100]):.1f}",
    )


def from_text(text):
    from gos.api.model import from_toml
    from gos.syntax.parser import parse

    parse.cache_clear()
    return from_toml(text)


def test_solve(in_turn, report):
    model, times = gos.load("projectile"), np.linspace(0, 700, 101)

    def by_scipy(method="RK45", rtol=1e-6, atol=1e-9):
        def rhs(t, y):
            return y[1], -9.81 / (1 + y[0] / 6.3781e6) ** 2

        return solve_ivp(rhs, (0, 700), [1, 1], method, times, rtol=rtol, atol=atol).y[0]

    solvers = {"gos": lambda: gos.solve(model, times, rtol=1e-6, atol=1e-9).y.values, "solve_ivp": by_scipy}
    seconds, exact = in_turn(solvers, rounds=300), by_scipy("DOP853", 1e-13, 1e-13)
    for name, solver in solvers.items():
        ratio = "" if name == "gos" else f"{np.median(seconds[name]) / np.median(seconds['gos']):.2f}"
        report(
            "one solve",
            name,
            f"{np.median(seconds[name]) * 1e3:.2f} ms",
            ratio,
            f"{np.max(abs(solver() - exact)) / abs(exact).max():.1e}",
        )


def test_start_up(in_turn, report):
    def process(*arguments):
        return subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout

    timed_import = "from time import perf_counter as now; start = now(); import gos; print(now() - start)"
    report(
        "start-up", "import gos", f"{np.median([float(process('-c', timed_import)) for _ in range(7)]) * 1e3:.0f} ms"
    )
    seconds = in_turn({"scale": partial(process, "-m", "gos", "scale", "projectile")})
    report("start-up", "gos scale projectile, as a process", f"{np.median(seconds['scale']):.2f} s")


def test_map_command(in_turn, report, tmp_path):
    """The command of `make run`, against the imports that any such program would need."""
    axes = [f"--axis=pi{n}=1e-4:1e4:1024" for n in (1, 2)]
    commands = {
        "gos map, with a file and a plot": [
            "-m",
            "gos",
            "map",
            "projectile",
            "--small=2",
            *axes,
            "-omap.nc",
            "--plot=map.png",
        ],
        "importing its libraries": [
            "-c",
            "import xarray, h5netcdf, matplotlib.figure, matplotlib.backends.backend_agg",
        ],
    }
    run = partial(subprocess.run, capture_output=True, check=True, cwd=tmp_path)
    seconds = in_turn({name: partial(run, [sys.executable, *command]) for name, command in commands.items()})
    ours, bare = (np.median(times) for times in seconds.values())
    for name, times in seconds.items():
        report("start-up", name, f"{np.median(times):.2f} s", f"{ours / bare:.2f}" if name.startswith("gos") else "")
