"""Each guard of the search, on its own. In a whole search the next guard would often hide its failure."""

import math

import numpy as np
import pytest
from helpers import ode
from scipy.integrate import quad

import gos
from gos.api.wrapper import unwrap
from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.progress import Progress
from gos.reduction.goal import accuracy_for, read_goal
from gos.reduction.moves.drop_term import DropInnerTerm, DropProcess
from gos.reduction.moves.equilibrate import Equilibrate
from gos.reduction.moves.hold_constant import HoldConstant
from gos.reduction.moves.in_excess import TakeAsInExcess
from gos.reduction.moves.make_quasi_steady import MakeQuasiSteady
from gos.reduction.moves.take_limit import RemoveZero, TakeLimit
from gos.reduction.moves.use_law import UseLaw
from gos.reduction.phases.cutting import Cutter
from gos.reduction.plans import account_of, carried_out
from gos.reduction.regimes.confirmation import Examiner
from gos.reduction.subject import Subject
from gos.reduction.trials import Trials
from gos.studies.axes import Grid
from gos.syntax.tree import ONE, name
from gos.syntax.values import evaluate

WORKERS = Workers(1, progress=False)
EXCHANGE = ["A' = -kf*A + kr*B", "B' = kf*A - kr*B"]
EXCHANGE_START = ["A(0) = A0", "B(0) = 0"]


def trials_of(model, until=1, observe=None, tolerance=1e-4, axes=None, rtol=1e-6):
    goal = read_goal(unwrap(model), until, observe, "variation", tolerance, False)
    return Trials(unwrap(model), Grid.read(unwrap(model), axes), goal, accuracy_for(goal, "auto", rtol), WORKERS)


def subject_of(model, axes=None, keeps_start=False, **options):
    trials = trials_of(model, axes=axes, **options)
    return Subject(unwrap(model), trials.trajectory, trials.goal._replace(keeps_start=keeps_start), list(axes or ()))


def with_events(model, *events):
    declared = model.independent, model.unknowns, model.parameters
    return gos.Model(model.equations, model.conditions, *declared, events=events)


def proposed(kind, subject, plan=()):
    return list(kind.proposals(subject, tuple(plan)))


def limited(subject, plan=()):
    return {move.parameter for move in proposed(TakeLimit, subject, plan)}


def quasi_steady(*unknowns):
    return tuple(MakeQuasiSteady(State(unknown)) for unknown in unknowns)


def test_only_a_state_that_attracts_is_made_quasi_steady():
    subject = subject_of(ode(["x' = x", "y' = x - 2*y"], ["x(0) = 1", "y(0) = 0"]))
    assert tuple(proposed(MakeQuasiSteady, subject)) == quasi_steady("y")


def test_states_that_attract_one_by_one_may_repel_together():
    subject = subject_of(ode(["x' = 1 - x + 2*y", "y' = 3*x - y"], ["x(0) = 1", "y(0) = 0"]))
    assert tuple(proposed(MakeQuasiSteady, subject)) == quasi_steady("x", "y")
    with pytest.raises(gos.GosError, match="does not attract"):
        carried_out(subject, quasi_steady("x", "y"))


@pytest.mark.parametrize(("waves", "fast", "words"), [(60, "x", "for x is too long"), (30, "xy", "are too long")])
def test_a_formula_that_nobody_could_read_is_refused(waves, fast, words):
    in_s, in_x = (" + ".join(f"sin({n + 2}*{unknown})" for n in range(waves)) for unknown in "sx")
    model = ode(["s' = -s", f"x' = {in_s} - x", f"y' = {in_x} - y"], ["s(0) = 1", "x(0) = 0", "y(0) = 0"])
    with pytest.raises(gos.GosError, match=words):
        carried_out(subject_of(model, until=0.01), quasi_steady(*fast))


@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_roots_the_one_that_attracts_is_taken(sign):
    model = ode(["s' = -s", f"x' = s + ({sign})*x - x^2"], ["s(0) = 1", "x(0) = 2"])
    formula = carried_out(subject_of(model), quasi_steady("x")).draft.formulas["x"]
    assert evaluate(formula, {"s": 2}) == pytest.approx((sign + 3) / 2)


def test_an_observed_derivative_keeps_its_equation():
    model = ode(["y'' = -10*y' - y"], ["y(0) = 1", "y'(0) = 0"])
    assert len(proposed(MakeQuasiSteady, subject_of(model))) == 1
    assert proposed(MakeQuasiSteady, subject_of(model, observe="y'")) == []


@pytest.mark.parametrize("kind", [Equilibrate, UseLaw])
def test_what_an_event_sets_is_in_no_equilibrium_and_no_law(kind):
    model = ode(EXCHANGE, EXCHANGE_START, kf=1, kr=2, A0=1)
    assert len(proposed(kind, subject_of(model))) == 1
    assert proposed(kind, subject_of(with_events(model, {"at": "0.5", "set": {"A": "2*A"}}))) == []


