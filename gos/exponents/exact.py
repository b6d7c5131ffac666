"""Rational linear algebra, on python-flint."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from gos.arrays import Floats
from gos.units import Exponents

Matrix: TypeAlias = fmpq_mat


def matrix(rows: Iterable[Exponents], columns: Sequence[str]) -> Matrix:
    """One row for each set of exponents. Symbols that are not among the columns are ignored."""
    rows = list(rows)
    position = {name: j for j, name in enumerate(columns)}
    result = Matrix(len(rows), len(columns))
    for i, row in enumerate(rows):
        for name, exponent in row.items():
            if name in position:
                result[i, position[name]] = fmpq(exponent.numerator, exponent.denominator)
    return result


def diagonal(entries: Sequence[Fraction | int]) -> Matrix:
    result = Matrix(len(entries), len(entries))
    for i, entry in enumerate(entries):
        result[i, i] = fmpq(entry.numerator, entry.denominator)
    return result


def selector(chosen: Sequence[int], count: int) -> Matrix:
    """The matrix that picks these rows from the left."""
    result = Matrix(len(chosen), count)
    for i, j in enumerate(chosen):
        result[i, j] = 1
    return result


def take_rows(a: Matrix, rows: Sequence[int]) -> Matrix:
    return selector(rows, a.nrows()) * a


def take_columns(a: Matrix, columns: Sequence[int]) -> Matrix:
    return a * selector(columns, a.ncols()).transpose()


def fraction(entry: fmpq) -> Fraction:
    return Fraction(int(entry.p), int(entry.q))


def exponent_rows(a: Matrix, columns: Sequence[str]) -> list[dict[str, Fraction]]:
    return [{name: fraction(entry) for name, entry in zip(columns, row, strict=True) if entry} for row in a.tolist()]


def to_floats(a: Matrix) -> Floats:
    entries = [int(entry.p) / int(entry.q) if entry else 0.0 for entry in a.entries()]
    return np.array(entries, float).reshape(a.nrows(), a.ncols())


def echelon(a: Matrix) -> tuple[Matrix, list[int]]:
    """The reduced row echelon form, and its pivots: the first columns that are independent."""
    reduced, rank = a.rref()
    pivots, column = [], 0
    for row in range(rank):
        while not reduced[row, column]:
            column += 1
        pivots.append(column)
    return reduced, pivots


def null_space(a: Matrix) -> Matrix:
    """Rows that span the solutions of a x = 0. Each has a 1 in a column that is no pivot."""
    reduced, pivots = echelon(a)
    free = sorted(set(range(a.ncols())) - set(pivots))
    result = selector(free, a.ncols())
    for i, column in enumerate(free):
        for row, pivot in enumerate(pivots):
            if entry := reduced[row, column]:
                result[i, pivot] = -entry
    return result


def solve(a: Matrix, b: Matrix) -> Matrix:
    """The solution of a x = b for a square, regular a, which may be empty."""
    return a.solve(b) if a.nrows() and b.ncols() else Matrix(a.ncols(), b.ncols())


def right_inverse(a: Matrix) -> Matrix:
    """An x with a x = 1 that uses only the first independent columns of a, whose rows are independent."""
    pivots = echelon(a)[1]
    return selector(pivots, a.ncols()).transpose() * solve(take_columns(a, pivots), diagonal([1] * a.nrows()))


def integer_rows(a: Matrix) -> fmpz_mat:
    """Each row times the number that makes it whole, with no common divisor."""
    rows = [Matrix([row]).numer_denom()[0].entries() for row in a.tolist()]
    return fmpz_mat(a.nrows(), a.ncols(), [entry for row in rows for entry in row])
