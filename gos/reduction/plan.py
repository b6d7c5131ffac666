"""The decisions that make a reduced model, and the switches by which a trial imitates them."""

from typing import NamedTuple

from gos.dynamics.system import State
from gos.syntax.tree import Expr, coefficient

Switch = Expr  # a factor that is 1 in the full model

# A process that is this much faster lags behind its limit by a negligible share of what it did before.
FAST = 1e4


def parameter_switch(parameter: str) -> Switch:
    return coefficient(("parameter", parameter))


def rate_switch(state: State) -> Switch:
    return coefficient(("rate", state))


def change_switch(unknown: str) -> Switch:
    """The factor on an unknown's change since the start, wherever a rate reads it."""
    return coefficient(("change", unknown))


class Law(NamedTuple):
    """A weighted sum that keeps its initial value. It gives its first unknown, whose equation then goes."""

    weights: tuple[tuple[str, Expr], ...]

    @property
    def eliminated(self) -> str:
        return self.weights[0][0]


class Plan(NamedTuple):
    dropped: frozenset[Switch] = frozenset()
    limits: tuple[tuple[str, int], ...] = ()  # parameters, each with the direction that it goes in
    laws: tuple[Law, ...] = ()
    held: tuple[str, ...] = ()  # unknowns that keep their initial values
    in_excess: tuple[str, ...] = ()  # unknowns that a law gives, and that the rates take at their initial values
    steady: tuple[State, ...] = ()
    equilibria: tuple[tuple[Switch, ...], ...] = ()  # the processes of each reversible reaction

    @property
    def without_fast_parts(self) -> "Plan":
        return self._replace(steady=(), equilibria=())