def test_the_last_reaction_of_a_cycle_is_at_equilibrium_already():
    equations = ["A' = -a*A + b*B - e*A + f*C", "B' = a*A - b*B - c*B + d*C", "C' = c*B - d*C + e*A - f*C - g*C"]
    subject = subject_of(ode(equations, ["A(0) = 1", "B(0) = 0", "C(0) = 0"], **dict.fromkeys("abcdefg", 1)))
    moves = tuple(proposed(Equilibrate, subject))
    assert [move.fits(subject, moves[: i + 1]) for i, move in enumerate(moves)] == [True, True, False]


def test_no_move_on_a_rate_breaks_a_law_that_is_not_in_use():
    subject = subject_of(ode(EXCHANGE, EXCHANGE_START, kf=1, kr=2, A0=1))
    assert proposed(HoldConstant, subject) == []
    assert len(proposed(HoldConstant, subject, proposed(UseLaw, subject))) == 1


def test_a_fast_reaction_is_not_dropped():
    subject = subject_of(ode(EXCHANGE, EXCHANGE_START, kf=1, kr=2, A0=1))
    assert proposed(DropProcess, subject)
    assert proposed(DropProcess, subject, proposed(Equilibrate, subject)) == []


def test_what_an_event_reads_is_not_taken_to_be_in_excess():
    model = ode([*EXCHANGE, "n' = 0"], [*EXCHANGE_START, "n(0) = 0"], kf=1, kr=2, A0=1)
    law = UseLaw((("A", ONE), ("B", ONE)))
    assert proposed(TakeAsInExcess, subject_of(model), [law]) == [TakeAsInExcess("A")]
    counting = with_events(model, {"when": "A < 0.9", "set": {"n": "n + 1"}})
    assert proposed(TakeAsInExcess, subject_of(counting), [law]) == []


def test_a_law_does_not_give_the_unknown_that_would_drown_in_the_others_errors():
    model = ode(["A' = -A - 1e-6*A", "B' = A - 1e-9*B", "C' = 1e-6*A + 1e-9*B"], ["A(0) = 1", "B(0) = 0", "C(0) = 0"])
    assert [law.eliminated for law in proposed(UseLaw, subject_of(model))] == ["A"]


def test_a_conserved_total_and_the_weights_of_a_law_stay_whole():
    model = ode([EXCHANGE[0], "B' = kf*A - kr*B"], EXCHANGE_START, kf=1, kr=2, A0=1)
    assert limited(subject_of(model)) == {"kf", "kr"}
    assert limited(subject_of(model), [UseLaw((("A", ONE), ("B", name("kr"))))]) == {"kf"}


def test_no_term_goes_from_the_start_of_what_is_conserved():
    assert (
        proposed(DropInnerTerm, subject_of(ode(EXCHANGE, ["A(0) = a + b", "B(0) = 0"], kf=1, kr=2, a=1, b=1e-9))) == []
    )


def test_a_phase_starts_where_the_full_model_is():
    model = ode(["y' = -k*y"], ["y(0) = a + b"], k=1, a=1, b=1e-9)
    assert (limited(subject_of(model)), len(proposed(DropInnerTerm, subject_of(model)))) == ({"k", "a", "b"}, 2)
    kept = subject_of(model, keeps_start=True)
    assert (limited(kept), proposed(DropInnerTerm, kept)) == ({"k"}, [])


def test_a_parameter_on_an_axis_does_not_count_as_zero():
    model = ode(["y' = -y + b"], ["y(0) = 1"], b=0)
    assert len(proposed(RemoveZero, subject_of(model))) == 1
    assert proposed(RemoveZero, subject_of(model, axes={"b": [1]})) == []


@pytest.mark.parametrize(
    ("equation", "more"),
    [
        ("y' = -k*y + p", {"stop": ["y < p"]}),
        ("y' = -k*y + p", {"events": [{"at": "0.5", "set": {"y": "y + p"}}]}),
        ("y' = -k*y + p + if(t < p, 1, 0)", {}),
        ("y' = -k*y^(1 + p) + p", {}),
        ("(1 + p)*y' = -k*y", {}),
        ("(y + p)*y' = -k*y", {}),
    ],
)
def test_a_parameter_that_gives_the_model_its_form_has_no_limit(equation, more):
    model = gos.Model(equation, "y(0) = 1", ["t"], ["y"], {"k": 0.1, "p": 0.01}, **more)
    assert limited(subject_of(model)) == {"k"}


