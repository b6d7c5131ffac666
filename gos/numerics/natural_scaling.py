"""The scaling that a paper would print."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gos.dynamics.first_order import dynamics_of
from gos.dynamics.system import State
from gos.errors import GosError
from gos.fronts.front import core_of
from gos.fronts.model import Model, description_of
from gos.fronts.scaling import ModelScaling
from gos.model.description import Description, fresh_name
from gos.model.statements import CONDITIONS, EQUATIONS
from gos.model.terms import Term
from gos.numerics.physical import physical
from gos.numerics.trajectories import Accuracy
from gos.runtime.driver import Workers
from gos.scaled.natural_model import NaturalModel
from gos.scaling import methods
from gos.scaling.formula import Formula
from gos.scaling.natural import Wishes, natural_choice
from gos.scaling.scales import Scales
from gos.syntax.tree import ELEMENTARY, names_in
from gos.units import Value

# What a coefficient costs if it is not 1, in decades by which a scale might miss its size instead.
_IN_AN_EQUATION, _IN_A_FUNCTION, _OF_A_DOMAIN, _AS_BOUNDARY_VALUE, _ELSEWHERE = 1.0, 2.0, 20.0, 10.0, 0.05

_ACCURACY = Accuracy(rtol=1e-5, atol=None, budget=3000)
_TIMES = np.logspace(-14, 14, 1121)  # as multiples of the GOS time scale
_STILL_GROWING = 1.8  # over the last decade of time


def natural_scaling(model: Model) -> ModelScaling:
    """The scaling that a paper would print: shifted, with simple exponents, and written in named groups.

    It is the classical scaling, among those with whole or half exponents, whose scales are nearest to the sizes
    that the solution really has. Without a solution, the lengths of the domain and the boundary values set the
    scales, and then the least variability. Your own groups are used where they suffice.

    Parameters
    ----------
    model : Model
        What to scale. The shifts that `Model.shifted` finds are added to its own.

    Returns
    -------
    ModelScaling
        Its ``equations`` hold its ``groups`` in place of coefficients, and its ``shifts`` are the levels used.

    Examples
    --------
    >>> scaling = gos.natural_scaling(gos.load("projectile"))
    >>> scaling.equations, scaling.conditions
    (["y'' = -1/(y + 1)^2"], ['y(0) = pi2', "y'(0) = pi1"])
    """
    description_of(model)
    shifted = model.shifted()
    free = tuple(core_of(shifted).system.free)
    shifted = _with_reference_values(shifted)
    description = core_of(shifted)
    terms, is_dynamic = description.deriver.usual.terms_by_coefficient, _is_initial_value_problem(description)
    prices = {
        key: max((_price(description, term, is_dynamic) for term in terms.get(key, ())), default=_IN_AN_EQUATION)
        for key in description.system.names
    }
    prices |= dict.fromkeys(_measuring_by_a_level(description), -_OF_A_DOMAIN)
    sizes: dict[str, float] = {}
    with suppress(GosError):  # there is no solution to go by
        sizes = _log_sizes(description)
    choice = natural_choice(description.system, Wishes(prices, sizes))
    return ModelScaling(shifted, NaturalModel(description, replace(choice, free=free), sizes))


def _with_reference_values(model: Model) -> Model:
    """A scale that nothing sets gets a parameter of its own, as a paper speaks of any length L."""
    description = core_of(model)
    parameters, scales = dict(description.symbols.parameters), dict(description.spec["scales"])
    for variable in description.system.free:
        if (unit := description.symbols.variables[variable].for_differences()).dimension:
            scales[variable] = fresh_name(f"{variable}_ref", description.declared)
            parameters[scales[variable]] = Value(Fraction(1), unit)
    keys: dict[str, Any] = description.spec | {"parameters": parameters, "scales": scales}
    return model if scales == description.spec["scales"] else Model(**keys)


def _measuring_by_a_level(model: Description) -> list[str]:
    """The coefficients such as T/Ta. To make one of them 1 would measure a difference by the absolute value again."""
    ratios = [Formula.symbol(key) / Formula.symbol(model.symbols.text(level)) for key, level in model.levels.items()]
    return [key for key, formula in model.system.coefficients.items() if formula in ratios or formula**-1 in ratios]


def _is_initial_value_problem(model: Description) -> bool:
    try:
        dynamics_of(model)
    except GosError:
        return False
    return True


def _price(model: Description, term: Term, is_dynamic: bool) -> float:
    if term.path[0] == EQUATIONS and not term.is_place:
        return _IN_A_FUNCTION if _is_an_argument(model, term) else _IN_AN_EQUATION
    if is_dynamic or term.path[0] not in (EQUATIONS, CONDITIONS):
        return _ELSEWHERE
    if term.is_place:
        return _OF_A_DOMAIN
    is_given = term.in_equation and names_in(term.expr).isdisjoint(model.symbols.unknowns)
    return _AS_BOUNDARY_VALUE if is_given else _IN_AN_EQUATION


def _is_an_argument(model: Description, term: Term) -> bool:
    parent = model.scalable.statements[term.path[0]][term.path[1]]
    for position in term.parent[2:-1]:
        parent = parent.args[position]
    return parent.is_call(*ELEMENTARY)


def _log_sizes(model: Description) -> dict[str, float]:
    """From a rough run that lasts until a stop, a failure or a few thousand steps.

    An unknown's size is its largest distance from its level, and one that grows without end has none. The size of
    the time is how long the slowest of the others takes to cover half of its way.
    """
    full = physical(model, ())
    time, system = full.system.time, model.system
    log_guess = Scales(system, methods.least_squares(system, "GOS")).log_scales[time]
    elapsed, start = _TIMES * 10 ** np.clip(log_guess, -250, 250), float(full.start({}))
    times = np.unique(start + np.r_[0, elapsed] / float(full.time_unit.factor))
    outcome = full.sample(
        {}, 1, times, full.span({}, times[-1], math.inf), _ACCURACY, Workers(1, progress=False)
    ).outcome
    reached = np.isfinite(outcome.values[0]).all(axis=0)
    if reached.sum() < 3:
        return {}
    elapsed = (times[reached] - start) * float(full.time_unit.factor)
    has_stopped, is_late = not outcome.status[0] and not reached.all(), elapsed > elapsed[-1] / 10
    sizes, halfway = {}, []
    for unknown in model.symbols.unknowns:
        values = outcome.values[0, full.system.states.index(State(unknown)), reached]
        distances, way = np.abs(values - model.level_values.get(unknown, 0)), np.abs(values - values[0])
        keeps_growing = not has_stopped and distances[is_late].max() > _STILL_GROWING * distances[~is_late].max()
        if keeps_growing or not distances.max():
            continue
        sizes[unknown] = math.log10(distances.max())
        if way.max() > 1e-3 * distances.max():
            halfway.append(elapsed[np.argmax(way >= way.max() / 2)])
    return sizes | ({time: math.log10(max(halfway))} if halfway else {})
