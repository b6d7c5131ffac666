"""Adds a measured input to a drawn model. The reference gets it as a formula in pieces, and gos as a table."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from generated.models import TIME, Helper, number

NAME = "measured"


def driven(spec, rng):
    """The model with the input in one of its rates, and the input's keys."""
    is_even, count = rng.random() < 0.5, rng.choice([2, 3, 5, 12])
    steps = np.cumsum([0, *(1 if is_even else rng.uniform(0.05, 1) for _ in range(count - 1))])
    times = rng.choice([0, -0.37]) + steps / steps[-1] * (spec.until + 0.41)
    values = [round(rng.choice([0, rng.uniform(0, 1), rng.uniform(-1, 1)]), 3) for _ in times]
    interpolation = rng.choice(["linear", "previous", "cubic"])
    helper = Helper(NAME, _in_pieces(times, _polynomials(times, values, interpolation)))
    target = rng.choice([unknown for unknown in spec.unknowns if unknown.rate])
    term = rng.choice([("helper", NAME), ("*", ("helper", NAME), ("tanh", rng.choice(spec.states)))])
    unknowns = tuple(u._replace(rate=("+", u.rate, term)) if u is target else u for u in spec.unknowns)
    entry = {"unit": "", "times": times, "values": values, "interpolation": interpolation}
    return replace(spec, unknowns=unknowns, helpers=(*spec.helpers, helper)), entry


def _polynomials(times, values, interpolation):
    """For each piece, its factors from the highest power down."""
    if interpolation == "cubic":
        return CubicSpline(times, values).c.T
    slopes = np.diff(values) / np.diff(times) * (interpolation == "linear")
    return np.column_stack([slopes, values[:-1]])


def _in_pieces(times, polynomials):
    parts = []
    for start, end, (first, *others) in zip(times[:-1], times[1:], polynomials, strict=True):
        value = number(float(first))
        for factor in others:
            value = ("+", ("*", value, ("-", TIME, number(float(start)))), number(float(factor)))
        parts += [("<", TIME, number(float(end))), value]
    return ("if", *parts[:-2], parts[-1]) if len(parts) > 2 else parts[-1]
