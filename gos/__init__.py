"""Optimal scales, dimensionless groups, regimes and measured reduction errors of physical models."""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would take longer than the rest of this file
if TYPE_CHECKING:
    from gos.asymptotics.candidate import Inequality
    from gos.errors import DimensionError, GosError, GosWarning
    from gos.fronts.model import Model, load
    from gos.fronts.regimes import Ranges, Regime, Regimes
    from gos.fronts.scaling import ClassicalScalings, ModelScaling, Scaling
    from gos.fronts.scaling_methods import (
        classical_scalings,
        constrained_scaling,
        exponent_systems,
        generalized_scaling,
        optimal_scaling,
        pi_groups,
    )
    from gos.fronts.system import System
    from gos.numerics.error_map import error_map
    from gos.numerics.natural_scaling import natural_scaling
    from gos.numerics.rounding import round_decimals, round_significant
    from gos.numerics.rounding_study import rounding_study
    from gos.numerics.solve import solve
    from gos.reduction.phases import Phase, Phases, phases
    from gos.reduction.reduce_model import reduce_model
    from gos.reduction.regimes import regimes
    from gos.reduction.result import Reduction
    from gos.report.plotting import plot
    from gos.scaled.scaled_ode import ScaledOde
    from gos.scaling.exponent_systems import ExponentSystems
    from gos.scaling.formula import Formula, Groups

__version__ = "0.1.0"

__all__ = [
    "ClassicalScalings",
    "DimensionError",
    "ExponentSystems",
    "Formula",
    "GosError",
    "GosWarning",
    "Groups",
    "Inequality",
    "Model",
    "ModelScaling",
    "Phase",
    "Phases",
    "Ranges",
    "Reduction",
    "Regime",
    "Regimes",
    "ScaledOde",
    "Scaling",
    "System",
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
    "solve",
]

# Each name is loaded on first use, so that importing gos costs nothing.
_HOMES = {
    "asymptotics.candidate": ["Inequality"],
    "errors": ["DimensionError", "GosError", "GosWarning"],
    "fronts.model": ["Model", "load"],
    "fronts.regimes": ["Ranges", "Regime", "Regimes"],
    "fronts.scaling": ["ClassicalScalings", "ModelScaling", "Scaling"],
    "fronts.scaling_methods": [
        "classical_scalings",
        "constrained_scaling",
        "exponent_systems",
        "generalized_scaling",
        "optimal_scaling",
        "pi_groups",
    ],
    "fronts.system": ["System"],
    "numerics.error_map": ["error_map"],
    "numerics.natural_scaling": ["natural_scaling"],
    "numerics.rounding": ["round_decimals", "round_significant"],
    "numerics.rounding_study": ["rounding_study"],
    "numerics.solve": ["solve"],
    "reduction.reduce_model": ["reduce_model"],
    "reduction.regimes": ["regimes"],
    "reduction.phases": ["Phase", "Phases", "phases"],
    "reduction.result": ["Reduction"],
    "report.plotting": ["plot"],
    "scaled.scaled_ode": ["ScaledOde"],
    "scaling.exponent_systems": ["ExponentSystems"],
    "scaling.formula": ["Formula", "Groups"],
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"gos.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'gos' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
