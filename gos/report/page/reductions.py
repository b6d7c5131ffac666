"""The sections on a reduced model, its conditions, its phases and its regimes."""

from contextlib import suppress

from gos.dynamics.space.layout import has_fields
from gos.errors import GosError, listing
from gos.markup import Markup, joined, tag
from gos.model.description import Description
from gos.model.formats import toml_format
from gos.reduction.phases.cutting import Course
from gos.reduction.printing import names_gone, omission_lines
from gos.reduction.regimes.candidate import Candidate
from gos.reduction.regimes.printing import binding, shown_groups, standing
from gos.reduction.regimes.search import Findings
from gos.reduction.result import Result, size_of
from gos.reduction.validity import printing
from gos.reduction.validity.conditions import Criterion, Verdict
from gos.report import field_plots, phase_plot, run_plots, validity_plot
from gos.report.page import parts
from gos.report.page.conclusion import difference, what_is_neglected
from gos.report.page.models import beside, statements
from gos.report.page.parts import Section, amount, bullets, code, paragraph, picture, symbol, table, titled, typeset

REDUCED, CONDITIONS, PHASES = "Reduced model", "Conditions", "Phases"
REDUCED_FILE = "reduced.toml"

_MOST_NAMES, _MOST_REGIMES, _MOST_INEQUALITIES = 30, 6, 4
_LONGEST_INEQUALITY = 60  # characters
_LARGEST_SCALED = 60  # symbols in an equation; a longer one tells a reader nothing


def reduced_section(result: Result) -> Section:
    full, reduced = titled("Full", statements(result.original)), titled("Reduced", statements(result.model, result.law))
    blocks = [beside(full, reduced), paragraph(*_downloads(result.model))]
    blocks += titled("Assumed", bullets(map(str, result.assumptions)))
    blocks += titled("Dropped", bullets(code(str(term)) for term in result.dropped))
    blocks += titled("Conserved", bullets(code(law) for law in result.conserved))
    remarks = [*omission_lines(result), *names_gone(result, _MOST_NAMES)]
    blocks += [*map(paragraph, filter(None, remarks)), beside(_errors(result), _sizes(result))]
    with suppress(GosError):  # nothing in it may vary
        plot = field_plots.plot_field_reduction if has_fields(result.original) else run_plots.plot_reduction
        blocks.append(picture(plot(result), "The solutions of both models, at the model's own values."))
    return Section(REDUCED, blocks, names=result.original.declared)


def _downloads(model: Description) -> list[str]:
    model_file = parts.download(f"Save {REDUCED_FILE}", REDUCED_FILE, toml_format.dumps(model))
    try:
        from gos.export.sbml.writer import to_sbml  # needs an extra

        return [model_file, parts.download("Save as SBML", "reduced.xml", to_sbml(model))]
    except GosError:
        return [model_file]


def _errors(result: Result) -> list[Markup]:
    goal, errors = result.goal, sorted(result.errors_by_measure.items(), key=lambda entry: -entry[1])
    rows = ([code(key), amount(f"{error:.2g}"), difference(error)] for key, error in errors)
    meaning = f"Each is relative to the unknown's {goal.measure}, {result.span}. The tolerance is {goal.tolerance:g}."
    hardest = f" The error is largest at {result.hardest}." if result.hardest else ""
    return titled("Errors", table(rows, ["", "Squared error", "Its root"]), paragraph(meaning, hardest))


def _sizes(result: Result) -> list[Markup]:
    sizes = zip(
        ("Differential equations", "Parameters", "Terms"), *map(size_of, (result.original, result.model)), strict=True
    )
    return titled("Size", table(([kind, str(old), str(new)] for kind, old, new in sizes), ["", "Full", "Reduced"]))


def near_misses(result: Result) -> Markup:
    return bullets(map(str, result.near_misses.found))


def unreduced_section(result: Result) -> Section:
    """The phases show the solution of an ODE, so only a field needs a figure here."""
    blocks = [
        paragraph("No simpler model was found. The command gos regimes tells for which other values a term is small."),
        *map(paragraph, filter(None, omission_lines(result))),
    ]
    blocks += titled("Near misses", near_misses(result))
    if has_fields(result.original):
        blocks.append(picture(field_plots.plot_fields(result.full), "The solution of the full model."))
    return Section(REDUCED, blocks)


def nearest_section(nearest: Result) -> Section:
    warning = "At the model's own values, this one exceeds the tolerance. The conditions below tell where it does not."
    return Section("The nearest simplification", [paragraph(warning), *reduced_section(nearest).blocks])


