"""Optimal scales, dimensionless groups, regimes and measured reduction errors of physical models."""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would take longer than the rest of this file
if TYPE_CHECKING:
    from gos.errors import DimensionError, GosError, GosWarning
    from gos.model.loading import load
    from gos.model.methods import (
        classical_scalings,
        constrained_scaling,
        exponent_systems,
        generalized_scaling,
        optimal_scaling,
        pi_groups,
    )
    from gos.model.model import Model
    from gos.model.regime_search import regimes
    from gos.numerics.error_map import error_map
    from gos.numerics.reduction import reduce_model
    from gos.numerics.rounding import round_decimals, round_significant
    from gos.numerics.rounding_study import rounding_study
    from gos.numerics.solve import solve
    from gos.report.plotting import plot
    from gos.scaling.system import System

__version__ = "0.1.0"

__all__ = [
    "DimensionError",
    "GosError",
    "GosWarning",
    "Model",
    "System",
    "classical_scalings",
    "constrained_scaling",
    "error_map",
    "exponent_systems",
    "generalized_scaling",
    "load",
    "optimal_scaling",
    "pi_groups",
    "plot",
    "reduce_model",
    "regimes",
    "round_decimals",
    "round_significant",
    "rounding_study",
    "solve",
]

# Each name is loaded on first use, so that importing gos costs nothing.
_HOMES = {
    **dict.fromkeys(["DimensionError", "GosError", "GosWarning"], "errors"),
    **dict.fromkeys(["round_decimals", "round_significant"], "numerics.rounding"),
    "Model": "model.model",
    "System": "scaling.system",
    "error_map": "numerics.error_map",
    "load": "model.loading",
    "plot": "report.plotting",
    "reduce_model": "numerics.reduction",
    "regimes": "model.regime_search",
    "rounding_study": "numerics.rounding_study",
    "solve": "numerics.solve",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'gos' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"gos.{_HOMES.get(name, 'model.methods')}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
