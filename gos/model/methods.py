"""The public scaling functions. Each takes a Model or a System."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from gos.errors import GosError, shorten
from gos.model.model import Model
from gos.model.model_scaling import ModelScaling
from gos.model.scaled_form import INVERSE, ScaledForm
from gos.scaling import exponent_systems as paper_systems
from gos.scaling import methods, system
from gos.scaling.classical import ClassicalScalings
from gos.scaling.formula import Groups
from gos.scaling.methods import PerCoefficient
from gos.scaling.scaling import Choice, Scaling
from gos.scaling.system import Small, System, small_keys


class Subject(NamedTuple):
    """What is to be scaled, with the reference terms that `small` asks for."""

    system: System
    small: Small
    scaled: Callable[[Choice], Scaling]


def require_model(given: object) -> Model:
    if not isinstance(given, Model):
        hint = f"; use gos.load({given!r})" if isinstance(given, str) else ""
        raise GosError(f"expected a gos.Model, not {type(given).__name__}{shorten(hint)}")
    return given


def form_for(model: Model, small: Small, varying: Collection[str] = ()) -> tuple[ScaledForm, tuple[str, ...]]:
    """The scaled form in which `small` can be dropped, and those coefficients' names in it."""
    usual, keys = model._deriver.usual, small_keys(small)
    inverted = [
        usual.system._coefficient_name(key.removeprefix(INVERSE))
        for key in keys
        if isinstance(key, str) and key.startswith(INVERSE)
    ]
    form = model._deriver.form(inverted, varying)
    if not inverted:
        return form, form.system._small_names(keys)
    names = [INVERSE + name for name in inverted]
    renamed = {term.path: term.coefficient for term in form.terms}
    for key in keys:
        if key in form.system.names:
            names.append(key)
        elif not str(key).startswith(INVERSE):
            terms = usual.terms_by_coefficient[usual.system._coefficient_name(key)]
            if not (found := [name for term in terms if (name := renamed[term.path])]):
                raise GosError(f"the term of {key} cannot be both small and the reference")
            names += found
    return form, form.system._small_names(names)


def subject(given: Model | System, small: Small = None) -> Subject:
    if isinstance(given, System):
        return Subject(given, small, lambda choice: Scaling(given, choice))
    model = require_model(given)
    form, names = form_for(model, small)
    return Subject(form.system, names, lambda choice: ModelScaling(model, form, choice))


def optimal_scaling(
    system: Model | System, *, targets: PerCoefficient = None, weights: PerCoefficient = None, norm: float | str = 2
) -> Scaling:
    """OS: the scales that bring log10 of every coefficient closest to its target, 0 by default.

    `targets` and `weights` give a number for each coefficient, in order or by name. `norm` is 2, 1 or inf.
    """
    return constrained_scaling(system, None, targets=targets, weights=weights, norm=norm)


def constrained_scaling(
    system: Model | System,
    small: Small,
    *,
    targets: PerCoefficient = None,
    weights: PerCoefficient = None,
    norm: float | str = 2,
) -> Scaling:
    """OSC: as `optimal_scaling`, leaving the `small` coefficients out. `.holds` tells whether they are small."""
    scaled = subject(system, small)
    return scaled.scaled(methods.numerical(scaled.system, scaled.small, targets, weights, norm))


def generalized_scaling(
    system: Model | System, small: Small = None, *, targets: PerCoefficient = None, weights: PerCoefficient = None
) -> Scaling:
    """GOS: the optimal scales as exact formulas, valid for all parameter values at once.

    `small` is a coefficient's name, its number counted from 1, or a list of them.
    """
    scaled = subject(system, small)
    scaling = scaled.scaled(methods.generalized(scaled.system, scaled.small, targets, weights))
    if scaling._has_formulas:  # they are the result, so do the work here
        _ = scaling.coefficient_formulas, scaling.scale_formulas
    return scaling


def classical_scalings(system: Model | System) -> ClassicalScalings:
    """Every way to set as many coefficients to 1 as there are scales, as a lazy mapping from labels."""
    scaled = subject(system)
    return ClassicalScalings(scaled.system, scaled.scaled)


def exponent_systems(system: Model | System, small: Small = None) -> paper_systems.ExponentSystems:
    """The paper's M, B, Y, gamma, S and s in exact fractions, with the GOS solution for `small`."""
    return paper_systems.build(generalized_scaling(system, small))


def pi_groups(parameters: Mapping[str, Any] | Model | System, named: Mapping[str, str] | None = None) -> Groups:
    """A sparse basis of the dimensionless products of parameters, given each one's unit.

    The `named` groups are checked and come first. A Model or System gives its own groups.
    """
    if isinstance(parameters, Model | System):
        if named:
            raise GosError("a model names its groups itself, under [groups]")
        return subject(parameters).system.groups
    return system.pi_groups(parameters, named)
