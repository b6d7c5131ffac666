"""Every option of a comparison works on both kinds of model, or is refused by name."""

import inspect
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from helpers import ode, squared_error, variation_errors

import gos

DEFINITIONS = {"loss": "a*u^2"}
PARAMETERS = {"a": 1e-3, "k": 1}
MODELS = {
    "ode": gos.Model(["u' = -k*u - loss"], ["u(0) = 1"], ["t"], ["u"], PARAMETERS, definitions=DEFINITIONS),
    "field": gos.Model(
        ["diff(u, t) = k*diff(u, x, 2) - loss"],
        ["u(x, 0) = sin(pi*x)", "u(0, t) = 0", "u(1, t) = 0"],
        ["x", "t"],
        ["u"],
        PARAMETERS,
        definitions=DEFINITIONS | {"flux": "-k*diff(u, x)", "outflow": "-k*diff(u, x)(1, t)"},
    ),
}
AXES = {"k": [0.5, 1, 2]}
# A value for each option that is not its default.
VALUES = {
    "tolerance": "3%",
    "observe": "loss",
    "axes": {"k": [0.8, 1.3]},
    "points": {"a": [1e-3, 2e-3]},
    "adaptive": True,
    "horizon": 0.5,
    "after": 0.05,
    "measure": "size",
    "algebraic": True,
    "time_limit": 600,
    "spread": 2,
    "rtol": 3e-4,
    "atol": 1e-8,
    "max_step": 0.01,
    "max_steps": 5000,
    "method": "explicit",
    "threads": 2,
    "progress": False,
    "scaling": "gos",
    "digits": 12,
    "mode": "significant",
    "positions": [0.25, 0.5],
}
CALLS = {
    gos.solve: {"times": [0.3]},
    gos.error_map: {"small": "a", "axes": AXES, "until": 0.3},
    gos.reduce_model: {"until": 0.3},
    gos.validity: {"small": "a", "until": 0.3},
}
SET_BY_THE_TEST = ("model", "times", "until", "small", "reduced", "store", "executor")
REFUSED = {
    ("ode", "positions"): "takes no positions",
    ("field", "method"): "implicit stepper; use method",
    ("field", "atol"): "atol",
    ("field", "scaling"): "scaling is for initial-value problems",
    ("field", "digits"): "digits is for initial-value problems",
    ("field", "max_step"): "max_step is for initial-value problems",
}
OPTIONS = [
    (function, option)
    for function in CALLS
    for option in inspect.signature(function).parameters
    if option not in SET_BY_THE_TEST
]


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(("function", "option"), OPTIONS, ids=lambda value: getattr(value, "__name__", value))
def test_an_option_works_or_is_refused_by_name(kind, function, option):
    arguments = CALLS[function] | {option: VALUES[option]} | ({"until": None} if option == "horizon" else {})
    if refusal := REFUSED.get((kind, option)):
        with pytest.raises((gos.GosError, gos.GosWarning), match=refusal):
            function(MODELS[kind], **arguments)
        return
    result = function(MODELS[kind], **arguments)
    if isinstance(result, xr.Dataset):
        assert not result.status.any() and all(np.isfinite(result[key]).all() for key in result if key != "check")
    elif function is gos.reduce_model:
        assert result.error <= result.tolerance and "u" in result.model.unknowns and str(result)
    else:
        assert result.conditions and str(result)


@pytest.mark.parametrize("kind", MODELS)
def test_a_map_may_be_stored_or_run_elsewhere(kind, tmp_path):
    pytest.importorskip("zarr")
    usual = gos.error_map(MODELS[kind], **CALLS[gos.error_map]).error
    with ThreadPoolExecutor(2) as executor:
        found = gos.error_map(MODELS[kind], **CALLS[gos.error_map], store=tmp_path / "map.zarr", executor=executor)
    np.testing.assert_array_equal(found.error, usual)


def test_a_reduction_of_a_field_follows_rtol_and_not_the_threads():
    def error(**options):
        return gos.reduce_model(MODELS["field"], 0.3, axes=AXES, **options).error

    assert error(threads=1) == error(threads=2) != error(rtol=1e-5) == pytest.approx(error(), rel=0.02)


@pytest.mark.parametrize(("text", "squared"), [("3%", 9e-4), (" 0.5 %", 2.5e-5), ("2,5%", 6.25e-4), ("1e1%", 0.01)])
def test_a_tolerance_in_per_cent_is_a_root_mean_square(text, squared):
    assert gos.reduce_model(MODELS["ode"], 1, text).tolerance == squared


