"""Conditions as text."""

import math

from gos.errors import shorten
from gos.reduction.validity.conditions import Criterion, Verdict
from gos.reduction.validity.limits import MISS
from gos.reduction.validity.ranges import range_text
from gos.tables import bullets, section

_MOST_CONDITIONS, _MOST_REASONS, _MOST_RANGES, _MOST_EQUATIONS = 5, 3, 6, 8


def verdict_text(verdict: Verdict, is_brief: bool) -> str:
    pair, text = verdict.pair, verdict.pair.model.symbols.text
    span = f"up to {pair.full.system.time} = {pair.full.time_unit.show(pair.goal.until)}"
    if verdict.uncounted:
        span = f"from {pair.full.system.time} = {after_of(verdict):.3g} to {pair.full.time_unit.show(pair.goal.until)}"
    span += " or to its stop" if verdict.is_stopped else ""
    within = "within" if verdict.error <= pair.goal.tolerance else "above"
    title = (
        f"{pair.model.name}: the error {span} is {verdict.error:.2g}, {within} the tolerance of {pair.goal.tolerance:g}"
    )
    most, width = (_MOST_EQUATIONS, 200) if is_brief else (None, 10**6)
    lines = [title, *condition_lines(verdict, is_brief)]
    if verdict.equations:
        lines += bullets(
            "The full model on the slow scales", (shorten(text(e), width) for e in verdict.equations), most
        )
        levels = {key: f"from {text(level)}" for key, level in verdict.levels.items()}
        rows = (
            [key, shorten(text(verdict.written(s)), width), levels.get(key, "")] for key, s in verdict.scales.items()
        )
        lines += section("Those scales", rows, most)
    return "\n".join(lines)


def after_of(verdict: Verdict) -> float:
    """The time from which the error counts, in the declared unit."""
    return verdict.pair.start + verdict.uncounted / float(verdict.pair.full.time_unit.factor)


def condition_lines(verdict: Verdict, is_brief: bool) -> list[str]:
    pair, bounds = verdict.pair, verdict.bounds
    shown = bounds[:_MOST_CONDITIONS] if is_brief else bounds
    lines = ["", "It holds where"] if bounds else []
    for bound in shown:
        lines += _bound_lines(verdict, bound, is_brief)
    if len(shown) < len(bounds):
        lines.append(f"  and {len(bounds) - len(shown)} more, which --all shows")
    if verdict.time_scale and verdict.time_value:
        unit, formula = pair.full.time_unit.for_differences(), pair.model.symbols.text(verdict.time_scale)
        value = f"{unit.from_si(verdict.time_value):.3g} {unit.text}".rstrip()
        horizon = pair.duration / verdict.time_value
        lines += ["", f"The slow time is {shorten(formula, 200)} = {value}, and the span is {horizon:.3g} times that."]
    lines += _check_lines(verdict)
    if not verdict.is_explained and verdict.ranges:
        units = {key: value.unit for key, value in pair.model.symbols.parameters.items()}
        rows = [
            [key, range_text(ends, units[key])] for key, ends in verdict.ranges.items() if any(map(math.isfinite, ends))
        ]
        lines += section(
            "Measured ranges, each with the other parameters fixed", rows, _MOST_RANGES if is_brief else None
        )
    return lines


def _bound_lines(verdict: Verdict, bound: Criterion, is_brief: bool) -> list[str]:
    formula = verdict.pair.model.symbols.text(bound.formula)
    named = f"{bound.name} = {formula}" if bound.name else formula
    limit = f"is at most {bound.limit:g}" + ("" if bound.is_reached else ", which is the most that was tried")
    here = f"{bound.value:.2g}" + (", which is too much" if bound.value > bound.limit else "")
    reasons = bound.reasons[:_MOST_REASONS] if is_brief else bound.reasons
    more = f"; and {len(bound.reasons) - len(reasons)} more" if len(reasons) < len(bound.reasons) else ""
    return [f"  {named} {limit}. Here it is {here}.", f"    Then {'; '.join(reasons)}{more}."]


def _check_lines(verdict: Verdict) -> list[str]:
    if not verdict.survey.own:
        return ["", "The model has no parameter that could vary, so there is no condition to give."]
    where = f"Of fresh samples within a factor of {verdict.spread:g} of these values"
    lines = [] if verdict.time_scale else [""]
    if math.isnan(verdict.covered):
        return [*lines, f"{where}, none is within the tolerance."]
    missed = "none" if math.isnan(verdict.missed) or not verdict.missed else f"{verdict.missed:.1%}"
    if verdict.bounds:
        lines.append(f"{where}, this covers {verdict.covered:.0%} of those within the tolerance.")
    lines.append(
        f"{'Of those that it covers' if verdict.bounds else where}, {missed} exceed {MISS:g} times the tolerance."
    )
    if verdict.error <= verdict.pair.goal.tolerance and any(bound.value > bound.limit for bound in verdict.bounds):
        lines.append("These very values are among those that it does not cover, although their error is small enough.")
    if verdict.left_out > 0 and verdict.bounds:
        lines.append(f"{verdict.left_out} further assumptions have no formula of their own here.")
    if not verdict.is_explained:
        lines.append("So gos has found no short formula that tells well where the reduction holds.")
    return lines
