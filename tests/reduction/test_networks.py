"""Properties of the reductions of random mass-action networks."""

import re

import numpy as np
import pytest
from helpers import fine_times, tight, variation_errors
from scipy.linalg import null_space

import gos

UNTIL, TOLERANCE = 10.0, 1e-3
TIMES = fine_times(0, UNTIL)


class Network:
    """Conversions and bindings among a few species, with rate constants that span eight decades."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.names = [f"X{i}" for i in range(rng.integers(4, 7))]
        self.reactions = []
        for first in range(len(self.names)):
            others = rng.permutation([i for i in range(len(self.names)) if i != first])
            sides = [first, others[1]] if rng.random() < 0.4 else [first], [others[0]]
            self.reactions += [sides, sides[::-1]] if rng.random() < 0.6 else [sides]
        self.constants = 10 ** rng.uniform(-4, 4, len(self.reactions))
        self.start = rng.uniform(0.1, 1, len(self.names))
        self.matrix = np.zeros((len(self.names), len(self.reactions)))
        for column, (used, made) in enumerate(self.reactions):
            self.matrix[used, column], self.matrix[made, column] = -1, 1

    def solution(self):
        def rhs(t, x):
            return self.matrix @ (self.constants * [x[used].prod() for used, _ in self.reactions])

        return tight(rhs, self.start, TIMES, "LSODA", 1e-15)

    def model(self, offsets=None, unit="M", factor=1, time="s"):
        """Each unknown may be raised by a constant. `factor` is how many of `unit` make one M."""
        offsets = offsets or {}
        amounts = [f"({x} - {x}_base)" if x in offsets else x for x in self.names]
        rates = ["*".join([f"k{j}", *(amounts[i] for i in used)]) for j, (used, _) in enumerate(self.reactions)]
        equations = [
            f"{x}' = " + " ".join(f"{'+' if n > 0 else '-'} {rate}" for n, rate in zip(row, rates, strict=True) if n)
            for x, row in zip(self.names, self.matrix, strict=True)
        ]
        parameters = {f"{x}_base": f"{offset} M" for x, offset in offsets.items()}
        for x, value in zip(self.names, self.start, strict=True):
            parameters[f"{x}_0"] = f"{(value + offsets.get(x, 0)) * factor} {unit}"
        for j, (constant, (used, _)) in enumerate(zip(self.constants, self.reactions, strict=True)):
            parameters[f"k{j}"] = f"{constant / factor} 1/({unit} s)" if len(used) == 2 else f"{constant} 1/s"
        conditions = [f"{x}(0) = {x}_0" for x in self.names]
        return gos.Model(equations, conditions, {"t": time}, dict.fromkeys(self.names, unit), parameters)


def decisions(model):
    found = gos.reduce_model(model, f"{UNTIL} s", TOLERANCE)
    dropped = {re.sub(r"\((X\d) - X\d_base\)", r"\1", term) for term in found.dropped}
    return dropped, found.steady, len(found.model.equations)


@pytest.mark.parametrize("seed", range(12))
def test_the_tolerance_is_met_and_conservation_laws_hold(seed):
    network = Network(seed)
    found = gos.reduce_model(network.model(), UNTIL, TOLERANCE)
    reduced = gos.solve(found.model, TIMES)[network.names].to_dataarray().values
    assert variation_errors(network.solution(), reduced, TIMES).max() <= TOLERANCE
    laws = null_space(network.matrix.T).T
    assert laws @ reduced == pytest.approx(np.outer(laws @ network.start, np.ones(len(TIMES))), abs=1e-9)
    assert len(found.model.equations) <= len(network.names) - len(laws)


@pytest.mark.parametrize("seed", range(12))
def test_neither_the_zero_of_an_unknown_nor_the_units_matter(seed):
    network, rng = Network(seed), np.random.default_rng(seed)
    expected, full = decisions(network.model()), network.solution()
    assert decisions(network.model(unit="nM", factor=1e9, time="hour")) == expected
    moved = rng.integers(len(network.names))
    spread = np.sqrt(np.trapezoid((full[moved] - np.trapezoid(full[moved], TIMES) / UNTIL) ** 2, TIMES) / UNTIL)
    assert decisions(network.model({network.names[moved]: 100 * spread})) == expected
