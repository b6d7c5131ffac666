"""The sections on a model as it was written, and on its scales."""

from collections.abc import Iterator, Sequence

from gos.exponents.formula import decimal_text
from gos.exponents.printing import Entry, verdict
from gos.export.statements import shown
from gos.markup import Markup, joined, tag
from gos.model.description import Description
from gos.model.mixups import mixups
from gos.report.page import parts
from gos.report.page.parts import MATHML, Section, amount, bullets, code, paragraph, symbol, table, titled, typeset
from gos.scaling.natural.form import NaturalModel
from gos.scaling.scaled_model import ScaledModel
from gos.syntax.lettering import Role
from gos.syntax.notation import JOINT, mark
from gos.syntax.printing import number_text
from gos.syntax.tree import Expr
from gos.units import Value

NATURAL_SCALING = "Natural scaling and groups"


def statements(model: Description, law: Sequence[Expr] | None = None, has_conditions: bool = True) -> Markup:
    equations, definitions, conditions, events, stops = shown(model, law)
    rows = [typeset(each, model) for each in (*equations, *definitions)]
    if has_conditions and conditions:
        rows.append(joined(tag("span", typeset(each, model), class_="condition") for each in conditions))
    rows += [typeset(each, model) for each in events]
    return parts.formulas([*rows, *(joined(["stop when ", typeset(each, model)]) for each in stops)])


def equations_section(model: Description) -> Section:
    symbols = model.symbols
    variables = ([symbol(key), parts.typeset_unit(unit.text)] for key, unit in symbols.variables.items())
    values = ([symbol(key), _given(value)] for key, value in symbols.parameters.items())
    columns = (
        titled("Parameters", table(values)),
        titled("Variables", table(variables) if symbols.has_units else Markup()),
    )
    blocks = [statements(model), beside(*columns), *titled("Measured inputs", bullets(_inputs(model)))]
    blocks += titled("Notes", bullets(model.notes)) + titled("Warnings", bullets(mixups(model.source)))
    return Section("Equations", blocks, names=model.declared)


def _given(value: Value) -> Markup:
    if value.number is None:
        return joined(["no value (", parts.typeset_unit(value.unit.text), ")"])
    sign = "-" if value.number < 0 else ""
    return amount(sign + number_text(abs(value.number)), value.unit.text)


def beside(*columns: Sequence[Markup]) -> Markup:
    """On a narrow screen they stand below one another."""
    return tag("div", *(tag("div", *column) for column in columns if column), class_="beside")


def _inputs(model: Description) -> Iterator[Markup]:
    for key, each in model.inputs.items():
        times, values = (
            f"{unit.show(numbers.min())} to {unit.show(numbers.max())}"
            for unit, numbers in ((each.time_unit, each.times), (each.unit, each.values))
        )
        table_text = f" has {len(each.times):,} values from {values}, at times from {times}"
        formula = typeset(model.source.definitions[key].args[0], model)
        meaning = f", with {each.interpolation} interpolation. It is written as "
        time = [", where ", symbol(each.time_name), " is the time in which it typically changes."]
        yield joined([symbol(key), table_text, meaning, formula, *time])


def scaling_section(scaled: ScaledModel) -> Section:
    model, found = scaled.model, scaled.entries
    typesetter, is_partial = scaled.typesetter(MATHML), len(model.symbols.independent) > 1
    rows = [parts.in_pieces(each, typesetter, is_partial) for each in scaled.shown_statements]
    blocks = [paragraph("A hat marks a variable that is measured in units of its scale."), parts.formulas(rows)]
    groups = titled("Groups", table([_defined(entry), _value(entry)] for entry in found["groups"]))
    scales = titled("Scales", table([_substitution(model, entry), _value(entry)] for entry in found["scales"]))
    blocks.append(beside(groups or titled("Groups", paragraph("No group is left.")), scales))
    is_natural = isinstance(scaled, NaturalModel)
    if not is_natural:
        blocks += _coefficients(scaled)
    notes = [note for note in scaled.notes if note not in model.notes]
    blocks += titled("Notes", bullets(notes))
    return Section(NATURAL_SCALING if is_natural else "Scaling", blocks, names=model.declared)


def _coefficients(scaled: ScaledModel) -> list[Markup]:
    rows = (
        [_defined(entry, Role.OWN), _value(entry), code(", ".join(map(str, scaled.placed_terms(entry.name)[:2])))]
        for entry in scaled.entries["coefficients"]
    )
    blocks = titled("Coefficients", table(rows))
    if scaled.has_values and scaled.system.names:
        spread = f"The largest coefficient is {decimal_text(scaled.log_variability, 3)} times the smallest."
        blocks.append(paragraph(spread, f" The regime {verdict(scaled.margin())}." if scaled.small else ""))
    return blocks


def _defined(entry: Entry, role: Role = Role.NAME) -> Markup:
    if entry.formula is None or (role is Role.NAME and str(entry.formula) == entry.name):
        return symbol(entry.name, role)
    return joined([symbol(entry.name, role), parts.sign("=="), parts.typeset_formula(entry.formula)])


def _value(entry: Entry) -> Markup:
    return Markup() if entry.log_value is None else amount(decimal_text(entry.log_value, 3), entry.unit)


def _substitution(model: Description, entry: Entry) -> Markup:
    level = model.levels.get(entry.name)
    start = [] if level is None else [typeset(level), parts.sign("+")]
    if entry.formula is None:
        product = parts.math(mark(entry.name, Role.SCALE), JOINT, mark(entry.name, has_hat=True))
    else:
        product = parts.typeset_formula(entry.formula, times_scaled=entry.name)
    return joined([symbol(entry.name), parts.sign("=="), *start, product])
