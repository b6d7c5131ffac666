"""A map's job, which runs a point again if its scaled solution turns out to be tiny beside atol."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gos.runtime.job import Job, Outcome

ATOL = "atol"  # the input that all states share

_TINY = 1e-4
_RERUNS = 3


@dataclass(frozen=True)
class MapJob(Job):
    def run(
        self,
        start: int,
        outcome: Outcome,
        poll: Callable[[], object] = lambda: None,
        on_stiff: Callable[[int], object] = lambda count: None,
    ) -> int:
        points = np.arange(len(outcome.status))
        part = outcome._replace(sizes=np.empty((len(points), len(self.program.pairs))))
        stiff, assumed = super().run(start, part, poll, on_stiff), 1.0
        if part.sizes.min(initial=1.0) >= _TINY**2:
            return stiff
        for _ in range(_RERUNS):
            sizes = np.where(part.sizes > 1e-280, part.sizes, 1.0).min(axis=1)
            tiny = np.flatnonzero((sizes < _TINY**2 * assumed) & (part.status == 0))
            if not tiny.size:
                break
            points, assumed = points[tiny], sizes[tiny]
            inputs = [
                (values[(start + points) // stride % len(values)] * (np.sqrt(assumed) if key == ATOL else 1), 1)
                for key, (values, stride) in zip(self.program.input_keys, self.inputs, strict=True)
            ]
            part = Outcome.empty(len(points))._replace(sizes=part.sizes[tiny])
            Job.run(replace(self, inputs=inputs), 0, part, poll)
            better = part.status == 0  # a solution that is only rounding noise cannot be resolved
            outcome.error[points[better]], outcome.end[points[better]] = part.error[better], part.end[better]
        return stiff
