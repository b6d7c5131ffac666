"""Takes a sum that relaxes to be at its level from the start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gos.dynamics.network import Network
from gos.dynamics.system import State
from gos.reduction import layer, multipliers
from gos.reduction.account import Account
from gos.reduction.draft import weighted_sum
from gos.reduction.fast_system import Work
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.moves.make_quasi_steady import free_states
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import outline_of
from gos.reduction.premise import MUCH_FASTER, SLOW_RATE, Premise, Ratio
from gos.reduction.shortening import shortest
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import ZERO, Expr, coefficient, name


@dataclass(frozen=True)
class UseRelaxedSum(Move):
    """In a chemostat, S + X/Y relaxes to Sin. The sum gives its first unknown, whose weight is 1."""

    aim, turn = Aim.FEWER_UNKNOWNS, Turn.FORMULAS
    weights: tuple[tuple[str, Expr], ...]
    level: Expr
    decay: Expr

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline, free = outline_of(subject, plan), free_states(subject, plan)
        link = outline.linker()
        rates = {state.unknown: link(outline.rates[state]) for state in free if not state.order}
        network = Network(rates, subject.model.symbols.variables, Products())
        for counts, decay, sources in network.relaxing_sums(rates):
            weights = network.weighted(counts)
            for first in weights if subject.trajectory.of([decay])[0][0] > 0 else ():
                ratios = {
                    key: algebra.cancel(algebra.divide(weights[key], weights[first])) for key in (first, *weights)
                }
                source = weighted_sum([(weight, sources[key]) for key, weight in ratios.items()])
                if source != ZERO:
                    yield cls(tuple(ratios.items()), shortest(algebra.divide(source, decay), subject.trajectory), decay)

    @property
    def eliminated(self) -> str:
        return self.weights[0][0]

    @property
    def multiplier(self) -> Multiplier:
        """The factor on the sum's first distance from its level."""
        return coefficient(("offset", self.eliminated, frozenset(key for key, _ in self.weights)))

    @property
    def setting(self) -> Setting:
        """The members' rates stay, and no other move may take them."""
        return {self.multiplier: 0.0} | {multipliers.of_rate(State(key)): 1.0 for key, _ in self.weights}

    def settling_time(self, subject: Subject, plan: Plan) -> float:
        time = layer.RELAXATIONS / float(subject.trajectory.of([self.decay])[0][0])
        return time if time < layer.LARGEST_SHARE * subject.duration else 0.0

    @classmethod
    def imitate(cls, moves: Sequence[Self], work: Work) -> None:
        draft = work.draft
        for move in moves:
            offset = algebra.subtract(draft.total_at_start(move.weights), move.level)
            draft.shift_start(State(move.eliminated), algebra.subtract(algebra.times(move.multiplier, offset), offset))

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Work) -> None:
        for move in moves:
            others = weighted_sum([(weight, name(key)) for key, weight in move.weights[1:]])
            work.draft.define(move.eliminated, algebra.subtract(move.level, others))

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        for move in moves:
            total = weighted_sum([(weight, name(key)) for key, weight in move.weights])
            sum_text, level = account.text(total), account.text(move.level)
            account.assumptions.append(f"{sum_text} relaxes to {level}, and is taken to start there.")
            if move.settling_time(account.work.subject, ()):
                reason = f"{sum_text} reaches {level}{MUCH_FASTER}"
                account.premises.append(Premise(reason, [Ratio(SLOW_RATE, [move.decay])], (), move.decay))
            else:
                offset = algebra.subtract(account.work.draft.total_at_start(move.weights), move.level)
                account.premises.append(Premise(f"{sum_text} starts near {level}", [Ratio(offset, [move.level])]))
