"""The report of a reduction."""

import math
import time
from contextlib import suppress

from gos import deadline
from gos.errors import GosError, listing, shorten
from gos.model.description import Description
from gos.reduction.result import Result, size_of
from gos.reduction.search import CutShort
from gos.reduction.validity.conditions import Verdict
from gos.reduction.validity.printing import condition_lines
from gos.tables import bullets, section, table

# What keeps a brief report to about two screens.
_MOST_ROWS, _MOST_MODEL_ROWS, _MOST_ERRORS, _MOST_NAMES, _WIDEST = 5, 14, 5, 12, 160
_SECONDS_FOR_CONDITIONS = 30


def reduction_text(result: Result, is_brief: bool) -> str:
    original, model, goal = result.original, result.model, result.goal
    most, most_names, width = (_MOST_ROWS, _MOST_NAMES, _WIDEST) if is_brief else (None, 10**6, 10**6)

    def some(title: str, lines: list[str], rows: int | None = most) -> list[str]:
        return bullets(title, (shorten(line, width) for line in lines), rows)

    remarks = some("Zero already", [listing(result.zero)] if result.zero else []) + omission_lines(result)
    with suppress(KeyboardInterrupt):  # the model is worth printing without them
        found, is_complete = result.near_misses
        remarks += bullets(
            "Near misses", [*map(str, found), *["There was no time to look for all."] * (not is_complete)]
        )
    if model is original:
        summary = f"no term can be dropped within a tolerance of {goal.tolerance:g}, {result.span}."
        return "\n".join(
            [
                f"{model.name}: {'no reduction was found.' if any(result.omissions) else summary}",
                *remarks,
                *_nearest(result, is_brief),
            ]
        )
    sizes = zip(("differential equations", "parameters", "terms"), size_of(original), size_of(model), strict=True)
    law = list(map(model.symbols.text, result.law))
    lines = [
        f"{original.name}: reduced {result.span}",
        *table([kind, f"{old} -> {new}"] for kind, old, new in sizes),
        *some("Conserved", list(result.conserved)),
        *some("Assumed", list(map(str, result.assumptions))),
        *some("Dropped", list(map(str, result.dropped))),
        *some("Reduced model", model_lines(model, law), most and _MOST_MODEL_ROWS),
        *_error_lines(result, most and _MOST_ERRORS),
        *remarks,
        *names_gone(result, most_names),
        *_conditions(result, is_brief),
    ]
    if is_brief and any(line.endswith((" more", "...")) for line in lines):
        lines += ["", "To see everything, use --all, or to_text(in_full=True)."]
    return "\n".join(lines)


def _error_lines(result: Result, most: int | None) -> list[str]:
    goal, errors = result.goal, list(result.errors_by_measure.items())
    if most and len(errors) > most + 1:
        errors.sort(key=lambda entry: -entry[1])
    title = f"Squared error, relative to each unknown's {goal.measure} (tolerance {goal.tolerance:g})"
    lines = section(title, ([unknown, f"{error:.2g}"] for unknown, error in errors), most)
    return [*lines, f"  The error is largest at {result.hardest}."] if result.hardest else lines


def cut_short_text(reason: CutShort) -> str:
    return f"The search ended early because {reason.value}, so a smaller model may exist."


def omission_lines(result: Result) -> list[str]:
    (cut_short, untried), lines = result.omissions, []
    if cut_short:
        lines += ["", cut_short_text(cut_short)]
    for reason, count in untried.items():
        moves = f"{count} simplifications" if count > 1 else "One simplification"
        lines += ["", f"{moves} could not be tried, so a smaller model may exist. In the trial, {reason}."]
    return lines


def names_gone(result: Result, most: int) -> list[str]:
    before, unneeded = result.original.symbols, result.unneeded
    lists = {
        "Parameters no longer used": [key for key in before.parameters if key not in result.model.symbols.parameters],
        "Not observed, so their errors may be large": [
            key for key in before.unknowns if key not in unneeded and key not in result.errors_by_measure
        ],
        "Unknowns no longer needed": unneeded,
    }
    lines = [f"{title}: {listing(names, most)}" for title, names in lists.items() if names]
    return ["", *lines] if lines else []


def _nearest(result: Result, is_brief: bool) -> list[str]:
    with suppress(KeyboardInterrupt):
        if nearest := result.nearest:
            law = model_lines(nearest.model, list(map(nearest.model.symbols.text, nearest.law)))
            return [*bullets("The first of those would give", law), *_conditions(nearest, is_brief)]
    return []


def _conditions(result: Result, is_brief: bool) -> list[str]:
    if not result.premises or result.omissions.cut_short:
        return []
    try:
        with deadline.until(time.monotonic() + _SECONDS_FOR_CONDITIONS if is_brief else math.inf):
            return condition_lines(result.verdict, is_brief)
    except deadline.OutOfTimeError:
        return ["", f"Its conditions take over {_SECONDS_FOR_CONDITIONS} s to measure. To wait for them, use --all."]
    except GosError as error:
        return ["", f"The conditions under which it holds could not be measured, because {error}."]
    except KeyboardInterrupt:
        return ["", "The measurement of the conditions under which it holds was interrupted."]


def verdict_or_reason(result: Result, seconds: float = _SECONDS_FOR_CONDITIONS) -> Verdict | str:
    """The conditions with their ranges measured, or why there are none."""
    if not result.premises:
        return "nothing is approximated"
    try:
        with deadline.until(time.monotonic() + seconds):
            _ = result.verdict.main_ranges
    except deadline.OutOfTimeError:
        return f"the conditions take over {seconds:g} s to measure"
    except GosError as error:
        return str(error)
    return result.verdict


def model_lines(model: Description, law: list[str], conditions: bool = True) -> list[str]:
    return [
        *law,
        *(f"{key} = {body}" for key, body in model.spec["definitions"].items()),
        *(model.spec["conditions"] if conditions else []),
        *map(model.symbols.text, model.source.statements.events),
        *(f"stop when {stop}" for stop in model.spec["stop"]),
    ]
