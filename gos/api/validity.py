"""The public `validity`."""

from collections.abc import Iterable
from typing import Any

from gos import deadline
from gos.api.conditions import Validity
from gos.api.error_map import shared_unknowns
from gos.api.model import Model, description_of
from gos.api.reduction import Reduction, reduce_model
from gos.api.wrapper import unwrap
from gos.dynamics.space.reading import Fields
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, listing, located
from gos.exponents.system import Small
from gos.model.description import Description
from gos.reduction.fields.explanation import FieldExplanation
from gos.reduction.fields.moves import FieldMove, step_of
from gos.reduction.fields.result import FieldResult
from gos.reduction.fields.trials import duration_of
from gos.reduction.goal import Goal, read_goal
from gos.reduction.result import Result
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.setting_up import of_dropped_terms, of_models
from gos.scaling.simplification import Simplification, read_simplification
from gos.studies import options
from gos.studies.fields.comparison import best_choice
from gos.studies.fields.reduced import choices_for
from gos.studies.problem import FieldProblem, problem_of


def validity(
    model: Model,
    small: Small = None,
    reduced: Model | Reduction | None = None,
    until: Any = None,
    tolerance: float | str = 1e-2,
    observe: str | Iterable[str] | None = None,
    after: Any = None,
    spread: float = 10,
    *,
    measure: str = "variation",
    threads: int | None = None,
) -> Validity:
    """Find the small parameters of a reduction as formulas, and measure how small each must be.

    Without `small` or `reduced`, it is about the model that `reduce_model` finds at this `tolerance`.

    Parameters
    ----------
    model : Model
        The full model, with values: an initial-value problem, or a model with fields.
    small : str, int or list, optional
        What to drop, as for `error_map`.
    reduced : Model or Reduction, optional
        Any other model, in place of `small`. It follows the parameters that have the same name and value in both.
    until : float or str
        The end of the span at the model's values. At others, the span is the same multiple of the slow time.
        A steady model takes none.
    tolerance : float or str
        The largest squared relative error that counts as valid.
        Text such as ``"3%"`` is a root-mean-square difference, and means the same as 9e-4.
    observe : str or list of str, optional
        The unknowns or definitions whose error counts. The default is every unknown that both models have.
    after : float or str, optional
        The time from which the error counts, or ``"layer"`` for the end of the initial layer.
    spread : float
        The samples have each parameter within this factor of its value, as those of `sample` do.
    measure : {"variation", "size"}
        What the squared error is divided by, as for `reduce_model`.
    threads : int, optional
        How many threads to use. The default is one for each core.

    Returns
    -------
    Validity
        The conditions, the slow time, the full model on the slow scales, and how well the conditions did.

    Examples
    --------
    >>> found = gos.validity(gos.load("pendulum"), "c", until="5 s")
    >>> found.conditions[0].formula
    'c*sqrt(L/g)/m'
    """
    full, workers, spread = description_of(model), Workers.of(threads, None, False), options.spread(spread)
    if small is not None and reduced is not None:
        raise GosError("give small, to drop terms, or reduced, to compare with another model, but not both")
    if small is None and reduced is None:
        reduction = reduce_model(
            model, until, tolerance, observe=observe, after=after, measure=measure, threads=threads
        )
        if not unwrap(reduction).premises:
            raise GosError(f"there is no approximation to explain. {_why_none(reduction)}")
        return Validity(Verdict(unwrap(reduction).analysis(spread), reduction.law))
    other: Simplification | Description
    if reduced is None:
        other = read_simplification(full, small)
    else:
        other = description_of(reduced.model if isinstance(reduced, Reduction) else reduced)
        observe = shared_unknowns(full, other) if observe is None else observe
    goal = read_goal(full, until, observe, measure, tolerance, False, after)
    found = unwrap(reduced) if isinstance(reduced, Reduction) and reduced.original == model else None
    if isinstance(problem := problem_of(full), FieldProblem):
        return Validity(Verdict(FieldExplanation(full, _steps_to(other, found, problem.fields, goal), goal, spread)))
    if isinstance(other, Simplification):
        return Validity(Verdict(of_dropped_terms(full, other, goal, spread, workers)))
    return Validity(Verdict(of_models(full, other, goal, spread, workers, found.premises if found else None)))


def _steps_to(other: Simplification | Description, found: Result | None, fields: Fields, goal: Goal) -> list[FieldMove]:
    """From a model with fields to the other one. `found` is the reduction that has given it, if there is one."""
    if isinstance(found, FieldResult):
        return list(found.steps)
    if isinstance(other, Description):
        return [FieldMove(other, "", "the two models agree")]
    with located(f"without {listing(other.terms)}"):
        choices = choices_for(fields, other.statements, other.definitions)
    observed = list(map(str, goal.observed))
    choice = best_choice(fields, choices, observed, {}, duration_of(fields, goal), deadline.check)
    return [step_of(fields, choice, (), f"{listing(other.terms, 3)} is small", observed)]


def _why_none(reduction: Reduction) -> str:
    found = f"Within a tolerance of {reduction.tolerance:g}, nothing can be dropped"
    return " ".join([f"{found}; name a term with small, or raise the tolerance.", *map(str, reduction.near_misses)])
