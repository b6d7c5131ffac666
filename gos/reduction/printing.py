"""The report of a reduction."""

from gos.errors import listing
from gos.model.description import Description
from gos.reduction.result import Result, size_of
from gos.tables import bullets, section, table


def reduction_text(result: Result) -> str:
    original, model, goal, errors = result.original, result.model, result.goal, result.errors_by_measure
    remarks = bullets("Zero already", [listing(result.zero)] if result.zero else [])
    cut_short, untried = result.omissions
    if cut_short:
        remarks += ["", f"The search ended early because {cut_short.value}, so a smaller model may exist."]
    for reason, count in untried.items():
        moves = f"{count} simplifications" if count > 1 else "One simplification"
        remarks += ["", f"{moves} could not be tried, so a smaller model may exist. In the trial, {reason}."]
    if model is original:
        summary = f"no term can be dropped within a tolerance of {goal.tolerance:g}, {result.span}."
        return "\n".join([f"{model.name}: {'no reduction was found.' if any(result.omissions) else summary}", *remarks])
    sizes = zip(("differential equations", "parameters", "terms"), size_of(original), size_of(model), strict=True)
    lines = [
        f"{original.name}: reduced {result.span}",
        *table([kind, f"{old} -> {new}"] for kind, old, new in sizes),
        *bullets("Conserved", result.conserved),
        *bullets("Assumed", result.assumptions),
        *bullets("Dropped", result.dropped),
        *bullets("Reduced model", model_lines(model)),
        *section(
            f"Squared error, relative to each unknown's {goal.measure} (tolerance {goal.tolerance:g})",
            ([unknown, f"{error:.2g}"] for unknown, error in errors.items()),
        ),
        *([f"  The error is largest at {result.hardest}."] if result.hardest else []),
        *remarks,
    ]
    if unused := [name for name in original.symbols.parameters if name not in model.symbols.parameters]:
        lines += ["", f"Parameters no longer used: {listing(unused, 100)}"]
    unneeded = result.unneeded
    if unchecked := [name for name in original.symbols.unknowns if name not in unneeded and name not in errors]:
        lines += ["", f"Not observed, so their errors may be large: {listing(unchecked, 100)}"]
    if unneeded:
        lines += ["", f"Unknowns no longer needed: {listing(unneeded, 100)}"]
    return "\n".join(lines)


def model_lines(model: Description, conditions: bool = True) -> list[str]:
    """A model's equations, definitions, conditions, events and stops, as lines of a report."""
    return [
        *model.spec["equations"],
        *(f"{key} = {body}" for key, body in model.spec["definitions"].items()),
        *(model.spec["conditions"] if conditions else []),
        *map(model.symbols.text, model.source.statements.events),
        *(f"stop when {stop}" for stop in model.spec["stop"]),
    ]
