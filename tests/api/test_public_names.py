"""The public interface explains itself, has types, and holds no state that a user could change."""

import contextlib
import doctest
import inspect
import re
from collections.abc import Mapping

import numpy as np
import pytest

import gos


def members(name):
    """A public name, and the public methods and properties that gos gives it."""
    thing = getattr(gos, name)
    yield name, thing
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        if not key.startswith("_") and isinstance(member, property | classmethod | type(members)):
            yield f"{name}.{key}", getattr(thing, key)


@pytest.mark.parametrize("name", gos.__all__)
def test_a_public_name_has_examples_that_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    assert ">>>" in getattr(gos, name).__doc__
    for label, member in members(name):
        assert member.__doc__, label
        runner.run(doctest.DocTestParser().get_doctest(member.__doc__, {"gos": gos, "np": np}, label, None, 0))
    assert runner.failures == 0


@pytest.mark.parametrize("name", [name for name in gos.__all__ if name.islower() or name in ("Model", "System")])
def test_every_parameter_and_result_is_described(name):
    thing = getattr(gos, name)
    section = inspect.getdoc(thing).partition("Parameters\n---")[2].partition("\n\n")[0]
    described = ", ".join(re.findall(r"^(\w[\w, ]*) : ", section, re.MULTILINE)).split(", ")
    assert sorted(described) == sorted(inspect.signature(thing).parameters)
    assert inspect.isclass(thing) or "Returns\n---" in inspect.getdoc(thing)


def spoil(value):
    """Change whatever can be changed in a value."""
    for inner in (
        list(value.values() if isinstance(value, Mapping) else value) if isinstance(value, dict | list) else ()
    ):
        spoil(inner)
    for attribute in ("exponents", "dimension", "unit", "formula"):
        if hasattr(value, attribute):
            spoil(getattr(value, attribute))
    if isinstance(value, dict | list):
        with contextlib.suppress(TypeError):
            value.clear()


def test_reversing_the_names_does_not_mislabel_a_scaling():
    model = gos.load("projectile")
    model.system.names.reverse()
    assert gos.optimal_scaling(model).coefficients["lambda1"] == pytest.approx(6.29378, rel=1e-5)


def test_nothing_public_is_shared_and_mutable():
    model = gos.load("michaelis_menten")
    scaling, regimes = gos.generalized_scaling(model), gos.regimes(model)
    results = [model, model.system, scaling, regimes, regimes[0], gos.reduce_model(model, 60)]

    def reports():
        return [*map(str, results), str(gos.generalized_scaling(model, 1))]

    before = reports()
    spoil(gos.pi_groups(model))
    for result in results:
        for key in (key for key in dir(result) if not key.startswith("_")):
            if not callable(value := getattr(result, key)):
                spoil(value)
                with pytest.raises(AttributeError):
                    setattr(result, key, None)
    assert reports() == before


def test_a_type_checker_knows_the_results(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    program = tmp_path / "program.py"
    program.write_text(
        """import gos
model = gos.load("projectile")
equations: list[str] = gos.generalized_scaling(model).equations
ode: gos.ScaledOde = gos.regimes(model)[0].scaling.to_ode()
conditions: list[str] = gos.classical_scalings(model).best(1)["x"].conditions
reduction: gos.Reduction = gos.reduce_model(model, 1)
gos.optimal_scaling(model.system).equations
"""
    )
    options = ["--follow-imports=silent", "--cache-dir", str(tmp_path / "cache")]
    with contextlib.chdir(inspect.getfile(gos).rpartition("gos")[0]):
        errors = [line for line in mypy.run([*options, str(program)])[0].splitlines() if "error:" in line]
    assert len(errors) == 1
    assert 'program.py:7: error: "Scaling" has no attribute "equations"' in errors[0]
