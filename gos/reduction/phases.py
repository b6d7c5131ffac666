"""Tells which balance of terms rules at which time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, overload

import numpy as np

from gos.errors import GosError, listing
from gos.fronts.front import Front, core_of
from gos.fronts.model import Model, description_of
from gos.fronts.scaling import ModelScaling
from gos.fronts.scaling_methods import generalized_scaling
from gos.model.statements import CONDITIONS
from gos.numerics.physical import Physical, physical
from gos.numerics.solve import DEFAULT_MAX_STEPS, DEFAULT_RTOL
from gos.numerics.trajectories import Accuracy
from gos.reduction.account import model_lines
from gos.reduction.reduce_model import read_accuracy, read_goal, reduction_of
from gos.reduction.restart import restarted
from gos.reduction.result import Reduction
from gos.reduction.shares import Shares, cuts, shares_along, states_at
from gos.reduction.trials import Trials
from gos.runtime.driver import Workers
from gos.runtime.progress import Progress
from gos.scaling.printing import scale_texts
from gos.sweeps.axes import Grid
from gos.tables import Printable, bullets

_LEAST_DOMINANT, _MOST_DOMINANT = 0.01, 0.3  # bounds on the share of the largest term from which a term counts


@dataclass(frozen=True, repr=False, eq=False)
class Phase(Printable):
    """A stretch of time in which one reduced model holds.

    Attributes
    ----------
    start, end : float
        When it begins and ends, in the declared unit.
    reduction : Reduction
        The whole report of its reduction, with what was assumed and dropped.

    Examples
    --------
    >>> last = gos.phases(gos.load("robertson"), "40 s")[-1]
    >>> last.end, last.reduction.steady
    (40.0, ['B'])
    """

    start: float
    end: float
    reduction: Reduction

    @property
    def model(self) -> Model:
        """The reduced model. It starts at `start`, from the full model's state there."""
        return self.reduction.model

    @property
    def error(self) -> float:
        """Its squared error over the phase, relative to how much the solution varies in it."""
        return self.reduction.variation_error

    @cached_property
    def scaling(self) -> ModelScaling:
        """The reduced model's GOS scaling. The time at which the phase starts has no say in it."""
        terms = core_of(self.model).deriver.usual.terms_by_coefficient
        places = [key for key, some in terms.items() if all(t.is_place and t.path[0] == CONDITIONS for t in some)]
        return generalized_scaling(self.model, weights=dict.fromkeys(places, 0))

    def __str__(self) -> str:
        model = core_of(self.model)
        time, unit = next(iter(model.symbols.independent.items()))
        lines = bullets("Assumed", self.reduction.assumptions) + bullets("Model", model_lines(model, conditions=False))
        with suppress(GosError):  # a model that divides by a zero parameter cannot be scaled
            lines += bullets("On the scales", [listing(scale_texts(core_of(self.scaling)), 8)])
        title = f"{time} = {self.start:.4g} to {self.end:.4g} {unit.text}".rstrip()
        return "\n".join([f"{title}, with an error of {self.error:.2g}", *(f"  {line}" for line in lines if line)])


class Course(NamedTuple):
    full: Physical
    shares: Shares
    tolerance: float
    phases: list[Phase]


class Phases(Front[Course], Sequence[Phase]):
    """The phases of a trajectory, in order. Print it for a report, or pass it to `plot`.

    Examples
    --------
    >>> phases = gos.phases(gos.load("robertson"), "40 s")
    >>> phases[0].start, phases[0].end == phases[1].start
    (0.0, True)
    """

    @overload
    def __getitem__(self, index: int) -> Phase: ...
    @overload
    def __getitem__(self, index: slice) -> list[Phase]: ...
    def __getitem__(self, index: int | slice) -> Phase | list[Phase]:
        return self._core.phases[index]

    def __len__(self) -> int:
        return len(self._core.phases)

    def __str__(self) -> str:
        count = f"{len(self)} phases" if len(self) > 1 else "one phase"
        title = f"{self._core.full.model.name}: {count}, within a squared error of {self._core.tolerance:g}"
        return "\n\n".join([title, *(f"{number}. {phase}" for number, phase in enumerate(self, 1))])


