"""Rounding, the rounded integrator and the rounding study."""

import math

import numpy as np
import pytest
from helpers import ode
from scipy.integrate import RK45, simpson

import gos
from gos._kernels.codes import Status


def same_bits(found, expected):
    return np.array_equal(found.view(np.uint64), np.array(expected).view(np.uint64))


@pytest.fixture(scope="module")
def samples():
    """A million values of all magnitudes with their digits, then ties and their neighbours."""
    rng = np.random.default_rng(0)
    digits = rng.integers(0, 21, 1_000_000)
    decades = np.where(
        rng.random(digits.size) < 0.9, rng.uniform(-3, 18, digits.size) - digits, rng.uniform(-320, 307, digits.size)
    )
    values = rng.normal(size=digits.size) * 10**decades
    tie_digits = rng.integers(0, 21, 40_000)
    ties = (np.floor(10 ** rng.uniform(0, 16, tie_digits.size)) + 0.5) / 10.0**tie_digits
    exact_ties = rng.integers(1, 2**20, tie_digits.size) / 2.0 ** (tie_digits + 1)
    near = np.r_[ties, -np.nextafter(ties, 0), np.nextafter(ties, np.inf), exact_ties]
    values, digits = np.r_[values, near], np.r_[digits, np.tile(tie_digits, 4)]
    return values, digits, list(map(round, values.tolist(), digits.tolist()))


def test_decimals_equal_pythons_round(samples, variant):
    values, digits, expected = samples
    assert same_bits(gos.round_decimals(values, digits), expected)
    assert gos.round_decimals(16.055, 2) == 16.05
    passing = [1e300, -1.7e308, 2.0**53 + 2, math.inf, -math.inf, math.nan, -0.0]
    assert same_bits(gos.round_decimals(passing, 20), passing)


def test_significant_digits_equal_pythons_formatting(samples, variant):
    powers = 10.0 ** np.arange(-30, 31)
    ties = np.outer(np.arange(15, 1000, 10), 10.0 ** np.arange(-5, 18)).ravel()
    edges = np.r_[powers, np.nextafter(powers, 0), ties, np.nextafter(ties, 0), 0.0, math.inf, 5e-324]
    values = np.r_[samples[0][::10], np.tile(edges, 3)]
    digits = np.r_[samples[1][::10] + 1, np.repeat([1, 2, 16], len(edges))]
    expected = [float(f"{x:.{n - 1}e}") for x, n in zip(values.tolist(), digits.tolist(), strict=True)]
    assert same_bits(gos.round_significant(values, digits), expected)


def rounded_by_hand(rhs, y0, step, count, rounded):
    """Fixed steps of the same pair, from SciPy's tableau. Returns the values at the middle and end of each."""
    y, outputs = [rounded(value) for value in y0], []
    for _ in range(count):
        rates = []
        for weights in [*RK45.A, RK45.B]:
            stage = [
                rounded(y[i] + step * sum(w * k[i] for w, k in zip(weights, rates, strict=False)))
                for i in range(len(y))
            ]
            rates.append([rounded(rate) for rate in rhs(*stage)])
        # The dense output passes through the rounded end of the step.
        slopes = [step * k[0] for k in rates]
        drift = stage[0] - y[0] - sum(w * k for w, k in zip(RK45.B, slopes, strict=False))
        middle = y[0] + sum(k * p @ 0.5 ** np.arange(1, 5) for k, p in zip(slopes, RK45.P, strict=True)) + drift / 2
        outputs += [rounded(float(middle)), stage[0]]
        y = stage
    return outputs


