"""Writes out derivatives in space, down to those of the fields themselves, and reads an equation's nature from that."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gos.dynamics.space.system import End, Integral, Jet
from gos.dynamics.system import State
from gos.syntax import algebra
from gos.syntax.calculus import differentiate
from gos.syntax.tree import ONE, ZERO, Expr, Kind, name, names_in
from gos.syntax.values import evaluate

_TRIED_VALUES = np.array([0.7, 300.0, 1e-6])  # an equation is defined near one of these, as a rule


def in_jets(expr: Expr, space: str | None, spread: Collection[State]) -> Expr:
    def slope(key: object) -> Expr:
        if isinstance(key, Jet) and key.place is None:
            return name(replace(key, order=key.order + 1))
        return ONE if key == space else ZERO

    def expand(node: Expr) -> Expr:
        if node.kind is Kind.NAME and node.value in spread:
            return name(Jet(node.value, 0))
        return differentiate(node.args[0], slope, piecewise=True) if node.kind is Kind.DERIVATIVE else node

    return algebra.rewrite(expr, expand)


def local_jets(*roots: Expr) -> list[Jet]:
    return sorted((key for key in names_in(*roots) if isinstance(key, Jet) and key.place is None), key=_rank)


def end_jets(*roots: Expr) -> list[Jet]:
    found = (key for key in names_in(*roots) if isinstance(key, Jet) and isinstance(key.place, End))
    return sorted(found, key=_rank)


def _rank(jet: Jet) -> tuple[State, int, int]:
    return jet.state, jet.order, jet.place.value if isinstance(jet.place, End) else -1


def factor_of(jet: Jet, expanded: Expr) -> Expr:
    """The derivative of an expression by one of its jets."""
    return differentiate(expanded, lambda key: ONE if key == jet else ZERO, piecewise=True)


def deep_names(*roots: Expr) -> Iterator[Any]:
    """The names in expressions, and those within their integrals and places."""
    for key in names_in(*roots):
        yield key
        if isinstance(key, Integral):
            yield from deep_names(key.integrand)
        elif isinstance(key, Jet):
            yield key.state
            yield from deep_names(key.place) if isinstance(key.place, Expr) else ()


def probed(expr: Expr, values: Mapping[Any, Any]) -> float:
    """Its value where the other names have values that are nothing special. It is NaN if it is undefined there."""
    others = sorted(names_in(expr) - values.keys(), key=repr)
    shares = np.random.default_rng(0).uniform(0.8, 1.2, len(others))
    tried = {key: share * _TRIED_VALUES for key, share in zip(others, shares, strict=True)}
    found = np.atleast_1d(evaluate(expr, {**values, **tried}))
    usable = found[np.isfinite(found) & (found != 0)]
    return float(usable[0] if usable.size else found[0])
