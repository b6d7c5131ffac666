"""Proposes the largest sets of terms that can be small together, by linear and integer programming.

Each term must be either small or within gamma decades of its reference, for some choice of scales. That is
necessary for a regime but not enough, since a regime has the least-squares scales: the caller checks.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from gos.arrays import Floats
from gos.exponents import exact
from gos.exponents.formula import Formula

Accept = Callable[[list[int], Floats], bool]  # takes the small rows, and every row's logarithm

MOST_SETS = 4
_MOST_PROGRAMS = 60
# The search is limited by work and not by time, so that every machine finds the same sets.
_WORK = 900_000  # the nodes of all integer programs, each times the square of the number of rows
_NODES_TO_START = 60  # what setting a program up counts as
_REWEIGHTINGS = 5


class Row(NamedTuple):
    ratio: Formula  # of scales, levels and parameters
    droppable: bool = True
    is_reference: bool = False  # it equals its sum's level unless it is small
    level: str | None = None  # of its sum, if that may take another reference
    in_equation: bool = False  # rather than in brackets
    drives: bool = False  # it is not zero where the unknowns are, like an initial value or a source


def search(rows: Sequence[Row], logs: Mapping[str, float], delta: float, gamma: float, accept: Accept) -> bool:
    """Offer sets of rows to `accept`. Symbols without `logs` are chosen freely. Returns whether the search ended."""
    programs = _Programs(rows, logs, delta, gamma)
    found = []
    if (seed := programs.outliers()) and programs.slack(seed[0]) is None and accept(*seed):
        found.append(seed[0])
        programs.exclude_subsets(seed[0])
    nodes = _WORK // len(rows) ** 2
    for _ in range(_MOST_PROGRAMS):
        if nodes <= _NODES_TO_START:
            break
        result = programs.largest(nodes)
        nodes -= _NODES_TO_START + (result.get("mip_node_count") or 0)
        if result.x is None:
            return bool(result.status == 2)  # infeasible: nothing is left to find
        small, sizes = programs.read(result.x)
        if (slack := programs.slack(small)) is not None:  # a scale has shrunk to make its terms small
            for felt in slack.T:
                programs.keep_one_of(felt != 0)
        elif accept(small, sizes):
            found.append(small)
            programs.exclude_subsets(small)
        else:
            programs.exclude(small)
        if len(found) >= MOST_SETS or not result.success:
            return bool(result.success)
    return False


class _Programs:
    """The logarithms of the rows are a x + b. The integer program has x, a 0 or 1 for each row, and a flow for each."""

    def __init__(self, rows: Sequence[Row], logs: Mapping[str, float], delta: float, gamma: float) -> None:
        free = sorted({symbol for row in rows for symbol in row.ratio.exponents} - logs.keys())
        whole = exact.matrix((row.ratio.exponents for row in rows), free)
        self.exact_a = exact.take_columns(whole, exact.echelon(whole)[1])
        self.a, known = exact.to_floats(self.exact_a), dict.fromkeys(free, 0.0) | dict(logs)
        b = np.array([row.ratio.log_value(known) for row in rows], float)
        self.b = b - self.a @ np.linalg.lstsq(self.a, b)[0]  # the same numbers in any units
        self.width = np.array([0.0 if row.is_reference else gamma for row in rows])
        self.droppable = np.array([row.droppable for row in rows])
        self.delta, (count, scales) = delta, self.a.shape
        depth = 4 * np.abs(self.b).max() + abs(delta) + gamma + 10  # no coefficient will be smaller than this
        none, each = np.zeros((count, count)), np.eye(count)
        # The kept rows determine every scale exactly when flows on them alone can add up to a generic vector.
        generic = self.a.T @ np.random.default_rng(0).uniform(0.5, 1.5, count)
        most = 4.0 * count
        self.constraints = [
            optimize.LinearConstraint(np.c_[self.a, np.diag(self.width - delta), none], ub=self.width - self.b),
            optimize.LinearConstraint(np.c_[self.a, depth * each, none], lb=-self.width - self.b),
            optimize.LinearConstraint(np.c_[np.zeros((scales, scales + count)), self.a.T], generic, generic),
            *(optimize.LinearConstraint(np.c_[0 * self.a, most * each, sign * each], ub=most) for sign in (1, -1)),
        ]
        self._bound_choices(np.ones(count), 2, max(count - scales, 0))
        for column in self.a.T:
            self.keep_one_of(column != 0)
        for level in sorted({row.level for row in rows if row.level}):
            members = np.array([row.level == level for row in rows])
            self.keep_one_of(members)
            reference = members & [row.is_reference and row.in_equation for row in rows]
            if reference.any() and members.sum() > 2:  # without its reference, an equation must balance two others
                self._bound_choices(members.astype(float) + reference, -np.inf, members.sum() - 1)
        if any(row.drives for row in rows):
            self.keep_one_of(np.array([row.drives for row in rows]))

    def outliers(self) -> tuple[list[int], Floats] | None:
        """The few rows that must be small if the others are to be near 1, by reweighted linear programs.

        It is quick where the integer program is not, and in most models it is the set that matters.
        """
        (count, scales), a = self.a.shape, sparse.csr_array(self.a)
        parts = sparse.hstack([a, -sparse.eye_array(count), sparse.eye_array(count)])  # above and below 1
        bounds = [*[(None, None)] * scales, *((0, width) for width in self.width), *[(0, None)] * count]
        weights = np.where(self.droppable, 1.0, 100.0)
        for _ in range(_REWEIGHTINGS):
            result = optimize.linprog(
                np.r_[np.zeros(scales), np.full(count, 2.0), weights], A_eq=parts, b_eq=-self.b, bounds=bounds
            )
            if not result.success:
                return None
            sizes = self.a @ result.x[:scales] + self.b
            weights = np.where(self.droppable, 1 / (0.5 + np.abs(sizes)), 100.0)
        small = np.flatnonzero(self.droppable & (sizes < (self.delta - self.width.max()) / 2)).tolist()
        return (small, sizes) if len(small) > 1 else None

    def largest(self, nodes: int) -> optimize.OptimizeResult:
        count, scales = self.a.shape
        is_choice = np.repeat([0, 1, 0], [scales, count, count])
        highest = np.r_[np.full(scales, np.inf), self.droppable, np.full(count, np.inf)]
        bounds = optimize.Bounds(np.where(is_choice, 0, -np.inf), highest)
        options = {"node_limit": nodes}
        return optimize.milp(
            -is_choice, integrality=is_choice, bounds=bounds, constraints=self.constraints, options=options
        )

    def read(self, solution: Floats) -> tuple[list[int], Floats]:
        scales = self.a.shape[1]
        chosen = solution[scales : scales + len(self.b)] > 0.5
        return np.flatnonzero(chosen).tolist(), self.a @ solution[:scales] + self.b

    def slack(self, small: list[int]) -> Floats | None:
        """How each row feels the changes of scale that the kept rows leave open; None if they leave none."""
        kept = sorted(set(range(len(self.b))) - set(small))
        changes = exact.null_space(exact.take_rows(self.exact_a, kept))
        return exact.to_floats(self.exact_a * changes.transpose()) if changes.nrows() else None

    def keep_one_of(self, members: np.ndarray) -> None:
        self._bound_choices(members.astype(float), -np.inf, members.sum() - 1)

    def exclude(self, small: list[int]) -> None:
        self._bound_choices(np.where(np.isin(range(len(self.b)), small), 1.0, -1.0), -np.inf, len(small) - 1)

    def exclude_subsets(self, small: list[int]) -> None:
        self._bound_choices(np.where(np.isin(range(len(self.b)), small), 0.0, 1.0), 1, np.inf)

    def _bound_choices(self, weights: np.ndarray, low: float, high: float) -> None:
        self.constraints.append(
            optimize.LinearConstraint(np.r_[np.zeros(self.a.shape[1]), weights, 0 * weights], low, high)
        )
