"""Native code gives the interpreter's bits, and a run changes over to it only where that pays."""

import pickle
from functools import partial
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from helpers import case, ode

import gos
from gos import _kernels
from gos.engine.native import block, loop, machine
from gos.engine.native.build import Build
from gos.engine.runtime import back_ends
from gos.syntax.functions import FUNCTIONS

pytest.importorskip("llvmlite")

GROUPS = {"pi1": np.geomspace(1e-4, 1e4, 24), "pi2": np.geomspace(1e-4, 1e4, 23)}
RATES = {"k2": np.geomspace(1e5, 1e9, 9), "k3": np.geomspace(1, 1e6, 7)}
DOSES = {"k": np.geomspace(0.01, 1, 9), "k2": np.geomspace(1e-8, 1e-3, 5)}
PENDULUM = ode("y'' + c*y' + sin(a*y) = 0", ["y(0) = 1", "y'(0) = 0"], c=0.01, a=1)
DRAINING = ode("h' = -k*sqrt(h) - b*h", "h(0) = 1", k=1, b=0.1)
BLOWING_UP = ode("y' = a*y^2 + b", "y(0) = 1", a=1, b=0.1)
SPRINGS = gos.Model(
    [f"y{i}'' = k*(y{(i + 1) % 9} - 2*y{i}) - c*y{i}'/(1 + y{i}^2)" for i in range(9)],
    [text for i in range(9) for text in (f"y{i}(0) = {i}", f"y{i}'(0) = 0")],
    ["t"],
    [f"y{i}" for i in range(9)],
    {"k": 1, "c": 0.1},
)
SEVERAL = np.geomspace(0.1, 3, 37)


def projectile_map(small=2, **options):
    return gos.error_map(gos.load("projectile"), small, GROUPS, **options)


RUNS = {
    "a stop": projectile_map,
    "two stops, by variation": partial(projectile_map, 3, measure="variation"),
    "Verner's method": partial(gos.error_map, PENDULUM, "c", {"a": SEVERAL}, until=30),
    "from a time on": partial(gos.error_map, PENDULUM, "c", {"a": SEVERAL}, until=30, after=7, measure="variation"),
    "many states": partial(gos.error_map, SPRINGS, "c", {"k": SEVERAL}, until=3, after=1, measure="variation"),
    "both steppers": lambda: gos.error_map(gos.load("robertson"), "k3*B*C", RATES, until=100),
    "constraints": lambda: gos.error_map(gos.load("robertson"), "B'", RATES, until=100, measure="variation"),
    "doses": lambda: gos.error_map(case("tablets"), "k2*A^2", DOSES, until=200),
    "a narrow block": lambda: gos.error_map(case("tablets"), "k2*A^2", {"k": [0.1, 0.2, 0.3]}, until=200),
    "samples": lambda: gos.solve(case("tablets"), np.linspace(0, 100, 50), axes=DOSES),
    "rounding": lambda: gos.rounding_study(gos.load("projectile"), digits=range(2, 12), until="700 s"),
    "an edge": partial(gos.solve, DRAINING, [1, 5], axes={"k": SEVERAL}),
    "failures": partial(gos.error_map, BLOWING_UP, "b", {"a": SEVERAL}, until=1, max_steps=90),
    "cutoffs": lambda: gos.reduce_model(gos.load("enzyme"), "600 s", 1e-3, axes={"E0": [0.01, 0.02, 0.05]}).reduced,
}


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    """The modules that are compiled in the test."""
    back_ends._ledgers.cache_clear()
    monkeypatch.setattr(back_ends, "_failure", None)
    modules, compile_ = [], machine.compiled
    monkeypatch.setattr(machine, "compiled", lambda module, *rest: modules.append(module) or compile_(module, *rest))
    return modules


def both_ways(run, monkeypatch):
    results = []
    for mode in ("off", "on"):
        monkeypatch.setenv("GOS_NATIVE", mode)
        results.append(run())
    assert back_ends.obstacle() is None
    return results


@pytest.mark.filterwarnings("ignore::gos.GosWarning")
@pytest.mark.parametrize("name", RUNS)
def test_both_back_ends_give_the_same_bits(name, variant, compiled, monkeypatch):
    xr.testing.assert_identical(*both_ways(RUNS[name], monkeypatch))
    assert compiled


@pytest.mark.filterwarnings("ignore::gos.GosWarning")
@pytest.mark.parametrize("name", ["two stops, by variation", "both steppers", "doses", "samples", "cutoffs"])
def test_loops_over_the_states_give_the_same_bits(name, compiled, monkeypatch):
    monkeypatch.setattr(block, "_FEWEST_IN_A_LOOP", 1)
    xr.testing.assert_identical(*both_ways(RUNS[name], monkeypatch))
    assert any("br label %loop" in module.text for module in compiled)


