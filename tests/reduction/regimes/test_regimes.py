"""Regimes, against the paper's thresholds and textbook limits."""

import itertools
import math

import numpy as np
import pytest
from helpers import case, ode, variation_errors

import gos


def holding(model):
    return {regime.equations[0]: regime for regime in gos.regimes(model) if regime.holds}


def test_the_projectiles_ranges(projectile):
    singles = [regime for regime in gos.regimes(projectile) if len(regime.small) == 1]
    (regime,) = (regime for regime in singles if regime.holds)
    assert (regime.small, regime.equations, regime.terms) == (("lambda2",), ["y'' = -g"], ["y in equation 1"])
    for name, unit, ends in (
        ("h0", "mm", (3.2235, 3223.5)),
        ("v0", "m/s", (0.55697, 17.613)),
        ("R", "m", (68.347, math.inf)),
    ):
        assert [end.m_as(unit) for end in regime.ranges[name]] == pytest.approx(ends, rel=1e-4)
    assert str(regime.ranges["R"][0].units) == "kilometer"
    assert [regime.margin for regime in singles] == sorted((regime.margin for regime in singles), reverse=True)
    failing = next(regime for regime in singles if regime.small == ("lambda4",))
    assert [inequality.coefficient for inequality in failing.failing] == ["lambda2", "lambda3"]
    assert failing.ranges["v0"] is None
    assert gos.regimes(projectile)[0].conditions == ["y(0) = 0", "y'(0) = 0"]


@pytest.mark.parametrize(
    ("name", "values", "reduced", "lost"),
    [
        ("michaelis_menten", {}, "S' = -k_cat*E*S/K", None),
        ("michaelis_menten", {"S0": "1 M"}, "S' = -k_cat*E", None),
        ("oscillator", {}, "m*u'' + k*u = F*cos(w*t)", None),
        ("oscillator", {"b": 500, "w": 0.1}, "b*u' + k*u = F*cos(w*t)", ("u'(0) = 0",)),
        ("logistic", {}, "N' = r*N", None),
        ("advection_diffusion", {}, "diff(c, t) + U*diff(c, x) = 0", ("c = 0 at x = L",)),
        ("navier_stokes", {}, "rho*diff(u, t) = -grad(p) + mu*laplacian(u)", None),
    ],
)
def test_textbook_limits(name, values, reduced, lost):
    regime = holding(gos.load(name).with_values(**values))[reduced]
    assert (regime.singular, regime.lost_conditions) == (lost is not None, lost or ())
    assert gos.generalized_scaling(regime.scaling.model, regime.small).holds


def test_steady_stokes_flow_drops_the_reference_and_another_term():
    flow = gos.load("navier_stokes")
    model = gos.Model(
        flow.equations, ["u = U*sin(w*t) at z = L"], flow.independent, flow.unknowns, {**flow.parameters, "w": "1 1/s"}
    )
    regime = holding(model)["0 = -grad(p) + mu*laplacian(u)"]
    assert (len(regime.small), regime.singular) == (2, True)


@pytest.mark.parametrize("parameter", ["k_on", "k_off", "k_cat", "S0"])
def test_ranges_end_where_the_regime_does_also_inside_derived_parameters(parameter):
    model = gos.load("michaelis_menten")
    ends = [end.magnitude for end in holding(model)["S' = -k_cat*E*S/K"].ranges[parameter]]
    for end, inward in zip(ends, (1.0001, 0.9999), strict=True):
        for factor, holds in ((inward, True), (1 / inward, False)) if 0 < end < math.inf else ():
            assert gos.generalized_scaling(model.with_values(**{parameter: end * factor}), 2).holds == holds
    assert ends != [0, math.inf] or parameter == "k_cat"


def test_the_largest_set_among_many_terms():
    count = 12
    equations = [f"y{i}' = -k*y{i}/(1 + y{i}/K{i}) + a{i}*y{(i + 1) % count}" for i in range(count)]
    values = {f"a{i}": 1e-5 if i % 3 == 0 else 1.2 for i in range(count)} | {
        f"K{i}": (1, 1e4, 1e-4)[i % 4 % 3] for i in range(count)
    }
    saturated = [i for i in range(count) if values[f"K{i}"] < 1]
    equations = [text.replace("-k*", f"-k/K{i}*") if i in saturated else text for i, text in enumerate(equations)]
    found = gos.regimes(ode(equations, [f"y{i}(0) = c" for i in range(count)], k=1, c=1, **values))
    outliers = sum(not 0.1 < value < 10 for value in values.values())
    (natural,) = (regime for regime in found if regime.holds and len(regime.small) == outliers)
    assert sum(name.startswith("1/") for name in natural.small) == len(saturated)
    assert natural.equations[:3] == ["y0' = -k*y0/(1 + y0/K0)", "y1' = -k*y1 + a1*y2", "y2' = -k + a2*y3"]


@pytest.mark.parametrize("seed", range(8))
def test_no_subset_is_larger_than_the_largest_found(seed):
    rng = np.random.default_rng(seed)
    products = {f"lambda{i}": f"p{i}*x^({a})*y^({b})" for i, (a, b) in enumerate(rng.integers(-1, 3, (7, 2)), 1)}
    system = gos.System(["x", "y"], {f"p{i}": 10.0 ** -rng.choice([0, 0.1, 4]) for i in range(1, 8)}, products)
    subsets = (subset for size in range(2, 6) for subset in itertools.combinations(range(1, 8), size))
    scalings = (gos.constrained_scaling(system, subset) for subset in subsets)
    expected = max((len(s.small) for s in scalings if s.holds and not s.limited), default=0)
    found = gos.regimes(system)
    assert (found.complete, max((len(r.small) for r in found if r.holds and len(r.small) > 1), default=0)) == (
        True,
        expected,
    )


