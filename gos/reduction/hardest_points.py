"""Reduces a model over many points: the search sees only the hardest, and its result is then verified on all."""

from collections import deque
from collections.abc import Callable

import numpy as np

from gos import deadline
from gos.arrays import Floats, Indices
from gos.engine.runtime.driver import Workers
from gos.model.description import Description
from gos.reduction.goal import Goal
from gos.reduction.move import Plan
from gos.reduction.search import CutShort, Omissions, Search, Verified
from gos.reduction.subject import Subject
from gos.reduction.trials import Errors, Trials, no_errors
from gos.studies import options
from gos.studies.axes import Grid
from gos.studies.physical import physical
from gos.studies.trajectories import Accuracy

_FEW_POINTS = 64  # a search takes them all
_SPREAD_POINTS, _ADDED_POINTS = 16, 8
_BLOCK_POINTS, _BLOCK_NUMBERS = (2**10, 2**15), 2**20
_SEARCH_SHARE_OF_TIME = 0.5


class PointSearch:
    """A model that fails somewhere adds its worst points to those of the search, which then starts again."""

    def __init__(
        self,
        model: Description,
        grid: Grid,
        goal: Goal,
        accuracy: Accuracy,
        workers: Workers,
        show: Callable[[str], object],
    ) -> None:
        self._model, self._grid, self._goal, self._accuracy = model, grid, goal, accuracy
        self.workers, self._show = workers, show
        self._chosen = _first_choice(grid)
        size = int(np.clip(_BLOCK_NUMBERS // len(physical(model, ()).units), *_BLOCK_POINTS))
        options.check_memory(8 * grid.size, "the list of points", "use fewer points")
        # Each block is spread over the whole table, which may be sorted.
        self._blocks = deque(np.array_split(np.random.default_rng(0).permutation(grid.size), grid.size // size + 1))
        self._start_again()

    def _start_again(self) -> None:
        self.trials = self._trials_at(self._chosen)
        self.subject = Subject(self._model, self.trials.trajectory, self._goal, self._grid.parameters)
        self.is_stopped = self.trials.is_stopped

    def _trials_at(self, points: Indices) -> Trials:
        return Trials(self._model, self._grid, self._goal, self._accuracy, self.workers, points)

    def run(self, limit: float) -> tuple[Verified, Omissions]:
        """`limit` is a time on the monotonic clock."""
        try:
            while len(self._chosen) < self._grid.size:
                best, omissions = self._search(deadline.after_share(_SEARCH_SHARE_OF_TIME, limit))
                if best.model is self._model:
                    return best, omissions
                with deadline.until(limit):
                    if (errors := self._verify(best)) is not None:
                        return best._replace(errors=errors), omissions
                    if omissions.cut_short is CutShort.INTERRUPTED:
                        raise KeyboardInterrupt
                    self._start_again()
        except (deadline.OutOfTimeError, KeyboardInterrupt) as reason:
            cut_short = CutShort.INTERRUPTED if isinstance(reason, KeyboardInterrupt) else CutShort.TIME_LIMIT
            return Verified((), self._model, no_errors(self._goal)), Omissions(cut_short, {})
        return self._search(limit)

    def further(self, plan: Plan, goal: Goal) -> tuple[Search, Subject]:
        """A search that goes on from a plan towards another goal, on the points that have proved hardest."""
        trials = Trials(self._model, self._grid, goal, self._accuracy, self.workers, self._chosen)
        subject = self.subject.with_goal(goal)
        return Search(subject, trials, plan=plan), subject

    def _search(self, limit: float) -> tuple[Verified, Omissions]:
        search = Search(self.subject, self.trials, self._show)
        return search.run(limit), search.omissions

    def _verify(self, best: Verified) -> Errors | None:
        """The errors over all points. None as soon as a block fails, whose worst points are then among the chosen."""
        worst = no_errors(self._goal)
        for done in range(len(self._blocks)):
            self._show(f"verifying on {self._grid.size:,} points: {done / len(self._blocks):.0%}")
            self._blocks.rotate()  # the next round starts with points that no model has been tried on
            points = np.sort(self._blocks[0])
            trials = self._trials_at(points)
            at_points = trials.errors_at_points(best.model, best.layer)
            errors = trials.worst_of(at_points)
            if not errors.are_within(self._goal):
                self._choose_worst(points, at_points[self._goal.measure][: len(points)].max(axis=1))
                return None
            worst = worst.with_those_of(errors, self._goal.measure)
            self.is_stopped |= trials.is_stopped
        return worst

    def _choose_worst(self, points: Indices, errors: Floats) -> None:
        """Ever more are added, so that the rounds stay few."""
        by_error = points[np.argsort(-np.nan_to_num(errors, nan=np.inf), kind="stable")]
        new = by_error[~np.isin(by_error, self._chosen)][: max(_ADDED_POINTS, len(self._chosen) // 4)]
        self._chosen = np.union1d(self._chosen, new if new.size else np.arange(self._grid.size))


def _first_choice(grid: Grid) -> Indices:
    """The points at which each parameter is least and greatest, and a few from all over."""
    if grid.size <= _FEW_POINTS:
        return np.arange(grid.size)
    chosen = np.random.default_rng(0).integers(grid.size, size=_SPREAD_POINTS).tolist()
    for position, (values, stride) in enumerate(grid.inputs().values()):
        others = chosen[position % _SPREAD_POINTS]
        first = others - others // stride % len(values) * stride
        chosen += [first + stride * np.argmin(values), first + stride * np.argmax(values)]
    return np.unique(chosen)
