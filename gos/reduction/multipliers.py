"""The factors by which a trial imitates a move. Each is 1 in the full model, and has its own value in each lane."""

from collections.abc import Mapping

from gos.dynamics.system import State
from gos.syntax.tree import Expr, coefficient

Multiplier = Expr
Setting = Mapping[Multiplier, float]

# A process that is this much faster lags behind its limit by a negligible share of what it did before.
FAST = 1e4


def of_rate(state: State) -> Multiplier:
    """The multiplier on the whole rate of a state."""
    return coefficient(("rate", state))
