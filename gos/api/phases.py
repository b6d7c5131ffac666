"""The public `phases`, and what it returns."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

from gos.api.model import Model, description_of, model_of
from gos.api.reduction import Reduction
from gos.api.scaling import ModelScaling
from gos.api.wrapper import Wrapper, unwrap
from gos.dynamics.first_order import dynamics_of
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.progress import Progress
from gos.errors import GosError, listing
from gos.exponents import methods
from gos.exponents.printing import scale_texts
from gos.export.latex import phases_latex
from gos.reduction.goal import read_goal
from gos.reduction.phases.cutting import Course, Cutter
from gos.reduction.phases.sizes import sizes_along
from gos.reduction.printing import model_lines
from gos.scaling.scalable import scalable
from gos.scaling.scaled_model import ScaledModel
from gos.tables import Printable, bullets


@dataclass(frozen=True, repr=False, eq=False)
class Phase(Printable):
    """A stretch of time in which one reduced model holds.

    Attributes
    ----------
    start, end : float
        When it begins and ends, in the declared unit.
    reduction : Reduction
        The whole report of its reduction, with what was assumed and dropped.
    is_jump : bool
        Whether it is a brief, fast change between two slow phases.

    Examples
    --------
    >>> last = gos.phases(gos.load("robertson"), "40 s")[-1]
    >>> last.end, last.reduction.steady
    (40.0, ['B'])
    """

    start: float
    end: float
    reduction: Reduction
    is_jump: bool = False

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
        model = unwrap(self.model)
        form, sizes = scalable(model).deriver.usual, sizes_along(model, self.end)
        return ModelScaling(self.model, ScaledModel(model, form, methods.given(form.system, "measured", sizes)))

    def __str__(self) -> str:
        model = unwrap(self.model)
        time, unit = next(iter(model.symbols.independent.items()))
        lines = bullets("Assumed", self.reduction.assumptions) + bullets(
            "Model", model_lines(model, self.reduction.law, conditions=False)
        )
        if unneeded := unwrap(self.reduction).unneeded:
            lines += bullets("Left out, as used up, at rest or not observed", [listing(unneeded)])
        with suppress(GosError):  # a model that divides by a zero parameter cannot be scaled
            lines += bullets("On the scales", [listing(scale_texts(unwrap(self.scaling)), 8)])
        if not self.reduction.complete:
            lines += ["Some simplifications could not be tried; this phase's reduction says why."]
        title = f"{time} = {self.start:.4g} to {self.end:.4g} {unit.text}".rstrip() + ", a jump" * self.is_jump
        return "\n".join([f"{title}, with an error of {self.error:.2g}", *(f"  {line}" for line in lines if line)])


class Phases(Wrapper[Course], Sequence[Phase]):
    """The phases of a trajectory, in order. Print it for a report, or pass it to `plot`.

    Examples
    --------
    >>> phases = gos.phases(gos.load("robertson"), "40 s")
    >>> phases[0].start, phases[0].end == phases[1].start
    (0.0, True)
    """

    def __init__(self, inner: Course, model: Model) -> None:
        super().__init__(inner)
        self._phases = [
            Phase(start, end, Reduction(result, model_of(result.original, model)), is_jump)
            for start, end, result, is_jump in inner.phases
        ]

    @overload
    def __getitem__(self, index: int) -> Phase: ...
    @overload
    def __getitem__(self, index: slice) -> list[Phase]: ...
    def __getitem__(self, index: int | slice) -> Phase | list[Phase]:
        return self._phases[index]

    def __len__(self) -> int:
        return len(self._phases)

    def to_latex(self) -> str:
        """Each phase's interval, assumptions and model, for the amsmath package."""
        return phases_latex(self._inner)

    def _repr_html_(self) -> str:
        from gos.report.page import frame, reductions

        return frame.for_a_notebook(self._inner.full.model.name, [reductions.phases_section(self._inner)])

    def __str__(self) -> str:
        count = f"{len(self)} phases" if len(self) > 1 else "one phase"
        title = f"{self._inner.full.model.name}: {count}, within a squared error of {self._inner.tolerance:g}"
        return "\n\n".join([title, *(f"{number}. {phase}" for number, phase in enumerate(self, 1))])


def phases(
    model: Model,
    until: Any,
    tolerance: float | str = 1e-2,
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
    tolerance : float or str
        The largest squared error that each phase may have, relative to how much the solution varies in it.
        Text such as ``"3%"`` is a root-mean-square difference, and means the same as 9e-4.
    observe : str or list of str, optional
        The unknowns or definitions whose error counts. The default is every unknown.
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
    dynamics_of(description)  # a model with fields is refused, with the reason
    goal = read_goal(description, until, observe, "variation", tolerance, algebraic)._replace(keeps_start=True)
    with Progress(None, progress) as line:
        return Phases(Cutter(description, goal, method, workers, line).course(), model)
