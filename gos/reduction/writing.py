"""Writes a draft as a model file, in the user's own names."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from gos.dynamics.balances import Start
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description
from gos.model.events import entry_of
from gos.reduction.draft import Draft
from gos.reduction.subject import Subject
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, name, names_in, walk


def with_an_unknown(draft: Draft, subject: Subject) -> Draft:
    """A model needs an unknown. Where formulas are all that is left, the first observed one is an equation again."""
    if draft.unknowns:
        return draft
    draft, unknown = draft.copy(), subject.observed[0].unknown
    formula, balance = draft.formulas.pop(unknown), subject.board.balances[unknown]
    start: Start = subject.board.starts[State(unknown)]
    if names_in(formula).isdisjoint(subject.model.symbols.variables):
        draft.equations[balance.position] = Expr(Kind.EQUATION, None, [balance.derivative, ZERO])
        draft.conditions[start.position] = Expr(Kind.EQUATION, None, [start.place, formula])
    else:
        draft.equations[balance.position] = Expr(Kind.EQUATION, None, [name(unknown), formula])
    return draft


def written(draft: Draft, subject: Subject) -> Description:
    model, draft = subject.model, with_an_unknown(draft, subject)
    symbols = model.symbols
    statements = draft.statements.map(algebra.cancel)
    formulas = {key: algebra.with_one_bar(draft.formulas[key]) for key in draft.units if key in draft.formulas}
    roots = [*(statement for _, statement in statements.each()), *formulas.values()]
    used = names_in(*roots)
    bodies = {node.value: node.args[0] for node in walk(*roots) if node.kind is Kind.DEFINED}
    definitions = {key: bodies[key] for key in (*model.source.definitions, *bodies) if key in bodies} | formulas
    units = {unknown: unit.text for unknown, unit in draft.unknowns.items()}
    keys: dict[str, Any] = {
        "name": f"{model.name}, reduced",
        "equations": list(map(symbols.text, statements.equations)),
        "conditions": list(map(symbols.text, statements.conditions)),
        "stop": list(map(symbols.text, statements.stops)),
        "events": [entry_of(event, symbols.text) for event in statements.events],
        "independent": model.spec["independent"],
        "unknowns": units if symbols.has_units else list(units),
        "parameters": {key: value for key, value in symbols.parameters.items() if key in used},
        "definitions": {key: symbols.text(body) for key, body in definitions.items()},
        "outputs": {key: unit for key, unit in (model.outputs | draft.units).items() if key in definitions},
    }
    return Description(keys)


def finished(reduced: Description, full: Description, notes: Sequence[str]) -> Description:
    """With these notes, and with those of the full model's shifts, scales and groups that still make sense."""
    reduced = Description(reduced.spec | {"notes": [*full.notes, *notes]})
    for table in ("shifts", "scales", "groups"):
        for key, entry in full.spec[table].items():
            with suppress(GosError):
                reduced = reduced.changed(**{table: reduced.spec[table] | {key: entry}})
    return reduced
