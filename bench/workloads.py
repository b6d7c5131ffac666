"""The maps that are timed: each as a gos model, and by hand for the baselines.

A hand-written right-hand side takes a sequence of states and of coefficients, and `sin` from its caller.
It returns the rates of the full model's states, then of the reduced model's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import gos

HORIZON, RTOL, ATOL = 10.0, 1e-6, 1e-9
GAP = 0.01  # the projectile stops where 1 + lambda2*y has fallen to this
RING = 10
DOSE, FIRST, PERIOD = 100.0, 1.0, 12.0


@dataclass(frozen=True)
class Workload:
    name: str
    model: gos.Model
    small: int
    ranges: dict[str, tuple[float, float]]
    side: int
    coefficients: Callable[..., tuple[Any, ...]]  # from the axes' values
    initial: Callable[..., tuple[Any, ...]]  # from the coefficients
    rates: Callable[[Any], Callable[..., tuple[Any, ...]]]
    full: tuple[int, ...]  # the observed states
    reduced: tuple[int, ...]  # their counterparts; none where the reduced model is a known parabola
    falling: tuple[int, ...] = ()  # the states that the stop condition watches

    def axes(self, side: int | None = None) -> dict[str, np.ndarray]:
        return {name: np.geomspace(*ends, side or self.side) for name, ends in self.ranges.items()}

    def points(self, side: int) -> list[np.ndarray]:
        return [grid.ravel() for grid in np.meshgrid(*self.axes(side).values(), indexing="ij")]


def _gravity_alone(sin: Any) -> Any:
    return lambda y, c: (y[1], -c[0] / (1 + c[1] * y[0]) ** 2)


def _gravity_twice(sin: Any) -> Any:
    return lambda y, c: (y[1], -c[0] / (1 + c[1] * y[0]) ** 2, y[3], -c[0] / (1 + c[1] * y[2]) ** 2)


def _pendulums(sin: Any) -> Any:
    return lambda y, c: (y[1], -c[0] * y[1] - sin(c[1] * y[0]), y[3], -sin(c[1] * y[2]))


def _rings(sin: Any) -> Any:
    def rates(y: Any, c: Any) -> tuple[Any, ...]:
        a, b = c[0], c[1]
        return (
            a * y[9] / (1 + b * y[9]) - y[0], a * y[0] / (1 + b * y[0]) - y[1], a * y[1] / (1 + b * y[1]) - y[2],
            a * y[2] / (1 + b * y[2]) - y[3], a * y[3] / (1 + b * y[3]) - y[4], a * y[4] / (1 + b * y[4]) - y[5],
            a * y[5] / (1 + b * y[5]) - y[6], a * y[6] / (1 + b * y[6]) - y[7], a * y[7] / (1 + b * y[7]) - y[8],
            a * y[8] / (1 + b * y[8]) - y[9],
            a * y[19] - y[10], a * y[10] - y[11], a * y[11] - y[12], a * y[12] - y[13], a * y[13] - y[14],
            a * y[14] - y[15], a * y[15] - y[16], a * y[16] - y[17], a * y[17] - y[18], a * y[18] - y[19],
        )  # fmt: skip

    return rates


def _ring_model() -> gos.Model:
    names = [f"y{i}" for i in range(RING)]
    return gos.Model(
        [f"{y}' = a*{names[i - 1]}/(1 + b*{names[i - 1]}) - {y}" for i, y in enumerate(names)],
        [f"{y}(0) = {int(i == 0)}" for i, y in enumerate(names)],
        ["t"],
        names,
        {"a": 1, "b": 0.01},
        scales=dict.fromkeys(["t", *names], "1"),
    )


def _without_curvature(pi1: np.ndarray, pi2: np.ndarray) -> tuple[np.ndarray, ...]:
    first = np.exp(np.log(pi2 / pi1**2) / 6)
    return first, pi2 / first, first, 1 / first**2


def _without_height(pi1: np.ndarray, pi2: np.ndarray) -> tuple[np.ndarray, ...]:
    root = np.cbrt(pi1)
    return 1 / root, root, pi2 / root, root**2


_GROUPS = {"pi1": (1e-4, 1e4), "pi2": (1e-4, 1e4)}
_PROJECTILE = gos.load("projectile")
_PENDULUM = gos.Model(
    ["y'' + c*y' + sin(a*y) = 0"], ["y(0) = 1", "y'(0) = 0"], ["t"], ["y"], {"c": 0.01, "a": 1}, scales={"t": 1, "y": 1}
)

MAPS = [
    Workload(
        "projectile, small = 2", _PROJECTILE, 2, _GROUPS, 1024, _without_curvature, lambda c: (c[2], c[3]),
        _gravity_alone, full=(0,), reduced=(), falling=(0,),
    ),
    Workload(
        "projectile, small = 3", _PROJECTILE, 3, _GROUPS, 1024, _without_height,
        lambda c: (c[2], c[3], 0 * c[3], c[3]), _gravity_twice, full=(0,), reduced=(2,), falling=(0, 2),
    ),
    Workload(
        "pendulum (sin)", _PENDULUM, 1, {"c": (1e-4, 1), "a": (0.1, 3)}, 512, lambda c, a: (c, a),
        lambda c: (1 + 0 * c[0], 0 * c[0]) * 2, _pendulums, full=(0,), reduced=(2,),
    ),
    Workload(
        "ring of 10 unknowns", _ring_model(), 2, {"a": (0.5, 2), "b": (1e-4, 1)}, 256, lambda a, b: (a, b),
        lambda c: (1 + 0 * c[0], *[0 * c[0]] * (RING - 1)) * 2, _rings, tuple(range(RING)),
        tuple(range(RING, 2 * RING)),
    ),
]  # fmt: skip


def parabola(t: Any, c: Any) -> Any:
    """The projectile under constant gravity."""
    return c[2] + t * (c[3] - 0.5 * c[0] * t)


def network(count: int) -> gos.Model:
    """A seeded mass-action network with this many coefficients, a third as many unknowns, and a parameter for each."""
    rng, size = np.random.default_rng(count), count // 3
    terms: list[list[str]] = [[] for _ in range(size)]
    for n in range(count - size):
        terms[n % size].append(f"k{n}*" + "*".join(f"y{j}" for j in rng.integers(0, size, rng.integers(1, 3))))
    values = {f"k{n}": 10.0 ** rng.choice([0, 0.1, -0.1, -4]) for n in range(count - size)}
    return gos.Model(
        [f"y{i}' = {' - '.join(row)}" for i, row in enumerate(terms)],
        [f"y{i}(0) = c{i}" for i in range(size)],
        ["t"],
        [f"y{i}" for i in range(size)],
        values | {f"c{i}": rng.uniform(0.8, 1.2) for i in range(size)},
    )


def diffusing(count: int, width: int) -> gos.Model:
    """A reaction in cells that exchange with their neighbours, on a line or on a grid of this width."""
    equations = []
    for i in range(count):
        beside = [j for j in (i - 1, i + 1) if j // width == i // width]
        exchange = " + ".join(f"(u{j} - u{i})" for j in (*beside, i - width, i + width) if 0 <= j < count)
        equations.append(f"u{i}' = D*({exchange}) + u{i}*(1 - u{i})")
    conditions = [f"u{i}(0) = {1 + i % 7}/8" for i in range(count)]
    return gos.Model(equations, conditions, ["t"], [f"u{i}" for i in range(count)], {"D": 1e4})
