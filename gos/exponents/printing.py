"""A system or a scaling as text and as LaTeX."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from gos.errors import shorten
from gos.exponents.formula import Formula, as_powers, decimal_text
from gos.exponents.scales import Scales
from gos.exponents.system import PowerSystem
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import Display
from gos.syntax.lettering import Role
from gos.syntax.notation import mark
from gos.syntax.tree import Expr
from gos.syntax.typesetting import Typesetter
from gos.tables import bullets, section

_LONGEST_FORMULA = 400  # characters of text; JSON and LaTeX hold the whole


class Entry(NamedTuple):
    name: str
    formula: Formula | None
    log_value: float | None
    unit: str = ""


def entries(scaling: Scales, every_group: bool = False) -> dict[str, list[Entry]]:
    """The groups, scales and coefficients, with whichever of formula and value is known."""
    system, formulas, numbers = scaling.system, scaling.has_formulas, scaling.has_values

    def listed(names: Iterable[str], formula: Mapping[str, Formula], log: Mapping[str, float]) -> list[Entry]:
        return [Entry(name, formula.get(name), log.get(name)) for name in names]

    groups = (scaling.groups if every_group else scaling.shown_groups) if formulas else {}
    scales = listed(
        system.scales, scaling.scale_formulas if formulas else {}, scaling.log_declared_scales if numbers else {}
    )
    return {
        "groups": listed(groups, groups, {n: g.log_value(system.log_values) for n, g in groups.items() if numbers}),
        "scales": [entry._replace(unit=system.scales[entry.name].for_differences().text) for entry in scales],
        "coefficients": listed(
            system.names, scaling.coefficient_formulas if formulas else {}, scaling.log_coefficients if numbers else {}
        ),
    }


def scaling_text(scaling: Scales, preamble: Sequence[str] = (), meanings: Mapping[str, str] | None = None) -> str:
    lines = [scaling.title, *preamble, *section("Parameters", parameter_rows(scaling.system))]
    for title, listed in entries(scaling).items():
        remarks = {"coefficients": meanings or {}, "groups": scaling.group_remarks if listed else {}}.get(title, {})
        lines += section(title.capitalize(), ([*cells(entry), remarks.get(entry.name, "")] for entry in listed))
    if scaling.has_values and scaling.system.names:
        lines += ["", f"Variability (largest over smallest coefficient): {decimal_text(scaling.log_variability)}"]
        if scaling.small:
            lines.append(f"The regime {verdict(scaling.margin())}.")
    return "\n".join([*lines, *bullets("Notes", scaling.notes)])


def system_text(system: PowerSystem) -> str:
    counts = f"{len(system.names)} coefficients, {len(system.scales)} scales, {len(system.parameters)} parameters"
    coefficients = ([name, "=", str(system.coefficients.get(name, "a function"))] for name in system.names)
    return "\n".join(
        [
            f"System: {counts}",
            *section("Scales", ([name, unit.text] for name, unit in system.scales.items())),
            *section("Parameters", ([name, value.text] for name, value in system.parameters.items())),
            *section("Coefficients", coefficients),
        ]
    )


def scale_texts(scaling: Scales) -> list[str]:
    units = scaling.system.scales
    return [
        f"{scaling.measured(name)} ~ {decimal_text(log, 3)} {units[name].for_differences().text}".strip()
        for name, log in scaling.log_declared_scales.items()
    ]


def verdict(margin: float) -> str:
    return f"{'holds' if margin > 0 else 'fails'} by {abs(margin):.2f} decades"


def parameter_rows(system: PowerSystem) -> Iterable[list[str]]:
    for name, value in (system.declared | system.parameters).items():
        if value.number is None:
            yield [name, f"  {value.unit.text}", "(no value)"]
        elif name in system.derived:
            yield [name, f"= {value.unit.show(float(value.number))}", "(derived)"]
        else:
            yield [name, f"= {value.text}", value.conversion and f"= {value.conversion}"]


def cells(entry: Entry) -> list[str]:
    cells = [entry.name]
    if entry.formula is not None:
        cells.append(shorten(f"= {entry.formula}", _LONGEST_FORMULA))
    if entry.log_value is not None:
        cells.append(f"= {decimal_text(entry.log_value)} {entry.unit}")
    return cells


def scaling_displays(scaling: Scales) -> list[Display]:
    symbols: dict[str, Callable[[str], str]] = {
        "groups": mark,
        "scales": lambda key: mark(key, Role.SCALE),
        "coefficients": Typesetter(LATEX).coefficient,
    }
    return [
        Display(title, [latex_row(symbols[title](entry.name), entry) for entry in listed])
        for title, listed in entries(scaling).items()
    ]


def latex_row(symbol: str, entry: Entry, layout: Callable[[Formula], Expr] = as_powers) -> str:
    typeset = Typesetter(LATEX)
    sides = [] if entry.formula is None else [typeset(layout(entry.formula))]
    if entry.log_value is not None:
        sides.append(typeset.amount(decimal_text(entry.log_value), entry.unit))
    return f"{symbol} &= {' = '.join(sides)}"