@pytest.mark.parametrize(("mode", "digits"), [("decimals", 3), ("decimals", 6), ("decimals", 9), ("significant", 4)])
def test_the_kernel_agrees_with_plain_python(mode, digits, variant):
    def rounded(x):
        return round(float(x), digits) if mode == "decimals" else float(f"{x:.{digits - 1}e}")

    values = {"g": 0.7654321987, "c": 0.0123456789, "h": 1.23456789123, "v": 0.31415926535}
    model = gos.Model(
        ["y'' = -g/(1 + c*y)^2"], ["y(0) = h", "y'(0) = v"], ["t"], ["y"], values, scales={"t": "1", "y": "1"}
    )
    g, c, h, v = map(rounded, values.values())
    step = 0.1234567
    expected = rounded_by_hand(lambda y, speed: (speed, -g / (1 + c * y) ** 2), (h, v), step, 20, rounded)
    found = gos.solve(model, np.arange(1, 41) * step / 2, digits=digits, mode=mode, rtol=0.5, atol=1, max_step=step)
    assert found.y.values.tolist() == expected


def test_the_study_matches_the_independent_table(projectile, variant):
    study = gos.rounding_study(projectile, [4, 6, 7, 8, 9], until="700 s")
    table = {
        "gos": [1.7e-2, 6.4e-5, 1.3e-5, 1.2e-6],
        "lambda1=lambda3=1": [4.68e-2, 4.68e-2, 1.79e-2, 1.22e-3, 8.05e-5],
        "lambda3=lambda4=1": [4.68e-2, 4.68e-2, 1.79e-2, 1.22e-3, 8.05e-5],
        "lambda1=lambda4=1": [4.68e-2, 4.68e-2, 4.68e-2, 1.62e-2, 6.54e-5],
    }
    for label, errors in table.items():
        assert study.error.sel(scaling=label).values[: len(errors)] == pytest.approx(errors, rel=0.3)
    own, *classical = study.error.sel(digits=9).values
    assert own <= min(3e-7, min(classical) / 10, max(classical) / 100)
    assert study.variability.sel(scaling="gos") == pytest.approx(39876, rel=1e-4)


def test_very_few_digits_end_with_a_status(projectile):
    with pytest.warns(gos.GosWarning, match="stalled"):
        study = gos.rounding_study(projectile, range(3), until="700 s")
    assert set(study.status.values.flat) == {Status.OK, Status.STEP_BUDGET}
    assert (study.error.isnull() == (study.status > 0)).all()


@pytest.mark.parametrize(
    ("name", "until", "axis"), [("oscillator", 4, {"F": [1, 40]}), ("michaelis_menten", 50, {"k_cat": [50, 200]})]
)
@pytest.mark.parametrize("mode", ["decimals", "significant"])
def test_the_study_is_its_definition_on_other_models(name, until, axis, mode):
    model, times = gos.load(name), np.linspace(0, until, 1001)
    study = gos.rounding_study(model, [5, 12], until=until, axes=axis, mode=mode, max_steps=10**5)
    exact = gos.solve(model, times, axis, rtol=1e-12).to_dataarray().values
    for label in study.scaling.values[:2]:
        rounded = gos.solve(model, times, axis, scaling=str(label), digits=5, mode=mode).to_dataarray().values
        ratio = np.divide(abs(rounded - exact), abs(exact), out=np.zeros_like(exact), where=exact != 0)
        expected = (simpson(ratio, x=times) / until).max(axis=0)
        assert study.error.sel(scaling=label, digits=5).values == pytest.approx(expected, rel=0.2)


def test_a_large_model_is_compared_with_the_best_few():
    chain = ode(
        [f"y{i}' = a*y{(i - 1) % 12} - b*y{i}*{i + 1}" for i in range(12)],
        [f"y{i}(0) = {i + 2}" for i in range(12)],
        a=1,
        b=0.3,
    )
    study = gos.rounding_study(chain, [12], until=1)
    assert study.sizes["scaling"] == 6
    assert "best 5" in study.attrs["classical"]
    assert (study.error < 1e-4).all()


def test_a_study_ends_where_the_reference_stops():
    ball = ode("y'' = -g", ["y(0) = h", "y'(0) = 0"], "y <= 0", g=2, h=9)
    study = gos.rounding_study(ball, [10], until=50)
    assert float(study.end) == pytest.approx(3)
    assert (study.error < 1e-8).all()


@pytest.mark.parametrize("digits", [-1, 23, 1.5, "two", None])
def test_bad_digits(digits):
    with pytest.raises(gos.GosError, match="digits"):
        gos.round_decimals([1.0], digits)
