"""Plans the sparse factorisation of a matrix once, as tables that _kernels/linear.pxi runs in every lane."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gos._kernels.codes import Equations, Part, Role
from gos.engine.compiler.assembler import Assembler
from gos.engine.compiler.program import NO_ROW, Row

Indices = NDArray[np.int64]

MOST_PRODUCTS = 20_000_000  # beyond this the tables would take gigabytes, and dense LAPACK is faster


class Pivot(NamedTuple):
    unknown: int
    below: list[int]  # the later rows with an entry in its column, fill included
    beside: list[int]  # the later columns with an entry in its row


def eliminate(pattern: Sequence[set[int]], algebraic: Sequence[bool]) -> list[Pivot] | None:
    """Diagonal pivots in Markowitz's order, Management Science 3 (1957). None if there is too much fill.

    Algebraic unknowns go first. Their pivots then do not depend on the step, and what is left is the
    matrix of an ordinary differential equation, whose pivots a shorter step always mends.
    """
    rows = [columns - {i} for i, columns in enumerate(pattern)]
    columns: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)
    handicaps = np.where(algebraic, 0.0, float(len(rows)) ** 2)
    costs = handicaps + [len(row) * len(column) for row, column in zip(rows, columns, strict=True)]
    pivots, products = [], 0
    for _ in rows:
        k = int(np.argmin(costs))
        below, beside = columns[k], rows[k]
        pivots.append(Pivot(k, sorted(below), sorted(beside)))
        products += len(below) * len(beside)
        if products > MOST_PRODUCTS:
            return None
        for i in below:
            rows[i] |= beside
            rows[i] -= {i, k}
        for j in beside:
            columns[j] |= below
            columns[j] -= {j, k}
        for i in below | beside:
            costs[i] = handicaps[i] + len(rows[i]) * len(columns[i])
        costs[k] = np.inf
    return pivots


def add_factorisation(
    assembler: Assembler,
    equations: Equations,
    matrix: Mapping[tuple[int, int], Row],
    algebraic: Sequence[bool],
    work: Sequence[Row],
) -> None:
    """`matrix` has the row of each entry of the Jacobian, and `work` the first of each state's rows."""
    count = len(work)
    pattern: list[set[int]] = [set() for _ in work]
    for i, j in matrix:
        pattern[i].add(j)
    if (pivots := eliminate(pattern, algebraic)) is None:
        return
    order = np.array([pivot.unknown for pivot in pivots])
    rank = np.argsort(order)

    # An entry of the factors is known by the key rank(row)*count + rank(column). Sorted, they come after all they read.
    lower = [rank[pivot.below] * count + k for k, pivot in enumerate(pivots)]
    upper = [k * count + rank[pivot.beside] for k, pivot in enumerate(pivots)]
    diagonal = np.arange(count) * (count + 1)
    keys: Indices = np.sort(np.concatenate([diagonal, *lower, *upper]))
    lines, columns = keys // count, keys % count
    lefts = np.concatenate([np.repeat(ls, len(us)) for ls, us in zip(lower, upper, strict=True)])
    rights = np.concatenate([np.tile(us, len(ls)) for ls, us in zip(lower, upper, strict=True)])
    updated = np.searchsorted(keys, lefts // count * count + rights % count)
    in_order = np.argsort(updated, kind="stable")
    product_counts = np.bincount(updated, minlength=len(keys))

    sources = np.full(len(keys), assembler.row_of(assembler.graph.zero))
    sources[np.searchsorted(keys, [rank[a] * count + rank[b] for a, b in matrix])] = list(matrix.values())
    below, beside = lines > columns, lines < columns
    computed = ~below | (product_counts > 0)  # any other is the Jacobian's own entry
    targets = sources.copy()
    targets[computed] = assembler.new_rows(int(computed.sum()))

    def rows_of(wanted: Indices) -> Indices:
        return targets[np.searchsorted(keys, wanted)]

    scales = rows_of(diagonal)
    roles = np.select(
        [below, beside, np.array(algebraic)[order[lines]]], [Role.LOWER, Role.UPPER, Role.ALGEBRAIC_PIVOT], Role.PIVOT
    )
    assembler.add_table(
        Part.FACTOR,
        equations,
        role=roles[computed],
        count=product_counts[computed],
        target=targets[computed],
        source=sources[computed],
        scale=scales[lines[computed]],
    )
    assembler.add_table(Part.FACTOR_PRODUCTS, equations, left=rows_of(lefts[in_order]), right=rows_of(rights[in_order]))

    unknowns = np.array(work)[order]
    assembler.add_table(
        Part.FORWARD, equations, count=np.bincount(lines[below], minlength=count), work=unknowns, scale=scales
    )
    assembler.add_table(Part.FORWARD_PRODUCTS, equations, left=targets[below], right=unknowns[columns[below]])
    later, lengths = (values[::-1] for values in np.unique(lines[beside], return_counts=True))
    assembler.add_table(Part.BACK, equations, count=lengths, work=unknowns[later], scale=np.full(len(later), NO_ROW))
    assembler.add_table(
        Part.BACK_PRODUCTS, equations, left=targets[beside][::-1], right=unknowns[columns[beside]][::-1]
    )
