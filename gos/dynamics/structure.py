"""What the form of a system tells an integrator."""

from gos.dynamics.system import DynamicSystem, State
from gos.syntax import algebra


def is_proportional(system: DynamicSystem, state: State) -> bool:
    """Whether a state's rate vanishes with it. However small it gets, it may grow back, and its digits matter."""
    return state in system.rates and algebra.vanishes_with(system.rates[state], {state})
