"""Checks that a search keeps its time limit on a random network of 200 species and 1,500 reactions.

Run it as in: python bench/time_limit.py 1 5 45
"""

import sys
import time
import warnings

import numpy as np

import gos

SPECIES, REACTIONS = 200, 1500


def network(seed: int) -> gos.Model:
    """Each reaction turns one or two species into as many others, by mass action."""
    random, names = np.random.default_rng(seed), [f"x{i}" for i in range(SPECIES)]
    rates, parameters = dict.fromkeys(names, "0"), {f"{name}_start": random.uniform(0.1, 1) for name in names}
    for number in range(REACTIONS):
        reactants, products = random.choice(names, (2, random.integers(1, 3)), replace=False)
        parameters[f"k{number}"] = 10 ** random.uniform(-3, 1)
        for sign, side in (("-", reactants), ("+", products)):
            for name in side:
                rates[name] += f" {sign} k{number}*{'*'.join(reactants)}"
    equations = [f"{name}' = {rate}" for name, rate in rates.items()]
    return gos.Model(equations, [f"{name}(0) = {name}_start" for name in names], ["t"], names, parameters)


def main(limits: list[float]) -> bool:
    kept = []
    for seed, limit in enumerate(limits):
        model = network(seed)
        with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
            start = time.monotonic()
            reduction = gos.reduce_model(model, 10, 1e-2, observe="x0", time_limit=limit)
            seconds = time.monotonic() - start
        kept.append(seconds <= 1.1 * limit + 2)
        size = f"{len(reduction.model.unknowns)} unknowns and {len(reduction.model.parameters)} parameters"
        print(f"limit {limit:g} s: {seconds:.1f} s, {size}{'' if kept[-1] else ', TOO LATE'}", flush=True)
    return all(kept)


if __name__ == "__main__":
    sys.exit(not main([float(limit) for limit in sys.argv[1:]] or [1, 5, 20, 45]))