@pytest.mark.parametrize("text", ["3", "-3%", "0%", "%", "three%", "1,000%", "1e999%"])
def test_other_text_is_no_tolerance(text):
    with pytest.raises(gos.GosError, match='tolerance must be a difference such as "3%"'):
        gos.reduce_model(MODELS["ode"], 1, text)


@pytest.mark.parametrize("command", ["reduce", "validity", "phases", "report"])
def test_each_command_takes_per_cent(command, cli):
    arguments = [command, "projectile", "--until", "0.5 s", *(["-o", "page.html"] if command == "report" else [])]
    assert cli(*arguments, "--tolerance", "3%") == cli(*arguments, "--tolerance", "9e-4")


TIMES = np.linspace(0, 2, 2001)


def test_the_error_of_a_definition_is_that_of_its_formula_on_each_solution():
    keys = {"definitions": {"rate": "V*S/(K + S)", "heat": "3*rate"}}
    model = gos.Model(["S' = -rate"], ["S(0) = 1"], ["t"], ["S"], {"V": 20, "K": 20}, **keys)
    full, linear = gos.solve(model, TIMES).heat.values, 3 * np.exp(-TIMES)
    found = gos.error_map(model, "S", {"V": [20]}, until=2, observe="heat").error.item()
    assert found == pytest.approx(squared_error(full, linear, TIMES), rel=1e-3)
    reduction = gos.reduce_model(model, 2, "10%", observe="heat")
    assert reduction.errors["heat"] == pytest.approx(variation_errors(full, linear, TIMES)[0], rel=1e-3)
    np.testing.assert_allclose(gos.solve(reduction.model, TIMES).heat, linear, 1e-6)
    assert gos.validity(model, "S", until=2, observe="heat").error == pytest.approx(reduction.errors["heat"], rel=1e-3)
    assert list(gos.phases(model, 2, observe="heat"))


@pytest.mark.parametrize("kind", MODELS)
def test_a_definition_vanishes_with_its_parameter(kind):
    with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
        found = gos.error_map(MODELS[kind], "a", AXES, until=0.3, observe="loss")
    np.testing.assert_allclose(found.error, 1, 1e-6)


@pytest.mark.parametrize("name", ["flux", "outflow"])
def test_the_error_of_a_flux_agrees_with_two_solutions(name):
    model, times, places = MODELS["field"], np.linspace(0, 0.3, 601), np.linspace(0, 1, 201)
    full, reduced = (
        gos.solve(each, times, positions=places, observe=name)[name].fillna(0)
        for each in (model.with_values(a=1), model.with_values(a=0))
    )
    expected = ((full - reduced) ** 2).integrate(full.dims) / (full**2).integrate(full.dims)
    found = gos.error_map(model, "a", {"a": [1]}, until=0.3, observe=name).error.item()
    assert found == pytest.approx(expected.item(), rel=0.02)


def test_what_only_an_observed_definition_needs_stays():
    keys = {"definitions": {"shown": "y^2"}}
    model = gos.Model(
        ["x' = -x", "y' = x - y", "z' = y"], ["x(0) = 1", "y(0) = 0", "z(0) = 0"], ["t"], list("xyz"), **keys
    )
    assert list(gos.reduce_model(model, 3, observe="shown").model.unknowns) == ["x", "y"]


def warm_body():
    """It starts 0.01 above the air, and so varies by far less than a thousandth of its size."""
    return ode("T' = -k*(T - Ta) - a*(T - Ta)^2", "T(0) = T0", k=1, a=3, Ta=293, T0=293.01)


def test_variation_means_the_same_in_a_map_and_in_the_conditions():
    model, times = warm_body(), np.linspace(0, 3, 3001)
    full = gos.solve(model, times, rtol=1e-13)["T"].values - 293
    expected = variation_errors(full, 0.01 * np.exp(-times), times)[0]
    options = {"until": 3, "measure": "variation"}
    assert gos.error_map(model, "a", {"k": [1]}, rtol=1e-10, **options).error.item() == pytest.approx(expected, 0.01)
    assert gos.validity(model, "a", **options).error == pytest.approx(expected, 0.05)


def test_a_store_that_was_begun_without_levels_is_finished_without_them(tmp_path):
    zarr = pytest.importorskip("zarr")
    path, model = tmp_path / "map.zarr", warm_body()
    options = {"small": "a", "axes": {"k": [1]}, "until": 3, "measure": "variation", "rtol": 1e-10, "store": path}
    with_levels = gos.error_map(model, **options).error.values.item()
    del zarr.open_group(path, use_consolidated=False).attrs["levels"]
    (path / "status" / "c" / "0").unlink()
    without = gos.error_map(model, **options)
    assert "levels" not in without.attrs and without.error.values.item() < with_levels / 1000
