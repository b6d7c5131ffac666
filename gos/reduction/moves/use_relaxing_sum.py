"""Uses a sum that relaxes to a level on its own, and may take it to be there from the start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gos.dynamics.network import Network
from gos.reduction import layer
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.draft import Draft, weighted_sum
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.moves.make_quasi_steady import free_states
from gos.reduction.moves.use_law import best_to_eliminate
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.plans import outline_of
from gos.reduction.premise import Premise, Ratio, fast_relaxation
from gos.reduction.shortening import shortest
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import ONE, ZERO, Expr, coefficient, name


@dataclass(frozen=True)
class UseRelaxingSum(Move):
    """In a chemostat, S + X/Y nears Sin exponentially. The sum gives its first unknown, whose weight is 1, exactly."""

    aim, turn = Aim.EXACT, Turn.FORMULAS
    weights: tuple[tuple[str, Expr], ...]
    level: Expr
    decay: Expr

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline, free = outline_of(subject, plan), free_states(subject, plan)
        link, used = outline.linker(), set[str]()
        rates = {state.unknown: link(outline.rates[state]) for state in free if not state.order}
        network = Network(rates, subject.model.symbols.variables, Products())
        for counts, decay, sources in network.relaxing_sums(rates):
            weights, first = network.weighted(counts), best_to_eliminate(subject, plan, network, counts, rates)
            ratios = {key: algebra.cancel(algebra.divide(weights[key], weights[first])) for key in (first, *weights)}
            source = weighted_sum([(weight, sources[key]) for key, weight in ratios.items()])
            if source != ZERO and subject.trajectory.of([decay])[0][0] > 0 and used.isdisjoint(counts):
                used.update(counts)
                yield cls(tuple(ratios.items()), shortest(algebra.divide(source, decay), subject.trajectory), decay)

    @property
    def eliminated(self) -> str:
        return self.weights[0][0]

    @property
    def total(self) -> Expr:
        return weighted_sum([(weight, name(key)) for key, weight in self.weights])

    @property
    def multiplier(self) -> Multiplier:
        """The factor on the sum's distance from its level."""
        return coefficient(("offset", self.eliminated))

    def first_offset(self, draft: Draft) -> Expr:
        return Products().collected(algebra.subtract(draft.total_at_start(self.weights), self.level))

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        draft, elapsed = work.draft, algebra.subtract(name(work.subject.time), work.subject.start_time)
        for move in moves:
            fading = algebra.call("exp", [algebra.negate(algebra.times(move.decay, elapsed))])
            offset = algebra.times(draft.multipliers.get(move.multiplier, ONE), move.first_offset(draft), fading)
            others = weighted_sum([(weight, name(key)) for key, weight in move.weights[1:]])
            draft.define(move.eliminated, algebra.subtract(algebra.add([(1, move.level), (1, offset)]), others))

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        for move in (move for move in moves if move.eliminated in account.kept):
            how = "and is taken to start there" if TakeAsRelaxed(move) in account.plan else "which is exact"
            account.assumptions.append(
                Assumption(f"{account.text(move.total)} relaxes to {account.text(move.level)}, {how}")
            )


@dataclass(frozen=True)
class TakeAsRelaxed(Move):
    aim, turn = Aim.FEWER_TERMS, Turn.TERMS
    relaxing: UseRelaxingSum

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        return (cls(move) for move in UseRelaxingSum.among(plan) if cls(move) not in plan)

    @property
    def setting(self) -> Setting:
        return {self.relaxing.multiplier: 0.0}

    def settling_time(self, subject: Subject, plan: Plan) -> float:
        time = layer.RELAXATIONS / float(subject.trajectory.of([self.relaxing.decay])[0][0])
        return time if time < layer.LARGEST_SHARE * subject.duration else 0.0

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        for move in (move for move in moves if move.relaxing.eliminated in account.kept):
            relaxing, subject = move.relaxing, account.work.subject
            total, level = account.text(relaxing.total), account.text(relaxing.level)
            if move.settling_time(subject, ()):
                account.premises.append(fast_relaxation(f"{total} reaches {level}", relaxing.decay))
            else:
                ratio = Ratio(relaxing.first_offset(account.work.draft), [relaxing.level])
                account.premises.append(Premise(f"{total} starts near {level}", [ratio]))
