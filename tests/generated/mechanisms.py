"""Draws catalytic mechanisms by mass action. They have conservation laws, and steady states with several roots."""

import random
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import gos

_UNTIL = 3.0
_TIMES = np.linspace(0.1, 1, 10) * _UNTIL


class Mechanism(NamedTuple):
    model: gos.Model
    complexes: list  # the forms of the catalyst besides the free one, all of which settle quickly
    is_scarce: bool  # whether there is far less catalyst than substrate
    solution: dict  # by SciPy, at the times above


def generate(seed):
    """The catalyst E binds the substrate S, may pass through more forms or bind an inhibitor, and turns S into P."""
    rng = random.Random(f"mechanism {seed}")
    size, is_scarce = 10.0 ** rng.randint(-6, 3), rng.random() < 0.5
    share = 1e-3 if is_scarce else rng.uniform(0.1, 0.6)
    turnover, fast = rng.uniform(0.2, 0.6) / share, 1e4 / share
    chain = [f"C{i}" for i in range(rng.randint(1, 2))]
    reactions = [(["E", "S"], chain[:1], fast * rng.uniform(1, 30)), (chain[:1], ["E", "S"], fast)]
    if len(chain) > 1:
        reactions += [(chain[:1], chain[1:], fast), (chain[1:], chain[:1], fast * rng.uniform(0.5, 2))]
    reactions.append((chain[-1:], ["E", "P"], turnover))
    starts, complexes = {"S": 1.0, "E": share}, list(chain)
    if rng.random() < 0.6:
        partner = rng.choice(["I", "I", "S", "P"])
        reactions += [(["E", partner], ["X"], fast * rng.uniform(1, 10)), (["X"], ["E", partner], fast)]
        starts |= {"I": rng.uniform(0.2, 1)} if partner == "I" else {}
        complexes.append("X")
    species = sorted({each for left, right, _ in reactions for each in (*left, *right)})
    rng.shuffle(species)
    changes = [Counter(right) for _, right, _ in reactions]
    for change, (left, _, _) in zip(changes, reactions, strict=True):
        change.subtract(left)

    def rates(_, values):
        amounts = dict(zip(species, values, strict=True))
        speeds = [k * np.prod([amounts[each] for each in left]) for left, _, k in reactions]
        return [sum(change[each] * speed for change, speed in zip(changes, speeds, strict=True)) for each in species]

    def equation(name):
        laws = ("*".join([f"k{i}", *left]) for i, (left, _, _) in enumerate(reactions))
        terms = (f"{'+' if n[name] > 0 else '-'} {law}" for n, law in zip(changes, laws, strict=True) if n[name])
        return f"{name}' = {' '.join(terms).removeprefix('+ ')}"

    conditions = [f"{name}(0) = {name}0" if name in starts else f"{name}(0) = 0" for name in species]
    parameters = {f"k{i}": k / size ** (len(left) - 1) for i, (left, _, k) in enumerate(reactions)}
    parameters |= {f"{name}0": value * size for name, value in starts.items()}
    model = gos.Model(list(map(equation, species)), conditions, ["t"], species, parameters)
    initial = [starts.get(name, 0.0) for name in species]
    run = solve_ivp(rates, (0, _UNTIL), initial, "LSODA", _TIMES, rtol=1e-8, atol=1e-14)
    assert run.success
    return Mechanism(model, complexes, is_scarce, dict(zip(species, size * run.y, strict=True)))


def keeps_its_roots(mechanism):
    """A saved reduction follows the full model, however accurately it is solved."""
    reduction = gos.reduce_model(mechanism.model, _UNTIL, 1e-4, algebraic=True, after=_TIMES[0] / 2)
    with tempfile.TemporaryDirectory() as folder:
        reduction.model.save(Path(folder, "reduced.toml"))
        reduced = gos.load(Path(folder, "reduced.toml"))
    smallest = min(np.abs(values).max() for values in mechanism.solution.values())
    for accuracy in ({"rtol": 1e-4}, {"rtol": 1e-7}, {"rtol": 1e-10}, {"rtol": 1e-6, "atol": 1e-7 * smallest}):
        found = gos.solve(reduced, _TIMES, observe=list(mechanism.solution), **accuracy)
        for name, expected in mechanism.solution.items():
            np.testing.assert_allclose(found[name], expected, 0, 0.03 * expected.max(), err_msg=f"{name}, {accuracy}")
    return "passed"


def keeps_its_catalyst(mechanism):
    """Where the catalyst is scarce, dropping the derivative of any of its forms costs next to nothing."""
    if not mechanism.is_scarce:
        return "undecided"
    model = mechanism.model
    for dropped in (*([each] for each in mechanism.complexes), mechanism.complexes):
        with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
            small, axes = [f"{each}'" for each in dropped], {"S0": [model.parameters["S0"]]}
            error = gos.error_map(model, small, axes, until=_UNTIL, observe=["S", "P"]).error.item()
        assert error < 1e-4, f"without {small}, the error is {error:.2g}"
    return "passed"


CHECKS = {"keeps_its_roots": keeps_its_roots, "keeps_its_catalyst": keeps_its_catalyst}
