"""The move that uses a conservation law."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gos.dynamics.network import Network, Weights, minus_multiple
from gos.dynamics.system import State
from gos.reduction.moves.move import Move
from gos.reduction.plan import Law, Plan
from gos.reduction.subject import Subject
from gos.syntax.products import Products
from gos.syntax.tree import names_in

_COMPARABLE = 0.3


@dataclass(frozen=True)
class UseLaw(Move):
    """A sum that stays constant gives one of its unknowns from the others. That is exact."""

    law: Law

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        outline = subject.outline(plan)
        link = outline.draft().linker()
        rates = {state.unknown: link(rate) for state, rate in outline.rates.items() if not state.order}
        network = Network(rates, subject.model.symbols.variables, Products())
        read = {key for unknown, rate in rates.items() for key in names_in(rate) if key != unknown}
        laws, solved = network.laws(rates, subject.trajectory.start), dict[str, Weights]()
        while laws:
            law = laws.pop(0)
            unknown = _best_to_eliminate(subject, plan, network, law, read)
            laws = [minus_multiple(other, law, unknown) for other in laws]
            solved = {key: minus_multiple(other, law, unknown) for key, other in solved.items()} | {unknown: law}
        for unknown, law in solved.items():
            in_order = {key: law[key] / law[unknown] for key in (unknown, *rates) if key in law}
            yield cls(Law(tuple(network.weighted(in_order).items())))

    def applied_to(self, plan: Plan) -> Plan:
        steady = tuple(state for state in plan.steady if state.unknown != self.law.eliminated)
        return plan._replace(laws=(*plan.laws, self.law), steady=steady)


def _best_to_eliminate(subject: Subject, plan: Plan, network: Network, law: Weights, read: set[str]) -> str:
    """It takes on the errors of the others, so it must vary as much as they do. Nothing here depends on its zero.

    Then comes one that no other reads, such as an end product; and then one that starts full, such as a free enzyme.
    """
    trajectory, weights = subject.trajectory, network.weighted(law)
    slow = [unknown for unknown in law if State(unknown) not in plan.steady] or list(law)
    extents = {unknown: abs(trajectory.of([weights[unknown]])[0][0]) * trajectory.extent(unknown) for unknown in slow}

    def preference(unknown: str) -> tuple[bool, ...]:
        values = trajectory.values[unknown]
        starts_full = values[0] > np.min(values) + 0.9 * trajectory.extent(unknown)
        is_small = extents[unknown] < _COMPARABLE * max(extents.values())
        return is_small, unknown in read, State(unknown) in subject.observed, not starts_full

    return min((unknown for unknown in subject.model.symbols.unknowns if unknown in slow), key=preference)
