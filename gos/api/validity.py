"""The public `validity`."""

from collections.abc import Iterable
from typing import Any

from gos.api.conditions import Validity
from gos.api.error_map import shared_unknowns
from gos.api.model import Model, description_of
from gos.api.reduction import Reduction, reduce_model
from gos.api.wrapper import unwrap
from gos.engine.runtime.driver import Workers
from gos.errors import GosError
from gos.exponents.system import Small
from gos.reduction.goal import read_goal
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.setting_up import of_dropped_terms, of_models
from gos.scaling.simplification import read_simplification
from gos.studies import options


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
    threads: int | None = None,
) -> Validity:
    """Find the small parameters of a reduction as formulas, and measure how small each must be.

    Without `small` or `reduced`, it is about the model that `reduce_model` finds at this `tolerance`.

    Parameters
    ----------
    model : Model
        The full model, an initial-value problem with values.
    small : str, int or list, optional
        What to drop, as for `error_map`.
    reduced : Model or Reduction, optional
        Any other model, in place of `small`. It follows the parameters that have the same name and value in both.
    until : float or str
        The end of the span at the model's values. At others, the span is the same multiple of the slow time.
    tolerance : float
        The largest squared error, relative to each unknown's variation, that counts as valid.
    observe : str or list of str, optional
        The unknowns whose error counts. The default is every unknown that both models have.
    after : float or str, optional
        The time from which the error counts, or ``"layer"`` for the end of the initial layer.
    spread : float
        The samples have each parameter within this factor of its value, as those of `sample` do.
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
    if until is None:
        raise GosError('validity needs until, the end of the span in which the reduction should hold, such as "2 h"')
    if small is not None and reduced is not None:
        raise GosError("give small, to drop terms, or reduced, to compare with another model, but not both")
    if small is not None:
        goal = read_goal(full, until, observe, "variation", tolerance, False, after)
        return Validity(Verdict(of_dropped_terms(full, read_simplification(full, small), goal, spread, workers)))
    if reduced is None:
        reduction = reduce_model(model, until, tolerance, observe=observe, after=after, threads=threads)
        if not unwrap(reduction).premises:
            raise GosError(f"there is no approximation to explain. {_why_none(reduction)}")
        return Validity(Verdict(unwrap(reduction).analysis(spread), reduction.law))
    premises = unwrap(reduced).premises if isinstance(reduced, Reduction) and reduced.original == model else None
    other = description_of(reduced.model if isinstance(reduced, Reduction) else reduced)
    observe = shared_unknowns(full, other) if observe is None else observe
    goal = read_goal(full, until, observe, "variation", tolerance, False, after)
    return Validity(Verdict(of_models(full, other, goal, spread, workers, premises)))


def _why_none(reduction: Reduction) -> str:
    found = f"Within a tolerance of {reduction.tolerance:g}, nothing can be dropped"
    return " ".join([f"{found}; name a term with small, or raise the tolerance.", *map(str, reduction.near_misses)])
