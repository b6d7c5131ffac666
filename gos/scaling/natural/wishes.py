"""Prices each coefficient by how much a paper would like it to be 1, and finds the natural scaling from that."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gos.dynamics.first_order import dynamics_of
from gos.errors import GosError
from gos.exponents.formula import Formula
from gos.model.description import Description, fresh_name
from gos.model.statements import CONDITIONS, EQUATIONS
from gos.scaling.form import ScaledForm
from gos.scaling.natural.choice import Wishes, natural_choice
from gos.scaling.natural.form import NaturalModel, Sizes
from gos.scaling.natural.thresholds import thresholds_of
from gos.scaling.scalable import checked, power_system, scalable
from gos.scaling.terms import Term
from gos.syntax.functions import OF_PURE_NUMBERS
from gos.syntax.tree import INFINITY, names_in, walk
from gos.units import Value

# What a coefficient costs if it is not 1, in decades by which a scale might miss its size instead.
_IN_AN_EQUATION, _IN_A_FUNCTION, _OF_A_DOMAIN, _AS_BOUNDARY_VALUE, _ELSEWHERE = 1.0, 2.0, 20.0, 10.0, 0.05
_BESIDE_ASKED_SIZES = 0.2
_CLEARLY_BETTER = 1.0  # decades


def naturally_scaled(model: Description, sizes: Sizes) -> NaturalModel:
    """The model has its shifts already. A field's first term may be too small to measure the others by."""
    free = tuple(power_system(model).free)
    model = _with_reference_values(model)
    deriver, is_dynamic = scalable(model).deriver, _is_initial_value_problem(model)
    best = _in_form(model, deriver.usual, sizes, free, is_dynamic)
    rivals = (term.coefficient for term in deriver.usual.terms if term.can_lead and term.path[0] == EQUATIONS)
    for key in dict.fromkeys(filter(None, rivals)) if not is_dynamic else ():
        with suppress(GosError):
            if best.misfit > _CLEARLY_BETTER:
                other = _in_form(model, deriver.form([key]), sizes, free, is_dynamic)
                best = other if other.misfit < best.misfit - _CLEARLY_BETTER else best
    return best


def _in_form(
    model: Description, form: ScaledForm, sizes: Sizes, free: tuple[str, ...], is_dynamic: bool
) -> NaturalModel:
    def price(key: str) -> float:
        terms = form.terms_by_coefficient.get(key, ())
        return max((_price(model, term, is_dynamic, bool(sizes.logs)) for term in terms), default=_IN_AN_EQUATION)

    prices = {key: price(key) for key in form.system.names} | dict.fromkeys(_measuring_by_a_level(model), -_OF_A_DOMAIN)
    prices = {key: each * (_BESIDE_ASKED_SIZES if sizes.are_asked_for else 1) for key, each in prices.items()}
    # A length such as Debye's is known with its 2.
    has_a_layer = not is_dynamic and bool(sizes.logs) and INFINITY in walk(*model.source.statements.conditions)
    choice = replace(natural_choice(form.system, Wishes(prices, sizes.logs, not has_a_layer)), free=free)
    return NaturalModel(model, form, choice, sizes, thresholds_of(model) if is_dynamic else [])


def _with_reference_values(model: Description) -> Description:
    """A scale that nothing sets gets a parameter of its own, as a paper speaks of any length L."""
    parameters, scales = dict(model.symbols.parameters), dict(model.spec["scales"])
    for variable in power_system(model).free:
        if (unit := model.symbols.variables[variable].for_differences()).dimension:
            scales[variable] = fresh_name(f"{variable}_ref", model.declared)
            parameters[scales[variable]] = Value(Fraction(1), unit)
    if scales == model.spec["scales"]:
        return model
    return checked(Description(model.spec | {"parameters": parameters, "scales": scales}))


def _measuring_by_a_level(model: Description) -> list[str]:
    """The coefficients such as T/Ta. To make one of them 1 would measure a difference by the absolute value again."""
    ratios = [Formula.symbol(key) / Formula.symbol(model.symbols.text(level)) for key, level in model.levels.items()]
    return [
        key for key, formula in power_system(model).coefficients.items() if formula in ratios or formula**-1 in ratios
    ]


def _is_initial_value_problem(model: Description) -> bool:
    try:
        dynamics_of(model)
    except GosError:
        return False
    return True


def _price(model: Description, term: Term, is_dynamic: bool, is_solved: bool) -> float:
    if term.path[0] == EQUATIONS and not term.is_place:
        return _IN_A_FUNCTION if _is_an_argument(model, term) else _IN_AN_EQUATION
    if is_dynamic or term.path[0] not in (EQUATIONS, CONDITIONS):
        return _ELSEWHERE
    if term.is_place:
        return _OF_A_DOMAIN
    is_given = term.in_equation and names_in(term.expr).isdisjoint(model.symbols.unknowns)
    if is_given:
        return _ELSEWHERE if is_solved else _AS_BOUNDARY_VALUE
    return _IN_AN_EQUATION


def _is_an_argument(model: Description, term: Term) -> bool:
    parent = scalable(model).source.statements[term.path[0]][term.path[1]]
    for position in term.parent[2:-1]:
        parent = parent.args[position]
    return parent.is_call(*OF_PURE_NUMBERS)
