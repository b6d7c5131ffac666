"""Says in a few sentences what can go, why, and for which values."""

import math
from collections.abc import Iterable, Sequence

from gos.dynamics.balances import derivatives_in
from gos.errors import listing, shorten
from gos.markup import joined
from gos.reduction.assumption import Assumption
from gos.reduction.premise import sums_in
from gos.reduction.printing import cut_short_text
from gos.reduction.regimes.candidate import Candidate
from gos.reduction.result import Result, size_of
from gos.reduction.validity.conditions import Criterion, Verdict
from gos.reduction.validity.limits import MISS
from gos.reduction.validity.printing import heading_of, range_rows, unit_of_formula, value_text
from gos.report.page.parts import Section, paragraph, typeset
from gos.syntax import algebra
from gos.syntax.printing import to_text
from gos.syntax.tree import Expr, is_tabulated

Paragraph = Sequence[str | Expr]

_MOST, _WIDEST = 3, 140  # items in a sentence, and characters in an item


def conclusion_section(paragraphs: Iterable[Paragraph]) -> Section:
    return Section(
        "Conclusion",
        [paragraph(joined(part if isinstance(part, str) else typeset(part) for part in each)) for each in paragraphs],
    )


def conclusion_text(paragraphs: Iterable[Paragraph]) -> str:
    return "\n".join("".join(part if isinstance(part, str) else to_text(part) for part in each) for each in paragraphs)


def of_a_reduction(result: Result, verdict: Verdict | None) -> list[Paragraph]:
    found: list[Paragraph] = [[_what_is_gained(result)], [_what_goes(result)]]
    if verdict is not None:
        found += [_why(verdict), _where(verdict)]
    elif result.premises:
        found.append(["It was checked only at the model's own values."])
    return [each for each in (*found, _unfinished(result)) if any(each)]


def of_no_reduction(result: Result, of_nearest: Verdict | None = None) -> list[Paragraph]:
    """`of_nearest` has the conditions of the first near miss."""
    allowed = f"{difference(result.goal.tolerance)} of the solution's {result.goal.measure}"
    verdict = (
        "No simplification was found that stays"
        if any(result.omissions)
        else "Nothing can be dropped. No simpler model stays"
    )
    found: list[Paragraph] = [[f"{verdict} within {allowed}, {result.span}."], _unfinished(result)]
    if misses := result.near_misses.found:
        miss = misses[0]
        cost = f"with {miss.flag} and a difference of {difference(miss.error)}"
        found.append([f"One simplification comes near, {cost}: {miss.what}"])
    if of_nearest is not None:
        found.append(_where(of_nearest))
    return [each for each in found if each]


def of_no_solution(obstacle: str, groups: Sequence[str] | None, regimes: Sequence[Candidate]) -> list[Paragraph]:
    found: list[Paragraph] = [[f"No error was measured, because {obstacle.partition('; ')[0].rstrip('.')}."]]
    if groups is not None:
        count = _counted(len(groups), "dimensionless group")
        found.append([f"On its natural scales the model has {count if groups else 'no free parameter'}."])
    if holding := [regime for regime in regimes if regime.holds]:
        terms = _some(holding[0].omission.terms())
        found.append(
            [f"By size alone, the model can do without {terms}. That is unchecked, and a small term can matter."]
        )
    if regimes:
        found.append(["The regimes below tell for which values each term is small."])
    return found


def difference(error: float) -> str:
    """The root of a squared relative error, which is what a reader can picture."""
    percent = 100 * math.sqrt(error)
    return "less than 0.01%" if percent < 0.01 else f"{float(f'{percent:.2g}'):g}%"


def _what_is_gained(result: Result) -> str:
    before, after = size_of(result.original), size_of(result.model)
    kinds = ("differential equation", "parameter", "term")
    gains = [
        f"from {_counted(old, kind)} to {new}" for kind, old, new in zip(kinds, before, after, strict=True) if new < old
    ]
    gains = gains[:-1] if len(gains) > 1 and after.terms < before.terms else gains  # terms say the least
    if result.original.symbols.independent.keys() - result.model.symbols.independent.keys():
        gains = [f"to one that depends on {listing(result.model.symbols.independent)} alone"]
    gain = f"The model can be reduced {' and '.join(gains[:2]) or 'to a simpler one'}."
    if not (result.premises or result.dropped or result.assumptions):
        return gain
    error, observed = max(result.errors_by_measure.values()), list(result.errors_by_measure)
    is_all = len(observed) >= len(result.original.symbols.unknowns)
    subject = "The solution" if is_all else f"The solution for {listing(observed, _MOST)}"
    return (
        f"{gain} {subject} then changes by "
        f"{difference(error)} of its {result.goal.measure}, as a root mean square {result.span}."
    )


