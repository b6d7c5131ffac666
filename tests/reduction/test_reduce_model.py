"""Reductions, against SciPy and textbook limits."""

import numpy as np
import pytest
from helpers import case, fine_times, from_file_by_scipy, ode, squared_error, tight, variation_errors

import gos
from gos.reduction import search


def test_the_projectile_reduces_by_its_span(projectile):
    brief, long = (gos.reduce_model(projectile, until) for until in ("0.5 s", "700 s"))
    assert (brief.model.equations, brief.model.stop, list(brief.model.parameters)) == (
        ("y'' = -g",),
        projectile.stop,
        ["g", "R", "h0", "v0"],
    )
    assert long.model.equations == projectile.equations
    times = np.linspace(0, 700, 2001)
    full, reduced = (
        tight(lambda t, y: [y[1], -9.81 / (1 + y[0] / 6.3781e6) ** 2], y0, times)[0] for y0 in ([1, 1], [0, 0])
    )
    assert long.error == pytest.approx(squared_error(full, reduced, times), rel=1e-3)


def test_the_tolerance_can_be_required_over_axes(projectile):
    assert "R" in gos.reduce_model(projectile, "0.5 s", 1e-8, axes={"h0": [1, 1e6], "g": [9.81, 1e6]}).model.parameters


def test_a_reference_term_can_go_and_unobserved_unknowns_follow():
    found = gos.reduce_model(gos.load("michaelis_menten").with_values(S0="5 M"), "1000 s", 1e-5, observe="S")
    assert (found.model.equations, list(found.model.unknowns)) == (("S' = -k_cat*E",), ["S"])
    assert list(found.model.parameters) == ["k_cat", "E", "S0"]


def test_nothing_can_go():
    model = ode("y' = -y + a*y^2", "y(0) = 1", a=0.5)
    found = gos.reduce_model(model, 3)
    assert (found.model, found.dropped, found.error) == (model, [], 0)
    assert "no term can be dropped" in str(found)


def test_an_axis_over_a_parameter_that_nothing_uses_and_that_has_no_value(projectile):
    model = gos.Model(
        projectile.equations, projectile.conditions, {"t": "s"}, {"y": "m"}, {**projectile.parameters, "w": "kg"}
    )
    assert gos.reduce_model(model, 0.5, axes={"w": [1, 2]}).dropped == ["y in equation 1"]


@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_a_stiff_model(method):
    model = ode(["x' = -x - a*y", "y' = -k*(y - x)"], ["x(0) = 1", "y(0) = 0"], a=1e-3, k=1e9)
    reduction = gos.reduce_model(model, 5, method=method)
    assert reduction.dropped == ["a*y in equation 1", "y' in equation 2"]
    assert (reduction.model.equations, dict(reduction.model.definitions)) == (("x' = -x",), {"y": "x"})
    assert reduction.error == pytest.approx(1e-6 / 2, rel=0.01)


def checked(model, until, tolerance, folder, seconds=1, **options):
    """A reduction whose file, integrated by SciPy, has the errors that it claims. `seconds` is the unit of time."""
    found = gos.reduce_model(model, until, tolerance, **options)
    found.model.save(folder / "reduced.toml")
    times = fine_times(0, until * seconds)
    full, reduced = (from_file_by_scipy(each, times) for each in (model, gos.load(folder / "reduced.toml")))
    for unknown, claimed in found.errors.items():
        assert variation_errors(full[unknown], reduced[unknown], times)[0] == pytest.approx(claimed, 0.02, 1e-10)
    assert found.variation_error == max(found.errors.values()) <= tolerance
    return found, reduced


def test_enzyme_kinetics_become_michaelis_and_mentens(tmp_path):
    found, _ = checked(case("enzyme"), 600, 1e-3, tmp_path)
    assert found.model.equations == ("S' = -k2*C",)
    assert found.model.definitions["C"] == "k1*E0*S/(k1*S + km1 + k2)"
    assert (found.steady, found.conserved) == (["C"], ["E + C = E0", "S + C + P = S0"])
    assert (found.errors["S"], found.errors["C"]) == pytest.approx((2.0e-7, 1.2e-4), rel=0.05)
    assert all(words in str(found) for words in ("C is quasi-steady", "up to t = 600 s", "4 -> 1", "C  0.00012"))


def test_solve_reports_an_eliminated_unknown_in_its_own_unit():
    solution = gos.solve(gos.reduce_model(case("enzyme"), 600, 1e-3).model, [0])
    assert {name: solution[name].units for name in solution} == dict.fromkeys("SECP", "uM")
    assert float(solution.C[0]) == pytest.approx(0.005)


