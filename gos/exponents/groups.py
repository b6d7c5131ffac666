"""Bases of dimensionless groups: sparse, with small whole exponents."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

import numpy as np

from gos.errors import GosError
from gos.exponents import exact
from gos.exponents.formula import Formula, Groups

_LARGEST_THINNED_EXPONENT = 2**20  # products of two must fit in 64 bits, with room for sums


def sparse_basis(span: exact.Matrix, names: Sequence[str]) -> list[Formula]:
    """A basis of the space that these independent rows span."""
    if not span.nrows():
        return []
    rows = [[int(entry) for entry in row] for row in exact.integer_rows(span).lll().tolist()]
    if max(abs(entry) for row in rows for entry in row) < _LARGEST_THINNED_EXPONENT:
        rows = _thinned(np.array(rows, np.int64)).tolist()
    formulas = []
    for row in sorted(rows, key=lambda row: [i for i, entry in enumerate(row) if entry][::-1]):
        used = {name: entry for name, entry in zip(names, row, strict=True) if entry}
        leaning = sum(1 if entry > 0 else -1 for entry in used.values()) or list(used.values())[-1]
        divisor = math.gcd(*used.values()) * (1 if leaning > 0 else -1)
        formulas.append(Formula({name: Fraction(entry // divisor) for name, entry in used.items()}))
    return formulas


def _thinned(rows: np.ndarray) -> np.ndarray:
    """Cancel a symbol between two rows wherever that leaves fewer symbols, or as many with smaller exponents."""

    def cost(block: np.ndarray) -> np.ndarray:
        return np.count_nonzero(block, axis=-1) * 2**40 + np.abs(block).sum(axis=-1)

    improved = True
    while improved:
        improved = False
        for i, row in enumerate(rows):
            support = np.flatnonzero(row)
            others, columns = np.nonzero(rows[:, support])
            # A row that brings in more new symbols than it shares cannot help.
            helpful = (others != i) & (2 * np.bincount(others)[others] > np.count_nonzero(rows, axis=1)[others] - 1)
            others, columns = others[helpful], support[columns[helpful]]
            if not others.size:
                continue
            candidates = rows[others, columns][:, None] * row - row[columns][:, None] * rows[others]
            candidates //= np.gcd.reduce(candidates, axis=1)[:, None]
            best = candidates[np.argmin(cost(candidates))]
            if cost(best) < cost(row) and np.abs(best).max() < _LARGEST_THINNED_EXPONENT:
                rows[i], improved = best, True
    return rows


def complete_basis(
    named: Mapping[str, Formula],
    preferred: Sequence[Formula],
    span: exact.Matrix,
    parameters: Sequence[str],
    taken: Collection[str],
) -> Groups:
    """The user's groups, checked for independence, then as many preferred and sparse ones as `span` needs."""
    spare = [*preferred, *sparse_basis(span, parameters)]
    if named or preferred:
        stacked = exact.matrix((group.exponents for group in [*named.values(), *spare]), parameters)
        pivots = exact.echelon(stacked.transpose())[1]
        for position, name in enumerate(named):
            if position not in pivots:
                raise GosError(
                    f"group {name} = {named[name]} is not independent of the groups before it, because it is a product "
                    "of their powers; remove it or one of those"
                )
        spare = [spare[pivot - len(named)] for pivot in pivots[len(named) :]]
    unused = (name for n in itertools.count(1) if (name := f"pi{n}") not in named and name not in taken)
    return Groups({**named, **dict(zip(unused, spare, strict=False))})