@pytest.mark.filterwarnings("ignore::gos.GosWarning")
def test_every_function_gives_the_same_bits_at_ordinary_and_odd_values(variant, compiled, monkeypatch):
    terms = [f"{function}(a + x/1000)" for function in FUNCTIONS] + ["(a + x/1000)^b", "min(x, a)", "max(x, a)"]
    values = [0, 0.3, -0.7, 1.5, 720, -720, -800, 3e6, 1e-310, 1e308]
    for term in terms:
        model = ode(["x' = -x", f"y' = atan({term})*x"], ["x(0) = 1", "y(0) = 0"], a=1, b=1.7)
        run = partial(gos.solve, model, [1], axes={"a": values}, method="explicit", max_steps=200)
        xr.testing.assert_identical(*both_ways(run, monkeypatch))
    assert len(compiled) >= len(terms) - 3  # the rounding functions become switches, and share their code


def test_code_for_every_instruction_set_compiles(monkeypatch):
    """Whether this processor can run it or not."""
    programs, module_of = [], loop.module_of
    monkeypatch.setattr(loop, "module_of", lambda *given: programs.append(given) or module_of(*given))
    both_ways(RUNS["Verner's method"], monkeypatch)
    if "avx2" not in _kernels.available():
        pytest.skip("LLVM has only this processor's family")
    for program, build in programs:
        module = machine.llvm().parse_assembly(module_of(program, Build("avx512", 64, *build[2:])).text)
        module.verify()
        assembly = machine.target_machine("avx512").emit_assembly(module)
        assert "vrcp14pd" in assembly and "zmm" in assembly


def test_no_name_of_a_model_goes_into_the_code(compiled, monkeypatch):
    model = ode("secret' = -hidden*secret", "secret(0) = 1", hidden=1)
    both_ways(partial(gos.solve, model, [1], axes={"hidden": SEVERAL}), monkeypatch)
    assert compiled and not any("secret" in module.text or "hidden" in module.text for module in compiled)


def test_a_short_run_compiles_nothing(compiled, monkeypatch):
    monkeypatch.delenv("GOS_NATIVE", raising=False)
    projectile_map()
    assert not compiled


def test_a_run_that_will_be_long_changes_over_on_the_way(compiled, monkeypatch):
    axes = {"a": np.geomspace(0.1, 3, 300), "c": np.geomspace(1e-3, 1, 300)}
    run = partial(gos.error_map, PENDULUM, "c", axes, until=30, measure="variation", threads=2)
    monkeypatch.setenv("GOS_NATIVE", "off")
    interpreted = run()
    monkeypatch.setenv("GOS_NATIVE", "auto")
    monkeypatch.setattr(back_ends.Ledger, "would_pay", lambda ledger, ahead: ledger.seconds > 0 and ahead > 0)
    xr.testing.assert_identical(run(), interpreted)
    assert compiled


def test_compiling_pays_for_what_is_ahead_or_for_what_has_been_spent(runs):
    projectile_map()
    ledger = back_ends.Ledger(runs[0][0], "baseline", 16, False, False)
    ledger.seconds = 0.1
    assert ledger.would_pay(10) and not ledger.would_pay(0.3)
    ledger.seconds = 10
    assert ledger.would_pay(0)


def test_a_copy_of_a_program_finds_its_code(runs):
    projectile_map()
    program = runs[0][0]
    keys = [back_ends._ByContent(each) for each in (program, pickle.loads(pickle.dumps(program)))]
    assert keys[0] == keys[1] != back_ends._ByContent(program.about_the_mean)


def test_a_store_begun_with_one_back_end_is_finished_with_the_other(tmp_path, compiled, monkeypatch):
    pytest.importorskip("zarr")
    axes, store = {key: np.geomspace(1e-2, 1e2, 60) for key in GROUPS}, tmp_path / "map.zarr"
    run = partial(gos.error_map, gos.load("projectile"), 3, axes, store=store, measure="variation")
    monkeypatch.setenv("GOS_NATIVE", "off")
    whole = run().load()
    (store / "status" / "c" / "1" / "0").unlink()
    monkeypatch.setenv("GOS_NATIVE", "on")
    xr.testing.assert_identical(run().load(), whole)
    assert compiled


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (partial(mock.patch.object, back_ends, "_is_installed", lambda: False), "llvmlite is not installed"),
        (partial(mock.patch.object, machine, "llvm", side_effect=OSError("no library")), "OSError: no library"),
    ],
)
def test_without_llvmlite_the_run_goes_on_and_info_says_why(fault, reason, cli, monkeypatch):
    expected = projectile_map()
    with fault():
        assert reason in cli("info")
        monkeypatch.setenv("GOS_NATIVE", "on")
        with pytest.warns(gos.GosWarning, match=reason):
            xr.testing.assert_identical(projectile_map(), expected)


def test_code_that_gives_other_results_is_never_used(monkeypatch):
    expected, inverse = projectile_map(), block.rough_inverse
    monkeypatch.setattr(block, "rough_inverse", lambda x: inverse(x) * 1.001)
    monkeypatch.setenv("GOS_NATIVE", "on")
    with pytest.warns(gos.GosWarning, match="other results than the interpreter"):
        xr.testing.assert_identical(projectile_map(), expected)


def test_an_unknown_mode_is_refused(cli, monkeypatch):
    monkeypatch.setenv("GOS_NATIVE", "fast")
    assert "auto, on or off" in cli("info", code=2)
    with pytest.raises(gos.GosError, match="GOS_NATIVE is 'fast'"):
        projectile_map()
