"""Writes an expression in its shortest form that has the same values along the trajectory."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gos.errors import GosError
from gos.reduction.trajectory import Trajectory
from gos.syntax import algebra
from gos.syntax.factored import Factoring
from gos.syntax.printing import to_text
from gos.syntax.tree import Expr, Kind, fold, name, walk

_LONGEST = 150


def shortest(expr: Expr, trajectory: Trajectory, rewrite: bool = False) -> Expr:
    """Definitions keep their names. What is no shorter stays as it was written, unless it is to `rewrite`."""
    defined = {node.value: node for node in walk(expr) if node.kind is Kind.DEFINED}
    named = as_printed(expr)
    if named.size > _LONGEST:
        return expr
    best = named
    with suppress(GosError, KeyError):  # it is too long once it is multiplied out, or has no value
        trajectory = trajectory.with_values(defined)
        for form in _forms(named, trajectory):
            if _length(form) < _length(best) + 3 * (rewrite and best is named) and _agree(form, named, trajectory):
                best = form
    return expr if best is named else algebra.replacer({name(key): node for key, node in defined.items()})(best)


def as_printed(expr: Expr) -> Expr:
    """With a name for each definition."""
    return fold(expr, lambda node, args: name(node.value) if node.kind is Kind.DEFINED else node.with_args(args))


def _forms(expr: Expr, trajectory: Trajectory) -> Iterator[Expr]:
    middle = {key: np.ravel(value)[np.size(value) // 2] for key, value in trajectory.values.items()}
    factoring = Factoring(trajectory.values, middle)
    yield algebra.add((sign, factoring.simplified(term)) for sign, term in algebra.flat_terms(expr))
    yield factoring.simplified(expr)


def _length(expr: Expr) -> int:
    """Symbols count, and not their letters. A bracket counts too, and a root most."""
    text = to_text(expr)
    return 2 * sum(map(text.count, "*/+-^")) + text.count("(") + 6 * text.count("sqrt(")


def _agree(one: Expr, other: Expr, trajectory: Trajectory) -> bool:
    first, second, *terms = trajectory.of([one, other, *(term for _, term in algebra.flat_terms(other))])
    known = np.isfinite(second)
    allowed = 1e-7 * np.abs(second[known]).max(initial=0) + 1e-12 * sum(np.abs(term[known]) for term in terms)
    return bool(known.any() and np.all(np.abs(first - second)[known] <= allowed))
