"""Stiff maps against the baselines, time against the count of unknowns, and single solves against libroadrunner."""

import contextlib
import tarfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tables
from workloads import diffusing

import gos
from gos._kernels.codes import Part
from gos.api.wrapper import unwrap
from gos.studies.physical import physical

DATA = Path(__file__).parents[1] / "tests" / "data"
SHARED = Path(__file__).parents[2] / "shared"
ROBERTSON = np.loadtxt(DATA / "robertson_error.csv", delimiter=",", skiprows=1)


def by_gos(model, small, axes, until, setting=(), **options):
    result = tables.under(setting, gos.error_map, model, small, axes, until=until, threads=1, **options)
    assert "pivoted" not in result.attrs
    return result.error.values.ravel()


def share_of_the_limit(errors, expected):
    return np.max(abs(errors - expected) / (2e-3 * expected + 1e-12))


def test_robertson(in_turn, report):
    model = gos.load("robertson")

    def on_a_grid(function):
        return lambda k2, k3: function(*(grid.ravel() for grid in np.meshgrid(k2, k3, indexing="ij")), 100.0, 1e-6)

    entries = {
        name: (lambda k2, k3, setting=setting: by_gos(model, "k3*B*C", {"k2": k2, "k3": k3}, 100, setting), 256)
        for name, setting in tables.SETTINGS.items()
    }
    if rodas := tables.baseline("baseline_rodas", "Robertson", "Numba Rodas5P", report):
        entries["Numba Rodas5P"] = (on_a_grid(rodas.error_map), 128)
        if peer := tables.peer("stiff_numba"):
            entries["Numba Rodas5P, peer"] = (on_a_grid(peer.error_map), 128)
    if lsoda := tables.baseline("baseline_lsoda", "Robertson", "numbalsoda", report):
        entries["numbalsoda"] = (on_a_grid(lsoda.error_map), 24)
    checked = np.unique(ROBERTSON[:, 0]), np.unique(ROBERTSON[:, 1])
    shares = {name: share_of_the_limit(run(*checked), ROBERTSON[:, 2]) for name, (run, _) in entries.items()}
    seconds = in_turn(
        {
            name: partial(run, np.geomspace(1e5, 1e9, side), np.geomspace(1, 1e6, side))
            for name, (run, side) in entries.items()
        },
        rounds=9,
        warm=False,
    )
    per_point = {name: seconds[name] / side**2 for name, (_, side) in entries.items()}
    tables.report_map("Robertson", per_point, shares, report)


@pytest.mark.parametrize(
    ("name", "small", "ranges", "side", "until"),
    [
        ("pollution", "k5", {"k1": (0.1, 1), "k2": (3, 300)}, 48, 60),
        ("drug_target", "koff", {"L0": (1, 1e4), "kon": (1e-3, 10)}, 256, 1500),
    ],
)
@pytest.mark.filterwarnings("ignore:the size measure:gos.GosWarning")
def test_other_maps(name, small, ranges, side, until, in_turn, report):
    model = gos.load(DATA / "cases" / f"{name}.toml")
    coarse, axes = ({key: np.geomspace(*ends, count) for key, ends in ranges.items()} for count in (8, side))
    expected = by_gos(model, small, coarse, until, rtol=1e-11, atol=1e-14)
    runs = {key: partial(by_gos, model, small, until=until, setting=each) for key, each in tables.SETTINGS.items()}
    seconds = in_turn({key: partial(run, axes) for key, run in runs.items()}, rounds=3)
    for key, times in seconds.items():
        share = share_of_the_limit(runs[key](coarse), expected)
        measured = f"{np.median(times) / side**2 * 1e6:,.0f} us a point"
        report(f"{name}, {len(model.unknowns)} unknowns", key, measured, "", f"{share:.2g}")
        assert share <= 1


@pytest.mark.parametrize("shape", ["line", "square"])
def test_time_follows_the_fill(shape, in_turn, report):
    sides = {16: 4, 64: 8, 256: 16, 506: 23}
    models = {count: diffusing(count, 1 if shape == "line" else side) for count, side in sides.items()}
    axes = {"D": np.geomspace(1e3, 1e5, 32)}
    runs = {
        count: partial(gos.solve, model, [1], axes, rtol=1e-6, method="implicit", threads=1)
        for count, model in models.items()
    }
    for count, times in in_turn(runs, rounds=3).items():
        (program,) = physical(unwrap(models[count]), ("D",))._programs.values()
        factors = program.count(Part.FORWARD_PRODUCTS) + program.count(Part.BACK_PRODUCTS) + count
        per_step = np.median(times) / runs[count]().steps.values.sum()
        report(
            f"cells on a {shape}",
            f"{count} unknowns, {factors:,} in the factors",
            f"{per_step * 1e6:,.1f} us a step",
            f"{per_step / factors * 1e9:.0f} ns an entry",
        )


def test_biomodels(in_turn, report, tmp_path):
    if not (roadrunner := tables.baseline("roadrunner", "BioModels, one solve", "libroadrunner", report)):
        pytest.skip("libroadrunner is not installed")
    if not (archive := SHARED / "sbml" / "biomodels.tar.xz").exists():
        pytest.skip("the BioModels files are not beside the checkout")
    roadrunner.Logger.disableLogging()
    with tarfile.open(archive) as files:
        files.extractall(tmp_path, filter="data")
    times, contenders, names = np.linspace(0, 100, 101), {}, []
    for path in sorted(tmp_path.rglob("*.xml")):
        with contextlib.suppress(gos.GosError, RuntimeError):  # one of the two cannot solve it
            solve, runner = partial(gos.solve, gos.load(path), times, rtol=1e-9), roadrunner.RoadRunner(str(path))
            runner.integrator.relative_tolerance, runner.integrator.maximum_num_steps = 1e-9, 10**6
            simulate = partial(runner.simulate, 0, 100, 101)
            solve(), simulate()
            names.append(path.stem)
            contenders |= {f"gos {path.stem}": solve, f"reset {path.stem}": runner.resetAll, path.stem: simulate}
            contenders |= {f"gos again {path.stem}": solve, f"reset again {path.stem}": runner.resetAll}
            contenders[f"again {path.stem}"] = simulate  # the second of each has warm caches, as in a fit
    seconds = in_turn(contenders, rounds=15)
    ratios = [np.median(seconds[f"gos again {name}"] / seconds[f"again {name}"]) for name in names]
    ours = np.median([seconds[f"gos again {name}"] for name in names])
    workload = f"{len(names)} BioModels, one solve"
    report(workload, "gos over libroadrunner, median", f"{ours * 1e3:.2f} ms", f"{np.median(ratios):.2f}")
    report(workload, "gos over libroadrunner, worst", names[int(np.argmax(ratios))], f"{max(ratios):.2f}")
