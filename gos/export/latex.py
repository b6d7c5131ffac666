"""Models, reductions, conditions and phases as LaTeX, for the amsmath package."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from gos.errors import GosError
from gos.exponents.printing import latex_block
from gos.export.statements import shown
from gos.model.description import Description
from gos.reduction.phases.cutting import Course
from gos.reduction.result import Result
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.printing import heading_of, unit_of_formula
from gos.syntax.latex import escape_latex, latex_name, latex_number, to_latex
from gos.syntax.printing import number_text
from gos.syntax.tree import Expr


def model_latex(model: Description) -> str:
    values = [
        f"{latex_name(key)} &= {'-' * (value.number < 0)}{_amount(number_text(abs(value.number)), value.unit.text)}"
        for key, value in model.symbols.parameters.items()
        if value.number is not None and key in model.spec["parameters"]
    ]
    return "\n".join([*_statements(model), *latex_block("parameters", values)])


def reduction_latex(result: Result) -> str:
    if result.model is result.original:
        summary = f"No term can be dropped within a squared error of {result.goal.tolerance:g}, {result.span}."
        return "\n".join([escape_latex(summary), *_statements(result.model)])
    error = max(result.errors_by_measure.values())
    lines = _sentences([*result.assumptions, *(f"The term {term} is dropped." for term in result.dropped)])
    lines += _statements(result.model, result.law)
    lines.append(f"{escape_latex(f'The squared error {result.span} is')} ${_amount(f'{error:.2g}')}$.")
    with suppress(GosError):  # the text report tells why they could not be measured
        if result.premises and not result.omissions.cut_short:
            lines += _conditions(result.verdict)
    return "\n".join(lines)


def verdict_latex(verdict: Verdict) -> str:
    model, analysis = verdict.pair.model, verdict.analysis
    equations = [to_latex(each, hats=model.symbols.variables) for each in verdict.equations]
    scales = [
        rf"\theta_{{{latex_name(key)}}} &= {to_latex(analysis.magnitudes.written(scale))}"
        for key, scale in analysis.scales.items()
    ]
    blocks = latex_block("the full model on the slow scales", equations, "gather")
    return "\n".join([*_conditions(verdict), *blocks, *latex_block("those scales", scales if equations else [])])


def phases_latex(course: Course) -> str:
    time, unit, lines = course.full.system.time, course.full.time_unit.text, []
    for position, phase in enumerate(course.phases, 1):
        start, end = _amount(f"{phase.start:.4g}"), _amount(f"{phase.end:.4g}", unit)
        lines.append(rf"\paragraph{{Phase {position}}} For ${start} \le {latex_name(time)} \le {end}$:")
        lines += _sentences(phase.result.assumptions)
        equations, definitions, *_ = shown(phase.result.model, phase.result.law)
        lines += latex_block("its model", [to_latex(each) for each in (*equations, *definitions)], "gather")
    return "\n".join(lines)


def _statements(model: Description, law: Sequence[Expr] | None = None) -> list[str]:
    *others, stops = shown(model, law)
    partial = len(model.symbols.independent) > 1
    rows = [to_latex(each, partial) for some in others for each in some]
    rows += [rf"\text{{stop when }} {to_latex(each, partial)}" for each in stops]
    return latex_block("equations", rows, "gather")


def _conditions(verdict: Verdict) -> list[str]:
    rows = []
    for each in verdict.criteria:
        named = f"{latex_name(each.name)} = " if each.name else ""
        limit = _amount(f"{each.limit:g}", unit_of_formula(verdict, each.formula))
        rows.append(rf"{named}{to_latex(each.formula)} &\le {limit}")
    if not rows:
        return ["No condition was found."]
    return [heading_of(verdict), *latex_block("conditions", rows)]


def _sentences(texts: Iterable[str]) -> list[str]:
    return list(map(escape_latex, texts))


def _amount(number: str, unit: str = "") -> str:
    return latex_number(number) + (rf"\ \text{{{escape_latex(unit)}}}" if unit else "")
