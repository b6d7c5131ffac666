"""Pint's quantities mean to gos what they mean to Pint."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pint
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gos
from gos.units import convert_all, read_unit, read_value

Quantity = pint.get_application_registry().Quantity
ALIKE = [
    ["m", "km", "inch", "mile", "angstrom"],
    ["K", "degC", "degF", "degR", "degree_Reaumur"],
    ["K", "delta_degC", "delta_degF"],
    ["dimensionless", "percent", "ppm", "degree"],
    ["mW", "hp", "dBm", "dBW"],
    ["mM", "mol/L", "umol/mL"],
    ["J/(kg*K)", "cal/(g*delta_degC)", "Btu/(lb*delta_degF)"],
    ["rpm", "rad/s", "deg/min"],
]
pairs = st.sampled_from([(a, b) for units in ALIKE for a in units for b in units if not b.startswith("dB")])


def holding(value):
    """A model whose solution is the parameter p, in p's own unit."""
    return gos.Model("y' = 0", "y(0) = p", {"t": "s"}, {"y": read_value(value).unit.text}, {"p": value})


def along(axis, value):
    return gos.solve(holding(value), [1], axes={"p": axis}).y.values.ravel()


@pytest.fixture(scope="module")
def own():
    registry = pint.UnitRegistry()
    for line in (
        "smoot = 1.7018 m",
        "degree_Newton = 100/33 * kelvin; offset: 273.15 = degN",
        "decibelvolt = volt; logbase: 10; logfactor: 20 = dBV",
        "dog = [dog]",
        "cell = [cell]",
    ):
        registry.define(line)
    return registry


@settings(derandomize=True, max_examples=300, deadline=None)
@given(pairs, st.decimals(-90, 90, places=3))
def test_every_form_of_a_quantity_gives_pints_value(pair, number):
    unit, wanted = pair
    one, x = Quantity(float(number), unit), float(number)
    forms = [
        one,
        [one],
        (one,),
        Quantity(np.array([x]), unit),
        Quantity([x], unit),
        Quantity(number, unit),
        Quantity(Fraction(number), unit),
        xr.DataArray(Quantity(np.array([x]), unit)),
        f"{number} {unit}",
        [f"{number} {unit}"],
        np.array([f"{number} {unit}"]),
    ]
    is_temperature = read_unit(wanted).dimension == {"K": 1}  # whose zero points cancel
    expected = pytest.approx([one.to(wanted).magnitude], rel=1e-12, abs=1e-12 if is_temperature else 0)
    for form in forms:
        assert convert_all(form, read_unit(wanted)) == expected


def test_axes_in_logarithmic_offset_and_dimensionless_units():
    assert along(Quantity([0, 10, 20], "dBm"), "1 mW") == pytest.approx([1, 10, 100])
    assert along(Quantity([32, 212], "degF"), "1 degC") == pytest.approx([0, 100], abs=1e-12)
    assert along([Quantity(0.5, "")], "1 %") == pytest.approx([50])
    assert holding("1 W").with_values(p="20 dBm").parameters["p"] == "0.1 W"


def test_an_array_that_states_its_unit():
    assert along(xr.DataArray([1.0, 2.0], attrs={"units": "km"}), "1 m") == pytest.approx([1000, 2000])


@pytest.mark.parametrize(
    ("declared", "number", "unit", "message"),
    [
        ("1 delta_degC", 10, "degC", "difference"),
        ("1 degC", 10, "delta_degC", "difference"),
        ("1 rpm", 50, "Hz", r"2\*pi"),
        ("1 rpm", 50, "1/min", r"2\*pi"),
        ("1 Hz", 50, "rad/s", r"2\*pi"),
        ("1 kHz", 50, "cycles/s", r"2\*pi"),
    ],
)
def test_units_that_would_be_taken_for_each_other_are_refused(declared, number, unit, message):
    for form in (f"{number} {unit}", Quantity(number, unit)):
        with pytest.raises(gos.DimensionError, match=message):
            holding(declared).with_values(p=form)
    for axis in ([f"{number} {unit}"], Quantity([number], unit)):
        with pytest.raises(gos.DimensionError, match=message):
            along(axis, declared)


def test_an_unknown_in_a_unit_of_the_users_registry(own):
    model = gos.Model("y' = 0", "y(0) = p", {"t": "s"}, {"y": own.smoot}, {"p": own.Quantity(3, "smoot")})
    assert gos.solve(model, [1]).y.item() == pytest.approx(3)
    assert model.with_values(p=2).parameters["p"] == "2 (1.7018 m)"


def test_a_users_offset_and_logarithmic_units(own):
    assert along(own.Quantity([0, 33], "degN"), "1 degC") == pytest.approx([0, 100], abs=1e-12)
    assert along([own.Quantity(33, "degN")], "1 degC") == pytest.approx([100])
    assert float(read_value(own.Quantity(33, "degN")).si) == pytest.approx(373.15)
    assert along(own.Quantity([0, 20], "dBV"), "1 mV") == pytest.approx([1e3, 1e4])
    for unit in (own.degN, own.dBV):
        with pytest.raises(gos.GosError, match="declare"):
            read_unit(unit)
    with pytest.raises(gos.DimensionError, match="difference"):
        along([own.Quantity(33, "degN")], "1 delta_degC")


def test_a_users_dimensions_are_counted_things(own):
    assert along(own.Quantity([2], "cell/mL"), "1 cells/L") == pytest.approx([2000])
    assert read_value(own.Quantity(2, "dog/km^2")).si == read_value("2 [dog]/km^2").si
    assert read_unit(own.dog).dimension == {"[dog]": 1}


def test_a_registry_of_decimals():
    exact = pint.UnitRegistry(non_int_type=Decimal)
    assert read_value(exact.Quantity("68.0 inch")).si == Fraction("1.7272")
    assert read_value(exact.Quantity(Decimal(68), "degF")).si == Fraction("293.15")


def test_definitions_and_contexts_of_the_applications_registry():
    before, registry = pint.get_application_registry().get(), pint.UnitRegistry()
    context = pint.Context("banking")
    context.redefine("year = 360 day")
    registry.add_context(context)
    pint.set_application_registry(registry)
    try:
        registry.define("degree_Newton = 100/33 * kelvin; offset: 273.15 = degN")
        assert float(read_value("33 degN").si) == pytest.approx(373.15)
        assert read_value("1 year").si == 365.25 * 86400
        with registry.context("banking"):
            model = holding(registry.Quantity(1, "year"))
            assert read_value("1 hour").si == 3600
            with pytest.raises(gos.GosError, match="context"):
                read_value("1 year")
        assert read_value(model.parameters["p"]).si == 360 * 86400
        assert read_value("1 year").si == 365.25 * 86400
    finally:
        pint.set_application_registry(before)
    with pytest.raises(gos.GosError, match="unknown unit"):
        read_value("33 degN")
