"""Writes a draft as a model file, in the user's own names."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from gos.dynamics.balances import Start
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.outputs import definition_units
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description, fresh_name, guess_name
from gos.model.events import entry_of
from gos.model.inputs import with_inputs
from gos.model.statements import as_defined_in
from gos.reduction.draft import Draft
from gos.reduction.subject import Subject
from gos.scaling.scalable import checked
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, name, names_in, walk
from gos.units import Value


def with_an_unknown(draft: Draft, subject: Subject) -> Draft:
    """A model needs an unknown. Where formulas are all that is left, the first observed one is an equation again."""
    if draft.unknowns:
        return draft
    draft, unknown = draft.copy(), subject.needed_unknowns[0]
    formula, balance = draft.formulas.pop(unknown), subject.breakdown.balances[unknown]
    start: Start = subject.breakdown.starts[State(unknown)]
    if names_in(formula).isdisjoint(subject.model.symbols.variables):
        draft.equations[balance.position] = Expr(Kind.EQUATION, None, [balance.derivative, ZERO])
        draft.conditions[start.position] = Expr(Kind.EQUATION, None, [start.place, formula])
    else:
        draft.equations[balance.position] = Expr(Kind.EQUATION, None, [name(unknown), formula])
    return draft


def definitions_in(draft: Draft, subject: Subject) -> dict[str, Expr]:
    """The observed definitions, with what the moves have made of them and of their parts in the equations."""
    if not subject.observed_definitions:
        return {}
    roots = [*(statement for _, statement in draft.statements.each()), *draft.formulas.values()]
    definitions = subject.model.source.definitions
    return as_defined_in(roots, {key: definitions[key] for key in subject.observed_definitions})


def written(draft: Draft, subject: Subject) -> Description:
    model, draft = subject.model, with_an_unknown(draft, subject)
    symbols = model.symbols
    statements = draft.statements.map(algebra.with_divisors_together)
    formulas = {key: algebra.with_one_bar(draft.formulas[key]) for key in draft.units if key in draft.formulas}
    roots = [*(statement for _, statement in statements.each()), *formulas.values()]
    roots += definitions_in(draft, subject).values()
    used = names_in(*roots)
    bodies = {node.value: node.args[0] for node in walk(*roots) if node.kind is Kind.DEFINED}
    definitions = {key: bodies[key] for key in (*model.source.definitions, *bodies) if key in bodies} | formulas
    units = {unknown: unit.text for unknown, unit in draft.unknowns.items()}
    shown = {key: definition_units(model)[key] for key in subject.observed_definitions}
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
        "outputs": {key: unit for key, unit in (shown | model.outputs | draft.units).items() if key in definitions},
    }
    return Description(with_inputs(keys, model.inputs, {node.value for node in walk(*roots)}))


def with_conditions(reduced: Description, subject: Subject, conditions: Iterable[Expr]) -> Description:
    """A reduced model with these conditions of the full one too, and with what they read."""
    full, conditions = subject.model, [subject.breakdown.plain(condition) for condition in conditions]
    written_out = [algebra.written_out(c) for c in conditions]
    parameters = {key: value for key, value in full.symbols.parameters.items() if key in names_in(*conditions)}
    keys = {
        "conditions": [*reduced.spec["conditions"], *map(full.symbols.text, written_out)],
        "parameters": reduced.symbols.parameters | parameters,
    }
    return Description(reduced.spec | keys)


def with_guesses(reduced: Description, roots: Mapping[str, float]) -> Description:
    """A reduced model with a first guess for each of these algebraic unknowns. The roots are in SI."""
    if not all(map(math.isfinite, roots.values())):
        raise GosError("its algebraic equations have no solution at the start")
    parameters, conditions = dict(reduced.symbols.parameters), list(reduced.spec["conditions"])
    start = reduced.symbols.text(dynamics_of(reduced).start)
    for unknown, root in roots.items():
        key, unit = fresh_name(guess_name(unknown), reduced.declared), reduced.symbols.unknowns[unknown]
        parameters[key] = Value(Fraction(f"{unit.from_si(root):.9g}"), unit)
        conditions.append(f"{unknown}({start}) = {key}")
    return Description(reduced.spec | {"parameters": parameters, "conditions": conditions})


def with_floors(reduced: Description, names: Collection[str]) -> Description:
    """A reduced model in which those of the names that are definitions cannot fall below zero."""
    definitions = {
        key: f"max({body}, 0)" if key in names else body for key, body in reduced.spec["definitions"].items()
    }
    return Description(reduced.spec | {"definitions": definitions})


def _with_outputs(reduced: Description, full: Description) -> Description:
    """With each output of the full model that can still be computed, and what only the outputs read."""
    variables = {*reduced.symbols.variables, *reduced.source.definitions}
    wanted = [
        key
        for key in full.spec["outputs"]
        if key not in reduced.declared
        and names_in(full.source.definitions[key]) & full.symbols.variables.keys() <= variables
    ]
    with suppress(GosError):
        return _with_definitions(reduced, full, wanted) if wanted else reduced
    for key in wanted:  # one of them takes a field that has become uniform at a place, for example
        with suppress(GosError):
            reduced = _with_definitions(reduced, full, [key])
    return reduced


def _with_definitions(reduced: Description, full: Description, outputs: Sequence[str]) -> Description:
    roots = [full.source.definitions[key] for key in outputs]
    nodes, read = list(walk(*roots)), names_in(*roots)
    bodies = {node.value: node.args[0] for node in nodes if node.kind is Kind.DEFINED}
    definitions = {key: full.symbols.text(body) for key, body in bodies.items() if key not in reduced.declared}
    parameters = {key: value for key, value in full.symbols.parameters.items() if key in read}
    keys = reduced.spec | {
        "parameters": reduced.symbols.parameters | parameters,
        "definitions": reduced.spec["definitions"] | definitions,
        "outputs": reduced.spec["outputs"] | {key: full.outputs[key] for key in outputs},
    }
    called = {*(node.value for node in nodes), *(each.shape for each in reduced.inputs.values())}
    return Description(with_inputs(keys, full.inputs, called))


def finished(reduced: Description, full: Description, notes: Sequence[str]) -> Description:
    """A reduced model with notes, and with the full one's outputs, shifts, scales and groups that still make sense."""
    reduced = _with_outputs(reduced, full)
    lost = [key for key in full.spec["outputs"] if key not in reduced.declared]
    absences = [f"The output {key} is left out, since the reduced model lacks what it is made of." for key in lost]
    reduced = reduced.with_notes([*full.notes, *notes, *absences])
    for table in ("shifts", "scales", "groups"):
        for key, entry in full.spec[table].items():
            with suppress(GosError):
                reduced = checked(Description(reduced.spec | {table: reduced.spec[table] | {key: entry}}))
    return reduced.with_origin(full.origin)
