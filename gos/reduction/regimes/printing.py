"""Regimes as text and as LaTeX."""

import math

from gos.errors import listing, shorten
from gos.exponents.formula import Formula, decimal_text
from gos.exponents.printing import scale_texts, scaling_displays, verdict
from gos.model.statements import CONDITIONS, EQUATIONS, EVENTS
from gos.reduction.regimes.candidate import ACCURATE, Candidate, Inequality, accurate_among, inequality_draft
from gos.reduction.regimes.ranges import ParameterRanges
from gos.reduction.regimes.search import Findings, Gauged
from gos.reduction.validity.printing import brief_lines
from gos.scaling.scaled_model import ScaledModel
from gos.syntax.latex_document import Display, Part, latex_document
from gos.syntax.latex_text import latex_sentence
from gos.tables import bullets, section

_MOST_INEQUALITIES, _MOST_FAILING = 20, 8
# What keeps the default report to about two screens.
_LINES_OF_DETAIL, _ROWS_OF_A_SECTION, _ONE_LINE_REGIMES = 72, 8, 16
_MOST_ACCURATE, _MOST_EXPLAINED = 5, 2
_TRY = "gos reduce tries other simplifications, and gos phases finds one for each stretch of time."


def findings_text(found: Findings, in_full: int | None) -> str:
    """The first `in_full` regimes in detail, and a line for each of the others. Without a count it is kept short."""
    regimes, is_brief = found.candidates, in_full is None
    most_rows = _ROWS_OF_A_SECTION if is_brief else None
    groups = [
        [group, shorten(f"= {formula}", 100 if is_brief else 10**6)] for group, formula in shown_groups(found).items()
    ]
    lines = [found.usual.titled(_tally(regimes)), *found.advice]
    lines += [*_accurate_lines(found.gauge, regimes), *_early_lines(regimes)] if found.gauge else []
    lines += section("Groups", groups, most_rows)
    details: list[str] = []
    shown = 0
    for regime in regimes[:in_full]:
        text = ["", *f"{shown + 1}. {regime_text(regime, most_rows)}".splitlines()]
        is_too_long = (details or found.gauge) and len(lines) + len(details) + len(text) > _LINES_OF_DETAIL
        if is_brief and (regime.holds is False or (regime.confirmed is False and not regime.accurate) or is_too_long):
            break
        details += text
        shown += 1
    others = [
        [f"{rank}.", shorten(listing(regime.omission.terms() or regime.small, 1), 44), headline(regime, 2)]
        for rank, regime in enumerate(regimes[shown:], shown + 1)
    ]
    lines += [*details, *section("Others" if shown else "Regimes", others, _ONE_LINE_REGIMES if is_brief else None)]
    if is_brief and others:
        lines.append("  To see these in full, use --all, or print one of them in Python.")
    return "\n".join([*lines, *bullets("Notes", found.notes, most_rows)])


def _accurate_lines(gauge: Gauged, regimes: list[Candidate]) -> list[str]:
    """What measurement says leads the report. The first few get their conditions and ranges."""
    time = gauge.span
    accurate = [(regimes.index(regime) + 1, regime) for regime in accurate_among(regimes)]
    if not accurate:
        lines = ["", f"By measurement {time}, none of these regimes is accurate to a squared error of {ACCURATE:g}."]
        near = (r for r in regimes if r.whole_error is not None and r.whole_error < 10 * ACCURATE and not r.is_still)
        if best := min(near, key=lambda regime: regime.whole_error or 0, default=None):
            lines.append(f"The nearest drops {_terms_text(best)}, and has an error of {best.whole_error:.2g}.")
        return [*lines, _TRY]
    lines = ["", f"Accurate by measurement, {time}"]
    for position, (rank, regime) in enumerate(accurate[:_MOST_ACCURATE]):
        layer = " after its initial layer" if regime.omission.loss and not regime.evidence.extent else ""
        lines.append(f"  {rank}. Without {_terms_text(regime)}, the squared error is {regime.whole_error:.2g}{layer}.")
        if position < _MOST_EXPLAINED and (verdict := gauge.verdict_on(regime)):
            lines += [f"     {line}" for line in brief_lines(verdict)]
    if (more := len(accurate) - _MOST_ACCURATE) > 0:
        lines.append(f"  and {more} more")
    return lines


def _early_lines(regimes: list[Candidate]) -> list[str]:
    """A regime may be right for as long as the modeller cares, and wrong by the end of the measured time."""
    early = (
        f"{rank}. Without {_terms_text(regime)}, the squared error is {regime.evidence.error:.2g} over one time scale,"
        f" and stays within 0.1 {_span_text(regime)}."
        for rank, regime in enumerate(regimes, 1)
        if regime.confirmed and regime.accurate is False and not regime.is_still and not regime.evidence.extent
    )
    return bullets("Accurate on its own scales, but not over all of that time", early, _MOST_EXPLAINED)


def _terms_text(regime: Candidate) -> str:
    return shorten(listing(regime.omission.terms(), 3), 120)


def shown_groups(found: Findings) -> dict[str, Formula]:
    """Every coefficient of every regime is made of the usual scaling's, so it needs no other groups."""
    return found.usual.shown_groups if found.usual.has_formulas else {}


