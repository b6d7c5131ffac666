"""The ways of asking for conditions, what they report, and what they refuse."""

import json

import numpy as np
import pytest
from by_scipy import own_values, value_of
from classics import CLASSICS
from helpers import case, ode

import gos

SEGEL = "k1*E0/(k1*S0 + km1 + k2)"


@pytest.fixture(scope="module")
def enzyme():
    return gos.load("enzyme")


@pytest.fixture(scope="module")
def circuit():
    return gos.validity(CLASSICS["circuit"].model, until="5 ms", after="layer")


def formulas(validity):
    return [condition.formula for condition in validity.conditions]


def test_dropped_derivatives_get_the_parameter_of_segel_and_slemrod(enzyme):
    assert formulas(gos.validity(enzyme, ["E'", "C'"], until="600 s", after="layer")) == [SEGEL]


def test_a_rate_law_that_was_typed_in_gets_it_too(enzyme):
    law = "S' = -k2*E0*S/((km1 + k2)/k1 + S)"
    typed = gos.Model([law], ["S(0) = S0"], enzyme.independent, {"S": "uM"}, enzyme.parameters)
    assert formulas(gos.validity(enzyme, reduced=typed, until="600 s")) == [SEGEL]


def test_a_model_that_shares_no_structure_gets_its_formula_from_the_slopes():
    full = ode("x' = -k*x - a*x^2", "x(0) = x0", k=2, a=0.01, x0=3)
    units = {"k": "2 1/s", "a": "0.01 1/(m s)", "x0": "3 m"}
    full = gos.Model(full.equations, full.conditions, {"t": "s"}, {"x": "m"}, units)
    closed = gos.Model(["x = x0*exp(-k*t)"], [], {"t": "s"}, {"x": "m"}, units)
    validity = gos.validity(full, reduced=closed, until="2 s")
    assert formulas(validity) == ["a*x0/k"] and validity.time_scale == "1/k"


def test_a_height_that_changes_little_counts_with_its_change(projectile):
    assert formulas(gos.validity(projectile, 2, until="0.32 s")) == ["(g*h0 + v0^2)/(g*R)"]


def test_a_parameter_that_goes_to_infinity_has_a_condition():
    validity = gos.validity(CLASSICS["two compartments"].model, "1/Q", until="150 h", after="layer")
    assert all("Q" in formula.partition("/")[2] for formula in formulas(validity)[:1]) and validity.conditions
    assert validity.missed <= 0.05 < 0.5 < validity.covered


def test_the_full_model_is_written_with_its_small_parameter(circuit):
    assert circuit.equations == ["eps1*I' = 1 - I - Q", "Q' = I"]
    assert circuit.scales == {"t": "R*C", "I": "V0/R", "Q": "C*V0"}
    (condition,) = circuit.conditions
    assert condition.value == pytest.approx(1e-4) and "I settles in the time L/R" in condition.reason
    assert circuit.horizon == pytest.approx(5) and 0 < circuit.after <= 0.5


def test_the_limit_is_where_the_error_reaches_the_tolerance(circuit):
    model, (condition,) = CLASSICS["circuit"].model, circuit.conditions
    errors = [
        gos.validity(model.with_values(L=f"{factor * condition.limit} H"), "L", until="5 ms", after="layer").error
        for factor in (0.5, 2)
    ]
    assert errors[0] < circuit.tolerance < errors[1]


def test_a_measured_range_ends_where_a_map_crosses_the_tolerance():
    model = CLASSICS["duffing"].model
    low, high = gos.validity(model, "a", until="4 s").ranges["x0"]
    errors = gos.error_map(model, "a", {"x0": [0.9 * high, 1.1 * high]}, until="4 s", measure="variation").error
    assert low == -np.inf and errors[0] < 1e-2 < errors[1]


def test_a_tighter_tolerance_gives_a_lower_limit():
    model = CLASSICS["duffing"].model
    loose, tight = (gos.validity(model, "a", until="4 s", tolerance=each).conditions[0] for each in (1e-2, 1e-4))
    assert loose.limit / tight.limit == pytest.approx(10, rel=0.3)  # the squared error goes as the parameter's square


