"""The points, the times and the accuracy for which a field model is to be solved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gos.arrays import Floats, Indices
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import End
from gos.dynamics.system import State
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.work import Poll
from gos.engine.space.batch import Batch
from gos.engine.space.estimates import first_batch
from gos.engine.space.solving import Level, Quantity, Request, solve_points
from gos.engine.space.transient import Stepping
from gos.errors import GosError
from gos.studies.axes import Grid
from gos.studies.fields.points import numbers_of, start_of, time_unit_of, values_at
from gos.syntax.values import evaluate

DEFAULT_TOLERANCE = 1e-4
DEFAULT_POSITIONS = 101

_LEVELLED_OFF = 2e-3  # of the range: how far the usual positions follow a solution along a half line
_SCOUTS = 16  # points that are solved to find the usual positions
_SCOUTED = np.geomspace(1e-7, 1, 400)  # shares of a half line


@dataclass(frozen=True)
class FieldRun:
    """The `times` are in the declared unit. A steady model has none."""

    fields: Fields
    grid: Grid
    times: Floats | None
    tolerance: float
    max_steps: int
    workers: Workers
    most_elements: int = 384

    def batch(self, points: Indices, farthest: Floats | None = None) -> Batch:
        """On a half line, it reaches well beyond the `farthest` places, which are in SI."""
        system, count = self.fields.system, len(points)
        values = values_at(numbers_of(self.fields.model, self.grid.parameters), self.grid.at(points), count)
        start, span = (np.full(count, each) for each in (self._start, self._elapsed.max() or 1.0))
        batch = first_batch([system], [values], start, span, 0 * span)
        if farthest is None or system.domain.is_bounded:
            return batch
        left, right = batch.origin, batch.origin + batch.length
        is_left, is_right = map(system.domain.is_infinite, End)
        low = np.minimum(left, right - 2 * (right - farthest.min())) if is_left else left
        high = np.maximum(right, left + 2 * (farthest.max() - left)) if is_right else right
        return replace(batch, origin=low, length=high - low)

    @property
    def _start(self) -> float:
        return start_of(self.fields, self.grid.parameters)

    @property
    def _elapsed(self) -> Floats:
        if self.times is None:
            return np.zeros(1)
        unit, start = time_unit_of(self.fields), self._start
        elapsed = np.where(self.times == unit.from_si(start), 0, unit.to_si(self.times) - start)
        if not len(elapsed):
            raise GosError("times is empty")
        if elapsed.min() < 0:
            raise GosError("a field cannot be run backward, so no time may be before its start")
        return elapsed

    def request(self, quantities: Sequence[Quantity], poll: Poll) -> Request:
        shares = self._elapsed / (self._elapsed.max() or 1.0)
        return Request(
            self.fields.system,
            quantities,
            shares,
            self.tolerance,
            Stepping(0, self.max_steps, poll),
            self.most_elements,
        )

    def usual_positions(self, count: int = DEFAULT_POSITIONS) -> Floats:
        """Evenly spaced over the widest domain, or on a half line over the part in which anything changes."""
        system = self.fields.system
        if system.domain.is_bounded and not system.has_a_front:
            values = values_at(numbers_of(self.fields.model, self.grid.parameters), self.grid.points(), self.grid.size)
            ends = np.array([evaluate(end, values) + np.zeros(self.grid.size) for end in system.domain.ends])
        else:
            ends = self._scouted_ends()
        if not np.isfinite(ends).any():
            ends = np.array([0.0, 1.0])  # no point has a solution, which the run will report
        unit = self.fields.model.symbols.independent[system.space or ""]
        low, high = (float(f"{unit.from_si(pick(ends[np.isfinite(ends)])):.12g}") for pick in (np.min, np.max))
        return np.linspace(low, high, count)

    def _scouted_ends(self) -> Floats:
        system, found = self.fields.system, [np.full(1, np.nan)]

        def note(points: Indices, _: Level, level: Level) -> None:
            origin, length = level.domain()
            if system.domain.is_bounded:
                found.extend((origin.ravel(), (origin + length).ravel()))
                return
            anchor = np.mean([1 - end.value for end in End if system.domain.is_infinite(end)])
            found.append((origin + anchor * length).ravel())
            for end in filter(system.domain.is_infinite, End):
                places = origin + length * (anchor + (end.value - anchor) * _SCOUTED[:, None, None])
                found.append(_where_it_changes(level, system.spread, places))

        points = np.unique(np.linspace(0, self.grid.size - 1, _SCOUTS).round().astype(int))[: self.grid.size]
        if len(points):
            solve_points(self.request([], self.workers.poll), self.batch(points), note)
        return np.concatenate(found)


def _where_it_changes(level: Level, spread: Sequence[State], places: Floats) -> Floats:
    """The farthest of some places at which a field has not levelled off, or has not become a straight line."""
    is_changing = np.zeros(places.shape, bool)
    for values in (level.at(state, places) for state in spread if state in level.profiles):
        slope = (values[-1] - values[-9]) / (places[-1] - places[-9])
        rest = np.abs(values - values[-1] - slope * (places - places[-1]))
        is_changing |= rest > _LEVELLED_OFF * np.fmax.reduce(rest, (0, 1))
    last = np.where(is_changing, np.arange(len(places))[:, None, None], 0).max(axis=0)
    return np.take_along_axis(places, last[None], 0).ravel()
