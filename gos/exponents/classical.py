"""Classical scalings: as many coefficients set to 1 as there are scales."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError
from gos.exponents import exact
from gos.exponents.formula import decimal_text
from gos.exponents.scales import Choice, Scales
from gos.exponents.system import PowerSystem
from gos.tables import table

Basis = tuple[int, ...]

_MOST_COUNTED = 50_000
_MOST_COMPARED = 2000
_MOST_SHOWN = 20
_NO_SCALES = "none"


class TooManyError(GosError, TypeError):
    """Also a TypeError, which tells Python's own callers of len() to carry on without a length."""


class MissingScalingError(GosError, KeyError):
    __str__ = GosError.__str__


class ClassicalChoices(Mapping[str, Choice]):
    """Labels such as "lambda1=lambda2=1" and their choices of scales, each made only when it is asked for."""

    def __init__(self, system: PowerSystem) -> None:
        system.require_monomials("a classical scaling")
        self._system = system
        self._c = system.exact_matrices[0]

    def __iter__(self) -> Iterator[str]:
        return map(self._label, self._bases())

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        bound = math.comb(self._c.nrows(), self._c.ncols())
        if bound > _MOST_COUNTED and not self.are_few:
            raise TooManyError("there are too many classical scalings to count; iterate over them, or use best()")
        return sum(1 for _ in self._bases())

    def __getitem__(self, label: str) -> Choice:
        position = {name: i for i, name in enumerate(self._system.names)}
        names = [part.strip() for part in str(label).split("=")]
        chosen = [position[name] for name in names[:-1] if name in position]
        well_formed = names == [_NO_SCALES] or (names[-1] == "1" and len(chosen) == len(names) - 1)
        if not well_formed or len(chosen) != self._c.ncols():
            raise MissingScalingError(
                f"'{label}' is no classical scaling of this model. A label names one coefficient for each scale and "
                f"sets them to 1; a label looks like '{next(iter(self))}'"
            )
        if exact.take_rows(self._c, chosen).rank() < len(chosen):
            raise MissingScalingError(
                f"no scales, or no single choice of them, give {label}, because these coefficients cannot be changed "
                "independently; choose other coefficients to set to 1"
            )
        weights = [1 if i in chosen else 0 for i in range(len(position))]
        return Choice(self._label(tuple(sorted(chosen))), (), weights, np.zeros(len(position)))

    @property
    def are_few(self) -> bool:
        """Whether `best` compares them all."""
        return self.all_if_few is not None

    def best(self, count: int) -> dict[str, Choice]:
        """The scalings with the least variability. Among very many, the best that exchanging coefficients finds."""
        c = self._system.float_matrices[0]
        first = next(self._bases())
        logs = np.array(list(Scales(self._system, self[self._label(first)]).log_coefficients.values()))

        def spread(basis: Basis) -> float:
            rows = list(basis)
            return float(np.ptp(logs - c @ np.linalg.solve(c[rows], logs[rows]))) if len(logs) else 0.0

        bases = self.all_if_few or self._exchanged(first, logs, count)
        labels = map(self._label, sorted(bases, key=lambda basis: round(spread(basis), 9))[:count])
        return {label: self[label] for label in labels}

    @cached_property
    def all_if_few(self) -> list[Basis] | None:
        most = _MOST_COMPARED // (1 + self._c.ncols() // 12) ** 2  # each costs an elimination
        found = list(islice(self._bases(), most + 1))
        return found if len(found) <= most else None

    def _exchanged(self, start: Basis, logs: Floats, count: int) -> list[Basis]:
        """Descend by the best single exchange. Returns the bases visited and their best neighbours."""
        c, basis, found = self._system.float_matrices[0], list(start), {start}
        while True:
            tableau = np.linalg.solve(c[basis].T, c.T).T
            residuals = logs - tableau @ logs[basis]
            moves: list[tuple[float, int, int]] = []
            for slot, column in enumerate(tableau.T):
                entering = np.setdiff1d(np.flatnonzero(np.abs(column) > 1e-7), basis)
                after = residuals - np.outer(residuals[entering] / column[entering], column)
                # The sum of squares breaks the ties of the spread, which has wide plateaus.
                moves += zip(_score(after).tolist(), [slot] * len(entering), entering.tolist(), strict=True)
            moves.sort()
            found |= {tuple(sorted([*basis[:slot], row, *basis[slot + 1 :]])) for _, slot, row in moves[:count]}
            if not moves or moves[0][0] > _score(residuals) - 1e-9:
                return sorted(found)
            basis[moves[0][1]] = moves[0][2]

    def _label(self, basis: Basis) -> str:
        return "=".join([*(self._system.names[i] for i in basis), "1"]) if basis else _NO_SCALES

    def _bases(self) -> Iterator[Basis]:
        """Sets of independent rows, in order. Each comes from one elimination, so no search ends in vain."""
        columns, total = self._c.transpose(), self._c.nrows()

        def completed(prefix: Basis, start: int) -> Basis | None:
            order = [*prefix, *range(start, total)]
            pivots = exact.echelon(exact.take_columns(columns, order))[1]
            return tuple(order[pivot] for pivot in pivots) if len(pivots) == columns.nrows() else None

        basis = completed((), 0)
        while basis is not None:
            yield basis
            successors = (completed(basis[:kept], basis[kept] + 1) for kept in reversed(range(len(basis))))
            basis = next(filter(None, successors), None)

    def __str__(self) -> str:
        shown = {label: Scales(self._system, self[label]) for label in islice(self, _MOST_SHOWN + 1)}
        rows = [
            [label, f"variability {decimal_text(scaling.log_variability)}" if scaling.has_values else ""]
            for label, scaling in islice(shown.items(), _MOST_SHOWN)
        ]
        lines = ["Classical scalings", *table(rows)]
        if len(shown) > _MOST_SHOWN:
            lines.append("  ... and more")
        return "\n".join(lines)


def _score(residuals: Floats) -> Floats:
    return np.ptp(residuals, axis=-1) + 1e-3 * np.sqrt(np.mean(residuals**2, axis=-1))
