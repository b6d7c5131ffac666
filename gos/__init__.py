"""Optimal scales, dimensionless groups, regimes and measured reduction errors of physical models."""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would take longer than the rest of this file
if TYPE_CHECKING:
    from gos.api.conditions import Condition, Validity
    from gos.api.error_map import error_map
    from gos.api.exponent_systems import ExponentSystems
    from gos.api.model import Model, load
    from gos.api.natural_scaling import natural_scaling
    from gos.api.phases import Phase, Phases, phases
    from gos.api.plot import plot
    from gos.api.reduction import Reduction, reduce_model
    from gos.api.regimes import Ranges, Regime, Regimes, regimes
    from gos.api.report import write_report
    from gos.api.rounding import round_decimals, round_significant, rounding_study
    from gos.api.sample import sample
    from gos.api.scaled_ode import ScaledOde
    from gos.api.scaling import ClassicalScalings, ModelScaling, Scaling
    from gos.api.scaling_methods import (
        classical_scalings,
        constrained_scaling,
        exponent_systems,
        generalized_scaling,
        optimal_scaling,
        pi_groups,
    )
    from gos.api.solve import solve
    from gos.api.system import System
    from gos.api.validity import validity
    from gos.errors import DimensionError, GosError, GosWarning
    from gos.exponents.formula import Formula, Groups
    from gos.reduction.near_misses import NearMiss
    from gos.reduction.regimes.candidate import Inequality

__version__ = "0.1.0"

__all__ = [
    "ClassicalScalings",
    "Condition",
    "DimensionError",
    "ExponentSystems",
    "Formula",
    "GosError",
    "GosWarning",
    "Groups",
    "Inequality",
    "Model",
    "ModelScaling",
    "NearMiss",
    "Phase",
    "Phases",
    "Ranges",
    "Reduction",
    "Regime",
    "Regimes",
    "ScaledOde",
    "Scaling",
    "System",
    "Validity",
    "classical_scalings",
    "constrained_scaling",
    "error_map",
    "exponent_systems",
    "generalized_scaling",
    "load",
    "natural_scaling",
    "optimal_scaling",
    "phases",
    "pi_groups",
    "plot",
    "reduce_model",
    "regimes",
    "round_decimals",
    "round_significant",
    "rounding_study",
    "sample",
    "solve",
    "validity",
    "write_report",
]

# Each name is loaded on first use, so that importing gos costs nothing.
_HOMES = {
    "api.conditions": ["Condition", "Validity"],
    "api.error_map": ["error_map"],
    "api.exponent_systems": ["ExponentSystems"],
    "api.model": ["Model", "load"],
    "api.natural_scaling": ["natural_scaling"],
    "api.phases": ["Phase", "Phases", "phases"],
    "api.plot": ["plot"],
    "api.reduction": ["Reduction", "reduce_model"],
    "api.regimes": ["Ranges", "Regime", "Regimes", "regimes"],
    "api.report": ["write_report"],
    "api.rounding": ["round_decimals", "round_significant", "rounding_study"],
    "api.sample": ["sample"],
    "api.scaled_ode": ["ScaledOde"],
    "api.scaling": ["ClassicalScalings", "ModelScaling", "Scaling"],
    "api.scaling_methods": [
        "classical_scalings",
        "constrained_scaling",
        "exponent_systems",
        "generalized_scaling",
        "optimal_scaling",
        "pi_groups",
    ],
    "api.solve": ["solve"],
    "api.system": ["System"],
    "api.validity": ["validity"],
    "errors": ["DimensionError", "GosError", "GosWarning"],
    "exponents.formula": ["Formula", "Groups"],
    "reduction.near_misses": ["NearMiss"],
    "reduction.regimes.candidate": ["Inequality"],
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"gos.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'gos' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
