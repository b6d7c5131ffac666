"""Phases, against the literature and SciPy."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import case, fine_times, from_file_by_scipy, ode, variation_errors

import gos


@pytest.fixture(scope="module")
def drug_phases():
    return gos.phases(case("drug_target"), "3000 h")


def test_the_four_phases_of_a_drug_and_its_target(drug_phases):
    binding, saturated, switch, tail = drug_phases
    assert (binding.start, tail.end) == (0, 3000)
    assert all(first.end == second.start for first, second in pairwise(drug_phases))
    assert 0.2 < binding.end < 0.5 and 900 < saturated.end < 1100 < switch.end < 1600
    assert binding.model.equations == ("R' = -kon*L*R",)
    assert saturated.reduction.steady == ["R"]
    assert tail.model.equations == ("R' = kin - kout*R", "RL' = -keRL*RL")
    assert binding.scaling.scales["t"].m_as("h") == pytest.approx(1 / (0.091 * 300), rel=0.05)
    assert tail.scaling.scales["t"].m_as("h") == pytest.approx(1 / 0.003, rel=0.05)


def test_each_phases_file_follows_the_full_model(drug_phases, tmp_path):
    for phase in drug_phases:
        times = 3600 * fine_times(phase.start, phase.end)
        phase.model.save(tmp_path / "phase.toml")
        reduced = from_file_by_scipy(gos.load(tmp_path / "phase.toml"), times)
        full = from_file_by_scipy(case("drug_target"), np.unique(np.r_[0, times]))
        errors = [variation_errors(values[-len(times) :], reduced[name], times) for name, values in full.items()]
        assert np.max(errors) == pytest.approx(phase.error, rel=0.02)
        assert phase.error <= 1e-2


def test_the_figure_has_each_terms_share(drug_phases):
    figure = gos.plot(drug_phases)
    labels = [text.get_text().strip() for axes in figure.axes if axes.get_legend() for text in axes.get_legend().texts]
    assert {"kon*L*R", "L'", "keL*L", "kin"} <= set(labels)
    assert {axes.get_xscale() for axes in figure.axes} == {"log", "linear"}


def test_a_term_in_brackets_can_end_a_phase():
    growth, saturation = gos.phases(gos.load("logistic"), 40)
    assert (growth.model.equations, saturation.model.equations) == (("N' = r*N",), gos.load("logistic").equations)


def test_after_an_explosion_the_fuel_is_left_out():
    *_, cooling = gos.phases(case("semenov"), "20 s")
    assert cooling.start == pytest.approx(6.37, abs=0.02)
    assert cooling.model.equations == ("rho*cp*V*T' = -h*S*(T - Ta)",)


def test_one_balance_is_one_phase():
    (phase,) = gos.phases(ode("y' = -k*y", "y(0) = 1", k=2), 5)
    assert (phase.start, phase.end, phase.error) == (0, 5, 0)


def test_doses_go_on_in_a_later_phase():
    last = gos.phases(case("tablets"), 200)[-1]
    assert last.start > 0
    full, reduced = (float(gos.solve(model, [199]).A[0]) for model in (case("tablets"), last.model))
    assert reduced == pytest.approx(full, rel=0.02)


def test_a_phase_with_an_algebraic_equation_keeps_the_root_that_was_verified():
    """The prey's equation has no closed form, and N = 0 is a root of it too."""
    equations = ["N' = r*N*(1 - N/K) - a*P*(1 - exp(-N/H))", "P' = e*a*P*(1 - exp(-N/H)) - d*P"]
    model = ode(equations, ["N(0) = 3", "P(0) = 0.5"], r=2, K=5, a=1, H=8, e=0.1, d=0.02)
    last, full = gos.phases(model, 500, algebraic=True)[-1], gos.solve(model, np.linspace(0, 500, 2001))
    assert last.reduction.steady == ["N"] and "N" in last.model.unknowns
    sizes = [full[name].sel(t=slice(last.start, None)).max().item() for name in "NP"]
    assert [last.scaling.scales[name] for name in "NP"] == pytest.approx(sizes, rel=0.05)
    assert gos.solve(last.model, [500]).P.item() == pytest.approx(full.P[-1].item(), rel=1e-3)


KINETICS = ode(
    ["n' = (rho - beta)/Lambda*n + lam*C", "C' = beta/Lambda*n - lam*C"], ["n(0) = 1", "C(0) = beta/(Lambda*lam)"],
    rho=0.002, beta=0.0065, Lambda=2e-5, lam=0.08,
)  # fmt: skip


@pytest.mark.parametrize("until", [10, 60, 300])
def test_a_prompt_jump_is_a_phase_whatever_the_span(until):
    jump, *_, slow = gos.phases(KINETICS, until)
    assert 0.004 < jump.end < 0.05 and slow.reduction.steady == ["n"]


def test_a_relaxation_oscillation_has_slow_branches_and_jumps():
    model = ode(["e*V' = V - V^3/3 - I", "I' = V"], ["V(0) = 1.732", "I(0) = 0"], e=1e-3)
    phases = gos.phases(model, 1.6)
    assert [phase.end - phase.start < 0.03 for phase in phases] == [False, True, False, True, False]
    before_the_jumps = gos.solve(model, [phases[1].start, phases[3].start]).V.values
    np.testing.assert_allclose(before_the_jumps, [1, -1], atol=0.25)
    assert str(phases).count("a jump") == 2


def test_with_a_span_the_natural_scales_are_those_of_the_slow_stage():
    scaling = gos.natural_scaling(KINETICS, until=60)
    assert scaling.scales["t"] == pytest.approx(0.0045 / (0.08 * 0.002))
    assert "n settles in the time Lambda/(beta - rho)" in str(scaling)