def test_a_fast_pair_decays_as_one(tmp_path):
    found, reduced = checked(case("fast_pair"), 60, 1e-3, tmp_path)
    assert (len(found.model.equations), found.steady) == (1, [])
    assert reduced["B"] == pytest.approx(3 * reduced["A"])
    assert reduced["A"] + reduced["B"] == pytest.approx(np.exp(-0.075 * fine_times(0, 60)))


@pytest.mark.parametrize(("start", "room"), [("25 degC", "20 degC"), ("5 K", "0.001 K"), ("1005 K", "1000 K")])
def test_cooling_stays_whatever_the_zero_of_temperature(start, room):
    found = gos.reduce_model(case("cooling").with_values(T0=start, Tinf=room), "1 hour", 1e-9)
    assert (found.dropped, found.model) == ([], found.original)


def test_the_size_measure_is_the_old_criterion():
    model = case("cooling").with_values(T0="25 degC")
    assert gos.reduce_model(model, "1 hour").model is model
    found = gos.reduce_model(model, "1 hour", measure="size")
    assert (found.model.equations, found.dropped) == (("T' = 0",), ["h*A*(T - Tinf) in equation 1"])
    assert found.error < 1e-4 < 1 < found.variation_error


@pytest.mark.parametrize(("tolerance", "places"), [(1e-2, 0), (1e-4, 3)])
def test_births_and_deaths_go_together_or_stay(tmp_path, tolerance, places):
    found, reduced = checked(case("seir"), 200, tolerance, tmp_path, 86400)
    assert sum("mu" in equation for equation in found.model.equations) == places
    assert len(found.dropped) == (0 if places else 5)
    assert sum(reduced[name] for name in "SEIR") == pytest.approx(1e6, rel=1e-12)


def test_a_quadratic_steady_state_takes_the_attracting_root(tmp_path):
    found, reduced = checked(gos.load("robertson"), 1e4, 1e-3, tmp_path)
    assert (found.steady, len(found.model.equations)) == (["B"], 1)
    assert reduced["B"].min() > 0


def test_a_steady_state_that_repels_is_not_taken():
    """The solution stays on it only because it starts there."""
    model = ode(["x' = -x", "y' = k*(y - c)", "z' = y - z"], ["x(0) = 1", "y(0) = c", "z(0) = 0"], k=5, c=1)
    assert "y" not in gos.reduce_model(model, 1).steady


def test_an_equation_without_a_formula_stays_only_if_that_is_allowed():
    model = ode(["x' = -y", "y' = k*(x - y*exp(y))"], ["x(0) = 2", "y(0) = 0"], k=1e6)
    assert gos.reduce_model(model, 5).steady == []
    found = gos.reduce_model(model, 5, algebraic=True)
    assert (found.steady, found.model.conditions) == (["y"], ("x(0) = 2",))
    solution = gos.solve(found.model, [1])
    assert float(solution.y[0] * np.exp(solution.y[0])) == pytest.approx(float(solution.x[0]))


def test_a_law_between_compartments_weighs_their_volumes(tmp_path):
    equations = ["V1*a' = -Q*(a - b)", "b' = Q*a/V2 - Q*b/V2"]
    found, reduced = checked(ode(equations, ["a(0) = a0", "b(0) = 0"], Q=1, V1=2, V2=7, a0=3), 5, 1e-4, tmp_path)
    assert (found.conserved, found.dropped) == (["V1*a + V2*b = V1*a0"], [])
    assert 2 * reduced["a"] + 7 * reduced["b"] == pytest.approx(6)


def test_a_reactant_in_excess_gives_first_order_kinetics(tmp_path):
    model = ode(["A' = -k*A*B", "B' = -k*A*B"], ["A(0) = A0", "B(0) = B0"], k=1, A0=1e-4, B0=1)
    found, _ = checked(model, 5, 1e-4, tmp_path, observe="A")
    assert (found.model.equations, dict(found.model.definitions)) == (("A' = -k*A*B0",), {})


def test_inertia_goes_from_an_overdamped_oscillator():
    found = gos.reduce_model(gos.load("oscillator").with_values(b=500, w=0.1), "100 s", 1e-3)
    assert (found.model.equations, found.model.conditions) == (("b*u' + k*u = F*cos(w*t)",), ("u(0) = u0",))


def test_a_dosed_unknown_keeps_its_equation_and_a_written_law_its_terms():
    found = gos.reduce_model(case("tablets"), 720, 1e-2)
    assert (found.model.equations, found.model.events) == (("A' = -k*A",), case("tablets").events)
    assert "A + B + C = A0" in gos.reduce_model(case("robertson_dae"), 1e4, 1e-3).model.equations