def test_the_result_does_not_depend_on_the_threads(enzyme):
    one, two = (gos.validity(enzyme, until="600 s", threads=count) for count in (1, 2))
    assert one.conditions == two.conditions and (one.missed, one.covered) == (two.missed, two.covered)


def test_values_are_those_of_the_formulas():
    model = CLASSICS["gene"].model
    for condition in gos.validity(model, until="500 min", after="layer").conditions:
        assert condition.value == pytest.approx(value_of(condition.formula, own_values(model)))


def test_conditions_that_tell_little_are_said_to():
    report = str(gos.validity(CLASSICS["slow predator"].model, until="500 day", after="layer"))
    assert "no short formula" in report and "Measured ranges" in report


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs until"),
        ({"until": "600 s", "small": "C'", "reduced": gos.load("enzyme")}, "but not both"),
        ({"until": "600 s", "spread": 1}, "spread"),
        ({"until": "600 s", "after": "700 s"}, "after"),
        ({"until": "600 s", "after": "soon"}, "after"),
        ({"until": "600 s", "small": "k9"}, "k9"),
        ({"until": "600 s", "tolerance": 1e-13}, "no approximation to explain"),
    ],
)
def test_bad_arguments_are_named(enzyme, options, message):
    with pytest.raises(gos.GosError, match=message):
        gos.validity(enzyme, **options)


def test_the_command_prints_json_and_draws(cli, tmp_path):
    data = json.loads(cli("validity", "enzyme", "--until", "600 s", "--after", "layer", "--json", "--plot", "v.png"))
    assert [condition["formula"] for condition in data["conditions"]] == [SEGEL] and (tmp_path / "v.png").exists()
    data = json.loads(cli("reduce", "enzyme", "--until", "600 s", "--after", "layer", "--json"))
    assert data["law"] == ["S' = -k1*k2*E0*S/(k1*S + km1 + k2)"] and data["validity"]["covered"] > 0.9


def test_the_plot_has_a_panel_for_each_condition():
    validity = gos.validity(CLASSICS["hoop"].model, until="10 s", after="layer")
    labels = [axes.get_xlabel() for axes in gos.plot(validity).axes]
    assert len(labels) == 2 and all(c.formula in label for c, label in zip(validity.conditions, labels, strict=True))


def test_a_map_shows_the_conditions_beside_the_regime(projectile, cli):
    axes = {"pi1": np.geomspace(1e-3, 10, 20), "pi2": np.geomspace(1e-4, 10, 20)}
    figure = gos.plot(gos.error_map(projectile, 2, axes), validity=gos.validity(projectile, 2, until="3.2 s"))
    legend = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    assert "h0/R ≤" in legend and "regime" in legend
    printed = cli("map", "projectile", "--small", 2, "--axis", "pi2=1e-4:1:9", "--conditions")
    assert "the span is 10 times that" in printed


def test_a_reduction_that_was_searched_for_is_shown(cli):
    law = "S' = -k1*k2*E0*S/(k1*S + km1 + k2)"
    assert law in cli("validity", "enzyme", "--until", "600 s", "--after", "layer")


def test_a_map_says_where_it_differs_from_its_conditions(cli):
    arguments = ["map", "pendulum", "--small", "c", "--axis", "m=0.5:2:2", "--until", "5 s", "--conditions"]
    assert "--measure variation" in cli(*arguments)
    assert "--measure variation" not in cli(*arguments, "--measure", "variation")
    with pytest.raises(gos.GosError, match="a map needs a time as after"):
        gos.error_map(gos.load("pendulum"), "c", {"m": [1, 2]}, until="5 s", after="layer")


@pytest.mark.parametrize(
    ("model", "small", "until"),
    [
        (case("buck"), "Ts", "2 ms"),
        (ode(["x' = -x + a*log(x - 1 + b)"], "x(0) = 1", a=0.1, b=2), "b", 1),
        (ode(["x' = -a*x"], "x(0) = x0", stop=["x <= 0"], a=1, x0=1), "x0", 1),
    ],
)
def test_a_reduction_that_cannot_start_is_refused(model, small, until):
    with pytest.raises(gos.GosError, match="cannot be compared at their own values"):
        gos.validity(model, small, until=until)
