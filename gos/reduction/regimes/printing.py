"""Regimes as text and as LaTeX."""

import math

from gos.errors import listing, shorten
from gos.exponents.formula import Formula, decimal_text
from gos.exponents.printing import latex_block, scale_texts, verdict
from gos.model.statements import CONDITIONS, EQUATIONS, EVENTS
from gos.reduction.regimes.candidate import Candidate, Inequality
from gos.reduction.regimes.ranges import ParameterRanges
from gos.reduction.regimes.search import Findings
from gos.syntax.printing import escape_latex
from gos.tables import bullets, section

_MOST_INEQUALITIES, _MOST_FAILING = 20, 8
# What keeps the default report to about two screens.
_LINES_OF_DETAIL, _ROWS_OF_A_SECTION, _ONE_LINE_REGIMES = 60, 8, 16


def findings_text(found: Findings, in_full: int | None) -> str:
    """The first `in_full` regimes in detail, and a line for each of the others. Without a count it is kept short."""
    regimes, is_brief = found.candidates, in_full is None
    most_rows = _ROWS_OF_A_SECTION if is_brief else None
    groups = [
        [group, shorten(f"= {formula}", 100 if is_brief else 10**6)] for group, formula in _shown_groups(found).items()
    ]
    lines = [found.usual.titled(_tally(regimes)), *found.advice, *section("Groups", groups, most_rows)]
    details: list[str] = []
    shown = 0
    for regime in regimes[:in_full]:
        text = ["", *f"{shown + 1}. {regime_text(regime, most_rows)}".splitlines()]
        is_too_long = details and len(details) + len(text) > _LINES_OF_DETAIL
        if is_brief and (regime.holds is False or regime.confirmed is False or is_too_long):
            break
        details += text
        shown += 1
    others = [
        [f"{rank}.", shorten(listing(regime.omission.terms() or regime.small, 1), 44), _headline(regime, 2)]
        for rank, regime in enumerate(regimes[shown:], shown + 1)
    ]
    lines += [*details, *section("Others" if shown else "Regimes", others, _ONE_LINE_REGIMES if is_brief else None)]
    if is_brief and others:
        lines.append("  To see these in full, use --all, or print one of them in Python.")
    return "\n".join([*lines, *bullets("Notes", found.notes, most_rows)])


def _shown_groups(found: Findings) -> dict[str, Formula]:
    """Every coefficient of every regime is made of the usual scaling's, so it needs no other groups."""
    return found.usual.shown_groups if found.usual.has_formulas else {}


def _tally(regimes: list[Candidate]) -> str:
    holding = f"{sum(bool(regime.holds) for regime in regimes)} of {len(regimes)} regimes hold"
    if any(regime.can_be_tried for regime in regimes):
        return f"{holding}, and a trajectory confirms {sum(bool(regime.confirmed) for regime in regimes)}"
    return f"{holding}; all are unchecked, since no trajectory can be computed" if regimes else holding


def regime_latex(regime: Candidate) -> list[str]:
    lines = [rf"\paragraph{{{escape_latex(_headline(regime))}}}"]
    if regime.omission.loss:
        lines.append(escape_latex(f"Here {regime.omission.loss}."))
    lines += latex_block("reduced model", regime.omission.latex_rows(), "gather*")
    return lines + latex_block("when", [inequality.to_latex() for inequality in regime.inequalities], "gather*")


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
    lines += section("When", (_inequality_row(regime, inequality) for inequality in _binding(regime)), most_rows)
    if scales.limited:
        lines.append(f"  These terms are negligible only over a limited range of {listing(scales.limited)}.")
    if regime.margin is not None:
        free = [f"The scale of {name} is free, so only the ratios of these count." for name in scales.free_scales[:1]]
        lines += bullets("On the scales", [listing(scale_texts(scales), 8), *free])
        lines += section("Holds for, with the other parameters fixed", ParameterRanges(regime).rows(), most_rows)
    return "\n".join([_headline(regime), *("  " + line for line in lines if line)])


def _headline(regime: Candidate, most_names: int = 12) -> str:
    state = "depends on values that are missing" if regime.margin is None else verdict(regime.margin)
    if regime.omission.loss:
        state += " (singular)"
    if regime.omission.trivial:
        state += " (trivial)"
    if regime.confirmed:
        state += f", confirmed {_span_text(regime)} with an error of {regime.evidence.error:.2g}"
    elif regime.holds:
        state += ", unchecked" if regime.confirmed is None else f", but is refuted: {regime.evidence.objection}"
    return f"{listing(regime.small, most_names)} small: {state}"


def _span_text(regime: Candidate) -> str:
    unit = next(iter(regime.scales.system.scales.values())).for_differences()
    return f"for {'at least ' * regime.evidence.is_open_ended}{regime.evidence.span:.3g} {unit.text}".rstrip()


def _evidence_lines(regime: Candidate) -> list[str]:
    error, span, _, objection = regime.evidence
    if error is None and regime.can_be_tried and regime.holds:
        return ["gos could not integrate the reduced model, as happens if it no longer determines every unknown"]
    if error is None or regime.confirmed:
        return []
    lines = [f"the squared error over one time scale is {error:.2g}"] if math.isfinite(error) else [str(objection)]
    return [*lines, f"it stays within 0.1 {_span_text(regime)}"] if span else lines


def _binding(regime: Candidate) -> list[Inequality]:
    """The inequalities worth showing. A coefficient that is always near 1 sets no condition."""
    binding = [i for i in regime.inequalities if i.formula.exponents or not i.low < i.formula.log_factor < i.high]
    if len(binding) <= _MOST_INEQUALITIES:
        return binding
    small = [i for i in binding if i.coefficient in regime.small]
    return small + [i for i in regime.failing if i.coefficient not in regime.small][:_MOST_FAILING]


def _inequality_row(regime: Candidate, inequality: Inequality) -> list[str]:
    row = [f"{inequality.coefficient}:", shorten(str(inequality), 200)]
    if inequality.margin is None:
        return row
    value = decimal_text(regime.scales.log_coefficients[inequality.coefficient], 3)
    return [*row, f"is {value}", "" if inequality.margin > 0 else f"fails by {-inequality.margin:.2f} decades"]
