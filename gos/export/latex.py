"""Models, reductions, conditions and phases as LaTeX, for the amsmath package."""

from collections.abc import Sequence
from contextlib import suppress

from gos.errors import GosError
from gos.export.statements import shown
from gos.model.description import Description
from gos.reduction.phases.cutting import Course
from gos.reduction.result import Result
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.printing import heading_of, unit_of_formula
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import Display, Part, latex_document
from gos.syntax.latex_text import latex_sentence
from gos.syntax.lettering import Role
from gos.syntax.notation import mark
from gos.syntax.printing import number_text
from gos.syntax.tree import Expr
from gos.syntax.typesetting import Typesetter

_typeset = Typesetter(LATEX)


def model_latex(model: Description) -> str:
    values = []
    for key, value in model.symbols.parameters.items():
        if value.number is not None and key in model.spec["parameters"]:
            sign = "-" if value.number < 0 else ""
            values.append(f"{mark(key)} &= {sign}{_typeset.amount(number_text(abs(value.number)), value.unit.text)}")
    return latex_document([_statements(model), Display("parameters", values)], model.declared)


def reduction_latex(result: Result) -> str:
    if result.model is result.original:
        summary = f"No term can be dropped within a squared error of {result.goal.tolerance:g}, {result.span}."
        return latex_document([latex_sentence(summary), _statements(result.model)], result.original.declared)
    error = max(result.errors_by_measure.values())
    sentences = [*map(str, result.assumptions), *(f"The term {term} is dropped." for term in result.dropped)]
    parts: list[Part] = [*map(latex_sentence, sentences), _statements(result.model, result.law)]
    parts.append(f"{latex_sentence(f'The squared error {result.span} is')} ${LATEX.number(f'{error:.2g}')}$.")
    with suppress(GosError):  # the text report tells why they could not be measured
        if result.premises and not result.omissions.cut_short:
            parts += _conditions(result.verdict)
    return latex_document(parts, result.original.declared)


def verdict_latex(verdict: Verdict) -> str:
    model, analysis = verdict.pair.model, verdict.analysis
    parts = _conditions(verdict)
    if equations := list(map(Typesetter(LATEX, hats=model.symbols.variables), verdict.equations)):
        scales = [
            f"{mark(key, Role.SCALE)} &= {_typeset(analysis.magnitudes.written(scale))}"
            for key, scale in analysis.scales.items()
        ]
        parts += [Display("the full model on the slow scales", equations, "gather"), Display("those scales", scales)]
    return latex_document(parts, model.declared)


def phases_latex(course: Course) -> str:
    time, unit = course.full.system.time, course.full.time_unit.text
    parts: list[Part] = []
    for position, phase in enumerate(course.phases, 1):
        start, end = LATEX.number(f"{phase.start:.4g}"), _typeset.amount(f"{phase.end:.4g}", unit)
        parts.append(rf"\paragraph{{Phase {position}}} For ${start} \le {mark(time)} \le {end}$:")
        parts += (latex_sentence(str(each)) for each in phase.result.assumptions)
        equations, definitions, *_ = shown(phase.result.model, phase.result.law)
        parts.append(Display("its model", [_typeset(each) for each in (*equations, *definitions)], "gather"))
    return latex_document(parts, course.full.model.declared)


def _statements(model: Description, law: Sequence[Expr] | None = None) -> Display:
    *others, stops = shown(model, law)
    typeset = Typesetter(LATEX, partial=len(model.symbols.independent) > 1)
    rows = [typeset(each) for some in others for each in some]
    rows += [rf"\text{{stop when }} {typeset(each)}" for each in stops]
    return Display("equations", rows, "gather")


def _conditions(verdict: Verdict) -> list[Part]:
    rows = []
    for each in verdict.criteria:
        named = f"{mark(each.name)} = " if each.name else ""
        limit = _typeset.amount(f"{each.limit:g}", unit_of_formula(verdict, each.formula))
        rows.append(rf"{named}{_typeset(each.formula)} &\le {limit}")
    if not rows:
        return ["No condition was found."]
    return [heading_of(verdict), Display("conditions", rows)]
