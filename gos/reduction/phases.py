"""Tells which balance of terms rules at which time."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from gos.dynamics.system import State
from gos.errors import GosError, listing
from gos.fronts.front import Front, core_of
from gos.fronts.model import Model, description_of
from gos.fronts.scaling import ModelScaling
from gos.numerics.physical import Physical, physical
from gos.numerics.solve import DEFAULT_MAX_STEPS, DEFAULT_RTOL
from gos.numerics.trajectories import Accuracy
from gos.reduction.account import model_lines
from gos.reduction.goal import Goal, accuracy_for, read_goal
from gos.reduction.reduce_model import reduction_of
from gos.reduction.restart import restarted
from gos.reduction.result import Reduction
from gos.reduction.shares import Shares, cuts, shares_along, states_at
from gos.reduction.sizes import sizes_along
from gos.reduction.trials import Trials
from gos.runtime.driver import Workers
from gos.runtime.progress import Progress
from gos.scaled.scaled_model import ScaledModel
from gos.scaling import methods
from gos.scaling.printing import scale_texts
from gos.sweeps.axes import Grid
from gos.tables import Printable, bullets

_LEAST_DOMINANT, _MOST_DOMINANT = 0.01, 0.3  # bounds on the share of the largest term from which a term counts
_USED_UP = 1e-6  # of an unknown's largest value so far
_MOST_OF_A_PIECE = 0.8731  # no round number, which might be the time of a dose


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
        """The reduced model in the sizes that it really has in this phase, so that its coefficients show the balance.

        Each unknown's scale is its largest magnitude. For the time scale, gos finds how long each unknown would take
        to cross its range at its highest rate, and uses the longest of those times. With events, it is the length
        of the phase.
        """
        model = core_of(self.model)
        form, sizes = model.deriver.usual, sizes_along(model, self.end)
        return ModelScaling(self.model, ScaledModel(model, form, methods.given(form.system, "measured", sizes)))

    def __str__(self) -> str:
        model = core_of(self.model)
        time, unit = next(iter(model.symbols.independent.items()))
        lines = bullets("Assumed", self.reduction.assumptions) + bullets("Model", model_lines(model, conditions=False))
        kept = {*self.model.unknowns, *self.model.definitions}
        if unneeded := [unknown for unknown in self.reduction.original.unknowns if unknown not in kept]:
            lines += bullets("Left out, as used up or not observed", [listing(unneeded)])
        with suppress(GosError):  # a model that divides by a zero parameter cannot be scaled
            lines += bullets("On the scales", [listing(scale_texts(core_of(self.scaling)), 8)])
        if not self.reduction.complete:
            lines += ["Some simplifications could not be tried; this phase's reduction says why."]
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
        Whether a phase's model may have algebraic equations, for fast unknowns that have no explicit formula.
    method : {"auto", "explicit", "implicit"}
        The integration method. By default gos changes to the implicit one wherever the model is stiff.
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
    goal = read_goal(description, until, observe, "variation", tolerance, algebraic)._replace(keeps_start=True)
    with Progress(None, progress) as line:
        cutter = _Cutter(model, goal, method, workers, line)
        return Phases(Course(cutter.full, cutter.shares, goal.tolerance, cutter.phases()))


class _Cutter:
    def __init__(self, model: Model, goal: Goal, method: str, workers: Workers, line: Progress) -> None:
        self._model, self._goal, self._workers, self._line = model, goal, workers, line
        self._rough, self._fine = accuracy_for(goal, method), Accuracy(DEFAULT_RTOL, None, DEFAULT_MAX_STEPS, method)
        self.full, whole = physical(core_of(model), ()), Trials(core_of(model), Grid(), goal, self._rough, workers)
        self._essences: dict[Phase, object] = {}  # two phases agree if they keep the same terms and unknowns
        self._start, self._end = whole.start, whole.end
        self.shares = shares_along(self.full, whole.start, whole.end, self._fine, workers)

    def phases(self) -> list[Phase]:
        least = np.clip(math.sqrt(self._goal.tolerance), _LEAST_DOMINANT, _MOST_DOMINANT)
        ends = [*filter(self._can_start_at, cuts(self.shares, least)), self._end]
        found = [self._phase(self._start, ends.pop(0))]
        while ends:
            phase = self._phase(found[-1].end, ends.pop(0))
            if self._essences[found[-1]] == self._essences[phase]:
                found[-1] = self._phase(found[-1].start, phase.end)
            elif ends and (longer := self._reaching_into(found[-1], phase)):
                found[-1] = longer  # what is left of the piece goes to the next one
            else:
                found.append(phase)
        return found

    def _reaching_into(self, phase: Phase, piece: Phase) -> Phase | None:
        """A piece may need more unknowns only for its very end. Then most of it belongs to the phase before."""
        if len(piece.model.unknowns) <= len(phase.model.unknowns):
            return None
        end = piece.start + _MOST_OF_A_PIECE * (piece.end - piece.start)
        longer = self._phase(phase.start, end)
        is_alike = list(longer.model.unknowns) == list(phase.model.unknowns)
        return (
            longer
            if is_alike and longer.reduction.steady == phase.reduction.steady and self._can_start_at(end)
            else None
        )

    def _phase(self, start: float, end: float) -> Phase:
        def show(text: str) -> None:
            self._line.advance(0, f"from {self.full.time_unit.show(start)}, {text}")

        model = self._model if start == self._start else self._restarted(start)
        goal = self._goal._replace(until=end, observed=self._observed_between(start, end))
        reduction, findings = reduction_of(model, Grid(), goal, self._rough, self._workers, show)
        if findings.gaps.cut_short:
            raise KeyboardInterrupt
        phase = Phase(start, end, reduction)
        self._essences[phase] = findings.account.gone_from_equations, len(phase.model.unknowns)
        return phase

    def _observed_between(self, start: float, end: float) -> Sequence[State]:
        """An unknown that is used up does not count, or every digit of its remains would have to be right."""
        sizes = dict(zip(self.full.system.states, np.abs(self.shares.states), strict=True))
        earlier, during = self.shares.times < start, (self.shares.times >= start) & (self.shares.times <= end)
        alive = [
            state
            for state in self._goal.observed
            if sizes[state][during].max(initial=0) >= _USED_UP * sizes[state][earlier].max(initial=0)
        ]
        return alive or self._goal.observed

    def _restarted(self, time: float) -> Model:
        states = states_at(self.full, np.array([time]), self._fine, self._workers)[:, 0]
        return Model(**restarted(self.full, time, dict(zip(self.full.system.states, states, strict=True))))

    def _can_start_at(self, time: float) -> bool:
        """A model cannot start with a delayed event waiting, so no cut is made where that changes what follows."""
        if not any("delay" in event.timing for event in self.full.system.events):
            return True
        times = np.linspace(time, self._end, 97)
        whole, again = (
            states_at(system, times, self._fine, self._workers)
            for system in (self.full, physical(core_of(self._restarted(time)), ()))
        )
        return bool(np.all(np.abs(again - whole) <= 1e-5 * np.abs(whole).max(axis=1, keepdims=True)))