def phases(
    model: Model,
    until: Any,
    tolerance: float = 1e-2,
    *,
    observe: str | Iterable[str] | None = None,
    algebraic: bool = False,
    method: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> Phases:
    """Cut a trajectory where its dominant terms change, and reduce the model on each piece.

    Parameters
    ----------
    model : Model
        An initial-value problem.
    until : float or str
        The end of the span, in physical time.
    tolerance : float
        The largest squared error that each phase may have, relative to how much the solution varies in it.
    observe : str or list of str, optional
        The unknowns whose error counts. The default is every unknown.
    algebraic : bool
        Whether a fast unknown that has no formula may stay in a phase's model, with an algebraic equation.
    method : {"auto", "explicit", "implicit"}
        The stepper. By default it changes to whichever is cheaper.
    threads : int, optional
        How many threads to use. The default is one for each core.
    progress : bool, optional
        Whether to show how the search is going. By default it does on a terminal or in Jupyter, after a second.

    Returns
    -------
    Phases
        A sequence of `Phase`, each with its interval, its reduced model, its error and its scales.

    Examples
    --------
    >>> [len(phase.model.unknowns) for phase in gos.phases(gos.load("robertson"), "40 s")]
    [2, 1]
    """
    description, workers = description_of(model), Workers.of(threads, None, False)
    goal = read_goal(description, until, observe, "variation", tolerance)
    rough, fine = (
        read_accuracy(goal.tolerance, 1e-6, None, method),
        Accuracy(DEFAULT_RTOL, None, DEFAULT_MAX_STEPS, method),
    )
    full, whole = physical(description, ()), Trials(description, Grid(), goal, rough, workers)
    shares = shares_along(full, whole.start, whole.end, fine, workers)
    times = cuts(shares, np.clip(math.sqrt(goal.tolerance), _LEAST_DOMINANT, _MOST_DOMINANT))
    models = {whole.start: model} | dict(_restarts(full, times, whole.end, fine, workers))

    with Progress(None, progress) as line:

        def phase(start: float, end: float) -> Phase:
            def show(text: str) -> None:
                line.advance(0, f"from {full.time_unit.show(start)}, {text}")

            found = reduction_of(models[start], Grid(), goal._replace(until=end), algebraic, rough, workers, show)
            if not found.complete:
                raise KeyboardInterrupt
            return Phase(start, end, found)

        found: list[Phase] = []
        for start, end in pairwise([*models, whole.end]):
            found.append(phase(start, end))
            while len(found) > 1 and _agree(*found[-2:]):
                found[-2:] = [phase(found[-2].start, end)]
    return Phases(Course(full, shares, goal.tolerance, found))


def _restarts(
    full: Physical, times: list[float], end: float, accuracy: Accuracy, workers: Workers
) -> Iterator[tuple[float, Model]]:
    """A model cannot start while a delayed event is waiting, so no cut is made where that changes what follows."""
    has_delays = any("delay" in event.timing for event in full.system.events)
    for time in times:
        later = np.linspace(time, end, 97)
        states = states_at(full, later, accuracy, workers)
        model = Model(**restarted(full, time, dict(zip(full.system.states, states[:, 0], strict=True))))
        if has_delays:
            again = states_at(physical(core_of(model), ()), later, accuracy, workers)
            if np.any(np.abs(again - states) > 1e-5 * np.abs(states).max(axis=1, keepdims=True)):
                continue
        yield time, model


def _agree(first: Phase, second: Phase) -> bool:
    """Whether they keep the same terms and make the same things fast. Their initial values differ anyway."""

    def essence(phase: Phase) -> tuple[object, ...]:
        account = phase.reduction
        dropped = {term for term in account.dropped + account.zero if " in equation " in term}
        return dropped, len(phase.model.unknowns)

    return essence(first) == essence(second)
