"""A seeded sample of the drawn models. `make fuzz` runs many more."""

from collections import Counter

import pytest

import gos
from generated import checks, fields, mechanisms, models
from generated.forms import Written
from generated.shrinking import shrunk

BATCH = 20
# Seeds of fields that are hard in a way of their own.
_SLOPE_AT_A_MOVING_VALUE, _EXACT_BUT_FOR_ITS_PRODUCTS, _THIN_LAYER_OF_ORDER_4, _LONGEST_STEPS = 156, 167, 485, 3037


@pytest.mark.parametrize("first", range(0, 240, BATCH))
def test_drawn_models(first):
    verdicts = Counter()
    for seed in range(first, first + BATCH):
        case = checks.Case(models.generate(seed))
        for name in checks.checks_for(seed):
            print(f"model {seed}, {name}")
            verdicts[checks.run(name, case, seed)] += 1
    assert verdicts["passed"] > 0.7 * verdicts.total()


@pytest.mark.parametrize("first", range(0, 60, BATCH))
def test_drawn_sbml_files(first):
    pytest.importorskip("libsbml")
    pytest.importorskip("roadrunner")
    from generated import sbml

    assert [sbml.run(sbml.generate(seed)) for seed in range(first, first + BATCH)].count("passed") > 0.8 * BATCH


@pytest.mark.parametrize(
    "seed", [*range(24), _SLOPE_AT_A_MOVING_VALUE, _EXACT_BUT_FOR_ITS_PRODUCTS, _THIN_LAYER_OF_ORDER_4, _LONGEST_STEPS]
)
def test_drawn_fields(seed):
    for check in fields.checks_for(seed).values():
        check()


@pytest.mark.parametrize("seed", range(8))
def test_drawn_mechanisms(seed):
    assert "passed" in [check(mechanisms.generate(seed)) for check in mechanisms.CHECKS.values()]


def test_a_fault_is_found_and_shrunk(monkeypatch):
    """gos is made to read every tanh as an atan."""
    model = gos.Model

    def misreading(equations, **keys):
        return model(
            [equation.replace(" tanh(", " atan(").replace("(tanh(", "(atan(") for equation in equations], **keys
        )

    def fails(spec):
        try:
            checks.run("solves", checks.Case(spec), 0)
        except AssertionError:
            return True
        return False

    monkeypatch.setattr(gos, "Model", misreading)
    small = shrunk(next(filter(fails, map(models.generate, range(100)))), fails)
    (equation,) = Written(small).keys["equations"]
    assert "tanh" in equation and len(equation) < 30
