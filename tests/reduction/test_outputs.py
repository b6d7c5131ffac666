"""A reduced model reports what the full one did."""

import numpy as np
import pytest

import gos


def enzyme(**definitions):
    full = gos.load("enzyme")
    parameters = dict(full.parameters) | {"epsilon": "6220 1/(M cm)", "path": "1 cm"}
    outputs = {key: unit for key, (_, unit) in definitions.items() if unit is not None}
    formulas = {key: formula for key, (formula, _) in definitions.items()}
    keys = {"definitions": formulas, "outputs": outputs}
    return gos.Model(full.equations, full.conditions, {"t": "s"}, dict.fromkeys("SECP", "uM"), parameters, **keys)


@pytest.mark.parametrize(
    "definitions",
    [
        {"signal": ("epsilon*path*P", "")},
        {"signal": ("gain*(P + C)", "percent"), "gain": ("epsilon*path", None)},
        {"signal": ("k2*C", "nM/min"), "Km": ("(km1 + k2)/k1", "mM")},
    ],
)
def test_outputs_stay_with_their_parameters(definitions, tmp_path):
    model = enzyme(**definitions)
    gos.reduce_model(model, 600, 1e-3, after="layer").model.save(tmp_path / "reduced.toml")
    reduced = gos.load(tmp_path / "reduced.toml")
    assert len(reduced.unknowns) == 1
    expected, found = (gos.solve(each, [50, 100]) for each in (model, reduced))
    for key in (key for key, (_, unit) in definitions.items() if unit is not None):
        assert found[key].units == expected[key].units
        np.testing.assert_allclose(found[key], expected[key], 0.02)


def test_an_output_of_an_unknown_that_has_gone_is_named():
    equations, conditions = ["x' = -x", "y' = x - y^2"], ["x(0) = 1", "y(0) = 0"]
    keys = {"definitions": {"a": "2*x", "b": "2*y"}, "outputs": {"a": "", "b": ""}}
    reduction = gos.reduce_model(gos.Model(equations, conditions, ["t"], ["x", "y"], **keys), 3, observe="x")
    assert list(gos.solve(reduction.model, [1])) == ["x", "a"]
    assert "The output b is left out" in reduction.model.to_toml()


def test_a_lumped_field_keeps_its_outputs():
    conditions = ["T(x, 0) = 1", "diff(T, x) = 0 at x = 0", "-diff(T, x) = h*T at x = 1"]
    definitions = {"loss": "A*h*T(1, t)", "heat": "integral(A*T, x, 0, 1)"}
    keys = {"definitions": definitions, "outputs": dict.fromkeys(definitions, "")}
    model = gos.Model(["diff(T, t) = diff(T, x, 2)"], conditions, ["x", "t"], ["T"], {"h": 1e-3, "A": 3}, **keys)
    reduced = gos.reduce_model(model, 2000).model
    assert list(reduced.independent) == ["t"]
    found = gos.solve(reduced, [1000])
    assert [found.loss.item(), found.heat.item()] == pytest.approx([3e-3 / np.e, 3 / np.e])
