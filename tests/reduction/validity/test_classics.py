"""The textbooks' reductions, small parameters and slow times, and the measured limits checked with SciPy."""

import warnings
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from by_scipy import Solver, TooLongError, own_values, value_of
from classics import CLASSICS
from helpers import fine_times, in_si, variation_errors

import gos

HARD_TO_COVER = {"slow predator", "malaria"}  # their conditions keep well away from a fold, and from a threshold
SAMPLES = 30


@cache
def reduced(name):
    classic = CLASSICS[name]
    return gos.reduce_model(classic.model, classic.until, classic.tolerance, after="layer")


def table_in_si(model, **options):
    table, own = gos.sample(model, **options), own_values(model)
    declared = {name: float(str(value).split()[0]) for name, value in model.parameters.items()}
    return {name: table[name].to_numpy() * own[name] / declared[name] if name in table else own[name] for name in own}


@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_gets_its_model_and_its_slow_time(name):
    classic, reduction = CLASSICS[name], reduced(name)
    assert sum(equation.split("=")[0].count("'") for equation in reduction.law) == classic.odes
    own = own_values(classic.model)
    assert 0.8 < value_of(reduction.validity.time_scale, own) / value_of(classic.slow_time, own) < 1.25


@pytest.mark.parametrize("name", CLASSICS)
def test_the_conditions_keep_the_textbooks_parameter_small(name):
    """An equivalent or a sharper form is right too, so it is tested by what it implies, far from the model's values."""
    classic, validity = CLASSICS[name], reduced(name).validity
    values = table_in_si(classic.model, count=2**15, spread=300)
    inside = np.all([np.abs(value_of(c.formula, values)) <= c.limit for c in validity.conditions], axis=0)
    for small in classic.small:
        sizes = np.abs(value_of(small, values))
        assert inside.sum() > 100 and np.quantile(sizes[inside], 0.9) < 3
        assert np.quantile(sizes[inside], 0.98) < 0.2 * np.quantile(sizes, 0.98) or sizes.max() < 3


@pytest.mark.parametrize("name", CLASSICS)
def test_the_limits_miss_little_and_cover_much(name):
    validity = reduced(name).validity
    assert validity.missed <= 0.05
    assert validity.covered >= (0.2 if name in HARD_TO_COVER else 0.5)


@pytest.mark.parametrize("name", CLASSICS)
def test_scipy_finds_the_same_on_other_samples(name):
    """The error counts over the last nine tenths of the span, since no layer is longer than a tenth."""
    classic, reduction = CLASSICS[name], reduced(name)
    validity, table = reduction.validity, table_in_si(classic.model, count=SAMPLES, seed=77)
    solvers, errors, inside = (Solver(classic.model), Solver(reduction.model)), [], []
    for i in range(SAMPLES):
        values = {key: np.broadcast_to(column, SAMPLES)[i] for key, column in table.items()}
        until = validity.horizon * abs(value_of(validity.time_scale, values))
        with suppress(TooLongError), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            (end, full), (other_end, smaller) = (solver.solve(values, until) for solver in solvers)
            times = fine_times(0, min(end, other_end))
            ours, theirs = ([each(times)[key] for key in classic.model.unknowns] for each in (full, smaller))
            errors.append(variation_errors(ours, np.where(times >= 0.1 * times[-1], theirs, ours), times).max())
            inside.append(all(abs(value_of(c.formula, values)) <= c.limit for c in validity.conditions))
    excesses, inside = np.array(errors) / classic.tolerance, np.array(inside)
    assert inside.sum() >= 2 and np.sum(~(excesses[inside] <= 3)) <= 1
    assert inside[excesses <= 1].mean() >= (0.15 if name in HARD_TO_COVER else 0.5)


@pytest.mark.parametrize("name", CLASSICS)
def test_the_error_at_the_models_own_values_is_scipys(name):
    classic, reduction = CLASSICS[name], reduced(name)
    values, until = own_values(classic.model), in_si(classic.until)
    (end, full), (other_end, smaller) = (Solver(m).solve(values, until) for m in (classic.model, reduction.model))
    times = fine_times(until * reduction.after / float(classic.until.split()[0]), min(end, other_end))
    ours, theirs = ([each(times)[key] for key in classic.model.unknowns] for each in (full, smaller))
    assert reduction.validity.error == pytest.approx(variation_errors(ours, theirs, times).max(), rel=0.1, abs=1e-9)
