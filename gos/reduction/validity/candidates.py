"""Formulas of the parameters that might have to be small: first for each premise, and then for the model that stays."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from gos.dynamics.balances import derivatives_in
from gos.dynamics.system import State, states_in
from gos.errors import GosError, shorten
from gos.reduction.premise import SLOW_RATE, Premise, Ratio, Slope
from gos.reduction.validity.slow_model import SlowModel
from gos.reduction.validity.slow_scales import Scales, SlowScales
from gos.syntax.factored import UNITY, Factored
from gos.syntax.printing import to_text
from gos.syntax.tree import Expr, Kind, name, names_in

_MOST_OF_A_KIND = 40
_LONGEST, _MOST_FOR_A_PREMISE, _MOST_RIVALS, _MOST_SIDE_CONDITIONS = 45, 60, 3, 120


class SmallParameter(NamedTuple):
    formula: Factored
    reason: str
    premise: int | None = None  # its position, if it is known
    is_aside: bool = False  # whether it goes with no assumption, and only keeps the solution of the same kind


class Proposer:
    def __init__(self, slow: SlowModel, scales: SlowScales) -> None:
        self._slow, self._scales, self._magnitudes = slow, scales, slow.magnitudes

    def leading(self, premise: Premise, position: int) -> SmallParameter | None:
        """The largest of a premise's ratios on the best scales, each against its largest rival."""
        found: list[SmallParameter] = []
        for ratio in premise.ratios:
            pairs = ((quotient, scales) for quotient in self._quotients(ratio) for scales in self._choices(quotient))
            options = (self._proposal(premise, position, ratio, *pair) for pair in pairs)
            found += itertools.islice(filter(None, options), 1)
        return max(found, key=lambda each: self._magnitudes.size(each.formula), default=None)

    def for_premise(self, premise: Premise, position: int) -> list[SmallParameter]:
        """Its ratios on other scales and with other slow rates too, and each without the lesser parts of its sums."""
        rows = []
        for ratio in premise.ratios:
            for quotient in self._quotients(ratio):
                options = (self._proposal(premise, position, ratio, quotient, each) for each in self._choices(quotient))
                rows.append(list(self._with_shorter(list(filter(None, options)))))
        in_turn = filter(None, itertools.chain.from_iterable(itertools.zip_longest(*rows)))
        return _distinct(in_turn)[:_MOST_FOR_A_PREMISE]

    def blends(self, leading: SmallParameter, forms: Sequence[SmallParameter]) -> Iterator[SmallParameter]:
        """Each is as small as the smaller of two forms. So is a state that saturates, if no formula is known for it."""
        for other in (form for form in forms[:_MOST_RIVALS] if form.formula.key != leading.formula.key):
            with suppress(GosError):
                both = self._magnitudes.factoring.total(UNITY.over(each.formula) for each in (leading, other))
                if self._is_usable(blend := UNITY.over(both)):
                    yield leading._replace(formula=blend)

    def _proposal(
        self, premise: Premise, position: int, ratio: Ratio, quotient: Factored, scales: Scales
    ) -> SmallParameter | None:
        if (formula := self._at(quotient, scales)) is None:
            return None
        reason = ratio.reason or premise.reason
        if ratio.small == SLOW_RATE:
            slow = UNITY.over(scales[SLOW_RATE.value])
            fast = self._scales.tidy(formula.times(slow))
            fast_text, slow_text = self._text(fast), self._text(slow)
            reason = f"{premise.settles} in the time {fast_text}, which is short beside {slow_text}"
        return SmallParameter(formula, reason, position)

    def side_conditions(self) -> list[SmallParameter]:
        """What keeps the reduced model's solution of the kind that it is at the model's own values."""
        scales, found = self._scales, list[SmallParameter]()
        for state, term, other in itertools.islice(scales.pairs_of_terms(), _MOST_OF_A_KIND):
            ratio = term.over(other)
            reason = f"in the rate of {state}, the term {self._text(term)} is not too large beside {self._text(other)}"
            formulas = filter(None, (self._at(ratio, each) for each in self._choices(ratio)))
            found += self._with_shorter([SmallParameter(formula, reason) for formula in formulas])
        for state, scale in scales.best.items():
            for other in scales.alternatives.get(state, ()):
                reason = f"{state} keeps its scale, which is {self._text(scale)}"
                found += [SmallParameter(ratio, reason) for ratio in (other.over(scale), scale.over(other))]
        for balance in scales.balances[:_MOST_OF_A_KIND]:
            if formula := self._at(balance, scales.best):
                states = ", ".join(map(str, sorted(states_in(*balance.powers))))
                reason = f"the balance of terms that sets {states or 'the solution'} stays as it is"
                found += [SmallParameter(ratio, reason) for ratio in (formula, UNITY.over(formula))]
        for a, b in itertools.permutations(scales.rates, 2):
            reason = f"the time {self._text(UNITY.over(a))} is not too short beside {self._text(UNITY.over(b))}"
            found.append(SmallParameter(a.over(b), reason))
        usable = (each._replace(formula=each.formula._replace(number=Fraction(1)), is_aside=True) for each in found)
        usable = (each for each in usable if self._is_usable(each.formula))
        return sorted(_distinct(usable), key=lambda each: self._magnitudes.written(each.formula).size)[
            :_MOST_SIDE_CONDITIONS
        ]

    def of_signs(self, formulas: Sequence[Factored]) -> list[SmallParameter]:
        """For each difference in the formulas, its negative terms over its positive ones."""
        factoring, found = self._magnitudes.factoring, []
        for base in dict.fromkeys(base for formula in formulas for base in formula.powers):
            terms = factoring.terms_of(base)
            if len({term.number > 0 for term in terms}) > 1:
                positive, negative = ([t for t in terms if (t.number > 0) == side] for side in (True, False))
                ratio = self._magnitudes.of_product(factoring.total(negative).over(factoring.total(positive)))
                found.append(SmallParameter(ratio, f"{shorten(to_text(base), 60)} stays positive", is_aside=True))
        return found

    def on_best_scales(self, what: Expr | Slope) -> Factored | None:
        with suppress(GosError, KeyError):
            return self._scales.tidy(
                self._magnitudes.at(self._magnitudes.of(self._slow.expressed(what)), self._scales.best)
            )
        return None

    def _text(self, formula: Factored) -> str:
        return shorten(to_text(self._magnitudes.written(formula)), 50)

    def _size_of(self, small: Expr) -> Factored:
        """A state that moves about a level counts with both parts, since either may come to be the larger."""
        magnitudes, factoring = self._magnitudes, self._magnitudes.factoring
        if small.kind is Kind.NAME and (state := State(small.value)) in self._slow.levels:
            return factoring.total([magnitudes.of(self._slow.levels[state]), factoring.of(name(state))])
        return magnitudes.of(self._slow.expressed(small))

    def _quotients(self, ratio: Ratio) -> list[Factored]:
        """Against each rival, the largest first. Of alike ones, one that shares a variable with the term is first.

        The numbers in a term stay in the equation, as they do in Reynolds's number. Those in a scale count.
        """
        magnitudes, found = self._magnitudes, []
        for rival in ratio.rivals:
            with suppress(GosError, KeyError):
                other = self._slow.expressed(rival)
                keep_sums = isinstance(rival, Expr) or rival.state not in self._slow.others
                quotient = self._size_of(ratio.small).over(magnitudes.of(other, keep_sums))
                size = magnitudes.size(other)
                if isinstance(rival, Expr):
                    quotient = quotient.over(self._number_in(ratio.small)).times(self._number_in(rival))
                    size *= 2 if names_in(rival) & names_in(ratio.small) & self._slow.unknowns else 1
                    size /= 30 if derivatives_in(rival) and SLOW_RATE.value in names_in(other) else 1
                found += [(size, quotient)] if quotient.number else []
        return [quotient for _, quotient in sorted(found, key=lambda entry: -entry[0])[:_MOST_RIVALS]]

    def _number_in(self, term: Expr) -> Factored:
        with suppress(GosError):
            if (product := self._magnitudes.factoring.of(term)).number:
                constants = product.only(lambda base: base.kind in (Kind.NUMBER, Kind.CONSTANT))
                return constants._replace(number=abs(product.number))
        return UNITY

    def _choices(self, quotient: Factored) -> list[Scales]:
        scales, used = self._scales, names_in(*quotient.powers)
        rates = scales.rates[1:] if SLOW_RATE.value in used else []
        return [*scales.variants(used), *(scales.best | {SLOW_RATE.value: rate} for rate in rates)]

    def _with_shorter(self, candidates: list[SmallParameter]) -> Iterator[SmallParameter]:
        yield from candidates
        for candidate in candidates:
            shorter = self._scales.tidy(self._magnitudes.without_small_parts(candidate.formula, 1.0))
            if self._is_usable(shorter):
                yield candidate._replace(formula=shorter)

    def _at(self, quotient: Factored, scales: Scales) -> Factored | None:
        with suppress(GosError, KeyError):
            whole = self._magnitudes.at(quotient, scales)
            shorter = (self._scales.tidy(self._magnitudes.without_small_parts(whole, share)) for share in (0.1, 1.0))
            return next(filter(self._is_usable, itertools.chain([self._scales.tidy(whole)], shorter)), None)
        return None

    def _is_usable(self, formula: Factored) -> bool:
        written = self._magnitudes.written(formula)
        return bool(names_in(written)) and written.size <= _LONGEST and 0 < self._magnitudes.size(formula) < math.inf


def _distinct(candidates: Iterable[SmallParameter]) -> list[SmallParameter]:
    found: dict[object, SmallParameter] = {}
    for candidate in candidates:
        found.setdefault(candidate.formula.key, candidate)
    return list(found.values())
