"""Picks the classical scaling that a paper would print."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.exponents.classical import ClassicalChoices
from gos.exponents.formula import simple_number
from gos.exponents.methods import least_squares
from gos.exponents.scales import Choice, Scales
from gos.exponents.system import PowerSystem

# The costs of a scaling, in decades of distance from the sizes that the solution has.
_ODD_EXPONENTS = 100.0  # for each scale that has an exponent other than a whole or a half
_HALF_EXPONENTS, _A_SUM = 0.01, 0.2  # likewise, for a root and for a sum of parameters
_NEAR = 0.3  # so many decades cost nothing
_SPREAD_WITH_SIZES, _SPREAD_WITHOUT = 0.02, 0.5  # for each decade of variability
_PROBES = 8
_MOST_ROUNDS = 200


class Wishes(NamedTuple):
    prices: Mapping[str, float]  # of each coefficient that is not 1
    log_sizes: Mapping[str, float]  # in SI, of those variables whose size is known
    keeps_numbers: bool = True  # whether a 2 or a 1/2 stays in the equations


def natural_choice(system: PowerSystem, wishes: Wishes) -> Choice:
    classical, ranking = ClassicalChoices(system), _Ranking(system, wishes)
    if bases := classical.all_if_few:
        basis = min(bases, key=ranking.cost_of)
    else:
        basis = ranking.descended(ranking.first_guess())
    weights = [1 if row in basis else 0 for row in range(len(system.names))]
    return Choice("natural", (), weights, ranking.kept_numbers)


class _Ranking:
    """Exponents are followed through their values at a few whole-numbered points, which is much cheaper.

    The first column of a table holds logarithms of the real values, and the others those points. At the last point,
    only derived parameters count.
    """

    def __init__(self, system: PowerSystem, wishes: Wishes) -> None:
        self._c, d, log_factors = system.float_matrices
        # Any other number goes into the scales.
        self.kept_numbers = np.array(
            [log if wishes.keeps_numbers and simple_number(log) else 0.0 for log in log_factors]
        )
        usual = Scales(system, least_squares(system, "GOS"))
        logs = [system.log_values.get(symbol, 0.0) * usual.has_values for symbol in system.symbols]
        probes = np.random.default_rng(0).integers(-1000, 1000, (len(logs), _PROBES))
        in_sums = probes[:, 0] * [symbol in system.derived for symbol in system.symbols]
        self._table = np.c_[d @ logs + log_factors - self.kept_numbers, d @ probes, d @ in_sums]
        self._prices = np.array([wishes.prices[key] for key in system.names])
        self._sized = np.array([key in wishes.log_sizes for key in system.solved], bool)
        guessed = usual.log_scales if usual.has_values else {}
        self._sizes = np.array([wishes.log_sizes.get(key, guessed.get(key, 0.0)) for key in system.solved])
        self._spread = _SPREAD_WITH_SIZES if self._sized.any() else _SPREAD_WITHOUT

    def _tables(self, basis: list[int]) -> tuple[Floats, Floats]:
        """A basis's table of exponents for the scales, and that for the coefficients."""
        scales = -np.linalg.solve(self._c[basis], self._table[basis]) if basis else self._table[:0]
        return scales, self._c @ scales + self._table

    def _costs(self, scales: Floats, coefficients: Floats) -> Floats:
        """Tables may be stacked along a first axis."""
        doubled = 2 * scales[..., 1:]
        odd = (np.abs(doubled - doubled.round()) > 1e-4).any(axis=-1).sum(axis=-1)
        halves = (np.abs(scales[..., 1:] - scales[..., 1:].round()) > 1e-4).any(axis=-1).sum(axis=-1)
        distance = np.maximum(np.abs(scales[..., 0] - self._sizes) - _NEAR, 0) @ self._sized
        remaining = (np.abs(coefficients) > 1e-6).any(axis=-1) @ self._prices
        sums = (np.abs(scales[..., -1]) > 1e-6).sum(axis=-1)
        spread = coefficients[..., 0].max(axis=-1, initial=0) - coefficients[..., 0].min(axis=-1, initial=0)
        looks = _ODD_EXPONENTS * odd + _HALF_EXPONENTS * halves + _A_SUM * sums
        return (looks + distance + remaining + self._spread * spread).round(7)

    def cost_of(self, basis: tuple[int, ...]) -> float:
        return float(self._costs(*self._tables(list(basis))))

    def first_guess(self) -> tuple[int, ...]:
        """The independent coefficients that are nearest to 1 at the real sizes."""
        at_sizes = np.abs(self._c @ self._sizes + self._table[:, 0]) - self._prices
        rest, basis = self._c.copy(), []
        for row in np.argsort(at_sizes.round(7), kind="stable").tolist():
            if np.abs(rest[row]).max(initial=0) > 1e-7:
                column = np.argmax(np.abs(rest[row]))
                rest -= np.outer(rest[:, column] / rest[row, column], rest[row])
                basis.append(row)
        return tuple(basis)

    def descended(self, start: tuple[int, ...]) -> tuple[int, ...]:
        """Improve a basis by the best exchange of one coefficient for each place in turn, for as long as that helps."""
        basis = list(start)
        for _ in range(_MOST_ROUNDS):
            before = list(basis)
            for slot in range(len(basis)):
                scales, coefficients = self._tables(basis)
                direction = np.linalg.solve(self._c[basis], np.eye(len(basis))[slot])
                felt = self._c @ direction
                entering = np.flatnonzero(np.abs(felt) > 1e-7)
                steps = -(coefficients[entering] / felt[entering, None])[:, None, :]
                costs = self._costs(scales + direction[:, None] * steps, coefficients + felt[:, None] * steps)
                if costs.min() < self._costs(scales, coefficients) - 1e-6:
                    basis[slot] = int(entering[np.argmin(costs)])
            if basis == before:
                break
        return tuple(basis)
