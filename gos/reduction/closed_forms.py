"""Solves the equation of a fast unknown where it is linear or quadratic."""

from collections import Counter
from functools import reduce

import numpy as np

from gos.dynamics.system import State
from gos.errors import GosError
from gos.reduction.trajectory import Trajectory
from gos.syntax import algebra
from gos.syntax.polynomials import numerator_in, with_sign_outside
from gos.syntax.tree import ZERO, Expr, name, names_in, number, powered_factors, walk


def root_of(residual: Expr, unknown: str | State, trajectory: Trajectory) -> Expr:
    """A formula for the unknown. Of two roots it is the one on the trajectory's side of the vertex."""
    coefficients = [_factored(part) for part in numerator_in(_without_a_root(residual, unknown), unknown)]
    while len(coefficients) > 3 and coefficients[0] == ZERO:  # the unknown is a common factor
        coefficients.pop(0)
    if len(coefficients) == 2:
        return _quotient(algebra.negate(coefficients[0]), coefficients[1])
    if len(coefficients) != 3:
        raise GosError(f"the equation of {unknown} is neither linear nor quadratic in it")
    c, b, a = _without_shared(coefficients)
    at_a, at_b, at_x = trajectory.of([a, b, name(unknown)])
    slope, lean = (1 if np.median(values) > 0 else -1 for values in (2 * at_a * at_x + at_b, at_b))
    if c == ZERO:
        return ZERO if slope == lean else _quotient(algebra.negate(b), a)
    if b == ZERO:
        return algebra.add([(slope * (1 if np.median(at_a) > 0 else -1), _sqrt(_quotient(algebra.negate(c), a)))])
    size = with_sign_outside(algebra.add([(lean, b)]))
    square = algebra.power(algebra.split_sign(size)[1], number(2))
    root = _sqrt(algebra.add([(1, square), (-1, algebra.times(number(4), a, c))]))
    both = algebra.add([*algebra.flat_terms(size), (1, root)])
    # Of the two ways to write a root, this is the one in which nothing cancels.
    if slope == lean:
        return _quotient(algebra.times(number(-2 * lean), c), both)
    return _quotient(algebra.add([(slope, both)]), algebra.times(number(2), a))


def _without_a_root(residual: Expr, unknown: str | State) -> Expr:
    """If the unknown is under one square root, a + b*sqrt(c) becomes a^2 - b^2*c. The zero that is wanted stays one."""
    roots = {node for node in walk(residual) if node.is_call("sqrt") and unknown in names_in(node)}
    if len(roots) != 1:
        return residual
    (root,), stand_in = roots, ("the root", unknown)
    parts = numerator_in(algebra.replacer({root: name(stand_in)})(residual), stand_in)
    if len(parts) != 2:
        raise GosError(f"the equation of {unknown} is not linear in its square root")
    a, b = (algebra.power(part, number(2)) for part in parts)
    return algebra.subtract(a, algebra.times(b, root.args[0]))


def _factored(expr: Expr) -> Expr:
    """A sum with what all its terms share in front of a bracket."""
    terms = [(sign, Counter(powered_factors(term))) for sign, term in algebra.flat_terms(expr)]
    if len(terms) < 2:
        return expr
    shared = reduce(Counter.__and__, (factors for _, factors in terms))
    rest = algebra.add((sign, algebra.multiply((factors - shared).elements())) for sign, factors in terms)
    return algebra.multiply([(1, with_sign_outside(rest)), *shared.elements()])


def _without_shared(coefficients: list[Expr]) -> list[Expr]:
    """An equation may be divided by the factors that all its coefficients have."""
    parts = {each: algebra.split_sign(with_sign_outside(each)) for each in coefficients if each != ZERO}
    factors = {each: Counter(powered_factors(size)) for each, (_, size) in parts.items()}
    if not (shared := reduce(Counter.__and__, factors.values())):
        return coefficients
    rest = {each: algebra.multiply((factors[each] - shared).elements()) for each in parts}
    return [algebra.add([(parts[each][0], rest[each])]) if each in parts else ZERO for each in coefficients]


def _sqrt(expr: Expr) -> Expr:
    return algebra.call("sqrt", [expr])


def _quotient(above: Expr, below: Expr) -> Expr:
    return algebra.cancel(algebra.divide(with_sign_outside(above), with_sign_outside(below)))
