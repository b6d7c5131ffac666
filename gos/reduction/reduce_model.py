"""Drops as many terms as a measured error allows."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gos.errors import GosError, listing, shorten
from gos.fronts.model import Model, description_of
from gos.model.description import Description
from gos.model.statements import STOPS, label
from gos.model.terms import Term
from gos.numerics.solve import DEFAULT_MAX_STEPS
from gos.numerics.trajectories import Accuracy
from gos.reduction import dropping
from gos.reduction.result import Reduction
from gos.reduction.trials import Drop, Trials
from gos.runtime import status
from gos.runtime.driver import Workers
from gos.runtime.progress import Progress
from gos.scaling import methods
from gos.scaling.exact import Floats
from gos.scaling.scales import Scales
from gos.sweeps import options
from gos.sweeps.axes import Grid
from gos.syntax.tree import Path


def reduce_model(
    model: Model,
    until: Any,
    tolerance: float = 1e-4,
    *,
    observe: str | Iterable[str] | None = None,
    axes: Mapping[str, Any] | None = None,
    rtol: float = 1e-6,
    atol: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> Reduction:
    """Drop as many terms as a measured error allows.

    The search is greedy: no further term can go, but another choice of terms might be larger.

    Parameters
    ----------
    model : Model
        An initial-value problem.
    until : float or str
        The end of the span, in physical time.
    tolerance : float
        The largest squared relative error that is allowed.
    observe : str or list of str, optional
        The unknowns, or derivatives such as ``"y'"``, whose error counts. The default is every unknown.
    axes : mapping, optional
        Parameters and their values. The tolerance must hold at every combination, and at the model's own values.
    rtol : float
        The integrator's relative tolerance.
    atol : float, optional
        The integrator's absolute tolerance, in the declared units. By default it follows each state's size.
    method : {"auto", "explicit", "implicit"}
        The stepper. By default each point changes to whichever is cheaper for it.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on a terminal or in Jupyter, after a second.

    Returns
    -------
    Reduction
        The smaller model, what was dropped, and the error.

    Examples
    --------
    >>> gos.reduce_model(gos.load("projectile"), until="0.5 s").model.equations
    ("y'' = -g",)
    """
    tolerance = options.positive(tolerance, "tolerance")
    # Errors far below the tolerance must still be told from the integrator's own.
    rtol = max(min(options.relative_tolerance(rtol), 0.01 * math.sqrt(tolerance)), 100 * options.SMALLEST_RTOL)
    accuracy = Accuracy(rtol, None if atol is None else options.absolute_tolerance(atol), DEFAULT_MAX_STEPS, method)
    original = description_of(model)
    grid = Grid.read(original, axes)
    trials = Trials(original, grid, until, observe, accuracy, Workers.of(threads, None, False))
    with Progress(len(trials.terms), progress) as bar:
        accepted = _search(_candidates(original, trials.terms), trials.errors, tolerance, bar)
    span = f"{trials.span_text}, over {listing(grid.names)}" if grid.axes else trials.span_text
    note = f"Reduced for {listing(trials.observed, 100)} with a squared error within {tolerance:g} {span}."
    reduced, error, dropped = _verified(original, accepted, trials, tolerance, note)
    smaller = Model(**reduced.spec) if dropped else model
    return Reduction(
        smaller,
        model,
        tuple(_in_words(original, term) for term in trials.terms if _is_outermost(term.path, dropped)),
        error,
        tolerance,
        _term_count(original),
        _term_count(reduced),
        trials.trajectory(model),
        trials.trajectory(smaller),
        span,
    )


def _verified(
    model: Description, accepted: list[Drop], trials: Trials, tolerance: float, note: str
) -> tuple[Description, float, Drop]:
    """The largest set that still passes when the very model that is handed back is measured, and more tightly."""
    fault = None
    for drop in reversed(accepted):
        try:
            smaller = dropping.without_terms(model, drop, trials.observed, note)
            error = trials.error_of(smaller)
        except GosError as cause:
            fault = fault or f"more terms are negligible, but the model without them is not valid: {cause}"
            continue
        if error <= tolerance:
            if fault:
                status.warn(fault)
            return smaller, error, drop
    if fault:
        raise GosError(fault)
    return model, 0.0, Drop()


def _is_outermost(path: Path, dropped: Drop) -> bool:
    return path in dropped and not any(path[:n] in dropped for n in range(len(path)))


def _in_words(model: Description, term: Term) -> str:
    text = f"{shorten(model.symbols.text(term.expr), 200)} in {label(term.path)}"
    return f"{text} (zero)" if term.ratio is None else text


def _term_count(model: Description) -> int:
    """Every term but the references, in equations and conditions."""
    return sum(
        term.path[0] != STOPS and not term.is_reference and not term.is_place for term in model.deriver.usual.terms
    )


def _candidates(model: Description, terms: Sequence[Term]) -> list[Drop]:
    """Terms that belong together, then single ones, smallest first under the optimal scaling."""
    logs = Scales(model.system, methods.least_squares(model.system, "OS")).log_coefficients
    sizes = {term.path: logs.get(term.coefficient or "", 0.0) if term.ratio else -math.inf for term in terms}
    for term in terms:
        if term.is_reference:  # it is small when another term of its sum is large
            sizes[term.path] = -max(logs.get(t.coefficient or "", 0.0) for t in terms if t.parent == term.parent)
    groups: dict[Hashable, set[Path]] = {}
    for term in terms:
        outer = len(term.parent) == 2  # a reaction is the same term in several equations
        for key in ((term.expr, outer), term.coefficient or term.path, term.path):
            groups.setdefault(key, set()).add(term.path)
    return sorted(
        dict.fromkeys(map(Drop, groups.values())), key=lambda drop: (max(sizes[path] for path in drop), -len(drop))
    )


def _search(
    candidates: list[Drop], errors: Callable[[list[Drop]], Floats], tolerance: float, bar: Progress
) -> list[Drop]:
    """The growing sets of terms that pass. Each round tries candidates alone, then ever more of the passing ones."""
    accepted, dropped, untried = [], Drop(), candidates
    while untried:
        alone = errors([dropped | drop for drop in untried])
        passing = [untried[i] for i in np.argsort(alone, kind="stable") if alone[i] <= tolerance]
        if not passing:
            if untried is candidates:
                break
            untried = candidates
            continue
        together = [dropped | passing[0]]
        for drop in passing[1:]:
            if not drop <= together[-1]:
                together.append(together[-1] | drop)
        good = np.r_[True, errors(together[1:]) <= tolerance]
        accepted += [drop for drop, passes in zip(together, good, strict=True) if passes]
        bar.advance(len(accepted[-1]) - len(dropped))
        dropped = accepted[-1]
        candidates, passing = ([drop for drop in drops if _adds_to(drop, dropped)] for drops in (candidates, passing))
        untried = passing or candidates
    return accepted


def _adds_to(drop: Drop, dropped: Drop) -> bool:
    return any(all(path[:n] not in dropped for n in range(len(path) + 1)) for path in drop)
