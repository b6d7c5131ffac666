"""Reads a reduced model on the domain of the full one."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gos.dynamics.balances import terms_of
from gos.dynamics.space import layout
from gos.dynamics.space.jets import end_jets
from gos.dynamics.space.layout import Variables
from gos.dynamics.space.reading import Fields, Region, read_fields
from gos.dynamics.space.system import End
from gos.dynamics.space.unknowns import orders_in_space
from gos.errors import GosError
from gos.model.description import Description
from gos.model.statements import Statements
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, names_in
from gos.syntax.values import evaluate

_MOST_CHOICES = 80


class Truncation(NamedTuple):
    """A reduced model, and the positions of the conditions that it has given up."""

    fields: Fields
    lost: tuple[int, ...] = ()


def on_the_domain_of(full: Fields, model: Description) -> Fields:
    """Any other model: one with fields, an ODE in either variable, or a formula. It keeps a domain that differs."""
    statements, variables = model.source.statements, _variables(full, model)
    layout.refuse_other_kinds(model, statements, variables)
    named = layout.named_ends(model, statements, variables)
    ends = [(_end_of(full, model, place), place) for place in named]
    is_own = any(end is None for end, _ in ends) or (full.system.has_a_front and variables.space is not None)
    if is_own and len(named) == 2:
        return read_fields(
            model, statements, Region(variables, list(zip(End, named, strict=True)), None, full.system.start)
        )
    if is_own and not named:
        raise GosError("the full model has a front, so it needs a domain of its own; state that under [domain]")
    if is_own:
        raise GosError(
            f"its conditions hold at {model.symbols.text(named[0])}, which is no end of the full model's domain"
        )
    frame = Region(variables, [(end, place) for end, place in ends if end], full.system.domain, full.system.start)
    return read_fields(model, statements, frame)


def _variables(full: Fields, model: Description) -> Variables:
    """They go by their names, or else by their dimensions."""
    own, theirs = layout.coordinates_of(model), full.model.symbols.independent
    if len(own) > len(full.frame.variables) - full.frame.variables.count(None):
        raise GosError("it has more independent variables than the full model")
    found: list[str | None] = [key if key in own else None for key in full.frame.variables]
    for key in (key for key in own if key not in found):
        dimension = model.symbols.independent[key].dimension
        free = [i for i, other in enumerate(full.frame.variables) if other and not found[i]]
        if not (alike := [i for i in free if theirs[full.frame.variables[i] or ""].dimension == dimension]):
            raise GosError(f"its variable {key} matches none of the full model's")
        found[alike[-1]] = key
    return Variables(*found)


def _end_of(full: Fields, model: Description, place: Expr) -> End | None:
    """The end that has the same formula, and the same value."""
    values = [layout.typical_values(each) for each in (model, full.model)]
    for end, other in full.frame.ends:
        is_fixed = names_in(place) <= values[0].keys() and names_in(other) <= values[1].keys()
        if is_fixed and layout.is_same_place(place, other) and evaluate(place, values[0]) == evaluate(other, values[1]):
            return end
    return None


def choices_for(
    full: Fields, statements: Statements, definitions: Mapping[str, Expr] | None = None
) -> list[Truncation]:
    """What is left of the full model's statements, with each set of conditions that a lower order might give up.

    `definitions` are what is left of those, if they change beyond what the statements show.
    """
    before, after = (orders_in_space(each, full.form) for each in (full.statements, statements))
    lowered = {key: after.get(key, 0) for key, order in before.items() if after.get(key, 0) < order}
    statements = statements._replace(conditions=tuple(_within(full, each, lowered) for each in statements.conditions))
    residuals = [full.form(condition) for condition in statements.conditions]
    empty = [
        i for i, each in enumerate(statements.conditions) if names_in(each).isdisjoint(full.model.symbols.unknowns)
    ]
    suspects = [i for i, each in enumerate(residuals) if any(jet.state.unknown in lowered for jet in end_jets(each))]
    errors = []
    for count in range(len(suspects) + 1):
        found = []
        for lost in itertools.islice(itertools.combinations(suspects, count), _MOST_CHOICES):
            kept = tuple(each for i, each in enumerate(statements.conditions) if i not in (*lost, *empty))
            try:
                fields = read_fields(full.model, statements._replace(conditions=kept), full.frame, full)
                fields = fields if definitions is None else fields._replace(definitions=definitions)
                found.append(Truncation(fields, tuple(sorted((*lost, *empty)))))
            except GosError as error:
                errors.append(error)
        if found:
            return [each for each in found if _is_two_sided(each.fields)] or found
    raise next((error for error in errors if "boundary conditions" not in str(error)), errors[-1])


def _is_two_sided(fields: Fields) -> bool:
    """Whether no end has more than its half of a field's conditions."""
    counts = Counter((jet.state, jet.place) for jet in fields.system.boundary)
    return all(2 * count <= fields.system.orders[state.unknown] + 1 for (state, _), count in counts.items())


def _within(full: Fields, condition: Expr, orders: dict[str, int]) -> Expr:
    """Without the terms that go with the lost order, as D*c' does in U*c - D*c' = U*cin once D*c'' has gone."""
    relation = condition.args[0] if condition.kind is Kind.AT else condition

    def is_too_high(term: Expr) -> bool:
        placed = condition.with_args([term, *condition.args[1:]]) if condition.kind is Kind.AT else term
        jets = end_jets(full.form(placed))
        return any(jet.order >= max(orders.get(jet.state.unknown, 99), 1) for jet in jets)

    sides = [[term for term in algebra.flat_terms(side) if not is_too_high(term[1])] for side in relation.args]
    if sum(map(len, sides)) == len(terms_of(relation)):
        return condition
    relation = relation.with_args(algebra.add(side) if side else ZERO for side in sides)
    return condition.with_args([relation, *condition.args[1:]]) if condition.kind is Kind.AT else relation


def lost_texts(full: Fields, choice: Truncation) -> Iterator[str]:
    return (full.model.symbols.text(full.statements.conditions[position]) for position in choice.lost)