def test_what_a_stop_reads_stays_though_it_is_not_observed():
    model = ode(["x' = -x", "y' = 1", "z' = 1 - z"], ["x(0) = 1", "y(0) = 0", "z(0) = 0"], ["y > 0.5"])
    assert list(carried_out(subject_of(model, observe="x"), ()).draft.unknowns) == ["x", "y"]


def test_an_algebraic_equation_that_reads_a_speed_stays_with_its_own_unknown():
    model = gos.Model(["x' = w", "y'' = -y", "w + w^3 = y'"], ["x(0) = 1", "y(0) = 1", "y'(0) = 0"], ["t"], list("xyw"))
    assert len(carried_out(subject_of(model, observe="x"), ()).draft.equations) == 3


def test_a_pulse_between_the_samples_is_not_zero():
    subject = subject_of(ode(["y' = -y + if(abs(t - 0.5) < 1e-6, 1, 0)"], ["y(0) = 1"]))
    accounts = [account_of(subject, (move,)) for move in proposed(DropProcess, subject)]
    assert [(len(account.dropped), account.zero) for account in accounts] == [(1, []), (1, [])]


def falling(floor):
    return ode(["y' = -y"], ["y(0) = 1"], ["y < floor_"], floor_=floor)


def test_a_model_that_stops_too_soon_or_too_late_does_not_pass():
    trials = trials_of(falling(0.5), until=5)
    assert trials.errors_of(unwrap(falling(0.5))).largest("variation") == 0
    soon, late = (ode(["y' = -y"], ["y(0) = 1"], [f"y < {floor}"]) for floor in (0.9, 0.1))
    assert math.isnan(trials.errors_of(unwrap(soon)).largest("variation"))
    assert math.isnan(trials.errors_of(unwrap(late)).largest("variation"))


def exact_error(full, reduced, until, floor):
    def integral(function):
        return quad(function, 0, until, epsabs=0, epsrel=1e-8, limit=500)[0]

    mean = integral(full) / until
    variation = integral(lambda t: (full(t) - mean) ** 2 + floor * full(t) ** 2)
    return integral(lambda t: (full(t) - reduced(t)) ** 2) / variation


@pytest.mark.parametrize(
    ("level", "tolerance", "rtol", "within"), [(0, 1e-2, 1e-3, 5e-4), (0, 1e-10, 1e-2, 1e-6), (1e6, 1e-4, 1e-6, 1e-5)]
)
def test_an_error_is_measured_far_more_closely_than_it_is_allowed(level, tolerance, rtol, within):
    """With a loose rtol, with a tolerance below that, and on a level far above the motion."""
    speed = 1 + math.sqrt(tolerance) / 100

    def swing(speed):
        start = [f"y(0) = {level + 1}", "v(0) = 0"]
        return ode([f"y' = {speed!r}*v", f"v' = -{speed!r}*(y - {level})"], start)

    found = trials_of(swing(1), 200, "y", tolerance, rtol=rtol).errors_of(unwrap(swing(speed))).largest("variation")
    assert found == pytest.approx(exact_error(np.cos, lambda t: np.cos(speed * t), 200, 1e-6), rel=within, abs=0)


def test_a_motion_that_is_tiny_beside_its_level_is_still_resolved():
    def settling(rate):
        return ode([f"y' = -{rate}*(y - 1e5)^3"], ["y(0) = 1e5 + 1"])

    found = trials_of(settling(1), 200).errors_of(unwrap(settling(1.01))).largest("variation")
    exact = exact_error(lambda t: (1 + 2 * t) ** -0.5, lambda t: (1 + 2.02 * t) ** -0.5, 200, 1e-6)
    assert found == pytest.approx(exact, rel=1e-4)


def test_a_regime_is_refuted_by_an_unknown_that_stays_far_from_its_scale():
    model = ode(["y' = -k*y^3 + a - b*y"], ["y(0) = c"], k=1, a=1, b=1e-9, c=1)
    examiner, regime = Examiner(unwrap(model)), unwrap(next(r for r in gos.regimes(model) if r.confirmed))
    assert examiner._objection_to_scales(regime, 1) is None
    far = Examiner(unwrap(model.with_values(a=1e9, c=1e3)))
    assert "y stays above 1e+03, but its scale is" in far._objection_to_scales(regime, 1)


def test_no_phase_starts_while_a_delayed_event_waits():
    model = with_events(ode(["y' = -y"], ["y(0) = 1"]), {"when": "y < 0.5", "delay": "1", "set": {"y": "y + 0.1"}})
    goal = read_goal(unwrap(model), 3, None, "variation", 1e-2, False)
    cutter = Cutter(unwrap(model), goal, "auto", WORKERS, Progress(None, False))
    assert [cutter._can_start_at(time) for time in (0.5, 1, 2)] == [True, False, True]
