"""Removes terms from a model as it was written, and everything that is then unused."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description
from gos.model.events import entry_of
from gos.model.statements import CONDITIONS, EQUATIONS, Statements
from gos.model.terms import Term
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, Path, event_of, event_parts, names_in, walk


def droppable_terms(model: Description, highest: Callable[[Expr], bool]) -> list[Term]:
    """The terms whose removal leaves an initial-value problem of the same order.

    `highest` tells whether an expression holds a highest derivative.
    """
    form, unknowns = model.deriver.usual, model.symbols.unknowns
    leaders = {term.parent for term in form.terms if term.can_lead}
    return [
        term
        for term in form.terms
        if not term.is_place
        and not _is_timing(model, term.path)
        and (not term.is_reference or term.parent in leaders)
        and (
            (term.path[0] == EQUATIONS and not highest(term.expr))
            or (term.path[0] == CONDITIONS and names_in(term.expr).isdisjoint(unknowns))
        )
    ]


def _is_timing(model: Description, path: Path) -> bool:
    """A term inside a test, a floor or a mod says when something happens, not how large it is."""
    expr = model.source.statements[path[0]][path[1]]
    for position in path[2:]:
        if expr.kind is Kind.COMPARISON or expr.is_call("floor", "ceil", "mod", "sign"):
            return True
        expr = expr.args[position]
    return False


def without_terms(model: Description, dropped: Collection[Path], observed: Collection[State], note: str) -> Description:
    """The smaller model. Unknowns that cannot affect the `observed` ones go too."""
    source = model.source
    tidy = source.statements.without_terms(model.deriver.usual.with_stop_terms(dropped))
    kept = _affecting(tidy._replace(stops=tuple(stop for stop in tidy.stops if stop != algebra.FALSE)), model, observed)
    roots = [statement for _, statement in kept.each()]
    used, text = names_in(*roots), source.symbols.text
    spec = model.spec
    unknowns = [unknown for unknown in spec["unknowns"] if unknown in used]
    definitions = {node.value for node in walk(*roots) if node.kind is Kind.DEFINED}
    changes: dict[str, Any] = {
        "name": f"{model.name}, reduced",
        "notes": [*model.notes, note],
        **{
            key: [text(expr) for expr in section]
            for key, section in zip(("equations", "conditions", "stop"), kept, strict=False)
        },
        "events": [entry_of(event, text) for event in kept.events],
        "unknowns": {u: spec["unknowns"][u] for u in unknowns} if source.symbols.has_units else unknowns,
        "parameters": {key: value for key, value in source.symbols.parameters.items() if key in used},
        "definitions": {key: value for key, value in spec["definitions"].items() if key in definitions},
        "groups": {},
        "scales": {},
    }
    reduced = model.changed(**changes)
    for table in ("scales", "groups"):  # each entry stays if it still makes sense
        for key, entry in spec[table].items():
            try:
                reduced = reduced.changed(**{table: reduced.spec[table] | {key: entry}})
            except GosError:
                continue
    return reduced


def _affecting(statements: Statements, model: Description, observed: Iterable[State]) -> Statements:
    unknowns = model.symbols.unknowns.keys()
    owners = [
        names_in(*(node for node in walk(equation) if node.kind is Kind.DERIVATIVE)) & unknowns
        for equation in statements.equations
    ]
    owners += [names_in(condition) & unknowns for condition in statements.conditions]
    readings = [names_in(expr) & unknowns for expr in (*statements.equations, *statements.conditions)]
    for event in statements.events:
        timing, assignments = event_parts(event)
        owners += [names_in(target) for target, _ in assignments]
        readings += [names_in(value, *timing.values()) & unknowns for _, value in assignments]
    needed = {state.unknown for state in observed} | (names_in(*statements.stops) & unknowns)
    while True:
        reached = [read for owned, read in zip(owners, readings, strict=True) if owned & needed or not owned]
        if needed.issuperset(set().union(*reached)):
            break
        needed.update(*reached)
    equations, conditions = (
        tuple(e for e in section if names_in(e) & unknowns <= needed) for section in statements[:2]
    )
    events = []
    for event in statements.events:
        timing, assignments = event_parts(event)
        if kept := [(target, value) for target, value in assignments if names_in(target) <= needed]:
            events.append(event_of(timing, kept, event.value))
    return Statements(equations, conditions, statements.stops, tuple(events))
