"""Results as Jupyter shows them."""

from gos.reduction.printing import verdict_or_reason
from gos.reduction.result import Result
from gos.report.page import conclusion, reductions
from gos.report.page.frame import for_a_notebook
from gos.report.page.parts import Section, left_out


def reduction_html(result: Result) -> str:
    if result.model is result.original:
        sections = [conclusion.conclusion_section(conclusion.of_no_reduction(result))]
    else:
        found = verdict_or_reason(result)
        verdict = None if isinstance(found, str) else found
        sections = [
            conclusion.conclusion_section(conclusion.of_a_reduction(result, verdict)),
            reductions.reduced_section(result),
            left_out(reductions.CONDITIONS, found) if isinstance(found, str) else reductions.conditions_section(found),
        ]
    if misses := reductions.near_misses(result):
        sections.append(Section("Near misses", [misses]))
    return for_a_notebook(result.original.name, sections)