def test_terms_that_were_zero_are_no_reduction():
    model = ode("y' = -y + a*y^2 + b*y^3", "y(0) = 1", a=0.5, b=0)
    found = gos.reduce_model(model, 3)
    assert (found.model, found.dropped, found.zero) == (model, [], ["b*y^3 in equation 1"])
    assert gos.reduce_model(model, 3, axes={"b": [0.5]}).zero == []


def test_a_move_that_fails_in_the_written_model_is_taken_back_alone(monkeypatch):
    written = search.written

    def without_formulas_for_c(draft, subject):
        if "C" in draft.formulas:
            raise gos.GosError("it cannot be written")
        return written(draft, subject)

    monkeypatch.setattr(search, "written", without_formulas_for_c)
    found = gos.reduce_model(case("enzyme"), 600, 1e-3)
    assert (found.steady, len(found.conserved)) == ([], 2)


def test_ctrl_c_returns_the_best_model_so_far(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(search.Search, "_gather", interrupt)
    with pytest.warns(gos.GosWarning, match="ended early"):
        found = gos.reduce_model(case("enzyme"), 600, 1e-3)
    assert (found.complete, len(found.model.equations)) == (False, 2)
    assert "interrupted" in str(found)


def test_a_limit_that_ends_the_setting_up_gives_the_full_model_and_its_solution():
    model = ode("y' = -y + a*y^2", "y(0) = 1", a=1e-9)
    with pytest.warns(gos.GosWarning, match="ended early"):
        found = gos.reduce_model(model, 2, time_limit=1e-9)
    assert (found.model, found.errors, found.complete) == (model, {"y": 0}, False)
    assert found.reduced.y[-1] == pytest.approx(np.exp(-2), rel=1e-5)
    assert gos.reduce_model(model, 2).complete  # the limit is gone with its search


def test_trials_in_batches_give_the_same_model(monkeypatch):
    whole = gos.reduce_model(case("enzyme"), 600, 1e-3)
    monkeypatch.setattr(search, "_TRIALS_AT_ONCE", 2)
    assert str(gos.reduce_model(case("enzyme"), 600, 1e-3)) == str(whole)


def test_a_time_limit_returns_a_verified_model(capsys):
    with pytest.warns(gos.GosWarning, match="ended early"):
        found = gos.reduce_model(case("enzyme"), 600, 1e-3, time_limit=1e-6)
    assert (found.complete, found.model, found.error) == (False, found.original, 0)
    assert gos.reduce_model(case("enzyme"), 600, 1e-3, time_limit=1e6, progress=True).complete
    assert "1 of 4 differential equations left" in capsys.readouterr().err


def test_the_enzymes_reduction_holds_where_segel_and_slemrod_say():
    model = case("enzyme")
    axes = {"E0": np.geomspace(1e-3, 1e3, 13), "S0": np.geomspace(1e-2, 1e4, 13)}
    errors = gos.error_map(model, reduced=gos.reduce_model(model, 600, 1e-3), axes=axes, until=600, observe="S").error
    ratio = errors.E0 / (10 + errors.S0)
    assert (errors / ratio**2).where(ratio < 0.1).max() < 10  # the error in S is of first order in that ratio
    assert errors.where(ratio > 1).min() > 1e-2


def test_a_map_says_when_the_size_measure_hides_the_error():
    warm = case("cooling").with_values(T0="25 degC")
    with pytest.warns(gos.GosWarning, match=r"hides a large error.*how much T varies.*measure=\"variation\""):
        errors = gos.error_map(warm, "h", {"m": np.geomspace(0.1, 1, 50)}, until="1 hour")
    assert errors.error.max() < 1e-3
    assert gos.error_map(warm, "h", {"m": [0.3]}, until="1 hour", measure="variation").error > 1


def test_the_report_owns_up_to_what_was_not_checked():
    model = ode(["a' = -k*a*b", "b' = -k*a*b - e*b"], ["a(0) = 1", "b(0) = 2"], k=1, e=1e-3)
    report = str(gos.reduce_model(model, 3, observe="a", tolerance=1e-4))
    assert "holds in the reduced model only" in report
    assert "Not observed, so their errors may be large: b" in report
    assert "reduced model only" not in str(gos.reduce_model(gos.load("enzyme"), "100 s"))


def test_a_small_swing_of_a_temperature_is_not_taken_for_none():
    values = {"tau": "100 h", "mean": "20 degC", "A": "3 K", "w": "15 deg/h", "T0": "20 degC"}
    model = gos.Model(
        "T' = (air - T)/tau", "T(0) = T0", {"t": "h"}, {"T": "degC"}, values, definitions={"air": "mean + A*sin(w*t)"}
    )
    assert dict(model.shifted().shifts) == {"T": "mean"}
    times = np.linspace(0, 72, 500)
    full, reduced = (gos.solve(each, times)["T"] for each in (model, gos.reduce_model(model, 72, tolerance=0.3).model))
    assert ((full - reduced) ** 2).mean() < 0.3 * full.var()


def test_a_stop_stays_and_ends_the_span():
    grain = case("stokes")
    found = gos.reduce_model(grain, "200 s")
    assert (found.model.stop, found.steady) == (grain.stop, ["z'"])
    assert "up to t = 123.6" in found.span and "stop when z >= H" in str(found) and "infinitely" not in str(found)
    assert gos.solve(found.model, [200]).end.item() == pytest.approx(123.6, abs=0.05)


@pytest.mark.parametrize("unit", ["Pa", "K", "mM"])
@pytest.mark.parametrize(
    "rate", ["(mean + A*sin(w*t) - T)/tau", "mean/tau - T/tau + A/tau*sin(w*t)", "(mean*(1 - T/mean) + A*sin(w*t))/tau"]
)
@pytest.mark.parametrize("swing", [3, 0.003])
def test_an_unknown_in_a_difference_is_measured_from_its_level(unit, rate, swing):
    values = {"mean": f"293 {unit}", "A": f"{swing} {unit}", "w": "15 deg/h", "tau": "100 h"}
    model = gos.Model(f"T' = {rate}", "T(0) = mean", {"t": "h"}, {"T": unit}, values)
    times = np.linspace(0, 72, 500)
    for reduced in (gos.reduce_model(model, 72, 0.3).model, gos.phases(model, 72, 0.3)[0].model):
        ours, theirs = (gos.solve(each, times, rtol=1e-12)["T"] for each in (model, reduced))
        assert ((ours - theirs) ** 2).mean() < 0.3 * ours.var()


def test_a_regime_is_tested_against_the_change_from_a_level():
    model = ode("T' = (mean + A*sin(w*t) - T)/tau", "T(0) = mean", mean=293, A=0.3, w=0.26, tau=100)
    unforced = [regime for regime in gos.regimes(model) if regime.equations == ["T' = (mean - T)/tau"]]
    assert unforced and all(regime.error > 1 and not regime.confirmed for regime in unforced)


@pytest.mark.parametrize(("rate", "gone"), [("-y*exp(a*t)", "a*t"), ("-y*cos(a*y)", "a*y"), ("-y*2^(a*t)", "a*t")])
def test_what_goes_from_inside_a_function_is_a_reduction_and_is_named(rate, gone):
    found = gos.reduce_model(ode(f"y' = {rate}", "y(0) = 1", a=1e-4), 3)
    assert (found.model.equations, found.dropped) == (("y' = -y",), [f"{gone} in equation 1"])


def test_a_parameter_that_goes_without_a_term_is_named():
    found = gos.reduce_model(ode("y' = -max(a, y)", "y(0) = 1", a=1e-4), 3)
    assert (found.model.equations, found.assumptions) == (("y' = -max(0, y)",), ["a counts as zero."])


@pytest.mark.parametrize("shifts", [{}, {"y": "b"}])
def test_a_switch_is_named_without_what_a_trial_puts_into_it(shifts):
    equations, conditions = ["x' = t", "y' = max(a, t) + e*b + if(y > b, e, 0)"], ["x(0.25) = 0", "y(0.25) = -1"]
    model = gos.Model(equations, conditions, ["t"], ["x", "y"], {"a": 0.7, "b": 0.4, "e": 0.3}, shifts=shifts)
    assert gos.reduce_model(model, 2, 1e-3).complete


def test_moves_that_cannot_be_imitated_are_reported(monkeypatch):
    def refuse(*arguments):
        raise gos.GosError("the model has an index above 1")

    monkeypatch.setattr(search.Trials, "imitation", refuse)
    found = gos.reduce_model(case("enzyme"), 600, 1e-3)
    assert not found.complete and len(found.conserved) == 2
    assert "could not be tried" in str(found) and "index above 1" in str(found)
    assert "could not be tried" in str(gos.phases(case("enzyme"), 600))


def test_the_log_tells_why_a_move_was_refused(caplog):
    model = ode(["x' = -y", "y' = k*(x - y*exp(y))"], ["x(0) = 2", "y(0) = 0"], k=1e6)
    with caplog.at_level("DEBUG", "gos"):
        gos.reduce_model(model, 5)
    assert any("refused MakeQuasiSteady" in message for message in caplog.messages)
