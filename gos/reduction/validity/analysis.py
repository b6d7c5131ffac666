"""What can be said of a reduction without sampling: its slow scales, and the formula of each premise on them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from gos.arrays import Floats
from gos.dynamics.system import State
from gos.reduction.goal import LAYER
from gos.reduction.layer import LARGEST_SHARE, RELAXATIONS
from gos.reduction.premise import Premise
from gos.reduction.validity.candidates import Proposer, SmallParameter
from gos.reduction.validity.explanation import Explanation
from gos.reduction.validity.pair import ModelPair
from gos.reduction.validity.slopes import from_slopes
from gos.reduction.validity.slow_model import SlowModel
from gos.reduction.validity.slow_scales import SlowScales
from gos.reduction.validity.survey import Survey
from gos.studies.physical import Points
from gos.syntax.factored import Factored
from gos.syntax.tree import Expr, name

_MOST_PREMISES, _MOST_LOOKED_AT = 10, 40
_HARMLESS = 0.3  # times the tolerance over the horizon
_FIRST_GUESS_OF_A_LAYER = 1e-3  # of the span


class Analysis(Explanation):
    """`uncounted` is the time after the start for which the error does not count, in SI; None to find the layer's."""

    def __init__(
        self,
        pair: ModelPair,
        formulas: Mapping[State, Expr],
        premises: Sequence[Premise],
        uncounted: float | None,
        are_premises_known: bool,
    ) -> None:
        self._given_time, self._time = uncounted, pair.full.system.time
        self.slow = SlowModel(
            pair, formulas, _FIRST_GUESS_OF_A_LAYER * pair.duration if uncounted is None else uncounted
        )
        super().__init__(pair, premises, self.slow.magnitudes, are_premises_known)
        slow_scales = SlowScales(self.slow, 0.1 / pair.spread**2)
        self.proposer, self._best = Proposer(self.slow, slow_scales), slow_scales.best
        self.time_scale = self._best.get(self.slow.time)

    @cached_property
    def relaxations(self) -> list[Factored]:
        rates = (self.proposer.on_best_scales(premise.relaxation) for premise in self.premises if premise.relaxation)
        return [rate for rate in rates if rate and self.magnitudes.size(rate)]

    @cached_property
    def uncounted(self) -> float:
        if self._given_time is not None:
            return self._given_time
        slowest = min(map(self.magnitudes.size, self.relaxations), default=math.inf)
        return min(RELAXATIONS / slowest, LARGEST_SHARE * self.slow.duration) if self.pair.goal.after == LAYER else 0.0

    @cached_property
    def leading(self) -> list[SmallParameter]:
        """One for each premise. A large model gets the largest few."""
        found = filter(None, (self.proposer.leading(each, i) for i, each in enumerate(self.premises[:_MOST_LOOKED_AT])))
        return sorted(found, key=lambda each: -self.magnitudes.size(each.formula))[:_MOST_PREMISES]

    @cached_property
    def scales(self) -> dict[str, Factored]:
        """Of the time and the full model's unknowns, where there is one. An eliminated one has that of its formula."""
        found = {self.slow.time: self.time_scale} if self.time_scale else {}
        for key in self.pair.model.symbols.unknowns:
            scale = self._best.get(State(key)) or self.proposer.on_best_scales(name(key))
            found |= {key: scale} if scale and scale.number else {}
        return found

    @property
    def levels(self) -> dict[str, Expr]:
        return {str(state): level for state, level in self.slow.levels.items() if str(state) in self.scales}

    @property
    def harmless(self) -> float:
        horizon = self.pair.duration / self.magnitudes.size(self.time_scale) if self.time_scale else 1.0
        return _HARMLESS * self.pair.goal.tolerance / max(horizon, 1)

    @property
    def span(self) -> str:
        pair, unit = self.pair, self.pair.time_unit
        end = unit.show(pair.goal.until) + " or to its stop" * (self.slow.duration < pair.duration)
        after = pair.start + self.uncounted / float(unit.factor)
        return f"from {self._time} = {after:.3g} to {end}" if self.uncounted else f"up to {self._time} = {end}"

    def other_candidates(self, survey: Survey, points: Points, errors: Floats) -> list[SmallParameter]:
        found: list[SmallParameter] = []
        for leading in self.leading:
            assert leading.premise is not None
            forms = self.proposer.for_premise(self.premises[leading.premise], leading.premise)
            found += [*(() if self.are_premises_known else self.proposer.blends(leading, forms)), *forms]
        if not self.are_premises_known or not self.leading:
            found += from_slopes(survey, points, errors)
        time = [self.time_scale] if self.time_scale else []
        found += self.proposer.of_signs([*time, *(each.formula for each in self.leading)])
        return found + self.proposer.side_conditions()
