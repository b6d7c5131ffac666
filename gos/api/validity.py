"""The public `validity`."""

from collections.abc import Iterable
from typing import Any

from gos import deadline
from gos.api.conditions import Validity
from gos.api.error_map import shared_unknowns
from gos.api.model import Model, description_of
from gos.api.reduction import Reduction, reduce_model
from gos.api.wrapper import unwrap
from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import fields_of
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, listing, located
from gos.exponents.system import Small
from gos.reduction.fields.explanation import FieldExplanation
from gos.reduction.fields.moves import FieldMove, step_of
from gos.reduction.fields.result import FieldResult
from gos.reduction.fields.trials import duration_of, read_field_goal
from gos.reduction.goal import read_goal
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.setting_up import of_dropped_terms, of_models
from gos.scaling.simplification import read_simplification
from gos.studies import options
from gos.studies.fields.comparison import best_choice
from gos.studies.fields.reduced import choices_for


def validity(
    model: Model,
    small: Small = None,
    reduced: Model | Reduction | None = None,
    until: Any = None,
    tolerance: float = 1e-2,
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
    tolerance : float
        The largest squared relative error that counts as valid.
    observe : str or list of str, optional
        The unknowns whose error counts. The default is every unknown that both models have.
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
    if until is None and not has_fields(full):
        raise GosError('validity needs until, the end of the span in which the reduction should hold, such as "2 h"')
    if small is not None and reduced is not None:
        raise GosError("give small, to drop terms, or reduced, to compare with another model, but not both")
    if has_fields(full) and (small is not None or reduced is not None):
        return Validity(Verdict(_of_fields(model, small, reduced, until, tolerance, observe, after, spread, measure)))
    if small is not None:
        goal = read_goal(full, until, observe, measure, tolerance, False, after)
        return Validity(Verdict(of_dropped_terms(full, read_simplification(full, small), goal, spread, workers)))
    if reduced is None:
        reduction = reduce_model(
            model, until, tolerance, observe=observe, after=after, measure=measure, threads=threads
        )
        if not unwrap(reduction).premises:
            raise GosError(f"there is no approximation to explain. {_why_none(reduction)}")
        return Validity(Verdict(unwrap(reduction).analysis(spread), reduction.law))
    premises = unwrap(reduced).premises if isinstance(reduced, Reduction) and reduced.original == model else None
    other = description_of(reduced.model if isinstance(reduced, Reduction) else reduced)
    observe = shared_unknowns(full, other) if observe is None else observe
    goal = read_goal(full, until, observe, measure, tolerance, False, after)
    return Validity(Verdict(of_models(full, other, goal, spread, workers, premises)))


def _of_fields(
    model: Model,
    small: Small,
    reduced: Model | Reduction | None,
    until: Any,
    tolerance: float,
    observe: Any,
    after: Any,
    spread: float,
    measure: str,
) -> FieldExplanation:
    full = description_of(model)
    other = None if reduced is None else description_of(reduced.model if isinstance(reduced, Reduction) else reduced)
    observe = shared_unknowns(full, other) if observe is None and other else observe
    goal, fields = read_field_goal(full, until, observe, measure, tolerance, after), fields_of(full)
    if other is None:
        dropped = read_simplification(full, small)
        with located(f"without {listing(dropped.terms)}"):
            choices = choices_for(fields, dropped.statements)
        choice = best_choice(
            fields, choices, list(map(str, goal.observed)), {}, duration_of(fields, goal), deadline.check
        )
        steps = [step_of(fields, choice, dropped.terms, f"{listing(dropped.terms, 3)} is small")]
    elif (
        isinstance(reduced, Reduction)
        and reduced.original == model
        and isinstance(found := unwrap(reduced), FieldResult)
    ):
        steps = list(found.steps)
    else:
        steps = [FieldMove(other, "", "the two models agree")]
    return FieldExplanation(full, steps, goal, spread)


def _why_none(reduction: Reduction) -> str:
    found = f"Within a tolerance of {reduction.tolerance:g}, nothing can be dropped"
    return " ".join([f"{found}; name a term with small, or raise the tolerance.", *map(str, reduction.near_misses)])
