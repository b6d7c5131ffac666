"""What the measurement of conditions needs to know, of an initial-value problem and of a field alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from gos.arrays import Floats
from gos.reduction.premise import Premise
from gos.reduction.validity.candidates import SmallParameter
from gos.reduction.validity.magnitudes import Magnitudes
from gos.reduction.validity.survey import Pair, Survey
from gos.studies.physical import Points
from gos.syntax.factored import Factored
from gos.syntax.tree import Expr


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
    def leading(self) -> list[SmallParameter]:
        """One for each premise."""

    @abstractmethod
    def other_candidates(self, survey: Survey, points: Points, errors: Floats) -> list[SmallParameter]:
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
    def span_scale(self) -> Factored | None:
        """The time that the span follows among the samples. With a measured input it stays, within the table."""
        return None if self.pair.model.inputs else self.time_scale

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
