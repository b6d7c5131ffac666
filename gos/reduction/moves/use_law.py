"""Uses a conservation law."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gos.dynamics.network import Network, Weights, minus_multiple
from gos.dynamics.system import State
from gos.reduction import multipliers
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.draft import weighted_sum
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.plans import outline_of, setting_of
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import Expr, Kind, equation, name, names_in

_COMPARABLE = 0.3
_NOISE_IN_A_LAW = 1e-9  # the steppers keep a linear law up to rounding


@dataclass(frozen=True)
class UseLaw(Move):
    """A weighted sum keeps its initial value. It gives its first unknown, whose equation then goes. That is exact."""

    aim, turn = Aim.EXACT, Turn.FORMULAS
    weights: tuple[tuple[str, Expr], ...]

    @property
    def eliminated(self) -> str:
        return self.weights[0][0]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline = outline_of(subject, plan)
        link = outline.linker()
        rates = {state.unknown: link(rate) for state, rate in outline.rates.items() if not state.order}
        network = Network(rates, subject.model.symbols.variables, Products())
        laws, solved = network.laws(rates, subject.trajectory.start), dict[str, Weights]()
        while laws:
            law = laws.pop(0)
            unknown = best_to_eliminate(subject, plan, network, law, rates)
            laws = [minus_multiple(other, law, unknown) for other in laws]
            solved = {key: minus_multiple(other, law, unknown) for key, other in solved.items()} | {unknown: law}
        for unknown, law in solved.items():
            in_order = {key: law[key] / law[unknown] for key in (unknown, *rates) if key in law}
            yield cls(tuple(network.weighted(in_order).items()))

    def after(self, plan: Plan) -> Plan:
        """The plan with this law, which takes the place of any move on the rate of its unknown."""
        own_rate = multipliers.of_rate(State(self.eliminated))
        return (*(move for move in plan if own_rate not in move.setting), self)

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        for law in moves:
            weights = [(unknown, algebra.divide(weight, law.weights[0][1])) for unknown, weight in law.weights]
            others = weighted_sum([(weight, name(unknown)) for unknown, weight in weights[1:]])
            total = work.draft.total_at_start(weights)
            if len(algebra.flat_terms(total)) > 1:
                total = Expr(Kind.DEFINED, work.subject.new_name(f"{law.eliminated}_total"), [total])
            work.draft.define(law.eliminated, algebra.subtract(total, others))

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        draft, order = account.work.draft, list(account.work.draft.starts)
        for law in (law for law in moves if law.eliminated in account.kept):
            members = sorted(law.weights, key=lambda member: order.index(State(member[0])))
            total = weighted_sum([(weight, name(unknown)) for unknown, weight in members])
            account.conserved.append(text := account.text(equation(total, draft.total_at_start(members))))
            if not law.holds_in_full(account.work.subject):
                account.caveats.append(Assumption(f"{text} holds in the reduced model only, and not in the full one"))

    def holds_in_full(self, subject: Subject) -> bool:
        trajectory = subject.trajectory
        terms = [trajectory.of([weight])[0] * trajectory.values[unknown] for unknown, weight in self.weights]
        return not np.ptp(sum(terms)) > _NOISE_IN_A_LAW * max(np.abs(term).max() for term in terms)


def best_to_eliminate(subject: Subject, plan: Plan, network: Network, law: Weights, rates: Mapping[str, Expr]) -> str:
    """The unknown that a law should give. It takes on the others' errors, so it must vary as much as they do.

    Then comes one that no other reads, such as an end product; one that is in excess, which would otherwise give
    the rest as small differences; and one that starts full, such as a free enzyme.
    """
    trajectory, weights = subject.trajectory, network.weighted(law)
    taken = setting_of(plan)
    read = {key for unknown, rate in rates.items() for key in names_in(rate) if key != unknown}
    slow = [unknown for unknown in law if multipliers.of_rate(State(unknown)) not in taken] or list(law)
    extents = {unknown: abs(trajectory.of([weights[unknown]])[0][0]) * trajectory.extent(unknown) for unknown in slow}

    def preference(unknown: str) -> tuple[bool, ...]:
        values = trajectory.values[unknown]
        starts_full = values[0] > np.min(values) + 0.9 * trajectory.extent(unknown)
        is_small = extents[unknown] < _COMPARABLE * max(extents.values())
        is_in_excess = trajectory.extent(unknown) < _COMPARABLE * np.min(values)
        return is_small, unknown in read, State(unknown) in subject.observed, not is_in_excess, not starts_full

    return min((unknown for unknown in subject.model.symbols.unknowns if unknown in slow), key=preference)
