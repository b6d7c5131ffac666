"""Inputs that are read at their own times, and inputs with very many rows."""

import numpy as np
import pytest

import gos


def driven(times, values, interpolation, shown="q", unit="h"):
    inputs = {"q": {"unit": "", "times": times, "values": values, "interpolation": interpolation}}
    parameters = {"tau": "0.5 h", "a": 1e-3, "lag": "0.6 h"}
    keys = {"inputs": inputs, "definitions": {"shown": shown}}
    return gos.Model(["x' = (q - x - a*x^3)/tau"], ["x(0) = 0"], {"t": unit}, {"x": ""}, parameters, **keys)


@pytest.mark.parametrize("unit", ["s", "h"])
@pytest.mark.parametrize("step", [0.3, 0.1, 1 / 3, 0.07])
def test_a_held_input_has_each_value_at_its_time(step, unit):
    times, values = step * np.arange(30), np.arange(30.0) ** 2
    np.testing.assert_allclose(gos.solve(driven(times, values, "previous", unit=unit), times).shown, values)


def test_so_it_has_when_it_is_read_later():
    times, values = 0.3 * np.arange(30), np.arange(30.0) + 1
    found = gos.solve(driven(times, values, "previous", "q(t - lag)"), times[2:]).shown
    np.testing.assert_allclose(found, values[:-2])


def test_a_definition_counts_periods_as_the_equations_do():
    model = gos.Model(
        ["x' = 1"], ["x(0) = 0"], {"t": "min"}, {"x": "min"}, {"p": "0.7 min"}, definitions={"n": "floor(t/p)"}
    )
    np.testing.assert_array_equal(gos.solve(model, 0.7 * np.arange(60)).n, np.arange(60))


@pytest.mark.parametrize(("rows", "interpolation"), [(87_600, "linear"), (120_000, "previous"), (105_000, "cubic")])
def test_the_rows_of_an_input_do_not_use_up_the_steps(rows, interpolation):
    times = np.arange(rows, dtype=float)
    model = driven(times, 1 + np.sin(times / 3.8) + np.random.default_rng(0).uniform(0, 1, rows), interpolation)
    errors = gos.error_map(model, "a", {"a": [1e-4, 1e-3]}, until=times[-1]).error.values
    assert errors[1] / errors[0] == pytest.approx(100, rel=0.1)
