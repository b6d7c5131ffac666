"""The smaller models that are one step away from a model with fields."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from gos.dynamics.balances import derivatives_in
from gos.dynamics.space.jets import end_jets
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import End
from gos.dynamics.system import State
from gos.errors import GosError, listing, shorten
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, PlacedTerm, Statements, label
from gos.reduction.assumption import Assumption
from gos.reduction.averaging import averaging
from gos.reduction.fields.lumping import lumped
from gos.reduction.fields.writing import as_written, written
from gos.reduction.moves.take_first_terms import calls_with_series, first_terms
from gos.scaling.simplification import terms_in
from gos.studies.fields.reduced import Truncation, choices_for, lost_texts
from gos.syntax import algebra
from gos.syntax.functions import OF_PURE_NUMBERS
from gos.syntax.tree import ONE, ZERO, Expr, Kind, Path, equation, is_timing, name, names_in, walk


class FieldMove(NamedTuple):
    """A move, and the model that it leaves."""

    model: Description
    key: Hashable  # the same for the same move from another model
    reason: str  # what is so while it holds
    assumptions: Sequence[Assumption] = ()
    dropped: Sequence[PlacedTerm] = ()
    quasi_steady: Sequence[str] = ()


def steps_from(fields: Fields, span: tuple[float, float]) -> list[FieldMove]:
    """A move that leaves nothing that can be written down is passed over. The `span` is in SI."""
    found: list[FieldMove] = []
    for kind in (_uniform, _constant, _flat, partial(_means, span), _first_terms, _dropped):
        for make in kind(fields):
            with suppress(GosError):
                found += make()
    return found


Maker = Callable[[], list[FieldMove]]


def _uniform(fields: Fields) -> Iterator[Maker]:
    system = fields.system
    diffusing = [key for key, order in system.orders.items() if order == 2]
    if not diffusing or system.has_a_front or not system.domain.is_bounded:
        return

    def make(keys: list[str]) -> list[FieldMove]:
        names = listing(key for key in keys if key in diffusing)
        assumption = Assumption(f"{names} {'is' if ',' not in names else 'are'} uniform in {system.space}")
        reason = f"{names} evens out across the domain much faster than anything else changes it"
        return [FieldMove(lumped(fields, keys), assumption, reason, [assumption])]

    if max(system.orders.values()) == 2 and 1 not in system.orders.values():
        yield partial(make, list(system.orders))
    yield from (partial(make, [key]) for key in diffusing if len(system.orders) > 1)


def _constant(fields: Fields) -> Iterator[Maker]:
    system, statements = fields.system, fields.statements

    def make(state: State) -> list[FieldMove]:
        key, value = state.unknown, as_written(system.initial[state], fields)
        rate = Expr(Kind.DERIVATIVE, (system.time, 1), [name(key)])
        equations = tuple(each for each in statements.equations if rate not in walk(each))
        conditions = tuple(each for each in statements.conditions if names_in(each.args[0]) & unknowns != {key})
        model = written(fields, statements._replace(equations=equations, conditions=conditions), formulas={key: value})
        assumption = Assumption(f"{key} keeps its initial value, {fields.model.symbols.text(value)}")
        return [FieldMove(model, assumption, f"{key} hardly changes", [assumption])]

    unknowns = fields.model.symbols.unknowns.keys()
    lumped_states = (state for state in system.rates if state not in system.spread and state.unknown in unknowns)
    steady = (state for state in lumped_states if not state.order and state.derivative not in system.rates)
    yield from (partial(make, state) for state in steady if state not in names_in(*system.domain.ends))


def _flat(fields: Fields) -> Iterator[Maker]:
    space = name(fields.system.space)

    def flattened(node: Expr) -> Expr:
        """The area drops out of every product that holds a derivative."""
        if node.is_call("laplacian"):
            return Expr(Kind.DERIVATIVE, (space.value, 2), node.args)
        if node.kind is not Kind.PRODUCT or not derivatives_in(node):
            return node
        is_area = [(arg.args[0] if arg.kind is Kind.POWER else arg) == space for arg in node.args]
        return algebra.rebuild(node, [ONE if area else arg for area, arg in zip(is_area, node.args, strict=True)])

    def make() -> list[FieldMove]:
        equations = tuple(algebra.rewrite(each, flattened) for each in fields.statements.equations)
        system, centre = fields.system, fields.frame.ends[0][1]
        given = {jet.state.unknown for jet in system.boundary if jet.place is End.LEFT}
        free = (key for key, order in system.orders.items() if order == 2 and key not in given)
        slopes = (Expr(Kind.DERIVATIVE, (space.value, 1), [name(key)]) for key in free)
        symmetry = (Expr(Kind.AT, (space.value,), [equation(slope, ZERO), centre]) for slope in slopes)
        statements = fields.statements._replace(
            equations=equations, conditions=(*symmetry, *fields.statements.conditions)
        )
        assumption = Assumption("The curvature does not matter, so the domain is a slab")
        reason = "the layer in which anything happens is thin beside the radius"
        return [FieldMove(written(fields, statements, curvature=0), assumption, reason, [assumption])]

    if fields.system.domain.curvature and 2 in fields.system.orders.values():
        yield make


def _means(span: tuple[float, float], fields: Fields) -> Iterator[Maker]:
    def make(key: str) -> list[FieldMove]:
        found = averaging(fields.model, key, *span)
        model = written(fields, fields.statements.map(found.change()))
        return [FieldMove(model, found.assumption, found.reason, [found.assumption])]

    yield from (partial(make, key) for key in fields.model.inputs if fields.system.time)


def _first_terms(fields: Fields) -> Iterator[Maker]:
    statements, text = fields.statements, fields.model.symbols.text

    def make(call: Expr) -> list[FieldMove]:
        model = written(fields, statements.map(algebra.replacer({call: first_terms(call)})))
        assumption = Assumption(f"{shorten(text(call), 60)} is replaced by {shorten(text(first_terms(call)), 60)}")
        return [FieldMove(model, assumption, f"{shorten(text(call), 60)} stays near its first terms", [assumption])]

    calls = calls_with_series(*statements.equations, *statements.conditions)
    yield from (partial(make, call) for call in calls if names_in(call) & fields.model.symbols.unknowns.keys())


def _dropped(fields: Fields) -> Iterator[Maker]:
    def make(term: Expr, paths: list[Path]) -> list[FieldMove]:
        text = shorten(fields.model.symbols.text(term), 200)
        dropped = [PlacedTerm(text, label(path)) for path in paths]
        return steps_without(fields, fields.statements.without_terms(paths), dropped, _reason(fields, term, paths[0]))

    by_term: dict[Expr, list[Path]] = {}
    for path, term in _droppable(fields):
        by_term.setdefault(term, []).append(path)
    for term, paths in by_term.items():
        is_a_process = term.kind is not Kind.NAME  # it goes from every equation, so that nothing is lost or made
        yield from (partial(make, term, some) for some in ([paths] if is_a_process else [[path] for path in paths]))


def _reason(fields: Fields, term: Expr, path: Path) -> str:
    text, statement = fields.model.symbols.text, fields.statements[path[0]][path[1]]
    parent = list(_above(statement, path[2:]))[-1]
    own = [each for _, each in algebra.terms_on_the_left(_relation(statement))]
    others = own if term in own else list(parent.args) if parent.kind is Kind.SUM else [ONE]
    rivals = listing((text(other) for other in others if other not in (term, ZERO)), 3)
    return f"{shorten(text(term), 60)} is small beside {shorten(rivals, 60)}"


def _droppable(fields: Fields) -> Iterator[tuple[Path, Expr]]:
    """The terms of the equations and of the boundary conditions, and the arguments of their functions."""
    temperatures = {name(key) for key, unit in fields.model.symbols.unknowns.items() if unit.dimension == {"K": 1}}
    for path, statement in fields.statements.each():
        is_mixed = path[0] == CONDITIONS and end_jets(fields.form(statement)) and derivatives_in(statement)
        if path[0] != EQUATIONS and not is_mixed:
            continue
        nodes = list(walk(statement))
        places = (arg for node in nodes if node.kind in (Kind.APPLIED, Kind.AT) for arg in node.args[1:])
        differences = (node for node in nodes if node.kind is Kind.SUM and not temperatures.isdisjoint(node.args))
        whole = {node for node in (*filter(is_timing, nodes), *places, *differences) if node.args}
        for inner, term in (*terms_in(statement, path), *_arguments_in(statement, path)):
            if term != ZERO and whole.isdisjoint(_above(statement, inner[2:])):
                yield inner, term


def _relation(statement: Expr) -> Expr:
    return statement.args[0] if statement.kind is Kind.AT else statement


def _above(statement: Expr, path: Path) -> Iterator[Expr]:
    for position in path:
        yield statement
        statement = statement.args[position]


def _arguments_in(expr: Expr, path: Path) -> Iterator[tuple[Path, Expr]]:
    for position, arg in enumerate(expr.args):
        if expr.is_call(*OF_PURE_NUMBERS):
            yield (*path, position), arg
        yield from _arguments_in(arg, (*path, position))


def steps_without(
    fields: Fields, statements: Statements, dropped: Sequence[PlacedTerm], reason: str
) -> list[FieldMove]:
    """One for each set of conditions that the smaller statements might give up."""
    return [step_of(fields, choice, dropped, reason) for choice in choices_for(fields, statements)]


def step_of(
    fields: Fields, choice: Truncation, dropped: Sequence[PlacedTerm], reason: str, observed: Collection[str] = ()
) -> FieldMove:
    """The model keeps the `observed` definitions, besides its outputs."""
    before, after = fields.system, choice.fields.system
    settled = list(dict.fromkeys(state.unknown for state in before.rates if State(state.unknown) in after.residuals))
    statements, form = choice.fields.statements, choice.fields.form
    initial = [
        each for each in statements.conditions if any(n.kind in (Kind.AT, Kind.APPLIED) for n in walk(form(each)))
    ]
    spent = [
        each
        for each in initial
        if not {key for key in names_in(form(each)) if isinstance(key, State)} & after.rates.keys()
    ]
    statements = statements._replace(conditions=tuple(each for each in statements.conditions if each not in spent))
    assumptions = [
        Assumption(f"{key} is quasi-steady", consequence="it follows its conditions at once") for key in settled
    ]
    assumptions += [
        Assumption(f"The condition {text} is given up, so the model is wrong close to that end")
        for text in lost_texts(fields, choice)
    ]
    reason = f"{listing(settled)} settles much faster than the solution changes" if settled else reason
    shown = {*fields.model.spec["outputs"], *observed}
    definitions = (each for each in choice.fields.definitions.items() if each[0] in shown)
    outputs = {key: formula.args[0] if formula.kind is Kind.DEFINED else formula for key, formula in definitions}
    return FieldMove(
        written(fields, statements, outputs=outputs),
        (*dropped, *assumptions),
        reason,
        assumptions,
        dropped,
        settled,
    )