def _what_goes(result: Result) -> str:
    sentences = [_brief(text) for text in result.assumptions]
    if len(sentences) > _MOST + 1:
        fast = [f"What settles at once is taken as quasi-steady: {_some(result.quasi_steady)}."]
        first = fast if result.quasi_steady else sentences[: _MOST - 1]
        sentences = [*first, f"All {len(sentences)} assumptions are listed with the reduced model."]
    sentences += what_is_neglected(result)
    if result.zero and not sentences:
        sentences.append(f"At the model's own values, nothing comes from {_some(map(str, result.zero))}.")
    if result.conserved:
        count = len(result.conserved)
        laws = "A conservation law removes an unknown" if count == 1 else f"Conservation laws remove {count} unknowns"
        sentences.append(f"{laws}{' too' if sentences else ', which is exact for all values'}.")
    return " ".join(sentences)


def what_is_neglected(result: Result) -> list[str]:
    """One sentence, or none."""
    return [f"It neglects {_some(dropped)}."] if (dropped := _dropped_besides(result)) else []


def _brief(assumption: Assumption) -> str:
    if len(str(assumption)) <= _WIDEST:
        return str(assumption)
    return shorten(assumption.claim, _WIDEST).removesuffix(".") + "."


def _dropped_besides(result: Result) -> list[str]:
    """That an unknown is quasi-steady says already that its derivative goes, and a mean that the swings go."""
    gone = [term for _, term in result.gone_from_equations]
    implied = {_text(result, term) for term in gone if result.quasi_steady and derivatives_in(term)}
    implied |= {_text(result, term) for term in gone if any(map(is_tabulated, term.args))}
    places: dict[str, list[str]] = {}
    for term, place in result.dropped:
        if term not in implied:
            places.setdefault(term, []).append(place)
    rivals = _rivals_of_inner_terms(result)
    return [f"{term} {rivals.get(term) or 'in ' + _some(some)}" for term, some in places.items()]


def _rivals_of_inner_terms(result: Result) -> dict[str, str]:
    """If S goes from K + S alone, "S in equation 1" would suggest that no S is left there."""
    statements = result.original.source.statements
    outer = {term for each in (*statements.equations, *statements.conditions) for term in next(sums_in(each))}
    ratios = (ratio for premise in result.premises for ratio in premise.ratios if ratio.small in premise.terms)
    return {
        _text(result, small): "beside " + " and ".join(_text(result, r) for r in rivals if isinstance(r, Expr))
        for small, rivals, _ in ratios
        if small not in outer
    }


def _text(result: Result, term: Expr) -> str:
    return result.original.symbols.text(algebra.cancel(term))


def _why(verdict: Verdict) -> Paragraph:
    reasons = list(dict.fromkeys(reason for each in verdict.criteria if each.name for reason in each.reasons))[:_MOST]
    if not (short := [reason for reason in reasons if len(reason) <= 2 * _WIDEST and "..." not in reason]):
        return []
    return [f"That works because {_in_a_row(short, '; ')}."]


def _where(verdict: Verdict) -> Paragraph:
    main = [each for each in verdict.criteria if each.name] or verdict.criteria
    criteria = [each for each in main[:_MOST] if len(to_text(each.formula)) <= _WIDEST / 2]
    if criteria and verdict.is_explained and not verdict.is_local:
        found: list[str | Expr] = [f"{heading_of(verdict)} "]
        for position, each in enumerate(criteria):
            found += [", and " * bool(position), each.formula, _bound(verdict, each)]
        more = len(verdict.criteria) - len(criteria)
        most = difference(MISS * verdict.pair.goal.tolerance)
        near = f" The limits are approximate, and near one the difference may be about {most}."
        others = f"the {more} other conditions below are" if more > 1 else "one more condition below is"
        return [*found, f", and where {others} met." if more else ".", near]
    if not (ranges := [" ".join(row) for row in range_rows(verdict)[:_MOST]]):
        return ["No change of a single parameter that was tried makes it fail."]
    narrowest = f"With the others fixed, the narrowest ranges are {listing(ranges)}."
    return [f"No short formula tells well for which values it holds. {narrowest}"]


def _bound(verdict: Verdict, criterion: Criterion) -> str:
    unit = f" {unit_of_formula(verdict, criterion.formula)}".rstrip()
    return f" is at most {criterion.limit:g}{unit} (here {value_text(criterion)}{unit})"


def _unfinished(result: Result) -> Paragraph:
    if cut_short := result.omissions.cut_short:
        return [cut_short_text(cut_short)]
    return ["Some simplifications could not be tried, so a smaller model may exist."] if any(result.omissions) else []


def _some(terms: Iterable[str]) -> str:
    texts = [shorten(term, _WIDEST) for term in terms]
    more = [f"{len(texts) - _MOST} more"] if len(texts) > _MOST else []
    return _in_a_row([*texts[:_MOST], *more], "; " if any("," in text for text in texts[:_MOST]) else ", ")


def _in_a_row(items: Sequence[str], joint: str) -> str:
    if len(items) <= 2 and not any("," in item for item in items):
        return " and ".join(items)
    *others, last = items
    return f"{joint.join(others)}{joint}and {last}" if others else last


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}" + "s" * (count != 1)
