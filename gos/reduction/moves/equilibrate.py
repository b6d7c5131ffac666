"""Puts a fast, reversible reaction at equilibrium."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from gos.dynamics.balances import derivatives_in, terms_of
from gos.dynamics.network import minus_multiple
from gos.dynamics.system import State
from gos.errors import GosError, shorten
from gos.reduction import multipliers
from gos.reduction.account import Account
from gos.reduction.assumption import Assumption
from gos.reduction.draft import weighted_sum
from gos.reduction.fast_system import FastState, FastSystem, Flows, Worksheet, balanced, processes_in
from gos.reduction.layer import settling_time
from gos.reduction.move import Aim, Move, Plan, Turn
from gos.reduction.multipliers import FAST, Multiplier, Setting
from gos.reduction.plans import carried_out, outline_of, setting_of
from gos.reduction.premise import Premise, Ratio, Slope, settling
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import Expr, equation, name, number

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Equilibrate(Move):
    """What moves slowly then is the totals that the reaction leaves alone."""

    aim, turn = Aim.FEWER_UNKNOWNS, Turn.REACTIONS
    reaction: tuple[Multiplier, ...]

    @classmethod
    def proposals(cls, subject: Subject, plan: Plan) -> Iterator[Self]:
        used, breakdown = setting_of(plan).keys(), subject.breakdown
        for reaction in breakdown.reversible:
            changed = breakdown.processes[reaction[0]].counts
            rates = (multipliers.of_rate(State(unknown)) for unknown in changed)
            if used.isdisjoint([*reaction, *rates]) and breakdown.set_by_events.isdisjoint(changed):
                yield cls(reaction)

    @property
    def setting(self) -> Setting:
        return dict.fromkeys(self.reaction, FAST)

    def fits(self, subject: Subject, plan: Plan) -> bool:
        work = can_be_solved(subject, plan)
        return work is not None and self.reaction in work.fast.equilibria

    def settling_time(self, subject: Subject, plan: Plan) -> float:
        """A single reaction relaxes with the sum of its slopes in the unknowns that it changes."""
        outline, trajectory = outline_of(subject, plan), subject.trajectory
        fast, link = FastSystem(subject, outline), outline.linker()
        flows: dict[str, Flows] = {
            key: {m: n for m, n in own.items() if m in self.reaction} for key, own in fast.slow.items()
        }
        rates = {State(key): link(fast.sum_of(some, key)) for key, some in flows.items() if some}
        if not rates:
            return 0.0
        slopes = trajectory.jacobians(list(rates.values()), list(rates)).trace(axis1=1, axis2=2)
        return settling_time(trajectory.values[subject.time][trajectory.few], -slopes)

    @classmethod
    def apply(cls, moves: Sequence[Self], work: Worksheet) -> None:
        """Each reaction takes one unknown. The others that it changes give way to totals that it leaves alone."""
        fast, slow = work.fast, work.fast.slow
        own_flows, processes = dict(slow), setting_of(moves)
        for reaction in (move.reaction for move in moves):
            counts = {unknown: flows[reaction[0]] for unknown, flows in slow.items() if reaction[0] in flows}
            if not counts:
                continue  # it changes nothing that is still needed, or nothing that the others leave free
            gaining = [unknown for unknown, count in counts.items() if count > 0]
            losing = [unknown for unknown, count in counts.items() if count < 0]
            chosen = min(filter(None, (gaining, losing)), key=len)[-1]  # a complex, so that the totals are sums
            flows = slow.pop(chosen)
            for unknown in counts.keys() - {chosen}:
                slow[unknown] = minus_multiple(slow[unknown], flows, reaction[0])
            rate = fast.sum_of({key: n for key, n in own_flows[chosen].items() if key in processes}, chosen)
            fast.states.append(FastState(State(chosen), rate, {key: n for key, n in flows.items() if key in reaction}))
            fast.equilibria[reaction] = balanced(fast.sum_of(fast.states[-1].flows))
        for unknown, flows in slow.items():
            if flows is not own_flows[unknown]:
                _replace_by_total(work, unknown, {key: n for key, n in flows.items() if isinstance(key, str)})

    @classmethod
    def describe(cls, moves: Sequence[Self], account: Account) -> None:
        fast = account.work.fast
        for reaction, part in zip(fast.equilibria.values(), fast.states, strict=False):
            rate = account.work.draft.linker(but=[other.state.unknown for other in fast.states])(part.rate)
            what, terms = f"the exchange {shorten(account.text(reaction), 60)}", _terms_beside(account, part)
            account.premises.append(settling(what, Slope(rate, part.state), derivatives_in(*terms)))
            account.premises.append(Premise(f"the other terms are small beside {what}", list(_lags(account, part))))
            state = "is at equilibrium" if _goes_both_ways(reaction) else "runs to its end at once"
            account.assumptions.append(Assumption(f"A fast reaction {state}", account.text(reaction)))
        for key, total in account.work.fast.totals.items():
            account.assumptions.append(Assumption(f"The slow unknown {key} stands for {account.text(total)}"))


def _goes_both_ways(reaction: Expr) -> bool:
    products = Products()
    return len({count > 0 for count in products.expanded(products.of(algebra.add(terms_of(reaction)))).values()}) > 1


def _terms_beside(account: Account, part: FastState) -> list[Expr]:
    """Those of the equations that have the reaction."""
    breakdown = account.work.subject.breakdown
    positions = {position for key in processes_in(part.flows) for position in breakdown.processes[key].positions}
    return [term for position in sorted(positions) for _, term in terms_of(breakdown.statements.equations[position])]


def _lags(account: Account, part: FastState) -> Iterator[Ratio]:
    """Each other process that changes the reaction's unknowns, beside the reaction's rate in one direction."""
    breakdown, products = account.work.subject.breakdown, Products()
    reaction = [breakdown.processes[key] for key in processes_in(part.flows)]
    ways = [
        products.expr_of(way) for each in reaction for way in products.expanded(products.of(breakdown.plain(each.rate)))
    ]
    for process in breakdown.processes.values():
        if process not in reaction and process.counts.keys() & reaction[0].counts.keys():
            rate = breakdown.plain(process.rate)
            reason = f"{shorten(account.text(rate), 60)} is small beside {shorten(account.text(ways[0]), 60)}"
            yield Ratio(rate, ways, reason)


def in_equilibria(subject: Subject, plan: Plan) -> set[str]:
    """The unknowns that a plan's equilibria change."""
    return {key for move in Equilibrate.among(plan) for key in subject.breakdown.processes[move.reaction[0]].counts}


