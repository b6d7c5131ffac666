"""The public scaling functions. Each takes a Model or a System."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, overload

from gos.api.exponent_systems import ExponentSystems
from gos.api.model import Model, description_of
from gos.api.scaling import ClassicalScalings, ModelScaling, Scaling
from gos.api.system import System
from gos.api.wrapper import unwrap
from gos.errors import GosError
from gos.exponents import exponent_systems as paper_systems
from gos.exponents import methods, system_input
from gos.exponents.classical import ClassicalChoices
from gos.exponents.formula import Groups
from gos.exponents.methods import PerCoefficient
from gos.exponents.scales import Choice, Scales
from gos.exponents.system import PowerSystem, Small
from gos.scaling.scaled_model import ScaledModel
from gos.scaling.small import form_for


class _Subject(NamedTuple):
    """What is to be scaled, with the reference terms that `small` asks for."""

    system: PowerSystem
    small: Small
    scaled: Callable[[Choice], Scaling]


def _subject(given: Model | System, small: Small = None) -> _Subject:
    if isinstance(given, System):
        system = unwrap(given)
        return _Subject(system, small, lambda choice: Scaling(given, Scales(system, choice)))
    model = description_of(given)
    form, names = form_for(model, small)
    return _Subject(form.system, names, lambda choice: ModelScaling(given, ScaledModel(model, form, choice)))


@overload
def optimal_scaling(
    system: Model, *, targets: PerCoefficient = None, weights: PerCoefficient = None, norm: float | str = 2
) -> ModelScaling: ...
@overload
def optimal_scaling(
    system: System, *, targets: PerCoefficient = None, weights: PerCoefficient = None, norm: float | str = 2
) -> Scaling: ...
def optimal_scaling(
    system: Model | System, *, targets: PerCoefficient = None, weights: PerCoefficient = None, norm: float | str = 2
) -> Scaling:
    """Optimal scaling (OS): find the scales that bring all the coefficients as close to 1 as possible.

    Parameters
    ----------
    system : Model or System
        What to scale.
    targets : float, list or mapping, optional
        The decimal logarithm that each coefficient should have, in order or by name. The default is 0.
    weights : float, list or mapping, optional
        How much each coefficient counts, in order or by name. The default is 1.
    norm : {2, 1, inf}
        What to minimise: the sum of the squared distances of the logarithms from their targets (2), the sum of
        those distances (1), or the largest of them (inf).

    Returns
    -------
    Scaling
        For a model it is a `ModelScaling`, which has the scaled equations too.

    Notes
    -----
    The norms 1 and inf are minimised by a linear program. If a coefficient is no product of powers, OS and OSC search
    locally, from 25 fixed starting points. The other methods refuse such a system.

    Examples
    --------
    >>> print(f"{gos.optimal_scaling(gos.load('projectile')).scales['t']:.1f}")
    25.4 second
    """
    return constrained_scaling(system, None, targets=targets, weights=weights, norm=norm)


@overload
def constrained_scaling(
    system: Model,
    small: Small,
    *,
    targets: PerCoefficient = None,
    weights: PerCoefficient = None,
    norm: float | str = 2,
) -> ModelScaling: ...
@overload
def constrained_scaling(
    system: System,
    small: Small,
    *,
    targets: PerCoefficient = None,
    weights: PerCoefficient = None,
    norm: float | str = 2,
) -> Scaling: ...
def constrained_scaling(
    system: Model | System,
    small: Small,
    *,
    targets: PerCoefficient = None,
    weights: PerCoefficient = None,
    norm: float | str = 2,
) -> Scaling:
    """Optimal scaling with constraints (OSC): bring all but the chosen small coefficients close to 1.

    The result's ``holds`` tells whether the chosen coefficients really come out small.

    Parameters
    ----------
    system : Model or System
        What to scale.
    small : str, int or list
        The coefficients that are to be small: a name, a number counted from 1, or a list of them.
        ``"1/lambda2"`` chooses the term that lambda2 is measured against, such as the 1 in ``lambda2*y + 1``.
    targets : float, list or mapping, optional
        The decimal logarithm that each coefficient should have, in order or by name. The default is 0.
    weights : float, list or mapping, optional
        How much each coefficient counts, in order or by name. The default is 1.
    norm : {2, 1, inf}
        What to minimise: the sum of the squared distances of the logarithms from their targets (2), the sum of
        those distances (1), or the largest of them (inf).

    Returns
    -------
    Scaling
        For a model it is a `ModelScaling`, which has the scaled equations too.

    Examples
    --------
    >>> gos.constrained_scaling(gos.load("projectile"), small="lambda2").holds
    True
    """
    subject = _subject(system, small)
    return subject.scaled(methods.numerical(subject.system, subject.small, targets, weights, norm))


@overload
def generalized_scaling(
    system: Model, small: Small = None, *, targets: PerCoefficient = None, weights: PerCoefficient = None
) -> ModelScaling: ...
@overload
def generalized_scaling(
    system: System, small: Small = None, *, targets: PerCoefficient = None, weights: PerCoefficient = None
) -> Scaling: ...
def generalized_scaling(
    system: Model | System, small: Small = None, *, targets: PerCoefficient = None, weights: PerCoefficient = None
) -> Scaling:
    """Generalized optimal scaling (GOS): find the optimal scales as exact formulas, for all parameter values.

    Parameters
    ----------
    system : Model or System
        What to scale.
    small : str, int or list, optional
        The coefficients that are to be small: a name, a number counted from 1, or a list of them.
        ``"1/lambda2"`` chooses the term that lambda2 is measured against, such as the 1 in ``lambda2*y + 1``.
    targets : float, list or mapping, optional
        The decimal logarithm that each coefficient should have, in order or by name. The default is 0.
    weights : float, list or mapping, optional
        How much each coefficient counts, in order or by name. The default is 1.

    Returns
    -------
    Scaling
        For a model it is a `ModelScaling`, which has the scaled equations too.

    Notes
    -----
    Every scaling turns equations into coefficients by these rules. Brackets are not expanded, and each sum is divided
    by the size of one term, its reference.

    - The reference of an equation is its first term, so ``m*v' = -c*v`` becomes ``v' = -lambda1*v``.
    - In brackets, it is the first term without variables, or else the first. ``(y + R)`` becomes ``(lambda2*y + 1)``.
    - Inside ``exp``, ``sin`` and the like, every term gets a coefficient, and the function counts as about 1.
      ``cos(w*t)`` becomes ``cos(lambda1*t)``.
    - Scales are taken out of powers and of ``abs``.
    - The parts of ``min``, ``max``, ``mod``, ``if`` and comparisons are like the terms of a sum. ``max(y, h)`` becomes
      ``max(lambda1*y, 1)``.
    - A sum or a function of parameters alone is one derived parameter, so ``(km1 + k2)*C`` gets one coefficient.
    - A parameter in an exponent, or in a test without variables, is fixed at its value.
    - Conditions and events are scaled too, as is a place other than zero. ``u(L) = 0`` becomes ``u(lambda3) = 0``.
    - Coefficients are numbered in reading order, a term before those inside it. Those with the same formula share a
      name.
    - One that your own scales make a plain number stays a number. With ``t = "1/k"``, ``y' = -2*k*y`` becomes
      ``y' = -2*y``.
    - A stop condition adds no coefficient, but loses a term whose factor equals one that is dropped.
    - For a negative parameter, the formulas use its absolute value, and the sign goes into the equation.
    - A term whose parameter or initial value is zero gets no coefficient, so later ones are numbered one lower.

    With ``small="1/lambda2"``, the other term becomes the reference, and coefficients whose formulas change are
    renamed. The projectile then reads ``y'' = -mu1/(y + (1/lambda2))^2``.

    A derived parameter can make one group depend on another. In the bundled ``enzyme``, pi2 = (km1 + k2)/km1 is 1 +
    pi4, and the report says so. When one of them is an axis, the other changes with it, and a map refuses values that
    cannot occur, such as pi2 = 0.5. gos can miss such a tie between two sums, as in (a + b)/(a + c), if their terms
    appear nowhere else.

    If only small coefficients depend on a scale, gos brings those closest to 1, and lists the variable under
    ``limited``, since the terms are negligible only over a limited range of it. If none does, it lists the variable
    under ``free_scales``, and uses a product of parameters with its dimension, or else its unit. If the coefficients
    depend on fewer combinations than there are groups, ``model.system.combinations`` lists them, and only these can be
    fitted to scaled data.

    A printed scaling shows formulas for at most 400 coefficients. ``coefficient_formulas`` has them all.

    Examples
    --------
    >>> print(gos.generalized_scaling(gos.load("projectile"), small=4).coefficient_formulas["lambda4"])
    pi1/pi2^(1/4)
    """
    subject = _subject(system, small)
    scaling = subject.scaled(methods.generalized(subject.system, subject.small, targets, weights))
    if unwrap(scaling).has_formulas:  # they are the result, so do the work here
        _ = scaling.coefficient_formulas, scaling.scale_formulas
    return scaling


@overload
def classical_scalings(system: Model) -> ClassicalScalings[ModelScaling]: ...
@overload
def classical_scalings(system: System) -> ClassicalScalings[Scaling]: ...
def classical_scalings(system: Model | System) -> ClassicalScalings[Any]:
    """Every way to set as many coefficients to 1 as there are scales.

    Parameters
    ----------
    system : Model or System
        What to scale.

    Returns
    -------
    ClassicalScalings
        A mapping from labels to scalings.

    Notes
    -----
    ``len`` refuses to count the scalings if there may be more than 50,000. You can still iterate over them.

    Examples
    --------
    >>> print(gos.classical_scalings(gos.load("projectile"))["lambda1=lambda2=1"].scale_formulas["y"])
    R
    """
    subject = _subject(system)
    return ClassicalScalings(ClassicalChoices(subject.system), subject.scaled)


def exponent_systems(system: Model | System, small: Small = None) -> ExponentSystems:
    """The paper's linear systems for the exponents, with their GOS solution.

    Parameters
    ----------
    system : Model or System
        What to scale.
    small : str, int or list, optional
        The coefficients that are to be small, as for `generalized_scaling`.

    Returns
    -------
    ExponentSystems
        The arrays M, B, Y, gamma, S, s, alpha and t, in exact fractions.

    Examples
    --------
    >>> gos.exponent_systems(gos.load("projectile")).S.shape
    (4, 8)
    """
    return ExponentSystems(**paper_systems.build(unwrap(generalized_scaling(system, small))))


def pi_groups(parameters: Mapping[str, Any] | Model | System, named: Mapping[str, str] | None = None) -> Groups:
    """Find a complete set of independent dimensionless groups, each with as few parameters as gos can manage.

    Parameters
    ----------
    parameters : mapping, Model or System
        Each parameter's unit. A model or a system gives its own groups.
    named : mapping, optional
        Your own groups. They are checked, and come first.

    Returns
    -------
    Groups

    Examples
    --------
    >>> gos.pi_groups({"v": "m/s", "L": "m", "nu": "m^2/s"})
    pi1  =  v*L/nu
    """
    if not isinstance(parameters, Model | System):
        return system_input.from_units(parameters, named).groups
    if named:
        raise GosError(
            "a model names its groups itself, under [groups]; put your groups there, and leave out the argument 'named'"
        )
    return Groups(_subject(parameters).system.groups)
