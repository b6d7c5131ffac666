"""What the measurement of conditions needs to know, of an initial-value problem and of a field alike."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gos.arrays import Floats
from gos.model.description import Description
from gos.reduction.goal import Goal
from gos.reduction.premise import Premise
from gos.reduction.validity.magnitudes import Magnitudes
from gos.studies.physical import Points
from gos.studies.sampling import Interval
from gos.syntax.factored import Factored
from gos.syntax.tree import Expr
from gos.units import Unit

if TYPE_CHECKING:
    from gos.reduction.validity.candidates import SmallParameter
    from gos.reduction.validity.survey import Survey


@dataclass(frozen=True)
class Pair(ABC):
    """A full and a reduced model. `intervals` has the parameters that they share, each within about the `spread`."""

    model: Description
    goal: Goal
    intervals: Mapping[str, Interval]
    spread: float

    @property
    def varying(self) -> tuple[str, ...]:
        return tuple(self.intervals)

    @property
    @abstractmethod
    def numbers(self) -> Mapping[str, float]:
        """The values of both models' parameters, in SI."""

    @property
    @abstractmethod
    def time_unit(self) -> Unit: ...

    @property
    @abstractmethod
    def start(self) -> float:
        """In the declared unit."""

    @property
    @abstractmethod
    def duration(self) -> float:
        """From the start to `until`, in SI."""

    @property
    @abstractmethod
    def sample_count(self) -> int:
        """How many samples a batch can afford."""

    @abstractmethod
    def errors(self, points: Points, durations: Floats, uncounted: Any) -> Floats:
        """Infinite where a model fails, and NaN where there is no telling. Times are in SI, from the start."""


class Explanation(ABC):
    """The formulas that might have to be small. Unless the premises are known, they are guessed from the two models."""

    def __init__(
        self, pair: Pair, premises: Sequence[Premise], magnitudes: Magnitudes, are_premises_known: bool
    ) -> None:
        self.pair, self.premises, self.magnitudes, self.are_premises_known = (
            pair,
            premises,
            magnitudes,
            are_premises_known,
        )
        self.time_scale: Factored | None = None

    @property
    @abstractmethod
    def leading(self) -> list["SmallParameter"]:
        """One for each premise."""

    @abstractmethod
    def other_candidates(self, survey: "Survey", points: Points, errors: Floats) -> list["SmallParameter"]:
        """Other forms of those, and side conditions."""

    @property
    @abstractmethod
    def uncounted(self) -> float:
        """The time after the start for which the error does not count, in SI."""

    @property
    @abstractmethod
    def span(self) -> str:
        """Over what the error is measured, in words."""

    @property
    @abstractmethod
    def harmless(self) -> float:
        """A formula cannot be to blame while it is this small, however well that would sort the samples."""

    @property
    def relaxations(self) -> list[Factored]:
        """The rates at which the fast states settle."""
        return []

    @property
    def scales(self) -> dict[str, Factored]:
        """Of the variables that have one."""
        return {}

    @property
    def levels(self) -> dict[str, Expr]:
        return {}

    def text(self, formula: Factored) -> str:
        return self.pair.model.symbols.text(self.magnitudes.written(formula))