def test_a_reduction_that_leaves_nothing_to_drive_the_model_is_marked():
    assert {r.small: r.trivial for r in gos.regimes(gos.load("logistic")) if r.holds} == {
        ("lambda2",): False,
        ("lambda3",): True,
    }


def test_over_parametrisation():
    found = gos.regimes(
        ode("y' = -(k1 + k2)*y + a*b*y^2 + k1*y*y0/(y + K)", "y(0) = y0", k1=1, k2=2, a=3, b=4, y0=5, K=6)
    )
    assert (found.combinations, found.together) == (3, [("a", "b")])
    sir = gos.regimes(gos.load("sir"))
    assert (sir.combinations, sir.together) == (2, [("beta", "gamma"), ("N", "I0")])


def test_regimes_without_values_give_inequalities_only():
    found = gos.regimes(gos.Model(["N' = r*N*(1 - N/K)"], ["N(0) = N0"], ["t"], ["N"], ["r", "K", "N0"]))
    regime = next(regime for regime in found if regime.small == ("lambda2",))
    assert (regime.holds, str(regime.inequalities[0])) == (None, "pi1 <= 0.01")
    assert "missing" in str(found)


def test_a_confirmed_regime_has_the_error_and_the_span_that_scipy_finds():
    model = ode("N' = r*N*(1 - N/K)", "N(0) = N0", r=1, K=1e6, N0=1)
    growth = gos.regimes(model)[0]
    assert (growth.confirmed, growth.equations) == (True, ["N' = r*N"])

    def error_until(end):
        times = np.linspace(0, end, 4001)
        return variation_errors(1e6 / (1 + (1e6 - 1) * np.exp(-times)), np.exp(times), times)[0]

    assert growth.error == pytest.approx(error_until(growth.scaling.scales["t"]), rel=0.01)
    assert error_until(growth.span) <= 0.1 < error_until(1.2 * growth.span)


def test_the_oregonators_regimes_hold_but_are_refuted():
    found = gos.regimes(case("oregonator"))
    too_large = [regime for regime in found if regime.holds and regime.scaling.scales["Z"].m_as("M") > 10]
    assert too_large and all(regime.confirmed is False for regime in too_large)
    assert str(found).count("refuted") == sum(regime.holds for regime in found)
    assert "Reduced" not in str(found) and "Reduced" in found.to_text(len(found))


def test_a_regime_is_refuted_if_an_unknown_never_nears_its_scale():
    """Its error is tiny, but y stops long before it reaches the scale that its equation suggests."""
    model = ode("y' = a - k*y - b*y^2", "y(0) = 0", stop=["y >= 1e-3"], a=1, k=1, b=1e-6)
    regime = next(regime for regime in gos.regimes(model) if regime.equations == ["y' = a - k*y"])
    assert (regime.holds, regime.confirmed) == (True, False) and regime.error < 1e-10
    assert "y stays below 0.001, but its scale is 1" in str(regime)


def test_a_conservation_law_takes_the_place_of_an_equation_that_would_stand_twice():
    first = gos.regimes(case("enzyme"))[0]
    assert set(first.terms) == {"E' in equation 2", "C' in equation 3"} and first.accurate
    assert "E' + C' = 0" in first.equations


def test_the_regimes_of_a_pde_are_unchecked():
    found = gos.regimes(gos.load("navier_stokes"))
    assert {(regime.confirmed, regime.error, regime.span) for regime in found} == {(None, None, None)}
    assert "unchecked" in str(found)


def test_the_default_report_of_a_large_model_fits_on_two_screens():
    assert len(str(gos.regimes(case("hires"))).splitlines()) <= 110


def test_a_melting_front_is_quasi_steady_before_it_is_frozen():
    found = gos.regimes(case("stefan").shifted())
    assert found[0].equations[0] == "0 = k*diff(T, x, 2)"
    assert "is free, so only the ratios" in str(found[0])
    assert "from 0 degC to" in str(found[0])


def test_a_regime_that_leaves_only_the_rate_of_a_sum_is_tested():
    model = gos.Model(["x'' = x'", "y' = x''"], ["x(0) = 0", "x'(0) = 1", "y(0) = 0"], ["t"], ["x", "y"], {})
    assert any(regime.error is not None for regime in gos.regimes(model))


def test_what_is_accurate_leads_with_its_one_sided_condition():
    equations = ["A' = -k1*A*M + km1*As*M", "As' = k1*A*M - km1*As*M - k2*As"]
    model = ode(equations, ["A(0) = A0", "As(0) = 0"], k1=10, km1=1e10, k2=1e7, M=1e-4, A0=1e-5)
    regimes = gos.regimes(model)
    assert regimes[0].accurate and not regimes[0].holds and "As' in equation 2" in regimes[0].terms
    assert "It holds where k1*M/(km1*M + k2) <=" in "".join(str(regimes).splitlines()[:6])


def test_the_span_decides_what_is_accurate(projectile):
    def is_accurate(until):
        return next(each.accurate for each in gos.regimes(projectile, until=until) if each.small == ("lambda2",))

    assert is_accurate("10 s") and not is_accurate("850 s")


def test_a_legend_names_terms(projectile):
    figure = gos.plot(gos.regimes(projectile))
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    assert any("g*R^2/(y + R)^2 small" in text.get_text() for legend in legends for text in legend.get_texts())


def test_a_regime_that_holds_only_early_is_named_in_the_lead():
    lead = str(gos.regimes(gos.load("projectile"))).partition("Groups")[0]
    assert "Without y in equation 1" in lead.partition("but not over all of that time")[2]
