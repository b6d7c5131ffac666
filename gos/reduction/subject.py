"""What every move may look at: the full model, its terms, its solution, and the goal."""

from collections.abc import Collection, Hashable, Mapping
from fractions import Fraction

from gos.model.description import Description, fresh_name
from gos.reduction.breakdown import Breakdown
from gos.reduction.draft import Draft
from gos.reduction.goal import Goal
from gos.reduction.trajectory import Trajectory


class Subject:
    """`varying` are the parameters on axes."""

    def __init__(self, model: Description, trajectory: Trajectory, goal: Goal, varying: Collection[str]) -> None:
        self.model, self.trajectory, self.varying = model, trajectory, varying
        self.observed, self.algebraic = goal.observed, goal.algebraic
        self.breakdown = Breakdown(model, trajectory.start, goal.keeps_start)
        self.zeros = {key for key, value in self.numbers.items() if not value and key not in varying}
        self.recent_drafts: dict[Hashable, Draft] = {}  # by the moves that they have carried out

    @property
    def numbers(self) -> Mapping[str, Fraction]:
        return self.model.source.check.numbers

    def new_name(self, wish: str) -> str:
        """A name that the model does not have. Each unknown is eliminated once, so names made from it do not meet."""
        return fresh_name(wish, self.model.declared)
