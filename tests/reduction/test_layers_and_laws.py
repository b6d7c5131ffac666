"""Initial layers, near misses, and the reduced law as it is printed."""

import re

import numpy as np
import pytest
from helpers import case, fine_times, from_file_by_scipy, ode, variation_errors

import gos

CIRCUIT = ode(["L*I' = V0 - R*I - Q/C", "Q' = I"], ["I(0) = 0", "Q(0) = 0"], L=1e-4, R=1, C=1, V0=5)
CHEMOSTAT = ode(
    ["S' = D*(Sin - S) - mu*S/(Ks + S)*X/Y", "X' = mu*S/(Ks + S)*X - D*X"], ["S(0) = Sin", "X(0) = X0"],
    D=0.3, Sin=5, mu=0.8, Ks=0.5, Y=0.5, X0=0.01,
)  # fmt: skip


def errors_by_scipy(reduction, until):
    times = fine_times(0, until)
    counted = times >= (reduction.after or 0)
    full, smaller = (from_file_by_scipy(model, times) for model in (reduction.original, reduction.model))
    return {key: variation_errors(full[key][counted], smaller[key][counted], times[counted])[0] for key in full}


def test_a_layer_that_spoils_the_error_is_a_near_miss_and_passes_with_its_flag():
    refused = gos.reduce_model(CIRCUIT, 5)
    assert not refused.steady
    near = {miss.flag: miss for miss in refused.near_misses}
    assert "I is quasi-steady" in near["--after layer"].what and "--after layer" in str(refused)
    (looser,) = (float(flag.split()[1]) for flag in near if flag.startswith("--tolerance"))
    assert gos.reduce_model(CIRCUIT, 5, looser).steady == ["I"]
    reduction = gos.reduce_model(CIRCUIT, 5, after="layer")
    assert reduction.law == ["Q' = (V0 - Q/C)/R"] and reduction.after == pytest.approx(5e-4, rel=0.05)
    assert reduction.errors == pytest.approx(errors_by_scipy(reduction, 5), rel=0.05)


@pytest.mark.parametrize("measure", ["size", "variation"])
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_map_counts_from_a_time(measure, method):
    model, rates = ode("x' = -a*x - b*x", "x(0) = 1", a=1, b=0.2), np.array([0.5, 1, 3])
    times = np.linspace(0.7, 2, 20_001)
    full, smaller = np.exp(-np.outer(rates + 0.2, times)), np.exp(-np.outer(rates, times))
    by_size = np.trapezoid((full - smaller) ** 2, times) / np.trapezoid(full**2, times)
    found = gos.error_map(model, "b", {"a": rates}, until=2, after=0.7, measure=measure, method=method)
    expected = by_size if measure == "size" else variation_errors(full, smaller, times)
    np.testing.assert_allclose(found.error, expected, 1e-3)
    assert found.attrs["after"] == 0.7


def test_a_layer_is_never_more_than_a_tenth_of_the_span():
    assert gos.reduce_model(CIRCUIT.with_values(L=0.02), 1, 0.1, after="layer").after <= 0.1


def test_a_virus_that_is_the_only_seed_hands_it_to_the_cells():
    equations = ["T' = -b*T*V", "I' = b*T*V - d*I", "V' = p*I - c*V"]
    model = ode(equations, ["T(0) = T0", "I(0) = 0", "V(0) = V0"], b=1e-7, d=0.5, p=3e3, c=200, T0=1e6, V0=100)
    reduction = gos.reduce_model(model, 30, 1e-2, after="layer")
    assert reduction.steady == ["V"]
    assert gos.solve(reduction.model, [0, 1]).I[0] == pytest.approx(1e-7 * 1e6 * 100 / 200)
    assert max(errors_by_scipy(reduction, 30).values()) <= 1e-2


def test_a_kick_moves_the_start_of_a_damper():
    model = ode("m*x'' + b*x' + k*x = 0", ["x(0) = 0", "x'(0) = v0"], m=0.1, b=20, k=10, v0=1)
    assert gos.reduce_model(model, 8, 1e-2, after="layer").model.conditions == ("x(0) = v0*m/b",)


