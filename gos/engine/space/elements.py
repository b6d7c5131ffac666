"""Polynomial elements on the nodes of a quadrature rule, and arithmetic on profiles that are made of them.

A profile is an array as [element, node, ...]. Sums are taken term by term, so that a point's bits do not depend on
how many others are beside it.
"""

from collections.abc import Iterable
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from gos.arrays import Floats, Indices
from gos.dynamics.space.system import End

COARSE, FINE = 4, 6  # the degrees whose solutions are compared


class Element(NamedTuple):
    """It runs from 0 to 1."""

    nodes: Floats
    weights: Floats
    slopes: Floats  # [node, node]: from values to derivatives
    at_ends: Floats  # [end, node]: from values to the value there
    to_legendre: Floats  # [degree, node]


@cache
def element_of(degree: int, open_end: End | None = None) -> Element:
    """With Lobatto's nodes; or with Radau's, which leave out an end at which the equations are singular."""
    highest = legendre.Legendre.basis(degree)
    if open_end is None:
        points = np.r_[-1.0, highest.deriv().roots().real, 1.0]
    else:
        points = np.r_[-1.0, (highest + legendre.Legendre.basis(degree + 1)).roots().real[1:]]
        points = points if open_end is End.RIGHT else -points[::-1]
    to_legendre: Floats = np.linalg.inv(legendre.legvander(points, degree)).astype(float)
    slopes = np.asarray(2 * legendre.legvander(points, degree - 1) @ legendre.legder(to_legendre), float)
    at_ends = legendre.legvander(np.array([-1.0, 1.0]), degree) @ to_legendre
    for matrix in (slopes, at_ends):
        matrix[np.abs(matrix) < 1e-12] = 0
    at_ends[np.abs(at_ends - 1) < 1e-12] = 1
    return Element((points + 1) / 2, to_legendre[0], slopes, at_ends, to_legendre)


class Topology:
    """What the points in the lanes of one program share. The widths of the elements are each point's own."""

    def __init__(self, count: int, degree: int, open_ends: frozenset[End]) -> None:
        self.count, self.degree, self.open_ends = count, degree, open_ends
        first, last = (element_of(degree, end if end in open_ends else None) for end in End)
        self.elements = [first, *[element_of(degree)] * (count - 2), last]

    @cached_property
    def nodes(self) -> Floats:
        return np.array([element.nodes for element in self.elements])

    @cached_property
    def weights(self) -> Floats:
        return np.array([element.weights for element in self.elements])

    @cached_property
    def to_legendre(self) -> Floats:
        return np.array([element.to_legendre for element in self.elements])

    def shares(self, breaks: Floats) -> Floats:
        """Each node's place as a share of the domain. `breaks` are [break, point]."""
        return breaks[:-1, None] + np.diff(breaks, axis=0)[:, None] * self.nodes[..., None]

    def at_nodes_of(self, other: "Topology", profile: Floats) -> Floats:
        return _applied(legendre.legvander(2 * other.nodes - 1, self.degree) @ self.to_legendre, profile)

    def tails(self, profile: Floats) -> Floats:
        """The two highest Legendre coefficients of each element, which tell where the mesh is too coarse."""
        return total(np.abs(_applied(self.to_legendre[:, -2:], profile)).swapaxes(0, 1))

    def at(self, shares: Floats, breaks: Floats, profile: Floats) -> Floats:
        """A profile [element, node, time, point] at places [place, time, point]."""
        element = interval_of(breaks, shares)
        time, point = np.arange(profile.shape[2])[:, None], np.arange(profile.shape[3])
        left, right = breaks[element, point], breaks[element + 1, point]
        z, series = 2 * (shares - left) / (right - left) - 1, _applied(self.to_legendre, profile)
        before, present, found = np.zeros_like(z), np.ones_like(z), series[element, 0, time, point]
        for k in range(1, self.degree + 1):
            before, present = present, ((2 * k - 1) * z * present - (k - 1) * before) / k
            found = found + series[element, k, time, point] * present
        return found


topology_of = cache(Topology)


def total(terms: Iterable[Floats]) -> Floats:
    """The sum along the first axis."""
    return reduce(np.add, terms)


def _applied(matrices: Floats, profile: Floats) -> Floats:
    """Each element's matrix times its values."""
    columns = matrices.reshape(*matrices.shape, *[1] * (profile.ndim - 2))
    return total(columns[:, :, j] * profile[:, None, j] for j in range(profile.shape[1]))


def interval_of(edges: Floats, places: Floats) -> Indices:
    """Between which of its point's rising edges each place lies. Both have the points along their last axis."""
    point, last = np.arange(edges.shape[-1]), len(edges) - 2
    found = np.zeros(np.broadcast_shapes(places.shape, point.shape), np.intp)
    for bit in reversed(range(last.bit_length())):
        further = np.minimum(found + (1 << bit), last)
        found = np.where(edges[further, point] <= places, further, found)
    return found
