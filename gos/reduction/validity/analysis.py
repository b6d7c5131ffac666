"""What can be said of a reduction without sampling: its slow scales, and the formula of each premise on them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from gos.dynamics.system import State
from gos.reduction.goal import LAYER
from gos.reduction.layer import LARGEST_SHARE, RELAXATIONS
from gos.reduction.premise import Premise
from gos.reduction.validity.candidates import Proposer, SmallParameter
from gos.reduction.validity.pair import ModelPair
from gos.reduction.validity.slow_model import SlowModel
from gos.reduction.validity.slow_scales import SlowScales
from gos.syntax.factored import Factored
from gos.syntax.tree import Expr, name

_MOST_PREMISES, _MOST_LOOKED_AT = 10, 40
_FIRST_GUESS_OF_A_LAYER = 1e-3  # of the span


class Analysis:
    """`uncounted` is the time after the start for which the error does not count, in SI; None to find the layer's."""

    def __init__(
        self,
        pair: ModelPair,
        formulas: Mapping[State, Expr],
        premises: Sequence[Premise],
        uncounted: float | None,
        are_premises_known: bool,
    ) -> None:
        self.pair, self.premises, self._given_time = pair, premises, uncounted
        self.are_premises_known = are_premises_known  # otherwise they are only guessed from the two models
        self.slow = SlowModel(
            pair, formulas, _FIRST_GUESS_OF_A_LAYER * pair.duration if uncounted is None else uncounted
        )
        self.magnitudes, slow_scales = self.slow.magnitudes, SlowScales(self.slow, 0.1 / pair.spread**2)
        self.proposer, self._best = Proposer(self.slow, slow_scales), slow_scales.best
        self.time_scale = self._best.get(self.slow.time)

    @cached_property
    def relaxations(self) -> list[Factored]:
        """The rates at which the fast states settle."""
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

    def text(self, formula: Factored) -> str:
        return self.pair.model.symbols.text(self.magnitudes.written(formula))
