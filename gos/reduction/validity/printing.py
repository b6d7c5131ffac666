"""Conditions as text."""

import math

from gos.errors import listing, shorten
from gos.reduction.validity.conditions import Criterion, Verdict
from gos.reduction.validity.limits import MISS
from gos.reduction.validity.ranges import range_text
from gos.syntax.tree import Expr
from gos.tables import bullets, section
from gos.units.exponents import product_text

_MOST_CONDITIONS, _MOST_REASONS, _MOST_RANGES, _MOST_EQUATIONS, _WIDEST = 5, 3, 4, 8, 200


def verdict_text(verdict: Verdict, is_brief: bool) -> str:
    analysis, text, lines = verdict.analysis, verdict.pair.model.symbols.text, [title_of(verdict)]
    most, width = (_MOST_EQUATIONS, _WIDEST) if is_brief else (None, 10**6)
    law = (shorten(equation, width) for equation in verdict.found_law)
    lines += bullets("The reduced model that a search found at this tolerance", law, most)
    lines += condition_lines(verdict, is_brief)
    if verdict.equations:
        levels = {key: f"measured from {text(level)}" for key, level in analysis.levels.items()}
        scales = (
            [key, shorten(analysis.text(scale), width), levels.get(key, "")] for key, scale in analysis.scales.items()
        )
        lines += bullets(
            "The full model on the slow scales", (shorten(text(e), width) for e in verdict.equations), most
        )
        lines += section("Those scales", scales, most)
    return "\n".join(lines)


def title_of(verdict: Verdict) -> str:
    span, tolerance = verdict.analysis.span, verdict.pair.goal.tolerance
    side = "within" if verdict.error <= tolerance else "above"
    return f"{verdict.pair.model.name}: the error {span} is {verdict.error:.2g}, {side} the tolerance of {tolerance:g}"


def heading_of(verdict: Verdict) -> str:
    if verdict.is_local:
        return "Changing one at a time from these values, it holds where"
    return "It holds where" if verdict.is_explained else "As a rough guide only, it holds where"


def unit_of_formula(verdict: Verdict, formula: Expr) -> str:
    """In SI. A condition has a unit only if it compares a time with a span that stays as it is."""
    dimension = verdict.pair.model.source.check.of(formula)
    return product_text(dimension) if dimension else ""


def condition_lines(verdict: Verdict, is_brief: bool) -> list[str]:
    pair, criteria = verdict.pair, verdict.criteria
    shown = criteria[:_MOST_CONDITIONS] if is_brief else criteria
    lines = ["", heading_of(verdict)] if criteria else []
    for criterion in shown:
        lines += _criterion_lines(verdict, criterion, is_brief)
    if len(shown) < len(criteria):
        lines.append(f"  and {len(criteria) - len(shown)} more")
    lines.append("")
    if verdict.time_scale and verdict.time_value:
        formula, value = pair.model.symbols.text(verdict.time_scale), slow_time_text(verdict)
        lines.append(
            f"The slow time is {shorten(formula, _WIDEST)} = {value}, and the span is {verdict.horizon:.3g} times that."
        )
    lines += check_lines(verdict)
    if not verdict.is_explained:
        heading = "Measured ranges, each with the other parameters fixed, the narrowest first"
        lines += section(heading, range_rows(verdict), _MOST_RANGES if is_brief else None)
    return lines


def slow_time_text(verdict: Verdict) -> str:
    unit = verdict.pair.time_unit.for_differences()
    return f"{_rounded(unit.from_si(verdict.time_value), 3)} {unit.text}".rstrip()


def value_text(criterion: Criterion) -> str:
    """With enough digits to show that it is above its limit."""
    digits = 4 if criterion.value > criterion.limit >= float(f"{criterion.value:.2g}") else 2
    return f"{criterion.value:.{digits}g}"


def brief_lines(verdict: Verdict) -> list[str]:
    """The conditions on one line, and the ranges on another."""
    text, criteria = verdict.pair.model.symbols.text, verdict.criteria
    conditions = [f"{text(each.formula)} <= {each.limit:g} (it is {each.value:.2g})" for each in criteria]
    lines = [f"It holds where {listing(conditions, _MOST_CONDITIONS)}."] if criteria and verdict.is_explained else []
    ranges = [" ".join(row) for row in range_rows(verdict)]
    return [*lines, f"With the others fixed: {listing(ranges, _MOST_CONDITIONS)}."] if ranges else lines


def range_rows(verdict: Verdict) -> list[list[str]]:
    parameters, numbers = verdict.pair.model.symbols.parameters, verdict.pair.numbers
    room = {
        key: min(abs(math.log(parameters[key].unit.to_si(end) / numbers[key])) for end in ends if math.isfinite(end))
        for key, ends in verdict.main_ranges.items()
        if any(map(math.isfinite, ends))
    }
    return [
        [key, range_text(verdict.main_ranges[key], parameters[key].unit)] for key in sorted(room, key=room.__getitem__)
    ]


def _criterion_lines(verdict: Verdict, criterion: Criterion, is_brief: bool) -> list[str]:
    formula, value, limit, reasons, key, is_reached = criterion
    named = f"{key} = " * bool(key) + verdict.pair.model.symbols.text(formula)
    unit = f" {unit_of_formula(verdict, formula)}".rstrip()
    bound = f"is at most {limit:g}{unit}" + ", which is the most that was tried" * (not is_reached)
    here = f"{value_text(criterion)}{unit}" + ", which is too much" * (value > limit)
    shown = reasons[:_MOST_REASONS] if is_brief else reasons
    more = f"; and {len(reasons) - len(shown)} more" if len(shown) < len(reasons) else ""
    return [f"  {named} {bound}. Here it is {here}.", f"    Then {'; '.join(shown)}{more}."]


def check_lines(verdict: Verdict) -> list[str]:
    where = f"fresh samples within a factor of {verdict.pair.spread:g} of these values"
    if verdict.is_local:
        return [
            f"No short formula tells where it holds when all parameters vary by a factor of {verdict.pair.spread:g}."
        ]
    if math.isnan(verdict.covered):
        return [f"None of the {where} is within the tolerance, so no limit could be checked."]
    missed = f"{verdict.missed:.1%} exceed" if verdict.missed > 0 else "none exceeds"
    if not verdict.criteria:
        lines = [f"Of the {where}, {missed} {MISS:g} times the tolerance."]
    else:
        lines = [f"Among {where}, that covers {verdict.covered:.0%} of those within the tolerance."]
        lines.append(f"Of those that it covers, {missed} {MISS:g} times the tolerance.")
    if verdict.error <= verdict.pair.goal.tolerance and any(each.value > each.limit for each in verdict.criteria):
        lines.append("The model's own values are among those that it does not cover, although they pass.")
    if not verdict.is_explained:
        lines.append("So gos has found no short formula that tells well where the reduction holds.")
    return lines


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"
