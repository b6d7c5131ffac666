"""Which root of an algebraic equation is taken does not depend on how accurately it is asked for."""

import numpy as np
import pytest

import gos

ACCURACIES = [{"rtol": rtol} for rtol in (1e-4, 1e-6, 1e-7, 1e-9, 1e-11)] + [{"rtol": 1e-7, "atol": 1e-14}]


def roots_at_start(model, name, until):
    return [gos.solve(model, [0, until], **accuracy)[name].values[0] for accuracy in ACCURACIES]


def test_a_root_stays_when_its_unknown_turns_out_to_be_small():
    model = gos.Model(["x' = -x", "(z - 1e-6*x)*(z + 1e-6*x)*(z - 0.9e-6*x^4) = 0"], ["x(0) = 1"], ["t"], ["x", "z"])
    np.testing.assert_allclose([gos.solve(model, [0, 1e-3], **each).z.values[0] for each in ACCURACIES], 1e-6, 1e-3)


def test_a_root_stays_when_an_absolute_tolerance_is_given():
    model = gos.Model(["x' = -x", "(z - x)*(z - 4*x) = 0"], ["x(0) = 0.01"], ["t"], ["x", "z"])
    np.testing.assert_allclose(roots_at_start(model, "z", 1), 0.01, 1e-3)


def tight_binding(size):
    equations = ["A' = -kon*A*B + koff*C - k*A", "B' = -kon*A*B + koff*C", "C' = kon*A*B - koff*C"]
    parameters = {"kon": 1e6 / size, "koff": 1e4, "k": 1, "A0": size, "B0": 0.3 * size}
    return gos.Model(equations, ["A(0) = A0", "B(0) = B0", "C(0) = 0"], ["t"], ["A", "B", "C"], parameters)


def dimers(size):
    equations = ["A' = -k*A", "R' = k*A - 2*kd*R^2 - kc*R^3", "P' = kd*R^2"]
    parameters = {"k": 1, "kd": 1e9 / size, "kc": 1e13 / size**2, "A0": size}
    return gos.Model(equations, ["A(0) = A0", "R(0) = 0", "P(0) = 0"], ["t"], ["A", "R", "P"], parameters)


@pytest.mark.parametrize("size", [1e-6, 1, 1e4])
@pytest.mark.parametrize("build", [tight_binding, dimers])
def test_a_saved_reduction_keeps_the_root_that_was_verified(build, size, tmp_path):
    model = build(size)
    gos.reduce_model(model, 5, 1e-3, algebraic=True, after="layer").model.save(tmp_path / "reduced.toml")
    reduced, expected = gos.load(tmp_path / "reduced.toml"), gos.solve(model, [2])
    for accuracy in ACCURACIES:
        found = gos.solve(reduced, [2, 5], **accuracy)
        for name in model.unknowns:
            assert found[name].values[0] == pytest.approx(expected[name].item(), rel=0.05), (name, accuracy)


def test_a_published_model_keeps_its_root(sbml_folder):
    path = sbml_folder.parent / "cases" / "wrong_root.toml"
    if not path.is_file():
        pytest.skip("the reduction of BioModel 49 is not beside the checkout")
    np.testing.assert_allclose(roots_at_start(gos.load(path), "SOS_Grb2", 3600), 0.0626, 1e-3)