def _tally(regimes: list[Candidate]) -> str:
    holding = f"{sum(bool(regime.holds) for regime in regimes)} of {len(regimes)} regimes hold"
    if any(regime.can_be_tried for regime in regimes):
        accurate = len(accurate_among(regimes))
        confirmed = sum(bool(regime.confirmed) for regime in regimes)
        return f"{accurate} accurate by measurement; {holding}, and the solution confirms {confirmed}"
    return f"{holding}; all are unchecked, since no trajectory can be computed" if regimes else holding


def findings_latex(found: Findings) -> str:
    usual = found.usual
    regimes = [part for regime in found.candidates for part in _regime_latex(regime)]
    if isinstance(usual, ScaledModel):
        return latex_document([*usual.displays(), *regimes], usual.model.declared)
    return latex_document([*scaling_displays(usual), *regimes])


def _regime_latex(regime: Candidate) -> list[Part]:
    parts: list[Part] = [rf"\paragraph{{{latex_sentence(headline(regime))}}}"]
    if regime.omission.loss:
        parts.append(latex_sentence(f"Here {regime.omission.loss}."))
    parts.append(Display("reduced model", regime.omission.latex_rows(), "gather*"))
    return [*parts, Display("when", list(map(inequality_draft, regime.inequalities)), "gather*")]


def regime_text(regime: Candidate, most_rows: int | None = None) -> str:
    omission, scales = regime.omission, regime.scales
    changed = [text for part in (EQUATIONS, CONDITIONS, EVENTS) for text in omission.texts(part, only_changed=True)]
    lines = bullets("On the trajectory", _evidence_lines(regime))
    lines += bullets("Drop", (shorten(term, 200) for term in omission.terms()), most_rows)
    lines += bullets("Reduced", (shorten(text, 400) for text in changed), most_rows)
    if omission.loss:
        lines += bullets("Singular", [str(omission.loss)])
    if omission.trivial:
        lines += bullets("Trivial", ["nothing drives the reduced model, so its solution is zero"])
    lines += section("When", (_inequality_row(regime, inequality) for inequality in binding(regime)), most_rows)
    if scales.limited:
        lines.append(f"  These terms are negligible only over a limited range of {listing(scales.limited)}.")
    if regime.margin is not None:
        free = [f"The scale of {name} is free, so only the ratios of these count." for name in scales.free_scales[:1]]
        lines += bullets("On the scales", [listing(scale_texts(scales), 8), *free])
        lines += section("The sizes hold for, with the others fixed", ParameterRanges(regime).rows(), most_rows)
    return "\n".join([headline(regime), *("  " + line for line in lines if line)])


def headline(regime: Candidate, most_names: int = 12) -> str:
    return f"{listing(regime.small, most_names)} small: {standing(regime)}"


def standing(regime: Candidate) -> str:
    """Whether it holds, and on what evidence."""
    state = "depends on values that are missing" if regime.margin is None else verdict(regime.margin)
    if regime.accurate and not regime.holds:
        state = f"accurate, although the test of sizes {state}"
    if regime.omission.loss:
        state += " (singular)"
    if regime.omission.trivial:
        state += " (trivial)"
    if regime.confirmed and regime.evidence.extent:
        state += f", confirmed {regime.evidence.extent}, with an error of {regime.evidence.error:.2g}"
    elif regime.confirmed:
        state += f", confirmed {_span_text(regime)}, with an error of {regime.evidence.error:.2g} over one time scale"
    elif regime.holds:
        state += ", unchecked" if regime.confirmed is None else f", but is refuted: {regime.evidence.objection}"
    return state


def _span_text(regime: Candidate) -> str:
    unit = next(iter(regime.scales.system.scales.values())).for_differences()
    return f"for {'at least ' * regime.evidence.is_open_ended}{regime.evidence.span:.3g} {unit.text}".rstrip()


def _evidence_lines(regime: Candidate) -> list[str]:
    error, span, _, objection, extent = regime.evidence
    if error is None and objection:
        return [objection]
    if error is None and regime.can_be_tried and regime.holds:
        return ["gos could not solve the reduced model, as happens if it no longer determines every unknown, or jumps"]
    if error is None or regime.confirmed:
        return []
    lines = (
        [f"the squared error {extent or 'over one time scale'} is {error:.2g}"]
        if math.isfinite(error)
        else [str(objection)]
    )
    return [*lines, f"it stays within 0.1 {_span_text(regime)}"] if span else lines


def binding(regime: Candidate) -> list[Inequality]:
    """The inequalities worth showing. A coefficient that is always near 1 sets no condition."""
    found = [i for i in regime.inequalities if i.formula.exponents or not i.low < i.formula.log_factor < i.high]
    if len(found) <= _MOST_INEQUALITIES:
        return found
    small = [i for i in found if i.coefficient in regime.small]
    return small + [i for i in regime.failing if i.coefficient not in regime.small][:_MOST_FAILING]


def _inequality_row(regime: Candidate, inequality: Inequality) -> list[str]:
    row = [f"{inequality.coefficient}:", shorten(str(inequality), 200)]
    if inequality.margin is None:
        return row
    value = decimal_text(regime.scales.log_coefficients[inequality.coefficient], 3)
    return [*row, f"is {value}", "" if inequality.margin > 0 else f"fails by {-inequality.margin:.2f} decades"]