def can_be_solved(subject: Subject, plan: Plan) -> Worksheet | None:
    """The plan carried out, unless its fast part cannot be solved, or shares an unknown with another kind of move."""
    if setting_of(plan).keys().isdisjoint(multipliers.of_rate(State(key)) for key in in_equilibria(subject, plan)):
        try:
            return carried_out(subject, plan)
        except GosError as error:
            _LOG.debug("refused %s: %s", plan[-1], error)
    return None


def _replace_by_total(work: Worksheet, unknown: str, counts: Mapping[str, Fraction]) -> None:
    draft, fast, breakdown = work.draft, work.fast, work.subject.breakdown
    total, factor_of = work.subject.new_name(f"{unknown}_total"), breakdown.network.factor_of
    weights = [
        (u, algebra.divide(algebra.times(number(n), factor_of(u)), factor_of(unknown))) for u, n in counts.items()
    ]
    others = weighted_sum([(weight, name(other)) for other, weight in weights if other != unknown])
    fast.totals[total] = algebra.subtract(name(unknown), algebra.negate(others))
    draft.units[total], draft.formulas[unknown] = draft.units[unknown], algebra.subtract(name(total), others)
    renamed = algebra.replacer({name(unknown): name(total)})
    start, balance = draft.starts[State(unknown)], breakdown.balances[unknown]
    draft.conditions[start.position] = equation(renamed(start.place), draft.total_at_start(weights))
    draft.equations[balance.position] = equation(renamed(balance.derivative), fast.sum_of(fast.slow[unknown], unknown))