def test_other_observed_unknowns_and_algebraic_equations_are_near_misses():
    cubic = ode(["x' = -y", "e*y' = x - y - y^3"], ["x(0) = 2", "y(0) = 1"], e=1e-4)
    assert "--algebraic" in [miss.flag for miss in gos.reduce_model(cubic, 5).near_misses]
    enzyme = gos.reduce_model(gos.load("enzyme"), "600 s")
    (flag,) = (miss.flag for miss in enzyme.near_misses if miss.flag.startswith("--observe"))
    assert gos.reduce_model(gos.load("enzyme"), "600 s", observe=flag.split()[1].split(",")).steady == ["C"]


def test_a_sum_that_relaxes_is_used_exactly_and_then_taken_as_relaxed():
    exact, relaxed = (gos.reduce_model(CHEMOSTAT, 48, tolerance) for tolerance in (1e-9, 1e-3))
    assert exact.model.definitions["S"] == "Sin + X0*exp(-D*t)/Y - X/Y"
    assert max(errors_by_scipy(exact, 48).values()) < 1e-12
    assert relaxed.model.definitions["S"] == "Sin - X/Y"


def test_an_unknown_whose_terms_have_all_gone_loses_its_equation():
    model = ode(["x' = -k*x*u", "u' = -d*u"], ["x(0) = 1", "u(0) = u0"], k=1, d=1e-10, u0=2)
    assert gos.reduce_model(model, 3).model.definitions == {"u": "u0"}


def test_the_reactant_in_excess_is_the_one_that_its_law_gives():
    model = ode(["A' = -k*A*B", "B' = -k*A*B"], ["A(0) = A0", "B(0) = B0"], k=2, A0=1e-3, B0=0.5)
    assert gos.reduce_model(model, 4, 1e-3).law == ["A' = -k*A*B0"]


def test_a_function_gives_way_to_its_first_terms():
    swing = ode("x'' = -w^2*sin(x)", ["x(0) = x0", "x'(0) = 0"], w=2, x0=0.02)
    assert gos.reduce_model(swing, 5).law == ["x'' = -w^2*x"]
    assert gos.reduce_model(swing.with_values(x0=1), 5).law == ["x'' = -w^2*sin(x)"]


def test_a_fast_unknown_under_a_square_root_gets_a_formula():
    model = ode(["x' = -y", "e*y' = x - y - sqrt(1 + y)"], ["x(0) = 5", "y(0) = 3"], e=1e-5)
    reduction = gos.reduce_model(model, 2)
    assert reduction.steady == ["y"] and max(errors_by_scipy(reduction, 2).values()) < 1e-8


def test_a_common_factor_leaves_a_closed_form():
    reduction = gos.reduce_model(case("rosmac"), "500 day", 1e-2, after="layer")
    assert reduction.steady == ["N"] and not re.search(r"\be\b", reduction.model.definitions["N"])


def test_a_volume_that_cancels_is_neither_printed_nor_assumed_about():
    model = ode("x' = V*(-k*x - a*x^2)/V - V*b*x/V", "x(0) = 1", V=2, k=1, a=1e-5, b=1e-6)
    reduction = gos.reduce_model(model, 3)
    assert reduction.law == ["x' = -k*x"] and not reduction.assumptions and "/V" not in str(reduction)


def test_what_cannot_be_negative_does_not_become_so():
    model = ode("x' = -v*x/(K + x)", "x(0) = 1", v=1, K=1e-5)
    for until in (0.9, 1.02):
        reduction = gos.reduce_model(model, until, 1e-2)
        assert ("K" in reduction.model.parameters) == (until > 1)
        assert gos.solve(reduction.model, [until]).x.item() > -1e-6


@pytest.mark.parametrize("number", ["041", "387", "696"])
def test_a_report_on_a_published_model_fits_two_screens(sbml_folder, tmp_path, number):
    pytest.importorskip("libsbml")
    import tarfile

    with tarfile.open(sbml_folder / "biomodels.tar.xz") as archive:
        (member,) = (each for each in archive if each.name.endswith(f"0{number}.xml"))
        (tmp_path / "model.xml").write_bytes(archive.extractfile(member).read())
    model = gos.load(tmp_path / "model.xml")
    reduction = gos.reduce_model(model, 100, 1e-3, after="layer")
    assert len(reduction.model.unknowns) < len(model.unknowns)
    assert len(str(reduction).splitlines()) <= 100 and not re.search(r"\b(\w+)/\1\b|\d\*\d+\^", str(reduction))