def conditions_section(verdict: Verdict) -> Section:
    model, analysis = verdict.pair.model, verdict.analysis
    blocks = titled("The reduced model that a search found", bullets(code(each) for each in verdict.found_law))
    blocks += [paragraph(printing.heading_of(verdict), ":")] if verdict.criteria else []
    blocks.append(parts.formulas(_criterion(verdict, each) for each in verdict.criteria))
    blocks.append(paragraph(" ".join(printing.check_lines(verdict))))
    if verdict.time_scale and verdict.time_value:
        span = f"the limits are for a span of {verdict.horizon:.3g} slow times"
        value = f" = {printing.slow_time_text(verdict)}" + (f", and {span}." if analysis.span_scale else ".")
        blocks.append(paragraph("The slow time is ", typeset(verdict.time_scale), value))
    ranges = table([symbol(key), text] for key, text in printing.range_rows(verdict))
    blocks += titled("Measured ranges, each with the other parameters fixed", ranges)
    if verdict.equations and all(each.size <= _LARGEST_SCALED for each in verdict.equations):
        rows = (typeset(each, model, model.symbols.variables) for each in verdict.equations)
        levels = {key: joined(["from ", typeset(level)]) for key, level in analysis.levels.items()}
        scales = (
            [symbol(key), typeset(analysis.magnitudes.written(scale)), levels.get(key, "")]
            for key, scale in analysis.scales.items()
        )
        blocks.append(
            beside(
                titled("The full model on the slow scales", parts.formulas(rows)), titled("Those scales", table(scales))
            )
        )
    if verdict.criteria:
        caption = (
            "The error at samples of all parameters. Each limit is where the samples begin to exceed the tolerance."
        )
        blocks.append(picture(validity_plot.plot_verdict(verdict), caption))
    return Section(CONDITIONS, blocks, names=model.declared)


def _criterion(verdict: Verdict, criterion: Criterion) -> Markup:
    unit = printing.unit_of_formula(verdict, criterion.formula)
    named = [symbol(criterion.name), parts.sign("==")] if criterion.name else []
    bound = [typeset(criterion.formula), parts.sign("<="), amount(f"{criterion.limit:g}", unit)]
    remarks = (
        " That is the most that was tried." * (not criterion.is_reached),
        " Here it is ",
        amount(printing.value_text(criterion), unit),
        ", which is too much." if criterion.value > criterion.limit else ".",
        f" Then {'; '.join(criterion.reasons)}.",
    )
    return joined([*named, *bound, tag("div", *remarks)])


def phases_section(course: Course) -> Section:
    time, unit, count = course.full.system.time, course.full.time_unit.text, len(course.phases)
    found = f"The solution has {count} phases, each" if count > 1 else "The solution has one phase,"
    blocks = [paragraph(f"{found} with a model of its own that stays within {difference(course.tolerance)} there.")]
    if count > 1:
        blocks.append(paragraph("The subscript “start” marks a value at the beginning of the phase."))
    for position, (start, end, result, is_jump) in enumerate(course.phases, 1):
        title = f"{position}. From {time} = {start:.4g} to {end:.4g} {unit}".rstrip() + ", a jump" * is_jump
        error = difference(result.errors.largest("variation"))
        remarks = [*map(str, result.assumptions), *what_is_neglected(result), f"The difference is {error}."]
        if result.unneeded:
            remarks.append(f"Left out, as used up, at rest or not observed: {listing(result.unneeded, _MOST_NAMES)}.")
        blocks += titled(
            title, beside([statements(result.model, result.law, has_conditions=False)], [bullets(remarks)])
        )
    caption = "The solution, and below it each term's share of its equation. Vertical lines part the phases."
    return Section(
        PHASES, [*blocks, picture(phase_plot.plot_phases(course), caption)], names=course.full.model.declared
    )


def regimes_section(found: Findings) -> Section:
    """For a model that has no measured reduction to show."""
    meaning = "A regime is a range of values in which some terms are small on the scales of the others."
    groups = ([symbol(key), parts.sign("=="), parts.typeset_formula(each)] for key, each in shown_groups(found).items())
    blocks = [paragraph(meaning), *titled("The groups of these regimes", parts.formulas(map(joined, groups)))]
    blocks.append(bullets(map(_regime, found.candidates[:_MOST_REGIMES])))
    if (more := len(found.candidates) - _MOST_REGIMES) > 0:
        blocks.append(paragraph(f"The command lists {more} more."))
    return Section("Regimes", [*blocks, *titled("Notes", bullets(found.notes))])


def _regime(regime: Candidate) -> Markup:
    inequalities = list(dict.fromkeys(map(str, binding(regime))))
    short = [each for each in inequalities if len(each) <= _LONGEST_INEQUALITY][:_MOST_INEQUALITIES]
    shown = [part for each in short for part in (", ", code(each))][1:]
    more = f", and {len(inequalities) - len(short)} more that the command gives" * (len(inequalities) > len(short))
    terms, state = listing(regime.omission.terms(), 4), standing(regime)
    needs = [tag("div", "It needs ", *shown, more, ".")] if shown else []
    return joined([tag("b", "Small: "), code(terms), f"; {state}." * bool(state), *needs])
