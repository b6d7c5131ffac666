"""Regimes as text and as LaTeX."""

from gos.asymptotics.candidate import Candidate, Inequality
from gos.asymptotics.ranges import ParameterRanges
from gos.asymptotics.search import Findings
from gos.errors import listing, shorten
from gos.model.statements import CONDITIONS, EQUATIONS, EVENTS
from gos.scaling.formula import decimal_text
from gos.scaling.printing import latex_block, verdict
from gos.syntax.printing import escape_latex
from gos.tables import bullets, section

_MOST_INEQUALITIES, _MOST_FAILING = 20, 8


def findings_text(found: Findings, in_full: int) -> str:
    """The first `in_full` regimes in detail, and a line for each of the others."""
    regimes = found.candidates
    holding = [regime for regime in regimes if regime.holds]
    lines = [found.usual.titled(f"{len(holding)} of {len(regimes)} regimes hold")]
    lines += section("Groups", ([group, f"= {formula}"] for group, formula in found.usual.groups.items()))
    for rank, regime in enumerate(regimes[:in_full], 1):
        lines += ["", f"{rank}. {regime_text(regime)}"]
    others = [
        [f"{rank}.", _headline(regime), shorten(listing(regime.omission.terms(), 2), 70)]
        for rank, regime in enumerate(regimes[in_full:], in_full + 1)
    ]
    return "\n".join([*lines, *section("Others", others), *bullets("Notes", found.notes)])


def regime_latex(regime: Candidate) -> list[str]:
    lines = [rf"\paragraph{{{escape_latex(_headline(regime))}}}"]
    if regime.omission.loss:
        lines.append(escape_latex(f"Here {regime.omission.loss}."))
    lines += latex_block("reduced model", regime.omission.latex_rows(), "gather*")
    return lines + latex_block("when", [inequality.to_latex() for inequality in regime.inequalities], "gather*")


def regime_text(regime: Candidate) -> str:
    omission, scales = regime.omission, regime.scales
    changed = [text for part in (EQUATIONS, CONDITIONS, EVENTS) for text in omission.texts(part, only_changed=True)]
    lines = bullets("Drop", (shorten(term, 200) for term in omission.terms()))
    lines += bullets("Reduced", (shorten(text, 400) for text in changed))
    if omission.loss:
        lines += bullets("Singular", [str(omission.loss)])
    if omission.trivial:
        lines += bullets("Trivial", ["nothing drives the reduced model, so its solution is zero"])
    lines += section("When", (_inequality_row(regime, inequality) for inequality in _binding(regime)))
    if scales.limited:
        lines.append(f"  These terms are negligible only over a limited range of {listing(scales.limited)}.")
    if regime.margin is not None:
        lines += bullets("On the scales", [listing(_scale_texts(regime), 8)])
        lines += section("Holds for, with the other parameters fixed", ParameterRanges(regime).rows())
    return "\n".join([_headline(regime), *("  " + line for line in lines if line)])


def _headline(regime: Candidate) -> str:
    state = "depends on values that are missing" if regime.margin is None else verdict(regime.margin)
    if regime.omission.loss:
        state += " (singular)"
    if regime.omission.trivial:
        state += " (trivial)"
    return f"{listing(regime.small)} small: {state}"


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


def _scale_texts(regime: Candidate) -> list[str]:
    """A regime speaks of these sizes only: over other spans, other terms may matter."""
    units = regime.scales.system.scales
    return [
        f"{name} ~ {decimal_text(log, 3)} {units[name].for_differences().text}".strip()
        for name, log in regime.scales.log_declared_scales.items()
    ]
